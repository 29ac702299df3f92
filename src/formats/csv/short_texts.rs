//! Remembers the cells of short texts by their bytes. A column of flags or codes has few, and repeats them in each row.

use std::ops::Range;

use crate::table::Cell;

const PLACES: usize = 64;

/// Each place has the latest text that fell on it, as its bytes and its length.
pub struct ShortTexts([(u128, Cell); PLACES]);

impl ShortTexts {
    pub fn new() -> Self {
        Self([(0, Cell::NULL); PLACES])
    }

    /// What `read` gives for a cell that is not empty, or has given for the same bytes.
    #[inline(always)]
    pub fn get_or_read(
        &mut self,
        text: &[u8],
        cell: Range<usize>,
        read: impl FnOnce() -> Option<Cell>,
    ) -> Option<Cell> {
        let length = cell.len();
        let Some(&bytes) = text[cell.start..]
            .first_chunk()
            .filter(|_| length < size_of::<u128>())
        else {
            return read();
        };
        // The shift drops the bytes after the cell, and leaves at least one free for the length.
        let key = u128::from_le_bytes(bytes) << (128 - 8 * length) | length as u128;
        let folded = (key >> 64) as u64 ^ key as u64;
        let hash = (folded ^ folded >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let place = &mut self.0[(hash >> (64 - PLACES.ilog2())) as usize];
        if place.0 != key {
            *place = (key, read()?);
        }
        Some(place.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::Texts;

    #[test]
    fn a_text_gets_the_cell_that_reading_it_gives() {
        let mut random = fastrand::Rng::with_seed(1);
        let letter = |_| random.choice(['\0', 'a', 'a', 'a', 'a']).unwrap();
        let text: String = (0..200).map(letter).collect();
        let (mut known, mut texts) = (ShortTexts::new(), Texts::default());
        for _ in 0..20_000 {
            let start = random.usize(..text.len());
            let cell = start..text.len().min(start + random.usize(1..20));
            let read = Some(texts.intern(&text[cell.clone()]));
            assert_eq!(known.get_or_read(text.as_bytes(), cell, || read), read);
        }
    }
}
