"""The result of `check`."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from . import _html
from ._rows import Row, RowTypes
from ._tables import Table

if TYPE_CHECKING:
    from . import _native


class _Violation(NamedTuple):
    constraint: str
    rows: list[Row]


class Violation(_Violation):
    """Rows that break a constraint together. For a key, they are all that share its value.

    `severity` is `error`, `warn` or `tolerated`. `is_new` is false if a baseline knows it.
    """

    severity = "error"
    is_new = True


class BaselineCounts(NamedTuple):
    """How many violations a baseline does not know, how many it knows, and how many of its own are gone."""

    new: int
    known: int
    mended: int


class ConstraintCount(NamedTuple):
    """How often a constraint is broken, and by how many different rows."""

    constraint: str
    violations: int
    rows: int


class Check:
    """What is wrong with the data. As a table, it has a line for each row of each violation.

    `consistent` is None if nothing is broken but some constraints are `unchecked`. `complete` is false then too, and
    where `limit` has cut the list of violations. The counts are always of all. `bool` says whether the command would
    exit with 0. Warnings break neither that nor `consistent`. `baseline` has the counts against one, if one was given.
    """

    def __init__(self, native: _native.Violations, types: RowTypes, limit: int | None, strict: bool) -> None:
        unchecked = native.unchecked()
        self._native, self._types = native, types
        self.constraints = [ConstraintCount(*count) for count in native.counts()]
        self._total = sum(count.violations for count in self.constraints)
        self._limit = min(limit or self._total, self._total)
        self.rows_checked = native.rows_checked()
        self.unchecked = unchecked
        self.consistent = False if not native.is_consistent() else None if unchecked else True
        counts = native.baseline_counts()
        self.baseline = BaselineCounts(*counts) if counts else None
        self.complete = self._limit == self._total and not unchecked
        self._passes = native.passes() and (not strict or native.has_constraints() and not unchecked)

    def __bool__(self) -> bool:
        return self._passes

    @cached_property
    def rows_in_violation(self) -> int:
        """The number of different rows in some violation."""
        return self._native.rows_in_violation()

    @cached_property
    def violations(self) -> list[Violation]:
        """By constraint, and then by their rows. Those that a baseline knows come last."""
        violations = []
        for constraint, rows, severity, is_new in self._native.listed(self._limit):
            violation = Violation(constraint, [self._types.row(*row) for row in rows])
            violation.severity, violation.is_new = severity, is_new
            violations.append(violation)
        return violations

    def to_junit(self) -> str:
        """JUnit's XML, with a test for each constraint."""
        return self._native.junit(self._limit)

    def to_sarif(self) -> str:
        """SARIF 2.1.0, with a result for each violation that no baseline knows."""
        return self._native.sarif(self._limit)

    def positions(self, frame: str) -> list[int]:
        """The sorted positions in this frame of the rows in the listed violations, as `iloc` takes them."""
        rows = (row for violation in self.violations for row in violation.rows)
        return sorted({position for row in rows for position in row.positions.get(frame, [])})

    @cached_property
    def table(self) -> Table:
        """The columns are `violation`, `constraint`, `relation`, `position`, `origin`, `row`, `severity` and `new`."""
        return Table(self._native.table(self._limit))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.table.__arrow_c_stream__()

    def to_pandas(self) -> Any:
        """The `table` as a `pandas.DataFrame`."""
        return self.table.to_pandas()

    def _caption(self) -> str:
        if self._total:
            rows = _html.counted(self.rows_in_violation, "row")
            verdict = "Inconsistent" if self.consistent is False else "Only warnings"
            new = f", {self.baseline.new} new" if self.baseline else ""
            return f"{verdict}: {rows} in {_html.counted(self._total, 'violation')}{new}"
        return "No violation, but some constraints are unchecked" if self.unchecked else "Consistent"

    def __repr__(self) -> str:
        return f"<Check: {self._caption()}>"

    def _repr_html_(self) -> str:
        broken = [count for count in self.constraints if count.violations]
        summary = _html.table(self._caption(), ConstraintCount._fields, broken, len(broken))
        first = Table(self._native.table(min(self._limit, _html.MAX_ROWS)))
        return summary + (_html.table("The first violations", first.columns, first.rows, len(first)) if first else "")
