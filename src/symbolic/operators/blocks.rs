//! One `SELECT`: its matches, then its groups, then its windows, then its values.

use std::ops::ControlFlow;
use std::rc::Rc;

use indexmap::IndexMap;
use smallvec::SmallVec;

use super::aggregates::Accumulator;
use super::join_plan::ResultRow;
use super::joins::MatchVisitor;
use super::{CurrentRow, Evaluator, MAX_SOURCES, Visited};
use crate::base::{Diagnostic, Error, Result};
use crate::ir::{AggregateKind, GroupBy, Join, RowRef, SelectBlock, Slot, SqlAggregate, SqlExpr};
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
    pub(super) fn block(&mut self, block: &'a SelectBlock) -> Result<Vec<ResultRow<'a>>> {
        let sources = &block.join.sources;
        let slots: Vec<Slot> = match &block.group {
            Some(group) => vec![group.slot],
            None => sources.iter().map(|source| source.slot).collect(),
        };
        let mut rows = Vec::new();
        let mut add_row = |evaluator: &mut Self, condition: &Datum<'a>| {
            rows.push(ResultRow {
                condition: condition.clone(),
                values: evaluator.values(&block.values)?.into(),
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
            Some(group) => evaluator.groups(&block.join, group, visit),
            None => evaluator.join(&block.join, visit),
        };
        match &block.windows {
            Some(windows) => self.with_windows(windows, &slots, &matches, &mut add_row)?,
            None => matches(self, &mut add_row)?,
        }
        Ok(rows)
    }

    fn groups(
        &mut self,
        join: &'a Join,
        group: &'a GroupBy,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Result<()> {
        let is_listed = |own: &SqlAggregate| matches!(own.kind, AggregateKind::Listed(_));
        if self.stored.has_variants() && !group.aggregates.iter().any(is_listed) {
            self.weighed_joins.insert(join);
        }
        if self.groups_by_totals(join, group, visit)? {
            return Ok(());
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
        let mut add = |evaluator: &mut Self, key: GroupKey<'_, 'a>, condition: &Datum<'a>| {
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
                .add_to_group(join, group, state, condition)
                .map(|()| position)
        };
        let mut latest = None;
        self.join(join, &mut |evaluator, condition| {
            let key_rows = evaluator.stored_rows_of(&group.keys);
            if let Some((rows, position)) = &latest
                && key_rows.as_ref() == Some(rows)
            {
                add(evaluator, GroupKey::Position(*position), condition)?;
                return Ok(ControlFlow::Continue(()));
            }
            let keys = group
                .keys
                .iter()
                .map(|key| evaluator.value(key))
                .collect::<Result<SmallVec<[Datum; 4]>>>()?;
            match keys
                .iter()
                .map(|key| key.known().filter(|_| !key.may_fail()).cloned())
                .collect::<Option<SmallVec<[Scalar; 4]>>>()
            {
                Some(known) => {
                    latest =
                        key_rows.zip(Some(add(evaluator, GroupKey::Values(&known), condition)?))
                }
                None => {
                    for (known, condition) in evaluator.split(&keys, condition)? {
                        add(evaluator, GroupKey::Values(&known), &condition)?;
                    }
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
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

    /// Adds the current rows, which the repairs of this condition have.
    pub(super) fn add_to_group(
        &mut self,
        join: &'a Join,
        group: &'a GroupBy,
        state: &mut GroupState<'a>,
        condition: &Datum<'a>,
    ) -> Result<()> {
        if !state.conditions.last().is_some_and(Datum::is_true) {
            state.conditions.push(condition.clone());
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
        let row = ResultRow {
            condition: exists.clone(),
            values: values.drain(..).collect(),
            sources: state.sources,
        };
        // The row of the group before is reused, unless something still holds it.
        if let CurrentRow::Computed(rows, 0) = &mut self.slots[group.slot]
            && let Some([only]) = Rc::get_mut(rows).map(Vec::as_mut_slice)
        {
            *only = row;
        } else {
            self.slots[group.slot] = CurrentRow::Computed(Rc::new(vec![row]), 0);
        }
        let condition = self.all_hold(group.having.as_ref().as_slice(), exists)?;
        if condition.is_false() {
            return Ok(ControlFlow::Continue(()));
        }
        self.with_assumed(&condition, |evaluator| visit(evaluator, &condition))
    }
}

/// The aggregates that are no keys of the group. Each has an accumulator.
pub(super) fn computed_aggregates(group: &GroupBy) -> impl Iterator<Item = &SqlAggregate> {
    group
        .aggregates
        .iter()
        .filter(|aggregate| !matches!(aggregate.kind, AggregateKind::Key(_)))
}
