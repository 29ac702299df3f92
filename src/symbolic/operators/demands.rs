//! Passes what a join asks of a column down into the subquery that gives it, which then has less to do.
//!
//! With `year = 2001` on a view of yearly sums, only that year's sales are summed. A row that fails a
//! demand may still be given, so the join tests all its conditions as before.

use std::rc::Rc;

use super::join_plan::{ResultRows, RowIndex, SourceRows};
use super::value_tests::{Demand, ValueTest};
use super::{CurrentRow, Evaluator};
use crate::base::Result;
use crate::engine::{keep_where, key_numbers};
use crate::ir::{
    AggregateKind, Attribute, PlanId, RowRef, SelectBlock, Slot, SqlExpr, SqlFunction, SqlPlan,
};

/// The column of a source that a value of the block passes on, such that its rows can be left out
/// without a change to the block's other rows.
fn source_column(block: &SelectBlock, value: &SqlExpr) -> Option<(Slot, usize)> {
    let mut calls = block.windows.iter().flat_map(|windows| &windows.calls);
    if calls.any(|call| !call.partition.contains(value)) {
        return None;
    }
    if let Some(group) = &block.group {
        match *value {
            SqlExpr::Column(slot, column)
                if slot == group.slot
                    && group.empty_groups.is_empty()
                    && let AggregateKind::Key(position) = group.aggregates[column].kind =>
            {
                return column_of_inner_source(block, &group.keys[position]);
            }
            _ => return None,
        }
    }
    column_of_inner_source(block, value)
}

fn column_of_inner_source(block: &SelectBlock, value: &SqlExpr) -> Option<(Slot, usize)> {
    let &SqlExpr::Column(slot, column) = value else {
        return None;
    };
    let mut sources = block.join.sources.iter();
    sources
        .any(|source| source.slot == slot && source.outer.is_none())
        .then_some((slot, column))
}

impl<'a> Evaluator<'_, 'a> {
    /// The subject and the test, if the condition compares one value with constants.
    pub(super) fn as_test(
        &mut self,
        condition: &'a SqlExpr,
    ) -> Option<(&'a SqlExpr, ValueTest<'a>)> {
        let alternatives = match condition {
            SqlExpr::Or(parts) => parts,
            _ => std::slice::from_ref(condition),
        };
        let mut subject = None;
        let mut comparisons = Vec::new();
        for alternative in alternatives {
            let SqlExpr::Call(SqlFunction::Compare(comparison), sides) = alternative else {
                return None;
            };
            let (own, comparison, constant) = match &sides[..] {
                [own, constant @ SqlExpr::Constant(_)] => (own, *comparison, constant),
                [constant @ SqlExpr::Constant(_), own] => (own, comparison.mirrored(), constant),
                _ => return None,
            };
            let constant = self.known_constant(constant)?;
            if *subject.get_or_insert(own) != own || constant.is_null() {
                return None;
            }
            comparisons.push((comparison, constant));
        }
        Some((subject?, ValueTest::AnyOf(comparisons.into())))
    }

    /// The test for the values that a column has in these rows.
    pub(super) fn among_values(
        &mut self,
        (slot, column): (Slot, usize),
        rows: &SourceRows<'a>,
    ) -> ValueTest<'a> {
        let mut index = RowIndex::default();
        for position in 0..rows.len() as u32 {
            self.put(slot, rows, position);
            index.add(&[self.column(slot, column)], false);
        }
        self.slots[slot] = CurrentRow::Nulls;
        ValueTest::Among(Rc::new(index), rows.len())
    }

    /// At least those of the rows whose cell in the column passes the test.
    pub(super) fn rows_that_may_pass(
        &self,
        test: &ValueTest<'a>,
        (table, column): Attribute,
        rows: &[u32],
    ) -> Vec<u32> {
        let mut kept = rows.to_vec();
        if !self.stored.is_told_by_cells(table) {
            return kept;
        }
        // Cells are numbered as they first come.
        let (numbers, _) = key_numbers(&self.workspace.tables[table], &[column], rows);
        let mut verdicts = Vec::new();
        for (&row, &number) in rows.iter().zip(&numbers) {
            if number as usize == verdicts.len() {
                let value = self.stored.value(RowRef::new(table, row), column);
                verdicts.push(test.may_pass(value, &self.formulas.calculator));
            }
        }
        keep_where(
            &mut kept,
            numbers.iter().map(|&number| verdicts[number as usize]),
        );
        kept
    }

    /// Whether a demand on this column could spare the plan any work.
    pub(super) fn heeds(&self, plan: PlanId, column: usize) -> bool {
        if !self.query.outer_columns[plan].is_empty()
            || self.results.contains_key(&(plan, Vec::new()))
        {
            return false;
        }
        let reaches = |input: PlanId, column| match self.query.plans[input] {
            SqlPlan::Table(_) => true,
            _ => self.uses[input].users == 1 && self.heeds(input, column),
        };
        match &self.query.plans[plan] {
            SqlPlan::Concatenation(parts) => parts.iter().any(|&part| reaches(part, column)),
            SqlPlan::Select(block)
                if !self
                    .safe_matches
                    .contains_key(&std::ptr::from_ref(&block.join)) =>
            {
                let value = &block.values[column];
                let mut sources = block.join.sources.iter();
                match source_column(block, value) {
                    Some((slot, column)) => {
                        sources.any(|own| own.slot == slot && reaches(own.plan, column))
                    }
                    None => {
                        matches!(value, SqlExpr::Constant(_))
                            || self.counted_rank(block, value).is_some()
                    }
                }
            }
            _ => false,
        }
    }

    /// At least those rows of the plan that meet the demands.
    pub(super) fn demanded_rows(
        &mut self,
        plan: PlanId,
        mut demands: Vec<Demand<'a>>,
    ) -> Result<ResultRows<'a>> {
        // A plan that several parts of the query read is worth running again only for a few of its rows.
        let is_shared = self.uses[plan].users > 1;
        demands.retain(|(column, test)| {
            (!is_shared || test.is_equation() && !self.is_running_again)
                && self.heeds(plan, *column)
        });
        if demands.is_empty() {
            return self.rows(plan);
        }
        let was_running_again = self.is_running_again;
        self.is_running_again |= is_shared;
        let rows = self.compute(plan, &demands);
        self.is_running_again = was_running_again;
        rows
    }

    /// The demands on the block's sources, by their slots. None if no row can meet those on the block.
    pub(super) fn demands_on_sources(
        &mut self,
        block: &'a SelectBlock,
        demands: &[Demand<'a>],
    ) -> Option<Vec<(Slot, Demand<'a>)>> {
        let mut on_sources = Vec::new();
        for (column, test) in demands {
            let value = &block.values[*column];
            if let Some((slot, column)) = source_column(block, value) {
                on_sources.push((slot, (column, test.clone())));
            } else if let Some(constant) = self.known_constant(value)
                && !test.may_pass(constant, &self.formulas.calculator)
            {
                return None;
            }
        }
        Some(on_sources)
    }
}
