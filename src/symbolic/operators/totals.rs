//! Counts and sums over the safe rows of one table, column by column and in machine words.
//!
//! A row that is in doubt, or that has a null or a long number, is added to its group as any row of a join is.

use smallvec::SmallVec;

use super::blocks::{GroupState, computed_aggregates};
use super::join_plan::{JoinStep, Lookup, SourceRows};
use super::joins::MatchVisitor;
use super::stored::CellClass;
use super::sums::{GroupSums, GroupedRows, SUM_SCALE, ShortDecimal, Summand};
use super::{CurrentRow, Evaluator};
use crate::base::{Lists, Result, Shortcut};
use crate::engine::key_numbers;
use crate::ir::{
    AggregateKind, Comparison, GroupBy, Join, RowRef, Slot, SqlAggregate, SqlExpr, SqlFunction,
};
use crate::sql::Scalar;

/// A demand on a sum or, without a summand, on the number of rows.
struct Threshold<'a> {
    summand: Option<usize>,
    comparison: Comparison,
    bound: Scalar<'a>,
}

impl Threshold<'_> {
    /// All rows of the group must be in its sums.
    fn is_met(&self, sums: &GroupSums, group: usize) -> bool {
        let count = Scalar::Integer(sums.counts[group].into());
        let value = self
            .summand
            .map_or(count, |summand| sums.padded_sum(summand, group));
        self.comparison.accepts(value.order(&self.bound))
    }
}

impl<'f, 'a> Evaluator<'f, 'a> {
    /// The value as a summand, and whether it is an integer.
    fn summand_of(&mut self, value: &'a SqlExpr, slot: Slot) -> Option<(Summand, bool)> {
        match value {
            SqlExpr::Column(..) => {
                let (_, attribute, _) = self
                    .classed_column(value)
                    .filter(|&(own, _, class)| own == slot && class == CellClass::ExactNumbers)?;
                let least = self.stored.least_scale(attribute);
                Some((Summand::Column(attribute.1, least), least.is_none()))
            }
            SqlExpr::Constant(_) => match *self
                .attempt(|evaluator| evaluator.value(value))
                .ok()??
                .known()?
            {
                Scalar::Integer(digits) => {
                    Some((Summand::Constant(ShortDecimal { digits, scale: 0 }), true))
                }
                Scalar::Decimal(digits, scale @ ..=SUM_SCALE) => Some((
                    Summand::Constant(ShortDecimal {
                        digits: digits.try_into().ok()?,
                        scale,
                    }),
                    false,
                )),
                _ => None,
            },
            SqlExpr::Call(SqlFunction::ToExact, operands) => {
                Some((self.summand_of(&operands[0], slot)?.0, false))
            }
            SqlExpr::Call(SqlFunction::Arithmetic(operator), operands) => {
                let [(left, is_integer), (right, is_too)] = [
                    self.summand_of(&operands[0], slot)?,
                    self.summand_of(&operands[1], slot)?,
                ];
                Some((
                    Summand::Arithmetic(*operator, Box::new([left, right])),
                    is_integer && is_too,
                ))
            }
            _ => None,
        }
    }

    /// As `summand_of`, for what the aggregate adds up.
    fn totals_of(&mut self, aggregate: &'a SqlAggregate, slot: Slot) -> Option<(Summand, bool)> {
        let SqlAggregate {
            kind,
            arguments,
            distinct: None,
            order,
            filter: None,
        } = aggregate
        else {
            return None;
        };
        match (kind, &arguments[..], &order[..]) {
            (AggregateKind::Count, [value], [])
                if let Some((own, (_, column), _)) = self.classed_column(value)
                    && own == slot =>
            {
                Some((Summand::Present(column), true))
            }
            (AggregateKind::Count | AggregateKind::Sum | AggregateKind::Average, [value], []) => {
                self.summand_of(value, slot)
            }
            _ => None,
        }
    }

