"""The ways to describe nodes, and what must not pass for one."""

from collections import ChainMap
from types import MappingProxyType

import numpy as np
import pandas as pd
import polars as pl
import pytest

from dxhash import Changes, Cluster, DuplicateNodeError, DxHash, InvalidValueError, Node


class Settings:
    """A mapping as `dict()` knows one, which is no `Mapping`."""

    def __init__(self, **weights):
        self.weights = weights

    def keys(self):
        return self.weights.keys()

    def __iter__(self):
        return iter(self.weights)

    def __getitem__(self, name):
        return self.weights[name]


@pytest.mark.parametrize(
    "nodes",
    [
        [{"name": "a", "weight": 2}, "b"],
        (MappingProxyType({"weight": 2, "name": "a", "zone": None}), {"name": "b"}),
        {"a": {"name": "a", "weight": np.float32(2)}, "b": {}},
        ChainMap({"a": 2}, {"b": 1}),
        Settings(a=2, b=1),
        pd.Series({"a": 2, "b": 1}),
        pd.DataFrame({"name": ["a", "b"], "weight": [2, 1]}).to_dict("records"),
    ],
    ids=lambda nodes: type(nodes).__name__,
)
def test_forms_of_weighted_nodes(nodes):
    synced = Cluster(["c"])
    synced.sync(nodes)
    assert Cluster(nodes) == synced == Cluster({"a": 2, "b": 1})


def test_a_column_of_names_is_no_mapping():
    for names in [
        pd.Series(["a", "b"]),
        pd.Series(["a", "b"], ["x", "y"]),
        pl.Series(["a", "b"]),
        np.array(["a", "b"]),
    ]:
        assert Cluster(names) == Cluster(["a", "b"])


@pytest.mark.parametrize("placement", ["names", "slots"])
def test_sync_with_keep_changes_only_what_is_given(placement):
    cluster = Cluster({"a": {"weight": 0, "zone": "z", "address": "x"}, "b": {"zone": "z"}}, placement=placement)
    assert cluster.sync(["a", "b", "c"], keep=True) == Changes(["c"], [], [])
    assert (cluster.node("a"), cluster.node("c")) == (Node("a", 0, "z", "x", False), Node("c", 1, None, None, False))
    assert cluster.sync({"a": {"address": None}, "b": 3}, keep=True) == Changes([], ["c"], ["a", "b"])
    assert (cluster.node("a"), cluster.node("b")) == (Node("a", 0, "z", None, False), Node("b", 3, "z", None, False))
    cluster.sync(["a"])
    assert cluster.node("a") == Node("a", 1, None, None, False)


@pytest.mark.parametrize(
    ("nodes", "error", "words"),
    [
        ({"a": "2"}, TypeError, 'node "a": a weight'),
        ({"a": np.complex128(2 + 1j)}, TypeError, 'node "a": a weight'),
        ({"a": {"zone": 1}}, TypeError, 'node "a": a zone'),
        ({"a": {"name": "b"}}, InvalidValueError, "node \"a\".*'b'"),
        ([{"name": "a", "weight": None}], TypeError, 'node "a": a weight'),
        ([{"name": "a", "down": True}], InvalidValueError, 'node "a".*down'),
        (["a", {"weight": 2}], TypeError, "position 1.*'name'"),
        (["a", {"name": 7}], TypeError, "position 1.*int"),
        ([("a", 2)], TypeError, "position 0.*tuple"),
        (["a", {"name": "a"}], DuplicateNodeError, '"a"'),
        (pd.DataFrame({"name": ["a"], "weight": [2]}), TypeError, "DataFrame"),
        (pd.Series([1, 2]), TypeError, "position 0"),
        (pd.Series({"a": 1, "b": None}), InvalidValueError, '"b"'),
    ],
)
def test_an_error_says_which_node(nodes, error, words):
    cluster = Cluster(["z"])
    for call in [Cluster, cluster.sync, lambda nodes: cluster.sync(nodes, keep=True)]:
        with pytest.raises(error, match=words):
            call(nodes)
    assert cluster == Cluster(["z"])


def test_a_change_of_one_node_says_which():
    cluster = Cluster(["a"])
    for call in [cluster.add, cluster.set_weight, cluster.set_address]:
        with pytest.raises(TypeError, match='node "a"'):
            call("a", [])


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({1.0, 0.5}, "set"),
        (frozenset([1.0, 0.5]), "frozenset"),
        (pd.DataFrame([[0.5, 0.5]]), "DataFrame"),
        ([1, "1"], "ID 1"),
    ],
)
def test_weights_need_an_order_and_numbers(weights, words):
    with pytest.raises(TypeError, match=words):
        DxHash.from_weights(weights)


def test_weights_in_a_series_are_refused_if_its_index_and_its_order_disagree():
    shuffled, expected = pd.Series({1: 0.1, 0: 0.9}), DxHash.from_weights([0.9, 0.1])
    for series in [shuffled, pd.Series({0: 0.9, 5: 0.1})]:
        with pytest.raises(TypeError, match="reindex"):
            DxHash.from_weights(series)
    for series in [shuffled.reindex(range(2), fill_value=0), pd.Series({"b": 0.9, "a": 0.1})]:
        assert DxHash.from_weights(series) == expected
    assert DxHash.from_weights(pd.Series({1: 1, 0: 1})) == DxHash(2)
