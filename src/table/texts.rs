//! Interned texts: each different text is stored once, and a cell holds its number.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::Cell;
use super::cell::Unpacked;
use crate::base::{LOOKAHEAD, prefetch, threshold};
use crate::value::dates;

/// A hash table of the numbers of texts. It is our own so that its places can be fetched ahead.
///
/// An entry has a number plus one in its low bits, and bits of the text's hash in those that are left.
#[derive(Clone)]
struct TextIds {
    entries: Vec<u32>,
    id_mask: u32,
}

impl TextIds {
    fn with_room_for(texts: usize) -> Self {
        let size = 2 * texts + 64;
        Self {
            entries: vec![0; size],
            id_mask: (size.next_power_of_two() - 1).min(u32::MAX as usize) as u32,
        }
    }

    fn is_full_with(&self, texts: usize) -> bool {
        5 * texts >= 4 * self.entries.len()
    }

    #[inline]
    fn home(&self, hashed: u64) -> usize {
        ((u128::from(hashed) * self.entries.len() as u128) >> 64) as usize
    }

    #[inline]
    fn prefetch(&self, hashed: Option<&u64>) {
        prefetch(hashed.map(|&hashed| &self.entries[self.home(hashed)]));
    }

    /// The number that passes the test or, as the error, the empty place where it belongs.
    #[inline]
    fn search(&self, hashed: u64, is_wanted: impl Fn(usize) -> bool) -> Result<usize, usize> {
        let mut at = self.home(hashed);
        loop {
            let entry = self.entries[at];
            let Some(id) = (entry & self.id_mask).checked_sub(1) else {
                return Err(at);
            };
            if (entry ^ hashed as u32) & !self.id_mask == 0 && is_wanted(id as usize) {
                return Ok(id as usize);
            }
            at = if at + 1 == self.entries.len() {
                0
            } else {
                at + 1
            };
        }
    }

    #[inline]
    fn insert(&mut self, hashed: u64, id: usize) {
        if let Err(at) = self.search(hashed, |_| false) {
            self.entries[at] = hashed as u32 & !self.id_mask | (id as u32 + 1);
        }
    }
}

/// So many texts in a row make a *page*. Their ends are held as short distances from its start.
const PAGE: usize = 32;
const FAR: u16 = u16::MAX;

/// Texts end to end in one buffer, numbered from 0.
#[derive(Clone, Default)]
struct TextPool {
    buffer: String,
    /// The offset of the first text of each page.
    page_starts: Vec<usize>,
    /// How far each text ends from the start of its page, or `FAR`.
    ends: Vec<u16>,
    /// The offsets at which the texts with `FAR` end.
    far_ends: HashMap<usize, usize>,
    /// The numbers by the hashes of their texts. It is built when it is needed.
    ids: OnceLock<TextIds>,
}

#[inline]
fn hash(text: &str) -> u64 {
    FixedState::default().hash_one(text)
}

impl TextPool {
    fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline(always)]
    fn end(&self, id: usize) -> usize {
        match self.ends[id] {
            FAR => self.far_end(id),
            end => self.page_starts[id / PAGE] + usize::from(end),
        }
    }

    #[inline(never)]
    fn far_end(&self, id: usize) -> usize {
        self.far_ends[&id]
    }

    #[inline(always)]
    fn get(&self, id: usize) -> &str {
        &self.buffer[id.checked_sub(1).map_or(0, |before| self.end(before))..self.end(id)]
    }

    fn hashes(&self, ids: Range<usize>) -> Vec<u64> {
        ids.map(|id| hash(self.get(id))).collect()
    }

    fn indexed(&self) -> TextIds {
        const PIECE: usize = 1 << 12;
        let mut ids = TextIds::with_room_for(self.len());
        for start in (0..self.len()).step_by(threshold(PIECE)) {
            let hashes = self.hashes(start..self.len().min(start + threshold(PIECE)));
            for (position, &hashed) in hashes.iter().enumerate() {
                ids.prefetch(hashes.get(position + LOOKAHEAD));
                ids.insert(hashed, start + position);
            }
        }
        ids
    }

    #[inline]
    fn find(&self, text: &str, hashed: u64) -> Option<usize> {
        self.ids
            .get_or_init(|| self.indexed())
            .search(hashed, |id| self.get(id) == text)
            .ok()
    }

    #[inline]
    fn intern(&mut self, text: &str, hashed: u64) -> usize {
        self.find(text, hashed)
            .unwrap_or_else(|| self.add(text, hashed))
    }

    /// The hash table does not learn of it.
    #[inline]
    fn append(&mut self, text: &str) -> usize {
        let id = self.len();
        if id.is_multiple_of(PAGE) {
            self.page_starts.push(self.buffer.len());
        }
        self.buffer.push_str(text);
        let end = u16::try_from(self.buffer.len() - self.page_starts[id / PAGE]).unwrap_or(FAR);
        if end == FAR {
            self.far_ends.insert(id, self.buffer.len());
        }
        self.ends.push(end);
        id
    }

    fn add(&mut self, text: &str, hashed: u64) -> usize {
        let id = self.append(text);
        // A full table is built anew from the texts in their order. Growing it would read them at random, and hold two tables.
        match self.ids.get_mut().filter(|ids| !ids.is_full_with(id)) {
            Some(ids) => ids.insert(hashed, id),
            None => self.ids = OnceLock::new(),
        }
        id
    }
}

