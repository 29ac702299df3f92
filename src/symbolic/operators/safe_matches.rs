//! Takes in the matches among safe rows that a database has joined, and joins only the others here.

use std::ops::ControlFlow;
use std::rc::Rc;

use super::aggregates::{Contribution, computed_aggregates};
use super::blocks::GroupState;
use super::join_plan::ResultRow;
use super::joins::MatchVisitor;
use super::{CurrentRow, Evaluator, SafeGroup};
use crate::base::{Diagnostic, Result};
use crate::engine::{PartialValue, SafeMatches};
use crate::ir::{GroupBy, Join};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;
use crate::table::Cell;
use crate::value::{TypeKind, Value};

impl SafeGroup<'_> {
    /// A cell after those of the columns.
    fn total(self, position: usize) -> Cell {
        self.all
            .groups
            .cell(self.number, self.all.columns.len() + position)
    }

    fn count(self, position: usize) -> i64 {
        self.total(position).small_integer().unwrap_or(0)
    }
}

impl<'f, 'a> Evaluator<'f, 'a> {
    /// As `join`. A group of safe matches is visited once if the visitor adds it to a group, and else once for each.
    pub(super) fn join_with_safe_matches(
        &mut self,
        join: &'a Join,
        all: &'a SafeMatches,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Result<()> {
        self.join_stored(join, &mut |evaluator, condition| {
            let workspace = evaluator.workspace;
            let is_in_doubt = |slot: usize| {
                matches!(evaluator.slots[slot], CurrentRow::Stored(row) if !workspace.is_given(row) || all.in_doubt[row.table()].contains(&workspace.cells(row)))
            };
            if join.sources.iter().any(|source| is_in_doubt(source.slot)) { visit(evaluator, condition) } else { Ok(ControlFlow::Continue(())) }
        })?;
        let untested = Vec::from_iter(
            all.untested
                .iter()
                .map(|&position| &join.conditions[position]),
        );
        for number in 0..all.groups.len() {
            self.formulas.pay(1)?;
            let group = SafeGroup { all, number };
            self.enter_safe_group(join, group);
            if self.all_hold(&untested, Datum::TRUE)?.is_false() {
                continue;
            }
            for _ in 0..group.count(0) {
                self.safe_group = Some(group);
                let _ = visit(self, &Datum::TRUE)?;
                if self.safe_group.take().is_none() {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Puts a row in each slot that has the group's values. The query reads none of its other columns.
    fn enter_safe_group(&mut self, join: &Join, SafeGroup { all, number }: SafeGroup) {
        for source in &join.sources {
            let mut values = Vec::new();
            for (position, &(_, attribute)) in all
                .columns
                .iter()
                .enumerate()
                .filter(|(_, (slot, _))| *slot == source.slot)
            {
                values.resize(attribute.1, Datum::NULL);
                values.push(Datum::Known(
                    self.stored
                        .value_of_cell(all.groups.cell(number, position), attribute),
                ));
            }
            let row = ResultRow {
                condition: Datum::TRUE,
                values: values.into(),
                sources: Vec::new(),
            };
            self.slots[source.slot] = CurrentRow::Computed(Rc::new(vec![row]), 0);
        }
    }

    pub(super) fn add_safe_group(
        &mut self,
        safe: SafeGroup<'a>,
        group: &'a GroupBy,
        state: &mut GroupState<'a>,
    ) -> Result<()> {
        let mut position = 1;
        for ((aggregate, accumulator), partial) in computed_aggregates(group)
            .zip(&mut state.accumulators)
            .zip(&safe.all.partials)
        {
            let Some(partial) = partial else {
                for _ in 0..safe.count(0) {
                    self.workspace.context.check_cancelled()?;
                    self.contribute(aggregate, &Datum::TRUE, |row| {
                        accumulator.add(aggregate, row)
                    })?;
                }
                continue;
            };
            let (count, cell) = (safe.count(position), safe.total(position + 1));
            position += 2;
            match *partial {
                _ if count == 0 => {}
                PartialValue::Nothing => accumulator.add_total(count, &Scalar::ZERO),
                PartialValue::Sum(_) if self.workspace.dictionary.text(cell) == Some("NaN") => {
                    accumulator.add_total(count, &Scalar::Float(f64::NAN))
                }
                PartialValue::Sum(scale) => {
                    let sum @ Value::Number(_) = self.workspace.dictionary.value(cell) else {
                        return Err(Diagnostic::error(
                            "a sum in the database has overflowed, or is not a number",
                        )
                        .into());
                    };
                    let zero = scale.map_or(Scalar::ZERO, |scale| Scalar::Decimal(0, scale));
                    accumulator.add_total(
                        count,
                        &zero.plus(&Scalar::of_value(&sum, TypeKind::Integer)),
                    );
                }
                PartialValue::Extreme(attribute) => {
                    let arguments =
                        [Datum::Known(self.stored.value_of_cell(cell, attribute))].into();
                    accumulator.add(
                        aggregate,
                        Contribution {
                            weight: 1,
                            condition: Datum::TRUE,
                            arguments,
                            keys: Vec::new(),
                        },
                    );
                }
            }
        }
        Ok(())
    }
}
