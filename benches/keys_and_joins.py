"""Workload A: relations of three integer columns with conflicting keys, and joins over them."""

import re
from pathlib import Path

import generate
from bench import Bench
from measure import duckdb, report, require_same_rows

R1_R2 = "r1 join r2 on r1.b = r2.a"
R5_R6 = "r5 join r6 on r5.b = r6.b"
# Each query, and the same in SQL without regard to the keys.
QUERIES = [
    ("ans(Z) :- r1(X,Y,Z), r2(Y,V,W).", f"r1.c from {R1_R2}"),
    ("ans(Z,W) :- r1(X,Y,Z), r2(Y,V,W).", f"r1.c, r2.c from {R1_R2}"),
    ("ans(Z) :- r1(X,Y,Z), r2(Y,V,W), r7(V,U,D).", f"r1.c from {R1_R2} join r7 on r2.b = r7.a"),
    ("ans(Z,D) :- r1(X,Y,Z), r2(Y,V,W), r7(V,U,D).", f"r1.c, r7.c from {R1_R2} join r7 on r2.b = r7.a"),
    ("ans(Z) :- r1(X,Y,Z), r8(Y,V,W).", "r1.c from r1 join r8 on r1.b = r8.a"),
    ("ans(Z) :- r5(X,Y,Z), r6(T,Y,W), r9(X,Y,D).", f"r5.c from {R5_R6} join r9 on r5.a = r9.a and r5.b = r9.b"),
    (
        "ans(Z) :- r3(X,Y,Z), r4(Y,X,W), r10(X,Y,D).",
        "r3.c from r3 join r4 on r3.b = r4.a and r3.a = r4.b join r10 on r3.a = r10.a and r3.b = r10.b",
    ),
    ("ans(Z) :- r5(X,Y,Z), r6(T,Y,W).", f"r5.c from {R5_R6}"),
]
FIRST, FIRST_PLAIN = QUERIES[0][0], f"select distinct {QUERIES[0][1]}"
REWRITING = """
select distinct min(r1.c) from r1 left join (select distinct a from r2) known on r1.b = known.a
group by r1.a having count(*) = count(known.a) and min(r1.c) = max(r1.c)"""
ALL = [f"r{number}" for number in range(1, 11)]


def data(bench: Bench, rows: int, names: list[str], conflicting: float = 0.1) -> Path:
    name = f"a-{rows}-{len(names)}-{conflicting}"
    return bench.data(name, lambda folder: generate.keys_and_joins(folder, rows, conflicting, names, bench.seed))


def inputs(folder: Path, query: str) -> list[Path]:
    return [folder / f"{name}.{kind}" for name in re.findall(r"r\d+", query) for kind in ("csv", "ic")]


def first(bench: Bench) -> None:
    folder = data(bench, bench.rows(1_000_000), ALL)
    files = inputs(folder, FIRST)
    ours, rewriting = bench.medians(bench.solve(files, "-q", FIRST), duckdb(folder, {bench.theirs: REWRITING}))
    require_same_rows("A1", bench.ours, bench.theirs)
    report("A1", ours, "DuckDB, rewriting", rewriting, 1)
    compiled, checked = bench.medians(bench.repairc("compile", *files), bench.repairc("check", *files))
    report("A1, compile", compiled, "our check", checked, 2)


def whole_program(bench: Bench) -> None:
    files = inputs(data(bench, bench.rows(1_000_000), ALL), FIRST)
    [ours] = bench.medians(bench.solve(files, "-q", FIRST))
    report("A1", ours, "clingo, whole program", bench.against_clingo("A1", files, "-q", FIRST), 0.01)


def queries(bench: Bench) -> None:
    folder, small = data(bench, bench.rows(1_000_000), ALL), data(bench, 10_000, ALL)
    for number, (query, sql) in enumerate(QUERIES, start=1):
        bench.against_clingo(f"A{number}", inputs(small, query), "-q", query)
        files = inputs(folder, query)
        plain = duckdb(folder, {bench.theirs: f"select distinct {sql}"})
        ours, peer = bench.medians(bench.solve(files, "-q", query), plain)
        report(f"A{number}", ours, "DuckDB, plain", peer, 0.6)


def all_in_conflict(bench: Bench) -> None:
    folder = data(bench, bench.rows(1_000_000), ALL[:2], conflicting=1)
    ours, plain = bench.medians(bench.solve([folder], "-q", FIRST), duckdb(folder, {bench.theirs: FIRST_PLAIN}))
    duckdb(folder, {bench.theirs: REWRITING})()
    require_same_rows("A1, every row in a conflict", bench.ours, bench.theirs)
    report("A1, every row in a conflict", ours, "DuckDB, plain", plain, 4)


def tenfold(bench: Bench) -> None:
    usual, large = data(bench, bench.rows(1_000_000), ALL), data(bench, bench.rows(10_000_000), ALL[:2])
    runners = [bench.solve(inputs(folder, FIRST), "-q", FIRST) for folder in (usual, large)]
    before, ours, plain = bench.medians(*runners, duckdb(large, {bench.theirs: FIRST_PLAIN}))
    duckdb(large, {bench.theirs: REWRITING})()
    require_same_rows("A1, ten times the rows", bench.ours, bench.theirs)
    report("A1, ten times the rows", ours, "ours, A1", before, 12, memory_target=12)
    report("A1, ten times the rows", ours, "DuckDB, plain", plain, 1, memory_target=2)
