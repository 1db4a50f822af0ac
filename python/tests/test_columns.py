"""Columns of real pandas, Polars, pyarrow and DuckDB."""

import datetime
import decimal
import subprocess
import sys
import tracemalloc
import uuid

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from dxhash import Cluster, DxHash, NoNodesError, _columns


def with_a_hole():
    """Its indexes are neither dense nor in the order of the names."""
    cluster = Cluster([f"n{i}" for i in range(200)], hash_tags=True)
    cluster.remove("n3")
    cluster.remove("n4")
    cluster.add("größer")
    return cluster


ROUTERS = [DxHash(1000), DxHash(1000, sequence="crc32c"), with_a_hole()]
each_router = pytest.mark.parametrize("router", ROUTERS, ids=["nested", "crc32c", "cluster"])
both_classes = pytest.mark.parametrize("router", ROUTERS[::2], ids=["DxHash", "Cluster"])

# More than a block of rows, and text on both sides of the 12 bytes that a view holds itself.
ROWS = 2500
TEXTS = [""] + [f"é{{{row % 700}}}" + "x" * (row % 14) for row in range(1, ROWS)]
BINARY = [text.encode() + b"\xff\0" for text in TEXTS]
UUIDS = [uuid.UUID(int=row * 0x9E3779B97F4A7C15F39CC0605CEDC835 % 2**128) for row in range(ROWS)]
INTEGER_TYPES = [f"{sign}int{bits}" for sign in ["", "u"] for bits in [8, 16, 32, 64]]


def integers(dtype="int64"):
    return np.random.default_rng(0).integers(-(2**63), 2**63, ROWS).astype(dtype).tolist()


def with_nulls(keys):
    return [None if row % 7 == 3 else key for row, key in enumerate(keys)]


def expected(router, keys):
    return [None if key is None else router.lookup(key) for key in keys]


def listed(series):
    return [None if pd.isna(node) else node for node in series.tolist()]


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(_columns, "PART", 2200)


ARROW = [
    *[(pa.type_for_alias(name), integers(name)) for name in INTEGER_TYPES],
    *[(kind, TEXTS) for kind in [pa.string(), pa.large_string(), pa.string_view()]],
    *[(kind, BINARY) for kind in [pa.binary(), pa.large_binary(), pa.binary_view()]],
    (pa.binary(16), [key.bytes for key in UUIDS]),
    (pa.binary(0), [b""] * ROWS),
    (pa.uuid(), UUIDS),
    (pa.dictionary(pa.int32(), pa.string()), TEXTS),
    (pa.dictionary(pa.int8(), pa.string()), TEXTS[:100] * 25),
    (pa.dictionary(pa.uint16(), pa.int64()), integers()),
]


@each_router
@pytest.mark.parametrize(("kind", "keys"), ARROW, ids=[str(kind) for kind, _ in ARROW])
def test_arrow_types_whole_sliced_and_chunked(router, kind, keys):
    assert router.lookup_many(pa.array(keys, kind)) == expected(router, keys)
    for values in [keys, with_nulls(keys)]:
        array, nodes = pa.array(values, kind), expected(router, values)
        chunked = pa.chunked_array([array[:5], array[5:5], array[5:2200], array[2200:]])
        for column, wanted in [(array, nodes), (array[11:-3], nodes[11:-3]), (array[:0], []), (chunked, nodes)]:
            answer = router.lookup_column(column)
            answer.validate(full=True)
            assert answer.to_pylist() == wanted
            assert answer.type == (pa.uint32() if isinstance(router, DxHash) else pa.dictionary(pa.int32(), pa.utf8()))


@both_classes
def test_nulls_of_every_form(router):
    assert router.lookup_column(pa.nulls(3)).to_pylist() == [None] * 3
    assert router.lookup_column(pl.Series([None, None])).to_list() == [None] * 2
    assert router.lookup_column(pa.chunked_array([], pa.string())).to_pylist() == []
    assert router.lookup_column(pa.array([None], pa.string()).dictionary_encode()).to_pylist() == [None]
    assert listed(router.lookup_column(pd.Series([None, None], dtype="category"))) == [None] * 2
    for indices in [[0, 1, None], [1]]:
        column = pa.DictionaryArray.from_arrays(indices, ["a", None])
        assert router.lookup_column(column).to_pylist() == expected(router, column.to_pylist())
    mixed = pd.Series([1, None, "a", np.nan, b"b", pd.NA, UUIDS[1], pd.NaT], dtype=object)
    assert listed(router.lookup_column(mixed)) == expected(router, [1, None, "a", None, b"b", None, UUIDS[1], None])


