"""The script of `fix --sql` on a table without an index, beside one hand-written DELETE of as many rows."""

import os
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bench import Arguments, Bench
from measure import Measure, Runner, against, in_process, print_header, print_row


@dataclass(frozen=True)
class Engine:
    name: str
    # It reads statements from standard input.
    shell: Arguments
    # A query with a column `i` from 1 to `{rows}`.
    numbers: str
    # What repairc reads.
    source: Callable[[], str | Path]

    def run(self, statements: str) -> str:
        return subprocess.run(self.shell, input=statements, text=True, stdout=subprocess.PIPE, check=True).stdout

    def fill(self, rows: int) -> None:
        """A tenth of the rows repeat the id of another."""
        self.run(f"""
            drop table if exists t;
            create table t(id int, name varchar(20), score int);
            insert into t select i % {rows - rows // 10}, cast(i as char(12)), i % 1000
            from ({self.numbers.format(rows=rows)}) numbers;""")

    def timed(self, statements: str, rows: int) -> Runner:
        def run() -> Measure:
            self.fill(rows)
            measure = in_process(lambda: self.run(statements))()
            if self.run("select count(*) from t union select count(distinct id) from t;").split() != [
                str(rows - rows // 10)
            ]:
                raise SystemExit(f"{self.name} was not left with one row for each id")
            return measure

        return run


def engines(folder: Path) -> list[Engine]:
    file = folder / "script.sqlite"
    counting = "with recursive n(i) as (select 1 union all select i + 1 from n where i < {rows}) select i from n"
    found = [Engine("SQLite", ["sqlite3", "-bail", file], counting, lambda: file)]
    if server := os.environ.get("REPAIRC_POSTGRES"):
        subprocess.run(
            ["psql", "-Xq", server, "-c", "drop database if exists script", "-c", "create database script"], check=True
        )
        url = f"{server}/script"
        psql = ["psql", "-XAtq", "-v", "ON_ERROR_STOP=1", url]
        found.append(Engine("PostgreSQL", psql, "select generate_series(1, {rows}) as i", lambda: url))
    if socket := os.environ.get("REPAIRC_MARIADB"):
        login = ["--no-defaults", f"--socket={socket}", "--user=root"]
        subprocess.run(["mariadb", *login, "-e", "create database if not exists script"], check=True)

        def dump() -> Path:
            subprocess.run(["mariadb-dump", *login, "script", f"--result-file={folder}/dump.sql"], check=True)
            return folder / "dump.sql"

        shell = ["mariadb", *login, "--skip-column-names", "script"]
        found.append(Engine("MariaDB", shell, "select seq as i from seq_1_to_{rows}", dump))
    return found


def script_for(bench: Bench, engine: Engine, rows: int) -> Runner:
    rules, script = bench.folder / "script.ic", bench.folder / "fix.sql"
    rules.write_text("key t(id).")
    engine.fill(rows)
    bench.repairc("fix", engine.source(), rules, "--sql", script)()
    return engine.timed(script.read_text(), rows)


def deletions(bench: Bench) -> None:
    rows = bench.rows(1_000_000)
    print_header(
        [f"{rows // 10:,} deletions of {rows:,} rows", "Time", "Time ÷ one DELETE", "Time ÷ a tenth of the rows"]
    )
    for engine in engines(bench.folder):
        by_hand = engine.timed(f"delete from t where cast(name as decimal) > {rows - rows // 10};", rows)
        ours, peer, tenth = bench.medians(
            script_for(bench, engine, rows), by_hand, script_for(bench, engine, rows // 10)
        )
        ratios = [against(ours.seconds / peer.seconds, None), against(ours.seconds / tenth.seconds, 15)]
        print_row([engine.name, f"{ours.seconds:.1f} s", *ratios])
