"""The nginx module beside nginx's own `hash ... consistent`: evenness, and requests a second under wrk.

It needs nginx, wrk and `make nginx-module`. All traffic stays on loopback, and it ends in about a minute.
Usage: nginx.py [ROUNDS]
"""

import csv
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

MODULE = Path(__file__).resolve().parents[1] / "target/nginx/ngx_http_upstream_dxhash_module.so"
# Fixed addresses, since they are the nodes' names and so decide the loads.
HOST = "127.0.14.1"
BACKENDS = range(18100, 18120)
PEER = "nginx hash consistent"
METHODS = {18001: "dxhash $request_uri", 18002: "hash $request_uri consistent"}
URLS_A_ROUND = 10_000
WRK_SCRIPT = """
local requests, at = {}, 0
function init() for i = 1, 10000 do requests[i] = wrk.format(nil, "/item/" .. i) end end
function request() at = at % #requests + 1; return requests[at] end
"""


@contextmanager
def nginx(folder: Path, http: str, port: int) -> Iterator[None]:
    socket.create_server((HOST, port)).close()  # fails if another program has the port
    folder.mkdir()
    temporary = "".join(f"{kind}_temp_path temp;" for kind in ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"])
    (folder / "nginx.conf").write_text(
        f'load_module "{MODULE}"; daemon off; master_process off; pid pid; events {{ worker_connections 1000; }}'
        f"http {{ access_log off; keepalive_requests 100000000; {temporary} {http} }}"
    )
    process = subprocess.Popen(["nginx", "-p", folder, "-c", "nginx.conf"])
    try:
        for _ in range(1000):
            if process.poll() is not None or (folder / "pid").exists():
                break
            time.sleep(0.01)
        yield
    finally:
        process.terminate()
        process.wait()


def proxy(port: int, method: str) -> str:
    servers = "".join(f"server {HOST}:{backend};" for backend in BACKENDS)
    return f"""
    upstream u{port} {{ zone u{port} 256k; {method}; {servers} keepalive 256; keepalive_requests 100000000; }}
    server {{
        listen {HOST}:{port};
        location / {{ proxy_pass http://u{port}; proxy_http_version 1.1; proxy_set_header Connection ""; }}
    }}"""


def mean_over_busiest(port: int, urls: int) -> float:
    loads: Counter[bytes] = Counter()
    with closing(HTTPConnection(HOST, port, timeout=30)) as connection:
        for i in range(urls):
            connection.request("GET", f"/item/{i}")
            loads[connection.getresponse().read()] += 1
    if set(loads) != {b"%d" % backend for backend in BACKENDS}:
        sys.exit(f"unexpected answers: {loads}")
    return urls / len(BACKENDS) / max(loads.values())


def requests_a_second(port: int, script: Path) -> float:
    command = ["wrk", "--threads=1", "--connections=32", "--duration=2s", f"--script={script}", f"http://{HOST}:{port}"]
    report = subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout
    rate = re.search(r"Requests/sec:\s*(\S+)", report)
    if not rate or "Non-2xx" in report or "Socket errors" in report:
        sys.exit(report)
    return float(rate[1])


def main(rounds: int) -> None:
    listens = "".join(f"listen {HOST}:{port};" for port in BACKENDS)
    with (
        tempfile.TemporaryDirectory() as folder,
        nginx(Path(folder, "backends"), f"server {{ {listens} return 200 $server_port; }}", BACKENDS[0]),
        nginx(Path(folder, "proxy"), "".join(proxy(*method) for method in METHODS.items()), min(METHODS)),
    ):
        script = Path(folder, "urls.lua")
        script.write_text(WRK_SCRIPT)
        urls = rounds * URLS_A_ROUND
        evenness = [mean_over_busiest(port, urls) for port in METHODS]
        # The two take turns in one process, and swap who goes first.
        rates: dict[int, list[float]] = {port: [] for port in METHODS}
        for turn in range(rounds):
            for port in sorted(METHODS, reverse=turn % 2 == 1):
                rates[port].append(requests_a_second(port, script) / 1000)
    ours, theirs = map(statistics.median, rates.values())
    rows = csv.writer(sys.stdout, lineterminator="\n")
    case = f"mean load over the busiest, 20 backends, {urls:,} URLs"
    rows.writerow(["nginx", case, f"{evenness[0]:.3f}", PEER, f"{evenness[1]:.3f}", 1])
    rows.writerow(["nginx", "thousands of requests a second, 20 backends", f"{ours:.2f}", PEER, f"{theirs:.2f}", 0.97])


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
