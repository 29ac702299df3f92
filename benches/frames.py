"""Workload A from frames of Polars, through the Python package."""

import re

import polars as pl
import repairc

from bench import Bench
from keys_and_joins import ALL, QUERIES, data, inputs
from measure import against, in_process, print_header, print_row, require_same_rows


def one_query(bench: Bench, case: str, query: str, sql: str) -> None:
    folder = data(bench, bench.rows(1_000_000), ALL)
    tables = {name: pl.read_csv(folder / f"{name}.csv") for name in re.findall(r"r\d+", query)}
    keys = [folder / f"{name}.ic" for name in tables]

    def certain() -> pl.DataFrame:
        return pl.DataFrame(repairc.load(tables=tables, constraints=keys, quiet=True).answers(query))

    def joined() -> pl.DataFrame:
        return pl.SQLContext(tables).execute(f"select distinct {sql}".replace(", r", " as first, r", 1), eager=True)

    certain().write_csv(bench.theirs)
    ours, from_csv, plain = bench.medians(
        in_process(certain), bench.solve(inputs(folder, query), "-q", query), in_process(joined)
    )
    require_same_rows(f"{case} from Polars", bench.ours, bench.theirs)
    print_row(
        [
            case,
            f"{ours.seconds:.3f} s",
            against(ours.seconds / from_csv.seconds, 1),
            against(ours.seconds / plain.seconds, None),
        ]
    )


def queries(bench: Bench) -> None:
    print_header(["From Polars", "Time", "÷ ours from CSV", "÷ Polars' plain join"])
    for number, (query, sql) in enumerate(QUERIES, start=1):
        one_query(bench, f"A{number}", query, sql)
