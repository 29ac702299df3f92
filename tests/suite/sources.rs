//! SQLite files, dumps, Parquet and HoloClean's notation.

use std::sync::Arc;

use parquet::data_type::{ByteArrayType, DoubleType, Int32Type, Int64Type};
use parquet::file::writer::SerializedFileWriter;
use rusqlite::Connection;
use serde_json::{Value, json};

use crate::support::Load;
use crate::support::{Folder, project_file};

pub fn sqlite(folder: &Folder, name: &str, script: &str) -> Connection {
    let connection = Connection::open(folder.path(name)).unwrap();
    connection
        .execute_batch(&format!(
            "pragma foreign_keys = off; pragma ignore_check_constraints = on; {script}"
        ))
        .unwrap();
    connection
}

pub fn rows(folder: &Folder, inputs: &[&str], query: &str) -> Value {
    folder
        .run(
            &[
                &["solve", "--possible", "--format", "json", "-q", query],
                inputs,
            ]
            .concat(),
        )
        .exits(0)
        .json()["rows"]
        .clone()
}

pub fn broken(folder: &Folder, inputs: &[&str]) -> Vec<String> {
    let found = folder
        .run(&[&["check", "--format", "json"], inputs].concat())
        .json();
    let line = |violation: &Value| {
        format!(
            "{} {}",
            violation["constraint"].as_str().unwrap(),
            violation["rows"][0]["values"]
        )
    };
    found["violations"]
        .as_array()
        .unwrap()
        .iter()
        .map(line)
        .collect()
}

fn dump(name: &str) -> String {
    std::fs::read_to_string(project_file(&format!("tests/dumps/{name}.sql"))).unwrap()
}

#[test]
fn a_sqlite_file_brings_its_constraints_and_values() {
    let folder = Folder::with(&[]);
    let script = "
        create table node (id integer primary key, parent references node, weight real check (weight > 0), data blob, twice as (id * 2));
        create table [odd name] (a text, b text, c, foreign key (a, b) references pair (x, y) match full) ;
        create table pair (x text, y text, primary key (x, y)) without rowid; -- a comment
        create view v as select 1; create trigger g after insert on node begin select case when 1 then 2 end; select 2; end;
        insert into node values (1, 1, 0.1, x'00ff'), (2, 9, -9e999, 'x''y'), (3, null, null, 9223372036854775807);
        insert into [odd name] values ('1', null, 1), (null, null, 2);";
    sqlite(&folder, "odd.bin", script);
    let before = std::fs::read(folder.path("odd.bin")).unwrap();
    let expected = [
        r#"foreign key node(parent) references node(id) [2,9,-1e+999,"x'y"]"#,
        r#"check node: weight > 0 [2,9,-1e+999,"x'y"]"#,
        r#"foreign key `odd name`(a, b) references pair(x, y) match full ["1",null,1]"#,
    ];
    assert_eq!(broken(&folder, &["odd.bin"]), expected);
    assert_eq!(
        rows(&folder, &["odd.bin"], "select weight, data from node").to_string(),
        r#"[[null,9223372036854775807],[0.1,"\\x00ff"]]"#
    );
    folder
        .run(&["check", "odd.bin"])
        .says(&["passed over 1 trigger, 1 generated column"]);
    assert_eq!(
        (
            std::fs::read(folder.path("odd.bin")).unwrap(),
            folder.names()
        ),
        (before, vec!["odd.bin".into()])
    );
}

#[test]
fn the_three_tools_dumps_of_one_database_agree() {
    let expected = json!([
        [
            1,
            "it's \"a\"\\ line;\nend",
            0.1,
            "\\x00ff27",
            "2024-02-29 13:05:00"
        ],
        [2, null, -2.5, null, null]
    ]);
    for name in ["sqlite", "postgres", "mysql"] {
        let folder = Folder::with(&[]);
        std::fs::copy(
            project_file(&format!("tests/dumps/{name}.sql")),
            folder.path("d.sql"),
        )
        .unwrap();
        assert_eq!(
            rows(&folder, &["d.sql"], "select * from item where id < 3"),
            expected,
            "{name}"
        );
        let found: Vec<String> = broken(&folder, &["d.sql"])
            .iter()
            .map(|line| line.rsplit(' ').next().unwrap().into())
            .collect();
        assert_eq!(found, ["[7,3,1]"], "{name}");
    }
}

