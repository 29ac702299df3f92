//! Interned texts: each different text is stored once, and a cell holds its number.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::FixedState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::Cell;
use super::cell::Unpacked;

/// Texts end to end in one buffer, numbered from 0.
#[derive(Clone, Default)]
struct TextPool {
    buffer: String,
    ends: Vec<usize>,
    /// The hash and the number of each text. With the hash at hand, growing the table reads no text.
    ids: HashTable<(u32, u32)>,
}

fn short_hash(text: &str) -> u32 {
    FixedState::default().hash_one(text) as u32
}

fn widen(hash: u32) -> u64 {
    u64::from(hash) * 0x1_0000_0001
}

fn slice<'a>(buffer: &'a str, ends: &[usize], id: usize) -> &'a str {
    &buffer[id.checked_sub(1).map_or(0, |before| ends[before])..ends[id]]
}

impl TextPool {
    fn len(&self) -> usize {
        self.ends.len()
    }

    fn get(&self, id: usize) -> &str {
        slice(&self.buffer, &self.ends, id)
    }

    fn find(&self, text: &str) -> Option<usize> {
        let hash = short_hash(text);
        let is_same = |&(other, id): &(u32, u32)| other == hash && self.get(id as usize) == text;
        self.ids
            .find(widen(hash), is_same)
            .map(|&(_, id)| id as usize)
    }

    fn intern(&mut self, text: &str) -> usize {
        let hash = short_hash(text);
        let Self { buffer, ends, ids } = self;
        let is_same =
            |&(other, id): &(u32, u32)| other == hash && slice(buffer, ends, id as usize) == text;
        match ids.entry(widen(hash), is_same, |&(other, _)| widen(other)) {
            Entry::Occupied(known) => known.get().1 as usize,
            Entry::Vacant(slot) => {
                slot.insert((hash, ends.len() as u32));
                buffer.push_str(text);
                ends.push(buffer.len());
                ends.len() - 1
            }
        }
    }
}

/// The texts of the data, which all questions share, and after them those that one question adds.
#[derive(Clone, Default)]
pub(crate) struct Texts {
    shared: Arc<TextPool>,
    own: TextPool,
}

impl Texts {
    pub fn intern(&mut self, text: &str) -> Cell {
        let shared = if self.shared.len() == 0 {
            None
        } else {
            self.shared.find(text)
        };
        Cell::text(shared.unwrap_or_else(|| self.shared.len() + self.own.intern(text)))
    }

    /// Takes over the texts of a batch that was read on another core, and renumbers its cells.
    pub fn absorb(&mut self, batch: &Self, cells: &mut [Cell]) {
        let count = batch.shared.len() + batch.own.len();
        if count == 0 {
            return;
        }
        let renumbered: Vec<Cell> = (0..count).map(|id| self.intern(batch.get(id))).collect();
        for cell in cells {
            if let Unpacked::Text(id) = cell.unpack() {
                *cell = renumbered[id];
            }
        }
    }

    #[inline]
    pub(super) fn get(&self, id: usize) -> &str {
        match id.checked_sub(self.shared.len()) {
            None => self.shared.get(id),
            Some(own) => self.own.get(own),
        }
    }

    pub(super) fn share(&mut self) {
        assert_eq!(
            self.shared.len(),
            0,
            "texts are shared once, when the data is loaded"
        );
        self.shared = Arc::new(std::mem::take(&mut self.own));
    }
}
