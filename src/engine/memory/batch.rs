//! Takes a batch of matches through each step of a plan, before it goes on to the next step.
//!
//! A lookup mostly waits for memory, and those of a batch can wait at the same time. The matches come
//! in the same order as one by one. From the first step that computes a value on, they do go one by one.

use std::cmp::Ordering;

use super::plan::{Scan, Step};
use super::run::JoinRun;
use crate::base::{BATCH, Result, batches, threshold};
use crate::engine::index::NO_ROW;
use crate::engine::{IndexedTable, Match, Workspace, keep_where};
use crate::ir::{Comparison, Condition, Expr, RowRef, Term, Var};
use crate::table::Cell;

/// The beginnings of some matches: for each scan so far, the row of each match.
struct MatchBatch<'a> {
    workspace: &'a Workspace,
    scans: Vec<(&'a Scan, Vec<u32>)>,
}

impl<'a> MatchBatch<'a> {
    fn len(&self) -> usize {
        self.scans[0].1.len()
    }

    /// The table and the column that bind a variable, and the rows there.
    fn source(&self, var: Var) -> (&'a IndexedTable, usize, &[u32]) {
        let mut sources = self.scans.iter().filter_map(|(scan, rows)| {
            let &(column, _) = scan.binds.iter().find(|&&(_, own)| own == var)?;
            Some((&self.workspace.tables[scan.table], column, &rows[..]))
        });
        sources
            .next()
            .expect("a plan binds each variable before it is read")
    }

    fn cells(&self, term: Term) -> Vec<Cell> {
        match term {
            Term::Const(cell) => vec![cell; self.len()],
            Term::Var(var) => {
                let (table, column, rows) = self.source(var);
                table.gather(column, rows)
            }
        }
    }

    fn keys(&self, key: &[Term]) -> Vec<Vec<Cell>> {
        key.iter().map(|&term| self.cells(term)).collect()
    }

    fn keep(&mut self, verdicts: &[bool]) {
        if verdicts.contains(&false) {
            for (_, rows) in &mut self.scans {
                keep_where(rows, verdicts.iter().copied());
            }
        }
    }

    fn keep_pairs(&mut self, left: &[Cell], right: &[Cell], passes: impl Fn(Cell, Cell) -> bool) {
        self.keep(&Vec::from_iter(
            left.iter()
                .zip(right)
                .map(|(&left, &right)| passes(left, right)),
        ));
    }

    /// The matches at these positions, each with a row of a further scan.
    fn extended(&self, positions: &[u32], scan: &'a Scan, rows: Vec<u32>) -> Self {
        let picked = |(scan, rows): &(&'a Scan, Vec<u32>)| {
            let picked = positions.iter().map(|&position| rows[position as usize]);
            (*scan, picked.collect())
        };
        let scans = self.scans.iter().map(picked).chain([(scan, rows)]);
        Self {
            workspace: self.workspace,
            scans: scans.collect(),
        }
    }

    /// Tests the constants and the repeated variables of the latest scan.
    fn check_latest_scan(&mut self) {
        let last = self.scans.len() - 1;
        let scan = self.scans[last].0;
        for &(column, term) in &scan.checks {
            let cells = self.workspace.tables[scan.table].gather(column, &self.scans[last].1);
            self.keep_pairs(&cells, &self.cells(term), |left, right| left == right);
        }
    }

    /// The condition has no arithmetic, and so cannot fail. `values` is room for those of one match.
    fn test(&mut self, condition: &Condition, values: &mut [Cell]) {
        let dictionary = &self.workspace.dictionary;
        match condition {
            Condition::IsNull(var) | Condition::NotNull(var) => {
                let is_wanted = matches!(condition, Condition::IsNull(_));
                let (table, column, rows) = self.source(*var);
                if table.may_have_null(column) {
                    let cells = table.gather(column, rows);
                    let are_kept = cells.iter().map(|cell| cell.is_null() == is_wanted);
                    self.keep(&Vec::from_iter(are_kept));
                } else if is_wanted {
                    for (_, rows) in &mut self.scans {
                        rows.clear();
                    }
                }
            }
            Condition::Compare(comparison, Expr::Term(left), Expr::Term(right)) => {
                let accepted = [Ordering::Less, Ordering::Equal, Ordering::Greater]
                    .map(|order| comparison.accepts(order));
                let passes = |left: Cell, right: Cell| match comparison {
                    Comparison::Equal => left == right,
                    Comparison::NotEqual => left != right,
                    _ => accepted[(dictionary.compare(left, right) as isize + 1) as usize],
                };
                self.keep_pairs(&self.cells(*left), &self.cells(*right), |left, right| {
                    !left.is_null() && !right.is_null() && passes(left, right)
                });
            }
            _ => {
                let columns: Vec<(Var, Vec<Cell>)> = condition
                    .vars()
                    .into_iter()
                    .map(|var| (var, self.cells(Term::Var(var))))
                    .collect();
                let holds = |position: usize| {
                    for (var, cells) in &columns {
                        values[*var] = cells[position];
                    }
                    condition.holds(values, dictionary) == Ok(true)
                };
                self.keep(&Vec::from_iter((0..self.len()).map(holds)));
            }
        }
    }
}

