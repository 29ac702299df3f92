"""The flags of the command line, as keyword arguments."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Literal, TypeAlias, TypedDict

if TYPE_CHECKING:
    from ._native import Keywords

Path: TypeAlias = str | os.PathLike[str]
Texts: TypeAlias = str | Iterable[str]
SqlDialect: TypeAlias = Literal["standard", "sqlite", "postgres", "mysql"]


class General(TypedDict, total=False):
    """Every call takes these. Those that `load` gets are the defaults of the later calls."""

    timeout: float | None
    threads: int | None
    max_size: int | None
    no_shortcut: Texts
    quiet: bool
    stats: bool
    show_sql: bool
    show_plan: bool
    progress: Callable[[str, float | None], object] | None


class Reading(General, total=False):
    """How files are read."""

    null: Texts
    charset: str | None
    delimiter: str | None
    quote: str | None
    escape: str | None
    comment: str | None
    skip_footer: int | None
    skip_lines: int | None
    header: bool | None
    no_header: bool
    keep_empty_rows: bool
    sheet: Texts
    decimal: Literal["point", "comma"] | None
    date_order: Literal["dmy", "mdy"] | None
    sql_dialect: SqlDialect | None
    skip_unsupported: bool
    engine: Literal["auto", "memory", "database"]


class Choice(General, total=False):
    """Which repairs count."""

    deletions_only: bool
    protect: Texts
    prefer: Texts
    minimal: Literal["set", "cardinality"]
    weight: Texts


class Query(General, total=False):
    """The other ways to give a query, or none."""

    query_file: Path | None
    no_query: bool


class Asking(Choice, Query, total=False):
    """A query, and the repairs that it is asked of."""


class Answering(Asking, total=False):
    """`cells` doubts the values that break a dependency, and not their rows."""

    cells: bool


class Program(General, total=False):
    """What kind of program is meant."""

    dialect: Literal["clingo", "dlv", "dlv2"]
    encoding: Literal["exact", "paper"]
    shift: Literal["auto", "never"] | None
    no_facts: bool


class Analyzing(Query, Program, total=False):
    """The options of `analyze`."""


class Compiling(Asking, Program, total=False):
    """The options of `compile` and `decode`."""


class Solving(Compiling, total=False):
    """The options of `solve`, which can run the compiled program with further rules."""

    cells: bool
    program: bool
    rules: Path | Iterable[Path]


class Cells(Choice, total=False):
    """How to repair by changing cells."""

    cells: bool
    evident_only: bool
    fill: bool
    trust: Texts


class Fixing(Cells, total=False):
    """How to mend the references and the keys that have no `else`."""

    orphans: Literal["delete", "insert", "null", "leave"] | None
    duplicates: Literal["delete", "merge", "leave"] | None


def require_known(options: Mapping[str, object], known: type) -> None:
    """A flag that the command line would take but this call would pass over is refused too."""
    for name in options.keys() - known.__annotations__.keys():
        raise TypeError(
            f"unexpected keyword argument {name!r}; the options here are {', '.join(known.__annotations__)}"
        )


def keywords(options: Mapping[str, object]) -> Keywords:
    """True is a switch, False and None are left out, and a list repeats its flag."""
    found: Keywords = []
    for name, value in options.items():
        if name == "header" and value is False:
            found.append(("no_header", None))
        elif value is True:
            found.append((name, None))
        elif isinstance(value, os.PathLike):
            found.append((name, os.fspath(value)))
        elif isinstance(value, Iterable) and not isinstance(value, str):
            found.extend((name, str(item)) for item in value)
        elif value is not None and value is not False and name != "progress":
            found.append((name, str(value)))
    return found
