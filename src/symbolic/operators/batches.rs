//! Joins the first steps of a plan a column at a time, on all cores.
//!
//! It takes the steps that look their rows up by cells, and needs no formula for that. The matches come
//! in the same order as one by one. Their conditions, and the later steps, are left to whoever visits them.

use std::collections::VecDeque;
use std::ops::Range;

use rayon::prelude::*;

use super::Evaluator;
use super::join_plan::{CellColumn, JoinStep, Lookup, SourceRows};
use crate::base::{BATCH, Lists, Result, Shortcut, threshold};
use crate::engine::{KeyIndex, Workspace};
use crate::ir::{RowRef, Slot, TableId};
use crate::table::Cell;

/// The most batches that are joined at a time.
const MAX_WAVE: usize = 32;

/// A batch with more matches than this is joined one match at a time.
const MAX_FOUND: usize = 1 << 18;

/// The position of the nulls of a left join.
pub(super) const NO_MATCH: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Matches {
    /// For each step and match, the position of its row among those of the step.
    pub positions: Vec<Vec<u32>>,
    /// For each match, whether it is known that every repair has it.
    pub is_safe: Vec<bool>,
}

impl Matches {
    pub fn len(&self) -> usize {
        self.is_safe.len()
    }

    fn append(&mut self, later: Self) {
        for (own, later) in self.positions.iter_mut().zip(later.positions) {
            own.extend(later);
        }
        self.is_safe.extend(later.is_safe);
    }

    pub fn selected(&self, chosen: &[u32]) -> Self {
        let picked = |own: &Vec<u32>| chosen.iter().map(|&at| own[at as usize]).collect();
        Self {
            positions: self.positions.iter().map(picked).collect(),
            is_safe: chosen.iter().map(|&at| self.is_safe[at as usize]).collect(),
        }
    }

    /// These of the matches, each with a row of a further step and whether that is safe.
    fn extended(&self, chosen: &[u32], positions: Vec<u32>, is_safe: Vec<bool>) -> Self {
        let mut all = self.selected(chosen);
        for (own, is_safe) in all.is_safe.iter_mut().zip(is_safe) {
            *own &= is_safe;
        }
        all.positions.push(positions);
        all
    }
}

pub(super) enum JoinPiece {
    Matches(Matches),
    /// These rows of the first step have too many matches to hold.
    Unjoined(Range<u32>),
}

enum BatchRows<'p> {
    Stored(TableId, &'p [u32]),
    /// Whether each is safe.
    Computed(&'p [bool]),
}

/// What other threads need of a step.
struct BatchStep<'p> {
    slot: Slot,
    rows: BatchRows<'p>,
    count: u32,
    lookup: Option<(&'p KeyIndex, &'p [CellColumn])>,
    is_outer: bool,
}

/// Tells for some rows of a table whether each is safe.
type Safety<'p> = Box<dyn Fn(TableId, &[u32]) -> Vec<bool> + Sync + 'p>;

pub(super) struct BatchSteps<'p> {
    workspace: &'p Workspace,
    steps: Vec<BatchStep<'p>>,
    safety: Safety<'p>,
}

