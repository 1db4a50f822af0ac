"""Real clients and five real memcached servers."""

import json
import time

import django.core.cache.backends.memcached
import pytest
from pymemcache import Client, HashClient
from support import ROOT, run

from dxhash import Cluster
from dxhash.pymemcache import Hasher

VALUES = {f"key-{number}": f"value-{number}" for number in range(500)}


@pytest.fixture
def pool(servers):
    return {server.address: server for server in servers("memcached", 5)}


def found_by_node(addresses):
    return json.loads(run("node", ROOT / "tests/peers/memcache-reader.mjs", json.dumps(list(VALUES)), *addresses))


def held_by(address):
    return set(Client(address).get_many(list(VALUES)))


def test_node_reads_what_python_wrote_whatever_the_order(pool):
    assert HashClient(list(pool), hasher=Hasher, default_noreply=False).set_many(VALUES) == []
    assert found_by_node(reversed(pool)) == VALUES
    assert all(len(held_by(address)) > 50 for address in pool)


def test_only_a_dead_servers_keys_miss_and_it_gets_them_back(pool):
    client = HashClient(
        list(pool), hasher=Hasher, default_noreply=False, ignore_exc=True, retry_attempts=0, dead_timeout=3600
    )
    client.set_many(VALUES)
    victim = list(pool)[2]
    owned = held_by(victim)
    survivors = {key: value for key, value in VALUES.items() if key not in owned}

    pool[victim].kill()
    assert {key: value.decode() for key in VALUES if (value := client.get(key))} == survivors
    assert found_by_node(reversed(pool)) == survivors
    # The client has dropped the server by now, so its keys go to the others.
    assert client.set_many(VALUES) == []
    assert found_by_node(pool.keys() - {victim}) == VALUES

    pool[victim].start()
    client.dead_timeout = 0
    time.sleep(0.01)
    assert client.set_many(VALUES) == []
    assert held_by(victim) == owned != set()
    assert found_by_node(reversed(pool)) == VALUES


def test_django_takes_it_in_its_options(pool):
    cache = django.core.cache.backends.memcached.PyMemcacheCache(list(pool), {"OPTIONS": {"hasher": Hasher}})
    cache.set_many(VALUES)
    assert cache.get_many(VALUES) == VALUES
    cluster = Cluster(list(pool))
    assert all(Client(cluster.lookup(key)).get(key) for key in map(cache.make_key, list(VALUES)[:50]))
