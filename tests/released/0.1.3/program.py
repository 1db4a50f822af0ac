"""Every method and argument that dxhash 0.1.3 added, and the new parts of its command.

Steps and plans with sizes may choose better in a later release, so this prints only what they promise.
"""

import json
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from dxhash import Cluster, DxHashError, Plan, Roles, Step, UnknownItemError

KEYS = ["user:1234", "x{tag}y", 42, 2**63, b"\xff\0"]
# The command's JSON may gain fields, so only these are printed.
FIELDS = {
    *("seed", "hash_tags", "shards", "replicas", "spread_zones", "tolerance", "items", "integer", "text", "nodes"),
    *("pin", "size", "key", "item", "name", "copies", "leads", "load", "fingerprint", "old", "new", "make", "drop"),
    *("leaders", "added", "dropped", "leader"),
}
CHANGING_PLAN = """{"version": 2, "seed": "0", "hash_tags": false, "shards": null, "replicas": 1,
  "spread_zones": false, "tolerance": 0.1, "items": [
  {"integer": "-1", "nodes": ["a"], "joining": ["b"], "leaving": ["c"], "stale": ["d"], "size": 1.5},
  {"text": "acme", "nodes": ["c"], "pin": ["c"], "size": 40}]}"""
BARE_LISTS = '{"version": 1, "items": [{"integer": "0", "nodes": ["d"]}, {"integer": "1", "nodes": ["b"]}]}'


def fails(label, call):
    try:
        print(label, "gives", call())
    except Exception as error:
        print(label, "raises", type(error).__name__)


def new_cluster():
    nodes = {"a": {"zone": "west"}, "b": {"zone": "east"}, "c": {"weight": 2, "zone": "west"}, "d": {"zone": "east"}}
    return Cluster(nodes, seed=7, hash_tags=True)


def show_rules(plan):
    print(len(plan), plan.shards, plan.replicas, plan.spread_zones, plan.tolerance, plan.seed, plan.hash_tags)
    print(plan.sizes, plan.pins)


def routing():
    plan = Plan(new_cluster(), shards=6, replicas=2, spread_zones=True)
    print(plan.to_json(), plan.fingerprint())
    show_rules(plan)
    for key in KEYS:
        print(plan.item_of(key), plan.lookup(key), plan.nodes(key), plan.writers(key))
    print(isinstance(plan, Mapping), list(plan), list(plan.keys()), list(plan.values()), dict(plan.items()))
    print(plan[5], plan.get(6), plan.get(6, "none"), 5 in plan, 6 in plan)
    unpickled = pickle.loads(pickle.dumps(plan))
    print(unpickled == plan, hash(unpickled) == hash(plan), plan == plan.split())
    print(plan.split().shards, dict(plan.split(factor=3)))
    print(dict(plan.rebalance(new_cluster(), replicas=3, spread_zones=False)))


def files():
    plan = Plan.from_json(CHANGING_PLAN.encode())
    roles = plan.roles(-1)
    print(plan.to_json(), isinstance(roles, Roles), roles.serving, roles.joining, roles.leaving, roles.stale)
    print(plan.writers(-1))
    show_rules(plan)
    fails("an unknown item", lambda: plan.nodes("bolt"))
    print(issubclass(UnknownItemError, KeyError), issubclass(UnknownItemError, DxHashError))
    fails("a damaged file", lambda: Plan.from_json('{"version": 2}'))

    bare = Plan.from_json(BARE_LISTS)
    show_rules(bare)
    print(dict(Plan.adopt(new_cluster(), bare, items=range(2))))
    print(Plan.adopt(new_cluster(), rows=[["a", "b"], ["c"]], shards=2, replicas=3, spread_zones=True).to_json())


