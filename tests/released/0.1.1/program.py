"""Every class, method, argument name and exception that dxhash 0.1.1 added, and its command."""

import json
import pickle
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from uuid import UUID

import pandas
import polars
import pyarrow
from django.conf import settings

from dxhash import Balancer, Cluster, DxHash, Lease, OverloadedError
from dxhash.django_redis import ShardClient
from dxhash.pymemcache import Hasher

NODES = [
    {"name": "c", "weight": 2.5, "zone": "west", "address": "10.0.0.3"},
    {"name": "a", "zone": "west"},
    "b",
    {"name": "d", "weight": 0.5},
]
# The command's JSON may gain fields, so only these are printed.
FIELDS = {
    *("name", "weight", "zone", "address", "down", "placement", "partitions", "seed", "hash_tags", "fingerprint"),
    *("options", "added", "removed", "changed", "old", "new", "key", "keys", "nodes", "share"),
    *("busiest", "ratio", "hot_key", "count", "exact", "moves", "basis", "total", "moved", "ideal", "flows"),
    *("from", "to"),
}


def fails(label, call):
    try:
        print(label, "gives", call())
    except Exception as error:
        print(label, "raises", type(error).__name__)


def common(x):
    key = UUID(int=7)
    ranking = x.ranking(key="k")
    print(next(ranking), list(ranking), list(x.ranking(7)), x.lookup(key), x.lookup_many([key, str(key)]))
    series = x.lookup_column(column=pandas.Series(["a", None, "x{tag}"], [5, 6, 7], name="user"))
    print(series.name, list(series.index), series.dtype.name, series.dropna().tolist(), series.isna().tolist())
    series = x.lookup_column(polars.Series("user", [1, None, -1]))
    print(series.name, series.dtype.base_type(), series.to_list())
    for column in [pyarrow.array([b"a", None]), pyarrow.chunked_array([[1], [2, 3]])]:
        print(x.lookup_column(column).to_pylist())
    print([x.lookup_many(kind(["a", "b"])) for kind in (pandas.Series, polars.Series, pyarrow.array)])


def names(placement, partitions):
    cluster = Cluster(NODES, placement=placement, seed=7, hash_tags=True, partitions=partitions)
    before = cluster.copy()
    print(cluster.partitions, cluster.fingerprint(), pickle.loads(pickle.dumps(cluster)) == cluster)
    common(cluster)
    if partitions:
        print(cluster.partition(key="k"), cluster.partition(7), cluster.partition_owners())
        print(cluster.partition_replicas(5, 9), cluster.partition_replicas(partition=5, n=3, spread_zones=True))
    changes = cluster.sync(["a", {"name": "b", "zone": "east"}, {"name": "c", "address": None}, "h"], keep=True)
    print(changes.added, changes.removed, changes.changed)
    print([(node.name, node.weight, node.zone, node.address) for node in map(cluster.node, cluster)])
    print(cluster.sync(list("abch"), keep=False).changed)
    print(cluster.copy_from(other=before), cluster == before)


def balancer():
    cluster = Cluster({"a": 1, "b": 2, "c": 1})
    usual, tight = Balancer(cluster, max_load=None), Balancer(cluster, 1, min_load=2, max_load=3)
    print(usual.min_load, usual.max_load, tight.min_load, tight.max_load)
    with usual.lease("hot") as first, usual.lease(key="hot", exclude={first, "z"}) as retry:
        print(first, retry, usual.load(first), usual.load(retry))
    lease = usual.lease(7, ["a", "b"])
    print(isinstance(lease, Lease), lease.name, lease.release(), lease.release(), [usual.load(n) for n in cluster])
    print(usual.acquire(7, exclude=iter("bc")), [tight.acquire("hot") for _ in range(9)])
    fails("full", lambda: tight.lease("hot"))
    fails("all excluded", lambda: usual.acquire(7, exclude=cluster))
    fails("one name to exclude", lambda: usual.acquire(7, exclude="a"))


