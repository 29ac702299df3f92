"""The data of the three workloads, from a seed."""

import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import duckdb
import numpy as np
from numpy.typing import NDArray

Column = NDArray[np.int64]


def cached(folder: Path, fill: Callable[[Path], None]) -> Path:
    if not (folder / "complete").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        fill(folder)
        (folder / "complete").touch()
    return folder


def write_table(path: Path, columns: dict[str, Column]) -> None:
    with duckdb.connect() as connection:
        connection.register("generated", columns)
        connection.execute(f"copy generated to '{path}'")


def keys_and_joins(folder: Path, rows: int, conflicting: float, names: list[str], seed: int) -> None:
    """Workload A. A share of the rows has the key of one other row, and a quarter of them join."""
    random = np.random.default_rng(seed)
    pairs = int(rows * conflicting / 2)
    keys = rows - pairs

    def anything(count: int) -> Column:
        return random.integers(1, 4 * keys + 1, count)

    # The values of b by key. Those of r9, r4 and r10 agree with another relation's for a quarter of the keys.
    b = {name: anything(keys) for name in ["r1", "r2", "r3", "r4", "r5", "r6", "r7", "r8", "r9", "r10"]}
    joining, partners = (random.permutation(keys)[: keys // 4] for _ in range(2))
    b["r9"][joining] = b["r5"][joining]
    b["r3"][joining] = b["r10"][joining] = partners + 1
    b["r4"][partners] = joining + 1
    for name, own in b.items():
        repeated, order = random.permutation(keys)[:pairs], random.permutation(rows)
        columns = {
            "a": np.concatenate([np.arange(keys), repeated]) + 1,
            "b": np.concatenate([own, own[repeated] if name == "r8" else anything(pairs)]),
            "c": random.integers(1, rows // 10 + 1, rows),
        }
        if name in names:
            write_table(folder / f"{name}.csv", {column: values[order] for column, values in columns.items()})
            (folder / f"{name}.ic").write_text(f"key {name}({'a, b' if name == 'r8' else 'a'}).\n")


def few_conflicts(folder: Path, rows: int, seed: int) -> None:
    """`r1` and `r2` as Parquet, each with 1,000 pairs of rows that share a key. `c` has 100,000 values at any size."""
    random, keys = np.random.default_rng(seed), rows - 1000
    for name in ("r1", "r2"):
        columns = {
            "a": random.permutation(np.concatenate([np.arange(keys), np.arange(1000)])) + 1,
            "b": random.integers(1, 4 * keys + 1, rows),
            "c": random.integers(1, 100_001, rows),
        }
        write_table(folder / f"{name}.parquet", columns)


TPCH_KEYS = {
    "region": "r_regionkey",
    "nation": "n_nationkey",
    "part": "p_partkey",
    "supplier": "s_suppkey",
    "partsupp": "ps_partkey, ps_suppkey",
    "customer": "c_custkey",
    "orders": "o_orderkey",
    "lineitem": "l_orderkey, l_linenumber",
}
TPCH_REFERENCES = [
    ("nation", "n_regionkey", "region"),
    ("supplier", "s_nationkey", "nation"),
    ("partsupp", "ps_partkey", "part"),
    ("partsupp", "ps_suppkey", "supplier"),
    ("customer", "c_nationkey", "nation"),
    ("orders", "o_custkey", "customer"),
    ("lineitem", "l_orderkey", "orders"),
    ("lineitem", "l_partkey, l_suppkey", "partsupp"),
]
# For each table: the column in which a second row with the same key differs, a reference that
# dangles, and a column that gets nulls.
TPCH_DAMAGE = {
    "part": ("p_size", None, "p_container"),
    "supplier": ("s_acctbal", None, "s_phone"),
    "partsupp": ("ps_availqty", None, "ps_supplycost"),
    "customer": ("c_acctbal", None, "c_mktsegment"),
    "orders": ("o_totalprice", "o_custkey", "o_orderdate"),
    "lineitem": ("l_quantity", "l_partkey", "l_shipdate"),
}


def tpch(folder: Path, scale: float, seed: int) -> None:
    """Workload B: 5% of the rows in key conflicts, 1% dangling references, 1% nulls."""
    clean = folder / "clean"
    subprocess.run(["tpchgen-cli", "parquet", "-s", str(scale), "-o", clean], check=True, capture_output=True)
    with duckdb.connect() as connection:
        for table, key in TPCH_KEYS.items():
            rows = f"from '{clean / table}.parquet'"
            if table in TPCH_DAMAGE:
                differing, dangling, missing = TPCH_DAMAGE[table]
                lot = f"hash(concat_ws(' ', {key}, {seed})) % 1000"
                changes = [f"if({lot} < 10, null, {missing}) as {missing}"]
                if dangling:
                    changes.append(f"if({lot} >= 990, -{dangling}, {dangling}) as {dangling}")
                second = f"select * replace ({differing} + 1 as {differing}) {rows} where {lot} between 500 and 525"
                rows = f"select * replace ({', '.join(changes)}) {rows} union all {second}"
            connection.execute(f"copy ({rows}) to '{folder / table}.csv'")
    shutil.rmtree(clean)
    statements = [f"key {table}({key})." for table, key in TPCH_KEYS.items()]
    for child, columns, parent in TPCH_REFERENCES:
        statements.append(f"foreign key {child}({columns}) references {parent}({TPCH_KEYS[parent]}).")
    (folder / "tpch.ic").write_text("\n".join(statements))


def large_groups(folder: Path, rows: int, seed: int) -> None:
    """Key groups of 800 rows, of which a quarter agree on c."""
    a = np.arange(rows) // 800
    c = np.where(a % 4 == 0, a, np.random.default_rng(seed).integers(0, rows, rows))
    write_table(folder / "t.csv", {"a": a, "b": np.arange(rows), "c": c})
    (folder / "t.ic").write_text("key t(a).\nans(A, C) :- t(A, _, C).\n")


def deep_chain(folder: Path, rows: int, seed: int) -> None:
    """Each row refers to the one before it, and the first to a row that is not there."""
    ids = np.random.default_rng(seed).permutation(rows) + 1
    write_table(folder / "t.csv", {"id": ids, "parent": ids - 1})
    (folder / "t.ic").write_text("key t(id).\nforeign key t(parent) references t(id).\nans(X) :- t(X, _).\n")


def order_denial(folder: Path, rows: int, seed: int) -> None:
    """A higher salary never has a lower tax, but for one row in a thousand."""
    random = np.random.default_rng(seed)
    salary = random.permutation(rows) * 10
    tax = salary // 5 - np.where(random.random(rows) < 0.001, 7, 0)
    write_table(folder / "t.csv", {"id": np.arange(rows), "salary": salary, "tax": tax})
    (folder / "t.ic").write_text("t(_, S1, T1), t(_, S2, T2), S1 > S2, T1 < T2 -> false.\nans(X) :- t(X, _, _).\n")
