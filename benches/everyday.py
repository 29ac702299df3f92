"""Workload D: how the time grows on everyday shapes, and on small inputs that invite a quadratic method."""

import shutil
import sqlite3
import sys
from functools import partial
from pathlib import Path

from bench import Arguments, Bench
from measure import Measure, Runner, duckdb, print_header, print_row, report, require_same_rows
from shapes import SHAPES, write

MOST_GROWTH = 15


def shape_data(bench: Bench, name: str, rows: int) -> Path:
    return bench.data(f"d-{name}-{rows}", lambda folder: SHAPES[name](folder, rows, bench.seed))


def commands(folder: Path) -> dict[str, Arguments]:
    query = (folder / "query").read_text()
    return {
        "check": ["check", folder],
        "count": ["solve", folder, "--count"],
        "query": ["solve", folder, "-q", query],
        "fix": ["fix", folder],
    }


def into_copy(bench: Bench, inputs: Arguments, copy: Path) -> Runner:
    fix = bench.repairc("fix", *inputs, "--out", copy)

    def run() -> Measure:
        shutil.rmtree(copy, ignore_errors=True)
        copy.unlink(missing_ok=True)
        return fix()

    return run


def require_right(bench: Bench, name: str, large: Path) -> None:
    """On few rows, against clingo and against doing without the shortcuts. On many, two ways of counting
    must agree, and the copy must be a repair."""
    small = shape_data(bench, name, 1_000)
    bench.against_clingo(f"D, {name}", [small], "-q", (small / "query").read_text())
    for arguments in list(commands(small).values())[:3]:
        bench.require_same_without(
            "bulk-read,batches,sweep,twins,structure,elimination,greedy", f"D, {name}", arguments
        )
    bench.require_same_without("elimination", f"D, {name}", commands(large)["count"])
    copy = bench.folder / "clean"
    into_copy(bench, [large], copy)()
    bench.repairc("verify", large, "--repaired", *copy.glob("*.csv"), codes=(0,))()


def growth(bench: Bench) -> None:
    """A table of its own: for each command the time on the larger size, and in brackets its ratio to the smaller."""
    print_header(["Shape", "`check`", "`--count`", "a query", "`fix`", "Query ÷ plain DuckDB"])
    for name in SHAPES:
        usual, large = (shape_data(bench, name, bench.rows(rows)) for rows in (20_000, 200_000))
        require_right(bench, name, large)
        cells, times = [], {}
        for command, arguments in commands(large).items():
            runners = [bench.repairc(*own, "--format", "csv") for own in (commands(usual)[command], arguments)]
            before, ours = bench.medians(*runners)
            ratio, times[command] = ours.seconds / before.seconds, ours.seconds
            cells.append(f"{ours.seconds:.2f} s ({ratio:.1f}{'' if ratio <= MOST_GROWTH else ', MISSED'})")
        [plain] = bench.medians(duckdb(large, {bench.theirs: (large / "query").read_text()}))
        print_row([name, *cells, f"{times['query'] / plain.seconds:.2g}"])


def further_commands(folder: Path) -> dict[str, Arguments]:
    """By the headings of their columns."""
    query: Arguments = ["solve", folder, "-q", (folder / "query").read_text()]
    largest = max(folder.glob("*.csv"), key=lambda path: path.stat().st_size)
    with largest.open() as file:
        table, second = largest.stem, file.readline().strip().split(",")[1]
    on_largest = {
        "range of `count(*)`": f"select count(*) from {table}",
        "of `max(id)`": f"select max(id) from {table}",
        "by group": f"select {second}, count(*) from {table} group by {second}",
        "`HAVING`": f"select {second} from {table} group by {second} having count(*) > 1",
        "all ids": f"select id from {table}",
        "top ten": f"select id from {table} order by id desc limit 10",
    }
    return {
        "`--possible`": [*query, "--possible"],
        "`--share`": [*query, "--share"],
        "a query, smallest repairs": [*query, "--minimal", "cardinality"],
        "their `--count`": ["solve", folder, "--count", "--minimal", "cardinality"],
        **{heading: ["solve", folder, "-q", sql] for heading, sql in on_largest.items()},
    }


def further_questions(bench: Bench) -> None:
    """A table of its own, with the times on the larger size."""
    for number, name in enumerate(SHAPES):
        small, large = (further_commands(shape_data(bench, name, rows)) for rows in (1_000, bench.rows(200_000)))
        if number == 0:
            print_header(["Shape", *large])
        for arguments in small.values():
            # A share needs one of the two ways of counting.
            off = "structure" if "--share" in arguments else "twins,structure,elimination,greedy,backbone,top"
            bench.require_same_without(off, f"D, {name}", arguments)
        times = bench.medians(*(bench.repairc(*arguments, "--format", "csv") for arguments in large.values()))
        print_row([name, *(f"{own.seconds:.2f} s" for own in times)])


def values_in_doubt(bench: Bench) -> None:
    """`solve --cells` beside the same query on whole rows."""
    folder = shape_data(bench, "addresses", bench.rows(1_000_000))
    questions = {
        "`count(*)`": ["select count(*) from address"],
        "the count of one town": ["select count(*) from address where town = 'Town003'"],
        "each town's count, `--possible`": ["select town, count(*) from address group by town", "--possible"],
        "the same by majority": ["select town, count(*) from address group by town", "--minimal", "cardinality"],
        "the ids of one town, `--possible`": ["select id from address where town = 'Town003'", "--possible"],
    }
    for name, question in questions.items():
        ours, plain = bench.medians(*(bench.solve([folder], "-q", *question, *flag) for flag in (["--cells"], [])))
        report(f"addresses, `--cells`: {name}", ours, "our `solve`", plain, 3)


