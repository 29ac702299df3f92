"""Frames in and out: their values keep their meaning, and their columns their types."""

from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from math import isnan
from uuid import UUID
from zoneinfo import ZoneInfo

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import repairc

OSLO = ZoneInfo("Europe/Oslo")
EMP = {"id": [1, 1, 2], "dept": ["sales", "legal", None]}
TYPES = [
    (pa.int8(), [-128, 127]),
    (pa.uint64(), [0, 2**64 - 1]),
    (pa.int64(), [-(2**63), 2**53 + 1]),
    (pa.bool_(), [False, True]),
    (pa.float32(), [0.5, 3.25]),
    (pa.float64(), [0.1 + 0.2, float("inf")]),
    (pa.float64(), [5e-324, 1.7976931348623157e308]),
    (pa.decimal128(38, 10), [Decimal("-1.5"), Decimal("1234567890123456789012345678.0123456789")]),
    (pa.decimal256(60, 2), [Decimal("0.10"), Decimal(10**50)]),
    (pa.date32(), [date(1, 1, 1), date(2024, 2, 29)]),
    (pa.date64(), [date(1969, 12, 31), date(9999, 12, 31)]),
    (pa.time64("us"), [time(0), time(23, 59, 59, 120000)]),
    (pa.timestamp("ms"), [datetime(1960, 1, 1, 0, 0, 0, 5000), datetime(2024, 1, 1)]),
    (pa.timestamp("ns", "Europe/Oslo"), [datetime(2024, 1, 1, tzinfo=OSLO), datetime(2024, 7, 1, 12, tzinfo=OSLO)]),
    (pa.duration("ms"), [timedelta(milliseconds=-1), timedelta(days=400)]),
    (pa.string(), ["", "007"]),
    (pa.large_string(), ["12", "null"]),
    (pa.string_view(), ["2024-01-01", "a text that is too long to be held in the view\0"]),
    (pa.binary(), [b"", b"\x00\xff"]),
    (pa.uuid(), [UUID(int=1), UUID(int=2**127)]),
    (pa.dictionary(pa.int8(), pa.string()), ["a", "b"]),
]


@pytest.mark.parametrize(
    "make", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, lambda rows: duckdb.from_arrow(pa.table(rows))]
)
def test_each_library_gives_the_same_rows(make):
    data = repairc.load(tables={"emp": make(EMP)}, constraints="key emp(id).")
    assert data.answers("select * from emp").rows == [(2, None)]
    assert data.answers("select * from emp", possible=True).rows == [(1, "legal"), (1, "sales"), (2, None)]


@pytest.mark.parametrize(("kind", "values"), TYPES, ids=str)
@pytest.mark.parametrize(
    "query", ["select v from t", "ans(V) :- t(_, V).", "select v from t group by v having count(*) = 1"]
)
def test_a_type_comes_back(kind, values, query):
    stored = [value.bytes if isinstance(value, UUID) else value for value in values]
    # The slice starts within the buffers.
    table = pa.table({"id": [0, 1, 2, 3], "v": pa.array([None, None, *stored], kind)}).slice(1)
    data = repairc.load(tables={"t": table}, constraints="key t(id).")
    found = data.answers(query)
    assert found.rows == [(value,) for value in [None, *values]]
    assert [type(value) for (value,) in found.rows[1:]] == [type(value) for value in values]
    assert pa.table(found).schema[0].type == kind
    assert pa.table(data.fix().tables["t"]).equals(table)


def test_nanoseconds_tell_rows_apart_and_stay():
    table = pa.table({"at": pa.array([1, 2], pa.timestamp("ns"))})
    data = repairc.load(tables={"t": table}, constraints="key t(at).")
    assert data.check().consistent
    assert pa.table(data.fix().tables["t"]).equals(table)


def test_nan_is_missing_to_pandas_and_a_value_to_polars():
    rows = {"x": [float("nan"), float("nan"), 1.0], "y": [1, 2, 3]}
    assert repairc.load(tables={"t": pd.DataFrame(rows)}, constraints="unique t(x).").check().consistent
    data = repairc.load(tables={"t": pl.DataFrame(rows)}, constraints="unique t(x).")
    assert data.check().positions("t") == [0, 1]
    [(one,), (nan,)] = data.answers("select x from t").rows
    assert one == 1.0 and isnan(nan)
    assert pl.DataFrame(data.fix().tables["t"])["x"].is_nan().to_list() == [True, False]


