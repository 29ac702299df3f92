//! The ways to explain why a row disagrees with its groups, each with its weight.
//!
//! An explanation says which of the row's cells are wrong, and what they should be. With `zip -> city`
//! and `zip -> state`, a row that loses under both may have two errors, or one in its zip code. Its
//! weight is the chance of the true cells under all dependencies, times that of those errors.

use std::cmp::Reverse;
use std::rc::Rc;

use hashbrown::HashMap;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::belief::{Belief, frequency};
use super::search::{CellSearch, FunctionalDependency};
use super::spelling::closeness;
use crate::clean::edited::EditedRow;
use crate::clean::votes::Votes;
use crate::ir::TableId;
use crate::table::Cell;

/// An explanation has at most this many errors, and this many of each size are followed up.
const MAX_ERRORS: usize = 6;
const BEAM: usize = 4;
/// How many values are tried for a cell, and how many rows are looked at to find those of a left side.
const VALUES: usize = 4;
const ROWS_FOR_KEYS: usize = 200;

/// One wrong cell.
#[derive(Clone, Copy)]
pub(super) struct Fault {
    pub column: usize,
    /// Null for a value that nothing tells.
    pub value: Cell,
    /// The dependency that suggests it.
    pub rule: usize,
    pub is_misspelling: bool,
    /// For a left side, its share among the rows with the same right side.
    pub share: f64,
}

pub(super) struct RowExplanation {
    /// By column.
    pub faults: SmallVec<[Fault; 2]>,
    /// The logarithm of its weight, without how often each column is wrong.
    pub ln_weight: f64,
}

/// By rule, column and the row's other cells under that rule, the values that such rows have there.
pub(super) type AlikeRows = HashMap<(usize, usize, Vec<Cell>), Rc<[(Cell, u32)]>>;

pub(super) struct Explainer<'s, 'a> {
    search: &'s mut CellSearch<'a>,
    alike: &'s mut AlikeRows,
    table: TableId,
    dependencies: Rc<[FunctionalDependency]>,
    row: EditedRow,
    cells: Vec<Cell>,
    votes: Votes,
}

impl<'s, 'a> Explainer<'s, 'a> {
    pub fn new(search: &'s mut CellSearch<'a>, alike: &'s mut AlikeRows, row: EditedRow) -> Self {
        Self {
            table: row.table(),
            dependencies: search.dependencies(row.table()),
            cells: search.cells(row),
            votes: search.instance.votes(row),
            row,
            search,
            alike,
        }
    }

    /// The first says that the row is right.
    pub fn explanations(&mut self) -> Vec<RowExplanation> {
        let mut all = vec![self.weighed(SmallVec::new())];
        let mut frontier = vec![0];
        for _ in 0..MAX_ERRORS {
            let start = all.len();
            for &position in &frontier {
                let known = all[position].faults.clone();
                for fault in self.further_faults(&known) {
                    let mut faults = known.clone();
                    faults.insert(
                        faults.partition_point(|own| own.column < fault.column),
                        fault,
                    );
                    let cells = |faults: &[Fault]| {
                        Vec::from_iter(faults.iter().map(|own| (own.column, own.value)))
                    };
                    if all[start..]
                        .iter()
                        .all(|other| cells(&other.faults) != cells(&faults))
                    {
                        all.push(self.weighed(faults));
                    }
                }
            }
            frontier = (start..all.len()).collect();
            frontier.sort_by(|&left, &right| all[right].ln_weight.total_cmp(&all[left].ln_weight));
            frontier.truncate(BEAM);
        }
        all
    }

    fn true_cells(&self, faults: &[Fault]) -> Vec<Cell> {
        let mut cells = self.cells.clone();
        for fault in faults {
            cells[fault.column] = fault.value;
        }
        cells
    }

    /// What the other rows say in the group that these cells would put the row in.
    fn belief(&mut self, dependency: &FunctionalDependency, cells: &[Cell]) -> Option<Rc<Belief>> {
        let own = self.cells[dependency.dependent];
        let is_member = dependency
            .key
            .iter()
            .all(|&column| cells[column] == self.cells[column]);
        let without = (is_member && !own.is_null()).then_some((own, self.votes));
        self.search.belief((self.table, dependency), cells, without)
    }

    /// The value, and the number of other rows that have it.
    fn counted(&mut self, column: usize, value: Cell) -> (Cell, u32) {
        let mut count = self.search.values((self.table, column)).count(value);
        if value == self.search.instance.workspace.cell(self.row.0, column) {
            count = count.saturating_sub(self.votes.rows);
        }
        (value, count)
    }

    fn frequency(&mut self, column: usize, value: Cell, closeness: f64) -> f64 {
        let (_, count) = self.counted(column, value);
        frequency(count, closeness, &self.search.values((self.table, column)))
    }

