"""The hasher by itself. tests/test_memcached.py runs it against real servers."""

from dxhash import Cluster
from dxhash.pymemcache import Hasher


def test_adding_and_removing_are_idempotent():
    hasher = Hasher()
    assert hasher.get_node("key") is None
    hasher.add_node("a:1")
    hasher.add_node("a:1")
    assert hasher.get_node("key") == hasher.get_node(b"key") == "a:1"
    hasher.remove_node("a:1")
    hasher.remove_node("a:1")
    assert hasher.get_node("key") is None


def test_it_routes_as_a_cluster_with_its_weights_does():
    hasher = Hasher(weights={"a:1": 4, "absent:1": 9}, seed=7, hash_tags=True)
    hasher.add_node("b:1")
    hasher.add_node("a:1")
    keys = [f"x{{{key}}}" for key in range(500)]
    assert list(map(hasher.get_node, keys)) == Cluster({"a:1": 4, "b:1": 1}, seed=7, hash_tags=True).lookup_many(keys)
