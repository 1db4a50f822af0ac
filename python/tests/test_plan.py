"""`Plan`: the known answers, and how Python's values go in and come out. The core's tests have the promises."""

import copy
import itertools
import json
import pickle
import uuid
from collections.abc import Mapping

import pytest
from pages import mapping_port
from support import ROOT

from dxhash import Cluster, InvalidStateError, InvalidValueError, NoNodesError, Plan, Roles, UnknownItemError

DATA = ROOT / "tests/data"
VECTORS = json.loads((DATA / "plan-vectors.json").read_text())["cases"]


def zoned(count, **options):
    return Cluster({f"n{number}": {"zone": "xyz"[number % 3]} for number in range(count)}, **options)


@pytest.mark.parametrize("case", VECTORS, ids=lambda case: case["about"])
def test_known_answers(case):
    plan, port, stored = Plan.from_json(case["file"]), mapping_port(), json.loads(case["file"])
    assert plan.to_json() == case["file"]
    assert plan.fingerprint() == port["plan_fingerprint"](stored) == int(case["fingerprint"])
    for key, route in zip(case["keys"], case["routes"], strict=True):
        assert port["plan_route"](stored, key) == (route and (route[1], route[2]))
        if route is None:
            with pytest.raises(UnknownItemError, match=r"^the plan has no item"):
                plan.nodes(key)
        else:
            assert [list(plan).index(plan.item_of(key)), plan.nodes(key), plan.writers(key)] == route
            assert plan.lookup(key) == route[1][0]


def test_it_is_an_immutable_mapping_with_the_answers_of_assign():
    cluster = zoned(6, seed=3, partitions=30)
    plan = Plan(cluster, shards=30, replicas=3, spread_zones=True)
    assert isinstance(plan, Mapping) and dict(plan) == cluster.assign(range(30), 3, spread_zones=True)
    assert list(plan.items()) == list(zip(range(30), plan.values(), strict=True)) and len(plan.keys()) == 30
    assert (plan.item_of("k"), plan.nodes("k")) == (cluster.partition("k"), plan[cluster.partition("k")])
    assert 29 in plan and not any(item in plan for item in [30, -1, "0", 1.5, None, 2**70, "\ud800"])
    assert (plan.get(0), plan.get(30), plan.get([], 1)) == (plan[0], None, 1)
    with pytest.raises(KeyError, match="shards are 0 to 29"):
        plan[30]
    plan[0].clear()
    assert plan.roles(0) == Roles(plan[0], [], [], []) and len(plan[0]) == 3
    rules = (plan.shards, plan.replicas, plan.spread_zones, plan.seed, plan.hash_tags, plan.tolerance)
    assert (*rules, plan.sizes, plan.pins) == (30, 3, True, 3, False, 0.1, None, {})
    assert {plan, pickle.loads(pickle.dumps(plan)), copy.deepcopy(plan), plan.rebalance(cluster)} == {plan}
    assert plan != plan.split() and repr(plan.split(3)) == "<Plan of 90 shards, replicas=3, spread_zones=True>"


def test_items_come_back_as_the_keys_that_they_are():
    name = uuid.UUID(int=5)
    plan = Plan(zoned(3), items=iter([b"k", name, 2**63, b"\xff", -1, "é"]))
    assert list(plan) == list(Plan.from_json(plan.to_json().encode())) == [-1, 2**63, str(name), "k", "é", b"\xff"]
    assert plan[name] == plan.nodes(str(name)) and plan.item_of(2**64 - 1) == -1


def test_stored_files_open_whole():
    old, new = (Plan.from_json((DATA / f"plans/v{version}.json").read_bytes()) for version in (1, 2))
    assert old[b"caf\xe9"] == ["a", "größer"] and (old.seed, old.replicas, len(old)) == (None, None, 6)
    assert dict(Plan.adopt(Cluster(["a", "b"]), old, items=list(old))) == dict(old)
    with pytest.raises(InvalidValueError, match="version 1"):
        old.lookup(42)
    assert new.roles(42) == Roles(["a", "b"], ["c"], ["d"], ["e", "f"]) and new.sizes[42] == 0.1
    assert new.pins == {"42": ["b", "a"], b"caf\xe9": ["b", "a"]}
    assert pickle.loads((DATA / "plans/plans.pickle").read_bytes()) == [old, new]
    with pytest.raises(InvalidStateError, match="line 1"):
        Plan.from_json("[" * 10**6)


