//! Finds where all cells of some whole lines start, 64 bytes at a time.
//!
//! Each kind of byte gives a mask with a bit for each position, after the method of Langdale and
//! Lemire for JSON. Only regular text is taken: anything else is left to `Records`.

use wide::u8x16;

use super::CsvDialect;
use crate::base::with_wide_instructions;

const CHUNK: usize = 64;

/// The most bytes that are searched at a time.
pub const MAX_STRIP: usize = 1 << 15;

#[inline(always)]
fn positions(chunk: &[u8; CHUNK], byte: u8) -> u64 {
    let (parts, _) = chunk.as_chunks::<16>();
    let mut mask = 0;
    for (number, &part) in parts.iter().enumerate() {
        mask |= u64::from(
            u8x16::from_array(part)
                .simd_eq(u8x16::splat(byte))
                .to_bitmask(),
        ) << (16 * number);
    }
    mask
}

/// The bits from each odd set bit up to the next one.
#[inline(always)]
fn between_pairs(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32]
        .into_iter()
        .fold(bits, |bits, shift| bits ^ bits << shift)
}

pub struct CellBounds {
    /// The start of each cell, and then one more. A cell ends one byte before the next starts.
    starts: Vec<u32>,
    pub cells: usize,
    pub lines: usize,
}

impl CellBounds {
    pub fn new() -> Self {
        Self {
            starts: vec![0; MAX_STRIP + CHUNK + 2],
            cells: 0,
            lines: 0,
        }
    }

    pub fn starts(&self) -> &[u32] {
        &self.starts[..=self.cells]
    }

    /// False if a line break is within quotes or is a lone CR, or a quote is within a cell that has none around it.
    pub fn find(&mut self, strip: &[u8], dialect: CsvDialect) -> bool {
        with_wide_instructions(
            #[inline(always)]
            || self.find_inline(strip, dialect),
        )
    }

    #[inline(always)]
    fn find_inline(&mut self, strip: &[u8], dialect: CsvDialect) -> bool {
        (self.cells, self.lines) = (0, 0);
        let (chunks, rest) = strip.as_chunks::<CHUNK>();
        let mut last = [0; CHUNK];
        last[..rest.len()].copy_from_slice(rest);
        // What each chunk hands on to the next.
        let (mut is_in_quotes, mut may_open, mut follows_return) = (0_u64, 1, 0);
        let mut faults = 0;
        for (number, chunk) in chunks.iter().chain([&last]).enumerate() {
            let line_feeds = positions(chunk, b'\n');
            let returns = positions(chunk, b'\r');
            let quotes = dialect.quote.map_or(0, |quote| positions(chunk, quote));
            let mut ends = positions(chunk, dialect.delimiter) | line_feeds;
            faults |= (returns << 1 | follows_return) & !line_feeds;
            follows_return = returns >> 63;
            if quotes | is_in_quotes != 0 {
                let quoted = between_pairs(quotes) ^ is_in_quotes.wrapping_neg();
                ends &= !quoted;
                faults |= quoted & (line_feeds | quotes & !((ends | quotes) << 1 | may_open));
                is_in_quotes = quoted >> 63;
            }
            may_open = (ends | quotes) >> 63;
            self.lines += line_feeds.count_ones() as usize;
            self.add_ends(ends, (number * CHUNK) as u32);
        }
        if !strip.ends_with(b"\n") {
            self.lines += 1;
            self.add_ends(1, strip.len() as u32);
        }
        faults | is_in_quotes == 0
    }

    /// It writes eight at a time, also past the last, since a loop of varying length is mispredicted.
    #[inline(always)]
    fn add_ends(&mut self, mut ends: u64, offset: u32) {
        let count = ends.count_ones() as usize;
        let (groups, _) = self.starts[self.cells + 1..][..CHUNK].as_chunks_mut::<8>();
        for group in &mut groups[..count.div_ceil(8)] {
            for start in group {
                *start = offset + ends.trailing_zeros() + 1;
                ends &= ends.wrapping_sub(1);
            }
        }
        self.cells += count;
    }
}
