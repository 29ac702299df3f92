//! One `SELECT`: its matches, then its groups, then its windows, then its values.

use std::ops::ControlFlow;
use std::rc::Rc;

use indexmap::IndexMap;
use smallvec::SmallVec;

use super::aggregates::{Accumulator, computed_aggregates};
use super::bundles::Bundle;
use super::join_plan::{ResultRow, ResultRows, SourceRows};
use super::joins::MatchVisitor;
use super::value_tests::Demand;
use super::{CurrentRow, Evaluator, MAX_SOURCES, Visited};
use crate::base::{Diagnostic, Error, Result};
use crate::ir::{AggregateKind, GroupBy, Join, RowRef, SelectBlock, Slot, SqlExpr};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;

/// It keeps the count of a group within 64 bits.
const MAX_WEIGHT: i64 = 1 << 36;

pub(super) struct GroupState<'a> {
    /// Those of its rows, up to the first safe one.
    conditions: SmallVec<[Datum<'a>; 1]>,
    pub accumulators: SmallVec<[Accumulator<'a>; 1]>,
    sources: Vec<RowRef>,
}

enum GroupKey<'k, 'a> {
    Values(&'k [Scalar<'a>]),
    Position(usize),
}

impl GroupState<'_> {
    /// `is_safe` says that every repair has the group, whatever rows are added.
    pub fn new(group: &GroupBy, is_safe: bool) -> Self {
        Self {
            conditions: is_safe.then_some(Datum::TRUE).into_iter().collect(),
            accumulators: computed_aggregates(group)
                .map(|_| Accumulator::EMPTY)
                .collect(),
            sources: Vec::new(),
        }
    }
}

impl<'f, 'a> Evaluator<'f, 'a> {
    /// Rows that fail a demand may be left out.
    pub(super) fn block(
        &mut self,
        block: &'a SelectBlock,
        demands: &[Demand<'a>],
    ) -> Result<ResultRows<'a>> {
        if demands.is_empty() {
            return self.planned_block(block, demands);
        }
        let Some(on_sources) = self.demands_on_sources(block, demands) else {
            return Ok(ResultRows::default());
        };
        // This plan serves only these demands.
        let plan = self.plan_join(&block.join, &on_sources)?;
        self.join_plans.insert(&block.join, Rc::new(plan));
        let rows = self.planned_block(block, demands);
        self.join_plans.remove(&std::ptr::from_ref(&block.join));
        rows
    }

