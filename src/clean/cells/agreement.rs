//! Changes the cells that other rows outvote under the dependencies, the clearest case first.
//!
//! A change is scored by how much it raises the row's margins under all dependencies on its column.
//! With `zip -> city` and `name -> zip`, a row whose zip code is wrong loses under both, and a new
//! zip code gains twice as much as a new city would.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeSet, BinaryHeap};

use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;

use super::CellSearch;
use super::search::{FunctionalDependency, Grounds, Reason, count_of};
use super::spelling::likeness;
use crate::engine::EditedRow;
use crate::ir::{Cell, Result};

/// A cell may change this often, so that the search ends.
const MAX_CHANGES: usize = 2;
/// How many values are tried for a dependent cell, and how many for a cell of a key.
const VALUES: usize = 4;
const KEYS: usize = 8;
/// How many rows are looked at to find those keys.
const ROWS_FOR_KEYS: usize = 200;
/// A new key moves the row to another group, and needs this much more than a new dependent value.
const KEY_HANDICAP: f64 = 0.5;
/// What two spellings add that are nearly the same.
const SPELLING_BONUS: f64 = 0.5;
/// Two keys whose scores differ by less are equally likely.
const EVEN: f64 = 0.1;
/// Smaller gains are errors of rounding.
const NO_GAIN: f64 = 1e-13;

#[derive(Clone, Copy)]
struct Proposal {
    score: f64,
    column: usize,
    value: Cell,
    reason: Reason,
}

/// A row in the queue, where the highest score comes first.
struct Ranked(f64, EditedRow);

impl Ord for Ranked {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0).then(other.1.cmp(&self.1))
    }
}

impl PartialOrd for Ranked {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Ranked {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Ranked {}

struct Agreement<'s, 'a> {
    search: &'s mut CellSearch<'a>,
    /// For each rule, the rows that it finds outvoted.
    outvoted: HashMap<usize, f64>,
    /// By rule, column and the row's other cells under that rule, the keys that such rows have.
    keys: HashMap<(usize, usize, Vec<Cell>), Vec<Cell>>,
    /// The changes that would break another constraint.
    barred: HashSet<(EditedRow, usize, Cell)>,
}

impl CellSearch<'_> {
    /// False if there was nothing to change.
    pub(super) fn follow_agreement(
        &mut self,
        suspects: &BTreeSet<(EditedRow, usize)>,
    ) -> Result<bool> {
        let start = self.steps.len();
        let mut agreement = Agreement {
            search: self,
            outvoted: HashMap::new(),
            keys: HashMap::new(),
            barred: HashSet::new(),
        };
        for (_, rule) in suspects {
            *agreement.outvoted.entry(*rule).or_default() += 1.0;
        }
        let mut queue = BinaryHeap::new();
        for row in suspects
            .iter()
            .map(|&(row, _)| row)
            .collect::<BTreeSet<_>>()
        {
            queue.extend(agreement.best_for(row)?.map(|best| Ranked(best.score, row)));
        }
        while let Some(Ranked(promised, row)) = queue.pop() {
            // The changes since it was queued may have weakened its case.
            if let Some(best) = agreement
                .best_for(row)?
                .filter(|best| best.score >= promised)
            {
                agreement.make(row, best)?;
            }
            queue.extend(agreement.best_for(row)?.map(|best| Ranked(best.score, row)));
        }
        Ok(self.steps.len() > start)
    }

    /// The value that the rows of the group have for a dependent column, and whether they all do.
    pub(super) fn leading_value(&mut self, rule: usize, cells: &[Cell]) -> Option<(Cell, bool)> {
        let mut leaders = self.instance.group(rule, cells)?.leaders();
        Some((leaders.next()?.0, leaders.next().is_none()))
    }

