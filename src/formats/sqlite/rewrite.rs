//! Copies a SQLite file page by page, and changes the copy's rows.

use std::path::Path;
use std::time::Duration;

use rusqlite::Connection;
use rusqlite::backup::Backup;
use rusqlite::config::DbConfig;

use super::connect;
use crate::formats::copier::unwritable;
use crate::formats::sql::ScriptSteps;
use crate::formats::{Edit, InputFile, SqlWriter};
use crate::ir::{Result, RowLookup, RowRef, SqlDialect};

/// `steps` are the changes to all inputs, of which this file gets those to its own tables.
pub(crate) fn rewrite_sqlite(
    input: &InputFile,
    edit: &Edit,
    mut steps: ScriptSteps,
    lookup: &dyn RowLookup,
    path: &Path,
) -> Result<()> {
    let is_own = |row: &RowRef| edit.kept.contains_key(&row.table());
    steps.insertions.clone_from(&edit.inserted);
    steps.deduplicated.retain(is_own);
    steps.removals.retain(|removal| is_own(&removal.row));
    // No foreign key acts in the copy, so no row has to be updated in place.
    for removal in &mut steps.removals {
        removal.successor = None;
    }
    let script = SqlWriter {
        lookup,
        dialect: SqlDialect::Sqlite,
    }
    .one_by_one(&steps)?;
    copy_and_run(&input.path, path, &script).map_err(unwritable)
}

fn copy_and_run(source: &Path, target: &Path, script: &str) -> rusqlite::Result<()> {
    let source = connect(source)?;
    let mut copy = Connection::open(target)?;
    Backup::new(&source, &mut copy)?.run_to_completion(i32::MAX, Duration::ZERO, None)?;
    // A trigger would make the copy differ from the repair.
    copy.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
    copy.execute_batch(&format!(
        "pragma foreign_keys = off; pragma journal_mode = memory; begin; {script} commit"
    ))
}
