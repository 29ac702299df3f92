"""What the sessions of DuckDB and Spark have beyond the seeded cases of `tests/suite/in_database`."""

import logging
import runpy
import socket
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

import repairc

RULES = "one: key customer(id). owner: foreign key orders(customer) references customer(id)."
NAMES = "select c.name from customer c join orders o on o.customer = c.id where c.id < 4"
VIEWS = {
    "customer": """select id, 'c' || id as name from range(1, 1001) t(id)
        union all select 1, 'twin' union all select 2, 'c2' """,
    "orders": "select id, id % 1000 + 1 as customer from range(1, 3001) t(id) union all select 0, 7777",
}


@pytest.fixture(scope="module")
def spark():
    """A classic session, and one of Spark Connect on the same cluster."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    classic = runpy.run_path(Path(__file__).with_name("engines.py"))["spark_session"](port)
    from pyspark.sql.connect.session import SparkSession

    yield {"classic": classic, "connect": SparkSession(f"sc://127.0.0.1:{port}")}
    classic.stop()


@pytest.fixture(params=["duckdb", "classic", "connect"])
def session(request):
    session = duckdb.connect() if request.param == "duckdb" else request.getfixturevalue("spark")[request.param]
    for name, query in VIEWS.items():
        session.sql(f"create or replace temp view {name} as {query}")
    return session


def is_duckdb(session):
    return isinstance(session, duckdb.DuckDBPyConnection)


def rows(frame):
    return sorted(map(tuple, frame.fetchall() if hasattr(type(frame), "fetchall") else frame.collect()), key=str)


def test_few_rows_come_back_and_large_results_stay(session, capsys):
    data = repairc.connect(session, constraints=RULES)
    assert data.answers(NAMES, stats=True, show_sql=True).rows == [("c2",), ("c3",)]
    told = capsys.readouterr().err
    assert "group by" in told and "database" in told
    assert int(told.split("rows fetched")[1].split()[0]) < 30
    possible = data.answers_frame(NAMES, possible=True)
    assert (possible.columns, rows(possible)) == (["name"], [("c1",), ("c2",), ("c3",), ("twin",)])

    fix = data.fix(deletions_only=True)
    assert [(tally.rows, tally.deleted, tally.deduplicated) for tally in fix.tallies] == [(1001, 1, 1), (3001, 1, 0)]
    assert [len(rows(table)) for table in fix.tables.values()] == [1000, 3000]
    assert repairc.connect(session, tables=dict(fix.tables), constraints=RULES).check().consistent


def test_values_and_names_keep_their_meaning(session):
    quote, timestamp, text = ('"', "timestamp", "varchar") if is_duckdb(session) else ("`", "timestamp_ntz", "string")
    loose = "nocase" if is_duckdb(session) else "utf8_lcase"
    big, name = 2**63 - 1, "it's; -- {x}"
    values = f"date '2024-02-29', {timestamp} '2024-03-31 02:30:00', 1.50, {big}, cast('nan' as double), array[1]"
    values = values if is_duckdb(session) else values.replace("[1]", "(1)")
    frame = session.sql(
        f"""select cast(k as {text}) collate {loose} as {quote}{name}{quote}, v, day, moment, price, big, ratio, list
        from (values ('a', 1), ('A', 2), ('b', 3), ('b', 4)) t(k, v),
            (select {values}) u(day, moment, price, big, ratio, list)"""
    )
    data = repairc.connect(session, tables={"t": frame}, constraints=f"key t(`{name}`).")
    assert data.answers("select v from t").rows == [(1,), (2,)]
    assert data.answers(f"""select v from t where "{name}" < 'a'""").rows == [(2,)]
    assert data.answers("ans(N) :- t(big: B), N = B - 1.").rows == [(big - 1,)]
    expected = (date(2024, 2, 29), datetime(2024, 3, 31, 2, 30), Decimal("1.50"))
    assert rows(data.answers_frame("select day, moment, price from t")) == [expected]
    assert [row[2:5] for row in rows(data.fix().tables["t"])] == [expected] * 3


def test_a_time_limit_stops_the_query_and_the_session_goes_on(session):
    endless = session.sql("select id from range(1, 1000000000000) t(id) where id * 2 < 0 or hash(id) = id")
    with pytest.raises(repairc.TimeLimitError):
        repairc.connect(session, tables={"t": endless}, constraints="t(X) -> X < 5.").check(timeout=2)
    assert rows(session.sql("select count(*) from orders")) == [(3001,)]


def test_too_much_doubt_names_its_constraint(session):
    with pytest.raises(repairc.LimitError, match="`mistaken`"):
        repairc.connect(session, tables=["orders"], constraints="mistaken: key orders(customer).").count(max_size=100)


@pytest.mark.parametrize("session", ["duckdb"], indirect=True)
class TestDuckDb:
    def test_a_transaction_of_the_caller_goes_on_and_no_view_is_left(self, session):
        data = repairc.connect(session, constraints=RULES)
        session.execute("create table note (id int); begin; insert into note values (1)")
        assert data.answers(NAMES).rows == [("c2",), ("c3",)]
        session.execute("commit")
        assert data.count() == 4 and len(data.answers(NAMES)) == 2
        assert rows(session.sql("from note")) == [(1,)]
        assert rows(session.sql("show tables")) == [("customer",), ("note",), ("orders",)]

    def test_what_needs_all_rows_reads_them_and_says_so(self, session, caplog):
        caplog.set_level(logging.INFO, "repairc")
        assert "customer(1000," in repairc.connect(session, constraints=RULES).compile()
        assert "this needs all rows" in caplog.text

    def test_a_failing_query_is_an_error(self, session):
        failing = session.sql("select if(id < 900000, id, error('torn')) as id from range(1000000) t(id)")
        with pytest.raises(repairc.Error, match="torn"):
            repairc.connect(session, tables={"t": failing}, constraints="t(X) -> X < 0.").check()

    def test_a_file_that_may_only_be_read_is_enough(self, session, tmp_path):
        with duckdb.connect(tmp_path / "shop.duckdb") as writer:
            for name, query in VIEWS.items():
                writer.execute(f"create table {name} as {query}")
        data = repairc.connect(duckdb.connect(tmp_path / "shop.duckdb", read_only=True), constraints=RULES)
        assert rows(data.answers_frame(NAMES)) == [("c2",), ("c3",)]


def test_another_object_is_refused():
    with pytest.raises(TypeError, match="neither"):
        repairc.connect("shop.duckdb")
