//! Makes each relation a set, and remembers the duplicate rows that it had.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::IndexedTable;
use super::groups::rows_by_shared_key;
use crate::base::{Diagnostic, Diagnostics, Shortcut, Tuning, counted};
use crate::ir::{Database, Relation, TableId};
use crate::table::Table;

/// The relations that are not chosen keep their duplicates.
pub(crate) fn drop_duplicates(
    database: &mut Database,
    is_chosen: impl Fn(TableId) -> bool + Sync,
    tuning: &Tuning,
    diagnostics: &mut Diagnostics,
) {
    let is_dense = tuning.takes(Shortcut::DenseIndex);
    let parts = (&mut database.tables, &mut database.relations).into_par_iter();
    let counts: Vec<usize> = parts
        .enumerate()
        .map(|(id, (table, relation))| {
            let dropped = if is_chosen(id) {
                drop_from(table, relation, is_dense)
            } else {
                0
            };
            relation.given = table.len();
            dropped
        })
        .collect();
    for (relation, count) in database
        .relations
        .iter()
        .zip(counts)
        .filter(|(_, count)| *count > 0)
    {
        let rows = counted(count, "duplicate row");
        diagnostics.add(Diagnostic::notice(format!(
            "`{}` has {rows}; identical rows stay or go together",
            relation.name
        )));
    }
}

/// Returns how many rows were dropped.
fn drop_from(table: &mut Table, relation: &mut Relation, is_dense: bool) -> usize {
    let origins = Arc::make_mut(&mut relation.origins);
    let indexed = IndexedTable::new(table.clone(), is_dense);
    let mut repeated = Vec::new();
    let columns = Vec::from_iter(0..table.arity());
    for rows in rows_by_shared_key(&indexed, &columns).iter() {
        // Two sources that agree on a row do not break a key. One that lists it twice does.
        let mut sources =
            SmallVec::<[usize; 4]>::from_iter(rows.iter().map(|&row| origins.source_of(row)));
        sources.sort_unstable();
        let is_repeated = sources.windows(2).any(|pair| pair[0] == pair[1]);
        if let Some((&first, later)) = rows.split_first() {
            origins
                .dropped
                .extend(later.iter().map(|&duplicate| (duplicate, first)));
            repeated.extend(is_repeated.then_some(first));
        }
    }
    // While the index shares the rows, a change to the table would copy them all.
    drop(indexed);

    origins.dropped.sort_unstable();
    if !origins.dropped.is_empty() {
        let dropped = &origins.dropped;
        table.retain(|row| dropped.binary_search_by_key(&row, |own| own.0).is_err());
    }
    origins.repeated = repeated
        .into_iter()
        .map(|row| origins.final_row(row))
        .collect();
    origins.repeated.sort_unstable();
    origins.dropped.len()
}
