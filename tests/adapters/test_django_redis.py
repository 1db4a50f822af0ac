"""Django's cache with django-redis, on real Redis servers."""

import sys
import traceback

import pytest
from django.conf import settings
from django.core.cache import CacheHandler
from django.core.exceptions import ImproperlyConfigured
from redis import AuthenticationError, Redis
from redis.exceptions import ConnectionError
from support import run

from dxhash import Cluster
from dxhash.django_redis import ShardClient

# django-redis gives this warning for its own calls.
pytestmark = pytest.mark.filterwarnings("ignore:.* on sharded client should not specify client")
VALUES = {f"key-{number}": number for number in range(300)}
SECRET = "hunter2"

if not settings.configured:
    settings.configure()


def cache_on(location, **options):
    """It connects to nothing before its first command."""
    options.setdefault("CLIENT_CLASS", "dxhash.django_redis.ShardClient")
    default = {"BACKEND": "django_redis.cache.RedisCache", "LOCATION": location, "OPTIONS": options}
    return CacheHandler({"default": default})["default"]


@pytest.fixture
def pool(servers):
    return {f"{server.address}/1": server for server in servers("redis-server", 3)}


def urls(names, password=None):
    return [f"redis://:{password}@{name}" if password else f"redis://{name}" for name in names]


def test_keys_are_where_a_cluster_says(pool):
    big = next(iter(pool))
    options = {"weights": {f"redis://{big}": 4}, "seed": 7}
    cache_on(urls(pool), DXHASH=options).set_many(VALUES)
    cache = cache_on(", ".join(urls(reversed(pool))), DXHASH=options)
    assert cache.get_many(VALUES) == VALUES
    cluster = Cluster(dict.fromkeys(pool, 1) | {big: 4}, seed=7)
    for name in pool:
        held = {key.decode() for key in Redis.from_url(f"redis://{name}").keys("*")}
        assert held == {key for key in map(cache.make_key, VALUES) if cluster.lookup(key) == name} != set()


def test_the_calls_of_the_cache(pool):
    cache = cache_on(urls(pool), CLOSE_CONNECTION=True)
    for key in map(str, range(12)):
        assert cache.add(key, 1, timeout=600) and not cache.add(key, 5)
        assert (cache.incr(key), cache.touch(key, 900), cache.has_key(key)) == (2, True, True)
        assert cache.incr_version(key) == 2
        assert (cache.get(key), cache.get(key, version=2)) == (None, 2)
        assert 600 < cache.ttl(key, version=2) <= 900
        with cache.lock(f"lock-{key}"):
            assert not cache.lock(f"lock-{key}").acquire(blocking=False)
        # One command on two keys works only if their tag keeps them on one server.
        cache.sadd(f"{{{key}}}:from", "member")
        cache.smove(f"{{{key}}}:from", f"{{{key}}}:to", "member")
        assert cache.smembers(f"{{{key}}}:to") == {"member"}
    cache.close()
    cache.set_many(VALUES)
    assert sorted(cache.keys("key-*")) == sorted(VALUES)
    assert cache.delete_pattern("key-1*") == 111
    cache.clear()
    assert cache.keys("*") == []


def test_a_new_password_moves_no_key_and_a_failure_shows_none(pool):
    old = None
    for password in [SECRET, f"new%2F{SECRET}"]:
        cache_on(urls(pool, old)).set_many(VALUES)
        for url in urls(pool, old):
            Redis.from_url(url).config_set("requirepass", password.replace("%2F", "/"))
        assert cache_on(urls(pool, password)).get_many(VALUES) == VALUES
        old = password
    with pytest.raises(AuthenticationError) as refused:
        cache_on(urls(pool, f"wrong{SECRET}")).get("key")
    for server in pool.values():
        server.kill()
    with pytest.raises(ConnectionError) as lost:
        cache_on(urls(pool, old)).get("key")
    assert SECRET not in "".join(traceback.format_exception(refused.value) + traceback.format_exception(lost.value))


