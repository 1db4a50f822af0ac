import random
from math import ceil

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
