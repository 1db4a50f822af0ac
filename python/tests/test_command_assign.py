"""`dxhash assign`, and its plan file."""

import json
from collections import Counter

import pytest
from commands import call, listed, refusal, saved
from support import ROOT

from dxhash import Cluster

CLUSTER = Cluster({f"{zone}{number}": {"zone": zone} for zone in "xy" for number in (1, 2)}, seed=7, hash_tags=True)
FIXTURE = ROOT / "tests/data/plans/v1.json"


@pytest.fixture
def state(tmp_path):
    return saved(tmp_path / "state.json", CLUSTER)


def plan_of(printed):
    entries = json.loads(printed)["items"]
    return {int(entry["integer"]) if "integer" in entry else entry["text"]: entry["nodes"] for entry in entries}


@pytest.mark.parametrize(
    ("arguments", "stdin", "items"),
    [
        ("--count 12", b"", range(12)),
        ("b 7 größe --json", b"", ["b", "7", "größe"]),
        ("--integers -- 7 -1", b"", [7, -1]),
        ("--items -", b"b\r\n7\r\n", ["b", "7"]),
        ("--items - --column shard --integers", b"size;Shard\n1;7\n1;9\n", [7, 9]),
    ],
)
def test_it_prints_the_librarys_plan(state, arguments, stdin, items):
    code, printed, messages = call("assign", state, "-n2", "--spread-zones", *arguments.split(), stdin=stdin)
    assert (code, plan_of(printed)) == (0, CLUSTER.assign(items, 2, spread_zones=True))
    assert messages == [f"dxhash: {len(items)} items; new copies: {2 * len(items)} of {2 * len(items)}"]


def test_a_join_makes_the_fewest_copies(state, tmp_path):
    previous, grown = tmp_path / "plan.json", Cluster([*CLUSTER, "z1"], seed=7)
    previous.write_bytes(call("assign", state, "--count=20", "-n2").output)
    _, printed, [summary] = call("assign", saved(state, grown), "--count=20", "-n2", "--previous", previous)
    assert plan_of(printed) == grown.assign(range(20), 2, previous=plan_of(previous.read_bytes()))
    assert set(Counter(name for names in plan_of(printed).values() for name in names).values()) == {8}
    assert summary.startswith("dxhash: 20 items; new copies: 8 of 40; copies to drop: 8; new leaders: ")
    again = call("assign", state, "--count=20", "-n2", "--previous=-", stdin=printed.decode().encode("utf-16"))
    assert again == (0, printed, ["dxhash: 20 items; new copies: 0 of 40; copies to drop: 0; new leaders: 0"])


@pytest.mark.parametrize(
    ("flags", "items", "rows"),
    [
        (["--integers"], listed([42, -(2**63), 2**64 - 1]), slice(3, 6)),
        ([], '42\n鍵 "quoted"\n'.encode() + b"caf\xe9\n", slice(6, 9)),
    ],
)
def test_a_plan_of_version_1_opens_with_its_integers_apart_from_its_text(tmp_path, flags, items, rows):
    state = saved(tmp_path / "state.json", Cluster(["a", "b", "größer"]))
    code, printed, messages = call("assign", state, "--items=-", "-n2", "--previous", FIXTURE, *flags, stdin=items)
    stored = FIXTURE.read_bytes().splitlines(keepends=True)
    entries = b"".join(stored[rows]).rstrip(b",\n") + b"\n"
    assert (code, printed) == (0, b"".join([*stored[:3], entries, *stored[-2:]]))
    assert "lacks 3 items" in messages[-2] and "new copies: 0 of 6" in messages[-1]


def plan_with(*entries):
    return json.dumps({"version": 1, "items": entries})


