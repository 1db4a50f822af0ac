"""What a request costs, in instructions as callgrind counts them, which no other load on the machine changes."""

import re
import shutil

import pytest
from support import leave_out, run


def test_a_hot_key_among_500_servers_costs_about_what_least_conn_does(proxy, build, listeners):
    if not build.is_debians:
        pytest.skip("valgrind cannot run a build under AddressSanitizer")
    if not shutil.which("valgrind"):
        leave_out("the count of nginx's instructions. For it, run: apt-get install valgrind")
    listening, counts = listeners(500), proxy.folder / "counts"
    servers = "".join(f"server {address};" for address in listening)
    callgrind = ["valgrind", "--quiet", "--tool=callgrind", f"--callgrind-out-file={counts}"]
    proxy.command = callgrind + proxy.command

    def instructions(method):
        proxy.configure(f"zone nodes 1m; {method}; {servers}", processes="master_process off;").start()
        held = [proxy.hold(listening, "/hot") for _ in range(100)]
        run("callgrind_control", "--zero", str(proxy.process.pid))
        for _ in range(100):
            held.pop(0).finish()
            held.append(proxy.hold(listening, "/hot"))
        proxy.process.terminate()
        proxy.process.wait()
        return int(re.search(r"^summary: (\d+)", counts.read_text(), re.MULTILINE)[1])

    assert instructions("least_conn") / instructions("dxhash $uri bounded") >= 0.8
