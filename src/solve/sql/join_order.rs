//! Filters the sources of a join, puts them in an order by their sizes, and indexes them.

use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::joins::RowIndex;
use super::{CurrentRow, Evaluator, ResultRows};
use crate::ir::{
    Comparison, Join, JoinSource, Result, RowRef, Slot, SqlExpr, SqlFunction, SqlPlan, SqlQuery,
    TableId,
};
use crate::solve::symbolic::Datum;
use crate::syntax::Scalar;

/// How many rows are looked at to estimate how often a key repeats.
const SAMPLE: usize = 2000;

#[derive(Clone)]
pub(super) enum SourceRows<'a> {
    /// The rows that some repair has and that pass the source's own conditions, each as often as it counts.
    Stored(TableId, Rc<[u32]>),
    Computed(ResultRows<'a>),
}

impl SourceRows<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Stored(_, rows) => rows.len(),
            Self::Computed(rows) => rows.len(),
        }
    }
}

pub(super) struct JoinStep<'a> {
    pub source: &'a JoinSource,
    /// None if they depend on rows outside the source.
    pub rows: Option<SourceRows<'a>>,
    pub index: Option<RowIndex>,
    /// The values to look up in the index.
    pub probe: Vec<&'a SqlExpr>,
    /// What a row must meet to be a match.
    pub conditions: Vec<&'a SqlExpr>,
    /// What must then hold, also of the nulls of a left join.
    pub later_conditions: Vec<&'a SqlExpr>,
}

pub(super) struct JoinPlan<'a> {
    /// Those that need no row of the join.
    pub first_conditions: Vec<&'a SqlExpr>,
    pub steps: Vec<JoinStep<'a>>,
}

/// A source that has no place in the order yet.
struct Unplaced<'a> {
    source: &'a JoinSource,
    rows: Option<SourceRows<'a>>,
    /// Of a left join, without those that have filtered its rows.
    outer_conditions: Vec<&'a SqlExpr>,
}