impl BatchSteps<'_> {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    pub fn step_of(&self, slot: Slot) -> Option<usize> {
        self.steps.iter().position(|step| step.slot == slot)
    }

    /// The cells of a column of one of the steps, in some of the matches.
    pub fn cells(&self, column: &CellColumn, matches: &Matches, among: Range<usize>) -> Vec<Cell> {
        let number = self.step_of(column.slot).expect("it is a column of a step");
        let (step, positions) = (&self.steps[number], &matches.positions[number][among]);
        let cells_at = |positions: &[u32]| match (&step.rows, &column.listed) {
            (_, Some(listed)) => positions.iter().map(|&at| listed[at as usize]).collect(),
            (BatchRows::Stored(table, rows), None) => {
                let rows = Vec::from_iter(positions.iter().map(|&at| rows[at as usize]));
                self.workspace.tables[*table].gather(column.column, &rows)
            }
            (BatchRows::Computed(_), None) => {
                unreachable!("a computed column has its cells listed")
            }
        };
        if !step.is_outer {
            return cells_at(positions);
        }
        let found = Vec::from_iter(positions.iter().copied().filter(|&at| at != NO_MATCH));
        let mut of_found = cells_at(&found).into_iter();
        let cell = |&at: &u32| {
            if at == NO_MATCH {
                None
            } else {
                of_found.next()
            }
        };
        positions
            .iter()
            .map(cell)
            .map(|cell| cell.unwrap_or(Cell::NULL))
            .collect()
    }

    fn are_safe(&self, step: &BatchStep, positions: &[u32]) -> Vec<bool> {
        let positions = positions.iter().map(|&at| at as usize);
        match step.rows {
            BatchRows::Stored(table, rows) => {
                (self.safety)(table, &Vec::from_iter(positions.map(|at| rows[at])))
            }
            BatchRows::Computed(is_safe) => positions.map(|at| is_safe[at]).collect(),
        }
    }

    /// None if these rows of the first step have too many matches.
    fn join(&self, driving: Range<u32>) -> Option<Matches> {
        let positions = Vec::from_iter(driving);
        let mut matches = Matches {
            is_safe: self.are_safe(&self.steps[0], &positions),
            positions: vec![positions],
        };
        for step in &self.steps[1..] {
            let (index, probe) = step.lookup?;
            let count = matches.len();
            let keys = Vec::from_iter(
                probe
                    .iter()
                    .map(|column| self.cells(column, &matches, 0..count)),
            );
            let pairs = index.positions_of_each(&keys, 4 * threshold(MAX_FOUND / 4))?;
            // The index is of the rows in reverse.
            let pairs = pairs.iter().map(|&(key, at)| (key, step.count - 1 - at));
            let (chosen, positions): (Vec<u32>, Vec<u32>) = if index.is_unique() {
                pairs.unzip()
            } else {
                let lists = Lists::grouped(count, pairs);
                let repeated = |(list, key): (&[u32], u32)| std::iter::repeat_n(key, list.len());
                (
                    lists.iter().zip(0..).flat_map(repeated).collect(),
                    lists.items().into(),
                )
            };
            let is_safe = self.are_safe(step, &positions);
            matches = if step.is_outer {
                with_nulls(&matches, &chosen, &positions, &is_safe)
            } else {
                matches.extended(&chosen, positions, is_safe)
            };
        }
        Some(matches)
    }
}

/// As `extended`, for a left join. A match without a safe partner also goes on with nulls.
fn with_nulls(matches: &Matches, chosen: &[u32], positions: &[u32], is_safe: &[bool]) -> Matches {
    let (mut all_chosen, mut all_positions, mut all_safe) = (Vec::new(), Vec::new(), Vec::new());
    let mut next = 0;
    for own in 0..matches.len() as u32 {
        let start = next;
        while chosen.get(next) == Some(&own) {
            all_chosen.push(own);
            all_positions.push(positions[next]);
            all_safe.push(is_safe[next]);
            next += 1;
        }
        if !is_safe[start..next].contains(&true) {
            all_chosen.push(own);
            all_positions.push(NO_MATCH);
            all_safe.push(start == next);
        }
    }
    matches.extended(&all_chosen, all_positions, all_safe)
}

/// Gives the matches of some steps piece by piece.
pub(super) struct BatchJoin<'p> {
    pub steps: BatchSteps<'p>,
    /// The first row of the first step that has not been joined.
    next_row: u32,
    ready: VecDeque<JoinPiece>,
}

