//! The rows of the sources of a join: tables by their own conditions, and subqueries by what the join demands.

use std::rc::Rc;

use super::Evaluator;
use super::filters::OnFailure;
use super::join_plan::SourceRows;
use super::semi_joins::RowsLeft;
use super::value_tests::Demand;
use crate::base::{Result, Shortcut};
use crate::ir::{Comparison, Join, JoinSource, RowRef, Slot, SqlExpr, SqlFunction, SqlPlan};

/// A source that has no place in the order yet.
pub(super) struct Unplaced<'a> {
    pub source: &'a JoinSource,
    pub rows: Option<SourceRows<'a>>,
    /// Of a left join, without those that have filtered its rows.
    pub outer_conditions: Vec<&'a SqlExpr>,
}

impl<'a> Evaluator<'_, 'a> {
    /// Takes the conditions on the source alone out of the list, and applies them. None unless it is a table.
    pub(super) fn filtered(
        &mut self,
        source: &JoinSource,
        is_weighed: bool,
        conditions: &mut Vec<&'a SqlExpr>,
    ) -> Result<Option<SourceRows<'a>>> {
        let SqlPlan::Table(table) = self.query.plans[source.plan] else {
            return Ok(None);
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

    /// What the join asks of the columns of a source that is still to be computed.
    fn own_demands(
        &mut self,
        own: &Unplaced<'a>,
        conditions: &[&'a SqlExpr],
        narrowed: &[(Slot, SourceRows<'a>)],
    ) -> Vec<Demand<'a>> {
        let source = own.source;
        let mut demands = Vec::new();
        for &condition in if source.outer.is_some() {
            &own.outer_conditions
        } else {
            conditions
        } {
            if let Some((&SqlExpr::Column(slot, column), test)) = self.as_test(condition)
                && slot == source.slot
            {
                demands.push((column, test));
            }
            let SqlExpr::Call(SqlFunction::Compare(Comparison::Equal), sides) = condition else {
                continue;
            };
            for sides in [[&sides[0], &sides[1]], [&sides[1], &sides[0]]] {
                if let [
                    &SqlExpr::Column(slot, column),
                    &SqlExpr::Column(other, probed),
                ] = sides
                    && slot == source.slot
                    && self.uses[source.plan].users == 1
                    && self.heeds(source.plan, column)
                    && let Some((_, rows)) = narrowed.iter().find(|(slot, _)| *slot == other)
                {
                    demands.push((column, self.among_values((other, probed), rows)));
                }
            }
        }
        demands
    }

    /// Computes the sources that are no tables and read no outer row. `left` has the rows of the tables.
    pub(super) fn compute_sources(
        &mut self,
        join: &Join,
        unplaced: &mut [Unplaced<'a>],
        conditions: &[&'a SqlExpr],
        (given, left): (&[(Slot, Demand<'a>)], &RowsLeft),
    ) -> Result<()> {
        // With fewer rows a source may get another place in the order.
        let may_narrow = self.workspace.context.takes(Shortcut::Demands)
            && !self.tracks_sources
            && (unplaced.len() == 1 || !self.needs_of(join).order);
        // Only the sources that have lost most of their rows pass on their values.
        let mut narrowed = Vec::new();
        for (&slot, rows) in left {
            if let Some(table) = self.tables[slot]
                && 2 * rows.len() <= self.workspace.tables[table].len() as usize
            {
                narrowed.push((slot, SourceRows::Stored(table, Rc::clone(rows))));
            }
        }
        for own in unplaced {
            let JoinSource { slot, plan, .. } = *own.source;
            if own.rows.is_some() || !self.query.outer_columns[plan].is_empty() {
                continue;
            }
            let mut demands = Vec::new();
            if may_narrow {
                demands = self.own_demands(own, conditions, &narrowed);
                demands.extend(
                    given
                        .iter()
                        .filter(|(on, _)| *on == slot)
                        .map(|(_, demand)| demand.clone()),
                );
                demands.retain(|(column, _)| self.heeds(plan, *column));
            }
            let is_narrowed = !demands.is_empty();
            let rows = SourceRows::Computed(self.demanded_rows(plan, demands)?);
            if is_narrowed {
                narrowed.push((slot, rows.clone()));
            }
            own.rows = Some(rows);
        }
        Ok(())
    }
}
