"""The 22 queries of TPC-H: equal to DuckDB on consistent data, and timed with key conflicts.

The queries are not in this repository. REPAIRC_TPCH_QUERIES names a folder with one file for each.
"""

import csv
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import duckdb as duck

from bench import Bench
from generate import TPCH_KEYS
from measure import against, duckdb, print_header, print_line, print_row

IN_CONFLICT = ["customer", "orders", "lineitem"]


def write(folder: Path, scale: float, percent: float, seed: int) -> None:
    """CSV files and their schema. A second row has the key of the first and the other values of its neighbour."""
    clean = folder / "clean"
    subprocess.run(["tpchgen-cli", "parquet", "-s", str(scale), "-o", clean], check=True, capture_output=True)
    schema = []
    with duck.connect() as connection:
        for table, key in TPCH_KEYS.items():
            rows = f"from '{clean / table}.parquet'"
            columns = [(name, kind) for name, kind, *_ in connection.execute(f"describe {rows}").fetchall()]
            definitions = ", ".join(f"{name} {kind}" for name, kind in columns)
            schema.append(f"create table {table} ({definitions}, primary key ({key}));")
            if table in IN_CONFLICT:
                values = ", ".join(
                    name if name in key.split(", ") else f"lag({name}) over (order by {key}) as {name}"
                    for name, _ in columns
                )
                is_drawn = f"hash(concat_ws(' ', {key}, {seed})) % 10000 < {100 * percent}"
                is_later = f"row_number() over (order by {key}) > 1"
                rows = f"select * {rows} union all (select {values} {rows} qualify {is_drawn} and {is_later})"
            connection.execute(f"copy ({rows}) to '{folder / table}.csv'")
    shutil.rmtree(clean)
    (folder / "schema.sql").write_text("\n".join(schema))


def data(bench: Bench, scale: float, percent: float) -> Path:
    return bench.data(f"tpch-{scale}-{percent}", lambda folder: write(folder, scale, percent, bench.seed))


def as_parquet(bench: Bench, source: Path) -> Path:
    """The same rows, with the types of the schema, as DuckDB writes Parquet."""

    def convert(folder: Path) -> None:
        shutil.copy(source / "schema.sql", folder)
        with duck.connect() as connection:
            connection.execute(re.sub(r", primary key \(.*?\)", "", (source / "schema.sql").read_text()))
            for table in TPCH_KEYS:
                connection.execute(f"copy {table} from '{source / table}.csv'")
                connection.execute(f"copy {table} to '{folder / table}.parquet'")

    return bench.data(f"tpch-parquet-{bench.scale}", convert)


def for_duckdb(query: Path) -> str:
    """DuckDB takes no precision after an interval's unit, and `COPY` takes no view before the query."""
    text = re.sub(r"(?i)\bday \(3\)", "day", query.read_text())
    text = re.sub(r"(?is)create view (.*?\)) as(.*?);(.*?;)\s*drop view.*", r"with \1 as (\2) \3", text)
    return text.strip().rstrip(";")


def is_same(ours: str, theirs: str) -> bool:
    """DuckDB's quotients are floats, and its CSV has no apostrophe before a text that looks like a formula."""
    try:
        return math.isclose(float(ours), float(theirs), rel_tol=1e-12)
    except ValueError:
        return ours in (theirs, f"'{theirs}")


def require_same_result(query: Path, ours: Path, theirs: Path) -> None:
    """On consistent data both ends of each range are DuckDB's value."""
    with ours.open() as own, theirs.open() as other:
        (names, *found), (_, *expected) = list(csv.reader(own)), list(csv.reader(other))
    widths = [2 if name.endswith(" min") else 1 for name in names if not name.endswith(" max")]
    doubled = [
        [cell for cell, width in zip(row or [""], widths, strict=True) for _ in range(width)] for row in expected
    ]
    are_same = (all(map(is_same, left, right)) for left, right in zip(found, doubled, strict=False))
    if len(found) != len(doubled) or not all(are_same):
        sys.exit(f"TPC-H {query.stem}: the result differs from DuckDB's")


def queries(bench: Bench) -> None:
    if "REPAIRC_TPCH_QUERIES" not in os.environ:
        print_line("| TPC-H | skipped: REPAIRC_TPCH_QUERIES is not set |")
        return
    consistent, small, dirty = data(bench, 0.03, 0), data(bench, 0.03, 1), data(bench, 0.3 * bench.scale, 1)
    folders = {"csv": dirty, "parquet": as_parquet(bench, dirty)}
    ratios: dict[str, list[float]] = {kind: [] for kind in folders}
    print_header(["TPC-H", "From CSV", "÷ plain DuckDB", "Memory ÷ DuckDB", "From Parquet", "÷ plain DuckDB"])
    for query in sorted(Path(os.environ["REPAIRC_TPCH_QUERIES"]).glob("*.sql")):
        plain, asked = {bench.theirs: for_duckdb(query)}, ["--query-file", str(query)]
        bench.solve([consistent], *asked)()
        duckdb(consistent, plain)()
        require_same_result(query, bench.ours, bench.theirs)
        bench.require_same_without(
            "columns,bulk-read,filters,totals,structure,demands", f"TPC-H {query.stem}", ["solve", small, *asked]
        )
        cells, results = [query.stem], set()
        for kind, folder in folders.items():
            ours, peer = bench.medians(bench.solve([folder], *asked), duckdb(folder, plain, kind))
            results.add(bench.ours.read_text())
            ratios[kind].append(ours.seconds / peer.seconds)
            cells += [f"{ours.seconds:.2f} s", f"{ratios[kind][-1]:.2f}"]
            cells += [f"{ours.megabytes / peer.megabytes:.2f}"] * (kind == "csv")
        if len(results) > 1:
            sys.exit(f"TPC-H {query.stem}: the results from CSV and from Parquet differ")
        print_row(cells)
    from_csv, from_parquet = (statistics.geometric_mean(own) for own in ratios.values())
    print_row(["geometric mean", "", against(from_csv, 1), "", "", against(from_parquet, 1)])
    print_row(["worst", "", against(max(ratios["csv"]), 3), "", "", against(max(ratios["parquet"]), 2.5)])
