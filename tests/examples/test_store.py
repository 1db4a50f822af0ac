"""examples/store, on real Redis servers: a controller and a writer in Python, and a reader in Node."""

import base64
import fcntl
import json
import os
import random
import runpy
import shutil
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from itertools import count

import pytest
from interrupts import KILLED, Example
from redis import OutOfMemoryError, Redis, RedisError
from support import ROOT, Conversation, Server

from dxhash import Cluster, NoNodesError, Plan

FOLDER = ROOT / "examples/store"
CONTROLLER = Example(FOLDER / "store.py", ["redis"])
Store = runpy.run_path(FOLDER / "store.py")["Store"]
KEYS = [f"key-{number}" for number in range(60)]
# Where there is a Valkey too, the fleet is mixed.
PROGRAMS = ["redis-server", *filter(shutil.which, ["valkey-server"])]


class Fleet:
    """The servers and the folder of a store, and every write that was tried."""

    def __init__(self, folder, ending, size=3, replicas=2):
        self.folder, self.ending, self.store = folder, ending, Store(folder)
        self.cluster, self.servers = Cluster(), {}
        for _ in range(size):
            self.join()
        (folder / "plan.json").write_text(Plan(self.cluster, shards=8, replicas=replicas).to_json())
        self.reader = ending.enter_context(Conversation("node", FOLDER / "reader.mjs", folder))
        self.tried, self.acknowledged = {key: [None] for key in KEYS}, dict.fromkeys(KEYS, 0)
        self.writes = self.failures = 0
        self.write_all()

    def edit(self, change, *arguments, **options):
        getattr(self.cluster, change)(*arguments, **options)
        (self.folder / "next.json").write_text(self.cluster.to_json())
        os.replace(self.folder / "next.json", self.folder / "cluster.json")

    def join(self):
        name = f"db-{len(self.servers)}"
        (self.folder / name).mkdir()
        self.servers[name] = Server(PROGRAMS[len(self.servers) % len(PROGRAMS)], self.folder / name)
        self.ending.callback(self.servers[name].kill)
        self.edit("add", name, address=f"redis://{self.servers[name].address}")
        return name

    def client(self, name):
        return Redis(port=self.servers[name].port)

    def restart(self, name, from_snapshot=False):
        self.servers[name].kill()
        if not from_snapshot:
            (self.folder / name / "dump.rdb").unlink(missing_ok=True)
        self.servers[name].start()

    def write(self, key):
        """Every fourth write deletes."""
        value = None if self.writes % 4 == 3 else f"value {self.writes}"
        self.tried[key].append(value)
        self.store.put(key, value and value.encode())
        self.acknowledged[key], self.writes = len(self.tried[key]) - 1, self.writes + 1

    def write_all(self):
        for key in [*KEYS, KEYS[0]]:
            self.write(key)

    def read(self, key):
        oldest, value = self.acknowledged[key], json.loads(self.reader.ask(key))
        if isinstance(value, dict):
            raise ConnectionError(value["error"])
        assert value in self.tried[key][oldest:], f"{key} is stale"

    @contextmanager
    def traffic(self):
        def keep_calling(call, choose):
            while not stop.wait(0.002):
                try:
                    call(choose(KEYS))
                except (RedisError, NoNodesError, ConnectionError):
                    self.failures += 1

        stop = threading.Event()
        with ThreadPoolExecutor() as pool:
            clients = [pool.submit(keep_calling, call, random.Random(0).choice) for call in (self.write, self.read)]
            try:
                yield
            finally:
                stop.set()
            for client in clients:
                client.result()

    def await_writes(self):
        goal, deadline = self.writes + 3, time.monotonic() + 30
        while self.writes < goal:
            assert time.monotonic() < deadline, "writes are waiting"
            time.sleep(0.002)

    def control(self, kill_before_step=None):
        return CONTROLLER.run(self.folder, kill_before_step=kill_before_step)

    def settle(self):
        done = self.control()
        assert done.returncode == 0, done.stderr

    def advance_to(self, role):
        """Kills the controller ever later, until its plan has a node in this role."""
        for step in count(0, 2):
            assert self.control(step).returncode == KILLED
            if any(getattr(self.store.plan().roles(shard), role) for shard in range(8)):
                return

    def check_data(self):
        """Each serving node has every write, and no other node has the shard."""
        plan = self.store.plan()
        assert plan == plan.rebalance(self.cluster)
        for shard, nodes in plan.items():
            held = {name: self.client(name).hgetall(f"shard:{shard}") for name in self.cluster}
            assert held == {name: held[nodes[0]] if name in nodes else {} for name in self.cluster}
        for key in KEYS:
            value = self.store.get(key)
            assert (value and value.decode()) in self.tried[key][self.acknowledged[key] :]

    def check(self):
        """Also reads each key through Node, which takes far longer."""
        self.check_data()
        for key in KEYS:
            self.read(key)


