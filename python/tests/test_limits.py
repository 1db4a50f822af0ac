"""Huge requests under a cap on memory and time, each in a process of its own."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these caps")

PRELUDE = """
import itertools, resource
from dxhash import *
huge = DxHash(capacity=2**30, allocator="queue")
snapshot = huge.to_bytes()
del huge
dx, cluster = DxHash(2), Cluster(["a", "b"])
slots = '{"placement": "slots", "nodes": [{"name": "a", "weight": 16777216, "slots": ["0-%d"]}]}'
resident_bytes = lambda: int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))
resource.setrlimit(resource.RLIMIT_AS, (MEGABYTES << 20, MEGABYTES << 20))
"""


def outcome(code, megabytes, seconds=30):
    prelude = PRELUDE.replace("MEGABYTES", str(megabytes)).replace("SECONDS", str(seconds))
    script = f"""{prelude}
try:
    exec({code!r})
    print("works")
except (DxHashError, MemoryError) as error:
    print("out of memory" if isinstance(error, MemoryError) else type(error).__name__)
assert dx == DxHash(2) and cluster == Cluster(["a", "b"])
"""
    # Free-threaded CPython would reserve a gigabyte of addresses as it starts.
    environment = os.environ | {"MIMALLOC_ARENA_RESERVE": "0"}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize(
    ("code", "megabytes", "expected"),
    [
        ("DxHash(capacity=2**30)", 100, "out of memory"),
        ("DxHash(2**30).lookup(1)", 400, "works"),
        ("DxHash.from_bytes(snapshot)", 100, "out of memory"),
        ("DxHash.from_bytes(snapshot).add()", 400, "works"),
        ("dx.add(2**30 - 1)", 100, "out of memory"),
        ("dx.add(2**30 - 1, 0.5)", 400, "out of memory"),
        ("one = DxHash(); one.add(2**30 - 1); one.lookup_many(range(10**5)); list(one)", 400, "works"),
        ("dx.replicas(1, 2**62); cluster.replicas(1, 10**100, True)", 100, "works"),
        ("DxHash(2**27).replicas(1, 2**27)", 400, "out of memory"),
        ("list(itertools.islice(DxHash(2**27).ranking(1), 9))", 100, "works"),
        ("Balancer(cluster).acquire(1, exclude=itertools.repeat('a'))", 100, "out of memory"),
        ("Cluster.from_json(slots % (2**24 - 1))", 100, "out of memory"),
        ("Cluster.from_json(slots % (2**24 - 1)).lookup(1)", 400, "works"),
        ("Cluster.from_json(slots % 2**40)", 100, "InvalidStateError"),
        ("Cluster.from_json('{\"nodes\":' + '[' * 10**7)", 100, "InvalidStateError"),
        ("dx.lookup_many(itertools.count())", 100, "out of memory"),
        ("DxHash(10**6).lookup_many(range(3 * 10**6))", 100, "out of memory"),
        ("cluster.sync(map(str, itertools.count()))", 100, "out of memory"),
        ("cluster.sync(map(str, range(400000)))", 100, "out of memory"),
        ("cluster.moves(Cluster(['c']), range(2 * 10**6))", 150, "out of memory"),
    ],
)
def test_each_works_or_fails_cleanly(code, megabytes, expected):
    assert outcome(code, megabytes) == expected


@pytest.mark.slow
def test_a_long_run_leaks_nothing():
    code = """
import array
def work(rounds):
    for i in range(rounds):
        made = Cluster({"a": 2, str(i): {"zone": "z"}}, placement="slots")
        made.lookup_many([i, "key"]), made.sync(["b"]), made.shares(), made.node("b"), list(made.copy())
        Balancer(made).lease(i, ['x']), next(made.ranking(i)), made.copy_from(made)
        Balancer(made).acquire(i), Cluster.from_json(made.to_json()).moves(cluster, [i])
        ids = DxHash.from_bytes(dx.to_bytes())
        ids.add(999), ids.lookup_many(array.array("q", [i])), list(ids), ids.compact()
        try:
            ids.remove(999)
        except KeyError:
            pass
    return resident_bytes()
before = work(10_000)
assert work(100_000) - before < 500_000
"""
    # This measures memory and not time, and an unoptimised build needs half a minute on a slow CPU.
    assert outcome(code, 400, seconds=300) == "works"


def test_notes_of_rankings_take_no_memory_until_replicas_are_asked_for():
    # An allocator gives out fresh pages at first, and those of earlier clusters later.
    code = """
before = resident_bytes()
for _ in range(6):
    made = Cluster(["a", "b"], partitions=2**20)
    made.lookup(1), made.mark_down("a")
assert resident_bytes() - before < 6_000_000
made.mark_up("a"), made.replicas(1, 2)
assert resident_bytes() - before > 6_000_000
"""
    assert outcome(code, 400) == "works"
