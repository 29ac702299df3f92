//! The candidates for insertion, for those who need them before any question is asked.

use std::sync::Arc;

use super::{MemoryEngine, PreparedRule, Workspace};
use crate::base::{Result, RunContext, Tuning};
use crate::ir::{Constraint, Database};
use crate::table::Table;

/// Each table, with the rows that the constraints ask for after those that it has.
pub(crate) fn with_candidates(
    database: &Database,
    constraints: &[Constraint],
    tuning: &Tuning,
) -> Result<Vec<Table>> {
    let mut workspace = Workspace::new(
        database,
        Arc::new(MemoryEngine),
        RunContext::new(tuning.clone(), Some(tuning.cancellation.clone())),
    );
    let rules = PreparedRule::all(constraints, &mut workspace);
    workspace.engine().add_candidates(&rules, &mut workspace)?;
    let mut tables = database.tables.clone();
    for (table, extended) in tables.iter_mut().zip(&workspace.tables) {
        for row in table.len()..extended.len() {
            table.push(&extended.row(row));
        }
    }
    Ok(tables)
}
