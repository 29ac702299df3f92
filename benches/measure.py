"""Runs commands in alternation, and compares their medians."""

import os
import re
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Measure:
    seconds: float
    megabytes: float
    # The part of the time that went to reading, where `--stats` tells it.
    reading: float = 0.0
    # The exit code of a single run.
    code: int = 0


Runner = Callable[[], Measure]

# All that a run prints stands here too.
FIGURES = Path(__file__).resolve().parent.parent / "target/bench/figures.md"

# Importing DuckDB is not timed, which favours it: our own start-up is.
DUCKDB = """
import sys, time, duckdb
start = time.perf_counter()
duckdb.connect().execute(sys.argv[1])
print(time.perf_counter() - start)
"""


def command(arguments: Sequence[str | Path], output: Path, codes: Sequence[int] = (0,)) -> Runner:
    """A whole process, from its start to its end, with standard output in a file."""

    def run() -> Measure:
        memory = output.with_name("peak-memory")
        # A child of this process would start with this process's peak as its own.
        timed = ["/usr/bin/time", "--quiet", "-f", "%M", "-o", memory, *arguments]
        with output.open("wb") as out:
            start = time.perf_counter()
            done = subprocess.run(timed, stdout=out, stderr=subprocess.PIPE, check=False)
            seconds = time.perf_counter() - start
        if done.returncode not in codes:
            sys.exit(f"{arguments} ended with {done.returncode}:\n{os.fsdecode(done.stderr)}")
        reading = re.search(rb"^reading +([\d.]+) s$", done.stderr, re.MULTILINE)
        megabytes = int(memory.read_text()) / 1024
        return Measure(seconds, megabytes, float(reading[1]) if reading else 0.0, done.returncode)

    return run


def duckdb(folder: Path, queries: dict[Path, str], kind: str = "csv") -> Runner:
    """Each query into its CSV file, over views of the folder's files of this kind."""
    words = set(re.findall(r"\w+", " ".join(queries.values()).lower()))
    tables = [path for path in sorted(folder.glob(f"*.{kind}")) if path.stem in words]
    views = [f"create view {path.stem} as from read_{kind}('{path}')" for path in tables]
    copies = [f"copy ({query}) to '{path}'" for path, query in queries.items()]
    clock = next(iter(queries)).with_name("duckdb-seconds")
    process = command([sys.executable, "-c", DUCKDB, ";".join(views + copies)], clock)

    def run() -> Measure:
        megabytes = process().megabytes
        return Measure(float(clock.read_text().split()[-1]), megabytes)

    return run


def in_process(work: Callable[[], object]) -> Runner:
    """A call in this process, whose memory is not told apart."""

    def run() -> Measure:
        start = time.perf_counter()
        work()
        return Measure(time.perf_counter() - start, 0.0)

    return run


def medians(runners: Sequence[Runner], rounds: int) -> list[Measure]:
    results = [[run() for run in runners] for _ in range(rounds)]
    return [
        Measure(
            statistics.median(one.seconds for one in own),
            max(one.megabytes for one in own),
            statistics.median(one.reading for one in own),
        )
        for own in zip(*results, strict=True)
    ]


def print_line(line: str) -> None:
    print(line, flush=True)
    with FIGURES.open("a") as figures:
        print(line, file=figures)


def print_row(cells: Sequence[str]) -> None:
    print_line(f"| {' | '.join(cells)} |")


def print_header(columns: Sequence[str]) -> None:
    print_line("")
    print_row(columns)
    print_row(["---"] * len(columns))


def report_header() -> None:
    print_header(["Case", "Time", "Peak memory", "Time ÷ reading", "Peer", "Time ÷ peer", "Memory ÷ peer"])


def own_cells(case: str, ours: Measure) -> list[str]:
    floor = f"{ours.seconds / ours.reading:.1f}" if ours.reading else ""
    return [case, f"{ours.seconds:.3f} s", f"{ours.megabytes:.0f} MB", floor]


def against(ratio: float, target: float | None) -> str:
    if target is None:
        return f"{ratio:.3g}"
    return f"{ratio:.3g} (≤ {target:g}{'' if ratio <= target else ', MISSED'})"


def report(
    case: str, ours: Measure, peer_name: str, peer: Measure, target: float | None, memory_target: float | None = None
) -> None:
    ratios = [against(ours.seconds / peer.seconds, target), against(ours.megabytes / peer.megabytes, memory_target)]
    print_row([*own_cells(case, ours), peer_name, *ratios])


def report_alone(case: str, ours: Measure, most_seconds: float) -> None:
    print_row([*own_cells(case, ours), f"a bound of {most_seconds:g} s", against(ours.seconds / most_seconds, 1), ""])


def require_same_rows(case: str, ours: Path, theirs: Path) -> None:
    """Both are CSV files with a header and no line break in a cell."""
    found, expected = (sorted(path.read_text().splitlines()[1:]) for path in (ours, theirs))
    if found != expected:
        sys.exit(f"{case}: the answers differ ({len(found)} against {len(expected)})")
