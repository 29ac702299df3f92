//! Looks up the rows of a join's later steps for many rows of its first step at a time.
//!
//! One lookup mostly waits for memory, and those of a batch can wait at the same time. The join then
//! visits the rows that were found, in the same order and with the same tests as without batches.

use std::ops::Range;

use super::Evaluator;
use super::join_plan::{JoinStep, Lookup, SourceRows};
use crate::base::{Lists, Shortcut, threshold};
use crate::ir::{Slot, TableId};
use crate::table::Cell;

/// The most rows of the first step in one batch. The cells of their matches stay in the processor's cache.
const MAX_BATCH: u32 = 512;

/// A step that finds more rows than this for one batch does its lookups one by one.
const MAX_FOUND: usize = 1 << 15;

/// What the first steps find. For each match of the steps before it, a step has the positions of some of its rows.
pub(super) struct JoinBatch(Vec<Lists<u32>>);

/// What is left of a batch for one of its matches.
#[derive(Clone, Copy)]
pub(super) struct BatchRest<'b> {
    steps: &'b [Lists<u32>],
    matched: usize,
}

impl JoinBatch {
    pub fn whole(&self) -> BatchRest<'_> {
        BatchRest {
            steps: &self.0,
            matched: 0,
        }
    }
}

impl<'b> BatchRest<'b> {
    pub const EMPTY: Self = Self {
        steps: &[],
        matched: 0,
    };

    /// The positions of the next step's rows, if the batch has them.
    #[inline]
    pub fn positions(self) -> Option<&'b [u32]> {
        Some(&self.steps.first()?[self.matched])
    }

    /// What is left once the next step has taken the one of its rows that has this number.
    #[inline]
    pub fn after(self, number: usize) -> Self {
        self.steps.split_first().map_or(self, |(next, later)| Self {
            steps: later,
            matched: next.start_of(self.matched) + number,
        })
    }
}

/// One slot's row in each match of a batch.
struct MatchedRows {
    slot: Slot,
    table: TableId,
    rows: Vec<u32>,
}

impl<'a> Evaluator<'_, 'a> {
    /// The positions of the first step's rows in batches, if those serve the join. They start small,
    /// since `EXISTS` may need only the first match.
    pub(super) fn batch_ranges(
        &self,
        steps: &[JoinStep],
    ) -> Option<impl Iterator<Item = Range<u32>> + use<>> {
        let [first, second, ..] = steps else {
            return None;
        };
        let (Some(SourceRows::Stored(_, rows)), Lookup::AllRows, Lookup::Cells(..), None) = (
            &first.rows,
            &first.lookup,
            &second.lookup,
            &first.source.outer,
        ) else {
            return None;
        };
        let count = rows.len() as u32;
        let from = move |start: u32| {
            (start < count)
                .then(|| start..count.min(start.saturating_add(start.clamp(2, MAX_BATCH))))
        };
        let ranges = std::iter::successors(from(0), move |before| from(before.end));
        self.workspace
            .context
            .takes(Shortcut::Batches)
            .then_some(ranges)
    }

    /// It has as many steps as look up stored rows by the cells of the steps before them.
    pub(super) fn join_batch(
        &self,
        steps: &[JoinStep<'a>],
        first_positions: Range<u32>,
    ) -> JoinBatch {
        let mut batch = Vec::new();
        let mut matches: Vec<MatchedRows> = Vec::new();
        for step in steps {
            let Some(SourceRows::Stored(table, numbers)) = &step.rows else {
                break;
            };
            let found = if matches.is_empty() {
                Some(Lists::grouped(
                    1,
                    first_positions.clone().map(|position| (0, position)),
                ))
            } else {
                self.look_up_each(&step.lookup, numbers.len() as u32, &matches)
            };
            let Some(found) = found else {
                break;
            };
            for earlier in &mut matches {
                let repeated = |(&row, list): (&u32, &[u32])| std::iter::repeat_n(row, list.len());
                let with_matches = earlier.rows.iter().zip(found.iter());
                earlier.rows = with_matches.flat_map(repeated).collect();
            }
            let number = |&position: &u32| numbers[position as usize];
            let rows = Vec::from_iter(found.items().iter().map(number));
            self.bring_into_cache(*table, &rows);
            matches.push(MatchedRows {
                slot: step.source.slot,
                table: *table,
                rows,
            });
            batch.push(found);
        }
        JoinBatch(batch)
    }

    /// For each match, the positions that it finds among a step's `count` rows.
    fn look_up_each(
        &self,
        lookup: &Lookup,
        count: u32,
        matches: &[MatchedRows],
    ) -> Option<Lists<u32>> {
        let Lookup::Cells(index, columns) = lookup else {
            return None;
        };
        let cells_of = |&(slot, column): &(Slot, usize)| {
            let own = matches.iter().find(|own| own.slot == slot)?;
            Some(self.workspace.tables[own.table].gather(column, &own.rows))
        };
        let keys: Vec<Vec<Cell>> = columns.iter().map(cells_of).collect::<Option<_>>()?;
        let pairs = index.positions_of_each(&keys, threshold(MAX_FOUND))?;
        let in_order = pairs
            .iter()
            .map(|&(key, reversed)| (key, count - 1 - reversed));
        Some(Lists::grouped(matches[0].rows.len(), in_order))
    }

    /// Reads the cells that the query may look at, so that the visit of each row need not wait for them.
    fn bring_into_cache(&self, table: TableId, rows: &[u32]) {
        for &column in self.columns_read.get(&table).into_iter().flatten() {
            std::hint::black_box(self.workspace.tables[table].gather(column, rows));
        }
    }
}
