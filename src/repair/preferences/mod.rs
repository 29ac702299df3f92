//! Narrows the repairs to those that the user prefers.

mod costs;

use std::sync::Arc;

use self::costs::Weights;
use crate::base::Result;
use crate::engine::Workspace;
use crate::ir::{Database, RowPreferences, RowRef, TableId};

pub(crate) use self::costs::{CostLevel, Weight, find_column, find_relation};

/// Which repairs count. The fields narrow them in this order. Start from `default()`, which keeps all.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Preferences {
    /// Only the repairs that insert nothing.
    pub deletions_only: bool,
    /// Only the repairs that leave these relations unchanged.
    pub protect: Vec<String>,
    /// Only those with the fewest deleted and inserted rows.
    pub fewest_changes: bool,
    /// Only those of least cost. Each is `RELATION=NUMBER`, `RELATION.COLUMN` or `RELATION.COLUMN:rank`.
    pub weights: Vec<String>,
}

impl Preferences {
    pub(crate) fn keeps_all(&self) -> bool {
        !self.deletions_only
            && !self.fewest_changes
            && self.protect.is_empty()
            && self.weights.is_empty()
    }
}

/// Preferences with their names resolved.
#[derive(Clone, Default)]
pub(crate) struct ResolvedPreferences {
    pub deletions_only: bool,
    pub protected: Vec<TableId>,
    pub rows: Arc<RowPreferences>,
    /// What is minimised, the most important first.
    pub levels: Vec<CostLevel>,
}

impl ResolvedPreferences {
    pub fn new(
        preferences: &Preferences,
        rows: Arc<RowPreferences>,
        database: &Database,
    ) -> Result<Self> {
        let protected = preferences
            .protect
            .iter()
            .map(|name| find_relation(name, database))
            .collect::<Result<_, _>>()?;
        let mut levels = Vec::from_iter(preferences.fewest_changes.then_some(CostLevel::Changes));
        if !preferences.weights.is_empty() {
            levels.push(CostLevel::Cost(Weights::new(
                &preferences.weights,
                database,
            )?));
        }
        Ok(Self {
            deletions_only: preferences.deletions_only,
            protected,
            rows,
            levels,
        })
    }

    /// The relations in which a column gives the weights.
    pub fn weighed_tables(&self) -> impl Iterator<Item = TableId> {
        let weights = self.levels.iter().flat_map(|level| match level {
            CostLevel::Cost(weights) => &weights.by_relation[..],
            CostLevel::Changes => &[],
        });
        weights
            .enumerate()
            .filter_map(|(table, weight)| matches!(weight, Weight::ByColumn(..)).then_some(table))
    }

    pub fn keeps_all(&self) -> bool {
        !self.deletions_only
            && self.protected.is_empty()
            && self.rows.is_empty()
            && self.levels.is_empty()
    }

    pub fn forbids_some_change(&self) -> bool {
        self.deletions_only || !self.protected.is_empty() || !self.rows.kept.is_empty()
    }

    pub fn forbids(&self, row: RowRef, workspace: &Workspace) -> bool {
        self.protected.contains(&row.table())
            || self.deletions_only && !workspace.is_given(row)
            || self.rows.kept.contains(&row)
    }
}
