"""Dirty databases of everyday shapes, each with its constraints and a SQL query."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import duckdb

# `drawn(i, salt, n)` is a number below n that follows from the row, the salt and the seed.
MACROS = """
create macro drawn(i, salt, n) as (hash(concat_ws(' ', i, salt, {seed})) % n)::bigint;
create macro is_dirty(i, salt) as drawn(i, salt, 100) = 0;
create macro mistyped(word, i) as
    left(word, drawn(i, word, length(word))) || '?' || substr(word, drawn(i, word, length(word)) + 2);
"""


def write(folder: Path, seed: int, tables: dict[str, str], rules: str, query: str) -> None:
    with duckdb.connect() as connection:
        connection.execute(MACROS.format(seed=seed))
        for name, rows in tables.items():
            connection.execute(f"copy ({rows}) to '{folder / name}.csv'")
    (folder / "rules.ic").write_text(rules)
    (folder / "query").write_text(query)


def with_rivals(rows: str, change: str) -> str:
    """One row in a hundred stands again with this change."""
    return f"{rows} union all select * replace ({change}) from ({rows}) where is_dirty(id, $${change}$$)"


def reference(salt: str, parents: int) -> str:
    """One in a hundred dangles."""
    return f"drawn(i, '{salt}', {parents}) + if(is_dirty(i, 'lost {salt}'), {parents}, 0)"


def shop(folder: Path, rows: int, seed: int, has_products: bool = False) -> None:
    buyers, sales, items = rows // 10, 3 * rows // 10, max(100, rows // 100)
    tables = {
        "buyer": with_rivals(
            f"select i as id, 'Buyer ' || i as name, 'Oslo' as town from range({buyers}) t(i)", "'Lyon' as town"
        ),
        "sale": with_rivals(
            f"select i as id, {reference('buyer', buyers)} as buyer, 5 as total from range({sales}) t(i)", "6 as total"
        ),
        "line": with_rivals(
            f"select i as id, {reference('sale', sales)} as sale, drawn(i, 'item', {items}) as item, 1 as units "
            f"from range({2 * sales}) t(i)",
            "2 as units",
        ),
    }
    rules = "foreign key sale(buyer) references buyer(id).\nforeign key line(sale) references sale(id).\n"
    if has_products:
        tables["item"] = with_rivals(f"select i as id, 9 as price from range({items}) t(i)", "10 as price")
        rules += "foreign key line(item) references item(id).\n"
    rules += "".join(f"key {name}(id).\n" for name in tables)
    query = "select b.name, l.item from buyer b join sale s on s.buyer = b.id join line l on l.sale = s.id"
    write(folder, seed, tables, rules, query)


def orphans(folder: Path, rows: int, seed: int) -> None:
    """A tenth of the sales name one buyer who is not there."""
    buyers = rows // 5
    buyer = f"if(drawn(i, 'lost', 10) = 0, -1, drawn(i, 'buyer', {buyers}))"
    tables = {
        "buyer": f"select i as id, 'Buyer ' || i as name from range({buyers}) t(i)",
        "sale": with_rivals(
            f"select i as id, {buyer} as buyer, 5 as total from range({rows - buyers}) t(i)", "6 as total"
        ),
    }
    rules = "key buyer(id).\nkey sale(id).\nforeign key sale(buyer) references buyer(id).\n"
    write(folder, seed, tables, rules, "select s.id, b.name from sale s join buyer b on s.buyer = b.id")


def accounts(folder: Path, rows: int, seed: int, placeholders: int = 0) -> None:
    """Two keys whose conflicts overlap. So many accounts in a hundred share one placeholder for an address."""

    def address(of: str) -> str:
        return f"if(drawn({of}, 'none', 100) < {placeholders}, 'nobody', 'account' || {of}) || '@example.org'"

    given = f"select i as id, {address('i')} as email from range({rows}) t(i)"
    of_another = address(f"drawn(id, 'other', {rows})")
    mixed = f"select id, {of_another} from ({given}) where is_dirty(id, 'mixed')"
    renamed = with_rivals(given, "'second' || id as email")
    tables = {"account": f"{renamed} union all {mixed}"}
    write(folder, seed, tables, "key account(id).\nunique account(email).\n", "select id, email from account")


def addresses(folder: Path, rows: int, seed: int, is_chained: bool = False) -> None:
    """500 zip codes of unequal size, and a typo in 1% of the towns and of the regions."""
    given = f"""
        select i, floor(10 * pow(51, drawn(i, 'zip', 1000000) / 1000000) - 10)::int as code,
            format('Town{{:03d}}', code // 5) as town, 'R' || code // 50 as region
        from range({rows}) t(i)"""
    cells = [f"if(is_dirty(i, '{name}'), mistyped({name}, i), {name}) as {name}" for name in ("town", "region")]
    tables = {"address": f"select i as id, 10000 + code as zip, {', '.join(cells)} from ({given})"}
    rules = "key address(id).\nfd address: zip -> town, region.\n" + is_chained * "fd address: town -> region.\n"
    write(folder, seed, tables, rules, "select zip from address")


def stays(folder: Path, rows: int, seed: int, has_lengths: bool = False) -> None:
    """Stays in 50 rooms, of which 1% run into the next. Their ends are stored as such, or as lengths."""
    length = "3 + drawn(i, 'length', 8) + if(is_dirty(i, 'late'), 8 + drawn(i, 'by', 18), 0)"
    end = f"{length} as nights" if has_lengths else f"arrival + {length} as departure"
    tables = {"stay": f"select i as id, i % 50 as room, i // 50 * 10 as arrival, {end} from range({rows}) t(i)"}
    overlap = "A1 < A2 + E2, A2 < A1 + E1" if has_lengths else "A1 < E2, A2 < E1"
    rules = f"key stay(id).\nstay(I1, R, A1, E1), stay(I2, R, A2, E2), I1 != I2, {overlap} -> false.\n"
    write(folder, seed, tables, rules, "select id from stay")


SHAPES: dict[str, Callable[[Path, int, int], None]] = {
    "shop": shop,
    "shop-products": partial(shop, has_products=True),
    "orphans": orphans,
    "users": accounts,
    "users-placeholder": partial(accounts, placeholders=2),
    "addresses": addresses,
    "addresses-chained": partial(addresses, is_chained=True),
    "bookings": stays,
    "durations": partial(stays, has_lengths=True),
}
