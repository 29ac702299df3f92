//! The range of the words in a column, by which its cells can be numbered closely.

use super::cell::{Cell, INTEGER, TAG_BITS, TEXT};
use super::with_wide_instructions;

/// The least and the greatest word among some cells that are not null, and their kinds.
///
/// Each cell in that range has a *slot*, a number from 0 on that can index an array.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub(super) least: i64,
    pub(super) greatest: i64,
    /// A bit for each tag that occurs.
    tags: u8,
    has_null: bool,
}

impl Span {
    pub const EMPTY: Self = Self {
        least: i64::MAX,
        greatest: i64::MIN,
        tags: 0,
        has_null: false,
    };

    #[inline]
    pub fn with(self, cell: Cell) -> Self {
        if cell.is_null() {
            return Self {
                has_null: true,
                ..self
            };
        }
        Self {
            least: self.least.min(cell.0),
            greatest: self.greatest.max(cell.0),
            tags: self.tags | 1 << cell.tag(),
            ..self
        }
    }

    /// As `with` for each cell. Most columns have cells of one kind and no null, and take one quick pass.
    pub fn with_all(self, cells: &[Cell]) -> Self {
        let Some(&first) = cells.first() else {
            return self;
        };
        let (least, greatest, differing, nulls) = with_wide_instructions(
            #[inline(always)]
            || {
                let (mut least, mut greatest, mut differing, mut nulls) =
                    (first.0, first.0, 0, 0_u64);
                for &cell in cells {
                    least = least.min(cell.0);
                    greatest = greatest.max(cell.0);
                    differing |= cell.0 ^ first.0;
                    nulls |= u64::from(cell.is_null());
                }
                (least, greatest, differing, nulls)
            },
        );
        if nulls == 0 && differing.trailing_zeros() >= TAG_BITS {
            self.with(Cell(least)).with(Cell(greatest))
        } else {
            cells.iter().copied().fold(self, Self::with)
        }
    }

    /// With room for a quarter more on each side, for rows that are still to come.
    pub fn widened(self) -> Self {
        if !self.has_values() {
            return self;
        }
        let room =
            ((self.greatest.abs_diff(self.least) >> (2 + TAG_BITS)) << TAG_BITS).cast_signed();
        match self
            .least
            .checked_sub(room)
            .zip(self.greatest.checked_add(room))
        {
            Some((least, greatest)) => Self {
                least,
                greatest,
                ..self
            },
            None => self,
        }
    }

    /// The low bits that all words share. Leaving them out makes neighbouring values neighbours.
    #[inline]
    pub(super) fn shift(self) -> u32 {
        if self.tags & self.tags.wrapping_sub(1) == 0 {
            TAG_BITS
        } else {
            0
        }
    }

    #[inline]
    fn value_slots(self) -> u64 {
        if self.has_values() {
            (self.greatest.abs_diff(self.least) >> self.shift()).saturating_add(1)
        } else {
            0
        }
    }

    #[inline]
    pub fn slots(self) -> u64 {
        self.value_slots().saturating_add(self.has_null.into())
    }

    /// None for a cell outside the span.
    #[inline(always)]
    pub fn slot(self, cell: Cell) -> Option<u64> {
        if cell.is_null() {
            return self.has_null.then_some(0);
        }
        // A word of another kind has low bits left, which the rotation makes high ones.
        let offset = cell
            .0
            .wrapping_sub(self.least)
            .cast_unsigned()
            .rotate_right(self.shift());
        (offset < self.value_slots()).then(|| offset + u64::from(self.has_null))
    }

    pub fn has_null(self) -> bool {
        self.has_null
    }

    #[inline]
    pub fn has_values(self) -> bool {
        self.tags != 0
    }

    pub fn has_texts(self) -> bool {
        self.tags & 1 << TEXT != 0
    }

    pub fn has_numbers(self) -> bool {
        self.tags & !(1 << TEXT) != 0
    }

    /// Whether each value is an integer that is held in place.
    pub fn has_only_integers(self) -> bool {
        self.tags & !(1 << INTEGER) == 0
    }

    /// Whether each value is a date that `Cell::date` knows.
    pub fn has_only_dates(self) -> bool {
        !self.has_numbers() && (!self.has_values() || Cell(self.greatest).date().is_some())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_cells_in_a_span_have_slots_and_no_two_share_one() {
        let integer = |integer: i64| Cell::small(integer, 0).unwrap();
        let span = [integer(-1), Cell::NULL, integer(2)]
            .into_iter()
            .fold(Span::EMPTY, Span::with);
        assert_eq!(span.slots(), 5);
        assert_eq!(
            [Cell::NULL, integer(-1), integer(2)].map(|cell| span.slot(cell)),
            [0, 1, 4].map(Some)
        );
        for outside in [integer(-2), integer(3), Cell::text(0)] {
            assert_eq!(span.slot(outside), None);
            assert_eq!(Span::EMPTY.slot(outside), None);
        }
    }
}