def steps():
    cluster = new_cluster()
    plan = Plan(cluster, shards=6, replicas=2, spread_zones=True)
    cluster.set_weight("a", 0)
    target = plan.rebalance(cluster)
    print(plan.moves(target))

    holders = {shard: set(nodes) for shard, nodes in plan.items()}
    while step := plan.step(target, cluster, per_node=2):
        assert isinstance(step, Step)
        for shard, node in step.drops:
            holders[shard].discard(node)
        for shard, source, node in step.copies:
            assert source in holders[shard]
            holders[shard].add(node)
        plan = step.plan
        assert all(set(nodes) <= holders[shard] for shard, nodes in plan.items())
    print("at the target", plan == target, plan.step(target, cluster), [sorted(nodes) for nodes in holders.values()])


def sizes_and_pins():
    cluster = new_cluster()
    sizes = {"acme": 90, "bolt": 50, "cove": 40}
    rules = {"items": sizes, "sizes": sizes, "pins": {"acme": ["d"]}, "tolerance": 0.25}
    sized = Plan(cluster, **rules)
    show_rules(sized)
    print("pinned to", sized.lookup("{acme}:1"), "and a rebalance leaves it alone", sized.rebalance(cluster) == sized)
    show_rules(sized.rebalance(cluster, items=["bolt"], sizes={"bolt": 1}, pins={"bolt": ("a",)}))

    adopted = Plan.adopt(cluster, {"acme": ["d"], "bolt": ["d"], "cove": ["a"]}, **rules)
    print(adopted.to_json())
    print(adopted.rebalance(cluster, sizes=None, pins=None, tolerance=0).to_json())
    fails("pins without sizes", lambda: Plan(cluster, items=["acme"], pins={"acme": ["d"]}))


def reported_loads():
    cluster = new_cluster()
    loads = {"c": 12.5, "gone": 1}
    print([cluster.lookup_bounded(key, loads) for key in KEYS])
    print([cluster.lookup_bounded(key, loads, 3, exclude=["a"]) for key in KEYS])
    print([cluster.lookup_bounded(key, loads=loads, factor=1, min_load=20, max_load=30) for key in KEYS])
    fails("all are full", lambda: cluster.lookup_bounded("k", dict.fromkeys("abcd", 1), max_load=1))


def known(record):
    return {field: record[field] for field in sorted(record) if field in FIELDS}


def command(folder):
    def dxhash(line, given=""):
        arguments = [sys.executable, "-m", "dxhash", *line.split()]
        done = subprocess.run(arguments, cwd=folder, input=given, capture_output=True, encoding="utf-8")
        print("dxhash", line, "exits with", done.returncode)
        return done.stdout

    def show(printed):
        print(json.loads(printed, object_hook=known))
        return printed

    (folder / "state.json").write_text(new_cluster().to_json())
    (folder / "next.csv").write_text("name,zone\na,west\nb,east\nc,west\nd,east\ne,north\n")
    (folder / "tenants.csv").write_text("tenant,size\nacme,90\nbolt,50\ncove,40\n")
    (folder / "bare.json").write_text(BARE_LISTS)

    (folder / "plan.json").write_text(show(dxhash("plan state.json --shards 4 -n 2 --spread-zones --strict")))
    (folder / "target.json").write_text(show(dxhash("plan next.csv --previous plan.json")))
    show(dxhash("split plan.json"))
    print(Plan.from_json(dxhash("split plan.json --factor 3")).shards)
    show(dxhash("plan state.json --items - --integers --replicas 3", "5\n-1\n"))
    show(dxhash("plan state.json --adopt bare.json --shards 2"))
    print(dxhash("route plan.json user:1234"))
    show(dxhash("route plan.json user:1234 --json"))
    show(dxhash("show plan.json --json"))
    show(dxhash("diff plan.json target.json --json"))

    sized = dxhash("plan state.json --items tenants.csv --sizes tenants.csv --column tenant --pin acme=d")
    show_rules(Plan.from_json(sized))
    show_rules(Plan.from_json(dxhash("plan state.json --previous - --pin acme=", sized)))

    dxhash("sync --strict state.json -", "No resources found\n")
    print("the state is as it was:", (folder / "state.json").read_text() == new_cluster().to_json())


routing()
files()
steps()
sizes_and_pins()
reported_loads()
with tempfile.TemporaryDirectory() as temporary:
    command(Path(temporary))
