//! One `SELECT`: its matches, then its groups, then its windows, then its values.

use std::ops::ControlFlow;
use std::rc::Rc;

use indexmap::IndexMap;
use smallvec::SmallVec;

use super::aggregates::Accumulator;
use super::joins::MatchVisitor;
use super::{CurrentRow, Evaluator, MAX_SOURCES, ResultRow};
use crate::ir::{
    AggregateKind, Error, GroupBy, Join, Result, RowRef, SelectBlock, Slot, SqlAggregate,
};
use crate::solve::symbolic::Datum;
use crate::syntax::Scalar;

struct GroupState<'a> {
    /// Those of its rows, up to the first safe one.
    conditions: Vec<Datum<'a>>,
    accumulators: Box<[Accumulator<'a>]>,
    sources: Vec<RowRef>,
}

impl<'f, 'a> Evaluator<'f, 'a> {
    pub(super) fn block(&mut self, block: &'a SelectBlock) -> Result<Vec<ResultRow<'a>>> {
        let slots: Vec<Slot> = match &block.group {
            Some(group) => vec![group.slot],
            None => block
                .join
                .sources
                .iter()
                .map(|source| source.slot)
                .collect(),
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
        let new_group = || GroupState {
            conditions: Vec::new(),
            accumulators: vec![
                Accumulator::EMPTY;
                group.aggregates.iter().filter(|own| !is_key(own)).count()
            ]
            .into(),
            sources: Vec::new(),
        };
        let mut groups = IndexMap::<Vec<Scalar>, GroupState, foldhash::fast::FixedState>::default();
        // Without GROUP BY there is one group, even of no row.
        if group.keys.is_empty() {
            groups.insert(
                Vec::new(),
                GroupState {
                    conditions: vec![Datum::TRUE],
                    ..new_group()
                },
            );
        }
        let mut add = |evaluator: &mut Self, key: &[Scalar<'a>], condition: &Datum<'a>| {
            let position = groups
                .get_index_of(key)
                .unwrap_or_else(|| groups.insert_full(key.into(), new_group()).0);
            let state = &mut groups[position];
            if state.conditions.is_empty() {
                evaluator.workspace.context.spend_on_item(
                    position + 1,
                    4 + 4 * state.accumulators.len() as u64,
                    "groups of the query",
                )?;
            }
            if !state.conditions.last().is_some_and(Datum::is_true) {
                state.conditions.push(condition.clone());
            }
            if state.sources.len() < MAX_SOURCES {
                state
                    .sources
                    .extend(evaluator.sources(join.sources.iter().map(|source| source.slot)));
            }
            for (aggregate, accumulator) in group
                .aggregates
                .iter()
                .filter(|own| !is_key(own))
                .zip(&mut state.accumulators)
            {
                evaluator
                    .contribute(aggregate, condition, |row| accumulator.add(aggregate, row))?;
            }
            Ok::<_, Error>(())
        };
        self.join(join, &mut |evaluator, condition| {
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
                Some(known) => add(evaluator, &known, condition)?,
                None => {
                    for (known, condition) in evaluator.split(&keys, condition)? {
                        add(evaluator, &known, &condition)?;
                    }
                }
            }
            Ok(ControlFlow::Continue(()))
        })?;
        for (key, state) in groups {
            let mut accumulators = state.accumulators.iter();
            let value = |aggregate: &'a SqlAggregate| match aggregate.kind {
                AggregateKind::Key(position) => Ok(Datum::Known(key[position].clone())),
                _ => accumulators.next().map_or(Ok(Datum::NULL), |accumulator| {
                    accumulator.value(aggregate, self.formulas)
                }),
            };
            let values = group.aggregates.iter().map(value).collect::<Result<_>>()?;
            let exists = self.formulas.any(state.conditions);
            self.slots[group.slot] = CurrentRow::Computed(
                Rc::new(vec![ResultRow {
                    condition: exists.clone(),
                    values,
                    sources: state.sources,
                }]),
                0,
            );
            let condition = self.all_hold(group.having.as_ref().as_slice(), exists)?;
            if !condition.is_false()
                && self
                    .with_assumed(&condition, |evaluator| visit(evaluator, &condition))?
                    .is_break()
            {
                break;
            }
        }
        Ok(())
    }
}

fn is_key(aggregate: &SqlAggregate) -> bool {
    matches!(aggregate.kind, AggregateKind::Key(_))
}
