"""Tables that any data frame library can take."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _html
from ._pandas import PandasLayout
from ._values import converter

if TYPE_CHECKING:
    from . import _native

    FoundAnswers = tuple[_native.Table, bool, bool | None, bool]


class Table:
    """Typed columns. `polars.DataFrame(table)`, `pyarrow.table(table)` and DuckDB take them by the Arrow C stream."""

    def __init__(
        self,
        native: _native.Table,
        layout: PandasLayout | None = None,
        positions: Callable[[], list[int | None]] = list,
    ) -> None:
        self._native = native
        self._meanings = native.meanings()
        self._layout, self._positions = layout, positions

    @property
    def columns(self) -> list[str]:
        """The names of the columns."""
        return self._native.names()

    @cached_property
    def rows(self) -> list[tuple[Any, ...]]:
        """A tuple for each row, with Python's own types: `None`, `Decimal`, `date` and so on."""
        return self._first(len(self))

    def _first(self, count: int) -> list[tuple[Any, ...]]:
        pairs = zip(self._meanings, self._native.values(count), strict=True)
        columns = [map(converter(meaning), values) for meaning, values in pairs]
        return list(zip(*columns, strict=True)) if columns else [()] * min(count, len(self))

    def __len__(self) -> int:
        return len(self._native)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return iter(self.rows)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._native.stream()

    def to_arrow(self) -> Any:
        """A `pyarrow.Table`."""
        return import_module("pyarrow").table(self)

    def to_polars(self) -> Any:
        """A `polars.DataFrame`."""
        return import_module("polars").DataFrame(self)

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`, for which pandas needs PyArrow. Integers and booleans with nulls get nullable types.

        A repaired table that was loaded from one frame has that frame's index.
        """
        pandas, arrow = import_module("pandas"), self.to_arrow()

        def column(name: str, values: Any) -> Any:
            given = self._layout.types.get(name) if self._layout else None
            if given is not None and hasattr(given, "__from_arrow__"):
                return given.__from_arrow__(values)
            kind = str(values.type)
            if values.null_count and kind.startswith(("int", "uint", "bool")):
                nullable = "boolean" if kind == "bool" else kind.replace("uint", "UInt").replace("int", "Int")
                return pandas.api.types.pandas_dtype(nullable).__from_arrow__(values)
            return values.to_pandas()

        columns = {name: column(name, arrow[name]) for name in arrow.column_names}
        frame = pandas.DataFrame(columns, index=pandas.RangeIndex(len(self)))
        return self._layout.index_again(frame, self._positions()) if self._layout else frame

    def _caption(self) -> str:
        return _html.counted(len(self), "row")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._caption()}, columns {self.columns}>"

    def _repr_html_(self) -> str:
        return _html.table(self._caption(), self.columns, self._first(_html.MAX_ROWS), len(self))


class Answers(Table):
    """The sorted answers to a query. An aggregate has two columns, its least and its greatest value.

    A yes/no query has no column, and one row for yes, so `bool` gives its answer. `complete` is false if constraints
    were left unchecked, or a solver's output was cut short. `more_possible` says whether lines are left out that only
    some repairs give, and is None if that is not known. `tie_decided` says whether rows tie at the edge of a `LIMIT`.
    """

    def __init__(self, found: FoundAnswers, possible: bool, has_shares: bool = False) -> None:
        native, self.complete, self.more_possible, self.tie_decided = found
        super().__init__(native)
        self.possible = possible or has_shares
        self._has_shares = has_shares
        if has_shares:
            self._meanings[-1] = "share"

    @property
    def shares(self) -> list[Fraction] | None:
        """With `share=True`, the last column: the fraction of the repairs that give each answer."""
        return [row[-1] for row in self.rows] if self._has_shares else None

    def _caption(self) -> str:
        noun = "possible answer" if self.possible else "certain answer"
        caption = _html.counted(len(self), noun) if self.columns else "yes" if self else "no"
        if self.more_possible:
            caption += ", but possible" if not self.columns else ", and more that are only possible"
        return caption if self.complete else f"{caption}, incomplete"


class Comparison(Answers):
    """Each range has a third column, `NAME given`, and the last column, `status`, is certain, possible or neither."""

    def _caption(self) -> str:
        caption = f"{_html.counted(len(self), 'line')} of the repairs and the given data"
        return caption if self.complete else f"{caption}, incomplete"
