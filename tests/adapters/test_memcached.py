"""Real clients and five real memcached servers."""

import json
import time
from functools import partial

import django.core.cache.backends.memcached
import pytest
from pymemcache import Client, HashClient
from support import ROOT, Conversation, run

from dxhash import Cluster
from dxhash.pymemcache import Hasher

VALUES = {f"key-{number}": f"value-{number}" for number in range(500)}


@pytest.fixture
def pool(servers):
    return {server.address: server for server in servers("memcached", 5)}


def found_by_node(addresses, keys=VALUES, **options):
    reader = ROOT / "tests/helpers/peers/memcache-reader.mjs"
    return json.loads(run("node", reader, json.dumps(list(keys)), json.dumps(options), *addresses))


def memjs(addresses, **options):
    return Conversation("node", ROOT / "tests/helpers/peers/memjs-client.mjs", json.dumps(options), *addresses)


def memcache(addresses, package="memcache", **options):
    client = ROOT / "tests/helpers/peers/memcache-client.mjs"
    return Conversation("node", client, package, json.dumps(options), *addresses)


def tell(client, *request):
    return json.loads(client.ask(json.dumps(request)))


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


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_django_and_memjs_weigh_a_socket_as_each_spells_it(servers):
    small, big = (server.address for server in servers("memcached", 2, unix=True))
    options = {"OPTIONS": {"hasher": partial(Hasher, weights={f"unix:{big}": 4})}}
    cache = django.core.cache.backends.memcached.PyMemcacheCache([f"unix:{small}", f"unix:{big}"], options)
    stored = {cache.make_key(key): value for key, value in VALUES.items()}
    cache.set_many(VALUES)
    held = set(Client(big).get_many(list(stored)))
    assert held == {key for key in stored if Cluster({small: 1, big: 4}).lookup(key) == big}
    assert 350 < len(held) < 450
    with memjs([big, small], weights={big: 4}) as client:
        assert tell(client, "get", list(stored)) == stored


def test_a_prefix_is_shared_when_it_is_part_of_the_key(pool):
    def stored(prefix):
        return {prefix + key: value for key, value in VALUES.items()}

    HashClient(list(pool), hasher=Hasher, default_noreply=False).set_many(stored("own:"))
    assert found_by_node(pool, stored("own:")) == stored("own:")

    settings = {"KEY_PREFIX": "site", "OPTIONS": {"hasher": Hasher}}
    django.core.cache.backends.memcached.PyMemcacheCache(list(pool), settings).set_many(VALUES)
    assert found_by_node(pool, stored("site:1:")) == stored("site:1:")

    # pymemcache picks the server before it adds key_prefix, as the docs warn.
    HashClient(list(pool), hasher=Hasher, key_prefix=b"late:", default_noreply=False).set_many(VALUES)
    cluster = Cluster(list(pool))
    lucky = {f"late:{key}" for key in VALUES if cluster.lookup(key) == cluster.lookup(f"late:{key}")}
    assert set(found_by_node(pool, stored("late:"))) == lucky and len(lucky) < 150


def test_memjs_agrees_with_pymemcache(pool):
    weights = {list(pool)[1]: 4, list(pool)[3]: 0.5}
    hasher = partial(Hasher, weights=weights, seed=7, hash_tags=True)
    python = HashClient(list(pool), hasher=hasher, default_noreply=False, allow_unicode_keys=True)
    theirs = {f"größe-{{{number // 2}}}-{number}": str(number) for number in range(200)}
    assert python.set_many(VALUES) == []
    with memjs(reversed(pool), weights=weights, seed=7, hashTags=True) as client:
        assert tell(client, "get", list(VALUES)) == VALUES
        tell(client, "set", theirs)
    assert {key: value.decode() for key, value in python.get_many(list(theirs)).items()} == theirs
    assert len(held_by(list(pool)[1])) > 200


def test_memjs_fails_over_along_the_ranking_and_back(pool):
    cluster = Cluster(list(pool))

    def assert_placed():
        for address in cluster.shares():
            assert held_by(address) == {key for key in VALUES if cluster.lookup(key) == address} != set()

    victims = list(pool)[1:3]
    with memjs(pool) as client:
        tell(client, "set", VALUES)
        for victim in victims:
            pool[victim].kill()
            survivors = {key: value for key, value in VALUES.items() if cluster.lookup(key) != victim}
            assert tell(client, "get", list(VALUES)) == survivors
            cluster.mark_down(victim)
            tell(client, "set", VALUES)
            assert_placed()
        for address in pool:
            if address in victims:
                pool[address].start()
                cluster.mark_up(address)
            Client(address).flush_all(noreply=False)
        tell(client, "wait out the failover")
        tell(client, "set", VALUES)
        assert_placed()


def read_then_write(adapter, addresses, **options):
    """What a new client finds of VALUES, before it writes them all."""
    if adapter == "pymemcache":
        client = HashClient(list(addresses), hasher=partial(Hasher, **options), default_noreply=False)
        found = {key: value.decode() for key, value in client.get_many(list(VALUES)).items()}
        assert client.set_many(VALUES) == []
        return found
    with {"memjs": memjs, "memcache": memcache}[adapter](addresses, **options) as client:
        found = tell(client, "get", list(VALUES))
        tell(client, "set", VALUES)
        return found


@pytest.mark.parametrize("adapter", ["pymemcache", "memjs", "memcache"])
@pytest.mark.parametrize("named", ["from the start", "by its present name"])
def test_a_server_moves_to_a_new_port_and_no_key_changes_its_node(pool, adapter, named):
    old, *others, new = pool
    names = {address: f"cache-{n}" for n, address in enumerate([old, *others])} if named == "from the start" else {}
    name = names.get(old, old)
    cluster = Cluster({names.get(address, address): 1 for address in others} | {name: 2})
    assert read_then_write(adapter, [old, *others], names=names, weights={name: 2}) == {}
    before = [held_by(address) for address in [old, *others]]
    assert before[0] == {key for key in VALUES if cluster.lookup(key) == name} != set()

    pool[old].kill()
    names.pop(old, None)
    found = read_then_write(adapter, [*others, new], names=names | {new: name}, weights={name: 2})
    # memcached starts empty, so the moved server's own keys miss once.
    assert found == {key: value for key, value in VALUES.items() if key not in before[0]}
    assert [held_by(address) for address in [new, *others]] == before


def test_a_number_and_its_text_are_one_key(pool):
    numbers = range(2000, 2060)
    values = {str(number): f"value-{number}" for number in numbers}
    # The newest client refuses a number itself.
    with memcache(pool, package="memcache-1.7") as client:
        tell(client, "set", list(zip(numbers, values.values(), strict=True)))
        assert tell(client, "get", list(values)) == values
    with memjs(pool) as client:
        assert tell(client, "get", list(values)) == values
    python = HashClient(list(pool), hasher=Hasher)
    assert all(python.get(key) == python.get(key.encode()) == value.encode() for key, value in values.items())
