"""From what the caller hands over to what the extension module loads."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._calls import call
from ._errors import Diagnostic, InputError
from ._options import Path
from ._printed import Suggestions

if TYPE_CHECKING:
    from ._native import Sources

Constraints: TypeAlias = Path | Suggestions | Iterable[Path | Suggestions] | None


def _exporter(name: str, table: Any) -> object:
    """An object with the Arrow C stream of the table."""
    if not hasattr(type(table), "__arrow_c_stream__"):
        # A lazy frame of Polars, and a data frame of Spark.
        for method in ("toArrow", "collect"):
            if hasattr(type(table), method):
                return _exporter(name, getattr(table, method)())
        raise TypeError(f"the table {name!r} is a {type(table).__name__}, and no frame with __arrow_c_stream__")
    if type(table).__module__.split(".")[0] == "polars" and hasattr(table, "schema"):
        return _exportable(name, table)
    return table


def _exportable(name: str, frame: Any) -> object:
    """Polars exports objects as their addresses, and a column without a type in a form that Arrow's rules forbid."""
    polars = import_module("polars")
    for column, kind in frame.schema.items():
        if kind == polars.Object:
            cause = f"{name}, column `{column}`: it holds objects of Python, whose values cannot be read"
            hint = "leave the column out, or make its values texts"
            raise InputError([Diagnostic(f"error: {cause}\n  = hint: {hint}", cause, hint=hint)])
    return frame.cast({polars.Null: polars.String})


def _statements(part: object) -> str:
    """A text is never opened as a file, since it may come from someone who should not choose what is read."""
    text = str(part)
    if text.endswith((".ic", ".sql", ".json", ".yml", ".yaml")) and not any(sign in text for sign in "(%\n"):
        cause = f"`constraints` takes a text for statements, and {text!r} looks like the name of a file"
        hint = f"give it as pathlib.Path({text!r})"
        raise InputError([Diagnostic(f"error: {cause}\n  = hint: {hint}", cause, hint=hint)])
    return text


def sources(
    inputs: Iterable[Path], tables: Mapping[str, Any], constraints: Constraints, options: Mapping[str, Any]
) -> Sources:
    """Each frame is read to its end first, since a DuckDB connection has only one result open at a time."""
    paths, frames = list(inputs), []
    for relation, given in tables.items():
        is_list = isinstance(given, list | tuple)
        for number, table in enumerate(given if is_list else [given]):
            name = f"{relation}[{number}]" if is_list else relation
            if isinstance(table, str | os.PathLike):
                paths.append(f"{relation}={os.fspath(table)}")
            else:
                frames.append(call(partial(_native.Frame, relation, name, _exporter(name, table)), options))
    parts = [constraints] if isinstance(constraints, str | os.PathLike | Suggestions) else list(constraints or [])
    paths.extend(part for part in parts if isinstance(part, os.PathLike))
    texts = [_statements(part) for part in parts if not isinstance(part, os.PathLike)]
    return paths, [("constraints", "\n".join(texts))] if texts else [], frames
