//! Finds the rows that may be in a given order with one row, without a look at all.
//!
//! The rows are sorted by one of the compared columns and cut into *zones*, and those are joined into
//! larger ones. A zone is passed over if even its most promising cell fails a comparison.

use std::cell::{OnceCell, RefCell};
use std::cmp::{Ordering, Reverse};

use rayon::prelude::*;

use super::plan::{Plan, Scan, Step};
use crate::base::{Shortcut, threshold};
use crate::engine::Workspace;
use crate::ir::{Comparison, Condition, Expr, RowRef, TableId, Term, Var};
use crate::table::Cell;

/// A zone has so many rows, or zones of the level below.
const PARTS: usize = 16;

/// A smaller table is scanned.
const MIN_ROWS: u32 = 1 << 10;

/// The cell of a scanned row must compare so with one of the driving row.
struct OrderTest {
    column: usize,
    comparison: Comparison,
    driving_column: usize,
}

struct Zones {
    /// The given rows.
    rows: Vec<u32>,
    /// For each test, level and zone, the most promising cell. The zones of level 0 are the rows.
    best: Vec<Vec<Vec<Cell>>>,
}

/// The second scan of a plan, where that has no key but is compared with the first.
pub(super) struct OrderedScan {
    pub step: usize,
    table: TableId,
    tests: Vec<OrderTest>,
    zones: OnceCell<Zones>,
    /// The added rows without a null in the tests, and how many added rows have been looked at.
    added: RefCell<(Vec<u32>, u32)>,
}

impl OrderedScan {
    pub fn of(plan: &Plan, workspace: &Workspace) -> Option<Self> {
        let mut scans = plan
            .steps
            .iter()
            .enumerate()
            .filter_map(|(position, step)| match step {
                Step::Scan(scan) => Some((position, scan)),
                _ => None,
            });
        let ((_, driver), (step, scan)) = (scans.next()?, scans.next()?);
        let column_of =
            |scan: &Scan, var: Var| Some(scan.binds.iter().find(|(_, own)| *own == var)?.0);
        let mut tests = Vec::new();
        for step in &plan.steps {
            if let Step::Condition(Condition::Compare(
                comparison,
                Expr::Term(Term::Var(left)),
                Expr::Term(Term::Var(right)),
            )) = step
                && comparison.is_order()
            {
                for (own, comparison, other) in [
                    (left, *comparison, right),
                    (right, comparison.mirrored(), left),
                ] {
                    if let Some((column, driving_column)) =
                        column_of(scan, *own).zip(column_of(driver, *other))
                    {
                        tests.push(OrderTest {
                            column,
                            comparison,
                            driving_column,
                        });
                    }
                }
            }
        }
        let is_worth_it = scan.lookup.as_ref().is_some_and(|(_, key)| key.is_empty())
            && !tests.is_empty()
            && workspace.tables[scan.table].len() >= threshold(MIN_ROWS)
            && workspace.context.takes(Shortcut::Sweep);
        is_worth_it.then(|| Self {
            step,
            table: scan.table,
            tests,
            zones: OnceCell::new(),
            added: RefCell::default(),
        })
    }

    fn has_values(&self, row: u32, workspace: &Workspace) -> bool {
        let table = &workspace.tables[self.table];
        self.tests
            .iter()
            .all(|test| !table.cell(row, test.column).is_null())
    }

    fn zones(&self, workspace: &Workspace) -> Zones {
        let (table, dictionary) = (&workspace.tables[self.table], &workspace.dictionary);
        let rows =
            Vec::from_iter((0..table.given().len()).filter(|&row| self.has_values(row, workspace)));
        let mut sorted = Vec::from_iter(
            table
                .gather(self.tests[0].column, &rows)
                .into_iter()
                .zip(rows),
        );
        sorted.par_sort_unstable_by(|left, right| dictionary.compare(left.0, right.0));
        let rows = Vec::from_iter(sorted.into_iter().map(|(_, row)| row));
        let levels_of = |test: &OrderTest| {
            let wants_greater = test.comparison.accepts(Ordering::Greater);
            let better = |best: Cell, next: Cell| {
                if dictionary.compare(next, best).is_gt() == wants_greater {
                    next
                } else {
                    best
                }
            };
            let mut levels = vec![table.gather(test.column, &rows)];
            while let Some(below) = levels.last().filter(|below| below.len() > 1) {
                let best = below
                    .chunks(PARTS)
                    .filter_map(|zone| zone.iter().copied().reduce(better));
                levels.push(best.collect());
            }
            levels
        };
        Zones {
            best: self.tests.iter().map(levels_of).collect(),
            rows,
        }
    }

    /// At least the rows that pass the tests beside this one, the latest first.
    pub fn candidates(&self, driving: RowRef, workspace: &Workspace) -> Vec<u32> {
        let own = Vec::from_iter(
            self.tests
                .iter()
                .map(|test| workspace.cell(driving, test.driving_column)),
        );
        if own.iter().any(|cell| cell.is_null()) {
            return Vec::new();
        }
        let Zones { rows, best } = self.zones.get_or_init(|| self.zones(workspace));
        let mut zones = vec![0];
        for level in (0..best[0].len()).rev() {
            let may_pass = |&zone: &usize| {
                let mut tests = self.tests.iter().zip(best).zip(&own);
                tests.all(|((test, best), &own)| {
                    test.comparison
                        .accepts(workspace.dictionary.compare(best[level][zone], own))
                })
            };
            let parts = |zone: usize| zone * PARTS..best[0][level].len().min((zone + 1) * PARTS);
            zones = zones.into_iter().flat_map(parts).filter(may_pass).collect();
        }
        let table = &workspace.tables[self.table];
        let (added, seen) = &mut *self.added.borrow_mut();
        let new = table.given().len() + *seen..table.len();
        *seen += new.len() as u32;
        added.extend(new.filter(|&row| self.has_values(row, workspace)));
        let mut found = Vec::from_iter(
            zones
                .into_iter()
                .map(|zone| rows[zone])
                .chain(added.iter().copied()),
        );
        found.sort_unstable_by_key(|&row| Reverse(row));
        found
    }
}