def test_a_store_follows_the_steps_to_its_target():
    cluster = zoned(3)
    plan = Plan.adopt(cluster, [["n0", "n1"], ("n1", "n2"), ["n2", "n0"]], shards=3)
    cluster.set_weight("n0", 0)
    target, work = plan.rebalance(cluster), []
    assert [move[:3] for move in plan.moves(target)] == [(0, ["n2"], ["n0"]), (2, ["n1"], ["n0"])]
    assert [move[3] for move in plan.moves(target)] == [target[0][0], None]
    while step := plan.step(target, cluster, per_node=2):
        work.append((step.drops, step.copies))
        plan = step.plan
    joins, copies, drops = [(0, "n2"), (2, "n1")], [(0, "n0", "n2"), (2, "n0", "n1")], [(0, "n0"), (2, "n0")]
    assert work == [(joins, []), ([], copies), ([], []), (drops, [])] and plan == target

    cluster.set_weight("n0", 1)
    cluster.mark_down("n0")
    target = plan.rebalance(cluster)
    with pytest.raises(NoNodesError, match='waits for node "n0"'):
        while step := plan.step(target, cluster):
            plan = step.plan


def test_a_rebalance_keeps_what_is_left_out_and_clears_for_none():
    cluster, sizes = zoned(3), {"a": 4, "b": 1.5, "c": 0}
    plan = Plan(cluster, items=sizes, sizes=sizes, pins={"b": ["n2"]}, tolerance=0.5)
    kept, cleared = plan.rebalance(cluster, items=["a", "b"]), plan.rebalance(cluster, sizes=None, pins=None)
    assert (kept.sizes, kept.pins, kept.tolerance, kept["b"]) == ({"a": 4, "b": 1.5}, {"b": ["n2"]}, 0.5, ["n2"])
    assert (cleared.sizes, cleared.pins) == (None, {})
    assert plan.rebalance(cluster, pins=plan.pins | {"a": ["n2"]})["a"] == ["n2"]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({}, InvalidValueError, "either shards or items"),
        ({"shards": -1}, InvalidValueError, "the number of shards"),
        ({"shards": True}, TypeError, "the number of shards"),
        ({"items": itertools.count()}, InvalidValueError, "65,536"),
        ({"items": "abc"}, TypeError, "an iterable of keys"),
        ({"items": ["k", b"k"]}, InvalidValueError, "are one key"),
        ({"items": {"a": 5}}, InvalidValueError, "a mapping, and there are no sizes"),
        ({"items": ["a"], "sizes": [5]}, TypeError, "sizes must be a mapping"),
        ({"items": ["a"], "sizes": {}}, InvalidValueError, 'item "a": it has no size'),
        ({"items": ["a"], "sizes": {"a": "5"}}, TypeError, "the size of item 'a' must be a number"),
        ({"items": ["a"], "sizes": {"a": float("nan")}}, InvalidValueError, 'item "a": its size is NaN'),
        ({"shards": 1, "sizes": {"0": 1}}, InvalidValueError, 'no item "0"'),
        ({"shards": 1, "sizes": {0: 1}, "pins": {0: "n0"}}, TypeError, "in pins must be a list of names"),
        ({"shards": 1, "sizes": {0: 1}, "pins": {0: {"n0"}}}, TypeError, "with the leader first"),
    ],
)
def test_what_is_refused(options, error, words):
    with pytest.raises(error, match=words):
        Plan(zoned(3), **options)


def test_names_differ_by_their_text_whatever_their_class_says():
    class Caseless(str):
        def __eq__(self, other):
            return self.lower() == other.lower()

        def __hash__(self):
            return hash(self.lower())

    plan = Plan.adopt(Cluster(["a", "A"]), [[Caseless("a")], [Caseless("A")]], shards=2)
    assert dict(plan) == {0: ["a"], 1: ["A"]}


def test_an_item_comes_and_goes():
    cluster = Cluster(["a", "b"])
    none = Plan(cluster, items=[])
    assert none.with_item(-1, cluster).sizes is None
    one = none.with_item("acme", cluster, size=9, pin=("b",))
    two = one.with_item(b"\xff", cluster, 0.5)
    assert (dict(two), two.sizes, two.pins) == (
        {"acme": ["b"], b"\xff": ["a"]},
        {"acme": 9, b"\xff": 0.5},
        {"acme": ["b"]},
    )
    assert (two.without_item(b"\xff"), one.with_items_of(two)) == (one, two)

    for bad in [{"size": "1"}, {"size": True}, {"size": 1, "pin": "a"}, {"size": 1, "pin": {"a"}}]:
        with pytest.raises(TypeError):
            one.with_item("bolt", cluster, **bad)
    with pytest.raises(InvalidValueError, match="must name 1 nodes"):
        one.with_item("bolt", cluster, size=1, pin=[])
    with pytest.raises(UnknownItemError):
        one.without_item("bolt")
    with pytest.raises(NoNodesError):
        one.with_item("bolt", Cluster(), size=1)
