//! The linked SQLite, and dumps by the `sqlite3` shell.

use std::collections::BTreeSet;
use std::path::PathBuf;

use repairc::SqlDialect;
use rusqlite::Connection;

use super::families::{Family, SQLITE};
use super::schema::Schema;
use super::{Engine, compare_all, migrations, values};
use crate::support::Folder;

struct Sqlite {
    folder: Folder,
    connection: Connection,
    has_shell: bool,
}

impl Sqlite {
    fn new(has_shell: bool) -> Self {
        let folder = Folder::with(&[]);
        let connection = Connection::open(folder.path("case.sqlite")).unwrap();
        connection
            .execute_batch("pragma synchronous = off; pragma journal_mode = memory")
            .unwrap();
        Self {
            folder,
            connection,
            has_shell,
        }
    }

    fn enforce(&self, is_on: bool) {
        self.connection
            .execute_batch(&format!(
                "pragma foreign_keys = {is_on}; pragma ignore_check_constraints = {}",
                !is_on
            ))
            .unwrap();
    }
}

impl Engine for Sqlite {
    const DIALECT: SqlDialect = SqlDialect::Sqlite;
    const FAMILIES: &[Family] = SQLITE;
    const STRICT: &str = "strict";

    fn reset(&mut self) {
        self.try_each(&[Schema::drop("strict_"), Schema::drop("")].concat());
    }

    fn try_each(&mut self, statements: &[String]) -> Vec<bool> {
        statements
            .iter()
            .map(|statement| self.connection.execute_batch(statement).is_ok())
            .collect()
    }

    fn load(&mut self, schema: &Schema) -> Vec<bool> {
        self.enforce(false);
        self.run(&schema.strict(""));
        let is_taken = self.try_each(&schema.inserts());
        self.enforce(true);
        is_taken
    }

    fn run_script(&mut self, script: &str) -> Result<(), String> {
        self.connection
            .execute_batch(script)
            .map_err(|error| error.to_string())
    }

    fn live(&self) -> Option<PathBuf> {
        Some(self.folder.path("case.sqlite"))
    }

    fn dump(&self, is_whole: bool, _: u64) -> Option<PathBuf> {
        let (name, command) = if is_whole {
            ("whole.sql", ".dump")
        } else {
            (
                "spare.sql",
                "'.dump --data-only spare' | sed s/spare/parent/",
            )
        };
        self.has_shell.then(|| {
            self.folder
                .shell(&format!(
                    "set -o pipefail; sqlite3 case.sqlite {command} > {name}"
                ))
                .exits(0);
            self.folder.path(name)
        })
    }

    fn ids(&mut self, table: &str) -> BTreeSet<i64> {
        let mut statement = self
            .connection
            .prepare(&format!("select id from {table} where id is not null"))
            .unwrap();
        statement
            .query_map([], |row| row.get(0))
            .unwrap()
            .map(Result::unwrap)
            .collect()
    }
}

#[test]
fn agrees_on_its_files() {
    compare_all(Sqlite::new(false), 500);
}

#[test]
#[ignore = "needs the sqlite3 shell"]
fn agrees_on_its_files_and_dumps() {
    assert!(compare_all(Sqlite::new(true), 300).dumps > 0);
}

#[test]
fn takes_the_same_values() {
    values::compare(&mut Sqlite::new(false), values::SQLITE);
}

#[test]
fn has_the_same_rows_after_a_migration() {
    migrations::compare(&mut Sqlite::new(false), 400);
}

#[test]
fn a_script_can_be_split_at_any_statement() {
    migrations::compare_splits::<Sqlite>(60);
}

#[test]
fn a_merge_loses_no_child_and_its_script_runs() {
    super::merges::compare(&mut Sqlite::new(false), 150);
}

#[test]
fn exported_constraints_keep_the_data_clean() {
    super::exports::compare(&mut Sqlite::new(false), repairc::ExportTarget::Sqlite, 80);
}