    /// Gives each null the value that a dependency determines, where that breaks nothing.
    pub(super) fn fill(&mut self) -> Result<()> {
        loop {
            let start = self.steps.len();
            for row in self
                .instance
                .workspace
                .given_rows()
                .map(EditedRow)
                .collect::<Vec<_>>()
            {
                for &FunctionalDependency {
                    rule, dependent, ..
                } in &*self.dependencies(row.table())
                {
                    if self
                        .instance
                        .cells(row)
                        .is_some_and(|cells| cells[dependent].is_null())
                        && self.may_change(row, dependent)
                        && let Some((value, _)) = self.leading_value(rule, &self.cells(row))
                    {
                        let place = self.place_with(row, dependent, value);
                        let was_null = self.instance.workspace.cell(row.0, dependent).is_null();
                        if self.is_clean_at(row, Some(place))? {
                            self.set_cell(
                                row,
                                dependent,
                                value,
                                Reason {
                                    rule,
                                    evidence: if was_null {
                                        Grounds::Fill
                                    } else {
                                        Grounds::Tie
                                    },
                                },
                            );
                        }
                    }
                }
            }
            if self.steps.len() == start {
                return Ok(());
            }
        }
    }
}

impl Agreement<'_, '_> {
    fn make(
        &mut self,
        row: EditedRow,
        Proposal {
            column,
            value,
            reason,
            ..
        }: Proposal,
    ) -> Result<()> {
        let search = &mut *self.search;
        let before = search.instance.breaches(row)?;
        let place = search.place_with(row, column, value);
        let dependencies = search.dependencies(row.table());
        let is_harmless = search.effect(row, Some(place))?.is_some_and(|effect| {
            let is_no_worse = |rule: usize| {
                dependencies.iter().any(|own| own.rule == rule)
                    || count_of(rule, &effect.breaches) <= count_of(rule, &before)
            };
            effect.orphans.is_empty()
                && effect
                    .breaches
                    .iter()
                    .all(|breach| is_no_worse(breach.rule))
        });
        if is_harmless {
            search.set_cell(row, column, value, reason);
            *search.risky_changes.entry((row, column)).or_default() += 1;
        } else {
            self.barred.insert((row, column, value));
        }
        Ok(())
    }

    fn best_for(&mut self, row: EditedRow) -> Result<Option<Proposal>> {
        self.search.instance.workspace.context.check_cancelled()?;
        let cells = self.search.cells(row);
        let dependencies = self.search.dependencies(row.table());
        let lost: Vec<&FunctionalDependency> = dependencies
            .iter()
            .filter(|own| {
                !cells.is_empty() && self.search.instance.backing(own.rule, &cells).is_outvoted()
            })
            .collect();
        let columns: BTreeSet<usize> = lost
            .iter()
            .flat_map(|own| own.key.iter().copied().chain([own.dependent]))
            .collect();
        let mut best: Option<Proposal> = None;
        for column in columns {
            if self.search.may_change(row, column)
                && self
                    .search
                    .risky_changes
                    .get(&(row, column))
                    .is_none_or(|&count| count < MAX_CHANGES)
                && let Some(own) = self.best_in_column(row, &cells, column, &lost)
                && best.is_none_or(|best| own.score > best.score)
            {
                best = Some(own);
            }
        }
        Ok(best)
    }

    /// The values that could end a conflict in this column, each with the rule that suggests it.
    fn candidates(
        &mut self,
        row: EditedRow,
        cells: &[Cell],
        column: usize,
        lost: &[&FunctionalDependency],
    ) -> IndexMap<Cell, usize> {
        let mut candidates = IndexMap::new();
        let instance = &mut self.search.instance;
        for dependency in lost.iter().filter(|own| own.dependent == column) {
            for (value, _) in instance
                .group(dependency.rule, cells)
                .into_iter()
                .flat_map(|group| group.leaders().take(VALUES))
            {
                candidates.entry(value).or_insert(dependency.rule);
            }
        }
        for dependency in lost.iter().filter(|own| own.key.contains(&column)) {
            let others: Vec<usize> = [dependency.dependent]
                .into_iter()
                .chain(
                    dependency
                        .key
                        .iter()
                        .copied()
                        .filter(|&other| other != column),
                )
                .collect();
            let keys = self
                .keys
                .entry((
                    dependency.rule,
                    column,
                    others.iter().map(|&other| cells[other]).collect(),
                ))
                .or_insert_with(|| {
                    let mut counts = IndexMap::<Cell, usize>::new();
                    for alike in instance.given_alike(row.table(), &others, cells, ROWS_FOR_KEYS) {
                        *counts
                            .entry(instance.workspace.cell(alike, column))
                            .or_default() += 1;
                    }
                    counts.sort_by_key(|_, count| Reverse(*count));
                    counts.into_keys().take(KEYS).collect()
                });
            for &key in keys.iter() {
                candidates.entry(key).or_insert(dependency.rule);
            }
        }
        candidates.retain(|&value, _| {
            !value.is_null()
                && value != cells[column]
                && !self.barred.contains(&(row, column, value))
        });
        candidates
    }

