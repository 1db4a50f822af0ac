"""The ramp of examples/python/switch.py, on real memcached servers."""

import re
import runpy
import sys
from itertools import pairwise

import pytest
from pymemcache import HashClient
from pymemcache.client.rendezvous import RendezvousHash
from support import ROOT, run
from uhashring import HashRing

from dxhash.pymemcache import Hasher

EXAMPLE = ROOT / "examples/python/switch.py"
Switch, hit_rate = map(runpy.run_path(EXAMPLE).get, ["Switch", "hit_rate"])
KEYS = [f"key-{number}" for number in range(1000)]


@pytest.fixture
def pool(servers):
    return [server.address for server in servers("memcached", 5)]


def test_the_example_keeps_the_default_hashers_cache_warm(pool):
    plain, *steps = map(int, re.findall(r"(\d+)%", run(sys.executable, EXAMPLE, *pool)))
    assert 14 < plain < 26
    assert len(steps) == 10 and all(85 < rate < 100 for rate in steps)


def test_it_keeps_a_rings_cache_warm_and_ends_as_the_plain_hasher(pool):
    old, new = HashClient(pool, hasher=HashRing), HashClient(pool, hasher=Hasher)
    assert hit_rate(Switch(old, new, 0), KEYS) == 0
    assert 0.12 < len(new.get_many(KEYS)) / len(KEYS) < 0.28
    assert all(0.85 < hit_rate(Switch(old, new, step / 10), KEYS) < 1 for step in range(1, 11))
    assert len(new.get_many(KEYS)) == len(KEYS)


def test_each_key_changes_sides_once():
    sides = [Switch(None, None, step / 10).ramp.lookup_many(KEYS) for step in range(11)]
    assert (set(sides[0]), set(sides[-1])) == ({"old"}, {"new"})
    for before, after in pairwise(sides):
        assert ("new", "old") not in zip(before, after, strict=True)
        assert 70 < after.count("new") - before.count("new") < 130


def test_clients_at_different_steps_read_nothing_stale(pool):
    old, new = HashClient(pool, hasher=RendezvousHash), HashClient(pool, hasher=Hasher)
    behind, ahead = Switch(old, new, 0.2), Switch(old, new, 0.8)
    for writer, reader in (behind, ahead), (ahead, behind):
        for key in KEYS[:100]:
            reader.fill(key, "stale")
            writer.set(key, "fresh")
            assert writer.get(key) == b"fresh" and reader.get(key) in (None, b"fresh")
            reader.fill(key, "fresh")
            writer.delete(key)
            assert writer.get(key) is reader.get(key) is None
