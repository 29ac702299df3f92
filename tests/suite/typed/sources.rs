//! The four engines, each with its table and the inputs that are made of it.

use ::postgres::types::Type;
use ::postgres::{Client, NoTls, SimpleQueryMessage};
use repairc::{Dataset, Inputs, Value};
use rusqlite::types::ValueRef;
use serde_json::Value as Json;

use super::grammar::{DUCKDB, Grammar, MARIADB, PARQUET, POSTGRES, SQLITE, STANDARD, TYPED};
use super::table::{
    Column, DATES, DECIMALS, DOUBLES, INTEGERS, MORE_INTEGERS, MORE_TEXTS, SINGLES, STAMPS, TEXTS,
    TRUTHS, script,
};
use super::{Reference, Subject, compare};
use crate::postgres::Database;
use crate::support::{Folder, Load};

fn table(timestamp: &'static str, single: &'static str, own: &[Column]) -> String {
    let common = [
        ("i", "integer", INTEGERS),
        ("j", "bigint", MORE_INTEGERS),
        ("d", "decimal(8, 2)", DECIMALS),
        ("f", "double precision", DOUBLES),
        ("r", single, SINGLES),
        ("s", "varchar(20)", TEXTS),
        ("u", "text", MORE_TEXTS),
        ("day", "date", DATES),
        ("at1", timestamp, STAMPS),
        ("b", "boolean", TRUTHS),
    ];
    script(&[&common, own].concat())
}

fn load(folder: &Folder, name: &str) -> Dataset {
    Inputs::new().path(folder.path(name)).dataset().unwrap()
}

const SHORT_TEXTS: &str = "'A' ¦ 'a' ¦ 'b ' ¦ null ¦ 'ab' ¦ 'É' ¦ 'B'";

#[test]
fn sqlite() {
    let folder = Folder::with(&[]);
    let connection = rusqlite::Connection::open(folder.path("t.sqlite")).unwrap();
    let mixed = "1 ¦ 1.0 ¦ '1' ¦ 'a' ¦ null ¦ 2.5 ¦ ' 2' ¦ 0";
    let own = [
        ("n", "numeric", mixed),
        ("x", "", mixed),
        ("c", "text collate nocase", SHORT_TEXTS),
        ("p", "text collate rtrim", SHORT_TEXTS),
    ];
    connection
        .execute_batch(&table("datetime", "real", &own))
        .unwrap();
    let rows = |query: &String| -> Reference {
        let mut statement = connection.prepare(query).ok()?;
        let width = statement.column_count();
        let cell = |value: ValueRef| match value {
            ValueRef::Integer(integer) => Some(integer.to_string()),
            ValueRef::Real(float) => Some(float.to_string()),
            ValueRef::Text(text) => Some(String::from_utf8_lossy(text).into()),
            _ => None,
        };
        statement
            .query_map([], |row| {
                Ok((0..width)
                    .map(|column| cell(row.get_ref_unwrap(column)))
                    .collect())
            })
            .ok()?
            .map(Result::ok)
            .collect()
    };
    compare(
        &Grammar::new(&[SQLITE]),
        1500,
        |queries| queries.iter().map(rows).collect(),
        &[Subject::new("SQLite", load(&folder, "t.sqlite"), 0.03)],
    );
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn postgres() {
    on_postgres("typed", false);
}

/// Each query takes a process and a connection of its own.
#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn postgres_with_its_rows_left_there() {
    on_postgres("typed_there", true);
}