    /// `HAVING`, if it compares a count or a sum with a number.
    fn threshold(&mut self, group: &'a GroupBy) -> Option<Threshold<'a>> {
        let SqlExpr::Call(SqlFunction::Compare(comparison), sides) = group.having.as_ref()? else {
            return None;
        };
        let (subject, bound) = match &sides[0] {
            SqlExpr::Call(SqlFunction::ToExact, parts) => (&parts[0], &sides[1]),
            subject => (subject, &sides[1]),
        };
        let SqlExpr::Column(slot, column) = subject else {
            return None;
        };
        if bound.has_subquery() || !self.query.slots_in(bound).is_empty() {
            return None;
        }
        if *slot != group.slot {
            return None;
        }
        let aggregate = group.aggregates.get(*column)?;
        let summand = match aggregate.kind {
            AggregateKind::Count => None,
            AggregateKind::Sum => {
                Some(computed_aggregates(group).position(|own| std::ptr::eq(own, aggregate))?)
            }
            _ => return None,
        };
        let bound = self
            .attempt(|evaluator| evaluator.value(bound))
            .ok()??
            .known()?
            .clone();
        matches!(bound, Scalar::Integer(_) | Scalar::Decimal(..)).then_some(Threshold {
            summand,
            comparison: *comparison,
            bound,
        })
    }

    /// Visits the groups, if they are of one table and have only counts and sums. Returns whether it did.
    pub(super) fn groups_by_totals(
        &mut self,
        join: &'a Join,
        group: &'a GroupBy,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Result<bool> {
        if self.tracks_sources
            || join.sources.len() != 1
            || self.safe_matches.contains_key(&std::ptr::from_ref(join))
            || !self.workspace.context.takes(Shortcut::Totals)
        {
            return Ok(false);
        }
        let plan = self.join_plan(join)?;
        let JoinStep {
            source,
            rows: Some(SourceRows::Stored(table, rows)),
            lookup: Lookup::AllRows,
            later_conditions,
            ..
        } = &plan.steps[0]
        else {
            return Ok(false);
        };
        if source.outer.is_some()
            || !later_conditions.is_empty()
            || !plan.first_conditions.is_empty()
        {
            return Ok(false);
        }
        let slot = source.slot;
        let key_column = |key: &SqlExpr| {
            self.classed_column(key)
                .filter(|&(own, ..)| own == slot)
                .map(|(_, (_, column), _)| column)
        };
        let key_columns: Option<Vec<usize>> = group.keys.iter().map(key_column).collect();
        let totals: Option<(Vec<Summand>, Vec<bool>)> = computed_aggregates(group)
            .map(|aggregate| self.totals_of(aggregate, slot))
            .collect();
        let Some((key_columns, (summands, are_integers))) = key_columns.zip(totals) else {
            return Ok(false);
        };

        let stored = &self.workspace.tables[*table];
        let (groups, count) = key_numbers(stored, &key_columns, rows);
        // Without GROUP BY there is one group, even of no row.
        let group_count = count.max(key_columns.is_empty().into());
        let grouped = GroupedRows {
            workspace: self.workspace,
            table: *table,
            rows,
            groups: &groups,
            group_count,
        };
        let sums = GroupSums::new(&summands, &grouped, &self.formulas.safety())?;
        let threshold = self.threshold(group);
        // The groups are numbered in the order of their first rows.
        let mut unseen = rows.iter().zip(&groups);
        for (number, others) in Lists::grouped(group_count, sums.others.iter().copied())
            .iter()
            .enumerate()
        {
            let added = sums.counts[number];
            if others.is_empty()
                && threshold
                    .as_ref()
                    .is_some_and(|threshold| !threshold.is_met(&sums, number))
            {
                continue;
            }
            let mut state = GroupState::new(group, added > 0 || key_columns.is_empty());
            if added > 0 {
                for (summand, accumulator) in state.accumulators.iter_mut().enumerate() {
                    accumulator.add_total(
                        added.into(),
                        &sums.sum(summand, number, are_integers[summand]),
                    );
                }
            }
            for row in others.iter().map(|&row| RowRef::new(*table, row)) {
                self.slots[slot] = CurrentRow::Stored(row);
                self.formulas.pay(1)?;
                let condition = self.formulas.presence(row)?;
                if !condition.is_false() {
                    self.with_assumed(&condition, |evaluator| {
                        evaluator.add_to_group(join, group, &mut state, &condition)
                    })?;
                }
            }
            let first_row = unseen
                .find(|(_, own)| **own as usize == number)
                .map(|(&row, _)| RowRef::new(*table, row));
            let key: SmallVec<[Scalar; 4]> = key_columns
                .iter()
                .filter_map(|&column| Some(self.stored.value(first_row?, column)))
                .collect();
            if self.visit_group(group, &key, state, visit)?.is_break() {
                break;
            }
        }
        Ok(true)
    }
}
