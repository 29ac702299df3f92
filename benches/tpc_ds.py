"""Workload F: the 99 queries of TPC-DS on Parquet files, with key conflicts in the dimensions.

REPAIRC_TPCDS is a Python with duckdb-extension-tpcds, which has the data and the queries.
"""

import os
import statistics
import subprocess
from functools import partial
from pathlib import Path

import duckdb as duck

from bench import Arguments, Bench
from cliffs import patient
from measure import against, duckdb, print_header, print_line, print_row

GENERATE = """
import duckdb, duckdb_extension_tpcds, pathlib, sys
connection = duckdb.connect()
extension = next(pathlib.Path(duckdb_extension_tpcds.__path__[0]).rglob("*.duckdb_extension"))
connection.execute(f"load '{extension}'; call dsdgen(sf = {sys.argv[1]})")
for (table,) in connection.execute("show tables").fetchall():
    connection.execute(f"copy {table} to '{table}.parquet'")
for number, query in connection.execute("from tpcds_queries()").fetchall():
    pathlib.Path(f"{number:02}.query").write_text(query.strip().rstrip(";"))
"""
DIMENSIONS = ["customer", "customer_address", "customer_demographics", "household_demographics", "item", "promotion"]


def write(folder: Path, scale: float, seed: int) -> None:
    """One key in a hundred stands again, with the other values of its neighbour."""
    subprocess.run([os.environ["REPAIRC_TPCDS"], "-c", GENERATE, str(scale)], cwd=folder, check=True)
    rules = []
    with duck.connect() as connection:
        for table in DIMENSIONS:
            path = folder / f"{table}.parquet"
            connection.execute(f"create or replace table given as from '{path}'")
            key = connection.execute("describe given").fetchall()[0][0]
            rivals = (
                f"select * replace ({key} - 1 as {key}) from given where {key} > 1 and hash({key}, {seed}) % 100 = 0"
            )
            connection.execute(f"copy (from given union all {rivals}) to '{path}'")
            rules.append(f"key {table}({key}).\n")
    (folder / "rules.ic").write_text("".join(rules))


def queries(bench: Bench) -> None:
    if "REPAIRC_TPCDS" not in os.environ:
        print_line("| TPC-DS | skipped: REPAIRC_TPCDS is not set |")
        return
    scale = 0.1 * bench.scale
    folder = bench.data(f"tpc-ds-{scale}", partial(write, scale=scale, seed=bench.seed))
    print_header(["TPC-DS", "Time", "÷ plain DuckDB"])
    ratios = []
    for query in sorted(folder.glob("*.query")):
        arguments: Arguments = ["solve", folder, "--query-file", query, "--format", "csv"]
        if times := patient(bench, query.stem, arguments, duckdb(folder, {bench.theirs: query.read_text()}, "parquet")):
            ratios.append(times[0].seconds / times[1].seconds)
            print_row([query.stem, f"{times[0].seconds:.2f} s", against(ratios[-1], 5)])
    print_row([f"geometric mean of {len(ratios)}", "", against(statistics.geometric_mean(ratios), 1.5)])
