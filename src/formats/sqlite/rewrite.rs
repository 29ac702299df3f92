//! Copies a SQLite file page by page, and changes the copy's rows.

use rusqlite::Connection;
use rusqlite::backup::Backup;
use rusqlite::config::DbConfig;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use super::connect;
use super::full_text::IndexUpkeep;
use crate::formats::copier::unwritable;
use crate::formats::files::InputFile;
use crate::formats::rewrite::Edit;
use crate::formats::sql::{ScriptSteps, SqlWriter};
use crate::ir::TableId;
use crate::ir::{Result, RowLookup, RowRef, SqlDialect};

/// `steps` are the changes to all inputs, of which this file gets those to its own tables.
pub(crate) fn rewrite_sqlite(
    (number, input): (usize, &InputFile),
    edit: &Edit,
    mut steps: ScriptSteps,
    lookup: &dyn RowLookup,
    path: &Path,
) -> Result<()> {
    let is_own = |row: &RowRef| edit.kept.contains_key(&row.table());
    steps.insertions.clone_from(&edit.inserted);
    steps.deduplicated.retain(|(row, _)| is_own(row));
    steps.removals.retain(|removal| is_own(&removal.row));
    steps.totals.retain(|total| total.input == number);

    steps.searched = tables_to_search(&input.path, &steps, lookup).map_err(unwritable)?;
    let script = SqlWriter {
        lookup,
        dialect: SqlDialect::Sqlite,
    }
    .transaction(&[], &steps)?;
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

/// The tables without a primary key that lose so many rows that a scan for each costs more than an index.
fn tables_to_search(
    source: &Path,
    steps: &ScriptSteps,
    lookup: &dyn RowLookup,
) -> rusqlite::Result<BTreeSet<TableId>> {
    const MAX_SCANS: usize = 20;
    const IS_PLAIN_HEAP: &str = "\
        select count(*) > 0 and not max(pk > 0 or lower(c.name) in ('_rowid_', 'repairc_row')) \
        from pragma_table_list(?1) t, pragma_table_xinfo(?1) c where t.type = 'table'";
    let mut scans = BTreeMap::<TableId, usize>::new();
    for row in steps
        .removals
        .iter()
        .map(|removal| removal.row)
        .chain(steps.deduplicated.iter().map(|(row, _)| *row))
    {
        *scans.entry(row.table()).or_default() += 1;
    }
    let source = connect(source)?;
    let mut tables = BTreeSet::new();
    for (table, _) in scans.into_iter().filter(|&(_, count)| count > MAX_SCANS) {
        let name = &lookup.relations()[table].name;
        tables.extend(
            source
                .query_row(IS_PLAIN_HEAP, [name], |row| row.get::<_, bool>(0))?
                .then_some(table),
        );
    }
    Ok(tables)
}

fn copy_and_run(
    source: &Path,
    target: &Path,
    script: &str,
    changed: &BTreeSet<String>,
) -> rusqlite::Result<()> {
    let source = connect(source)?;
    let mut copy = Connection::open(target)?;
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