    fn margins(&mut self, row: EditedRow, cells: &[Cell], column: usize) -> f64 {
        let dependencies = self.search.dependencies(row.table());
        dependencies
            .iter()
            .filter(|own| own.involves(column))
            .map(|own| self.search.instance.backing(own.rule, cells).margin())
            .sum()
    }

    fn best_in_column(
        &mut self,
        row: EditedRow,
        cells: &[Cell],
        column: usize,
        lost: &[&FunctionalDependency],
    ) -> Option<Proposal> {
        let is_dependent = lost.iter().any(|own| own.dependent == column);
        let margins = self.margins(row, cells, column);
        let values = self.search.values((row.table(), column));
        let old = cells[column];
        let mut changed = cells.to_vec();
        let mut proposals = Vec::new();
        for (value, rule) in self.candidates(row, cells, column, lost) {
            changed[column] = value;
            let gain = self.margins(row, &changed, column)
                - margins
                - if is_dependent { 0.0 } else { KEY_HANDICAP };
            if gain < -NO_GAIN {
                continue;
            }
            let likeness = likeness(&values.text(old), &values.text(value));
            let mut leaning =
                (f64::from(values.count(value).max(1)) / f64::from(values.count(old).max(1))).ln();
            let (score, evidence) = if gain > NO_GAIN {
                (
                    gain + SPELLING_BONUS * likeness * likeness,
                    Grounds::Agreement,
                )
            } else {
                (0.0, Grounds::Tie)
            };
            if evidence == Grounds::Tie
                && likeness >= 0.5
                && !self.search.instance.workspace.dictionary.is_number(old)
            {
                leaning += values.plausibility(value) - values.plausibility(old);
            }
            if evidence == Grounds::Agreement || is_dependent && leaning > NO_GAIN {
                // The leaning only breaks ties.
                proposals.push(Proposal {
                    score: score + 0.01 * leaning.tanh(),
                    column,
                    value,
                    reason: Reason { rule, evidence },
                });
            }
        }
        proposals.sort_by(|left, right| right.score.total_cmp(&left.score));
        let score_of_null = match &proposals[..] {
            [best, next, ..] if !is_dependent && best.score - next.score < EVEN => {
                best.score - KEY_HANDICAP
            }
            [best, ..] => return Some(*best),
            [] if !is_dependent && self.is_stray_key(row, cells, column) => {
                -2.0 * (margins + KEY_HANDICAP)
            }
            [] => return None,
        };
        // The key is wrong, and nothing says which one is right.
        let rule = lost.iter().find(|own| own.involves(column))?.rule;
        (!self.barred.contains(&(row, column, Cell::NULL))).then_some(Proposal {
            score: score_of_null,
            column,
            value: Cell::NULL,
            reason: Reason {
                rule,
                evidence: Grounds::Lacking,
            },
        })
    }

    /// Whether one wrong key explains the row better than an error in each cell that depends on it.
    /// The true key must then be one that no other row has.
    fn is_stray_key(&mut self, row: EditedRow, cells: &[Cell], column: usize) -> bool {
        let rows = f64::from(self.search.instance.workspace.relations[row.table()].given);
        let mut error_rates = Vec::new();
        for dependency in self
            .search
            .dependencies(row.table())
            .iter()
            .filter(|own| own.involves(column) && !cells[own.dependent].is_null())
        {
            if self
                .search
                .instance
                .backing(dependency.rule, cells)
                .margin()
                >= 0.0
            {
                return false;
            }
            error_rates.push(self.outvoted.get(&dependency.rule).unwrap_or(&1.0) / rows);
        }
        let of_key = error_rates.iter().copied().fold(1.0, f64::min)
            * self.search.values((row.table(), column)).lone_share;
        error_rates.len() > 1 && error_rates.iter().product::<f64>() < of_key
    }
}
