"""The three engines for tests. As a script, it answers the trials that `tests/suite/in_database` writes to it."""

import atexit
import json
import os
import subprocess
import sys
import tempfile
import warnings
from decimal import Decimal

import duckdb

import repairc


def script(tables):
    """Each value is a text or None, and the database casts it."""
    statements = []
    for name, table in tables.items():
        statements.append(f"create table {name} ({', '.join(' '.join(column) for column in table['columns'])});")
        for row in table["rows"]:
            values = ("null" if value is None else "'" + value.replace("'", "''") + "'" for value in row)
            statements.append(f"insert into {name} values ({', '.join(values)});")
    return "\n".join(statements)


class Postgres:
    def __init__(self):
        server = os.environ["REPAIRC_POSTGRES"]
        self.url = f"{server}/postgres"
        self.execute("drop database if exists repairc_trials with (force); create database repairc_trials")
        self.url = f"{server}/repairc_trials"

    def execute(self, statements):
        text = f"set client_min_messages = error; {statements}"
        subprocess.run(["psql", "-q", "-v", "ON_ERROR_STOP=1", self.url], input=text.encode(), check=True)

    def fill(self, tables):
        self.execute(f"drop schema public cascade; create schema public; {script(tables)}")

    def open(self, engine, **options):
        return repairc.load(self.url, engine=engine, **options)


class DuckDb:
    def fill(self, tables):
        self.session = duckdb.connect()
        self.session.execute(script(tables))

    def open(self, engine, **options):
        return repairc.connect(self.session, engine=engine, **options)


class Spark:
    def __init__(self):
        self.session = spark_session()
        atexit.register(self.session.stop)

    def fill(self, tables):
        for name, table in tables.items():
            types = {
                column: {"text": "string", "double precision": "double"}.get(own, own)
                for column, own in table["columns"]
            }
            readers = [{"string": str, "double": float, "bigint": int}.get(own, Decimal) for own in types.values()]
            rows = [
                [None if value is None else read(value) for read, value in zip(readers, row, strict=True)]
                for row in table["rows"]
            ]
            schema = ", ".join(f"{column} {own}" for column, own in types.items())
            self.session.createDataFrame(rows, schema).localCheckpoint().createOrReplaceTempView(name)
        self.names = list(tables)

    def open(self, engine, **options):
        return repairc.connect(self.session, tables=self.names, engine=engine, **options)


def spark_session(connect_port=None):
    """Two executor processes, on loopback and without a UI."""
    import pyspark.sql

    folder = tempfile.mkdtemp()
    os.environ.update(
        SPARK_LOCAL_IP="127.0.0.1",
        PYSPARK_PYTHON=sys.executable,
        SPARK_HOME=pyspark.__path__[0],
        SPARK_WORKER_DIR=folder,
    )
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.sql.shuffle.partitions": "2",
        "spark.sql.warehouse.dir": folder,
        "spark.sql.session.timeZone": "UTC",
    }
    if connect_port:
        settings["spark.plugins"] = "org.apache.spark.sql.connect.SparkConnectPlugin"
        settings["spark.connect.grpc.binding.address"] = "127.0.0.1"
        settings["spark.connect.grpc.binding.port"] = str(connect_port)
    return pyspark.sql.SparkSession.builder.master("local-cluster[2,1,1024]").config(map=settings).getOrCreate()


def plain(values):
    """A number is a list with its digits, so that it differs from a text."""
    return [
        [f"{Decimal(str(+value)).normalize():f}"] if isinstance(value, int | float | Decimal) else value
        for value in values
    ]


def repairs_in(data):
    def rows(own):
        return sorted(([row.relation, plain(row.values)] for row in own), key=str)

    return sorted(([rows(repair.delete), rows(repair.insert)] for repair in data.repairs()), key=str)


def results(data, trial, memory, engine):
    """Each result, or the cause of its refusal."""
    query = trial["query"]

    def rows(possible):
        return [plain(row) for row in data.answers(query, possible)]

    def fixed():
        fix = data.fix()
        return fix.tallies, fix.sql() if isinstance(engine, Postgres) else memory.verify(fix).is_repair

    def frame():
        if data is memory or not memory.answers(query).columns:
            return sorted(map(str, rows(False)))
        found = data.answers_frame(query)
        return sorted(str(plain(row)) for row in (found.collect() if isinstance(engine, Spark) else found.fetchall()))

    questions = {
        "violations": lambda: sorted((own.constraint, sorted(map(str, own.rows))) for own in data.check().violations),
        "repairs": lambda: repairs_in(data),
        "count": data.count,
        "certain": lambda: rows(False),
        "possible": lambda: rows(True),
        "shares": lambda: data.answers(query, share=True).rows,
        "fewest": lambda: data.answers(query, minimal="cardinality").rows,
        "explained": lambda: [data.explain(query, row).status for row in memory.answers(query, True).rows[:2]],
        "fix": fixed,
        "frame": frame,
    }
    found = {}
    for name in trial["questions"]:
        try:
            found[name] = questions[name]()
        except repairc.Error as error:
            found[name] = f"refused: {error}"
    return found


def answer(trial, engine):
    engine.fill(trial["tables"])
    options = {"constraints": trial["constraints"], "sql_dialect": trial["dialect"], "no_shortcut": trial["disabled"]}
    datasets = {where: engine.open(where, **options) for where in ("memory", "database")}
    return {where: results(data, trial, datasets["memory"], engine) for where, data in datasets.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    host = {"postgres": Postgres, "duckdb": DuckDb, "spark": Spark}[sys.argv[1]]()
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line), host), default=str), flush=True)
