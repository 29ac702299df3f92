//! Applies `replace` and then `drop` to the rows that were read.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;

use super::Revision;
use crate::base::{Diagnostic, Diagnostics, Tuning};
use crate::ir::{Database, Knowledge, Replacement, RowRef, matches_nothing, matching_rows};
use crate::table::can_store;

/// Changes the database, and gives what was changed.
pub(super) fn apply_decisions(
    knowledge: &Knowledge,
    database: &mut Database,
    tuning: &Tuning,
    diagnostics: &mut Diagnostics,
) -> Revision {
    let mut revision = Revision::new(database.clone());
    let rows = rows_to_replace(&knowledge.replacements, database);
    for replacement in &knowledge.replacements {
        diagnostics.keep(require_storable(replacement, database));
        if !replace(replacement, &rows, &mut revision) {
            diagnostics.add(matches_nothing(&replacement.rows.stated));
        }
    }
    let replaced = revision.revised(tuning);
    let kept =
        HashSet::<RowRef>::from_iter(matching_rows(&knowledge.kept, &replaced.database).concat());
    for (pattern, rows) in knowledge
        .dropped
        .iter()
        .zip(matching_rows(&knowledge.dropped, &replaced.database))
    {
        if rows.is_empty() {
            diagnostics.add(matches_nothing(&pattern.stated));
        } else if rows.iter().any(|row| kept.contains(row)) {
            let warning = Diagnostic::warning(format!(
                "`{}` removes a row that a `keep` matches",
                pattern.stated.text
            ));
            diagnostics.add(warning.at(&pattern.stated.place));
        }
        let cause = Arc::from(pattern.stated.text.as_str());
        for source in rows.into_iter().flat_map(|row| replaced.sources(row)) {
            revision.delete(source, &cause);
        }
    }
    let input_names = std::mem::take(&mut database.input_names);
    let revised = if knowledge.dropped.is_empty() {
        replaced
    } else {
        revision.revised(tuning)
    };
    *database = Database {
        input_names,
        ..revised.database
    };
    revision
}

fn require_storable(replacement: &Replacement, database: &Database) -> Result<(), Diagnostic> {
    let relation = &database.relations[replacement.rows.table];
    for [_, new] in &replacement.pairs {
        let value = database.dictionary.value(*new);
        if !new.is_null() && !can_store(&value, &relation.types[replacement.column]) {
            let name = relation.column_name(replacement.column);
            let error = Diagnostic::error(format!("{}.{name} cannot hold {value}", relation.name));
            return Err(error.at(&replacement.rows.stated.place));
        }
    }
    Ok(())
}

/// The rows that have one of the old values. Only those can change.
fn rows_to_replace(replacements: &[Replacement], database: &Database) -> BTreeSet<RowRef> {
    let mut rows = BTreeSet::new();
    for ((table, column), own) in replacements
        .iter()
        .into_group_map_by(|own| (own.rows.table, own.column))
    {
        let old =
            HashSet::<_>::from_iter(own.iter().flat_map(|own| &own.pairs).map(|[old, _]| *old));
        let found = database.tables[table]
            .column(column)
            .positions(|cell| old.contains(&cell));
        rows.extend(found.map(|row| RowRef::new(table, row as u32)));
    }
    rows
}

/// It sees what earlier statements have made of the rows. False if it matches none.
fn replace(replacement: &Replacement, rows: &BTreeSet<RowRef>, revision: &mut Revision) -> bool {
    let Replacement {
        rows: pattern,
        column,
        pairs,
    } = replacement;
    let cause = (
        Arc::from(pattern.stated.text.as_str()),
        Arc::from("it was decided"),
    );
    let mut has_matched = false;
    for &row in rows.iter().filter(|row| row.table() == pattern.table) {
        let changed = revision.rows.get(&row).and_then(|own| own.cells.as_ref());
        let cell = |column: usize| {
            changed.map_or_else(
                || revision.original.tables[row.table()].cell(row.row, column),
                |cells| cells[column],
            )
        };
        if pattern
            .cells
            .iter()
            .all(|&(own, wanted)| cell(own) == wanted)
            && let Some(&[_, new]) = pairs.iter().find(|[old, _]| *old == cell(*column))
        {
            revision.set(row, *column, new, &cause);
            has_matched = true;
        }
    }
    has_matched
}
