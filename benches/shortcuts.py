"""What each shortcut earns: a question that it is meant for, with it and without."""

import os
from functools import partial
from pathlib import Path

import analytic
import cliffs
import generate
import keys_and_joins
from bench import Arguments, Bench
from everyday import shape_data, versions_data
from measure import print_header, print_row, require_same_rows

# A run without its shortcut is stopped after so many seconds, and then ends with this code.
PATIENCE, STOPPED = 20, 3
LINES = "select id from line"
TOP = "select id from address order by id desc limit 100"
FILTERED = """select sum(l_extendedprice) from lineitem join part on l_partkey = p_partkey
where p_size < 5 and l_quantity < 10 and l_shipmode = 'AIR'"""
OF_A_VIEW = """select * from (select o_custkey, l_partkey, sum(l_quantity) from orders join lineitem
on l_orderkey = o_orderkey group by 1, 2) where o_custkey = 7"""


def cases(bench: Bench) -> dict[str, tuple[str, Arguments]]:
    """For each shortcut, the name of a question and its arguments."""

    def on_shape(name: str, *flags: str) -> Arguments:
        return [shape_data(bench, name, bench.rows(200_000)), *flags]

    def on_keys(number: int) -> Arguments:
        query = keys_and_joins.QUERIES[number - 1][0]
        return [*keys_and_joins.inputs(keys, query), "-q", query]

    def dense(name: str, rows: int) -> Arguments:
        size = bench.rows(rows)
        return [bench.data(f"c-{name}-{size}", partial(getattr(generate, name), rows=size, seed=bench.seed))]

    keys = keys_and_joins.data(bench, bench.rows(1_000_000), keys_and_joins.ALL)
    tpch = analytic.data(bench, 0.3 * bench.scale, 1)
    paths = cliffs.path_data(bench, bench.rows(1_000_000) // 10)
    cascading = bench.folder / "cascading.ic"
    cascading.write_text('not null buyer(name). not null sale(total). buyer(_, _, T) -> T != "Oslo".')
    found: dict[str, tuple[str, Arguments]] = {
        "columns": ("TPC-H, a filtered join", [tpch, "-q", FILTERED]),
        "bulk-read": ("A1", on_keys(1)),
        "dense-index": ("A4", on_keys(4)),
        "batches": ("A3", on_keys(3)),
        "groups": ("key groups of 800 rows", dense("large_groups", 10_000)),
        "sweep": ("order denial", dense("order_denial", 20_000)),
        "cascade": ("deep chain", dense("deep_chain", 1_000_000)),
        "settle": ("shop, deletions that cascade", on_shape("shop", str(cascading), "--possible", "-q", LINES)),
        "components": ("shop, a count's range", on_shape("shop", "-q", "select count(*) from line")),
        "twins": ("addresses-chained, `--count`", on_shape("addresses-chained", "--count")),
        "structure": ("orphans, `--count`", on_shape("orphans", "--count")),
        "elimination": ("addresses-chained, `--count`", on_shape("addresses-chained", "--count")),
        "greedy": ("addresses, all ids", on_shape("addresses", "-q", "select id from address")),
        "models": ("key groups of 800 rows", dense("large_groups", 1_000_000)),
        "rules": ("A1 in SQL", [*on_keys(1)[:-1], keys_and_joins.FIRST_PLAIN]),
        "filters": ("TPC-H, a filtered join", [tpch, "-q", FILTERED]),
        "totals": ("TPC-H, a sum", [tpch, "-q", "select l_tax, sum(l_quantity) from lineitem group by l_tax"]),
        "demands": ("TPC-H, one customer of a view", [tpch, "-q", OF_A_VIEW]),
        "priorities": ("the newest rows, `--count`", [versions_data(bench), "--count"]),
        "rewriting": ("E, two joins", [paths, "-q", "select r.k from r, s, t where r.v = s.k and s.v = t.k"]),
        "top": ("addresses, the top 100", on_shape("addresses", "-q", TOP)),
    }
    if "REPAIRC_DATA" in os.environ:
        hospital = Path(os.environ["REPAIRC_DATA"]) / "hospital"
        found["backbone"] = ("hospital, smallest repairs", [hospital, "--count", "--minimal", "cardinality"])
        found["draws"] = ("hospital, the top cities", [hospital, "-q", cliffs.TOP_CITIES])
    return found


def gains(bench: Bench) -> None:
    print_header(["Shortcut", "Question", "Time", "Without it", "Gain"])
    for shortcut, (name, arguments) in cases(bench).items():
        [usual] = bench.medians(bench.solve(arguments))
        bench.ours.replace(bench.theirs)
        flags = ["--format", "csv", "--no-shortcut", shortcut, "--timeout", str(PATIENCE)]
        run = bench.repairc("solve", *arguments, *flags, codes=(0, STOPPED))
        without = run()
        if without.code == STOPPED:
            print_row([f"`{shortcut}`", name, f"{usual.seconds:.2f} s", f"a limit after {without.seconds:.0f} s", ""])
            continue
        [without] = bench.medians(run)
        require_same_rows(f"{name}, without {shortcut}", bench.ours, bench.theirs)
        times = [f"{usual.seconds:.2f} s", f"{without.seconds:.2f} s", f"{without.seconds / usual.seconds:.1f}"]
        print_row([f"`{shortcut}`", name, *times])
