import copy
import json
import pickle

import numpy as np
import pytest

import dxhash
from dxhash import DxHash


def test_life_cycle():
    dx = DxHash.from_weights(np.array([0, 1, 0, 0, 0, 0.25, 0, 0.5]), seed=2**64 - 1, layout="bytes", allocator="queue")
    assert (dx.seed, dx.sequence, dx.layout, dx.allocator) == (2**64 - 1, "nested", "bytes", "queue")
    assert (len(dx), list(dx), dx.capacity, dx.weight(5), dx.expected_search_length) == (
        3,
        [1, 5, 7],
        8,
        0.25,
        8 / 1.75,
    )
    assert dx.search_length("key") >= 1 and dx.memory_bytes > 0
    assert dx.shrink() == [(5, 0), (7, 2)]
    assert (dx.add(), dx.add(weight=0.1), dx.add(np.int64(20), 0.5), dx.capacity) == (3, 4, 20, 32)
    dx.scale()
    dx.remove(3)
    dx.set_weight(4, 0)
    assert (dx.capacity, dx.compact(), dx.capacity) == (64, [(20, 3)], 4)
    assert sorted(dx.replicas("key", 10**30)) == [0, 1, 2, 3]
    assert (
        repr(DxHash(3))
        == "<DxHash of 3 nodes, capacity=4, seed=0, sequence='nested', layout='bits', allocator='lowest'>"
    )


def test_in_is_false_for_anything_but_an_active_id():
    assert [node in DxHash(2) for node in [1, np.uint8(1), 2, -1, 2**32 + 1, "1", 1.5, None]] == [True, True] + [
        False
    ] * 6


def test_a_ranking_is_lazy_and_of_one_version():
    dx = DxHash(100)
    replicas, ranking = dx.replicas("key", 100), dx.ranking("key")
    assert [node for node in ranking if not dx.remove(node)] == replicas
    assert list(dx.ranking("key")) == []
    huge = DxHash(2**26)
    assert next(huge.ranking("key")) == huge.lookup("key")


def test_iteration_sees_one_version():
    dx = DxHash(200)
    for node in dx:
        dx.remove(node)
    assert len(dx) == 0


@pytest.mark.parametrize(
    "duplicate",
    [
        DxHash.copy,
        copy.copy,
        copy.deepcopy,
        lambda dx: pickle.loads(pickle.dumps(dx)),
        lambda dx: DxHash.from_bytes(bytearray(dx.to_bytes())),
    ],
)
def test_copies_are_equal_and_independent(duplicate):
    dx = DxHash(5, allocator="queue")
    dx.remove(1)
    other = duplicate(dx)
    assert other == dx and other.fingerprint() == dx.fingerprint()
    assert other.add() == 5
    assert other != dx != "a DxHash"
    with pytest.raises(TypeError):
        hash(dx)


@pytest.mark.parametrize(
    ("call", "error", "builtin", "words"),
    [
        (lambda dx: dx.remove(9), dxhash.UnknownNodeError, KeyError, "^ID 9"),
        (lambda dx: dx.set_weight(3, 0.5), dxhash.UnknownNodeError, KeyError, "ID 3"),
        (lambda dx: dx.remove(2**32), dxhash.InvalidValueError, ValueError, "4294967296"),
        (lambda dx: dx.add(-1), dxhash.InvalidValueError, ValueError, "-1"),
        (lambda dx: dx.add(1), dxhash.DuplicateNodeError, ValueError, "ID 1"),
        (lambda dx: dx.add(weight=0), dxhash.InvalidValueError, ValueError, "weight 0"),
        (lambda dx: dx.add(weight=float("nan")), dxhash.InvalidValueError, ValueError, "NaN"),
        (lambda dx: dx.add(weight=10**400), dxhash.InvalidValueError, ValueError, "float"),
        (lambda dx: dx.replicas(1, -1), dxhash.InvalidValueError, ValueError, "-1"),
        (lambda dx: dx.shrink(), dxhash.InvalidValueError, ValueError, "3 nodes"),
        (lambda _: DxHash(-1), dxhash.InvalidValueError, ValueError, "nodes"),
        (lambda _: DxHash(seed=-1), dxhash.InvalidValueError, ValueError, "seed"),
        (lambda _: DxHash(capacity=3), dxhash.InvalidValueError, ValueError, "power of two"),
        (lambda _: DxHash(layout="words"), dxhash.InvalidValueError, ValueError, "words"),
        (lambda _: DxHash.from_bytes(b"DXHS\x01\0\0\0junk"), dxhash.InvalidStateError, ValueError, "checksum"),
        (lambda _: DxHash().search_length(1), dxhash.NoNodesError, LookupError, "no node"),
    ],
)
def test_errors(call, error, builtin, words):
    dx = DxHash(3)
    with pytest.raises(error, match=words) as caught:
        call(dx)
    assert isinstance(caught.value, dxhash.DxHashError) and isinstance(caught.value, builtin)
    assert type(pickle.loads(pickle.dumps(caught.value))) is error
    assert dx == DxHash(3)