#[test]
fn a_dump_that_is_cut_anywhere_after_its_start_is_refused() {
    for name in ["sqlite", "postgres"] {
        let whole = dump(name);
        let folder = Folder::with(&[]);
        for end in (whole.find("CREATE TABLE").unwrap()
            ..whole
                .rfind(if name == "sqlite" {
                    "COMMIT"
                } else {
                    "dump complete"
                })
                .unwrap())
            .step_by(7)
        {
            folder.write("d.sql", &whole[..end]);
            let error = repairc::Inputs::new()
                .path(folder.path("d.sql"))
                .dataset()
                .err()
                .unwrap_or_else(|| panic!("{name} at {end}"));
            assert!(
                error.to_string().contains("truncated"),
                "{name} at {end}: {error}"
            );
        }
    }
}

#[test]
fn a_corrupt_or_locked_file_gives_no_answer() {
    let folder = Folder::with(&[(
        "text.sqlite",
        "just some words, long enough to fill the header of a database",
    )]);
    let filling = "create table t (a); with recursive n(a) as (select 1 union all select a + 1 from n where a < 5000) insert into t select a from n";
    let connection = sqlite(&folder, "whole.sqlite", filling);
    let bytes = std::fs::read(folder.path("whole.sqlite")).unwrap();
    folder.write("cut.sqlite", &bytes[..bytes.len() / 2]);
    folder.write(
        "torn.sqlite",
        [&bytes[..8192], &[0xff; 4096], &bytes[12288..]].concat(),
    );
    connection.execute_batch("begin exclusive").unwrap();
    for (name, cause) in [
        ("text.sqlite", "not a database"),
        ("cut.sqlite", "malformed"),
        ("torn.sqlite", "malformed"),
        ("whole.sqlite", "locked"),
    ] {
        folder
            .run(&["solve", name, "-q", "select a from t"])
            .refuses(&[name, cause]);
    }
}

pub fn write_parquet(folder: &Folder, name: &str) {
    let columns = "required int64 id; optional binary name (string); optional int32 price (decimal(9, 2)); optional int32 day (date);
                   optional int64 at (timestamp(micros, false)); optional double ratio;";
    let schema = Arc::new(
        parquet::schema::parser::parse_message_type(&format!("message m {{ {columns} }}")).unwrap(),
    );
    let mut writer = SerializedFileWriter::new(
        std::fs::File::create(folder.path(name)).unwrap(),
        schema,
        Default::default(),
    )
    .unwrap();
    let mut group = writer.next_row_group().unwrap();
    let first = Some(&[1, 0, 0][..]);
    macro_rules! column {
        ($type:ty, $values:expr, $levels:expr) => {
            let mut column = group.next_column().unwrap().unwrap();
            column
                .typed::<$type>()
                .write_batch(&$values, $levels, None)
                .unwrap();
            column.close().unwrap();
        };
    }
    column!(Int64Type, [1, 2, 2], None);
    column!(ByteArrayType, ["007".into(), "12".into()], Some(&[1, 0, 1]));
    column!(Int32Type, [-1050], first);
    column!(Int32Type, [19782], first);
    column!(Int64Type, [-500_000], first);
    column!(DoubleType, [0.1], first);
    group.close().unwrap();
    writer.close().unwrap();
}

#[test]
fn parquet_keeps_its_types_and_nulls() {
    let folder = Folder::with(&[]);
    write_parquet(&folder, "t.parquet");
    let expected = json!([
        [1, "007", -10.5, "2024-02-29", "1969-12-31 23:59:59.5", 0.1],
        [2, null, null, null, null, null],
        [2, "12", null, null, null, null]
    ]);
    assert_eq!(rows(&folder, &["t.parquet"], "select * from t"), expected);
    let bytes = std::fs::read(folder.path("t.parquet")).unwrap();
    folder.write("cut.parquet", &bytes[..bytes.len() - 9]);
    folder
        .run(&["check", "cut.parquet"])
        .refuses(&["cannot read cut.parquet"]);
}
