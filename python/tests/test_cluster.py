import copy
import pickle
import sysconfig

import pytest

import dxhash
from dxhash import Balancer, Changes, Cluster, Node

each_placement = pytest.mark.parametrize("placement", ["names", "slots"])


@each_placement
def test_life_cycle(placement):
    nodes = {"c": 2, "a": {"zone": "west", "address": "10.0.0.1"}, "b": {"zone": "west", "weight": 1}}
    cluster = Cluster(nodes, placement=placement, seed=2**64 - 1, hash_tags=True)
    assert (cluster.placement, cluster.seed, cluster.hash_tags) == (placement, 2**64 - 1, True)
    assert (list(cluster), len(cluster), "a" in cluster, 1 in cluster) == (["a", "b", "c"], 3, True, False)
    assert cluster.shares() == {"a": 0.25, "b": 0.25, "c": 0.5}
    assert all("c" in cluster.replicas(key, 2, spread_zones=True) for key in range(100))
    assert all(cluster.lookup(f"x{{{key}}}") == cluster.lookup(str(key)) for key in range(100))

    cluster.add("d", 0.5, "east", "10.0.0.4")
    cluster.set_weight("d", 1.5)
    cluster.set_address("d", None)
    cluster.mark_down("d")
    assert cluster.node("d") == Node("d", 1.5, "east", None, True)
    assert cluster.sync(["d", "e", "a"]) == Changes(added=["e"], removed=["b", "c"], changed=["a", "d"])
    assert cluster.shares() == {"a": 0.5, "e": 0.5}
    assert repr(Cluster(["a"])) == "<Cluster of 1 nodes, placement='names', seed=0, hash_tags=False>"


@each_placement
def test_names_are_cached_and_never_stale(placement):
    cluster = Cluster(["first"], placement=placement)
    first, second = cluster.lookup_many([2, 3])
    # Without the GIL, calls share no strings.
    assert first is second and (cluster.lookup(1) is first or sysconfig.get_config_var("Py_GIL_DISABLED"))
    cluster.remove("first")
    cluster.add("second")
    assert cluster.lookup(1) == "second"
    cluster.sync(["third"])
    assert cluster.lookup(1) == "third"


def test_moves_returns_the_keys_as_given():
    up = Cluster(["a", "b", "c"])
    down = up.copy()
    down.mark_down("b")
    keys = [*range(50), *map(str, range(50)), bytearray(b"")]
    assert down.moves(up, iter(keys)) == [(key, down.lookup(key), "b") for key in keys if up.lookup(key) == "b"]
    down.mark_up("b")
    assert down == up

    tagged, keys = Cluster(["a", "b", "c"], hash_tags=True), [f"{key}{{tag}}" for key in range(50)]
    assert [key for key, _, _ in up.moves(tagged, keys)] == [
        key for key in keys if up.lookup(key) != tagged.lookup(key)
    ]


