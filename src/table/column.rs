//! The cells of one column, each in as few bytes as their span allows.

use std::ops::Range;

use super::packed::PackedCells;
use super::{Cell, Span};
use crate::base::{BATCH, append_mapped, batches, threshold};

/// A cell as its distance from a base. The least code stands for null.
trait Code: Copy + PartialEq + Into<i64> {
    const NULL: Self;
    fn of(distance: i64) -> Self;
}

macro_rules! impl_code {
    ($($code:ty),*) => {$(
        impl Code for $code {
            const NULL: Self = Self::MIN;

            #[inline]
            fn of(distance: i64) -> Self {
                distance as Self
            }
        }
    )*};
}
impl_code!(i8, i16, i32);

/// A word is `base + (code << shift)`.
#[derive(Clone)]
struct Coded<C> {
    base: i64,
    shift: u32,
    codes: Vec<C>,
}

impl<C: Code> Coded<C> {
    /// None unless the span can grow by half at either end, so that a column is seldom coded anew.
    fn with_room_for(span: Span) -> Option<Self> {
        let shift = span.shift();
        let slots = span.slots();
        (slots <= C::NULL.into().unsigned_abs()).then(|| Self {
            base: span
                .least
                .wrapping_add(((slots / 2) << shift).cast_signed()),
            shift,
            codes: Vec::new(),
        })
    }

    /// The span must include that of the cells so far.
    fn can_hold(&self, span: Span) -> bool {
        let is_near =
            |word: i64| word.abs_diff(self.base) >> self.shift < C::NULL.into().unsigned_abs();
        span.shift() == self.shift && is_near(span.least) && is_near(span.greatest)
    }

    fn extend(&mut self, cells: &[Cell]) {
        let (base, shift) = (self.base, self.shift);
        // Only the low bits are kept, so the shift need not extend the sign.
        let code = move |cell: Cell| {
            C::of((cell.0.wrapping_sub(base).cast_unsigned() >> shift).cast_signed())
        };
        append_mapped(&mut self.codes, cells, move |cell| {
            if cell.is_null() { C::NULL } else { code(cell) }
        });
    }

    fn gather(&self, rows: &[u32]) -> Vec<Cell> {
        let (base, shift, codes) = (self.base, self.shift, &self.codes[..]);
        let cell = move |code: C| Self::cell(base, shift, code);
        let mut cells = Vec::new();
        match run_of(rows) {
            Some(run) => append_mapped(&mut cells, &codes[run], cell),
            None => append_mapped(&mut cells, rows, move |row| cell(codes[row as usize])),
        }
        cells
    }

    #[inline(always)]
    fn cell(base: i64, shift: u32, code: C) -> Cell {
        if code == C::NULL {
            Cell::NULL
        } else {
            Cell(base.wrapping_add(code.into() << shift))
        }
    }

    #[inline]
    fn get(&self, row: u32) -> Cell {
        Self::cell(self.base, self.shift, self.codes[row as usize])
    }
}

/// The rows as a range, if each follows the one before it.
fn run_of(rows: &[u32]) -> Option<Range<usize>> {
    let (&first, &last) = rows.first().zip(rows.last())?;
    let is_run = last.wrapping_sub(first) as usize == rows.len() - 1
        && rows
            .iter()
            .zip(first..)
            .fold(0, |differing, (row, expected)| differing | (row ^ expected))
            == 0;
    is_run.then_some(first as usize..last as usize + 1)
}

#[derive(Clone)]
enum ColumnCells {
    /// Every row has this cell. A column that was left unread thus takes no memory.
    Same(Cell),
    Packed(PackedCells),
    OneByte(Coded<i8>),
    TwoBytes(Coded<i16>),
    FourBytes(Coded<i32>),
    Words(Vec<Cell>),
}

#[derive(Clone)]
pub(crate) struct Column {
    len: u32,
    span: Span,
    /// Whether memory counts for more than the speed of scans.
    is_compact: bool,
    cells: ColumnCells,
}