@pytest.mark.parametrize(
    "call",
    [
        lambda dx: dx.remove(1.0),
        lambda dx: dx.remove(True),
        lambda dx: dx.add(weight="1"),
        lambda dx: dx.add(weight=True),
        lambda dx: dx.add(weight=np.True_),
        lambda dx: dx.replicas(1, 2.0),
        lambda _: DxHash(["a"]),
        lambda _: DxHash(sequence=1),
        lambda _: DxHash.from_weights({0: 1.0}),
        lambda _: DxHash.from_bytes("text"),
    ],
)
def test_wrong_types(call):
    dx = DxHash(3)
    with pytest.raises(TypeError):
        call(dx)
    assert dx == DxHash(3)


@pytest.mark.parametrize("nodes", [["a", "b"], {"a": 1}, "a", [0.5, 1]])
def test_nodes_in_place_of_their_number_get_directions(nodes):
    with pytest.raises(TypeError, match=r"for named nodes use Cluster, and for weights DxHash\.from_weights"):
        DxHash(nodes)


@pytest.mark.parametrize("given", [{"weight": 2}, {"id": 9, "weight": -1}, {"weight": 0}])
def test_a_new_nodes_weight_is_refused_with_its_true_range(given):
    with pytest.raises(ValueError, match=r"a new node needs 1e-9 to 1$"):
        DxHash(4).add(**given)


def test_a_list_of_changes_survives_json():
    router, controller = DxHash(8), DxHash(8)
    controller.apply({100: 0.1, 3: 0, 1: 1})
    changes = router.diff(controller)
    assert changes == [(3, 0.0), (100, 0.1)]
    assert router.diff(router) == []
    router.apply(json.loads(json.dumps(changes)))
    assert router.fingerprint() == controller.fingerprint()
    router.apply(zip(np.array([3, 100]), np.array([1.0, 0.0]), strict=True))
    assert router.fingerprint() == DxHash(8).fingerprint()
    with pytest.raises(dxhash.InvalidValueError, match="send a snapshot"):
        router.diff(DxHash(8, seed=1))


@pytest.mark.parametrize(
    ("bad", "error", "words"),
    [
        (("3", 0), TypeError, "JSON turns"),
        ((3.0, 0), TypeError, "an ID"),
        ((True, 0), TypeError, "an ID"),
        ((3, "1"), TypeError, "a weight"),
        ((3, None), TypeError, "a weight"),
        ((3, 1, 1), TypeError, "pair"),
        ({3, 1}, TypeError, "pair"),
        (3, TypeError, "pair"),
        ((-1, 0), dxhash.InvalidValueError, "an ID"),
        ((2**30, 0), dxhash.InvalidValueError, "out of range"),
        ((3, 2), dxhash.InvalidValueError, "ID 3"),
        ((0, 0), dxhash.InvalidValueError, "each ID once"),
    ],
)
def test_one_bad_change_refuses_the_whole_list(bad, error, words):
    dx = DxHash(8)
    with pytest.raises(error, match=f"position 1 of the changes.*{words}"):
        dx.apply([(0, 0), bad])
    assert dx == DxHash(8)
