"""Every class, method, argument name and exception of dxhash 0.1.0."""

import copy
import dataclasses
import pickle
from array import array
from fractions import Fraction

import numpy

import dxhash
from dxhash import Balancer, Changes, Cluster, DxHash, Node
from dxhash.pymemcache import Hasher

KEYS = [0, -1, 2**64 - 1, numpy.int16(-7), "", "größer", "x{tag}", b"a\0b", bytearray(b"k"), memoryview(b"k")]
BATCHES = [
    KEYS,
    (),
    range(3),
    {"a": 1, "b": 2},
    array("q", [1, -1]),
    memoryview(array("H", [1, 2])),
    numpy.arange(6, dtype=">i2")[::2],
    numpy.array([2**63], numpy.uint64),
    numpy.array(["a", "b"]),
    numpy.array([b"a", b"bc"]),
    numpy.array([1, "a"], object),
    numpy.ma.array([1, 2]),
]


def fails(label, call):
    try:
        print(label, "gives", call())
    except Exception as error:
        print(label, "raises", type(error).__name__)


def whole(x):
    copies = [x.copy(), copy.copy(x), copy.deepcopy(x), pickle.loads(pickle.dumps(x))]
    print(len(x), bool(x), list(x), x.fingerprint(), x.seed, [x == other for other in copies], x != 1, None in x)
    print([x.lookup(key) for key in KEYS], x.lookup(key="k"), list(x.lookup_many(keys=iter(["a", 1]))))
    for batch in BATCHES:
        answer = x.lookup_many(batch)
        kind = getattr(answer, "dtype", getattr(answer, "typecode", ""))
        print(type(answer).__name__, kind, *answer)
    print(x.replicas("k", 3), x.replicas(key=7, n=99), x.replicas(7, 0))


def ids(**options):
    dx = DxHash(nodes=6, **options)
    print(dx.remove(id=2), dx.add(), dx.add(weight=0.3), dx.add(40, 0.5), dx.add(id=41), dx.add(None))
    print(dx.set_weight(id=1, weight=Fraction(1, 4)), dx.weight(id=1), dx.scale(), dx.shrink(), dx.compact())
    print(dx.capacity, dx.sequence, dx.layout, dx.allocator, dx.expected_search_length, dx.memory_bytes > 0)
    print(dx.search_length(key="k"), 1 in dx, -1 in dx, "1" in dx)
    print(dx.to_bytes().hex(), DxHash.from_bytes(data=bytearray(dx.to_bytes())) == dx)
    print(list(DxHash.from_weights(weights=iter([1, 0, 0.5]), **options)))
    whole(dx)


def names(placement):
    nodes = {"c": {"weight": 2.5, "zone": "west", "address": "10.0.0.3"}, "a": {"zone": "west"}, "b": 1, "d": 0.5}
    cluster = Cluster(nodes=nodes, placement=placement, seed=7, hash_tags=True)
    before = cluster.copy()
    print(cluster.add(name="größer", weight=3, zone="east", address="x"), cluster.add("f"), cluster.add("g", 0, None))
    print(cluster.remove(name="d"), cluster.set_weight(name="a", weight=2), cluster.set_address(name="c", address=None))
    print(cluster.mark_down(name="b"), cluster.mark_down("c"), cluster.mark_up(name="c"))
    print(cluster.placement, cluster.hash_tags, "a" in cluster, "d" in cluster, cluster.shares(), cluster == before)
    print([dataclasses.astuple(cluster.node(name=name))[:5] for name in cluster])
    print(before.replicas("k", 3, True), before.replicas(7, 9, spread_zones=True))
    print(before.moves(other=cluster, keys=[1, 2, 3, "a", b"b"]), before.moves(cluster, range(4)))
    whole(cluster)
    print(cluster.sync(nodes=iter(["a", "b", "h"])) == Changes(["h"], ["c", "f", "g", "größer"], ["a"]))
    changes = cluster.sync({"a": 2, "b": {}})
    print(changes.added, changes.removed, changes.changed, cluster.node("b") == Node("b", 1.0, None, None, True))
    print(cluster.to_json(), Cluster.from_json(text_or_bytes=cluster.to_json().encode("utf-16")) == cluster)