fn on_postgres(name: &str, leaves_rows: bool) {
    let own = [
        ("n", "numeric", "1.50 ¦ 1.5 ¦ 0.100 ¦ null ¦ 3"),
        ("c", "char(3)", SHORT_TEXTS),
        ("v", "varchar(5)", SHORT_TEXTS),
        // Which of two equal values `min` gives is left open, so this has none.
        ("x", "citext", "'A' ¦ 'b ' ¦ null ¦ 'aB' ¦ 'É' ¦ 'B'"),
        ("l", "text collate \"en-x-icu\"", TEXTS),
        ("m", "mood", "'sad' ¦ 'Great' ¦ null ¦ 'fine'"),
        ("tm", "time", "'09:00' ¦ '23:59:59.5' ¦ null ¦ '09:30'"),
        (
            "tz",
            "timestamptz",
            "'2024-03-01 00:30+01' ¦ null ¦ '2024-02-29 10:00+00'",
        ),
        (
            "iv",
            "interval",
            "'1 day' ¦ '24 hours' ¦ '1 year 3 months' ¦ null ¦ '1 day -1 hours' ¦ '-90 minutes'",
        ),
        (
            "far",
            "date",
            "'20024-01-01' ¦ '0044-03-15 BC' ¦ 'infinity' ¦ '2024-02-29'",
        ),
        (
            "doc",
            "jsonb",
            r#"'{"n": 10}' ¦ '{"n": 9}' ¦ '{"n": "a"}' ¦ null ¦ '{"n": 9.0}'"#,
        ),
        ("ip", "inet", "'10.0.0.2' ¦ '9.0.0.1' ¦ null"),
        ("list", "int[]", "'{10}' ¦ '{9}' ¦ '{}'"),
        (
            "uid",
            "uuid",
            "'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11' ¦ '00eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'",
        ),
        ("bytes", "bytea", r"'\x00ff' ¦ '\x61' ¦ null"),
    ];
    let types = format!(
        "create extension citext; create type mood as enum ('sad', 'fine', 'Great'); alter database repairc_{name} set timezone = 'UTC';"
    );
    let Database { url, folder } = Database::new(
        name,
        &format!("{types}{}", table("timestamp", "real", &own)),
    );
    folder
        .shell(&format!(
            "pg_dump -d {url} > bare.sql && pg_dump --create -d {url} > whole.sql"
        ))
        .exits(0);
    let mut client = Client::connect(&url, NoTls).unwrap();
    let rows = |query: &String| -> Reference {
        // A `char` is held without its trailing spaces, which do not count in PostgreSQL either.
        let statement = client.prepare(query).ok()?;
        let is_padded = |column: usize| *statement.columns()[column].type_() == Type::BPCHAR;
        let cell = |text: &str, column| {
            if is_padded(column) {
                text.trim_end_matches(' ').to_owned()
            } else {
                text.to_owned()
            }
        };
        let row = |message| match message {
            SimpleQueryMessage::Row(row) => Some(
                (0..row.len())
                    .map(|column| row.get(column).map(|text| cell(text, column)))
                    .collect(),
            ),
            _ => None,
        };
        Some(
            client
                .simple_query(query)
                .ok()?
                .into_iter()
                .filter_map(row)
                .collect(),
        )
    };
    let url = format!("{url}?sslmode=disable");
    let in_database = |query: &str| {
        let run = folder.run(&[
            "solve", &url, "--engine", "database", "--format", "json", "-q", query,
        ]);
        if run.code != 0 {
            return Err(run
                .err
                .lines()
                .find(|line| line.starts_with("error"))
                .unwrap_or(&run.err)
                .to_owned());
        }
        let value = |cell: &Json| match cell {
            Json::Number(number) => Value::Number(number.to_string().parse().unwrap()),
            Json::String(text) => text.as_str().into(),
            _ => Value::Null,
        };
        Ok(run.json()["rows"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row.as_array().unwrap().iter().map(value).collect())
            .collect())
    };
    let of_server = Subject {
        name: "PostgreSQL in the database",
        ask: Box::new(in_database),
        most_refused: 0.1,
    };
    let datasets = [
        Subject::new(
            "PostgreSQL",
            Inputs::new().path(&url).dataset().unwrap(),
            0.06,
        ),
        Subject::new("a dump with its locale", load(&folder, "whole.sql"), 0.25),
        Subject::new("a dump without it", load(&folder, "bare.sql"), 0.35),
    ];
    let grammar = Grammar::new(&[TYPED, STANDARD, POSTGRES]);
    let (cases, subjects) = if leaves_rows {
        (200, &[of_server][..])
    } else {
        (1500, &datasets[..])
    };
    compare(
        &grammar,
        cases,
        |queries| queries.iter().map(rows).collect(),
        subjects,
    );
}

