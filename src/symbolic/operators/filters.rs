//! Tests the rows of one table column by column.
//!
//! A condition on one column is evaluated once for each different cell, and a plain comparison looks
//! only at cells. Any other is evaluated for each row.

use std::cmp::Ordering;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::stored::CellClass;
use super::{CurrentRow, Evaluator};
use crate::base::{BATCH, ErrorKind, Result, Shortcut, append_mapped, threshold};
use crate::engine::keep_where;
use crate::ir::{Attribute, Comparison, RowRef, Slot, SqlExpr, SqlFunction, TableId};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;
use crate::table::Cell;
use crate::value::Like;

/// What becomes of a row for which the condition cannot be computed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnFailure {
    Fail,
    /// The condition is tested again later, if the row is still there.
    Keep,
}

/// A side of a comparison that looks only at cells.
enum Comparand {
    Column(usize),
    Constant(Cell),
}

/// The rows that `narrow` leaves of each batch. It runs on all cores.
pub(super) fn in_batches(rows: &[u32], narrow: impl Fn(&mut Vec<u32>) + Sync) -> Vec<u32> {
    let narrowed = |batch: &[u32]| {
        let mut batch = batch.to_vec();
        narrow(&mut batch);
        batch.shrink_to_fit();
        batch
    };
    rows.par_chunks(threshold(BATCH))
        .with_min_len(8)
        .map(narrowed)
        .collect::<Vec<_>>()
        .concat()
}

