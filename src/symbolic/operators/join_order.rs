//! Filters the sources of a join, puts them in an order by their sizes, and indexes them.

use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::Evaluator;
use super::filters::OnFailure;
use super::join_plan::{JoinPlan, JoinStep, Lookup, RowIndex, SourceRows, hash_of};
use super::semi_joins::RowsLeft;
use crate::base::{Result, Shortcut};
use crate::engine::KeyIndex;
use crate::ir::{
    Comparison, Join, JoinSource, RowRef, Slot, SqlExpr, SqlFunction, SqlPlan, SqlQuery,
};
use crate::symbolic::formulas::Datum;

/// How many rows are looked at to estimate how often a key repeats.
const SAMPLE: usize = 2000;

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
        is_weighed: bool,
        conditions: &mut Vec<&'a SqlExpr>,
    ) -> Result<Option<SourceRows<'a>>> {
        let SqlPlan::Table(table) = self.query.plans[source.plan] else {
            return self.query.outer_columns[source.plan]
                .is_empty()
                .then(|| self.rows(source.plan).map(SourceRows::Computed))
                .transpose();
        };
        if self.stored.has_unlike_copies(table) {
            return self.rows(source.plan).map(SourceRows::Computed).map(Some);
        }
        let own: Vec<&SqlExpr> = conditions
            .extract_if(.., |condition| {
                !condition.has_subquery() && self.query.slots_in(condition) == [source.slot].into()
            })
            .collect();
        let mut rows = Vec::from_iter(0..self.workspace.tables[table].len());
        if !self.formulas.may_have_every_row(table) {
            rows.retain(|&row| self.formulas.may_be_present(RowRef::new(table, row)));
        }
        for condition in own {
            rows = self.passing(condition, (source.slot, table), &rows, OnFailure::Fail)?;
        }
        let copies = self.stored.copies(table);
        let repeats_variants = self.stored.has_variants() && !is_weighed;
        if !copies.is_empty() || repeats_variants {
            let count = |row: u32| match copies.get(&row) {
                Some(&count) => count,
                None if repeats_variants => self.stored.weight(RowRef::new(table, row)) as usize,
                None => 1,
            };
            let repeated = |row: u32| std::iter::repeat_n(row, count(row));
            rows = rows.into_iter().flat_map(repeated).collect();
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
        let mut counts = HashMap::<Option<u64>, usize>::new();
        for drawn in 0..size {
            // A scrambled counter spreads the sample over sorted rows as chance would.
            let mut position = drawn;
            if size != rows.len() {
                let mixed = (drawn as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
                position = mixed.rotate_left(drawn as u32 % 61) as usize % rows.len();
            }
            self.put(unplaced.source.slot, rows, position as u32);
            *counts.entry(hash_of(&self.key_values(keys)?)).or_default() += 1;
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
                self.weighed_joins.contains(&std::ptr::from_ref(join)),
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
        // The order follows from the sizes before this, so that it is the same without the shortcut.
        let mut left = RowsLeft::new();
        if self.workspace.context.takes(Shortcut::Filters) {
            for own in &unplaced {
                if let Some(SourceRows::Stored(_, rows)) = &own.rows {
                    left.insert(own.source.slot, Rc::clone(rows));
                }
            }
            self.narrow_sources(join, &conditions, &mut left)?;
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
                mut rows,
                mut outer_conditions,
            } = unplaced.remove(next);
            if let Some(SourceRows::Stored(_, rows)) = &mut rows
                && let Some(narrowed) = left.remove(&source.slot)
            {
                *rows = narrowed;
            }
            let own_conditions = if source.outer.is_some() {
                &mut outer_conditions
            } else {
                &mut conditions
            };
            let (keys, probe) = self.equations(own_conditions, source.slot, &missing);
            let lookup = self.lookup(source.slot, rows.as_ref(), &keys, probe)?;
            if let Lookup::Cells(..) = lookup {
                let is_key = |side: &SqlExpr| keys.iter().any(|&key| std::ptr::eq(key, side));
                own_conditions.retain(|condition| !condition.parts().iter().any(is_key));
            }
            missing.remove(&source.slot);
            let later_conditions = conditions
                .extract_if(.., |condition| is_ready(condition, &missing))
                .collect();
            steps.push(JoinStep {
                source,
                rows,
                lookup,
                conditions: outer_conditions,
                later_conditions,
            });
        }
        Ok(JoinPlan {
            first_conditions,
            steps,
        })
    }

    #[inline]
    pub(super) fn key_values(&mut self, keys: &[&'a SqlExpr]) -> Result<SmallVec<[Datum<'a>; 2]>> {
        keys.iter().map(|key| self.value(key)).collect()
    }

    /// Indexes the rows of a source by the keys, which must equal the probe's values.
    fn lookup(
        &mut self,
        slot: Slot,
        rows: Option<&SourceRows<'a>>,
        keys: &[&'a SqlExpr],
        probe: Vec<&'a SqlExpr>,
    ) -> Result<Lookup<'a>> {
        let Some(rows) = rows.filter(|_| !keys.is_empty()) else {
            return Ok(Lookup::AllRows);
        };
        let columns = keys.iter().zip(&probe).map(|(key, probe)| {
            let ((_, (_, column), class), (slot, (_, probed), other)) =
                self.classed_column(key).zip(self.classed_column(probe))?;
            (class == other).then_some((column, (slot, probed)))
        });
        if let SourceRows::Stored(table, numbers) = rows
            && self.workspace.context.takes(Shortcut::Filters)
            && let Some((columns, probed)) = columns.collect::<Option<(Vec<_>, Vec<_>)>>()
        {
            let reversed = Vec::from_iter(numbers.iter().rev().copied());
            return Ok(Lookup::Cells(
                KeyIndex::new(&self.workspace.tables[*table], &columns, &reversed),
                probed,
            ));
        }
        let mut index = RowIndex::default();
        for position in 0..rows.len() as u32 {
            self.put(slot, rows, position);
            index.add(&self.key_values(keys)?, false);
        }
        Ok(Lookup::Values(index, probe))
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
        if unplaced.len() > 1 {
            for (position, own) in unplaced.iter().enumerate() {
                let on = own.outer_conditions.iter();
                let tested = on.flat_map(|condition| self.query.slots_in(condition));
                let outer = &self.query.outer_columns[own.source.plan];
                let mut needed = tested.chain(outer.iter().map(|(slot, _)| *slot));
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
        }
        Ok(best.1)
    }
}

fn has_correlated_subquery(expression: &SqlExpr, query: &SqlQuery) -> bool {
    let is_correlated = |plan: usize| !query.outer_columns[plan].is_empty();
    let has_one = |part| has_correlated_subquery(part, query);
    expression.plan().is_some_and(is_correlated) || expression.parts().iter().any(has_one)
}