@pytest.mark.parametrize(
    ("previous", "message"),
    [
        ("", "> empties a file"),
        ('{"version": 1, "items": [', "line 1 column 25"),
        ('{"version": 3, "shards": []}', "has version 3"),
        ('{"version": true, "items": []}', "expected a whole number at line 1"),
        ('{"version": 1, "items": [], "items": []}', '"items" is there twice'),
        (Cluster(["a"], partitions=4).to_json(), "it is a state, and not a plan"),
        ('{"0": ["x1"]}', 'the field "0" is unknown'),
        (plan_with({"text": "0", "nodes": ["x1"]}), "its items are text"),
        (plan_with({"integer": 9, "nodes": ["x1"]}), "leave out --previous"),
        (plan_with({"integer": "0", "nodes": []}, {"integer": 0, "nodes": []}), "item 0: it is in the plan twice"),
        (plan_with({"integer": "0", "text": "0", "nodes": []}), 'either "integer" or "text" at line 1'),
        (plan_with({"integer": True, "nodes": []}), "expected an integer"),
        (plan_with({"integer": 2**64, "nodes": []}), "expected an integer"),
        (plan_with({"integer": "0", "nodes": "x1"}), "a list of names"),
        (plan_with({"integer": "0", "nodes": ["x1", "x1"]}), 'the name "x1" twice'),
        pytest.param(plan_with({"integer": "9" * 2**20, "nodes": []}), "999...999", id="a value of 1 MB"),
    ],
)
def test_a_bad_previous_plan(state, previous, message):
    code, printed, [said] = call("assign", state, "--count=2", "--previous=-", stdin=previous.encode())
    assert (code, printed) == (1, b"") and message in said and len(said) < 600


def test_bad_items(state):
    assert "'{t}a' at position 0 and item '{t}b'" in refusal("assign", state, "{t}a", "{t}b")
    assert "lists no items" in refusal("assign", state, "--items=-")
    assert "partitions" in refusal("assign", state, "--count", 10**30)
    assert "use --items" in refusal("assign", state, state)
    previous = plan_with({"integer": "0", "nodes": ["x1"]}).encode()
    assert "use --count or --integers" in refusal("assign", state, "0", "--previous=-", stdin=previous)


def test_more_replicas_than_nodes(state):
    code, printed, [warning, _] = call("assign", state, "a", "-n", 10**30)
    assert (code, plan_of(printed)) == (0, CLUSTER.assign(["a"], 4)) and "only 4 active nodes" in warning


@pytest.mark.parametrize(
    "arguments", ["s", "s a --count 2", "s --items f --count 2", "s --count 0", "s --count 2 --column c", "- --items -"]
)
def test_wrong_usage(arguments):
    assert call("assign", *arguments.split())[:2] == (2, b"")


def test_a_forgotten_option_does_not_silently_weaken_the_plan(state, tmp_path):
    previous = tmp_path / "plan.json"
    previous.write_bytes(call("assign", state, "--count=40", "-n2", "--spread-zones").output)
    again = ["assign", state, "--count=40", "--previous", previous]
    assert "gives an item 2 nodes; say with -n" in refusal(*again)
    assert len(call(*again, "-n1")[2]) == 1

    grown = CLUSTER.copy()
    grown.add("x3", 3, zone="x")
    saved(state, grown)
    assert "did you mean --spread-zones?" in call(*again, "-n2")[2][0]
    assert len(call(*again, "-n2", "--spread-zones")[2]) == 1


def test_a_plan_is_not_taken_for_a_state():
    assert "it is a plan, and not a state" in refusal("assign", FIXTURE, "--count=1")


@pytest.mark.parametrize(
    ("change", "flags", "words"),
    [
        (lambda cluster: None, ["--count=16"], "--count is 16, and standard input has 8 items"),
        (lambda cluster: None, ["--count=4"], "`dxhash split` adds shards"),
        (
            lambda cluster: cluster.mark_down("y2"),
            [],
            "are down, and so get no copies, where `dxhash plan` keeps theirs: y2",
        ),
        (lambda cluster: cluster.add("x3"), ["--spread-zones"], "no zone, and each is taken for a zone by itself: x3"),
        (lambda cluster: cluster.sync(["p", "q"]), [], "so every copy moves"),
    ],
)
def test_a_change_that_costs_more_than_it_seems_gets_a_warning(state, change, flags, words):
    previous, cluster = call("assign", state, "--count=8").output, CLUSTER.copy()
    change(cluster)
    code, _, [warning, _] = call("assign", saved(state, cluster), "--count=8", "--previous=-", *flags, stdin=previous)
    assert code == 0 and warning.startswith("dxhash: warning: ") and words in warning