def test_a_new_server_takes_only_its_share(pool):
    *old, new = pool
    cache_on(urls(old)).set_many(VALUES)
    cache, cluster = cache_on(urls(pool)), Cluster(list(pool))
    assert set(cache.get_many(VALUES)) == {key for key in VALUES if cluster.lookup(cache.make_key(key)) != new}


@pytest.mark.parametrize(
    ("name", "location", "short"),
    [
        (
            "b:6379/0",
            ["redis://b", "rediss://u:p@B:6379/0?socket_timeout=1", "redis://b/?password=p@q"],
            ["b", "b:6379"],
        ),
        ("b:7/2", ["redis://b:7/2", "redis://b:7?db=2"], []),
        ("[::1]:6379/0", ["redis://[::1]"], ["[::1]"]),
        ("/run/b@1.sock/0", ["unix:///run/b@1.sock", "unix://:p@/run/b@1.sock?db=0"], ["/run/b@1.sock"]),
    ],
)
def test_a_server_has_one_name_however_it_is_spelled(name, location, short):
    expected = Cluster({"a:6379/0": 1, name: 4}).lookup_many(VALUES)
    for url in location:
        for weighted in [name, *location, *short]:
            client = cache_on(["redis://a", url], DXHASH={"weights": {weighted: 4}}).client
            assert list(map(client.get_server_name, VALUES)) == expected


GOOD = [f"redis://:{SECRET}@a", f"redis://:{SECRET}@b/1"]
# Each parses, with SECRET in its host or its path.
UNESCAPED = [
    *(f"unix://{start}/{SECRET}@/x.sock" for start in [":Pw", "user:Pw", ":", ":P@w", ":P@"]),
    f"unix://:P@w/{SECRET}@host/x.sock",
    f"unix://:Pw/{SECRET}?x=y@/x.sock",
    f"redis://:P@{SECRET}?x=y@a",
]


@pytest.mark.parametrize(
    ("location", "options", "message"),
    [
        (GOOD, {"weights": {f"redis://:{SECRET}@b": 2}}, "given for b:6379/0, but the servers are a:6379/0, b:6379/1"),
        (GOOD, {"weights": {GOOD[0]: 2, "a": 3}}, "two weights are given for a:6379/0"),
        (GOOD, {"weights": {GOOD[0]: float("nan")}}, "a:6379/0"),
        (GOOD, {"weights": {GOOD[0]: "2"}}, "a:6379/0"),
        (GOOD, {"weights": dict.fromkeys(GOOD, 0)}, "every server has a weight of 0"),
        (GOOD, {"weights": GOOD}, "must be a dict"),
        (GOOD, {GOOD[0]: 2}, "no keys but weights, seed, hash_tags"),
        (GOOD, {"seed": -1}, "seed"),
        (GOOD, {"names": GOOD}, "the names must be a dict"),
        (GOOD, {"names": {f"redis://:{SECRET}@c": "x"}}, "a name is given for c:6379/0, but the servers are a:"),
        (GOOD, {"names": {"x": GOOD[0]}}, "a name is given for x:6379/0"),
        (GOOD, {"names": dict.fromkeys(GOOD, GOOD[0])}, "a:6379/0 and b:6379/1 would have one name"),
        (GOOD, {"names": {"a": "b:6379/1"}}, "a:6379/0 and b:6379/1 would have one name"),
        (GOOD, {"names": {GOOD[0]: "x", "a": "y"}}, "two names are given for a:6379/0"),
        *((GOOD, {"names": {"a": name}}, "the name of a:6379/0 must be") for name in ["", 1, GOOD[0] * 99]),
        (GOOD, {"names": {"a": "x"}, "weights": {"x": 2, GOOD[0]: 3}}, "two weights are given for a:6379/0"),
        (GOOD, {"names": {"a": GOOD[0]}, "weights": {GOOD[0]: -1}}, "a:6379/0"),
        *(([url], {"weights": {"c": 2}}, "server 1 of LOCATION") for url in UNESCAPED),
        *((GOOD, {"weights": {url: 2}}, "the server of weight 1") for url in UNESCAPED),
        *((GOOD, {"names": {url: "x"}}, "the server of name 1") for url in UNESCAPED),
        ([UNESCAPED[0]], {}, "percent-encode"),
        ([*GOOD, f"redis://:other{SECRET}@a/0"], {}, "lists a:6379/0 twice"),
        ([GOOD[0], f":{SECRET}@b"], {}, "server 2 of LOCATION is not a Redis URL"),
        *(([f"redis://:{SECRET}{mark}x@a"], {}, "percent-encode") for mark in "/?#["),
        *(([f"redis://{SECRET}:12{mark}x@a"], {}, "percent-encode") for mark in "/?#"),
    ],
)
def test_bad_settings_are_refused_without_showing_a_password(location, options, message):
    with pytest.raises(ImproperlyConfigured, match=message) as caught:
        _ = cache_on(location, DXHASH=options).client
    error = caught.value
    while error:
        assert SECRET not in repr(error)
        error = error.__cause__ or error.__context__


