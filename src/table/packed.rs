//! Cells in as few bits as their span allows. They are slower to scan than whole bytes.

use super::{Cell, Span};

/// A code is read as part of one word, which may start 7 bits before it.
const MAX_WIDTH: u32 = u64::BITS - 8;
const WORD_BYTES: usize = size_of::<u64>();

/// Codes of one width, end to end. Code 0 stands for null, and any other for the word `base + (code << shift)`.
#[derive(Clone)]
pub(super) struct PackedCells {
    base: i64,
    shift: u32,
    width: u32,
    len: usize,
    /// A whole word can be read at each code, so there are zeros after the last.
    bytes: Vec<u8>,
}

impl PackedCells {
    /// Leaves room for the span to grow by an eighth at either end. None if the codes would be too wide.
    pub fn with_room_for(span: Span) -> Option<Self> {
        let values = span.value_slots();
        let width = u64::BITS - values.saturating_add(values / 4).leading_zeros();
        (width <= MAX_WIDTH).then(|| {
            let code_of_least = 1 + ((1 << width) - 1 - values) / 2;
            Self {
                base: span
                    .least
                    .wrapping_sub_unsigned(code_of_least << span.shift()),
                shift: span.shift(),
                width,
                len: 0,
                bytes: Vec::new(),
            }
        })
    }

    #[inline(always)]
    fn greatest_code(&self) -> u64 {
        (1 << self.width) - 1
    }

    #[inline(always)]
    fn code(&self, word: i64) -> u64 {
        word.wrapping_sub(self.base).cast_unsigned() >> self.shift
    }

    /// The span must include that of the cells so far.
    pub fn can_hold(&self, span: Span) -> bool {
        let codes = [
            1,
            self.code(span.least),
            self.code(span.greatest),
            self.greatest_code(),
        ];
        span.shift() == self.shift && codes.is_sorted()
    }

    pub fn extend(&mut self, cells: &[Cell]) {
        let first_bit = self.len * self.width as usize;
        self.len += cells.len();
        let mut bytes = std::mem::take(&mut self.bytes);
        bytes.resize(self.len * self.width as usize / 8 + WORD_BYTES, 0);
        // The bits of the byte that is not yet full stay in `pending`, since reading back a fresh write is slow.
        let (mut at, mut filled) = (first_bit / 8, first_bit as u32 % 8);
        let mut pending = u64::from(bytes[at]);
        for &cell in cells {
            let code = if cell.is_null() { 0 } else { self.code(cell.0) };
            pending |= code << filled;
            bytes[at..at + WORD_BYTES].copy_from_slice(&pending.to_le_bytes());
            filled += self.width;
            at += filled as usize / 8;
            pending >>= filled / 8 * 8;
            filled %= 8;
        }
        self.bytes = bytes;
    }

    pub fn shrink_to_fit(&mut self) {
        self.bytes.shrink_to_fit();
    }

    #[inline]
    pub fn get(&self, row: u32) -> Cell {
        let bit = row as usize * self.width as usize;
        let word = self.bytes[bit / 8..]
            .first_chunk()
            .expect("a row of the column has a code");
        match u64::from_le_bytes(*word) >> (bit % 8) & self.greatest_code() {
            0 => Cell::NULL,
            code => Cell(self.base.wrapping_add_unsigned(code << self.shift)),
        }
    }
}
