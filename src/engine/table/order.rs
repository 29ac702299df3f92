//! The values of rows, and their order.

use std::cmp::Ordering;

use rayon::prelude::*;

use super::IndexedTable;
use crate::base::{BATCH, threshold};
use crate::table::{Cell, Dictionary};
use crate::value::Value;

impl IndexedTable {
    /// The values of these rows.
    pub fn values(&self, rows: &[u32], dictionary: &Dictionary) -> Vec<Vec<Value>> {
        let mut values = vec![Vec::new(); rows.len()];
        let batches = values
            .par_chunks_mut(threshold(BATCH))
            .zip(rows.par_chunks(threshold(BATCH)));
        batches.for_each(|(values, rows)| {
            let columns = Vec::from_iter((0..self.arity()).map(|column| self.gather(column, rows)));
            for (position, row) in values.iter_mut().enumerate() {
                let cells = columns.iter().map(|cells| cells[position]);
                *row = cells.map(|cell| dictionary.value(cell)).collect();
            }
        });
        values
    }

    /// Puts the rows in the order of their values.
    pub fn sort(&self, rows: &mut [u32], dictionary: &Dictionary) {
        if self.arity() == 0 {
            return;
        }
        // The first two cells travel with the rows, so that most comparisons read nothing else.
        let keyed_row = |&row: &u32| {
            (
                self.cell(row, 0),
                self.cell(row, 1.min(self.arity() - 1)),
                row,
            )
        };
        let mut keyed: Vec<(Cell, Cell, u32)> =
            rows.par_iter().with_min_len(BATCH).map(keyed_row).collect();
        let has_plain_order = |column: usize| {
            let span = self.span(column);
            !span.has_null() && (span.has_only_integers() || span.has_only_dates())
        };
        if (0..self.arity().min(2)).all(has_plain_order) {
            keyed.par_sort_unstable_by_key(|(first, second, _)| first.sort_key_with(*second));
            for tied in keyed.chunk_by_mut(|left, right| (left.0, left.1) == (right.0, right.1)) {
                if tied.len() > 1 {
                    tied.par_sort_unstable_by(|left, right| {
                        self.compare(left.2, right.2, dictionary)
                    });
                }
            }
        } else {
            keyed.par_sort_unstable_by(|left, right| {
                if left.0 != right.0 {
                    dictionary.compare(left.0, right.0)
                } else if left.1 != right.1 {
                    dictionary.compare(left.1, right.1)
                } else {
                    self.compare(left.2, right.2, dictionary)
                }
            });
        }
        for (row, (.., sorted)) in rows.iter_mut().zip(keyed) {
            *row = sorted;
        }
    }

    /// The order of two rows by their values.
    #[inline]
    pub fn compare(&self, left: u32, right: u32, dictionary: &Dictionary) -> Ordering {
        let mut pairs =
            (0..self.arity()).map(|column| (self.cell(left, column), self.cell(right, column)));
        pairs
            .find(|(left, right)| left != right)
            .map_or(Ordering::Equal, |(left, right)| {
                dictionary.compare(left, right)
            })
    }
}
