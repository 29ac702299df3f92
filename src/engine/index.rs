//! An index from the values in some columns to the rows that hold them.
//!
//! The index gives the latest row of a key, and each row links to the one before it with that key.
//! Where the keys lie close together, the latest row is found in an array. Otherwise it is in a hash
//! table, which is our own so that the places of a whole batch of keys can be fetched at once.

use super::keys::{KeySlots, batches, hash_of, hash_of_each};
use crate::ir::{Cell, Span};
use crate::ir::{LOOKAHEAD, prefetch};

/// Stands for no row. Arrays hold a row plus one, so that zeroed memory is empty.
pub(super) const NO_ROW: u32 = u32::MAX;

/// An array with more slots for each row than this would be larger than the hash table.
pub(super) const MAX_SLOTS_PER_ROW: u64 = 6;

/// The rows that an index is on, numbered from 0.
pub(super) trait KeyedRows {
    fn len(&self) -> u32;
    fn cell(&self, row: u32, column: usize) -> Cell;
    fn gather(&self, column: usize, rows: &[u32]) -> Vec<Cell>;
    fn span(&self, column: usize) -> Span;

    fn keys(&self, columns: &[usize], rows: &[u32]) -> Vec<Vec<Cell>> {
        columns
            .iter()
            .map(|&column| self.gather(column, rows))
            .collect()
    }
}

enum LatestRows {
    /// The last item stays empty, for the keys that have no slot.
    Dense(KeySlots, Vec<u32>),
    /// The high half of a key's hash, and its row. A key that finds its place taken tries the next.
    Hashed(Vec<[u32; 2]>),
}

pub(super) struct Index {
    columns: Vec<usize>,
    latest: LatestRows,
    /// For each row from `first_linked` on, the one before it with the same key. It is empty until a row has one.
    earlier: Vec<u32>,
    first_linked: u32,
    /// The most rows that it has room for.
    capacity: u32,
}

#[inline]
fn home(entries: &[[u32; 2]], hash: u64) -> usize {
    ((u128::from(hash as u32) * entries.len() as u128) >> 32) as usize
}

/// The place of the first entry that is empty or that has the hash and passes the test.
#[inline]
fn place(entries: &[[u32; 2]], hash: u64, holds_key: impl Fn(u32) -> bool) -> usize {
    let mut at = home(entries, hash);
    loop {
        let [tag, row] = entries[at];
        if row == 0 || tag == (hash >> 32) as u32 && holds_key(row - 1) {
            return at;
        }
        at = if at + 1 == entries.len() { 0 } else { at + 1 };
    }
}

impl Index {
    /// `capacity` is at least the number of rows.
    pub fn new(
        rows: &impl KeyedRows,
        columns: &[usize],
        capacity: u32,
        may_be_dense: bool,
    ) -> Self {
        let span = |&column: &usize| {
            if capacity > rows.len() {
                rows.span(column).widened()
            } else {
                rows.span(column)
            }
        };
        let most = MAX_SLOTS_PER_ROW * u64::from(capacity);
        let slots = may_be_dense
            .then(|| KeySlots::within(columns.iter().map(span).collect(), most))
            .flatten();
        let latest = match slots {
            Some(slots) => {
                let latest = vec![0; slots.count as usize + 1];
                LatestRows::Dense(slots, latest)
            }
            None => LatestRows::Hashed(vec![[0; 2]; 2 * capacity as usize + 1]),
        };
        let mut index = Self {
            columns: columns.into(),
            latest,
            earlier: Vec::new(),
            first_linked: 0,
            capacity,
        };
        for batch in batches(0..rows.len()) {
            let codes = index.codes(&rows.keys(columns, &batch), batch.len());
            for (position, (&row, &code)) in batch.iter().zip(&codes).enumerate() {
                index.prefetch_code(codes.get(position + LOOKAHEAD));
                index.link(rows, row, code);
            }
        }
        index
    }

    /// The slot or the hash of each key.
    fn codes(&self, keys: &[Vec<Cell>], count: usize) -> Vec<u64> {
        match &self.latest {
            LatestRows::Dense(slots, _) => slots.of_each(keys, count),
            LatestRows::Hashed(_) => hash_of_each(keys, count),
        }
    }

