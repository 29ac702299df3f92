"""Parquet files as PyArrow writes them give the values that it was given."""

from datetime import date, datetime, time, timezone
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import repairc

TYPES = [
    (pa.int8(), [-128, 127]),
    (pa.uint32(), [0, 2**32 - 1]),
    (pa.uint64(), [0, 2**64 - 1]),
    (pa.int64(), [-(2**63), 2**53 + 1]),
    (pa.bool_(), [False, True]),
    (pa.float32(), [0.5, 3.25]),
    (pa.float64(), [0.1 + 0.2, float("inf")]),
    (pa.decimal128(5, 2), [Decimal("-999.99"), Decimal("0.10")]),
    (pa.decimal128(18, 3), [Decimal("-1.5"), Decimal("999999999999999.999")]),
    (pa.decimal256(60, 2), [Decimal("0.10"), Decimal(10**50)]),
    (pa.date32(), [date(1, 1, 1), date(2024, 2, 29)]),
    (pa.time32("ms"), [time(0), time(23, 59, 59, 120000)]),
    (pa.timestamp("ms"), [datetime(1960, 1, 1, 0, 0, 0, 5000), datetime(2024, 1, 1)]),
    (pa.timestamp("us", "UTC"), [datetime(1, 1, 1, tzinfo=timezone.utc), datetime(2024, 7, 1, tzinfo=timezone.utc)]),
    (pa.string(), ["", "007"]),
    (pa.string(), ["2024-01-01", "a text that is too long to be held in a view\0"]),
    (pa.binary(), [b"", b"\x00\xff"]),
    (pa.binary(2), [b"ab", b"cd"]),
]
WAYS = [{}, {"use_dictionary": False}, {"store_decimal_as_integer": True, "row_group_size": 4}]


def values_in(path):
    return [value for _, value in repairc.load(path).answers("select * from t order by id").rows]


@pytest.mark.parametrize(("kind", "values"), TYPES, ids=str)
@pytest.mark.parametrize("way", WAYS, ids=str)
def test_each_type_is_read(kind, values, way, tmp_path):
    values = [None, *values] * 3
    pq.write_table(pa.table({"id": range(9), "v": pa.array(values, kind)}), tmp_path / "t.parquet", **way)
    assert values_in(tmp_path / "t.parquet") == values


def test_an_int96_keeps_far_years(tmp_path):
    values = [datetime(1, 1, 1), None, datetime(1969, 12, 31, 23, 59, 59, 999999), datetime(9999, 12, 31, 1, 2, 3, 4)]
    table = pa.table({"id": range(4), "v": pa.array(values, pa.timestamp("us"))})
    pq.write_table(table, tmp_path / "t.parquet", use_deprecated_int96_timestamps=True)
    assert values_in(tmp_path / "t.parquet") == values


def test_an_int96_keeps_nanoseconds(tmp_path):
    table = pa.table({"at": pa.array([1, 2], pa.timestamp("ns"))})
    pq.write_table(table, tmp_path / "t.parquet", use_deprecated_int96_timestamps=True)
    assert repairc.load(tmp_path / "t.parquet").answers("select count(distinct at) from t").rows == [(2, 2)]