impl<'a, Visible: Fn(usize, RowRef) -> bool, Found: FnMut(&Match) -> Result<()>>
    JoinRun<'a, Visible, Found>
{
    /// `driver` is the plan's first step.
    pub fn in_batches(&mut self, driver: &'a Scan, matched: &mut Match) -> Result<()> {
        for rows in batches(self.driving.clone()) {
            self.after_scan(
                1,
                MatchBatch {
                    workspace: self.workspace,
                    scans: vec![(driver, rows)],
                },
                matched,
            )?;
        }
        Ok(())
    }

    /// Takes the batch through the steps from this one on, which follows a scan.
    fn after_scan(
        &mut self,
        mut next: usize,
        mut batch: MatchBatch<'a>,
        matched: &mut Match,
    ) -> Result<()> {
        let Self {
            plan, workspace, ..
        } = *self;
        workspace.context.check_cancelled()?;
        batch.check_latest_scan();
        while batch.len() > 0 {
            match plan.steps.get(next) {
                Some(Step::Condition(condition)) if !condition.has_arithmetic() => {
                    batch.test(condition, &mut matched.values)
                }
                Some(Step::Unwitnessed(table, index, key)) => {
                    let witnesses = workspace.tables[*table].latest_given(
                        *index,
                        &batch.keys(key),
                        batch.len(),
                    );
                    batch.keep(&Vec::from_iter(witnesses.iter().map(|&row| row == NO_ROW)));
                }
                _ => break,
            }
            next += 1;
        }
        let (scan, rows) = &batch.scans[batch.scans.len() - 1];
        batch.keep(&Vec::from_iter(rows.iter().map(|&row| {
            (self.visible)(scan.atom, RowRef::new(scan.table, row))
        })));
        if batch.len() == 0 {
            return Ok(());
        }
        let Some(Step::Scan(
            scan @ Scan {
                lookup: Some((index, key)),
                ..
            },
        )) = plan.steps.get(next)
        else {
            return self.one_by_one(next, &batch, matched);
        };
        let (mut positions, mut rows) = (
            Vec::with_capacity(threshold(BATCH)),
            Vec::with_capacity(threshold(BATCH)),
        );
        workspace.tables[scan.table].lookup_each(
            *index,
            &batch.keys(key),
            batch.len(),
            |position, row| {
                if rows.len() == threshold(BATCH) {
                    let full = batch.extended(
                        &positions,
                        scan,
                        std::mem::replace(&mut rows, Vec::with_capacity(threshold(BATCH))),
                    );
                    positions.clear();
                    self.after_scan(next + 1, full, matched)?;
                }
                positions.push(position);
                rows.push(row);
                Result::<()>::Ok(())
            },
        )?;
        self.after_scan(next + 1, batch.extended(&positions, scan, rows), matched)
    }

    fn one_by_one(&mut self, next: usize, batch: &MatchBatch, matched: &mut Match) -> Result<()> {
        let mut columns: Vec<(Var, Vec<Cell>)> = Vec::new();
        for (scan, rows) in &batch.scans {
            let table = &self.workspace.tables[scan.table];
            let with_values = scan
                .binds
                .iter()
                .filter(|&&(column, _)| table.may_have_value(column));
            columns.extend(with_values.map(|&(column, var)| (var, table.gather(column, rows))));
        }
        for position in 0..batch.len() {
            for (var, cells) in &columns {
                matched.values[*var] = cells[position];
            }
            for (scan, rows) in &batch.scans {
                matched.rows[scan.atom] = RowRef::new(scan.table, rows[position]);
            }
            self.step(next, matched)?;
        }
        Ok(())
    }
}
