import random
from collections import Counter
from fractions import Fraction
from math import ceil, inf, nan
from types import MappingProxyType

import numpy as np
import pytest

import dxhash
from dxhash import Balancer, Cluster


def test_a_balancer_follows_its_cluster():
    cluster = Cluster(["a", "b"])
    balancer = Balancer(cluster, factor=1)
    assert [balancer.acquire("hot") for _ in range(4)] == cluster.replicas("hot", 2) * 2
    cluster.sync(["c"])
    assert balancer.acquire("hot") == "c"
    balancer.release("a")
    assert (balancer.load("a"), balancer.load("b"), balancer.factor) == (1, 2, 1)
    assert repr(Balancer(cluster)) == f"<Balancer on {cluster!r}, factor=1.25>"

    reloaded = Cluster(["b", "x", "y"], hash_tags=True, seed=3)
    cluster.copy_from(reloaded)
    assert balancer.load("b") == 2
    for key in range(20):
        with balancer.lease(f"{key}{{tag}}", ["b"]) as name:
            assert name == next(name for name in reloaded.ranking("tag") if name != "b")


def test_retries_reach_each_node_once():
    cluster = Cluster(list("abcd"))
    balancer, tried = Balancer(cluster), []
    for _ in range(4):
        with balancer.lease("session", exclude={"unknown", *tried}) as name:
            tried.append(name)
    assert tried == list(cluster.ranking("session"))
    with pytest.raises(dxhash.NoNodesError):
        balancer.acquire("session", exclude=iter(tried))


def test_min_load_keeps_keys_on_their_nodes():
    cluster = Cluster(list("abcdefgh"))
    plain, sticky = Balancer(cluster), Balancer(cluster, min_load=8)
    assert len({plain.acquire("session") for _ in range(6)}) == 6
    assert {sticky.acquire("session") for _ in range(6)} == {cluster.lookup("session")}

    cluster.sync(map(str, range(50)))
    assert [sticky.acquire(key) for key in range(39)] == cluster.lookup_many(range(39))


def test_max_load_is_never_passed():
    balancer = Balancer(Cluster(["a", "b"]), min_load=2, max_load=10)
    for key in range(20):
        balancer.acquire(key)
    with pytest.raises(dxhash.OverloadedError):
        balancer.acquire(0)
    assert (balancer.load("a"), balancer.load("b"), balancer.min_load, balancer.max_load) == (10, 10, 2, 10)
    assert repr(balancer).endswith("factor=1.25, min_load=2, max_load=10>")


def test_a_random_history_follows_the_rule():
    rng, weights = random.Random(0), {"a": 1, "b": 2, "c": 1, "d": 4}
    cluster, loads, leases = Cluster(weights), dict.fromkeys(weights, 0), []
    balancer = Balancer(cluster, min_load=2, max_load=6)
    for _ in range(2000):
        key, exclude = rng.randrange(5), rng.sample("abcd", rng.randrange(3))
        free = [name for name in cluster.ranking(key) if name not in exclude and loads[name] < 6]
        below = [name for name in free if loads[name] < max(2, ceil(1.25 * (len(leases) + 1) * weights[name] / 8))]
        if leases and rng.random() < 0.45:
            loads[leases.pop(rng.randrange(len(leases))).name] -= 1
        elif free:
            leases.append(balancer.lease(key, exclude))
            loads[(below or free)[0]] += 1
        else:
            with pytest.raises(dxhash.OverloadedError):
                balancer.lease(key, exclude)
        assert {name: balancer.load(name) for name in weights} == loads


def test_a_lease_releases_once():
    balancer = Balancer(Cluster(["a"]))
    balancer.acquire(0)
    lease = balancer.lease(1)
    assert (lease.name, balancer.load("a"), repr(lease)) == ("a", 2, "<Lease of 'a'>")
    with pytest.raises(ZeroDivisionError), lease:
        raise ZeroDivisionError
    assert balancer.load("a") == 1
    lease.release()
    with pytest.raises(dxhash.NotAcquiredError, match="released"), lease:
        pass
    del lease
    assert balancer.load("a") == 1


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda balancer: balancer.acquire(1, exclude="a"), TypeError, "exclude must be"),
        (lambda balancer: balancer.lease(1, b"a"), TypeError, "exclude must be"),
        (lambda balancer: balancer.acquire(1, exclude=["x", b"a"]), TypeError, "position 1 of exclude"),
        (lambda balancer: balancer.acquire(1, unknown=1), TypeError, "unknown"),
        (lambda _: Balancer(Cluster(), max_load=0), dxhash.InvalidValueError, "max_load"),
        (lambda _: Balancer(Cluster(), min_load=3, max_load=2), dxhash.InvalidValueError, "max_load"),
        (lambda _: Balancer(Cluster(), min_load=-1), dxhash.InvalidValueError, "min_load"),
        (lambda _: Balancer(Cluster(), min_load=True), TypeError, "min_load"),
        (lambda _: Balancer(Cluster(), max_load=2.5), TypeError, "max_load"),
    ],
)
def test_errors(call, error, words):
    balancer = Balancer(Cluster(["a"]))
    with pytest.raises(error, match=words):
        call(balancer)
    assert balancer.load("a") == 0


