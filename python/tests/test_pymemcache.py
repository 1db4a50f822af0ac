"""The hasher by itself. tests/adapters/test_memcached.py runs it against real servers."""

import json
from functools import partial
from pathlib import Path

import pytest
from pymemcache import HashClient

from dxhash import Cluster, DuplicateNodeError, InvalidValueError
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


@pytest.mark.parametrize("call", [Hasher.add_node, Hasher.remove_node])
def test_a_server_is_given_as_text(call):
    with pytest.raises(TypeError, match="must be a str, not tuple"):
        call(Hasher(), ("a", 1))


def test_it_routes_as_a_cluster_with_its_weights_does():
    hasher = Hasher(weights={"a:1": 4, "absent:1": 9}, seed=7, hash_tags=True)
    hasher.add_node("b:1")
    hasher.add_node("a:1")
    keys = [f"x{{{key}}}" for key in range(500)]
    with pytest.warns(RuntimeWarning, match=r"given for \['absent:1'\]; the servers are \['a:1', 'b:1'\]") as caught:
        nodes = list(map(hasher.get_node, keys))
    assert nodes == Cluster({"a:1": 4, "b:1": 1}, seed=7, hash_tags=True).lookup_many(keys)
    assert len(caught) == 1


KEYS = [f"key-{number}" for number in range(300)]
SPELLINGS = {
    "m2:11211": ["m2", "m2:11211", "m2:011211", ("m2", 11211)],
    "m2:7": ["m2:7", ("m2", 7)],
    "::1:11211": ["[::1]", "[::1]:11211", "::1:11211", ("::1", 11211)],
    "/run/m2.sock": ["/run/m2.sock", "unix:/run/m2.sock"],
    "m2.sock": ["unix:m2.sock"],
}


def routes(client):
    """The client connects to nothing before its first command."""
    return list(map(client.hasher.get_node, KEYS))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SPELLINGS)
def test_any_spelling_of_a_server_takes_any_spelling_of_its_weight(name):
    expected = Cluster({"m1:11211": 1, name: 4}).lookup_many(KEYS)
    for server in SPELLINGS[name]:
        for weighted in SPELLINGS[name]:
            assert routes(HashClient(["m1", server], hasher=partial(Hasher, weights={weighted: 4}))) == expected


@pytest.mark.filterwarnings("error")
def test_a_server_that_is_added_later_keeps_its_name_and_takes_its_weight():
    client = HashClient(["m1"], hasher=partial(Hasher, weights={"m2:11211": 4}))
    client.add_server("m2")
    assert routes(client) == Cluster({"m1:11211": 1, "m2": 4}).lookup_many(KEYS)


def test_of_two_weights_the_clients_own_spelling_wins_and_the_other_is_reported():
    client = HashClient(["m1", "m2"], hasher=partial(Hasher, weights={"m2": 9, "m2:11211": 4, "m1:7": 3}))
    with pytest.warns(RuntimeWarning, match=r"given for \['m1:7', 'm2'\]"):
        assert routes(client) == Cluster({"m1:11211": 1, "m2:11211": 4}).lookup_many(KEYS)


@pytest.mark.parametrize(
    ("weights", "error"),
    [
        ({"m": float("nan")}, InvalidValueError),
        ({"m": -1}, InvalidValueError),
        ({"m": "2"}, TypeError),
        ({7: 2}, TypeError),
    ],
)
def test_a_bad_weight_fails_at_once(weights, error):
    with pytest.raises(error):
        Hasher(weights=weights)


@pytest.mark.filterwarnings("error")
def test_weights_are_not_judged_before_there_is_a_server():
    assert Hasher(weights={"m2": 4}).get_node("key") is None


def routes_with(servers, **options):
    return routes(HashClient(servers, hasher=partial(Hasher, **options)))


