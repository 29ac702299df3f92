//! Scripts and repaired copies, applied on the real databases.

use repairc::{Inputs, SqlDialect};
use rusqlite::Connection;

use crate::oracle::case::{Fact, Instance, RELATIONS};
use crate::oracle::seeds;
use crate::oracle::sql::{self, SqlCase};
use crate::postgres::Database;
use crate::sources::{broken, rows, sqlite, write_parquet};
use crate::support::Folder;
use crate::support::Load;

/// The rows with their copies.
fn content(connection: &Connection) -> Vec<Fact> {
    let table = |(name, _): (&'static str, usize)| {
        sql::rows(connection, &format!("select * from {name}"))
            .into_iter()
            .map(move |row| Fact(name.into(), row))
    };
    let mut rows: Vec<Fact> = RELATIONS.into_iter().flat_map(table).collect();
    rows.sort();
    rows
}

fn consistent_rows(inputs: Inputs) -> Instance {
    let dataset = inputs.dataset().unwrap();
    assert!(dataset.run().check().unwrap().is_consistent());
    dataset.rows().iter().map(Fact::of).collect()
}

#[test]
fn scripts_and_copies_give_the_repair_in_sqlite() {
    let folder = Folder::with(&[]);
    let mut enforced = 0;
    let mut applied = 0;
    for seed in seeds(600) {
        let mut case = SqlCase::new(seed);
        let action = case.generator.pick(&[
            "",
            "on delete cascade",
            "on delete set null",
            "on delete restrict",
        ]);
        let schema = case.schema(true, action);
        // Some cases have a row twice. A database whose keys are broken can only have been loaded without them.
        let data = sql::inserts(&case.case.data)
            + &sql::inserts(
                &case
                    .case
                    .data
                    .iter()
                    .take(usize::from(seed % 4 == 0))
                    .cloned()
                    .collect(),
            );
        let inputs = crate::sql_properties::inputs(
            &folder,
            &format!("PRAGMA foreign_keys=OFF;\n{schema}{data}"),
        );
        let load = |schema: &str| {
            Connection::open_in_memory().and_then(|database| {
                database
                    .execute_batch(&format!("pragma foreign_keys = off; {schema}{data}"))
                    .map(|()| database)
            })
        };
        let database = load(&schema)
            .inspect(|_| enforced += 1)
            .unwrap_or_else(|_| load(&case.schema(false, "")).unwrap());

        let dataset = inputs.dataset().unwrap();
        let fix = dataset.run().fix(None).unwrap();
        let repair = case.case.apply(&fix.repair());
        let (script, warnings) = fix.sql(None).unwrap();
        fix.write_file(&folder.path("copy.sql")).unwrap();
        assert_eq!(
            consistent_rows(Inputs::new().path(folder.path("copy.sql"))),
            repair,
            "seed {seed}"
        );
        // A script with a warning does not promise the repair.
        if warnings.is_empty() {
            applied += 1;
            database
                .execute_batch(&format!("pragma foreign_keys = on; {script}"))
                .unwrap_or_else(|error| panic!("seed {seed}: {error}\n{schema}{data}{script}"));
            assert_eq!(
                content(&database).into_iter().collect::<Instance>(),
                repair,
                "seed {seed}:\n{schema}{data}{script}"
            );
            let again = Connection::open_in_memory().unwrap();
            again
                .execute_batch(&format!(
                    "pragma foreign_keys = off; {schema}{}",
                    joined_inserts(&content(&database))
                ))
                .unwrap();
        }
    }
    assert!(
        enforced > 50 && applied > 500,
        "{enforced} schemas were enforced, and {applied} scripts applied"
    );
}

