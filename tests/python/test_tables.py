import datetime as dt
import sys
from decimal import Decimal

import associon
import duckdb
import nanoarrow
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest

ROWS = [(1, 2.5, "a"), (2**40, -1, "Zoë has a name too long for a view")]
FRAME = pd.DataFrame(ROWS, columns=["n", "x", "s"])
NOON = dt.datetime(2024, 2, 29, 12, 0, 0, 250_000)


def stored(db, table, width=1):
    db.insert("t", table)
    return db.query(f"?- (t, {', '.join(f'x{n}' for n in range(width))}).")


@pytest.fixture(params=["with pyarrow", "without"])
def any_pyarrow(request, monkeypatch):
    if request.param == "without":
        monkeypatch.setitem(sys.modules, "pyarrow", None)


@pytest.mark.parametrize(
    "make",
    [
        lambda: iter(ROWS),
        lambda: FRAME.set_axis(["p", "q"]),
        lambda: FRAME.astype({"s": "category", "n": "Int64"}),
        lambda: FRAME.astype(object),
        lambda: FRAME.to_records(index=False),
        lambda: pl.DataFrame(ROWS, schema=["n", "x", "s"], orient="row"),
        lambda: pl.from_pandas(FRAME).cast({"s": pl.Categorical}),
        lambda: pa.concat_tables([pa.table(FRAME).slice(1), pa.table(FRAME).slice(0, 0), pa.table(FRAME).slice(0, 1)]),
        lambda: duckdb.from_df(FRAME),
    ],
)
def test_every_kind_of_table_goes_in_and_is_removed(db, make):
    db.insert("t", [(0, 0, 0)])
    assert stored(db, make(), 3).rows() == [(0, 0, 0), *ROWS]
    db.remove("t", make())
    assert db.query("?- (t, x0, x1, x2).").rows() == [(0, 0, 0)]


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", ">i4", "u4", "i8", "u8", "f2", "f4", "f8", "O"])
def test_numpy_arrays_of_any_type_and_stride(db, dtype):
    assert stored(db, np.arange(12).astype(dtype).reshape(3, 4)[::2, ::-2], 2).rows() == [(3, 1), (11, 9)]


@pytest.mark.parametrize(
    "value, kind, meaning",
    [
        (True, pa.bool_(), "true"),
        (-100, pa.int8(), -100),
        (200, pa.uint8(), 200),
        (3.0, pa.float64(), 3),
        (float("nan"), pa.float64(), ""),
        (Decimal("-1.10"), pa.decimal128(10, 2), -1.1),
        (Decimal(2**60 + 1), pa.decimal128(30, 2), 2**60 + 1),
        (Decimal("2.5"), pa.decimal32(4, 1), 2.5),
        ("42", pa.large_string(), "42"),
        ("a", pa.dictionary(pa.int8(), pa.string()), "a"),
        (dt.date(1969, 12, 31), pa.date32(), "1969-12-31"),
        (dt.date(1969, 12, 31), pa.date64(), "1969-12-31"),
        (NOON, pa.timestamp("ns"), "2024-02-29T12:00:00.25"),
        (dt.datetime(1969, 12, 31, 23, 59, 50), pa.timestamp("ms"), "1969-12-31T23:59:50"),
        (
            NOON.replace(tzinfo=dt.timezone(dt.timedelta(hours=1))),
            pa.timestamp("us", "+01:00"),
            "2024-02-29T11:00:00.25Z",
        ),
        (dt.time(1, 2, 30), pa.time32("s"), "01:02:30"),
        (dt.timedelta(seconds=90.5), pa.duration("ms"), 90.5),
        ([1, None, 3], pa.list_(pa.int64()), (1, None, 3)),
        ([["a"], []], pa.large_list(pa.list_view(pa.string())), (("a",), ())),
        ([1, 2], pa.list_(pa.int32(), 2), (1, 2)),
        ((1, "a"), pa.struct({"n": pa.int64(), "s": pa.string()}), (1, "a")),
        ({"k": 1, "none": None}, pa.map_(pa.string(), pa.int64()), frozenset({("k", 1)})),
    ],
)
def test_a_value_means_the_same_in_arrow_and_in_python(db, value, kind, meaning):
    db.insert("arrow", pa.table({"c": pa.array([None, None, value, None], kind)}).slice(1))
    db.insert("python", [(value,), (None,)])
    assert set(db.query("?- (arrow, x0).")) == set(db.query("?- (python, x0).")) == {(meaning,), ("",)}


