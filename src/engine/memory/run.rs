//! Runs a plan as nested index lookups.

use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::listed::ListingScan;
use super::plan::{Plan, Scan, Step};
use crate::base::{Diagnostic, Error, Result, Setting, Shortcut, message, threshold};
use crate::engine::{Match, Workspace};
use crate::ir::{Condition, RowRef};
use crate::table::{Cell, RowCells};

/// Driving rows per parallel task. It is fixed, so that results do not depend on the threads.
pub(super) const CHUNK: u32 = 1 << 14;

/// The rows that a run takes.
pub(super) struct TakenRows {
    pub driving: Range<u32>,
    /// The position of a later scan, and its rows. There must then be one driving row.
    pub of_scan: Option<(usize, Vec<u32>)>,
}

impl TakenRows {
    pub fn driving(driving: Range<u32>) -> Self {
        Self {
            driving,
            of_scan: None,
        }
    }
}

impl Plan {
    pub fn empty_match(&self) -> Match {
        self.match_from(RowCells::from_elem(Cell::NULL, self.variables))
    }

    /// The start of a match in which the variables have these values.
    pub fn match_from(&self, values: RowCells) -> Match {
        Match {
            values,
            rows: SmallVec::from_elem(RowRef::new(0, 0), self.atoms),
        }
    }

    /// All rows of the driving table; one turn where the body has no atom.
    pub fn driving_rows(&self, workspace: &Workspace) -> Range<u32> {
        0..self
            .driver()
            .map_or(1, |table| workspace.tables[table].len())
    }

    /// Calls `found` for each match that extends `start`, uses only rows that are `visible` to
    /// their atom, and takes its driving row from `driving`.
    pub fn run(
        &self,
        workspace: &Workspace,
        start: Match,
        driving: Range<u32>,
        visible: impl Fn(usize, RowRef) -> bool,
        found: impl FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        self.run_on(
            workspace,
            start,
            TakenRows::driving(driving),
            visible,
            found,
        )
    }

    /// As `run`, where a later scan may have its rows given too.
    pub fn run_on(
        &self,
        workspace: &Workspace,
        mut start: Match,
        TakenRows { driving, of_scan }: TakenRows,
        visible: impl Fn(usize, RowRef) -> bool,
        found: impl FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        workspace.context.check_cancelled()?;
        let is_batched = driving.len() > 1 && workspace.context.takes(Shortcut::Batches);
        let mut run = JoinRun {
            plan: self,
            workspace,
            driving,
            of_scan: of_scan.as_ref().map(|(step, rows)| (*step, &rows[..])),
            visible,
            found,
        };
        match self.steps.first() {
            Some(Step::Scan(driver @ Scan { lookup: None, .. })) if is_batched => {
                run.in_batches(driver, &mut start)
            }
            _ => run.step(0, &mut start),
        }
    }

    /// As `run`, on all cores. Each stretch of driving rows fills a `T`; they come back in order.
    pub fn run_in_parallel<T: Default + Send>(
        &self,
        workspace: &Workspace,
        driving: Range<u32>,
        visible: impl Fn(usize, RowRef) -> bool + Sync,
        found: impl Fn(&mut T, &Match) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        let run_chunk = |start: u32| {
            let mut output = T::default();
            let chunk = start..driving.end.min(start.saturating_add(threshold(CHUNK)));
            self.run(workspace, self.empty_match(), chunk, &visible, |matched| {
                found(&mut output, matched)
            })?;
            Ok(output)
        };
        if driving.len() <= threshold(CHUNK) as usize {
            return Ok(vec![run_chunk(driving.start)?]);
        }
        self.prepare_indexes(workspace);
        let starts: Vec<u32> = driving.clone().step_by(threshold(CHUNK) as usize).collect();
        let outputs: Vec<Result<T>> = starts.into_par_iter().map(run_chunk).collect();
        outputs.into_iter().collect()
    }

    /// Builds the indexes side by side. If each were built when first read, the other cores would wait for it.
    pub fn prepare_indexes(&self, workspace: &Workspace) {
        // After a test that few rows pass, an index may not be needed at all.
        let is_sure =
            |step: &&Step| matches!(step, Step::Scan(_) | Step::Condition(Condition::NotNull(_)));
        let mut lookups = Vec::new();
        for step in self.steps.iter().take_while(is_sure) {
            if let Step::Scan(scan) = step
                && let Some((index, _)) = &scan.lookup
            {
                lookups.push((&workspace.tables[scan.table], *index));
            }
        }
        lookups
            .into_par_iter()
            .for_each(|(table, index)| table.prepare_index(index));
    }