PANDAS = [
    (object, TEXTS),
    (object, UUIDS),
    (object, integers("uint64")),
    ("str", TEXTS),
    ("string[python]", TEXTS),
    ("string[pyarrow]", TEXTS),
    (pd.ArrowDtype(pa.binary()), BINARY),
    ("int32[pyarrow]", integers("int32")),
    ("category", TEXTS),
    ("category", TEXTS[:50] * 50),
    (pd.CategoricalDtype([-1, 5, 7]), [5, -1] * 1250),
    ("Int8", integers("int8")),
    ("Int64", integers()),
    ("UInt64", integers("uint64")),
]


@both_classes
@pytest.mark.parametrize(("dtype", "keys"), PANDAS, ids=[str(dtype) for dtype, _ in PANDAS])
def test_pandas(router, dtype, keys):
    whole = pd.Series(keys, dtype=dtype)
    for column in [whole, whole.array, pd.Index(whole)]:
        assert router.lookup_many(column) == expected(router, keys)
    for values in [keys, with_nulls(keys), []]:
        series = pd.Series(pd.array(values, dtype), range(9, 9 + len(values)), dtype, name="user")[::-1]
        answer = router.lookup_column(series)
        assert listed(answer) == expected(router, values[::-1])
        assert answer.index.equals(series.index) and answer.name == "user"
        if isinstance(router, Cluster):
            assert list(answer.cat.categories) == list(router)
        else:
            assert answer.dtype == ("UInt32" if None in values else "uint32")


@both_classes
def test_pandas_on_numpy_integers(router):
    series = pd.Series(integers("int16"), dtype="int16")
    assert router.lookup_column(series).tolist() == router.lookup_many(series) == expected(router, series.tolist())
    assert router.lookup_many(pd.RangeIndex(5)) == router.lookup_many(range(5))


POLARS = [
    (pl.String, TEXTS),
    (pl.Binary, BINARY),
    (pl.Int8, integers("int8")),
    (pl.UInt64, integers("uint64")),
    (pl.Categorical, TEXTS),
    (pl.Enum(TEXTS[:50]), TEXTS[:50] * 50),
]


@both_classes
@pytest.mark.parametrize(("dtype", "keys"), POLARS, ids=[str(dtype)[:11] for dtype, _ in POLARS])
def test_polars(router, dtype, keys):
    assert router.lookup_many(pl.Series(keys, dtype=dtype)) == expected(router, keys)
    for values in [keys, with_nulls(keys), []]:
        series = pl.Series("user", values, dtype)
        answer = router.lookup_column(pl.concat([series[3:], series[:3]], rechunk=False))
        assert answer.to_list() == expected(router, values[3:] + values[:3])
        assert (answer.name, answer.dtype) == ("user", pl.UInt32 if isinstance(router, DxHash) else pl.Categorical)


@both_classes
def test_a_duckdb_function(router):
    node_type = "UINTEGER" if isinstance(router, DxHash) else "VARCHAR"
    with duckdb.connect() as database:
        database.create_function("node", lambda keys: router.lookup_column(keys), ["VARCHAR"], node_type, type="arrow")
        keys = "SELECT CASE WHEN i % 7 > 0 THEN 'user:' || i END AS key FROM range(5000) AS numbers(i)"
        rows = database.sql(f"SELECT key, node(key) FROM ({keys})").fetchall()
    assert len(rows) == 5000 and [node for _, node in rows] == expected(router, [key for key, _ in rows])


