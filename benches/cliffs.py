"""Ordinary questions and inputs on which a plain method has a cliff."""

import gzip
import json
import os
import subprocess
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench import Arguments, Bench
from everyday import MOST_GROWTH, shape_data
from generate import order_denial
from measure import Measure, Runner, duckdb, print_row, report, report_alone, require_same_rows
from shapes import write

# A run is stopped after so many seconds, and then ends with this code.
PATIENCE, STOPPED = 20, 3


def patient(bench: Bench, case: str, arguments: Arguments, *peers: Runner) -> list[Measure]:
    """The medians of repairc and of its peers. There are none if a limit stops it, which is reported."""
    run = bench.repairc(*arguments, "--timeout", str(PATIENCE), codes=(0, 1, STOPPED))
    first = run()
    if first.code == STOPPED:
        print_row([case, f"MISSED: a limit after {first.seconds:.0f} s"])
        return []
    return bench.medians(run, *peers)


def long_list(folder: Path, size: int) -> None:
    (folder / "t.csv").write_text("id\n1\n")
    (folder / "query").write_text(f"select id from t where id in ({','.join(map(str, range(size)))})")


def many_tables(folder: Path, size: int) -> None:
    with (folder / "dump.sql").open("w") as dump:
        for number in range(size):
            columns = f"id int primary key, p int references t{number // 2}(id), x int check (x > 0), u text unique"
            print(f"create table t{number}({columns});", file=dump)
            print(f"insert into t{number} values (1, 1, 1, 'a'), (2, 1, 2, 'b');", file=dump)
    (folder / "query").write_text("select id from t0")


def sparse_objects(folder: Path, size: int) -> None:
    (folder / "t.jsonl").write_text("".join(json.dumps({"id": row, f"k{row % 1000}": 1}) + "\n" for row in range(size)))
    (folder / "rules.ic").write_text("key t(id).")
    (folder / "query").write_text("select id from t")


def hierarchy(folder: Path, size: int) -> None:
    """One employee in a hundred earns more than the boss."""
    rows = f"""select i as id, 'N' || i as name, if(i > 0, (i - 1) // 6, null) as boss,
        if(is_dirty(i, 'pay'), 2000000, 1000000 - i) as pay from range({size}) t(i)"""
    rules = "key emp(id). foreign key emp(boss) references emp(id). emp(_, _, B, P), emp(B, _, _, Q) -> P <= Q."
    write(folder, 1, {"emp": rows}, rules, "select name from emp")


GROWING: dict[str, tuple[Callable[[Path, int], None], int]] = {
    "items after IN": (long_list, 100_000),
    "tables": (many_tables, 6_000),
    "sparse JSON objects": (sparse_objects, 150_000),
    "employees under a rule on pay": (hierarchy, 400_000),
}


def grown(bench: Bench, fill: Callable[[Path, int], None], size: int) -> list[str | Path]:
    """The arguments that answer the query of an input of this size."""
    folder = bench.data(f"{fill.__name__}-{size}", lambda folder: fill(folder, size))
    return ["solve", folder, "--query-file", folder / "query", "--format", "csv"]


