"""The known answers that every language shares, and the stored files that must keep opening."""

import json
import pickle
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from dxhash import Changes, Cluster, DxHash, Node, NoNodesError, OverloadedError

DATA = Path(__file__).parents[2] / "tests/data"
VECTORS = json.loads((DATA / "vectors.json").read_bytes())
KEYS = [int(key) for key in VECTORS["ints"]] + VECTORS["texts"]
PARTITIONS = json.loads((DATA / "partition-vectors.json").read_bytes())
PROMISES = json.loads((DATA / "promises.json").read_bytes())["files"]


def check(router, case):
    expected = case["ints"] + case["texts"]
    firsts = [ranking[0] for ranking in expected]
    assert [router.replicas(key, 3) for key in KEYS] == expected
    assert [router.lookup(key) for key in KEYS] == router.lookup_many(KEYS) == firsts
    assert list(router.lookup_many(np.array(KEYS[:10], np.uint64))) == firsts[:10]


@pytest.mark.parametrize("layout", ["bits", "bytes"])
@pytest.mark.parametrize("case", VECTORS["slots"])
def test_slots(case, layout):
    dx = DxHash(
        case["nodes"], layout=layout, **{name: case[name] for name in ["seed", "sequence", "capacity"] if name in case}
    )
    for node in case["removed"]:
        dx.remove(node)
    for node, weight in case["weights"]:
        (dx.set_weight if node in dx else dx.add)(node, weight)
    check(dx, case)


@pytest.mark.parametrize("case", VECTORS["names"])
def test_names(case):
    check(Cluster(case["weights"], seed=case["seed"]), case)


@pytest.mark.parametrize("case", PARTITIONS["cases"])
def test_partitions(case):
    cluster = Cluster(case["nodes"], seed=int(case["seed"]), partitions=case["partitions"])
    keys = [int(key) for key in PARTITIONS["ints"]] + PARTITIONS["texts"]
    owners = cluster.partition_owners()
    assert [cluster.partition(key) for key in keys] == case["partition"]
    assert [cluster.replicas(key, 3) for key in keys] == case["ranking"]
    assert [cluster.partition_replicas(partition, 3) for partition in case["partition"]] == case["ranking"]
    firsts = [ranking[0] for ranking in case["ranking"]]
    assert cluster.lookup_many(keys) == [owners[partition] for partition in case["partition"]] == firsts


def load(name):
    return (Cluster.from_json if name.endswith(".json") else DxHash.from_bytes)((DATA / name).read_bytes())


@pytest.mark.parametrize("name", PROMISES)
def test_stored_files_have_their_fingerprints(name):
    assert f"{load(name).fingerprint():016x}" == PROMISES[name]["fingerprint"]


@pytest.mark.slow
@pytest.mark.parametrize("name", PROMISES)
def test_stored_files_route_a_million_keys_as_they_did(name):
    lines = "".join(f"{node}\n" for node in load(name).lookup_many(range(10**6)))
    assert zlib.crc32(lines.encode()) == PROMISES[name]["checksum"]


def test_stored_pickle():
    assert pickle.loads((DATA / "v1/objects.pickle").read_bytes()) == [
        load("v1/nested-bytes-queue-weighted.dxhash"),
        load("v1/slots.json"),
        Node("cache-4", 1.0, "b", "10.0.0.4:11211", True),
        Changes(["a"], ["b"], []),
    ]


def test_stored_pickle_with_partitions():
    assert pickle.loads((DATA / "v2/objects.pickle").read_bytes()) == [
        load("v2/names-partitions.json"),
        load("v2/slots-partitions.json"),
    ]


def test_reported_loads():
    vectors = json.loads((DATA / "bounded-vectors.json").read_bytes())
    for case in vectors["cases"]:
        rule = {name: case[name] for name in ["loads", "factor", "min_load", "max_load", "exclude"]}
        answers = map(partial(Cluster(case["nodes"]).lookup_bounded, **rule), vectors["keys"])
        if case["refusal"]:
            with pytest.raises({"overloaded": OverloadedError, "no_nodes": NoNodesError}[case["refusal"]]):
                next(answers)
        else:
            assert list(answers) == case["answers"], case["about"]
