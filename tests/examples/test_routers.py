"""The controller and the routers of examples/routers, on a real Redis."""

import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from redis import Redis
from relay import Relay
from support import ROOT, Conversation, run

from dxhash import Cluster

EXAMPLES = ROOT / "examples"
CONTROLLER = EXAMPLES / "routers/controller.py"
STATE = "dxhash:state"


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
    fingerprint = control(url, "init", "c", "a", "b")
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
    control(url, "init", "first")

    def interrupted(cluster):
        seen.append(list(cluster))
        if len(seen) == 1:
            control(url, "add", "theirs")
        cluster.add("ours")

    assert list(update(redis, interrupted)) == ["first", "ours", "theirs"]
    assert seen == [["first"], ["first", "theirs"]]

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: update(redis, lambda cluster: cluster.add(f"n{number}")), range(100)))
    assert len(Cluster.from_json(redis.get(STATE))) == 103


def complaint(url, *arguments):
    done = subprocess.run([sys.executable, CONTROLLER, url, *arguments], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout) == (1, "")
    return done.stderr


def test_only_init_makes_a_state_and_it_replaces_none(server, url):
    control(url, "init", "a", "b")
    assert complaint(url, "init", "c") == "nothing changed: Redis has a state already\n"
    assert list(Cluster.from_json(Redis.from_url(url).get(STATE))) == ["a", "b"]
    server.kill()
    assert complaint(url, "add", "e").startswith("nothing changed: ")
    server.start()
    for verb in ["add", "remove"]:
        assert complaint(url, verb, "e").startswith("nothing changed: Redis has no state")
    assert Redis.from_url(url).get(STATE) is None


@pytest.mark.parametrize("verb", ["init", "add"])
def test_a_lost_reply_is_an_unknown_outcome(server, url, verb):
    if verb == "add":
        control(url, "init", "a")
    with Relay(server.port, lose_reply_to=b"\r\nEXEC\r\n") as relay:
        message = complaint(f"redis://{relay.address}", verb, "e")
    stored = Cluster.from_json(Redis.from_url(url).get(STATE))
    assert "e" in stored
    assert message.startswith("the outcome is unknown: ") and f"{stored.fingerprint():016x}" in message


def test_a_reply_lost_before_the_write_changes_nothing(server, url):
    control(url, "init", "a")
    with Relay(server.port, lose_reply_to=b"\r\nGET\r\n") as relay:
        assert complaint(f"redis://{relay.address}", "add", "e").startswith("nothing changed: ")
    assert list(Cluster.from_json(Redis.from_url(url).get(STATE))) == ["a"]


def test_routers_leave_a_connection_that_stalls(server, url):
    fingerprint = control(url, "init", "a")
    with Relay(server.port) as relay, ExitStack() as stack:
        routers = start_routers(stack, f"redis://{relay.address}", "0.2")
        assert [router.hear() for router in routers] == [fingerprint] * 2
        relay.stall()
        fingerprint = control(url, "add", "b")
        assert [router.hear() for router in routers] == [fingerprint] * 2