@pytest.fixture
def ending():
    with ExitStack() as stack:
        yield stack


@pytest.mark.slow
def test_with_no_failure_no_read_is_stale_and_no_write_waits(tmp_path, ending):
    fleet, dice = Fleet(tmp_path, ending), random.Random(1)
    with fleet.traffic():
        for change in (fleet.join, fleet.join, lambda: fleet.edit("set_weight", "db-0", 0)):
            change()
            for _ in range(3):
                fleet.control(kill_before_step=dice.randrange(1, 30))
            controller, _pipe = CONTROLLER.start(tmp_path)
            with suppress(ProcessLookupError):
                while controller.is_alive():
                    time.sleep(dice.random() / 20)
                    os.kill(controller.pid, signal.SIGSTOP)
                    fleet.await_writes()
                    os.kill(controller.pid, signal.SIGCONT)
            controller.join()
            assert controller.exitcode == 0
    assert fleet.failures == 0 and "db-0" not in {name for nodes in fleet.store.plan().values() for name in nodes}
    fleet.check()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_servers_and_the_controller_die_at_random(tmp_path, ending, seed):
    fleet, dice = Fleet(tmp_path, ending, size=4, replicas=2 + seed), random.Random(seed)
    with fleet.traffic():
        for fate in dice.sample(["empty", "old", "dead", "outage"], 4):
            victim, drained = dice.sample([name for name in fleet.cluster if fleet.cluster.node(name).weight], 2)
            fleet.client(victim).save()
            fleet.join()
            if fate != "dead":
                fleet.edit("set_weight", drained, 0)
            fleet.control(kill_before_step=dice.randrange(1, 20))
            controller, _pipe = CONTROLLER.start(tmp_path, kill_before_step=dice.randrange(10, 60))
            time.sleep(dice.random() / 5)
            fleet.servers[victim].kill()
            controller.join()
            if fate in ("dead", "outage"):
                fleet.edit("remove" if fate == "dead" else "mark_down", victim)
                fleet.await_writes()
                fleet.control()
            if fate != "dead":
                fleet.restart(victim, from_snapshot=fate != "empty")
                fleet.edit("mark_up", victim)
            fleet.settle()
    fleet.settle()
    fleet.check()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("role", "lost", "from_snapshot"),
    [("joining", ["db-0"], False), ("stale", ["db-1", "db-2"], False), ("stale", ["db-1", "db-2"], True)],
)
def test_no_step_destroys_the_only_good_value(tmp_path, ending, role, lost, from_snapshot):
    fleet = Fleet(tmp_path, ending, size=2)
    fleet.join()
    for name in lost:
        fleet.client(name).save()
    fleet.write_all()
    fleet.edit("set_weight", "db-0", 0)
    fleet.advance_to(role)
    for name in lost:
        fleet.restart(name, from_snapshot)
    fleet.settle()
    fleet.check()


