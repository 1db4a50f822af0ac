"""What pandas, Polars and pyarrow each need on the way in and out. The keys are routed in Rust.

A library is looked for in `sys.modules`, since a caller who has its objects has imported it.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sized
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._dxhash import _Version

# Whatever has to be converted is converted this many rows at a time, so that it takes constant memory.
PART = 1 << 18
NULL = -1


def lookup_column(column: Any, version: _Version) -> Any:
    if _is_of(column, "pandas", "Series"):
        return _pandas_series(column, version)
    if _is_of(column, "polars", "Series"):
        return _polars_series(column, version)
    if hasattr(type(column), "columns") or not (
        hasattr(column, "__arrow_c_array__") or hasattr(column, "__arrow_c_stream__")
    ):
        raise TypeError(
            "the column must be a pandas or Polars Series, or an Arrow array or stream, "
            f"not {type(column).__name__} (of a table, pass one column; for other keys, use lookup_many)"
        )
    answer = version.column(column)
    try:
        import pyarrow
    except ImportError:
        return answer
    return pyarrow.array(answer)


def lookup_many(column: Any, version: _Version) -> list[Any]:
    if _is_of(column, "pandas", "Series", "Index") and not _is_of(column, "pandas", "MultiIndex"):
        column = column.array
    of_pandas = _is_of(column, "pandas.api.extensions", "ExtensionArray")
    sliceable = of_pandas or _is_of(column, "polars", "Series") or _is_of(column, "pyarrow", "Array", "ChunkedArray")
    nodes: list[Any] = []
    found: list[Any] | None
    for start, part in _parts(column) if sliceable else [(0, column)]:
        try:
            found = version.nodes(_pandas_keys_without_nulls(part, start) if of_pandas else _readable(part), start)
        except (TypeError, ImportError):
            # Some types that cannot be read in place iterate as keys, such as Polars's Int128.
            found = _iterated(part, start, version)
            if found is None:
                raise
        if nodes:
            nodes += found
        else:
            nodes = found
    return nodes


def _iterated(part: Any, start: int, version: _Version) -> list[Any] | None:
    if isinstance(part, Sized):
        with suppress(TypeError):
            nodes = version.nodes(iter(part), start)  # type: ignore[call-overload]
            # A stream that was read in part would give only the rest.
            return nodes if len(nodes) == len(part) else None
    return None


def _is_of(value: object, module: str, *classes: str) -> bool:
    return isinstance(value, tuple(getattr(sys.modules.get(module), name, ()) for name in classes))


def _parts(column: Any) -> Iterator[tuple[int, Any]]:
    return ((start, column[start : start + PART]) for start in range(0, len(column), PART))


def _wrong_type(dtype: object, advice: str = "") -> TypeError:
    return TypeError(f"a column must hold integers, strings, binary or UUIDs, not {dtype}{advice}")


def _readable(column: Any) -> Any:
    # Polars exports the addresses of objects.
    if _is_of(column, "polars", "Series") and column.dtype == sys.modules["polars"].Object:
        raise _wrong_type(column.dtype)
    return column


def _polars_series(column: Any, version: _Version) -> Any:
    import polars

    names = version.names()
    if names is None:
        return polars.Series(version.column(_readable(column))).alias(column.name)
    categories = polars.Series(column.name, names, polars.Categorical)
    parts = _parts(column) if len(column) else [(0, column)]
    codes = (polars.Series(version.code_column(_readable(part), start)) for start, part in parts)
    return polars.concat([categories.gather(part) for part in codes], rechunk=False)


def _pandas_series(column: Any, version: _Version) -> Any:
    import numpy
    import pandas

    names = version.names()
    # pandas would copy codes of any type but the smallest.
    nodes = None if names is None else pandas.Categorical([], pandas.Index(names, dtype="str"))
    codes = numpy.empty(len(column), numpy.int32 if nodes is None else nodes.codes.dtype)
    _fill_codes(codes, column.array, version)
    if nodes is not None:
        answer = pandas.Categorical.from_codes(codes, dtype=nodes.dtype, validate=False)
    elif codes.min(initial=0) == NULL:
        answer = pandas.arrays.IntegerArray(codes.view(numpy.uint32), codes == NULL)
    else:
        answer = codes.view(numpy.uint32)
    return pandas.Series(answer, index=column.index, name=column.name, copy=False)


def _fill_codes(codes: Any, array: Any, version: _Version) -> None:
    import numpy
    import pandas

    if isinstance(array, pandas.Categorical) and 0 < len(array.categories) <= min(len(array), PART):
        # A null's code is -1, which finds the NULL at the end.
        table = numpy.full(len(array.categories) + 1, NULL, codes.dtype)
        _fill_codes(table[:-1], array.categories.array, version)
        for start, part in _parts(array.codes):
            codes[start : start + PART] = table[part]
        return
    for start, part in _parts(array) if len(array) else [(0, array)]:
        keys, nulls = _pandas_keys(part)
        place = codes[start : start + PART]
        place[:] = numpy.frombuffer(version.codes(keys, start), numpy.int32)
        if nulls is not None:
            place[nulls] = NULL


def _pandas_keys_without_nulls(array: Any, start: int) -> Any:
    keys, nulls = _pandas_keys(array)
    if nulls is not None and nulls.any():
        raise TypeError(f"at position {start + nulls.argmax()}, a key is null (lookup_column gives a null for it)")
    return keys


def _pandas_keys(array: Any) -> tuple[Any, Any]:
    """Keys that Rust can read, and a mask of those that only stand in for nulls. This needs no pyarrow."""
    import numpy
    import pandas

    if isinstance(array, pandas.arrays.ArrowExtensionArray):
        return array.__arrow_array__(), None
    nulls = numpy.asarray(array.isna())
    if isinstance(array, pandas.Categorical):
        if nulls.all():
            return numpy.zeros(len(array), numpy.uint8), nulls
        return _pandas_keys(array.categories.array.take(array.codes))[0], nulls
    if array.dtype.kind in "iu":
        return numpy.asarray(array.fillna(0) if nulls.any() else array), nulls
    if array.dtype.kind in "fcbmM":
        advice = " (integers with nulls need the dtype Int64)" if array.dtype.kind == "f" and nulls.any() else ""
        raise _wrong_type(array.dtype, advice)
    return numpy.where(nulls, 0, numpy.asarray(array, object)).tolist(), nulls
