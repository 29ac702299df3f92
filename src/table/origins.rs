//! Where each row of a relation was read.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use itertools::Itertools;

/// Consecutive rows of one input, on consecutive lines if it has lines.
#[derive(Clone, Copy)]
struct Stretch {
    first_row: u32,
    input: u32,
    source: u32,
    first_line: Option<u32>,
}

/// The input and the line of each row of a relation.
///
/// A row has two numbers. Its *read* number counts every row that was read. Its number in the table
/// skips the duplicates, which were dropped.
///
/// Inputs that are parts of one whole, as the scripts of a session are, have one *source*. Within a
/// source identical rows add up, and between sources they agree.
#[derive(Clone, Default)]
pub(crate) struct Origins {
    stretches: Vec<Stretch>,
    /// The rows that were dropped as duplicates, in order, each with the row that it repeats.
    pub dropped: Vec<(u32, u32)>,
    /// The rows of the table that one source holds more than once.
    pub repeated: Vec<u32>,
    /// By read number and column, how a database holds a number where its cell does not tell: as
    /// `1.50`, or as the float `1.0`. It is kept only for rows that the database will judge.
    pub spellings: HashMap<(u32, usize), String>,
}

impl Origins {
    pub fn is_empty(&self) -> bool {
        self.stretches.is_empty()
    }

    /// Notes the origin of a row, and of those after it up to the next call.
    pub fn note(&mut self, row: u32, input: usize, source: usize, line: Option<usize>) {
        let (input, source) = (input as u32, source as u32);
        let line = line.and_then(|line| u32::try_from(line).ok());
        if self.stretches.is_empty() || self.of_read_row(row) != (input as usize, line) {
            self.stretches.push(Stretch {
                first_row: row,
                input,
                source,
                first_line: line,
            });
        }
    }

    fn stretch(&self, read: u32) -> Stretch {
        let after = self
            .stretches
            .partition_point(|stretch| stretch.first_row <= read);
        self.stretches[after - 1]
    }

    pub fn source_of(&self, read: u32) -> usize {
        self.stretch(read).source as usize
    }

    /// The input and the line.
    pub fn of_read_row(&self, row: u32) -> (usize, Option<u32>) {
        let stretch = self.stretch(row);
        let after = |line: u32| line.saturating_add(row - stretch.first_row);
        (stretch.input as usize, stretch.first_line.map(after))
    }

    /// As `of_read_row`, for a row of the table without its duplicates.
    pub fn of(&self, row: u32) -> (usize, Option<u32>) {
        self.of_read_row(self.read_number(row))
    }

    pub fn read_number(&self, row: u32) -> u32 {
        // Counts the duplicates that were read before this row. The duplicate at position `i` of
        // `dropped` has `read - i` rows of the table before it.
        let mut low = 0;
        let mut high = self.dropped.len();
        while low < high {
            let middle = low.midpoint(high);
            (low, high) = if self.dropped[middle].0 - middle as u32 <= row {
                (middle + 1, high)
            } else {
                (low, middle)
            };
        }
        row + low as u32
    }

    /// The row of the table that a row became when duplicates were dropped.
    pub fn final_row(&self, read: u32) -> u32 {
        match self
            .dropped
            .binary_search_by_key(&read, |&(duplicate, _)| duplicate)
        {
            Ok(duplicate) => self.final_row(self.dropped[duplicate].1),
            Err(before) => read - before as u32,
        }
    }

    /// Takes out the rows of this input and all later ones, and says at which row they start.
    /// Duplicates must not have been dropped yet.
    pub fn split_off(&mut self, first_input: usize) -> Option<(u32, Self)> {
        let at = self
            .stretches
            .iter()
            .position(|stretch| stretch.input as usize >= first_input)?;
        let mut stretches = self.stretches.split_off(at);
        let start = stretches[0].first_row;
        for stretch in &mut stretches {
            stretch.first_row -= start;
        }
        self.spellings.retain(|&(row, _), _| row < start);
        Some((
            start,
            Self {
                stretches,
                ..Self::default()
            },
        ))
    }

    /// Keeps the origins of these rows, which are in order. Duplicates must not have been dropped yet.
    pub fn select(&self, rows: &[u32]) -> Self {
        let mut kept = Self::default();
        for (&old, new) in rows.iter().zip(0..) {
            let (input, line) = self.of_read_row(old);
            kept.note(
                new,
                input,
                self.source_of(old),
                line.map(|line| line as usize),
            );
        }
        for (&(row, column), spelling) in &self.spellings {
            if let Ok(new) = rows.binary_search(&row) {
                kept.spellings
                    .insert((new as u32, column), spelling.clone());
            }
        }
        kept
    }

    /// Whether two rows that are one to a repair differ to a query, as `1` and `1.0` do.
    pub fn has_unlike_copies(&self, arity: usize) -> bool {
        let differ = |&(duplicate, first): &(u32, u32)| {
            (0..arity).any(|column| {
                self.spellings.get(&(duplicate, column)) != self.spellings.get(&(first, column))
            })
        };
        !self.spellings.is_empty() && self.dropped.iter().any(differ)
    }

    pub fn has_several_sources(&self) -> bool {
        !self
            .stretches
            .iter()
            .map(|stretch| stretch.source)
            .all_equal()
    }

    /// The inputs that have rows.
    pub fn inputs(&self) -> BTreeSet<usize> {
        self.stretches
            .iter()
            .map(|stretch| stretch.input as usize)
            .collect()
    }

    /// The input of each row that was read, and its row in a table of this length.
    pub fn read_rows(&self, rows: u32) -> impl Iterator<Item = (usize, u32)> {
        (0..rows + self.dropped.len() as u32)
            .map(|read| (self.of_read_row(read).0, self.final_row(read)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_keep_their_lines_when_duplicates_are_dropped() {
        // Five rows were read from lines 2, 3, 4, 8 and 9. The second and third repeat the first.
        let mut origins = Origins::default();
        origins.note(0, 0, 0, Some(2));
        origins.note(3, 0, 0, Some(8));
        origins.dropped = vec![(1, 0), (2, 0)];
        assert_eq!(
            [0, 1, 2].map(|row| origins.of(row).1),
            [Some(2), Some(8), Some(9)]
        );
        assert_eq!(
            [0, 1, 2, 3, 4].map(|read| origins.final_row(read)),
            [0, 0, 0, 1, 2]
        );
    }
}
