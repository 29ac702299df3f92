//! Runs a join as nested loops over hash indexes.

use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use super::batches::{JoinPiece, Matches, NO_MATCH};
use super::join_plan::{CellColumn, JoinPlan, JoinStep, Lookup, RowIndex, SourceRows};
use super::{CurrentRow, Evaluator, MAX_SOURCES, Visited};
use crate::base::Result;
use crate::ir::{Join, RowRef, Slot, SqlExpr};
use crate::symbolic::formulas::Datum;
use crate::table::RowCells;

/// Gets each match, with the condition under which a repair has it.
pub(super) type MatchVisitor<'v, 'f, 'a> =
    &'v mut dyn FnMut(&mut Evaluator<'f, 'a>, &Datum<'a>) -> Visited;

/// The cells of so many matches stay in the processor's cache.
const CACHED_MATCHES: usize = 512;

impl<'f, 'a> Evaluator<'f, 'a> {
    /// The plan is made once, and serves each row outside the join.
    pub(super) fn join_plan(&mut self, join: &'a Join) -> Result<Rc<JoinPlan<'a>>> {
        if let Some(plan) = self.join_plans.get(&std::ptr::from_ref(join)) {
            return Ok(Rc::clone(plan));
        }
        let plan = Rc::new(self.plan_join(join, &[])?);
        Ok(Rc::clone(self.join_plans.entry(join).or_insert(plan)))
    }

    pub(super) fn join(&mut self, join: &'a Join, visit: MatchVisitor<'_, 'f, 'a>) -> Result<()> {
        match self.safe_matches.get(&std::ptr::from_ref(join)) {
            Some(safe) => self.join_with_safe_matches(join, safe, visit),
            None => self.join_stored(join, visit),
        }
    }

    pub(super) fn join_stored(
        &mut self,
        join: &'a Join,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Result<()> {
        let plan = self.join_plan(join)?;
        let condition = self.all_hold(&plan.first_conditions, Datum::TRUE)?;
        if condition.is_false() {
            return Ok(());
        }
        self.with_assumed(&condition, |evaluator| {
            evaluator
                .all_steps(&plan.steps, &condition, visit)
                .map(drop)
        })
    }

    fn all_steps(
        &mut self,
        steps: &[JoinStep<'a>],
        so_far: &Datum<'a>,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Visited {
        let Some(mut batches) = self.batch_join(steps).filter(|own| own.steps.len() > 1) else {
            return self.step(steps, None, so_far, visit);
        };
        while let Some(piece) = batches.next_piece(1)? {
            let matches = match piece {
                JoinPiece::Matches(matches) => matches,
                JoinPiece::Unjoined(rows) => {
                    if self.step(steps, Some(rows), so_far, visit)?.is_break() {
                        return Ok(ControlFlow::Break(()));
                    }
                    continue;
                }
            };
            for number in 0..matches.len() {
                if number % CACHED_MATCHES == 0 {
                    let next = number..matches.len().min(number + CACHED_MATCHES);
                    self.bring_into_cache(&batches.steps, &matches, next);
                }
                if self
                    .finish_match(steps, (&matches, number), so_far, visit)?
                    .is_break()
                {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Puts the rows of a match in their slots, and gives the condition under which a repair has it.
    #[inline]
    pub(super) fn enter_match(
        &mut self,
        steps: &[JoinStep<'a>],
        (matches, number): (&Matches, usize),
    ) -> Result<Datum<'a>> {
        let mut condition = Datum::TRUE;
        for (step, positions) in steps.iter().zip(&matches.positions) {
            let (slot, position) = (step.source.slot, positions[number]);
            let rows = step
                .rows
                .as_ref()
                .expect("a batch joins rows that are there");
            if matches.is_safe[number] {
                match position {
                    NO_MATCH => self.slots[slot] = CurrentRow::Nulls,
                    _ => self.put(slot, rows, position),
                }
                continue;
            }
            let own = match position {
                NO_MATCH => self.lacks_partner(step, rows)?,
                _ => self.enter(slot, rows, position)?,
            };
            condition = self.formulas.and(&condition, &own);
        }
        Ok(condition)
    }

    /// Puts nulls in the slot of a left join by cells, and gives the condition that no row matches.
    fn lacks_partner(&mut self, step: &JoinStep<'a>, rows: &SourceRows<'a>) -> Result<Datum<'a>> {
        let mut partners = Vec::new();
        if let Lookup::Cells(index, columns) = &step.lookup
            && let Some(key) = self.key_cells(columns)
        {
            for reversed in index.positions(&key) {
                partners.push(self.enter(
                    step.source.slot,
                    rows,
                    rows.len() as u32 - 1 - reversed,
                )?);
            }
        }
        self.slots[step.source.slot] = CurrentRow::Nulls;
        Ok(self.formulas.not(&self.formulas.any(partners)))
    }

    /// Tests a match of the first steps, and takes it through the others.
    #[inline]
    pub(super) fn finish_match(
        &mut self,
        steps: &[JoinStep<'a>],
        own: (&Matches, usize),
        so_far: &Datum<'a>,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Visited {
        let (joined, later) = steps.split_at(own.0.positions.len());
        let mut condition = self.enter_match(joined, own)?;
        if !so_far.is_true() {
            condition = self.formulas.and(so_far, &condition);
        }
        for step in joined
            .iter()
            .filter(|step| !step.later_conditions.is_empty())
        {
            condition = self.all_hold(&step.later_conditions, condition)?;
        }
        if condition.is_false() {
            return Ok(ControlFlow::Continue(()));
        }
        self.with_assumed(&condition, |evaluator| {
            evaluator.step(later, None, &condition, visit)
        })
    }

    #[inline]
    pub(super) fn with_assumed<T>(
        &mut self,
        condition: &Datum<'a>,
        run: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if condition.is_true() {
            return run(self);
        }
        self.assumed.push(condition.clone());
        let result = run(self);
        self.assumed.pop();
        result
    }

    #[inline]
    pub(super) fn all_hold(
        &mut self,
        conditions: &[&'a SqlExpr],
        mut so_far: Datum<'a>,
    ) -> Result<Datum<'a>> {
        for condition in conditions {
            if so_far.is_false() {
                break;
            }
            let own = self.with_assumed(&so_far, |evaluator| evaluator.holds(condition, true))?;
            so_far = self.formulas.and_of_row(&so_far, &own);
        }
        Ok(so_far)
    }

    #[inline]
    pub(super) fn put(&mut self, slot: Slot, rows: &SourceRows<'a>, position: u32) {
        let current = &mut self.slots[slot];
        match rows {
            SourceRows::Stored(table, numbers) => {
                let row = RowRef::new(*table, numbers[position as usize]);
                // Changing the row in place spares the drop and the copy of a whole slot.
                match current {
                    CurrentRow::Stored(current) => *current = row,
                    other => *other = CurrentRow::Stored(row),
                }
            }
            SourceRows::Computed(rows) => {
                *current = CurrentRow::Computed(Rc::clone(rows), position)
            }
        }
    }

    /// Puts a row of a source in its slot, and gives its condition.
    #[inline]
    fn enter(&mut self, slot: Slot, rows: &SourceRows<'a>, position: u32) -> Result<Datum<'a>> {
        self.put(slot, rows, position);
        match rows {
            SourceRows::Stored(table, numbers) => self
                .formulas
                .presence(RowRef::new(*table, numbers[position as usize])),
            SourceRows::Computed(rows) => Ok(rows[position as usize].condition.clone()),
        }
    }

    /// The current cells of these columns. None if one is null, and so equals nothing.
    #[inline]
    fn key_cells(&self, columns: &[CellColumn]) -> Option<RowCells> {
        let cell = |own: &CellColumn| match (&self.slots[own.slot], &own.listed) {
            (CurrentRow::Stored(row), _) => Some(self.workspace.cell(*row, own.column)),
            (CurrentRow::Computed(_, position), Some(listed)) => Some(listed[*position as usize]),
            _ => None,
        };
        columns
            .iter()
            .map(|own| cell(own).filter(|cell| !cell.is_null()))
            .collect()
    }

    /// Joins one match at a time. `among` has the rows of the first step to take, if not all.
    pub(super) fn step(
        &mut self,
        steps: &[JoinStep<'a>],
        among: Option<Range<u32>>,
        so_far: &Datum<'a>,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Visited {
        let Some((step, later)) = steps.split_first() else {
            self.formulas.pay(1)?;
            return visit(self, so_far);
        };
        let formulas = self.formulas;
        let mut go_on = |evaluator: &mut Self, own: &Datum<'a>| {
            let condition =
                evaluator.all_hold(&step.later_conditions, formulas.and(so_far, own))?;
            if condition.is_false() {
                Ok(ControlFlow::Continue(()))
            } else {
                evaluator.with_assumed(&condition, |evaluator| {
                    evaluator.step(later, None, &condition, visit)
                })
            }
        };
        let computed;
        let rows = match &step.rows {
            Some(rows) => rows,
            None => {
                computed = SourceRows::Computed(self.rows(step.source.plan)?);
                &computed
            }
        };
        let count = rows.len() as u32;
        let (mut all, mut by_values, mut by_cells);
        let positions: &mut dyn Iterator<Item = u32> = match &step.lookup {
            Lookup::AllRows => {
                all = among.unwrap_or(0..count);
                &mut all
            }
            Lookup::Values(index, probe) => {
                by_values = RowIndex::candidates(
                    Some(index),
                    &self.key_values(probe)?,
                    false,
                    rows.len(),
                    &formulas.calculator,
                );
                &mut by_values
            }
            Lookup::Cells(index, columns) => {
                let reversed = self.key_cells(columns).map(|key| index.positions(&key));
                by_cells = reversed.into_iter().flatten().map(|at| count - 1 - at);
                &mut by_cells
            }
        };
        self.workspace.context.check_cancelled()?;
        let mut matches = Vec::new();
        for position in positions {
            let own = self.enter(step.source.slot, rows, position)?;
            let own = self.all_hold(&step.conditions, own)?;
            if own.is_false() {
                continue;
            }
            if go_on(self, &own)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            if step.source.outer.is_some() && !matches.last().is_some_and(Datum::is_true) {
                matches.push(own);
            }
        }
        if step.source.outer.is_none() || matches.last().is_some_and(Datum::is_true) {
            return Ok(ControlFlow::Continue(()));
        }
        self.slots[step.source.slot] = CurrentRow::Nulls;
        go_on(self, &formulas.not(&formulas.any(matches)))
    }

    /// The stored rows behind the current rows of these slots.
    pub(super) fn sources(&self, slots: impl Iterator<Item = Slot>) -> Vec<RowRef> {
        let mut sources = Vec::new();
        for slot in slots.take_while(|_| self.tracks_sources) {
            match &self.slots[slot] {
                CurrentRow::Nulls => {}
                CurrentRow::Stored(row) => sources.push(*row),
                CurrentRow::Computed(rows, row) => sources.extend(&rows[*row as usize].sources),
            }
        }
        sources.truncate(MAX_SOURCES);
        sources
    }
}
