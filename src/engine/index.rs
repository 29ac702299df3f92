//! An index from the values in some columns to the rows that hold them.
//!
//! The index gives the latest row of a key, and each row links to the one before it with that key.
//! Where the keys lie close together, the latest row is found in an array. Otherwise it is in a hash
//! table, which is our own so that the places of a whole batch of keys can be fetched at once.

use super::keys::{KeySlots, hash_of, hash_of_each, hash_of_slot};
use crate::base::{LOOKAHEAD, batches, prefetch};
use crate::table::{Cell, Span};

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
    /// The high half of a key's code, and its row. A key that finds its place taken tries the next.
    Hashed(KeyCoding, Vec<[u32; 2]>),
}

/// Gives a key a code, whose low half says where its entry belongs.
enum KeyCoding {
    Hash,
    /// The high half is the key's slot, so an entry that has it is known to be the key's without a look at its row.
    Slots(KeySlots),
}

impl KeyCoding {
    #[inline]
    fn of_slot(slot: u64) -> u64 {
        slot << 32 | u64::from(hash_of_slot(slot) as u32)
    }

    #[inline(always)]
    fn of(&self, key: impl Iterator<Item = Cell>) -> u64 {
        match self {
            Self::Hash => hash_of(key),
            Self::Slots(slots) => Self::of_slot(slots.of(key)),
        }
    }

    fn of_each(&self, keys: &[Vec<Cell>], count: usize) -> Vec<u64> {
        match self {
            Self::Hash => hash_of_each(keys, count),
            Self::Slots(slots) => slots
                .of_each(keys, count)
                .into_iter()
                .map(Self::of_slot)
                .collect(),
        }
    }

    #[inline]
    fn is_exact(&self) -> bool {
        matches!(self, Self::Slots(_))
    }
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
            .then(|| KeySlots::within(columns.iter().map(span).collect(), u64::MAX))
            .flatten();
        let latest = match slots {
            Some(slots) if slots.count <= most => {
                let latest = vec![0; slots.count as usize + 1];
                LatestRows::Dense(slots, latest)
            }
            _ => {
                // Rows that are still to come may have no slot.
                let coding = slots
                    .filter(|_| capacity == rows.len())
                    .map_or(KeyCoding::Hash, KeyCoding::Slots);
                LatestRows::Hashed(coding, vec![[0; 2]; 2 * capacity as usize + 1])
            }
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

    /// The slot or the code of each key.
    fn codes(&self, keys: &[Vec<Cell>], count: usize) -> Vec<u64> {
        match &self.latest {
            LatestRows::Dense(slots, _) => slots.of_each(keys, count),
            LatestRows::Hashed(coding, _) => coding.of_each(keys, count),
        }
    }

    #[inline(always)]
    fn prefetch_code(&self, code: Option<&u64>) {
        prefetch(code.and_then(|&code| match &self.latest {
            LatestRows::Dense(_, latest) => latest.get(code as usize),
            LatestRows::Hashed(_, entries) => entries[home(entries, code)].first(),
        }));
    }

    #[inline(always)]
    fn link(&mut self, rows: &impl KeyedRows, row: u32, code: u64) {
        let before = match &mut self.latest {
            LatestRows::Dense(_, latest) => std::mem::replace(&mut latest[code as usize], row + 1),
            LatestRows::Hashed(coding, entries) => {
                let agrees = |other: u32| {
                    let is_same =
                        |&column: &usize| rows.cell(other, column) == rows.cell(row, column);
                    coding.is_exact() || self.columns.iter().all(is_same)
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
            LatestRows::Hashed(coding, _) => Some(coding.of(key)),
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
            LatestRows::Hashed(coding, entries) => {
                let holds_key = |row: u32| {
                    let mut pairs = self.columns.iter().zip(key.clone());
                    coding.is_exact() || pairs.all(|(&column, cell)| rows.cell(row, column) == cell)
                };
                entries[place(entries, coding.of(key.clone()), holds_key)][1]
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
        let (coding, entries) = match &self.latest {
            LatestRows::Dense(_, latest) => {
                return codes
                    .iter()
                    .map(|&slot| latest[slot as usize].wrapping_sub(1))
                    .collect();
            }
            LatestRows::Hashed(coding, entries) => (coding, entries),
        };
        let by_hash = |(position, &hash): (usize, &u64)| {
            self.prefetch_code(codes.get(position + LOOKAHEAD));
            entries[place(entries, hash, |_| true)][1].wrapping_sub(1)
        };
        let mut latest: Vec<u32> = codes.iter().enumerate().map(by_hash).collect();
        if coding.is_exact() {
            return latest;
        }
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

    pub fn is_unique(&self) -> bool {
        self.earlier.is_empty()
    }

    /// The row before this one with the same key, or `NO_ROW`.
    #[inline(always)]
    pub fn earlier(&self, row: u32) -> u32 {
        self.earlier
            .get(row.wrapping_sub(self.first_linked) as usize)
            .map_or(NO_ROW, |earlier| earlier.wrapping_sub(1))
    }
}