def routes_of(weights, **addresses):
    return [addresses.get(name, name) for name in Cluster(weights).lookup_many(KEYS)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("address", SPELLINGS)
def test_any_spelling_takes_a_name_and_a_weight_is_given_by_either(address):
    expected = routes_of({"m1:11211": 1, "big": 4}, big=address)
    spellings = SPELLINGS[address]
    for named in spellings:
        for weights in [{"big": 4}, {spellings[0]: 4}, {"big": 4, spellings[-1]: 4.0}]:
            assert routes_with(["m1", spellings[0]], names={named: "big"}, weights=weights) == expected


@pytest.mark.filterwarnings("error")
def test_a_weight_follows_its_name_when_another_server_has_that_address():
    found = routes_with(["a:1", "b:1"], names={"a:1": "b:1", "b:1": "a:1"}, weights={"a:1": 4})
    assert found == routes_of({"a:1": 4, "b:1": 1}, **{"a:1": "b:1", "b:1": "a:1"})


def test_unused_names_are_reported_once_and_without_a_password():
    with pytest.warns(RuntimeWarning) as caught:
        found = routes_with(["a:1"], names={"u:secret@b": "big"}, weights={"unix://:se/cret@/c": 2})
    assert set(found) == {"a:1"}
    assert [str(warning.message) for warning in caught] == [
        "dxhash: no server takes the names given for ['b'], or the weights given for ['/c']; the servers are ['a:1']"
    ]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"names": {"a": "x", "u:secret@b": "x"}}, DuplicateNodeError, "a and b are given one name"),
        ({"names": {"a": "x", ("a", 11211): "y"}}, InvalidValueError, "two names are given for a:11211"),
        ({"names": {"a": "x"}, "weights": {"x": 2, "a:11211": 3}}, InvalidValueError, "given for a differ"),
        ({"names": {"a": ""}}, InvalidValueError, "name of a must be 1 to"),
        ({"names": {"a": "\ud800"}}, InvalidValueError, "name of a must be 1 to"),
        ({"names": {"a": 1}}, TypeError, "name of a must be a str"),
        ({"names": {1: "a"}}, TypeError, "a server must be"),
        ({"names": ["ab"]}, TypeError, "must be a dict"),
    ],
)
def test_bad_names_fail_at_once(options, error, message):
    with pytest.raises(error, match=message):
        Hasher(**options)


def test_a_name_has_one_server_at_a_time():
    hasher = Hasher(names={"new:1": "old:1"})
    hasher.add_node("old:1")
    with pytest.raises(DuplicateNodeError, match="old:1 and new:1 would have one name"):
        hasher.add_node("new:1")
    hasher.remove_node("new:1")
    assert hasher.get_node("key") == "old:1"
    hasher.remove_node("old:1")
    hasher.add_node("new:1")
    with pytest.warns(RuntimeWarning, match="not taken back"):
        hasher.add_node("old:1")
    hasher.remove_node("old:1")
    assert hasher.get_node("key") == "new:1"


SHARED = json.loads((Path(__file__).parents[2] / "tests/data/server-spellings.json").read_text())["servers"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("server", "spelling"), [(server, each) for server in SHARED for each in SHARED[server]])
def test_the_spellings_that_node_takes_too(server, spelling):
    found = routes_with(["m1:1", server], names={spelling: "big"}, weights={spelling: 4})
    assert [node == "m1:1" for node in found] == [n == "m1:1" for n in Cluster({"m1:1": 1, "big": 4}).lookup_many(KEYS)]


@pytest.mark.parametrize("other", ["user:pw@m2:1", "memcache://m2:1"])
def test_a_table_with_a_second_spelling_keeps_its_keys(other):
    expected = routes_with(["m1:1", "m2:1"], names={"m2:1": "big"}, weights={"m2:1": 4})
    with pytest.warns(RuntimeWarning, match="no server takes the names"):
        found = routes_with(["m1:1", "m2:1"], names={other: "x", "m2:1": "big"}, weights={other: 9, "m2:1": 4})
    assert found == expected
