//! The range of the words in a column, by which its cells can be numbered closely.

use std::hint::select_unpredictable;

use super::Cell;
use super::cell::{INTEGER, TAG_BITS, TEXT};
use crate::base::with_wide_instructions;

/// The least and the greatest word among some cells that are not null, and their kinds.
///
/// Each cell in that range has a *slot*, a number from 0 on that can index an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

    /// As `with` for each cell, in a loop without branches.
    pub fn with_all(self, cells: &[Cell]) -> Self {
        /// The bit after those of the tags.
        const NULL_BIT: i64 = 1 << (1 << TAG_BITS);
        with_wide_instructions(
            #[inline(always)]
            move || {
                let (mut least, mut greatest, mut kinds) = (self.least, self.greatest, 0);
                for &cell in cells {
                    let is_null = cell.is_null();
                    least = least.min(if is_null { i64::MAX } else { cell.0 });
                    greatest = greatest.max(if is_null { i64::MIN } else { cell.0 });
                    kinds |= if is_null { NULL_BIT } else { 1 << cell.tag() };
                }
                Self {
                    least,
                    greatest,
                    tags: self.tags | (kinds & !NULL_BIT) as u8,
                    has_null: self.has_null || kinds & NULL_BIT != 0,
                }
            },
        )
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
    pub(super) fn value_slots(self) -> u64 {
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

    /// The cell's slot, or `outside` if the span does not have it. It does not branch, so a loop can take several cells at once.
    #[inline(always)]
    pub fn slot_or(self, cell: Cell, outside: u64) -> u64 {
        // A word of another kind has low bits left, which the rotation makes high ones.
        let offset = cell
            .0
            .wrapping_sub(self.least)
            .cast_unsigned()
            .rotate_right(self.shift());
        let of_value = select_unpredictable(
            offset < self.value_slots(),
            offset.wrapping_add(self.has_null.into()),
            outside,
        );
        let of_null = select_unpredictable(self.has_null, 0, outside);
        select_unpredictable(cell.is_null(), of_null, of_value)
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
    fn many_cells_at_once_give_the_span_of_each_in_turn() {
        let cells = [
            Cell::NULL,
            Cell::from(7),
            Cell::text(3),
            Cell::long(0),
            Cell::small(-15, 1).unwrap(),
        ];
        for subset in 0..1 << cells.len() {
            let chosen = (0..cells.len()).filter(|position| subset >> position & 1 == 1);
            let chosen = Vec::from_iter(chosen.map(|position| cells[position])).repeat(9);
            for start in [Span::EMPTY, Span::EMPTY.with(Cell::NULL).with(Cell::ZERO)] {
                assert_eq!(
                    start.with_all(&chosen),
                    chosen.iter().copied().fold(start, Span::with)
                );
            }
        }
    }

    #[test]
    fn only_the_cells_in_a_span_have_slots_and_no_two_share_one() {
        let integer = |integer: i64| Cell::small(integer, 0).unwrap();
        let span = [integer(-1), Cell::NULL, integer(2)]
            .into_iter()
            .fold(Span::EMPTY, Span::with);
        assert_eq!(span.slots(), 5);
        assert_eq!(
            [Cell::NULL, integer(-1), integer(2)].map(|cell| span.slot_or(cell, 9)),
            [0, 1, 4]
        );
        for outside in [integer(-2), integer(3), Cell::text(0)] {
            assert_eq!(span.slot_or(outside, 9), 9);
            assert_eq!(Span::EMPTY.slot_or(outside, 9), 9);
        }
    }
}