@each_placement
@pytest.mark.parametrize(
    "duplicate",
    [
        Cluster.copy,
        copy.deepcopy,
        lambda cluster: pickle.loads(pickle.dumps(cluster)),
        lambda cluster: Cluster.from_json(cluster.to_json().encode("utf-16")),
    ],
)
def test_copies_are_equal_and_independent(placement, duplicate):
    cluster = Cluster({"größer": 0.1 + 0.2, "b": 3}, placement=placement, seed=2**53 + 1)
    other = duplicate(cluster)
    assert other == cluster and other.fingerprint() == cluster.fingerprint()
    other.remove("b")
    assert other != cluster


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda _: Cluster("abc"), TypeError, "the nodes must be"),
        (lambda _: Cluster([1]), TypeError, "name must be a str"),
        (lambda _: Cluster({"a": "heavy"}), TypeError, "weight"),
        (lambda _: Cluster({"a": {"wieght": 2}}), dxhash.InvalidValueError, "wieght"),
        (lambda _: Cluster(["a", "a"]), dxhash.DuplicateNodeError, '"a"'),
        (lambda _: Cluster(placement="ring"), dxhash.InvalidValueError, "ring"),
        (lambda _: Cluster(hash_tags="no"), TypeError, "bool"),
        (lambda _: Cluster.from_json('{"nodes": [1]}'), dxhash.InvalidStateError, "line 1"),
        (lambda _: Cluster.from_json({"nodes": []}), TypeError, "JSON state"),
        (lambda cluster: cluster.add(object()), TypeError, "name"),
        (lambda cluster: cluster.add("\ud800"), dxhash.InvalidValueError, "surrogate"),
        (lambda cluster: cluster.add("b", zone=1), TypeError, "zone"),
        (lambda cluster: cluster.sync("b"), TypeError, "the nodes"),
        (lambda cluster: cluster.sync(cluster), TypeError, "use copy"),
        (lambda cluster: cluster.sync(None), TypeError, "the nodes"),
        (lambda cluster: cluster.sync({"b": 1, "c": -1}), dxhash.InvalidValueError, '"c"'),
        (lambda cluster: cluster.node("b"), dxhash.UnknownNodeError, '"b"'),
        (lambda cluster: cluster.moves(Cluster(), [1]), dxhash.NoNodesError, "no node"),
        (lambda cluster: cluster.moves(cluster, "key"), TypeError, "the keys"),
        (lambda cluster: cluster.sync(["a"], keep="no"), TypeError, "bool"),
        (lambda cluster: cluster.copy_from(["a"]), TypeError, "Cluster"),
        (lambda cluster: cluster.ranking(1.5), TypeError, "a key"),
        (lambda cluster: cluster.partition(1), dxhash.InvalidValueError, "partitions"),
        (lambda cluster: cluster.partition_owners(), dxhash.InvalidValueError, "partitions"),
        (lambda cluster: cluster.partition_replicas(0, 1), dxhash.InvalidValueError, "partitions"),
        (lambda _: Cluster(["a"], partitions=4).partition_replicas(4, 1), dxhash.InvalidValueError, "4"),
        (lambda _: Cluster(partitions=0), dxhash.InvalidValueError, "partitions"),
        (lambda _: Cluster(partitions=2**32 + 4), dxhash.InvalidValueError, "partitions"),
        (lambda _: Cluster(partitions=True), TypeError, "partitions"),
        (lambda cluster: Balancer(cluster, 0.5), dxhash.InvalidValueError, "0.5"),
        (lambda cluster: Balancer(cluster).release("a"), dxhash.NotAcquiredError, "acquire"),
        (lambda _: Balancer(Cluster()).acquire(1), dxhash.NoNodesError, "no node"),
        (lambda _: Balancer(dxhash.DxHash(1)), TypeError, "Cluster"),
    ],
)
def test_errors(call, error, words):
    cluster = Cluster(["a"])
    with pytest.raises(error, match=words):
        call(cluster)
    assert cluster == Cluster(["a"])


@each_placement
@pytest.mark.parametrize("partitions", [None, 64])
def test_a_ranking_is_all_replicas_of_one_version(placement, partitions):
    for size in [0, 1, 4, 5, 70]:
        cluster = Cluster(
            {"drained": 0, **{str(i): i + 1 for i in range(size)}}, placement=placement, partitions=partitions
        )
        replicas, ranking = cluster.replicas("key", 100), cluster.ranking("key")
        cluster.sync(["other"])
        assert list(ranking) == replicas and len(replicas) == size
        assert next(ranking, None) is None


def test_copy_from_takes_all_of_the_other():
    cluster, other = Cluster(["a", "b"]), Cluster({"c": 2, "d": 1}, placement="slots", hash_tags=True, partitions=8)
    other.add("down")
    other.mark_down("down")
    keys = [f"{key}{{{key}}}" for key in range(50)]
    cluster.lookup_many(keys)
    cluster.copy_from(other)
    cluster.copy_from(cluster)
    assert cluster == other and cluster.lookup_many(keys) == other.lookup_many(keys)
    cluster.remove("c")
    assert "c" in other


def test_a_batch_is_of_one_version_though_hash_tags_change_within_it():
    cluster, other = Cluster(list("abcd")), Cluster(list("abcd"), hash_tags=True)
    keys = [f"{key}{{tag}}" for key in range(50)]
    versions = [cluster.lookup_many(keys), other.lookup_many(keys)]
    assert cluster.lookup_many(cluster.copy_from(other) or key for key in keys) in versions


@each_placement
def test_partitions(placement):
    nodes = {name: {"zone": zone} for name, zone in zip("abcde", "xxxyz", strict=True)}
    cluster, plain = Cluster(nodes, placement=placement, partitions=100), Cluster(nodes, placement=placement)
    assert (cluster.partitions, plain.partitions) == (100, None) and repr(cluster).endswith("partitions=100>")
    owners = cluster.partition_owners()
    assert owners == plain.lookup_many(range(100))
    assert cluster.shares() == {name: owners.count(name) / 100 for name in nodes}
    for key in map(str, range(200)):
        partition = cluster.partition(key)
        assert cluster.lookup(key) == owners[partition]
        for spread in [False, True]:
            replicas = cluster.partition_replicas(partition, 3, spread)
            assert replicas == cluster.replicas(key, 3, spread) == plain.replicas(partition, 3, spread)
    assert pickle.loads(pickle.dumps(cluster)) == cluster.copy() == cluster != plain