def growth(bench: Bench) -> None:
    for name, (fill, usual) in GROWING.items():
        sizes = [bench.rows(usual // 10), bench.rows(usual)]
        small, large = (grown(bench, fill, size) for size in sizes)
        case = f"{sizes[1]:,} {name}"
        if times := patient(bench, case, large, bench.repairc(*small)):
            report(case, times[0], "ours, a tenth of them", times[1], MOST_GROWTH)
    wide = bench.folder / "wide.csv.gz"
    wide.write_bytes(gzip.compress(b"a," * 50_000_000 + b"b\n1,2\n"))
    report_alone("refusing a line of 50,000,000 columns", bench.repairc("check", wide, codes=(2,))(), 5)


def path(folder: Path, rows: int, in_groups: int) -> None:
    """Four relations, whose first rows are in groups of 300 under one key. Their values lead to such keys."""
    keys = in_groups // 300
    relation = f"""select if(i < {in_groups}, i // 300, i) as k,
        if(i < {in_groups}, (i // 300 + i % 300) % {keys}, i) + if(i % 500000 = 7, {rows}, 0) as v
        from range({rows}) t(i)"""
    tables = dict.fromkeys("rstu", relation)
    write(folder, 1, tables, "".join(f"key {name}(k).\n" for name in tables), "")


def path_data(bench: Bench, in_groups: int) -> Path:
    rows = bench.rows(1_000_000)
    return bench.data(f"e-{rows}-{in_groups}", partial(path, rows=rows, in_groups=in_groups))


def large_groups(bench: Bench) -> None:
    rows = bench.rows(1_000_000)
    for share, in_groups in (("a tenth", rows // 10), ("all", rows)):
        folder = path_data(bench, in_groups)
        for names in ("rst", "rstu"):
            links = " and ".join(f"{left}.v = {right}.k" for left, right in zip(names, names[1:], strict=False))
            rewriting = f"select distinct k from {names[-1]}"
            for name in reversed(names[:-1]):
                joined = f"{name} left join ({rewriting}) kept on {name}.v = kept.k"
                rewriting = f"select {name}.k from {joined} group by 1 having count(*) = count(kept.k)"
            case = f"E, {len(names) - 1} joins, {share} of the rows in groups of 300"
            query = f"select r.k from {', '.join(names)} where {links}"
            peer = duckdb(folder, {bench.theirs: rewriting})
            if times := patient(bench, case, ["solve", folder, "-q", query, "--format", "csv"], peer):
                require_same_rows(case, bench.ours, bench.theirs)
                report(case, times[0], "the rewriting in DuckDB", times[1], 1, 1)


TOP_CITIES = "select City from hospital group by City order by count(*) desc limit 3"
REAL_QUESTIONS = [
    ("hospital", "select HospitalName, Score from hospital order by Score desc limit 5", 1),
    ("hospital", TOP_CITIES, 1),
    ("flights", "select tuple_id, flight from flights order by tuple_id desc limit 5", 1),
    ("flights", "select src from flights group by src order by count(*) desc limit 3", 1),
    ("hospital", "select count(*) from hospital", 5),
]
TOP_BUYERS = (
    "select b.name from sale s join buyer b on s.buyer = b.id group by b.name order by sum(total) desc limit 10"
)


def few_orphans(folder: Path) -> None:
    tables = {
        "buyer": "select i as id, 'Buyer ' || i as name from range(400) t(i)",
        "sale": """select i as id, if(i % 200 = 0, 1000 + i, drawn(i, 'buyer', 400)) as buyer,
            drawn(i, 'total', 10000) as total from range(4000) t(i)""",
    }
    write(folder, 1, tables, "key buyer(id). key sale(id). foreign key sale(buyer) references buyer(id).", "")


def top_rows(bench: Bench) -> None:
    questions: list[tuple[Arguments, int]] = []
    if "REPAIRC_DATA" in os.environ:
        data = Path(os.environ["REPAIRC_DATA"])
        questions += [([data / name, "-q", query], seconds) for name, query, seconds in REAL_QUESTIONS]
    orphans = bench.data("few-orphans", few_orphans)
    for query in (TOP_BUYERS, "select buyer, sum(total) from sale group by 1 order by 2 desc limit 10"):
        questions.append(([orphans, "--possible", "-q", query], 1))
    for arguments, seconds in questions:
        case = f"`{' '.join(map(str, arguments[1:]))}`"
        if times := patient(bench, case, ["solve", *arguments]):
            report_alone(case, times[0], seconds)


DENSE_QUERIES = [
    (
        "orphans",
        "select id from (select id, row_number() over (partition by buyer order by id) n from sale) where n = 1",
    ),
    ("orphans", "select id from (select id, total, max(total) over (partition by buyer) m from sale) where total = m"),
    ("shop", "select buyer from sale group by buyer order by sum(total) desc, buyer limit 10"),
    ("addresses", "select town from address group by town order by count(*) desc limit 3"),
    ("addresses", "select id from address order by id desc limit 10"),
    ("addresses-chained", "select count(distinct zip) from address"),
    ("orphans", "select id from sale where total > (select avg(total) from sale)"),
]


def dense_queries(bench: Bench) -> None:
    """Thousands of rows in doubt bear on one value."""
    for name, query in DENSE_QUERIES:
        folder = shape_data(bench, name, bench.rows(200_000))
        for flags in ([], ["--possible"]):
            case = f"{name}, `{' '.join([*flags, query])}`"
            arguments: Arguments = ["solve", folder, "-q", query, "--format", "csv", *flags]
            if times := patient(bench, case, arguments, duckdb(folder, {bench.theirs: query})):
                report(case, times[0], "plain", times[1], 10)


def mending(bench: Bench) -> None:
    """`report` and `fix --cells` beside `check`."""
    rows = bench.rows(1_000_000)
    folders = {name: shape_data(bench, name, rows) for name in ("addresses", "orphans", "users-placeholder")}
    folders["order denial"] = bench.data(f"c-order_denial-{rows}", partial(order_denial, rows=rows, seed=bench.seed))
    commands: dict[str, Arguments] = {
        "report": ["report", "-o", bench.folder / "report.html"],
        "fix --cells": ["fix", "--cells"],
    }
    for name, folder in folders.items():
        for command, arguments in commands.items():
            case = f"{name}, `{command}`"
            if times := patient(bench, case, [*arguments, folder], bench.repairc("check", folder)):
                report(case, times[0], "our `check`", times[1], 5)


NULLS = """drop table if exists with_nulls; create table with_nulls as
select i as a, i as b from generate_series(1, 100000) i union all select i, 0 from generate_series(1, 1000) i
union all values (null::int, 5), (7, null); analyze with_nulls"""


def nulls_in_postgres(bench: Bench) -> None:
    if "REPAIRC_POSTGRES" not in os.environ:
        return
    url, rules = f"{os.environ['REPAIRC_POSTGRES']}/postgres", bench.folder / "nulls.ic"
    subprocess.run(["psql", "-q", url, "-c", NULLS], check=True, capture_output=True)
    rules.write_text("key with_nulls(a).")
    query = ["-q", "select sum(b) from with_nulls", "--engine"]
    ours, peer = bench.medians(*(bench.solve([url, rules], *query, engine) for engine in ("database", "memory")))
    report("a sum inside PostgreSQL, with two nulls", ours, "ours, in memory", peer, 2)
