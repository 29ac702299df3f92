"""Workload C: shapes of conflict that could grow faster than the data, and real tables."""

import os
import subprocess
import time
from functools import partial
from pathlib import Path

import generate
from bench import BINARY, PROJECT, Bench
from measure import Measure, medians, print_line, report, report_alone

# Each shape, its larger size, and a size that clingo can finish.
SHAPES = {
    "key groups of 800 rows": (generate.large_groups, 1_000_000, 900),
    "deep chain": (generate.deep_chain, 1_000_000, 500),
    "order denial": (generate.order_denial, 1_000_000, 2_000),
}
REAL_QUERIES = {
    "flights": "ans(F, T) :- flights(flight: F, sched_dep_time: T).",
    "beers": "ans(B, C) :- beers(brewery_name: B, city: C).",
    "hospital": "ans(C) :- hospital(condition: C).",
}


def growth(bench: Bench) -> None:
    for name, (fill, rows, few) in SHAPES.items():
        small, usual, large = (
            bench.data(f"c-{fill.__name__}-{size}", partial(fill, rows=size, seed=bench.seed))
            for size in (few, bench.rows(rows) // 10, bench.rows(rows))
        )
        bench.against_clingo(f"C, {name}", [small])
        before, ours = bench.medians(bench.solve([usual]), bench.solve([large]))
        report(f"C, {name}", ours, "ours, a tenth of the rows", before, 15, memory_target=15)
        if fill is generate.deep_chain:
            report(f"C, {name}", ours, "reading it", Measure(ours.reading, ours.megabytes), 10)


def real_tables(bench: Bench) -> None:
    if "REPAIRC_DATA" not in os.environ:
        print_line("| C, real tables | skipped: REPAIRC_DATA is not set |")
        return
    for name, query in REAL_QUERIES.items():
        folder = Path(os.environ["REPAIRC_DATA"]) / name
        runners = [bench.repairc("check", folder), bench.solve([folder], "-q", query)]
        runners.append(bench.solve([folder], "-q", query, "--possible"))
        runners.append(bench.solve([folder], "--count", "--minimal", "cardinality"))
        if name != "hospital":
            runners.append(bench.solve([folder], "--count"))
        report_alone(f"C, {name}, slowest question", max(bench.medians(*runners), key=lambda one: one.seconds), 1)


def start_up(bench: Bench) -> None:
    """Timed without the process that measures memory, which would add a millisecond or two."""
    arguments = ["solve", str(PROJECT / "programs/example-19.ic")]

    def bare() -> Measure:
        start = time.perf_counter()
        subprocess.run([BINARY, *arguments], capture_output=True, check=True)
        return Measure(time.perf_counter() - start, 0)

    [timed] = medians([bare], 20 * bench.rounds)
    report_alone("Example 19, whole process", Measure(timed.seconds, bench.repairc(*arguments)().megabytes), 0.01)
