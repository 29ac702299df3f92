"""What each engine must offer beside its dialect of SQL."""

from __future__ import annotations

import threading
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._tables import Table

if TYPE_CHECKING:
    from ._native import NamedTables, Query


def unused_name() -> str:
    return f"repairc_{uuid.uuid4().hex}"


class Adapter(ABC):
    """Runs our queries in a session. The extension module calls `running` and `interrupt`, from threads of its own."""

    dialect: str

    def __init__(self, session: Any) -> None:
        self.session = session

    @abstractmethod
    def table_names(self) -> list[str]:
        """The tables and views of the current schema."""

    @abstractmethod
    def columns(self, path: list[str]) -> list[tuple[str, str]]:
        """The name and the type of each column of the table whose name has these parts."""

    @abstractmethod
    def time_zone(self) -> str: ...

    @abstractmethod
    def add_view(self, name: str, frame: Any) -> None:
        """Gives a name to a frame of the engine, or to a `Table` of ours."""

    @abstractmethod
    def drop_view(self, name: str) -> None: ...

    @abstractmethod
    def result(self, sql: str) -> object:
        """Runs a query, and gives an object with the Arrow C stream of its rows."""

    @abstractmethod
    def renamed(self, frame: Any, columns: list[str]) -> Any: ...

    @abstractmethod
    def interrupt(self) -> None:
        """Stops the query that is running."""

    def snapshot(self) -> AbstractContextManager[object]:
        """Lasts for one question. Where the engine can, its queries all see the same rows."""
        return nullcontext()

    @contextmanager
    def running(self, sql: str, lists: NamedTables) -> Iterator[object]:
        added = []
        try:
            for name, table in lists:
                self.add_view(name, Table(table))
                added.append(name)
            yield self.result(sql)
        finally:
            for name in added:
                self.drop_view(name)

    def frame(self, query: Query) -> Any:
        """A frame that has not been computed. Its views stay, since other frames may be derived from it."""
        sql, lists, columns = query
        for name, table in lists:
            self.add_view(name, Table(table))
        return self.renamed(self.session.sql(sql), columns)


def _quoted(name: str, quote: str) -> str:
    return quote + name.replace(quote, 2 * quote) + quote


class DuckDb(Adapter):
    dialect = "duckdb"
    # A connection has one transaction and one open result, and several datasets may share it.
    _turn = threading.RLock()

    def __init__(self, session: Any) -> None:
        super().__init__(session)
        self._unneeded: list[str] = []

    def table_names(self) -> list[str]:
        sql = """select distinct table_name from information_schema.tables
            where table_catalog = 'temp' or (table_catalog = current_database() and table_schema = current_schema())"""
        return sorted(name for (name,) in self.session.sql(sql).fetchall())

    def columns(self, path: list[str]) -> list[tuple[str, str]]:
        name = ".".join(_quoted(part, '"') for part in path)
        table = self.session.sql(f"select * from {name}")
        return [(name, str(declared)) for name, declared in zip(table.columns, table.types, strict=True)]

    def time_zone(self) -> str:
        return str(self.session.sql("select current_setting('TimeZone')").fetchall()[0][0])

    def add_view(self, name: str, frame: Any) -> None:
        self.session.register(name, frame)

    def drop_view(self, name: str) -> None:
        # After a failure the transaction takes no statement, so the view is dropped when that has ended.
        self._unneeded.append(name)

    def result(self, sql: str) -> object:
        return self.session.sql(sql)

    def renamed(self, frame: Any, columns: list[str]) -> Any:
        names = [_quoted(name, '"') for name in columns]
        return frame.project(", ".join(f"#{position} as {name}" for position, name in enumerate(names, 1)))

    def interrupt(self) -> None:
        self.session.interrupt()

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        with self._turn:
            # A second `begin` would ruin a transaction of the caller's, which shows in two statements sharing a number.
            first, second = (self.session.sql("select txid_current()").fetchall() for _ in range(2))
            is_ours = first != second
            if is_ours:
                self.session.begin()
            try:
                yield
            except BaseException:
                if not is_ours:
                    self._unneeded.clear()
                raise
            finally:
                if is_ours:
                    self.session.rollback()
                while self._unneeded:
                    self.session.unregister(self._unneeded.pop())


class Spark(Adapter):
    """For a classic session and for Spark Connect."""

    dialect = "spark"

    def __init__(self, session: Any) -> None:
        super().__init__(session)
        self._tag = unused_name()
        self._turn = threading.RLock()
        if type(session).__module__.startswith("pyspark.sql.connect"):
            self._add_tag, self._remove_tag, self._cancel = session.addTag, session.removeTag, session.interruptTag
        else:
            # The tags of a classic session do not reach the jobs that collect rows as Arrow.
            context = session.sparkContext
            self._add_tag, self._remove_tag, self._cancel = (
                context.addJobTag,
                context.removeJobTag,
                context.cancelJobsWithTag,
            )

    def table_names(self) -> list[str]:
        return sorted({table.name for table in self.session.catalog.listTables()})

    def columns(self, path: list[str]) -> list[tuple[str, str]]:
        table = self.session.table(".".join(_quoted(part, "`") for part in path))
        return [(field.name, field.dataType.simpleString()) for field in table.schema.fields]

    def time_zone(self) -> str:
        return str(self.session.conf.get("spark.sql.session.timeZone"))

    def add_view(self, name: str, frame: Any) -> None:
        if isinstance(frame, Table):
            rows = frame.to_arrow()
            # Left to itself, Spark would read a timestamp without a zone as one in the session's.
            types = import_module("pyspark.sql.pandas.types").from_arrow_schema(rows.schema, prefer_timestamp_ntz=True)
            frame = self.session.createDataFrame(rows, types)
        frame.createOrReplaceTempView(name)

    def drop_view(self, name: str) -> None:
        self.session.catalog.dropTempView(name)

    def result(self, sql: str) -> object:
        self._add_tag(self._tag)
        try:
            return self.session.sql(sql).toArrow()
        finally:
            self._remove_tag(self._tag)

    def renamed(self, frame: Any, columns: list[str]) -> Any:
        return frame.toDF(*columns)

    def interrupt(self) -> None:
        self._cancel(self._tag)

    def snapshot(self) -> AbstractContextManager[object]:
        """Spark has none. Questions only take turns, so that stopping one stops no other."""
        return self._turn


def adapter_for(session: object) -> Adapter:
    for kind in type(session).__mro__:
        if kind.__name__ == "DuckDBPyConnection":
            return DuckDb(session)
        if kind.__name__ == "SparkSession":
            return Spark(session)
    raise TypeError(f"a {type(session).__name__} is neither a DuckDB connection nor a SparkSession")
