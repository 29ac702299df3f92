//! Decides which relations stay in their database.

use std::collections::BTreeSet;

use super::open::OpenInputs;
use super::{EngineChoice, Inputs};
use crate::base::{Diagnostic, Diagnostics};
use crate::formats::RemoteDatabase;
use crate::ir::{Catalog, TableId, UnfetchedRows};
use crate::sql::{Pending, PendingForm, Unjudged, is_plain_condition};
use crate::value::SqlDialect;

/// The table of a `CHECK` that its database can test as it is written.
pub(crate) fn checked_table(pending: &Pending, remote: &RemoteDatabase) -> Option<TableId> {
    let PendingForm::Check {
        table,
        condition,
        is_validated,
    } = &pending.form
    else {
        return None;
    };
    // The snapshot is read in UTC, and a condition may hang on the database's own zone.
    let columns = &table.definition.columns;
    let has_local_zone = columns.iter().any(|own| own.column_type.has_local_zone);
    (pending.input == remote.input
        && pending.schema.dialect == SqlDialect::Postgres
        && !has_local_zone
        && (*is_validated || is_plain_condition(condition)))
    .then_some(table.id)
}

/// The database that keeps its rows, if one does. Marks the relations that it keeps.
pub(crate) fn leave_in_database(
    inputs: &Inputs,
    open: &OpenInputs,
    unjudged: &Unjudged,
    needs_all_rows: bool,
    catalog: &mut Catalog,
    diagnostics: &mut Diagnostics,
) -> Option<RemoteDatabase> {
    let (engine, needs_all_rows) = (
        inputs.engine,
        needs_all_rows || inputs.tuning.needs_all_rows || open.changes_rows,
    );
    let may_stay = engine != EngineChoice::Memory && !needs_all_rows;
    let mut remote = may_stay
        .then(|| open.remote_database(engine == EngineChoice::Auto, catalog, diagnostics))
        .flatten();
    let Some(own) = &mut remote else {
        if engine == EngineChoice::Database {
            diagnostics.add(Diagnostic::notice(if needs_all_rows {
                "this needs all rows, so they are read into memory"
            } else {
                "no input is a database that can keep its rows, so the joins run in memory"
            }));
        }
        return None;
    };
    let pendings = unjudged.constraints.iter();
    let judged: BTreeSet<TableId> = pendings
        .filter(|pending| checked_table(pending, own).is_none())
        .flat_map(Pending::tables)
        .collect();
    for (id, table) in &mut own.tables {
        let relation = &mut catalog.database.relations[*id];
        table.is_loaded = judged.contains(id);
        relation.unfetched = (!table.is_loaded).then(UnfetchedRows::default);
        if table.is_loaded {
            diagnostics.add(Diagnostic::notice(format!(
                "`{}` is read into memory, since one of its constraints is judged row by row",
                relation.name
            )));
        }
    }
    remote
}
