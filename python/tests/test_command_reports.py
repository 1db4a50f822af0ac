"""`dxhash show` and `dxhash diff`"""

from collections import Counter

import pytest
from commands import lines, listed, output_of_process, refusal, report, saved

from dxhash import Cluster

KEYS = [f"key-{number}" for number in range(4000)]


@pytest.fixture
def state(tmp_path):
    return saved(tmp_path / "state.json", Cluster({"a": 1, "b": 1, "c": 2}))


@pytest.mark.parametrize(("encoding", "block"), [("utf-8", "█"), ("cp1252", "#")])
def test_show(tmp_path, monkeypatch, encoding, block):
    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    monkeypatch.setenv("COLUMNS", "50")
    cluster = Cluster({"a": {"zone": "東京"}, "bb": 3, "c": 0, "d": 0.5}, seed=2**64 - 1, hash_tags=True)
    cluster.mark_down("d")
    assert output_of_process("show", saved(tmp_path / "s", cluster)).decode().splitlines() == [
        "4 nodes (2 active), placement names, seed 18446744073709551615, hash tags",
        f"fingerprint {cluster.fingerprint():016x}",
        "",
        "node  zone  weight   share",
        f"a     東京       1  25.00%  {block * 7}",
        f"bb               3  75.00%  {block * 21}",
        "c                0   0.00%  drained",
        "d              0.5   0.00%  down",
    ]


def test_show_counts_real_loads_against_each_nodes_share(state):
    loads = Counter(Cluster.from_json(state.read_text()).lookup_many(KEYS))
    ratios = {name: loads[name] / expected for name, expected in {"a": 1000, "b": 1000, "c": 2000}.items()}
    busiest = max(ratios, key=ratios.get)
    shown = report("show", state, "--keys", "-", stdin=listed(KEYS))
    assert {node["name"]: node["keys"] for node in shown["nodes"]} == loads
    assert shown["busiest"] == {"name": busiest, "ratio": pytest.approx(ratios[busiest]), "hot_key": None}
    last = lines("show", state, "--keys", "-", stdin=listed(KEYS))[-1]
    assert last == f"4,000 keys; the busiest node, {busiest}, has {ratios[busiest]:.2f} times its expected share"
    assert "lists no keys" in refusal("show", state, "--keys", "-", stdin=b"\n")


def test_show_names_a_hot_key(state):
    last = lines("show", state, "--keys", "-", stdin=listed(KEYS + ["hot"] * 1000))[-1]
    assert last == "one hot key is the cause: 'hot', 1,000 times (20.00%)"
    busiest = report("show", state, "--keys", "-", "--integers", stdin=listed([*range(4000), *[7] * 999]))["busiest"]
    assert busiest["hot_key"] == {"key": "7", "count": 1000, "exact": True}


def test_a_hot_key_that_comes_late_is_found_among_more_keys_than_are_kept(state):
    keys = [*range(200_000), *(key for number in range(200_000, 220_000) for key in (number, "hot"))]
    hot_key = report("show", state, "--keys", "-", stdin=listed(keys))["busiest"]["hot_key"]
    assert (hot_key["key"], hot_key["exact"]) == ("hot", False) and 19_900 < hot_key["count"] <= 20_000


def test_many_warm_keys_are_not_one_hot_key(state):
    cluster = Cluster.from_json(state.read_text())
    warm = [key for key in KEYS if cluster.lookup(key) == "a"][:10]
    busiest = report("show", state, "--keys", "-", stdin=listed(KEYS + warm * 100))["busiest"]
    assert (busiest["name"], busiest["hot_key"]) == ("a", None) and busiest["ratio"] > 1.5


def test_diff_with_keys(state, tmp_path):
    old, new = Cluster.from_json(state.read_text()), Cluster({"b": {"weight": 3, "zone": "z"}, "c": 2, "d": 2})
    new.mark_down("c")
    flows = Counter((source, to) for _, source, to in old.moves(new, KEYS))
    arguments = "diff", state, saved(tmp_path / "new", new), "--keys", "-"
    text = lines(*arguments, stdin=listed(KEYS))
    assert text[:7] == [
        "+ d (weight 2)",
        "- a",
        "~ b: weight 1 -> 3, zone none -> z",
        "~ c: marked down",
        f"fingerprint {old.fingerprint():016x} -> {new.fingerprint():016x}",
        "",
        f"{flows.total() / 4000:.2%} of the keys move ({flows.total():,} of 4,000 keys); the ideal is 75.00%",
    ]
    assert [line.split() for line in text[7:-1]] == [
        [a, "->", b, f"{n / 4000:.2%}"] for (a, b), n in flows.most_common()
    ]
    assert text[-1] == "this counts first copies only; -n counts replicas too"
    moves = report(*arguments, stdin=listed(KEYS))["moves"]
    assert {(flow["from"], flow["to"]): flow["count"] for flow in moves["flows"]} == flows


def test_diff_samples_without_keys_and_shows_a_careless_rebuild(tmp_path):
    names = [f"n{number}" for number in range(1, 10)]
    old = Cluster(names, placement="slots")
    synced = old.copy()
    synced.sync(["n0", *names])
    states = saved(tmp_path / "old", old), saved(tmp_path / "synced", synced)
    moves = report("diff", *states)["moves"]
    assert (moves["basis"], moves["ideal"], moves["share"]) == ("sample", 0.1, pytest.approx(0.1, abs=0.002))
    assert {flow["to"] for flow in moves["flows"]} == {"n0"}
    text = lines("diff", states[1], saved(tmp_path / "rebuilt", Cluster(["n0", *names], placement="slots")))
    assert text[0] == "the same nodes hold other slots"
    assert text[3] == "100.00% of the keys move (1,000,000 of 1,000,000 sample keys); the ideal is 0.00%"


def test_diff_of_options_and_of_a_state_that_cannot_route(state, tmp_path):
    other = saved(tmp_path / "other", Cluster({"a": 1, "b": 1, "c": 2}, seed=1, hash_tags=True))
    text = lines("diff", state, other)
    assert text[:2] == ["seed 0 -> 1", "hash tags no -> yes"] and "{tag}" in text[-1]
    assert lines("diff", state, saved(other, Cluster()))[-1] == f"no node of {other} is active"
    assert "no node is active" in refusal("diff", state, other, "--keys", "-", stdin=b"k")


def test_partitions(tmp_path):
    old, new = Cluster(list("abcdefgh"), partitions=4), Cluster(list("abcdefghijklmnop"), partitions=4)
    states = saved(tmp_path / "old", old), saved(tmp_path / "new", new)
    assert lines("show", states[0])[0] == "8 nodes, placement names, 4 partitions"
    owners = Counter(old.partition_owners())
    shown = report("show", states[0], "--keys", "-", stdin=listed(KEYS))
    assert [node["share"] for node in shown["nodes"]] == [owners[name] / 4 for name in old]
    assert lines("route", states[0], "-n8", "k") == ["\t".join(["k", *old.replicas("k", 8)])]

    moved = sum(a != b for a, b in zip(old.partition_owners(), new.partition_owners(), strict=True))
    moves = report("diff", *states)["moves"]
    assert (moves["basis"], moves["total"], moves["moved"]) == ("partitions", 4, moved) and moved > 0
    changes = report("diff", states[0], saved(states[1], Cluster(list(old), partitions=1024)))
    assert changes["options"] == {"partitions": {"old": 4, "new": 1024}}
    assert changes["moves"]["basis"] == "sample" and changes["moves"]["share"] > 0.8
