"""Loaded data, with a method for each command."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from . import _html, _native
from ._adapters import Adapter
from ._calls import call
from ._fix import Fix
from ._options import (
    Analyzing,
    Answering,
    Asking,
    Cells,
    Choice,
    Compiling,
    Fixing,
    General,
    Path,
    Solving,
    require_known,
)
from ._pandas import PandasLayout
from ._printed import Analysis, Explanation, Export, Report, Suggestions, Verdict
from ._repairs import Repairs
from ._rows import Row, RowTypes
from ._sources import sources
from ._tables import Answers, Comparison, Table
from ._values import spelled_list
from ._violations import Check

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Dataset:
    """Rows and constraints. `load` and `connect` give one, and several threads may ask it at once.

    Each method is the command of its name, with the flags as keyword arguments: `deletions_only=True`,
    `protect=["dept"]`, `timeout=10`. A query is SQL or rules. Without one, it is that of `load` or of the `.ic` files.
    """

    def __init__(
        self,
        native: _native.Data,
        general: Mapping[str, Any],
        pandas_layouts: Mapping[str, PandasLayout],
        adapter: Adapter | None = None,
    ) -> None:
        self._adapter = adapter
        self._native, self._general, self._pandas_layouts = native, general, pandas_layouts
        self._types = RowTypes(native.relations())

    @property
    def relations(self) -> dict[str, list[str]]:
        """The names of the columns of each relation."""
        return {name: list(columns) for name, columns in self._types.columns.items()}

    @property
    def unchecked(self) -> list[str]:
        """The constraints of a schema that cannot be honoured exactly."""
        return self._native.unchecked()

    def _general_in(self, options: Mapping[str, Any]) -> dict[str, Any]:
        return {**self._general, **{name: value for name, value in options.items() if name in General.__annotations__}}

    def _ask(self, command: str, known: type, options: Mapping[str, Any], **flags: Any) -> Any:
        require_known(options, known)
        attached = {
            "repaired": flags.pop("rows", None),
            "text": flags.pop("text", None),
            "lazy": flags.pop("lazy", False),
        }
        with self._adapter.snapshot() if self._adapter else nullcontext():
            return call(partial(self._native.ask, command, **attached), {**self._general, **options, **flags})

    def _solution(
        self, found: Any, options: Mapping[str, Any], limit: int | None, possible: bool, share: bool = False
    ) -> Answers | Repairs | int:
        if isinstance(found, str):
            # `int` refuses a text of more than some thousand digits, and `Decimal` does not.
            return int(Decimal(found))
        if isinstance(found, _native.Repairs):
            return Repairs(found, self._types, limit, self._general_in(options))
        return Answers(found, possible, share)

    def check(
        self,
        *,
        limit: int | None = None,
        strict: bool = False,
        baseline: Path | None = None,
        update_baseline: bool = False,
        **options: Unpack[General],
    ) -> Check:
        """Finds the violations, and lists at most `limit` of them. Those that the `baseline` knows fail nothing."""
        found = self._ask("check", General, options, limit=limit, baseline=baseline, update_baseline=update_baseline)
        return Check(found, self._types, limit, strict and not update_baseline)

    def answers(
        self,
        query: str | None = None,
        possible: bool = False,
        *,
        share: bool = False,
        compare: bool = False,
        **options: Unpack[Answering],
    ) -> Answers:
        """The answers that every repair gives or, if `possible`, that some does.

        `share` gives the possible ones, each with the exact fraction of the repairs that have it. `compare` gives what
        the method of that name does.
        """
        found = self._ask("solve", Answering, options, query=query, possible=possible, share=share, compare=compare)
        if not isinstance(found, tuple):
            raise TypeError("there is no query to answer")
        return (Comparison if compare else Answers)(found, possible or compare, share)

    def compare(self, query: str | None = None, **options: Unpack[Answering]) -> Answers:
        """Every line that a repair or the data as it is given has, with its status and each aggregate as given."""
        return self.answers(query, compare=True, **options)

    def answers_frame(self, query: str | None = None, possible: bool = False, **options: Unpack[Asking]) -> Any:
        """After `connect`, the answers as a frame of the engine, in no order.

        Only those that rest on a row in doubt are found now. The engine computes the others when the frame is used.
        """
        if self._adapter is None:
            raise TypeError("this needs a dataset from `connect`; `answers` gives a table that any library takes")
        return self._adapter.frame(self._ask("solve", Asking, options, query=query, possible=possible, lazy=True))

    def repairs(self, limit: int | None = None, *, full: bool = False, **options: Unpack[Choice]) -> Repairs:
        """A lazy iterator over all repairs, or the first `limit`. `full` adds the whole instance to each."""
        found = self._ask("solve", Choice, options, no_query=True, limit=limit, full=full)
        return Repairs(found, self._types, limit, self._general_in(options))

    def count(self, **options: Unpack[Choice]) -> int:
        """The exact number of repairs."""
        return int(Decimal(self._ask("solve", Choice, options, count=True)))

    def solve(
        self,
        query: str | None = None,
        *,
        possible: bool = False,
        share: bool = False,
        compare: bool = False,
        count: bool = False,
        limit: int | None = None,
        full: bool = False,
        **options: Unpack[Solving],
    ) -> Answers | Repairs | int:
        """Whichever of `answers`, `count` and `repairs` the arguments ask for."""
        flags = {"query": query, "possible": possible, "share": share, "count": count, "limit": limit, "full": full}
        found = self._ask("solve", Solving, options, compare=compare, **flags)
        return Comparison(found, possible=True) if compare else self._solution(found, options, limit, possible, share)

    def compile(self, query: str | None = None, *, output: Path | None = None, **options: Unpack[Compiling]) -> str:
        """The repair program, whose stable models are the repairs. It is also written to `output`."""
        return str(self._ask("compile", Compiling, options, query=query, output=output)["text"])

    def decode(
        self,
        models: str | bytes | os.PathLike[str],
        query: str | None = None,
        *,
        possible: bool = False,
        count: bool = False,
        limit: int | None = None,
        full: bool = False,
        **options: Unpack[Compiling],
    ) -> Answers | Repairs | int:
        """What `solve` gives, from what a solver printed for the program of `compile` with the same arguments.

        `models` is that text, or a `pathlib.Path` to it.
        """
        if isinstance(models, os.PathLike):
            with open(models, "rb") as file:
                text = (os.fspath(models), file.read())
        else:
            text = ("models", models.encode() if isinstance(models, str) else models)
        flags = {"query": query, "possible": possible, "count": count, "limit": limit, "full": full}
        return self._solution(
            self._ask("decode", Compiling, options, models="-", text=text, **flags), options, limit, possible
        )

    def analyze(self, query: str | None = None, **options: Unpack[Analyzing]) -> Analysis:
        """Classifies the constraints, by their graphs and head cycles, and says how hard the query is under keys."""
        return Analysis(self._ask("analyze", Analyzing, options, query=query))

    def explain(
        self,
        query: str | None = None,
        answer: str | Iterable[object] | None = None,
        *,
        row: str | Row | None = None,
        limit: int | None = None,
        **options: Unpack[Answering],
    ) -> Explanation:
        """Why an `answer` to the query, or a `row`, is in all repairs, in some, or in none.

        The answer is a tuple of values, or a text as on the command line. Without either, it gives the `limit`
        weightiest conflicts that leave the result in doubt: 20 by default, and all for 0.
        """
        written = None if answer is None else spelled_list(answer)
        return Explanation(self._ask("explain", Answering, options, query=query, answer=written, row=row, limit=limit))

    def fix(
        self,
        *,
        sql: Path | None = None,
        dialect: Literal["sqlite", "postgres", "mysql"] | None = None,
        allow_triggers: bool = False,
        out: Path | None = None,
        **options: Unpack[Fixing],
    ) -> Fix:
        """One repair, of whole rows or with `cells=True` of cells. `sql` and `out` write a script and a copy."""
        native = self._ask("fix", Fixing, options, sql=sql, dialect=dialect, allow_triggers=allow_triggers, out=out)
        general = self._general_in(options)
        return Fix(native, self._types, partial(self._repaired_table, native, general), general)

    def _repaired_table(self, fix: _native.Fix, options: Mapping[str, Any], position: int) -> Any:
        query = call(partial(fix.lazy_table, position), options)
        if query and self._adapter:
            return self._adapter.frame(query)
        name = list(self._types.columns)[position]
        native = call(partial(fix.table, position), options)
        return Table(native, self._pandas_layouts.get(name.lower()), partial(fix.positions, position))

    def verify(
        self,
        repaired: Fix | Mapping[str, Any] | Path | Iterable[Path],
        *,
        changes: Path | None = None,
        **options: Unpack[Cells],
    ) -> Verdict:
        """Whether these tables or files are a repair of the data. A relation that they lack is empty.

        The files of the data are read again. With `cells=True`, a list of `changes` tells which row is which. A `Fix`
        and a copy bring their own.
        """
        listed = ("changes", repaired._change_list().encode()) if isinstance(repaired, Fix) else None
        given = repaired.tables if isinstance(repaired, Fix) else repaired
        paths = [] if isinstance(given, Mapping) else [given] if isinstance(given, str | os.PathLike) else given
        rows = sources(paths, given if isinstance(given, Mapping) else {}, None, self._general_in(options))
        return Verdict(self._ask("verify", Cells, options, repaired="-", rows=rows, changes=changes, text=listed))

    def suggest(self, *, output: Path | None = None, **options: Unpack[General]) -> Suggestions:
        """The constraints that the data nearly satisfies. They are also written to `output`."""
        return Suggestions(self._ask("suggest", General, options, output=output))

    def export(
        self,
        to: Literal["sqlite", "postgres", "mysql", "dbt"],
        *,
        suggested: bool = False,
        output: Path | None = None,
        **options: Unpack[General],
    ) -> Export:
        """The constraints as statements for a database, or as dbt's YAML. They are also written to `output`."""
        return Export(self._ask("export", General, options, to=to, suggested=suggested, output=output))

    def report(self, query: str | None = None, *, output: Path | None = None, **options: Unpack[Answering]) -> Report:
        """One web page with the violations, a repair and the answers. It is also written to `output`."""
        return Report(self._ask("report", Answering, options, query=query, output=output or "-")["text"])

    def __repr__(self) -> str:
        return f"<Dataset: {', '.join(self.relations)}>"

    def _repr_html_(self) -> str:
        rows = [(name, ", ".join(columns)) for name, columns in self.relations.items()]
        return _html.table(_html.counted(len(rows), "relation"), ["relation", "columns"], rows, len(rows))
