//! Runs a plan as nested index lookups.

use crate::ir::Condition;
use std::ops::Range;

use rayon::prelude::*;

use super::listed::ListingScan;
use super::plan::{Plan, Scan, Step};
use crate::engine::table::LOOKAHEAD;
use crate::engine::{Match, Workspace};
use crate::ir::{Cell, Diagnostic, Error, Result, RowRef, Setting, message};

/// Driving rows per parallel task. It is fixed, so that results do not depend on the threads.
const CHUNK: u32 = 1 << 14;

impl Plan {
    pub fn empty_match(&self) -> Match {
        self.match_from(vec![Cell::NULL; self.variables])
    }

    /// The start of a match in which the variables have these values.
    pub fn match_from(&self, values: Vec<Cell>) -> Match {
        Match {
            values,
            rows: vec![RowRef::new(0, 0); self.atoms],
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
        mut start: Match,
        driving: Range<u32>,
        visible: impl Fn(usize, RowRef) -> bool,
        found: impl FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        workspace.context.check_cancelled()?;
        JoinRun {
            plan: self,
            workspace,
            driving,
            visible,
            found,
        }
        .step(0, &mut start)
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
            let chunk = start..driving.end.min(start.saturating_add(CHUNK));
            self.run(workspace, self.empty_match(), chunk, &visible, |matched| {
                found(&mut output, matched)
            })?;
            Ok(output)
        };
        if driving.len() <= CHUNK as usize {
            return Ok(vec![run_chunk(driving.start)?]);
        }
        let starts: Vec<u32> = driving.clone().step_by(CHUNK as usize).collect();
        let outputs: Vec<Result<T>> = starts.into_par_iter().map(run_chunk).collect();
        outputs.into_iter().collect()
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

struct JoinRun<'a, Visible, Found> {
    plan: &'a Plan,
    workspace: &'a Workspace,
    driving: Range<u32>,
    visible: Visible,
    found: Found,
}

impl<Visible: Fn(usize, RowRef) -> bool, Found: FnMut(&Match) -> Result<()>>
    JoinRun<'_, Visible, Found>
{
    fn step(&mut self, from: usize, matched: &mut Match) -> Result<()> {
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
            return self.drive(scan, next_step, matched);
        };
        self.workspace.context.check_cancelled()?;
        let table = &self.workspace.tables[scan.table];
        let mut next = table.latest(*index, key.iter().map(|term| term.cell(&matched.values)));
        while let Some(row) = next {
            self.try_row(scan, row, next_step, matched)?;
            next = table.earlier(*index, row);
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

    fn drive(&mut self, scan: &Scan, next_step: usize, matched: &mut Match) -> Result<()> {
        let tables = &self.workspace.tables;
        let lookup = self.plan.next_lookup(scan, next_step);
        for row in self.driving.clone() {
            if let Some((table, index, column)) =
                lookup.filter(|_| row + LOOKAHEAD < self.driving.end)
            {
                let [soon, later] = [LOOKAHEAD / 2, LOOKAHEAD]
                    .map(|ahead| tables[scan.table].row(row + ahead)[column]);
                tables[table].prefetch_lookups(index, soon, later);
            }
            self.try_row(scan, row, next_step, matched)?;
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
        let cells = self.workspace.cells(row);
        for &(column, var) in &scan.binds {
            matched.values[var] = cells[column];
        }
        if scan
            .checks
            .iter()
            .any(|&(column, term)| cells[column] != term.cell(&matched.values))
        {
            return Ok(());
        }
        matched.rows[scan.atom] = row;
        self.step(next_step, matched)
    }
}