    fn weighed(&mut self, mut faults: SmallVec<[Fault; 2]>) -> RowExplanation {
        let cells = self.true_cells(&faults);
        let dependencies = Rc::clone(&self.dependencies);
        let mut ln_weight = 0.0;
        // Each dependency says how much likelier its group makes the value than its column does.
        for dependency in dependencies.iter() {
            let column = dependency.dependent;
            if !self.cells[column].is_null()
                && let Some(belief) = self.belief(dependency, &cells)
            {
                let (model, _) = self.search.model(self.table, dependency);
                ln_weight += belief
                    .chance(self.counted(column, cells[column]), &model)
                    .ln();
                if !cells[column].is_null() {
                    ln_weight -= self.frequency(column, cells[column], 1.0).ln();
                }
            }
        }
        for fault in &mut faults {
            let (column, old) = (fault.column, self.cells[fault.column]);
            if fault.value.is_null() {
                ln_weight += fault.share.ln();
                continue;
            }
            let values = self.search.values((self.table, column));
            let mut of_error = None::<f64>;
            for dependency in dependencies.iter().filter(|own| own.dependent == column) {
                if let Some(belief) = self.belief(dependency, &cells) {
                    let (model, _) = self.search.model(self.table, dependency);
                    let own = belief.chance_of_error(
                        self.counted(column, old),
                        self.counted(column, fault.value),
                        &model,
                    );
                    of_error = Some(of_error.map_or(own, |other| other.max(own)));
                    fault.is_misspelling = model.closeness(old, fault.value) > 1.0;
                }
            }
            let of_error = of_error.unwrap_or_else(|| {
                let near = closeness(&values.text(old), &values.text(fault.value));
                fault.is_misspelling = near > 1.0;
                self.frequency(column, old, near)
            });
            ln_weight += (of_error * self.frequency(column, fault.value, 1.0)
                / self.frequency(column, old, 1.0))
            .ln();
        }
        RowExplanation { faults, ln_weight }
    }

    /// The faults that could end a disagreement which these leave.
    fn further_faults(&mut self, known: &[Fault]) -> Vec<Fault> {
        /// A value with this chance needs no explanation.
        const SETTLED: f64 = 0.5;
        let cells = self.true_cells(known);
        let is_free = |column: usize| known.iter().all(|fault| fault.column != column);
        let mut faults = Vec::new();
        for dependency in Rc::clone(&self.dependencies).iter() {
            let (column, value) = (dependency.dependent, cells[dependency.dependent]);
            if value.is_null() {
                continue;
            }
            let Some(belief) = self.belief(dependency, &cells) else {
                continue;
            };
            let (model, _) = self.search.model(self.table, dependency);
            let rivals = belief
                .ballots
                .iter()
                .map(|ballot| ballot.value)
                .filter(|&other| other != value);
            if rivals.clone().next().is_none()
                || belief.ballots[0].value == value
                    && belief.chance(self.counted(column, value), &model) > SETTLED
                    && self
                        .search
                        .likeliest((self.table, dependency), &cells)
                        .is_none_or(|(own, _)| own == value)
            {
                continue;
            }
            if is_free(column) {
                faults.extend(rivals.take(VALUES).map(|value| Fault {
                    column,
                    value,
                    rule: dependency.rule,
                    is_misspelling: false,
                    share: 0.0,
                }));
            }
            // The user has said that the rows of this group take the trusted value.
            if !belief.is_trusted() {
                for &left in dependency.key.iter().filter(|&&left| is_free(left)) {
                    self.add_keys(dependency, left, &cells, &mut faults);
                }
            }
        }
        faults
    }

    /// The values that the left column has in the rows that agree on the rest, and one that is not known.
    fn add_keys(
        &mut self,
        dependency: &FunctionalDependency,
        column: usize,
        cells: &[Cell],
        faults: &mut Vec<Fault>,
    ) {
        const LEAST_DOUBT: f64 = 0.05;
        let mut others = vec![dependency.dependent];
        others.extend(dependency.key.iter().filter(|&&other| other != column));
        let instance = &mut self.search.instance;
        let key = (
            dependency.rule,
            column,
            others.iter().map(|&other| cells[other]).collect(),
        );
        let keys = self.alike.entry(key).or_insert_with(|| {
            let mut counts = IndexMap::<Cell, u32>::new();
            for row in instance.given_alike(self.table, &others, cells, ROWS_FOR_KEYS) {
                *counts
                    .entry(instance.workspace.cell(row, column))
                    .or_default() += instance.votes(EditedRow(row)).rows;
            }
            counts.sort_by_key(|_, count| Reverse(*count));
            counts.into_iter().collect()
        });
        let keys = keys
            .iter()
            .filter(|(value, _)| !value.is_null() && *value != cells[column]);
        let rows: u32 = keys.clone().map(|(_, count)| count).sum();
        let fault = |value: Cell, share: f64| Fault {
            column,
            value,
            rule: dependency.rule,
            is_misspelling: false,
            share,
        };
        let mut rest = 1.0;
        for &(value, count) in keys.take(VALUES) {
            let share = f64::from(count) / f64::from(rows);
            rest -= share;
            faults.push(fault(value, share));
        }
        faults.push(fault(Cell::NULL, f64::max(rest, LEAST_DOUBT)));
    }
}
