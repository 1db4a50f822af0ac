"""Every example, run as its usage line says."""

import re
import runpy
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from redis import Redis
from support import ROOT, Conversation, compile_c, run

from dxhash import Cluster

EXAMPLES = ROOT / "examples"
CONTROLLER = EXAMPLES / "routers/controller.py"
STATE = "dxhash:state"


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


@pytest.fixture
def server(servers):
    return servers("redis-server", 1)[0]


@pytest.fixture
def url(server):
    return f"redis://{server.address}"


def control(url, *arguments):
    return run(sys.executable, CONTROLLER, url, *arguments).strip()


def start_routers(stack, url, seconds):
    commands = [[sys.executable, EXAMPLES / "routers/router.py"], ["node", EXAMPLES / "routers/router.mjs"]]
    return [stack.enter_context(Conversation(*command, url, seconds)) for command in commands]


def assert_all_route_as(cluster, routers):
    for key in map(str, range(30)):
        assert {router.ask(key) for router in routers} == {f"{key} -> {cluster.lookup(key)}"}


def test_routers_follow_announcements(url):
    fingerprint = control(url, "add", "c", "a", "b")
    with ExitStack() as stack:
        # Their timers are too slow to be what moves them.
        routers = start_routers(stack, url, "3600")
        assert [router.hear() for router in routers] == [fingerprint] * 2
        for change in [["down", "a"], ["remove", "c"], ["add", "d"], ["up", "a"]]:
            fingerprint = control(url, *change)
            assert [router.hear() for router in routers] == [fingerprint] * 2
        assert_all_route_as(Cluster.from_json(Redis.from_url(url).get(STATE)), routers)


def test_routers_survive_lost_announcements_bad_states_and_a_restart(server, url):
    redis, cluster = Redis.from_url(url), Cluster(["a", "b"], placement="slots")

    def change_unannounced(name):
        cluster.add(name)
        Redis.from_url(url).set(STATE, cluster.to_json())
        assert [router.hear() for router in routers] == [f"fingerprint {cluster.fingerprint():016x}"] * 2

    with ExitStack() as stack:
        routers = start_routers(stack, url, "0.1")
        assert [router.ask("key") for router in routers] == ["key has no node"] * 2
        change_unannounced("c")
        for bad in [cluster.to_json().replace('"1"', '"0"'), cluster.to_json().encode().replace(b'"a"', b'"\xff"')]:
            redis.set(STATE, bad)
            assert all(router.hear().startswith("keeping the last good state: ") for router in routers)
            assert_all_route_as(cluster, routers)
        server.kill()
        assert_all_route_as(cluster, routers)
        server.start()
        change_unannounced("d")


def test_two_controllers_keep_both_changes(url):
    update, redis, seen = runpy.run_path(CONTROLLER)["update"], Redis.from_url(url), []

    def interrupted(cluster):
        seen.append(list(cluster))
        if len(seen) == 1:
            control(url, "add", "theirs")
        cluster.add("ours")

    assert list(update(redis, interrupted)) == ["ours", "theirs"]
    assert seen == [[], ["theirs"]]

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: update(redis, lambda cluster: cluster.add(f"n{number}")), range(100)))
    assert len(Cluster.from_json(redis.get(STATE))) == 102
