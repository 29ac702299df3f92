//! Copies a SQLite file page by page, and changes the copy's rows.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::Duration;

use rusqlite::Connection;
use rusqlite::backup::Backup;
use rusqlite::config::DbConfig;

use super::connect;
use super::full_text::IndexUpkeep;
use crate::base::Result;
use crate::formats::files::unwritable;
use crate::formats::{Edit, InputFile, RowAction, ScriptPlan, SqlWriter};
use crate::ir::{RowLookup, RowRef};
use crate::sql::with_math_functions;
use crate::value::SqlDialect;

/// The plan has the changes to all inputs, of which this file gets those to its own tables.
pub(crate) fn rewrite_sqlite(
    (number, input): (usize, &InputFile),
    edit: &Edit,
    mut plan: ScriptPlan,
    lookup: &dyn RowLookup,
    path: &Path,
) -> Result<()> {
    let inserted: BTreeSet<RowRef> = edit.inserted.iter().copied().collect();
    plan.changes.retain(|change| match change.action {
        RowAction::Insert => inserted.contains(&change.row),
        _ => edit.kept.contains_key(&change.row.table()),
    });
    plan.totals.retain(|total| total.input == number);
    // Only the triggers that fill indexes run in the copy.
    plan.allows_triggers = true;
    let script = SqlWriter {
        lookup,
        dialect: SqlDialect::Sqlite,
    }
    .transaction(&[], &plan)?;
    let changed = edit
        .kept
        .iter()
        .filter(|(_, kept)| kept.contains(&false))
        .map(|(&table, _)| table)
        .chain(edit.inserted.iter().map(|row| row.table()))
        .chain(edit.updated.keys().map(|&(table, _)| table));
    let changed = changed
        .map(|table| lookup.relations()[table].name.to_lowercase())
        .collect();
    copy_and_run(&input.path, path, &script, &changed).map_err(unwritable)
}

fn copy_and_run(
    source: &Path,
    target: &Path,
    script: &str,
    changed: &BTreeSet<String>,
) -> rusqlite::Result<()> {
    let source = connect(source)?;
    let mut copy = with_math_functions(Connection::open(target)?)?;
    Backup::new(&source, &mut copy)?.run_to_completion(i32::MAX, Duration::ZERO, None)?;
    // A trigger would make the copy differ from the repair. Temporary ones still run.
    copy.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
    copy.execute_batch("pragma foreign_keys = off; pragma journal_mode = memory")?;
    let upkeep = IndexUpkeep::of(&copy, changed)?;
    for statement in &upkeep.before {
        copy.execute(statement, [])?;
    }
    // Unless the text ends in a zero byte, SQLite copies all the rest of it for each statement.
    copy.execute_batch(&format!("{script}\0"))?;
    for statement in &upkeep.after {
        copy.execute(statement, [])?;
    }
    Ok(())
}