impl Default for Column {
    fn default() -> Self {
        Self {
            len: 0,
            span: Span::EMPTY,
            is_compact: false,
            cells: ColumnCells::Same(Cell::NULL),
        }
    }
}

impl Column {
    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn span(&self) -> Span {
        self.span
    }

    #[inline(always)]
    pub fn get(&self, row: u32) -> Cell {
        match &self.cells {
            ColumnCells::Same(cell) => *cell,
            ColumnCells::Packed(packed) => packed.get(row),
            ColumnCells::OneByte(coded) => coded.get(row),
            ColumnCells::TwoBytes(coded) => coded.get(row),
            ColumnCells::FourBytes(coded) => coded.get(row),
            ColumnCells::Words(cells) => cells[row as usize],
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Cell> + Clone {
        (0..self.len).map(|row| self.get(row))
    }

    /// The cells of these rows. The processor overlaps their reads, which `get` in a longer loop prevents.
    pub fn gather(&self, rows: &[u32]) -> Vec<Cell> {
        match &self.cells {
            ColumnCells::Same(cell) => vec![*cell; rows.len()],
            ColumnCells::Packed(packed) => rows.iter().map(|&row| packed.get(row)).collect(),
            ColumnCells::OneByte(coded) => coded.gather(rows),
            ColumnCells::TwoBytes(coded) => coded.gather(rows),
            ColumnCells::FourBytes(coded) => coded.gather(rows),
            ColumnCells::Words(cells) => rows.iter().map(|&row| cells[row as usize]).collect(),
        }
    }

    pub fn extend(&mut self, cells: &[Cell]) {
        self.cover(self.span.with_all(cells));
        self.store(cells);
    }

    pub fn extend_with_nulls(&mut self, count: u32) {
        if count > 0 {
            self.cover(self.span.with(Cell::NULL));
            if let ColumnCells::Same(_) = self.cells {
                self.len += count;
            } else {
                for start in (0..count as usize).step_by(threshold(BATCH)) {
                    self.store(&vec![
                        Cell::NULL;
                        threshold(BATCH).min(count as usize - start)
                    ]);
                }
            }
        }
    }

    /// The cells of these rows, as a column of their own.
    pub fn select(&self, rows: &[u32]) -> Self {
        let mut selected = Self {
            is_compact: self.is_compact,
            ..Self::default()
        };
        for rows in rows.chunks(threshold(BATCH)) {
            selected.extend(&self.gather(rows));
        }
        selected
    }

    /// The memory that its cells take, unless they are packed.
    pub(super) fn unpacked_bytes(&self) -> usize {
        match &self.cells {
            ColumnCells::Same(_) | ColumnCells::Packed(_) => 0,
            ColumnCells::OneByte(coded) => size_of_val(&coded.codes[..]),
            ColumnCells::TwoBytes(coded) => size_of_val(&coded.codes[..]),
            ColumnCells::FourBytes(coded) => size_of_val(&coded.codes[..]),
            ColumnCells::Words(words) => size_of_val(&words[..]),
        }
    }

    /// Packs its cells into bits, and those that are still to come.
    pub(super) fn make_compact(&mut self) {
        if !std::mem::replace(&mut self.is_compact, true) && self.unpacked_bytes() > 0 {
            self.code_anew();
        }
    }

    /// Gives back the room that packed cells have for more. A huge page is taken whole with its first byte.
    pub(super) fn shrink_packed(&mut self) {
        if let ColumnCells::Packed(packed) = &mut self.cells {
            packed.shrink_to_fit();
        }
    }

    /// Makes sure that each cell of the span can be stored.
    fn cover(&mut self, span: Span) {
        self.span = span;

        let can_hold = match &self.cells {
            _ if span.slots() <= 1 => {
                self.cells = ColumnCells::Same(if span.has_values() {
                    Cell(span.least)
                } else {
                    Cell::NULL
                });
                true
            }
            ColumnCells::Same(_) => false,
            ColumnCells::Packed(packed) => packed.can_hold(span),
            ColumnCells::OneByte(coded) => coded.can_hold(span),
            ColumnCells::TwoBytes(coded) => coded.can_hold(span),
            ColumnCells::FourBytes(coded) => coded.can_hold(span),
            ColumnCells::Words(_) => true,
        };
        if !can_hold {
            self.code_anew();
        }
    }

    fn code_anew(&mut self) {
        let span = self.span;
        // One value among nulls takes a single bit.
        let takes_bits = self.is_compact || span.least == span.greatest;
        let cells = PackedCells::with_room_for(span)
            .filter(|_| takes_bits)
            .map(ColumnCells::Packed)
            .or_else(|| Coded::with_room_for(span).map(ColumnCells::OneByte))
            .or_else(|| Coded::with_room_for(span).map(ColumnCells::TwoBytes))
            .or_else(|| Coded::with_room_for(span).map(ColumnCells::FourBytes))
            .unwrap_or(ColumnCells::Words(Vec::new()));
        let old = std::mem::replace(
            self,
            Self {
                len: 0,
                cells,
                ..*self
            },
        );
        for rows in batches(0..old.len) {
            self.store(&old.gather(&rows));
        }
    }

    fn store(&mut self, cells: &[Cell]) {
        self.len += cells.len() as u32;
        match &mut self.cells {
            ColumnCells::Same(_) => {}
            ColumnCells::Packed(packed) => packed.extend(cells),
            ColumnCells::OneByte(coded) => coded.extend(cells),
            ColumnCells::TwoBytes(coded) => coded.extend(cells),
            ColumnCells::FourBytes(coded) => coded.extend(cells),
            ColumnCells::Words(words) => words.extend_from_slice(cells),
        }
    }
}

impl FromIterator<Cell> for Column {
    fn from_iter<Cells: IntoIterator<Item = Cell>>(cells: Cells) -> Self {
        let mut cells = cells.into_iter().peekable();
        let mut column = Self::default();
        while cells.peek().is_some() {
            column.extend(&Vec::from_iter(cells.by_ref().take(threshold(BATCH))));
        }
        column
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_value_among_nulls_comes_back_and_makes_room_for_another() {
        let mut column = Column::default();
        let mut all = Vec::new();
        let [null, one, two] = [Cell::NULL, Cell::from(1), Cell::from(2)];
        for cells in [
            &[one; 70][..],
            &[null, one],
            &[null; 200],
            &[one],
            &[two, null],
        ] {
            column.extend(cells);
            all.extend(cells);
            assert_eq!(column.gather(&Vec::from_iter(0..column.len())), all);
        }
    }

    #[test]
    fn cells_come_back_however_the_span_grows() {
        for seed in 0..3000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let centre = random.choice([0, 1 << 40, i64::MAX - 3, i64::MIN]).unwrap();
            let mut column = Column::default();
            let mut all = Vec::new();
            let compact_from = random.u32(..128);
            for bits in (0..64).step_by(random.usize(1..9)) {
                if bits >= compact_from {
                    column.make_compact();
                }
                let draw = |random: &mut fastrand::Rng| match random.u8(..100) {
                    0..5 => Cell::NULL,
                    kind => Cell(
                        centre.wrapping_add(random.i64(..) >> (63 - bits) << 2)
                            + i64::from(kind == 5),
                    ),
                };
                let cells: Vec<Cell> = (0..random.usize(..6)).map(|_| draw(&mut random)).collect();
                column.extend(&cells);
                all.extend(cells);
                assert_eq!(
                    column.gather(&Vec::from_iter(0..column.len())),
                    all,
                    "seed {seed}"
                );
            }
            column.extend_with_nulls(2);
            all.extend([Cell::NULL; 2]);
            assert_eq!(Vec::from_iter(column.iter()), all, "seed {seed}");
        }
    }
}