def test_one_instant_in_two_zones_is_one_value():
    noon = datetime(2024, 7, 1, 12, tzinfo=timezone.utc)
    tables = {
        name: pa.table({"at": pa.array([noon], pa.timestamp("us", zone))})
        for name, zone in [("a", "Asia/Tokyo"), ("b", "+02:00")]
    }
    data = repairc.load(tables=tables, constraints="foreign key a(at) references b(at).")
    assert data.check().consistent
    assert [data.answers(f"select at from {name}").rows[0][0].hour for name in "ab"] == [21, 14]
    assert data.answers("select 1 from a where at = '2024-07-01 21:00+09'")
    for query in [
        "select 1 from a where at = '2024-07-01 21:00'",
        "select cast(at as date) from a",
        "select extract(hour from at) from a",
    ]:
        with pytest.raises(repairc.InputError):
            data.answers(query)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"size": pd.Categorical(["small", "large"], ["small", "medium", "large"], ordered=True)}),
        pl.DataFrame({"size": pl.Series(["small", "large"], dtype=pl.Enum(["small", "medium", "large"]))}),
    ],
    ids=["pandas", "polars"],
)
def test_ordered_categories_keep_their_order(frame):
    data = repairc.load(tables={"t": frame, "u": pa.table({"name": ["small"]})}, constraints="key t(size).")
    assert data.answers("select size from t where size > 'medium'").rows == [("large",)]
    assert data.answers("select size from t order by size").rows == [("small",), ("large",)]
    assert data.answers("select size from t join u on size = name where size like 's%'").rows == [("small",)]
    repaired = data.fix().tables["t"]
    back = repaired.to_pandas() if isinstance(frame, pd.DataFrame) else repaired.to_polars()
    assert back.equals(frame) and back["size"].dtype == frame["size"].dtype
    with pytest.warns(repairc.RepaircWarning, match="not by the order of its categories"):
        data.answers('ans(S) :- t(S), S > "medium".')


def test_a_frame_of_pandas_comes_back_with_its_types():
    frame = pd.DataFrame(
        {
            "id": pd.array([2**53 + 1, None], dtype="Int64"),
            "flag": pd.array([True, False], dtype="boolean"),
            "name": ["a", None],
            "kind": pd.Categorical(["y", "x"]),
            "at": pd.to_datetime(["2024-01-01", None]).tz_localize("Europe/Oslo"),
            "score": [0.5, None],
        }
    )
    pd.testing.assert_frame_equal(
        repairc.load(tables={"t": frame}, constraints="unique t(id).").fix().tables["t"].to_pandas(), frame
    )


def test_an_index_is_a_column_only_if_it_has_a_name():
    frame = pd.DataFrame(EMP, index=[7, 3, 5])
    assert repairc.load(tables={"emp": frame}).relations == {"emp": ["id", "dept"]}
    assert repairc.load(tables={"emp": frame.set_index("dept")}).relations == {"emp": ["id", "dept"]}


def test_a_violation_tells_its_rows_also_across_chunks_and_duplicates():
    ids = [*range(70_000), 5, 69_999, 69_999]
    table = pa.table({"id": ids, "v": [0] * 70_000 + [1, 0, 0]})
    check = repairc.load(tables={"t": pa.concat_tables([table[:3], table[3:]])}, constraints="key t(id).").check()
    assert [[row.position for row in violation.rows] for violation in check.violations] == [
        [5, 70_000],
        [69_999, 69_999],
    ]
    assert check.positions("t") == [5, 69_999, 70_000, 70_001, 70_002]
    assert sorted(pl.DataFrame(check)["position"]) == check.positions("t")


def test_several_frames_and_a_file_make_one_relation(folder):
    (folder / "emp.csv").write_text("id,dept\n2,\n3,lab\n")
    data = repairc.load(
        tables={"emp": [pl.DataFrame(EMP), pa.table({"dept": ["art"], "id": [3]}), "emp.csv"]},
        constraints="key emp(id).",
    )
    assert [data.check().positions(name) for name in ("emp[0]", "emp[1]")] == [[0, 1], [0]]
    assert sorted(id for id, _ in data.fix().tables["emp"]) == [1, 2, 3]


def test_repaired_tables_keep_order_and_copies_and_load_again():
    tables = {
        "dept": pl.DataFrame({"id": [1], "city": ["Oslo"]}),
        "emp": pl.DataFrame({"name": ["c", "a", "a", "b"], "dept": [9, 1, 1, 9]}),
    }
    rules = "key dept(id). foreign key emp(dept) references dept(id)."
    data = repairc.load(tables=tables, constraints=rules)
    fix = data.fix()
    assert fix.tables["emp"].to_polars().equals(tables["emp"])
    assert fix.tables["dept"].rows == [(1, "Oslo"), (9, None)]
    assert repairc.load(tables=fix.tables, constraints=rules).check().consistent
    assert data.verify(fix) and not data.verify(tables) and not data.verify({})


def test_a_column_of_numbers_and_texts_survives_the_way_back(folder):
    (folder / "t.csv").write_text("zip,n\n01234,1.5\n75001,2\n")
    data = repairc.load("t.csv", constraints="key t(zip).")
    table = data.fix().tables["t"]
    assert table.rows == [("01234", Decimal("1.5")), (75001, 2)]
    assert data.verify({"t": table})


def test_a_change_to_a_frame_does_not_reach_the_data():
    frame = pd.DataFrame({"id": [1, 2, 3], "zip": [7, 7, 7], "city": [5, 5, 6]})
    data = repairc.load(tables={"t": frame}, constraints="key t(id). fd t: zip -> city.")
    [change] = data.fix(cells=True).changes
    frame.loc[change.row.position, change.column] = change.new
    assert (change.old, frame["city"].tolist()) == (6, [5, 5, 5])
    assert not data.check().consistent
    assert data.verify({"t": frame}, cells=True)


