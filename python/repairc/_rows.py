"""Rows of relations."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ._values import converter, spelled_list

if TYPE_CHECKING:
    from ._native import PlainRow, PlainValue, Positions


@dataclass(frozen=True)
class Row:
    """A row of a relation. `str` writes it as a fact, which `Dataset.explain` takes.

    A row in a violation or with a changed cell also tells where it was read. `positions` has, for each frame that holds
    it, its places there as `iloc` counts them. There are several where the frame repeats the row.
    """

    relation: str
    values: tuple[Any, ...]
    origin: str | None = field(default=None, compare=False, repr=False)
    positions: dict[str, list[int]] = field(default_factory=dict, compare=False, repr=False)

    @property
    def position(self) -> int | None:
        """Its first position in a frame. None if no frame holds it."""
        return next((positions[0] for positions in self.positions.values()), None)

    def __str__(self) -> str:
        name = self.relation if self.relation.isidentifier() else "`" + self.relation.replace("`", "``") + "`"
        return f"{name}({spelled_list(self.values)})"


class RowTypes:
    """Gives plain rows the types of their relations' columns."""

    def __init__(self, relations: list[tuple[str, list[tuple[str, str]]]]) -> None:
        self.columns = {name: [column for column, _ in columns] for name, columns in relations}
        self._converters = {name: [converter(meaning) for _, meaning in columns] for name, columns in relations}

    def value(self, relation: str, column: str, value: PlainValue) -> Any:
        return self._converters[relation][self.columns[relation].index(column)](value)

    def row(self, plain: PlainRow, origin: str | None = None, positions: Positions | None = None) -> Row:
        relation, values = plain
        by_frame: dict[str, list[int]] = {}
        for frame, position in positions or []:
            by_frame.setdefault(frame, []).append(position)
        typed = tuple(convert(value) for convert, value in zip(self._converters[relation], values, strict=True))
        return Row(relation, typed, origin, by_frame)

    def rows(self, plain: Iterable[PlainRow]) -> list[Row]:
        return [self.row(row) for row in plain]
