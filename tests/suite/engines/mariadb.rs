//! The MariaDB whose socket is at `REPAIRC_MARIADB`, through its client and `mariadb-dump`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use repairc::SqlDialect;

use super::families::{Family, MARIADB};
use super::schema::Schema;
use super::{Engine, compare_all, migrations, values};
use crate::support::{Folder, Run};

const LOGIN: &str =
    r#"--no-defaults --socket "${REPAIRC_MARIADB:?}" --user root --default-character-set utf8mb4"#;

struct MariaDb {
    folder: Folder,
    database: &'static str,
}

impl MariaDb {
    fn new(database: &'static str) -> Self {
        let mut engine = Self {
            folder: Folder::with(&[]),
            database,
        };
        engine.reset();
        engine
    }

    fn client(&self, options: &str, script: &str) -> Run {
        self.folder.write("script", script);
        self.folder.shell(&format!(
            "mariadb {LOGIN} --skip-column-names {options} < script"
        ))
    }
}

impl Engine for MariaDb {
    const DIALECT: SqlDialect = SqlDialect::MySql;
    const FAMILIES: &[Family] = MARIADB;

    fn reset(&mut self) {
        self.client(
            "",
            &format!(
                "drop database if exists {0}; create database {0} charset utf8mb4",
                self.database
            ),
        )
        .exits(0);
    }

    fn try_each(&mut self, statements: &[String]) -> Vec<bool> {
        let errors = self
            .client(
                &format!("--force {}", self.database),
                &(statements.join(";\n") + ";"),
            )
            .err;
        (1..=statements.len())
            .map(|line| !errors.contains(&format!(" at line {line}: ")))
            .collect()
    }

    fn load(&mut self, schema: &Schema) -> Vec<bool> {
        let setup = [
            schema.strict(""),
            vec!["set check_constraint_checks = 0, foreign_key_checks = 0".into()],
        ]
        .concat();
        self.try_each(&[setup.clone(), schema.inserts()].concat())
            .split_off(setup.len())
    }

    fn run_script(&mut self, script: &str) -> Result<(), String> {
        let run = self.client(self.database, script);
        if run.code == 0 { Ok(()) } else { Err(run.err) }
    }

    fn live(&self) -> Option<PathBuf> {
        None
    }

    fn dump(&self, is_whole: bool, seed: u64) -> Option<PathBuf> {
        let style =
            ["", "--hex-blob", "--skip-extended-insert --complete-insert"][seed as usize % 3];
        let (name, rest) = if is_whole {
            ("whole.sql", "")
        } else {
            (
                "spare.sql",
                "spare --no-create-info | LC_ALL=C sed s/spare/parent/",
            )
        };
        self.folder
            .shell(&format!(
                "set -o pipefail; mariadb-dump {LOGIN} {style} {} {rest} > {name}",
                self.database
            ))
            .exits(0);
        Some(self.folder.path(name))
    }

    fn ids(&mut self, table: &str) -> BTreeSet<i64> {
        self.client(
            self.database,
            &format!("select id from {table} where id is not null"),
        )
        .text()
        .lines()
        .map(|id| id.parse().unwrap())
        .collect()
    }
}

#[test]
#[ignore = "needs REPAIRC_MARIADB"]
fn agrees_on_its_dumps() {
    let counts = compare_all(MariaDb::new("engines"), 150);
    assert!(counts.dumps_with_unchecked_rows * 2 < counts.dumps);
}

#[test]
#[ignore = "needs REPAIRC_MARIADB"]
fn takes_the_same_values() {
    values::compare(&mut MariaDb::new("cells"), values::MARIADB);
}

#[test]
#[ignore = "needs REPAIRC_MARIADB"]
fn has_the_same_rows_after_a_migration() {
    migrations::compare(&mut MariaDb::new("migrations"), 150);
}

#[test]
fn a_script_can_be_split_at_any_statement() {
    migrations::compare_splits::<MariaDb>(60);
}

#[test]
#[ignore = "needs REPAIRC_MARIADB"]
fn a_merge_loses_no_child_and_its_script_runs() {
    super::merges::compare(&mut MariaDb::new("merges"), 30);
}

#[test]
#[ignore = "needs REPAIRC_MARIADB"]
fn exported_constraints_keep_the_data_clean() {
    super::exports::compare(
        &mut MariaDb::new("exports"),
        repairc::ExportTarget::MySql,
        20,
    );
}
