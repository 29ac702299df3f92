//! An index from the values in some columns to the rows that hold them.
//!
//! The index gives the latest row of a key, and each row links to the one before it with that key.
//! Where a key starts with a small integer, the latest row is found in an array, which is faster
//! than hashing. Keys that start with the same integer, such as `(7, a)` and `(7, b)`, are
//! *siblings*: they form a short list that begins at that slot of the array.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::ir::Cell;

/// An index of one table.
#[derive(Clone, Copy, Debug)]
pub(super) struct IndexId(pub(super) usize);

const END: u32 = u32::MAX;

/// Past this many keys with one first cell, further ones are hashed.
const MAX_SIBLINGS: usize = 8;

pub(super) struct Index {
    /// For each small integer, the latest row of a key that starts with it.
    dense: Vec<u32>,
    /// For the latest row of a key, the latest row of its next sibling. Keys of one column have
    /// none.
    siblings: Vec<u32>,
    /// The latest row of each other key.
    latest: HashTable<u32>,
    /// For each row, the one before it with the same key.
    earlier: Vec<u32>,
    built_for: usize,
}

fn hash(key: impl Iterator<Item = Cell>) -> u64 {
    let mut hasher = FixedState::default().build_hasher();
    for cell in key {
        cell.hash(&mut hasher);
    }
    hasher.finish()
}

/// Asks the processor to bring an item into its cache, and does not wait for it.
#[inline]
pub(super) fn prefetch<T>(item: Option<&T>) {
    #[cfg(target_arch = "x86_64")]
    if let Some(item) = item {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it reads nothing.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast()) }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = item;
}

impl Index {
    /// `starts` are the first cells of the rows' keys, if they may index an array.
    pub fn for_rows(rows: usize, starts: impl Iterator<Item = Cell>) -> Self {
        const MAX_SLOTS_PER_ROW: usize = 8;
        let slots = starts
            .filter_map(|key| usize::try_from(key.small_integer()?).ok())
            .filter(|&slot| slot < MAX_SLOTS_PER_ROW * rows);
        let (count, length) = slots.fold((0, 0), |(count, length), slot| {
            (count + 1, length.max(slot + 1))
        });
        let (count, length) = if length * MAX_SIBLINGS < count {
            (0, 0)
        } else {
            (count, length)
        };
        let latest = HashTable::with_capacity(rows - count);
        Self {
            dense: vec![END; length],
            siblings: Vec::new(),
            latest,
            earlier: Vec::with_capacity(rows),
            built_for: rows,
        }
    }

    /// Whether the table has grown so much that its keys may now fit an array.
    pub fn is_outgrown(&self) -> bool {
        self.earlier.len() > 4 * self.built_for + 1000
            && 16 * self.latest.len() > self.earlier.len()
    }

    /// Searches the siblings at a slot for a key. Returns the sibling before the key and the latest
    /// row of the key, which is `END` for a new one. It fails if the list is full, in which case
    /// the key belongs in the hash table.
    #[inline]
    fn walk(
        &self,
        slot: usize,
        holds_key: impl Fn(&u32) -> bool,
    ) -> Result<(Option<u32>, u32), ()> {
        let mut before = None;
        let mut row = self.dense[slot];
        for _ in 0..MAX_SIBLINGS {
            if row == END || holds_key(&row) {
                return Ok((before, row));
            }
            before = Some(row);
            row = self.siblings[row as usize];
        }
        Err(())
    }

    #[inline]
    fn slot(&self, mut key: impl Iterator<Item = Cell>) -> Option<usize> {
        usize::try_from(key.next()?.small_integer()?)
            .ok()
            .filter(|&slot| slot < self.dense.len())
    }

    #[inline]
    pub fn prefetch_slot(&self, start: Cell) {
        prefetch(self.slot([start].into_iter()).map(|slot| &self.dense[slot]));
    }