def baselines(bench: Bench) -> None:
    """`check` with a baseline that knows all violations, beside one without."""
    for name in ("addresses", "users", "orphans", "shop"):
        check: Arguments = ["check", shape_data(bench, name, bench.rows(1_000_000))]
        known: Arguments = ["--baseline", bench.folder / "baseline.txt"]
        bench.repairc(*check, *known, "--update-baseline", codes=(0,))()
        for form in ("table", "json"):
            shown: Arguments = [*check, "--format", form]
            ours, plain = bench.medians(bench.repairc(*shown, *known, codes=(0,)), bench.repairc(*shown))
            report(f"{name}, `check --baseline`, as {form}", ours, "our `check`", plain, 1.2)


def versions(folder: Path, keys: int, seed: int) -> None:
    """One to three versions of each row."""
    rows = f"""
        select i as id, drawn(i * 3 + version, 'value', 1000) as value,
            date '2020-01-01' + (drawn(i, 'day', 500) + version * 500)::int as updated
        from range({keys}) t(i), range(3) v(version) where version <= i % 3 order by hash(i, version)"""
    write(folder, seed, {"item": rows}, "key item(id).\nprefer item: max updated.\n", "select * from item")


def versions_data(bench: Bench) -> Path:
    keys = bench.rows(1_000_000)
    return bench.data(f"versions-{keys}", lambda folder: versions(folder, keys, bench.seed))


def newest_rows(bench: Bench) -> None:
    keys, folder = bench.rows(1_000_000), versions_data(bench)
    newest = "from item qualify row_number() over (partition by id order by updated desc) = 1"
    ours, peer = bench.medians(
        bench.solve([folder], "-q", "select * from item"), duckdb(folder, {bench.theirs: newest})
    )
    require_same_rows("the newest rows", bench.ours, bench.theirs)
    report(f"the newest row for each of {keys:,} keys", ours, "`row_number()`", peer, 1)


def hub(folder: Path, orders: int) -> None:
    """All orders name one missing customer, and two fifths of them stand twice."""
    rows = [f"{number},0,{total}\n" for number in range(orders) for total in (5, 6)[: 1 + (number % 5 > 2)]]
    (folder / "orders.csv").write_text("id,customer,total\n" + "".join(rows))
    (folder / "customer.csv").write_text("id,name\n1,Alder Books\n")
    (folder / "rules.ic").write_text("key orders(id). foreign key orders(customer) references customer(id).")


def one_missing_parent(bench: Bench) -> None:
    """Either all orders go, or the customer is inserted and one row of each pair stays."""
    sys.set_int_max_str_digits(0)
    sizes = [100, bench.rows(10_000), bench.rows(100_000)]
    folders = [bench.data(f"d-hub-{size}", partial(hub, orders=size)) for size in sizes]
    questions = {"--count": ["--count"], "--share": ["--share", "-q", "select id from orders where id = 3"]}
    for name, question in questions.items():
        for size, folder in zip(sizes, folders, strict=True):
            bench.solve([folder], *question)()
            kept = 2 ** sum(number % 5 > 2 for number in range(size))
            if bench.ours.read_text().split()[-1] != (f"{kept + 1}" if name == "--count" else f"3,{kept}/{kept + 1}"):
                sys.exit(f"D, one missing customer: {name} is wrong for {size} orders")
        few, before, ours = bench.medians(*(bench.solve([folder], *question) for folder in folders))
        [check] = bench.medians(bench.repairc("check", folders[0]))
        report(f"D, 100 orders of one missing customer, `{name}`", few, "our check", check, None)
        report(f"D, {sizes[2]:,} such orders, `{name}`", ours, "ours, a tenth of the rows", before, MOST_GROWTH)


def keyless_table(folder: Path, rows: int) -> None:
    """A SQLite table without an index, in which a tenth of the ids stand twice."""
    with sqlite3.connect(folder / "t.sqlite") as database:
        database.execute("create table t (id integer, name text)")
        database.executemany("insert into t values (?, ?)", ((row % rows, f"n{row}") for row in range(rows * 11 // 10)))
    (folder / "t.ic").write_text("key t(id).")


def sqlite_copy(bench: Bench) -> None:
    sizes, copy = [bench.rows(20_000), bench.rows(200_000)], bench.folder / "copy.sqlite"
    folders = [bench.data(f"d-keyless-{size}", partial(keyless_table, rows=size)) for size in sizes]
    before, ours = bench.medians(
        *(into_copy(bench, [folder / "t.sqlite", folder / "t.ic"], copy) for folder in folders)
    )
    with sqlite3.connect(copy) as database:
        if database.execute("select count(*), count(distinct id) from t").fetchone() != (sizes[1], sizes[1]):
            sys.exit("D, a SQLite copy: it does not have each id once")
    report("D, a copy of a SQLite table without an index", ours, "ours, a tenth of the rows", before, MOST_GROWTH)
