"""Plans, against the known answers and against the mapping's own port, which uses NetworkX's general solver."""

import itertools
import json
import random
import threading
from collections import Counter

import pytest
from pages import mapping_port
from support import ROOT

from dxhash import Cluster, InvalidValueError, NoNodesError

CASES = json.loads((ROOT / "tests/data/assign-vectors.json").read_text())["cases"]
PORT = mapping_port()


def by_port(nodes, items, replicas, spread_zones, previous, seed):
    weights = {node["name"]: node["weight"] for node in nodes}
    zones = {node["name"]: node.get("zone") for node in nodes} if spread_zones else None
    return PORT["assign"](items, weights, replicas, zones, previous or {}, seed)


def by_library(nodes, items, replicas, spread_zones, previous, seed):
    return Cluster(nodes, seed=seed).assign(items, replicas, spread_zones=spread_zones, previous=previous)


@pytest.mark.parametrize("assign", [by_library, by_port])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["about"])
def test_known_answers(case, assign):
    previous = case["previous"] and dict(zip(case["items"], case["previous"], strict=True))
    plan = assign(case["nodes"], case["items"], case["replicas"], case["spread_zones"], previous, case["seed"])
    assert list(plan.items()) == list(zip(case["items"], case["plan"], strict=True))


def random_problem(seed, items, nodes):
    chance = random.Random(seed)
    weights = chance.choice([[1], [1, 3], [0.5, 1, 2.5, 4], [1e-9, 1, 1e15], [1, 1, 1, 50]])
    zones = chance.choice([["x", "y", "z"], ["x"] * 6 + ["y", None], [None], list("abcdef"), ["x", "y", None, None]])
    nodes = [{"name": f"n{i}", "weight": chance.choice(weights), "zone": chance.choice(zones)} for i in range(nodes)]
    names, replicas = [node["name"] for node in nodes], chance.choice([1, 2, 3, 3, 4, 5, 7, 12])
    lists = chance.choice(
        [
            None,
            lambda: names[:replicas],  # far from even
            lambda: chance.sample([*names, "gone"], chance.randint(0, len(names))),  # stale, and of any length
            lambda: chance.sample(names[:-1], min(replicas, len(names) - 1)),  # a join
        ]
    )
    known = [item for item in range(items + 2) if item == 0 or chance.random() < 0.9]
    return nodes, range(items), replicas, chance.random() < 0.7, lists and {item: lists() for item in known}, seed


@pytest.mark.parametrize("start", range(0, 300, 50))
def test_small_plans_are_those_of_a_general_solver(start):
    for seed in range(start, start + 50):
        problem = random_problem(seed, items=1 + seed % 23, nodes=1 + seed % 11)
        assert by_library(*problem) == by_port(*problem), problem


@pytest.mark.parametrize("seed", range(6))
def test_plans_that_need_sweeps_are_those_of_a_general_solver(seed):
    problem = random_problem(seed, items=250, nodes=8)
    assert by_library(*problem) == by_port(*problem)


def test_a_join_and_a_leave_make_the_fewest_copies():
    def new_copies(plan, previous):
        return Counter(name for item in plan for name in plan[item] if name not in previous[item])

    cluster = Cluster([f"n{number}" for number in range(20)])
    before = cluster.assign(range(280), 3)
    cluster.add("new")
    assert new_copies(cluster.assign(range(280), 3, previous=before), before) == {"new": 40}
    cluster.mark_down("n0")
    assert new_copies(cluster.assign(range(280), 3, previous=before), before).total() == 42


def test_an_entry_of_previous_belongs_to_the_item_that_is_the_same_key():
    cluster, previous = Cluster(["a", "b", "c"]), {2**64 - 1: ("c",), b"k": ["gone", "b"], "other": ["a"]}
    assert cluster.assign(iter([-1, "k", "new"]), previous=previous) == {-1: ["c"], "k": ["b"], "new": ["a"]}
    assert cluster.assign([], previous=previous) == {}
    assert cluster.assign(range(5), 10**30, previous={}) == cluster.assign(range(5), 3)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"items": [1], "replicas": 0}, InvalidValueError, "at least 1"),
        ({"items": ["k", 5, b"k"]}, InvalidValueError, "'k' at position 0 and item b'k' at position 2"),
        ({"items": [1, 2], "previous": {"1": ["a"], "2": ["b"]}}, InvalidValueError, "has '1': if JSON"),
        ({"items": ["k"], "previous": {"k": ["a"], b"k": ["b"]}}, InvalidValueError, "'k' and b'k' of previous"),
        ({"items": itertools.count()}, InvalidValueError, "65,536 items: for more, use plain partitions"),
        ({"items": "abc"}, TypeError, "an iterable"),
        ({"items": 12}, TypeError, "an iterable"),
        ({"items": [1, 1.5]}, TypeError, "position 1"),
        ({"items": [bytearray(b"k")]}, TypeError, "hashable"),
        ({"items": [0], "previous": [["a"]]}, TypeError, "a mapping"),
        ({"items": [0], "previous": {0: "a"}}, TypeError, "a list of names"),
        ({"items": [0], "previous": {0: {"a", "b"}}}, TypeError, "leader first"),
        ({"items": [0], "previous": {0: [1]}}, TypeError, "a str"),
    ],
)
def test_what_is_refused(arguments, error, words):
    with pytest.raises(error, match=words):
        Cluster(["a", "b"]).assign(**arguments)


def test_no_active_node():
    with pytest.raises(NoNodesError):
        Cluster({"a": 0}).assign([1])


def test_other_threads_run_meanwhile():
    """The other thread changes the cluster once the items are read, and its change ends before the plan does."""
    cluster, read, order = Cluster([f"n{number}" for number in range(100)]), threading.Event(), []

    def items():
        yield from range(20_000)
        read.set()

    def change():
        read.wait()
        cluster.remove("n0")
        order.append("change")

    thread = threading.Thread(target=change)
    thread.start()
    order.extend(map(cluster.assign, [items()]))
    thread.join()
    assert order[0] == "change" and ["n0"] in order[1].values()
