//! A value in one machine word. Equal values have equal words, so joins compare words.

use std::cmp::Ordering;

use chrono::NaiveDate;

use crate::base::with_wide_instructions;
use crate::value::dates;

/// Small numbers are held in place; texts and long numbers are ids into a `Dictionary`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cell(pub(super) i64);

pub(super) enum Unpacked {
    Null,
    /// `digits / 10^scale`, with no trailing zero after the point.
    Small {
        digits: i64,
        scale: u32,
    },
    Text(usize),
    Long(usize),
}

pub(super) const TAG_BITS: u32 = 2;
const SCALE_BITS: u32 = 5;
pub(super) const INTEGER: i64 = 0;
pub(super) const TEXT: i64 = 1;
const LONG: i64 = 2;
const DECIMAL: i64 = 3;

impl Cell {
    /// Null is the word of a decimal with scale 0. No number has it, since one without a fraction
    /// is held as an integer.
    pub const NULL: Self = Self(DECIMAL);
    pub const ZERO: Self = Self(INTEGER);
    /// No value has this word either. A reader marks with it the cells that it has yet to come back to.
    pub const UNREAD: Self = Self(1 << (TAG_BITS + SCALE_BITS) | DECIMAL);
    /// Any two small numbers can be brought to one scale within `i128`.
    pub(super) const MAX_SCALE: u32 = 18;

    pub fn is_null(self) -> bool {
        self == Self::NULL
    }

    /// Whether one of the cells is `UNREAD`. It looks at all of them, which is faster than a test after each.
    pub fn has_unread(cells: &[Self]) -> bool {
        with_wide_instructions(
            #[inline(always)]
            move || {
                cells
                    .iter()
                    .map(|&cell| u64::from(cell == Self::UNREAD))
                    .sum::<u64>()
                    > 0
            },
        )
    }

    /// The integer, if it is one of at most 62 bits.
    pub fn small_integer(self) -> Option<i64> {
        (self.tag() == INTEGER).then_some(self.0 >> TAG_BITS)
    }

    /// The digits after the point, if this is a number that is held in place.
    pub fn small_scale(self) -> Option<u32> {
        match self.unpack() {
            Unpacked::Small { scale, .. } => Some(scale),
            _ => None,
        }
    }

    /// The digits and the scale of a number that is held in place.
    #[inline]
    pub fn small_parts(self) -> Option<(i64, u32)> {
        match self.unpack() {
            Unpacked::Small { digits, scale } => Some((digits, scale)),
            _ => None,
        }
    }

    /// The integer, if it fits in place. Unlike a checked product, this test can take several at once.
    #[inline]
    pub fn of_integer(integer: i64) -> Option<Self> {
        const LIMIT: i64 = 1 << (i64::BITS - 1 - TAG_BITS);
        (-LIMIT..LIMIT)
            .contains(&integer)
            .then_some(Self(integer << TAG_BITS))
    }

    /// `digits / 10^scale`, if that fits in place.
    #[inline]
    pub fn small(mut digits: i64, mut scale: u32) -> Option<Self> {
        while scale > 0 && digits % 10 == 0 {
            digits /= 10;
            scale -= 1;
        }
        match scale {
            0 => Self::of_integer(digits),
            1..=Self::MAX_SCALE => {
                let shifted = digits.checked_mul(1 << (TAG_BITS + SCALE_BITS))?;
                Some(Self(shifted | i64::from(scale) << TAG_BITS | DECIMAL))
            }
            _ => None,
        }
    }

    /// The text of a date, if it is one that needs no dictionary.
    #[inline]
    pub fn of_days_since_1970(days: i64) -> Option<Self> {
        dates::number_of_days_since_1970(days).map(Self::text)
    }

    /// As `of_days_since_1970`, from the text `YYYY-MM-DD`.
    #[inline(always)]
    pub fn of_date_text(text: &[u8]) -> Option<Self> {
        dates::parse(text).map(Self::text)
    }

    /// The date, if this is the text of one that needs no dictionary.
    #[inline]
    pub fn date(self) -> Option<NaiveDate> {
        self.is_date()
            .then(|| dates::date_of((self.0 >> TAG_BITS) as usize))
            .flatten()
    }

    #[inline]
    fn is_date(self) -> bool {
        self.tag() == TEXT && self.0 >> TAG_BITS < dates::COUNT as i64
    }

    /// The order of two values, if their words show it: of integers, of dates, and of decimals of one scale.
    #[inline]
    pub fn plain_order(self, other: Self) -> Option<Ordering> {
        const TAG_AND_SCALE: i64 = (1 << (TAG_BITS + SCALE_BITS)) - 1;
        let is_plain = match self.tag() {
            INTEGER => other.tag() == INTEGER,
            DECIMAL => (self.0 ^ other.0) & TAG_AND_SCALE == 0 && !self.is_null(),
            _ => self.is_date() && other.is_date(),
        };
        is_plain.then(|| self.0.cmp(&other.0))
    }

    /// A number that orders pairs of integers or dates as their values do.
    #[inline]
    pub fn sort_key_with(self, second: Self) -> i128 {
        (i128::from(self.0) << 64) + i128::from(second.0) - i128::from(i64::MIN)
    }

    /// As `small`, for at most 16 digits that have no zero at the end of their fraction. It does not branch.
    #[inline(always)]
    pub fn of_short_digits(digits: i64, scale: u32) -> Self {
        let decimal = digits << (TAG_BITS + SCALE_BITS) | i64::from(scale) << TAG_BITS | DECIMAL;
        Self(std::hint::select_unpredictable(
            scale == 0,
            digits << TAG_BITS,
            decimal,
        ))
    }

    pub(super) fn text(id: usize) -> Self {
        Self((id as i64) << TAG_BITS | TEXT)
    }

    pub(super) fn long(id: usize) -> Self {
        Self((id as i64) << TAG_BITS | LONG)
    }

    pub(super) fn unpack(self) -> Unpacked {
        let payload = self.0 >> TAG_BITS;
        match self.tag() {
            INTEGER => Unpacked::Small {
                digits: payload,
                scale: 0,
            },
            TEXT => Unpacked::Text(payload as usize),
            LONG => Unpacked::Long(payload as usize),
            _ if self.is_null() => Unpacked::Null,
            _ => Unpacked::Small {
                digits: payload >> SCALE_BITS,
                scale: (payload & ((1 << SCALE_BITS) - 1)) as u32,
            },
        }
    }

    #[inline]
    pub(super) fn tag(self) -> i64 {
        self.0 & ((1 << TAG_BITS) - 1)
    }
}

impl From<u32> for Cell {
    fn from(integer: u32) -> Self {
        Self(i64::from(integer) << TAG_BITS)
    }
}
