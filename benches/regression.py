"""Workloads A and B beside another build of repairc, whose output must be the same."""

import filecmp
import sys
from pathlib import Path

import keys_and_joins
import tpch
from bench import Arguments, Bench
from measure import command, report


def compare(bench: Bench, other: Path, case: str, arguments: Arguments) -> None:
    arguments = [*arguments, "--format", "csv"]
    ours, theirs = bench.medians(bench.repairc(*arguments), command([other, *arguments], bench.theirs, codes=(0, 1)))
    if not filecmp.cmp(bench.ours, bench.theirs, shallow=False):
        sys.exit(f"{case}: the output differs from that of {other}")
    report(case, ours, other.name, theirs, None)


def against(bench: Bench, other: Path) -> None:
    folder = keys_and_joins.data(bench, bench.rows(1_000_000), keys_and_joins.ALL)
    for number, (query, _) in enumerate(keys_and_joins.QUERIES, start=1):
        compare(bench, other, f"A{number}", ["solve", *keys_and_joins.inputs(folder, query), "-q", query])
    folder = tpch.data(bench, bench.scale)
    compare(bench, other, "B, check", ["check", folder])
    for name, (query, _) in tpch.QUERIES.items():
        compare(bench, other, f"B, query {name}", ["solve", folder, "-q", query])
