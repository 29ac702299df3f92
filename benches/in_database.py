"""A1 on rows that stay in PostgreSQL, DuckDB or Spark, beside its rewriting in the same engine."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import duckdb
import pyspark.sql
import repairc

import generate
from bench import Bench
from keys_and_joins import ALL, FIRST, REWRITING, data
from measure import Measure, against, command, in_process, print_header, print_line, print_row, require_same_rows

TABLES = ALL[:2]
KEYS = "key r1(a). key r2(a)."
DUCKDB_MEGABYTES = 128
# It runs alone, so that its peak is that of one question.
DUCKDB_PROCESS = f"""
import sys, duckdb, repairc
session = duckdb.connect(config={{"memory_limit": "{DUCKDB_MEGABYTES}MB", "temp_directory": sys.argv[1] + "/spilled"}})
tables = {{name: session.read_parquet(f"{{sys.argv[1]}}/{{name}}.parquet") for name in {TABLES}}}
repairc.connect(session, tables=tables, constraints="{KEYS}").answers_frame("{FIRST}").write_csv(sys.argv[2])
"""


def as_parquet(source: Path, folder: Path) -> None:
    for name in TABLES:
        duckdb.execute(f"copy (from '{source / name}.csv') to '{folder / name}.parquet'")


def few_conflicts(bench: Bench, usual: int) -> tuple[str, Path]:
    rows = bench.rows(usual)
    folder = bench.data(f"few-{rows}", lambda folder: generate.few_conflicts(folder, rows // 2, bench.seed))
    return f"{rows:,} rows, 2,000 conflicts", folder


def workloads(bench: Bench) -> Iterator[tuple[str, Path]]:
    source = data(bench, bench.rows(1_000_000), ALL)
    yield "workload A", bench.data(f"a-parquet-{bench.scale}", lambda folder: as_parquet(source, folder))
    yield few_conflicts(bench, 4_000_000)


def report_time(case: str, ours: Measure, rewriting: Measure) -> None:
    print_row([case, f"{ours.seconds:.2f} s", against(ours.seconds / rewriting.seconds, 2), "", ""])


def report_memory(case: str, small: Measure, large: Measure) -> None:
    print_row(
        [
            case,
            f"{large.seconds:.0f} s",
            "",
            f"{large.megabytes:.0f} MB",
            against(large.megabytes / small.megabytes, 1.3),
        ]
    )


def rewritten_by_duckdb(folder: Path, output: Path) -> None:
    views = [f"create view {name} as from '{folder / name}.parquet'" for name in TABLES]
    duckdb.connect().execute(";".join([*views, f"copy ({REWRITING}) to '{output}'"]))


def fill_postgres(url: str, folder: Path) -> None:
    def psql(*steps: str) -> None:
        subprocess.run(
            ["psql", "-q", "-v", "ON_ERROR_STOP=1", url, *(f"--command={step}" for step in steps)], check=True
        )

    psql("set client_min_messages = warning", "drop schema if exists bench cascade", "create schema bench")
    rows = folder / "rows.csv"
    for name in TABLES:
        duckdb.execute(f"copy (from '{folder / name}.parquet') to '{rows}'")
        psql(
            f"create unlogged table bench.{name} (a int, b int, c int)", f"\\copy bench.{name} from '{rows}' csv header"
        )
    rows.unlink()
    psql("vacuum analyze")


def postgres(bench: Bench) -> None:
    if "REPAIRC_POSTGRES" not in os.environ:
        print_line("| PostgreSQL | skipped: REPAIRC_POSTGRES is not set |")
        return
    url, keys = f"{os.environ['REPAIRC_POSTGRES']}/postgres", bench.folder / "keys.ic"
    keys.write_text(KEYS)
    solve = bench.solve([f"{url}?schema=bench", keys, "--engine", "database"], "-q", FIRST)
    rewriting = command(
        ["psql", "-q", url, "-c", "set search_path = bench", "-c", f"copy ({REWRITING}) to stdout csv header"],
        bench.theirs,
    )
    for case, folder in workloads(bench):
        fill_postgres(url, folder)
        ours, peer = bench.medians(solve, rewriting)
        require_same_rows(f"PostgreSQL, {case}", bench.ours, bench.theirs)
        report_time(f"PostgreSQL, {case}", ours, peer)
    case, folder = few_conflicts(bench, 40_000_000)
    fill_postgres(url, folder)
    large = solve()
    rewritten_by_duckdb(folder, bench.theirs)
    require_same_rows(f"PostgreSQL, {case}", bench.ours, bench.theirs)
    report_memory(f"PostgreSQL, {case}", ours, large)


def in_session(
    bench: Bench, case: str, session: duckdb.DuckDBPyConnection | pyspark.sql.SparkSession, to_arrow: str
) -> None:
    """`to_arrow` names the method by which the engine's frame gives all its rows."""
    results = {}

    def certain() -> None:
        frame = repairc.connect(session, tables=TABLES, constraints=KEYS, quiet=True).answers_frame(FIRST)
        results["ours"] = getattr(frame, to_arrow)()

    def rewritten() -> None:
        results["theirs"] = getattr(session.sql(REWRITING), to_arrow)()

    ours, peer = bench.medians(in_process(certain), in_process(rewritten))
    if sorted(results["ours"][0].to_pylist()) != sorted(results["theirs"][0].to_pylist()):
        sys.exit(f"{case}: the answers differ")
    report_time(case, ours, peer)


def in_duckdb(bench: Bench) -> None:
    for case, folder in workloads(bench):
        with duckdb.connect() as session:
            for name in TABLES:
                session.execute(f"create view {name} as from '{folder / name}.parquet'")
            in_session(bench, f"DuckDB, {case}", session, "to_arrow_table")
    measures = []
    for rows in (4_000_000, 40_000_000):
        case, folder = few_conflicts(bench, rows)
        measures.append(command([sys.executable, "-c", DUCKDB_PROCESS, folder, bench.ours], bench.theirs)())
        rewritten_by_duckdb(folder, bench.theirs)
        require_same_rows(f"DuckDB, {case}", bench.ours, bench.theirs)
    megabytes = sum(path.stat().st_size for path in folder.glob("*.parquet")) / 1e6
    report_memory(f"DuckDB within {DUCKDB_MEGABYTES} MB on {megabytes:.0f} MB of Parquet, {case}", *measures)


def in_spark(bench: Bench) -> None:
    os.environ.update(
        SPARK_LOCAL_IP="127.0.0.1", SPARK_HOME=pyspark.__path__[0], SPARK_WORKER_DIR=str(bench.folder / "spark")
    )
    builder = pyspark.sql.SparkSession.builder.master("local-cluster[2,1,1024]")
    for name, value in {
        "ui.enabled": "false",
        "ui.showConsoleProgress": "false",
        "driver.host": "127.0.0.1",
        "driver.bindAddress": "127.0.0.1",
        "sql.shuffle.partitions": "2",
    }.items():
        builder = builder.config(f"spark.{name}", value)
    with builder.getOrCreate() as session:
        for case, folder in workloads(bench):
            for name in TABLES:
                session.read.parquet(f"{folder / name}.parquet").createOrReplaceTempView(name)
            in_session(bench, f"Spark, {case}", session, "toArrow")


def header(_: Bench) -> None:
    print_header(["A1 inside", "Time", "÷ the rewriting there", "Our peak memory", "÷ that on a tenth of the rows"])