    /// The rows of its one source, if the block only passes them on.
    fn passed_on(&mut self, block: &'a SelectBlock) -> Result<Option<ResultRows<'a>>> {
        let ([source], [], None, None) = (
            &block.join.sources[..],
            &block.join.conditions[..],
            &block.group,
            &block.windows,
        ) else {
            return Ok(None);
        };
        let mut values = block.values.iter().enumerate();
        if source.outer.is_some()
            || values.any(|(column, value)| *value != SqlExpr::Column(source.slot, column))
        {
            return Ok(None);
        }
        Ok(match &self.join_plan(&block.join)?.steps[0].rows {
            Some(SourceRows::Computed(rows))
                if rows
                    .iter()
                    .all(|row| row.values.len() == block.values.len()) =>
            {
                Some(Rc::clone(rows))
            }
            _ => None,
        })
    }

    fn planned_block(
        &mut self,
        block: &'a SelectBlock,
        demands: &[Demand<'a>],
    ) -> Result<ResultRows<'a>> {
        if let Some(rows) = self.passed_on(block)? {
            return Ok(rows);
        }
        let sources = &block.join.sources;
        let slots: Vec<Slot> = match &block.group {
            Some(group) => vec![group.slot],
            None => sources.iter().map(|source| source.slot).collect(),
        };
        let (mut rows, mut values) = (Vec::new(), Vec::new());
        let mut add_row = |evaluator: &mut Self, condition: &Datum<'a>| {
            for value in &block.values {
                values.push(evaluator.value(value)?);
            }
            rows.push(ResultRow {
                condition: condition.clone(),
                values: values.drain(..).collect(),
                sources: evaluator.sources(slots.iter().copied()),
            });
            evaluator.workspace.context.spend_on_item(
                rows.len(),
                2 + block.values.len() as u64,
                "rows of the query",
            )?;
            Ok(ControlFlow::Continue(()))
        };
        let matches = |evaluator: &mut Self, visit: MatchVisitor<'_, 'f, 'a>| match &block.group {
            Some(group) => evaluator.groups(block, group, visit),
            None => evaluator.matches(block, visit),
        };
        match &block.windows {
            Some(windows) => {
                let limits = self.rank_limits(block, demands);
                self.with_windows((windows, &limits), &slots, &matches, &mut add_row)?
            }
            None => matches(self, &mut add_row)?,
        }
        Ok(Rc::new(rows))
    }

    /// Where copies do not matter, one match stands for those like it.
    fn matches(&mut self, block: &'a SelectBlock, visit: MatchVisitor<'_, 'f, 'a>) -> Result<()> {
        let plan = self.join_plan(&block.join)?;
        match self.bundling(block, &plan) {
            Some((bundling, batches)) => self.visit_bundles(
                &bundling,
                &plan.steps,
                batches,
                &mut |evaluator, condition, _| visit(evaluator, condition),
            ),
            None => self.join(&block.join, visit),
        }
    }

    fn groups(
        &mut self,
        block: &'a SelectBlock,
        group: &'a GroupBy,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Result<()> {
        let join = &block.join;
        let plan = self.join_plan(join)?;
        let mut bundled = self.bundling(block, &plan);
        if let Some((bundling, batches)) = &mut bundled
            && batches.steps.len() == plan.steps.len()
            && self.are_groups(bundling, &plan.steps, group)
            && let Some(matches) = batches.whole()?
        {
            let bundles = self.bundles(bundling, &plan.steps, batches, matches)?;
            return self.visit_bundles_as_groups(
                (block, group),
                bundling,
                (&plan.steps, &batches.steps),
                &bundles,
                visit,
            );
        }
        let mut groups = IndexMap::<Vec<Scalar>, GroupState, foldhash::fast::FixedState>::default();
        // Without GROUP BY there is one group, even of no row.
        if group.keys.is_empty() {
            groups.insert(Vec::new(), GroupState::new(group, true));
        }
        for keys in &group.empty_groups {
            let known = self
                .values(keys)?
                .into_iter()
                .filter_map(|key| key.known().cloned());
            groups.insert(known.collect(), GroupState::new(group, true));
        }
        // It gives the group's position, which spares the key of the next match if that is in the same group.
        let mut add = |evaluator: &mut Self,
                       key: GroupKey<'_, 'a>,
                       condition: &Datum<'a>,
                       bundle: Option<Bundle<'_, 'a>>| {
            let position = match key {
                GroupKey::Position(position) => position,
                GroupKey::Values(key) => groups.get_index_of(key).unwrap_or_else(|| {
                    let state = GroupState::new(group, false);
                    groups.insert_full(key.into(), state).0
                }),
            };
            let state = &mut groups[position];
            if state.conditions.is_empty() {
                let size = 4 + 4 * state.accumulators.len() as u64;
                evaluator.workspace.context.spend_on_item(
                    position + 1,
                    size,
                    "groups of the query",
                )?;
            }
            if evaluator.tracks_sources && state.sources.len() < MAX_SOURCES {
                state
                    .sources
                    .extend(evaluator.sources(join.sources.iter().map(|source| source.slot)));
            }
            evaluator
                .add_to_group((join, group), state, condition, bundle)
                .map(|()| position)
        };
        let mut latest = None;
        let mut add_match =
            |evaluator: &mut Self, condition: &Datum<'a>, bundle: Option<Bundle<'_, 'a>>| {
                let mut key_rows = evaluator.stored_rows_of(&group.keys);
                if let Some((rows, position)) = &latest
                    && key_rows.as_ref() == Some(rows)
                {
                    add(evaluator, GroupKey::Position(*position), condition, bundle)?;
                    return Ok(ControlFlow::Continue(()));
                }
                evaluator.for_each_key(&group.keys, condition, |evaluator, key, condition| {
                    let position = add(evaluator, GroupKey::Values(key), condition, bundle)?;
                    // A key that cannot be computed is judged anew for each match.
                    if key.iter().all(|own| !matches!(own, Scalar::Failure(_))) {
                        latest = key_rows.take().map(|rows| (rows, position));
                    }
                    Ok(())
                })?;
                Ok(ControlFlow::Continue(()))
            };
        match bundled {
            Some((bundling, batches)) => {
                self.visit_bundles(&bundling, &plan.steps, batches, &mut add_match)?
            }
            None => self.join(join, &mut |evaluator, condition| {
                add_match(evaluator, condition, None)
            })?,
        }
        for (key, state) in groups {
            if self.visit_group(group, &key, state, visit)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// The current rows that the keys are read from, if all keys are columns of stored rows.
    #[inline]
    fn stored_rows_of(&self, keys: &[SqlExpr]) -> Option<SmallVec<[RowRef; 4]>> {
        let mut rows = SmallVec::new();
        for key in keys {
            let &SqlExpr::Column(slot, _) = key else {
                return None;
            };
            let CurrentRow::Stored(row) = self.slots[slot] else {
                return None;
            };
            rows.push(row);
        }
        Some(rows)
    }

    /// Adds the current rows or their bundle, which the repairs of this condition have.
    pub(super) fn add_to_group(
        &mut self,
        (join, group): (&'a Join, &'a GroupBy),
        state: &mut GroupState<'a>,
        condition: &Datum<'a>,
        bundle: Option<Bundle<'_, 'a>>,
    ) -> Result<()> {
        if !state.conditions.last().is_some_and(Datum::is_true) {
            state.conditions.push(condition.clone());
        }
        if let Some(bundle) = bundle {
            return self.add_bundle(group, state, condition, bundle);
        }
        if let Some(safe) = self.safe_group.take() {
            return self.add_safe_group(safe, group, state);
        }
        let weight = self.weight(join);
        if weight > MAX_WEIGHT {
            return Err(Error::limit(Diagnostic::error(format!(
                "a group has more than {MAX_WEIGHT} rows"
            ))));
        }
        for (aggregate, accumulator) in computed_aggregates(group).zip(&mut state.accumulators) {
            self.contribute(aggregate, condition, |row| {
                accumulator.add_copies(aggregate, row, weight)
            })?;
        }
        Ok(())
    }

    /// For how many matches the current one stands.
    #[inline]
    fn weight(&self, join: &Join) -> i64 {
        let mut weight = 1_i64;
        if self.stored.has_variants() && self.weighed_joins.contains(&std::ptr::from_ref(join)) {
            for source in &join.sources {
                if let CurrentRow::Stored(row) = self.slots[source.slot] {
                    weight = weight.saturating_mul(self.stored.weight(row).into());
                }
            }
        }
        weight
    }

    /// Puts the group's values in its slot, and visits it if it may meet `HAVING`.
    pub(super) fn visit_group(
        &mut self,
        group: &'a GroupBy,
        key: &[Scalar<'a>],
        state: GroupState<'a>,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Visited {
        let mut accumulators = state.accumulators.iter();
        let mut values = SmallVec::<[Datum; 8]>::new();
        for aggregate in &group.aggregates {
            values.push(match aggregate.kind {
                AggregateKind::Key(position) => Datum::Known(key[position].clone()),
                _ => accumulators.next().map_or(Ok(Datum::NULL), |accumulator| {
                    accumulator.value(aggregate, self.formulas)
                })?,
            });
        }
        let exists = if state.conditions.last().is_some_and(Datum::is_true) {
            Datum::TRUE
        } else {
            self.formulas.any(state.conditions)
        };
        self.put_values(group.slot, &values, state.sources);
        let condition = self.all_hold(group.having.as_ref().as_slice(), exists)?;
        if condition.is_false() {
            return Ok(ControlFlow::Continue(()));
        }
        self.with_assumed(&condition, |evaluator| visit(evaluator, &condition))
    }
}
