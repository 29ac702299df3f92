"""Repairs of cells and suggestions, beside `check` on the same files."""

import csv
import os
import random
import shutil
from functools import partial
from itertools import accumulate
from pathlib import Path

from bench import Arguments, Bench
from measure import Measure, Runner, report, report_alone

ZIP_CODES = 500


def addresses(folder: Path, rows: int, seed: int) -> None:
    """Zip codes of unequal size, and a typo in 1% of the cities and of the states."""
    draw = random.Random(seed)

    def perhaps_mistyped(text: str) -> str:
        at = draw.randrange(len(text))
        return f"{text[:at]}?{text[at + 1 :]}" if draw.random() < 0.01 else text

    weights = list(accumulate(1 / (10 + rank) for rank in range(ZIP_CODES)))
    with (folder / "address.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["id", "zip", "city", "state"])
        for number, code in enumerate(draw.choices(range(ZIP_CODES), cum_weights=weights, k=rows)):
            writer.writerow([number, 10000 + code, *map(perhaps_mistyped, [f"Town{code // 5:03}", f"R{code // 50}"])])
    (folder / "rules.ic").write_text("key address(id). fd address: zip -> city, state.")


def wide(folder: Path, rows: int, seed: int) -> None:
    """Twenty columns: a key, ten of growing variety, and nine texts that depend on those."""
    draw = random.Random(seed)
    with (folder / "wide.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["id", *(f"n{number}" for number in range(10)), *(f"t{number}" for number in range(9))])
        for number in range(rows):
            numbers = [draw.randrange(10 * 3**power) for power in range(10)]
            writer.writerow([number, *numbers, *(f"v{value // 2}" for value in numbers[1:])])
    (folder / "rules.ic").write_text("key wide(id).")


def fix_cells(bench: Bench, inputs: Arguments) -> Runner:
    copy = bench.folder / "clean"
    fix = bench.repairc("fix", *inputs, "--cells", "--out", copy)

    def run() -> Measure:
        shutil.rmtree(copy, ignore_errors=True)
        return fix()

    return run


def cells(bench: Bench) -> None:
    rows = bench.rows(1_000_000)
    folder = bench.data(f"addresses-{rows}", partial(addresses, rows=rows, seed=bench.seed))
    check, ours = bench.medians(bench.repairc("check", folder), fix_cells(bench, [folder]))
    bench.repairc("check", bench.folder / "clean")()
    if not bench.ours.read_text().startswith("Consistent"):
        raise SystemExit("the copy of the addresses is not consistent")
    report("addresses, fix --cells", ours, "our check", check, 10)
    for name in ["hospital", "flights", "beers"] if "REPAIRC_DATA" in os.environ else []:
        [ours] = bench.medians(fix_cells(bench, [Path(os.environ["REPAIRC_DATA"]) / name, "--fill"]))
        report_alone(f"{name}, fix --cells --fill", ours, 1)


def suggestions(bench: Bench) -> None:
    rows = bench.rows(1_000_000)
    folder = bench.data(f"wide-{rows}", partial(wide, rows=rows, seed=bench.seed))
    check, ours = bench.medians(bench.repairc("check", folder), bench.repairc("suggest", folder / "wide.csv"))
    found = {line for line in bench.ours.read_text().splitlines() if line.startswith("fd")}
    if found != {f"fd wide: n{number + 1} -> t{number}." for number in range(9)}:
        raise SystemExit(f"other dependencies were suggested: {found}")
    report("20 columns, suggest", ours, "our check of one key", check, 30)