/// The texts of the data, which all questions share, and after them those that one question adds.
#[derive(Clone, Default)]
pub(crate) struct Texts {
    shared: Arc<TextPool>,
    own: TextPool,
}

impl Texts {
    #[inline]
    pub fn intern(&mut self, text: &str) -> Cell {
        Cell::of_date_text(text.as_bytes()).unwrap_or_else(|| self.intern_hashed(text, hash(text)))
    }

    /// As `intern`, for a batch whose texts seldom repeat. Equal texts get one cell only when it is absorbed.
    #[inline]
    pub fn append(&mut self, text: &str) -> Cell {
        Cell::of_date_text(text.as_bytes())
            .unwrap_or_else(|| Cell::text(dates::COUNT + self.own.append(text)))
    }

    #[inline]
    fn intern_hashed(&mut self, text: &str, hashed: u64) -> Cell {
        let shared = (self.shared.len() > 0)
            .then(|| self.shared.find(text, hashed))
            .flatten();
        Cell::text(
            dates::COUNT
                + shared.unwrap_or_else(|| self.shared.len() + self.own.intern(text, hashed)),
        )
    }

    /// Takes over the texts of a batch that was read on another core, and renumbers its cells.
    pub fn absorb(&mut self, batch: &Self, columns: &mut [Vec<Cell>]) {
        assert_eq!(batch.shared.len(), 0, "a batch has only texts of its own");
        let hashes = batch.own.hashes(0..batch.own.len());
        if hashes.is_empty() {
            return;
        }
        let mut renumbered = Vec::with_capacity(hashes.len());
        for (id, &hashed) in hashes.iter().enumerate() {
            if let Some(ids) = self.own.ids.get() {
                ids.prefetch(hashes.get(id + LOOKAHEAD));
            }
            renumbered.push(self.intern_hashed(batch.own.get(id), hashed));
        }
        for cell in columns.iter_mut().flatten() {
            if let Unpacked::Text(id) = cell.unpack()
                && let Some(id) = id.checked_sub(dates::COUNT)
            {
                *cell = renumbered[id];
            }
        }
    }

    #[inline]
    pub(super) fn get(&self, id: usize) -> &str {
        let Some(id) = id.checked_sub(dates::COUNT) else {
            return dates::text_of(id);
        };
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
        // Few texts are looked up from now on, and most questions look up none.
        if self.own.len() > threshold(1 << 21) {
            self.own.ids.take();
        }
        self.shared = Arc::new(std::mem::take(&mut self.own));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_of_any_length_come_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let far = usize::from(FAR);
        let mut pool = TextPool::default();
        let mut texts = Vec::new();
        for _ in 0..50 * PAGE {
            let length = match random.u8(..30) {
                0 => random.usize(far - 3..far + 3),
                1 => random.usize(..far),
                _ => random.usize(..2),
            };
            texts.push(random.lowercase().to_string().repeat(length));
            pool.append(&texts[texts.len() - 1]);
        }
        assert!(
            texts
                .iter()
                .enumerate()
                .all(|(id, text)| pool.get(id) == text)
        );
    }

    #[test]
    fn equal_texts_have_one_cell_across_batches_and_growth() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut texts = Texts::default();
        let mut known = std::collections::HashMap::new();
        for _ in 0..20 {
            let words: Vec<String> = (0..1000)
                .map(|_| "x".repeat(random.usize(..3)) + &random.u32(..5000).to_string())
                .collect();
            let mut batch = Texts::default();
            let mut columns = [words.iter().map(|word| batch.intern(word)).collect()];
            texts.absorb(&batch, &mut columns);
            for (word, &cell) in words.into_iter().zip(&columns[0]) {
                assert!(matches!(cell.unpack(), Unpacked::Text(id) if texts.get(id) == word));
                assert_eq!(*known.entry(word).or_insert(cell), cell);
            }
        }
    }
}
