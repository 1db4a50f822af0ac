"""Producers that break the rules of Arrow's C data interface, and what is left after a call."""

import ctypes
import struct

import pyarrow as pa
import pytest

from dxhash import Cluster, DxHash, InvalidValueError

DX = DxHash(100)
CAPSULE_POINTER = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class Array(ctypes.Structure):
    _fields_ = (
        *[(name, ctypes.c_int64) for name in ["length", "null_count", "offset", "n_buffers", "n_children"]],
        ("buffers", ctypes.POINTER(ctypes.c_void_p)),
    )


class Exported:
    def __init__(self, capsules):
        self.capsules = capsules

    def __arrow_c_array__(self, requested_schema=None):
        return self.capsules


def damaged(array, missing_buffer=None, **fields):
    capsules = array.__arrow_c_array__()
    exported = Array.from_address(CAPSULE_POINTER(capsules[1], b"arrow_array"))
    for name, value in fields.items():
        setattr(exported, name, value)
    if missing_buffer is not None:
        exported.buffers[missing_buffer] = None
    return Exported(capsules)


def overwritten(array, buffer, layout, at, *values):
    """pyarrow checks an array as it is made, so this damages it afterwards."""
    data = struct.pack(layout, *values)
    ctypes.memmove(array.buffers()[buffer].address + at, data, len(data))
    return array


def texts(kind, first="a"):
    return pa.array([first, "a text of more than twelve bytes", "c"], kind)


@pytest.mark.parametrize(
    "make",
    [
        lambda: overwritten(texts(pa.string()), 1, "i", 4, 10**9),
        lambda: overwritten(texts(pa.string()), 1, "i", 8, 0),
        lambda: overwritten(texts(pa.string()), 1, "i", 0, -1),
        lambda: overwritten(texts(pa.string()), 1, "i", 12, -1),
        lambda: overwritten(texts(pa.large_string()), 1, "q", 8, 2**62),
        lambda: overwritten(texts(pa.string_view()), 1, "i", 16, -5),
        lambda: overwritten(texts(pa.string_view()), 1, "i", 16, 10**9),
        lambda: overwritten(texts(pa.string_view()), 1, "i", 24, 1),
        lambda: overwritten(texts(pa.string_view()), 1, "i", 28, 10**9),
        lambda: pa.DictionaryArray.from_arrays([0, 1], ["a"], safe=False),
        lambda: pa.DictionaryArray.from_arrays([-1], ["a", "b"], safe=False),
        lambda: damaged(pa.array([1]), length=-1),
        lambda: damaged(pa.array([1]), length=2**62),
        lambda: damaged(pa.array([1]), offset=-1),
        lambda: damaged(pa.array([1]), n_buffers=1),
        lambda: damaged(pa.array([1]), n_buffers=-1),
        lambda: damaged(pa.array([1]), buffers=None),
        lambda: damaged(pa.array([1]), null_count=1),
        lambda: damaged(pa.array([1]), missing_buffer=1),
        lambda: damaged(texts(pa.string()), missing_buffer=2),
        lambda: damaged(texts(pa.string_view()), n_buffers=2),
        lambda: Exported(pa.array([1]).__arrow_c_array__()[::-1]),
        lambda: Exported((None, None)),
    ],
)
def test_a_malformed_array_is_an_error(make):
    with pytest.raises(InvalidValueError, match="malformed"):
        DX.lookup_column(make())


def test_anything_may_lie_under_a_null():
    column = overwritten(texts(pa.string_view(), first=None), 1, "4i", 0, 10**9, 0, 77, -1)
    assert DX.lookup_column(column).to_pylist() == [None, *DX.lookup_many(column[1:].to_pylist())]


def test_the_count_of_nulls_may_be_unknown():
    for keys in [[1, None], [1, 2]]:
        assert DX.lookup_column(damaged(pa.array(keys), null_count=-1)) == DX.lookup_column(pa.array(keys))


def test_a_capsule_is_read_once():
    capsule = pa.chunked_array([[1]]).__arrow_c_stream__()
    stream = type("Stream", (), {"__arrow_c_stream__": lambda self: capsule})()
    for column in [stream, Exported(pa.array([1]).__arrow_c_array__())]:
        assert DX.lookup_column(column).to_pylist() == [DX.lookup(1)]
        with pytest.raises(InvalidValueError, match="released"):
            DX.lookup_column(column)


def test_a_stream_that_fails_gives_its_reason_and_no_answer():
    reason = ctypes.create_string_buffer(b"the disk is gone")
    fail = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_void_p)(lambda *_: 5)
    explain = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)(lambda _: ctypes.addressof(reason))
    capsule = pa.chunked_array([[1]]).__arrow_c_stream__()
    callbacks = (ctypes.c_void_p * 3).from_address(CAPSULE_POINTER(capsule, b"arrow_array_stream"))
    callbacks[1:] = [ctypes.cast(callback, ctypes.c_void_p) for callback in [fail, explain]]
    with pytest.raises(InvalidValueError, match="the disk is gone"):
        DX.lookup_column(type("Stream", (), {"__arrow_c_stream__": lambda self: capsule})())


def test_a_stream_of_very_many_chunks():
    chunks = [pa.array([key]) for key in range(5000)]
    assert DX.lookup_column(pa.chunked_array(chunks)).to_pylist() == DX.lookup_many(range(5000))


def test_the_keys_are_released_and_the_answer_outlives_its_cluster():
    before, cluster = pa.total_allocated_bytes(), Cluster(["a"])
    answer = cluster.lookup_column(pa.chunked_array([["x"], [None]]))
    cluster.lookup_column(pa.array(["x"]))
    for column in [pa.array([1.5]), pa.chunked_array([[1.5]])]:
        with pytest.raises(TypeError):
            cluster.lookup_column(column)
    del cluster, column
    assert pa.total_allocated_bytes() <= before
    assert answer.to_pylist() == ["a", None]
