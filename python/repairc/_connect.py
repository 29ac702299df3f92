"""Leaves the rows in DuckDB or Spark."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from . import _native
from ._adapters import Adapter, adapter_for, unused_name
from ._calls import call
from ._dataset import Dataset
from ._options import General, Path, Reading, require_known
from ._sources import Constraints, sources

if TYPE_CHECKING:
    from typing_extensions import Unpack

UTC_NAMES = ("UTC", "Etc/UTC", "GMT", "Etc/GMT", "Z", "+00:00")


def _paths(adapter: Adapter, tables: Mapping[str, Any] | Iterable[str] | None) -> dict[str, list[str]]:
    """For each relation, the parts of its name in the session."""
    if tables is None:
        return {name: [name] for name in adapter.table_names() if not name.startswith("repairc_")}
    if not isinstance(tables, Mapping):
        tables = {name.split(".")[-1]: name for name in ([tables] if isinstance(tables, str) else tables)}
    paths = {}
    for relation, table in tables.items():
        if isinstance(table, str):
            paths[relation] = table.split(".")
        elif isinstance(table, tuple):
            paths[relation] = list(table)
        else:
            paths[relation] = [unused_name()]
            adapter.add_view(paths[relation][0], table)
    return paths


def connect(
    session: Any,
    *inputs: Path,
    tables: Mapping[str, Any] | Iterable[str] | None = None,
    constraints: Constraints = None,
    query: str | None = None,
    **options: Unpack[Reading],
) -> Dataset:
    """As `load`, for rows that stay in a DuckDB connection or a `SparkSession`. Each question reads them afresh.

    The relations are the tables and views of the current schema, or else `tables`: a list of names such as
    `"sales.orders"`, or a mapping from a relation to such a name, to a tuple of its parts, or to a frame of the engine.
    `inputs` are further files, such as dbt's.
    """
    require_known(options, Reading)
    general = {name: value for name, value in options.items() if name in General.__annotations__}
    adapter = adapter_for(session)
    described = [(relation, path, adapter.columns(path)) for relation, path in _paths(adapter, tables).items()]
    if not described:
        raise TypeError("the session has no table in its current schema; name some in `tables`")
    lent = _native.Session(adapter.dialect, adapter, described, adapter.time_zone() not in UTC_NAMES)
    load = partial(_native.Data, sources(inputs, {}, constraints, general), lent)
    with adapter.snapshot():
        return Dataset(call(load, {"engine": "database", **options, "query": query}), general, {}, adapter)
