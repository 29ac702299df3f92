//! The PostgreSQL at `REPAIRC_POSTGRES`, and dumps by `pg_dump`.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::PathBuf;

use ::postgres::{Client, NoTls};
use repairc::SqlDialect;

use super::families::{Family, POSTGRES};
use super::schema::Schema;
use super::{Engine, compare_all, migrations, values};
use crate::postgres::Database;

const SETUP: &str = "
    create extension citext;
    create type mood as enum ('sad', 'fine', 'Great', 'awful');
    create collation loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false);";

struct Postgres {
    database: Database,
    client: Client,
}

impl Postgres {
    fn new(name: &str) -> Self {
        let database = Database::new(
            name,
            &format!("{SETUP} alter database repairc_{name} set timezone = 'Asia/Kolkata';"),
        );
        let client = Client::connect(&database.url, NoTls).unwrap();
        Self { database, client }
    }
}

impl Engine for Postgres {
    const DIALECT: SqlDialect = SqlDialect::Postgres;
    const FAMILIES: &[Family] = POSTGRES;
    const TYPES: &str = "create type mood as enum ('sad', 'fine', 'Great', 'awful');";

    fn copy(&mut self, table: &str, csv: &str) -> Option<bool> {
        let mut writer = self
            .client
            .copy_in(&format!("copy {table} from stdin (format csv, header)"))
            .unwrap();
        writer.write_all(csv.as_bytes()).unwrap();
        Some(writer.finish().is_ok())
    }

    fn reset(&mut self) {
        self.run(&["drop table if exists strict_child, strict_parent, child, parent".into()]);
    }

    fn try_each(&mut self, statements: &[String]) -> Vec<bool> {
        statements
            .iter()
            .map(|statement| self.client.batch_execute(statement).is_ok())
            .collect()
    }

    fn load(&mut self, schema: &Schema) -> Vec<bool> {
        self.run(
            &[
                vec![
                    schema.plain("parent", "parent"),
                    schema.plain("child", "child"),
                ],
                schema.indexes(""),
            ]
            .concat(),
        );
        let is_taken = self.try_each(&schema.inserts());
        let checks = schema
            .checks
            .iter()
            .map(|(table, condition)| (*table, format!("check ({condition})")));
        for (table, constraint) in checks.chain([("child", schema.foreign_key("parent"))]) {
            if self
                .client
                .batch_execute(&format!("alter table {table} add {constraint}"))
                .is_err()
            {
                self.run(&[format!("alter table {table} add {constraint} not valid")]);
            }
        }
        is_taken
    }

    fn run_script(&mut self, script: &str) -> Result<(), String> {
        self.client
            .batch_execute(script)
            .map_err(|error| format!("{error:?}"))
    }

    fn live(&self) -> Option<PathBuf> {
        Some(format!("{}?sslmode=disable", self.database.url).into())
    }

    fn dump(&self, is_whole: bool, seed: u64) -> Option<PathBuf> {
        let style =
            ["", "--inserts", "--column-inserts --quote-all-identifiers"][seed as usize % 3];
        let (name, rest) = if is_whole {
            ("whole.sql", "")
        } else {
            ("spare.sql", "--data-only -t spare | sed s/spare/parent/")
        };
        self.database
            .folder
            .shell(&format!(
                "set -o pipefail; pg_dump -d {}?sslmode=disable {style} {rest} > {name}",
                self.database.url
            ))
            .exits(0);
        Some(self.database.folder.path(name))
    }

    fn ids(&mut self, table: &str) -> BTreeSet<i64> {
        self.client
            .query(
                &format!("select id::int8 from {table} where id is not null"),
                &[],
            )
            .unwrap()
            .iter()
            .map(|row| row.get(0))
            .collect()
    }
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn agrees_live_and_on_its_dumps() {
    let counts = compare_all(Postgres::new("engines"), 150);
    // The schemas are drawn to be hard, and about half of them have a row that only the server can judge.
    assert!(counts.dumps_with_unchecked_rows * 3 < counts.dumps * 2);
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn takes_the_same_values() {
    values::compare(&mut Postgres::new("values"), values::POSTGRES);
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn has_the_same_rows_after_a_migration() {
    migrations::compare(&mut Postgres::new("migrations"), 150);
}

#[test]
fn a_script_can_be_split_at_any_statement() {
    migrations::compare_splits::<Postgres>(60);
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn a_merge_loses_no_child_and_its_script_runs() {
    super::merges::compare(&mut Postgres::new("merges"), 40);
}

#[test]
#[ignore = "needs REPAIRC_POSTGRES"]
fn exported_constraints_keep_the_data_clean() {
    super::exports::compare(
        &mut Postgres::new("exports"),
        repairc::ExportTarget::Postgres,
        24,
    );
}