def test_the_package_does_not_import_django():
    run(sys.executable, "-c", "import dxhash, sys; assert not {'django', 'redis'} & set(sys.modules)")


def held_by(address):
    return set(Redis.from_url(f"redis://{address}").keys("*"))


@pytest.mark.parametrize("named", ["from the start", "by its present name"])
def test_a_server_moves_to_a_new_port_and_no_key_changes_its_node(pool, servers, named):
    old, *others = pool
    names = {address: f"redis-{n}" for n, address in enumerate(pool)} if named == "from the start" else {}
    name = names.get(old, old)
    cache = cache_on(urls(pool), DXHASH={"names": names, "weights": {name: 2}})
    cache.set_many(VALUES)
    cluster = Cluster({names.get(address, address): 1 for address in others} | {name: 2})
    before = [held_by(address) for address in pool]
    assert before[0] == {key.encode() for key in map(cache.make_key, VALUES) if cluster.lookup(key) == name} != set()

    # The new server loads the old one's file.
    Redis.from_url(f"redis://{old}").save()
    new = f"{servers('redis-server', 1)[0].address}/1"
    pool[old].kill()
    names.pop(old, None)
    options = {"names": names | {f"redis://{new}": name}, "weights": {name: 2, new: 2}}
    cache = cache_on(urls([*others, new]), DXHASH=options)
    assert cache.get_many(VALUES) == VALUES
    cache.set_many(VALUES)
    assert [held_by(address) for address in [new, *others]] == before


def test_a_weight_follows_its_name_when_another_server_has_that_address():
    a, b = "a:6379/0", "b:6379/0"
    client = cache_on(urls([a, b]), DXHASH={"names": {a: b, b: a}, "weights": {a: 4}}).client
    hosts = [client.get_server(key).connection_pool.connection_kwargs["host"] for key in VALUES]
    assert hosts == [{a: "b", b: "a"}[name] for name in Cluster({a: 4, b: 1}).lookup_many(VALUES)]


