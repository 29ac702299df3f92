//! Sorts rows into groups by their cells in some columns.

use std::ops::Range;

use rayon::prelude::*;

use super::index::{Index, KeyedRows, MAX_SLOTS_PER_ROW, NO_ROW};
use super::keys::{KeySlots, hash_of_each};
use super::{IndexedTable, keep_where};
use crate::base::{BATCH, Lists, batches, threshold};
use crate::table::{Cell, Table};

/// An index on a list of rows, which speaks of them by their positions in that list.
pub(crate) struct KeyIndex {
    keys: Table,
    index: Index,
}

impl KeyIndex {
    pub fn new(table: &IndexedTable, columns: &[usize], rows: &[u32]) -> Self {
        Self::of_keys(table.select(columns, rows), table.may_index_densely)
    }

    /// On all rows and columns of the table.
    pub fn of_keys(keys: Table, may_be_dense: bool) -> Self {
        let columns = Vec::from_iter(0..keys.arity());
        let index = Index::new(&keys, &columns, keys.len(), may_be_dense);
        Self { keys, index }
    }

    /// The positions with this key, latest first.
    #[inline]
    pub fn positions(&self, key: &[Cell]) -> impl Iterator<Item = u32> + use<'_> {
        let present = |position: u32| (position != NO_ROW).then_some(position);
        let latest = self.index.latest(&self.keys, key.iter().copied());
        std::iter::successors(present(latest), move |&position| {
            present(self.index.earlier(position))
        })
    }

    /// As `positions`, for keys that are given column by column. It pairs the number of each key
    /// that has no null with its positions, and gives up if there are more than `most` pairs.
    pub fn positions_of_each(&self, keys: &[Vec<Cell>], most: usize) -> Option<Vec<(u32, u32)>> {
        let count = keys.first().map_or(0, Vec::len);
        let latest = self.index.latest_of_each(&self.keys, keys, count);
        let mut round = Vec::from_iter((0..).zip(latest));
        round.retain(|&(key, _)| keys.iter().all(|cells| !cells[key as usize].is_null()));
        let mut pairs = Vec::new();
        // Each round follows one link of every key, so that those reads overlap.
        while !round.is_empty() {
            round.retain(|&(_, position)| position != NO_ROW);
            pairs.extend_from_slice(&round);
            if pairs.len() > most {
                return None;
            }
            for (_, position) in &mut round {
                *position = self.index.earlier(*position);
            }
        }
        Some(pairs)
    }

    /// Whether no two rows have one key.
    pub fn is_unique(&self) -> bool {
        self.index.is_unique()
    }

    fn key_numbers(&self) -> (Vec<u32>, usize) {
        let mut numbers = Vec::with_capacity(self.keys.len() as usize);
        let mut count = 0;
        for position in 0..self.keys.len() {
            numbers.push(match self.index.earlier(position) {
                NO_ROW => {
                    count += 1;
                    count - 1
                }
                earlier => numbers[earlier as usize],
            });
        }
        (numbers, count as usize)
    }
}

/// For each of the rows the number of its key, and how many keys there are. They count in the order in which they first come.
pub(crate) fn key_numbers(
    table: &IndexedTable,
    columns: &[usize],
    rows: &[u32],
) -> (Vec<u32>, usize) {
    let spans = columns.iter().map(|&column| table.span(column)).collect();
    let slots = KeySlots::within(spans, MAX_SLOTS_PER_ROW * rows.len() as u64);
    let Some(slots) = slots.filter(|_| table.may_index_densely) else {
        return KeyIndex::new(table, columns, rows).key_numbers();
    };
    // Each number is held plus one, so that zeroed memory is empty.
    let mut number_in_slot = vec![0_u32; slots.count as usize];
    let mut numbers = Vec::with_capacity(rows.len());
    let mut count = 0;
    for rows in rows.chunks(threshold(BATCH)) {
        let keys = Vec::from_iter(columns.iter().map(|&column| table.gather(column, rows)));
        numbers.extend(slots.of_each(&keys, rows.len()).into_iter().map(|slot| {
            let number = &mut number_in_slot[slot as usize];
            if *number == 0 {
                count += 1;
                *number = count;
            }
            *number - 1
        }));
    }
    (numbers, count as usize)
}

/// For each key that several given rows share, those rows in their order. The keys come in the order of their second rows.
pub(super) fn rows_by_shared_key(table: &IndexedTable, columns: &[usize]) -> Lists<u32> {
    let rows = rows_that_share_an_id(table, columns)
        .unwrap_or_else(|| KeyMarks::new(table, columns).sharing_rows());
    let KeyIndex { index, .. } = KeyIndex::new(table, columns, &rows);
    let mut group_of = vec![NO_ROW; rows.len()];
    let mut count = 0;
    for position in 0..rows.len() {
        let earlier = index.earlier(position as u32);
        if earlier != NO_ROW {
            if group_of[earlier as usize] == NO_ROW {
                group_of[earlier as usize] = count;
                count += 1;
            }
            group_of[position] = group_of[earlier as usize];
        }
    }
    let members = group_of
        .iter()
        .copied()
        .zip(rows.iter().copied())
        .filter(|&(group, _)| group != NO_ROW);
    Lists::grouped(count as usize, members)
}

