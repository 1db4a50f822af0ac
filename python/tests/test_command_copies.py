"""`dxhash show` and `dxhash diff` with -n."""

import json
from collections import Counter

import pytest
from commands import call, listed, saved

from dxhash import Cluster
from dxhash._command import copy_counts

SPREAD = "-n", 3, "--spread-zones"
KEYS = [f"key-{number}" for number in range(500)]


@pytest.fixture(autouse=True)
def small_sample(monkeypatch):
    monkeypatch.setattr(copy_counts, "_SAMPLE_KEYS", 2500)
    monkeypatch.setattr(copy_counts, "_BATCH", 200)
    monkeypatch.setattr(copy_counts, "_COPIES_AT_A_TIME", 450)


def zoned(zones, **options):
    return Cluster({f"n{number}": {"zone": zone} for number, zone in enumerate(zones)}, **options)


def holders(cluster, basis):
    if basis == "partitions":
        return [set(cluster.partition_replicas(partition, 3, True)) for partition in range(271)]
    return [set(cluster.replicas(key, 3, True)) for key in (KEYS if basis == "keys" else range(2500))]


each_basis = pytest.mark.parametrize(
    ("basis", "partitions", "flags"), [("partitions", 271, []), ("sample", None, []), ("keys", 271, ["--keys=-"])]
)


@each_basis
def test_diff_counts_the_copies_that_a_change_of_zone_moves(tmp_path, basis, partitions, flags):
    old, new = zoned("xxxyyyzzz", partitions=partitions), zoned("xxyyyyzzz", partitions=partitions)
    pairs = list(zip(holders(old, basis), holders(new, basis), strict=True))
    made = Counter(name for before, after in pairs for name in after - before)
    dropped = Counter(name for before, after in pairs for name in before - after)
    affected = sum(before != after for before, after in pairs)
    assert affected > len(pairs) / 4

    def printed(*more):
        states = saved(tmp_path / "old", old), saved(tmp_path / "new", new)
        return call("diff", *states, *flags, *more, stdin=listed(KEYS)).output.decode()

    rows = [{"name": name, "make": made[name], "drop": dropped[name]} for name in sorted(made | dropped)]
    assert json.loads(printed(*SPREAD, "--json"))["copies"] == {
        **{"replicas": 3, "spread_zones": True, "basis": basis, "total": len(pairs), "affected": affected},
        **{"after": 3 * len(pairs), "make": made.total(), "drop": dropped.total(), "nodes": rows},
    }
    text = printed(*SPREAD)
    assert f"with 3 replicas spread over zones, {affected / len(pairs):.2%} of the keys need a new copy" in text
    assert [line.split() for line in text.splitlines()[-len(rows) :]] == [list(map(str, row.values())) for row in rows]
    assert "copies to make: 0 of" in printed("-n3")
    assert "\n0.00% of the keys move" in printed() and "first copies only" in printed()


@each_basis
def test_show_finds_the_nodes_that_hold_everything(tmp_path, basis, partitions, flags):
    cluster = zoned("xyzzzz", partitions=partitions)
    arguments = "show", saved(tmp_path / "state", cluster), *flags, *SPREAD
    held = Counter(name for names in holders(cluster, basis) for name in names)
    shown = json.loads(call(*arguments, "--json", stdin=listed(KEYS)).output)
    assert shown["copies"] == {"replicas": 3, "spread_zones": True, "basis": basis, "total": held["n0"]}
    assert {node["name"]: node["copies"] for node in shown["nodes"]} == held
    assert [node["copy_share"] for node in shown["nodes"][:2]] == [1 / 3] * 2
    header, *rows = call(*arguments, stdin=listed(KEYS)).output.decode().splitlines()[3:6]
    assert header.split()[-2:] == ["copies", "holds"]
    assert [row.split()[-3:-1] for row in rows] == [["33.33%", "100.00%"]] * 2


def test_more_replicas_than_nodes_and_no_nodes(tmp_path):
    old, new = (saved(tmp_path / names, Cluster(list(names), partitions=8)) for names in ("ab", "abc"))
    counted = json.loads(call("diff", old, new, "-n", 10**30, "--json").output)["copies"]
    assert counted["nodes"] == [{"name": "c", "make": 8, "drop": 0}]
    empty = saved(tmp_path / "empty", Cluster())
    for arguments in [("show", empty), ("diff", old, empty)]:
        assert json.loads(call(*arguments, "-n2", "--json").output)["copies"] is None
