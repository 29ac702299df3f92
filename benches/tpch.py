"""Workload B: damaged TPC-H, with its keys and foreign keys."""

import json
import sys
from pathlib import Path

import generate
from bench import Bench
from measure import duckdb, report

JOIN = "customer join orders on c_custkey = o_custkey join lineitem on l_orderkey = o_orderkey"
# The join cores of three queries, in rules and in SQL.
QUERIES = {
    "3": (
        """ans(K, D, P) :- customer(c_custkey: C, c_mktsegment: "BUILDING"),
           orders(o_orderkey: K, o_custkey: C, o_orderdate: D, o_shippriority: P),
           lineitem(l_orderkey: K, l_shipdate: S), D < "1995-03-15", S > "1995-03-15".""",
        f"""select distinct l_orderkey, o_orderdate, o_shippriority from {JOIN}
            where c_mktsegment = 'BUILDING' and o_orderdate < '1995-03-15' and l_shipdate > '1995-03-15'""",
    ),
    "10": (
        """ans(C, Name, B, N) :- customer(c_custkey: C, c_name: Name, c_acctbal: B, c_nationkey: K),
           orders(o_orderkey: O, o_custkey: C, o_orderdate: D), lineitem(l_orderkey: O, l_returnflag: "R"),
           nation(n_nationkey: K, n_name: N), D >= "1993-10-01", D < "1994-01-01".""",
        f"""select distinct c_custkey, c_name, c_acctbal, n_name from {JOIN} join nation on c_nationkey = n_nationkey
            where o_orderdate >= '1993-10-01' and o_orderdate < '1994-01-01' and l_returnflag = 'R'""",
    ),
    "18": (
        """ans(Name, C, O, D, T) :- customer(c_custkey: C, c_name: Name),
           orders(o_orderkey: O, o_custkey: C, o_orderdate: D, o_totalprice: T),
           lineitem(l_orderkey: O, l_quantity: Q), Q > 49.""",
        f"select distinct c_name, c_custkey, o_orderkey, o_orderdate, o_totalprice from {JOIN} where l_quantity > 49",
    ),
}


def data(bench: Bench, scale: float) -> Path:
    return bench.data(f"b-{scale}", lambda folder: generate.tpch(folder, scale, bench.seed))


def violation_queries() -> list[str]:
    """The full rows that break each constraint, in the order of the .ic file."""
    queries = [
        f"from {table} semi join (select {key} from {table} group by all having count(*) > 1) using ({key})"
        for table, key in generate.TPCH_KEYS.items()
    ]
    for child, columns, parent in generate.TPCH_REFERENCES:
        queries.append(f"from {child} anti join {parent} on ({columns}) = ({generate.TPCH_KEYS[parent]})")
    return queries


def check(bench: Bench) -> None:
    folder = data(bench, bench.scale)
    outputs = {bench.folder / f"violations-{number}.out": query for number, query in enumerate(violation_queries())}
    ours, peer = bench.medians(bench.repairc("check", folder, "--format", "csv"), duckdb(folder, outputs))
    bench.repairc("check", folder, "--format", "json", "-n", "1")()
    found = [count["rows"] for count in json.loads(bench.ours.read_text())["constraints"]]
    if found != [len(path.read_text().splitlines()) - 1 for path in outputs]:
        sys.exit("B, check: the rows in violation differ")
    report("B, check", ours, "DuckDB, same violations", peer, 1, memory_target=1)


def answers(bench: Bench) -> None:
    folder, middling, small = data(bench, bench.scale), data(bench, 0.05), data(bench, 0.002)
    for number, (query, sql) in QUERIES.items():
        bench.require_same_without(
            "columns,bulk-read,batches,greedy", f"B, query {number}", ["solve", middling, "-q", query]
        )
        bench.against_clingo(f"B, query {number}", [small], "-q", query)
        ours, plain = bench.medians(bench.solve([folder], "-q", query), duckdb(folder, {bench.theirs: sql}))
        report(f"B, query {number}", ours, "DuckDB, plain", plain, 1, memory_target=1)