def test_pandas_columns_of_objects_keep_their_kinds(db, any_pyarrow):
    values = [1, "1", (2, "b"), frozenset({3}), True, None, pd.NA, pd.Timestamp(NOON), np.int16(7)]
    result = stored(db, pd.Series(values))
    expected = [1, 7, "", "1", "2024-02-29T12:00:00.25", "true", (2, "b"), frozenset({3})]
    assert result.pandas()["x0"].tolist() == expected
    db.insert("copy", result)
    assert db.query("?- (copy, x0).").rows() == result.rows()


def test_what_pandas_keeps_beside_the_values(db):
    assert stored(db, pd.Series(pd.period_range("2024-01", periods=1, freq="M"))).rows() == [("2024-01",)]
    with pytest.warns(associon.Warning, match="reset_index"):
        db.insert("sums", FRAME.groupby("s").sum())


def test_nulls_of_numpy_are_the_empty_name(db):
    db.insert("t", np.array([NOON, "NaT"], "datetime64[ns]"))
    assert stored(db, np.ma.array([1, 2], mask=[False, True])).rows() == [(1,), ("",), ("2024-02-29T12:00:00.25",)]


def test_a_bad_column_is_named_and_nothing_is_stored(db):
    for column in ([b"a", b"b"], [1.0, float("inf")], pa.array([1, 2**63], pa.uint64())):
        with pytest.raises(associon.DataError, match=r'column 2 \("bad"\)'):
            db.insert("t", pa.table({"good": [1, 2], "bad": column}))

    def batches():
        yield pa.record_batch({"a": [1]})
        raise OSError("the source broke")

    with pytest.raises(associon.DataError, match="the source broke"):
        db.insert("t", pa.RecordBatchReader.from_batches(pa.schema({"a": pa.int64()}), batches()))
    assert not db.run(".relations")[0]


def test_columns_come_out_in_the_type_of_their_values(db):
    result = stored(db, [(1, 1, "", 1, 1, 0.5), (2, 2.5, "a", "", "1", 2**60 + 1)], 6)
    table = result.arrow()
    table.validate(full=True)
    assert [str(kind) for kind in table.schema.types] == ["int64", "double", "string", "int64", "string", "string"]
    expected = [(1, 1.0, "", 1, "1", "0.5"), (2, 2.5, "a", None, '"1"', str(2**60 + 1))]
    assert list(nanoarrow.Array(result).iter_tuples()) == result.polars().rows() == expected
    assert duckdb.sql("SELECT * FROM result").fetchall() == expected


def test_a_frame_comes_back(db, any_pyarrow):
    frame = pd.DataFrame({"x0": [1, 2], "x1": [0.5, None], "x2": pd.array([2**60 + 1, None], "Int64"), "x3": ["a", ""]})
    pd.testing.assert_frame_equal(stored(db, frame, 4).pandas(), frame)


def test_an_empty_result_keeps_its_columns(deps):
    result = deps.query("?- (uses, tls, ?what).")
    assert result.arrow().column_names == list(result.pandas()) == result.polars().columns == ["what"]
    assert len(result.pandas()) == result.arrow().num_rows == 0


def test_many_batches_of_parquet(db, tmp_path):
    numbers = np.arange(700_000)
    table = pa.table({"x0": numbers, "x1": pa.array((numbers % 1000).astype(str)), "x2": numbers - 2**31})
    pyarrow.parquet.write_table(table, tmp_path / "t.parquet", row_group_size=400_000)
    read = pyarrow.parquet.read_table(tmp_path / "t.parquet", read_dictionary=["x1"])
    assert stored(db, read, 3).arrow().equals(table)


def test_a_declared_relation_takes_columns_by_name(db, any_pyarrow):
    db.run("relation road(start, end).")
    db.insert("road", pd.DataFrame({"End": [2], "km": [9], "start": [1]}))
    db.insert("road", pd.DataFrame({"end": [(4,)], "start": [3]}))
    db.insert("road", np.array([[5, 6]]))
    with pytest.raises(associon.DataError, match="start"):
        db.insert("road", pd.DataFrame({"end": [8], "from": [7]}))
    assert db.query("?- (road, x0, x1).").rows() == [(1, 2), (3, (4,)), (5, 6)]