/// Among several columns, one of ids rules out most rows with no hashing. None if there is no such column,
/// or if the whole key needs no hashing either.
fn rows_that_share_an_id(table: &IndexedTable, columns: &[usize]) -> Option<Vec<u32>> {
    let (given, count) = (table.given(), u64::from(table.given().len()));
    let may_hold_ids = |&&column: &&usize| {
        KeySlots::within(vec![given.span(column)], 8 * count)
            .is_some_and(|slots| slots.count >= count / 2)
    };
    let column = columns.iter().find(may_hold_ids).filter(|_| {
        columns.len() > 1 && table.may_index_densely && bit_slots(table, columns).is_none()
    })?;
    let marks = KeyMarks::new(table, std::slice::from_ref(column));
    (marks.sharing_count() <= given.len() / 4).then(|| marks.sharing_rows())
}

/// A bit of its own for each key of the given rows, unless that would take too many.
fn bit_slots(table: &IndexedTable, columns: &[usize]) -> Option<KeySlots> {
    const MAX_BITS_PER_ROW: u64 = 64;
    let given = table.given();
    let spans = columns.iter().map(|&column| given.span(column)).collect();
    KeySlots::within(spans, MAX_BITS_PER_ROW * u64::from(given.len()))
        .filter(|_| table.may_index_densely)
}

/// The keys of the given rows in a bitmap, which fits the cache where an index of all rows would not.
struct KeyMarks<'a> {
    given: &'a Table,
    columns: &'a [usize],
    /// Without slots the keys are hashed, and different ones can share a bit.
    slots: Option<KeySlots>,
    bits: u64,
    /// For each 64 bits, those that some row has and those that several have.
    words: Vec<[u64; 2]>,
}

impl<'a> KeyMarks<'a> {
    fn new(table: &'a IndexedTable, columns: &'a [usize]) -> Self {
        const HASHED_BITS_PER_ROW: u64 = 8;
        let given = table.given();
        let slots = bit_slots(table, columns);
        let hashed_bits = (HASHED_BITS_PER_ROW * u64::from(given.len())).next_power_of_two();
        let bits = slots.as_ref().map_or(hashed_bits, |slots| slots.count);
        let mut marks = Self {
            given,
            columns,
            slots,
            bits,
            words: Vec::new(),
        };
        let middle = given.len() / 2;
        let (mut words, later) = rayon::join(
            || marks.words_of(0..middle),
            || marks.words_of(middle..given.len()),
        );
        for ([seen, repeated], [seen_later, repeated_later]) in words.iter_mut().zip(later) {
            *repeated |= *seen & seen_later | repeated_later;
            *seen |= seen_later;
        }
        marks.words = words;
        marks
    }

    fn bits_of(&self, rows: &[u32]) -> Vec<u64> {
        let keys = self.given.keys(self.columns, rows);
        let mask = self.bits - 1;
        match &self.slots {
            Some(slots) => slots.of_each(&keys, rows.len()),
            None => hash_of_each(&keys, rows.len())
                .into_iter()
                .map(|hash| hash & mask)
                .collect(),
        }
    }

    fn words_of(&self, rows: Range<u32>) -> Vec<[u64; 2]> {
        let mut words = vec![[0_u64; 2]; self.bits.div_ceil(64) as usize];
        for rows in batches(rows) {
            for bit in self.bits_of(&rows) {
                let [seen, repeated] = &mut words[(bit / 64) as usize];
                *repeated |= *seen & 1 << (bit % 64);
                *seen |= 1 << (bit % 64);
            }
        }
        words
    }

    /// How many rows share their bit with another.
    fn sharing_count(&self) -> u32 {
        let alone = self
            .words
            .iter()
            .map(|[seen, repeated]| (seen & !repeated).count_ones());
        self.given.len() - alone.sum::<u32>()
    }

    /// The rows that share their bit with another, in their order.
    fn sharing_rows(self) -> Vec<u32> {
        const STRETCH: u32 = 1 << 16;
        let (words, count) = (&self.words[..], self.given.len());
        if words.iter().all(|&[_, repeated]| repeated == 0) {
            return Vec::new();
        }
        let marked = |mut rows: Vec<u32>| {
            let is_repeated = |bit: u64| words[(bit / 64) as usize][1] >> (bit % 64) & 1 == 1;
            let bits = self.bits_of(&rows);
            keep_where(&mut rows, bits.into_iter().map(is_repeated));
            rows
        };
        let starts: Vec<u32> = (0..count).step_by(threshold(STRETCH) as usize).collect();
        let stretch = |start: u32| {
            Vec::from_iter(batches(start..count.min(start + threshold(STRETCH))).map(marked))
                .concat()
        };
        starts
            .into_par_iter()
            .map(stretch)
            .collect::<Vec<_>>()
            .concat()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_groups_are_those_that_a_scan_finds() {
        for seed in 0..300 {
            let mut random = fastrand::Rng::with_seed(seed);
            let stride = random.choice([1, 1 << 30]).unwrap();
            let mut given = Table::new(2);
            for _ in 0..random.usize(..200) {
                given.push(
                    &[stride * random.i64(0..150), random.i64(0..2)]
                        .map(|integer| Cell::small(integer, 0).unwrap()),
                );
            }
            let mut expected: Vec<Vec<u32>> = given
                .rows()
                .map(|key| {
                    (0..given.len())
                        .filter(|&row| given.row(row) == key)
                        .collect()
                })
                .collect();
            expected.retain(|group| group.len() > 1);
            expected.sort_by_key(|group| group[1]);
            expected.dedup();
            let groups = rows_by_shared_key(&IndexedTable::new(given, true), &[0, 1]);
            assert_eq!(Vec::from_iter(groups.iter()), expected, "seed {seed}");
        }
    }
}