    /// Prefetches the links of the first row at this slot of the array, and returns that row.
    #[inline]
    pub fn prefetch_chain(&self, start: Cell) -> Option<u32> {
        let row = self.dense[self.slot([start].into_iter())?];
        prefetch(self.earlier.get(row as usize));
        (row != END).then_some(row)
    }

    /// Adds the table's next row.
    #[inline]
    pub fn extend<'a>(&mut self, columns: &[usize], cells_of: impl Fn(u32) -> &'a [Cell]) {
        let row = self.earlier.len() as u32;
        let key_of = |row: u32| {
            let cells = cells_of(row);
            columns.iter().map(move |&column| cells[column])
        };
        let holds_key = |&other: &u32| key_of(other).eq(key_of(row));
        let slot = self.slot(key_of(row));
        if let (Some(slot), 1) = (slot, columns.len()) {
            return self
                .earlier
                .push(std::mem::replace(&mut self.dense[slot], row));
        }
        if let Some((slot, (before, old))) =
            slot.and_then(|slot| Some((slot, self.walk(slot, holds_key).ok()?)))
        {
            self.siblings.resize(row as usize, END);
            self.siblings.push(if old == END {
                END
            } else {
                self.siblings[old as usize]
            });
            *before.map_or(&mut self.dense[slot], |before| {
                &mut self.siblings[before as usize]
            }) = row;
            return self.earlier.push(old);
        }
        self.earlier.push(
            match self
                .latest
                .entry(hash(key_of(row)), holds_key, |&other| hash(key_of(other)))
            {
                Entry::Occupied(mut latest) => std::mem::replace(latest.get_mut(), row),
                Entry::Vacant(slot) => {
                    slot.insert(row);
                    END
                }
            },
        );
    }

    #[inline]
    pub fn latest<'a>(
        &self,
        columns: &[usize],
        key: impl Iterator<Item = Cell> + Clone,
        cells_of: impl Fn(u32) -> &'a [Cell],
    ) -> Option<u32> {
        let holds_key = |&row: &u32| {
            let cells = cells_of(row);
            key.clone()
                .zip(columns)
                .all(|(cell, &column)| cells[column] == cell)
        };
        match self.slot(key.clone()) {
            Some(slot) if columns.len() == 1 => Some(self.dense[slot]).filter(|&row| row != END),
            Some(slot) if let Ok((_, row)) = self.walk(slot, holds_key) => {
                Some(row).filter(|&row| row != END)
            }
            _ if self.latest.is_empty() => None,
            _ => self.latest.find(hash(key.clone()), holds_key).copied(),
        }
    }

    #[inline]
    pub fn earlier(&self, row: u32) -> Option<u32> {
        Some(self.earlier[row as usize]).filter(|&earlier| earlier != END)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Few different first cells and many second ones overflow the lists of siblings.
    #[test]
    fn lookups_find_what_a_scan_does() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let starts = random.i64(1..40);
            let mut cell = |range| Cell::small(random.i64(range), 0).unwrap();
            let rows: Vec<[Cell; 2]> = (0..100).map(|_| [cell(-1..starts), cell(0..20)]).collect();
            let cells_of = |row: u32| &rows[row as usize][..];
            for columns in [&[0][..], &[0, 1]] {
                let mut index = Index::for_rows(rows.len(), rows.iter().map(|row| row[0]));
                for _ in &rows {
                    index.extend(columns, cells_of);
                }
                for key in rows.iter().map(|row| &row[..columns.len()]) {
                    let latest = index.latest(columns, key.iter().copied(), cells_of);
                    let found: Vec<u32> =
                        std::iter::successors(latest, |&row| index.earlier(row)).collect();
                    let scanned: Vec<u32> = (0..100)
                        .rev()
                        .filter(|&row| cells_of(row).starts_with(key))
                        .collect();
                    assert_eq!(found, scanned, "seed {seed}");
                }
            }
        }
    }
}
