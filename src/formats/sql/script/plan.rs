//! What a script has to change, in any dialect.

use std::collections::BTreeMap;
use std::collections::BTreeSet;

use crate::base::threshold;
use crate::ir::{RowEvent, RowRef, TableId};
use crate::value::SqlDialect;

pub(crate) struct ScriptPlan {
    pub changes: Vec<RowChange>,
    pub totals: Vec<TableTotal>,
    /// Each foreign key as its parent, and its child with the columns.
    pub references: Vec<(TableId, (TableId, Vec<usize>))>,
    /// The rows whose update waits for the deletion of their parent, with the columns that refer to it.
    /// Those are set first, or the deletion's action would reach the row.
    pub early_moves: BTreeMap<RowRef, BTreeSet<usize>>,
    /// How often an `ON DELETE` action may change a row that is deleted afterwards.
    pub harmless_actions: usize,
    /// Whether the database may change further rows and cells by itself.
    pub allows_triggers: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct RowChange {
    pub row: RowRef,
    pub copies: Copies,
    pub action: RowAction,
    /// Changes are made wave by wave, and in any order within one.
    pub wave: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RowAction {
    /// The row stays in place of another, and so must still be there.
    Keep,
    /// All copies but one go.
    Deduplicate,
    Delete,
    Update {
        /// The row with its changed cells, or the new one that takes over its key.
        new: RowRef,
        /// Whether just one copy is left by then.
        is_deduplicated: bool,
    },
    Insert,
}

impl RowChange {
    /// The row that it writes, if any.
    pub fn new_row(self) -> Option<RowRef> {
        match self.action {
            RowAction::Update { new, .. } => Some(new),
            RowAction::Insert => Some(self.row),
            _ => None,
        }
    }
}

/// How often the database may hold a row. Only where it was read itself are the bounds the same.
#[derive(Clone, Copy, Default)]
pub(crate) struct Copies {
    pub least: usize,
    pub most: usize,
}

/// The number of rows in a table that was read from one database.
pub(crate) struct TableTotal {
    pub table: TableId,
    pub input: usize,
    pub before: usize,
    /// None where a trigger may change it.
    pub after: Option<usize>,
}

impl ScriptPlan {
    /// For each table that changes, what its triggers would see.
    pub fn events(&self, dialect: SqlDialect) -> BTreeMap<TableId, BTreeSet<RowEvent>> {
        let mut events = BTreeMap::<TableId, BTreeSet<RowEvent>>::new();
        for change in &self.changes {
            let own: &[RowEvent] = match change.action {
                RowAction::Keep => continue,
                // MySQL cannot tell copies apart, so there they all go and one comes back.
                RowAction::Deduplicate if dialect == SqlDialect::MySql => {
                    &[RowEvent::Delete, RowEvent::Insert]
                }
                RowAction::Deduplicate | RowAction::Delete => &[RowEvent::Delete],
                RowAction::Update { .. } => &[RowEvent::Update],
                RowAction::Insert => &[RowEvent::Insert],
            };
            events.entry(change.row.table()).or_default().extend(own);
        }
        events
    }

    /// The tables that lose or change so many rows that the checks of foreign keys need an index.
    pub fn much_changed_tables(&self) -> BTreeSet<TableId> {
        let mut counts = BTreeMap::<TableId, usize>::new();
        for change in &self.changes {
            if !matches!(change.action, RowAction::Keep | RowAction::Insert) {
                *counts.entry(change.row.table()).or_default() += 1;
            }
        }
        counts.retain(|_, count| *count >= threshold(MANY_DELETIONS));
        counts.into_keys().collect()
    }
}

/// The names as a list, each after the table or alias that it belongs to.
pub(super) fn prefixed(prefix: &str, names: &[String]) -> String {
    Vec::from_iter(names.iter().map(|name| format!("{prefix}.{name}"))).join(", ")
}

pub(super) fn comment(text: &str) -> String {
    format!("-- {}\n", text.replace(char::is_control, " "))
}

/// From this many deletions on, an index on the rows that refer to them costs less than a scan for each.
const MANY_DELETIONS: usize = 50;