def test_the_bound_holds_when_half_of_the_nodes_are_excluded():
    names = [f"n{number}" for number in range(12)]
    balancer = Balancer(Cluster(names), min_load=8)
    for number in range(350):
        balancer.acquire(min(number, 150), exclude=names[:6])
    assert max(map(balancer.load, names)) == 73


@pytest.mark.parametrize(
    "given",
    [
        lambda loads: loads,
        MappingProxyType,
        lambda loads: {name: float(load) for name, load in loads.items()},
        lambda loads: {np.str_(name): np.float32(load) for name, load in loads.items()},
        lambda loads: {**loads, "b": Fraction(loads["b"]), "gone": None},
    ],
)
def test_whole_reported_loads_give_the_answer_of_a_balancer(given):
    cluster, limits = Cluster({"a": 1, "b": 2.5, "nœud": 0.5, "d": 1}), {"min_load": 2, "max_load": 40}
    balancer, loads = Balancer(cluster, 1.1, **limits), Counter()
    for i in range(100):
        if i == 40:
            cluster.remove("a")
        if i == 60:
            cluster.add("heir")
        key, exclude = ["hot", 7, b"x"][i % 3], [] if i % 4 else ["b", "unknown"]
        name = cluster.lookup_bounded(key, given(loads), 1.1, **limits, exclude=iter(exclude))
        assert name == balancer.acquire(key, exclude=exclude)
        loads[name] += 1


@pytest.mark.parametrize(
    ("loads", "options", "error", "words"),
    [
        *(({"a": load}, {}, dxhash.InvalidValueError, '"a": load') for load in [-1, nan, inf]),
        *(({"a": load}, {}, TypeError, "a load must be a number") for load in ["1", None, True, 1j]),
        *((loads, {}, TypeError, "must be a mapping") for loads in [None, [1.0], [("a", 1)], "a"]),
        ({"a": 10**400}, {}, dxhash.InvalidValueError, "range of a float"),
        ({"a": 1, 0: 1}, {}, TypeError, "name must be a str"),
        ({"a": 1, "\ud800": 1}, {}, dxhash.InvalidValueError, "surrogate"),
        ({"a:80": 1}, {}, dxhash.InvalidValueError, "at least one name.*a:80"),
        ({"a": 2.5}, {"max_load": 2}, dxhash.OverloadedError, "max_load 2"),
        ({}, {"exclude": ["a"]}, dxhash.NoNodesError, "excluded"),
        ({}, {"exclude": "a"}, TypeError, "iterable of names"),
        ({}, {"factor": 0.5}, dxhash.InvalidValueError, "factor 0.5"),
    ],
)
def test_bad_reported_loads_are_refused(loads, options, error, words):
    with pytest.raises(error, match=words):
        Cluster(["a"]).lookup_bounded("key", loads, **options)


def test_an_empty_cluster_has_no_nodes_whatever_the_loads():
    with pytest.raises(dxhash.NoNodesError):
        Cluster().lookup_bounded("key", {"a": 1})


def test_a_load_that_changes_the_cluster_and_the_loads_sees_one_version():
    class Meddler:
        def __float__(self):
            cluster.sync(["c"])
            loads.clear()
            return 0.0

    cluster, loads = Cluster(["a", "b"]), {"b": Meddler(), "a": 9}
    assert {cluster.lookup_bounded(0, loads), cluster.lookup_bounded(0, loads)} == {"b", "c"}


@pytest.mark.parametrize("stored", [0.0, 0, Fraction(0)])
def test_loads_are_read_by_their_own_items_method(stored):
    cluster = Cluster(["a", "b"])
    owner, other = cluster.replicas("key", 2)

    class Live(dict):
        def items(self):
            return [(owner, 100), (other, 0)]

    assert cluster.lookup_bounded("key", Live(a=stored, b=stored)) == other
    assert cluster.lookup_bounded("key", Counter({owner: 100})) == other