def adapters():
    servers = Hasher(weights={"m1": 4, ("m2", 11212): 2, "unix:/run/m3.sock": 3, "absent": 2})
    for name in ["m1:11211", "m2:11212", "/run/m3.sock", "m4:11211"]:
        servers.add_node(name)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        print([servers.get_node(key) for key in "abcdefghijkl"], [warning.category.__name__ for warning in caught])
    fails("bad weight", lambda: Hasher(weights={"m1": -1}))

    # A client connects to nothing before its first command.
    def client(**options):
        urls = ["redis://localhost/1", "redis://:secret@localhost:6380", "unix:///run/r3.sock?db=2"]
        return ShardClient(urls, {"OPTIONS": {"DXHASH": options}}, None)

    settings.configure()
    for shards in [client(), client(weights={"localhost:6380/0": 4}, seed=7, hash_tags=False)]:
        print([shards.get_server_name(key) for key in [*"abcdef", "x{a}", b"y{a}"]])
    fails("unknown server", lambda: client(weights={"absent": 2}))


def known(record):
    return {field: record[field] for field in sorted(record) if field in FIELDS}


def command(folder):
    def dxhash(line, given="", quiet=False):
        arguments = [sys.executable, "-m", "dxhash", *line.split()]
        done = subprocess.run(arguments, cwd=folder, input=given, capture_output=True, encoding="utf-8")
        print("dxhash", line, "exits with", done.returncode)
        for row in [] if quiet else done.stdout.splitlines():
            print(json.loads(row, object_hook=known) if "--json" in line else row.split("\t"))

    (folder / "names.txt").write_text("a\nb # a comment\n\nc\n")
    (folder / "keys.txt").write_text("hot\n" * 40 + "a\nb\nc\nd\n")
    options = "--placement slots --partitions 8 --seed 7 --hash-tags --json"
    dxhash(f"init old.json a b {options}")
    dxhash(f"init new.json --from names.txt {options}")
    dxhash("add new.json d e --weight 2.5 --zone west --address 10.0.0.4 --json")
    dxhash("remove new.json a --json")
    dxhash("down new.json b c --json")
    dxhash("up new.json c --json")
    dxhash("weight new.json c 0.5 --json")
    dxhash("sync new.json - --json", '["b", "c", "d", {"name": "e", "weight": 2}, "f"]')
    print((folder / "new.json").read_text())
    dxhash("route new.json user:1234 x{tag} -n 2")
    dxhash("route new.json --replicas 3 --spread-zones --json", "user:1234\ngrößer\n")
    dxhash("route names.txt --integers --json -- 42 -1")
    dxhash("show new.json --json")
    dxhash("show names.txt --keys keys.txt --json")
    dxhash("show names.txt --keys - --integers --json", "1\n2\n3\n")
    dxhash("diff old.json new.json --json")
    dxhash("diff names.txt old.json --keys - --integers --json", "1\n2\n3\n")
    for line in ["--version", "--help", "init old.json a", "remove new.json z", "show absent.json", "route"]:
        dxhash(line, quiet=True)


def failures():
    print(OverloadedError.__module__, [base.__name__ for base in OverloadedError.__mro__])
    fails("no ranking", lambda: list(Cluster().ranking("k")))
    fails("no partitions", lambda: Cluster(["a"]).partition("k"))
    fails("zero partitions", lambda: Cluster(partitions=0))
    fails("unknown partition", lambda: Cluster(["a"], partitions=8).partition_replicas(8, 1))
    fails("no owners", lambda: Cluster(partitions=8).partition_owners())
    fails("float column", lambda: DxHash(1).lookup_column(pyarrow.array([0.5])))
    fails("null in a batch", lambda: DxHash(1).lookup_many(pyarrow.array([1, None])))
    fails("crossed loads", lambda: Balancer(Cluster(), min_load=2, max_load=1))


common(DxHash(6))
names("names", None)
names("names", 8)
names("slots", 8)
balancer()
adapters()
with tempfile.TemporaryDirectory() as temporary:
    command(Path(temporary))
failures()
