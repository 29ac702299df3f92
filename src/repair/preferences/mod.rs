//! Narrows the repairs to those that the user prefers.

mod costs;

pub(crate) use self::costs::{CostLevel, Weight, Weights};

use super::Conflicts;
use crate::ir::{Constraint, Database, Diagnostic, Result, RowRef, TableId, same_name};
use crate::solve::{self, blocked_rows, no_repair_error};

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

/// Preferences with their names resolved.
#[derive(Default)]
pub(crate) struct ResolvedPreferences {
    pub deletions_only: bool,
    pub protected: Vec<TableId>,
    /// What is minimised, the most important first.
    pub levels: Vec<CostLevel>,
}

pub(crate) fn find_relation(name: &str, database: &Database) -> Result<TableId, Diagnostic> {
    let names = || database.relations.iter().map(|relation| relation.name.as_str());
    let unknown = || Diagnostic::error(format!("unknown relation `{name}`")).suggest(name, names());
    names().position(|known| same_name(known, name.trim().trim_matches('`'))).ok_or_else(unknown)
}

impl ResolvedPreferences {
    pub fn new(preferences: &Preferences, database: &Database) -> Result<Self> {
        let protected =
            preferences.protect.iter().map(|name| find_relation(name, database)).collect::<Result<_, _>>()?;
        let mut levels = Vec::from_iter(preferences.fewest_changes.then_some(CostLevel::Changes));
        if !preferences.weights.is_empty() {
            levels.push(CostLevel::Cost(Weights::new(&preferences.weights, database)?));
        }
        Ok(Self { deletions_only: preferences.deletions_only, protected, levels })
    }

    pub fn forbids(&self, row: RowRef, database: &Database) -> bool {
        self.protected.contains(&row.table()) || self.deletions_only && !database.is_given(row)
    }

    /// The conflicts with only the allowed changes; an error if no repair is left.
    pub fn allowed(&self, constraints: &[Constraint], database: &mut Database) -> Result<Conflicts> {
        let mut conflicts = Conflicts::find(constraints, database)?;
        if self.deletions_only || !self.protected.is_empty() {
            conflicts.forbid(|row| self.forbids(row, database));
            if let Some(blocked) = blocked_rows(&conflicts, database)? {
                return Err(no_repair_error(&blocked, constraints, database)?);
            }
        }
        Ok(conflicts)
    }

    /// As `allowed`, with each component held to its least cost.
    pub fn preferred(&self, constraints: &[Constraint], database: &mut Database) -> Result<Conflicts> {
        let mut conflicts = self.allowed(constraints, database)?;
        if !self.levels.is_empty() {
            conflicts.set_costs(self.levels.iter().map(|level| level.costs(&conflicts, database)).collect());
            conflicts.set_cost_bounds(solve::least_costs(&conflicts, database)?);
        }
        Ok(conflicts)
    }
}