    #[inline(always)]
    fn prefetch_code(&self, code: Option<&u64>) {
        prefetch(code.and_then(|&code| match &self.latest {
            LatestRows::Dense(_, latest) => latest.get(code as usize),
            LatestRows::Hashed(entries) => entries[home(entries, code)].first(),
        }));
    }

    #[inline(always)]
    fn link(&mut self, rows: &impl KeyedRows, row: u32, code: u64) {
        let before = match &mut self.latest {
            LatestRows::Dense(_, latest) => std::mem::replace(&mut latest[code as usize], row + 1),
            LatestRows::Hashed(entries) => {
                let agrees = |other: u32| {
                    self.columns
                        .iter()
                        .all(|&column| rows.cell(other, column) == rows.cell(row, column))
                };
                let at = place(entries, code, agrees);
                std::mem::replace(&mut entries[at], [(code >> 32) as u32, row + 1])[1]
            }
        };
        if before != 0 {
            if self.earlier.is_empty() {
                self.first_linked = row;
                self.earlier = vec![0; (self.capacity - row) as usize];
            }
            self.earlier[(row - self.first_linked) as usize] = before;
        }
    }

    /// Takes in the last of the rows, which is new.
    pub fn extend(&mut self, rows: &impl KeyedRows, may_be_dense: bool) {
        let row = rows.len() - 1;
        let key = self.columns.iter().map(|&column| rows.cell(row, column));
        let code = match &self.latest {
            LatestRows::Dense(slots, _) => Some(slots.of(key)).filter(|&slot| slot < slots.count),
            LatestRows::Hashed(_) => Some(hash_of(key)),
        };
        match code {
            _ if row >= self.capacity => {
                *self = Self::new(
                    rows,
                    &self.columns,
                    rows.len().saturating_mul(2),
                    may_be_dense,
                )
            }
            Some(code) => self.link(rows, row, code),
            None => *self = Self::new(rows, &self.columns, self.capacity, false),
        }
    }

    /// The latest row with the key, or `NO_ROW`.
    #[inline(always)]
    pub fn latest(&self, rows: &impl KeyedRows, key: impl Iterator<Item = Cell> + Clone) -> u32 {
        match &self.latest {
            LatestRows::Dense(slots, latest) => latest[slots.of(key) as usize],
            LatestRows::Hashed(entries) => {
                let holds_key = |row: u32| {
                    self.columns
                        .iter()
                        .zip(key.clone())
                        .all(|(&column, cell)| rows.cell(row, column) == cell)
                };
                entries[place(entries, hash_of(key.clone()), holds_key)][1]
            }
        }
        .wrapping_sub(1)
    }

    /// As `latest`, for `count` keys that are given column by column.
    pub fn latest_of_each(
        &self,
        rows: &impl KeyedRows,
        keys: &[Vec<Cell>],
        count: usize,
    ) -> Vec<u32> {
        let codes = self.codes(keys, count);
        let entries = match &self.latest {
            LatestRows::Dense(_, latest) => {
                return codes
                    .iter()
                    .map(|&slot| latest[slot as usize].wrapping_sub(1))
                    .collect();
            }
            LatestRows::Hashed(entries) => entries,
        };
        let by_hash = |(position, &hash): (usize, &u64)| {
            self.prefetch_code(codes.get(position + LOOKAHEAD));
            entries[place(entries, hash, |_| true)][1].wrapping_sub(1)
        };
        let mut latest: Vec<u32> = codes.iter().enumerate().map(by_hash).collect();
        // A row with the hash nearly always has the key. Where it does not, the search goes on.
        let (positions, found): (Vec<usize>, Vec<u32>) = latest
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, row)| row != NO_ROW)
            .unzip();
        for (wanted, cells) in keys.iter().zip(rows.keys(&self.columns, &found)) {
            for (&position, cell) in positions.iter().zip(cells) {
                if wanted[position] != cell {
                    latest[position] = self.latest(rows, keys.iter().map(|cells| cells[position]));
                }
            }
        }
        latest
    }

    /// The row before this one with the same key, or `NO_ROW`.
    #[inline(always)]
    pub fn earlier(&self, row: u32) -> u32 {
        self.earlier
            .get(row.wrapping_sub(self.first_linked) as usize)
            .map_or(NO_ROW, |earlier| earlier.wrapping_sub(1))
    }
}
