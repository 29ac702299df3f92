"""Workload A from a SQLite file, from Parquet and from PostgreSQL, beside the same from CSV."""

import csv
import os
import sqlite3
import subprocess
from pathlib import Path

import duckdb as duck

from bench import Bench
from keys_and_joins import ALL, FIRST, data, inputs
from measure import Measure, command, print_line, report, require_same_rows

TABLES = ALL[:2]


def convert(source: Path, folder: Path) -> None:
    with sqlite3.connect(folder / "a.sqlite") as database, duck.connect() as connection:
        for name in TABLES:
            connection.execute(f"copy (from '{source / name}.csv') to '{folder / name}.parquet'")
            database.execute(f"create table {name} (a integer, b integer, c integer)")
            with (source / f"{name}.csv").open() as rows:
                database.executemany(f"insert into {name} values (:a, :b, :c)", csv.DictReader(rows))


def others(bench: Bench) -> None:
    source = data(bench, bench.rows(1_000_000), ALL)
    folder = bench.data(f"a-converted-{bench.scale}", lambda folder: convert(source, folder))
    keys, from_csv = [source / f"{name}.ic" for name in TABLES], bench.solve(inputs(source, FIRST), "-q", FIRST)
    from_csv()
    bench.ours.replace(bench.theirs)
    for name, files in {"SQLite": ["a.sqlite"], "Parquet": [f"{name}.parquet" for name in TABLES]}.items():
        peer, ours = bench.medians(from_csv, bench.solve([*(folder / file for file in files), *keys], "-q", FIRST))
        require_same_rows(f"A1 from {name}", bench.ours, bench.theirs)
        report(f"A1 from {name}", ours, "ours, from CSV", peer, 2)

    if "REPAIRC_POSTGRES" not in os.environ:
        print_line("| A1 from PostgreSQL | skipped: REPAIRC_POSTGRES is not set |")
        return
    url = f"{os.environ['REPAIRC_POSTGRES']}/postgres"
    steps = ["set client_min_messages = warning", "drop schema if exists bench cascade", "create schema bench"]
    for name in TABLES:
        steps.append(f"create table bench.{name} (a int, b int, c int)")
        steps.append(f"\\copy bench.{name} from '{source / name}.csv' csv header")
    subprocess.run(["psql", "-q", url, *(f"--command={step}" for step in [*steps, "vacuum"])], check=True)
    bare = command(["psql", url, *(f"--command=copy bench.{name} to stdout" for name in TABLES)], bench.folder / "copy")
    copy, plain, ours = bench.medians(
        bare, from_csv, bench.solve([f"{url}?schema=bench", *keys, "--engine=memory"], "-q", FIRST)
    )
    require_same_rows("A1 from PostgreSQL", bench.ours, bench.theirs)
    allowed = Measure(2 * copy.seconds + plain.seconds, plain.megabytes)
    report("A1 from PostgreSQL", ours, "twice a bare COPY, plus ours from CSV", allowed, 1)
