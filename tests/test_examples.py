"""The small examples, each run as its usage line says. The routers, the proxy and the switch have their own files."""

import re
import runpy
import sys

from redis import Redis
from support import ROOT, Conversation, compile_c, run

from dxhash import Cluster

EXAMPLES = ROOT / "examples"


def test_demo(tmp_path):
    keys = tmp_path / "keys.txt"
    keys.write_bytes(b"".join(b"line %d\r\n" % number for number in range(20_000)) + b"\n")
    for arguments in [[], [f"KEYS={keys}"]]:
        output = run("make", "-C", ROOT, "demo", *arguments)
        shares = re.findall(r"([\d.]+)% of the keys moved \(ideal ([\d.]+)%\)", output)
        assert len(shares) == 2
        assert all(abs(float(moved) - float(ideal)) < 3 for moved, ideal in shares)
    assert "20000 keys on 10 nodes" in output


def test_quickstarts_agree():
    in_python, in_node = (
        run(sys.executable, EXAMPLES / "python/quickstart.py"),
        run("node", EXAMPLES / "node/quickstart.mjs"),
    )
    assert in_python.replace(" ", "") == in_node.replace(" ", "")
    assert re.search(r"2[45]\.\d% of the keys move \(its share was 25.0%\)", in_python)


def test_reload(tmp_path):
    state = tmp_path / "state.json"

    def store(nodes):
        cluster = Cluster([f"n{node}" for node in range(nodes)], placement="slots")
        state.write_text(cluster.to_json())
        return f"serving {nodes} nodes, fingerprint {cluster.fingerprint():016x}"

    serving = store(1)
    with Conversation(compile_c(EXAMPLES / "c/reload.c", tmp_path), state) as program:
        assert program.hear() == serving
        for nodes in range(2, 40):
            serving = store(nodes)
            assert program.ask("") == serving
        state.write_text('{"nodes": [')
        assert program.ask("").startswith("refused: cannot load the JSON state")
        assert program.hear() == serving
    assert re.fullmatch(r"routed [1-9]\d* requests, 0 failed", program.hear())


def test_reshard(servers):
    urls = [f"redis://{server.address}" for server in servers("redis-server", 4)]
    plan, copied, cleaned = run(sys.executable, EXAMPLES / "python/reshard.py", *urls).splitlines()
    moved, missed = map(int, re.findall(r"\d+", plan))
    assert 2300 < moved == missed < 2700
    assert (copied, cleaned) == ("after the copy: 0 misses before the switch, 0 after", "after the clean-up: 0 misses")
    assert sum(Redis.from_url(url).dbsize() for url in urls) == 10_000
    lives = [Redis.from_url(urls[-1]).ttl(key) for key in Redis.from_url(urls[-1]).scan_iter(count=1000)]
    assert 1000 < lives.count(-1) < 1500 and all(life == -1 or 3000 < life <= 3600 for life in lives)


def test_reshard_keeps_the_time_to_live_of_every_type(servers):
    copy = runpy.run_path(EXAMPLES / "python/reshard.py")["copy"]
    source, target = (Redis.from_url(f"redis://{server.address}") for server in servers("redis-server", 2))
    source.set("text", "value", ex=60)
    source.pipeline().hset("hash", "field", 1).expire("hash", 600).rpush("lasting", 1, 2).execute()
    target.set("lasting", "an old copy", ex=60)
    for key in ["text", "hash", "lasting", "gone"]:
        copy(key, source, target)
        assert target.dump(key) == source.dump(key)
        assert abs(target.pttl(key) - source.pttl(key)) < 20_000
    assert (target.ttl("lasting"), target.exists("gone")) == (-1, 0)
    assert target.ttl("text") > 0