fn joined_inserts(rows: &[Fact]) -> String {
    rows.iter()
        .map(|row| sql::inserts(&[row.clone()].into()))
        .collect()
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn scripts_give_the_repair_in_postgres() {
    let database = Database::new("fixes", "");
    let mut client = postgres::Client::connect(&database.url, postgres::NoTls).unwrap();
    for seed in seeds(150) {
        let mut case = SqlCase::new(seed);
        let action = case.generator.pick(&[
            "",
            "on delete cascade",
            "on delete set null",
            "on delete restrict",
        ]);
        client
            .batch_execute(&format!(
                "drop schema public cascade; create schema public; {}{}",
                case.schema(false, ""),
                sql::inserts(&case.case.data)
            ))
            .unwrap();
        // Each constraint that the server can hold on these rows is enforced there.
        let statements = case
            .case
            .constraints
            .iter()
            .map(ToString::to_string)
            .filter_map(|text| {
                let (kind, rest) = text
                    .split_once(if text.starts_with("foreign") {
                        " key "
                    } else {
                        " "
                    })
                    .filter(|(kind, _)| *kind != "not")?;
                let (table, rest) = rest.split_at(1);
                Some((
                    kind == "foreign",
                    if kind == "foreign" {
                        format!("alter table {table} add foreign key {rest} {action} not valid")
                    } else {
                        format!("alter table {table} add unique {rest}")
                    },
                ))
            });
        for (_, statement) in &statements.collect::<std::collections::BTreeSet<_>>() {
            drop(client.batch_execute(statement));
        }
        let constraints: String = case
            .case
            .constraints
            .iter()
            .map(|constraint| format!("{constraint}.\n"))
            .collect();
        let inputs = Inputs::new()
            .path(&database.url)
            .text("rules.ic", constraints);
        let dataset = inputs.dataset().unwrap();
        let fix = dataset.run().fix(None).unwrap();
        let (script, warnings) = fix.sql(Some(SqlDialect::Postgres)).unwrap();
        client
            .batch_execute(&script)
            .unwrap_or_else(|error| panic!("seed {seed}: {error:?}\n{script}"));
        assert_eq!(
            (consistent_rows(inputs), warnings.len()),
            (case.case.apply(&fix.repair()), 0),
            "seed {seed}:\n{script}"
        );
    }
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn postgres_loses_just_the_rows_meant_whatever_their_types() {
    let script = r#"create table "T;" ("a""b" int, r real, j json, c char(3), b bytea, ok boolean, at timestamptz, s text);
        insert into "T;" select a, 0.1, '{"x": 1}', 'c', '\x00', true, '2024-01-01 01:00+02', E'''); drop table x; --\\\n:v' from unnest(array[1, 1, 2, 2]) a;"#;
    let database = Database::new("types", script);
    database
        .folder
        .write("rules.ic", "key `T;`(`a\"b`). `T;`(`a\"b`: A) -> A > 1.");
    database
        .folder
        .run(&["fix", &database.url, "rules.ic", "--sql", "fix.sql"])
        .exits(0);
    database.execute(&database.folder.read("fix.sql")).exits(0);
    assert_eq!(database.execute(r#"select "a""b" from "T;""#).text(), "2\n");
}

#[test]
fn each_kind_of_file_is_copied_in_its_own_form() {
    let folder = Folder::with(&[
        (
            "f.ic",
            "p(1, a). % stays\np(1, b).\np(2, c). key p(1). p(X, _) -> q(X).",
        ),
        ("t.ic", "key t(id). t(id: 1) -> t(id: 5)."),
    ]);
    folder
        .run(&["fix", "f.ic", "--out", "g.ic", "--weight", "p=9"])
        .exits(0);
    assert_eq!(
        folder.read("g.ic"),
        "p(1, a). % stays\np(2, c). key p(1). p(X, _) -> q(X).\nq(1).\nq(2).\n"
    );

    write_parquet(&folder, "t.parquet");
    folder
        .run(&[
            "fix",
            "t.parquet",
            "t.ic",
            "--out",
            "u.parquet",
            "--weight",
            "t.id:rank",
            "--weight",
            "t=1",
        ])
        .refuses(&["has a weight already"]);
    folder
        .run(&[
            "fix",
            "t.parquet",
            "t.ic",
            "--out",
            "u.parquet",
            "--deletions-only",
        ])
        .exits(0);
    assert_eq!(
        rows(&folder, &["u.parquet"], "select id from u"),
        serde_json::json!([[2]])
    );

    let script = "create table a (id integer primary key); create table b (a references a); create table log (x);
                  create trigger g after insert on a begin insert into log values (1); end; insert into b values (7), (7), (null);";
    sqlite(&folder, "s.db", script);
    folder
        .run(&[
            "fix",
            "s.db",
            "--out",
            "r.db",
            "--protect",
            "b",
            "--sql",
            "s.sql",
        ])
        .exits(0)
        .says(&["`a` has a trigger"]);
    assert_eq!(broken(&folder, &["r.db"]), [""; 0]);
    let counts = sql::rows(
        &Connection::open(folder.path("r.db")).unwrap(),
        "select (select count(*) from b), (select count(*) from log)",
    );
    assert_eq!(counts, [[3, 0].map(crate::oracle::case::int)]);
}

/// So many rows go that they are found through an index, which must tell apart what the collation does not.
#[test]
fn a_copy_of_a_table_without_a_key_loses_just_the_deleted_rows() {
    let folder = Folder::with(&[("rules.ic", "t(_, a, _) -> false. key t(id, name).")]);
    let script = "\
        create table t (id integer, name text collate nocase, size real);
        with recursive n(i) as (select 1 union all select i + 1 from n where i < 30)
        insert into t select i, name, nullif(i % 3, 0) / 10.0 from n, (select 'a' as name union all select 'A' union all select 'A');";
    sqlite(&folder, "s.db", script);
    folder
        .run(&["fix", "s.db", "rules.ic", "--out", "r.db"])
        .exits(0);
    let copy = Connection::open(folder.path("r.db")).unwrap();
    let summary = "select group_concat(distinct name collate binary) || count(*) || ' ' || (select count(*) from sqlite_schema) from t";
    assert_eq!(
        copy.query_row(summary, [], |row| row.get::<_, String>(0))
            .unwrap(),
        "A30 1"
    );
}
