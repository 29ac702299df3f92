//! Keeps the outvoted values that the rest of their row speaks for.
//!
//! Under `city -> state`, one Portland in Maine looks like an error among twenty in Oregon. But the other
//! rows with its area code are in Maine too, which an error would not bring about. Any column can
//! corroborate a value so, whether or not a dependency names it.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::SuspectRows;
use super::agreement::Change;
use super::belief::frequency;
use super::search::{CellSearch, FunctionalDependency};
use crate::clean::edited::EditedRow;
use crate::ir::TableId;
use crate::table::Cell;

/// A value that more rows share says nothing of one of them.
const MAX_ALIKE: usize = 1000;
/// Errors are corroborated by chance about this often at most.
const BY_CHANCE: f64 = 0.02;
/// Where columns corroborate this share of a dependency's exceptions, a change needs their consent.
const TELLING_SHARE: f64 = 0.2;

/// By a table, a column with one of its values, and another column: what the rows with that value have there.
type Tallies = HashMap<(TableId, usize, Cell, usize), (u32, HashMap<Cell, u32>)>;

/// What the other rows that share one cell with a row say of a change to it.
#[derive(Clone, Copy, PartialEq)]
enum Testimony {
    ForOld,
    ForNew,
    Nothing,
}

impl CellSearch<'_> {
    pub(super) fn without_corroborated(
        &mut self,
        mut changes: Vec<Change>,
        suspects: &SuspectRows,
    ) -> Vec<Change> {
        let mut tallies = Tallies::new();
        let mut telling = HashMap::new();
        changes.retain(|change| {
            let dependencies = self.dependencies(change.row.table());
            let Some(dependency) = dependencies
                .iter()
                .find(|own| own.rule == change.fault.rule)
            else {
                return true;
            };
            if !self.rests_on_a_vote_alone(change, dependency) {
                return true;
            }
            let said = self.testimonies(change.row, dependency, change.fault.value, &mut tallies);
            let telling = telling
                .entry(dependency.rule)
                .or_insert_with(|| self.telling_columns(dependency, suspects, &mut tallies));
            !said.contains(&Testimony::ForOld)
                && telling
                    .iter()
                    .all(|&column| said[column] == Testimony::ForNew)
        });
        changes
    }

    fn rests_on_a_vote_alone(
        &mut self,
        change: &Change,
        dependency: &FunctionalDependency,
    ) -> bool {
        let (table, cells, fault) = (change.row.table(), self.cells(change.row), change.fault);
        fault.column == dependency.dependent
            && !fault.is_misspelling
            && !self
                .values((table, fault.column))
                .is_placeholder(cells[fault.column])
            && self
                .belief((table, dependency), &cells, None)
                .is_none_or(|belief| !belief.is_trusted())
    }

    /// The columns that corroborate many of the rows that break the dependency.
    fn telling_columns(
        &mut self,
        dependency: &FunctionalDependency,
        suspects: &SuspectRows,
        tallies: &mut Tallies,
    ) -> Vec<usize> {
        let (mut rows, mut corroborated) = (0.0, BTreeMap::<usize, f64>::new());
        for &(row, _) in suspects.iter().filter(|(_, rule)| *rule == dependency.rule) {
            rows += 1.0;
            for (column, said) in self
                .testimonies(row, dependency, Cell::NULL, tallies)
                .into_iter()
                .enumerate()
            {
                if said == Testimony::ForOld {
                    *corroborated.entry(column).or_default() += 1.0;
                }
            }
        }
        corroborated.retain(|_, count| *count > TELLING_SHARE * rows);
        corroborated.into_keys().collect()
    }

    /// What each column says of giving the row a `new` right side.
    fn testimonies(
        &mut self,
        row: EditedRow,
        dependency: &FunctionalDependency,
        new: Cell,
        tallies: &mut Tallies,
    ) -> Vec<Testimony> {
        let (table, cells, dependent) = (row.table(), self.cells(row), dependency.dependent);
        let values = self.values((table, dependent));
        let chance_of_old = frequency(values.count(cells[dependent]), 0.0, &values);
        let dependencies = self.dependencies(table);
        let mut testimonies = vec![Testimony::Nothing; cells.len()];
        for (column, &cell) in cells.iter().enumerate() {
            // The explanations have weighed the other columns that this left side determines.
            let is_weighed = dependencies
                .iter()
                .any(|own| own.key == dependency.key && own.involves(column));
            if is_weighed || cell.is_null() {
                continue;
            }
            let (rows, tally) = tallies
                .entry((table, column, cell, dependent))
                .or_insert_with(|| {
                    let instance = &mut self.instance;
                    let alike = instance.given_alike(table, &[column], &cells, MAX_ALIKE + 1);
                    let mut tally = HashMap::new();
                    if alike.len() <= MAX_ALIKE {
                        for other in alike {
                            let value = instance.workspace.cell(other, dependent);
                            *tally.entry(value).or_default() += 1;
                        }
                    }
                    tally.remove(&Cell::NULL);
                    (tally.values().sum(), tally)
                });
            let votes = |value: Cell| tally.get(&value).copied().unwrap_or(0);
            let [others, for_old] =
                [*rows, votes(cells[dependent])].map(|count| f64::from(count.saturating_sub(1)));
            let against = others - for_old;
            // Far fewer of these rows differ than do in the whole column, and that is no accident.
            let is_concordant = 10.0 * against <= (1.0 - chance_of_old) * others;
            let by_chance = chance_of_old.powf(for_old - against) * cells.len() as f64;
            if is_concordant && by_chance < BY_CHANCE {
                testimonies[column] = Testimony::ForOld;
            } else if 2.0 * f64::from(votes(new)) > others {
                testimonies[column] = Testimony::ForNew;
            }
        }
        testimonies
    }
}
