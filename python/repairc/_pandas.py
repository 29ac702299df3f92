"""What a frame of pandas has beside its values, and gets back after a repair: its types and its index."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from itertools import count
from typing import Any


@dataclass(frozen=True)
class PandasLayout:
    """The types of a frame's columns, which Arrow does not tell in full, and its index."""

    types: Mapping[str, Any]
    index: Any

    def index_again(self, frame: Any, positions: list[int | None]) -> Any:
        """Gives the repaired rows their labels. `positions` are theirs in the given frame, and None for a new row."""
        levels = []
        for level, name in enumerate(self.index.names):
            # A level with a name was loaded as a column, unless a column has that name.
            if name in frame.columns and name not in self.types:
                levels.append(frame.pop(name))
            else:
                levels.append(_labels(self.index.get_level_values(level), positions))
        pandas = import_module("pandas")
        frame.index = pandas.Index(levels[0]) if len(levels) == 1 else pandas.MultiIndex.from_arrays(levels)
        return frame


def _labels(given: Any, positions: list[int | None]) -> Any:
    """A new row gets the next integer that is free, or else no label."""
    if None not in positions:
        return given.take(positions)
    is_numbered = given.dtype.kind in "iu"
    free = count(int(given.max()) + 1 if is_numbered and len(given) else 0)
    labels = given.tolist()
    taken = [labels[at] if at is not None else next(free) if is_numbered else None for at in positions]
    return import_module("pandas").Index(taken, name=given.name)


def pandas_layouts(tables: Mapping[str, Any]) -> dict[str, PandasLayout]:
    """By relation in lower case, for each that is given as one frame of pandas."""
    frames = {name: table for name, table in tables.items() if type(table).__module__.split(".")[0] == "pandas"}
    return {name.lower(): PandasLayout(dict(frame.dtypes), frame.index) for name, frame in frames.items()}
