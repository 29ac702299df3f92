"""Exceptions and warnings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Diagnostic(NamedTuple):
    """One problem. `text` is all of it, with its place marked."""

    text: str
    cause: str
    file: str | None = None
    line: int | None = None
    hint: str | None = None


class _Diagnosed(Exception):
    def __init__(self, diagnostics: Sequence[Diagnostic]) -> None:
        super().__init__(diagnostics)
        self.diagnostics = list(diagnostics)
        _, self.cause, self.file, self.line, self.hint = diagnostics[0]

    def __str__(self) -> str:
        return "\n\n".join(diagnostic.text for diagnostic in self.diagnostics)


class Error(_Diagnosed):
    """A call has failed. `file`, `line`, `cause` and `hint` are those of the first of its `diagnostics`."""


class InputError(Error, ValueError):
    """An input, a query or an option cannot be used as it is."""


class NoRepairError(Error):
    """The preferences leave no repair."""


class LimitError(Error):
    """A limit stopped the work."""


class TimeLimitError(LimitError, TimeoutError):
    """The `timeout` stopped the work."""

    def __init__(self, diagnostics: Sequence[Diagnostic]) -> None:
        LimitError.__init__(self, diagnostics)


class RepaircWarning(_Diagnosed, UserWarning):
    """Something that may change a result. It has the attributes of an `Error`."""
