"""Loads files and frames."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from . import _native
from ._calls import call
from ._dataset import Dataset
from ._options import General, Path, Reading, require_known
from ._pandas import pandas_layouts
from ._sources import Constraints, sources

if TYPE_CHECKING:
    from typing_extensions import Unpack


def load(
    *inputs: Path,
    tables: Mapping[str, Any] | None = None,
    constraints: Constraints = None,
    query: str | None = None,
    **options: Unpack[Reading],
) -> Dataset:
    """Reads rows and constraints once, for any number of questions.

    `inputs` are as on the command line: files, folders, databases and `postgres://` URLs. `tables` maps the name of a
    relation to a frame or a path, or to a list of them, whose rows are united. `constraints` are statements in the
    `.ic` language; a `pathlib.Path` among them is a further input.

    A `query` becomes that of the later calls, and helps to type the columns of CSV files. With `engine="database"`
    or `"auto"`, the rows of PostgreSQL stay there, in a snapshot that lasts as long as the dataset.
    """
    require_known(options, Reading)
    general = {name: value for name, value in options.items() if name in General.__annotations__}
    given = sources(inputs, tables or {}, constraints, general)
    if not any(given):
        raise TypeError("there is nothing to load; give paths, `tables` or `constraints`")
    native = call(partial(_native.Data, given, None), {"engine": "memory", **options, "query": query})
    return Dataset(native, general, pandas_layouts(tables or {}))