def test_what_the_controller_refuses(tmp_path, ending):
    fleet = Fleet(tmp_path, ending)
    with open(tmp_path / "controller.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another controller" in fleet.control().stderr
    fleet.edit("add", "twin", address=f"redis://{fleet.servers['db-0'].address}/0")
    assert "the database of twin belongs to db-0" in fleet.control().stderr
    fleet.edit("remove", "twin")
    fleet.servers["db-1"].kill()
    assert "mark it down or remove it" in fleet.control().stderr
    fleet.edit("remove", "db-1")
    fleet.settle()
    fleet.check()


@pytest.mark.parametrize("restarted", ["db-0", "db-1"], ids=["source", "receiver"])
def test_a_restart_during_a_merge_stops_the_delete(tmp_path, ending, monkeypatch, restarted):
    fleet = Fleet(tmp_path, ending, size=1, replicas=1)
    fleet.join()
    fleet.edit("set_weight", "db-0", 0)
    plan = fleet.store.plan()
    target = plan.rebalance(fleet.cluster)
    while not plan.roles(0).stale:
        plan = plan.step(target, fleet.cluster, per_node=8).plan
    fleet.store.publish(plan)
    # The stale copy is the only one, and takes several scans to read.
    fleet.client("db-0").hset("shard:0", mapping={f"bulk-{number}": b"%020d+" % 1 for number in range(2000)})
    fleet.client("db-0").save()
    whole = fleet.client("db-0").hgetall("shard:0")
    hscan = Redis.hscan

    def restart_midway(client, name, cursor, **options):
        if name == "shard:0" and int(cursor) != 0:
            monkeypatch.undo()
            fleet.restart(restarted, from_snapshot=restarted == "db-0")
        return hscan(client, name, cursor, **options)

    monkeypatch.setattr(Redis, "hscan", restart_midway)
    with pytest.raises(ConnectionError, match="restarted while shard 0 was copied"):
        fleet.store.control()
    assert fleet.client("db-0").hgetall("shard:0") == whole
    fleet.settle()
    assert fleet.client("db-1").hgetall("shard:0") == whole
    fleet.check_data()


@pytest.mark.parametrize("during_repair", [1, 2])
def test_a_run_ends_only_when_the_plan_fits_the_file_of_the_cluster(tmp_path, ending, monkeypatch, during_repair):
    fleet = Fleet(tmp_path, ending)
    repair = fleet.store.repair
    repairs = count(1)

    def drain_meanwhile(plan, cluster):
        repair(plan, cluster)
        if next(repairs) == during_repair:
            fleet.edit("set_weight", "db-0", 0)

    monkeypatch.setattr(fleet.store, "repair", drain_meanwhile)
    fleet.store.control()
    assert fleet.client("db-0").keys("shard:*") == []
    fleet.check_data()


def test_a_full_server_can_be_drained(tmp_path, ending):
    fleet = Fleet(tmp_path, ending, size=2)
    fleet.client("db-0").config_set("maxmemory", 1)
    # Some of these reach the other server first, so the full one needs a repair.
    for key in KEYS:
        with pytest.raises(OutOfMemoryError):
            fleet.write(key)
    fleet.join()
    fleet.edit("set_weight", "db-0", 0)
    fleet.settle()
    fleet.check_data()
    assert fleet.client("db-0").keys("shard:*") == []


@pytest.mark.slow
def test_a_full_server_is_given_no_new_shard(tmp_path, ending):
    fleet = Fleet(tmp_path, ending, size=2)
    full = fleet.join()
    fleet.client(full).config_set("maxmemory", 1)
    # The second run begins with a repair, while the full server is joining.
    for _ in range(2):
        assert f"{full} is full. Raise its maxmemory, or drain it" in fleet.control().stderr
        assert fleet.client(full).keys("shard:*") == []
    fleet.edit("set_weight", full, 0)
    fleet.settle()
    fleet.check_data()


def test_a_server_that_evicts_is_refused(tmp_path, ending):
    fleet = Fleet(tmp_path, ending, size=1, replicas=1)
    plan = fleet.store.plan()
    evicting = fleet.client(fleet.join())
    evicting.config_set("maxmemory-policy", "allkeys-lru")
    assert "db-1 would evict data by allkeys-lru" in fleet.control().stderr
    assert fleet.store.plan() == plan

    # A store's first plan comes from no controller, so routers check too.
    fleet.store.publish(Plan.adopt(fleet.cluster, [["db-1"]], shards=1))
    with pytest.raises(ValueError, match="db-1 would evict data by allkeys-lru"):
        fleet.store.put("key", b"value")
    assert evicting.keys() == []

    # This policy evicts only keys that expire, and the store has none.
    evicting.config_set("maxmemory-policy", "volatile-lru")
    fleet.store.put("key", b"value")
    assert fleet.store.get("key") == b"value"


def test_200_threads_wait_out_a_pause(tmp_path, ending):
    fleet = Fleet(tmp_path, ending, size=1, replicas=1)
    keys = [f"thread-{number}" for number in range(200)]
    server = fleet.client("db-0")
    # The pause ends when all threads are in their requests, however long they take to get there.
    fleet.edit("remove", "db-0")
    fleet.edit("add", "db-0", address=f"redis://{fleet.servers['db-0'].address}?socket_timeout=60")
    assert fleet.store.get(keys[0]) is None
    server.client_pause(60_000, all=False)
    with ThreadPoolExecutor(len(keys)) as pool:
        writes = [pool.submit(fleet.store.put, key, b"value") for key in keys]
        while len(os.listdir(fleet.store.requests)) < len(keys) and not any(write.done() for write in writes):
            time.sleep(0.01)
        server.client_unpause()
    assert [write.exception() for write in writes] == [None] * len(keys)
    assert [fleet.store.get(key) for key in keys] == [b"value"] * len(keys)


def test_the_node_router_gives_any_value_whole(tmp_path, ending):
    fleet = Fleet(tmp_path, ending, size=2)
    for value in [bytes(range(256)), "é".encode()[:1]]:
        fleet.store.put("key", value)
        assert json.loads(fleet.reader.ask("key")) == {"base64": base64.b64encode(value).decode()}
    for text in ["", "\ufeffé\n\0\ufffd"]:
        fleet.store.put("key", text.encode())
        assert json.loads(fleet.reader.ask("key")) == text
    assert json.loads(fleet.reader.ask("never written")) is None


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /proc")
def test_the_controller_names_a_router_that_it_waits_for_and_goes_on_when_that_is_killed(tmp_path, ending):
    fleet = Fleet(tmp_path, ending, size=1, replicas=1)
    program = """import pathlib, runpy, sys
with runpy.run_path(sys.argv[1])["Store"](pathlib.Path(sys.argv[2])).request("key"):
    print("in a request", flush=True)
    input()"""
    router = Conversation(sys.executable, "-c", program, FOLDER / "store.py", tmp_path)
    ending.callback(router.process.wait)
    ending.callback(router.process.kill)
    assert router.hear() == "in a request"
    [marker] = fleet.store.requests.iterdir()
    fleet.join()
    with Conversation(sys.executable, FOLDER / "store.py", tmp_path) as controller:
        assert controller.hear() == f"waiting for process {router.process.pid} to end the request {marker}"
        # Nothing reaps it until the test ends.
        router.process.kill()
    fleet.check_data()


def test_a_copy_of_the_released_example_still_runs(tmp_path, servers):
    script = ROOT / "tests/released/0.1.3/store.py"
    store = runpy.run_path(script)["Store"](tmp_path)
    redis = dict(zip("abc", servers("redis-server", 3), strict=True))
    cluster = Cluster({name: {"address": f"redis://{server.address}"} for name, server in redis.items()})
    cluster.set_weight("c", 0)
    store.cluster_file.write_text(cluster.to_json())
    store.publish(Plan(cluster, shards=8, replicas=2))
    for key in KEYS:
        store.put(key, key.encode())
    store.put(KEYS[0], None)

    cluster.set_weight("a", 0)
    cluster.set_weight("c", 1)
    store.cluster_file.write_text(cluster.to_json())
    done = Example(script, ["redis"]).run(tmp_path)
    assert done.returncode == 0, done.stderr
    assert Redis(port=redis["a"].port).keys("shard:*") == []

    # What is read now was copied to the new node.
    cluster.mark_down("b")
    store.cluster_file.write_text(cluster.to_json())
    assert [store.get(key) for key in KEYS] == [None, *(key.encode() for key in KEYS[1:])]


def test_a_copy_of_the_example_that_it_replaced_still_runs(tmp_path, servers):
    script, file = ROOT / "tests/released/0.1.2/reshard.py", tmp_path / "store.json"
    urls, old = [f"redis://{server.address}" for server in servers("redis-server", 3)], runpy.run_path(script)["Store"]
    for arguments in [["init", *urls[:2]], ["copy", *urls], ["switch"], ["drop"]]:
        assert Example(script, ["redis"]).run(file, *arguments).returncode == 0
        if arguments[0] == "init":
            assert all(server.set(key, key) for key in KEYS for server in old.load(file).servers(key))
    assert all(server.get(key) == key.encode() for key in KEYS for server in old.load(file).servers(key))