def test_computed_columns_have_fitting_types():
    frame = pl.DataFrame({"k": [1, 1], "x": [0.5, 1.5], "d": [date(2024, 1, 31)] * 2})
    data = repairc.load(tables={"t": frame}, constraints="key t(k).")
    found = data.answers(
        "select k > 0, cast(d + interval '1' day as date), sum(x) as x, count(*) as n from t group by k, d"
    )
    assert found.rows == [(True, date(2024, 2, 1), 0.5, 1.5, 1, 1)]
    assert pl.DataFrame(found).dtypes == [pl.Boolean, pl.Date, pl.Float64, pl.Float64, pl.Int64, pl.Int64]
    assert pl.DataFrame(data.answers("select x, x from t")).schema == {"x": pl.Float64, "x_2": pl.Float64}
    assert duckdb.sql("select count(*) from found").fetchall() == [(1,)]


def test_two_results_of_one_duckdb_connection_are_both_read():
    connection = duckdb.connect()
    tables = {name: connection.sql("select range as id from range(300000)") for name in "ab"}
    assert repairc.load(tables=tables).answers("select count(*) from a join b using (id)").rows == [(300_000, 300_000)]


def test_what_cannot_be_read_is_refused_by_name():
    with pytest.raises(repairc.InputError, match="t, column `span`: its type .* is not read"):
        repairc.load(tables={"t": pa.table({"span": pa.array([(1, 2, 3)], pa.month_day_nano_interval())})})
    with pytest.raises(repairc.InputError, match="`id`"):
        repairc.load(tables={"t": pl.DataFrame({"id": pl.Series([UUID(int=1)], dtype=pl.Object)})})
    with pytest.raises(repairc.InputError, match="`rank`"):
        repairc.load(tables={"t": pd.DataFrame({"rank": pd.Categorical([3, 1], [3, 1], ordered=True)})})
    with pytest.raises(TypeError, match="'t' is a dict"):
        repairc.load(tables={"t": EMP})

    def batches():
        yield pa.record_batch(EMP)
        raise OSError("the source broke")

    with pytest.raises(repairc.InputError, match="the source broke"):
        repairc.load(tables={"t": pa.RecordBatchReader.from_batches(pa.table(EMP).schema, batches())})


def test_a_column_without_values_has_no_say_in_its_type():
    frames = [pd.DataFrame({"id": [1], "code": [float("nan")]}), pd.DataFrame({"id": [2, 3], "code": ["007", "7"]})]
    assert repairc.load(tables={"t": frames}).answers("select code from t where id > 1").rows == [("007",), ("7",)]
    nulls = pl.DataFrame({"id": [1], "note": [None]})
    assert repairc.load(tables={"t": nulls}).answers("select * from t").rows == [(1, None)]


def test_a_nested_column_is_carried_along():
    frame = pa.table({"id": [1, 1, 2], "tags": [["a"], ["b", "c"], None], "at": [{"x": 1}, {"x": 2}, {"x": None}]})
    fixed = pa.table(repairc.load(tables={"t": frame}, constraints="key t(id).").fix().tables["t"])
    assert fixed.schema == frame.schema
    assert len(fixed) == 2 and all(row in frame.to_pylist() for row in fixed.to_pylist())


def test_a_named_range_index_is_a_column():
    frame = pd.DataFrame({"email": ["a", "a", "b"]}, index=pd.RangeIndex(1, 4, name="id"))
    data = repairc.load(tables={"t": frame}, constraints="unique t(email).")
    assert data.count() == 2
    assert data.answers("select id from t").rows == [(3,)]


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(6),
        pd.RangeIndex(10, 22, 2, name="id"),
        pd.Index([9, 3, 7, 1, 5, 2]),
        pd.Index(list("fedcba"), name="code"),
        pd.MultiIndex.from_product([["b", "a"], [3, 2, 1]], names=["group", None]),
    ],
)
def test_a_mended_column_can_be_assigned_back(index):
    frame = pd.DataFrame({"n": range(6), "zip": [1] * 6, "city": ["Lyon"] * 3 + ["Lyom"] + ["Lyon"] * 2}, index=index)
    mended = repairc.load(tables={"t": frame}, constraints="fd t: zip -> city.").fix(cells=True).tables["t"].to_pandas()
    assert mended.index.equals(index) and mended.index.names == index.names
    frame["city"] = mended["city"]
    assert list(frame["city"]) == ["Lyon"] * 6


def test_the_rows_that_stay_keep_their_index():
    frame = pd.DataFrame({"pay": [5, -1, 7]}, index=[30, 20, 10])
    kept = repairc.load(tables={"t": frame}, constraints="t(pay: P) -> P > 0.").fix().tables["t"].to_pandas()
    assert kept["pay"].to_dict() == {30: 5, 10: 7}