#[test]
#[ignore = "needs REPAIRC_MARIADB"]
fn mariadb() {
    const LOGIN: &str = r#"--no-defaults --socket "${REPAIRC_MARIADB:?}" --user root --default-character-set utf8mb4"#;
    let own = [
        ("w", "tinyint unsigned", "0 ¦ 255 ¦ null ¦ 2"),
        ("c", "char(3)", SHORT_TEXTS),
        ("x", "varchar(9) collate utf8mb4_bin", SHORT_TEXTS),
        ("l", "varchar(20) collate utf8mb4_unicode_ci", TEXTS),
        (
            "m",
            "enum('low', 'mid', 'High')",
            "'mid' ¦ 'High' ¦ null ¦ 'low'",
        ),
        ("tm", "time", "'09:00' ¦ '100:00:00' ¦ null ¦ '-01:30:00'"),
        (
            "fine",
            "datetime(3)",
            "'2024-02-29 10:00:00.5' ¦ '2024-02-29 10:00:00' ¦ null",
        ),
    ];
    let folder = Folder::with(&[(
        "setup",
        &format!(
            "drop database if exists typed; create database typed charset utf8mb4; use typed; {}",
            table("datetime", "float", &own)
        ),
    )]);
    folder
        .shell(&format!(
            "mariadb {LOGIN} < setup && mariadb-dump {LOGIN} typed > t.sql"
        ))
        .exits(0);
    let ask = |queries: &[String]| {
        folder.write(
            "queries",
            String::from_iter(
                queries
                    .iter()
                    .map(|query| format!("select '#'; {query};\n")),
            ),
        );
        let run = folder.shell(&format!("mariadb {LOGIN} --force --raw --skip-column-names --skip-print-query-on-error typed < queries"));
        let failed: std::collections::HashSet<usize> = run
            .err
            .split(" at line ")
            .filter_map(|rest| rest.split(':').next()?.parse().ok())
            .collect();
        let row = |line: &str| {
            line.split('\t')
                .map(|cell| (cell != "NULL").then(|| cell.into()))
                .collect()
        };
        run.out
            .split("#\n")
            .skip(1)
            .zip(1..)
            .map(|(rows, line)| (!failed.contains(&line)).then(|| rows.lines().map(row).collect()))
            .collect()
    };
    compare(
        &Grammar::new(&[TYPED, MARIADB]),
        2000,
        ask,
        &[Subject::new("a MariaDB dump", load(&folder, "t.sql"), 0.15)],
    );
}

/// Writes the table to a file, and answers the queries on that.
const ASK_DUCKDB: &str = r#"
import duckdb, json, sys
connection = duckdb.connect(config={"threads": 1})
connection.execute(open("setup").read() + f"copy t to '{sys.argv[1]}'; drop table t; create table t as from '{sys.argv[1]}'")
def rows(query):
    try:
        return connection.execute(f"select columns(*)::varchar from ({query})").fetchall()
    except duckdb.Error:
        return None
print(json.dumps([rows(query) for query in open("queries").read().splitlines()]))
"#;

fn duckdb(file: &str, setup: &str, grammar: &Grammar) {
    let folder = Folder::with(&[("ask.py", ASK_DUCKDB), ("setup", setup), ("queries", "")]);
    let ask = |queries: &[String]| {
        folder.write("queries", queries.join("\n"));
        serde_json::from_str(
            &folder
                .shell(&format!("\"${{REPAIRC_PYTHON:?}}\" ask.py {file}"))
                .text(),
        )
        .unwrap()
    };
    let _: Vec<Reference> = ask(&[]);
    compare(
        grammar,
        2000,
        ask,
        &[Subject::new(file, load(&folder, file), 0.12)],
    );
}

#[test]
#[ignore = "needs REPAIRC_PYTHON"]
fn parquet() {
    duckdb(
        "t.parquet",
        &table("timestamp", "real", &[]),
        &Grammar::new(&[TYPED, STANDARD, DUCKDB, PARQUET]),
    );
}

/// Untyped numbers are exact, so these are such as floats hold exactly. Each cell is typed alone, so no text spells a number.
#[test]
#[ignore = "needs REPAIRC_PYTHON"]
fn csv() {
    let setup = table("timestamp", "real", &[])
        + "update t set f = round(least(f, 99) * 4) / 4, r = round(least(r, 99) * 2) / 2, u = replace(replace(u, '12', 'x2'), ' 1.5', 'y');";
    duckdb("t.csv", &setup, &Grammar::new(&[TYPED, STANDARD, DUCKDB]));
}
