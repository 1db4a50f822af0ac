"""Every method and argument that dxhash 0.1.2 added, and the new parts of its command."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from django.conf import settings

from dxhash import Cluster
from dxhash.django_redis import ShardClient
from dxhash.pymemcache import Hasher

KEYS = [*"abcdefghijkl"]
# The command's JSON may gain fields, so only these are printed.
FIELDS = {
    *("name", "weight", "zone", "address", "fingerprint", "added", "removed", "key", "keys", "nodes"),
    *("items", "integer", "text", "copies", "replicas", "spread_zones", "basis", "total", "copy_share"),
    *("affected", "after", "make", "drop", "moves", "moved"),
}
STORED_PLAN = """{"version": 1, "items": [
  {"integer": "0", "nodes": ["d", "a"]}, {"integer": "1", "nodes": ["gone", "b"]}, {"integer": "2", "nodes": ["b", "c"]}
]}"""


def fails(label, call):
    try:
        print(label, "gives", call())
    except Exception as error:
        print(label, "raises", type(error).__name__)


def plans():
    cluster = Cluster({"c": {"weight": 2.5, "zone": "west"}, "a": {"zone": "west"}, "b": 1, "d": 0.5})
    plan = cluster.assign(range(8), 2)
    print(type(plan).__name__, plan, cluster.assign(["w", b"x", 7]))
    print(cluster.assign(items=KEYS, replicas=3, spread_zones=True, previous=None))
    cluster.add("e")
    print(cluster.assign(range(8), 2, previous=plan))
    print(cluster.assign(plan, 2, spread_zones=True, previous={0: ("gone", "d"), 9: ["a"]}))
    fails("one key twice", lambda: cluster.assign(["k", b"k"]))
    fails("no nodes", lambda: Cluster().assign([1]))


def adapters():
    hasher = Hasher(names={"m1": "big", ("m2", 7): "small"}, weights={"big": 4})
    hasher.add_node("m1:11211")
    hasher.add_node("m2:7")
    print([hasher.get_node(key) for key in KEYS])
    fails("one name twice", lambda: Hasher(names={"m1": "x", "m2": "x"}))

    # A client connects to nothing before its first command.
    settings.configure()
    names = {"redis://localhost/1": "big", "redis://:secret@localhost:6380": "small"}
    shards = ShardClient(list(names), {"OPTIONS": {"DXHASH": {"names": names, "weights": {"big": 4}}}}, None)
    print([shards.get_server_name(key) for key in KEYS])


def known(record):
    return {field: record[field] for field in sorted(record) if field in FIELDS}


def command(folder):
    def dxhash(line, given=""):
        arguments = [sys.executable, "-m", "dxhash", *line.split()]
        done = subprocess.run(arguments, cwd=folder, input=given, capture_output=True, encoding="utf-8")
        print("dxhash", line, "exits with", done.returncode, done.stdout and json.loads(done.stdout, object_hook=known))
        return done.stdout

    (folder / "old.csv").write_text("name,weight,zone,address\na,1,west,10.0.0.1\nb,,,\nc,2.5,west,\nd,0.5,,\n")
    (folder / "users.csv").write_text('id;User\n1;"Lee; Ann"\n2;Bo\n3;Cy\n')
    (folder / "stored.json").write_text(STORED_PLAN)
    dxhash("init new.json --from old.csv --json")
    dxhash("sync new.json - --json", "name\tzone\na\t\nb\teast\nc\t\ne\teast\n")
    (folder / "plan.json").write_text(dxhash("assign old.csv --count 6 -n 2"))
    dxhash("assign new.json --count 6 --replicas 2 --previous plan.json --spread-zones --json")
    dxhash("assign new.json --count 3 -n 2 --previous stored.json")
    dxhash("assign new.json --count 6 --previous plan.json")
    dxhash("assign new.json x y z")
    dxhash("assign new.json --items - --integers", "5\n-1\n")
    dxhash("assign new.json --items users.csv --column user")
    dxhash("route new.json --column user --json", "id,user\n1,Bo\n")
    dxhash("show new.json --keys users.csv --column id --integers -n 2 --spread-zones --json")
    dxhash("diff old.csv new.json --keys users.csv --column user --replicas 2 --spread-zones --json")


plans()
adapters()
with tempfile.TemporaryDirectory() as temporary:
    command(Path(temporary))
