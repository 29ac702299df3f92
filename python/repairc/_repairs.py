"""Repairs, and the iterator over them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from . import _html
from ._calls import call
from ._rows import Row, RowTypes

if TYPE_CHECKING:
    from . import _native


@dataclass(frozen=True)
class Repair:
    """A minimal way to make the data consistent. With `full=True`, `instance` has all rows that it leaves."""

    delete: list[Row]
    insert: list[Row]
    instance: list[Row] | None = None

    def _repr_html_(self) -> str:
        changes = [*(("delete", row) for row in self.delete), *(("insert", row) for row in self.insert)]
        return _html.table(_html.counted(len(changes), "change"), ["change", "row"], changes, len(changes))


def repair_of(plain: _native.PlainRepair, types: RowTypes) -> Repair:
    delete, insert, instance = plain
    return Repair(types.rows(delete), types.rows(insert), None if instance is None else types.rows(instance))


class Repairs(Iterator[Repair]):
    """Finds each repair when it is asked for. A `timeout` bounds each step.

    `complete` is None until the end. It then says whether no repair was left out.
    """

    def __init__(self, native: _native.Repairs, types: RowTypes, limit: int | None, options: Mapping[str, Any]) -> None:
        self._native, self._types, self._options = native, types, options
        self._left = limit or None
        self.complete: bool | None = None

    def __next__(self) -> Repair:
        if self.complete is None:
            plain = call(lambda _, watcher: self._native.step(watcher), self._options)
            if plain is not None and self._left != 0:
                self._left = self._left and self._left - 1
                return repair_of(plain, self._types)
            self.complete = plain is None and self._native.is_complete()
        raise StopIteration
