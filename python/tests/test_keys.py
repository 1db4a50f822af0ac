"""What counts as a key, and as a batch."""

import ctypes
import datetime
import enum
import ipaddress
import tracemalloc
import uuid
from array import array

import numpy as np
import pytest

from dxhash import Cluster, DxHash, InvalidValueError, NoNodesError

ROUTERS = [DxHash(1000), DxHash(1000, sequence="crc32c"), Cluster([f"n{i}" for i in range(200)])]
each_router = pytest.mark.parametrize("router", ROUTERS, ids=["nested", "crc32c", "cluster"])


class Color(enum.IntEnum):
    RED = 7


@each_router
@pytest.mark.parametrize(
    "alike",
    [
        [
            "é",
            np.str_("é"),
            "é".encode(),
            bytearray("é".encode()),
            memoryview("é".encode()),
            memoryview(b"\xc3-\xa9")[::2],
        ],
        [-1, 2**64 - 1, np.int8(-1), np.uint64(2**64 - 1)],
        [7, np.uint8(7), np.int64(7), Color.RED],
        [-(2**63), 2**63],
        ["00000000-0000-0000-0000-000000000007", uuid.UUID(int=7)],
        ["fedcba98-7654-3210-0123-456789abcdef", uuid.UUID("FEDCBA98765432100123456789ABCDEF")],
        [b"a\0", np.void(b"a\0")],
    ],
)
def test_forms_of_one_key(router, alike):
    assert len({tuple(router.replicas(key, 4)) for key in alike}) == 1
    assert router.lookup_many(alike) == [router.lookup(alike[0])] * len(alike)


@each_router
@pytest.mark.parametrize(
    "key",
    [
        1.0,
        True,
        None,
        np.float64(1),
        np.float32(1),
        np.True_,
        np.timedelta64(1),
        np.zeros(1, "i4,i4")[0],
        np.ma.masked,
        (1,),
        object(),
        memoryview(array("I", [1])),
    ],
)
def test_wrong_type_of_key(router, key):
    with pytest.raises(TypeError, match="a key must be"):
        router.lookup(key)
    for keys in [[1, key], ["a", key], iter([1, key])]:
        with pytest.raises(TypeError, match="at position 1, a key must be"):
            router.lookup_many(keys)


@pytest.mark.parametrize(
    ("key", "form"),
    [
        (("tenant", 7), "join the parts"),
        (ipaddress.ip_address("::1"), "str(address)"),
        (2**100, "str(number)"),
        (7.0, "int(key)"),
        (datetime.date(2020, 1, 1), "isoformat"),
        (enum.Enum("Size", "SMALL").SMALL, "key.name"),
    ],
)
def test_an_error_names_the_form_to_use(key, form):
    with pytest.raises((TypeError, InvalidValueError)) as caught:
        ROUTERS[0].lookup(key)
    assert form in str(caught.value)


@each_router
@pytest.mark.parametrize(
    ("key", "rule"),
    [(2**64, "2\\^64"), (-(2**63) - 1, "2\\^63"), (10**5000, "2\\^64"), ("\ud800", "surrogate")],
    ids=range(4),
)
def test_wrong_value_of_key(router, key, rule):
    with pytest.raises(InvalidValueError, match=rule):
        router.lookup(key)
    with pytest.raises(InvalidValueError, match=f"position 1.*{rule}"):
        router.lookup_many(["a", key])


@each_router
@pytest.mark.parametrize(
    "keys",
    [
        "ab",
        b"ab",
        bytearray(b"ab"),
        memoryview(b"ab"),
        np.bytes_(b"ab"),
        7,
        np.void(b"ab"),
        np.int64(7),
        np.datetime64(1, "s"),
        ctypes.create_string_buffer(b"ab"),
        None,
        np.zeros(0),
        np.ones(2, bool),
        np.ones((2, 2), int),
    ],
)
def test_not_a_batch(router, keys):
    with pytest.raises(TypeError):
        router.lookup_many(keys)


@each_router
def test_any_iterable_gives_a_list(router):
    expected = [router.lookup(key) for key in "abc"]
    for keys in [
        ("a", "b", "c"),
        iter("abc"),
        dict.fromkeys("abc"),
        np.array(["a", "b", "c"]),
        np.array([b"a", "b", "c"], object),
    ]:
        assert router.lookup_many(keys) == expected
    assert router.lookup_many([]) == []


@each_router
@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", ">i2", ">u4", ">i8"])
def test_numpy_arrays(router, dtype):
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, 5001).astype(dtype)
    unaligned = np.frombuffer(b"\0" + keys.tobytes(), dtype, offset=1)
    for view in [keys, keys[::3], keys[::-1], keys[:0], unaligned, np.broadcast_to(keys[:1], 60)]:
        answers = router.lookup_many(view)
        assert list(answers) == [router.lookup(key) for key in view.tolist()]
        assert isinstance(answers, list) if isinstance(router, Cluster) else answers.dtype == np.uint32


@pytest.mark.parametrize(
    "keys",
    [
        array("b", [-1, 2]),
        array("B", [1, 2]),
        array("Q", []),
        memoryview(array("i", [-1, 2, 3]))[::2],
        (ctypes.c_int16 * 2)(-1, 2),
    ],
)
def test_other_buffers(keys):
    answers = ROUTERS[0].lookup_many(keys)
    assert answers.typecode == "I"
    assert answers.tolist() == ROUTERS[0].lookup_many(list(keys))


@each_router
def test_raw_bytes_keep_their_trailing_zeros(router):
    keys = [uuid.UUID(int=key << 8).bytes for key in range(3000)]
    assert list(router.lookup_many(np.array(keys, "V16")[::-1])) == router.lookup_many(keys[::-1])


@each_router
@pytest.mark.parametrize("keys", [[1, 2], ["a", "b"], np.array([b"a", b"b"], "V1")])
def test_a_masked_key_is_an_error(router, keys):
    assert list(router.lookup_many(np.ma.array(keys, mask=[0, 0]))) == list(router.lookup_many(keys))
    with pytest.raises(TypeError, match="position 1,"):
        router.lookup_many(np.ma.array(keys, mask=[0, 1]))


def test_an_array_makes_no_object_per_key():
    keys = np.arange(10**6)
    tracemalloc.start()
    DxHash(10**6).lookup_many(keys)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 4.1e6


@pytest.mark.parametrize("empty", [DxHash(), Cluster(), Cluster({"drained": 0}, placement="slots")])
def test_no_nodes(empty):
    for call in [lambda: empty.lookup(1), lambda: empty.lookup_many([1]), lambda: empty.lookup_many(np.arange(9999))]:
        with pytest.raises(NoNodesError):
            call()
    assert empty.lookup_many([]) == empty.replicas(1, 3) == list(empty.lookup_many(np.arange(0))) == []
