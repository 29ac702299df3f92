//! Shortcuts and size limits. None of them changes a result.

use std::sync::Arc;

use super::{Cancellation, Monitor};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shortcut {
    /// Columns that neither the constraints nor the query look at are not read.
    Columns,
    /// Small integers index an array, and not a hash table.
    DenseIndex,
    /// A key's conflicts are groups, and not pairs.
    Groups,
    /// A denial that orders two rows is checked by a sort.
    Sweep,
    /// Changes that every repair makes, or none, never reach the solver.
    Settle,
    /// Conflicts that share no row are solved apart.
    Components,
    /// Answers are tried against the components' models before the solver is asked.
    Models,
    /// A SQL query whose answers are a set of matches is answered as rules.
    Rules,
    /// Regular CSV, dictionaries of Parquet and plain facts are read in bulk.
    BulkRead,
    /// A join takes a batch of rows through each step, and not one.
    Batches,
    /// The tables of a SQL query are narrowed column by column before they are joined.
    Filters,
    /// The safe matches that a query cannot tell apart are counted and summed column by column.
    Totals,
    /// Rows that are in just the same conflicts are solved as one.
    Twins,
    /// A component is counted, shared and optimised by taking it apart.
    Structure,
    /// Answers are tried against some repairs that need no search.
    Greedy,
    /// Where only references and checks are broken, certain answers are those of the repair that deletes all it can.
    Cascade,
    /// The changes that no cheapest repair makes are ruled out before those repairs are searched.
    Backbone,
    /// A component of keys and dependencies is counted and optimised by eliminating one group after another.
    Elimination,
    /// For certain lines under a `LIMIT`, only those are followed that one repair has.
    Top,
    /// A priority is followed without the solver where all conflicts are between two changes.
    Priorities,
    /// The conditions of a SQL query are tried in some drawn repairs before they are solved.
    Draws,
    /// A join of large key groups is evaluated along its tree, one relation at a time.
    Rewriting,
    /// A subquery leaves out the rows that the query around it has no use for.
    Demands,
}

/// How to go about the work. Start from `default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// The shortcuts not to take, by their names in `docs/speed.md`.
    pub disabled: Vec<String>,
    /// The most candidates, matches and ground rules that one question may hold.
    pub max_size: u64,
    /// Set this if only certain or possible answers will be asked, without preferences. From this
    /// many bytes of input on, unused columns are then left unread, and other questions refused.
    pub answers_only_from: Option<u64>,
    /// Whether no row may be left in its database.
    pub(crate) needs_all_rows: bool,
    /// Whether the actions of the constraints will be taken, most of which need all rows.
    pub(crate) is_for_fix: bool,
    /// Where the work is measured.
    pub monitor: Arc<Monitor>,
    /// Stops the loading, which has no run.
    pub(crate) cancellation: Cancellation,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            disabled: Vec::new(),
            max_size: 100_000_000,
            answers_only_from: None,
            needs_all_rows: false,
            is_for_fix: false,
            monitor: Arc::default(),
            cancellation: Cancellation::new(),
        }
    }
}

/// Each shortcut with the name that switches it off.
const NAMES: [(Shortcut, &str); 23] = [
    (Shortcut::Columns, "columns"),
    (Shortcut::DenseIndex, "dense-index"),
    (Shortcut::Groups, "groups"),
    (Shortcut::Sweep, "sweep"),
    (Shortcut::Settle, "settle"),
    (Shortcut::Components, "components"),
    (Shortcut::Models, "models"),
    (Shortcut::Rules, "rules"),
    (Shortcut::BulkRead, "bulk-read"),
    (Shortcut::Batches, "batches"),
    (Shortcut::Filters, "filters"),
    (Shortcut::Totals, "totals"),
    (Shortcut::Twins, "twins"),
    (Shortcut::Structure, "structure"),
    (Shortcut::Greedy, "greedy"),
    (Shortcut::Cascade, "cascade"),
    (Shortcut::Backbone, "backbone"),
    (Shortcut::Elimination, "elimination"),
    (Shortcut::Top, "top"),
    (Shortcut::Priorities, "priorities"),
    (Shortcut::Draws, "draws"),
    (Shortcut::Rewriting, "rewriting"),
    (Shortcut::Demands, "demands"),
];

impl Tuning {
    /// The names of the shortcuts.
    pub fn shortcuts() -> impl Iterator<Item = &'static str> {
        NAMES.into_iter().map(|(_, name)| name)
    }

    pub(crate) fn takes(&self, shortcut: Shortcut) -> bool {
        self.disabled
            .iter()
            .all(|name| !NAMES.contains(&(shortcut, name)))
    }
}