impl BatchJoin<'_> {
    /// The waves start small unless more is asked for, since `EXISTS` may need only the first match.
    fn join_wave(&mut self, least: usize) -> Result<()> {
        self.steps.workspace.context.check_cancelled()?;
        let batch = threshold(BATCH);
        let size = (self.next_row as usize)
            .max(least)
            .clamp(1, MAX_WAVE * batch);
        let end = self.steps.steps[0]
            .count
            .min(self.next_row.saturating_add(size as u32));
        let starts = Vec::from_iter((self.next_row..end).step_by(batch));
        self.next_row = end;
        let steps = &self.steps;
        let piece = |&start: &u32| {
            let rows = start..end.min(start + batch as u32);
            steps
                .join(rows.clone())
                .map_or(JoinPiece::Unjoined(rows), JoinPiece::Matches)
        };
        self.ready
            .extend(starts.par_iter().map(piece).collect::<Vec<_>>());
        Ok(())
    }

    /// It has at least so many matches, if it can.
    pub fn next_piece(&mut self, least: usize) -> Result<Option<JoinPiece>> {
        let mut all: Option<Matches> = None;
        while all.as_ref().is_none_or(|all| all.len() < least) {
            if self.ready.is_empty() {
                self.join_wave(least)?;
            }
            match (self.ready.pop_front(), &mut all) {
                (Some(JoinPiece::Matches(next)), Some(all)) => all.append(next),
                (Some(JoinPiece::Matches(next)), None) => all = Some(next),
                (other, None) => return Ok(other),
                (other, Some(_)) => {
                    self.put_back(other);
                    break;
                }
            }
        }
        Ok(all.map(JoinPiece::Matches))
    }

    fn put_back(&mut self, piece: Option<JoinPiece>) {
        if let Some(piece) = piece {
            self.ready.push_front(piece);
        }
    }

    /// How many matches are worth holding at a time.
    pub fn most_held(&self) -> usize {
        threshold(1 << 22).max(2 * self.steps.steps[0].count as usize)
    }

    /// All matches at once, if there are some and they can be held. Otherwise they are still to come.
    pub fn whole(&mut self) -> Result<Option<Matches>> {
        let piece = self.next_piece(self.most_held())?;
        let is_done = self.ready.is_empty() && self.next_row == self.steps.steps[0].count;
        match piece {
            Some(JoinPiece::Matches(matches)) if is_done && matches.len() > 0 => {
                return Ok(Some(matches));
            }
            other => self.put_back(other),
        }
        Ok(None)
    }
}

impl<'a> Evaluator<'_, 'a> {
    /// None unless the first step runs through rows that are there.
    pub(super) fn batch_join<'p>(&self, steps: &'p [JoinStep<'a>]) -> Option<BatchJoin<'p>> {
        let mut taken: Vec<BatchStep> = Vec::new();
        let mut has_untested = false;
        for step in steps {
            let is_outer = step.source.outer.is_some();
            let is_taken = |column: &CellColumn| taken.iter().any(|own| own.slot == column.slot);
            let lookup = match &step.lookup {
                Lookup::AllRows if taken.is_empty() && !is_outer => None,
                // A condition that is put off must not let its failures multiply.
                Lookup::Cells(index, probe)
                    if probe.iter().all(is_taken)
                        && step.conditions.is_empty()
                        && (index.is_unique() || !has_untested)
                        && self.workspace.context.takes(Shortcut::Batches) =>
                {
                    Some((index, &probe[..]))
                }
                _ => break,
            };
            let Some(rows) = &step.rows else {
                break;
            };
            taken.push(BatchStep {
                slot: step.source.slot,
                count: rows.len() as u32,
                rows: match rows {
                    SourceRows::Stored(table, rows) => BatchRows::Stored(*table, rows),
                    SourceRows::Computed(rows) => {
                        BatchRows::Computed(step.is_safe.get_or_init(|| {
                            rows.iter().map(|row| row.condition.is_true()).collect()
                        }))
                    }
                },
                lookup,
                is_outer,
            });
            has_untested |= !step.later_conditions.is_empty();
        }
        let is_safe = self.formulas.safety();
        let safety = move |table, rows: &[u32]| {
            rows.iter()
                .map(|&row| is_safe(RowRef::new(table, row)))
                .collect()
        };
        (!taken.is_empty()).then(|| BatchJoin {
            steps: BatchSteps {
                workspace: self.workspace,
                steps: taken,
                safety: Box::new(safety),
            },
            next_row: 0,
            ready: VecDeque::new(),
        })
    }

    /// Reads the cells that the query may look at, so that the visit of each match need not wait for them.
    pub(super) fn bring_into_cache(
        &self,
        steps: &BatchSteps,
        matches: &Matches,
        among: Range<usize>,
    ) {
        for step in &steps.steps[1..] {
            let BatchRows::Stored(table, _) = step.rows else {
                continue;
            };
            for &column in self.columns_read.get(&table).into_iter().flatten() {
                let column = CellColumn::stored(step.slot, column);
                std::hint::black_box(steps.cells(&column, matches, among.clone()));
            }
        }
    }
}
