//! Puts the sources of a join in an order by their sizes.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::HashMap;

use super::Evaluator;
use super::join_plan::{JoinPlan, JoinStep, Lookup, SourceRows, hash_of};
use super::semi_joins::RowsLeft;
use super::sources::Unplaced;
use super::value_tests::Demand;
use crate::base::{Result, Shortcut};
use crate::ir::{Comparison, Join, Slot, SqlExpr, SqlFunction, SqlQuery};

/// How many rows are looked at to estimate how often a key repeats.
const SAMPLE: usize = 2000;

impl<'a> Evaluator<'_, 'a> {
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

    /// The matches may lack the rows that fail a demand on their slot.
    pub(super) fn plan_join(
        &mut self,
        join: &'a Join,
        demands: &[(Slot, Demand<'a>)],
    ) -> Result<JoinPlan<'a>> {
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
        for own in &unplaced {
            let Some(SourceRows::Stored(table, rows)) = &own.rows else {
                continue;
            };
            let mut rows = Rc::clone(rows);
            for (_, (column, test)) in demands.iter().filter(|(slot, _)| *slot == own.source.slot) {
                rows = Rc::new(self.rows_that_may_pass(test, (*table, *column), &rows));
            }
            left.insert(own.source.slot, rows);
        }
        if self.workspace.context.takes(Shortcut::Filters) {
            self.narrow_sources(join, &conditions, &mut left)?;
        }
        self.compute_sources(join, &mut unplaced, &conditions, (demands, &left))?;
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
            let lookup = self.lookup((source.slot, rows.as_ref()), &keys, probe, &steps)?;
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
                is_safe: OnceCell::new(),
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
