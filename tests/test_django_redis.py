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

# django-redis gives this warning for its own calls.
pytestmark = pytest.mark.filterwarnings("ignore:.* on sharded client should not specify client")
VALUES = {f"key-{number}": number for number in range(300)}
SECRET = "hunter2"

if not settings.configured:
    settings.configure()


def cache_on(location, **options):
    """It connects to nothing before its first command."""
    options["CLIENT_CLASS"] = "dxhash.django_redis.ShardClient"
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