impl<'a> Evaluator<'_, 'a> {
    /// The slot, the column and the class, if the expression is a stored column whose cells are of one class.
    pub(super) fn classed_column(
        &self,
        expression: &SqlExpr,
    ) -> Option<(Slot, Attribute, CellClass)> {
        let &SqlExpr::Column(slot, column) = expression else {
            return None;
        };
        let attribute = (self.tables[slot]?, column);
        Some((slot, attribute, self.stored.class(attribute)?))
    }

    /// The rows that meet a condition on this slot alone.
    pub(super) fn passing(
        &mut self,
        condition: &'a SqlExpr,
        (slot, table): (Slot, TableId),
        rows: &[u32],
        on_failure: OnFailure,
    ) -> Result<Vec<u32>> {
        const UNTESTED: u8 = 0;
        const PASSES: u8 = 1;
        const FAILS: u8 = 2;
        let stored = &self.workspace.tables[table];
        let is_quick = self.workspace.context.takes(Shortcut::Filters)
            && self.stored.is_told_by_cells(table)
            && !rows.is_empty();
        if is_quick && let Some(kept) = self.matching_pattern(condition, rows) {
            return Ok(kept);
        }
        let columns = Vec::from_iter(self.query.columns_in(condition));
        if is_quick
            && let [(_, column)] = columns[..]
            && let span = stored.span(column)
            && span.slots() <= (1 << 16) + 16 * rows.len() as u64
            && (span.slots() <= threshold(1 << 16) || self.comparands(condition).is_none())
        {
            let mut verdicts = vec![UNTESTED; span.slots() as usize];
            let slots_of = |rows: &[u32]| {
                let mut slots = Vec::new();
                append_mapped(&mut slots, &stored.gather(column, rows), move |cell| {
                    span.slot_or(cell, 0) as usize
                });
                slots
            };
            let mut kept = Vec::with_capacity(rows.len());
            // All cores drop the rows whose cells are known to fail. Only this one can test a new cell.
            for wave in rows.chunks(32 * threshold(BATCH)) {
                let has_new_cell = AtomicBool::new(false);
                let mut left = in_batches(wave, |batch| {
                    let own = Vec::from_iter(slots_of(batch).iter().map(|&own| verdicts[own]));
                    if own.contains(&UNTESTED) {
                        has_new_cell.store(true, Relaxed);
                    }
                    keep_where(batch, own.into_iter().map(|verdict| verdict != FAILS));
                });
                if has_new_cell.into_inner() {
                    let slots = slots_of(&left);
                    for (&own, &row) in slots.iter().zip(&left) {
                        if verdicts[own] == UNTESTED {
                            let passes =
                                self.passes(condition, slot, RowRef::new(table, row), on_failure)?;
                            verdicts[own] = if passes { PASSES } else { FAILS };
                        }
                    }
                    keep_where(&mut left, slots.iter().map(|&own| verdicts[own] == PASSES));
                }
                kept.extend(left);
            }
            return Ok(kept);
        }
        if is_quick && let Some((comparison, sides)) = self.comparands(condition) {
            let dictionary = &self.workspace.dictionary;
            let accepted = [Ordering::Less, Ordering::Equal, Ordering::Greater]
                .map(|order| comparison.accepts(order));
            let passes = |(left, right): (Cell, Cell)| {
                !left.is_null()
                    && !right.is_null()
                    && accepted[(dictionary.compare(left, right) as isize + 1) as usize]
            };
            return Ok(in_batches(rows, |batch| {
                let [left, right] = sides.each_ref().map(|side| match *side {
                    Comparand::Column(column) => stored.gather(column, batch),
                    Comparand::Constant(cell) => vec![cell; batch.len()],
                });
                keep_where(batch, left.into_iter().zip(right).map(passes));
            }));
        }
        let mut kept = Vec::new();
        for &row in rows {
            kept.extend(
                self.passes(condition, slot, RowRef::new(table, row), on_failure)?
                    .then_some(row),
            );
        }
        Ok(kept)
    }

    /// The rows that meet the condition, if it is a `LIKE` or its negation on texts that seldom repeat.
    fn matching_pattern(&mut self, condition: &'a SqlExpr, rows: &[u32]) -> Option<Vec<u32>> {
        let (call, is_wanted) = match condition {
            SqlExpr::Call(SqlFunction::Not, parts) => (&parts[0], false),
            _ => (condition, true),
        };
        let SqlExpr::Call(SqlFunction::Like(case), arguments) = call else {
            return None;
        };
        let [subject, pattern @ SqlExpr::Constant(_)] = &arguments[..] else {
            return None;
        };
        let (_, (table, column), CellClass::Texts) = self.classed_column(subject)? else {
            return None;
        };
        let stored = &self.workspace.tables[table];
        if 8 * stored.span(column).slots() < rows.len() as u64 {
            return None;
        }
        let pattern = self.known_constant(pattern)?;
        let escape = self.formulas.calculator.like_escape(None);
        let pattern = Like::new(pattern.as_text()?, escape, *case)?;
        let dictionary = &self.workspace.dictionary;
        let has_blob = AtomicBool::new(false);
        let passes = |cell: Cell| {
            dictionary.text(cell).is_some_and(|text| {
                if text.starts_with(char::MAX) {
                    has_blob.store(true, Relaxed);
                }
                pattern.matches(text) == is_wanted
            })
        };
        let kept = in_batches(rows, |batch| {
            let cells = stored.gather(column, batch);
            keep_where(batch, cells.into_iter().map(passes));
        });
        (!has_blob.into_inner()).then_some(kept)
    }

    #[inline(never)]
    fn passes(
        &mut self,
        condition: &'a SqlExpr,
        slot: Slot,
        row: RowRef,
        on_failure: OnFailure,
    ) -> Result<bool> {
        self.workspace.context.check_cancelled()?;
        self.slots[slot] = CurrentRow::Stored(row);
        let test = |evaluator: &mut Self| {
            evaluator
                .holds(condition, true)
                .map(|holds| !holds.is_false())
        };
        match on_failure {
            OnFailure::Fail => test(self),
            OnFailure::Keep => self.attempt(test).map(|verdict| verdict.unwrap_or(true)),
        }
    }

    /// None if a value cannot be computed. Whether that matters shows when the query itself comes to it.
    pub(super) fn attempt<T>(
        &mut self,
        run: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let assumed = self.assumed.len();
        let result = run(self);
        self.assumed.truncate(assumed);
        match result {
            Err(error) if error.kind() == ErrorKind::BadInput => Ok(None),
            other => other.map(Some),
        }
    }

    /// The sides of a comparison, if their cells are of one class.
    fn comparands(&mut self, condition: &'a SqlExpr) -> Option<(Comparison, [Comparand; 2])> {
        let SqlExpr::Call(SqlFunction::Compare(comparison), sides) = condition else {
            return None;
        };
        let mut comparand = |side: &'a SqlExpr| {
            if let SqlExpr::Constant(_) = side {
                let cell = cell_of_number(&Datum::Known(self.known_constant(side)?))?;
                return Some((Comparand::Constant(cell), CellClass::ExactNumbers));
            }
            let (_, (_, column), class) = self.classed_column(side)?;
            Some((Comparand::Column(column), class))
        };
        let [(left, left_class), (right, right_class)] =
            [comparand(&sides[0])?, comparand(&sides[1])?];
        (left_class == right_class).then_some((*comparison, [left, right]))
    }
}

/// None unless it is a known, exact and short number.
pub(super) fn cell_of_number(value: &Datum) -> Option<Cell> {
    match *value.known()? {
        Scalar::Integer(integer) => Cell::small(integer, 0),
        Scalar::Decimal(digits, scale) => Cell::small(digits.try_into().ok()?, scale.into()),
        _ => None,
    }
}
