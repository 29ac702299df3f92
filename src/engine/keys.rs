//! Turns the keys of many rows at a time into numbers: slots of an array if they lie close, or else hashes.

use std::hash::BuildHasher;

use crate::base::{append_mapped, with_wide_instructions};
use crate::table::{Cell, Span};

/// Gives each key within the spans of its columns a slot of its own.
pub(super) struct KeySlots {
    spans: Vec<Span>,
    /// The number of slots. It is also the slot of every key outside the spans.
    pub count: u64,
}

impl KeySlots {
    /// None if there would be more slots than this.
    pub fn within(spans: Vec<Span>, most: u64) -> Option<Self> {
        let count = spans
            .iter()
            .fold(1, |count: u64, span| count.saturating_mul(span.slots()));
        (1..=most.min(u32::MAX.into()))
            .contains(&count)
            .then_some(Self { spans, count })
    }

    #[inline]
    pub fn of(&self, key: impl Iterator<Item = Cell>) -> u64 {
        self.spans.iter().zip(key).fold(0, |slot, (&span, cell)| {
            refine(slot, span, cell, self.count)
        })
    }

    /// `keys` has the cells of `count` keys, column by column.
    pub fn of_each(&self, keys: &[Vec<Cell>], count: usize) -> Vec<u64> {
        let mut parts = self.spans.iter().zip(keys);
        let Some((&span, cells)) = parts.next() else {
            return vec![0; count];
        };
        let outside = self.count;
        let mut slots = Vec::new();
        append_mapped(&mut slots, cells, move |cell| span.slot_or(cell, outside));
        for (&span, cells) in parts {
            let pairs = slots.iter_mut().zip(cells);
            with_wide_instructions(
                #[inline(always)]
                move || {
                    for (slot, &cell) in pairs {
                        *slot = refine(*slot, span, cell, outside);
                    }
                },
            );
        }
        slots
    }
}

/// The slot of a key with one more cell. Slots have 32 bits, so nothing overflows.
#[inline(always)]
fn refine(slot: u64, span: Span, cell: Cell, outside: u64) -> u64 {
    let start = u64::from(slot as u32) * u64::from(span.slots() as u32);
    (start + span.slot_or(cell, outside)).min(outside)
}

#[inline]
fn mix(hash: u64, cell: Cell) -> u64 {
    foldhash::quality::FixedState::default().hash_one((hash, cell))
}

#[inline]
pub(super) fn hash_of(key: impl Iterator<Item = Cell>) -> u64 {
    key.fold(0, mix)
}

#[inline]
pub(super) fn hash_of_slot(slot: u64) -> u64 {
    foldhash::quality::FixedState::default().hash_one(slot)
}

pub(super) fn hash_of_each(keys: &[Vec<Cell>], count: usize) -> Vec<u64> {
    let mut hashes = vec![0; count];
    for cells in keys {
        for (hash, &cell) in hashes.iter_mut().zip(cells) {
            *hash = mix(*hash, cell);
        }
    }
    hashes
}

/// Keeps the items whose verdict is true. It does not branch on the verdicts, which are hard to predict.
#[inline]
pub(crate) fn keep_where<T: Copy>(items: &mut Vec<T>, verdicts: impl IntoIterator<Item = bool>) {
    let mut kept = 0;
    for (position, is_kept) in (0..items.len()).zip(verdicts) {
        items[kept] = items[position];
        kept += usize::from(is_kept);
    }
    items.truncate(kept);
}

/// A set of cells that may take others for members too. It is exact where the cells that are asked about lie close.
pub(crate) struct CellFilter {
    slots: Option<KeySlots>,
    words: Vec<u64>,
}

impl CellFilter {
    /// For about so many members, and questions about cells in this span.
    pub fn new(span: Span, members: usize) -> Self {
        let hashed_bits = (16 * members as u64).next_power_of_two().max(64);
        let slots = KeySlots::within(vec![span], hashed_bits.max(1 << 25));
        let bits = slots.as_ref().map_or(hashed_bits, |slots| slots.count + 1);
        Self {
            slots,
            words: vec![0; bits.div_ceil(64) as usize],
        }
    }

    fn bits(&self, cells: Vec<Cell>) -> Vec<u64> {
        let count = cells.len();
        let mask = 64 * self.words.len() as u64 - 1;
        match &self.slots {
            Some(slots) => slots.of_each(&[cells], count),
            None => cells.into_iter().map(|cell| mix(0, cell) & mask).collect(),
        }
    }

    pub fn extend(&mut self, cells: Vec<Cell>) {
        for bit in self.bits(cells) {
            self.words[(bit / 64) as usize] |= 1 << (bit % 64);
        }
    }

    pub fn may_contain(&self, cells: Vec<Cell>) -> impl Iterator<Item = bool> {
        self.bits(cells)
            .into_iter()
            .map(|bit| self.words[(bit / 64) as usize] >> (bit % 64) & 1 == 1)
    }
}
