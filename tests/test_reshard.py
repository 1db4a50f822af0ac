"""examples/python/reshard.py, on real Redis servers."""

import fcntl
import json
import runpy
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from interrupts import KILLED, Example
from redis import Redis
from support import ROOT

SCRIPT = ROOT / "examples/python/reshard.py"
RESHARD = Example(SCRIPT, ["redis"])


class Fleet:
    """Five servers, of which three start as the store, and the values that it should hold."""

    def __init__(self, servers, file):
        self.servers, self.file, self.values = servers, file, {}
        self.urls = [f"redis://{server.address}" for server in servers]
        self.clients = {url: Redis.from_url(url) for url in self.urls}
        self.example = runpy.run_path(SCRIPT)
        self.succeed("init", *self.urls[:3])

    def succeed(self, *arguments):
        done = RESHARD.run(self.file, *arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def refuse(self, words, *arguments):
        before = self.file.read_bytes(), self.contents()
        done = RESHARD.run(self.file, *arguments)
        assert done.returncode == 1 and words in done.stderr, done.stderr
        assert (self.file.read_bytes(), self.contents()) == before
        return done.stderr

    def store(self):
        return self.example["Store"].load(self.file)

    def holders(self, key):
        return self.store().plan[self.example["shard_of"](key)]

    def write(self, values):
        """None deletes."""
        store = self.store()
        for key, value in values.items():
            for server in store.servers(key):
                server.delete(key) if value is None else server.set(key, value)
        self.values = {key: value for key, value in (self.values | values).items() if value is not None}

    def fill(self, keys):
        self.write({b"key:%d\xff" % number: b"value %d" % number for number in range(keys)})

    def contents(self):
        keys = {url: client.keys() for url, client in self.clients.items()}
        values = {url: self.clients[url].mget(keys[url]) if keys[url] else [] for url in keys}
        return {(url, key): value for url in keys for key, value in zip(keys[url], values[url], strict=True)}

    def expected(self):
        plan, shard_of = self.store().plan, self.example["shard_of"]
        return {(url, key): value for key, value in self.values.items() for url in plan[shard_of(key)]}

    def change(self, urls):
        for step in [["copy", *urls], ["switch"], ["drop"]]:
            self.succeed(*step)


@pytest.fixture
def fleet(servers, tmp_path):
    return Fleet(servers("redis-server", 5), tmp_path / "store.json")


def test_a_reader_never_misses_while_a_server_joins_and_another_leaves(fleet):
    fleet.fill(300)
    stop, rounds = threading.Event(), threading.Semaphore(0)

    def read():
        while not stop.wait(0.01):
            store, batches = fleet.store(), {}
            for key in fleet.values:
                for server in store.servers(key):
                    batches.setdefault(server, []).append(key)
            for server, keys in batches.items():
                assert server.mget(keys) == [fleet.values[key] for key in keys]
            rounds.release()

    def wait_for_the_reader():
        while rounds.acquire(blocking=False):
            pass
        # The first of these rounds may have begun with the old plan.
        for _ in range(2):
            assert rounds.acquire(timeout=20), reader.exception(0)

    with ThreadPoolExecutor() as pool:
        reader = pool.submit(read)
        try:
            for urls, shares in [(fleet.urls[:4], [32] * 4), (fleet.urls[1:4], [42, 43, 43])]:
                before = fleet.store().plan
                for step in [["copy", *urls], ["switch"], ["drop"]]:
                    wait_for_the_reader()
                    fleet.succeed(*step)
                wait_for_the_reader()
                after = fleet.store().plan
                assert sorted(Counter(url for holders in after for url in holders).values()) == shares
                assert sum(len(set(new) - set(old)) for old, new in zip(before, after, strict=True)) == 32
                assert fleet.contents() == fleet.expected() and len(fleet.contents()) == 600
        finally:
            stop.set()
        reader.result()


def test_a_kill_before_each_step_loses_nothing(fleet):
    # The first server leaves, so its keys must move.
    keys = [key for key in (b"%d" % number for number in range(100)) if fleet.urls[0] in fleet.holders(key)]
    fleet.write(dict.fromkeys(keys[:3], b"value"))
    for command in [["copy", *fleet.urls[1:4]], ["switch"], ["drop"]]:
        plan, contents = fleet.file.read_bytes(), fleet.contents()
        for step in count():
            fleet.file.write_bytes(plan)
            for url, key in fleet.contents():
                fleet.clients[url].delete(key)
            for (url, key), value in contents.items():
                fleet.clients[url].set(key, value)
            done = RESHARD.run(fleet.file, *command, kill_before_step=step)
            assert fleet.expected().items() <= fleet.contents().items()
            if done.returncode != KILLED:
                break
            fleet.succeed(*command)
            assert fleet.expected().items() <= fleet.contents().items()
        assert done.returncode == 0 and step >= 4, done.stderr
    assert fleet.contents() == fleet.expected() and fleet.clients[fleet.urls[0]].dbsize() == 0


@pytest.mark.parametrize("again", ["copy", "switch"])
def test_writes_and_deletes_after_a_copy_reach_the_new_server(fleet, again):
    fleet.fill(60)
    fleet.succeed("copy", *fleet.urls[:4])
    new = fleet.clients[fleet.urls[3]]
    deleted, changed, *_ = new.keys()
    fleet.write({deleted: None, changed: b"newer"} | {b"late:%d" % number: b"late" for number in range(30)})
    fleet.succeed(*(["copy", *fleet.urls[:4]] if again == "copy" else ["switch"]))
    assert new.mget(deleted, changed) == [None, b"newer"]
    fleet.succeed("switch")
    fleet.write(dict.fromkeys(new.keys()[:2]) | dict.fromkeys(new.keys()[2:], b"after the switch"))
    fleet.succeed("switch")
    fleet.succeed("drop")
    assert fleet.contents() == fleet.expected()


def test_three_copies_stay_three(fleet, tmp_path, monkeypatch):
    script = tmp_path / "three.py"
    script.write_text(SCRIPT.read_text().replace("COPIES = 2", "COPIES = 3"))
    monkeypatch.setattr(RESHARD, "script", script)
    fleet.file.unlink()
    fleet.succeed("init", *fleet.urls[:4])
    fleet.fill(60)
    fleet.change(fleet.urls)
    assert fleet.contents() == fleet.expected() and len(fleet.contents()) == 180


def test_one_database_under_two_urls_is_refused(fleet):
    fleet.fill(20)
    first, second, third = fleet.urls[:3]
    for alias in [first, f"{first}/0", first.replace("127.0.0.1", "localhost")]:
        fleet.refuse("is the same database as", "copy", first, second, third, alias)
    fleet.clients[first].acl_setuser(
        "ann", enabled=True, passwords=["+secret"], categories=["+@all"], keys=["*"], channels=["*"]
    )
    with_password = first.replace("//", "//ann:secret@")
    assert "secret" not in fleet.refuse("is the same database as", "copy", with_password, second, third)
    fleet.clients[fleet.urls[3]].replicaof("127.0.0.1", fleet.servers[4].port)
    fleet.refuse("is a replica", "copy", *fleet.urls[:4])
    fleet.succeed("copy", first, second, third, f"{first}/1")


def test_steps_out_of_order_and_bad_input_change_nothing(fleet):
    fleet.fill(20)
    fleet.refuse("exists already", "init", *fleet.urls)
    fleet.refuse("run copy first", "switch")
    fleet.refuse("2 copies need 2 servers", "copy", fleet.urls[3])
    fleet.clients[fleet.urls[4]].set("foreign", "value")
    fleet.refuse("holds b'foreign'", "copy", *fleet.urls)
    with open(f"{fleet.file}.lock") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        fleet.refuse("another command", "drop")
    fleet.succeed("copy", *fleet.urls[:4])
    fleet.refuse("under way", "copy", *fleet.urls[1:4])
    fleet.succeed("switch")
    fleet.refuse("under way", "copy", *fleet.urls[:4])
    fleet.clients[fleet.urls[3]].flushall()
    fleet.refuse("lacks its copy", "drop")
    fleet.file.write_text(json.dumps({"plan": fleet.store().plan[:32]}))
    fleet.refuse("it has 32 shards", "drop")


def test_a_drop_before_the_switch_calls_the_change_off(fleet):
    fleet.fill(40)
    before = fleet.file.read_bytes(), fleet.contents()
    fleet.succeed("copy", *fleet.urls[1:])
    assert fleet.contents() != before[1]
    fleet.succeed("drop")
    assert (fleet.file.read_bytes(), fleet.contents()) == before


def test_a_key_that_only_the_leaving_server_has_is_kept(fleet):
    fleet.fill(60)
    leaving, emptied = fleet.urls[:2]
    moving = [key for key in fleet.values if set(fleet.holders(key)) == {leaving, emptied}]
    fleet.clients[emptied].delete(*moving)
    fleet.change(fleet.urls[1:4])
    assert fleet.contents() == fleet.expected()


def test_one_server_becomes_a_store_with_every_type_and_time_to_live(fleet):
    source = fleet.clients[fleet.urls[0]]
    source.set("text", "value", ex=60)
    source.pipeline().hset("hash", "field", 1).expire("hash", 600).rpush("lasting", 1, 2).execute()
    before = {key: (source.dump(key), source.pttl(key)) for key in source.keys()}  # noqa: SIM118
    fleet.file.unlink()
    fleet.succeed("init", fleet.urls[0])
    fleet.succeed("copy", *fleet.urls[1:3])
    fleet.clients[fleet.urls[1]].set("lasting", "an old copy", ex=60)
    fleet.change(fleet.urls[1:3])
    assert source.dbsize() == 0 and len(before) == 3
    for key, (value, life) in before.items():
        for server in fleet.store().servers(key):
            assert server.dump(key) == value
            assert server.pttl(key) == -1 if life == -1 else life - 20_000 < server.pttl(key) <= life + 1000