    fn failure(&self, cause: String) -> Error {
        let hint = message![
            "arithmetic is exact and takes numbers only; mend the value, or mark it as missing with ",
            Setting::NullMarkers
        ];
        Diagnostic::error(cause)
            .at(&self.place)
            .with_hint(hint)
            .into()
    }
}

pub(super) struct JoinRun<'a, Visible, Found> {
    pub plan: &'a Plan,
    pub workspace: &'a Workspace,
    pub driving: Range<u32>,
    of_scan: Option<(usize, &'a [u32])>,
    pub visible: Visible,
    found: Found,
}

impl<Visible: Fn(usize, RowRef) -> bool, Found: FnMut(&Match) -> Result<()>>
    JoinRun<'_, Visible, Found>
{
    /// Takes one match through the steps from this one on.
    pub fn step(&mut self, from: usize, matched: &mut Match) -> Result<()> {
        let Self {
            plan, workspace, ..
        } = *self;
        for (position, step) in plan.steps.iter().enumerate().skip(from) {
            let passes = match step {
                Step::Scan(scan) => return self.scan(scan, position + 1, matched),
                Step::Listing(scan) => return self.scan_listing(scan, position + 1, matched),
                // Each join variable has this condition, so it is worth sparing the call.
                Step::Condition(Condition::NotNull(var)) => Ok(!matched.values[*var].is_null()),
                Step::Condition(condition) => {
                    condition.holds(&matched.values, &workspace.dictionary)
                }
                Step::Unwitnessed(table, index, key) => {
                    let key = key.iter().map(|term| term.cell(&matched.values));
                    Ok(workspace.tables[*table]
                        .given_with(*index, key)
                        .next()
                        .is_none())
                }
                Step::Bind(var, value, takes_null) => value
                    .evaluate(&matched.values, &workspace.dictionary)
                    .map(|cell| {
                        matched.values[*var] = cell;
                        *takes_null || !cell.is_null()
                    }),
            };
            if !passes.map_err(|cause| plan.failure(cause))? {
                return Ok(());
            }
        }
        (self.found)(matched)
    }

    fn scan(&mut self, scan: &Scan, next_step: usize, matched: &mut Match) -> Result<()> {
        let Some((index, key)) = &scan.lookup else {
            for row in self.driving.clone() {
                self.try_row(scan, row, next_step, matched)?;
            }
            return Ok(());
        };
        self.workspace.context.check_cancelled()?;
        if let Some((step, rows)) = self.of_scan
            && step + 1 == next_step
        {
            for &row in rows {
                self.try_row(scan, row, next_step, matched)?;
            }
            return Ok(());
        }
        let table = &self.workspace.tables[scan.table];
        let key: RowCells = key.iter().map(|term| term.cell(&matched.values)).collect();
        for row in table.lookup(*index, key.iter().copied()) {
            self.try_row(scan, row, next_step, matched)?;
        }
        Ok(())
    }

    fn scan_listing(
        &mut self,
        scan: &ListingScan,
        next_step: usize,
        matched: &mut Match,
    ) -> Result<()> {
        for tuple in scan.tuples(&matched.values) {
            for &(position, var) in &scan.binds {
                matched.values[var] = tuple[position];
            }
            self.step(next_step, matched)?;
        }
        Ok(())
    }

    fn try_row(
        &mut self,
        scan: &Scan,
        row: u32,
        next_step: usize,
        matched: &mut Match,
    ) -> Result<()> {
        let row = RowRef::new(scan.table, row);
        if !(self.visible)(scan.atom, row) {
            return Ok(());
        }
        let table = &self.workspace.tables[scan.table];
        for &(column, var) in &scan.binds {
            matched.values[var] = table.cell(row.row, column);
        }
        if scan
            .checks
            .iter()
            .any(|&(column, term)| table.cell(row.row, column) != term.cell(&matched.values))
        {
            return Ok(());
        }
        matched.rows[scan.atom] = row;
        self.step(next_step, matched)
    }
}
