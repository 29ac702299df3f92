"""Each reader at its usual size and at ten times that."""

import gzip
import sqlite3
import zipfile
from functools import partial
from pathlib import Path

import duckdb

from bench import PROJECT, Arguments, Bench
from measure import report, require_same_rows

FILES = ["t.csv", "utf-16.csv", "t.csv.gz", "t.xlsx", "t.ic", "insert.sql", "copy.sql", "t.sqlite", "t.parquet"]
TABLE = "create table t (a int, b text, c int);\n"
SHEET = "<worksheet><sheetData>{}</sheetData></worksheet>"


def write_workbook(path: Path, rows: list[tuple[int, str, int]]) -> None:
    text = '<c t="inlineStr"><is><t>{}</t></is></c>'.format
    lines = [text("a") + text("b") + text("c"), *(f"<c><v>{a}</v></c>{text(b)}<c><v>{c}</v></c>" for a, b, c in rows)]
    sheet = SHEET.format("".join(f"<row>{line}</row>" for line in lines))
    with zipfile.ZipFile(PROJECT / "tests/dumps/staff.xlsx") as frame, zipfile.ZipFile(path, "w") as book:
        for name in frame.namelist():
            book.writestr(name, sheet if name.endswith("sheet1.xml") else frame.read(name), zipfile.ZIP_DEFLATED, 1)


def write_all(folder: Path, count: int) -> None:
    rows = [(number, f"name {number}", number % 977) for number in range(count)]

    def lines(form: str) -> str:
        return "".join(form.format(*row) for row in rows)

    csv = "a,b,c\n" + lines("{},{},{}\n")
    (folder / "t.csv").write_text(csv)
    (folder / "utf-16.csv").write_text(csv, encoding="utf-16")
    (folder / "t.csv.gz").write_bytes(gzip.compress(csv.encode(), compresslevel=1))
    (folder / "t.ic").write_text(lines('t({}, "{}", {}).\n'))
    (folder / "insert.sql").write_text(TABLE + lines("insert into t values ({}, '{}', {});\n"))
    (folder / "copy.sql").write_text(TABLE + "copy t from stdin;\n" + lines("{}\t{}\t{}\n") + "\\.\n")
    write_workbook(folder / "t.xlsx", rows)
    duckdb.execute(f"copy (from '{folder}/t.csv') to '{folder}/t.parquet'")
    with sqlite3.connect(folder / "t.sqlite") as database:
        database.execute(TABLE)
        database.executemany("insert into t values (?, ?, ?)", rows)


def growth(bench: Bench) -> None:
    sizes = (bench.rows(50_000), bench.rows(500_000))
    usual, large = (bench.data(f"readers-{size}", partial(write_all, count=size)) for size in sizes)
    for name in FILES:
        before, ours = bench.medians(bench.repairc("check", usual / name), bench.repairc("check", large / name))
        report(f"Reading {name}, {sizes[1]:,} rows", ours, "ours, a tenth of the rows", before, None)
    rows: list[Arguments] = [[large / name, "-q", "ans(A, B) :- t(A, B, 5)."] for name in ("t.ic", "t.csv")]
    bench.solve(rows[0])()
    bench.ours.replace(bench.theirs)
    bench.solve(rows[1])()
    require_same_rows("Reading t.ic", bench.ours, bench.theirs)
    facts, csv = bench.medians(bench.repairc("check", large / "t.ic"), bench.repairc("check", large / "t.csv"))
    report("Reading t.ic", facts, "ours, from CSV", csv, 5)