def balancer():
    cluster = Cluster({"a": 1, "b": 2, "c": 1})
    tight = Balancer(cluster=cluster, factor=1)
    print([tight.acquire(key="hot") for _ in range(8)], cluster.remove("b"), tight.release(name="b"))
    print(tight.acquire(7), tight.load(name="b"), tight.load("z"), tight.factor)
    print(Balancer(cluster).factor, Balancer(cluster, 2).factor)


def hasher():
    servers = Hasher(weights={"m2:11211": 4}, seed=7, hash_tags=True)
    print(servers.get_node("k"))
    for name in ["m1:11211", "m2:11211", "m2:11211", "m3:11211", "/run/m4.sock"]:
        servers.add_node(name)
    servers.remove_node("m3:11211")
    servers.remove_node("m3:11211")
    print([servers.get_node(key) for key in [*"abcdefghijkl", b"k"]])


def failures():
    for name in [
        "DxHash",
        "NoNodes",
        "UnknownNode",
        "DuplicateNode",
        "InvalidValue",
        "InvalidState",
        "NotAcquired",
        "OutOfMemory",
    ]:
        error = getattr(dxhash, f"{name}Error")
        print(error.__module__, [base.__name__ for base in error.__mro__])
    fails("no IDs", lambda: DxHash().lookup(1))
    fails("no names", lambda: Cluster().lookup_many(["k"]))
    fails("no keys", lambda: Cluster().lookup_many([]))
    fails("no replicas", lambda: Cluster().replicas("k", 2))
    fails("no node to acquire", lambda: Balancer(Cluster()).acquire("k"))
    fails("unknown ID", lambda: DxHash(1).remove(5))
    fails("unknown name", lambda: Cluster().node("a"))
    fails("duplicate ID", lambda: DxHash(1).add(0))
    fails("duplicate name", lambda: Cluster(["a", "a"]))
    fails("negative count", lambda: DxHash(-1))
    fails("negative ID", lambda: DxHash(1).remove(-1))
    fails("negative replicas", lambda: DxHash(1).replicas(1, -1))
    fails("huge key", lambda: DxHash(1).lookup(2**64))
    fails("lone surrogate", lambda: DxHash(1).lookup("\ud800"))
    fails("float key", lambda: DxHash(1).lookup(1.0))
    fails("boolean key", lambda: DxHash(1).lookup(True))
    fails("null key", lambda: DxHash(1).lookup_many([None]))
    fails("one key as a batch", lambda: DxHash(1).lookup_many("k"))
    fails("one name as a list", lambda: Cluster("ab"))
    fails("weight as text", lambda: Cluster({"a": "2"}))
    fails("negative weight", lambda: Cluster({"a": -1}))
    fails("unknown field", lambda: Cluster({"a": {"wieght": 1}}))
    fails("unknown placement", lambda: Cluster(placement="ring"))
    fails("bad snapshot", lambda: DxHash.from_bytes(b"junk"))
    fails("bad JSON", lambda: Cluster.from_json("["))
    fails("bad factor", lambda: Balancer(Cluster(), 0.5))
    fails("not acquired", lambda: Balancer(Cluster(["a"])).release("a"))
    fails("hash", lambda: hash(Cluster()))


print(type(dxhash.__version__), type(dxhash.kernel()))
ids()
ids(seed=2**64 - 1, sequence="nested", capacity=16, layout="bytes", allocator="queue")
ids(sequence="crc32c", capacity=None, layout="bits", allocator="probe")
names("names")
names("slots")
balancer()
hasher()
failures()