impl<'a> Evaluator<'_, 'a> {
    /// Takes the conditions on the source alone out of the list, and applies them.
    fn filtered(
        &mut self,
        source: &JoinSource,
        conditions: &mut Vec<&'a SqlExpr>,
    ) -> Result<Option<SourceRows<'a>>> {
        let SqlPlan::Table(table) = self.query.plans[source.plan] else {
            return self.query.outer_columns[source.plan]
                .is_empty()
                .then(|| self.rows(source.plan).map(SourceRows::Computed))
                .transpose();
        };
        let own: Vec<&SqlExpr> = conditions
            .extract_if(.., |condition| {
                !condition.has_subquery() && self.query.slots_in(condition) == [source.slot].into()
            })
            .collect();
        let copies = self.stored.copies(table);
        let mut rows = Vec::new();
        for number in 0..self.workspace.tables[table].len() {
            let row = RowRef::new(table, number);
            self.workspace.context.check_cancelled()?;
            if !self.formulas.may_be_present(row) {
                continue;
            }
            self.slots[source.slot] = CurrentRow::Stored(row);
            if !self.all_hold(&own, Datum::TRUE)?.is_false() {
                rows.extend(std::iter::repeat_n(
                    number,
                    if copies.is_empty() {
                        1
                    } else {
                        copies.get(&number).copied().unwrap_or(1)
                    },
                ));
            }
        }
        Ok(Some(SourceRows::Stored(table, rows.into())))
    }

    /// The two sides of each equation between this source alone and rows that are there already.
    fn equations(
        &self,
        conditions: &[&'a SqlExpr],
        slot: Slot,
        missing: &BTreeSet<Slot>,
    ) -> (Vec<&'a SqlExpr>, Vec<&'a SqlExpr>) {
        let sides = conditions.iter().filter_map(|condition| match condition {
            SqlExpr::Call(SqlFunction::Compare(Comparison::Equal), sides) => {
                Some([(&sides[0], &sides[1]), (&sides[1], &sides[0])])
            }
            _ => None,
        });
        sides
            .flatten()
            .filter(|(key, probe)| {
                !key.has_subquery()
                    && self.query.slots_in(key) == [slot].into()
                    && self.query.slots_in(probe).is_disjoint(missing)
            })
            .unzip()
    }

    /// About how many rows one lookup finds.
    fn rows_per_key(&mut self, unplaced: &Unplaced<'a>, keys: &[&'a SqlExpr]) -> Result<f64> {
        let Some(rows) = &unplaced.rows else {
            return Ok(1.0);
        };
        if keys.is_empty() || rows.len() == 0 {
            return Ok(rows.len() as f64);
        }
        let size = rows.len().min(SAMPLE);
        let mut counts = HashMap::<Vec<Option<Scalar>>, usize>::new();
        for drawn in 0..size {
            // A scrambled counter spreads the sample over sorted rows as chance would.
            let position = if size == rows.len() {
                drawn
            } else {
                (drawn as u64)
                    .wrapping_mul(0x9E37_79B9_7F4A_7C15)
                    .rotate_left(drawn as u32 % 61) as usize
                    % rows.len()
            };
            self.enter(unplaced.source.slot, rows, position as u32)?;
            *counts
                .entry(
                    self.values(keys.iter().copied())?
                        .iter()
                        .map(|key| key.known().cloned())
                        .collect(),
                )
                .or_default() += 1;
        }
        let pairs: usize = counts.values().map(|count| count * (count - 1)).sum();
        let alike = (pairs as f64 / (size * size) as f64 * rows.len() as f64).max(1.0);
        let passed = match rows {
            SourceRows::Stored(table, _) => {
                rows.len() as f64 / f64::from(self.workspace.tables[*table].len())
            }
            SourceRows::Computed(_) => 1.0,
        };
        Ok(alike * passed.min(1.0))
    }

    pub(super) fn plan_join(&mut self, join: &'a Join) -> Result<JoinPlan<'a>> {
        let mut conditions: Vec<&SqlExpr> = join.conditions.iter().collect();
        let mut unplaced = Vec::new();
        for source in &join.sources {
            let mut outer_conditions = source.outer.iter().flatten().collect();
            let rows = self.filtered(
                source,
                if source.outer.is_some() {
                    &mut outer_conditions
                } else {
                    &mut conditions
                },
            )?;
            unplaced.push(Unplaced {
                source,
                rows,
                outer_conditions,
            });
        }
        let query = self.query;
        let mut missing: BTreeSet<Slot> = join.sources.iter().map(|source| source.slot).collect();
        // A correlated subquery costs most, and waits until all else has been tested.
        let is_ready = |condition: &SqlExpr, missing: &BTreeSet<Slot>| {
            query.slots_in(condition).is_disjoint(missing)
                && (missing.is_empty() || !has_correlated_subquery(condition, query))
        };
        conditions.sort_by_key(|condition| condition.has_subquery());
        let first_conditions = conditions
            .extract_if(.., |condition| is_ready(condition, &missing))
            .collect();
        let mut steps: Vec<JoinStep> = Vec::new();
        while !unplaced.is_empty() {
            let next = self.next_source(&unplaced, &conditions, &missing, steps.is_empty())?;
            let Unplaced {
                source,
                rows,
                outer_conditions,
            } = unplaced.remove(next);
            let (keys, probe) = self.equations(
                if source.outer.is_some() {
                    &outer_conditions
                } else {
                    &conditions
                },
                source.slot,
                &missing,
            );
            let mut index = None;
            if let Some(rows) = rows.as_ref().filter(|_| !keys.is_empty()) {
                let index = index.insert(RowIndex::default());
                for position in 0..rows.len() as u32 {
                    self.enter(source.slot, rows, position)?;
                    let values = keys
                        .iter()
                        .map(|key| self.value(key))
                        .collect::<Result<SmallVec<[Datum; 2]>>>()?;
                    index.add(&values, false);
                }
            }
            missing.remove(&source.slot);
            let later_conditions = conditions
                .extract_if(.., |condition| is_ready(condition, &missing))
                .collect();
            steps.push(JoinStep {
                source,
                rows,
                probe: if index.is_some() { probe } else { Vec::new() },
                index,
                conditions: outer_conditions,
                later_conditions,
            });
        }
        Ok(JoinPlan {
            first_conditions,
            steps,
        })
    }

    /// The largest source is run through, and the others are looked up, those that find the fewest rows first.
    fn next_source(
        &mut self,
        unplaced: &[Unplaced<'a>],
        conditions: &[&'a SqlExpr],
        missing: &BTreeSet<Slot>,
        is_first: bool,
    ) -> Result<usize> {
        let mut best = ((3, 0.0), 0);
        for (position, own) in unplaced.iter().enumerate().filter(|_| unplaced.len() > 1) {
            let mut needed = own
                .outer_conditions
                .iter()
                .flat_map(|condition| self.query.slots_in(condition))
                .chain(
                    self.query.outer_columns[own.source.plan]
                        .iter()
                        .map(|(slot, _)| *slot),
                );
            if needed.any(|slot| slot != own.source.slot && missing.contains(&slot)) {
                continue;
            }
            let (keys, _) = self.equations(
                if own.source.outer.is_some() {
                    &own.outer_conditions
                } else {
                    conditions
                },
                own.source.slot,
                missing,
            );
            let found = self.rows_per_key(own, &keys)?;
            let cost = if !keys.is_empty() || found <= 1.0 {
                (0, found)
            } else if is_first && own.source.outer.is_none() {
                (1, -found)
            } else {
                (2, found)
            };
            if cost < best.0 {
                best = (cost, position);
            }
        }
        Ok(best.1)
    }
}

fn has_correlated_subquery(expression: &SqlExpr, query: &SqlQuery) -> bool {
    expression
        .plan()
        .is_some_and(|plan| !query.outer_columns[plan].is_empty())
        || expression
            .parts()
            .iter()
            .any(|part| has_correlated_subquery(part, query))
}
