//! Narrows the repairs to those that the user prefers.

mod costs;

use self::costs::Weights;
use crate::base::{Diagnostic, Result};
use crate::engine::Workspace;
use crate::ir::{Attribute, Database, RowRef, TableId, same_name};

pub(crate) use self::costs::{CostLevel, Weight};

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
#[derive(Default)]
pub(crate) struct ResolvedPreferences {
    pub deletions_only: bool,
    pub protected: Vec<TableId>,
    /// What is minimised, the most important first.
    pub levels: Vec<CostLevel>,
}

pub(crate) fn find_relation(name: &str, database: &Database) -> Result<TableId, Diagnostic> {
    let names = || {
        database
            .relations
            .iter()
            .map(|relation| relation.name.as_str())
    };
    let unknown = || Diagnostic::error(format!("unknown relation `{name}`")).suggest(name, names());
    names()
        .position(|known| same_name(known, name.trim().trim_matches('`')))
        .ok_or_else(unknown)
}

/// The column that `RELATION.COLUMN` names. Either name may hold dots of its own.
pub(crate) fn find_column(path: &str, database: &Database) -> Result<Attribute, Diagnostic> {
    let mut splits = path
        .rmatch_indices('.')
        .map(|(at, _)| (&path[..at], &path[at + 1..]));
    let known = splits
        .clone()
        .find(|(name, _)| find_relation(name, database).is_ok());
    let (name, column) = known.or(splits.next()).ok_or_else(|| {
        Diagnostic::error(format!("`{path}` names no column")).with_hint("write RELATION.COLUMN")
    })?;
    let table = find_relation(name, database)?;
    let column = column.trim().trim_matches('`');
    let names = database.relations[table].column_names();
    let unknown = || {
        Diagnostic::error(format!("unknown column `{column}` of `{name}`"))
            .suggest(column, names.iter().map(String::as_str))
    };
    Ok((
        table,
        names
            .iter()
            .position(|known| same_name(known, column))
            .ok_or_else(unknown)?,
    ))
}

impl ResolvedPreferences {
    pub fn new(preferences: &Preferences, database: &Database) -> Result<Self> {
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
        !self.deletions_only && self.protected.is_empty() && self.levels.is_empty()
    }

    pub fn forbids(&self, row: RowRef, workspace: &Workspace) -> bool {
        self.protected.contains(&row.table()) || self.deletions_only && !workspace.is_given(row)
    }
}
