//! Gives nulls the values that dependencies and keys determine.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::search::{CellSearch, FunctionalDependency, Grounds, Reason, count_of};
use crate::base::Result;
use crate::clean::edited::EditedRow;
use crate::ir::{ConstraintKind, TableId};
use crate::table::Cell;

/// By rule, key and column, the value that the deleted rows had. None where they had several.
type Legacies = HashMap<(usize, Vec<Cell>, usize), Option<Cell>>;

impl CellSearch<'_> {
    /// The one value that a group has. Where it had several, only one that was evident counts.
    pub(super) fn determined(
        &mut self,
        (table, dependency): (TableId, &FunctionalDependency),
        cells: &[Cell],
    ) -> Option<Cell> {
        if let Some(&evident) = self
            .contested
            .get(&(dependency.rule, dependency.key_in(cells)))
        {
            return evident;
        }
        let mut leaders = self.instance.group(dependency.rule, cells)?.leaders();
        let (Some((value, _)), None) = (leaders.next(), leaders.next()) else {
            return None;
        };
        drop(leaders);
        let is_void = self.has_placeholder_key((table, dependency), cells)
            || self
                .values((table, dependency.dependent))
                .is_placeholder(value);
        (!is_void).then_some(value)
    }

    /// Gives each null that was given the value that is determined for it, where that breaks nothing.
    pub(super) fn fill(&mut self) -> Result<()> {
        let tables = 0..self.instance.workspace.relations.len();
        let determining = Vec::from_iter(tables.map(|table| self.determining(table)));
        let legacies = self.legacies(&determining);
        loop {
            let start = self.steps.len();
            for row in Vec::from_iter(self.instance.workspace.given_rows().map(EditedRow)) {
                for dependency in &determining[row.table()] {
                    let column = dependency.dependent;
                    let is_null = self.instance.workspace.cell(row.0, column).is_null()
                        && self
                            .instance
                            .cells(row)
                            .is_some_and(|cells| cells[column].is_null());
                    if is_null && self.may_change(row, column) {
                        self.fill_cell(row, dependency, &legacies)?;
                    }
                }
            }
            if self.steps.len() == start {
                return Ok(());
            }
        }
    }

    fn fill_cell(
        &mut self,
        row: EditedRow,
        dependency: &FunctionalDependency,
        legacies: &Legacies,
    ) -> Result<()> {
        let (rule, column, cells) = (dependency.rule, dependency.dependent, self.cells(row));
        let is_key = self
            .dependencies(row.table())
            .iter()
            .all(|own| own.rule != rule);
        let agreed = if is_key {
            None
        } else {
            self.determined((row.table(), dependency), &cells)
        };
        let key = dependency.key_in(&cells);
        let is_contested = self.contested.contains_key(&(rule, key.clone()));
        let (value, evidence) = match (agreed, legacies.get(&(rule, key, column))) {
            (Some(value), _) => (value, Grounds::Fill),
            (_, Some(&Some(value))) if !is_contested => (value, Grounds::Legacy),
            _ => return Ok(()),
        };
        let before = self.instance.violations(row)?;
        let place = self.place_with(row, column, value);
        let Some(effect) = self.effect(row, Some(place))? else {
            return Ok(());
        };
        // With an evident value, the row may join a group whose conflict is left open.
        let is_no_worse = |own: usize| {
            count_of(own, &effect.violations) <= count_of(own, &before)
                || own == rule && self.options.is_evident_only
        };
        let rules: BTreeSet<usize> = effect
            .violations
            .iter()
            .map(|violation| violation.rule)
            .collect();
        if effect.orphans.is_empty() && rules.into_iter().all(is_no_worse) {
            self.set_cell(row, column, value, Reason { rule, evidence });
        }
        Ok(())
    }

    /// The dependencies of a table, and for each of its keys one to each other column.
    pub(super) fn determining(&self, table: TableId) -> Vec<FunctionalDependency> {
        let mut all = self.dependencies(table).to_vec();
        let arity = self.instance.workspace.relations[table].types.len();
        for (rule, prepared) in self.instance.rules.iter().enumerate() {
            if let ConstraintKind::Unique {
                table: own,
                columns,
                ..
            } = &self.constraint_of(rule).kind
                && *own == table
                && !columns.is_empty()
                && prepared.rule.body.atoms.len() == 2
            {
                let others = (0..arity).filter(|column| !columns.contains(column));
                all.extend(others.map(|dependent| FunctionalDependency {
                    rule,
                    key: columns.clone(),
                    dependent,
                }));
            }
        }
        all
    }

    fn legacies(&self, determining: &[Vec<FunctionalDependency>]) -> Legacies {
        let mut legacies = Legacies::new();
        for (&row, history) in &self.histories {
            let (Some(origin), None) = (history.origin, self.instance.place(row)) else {
                continue;
            };
            let cells = self.instance.workspace.cells(origin);
            for dependency in &determining[row.table()] {
                let (key, value) = (dependency.key_in(&cells), cells[dependency.dependent]);
                if !value.is_null() && !key.contains(&Cell::NULL) {
                    let known = legacies
                        .entry((dependency.rule, key, dependency.dependent))
                        .or_insert(Some(value));
                    known.take_if(|other| *other != value);
                }
            }
        }
        legacies
    }
}
