"""The result of `fix`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from . import _html
from ._calls import call
from ._repairs import Repair, repair_of
from ._rows import Row, RowTypes
from ._tables import Table

if TYPE_CHECKING:
    from . import _native


class Tally(NamedTuple):
    """What a fix does to one relation, which has so many different `rows` before it."""

    relation: str
    rows: int
    deleted: int
    inserted: int
    deduplicated: int
    changed_cells: int


class CellChange(NamedTuple):
    """A cell that changes, in a row as it was read. `is_guess` is false, since only an evident value is written."""

    row: Row
    column: str
    old: Any
    new: Any
    constraint: str
    evidence: str
    is_guess: bool


class Changes(Table):
    """The cells that change. Frame libraries take it as a table, and as a list its items are `CellChange`s."""

    def __init__(self, native: _native.Table, items: Callable[[], list[CellChange]]) -> None:
        super().__init__(native)
        self._make_items = items

    @cached_property
    def _items(self) -> list[CellChange]:
        return self._make_items()

    def __iter__(self) -> Iterator[CellChange]:
        return iter(self._items)

    def __getitem__(self, position: Any) -> Any:
        return self._items[position]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | Changes) and self._items == list(other)

    def _caption(self) -> str:
        return _html.counted(len(self), "changed cell")


class OpenRow(NamedTuple):
    """A row that still breaks a constraint, since no change is evident."""

    row: Row
    constraint: str


class _RepairedTables(Mapping[str, Any]):
    """Makes each table when it is first asked for."""

    def __init__(self, names: list[str], make: Callable[[int], Any]) -> None:
        self._positions = {name: position for position, name in enumerate(names)}
        self._make = make
        self._made: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._made:
            self._made[name] = self._make(self._positions[name])
        return self._made[name]

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def __repr__(self) -> str:
        return f"<repaired tables {list(self)}>"


class Fix:
    """One repair.

    `tables` maps the name of each relation to its repaired `Table`, which `load` and `verify` take back. The rows that
    stay keep their order, and inserted ones follow. After `connect` it is a frame of the engine, in no order.
    `proven_smallest` is false if the search for a smaller repair was
    stopped, and for a repair of cells.
    """

    def __init__(
        self, native: _native.Fix, types: RowTypes, table: Callable[[int], Any], options: Mapping[str, Any]
    ) -> None:
        self._native, self._types, self._options = native, types, options
        self.tallies = [Tally(*tally) for tally in native.tallies()]
        self.proven_smallest = native.is_proven_smallest()
        self.tables: Mapping[str, Any] = _RepairedTables([tally.relation for tally in self.tallies], table)

    @cached_property
    def repair(self) -> Repair:
        """The rows that are deleted and inserted."""
        return repair_of(self._native.repair(), self._types)

    @cached_property
    def changes(self) -> Changes:
        """The cells that change."""
        return Changes(call(partial(self._native.change_table, False), self._options), self._cell_changes)

    @cached_property
    def all_changes(self) -> Table:
        """The changed cells, and after them the deleted, the inserted and the open rows, each as a fact."""
        return Table(call(partial(self._native.change_table, True), self._options))

    def _cell_changes(self) -> list[CellChange]:
        changes = []
        for placed, column, new, constraint, evidence, is_guess in self._native.cell_changes():
            row = self._types.row(*placed)
            old = row.values[self._types.columns[row.relation].index(column)]
            changes.append(
                CellChange(
                    row, column, old, self._types.value(row.relation, column, new), constraint, evidence, is_guess
                )
            )
        return changes

    @cached_property
    def open(self) -> list[OpenRow]:
        """With `evident_only=True`, the rows that are left in a violation."""
        return [
            OpenRow(self._types.row(row, origin), constraint) for row, origin, constraint in self._native.open_rows()
        ]

    def _change_list(self) -> str:
        return call(self._native.change_list, self._options)

    def sql(self, dialect: Literal["sqlite", "postgres", "mysql"] | None = None, allow_triggers: bool = False) -> str:
        """The repair as one SQL transaction, in this dialect or else the source's."""
        flags = {"sql": "-", "dialect": dialect, "allow_triggers": allow_triggers}
        return call(self._native.script, {**self._options, **flags})

    def __repr__(self) -> str:
        totals = [f"{sum(getattr(tally, name) for tally in self.tallies)} {name}" for name in Tally._fields[2:]]
        return f"<Fix: {', '.join(totals).replace('_', ' ')}>"

    def _repr_html_(self) -> str:
        caption = "A smallest repair" if self.proven_smallest else "A repair"
        tallies = _html.table(caption, Tally._fields, self.tallies, len(self.tallies))
        if not self.changes:
            return tallies + self.repair._repr_html_()
        return tallies + _html.table("Changed cells", CellChange._fields, list(self.changes), len(self.changes))