@both_classes
@pytest.mark.parametrize(
    ("column", "named"),
    [
        (pa.array([1.0]), "Float64"),
        (pa.array([True]), "Boolean"),
        (pa.array([datetime.date(2020, 1, 1)]), "Date32"),
        (pa.array([decimal.Decimal(1)]), "Decimal128"),
        (pa.array([{"user": 1}]), "Struct"),
        (pa.array([[1]]), "List"),
        (pa.array([1.0]).dictionary_encode(), "Float64"),
        (pa.ExtensionArray.from_storage(pa.bool8(), pa.array([1], pa.int8())), "bool8"),
        (pa.array(pd.period_range("2020", periods=1).array), "period"),
        (pd.Series([1, None]), "float64.*Int64"),
        (pd.Series([True]), "bool"),
        (pd.Series([True], dtype="boolean"), "boolean"),
        (pd.Series(pd.to_datetime(["2020"])), "datetime64"),
        (pd.Series([1.5], dtype="category"), "float64"),
        (pd.Series([1.5], dtype="float64[pyarrow]"), "Float64"),
        (pd.Series(["a"] * 2300 + [1.5]), "position 2300.*float"),
        (pl.Series([1.0]), "Float64"),
        (pl.Series([datetime.date(2020, 1, 1)]), "Date32"),
        (pl.Series([{"user": 1}]), "Struct"),
        (pl.Series([object()], dtype=pl.Object), "Object"),
        (pd.DataFrame({"user": ["a"]}), "one column.*DataFrame|DataFrame.*one column"),
        (pl.DataFrame({"user": ["a"]}), "DataFrame"),
        (pa.table({"user": ["a"]}), "Table"),
        (pa.record_batch({"user": ["a"]}), "RecordBatch"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_what_holds_no_keys_is_named(router, column, named):
    for lookup in [router.lookup_column, router.lookup_many]:
        with pytest.raises(TypeError, match=named):
            lookup(column)


@both_classes
def test_other_batches_are_no_columns(router):
    for keys in [["a"], np.arange(3), "a"]:
        with pytest.raises(TypeError, match="use lookup_many"):
            router.lookup_column(keys)


@both_classes
@pytest.mark.parametrize(
    "make",
    [list, iter, pa.array, pl.Series, pd.Series, pd.Categorical, lambda keys: pd.Series(keys, dtype=object)],
)
def test_lookup_many_gives_the_position_of_a_null(router, make):
    with pytest.raises(TypeError, match="position 2400,"):
        router.lookup_many(make([*TEXTS[:2400], None, "last"]))


@both_classes
def test_lookup_many_takes_all_columns_that_iterate_as_keys(router):
    for column in [
        pl.Series([1, 2], dtype=pl.Int128),
        pl.Series([1, 2], dtype=pl.Object),
        pd.Series([1, 2], dtype="Sparse[int]"),
    ]:
        assert router.lookup_many(column) == router.lookup_many([1, 2])
    assert router.lookup_many(pd.Series([], dtype=float)) == router.lookup_many(pa.array([], pa.float32())) == []


def test_moves_takes_columns_but_no_table():
    here, there = Cluster(["a"]), Cluster(["b"])
    for column in [pa.array(["x"]), pd.Series(["x"]), pl.Series(["x"])]:
        assert [(str(key), old, new) for key, old, new in here.moves(there, column)] == [("x", "a", "b")]
    with pytest.raises(TypeError, match="one column"):
        here.moves(there, pd.DataFrame({"user": ["x"]}))


@pytest.mark.parametrize("empty", [DxHash(), Cluster()])
@pytest.mark.parametrize("make", [pa.array, pl.Series, pd.Series])
def test_no_nodes(empty, make):
    with pytest.raises(NoNodesError):
        empty.lookup_column(make(["a"]))
    assert len(empty.lookup_column(make(["a"])[:0])) == 0


@pytest.mark.parametrize("make", [pa.array, pl.Series, pd.Series])
def test_a_column_makes_no_object_per_key(make, monkeypatch):
    monkeypatch.undo()
    column = make(pa.array(np.arange(10**5)).cast(pa.string()), **({"dtype": "str"} if make is pd.Series else {}))
    ROUTERS[0].lookup_column(column[:1])
    tracemalloc.start()
    ROUTERS[0].lookup_column(column)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10 * len(column)


def test_nothing_is_imported_unasked_and_pyarrow_is_not_needed():
    script = """
import sys, dxhash
cluster = dxhash.Cluster(["a", "b", "c"])
cluster.lookup_many(iter(["x"]))
assert not {"numpy", "pandas", "polars", "pyarrow", "uuid"} & set(sys.modules)
sys.modules["pyarrow"] = None
import pandas, polars
for dtype, keys in [("str", ["x", None]), (object, ["x", None]), ("category", ["x", None]), ("Int64", [7, None])]:
    series = pandas.Series(keys, dtype=dtype)
    answer = cluster.lookup_column(series)
    assert answer[0] == cluster.lookup(keys[0]) == cluster.lookup_many(series[:1])[0] and pandas.isna(answer[1])

class Foreign:
    __arrow_c_stream__ = polars.Series(["x", None]).__arrow_c_stream__
answer = cluster.lookup_column(Foreign())
assert len(answer) == 2 and polars.Series(answer).to_list() == [cluster.lookup("x"), None]
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