@pytest.mark.parametrize("key", ["{{app}}:{{user{}}}", '{{"filter": {{"on": true}}, "user": {}}}'])
def test_keys_with_one_first_tag_share_a_server_until_tags_are_off(pool, key):
    values = {key.format(number): number for number in range(300)}
    cache = cache_on(urls(pool))
    cache.set_many(values)
    assert sorted(len(held_by(address)) for address in pool) == [0, 0, 300]
    cache.clear()
    cache_on(urls(pool), DXHASH={"hash_tags": False}).set_many(values)
    assert all(len(held_by(address)) > 50 for address in pool)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_batch_is_one_round_trip_to_each_server(pool):
    cache, watchers = cache_on(urls(pool)), [Redis.from_url(url) for url in urls(pool)]

    def reads():
        return [watcher.info("stats")["total_reads_processed"] for watcher in watchers]

    def trips(call, *arguments):
        before = reads()
        result = call(*arguments)
        # Asking is a read too.
        return result, [now - then - 1 for then, now in zip(before, reads(), strict=True)]

    cache.get_many(VALUES)  # connects
    # Without a timeout a server's commands fit one packet, and so one read.
    assert trips(cache.set_many, VALUES, None) == (None, [1, 1, 1])
    assert trips(cache.get_many, VALUES) == (VALUES, [1, 1, 1])
    assert trips(cache.delete_many, VALUES) == (300, [1, 1, 1])
    assert trips(cache.set_many, VALUES, 0) == (None, [1, 1, 1])
    result, counts = trips(cache.set_many, {"key": 1}, 60)
    assert (result, sorted(counts)) == (None, [0, 0, 1])
    assert trips(cache.get_many, []) == ({}, [0, 0, 0])
    assert trips(cache.set_many, {}) == (None, [0, 0, 0])
    assert trips(cache.delete_many, []) == (0, [0, 0, 0])


CLIENTS = pytest.mark.parametrize("client", ["dxhash.django_redis.ShardClient", "django_redis.client.ShardClient"])


@CLIENTS
def test_batches_answer_as_the_stock_client_does(pool, client):
    cache = cache_on(urls(pool), CLIENT_CLASS=client)
    values = {f"key-{number}": [number] for number in range(20)} | {7: 0, "empty": "", "no": False}
    for timeout, least, most in [((), 240, 300), ((900.5,), 840, 901)]:
        assert cache.set_many(values, *timeout) is None
        assert all(least < cache.ttl(key) <= most for key in values)
    cache.set_many(values | {"none": None}, None)
    assert {cache.ttl(key) for key in values} == {None}
    assert list(cache.get_many(["absent", "none", *reversed(values), 7]).items()) == list(reversed(values.items()))
    assert cache.get("7") == 0

    later = dict.fromkeys(values, "later")
    for timeout in [0, -1, 0.0001]:
        cache.set_many(later, version=2)
        assert cache.get_many(values, version=2) == later
        cache.set_many(later, timeout, version=2)
        assert cache.get_many(values, version=2) == {}
    cache.set_many(later, version=2)
    assert cache.delete_many(iter([*values, 7, "absent"]), version=2) == len(values)
    assert (cache.get_many(values, version=2), cache.get_many(values)) == ({}, values)

    chosen = Redis.from_url(urls(pool)[0])
    for call in [cache.get_many, cache.delete_many]:
        with pytest.raises(NotImplementedError):
            call(values, client=chosen)
    with pytest.warns(UserWarning, match="should not specify client"):
        cache.set_many(values, version=3, client=chosen)
    assert len(chosen.keys(":3:*")) == len(values)


@CLIENTS
def test_batches_fail_as_the_stock_clients_do(pool, client):
    next(iter(pool.values())).kill()
    for call, ignored in [("get_many", {}), ("set_many", None), ("delete_many", None)]:
        assert getattr(cache_on(urls(pool), CLIENT_CLASS=client, IGNORE_EXCEPTIONS=True), call)(VALUES) == ignored
        with pytest.raises(ConnectionError):
            getattr(cache_on(urls(pool), CLIENT_CLASS=client), call)(VALUES)


class Negating(ShardClient):
    def set(self, key, value, *arguments, **options):
        return super().set(key, -value, *arguments, **options)

    def get(self, *arguments, **options):
        return -super().get(*arguments, **options)

    def delete(self, *arguments, **options):
        return -super().delete(*arguments, **options)


def test_batches_pass_through_the_calls_of_a_subclass(pool):
    cache = cache_on(urls(pool), CLIENT_CLASS=f"{__name__}.Negating")
    cache.set_many({"key": 1})
    assert (cache_on(urls(pool)).get("key"), cache.get_many(["key"])) == (-1, {"key": 1})
    assert cache.delete_many(["key"]) == -1
