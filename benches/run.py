"""Times repairc beside DuckDB and clingo, from files to answers, and fails if the answers differ."""

import argparse
import subprocess
from collections.abc import Callable
from pathlib import Path

import analytic
import cleaning
import cliffs
import dense
import everyday
import frames
import in_database
import keys_and_joins
import readers
import regression
import scripts
import shortcuts
import sources
import tpc_ds
import tpch
from bench import PROJECT, Bench
from measure import FIGURES, report_header

PARTS: dict[str, Callable[[Bench], None]] = {
    "a-first": keys_and_joins.first,
    "a-clingo": keys_and_joins.whole_program,
    "a-queries": keys_and_joins.queries,
    "a-conflicts": keys_and_joins.all_in_conflict,
    "a-tenfold": keys_and_joins.tenfold,
    "a-sources": sources.others,
    "b-check": tpch.check,
    "b-answers": tpch.answers,
    "c-growth": dense.growth,
    "c-real": dense.real_tables,
    "d-hub": everyday.one_missing_parent,
    "d-sqlite": everyday.sqlite_copy,
    "cells": cleaning.cells,
    "baseline": everyday.baselines,
    "newest": everyday.newest_rows,
    "values": everyday.values_in_doubt,
    "suggest": cleaning.suggestions,
    "readers": readers.growth,
    "start-up": dense.start_up,
    "e-groups": cliffs.large_groups,
    "cliffs-growth": cliffs.growth,
    "cliffs-top": cliffs.top_rows,
    "cliffs-dense": cliffs.dense_queries,
    "cliffs-mending": cliffs.mending,
    "cliffs-nulls": cliffs.nulls_in_postgres,
    # These print tables of their own.
    "d-shapes": everyday.growth,
    "d-further": everyday.further_questions,
    "scripts": scripts.deletions,
    "shortcuts": shortcuts.gains,
    "tpch": analytic.queries,
    "f-tpc-ds": tpc_ds.queries,
    "frames": frames.queries,
    "inside-header": in_database.header,
    "inside-postgres": in_database.postgres,
    "inside-duckdb": in_database.in_duckdb,
    "inside-spark": in_database.in_spark,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"the starts of some of: {', '.join(PARTS)} (default: all)")
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of rows")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=5, help="runs of each command, in alternation")
    parser.add_argument("--against", type=Path, metavar="BINARY", help="time A and B beside another repairc instead")
    options = parser.parse_args()
    chosen = [part for name, part in PARTS.items() if name.startswith(tuple(options.parts or [""]))]
    if not chosen:
        parser.error("no part has such a name")

    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=PROJECT, check=True)
    bench = Bench(PROJECT / "target/bench", options.scale, options.seed, options.rounds)
    bench.folder.mkdir(exist_ok=True)
    FIGURES.write_text(f"# Figures at scale {options.scale:g}, medians of {options.rounds} rounds\n")
    report_header()
    if options.against:
        regression.against(bench, options.against.resolve())
        return
    for part in chosen:
        part(bench)


if __name__ == "__main__":
    main()
