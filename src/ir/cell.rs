//! A value in one machine word. Equal values have equal words, so joins compare words.

/// Small numbers are held in place; texts and long numbers are ids into a `Dictionary`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cell(i64);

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

const TAG_BITS: u32 = 2;
const SCALE_BITS: u32 = 5;
const INTEGER: i64 = 0;
const TEXT: i64 = 1;
const LONG: i64 = 2;
const DECIMAL: i64 = 3;

impl Cell {
    /// Null is the word of a decimal with scale 0. No number has it, since one without a fraction
    /// is held as an integer.
    pub const NULL: Self = Self(DECIMAL);
    pub const ZERO: Self = Self(INTEGER);
    /// Any two small numbers can be brought to one scale within `i128`.
    pub(super) const MAX_SCALE: u32 = 18;

    pub fn is_null(self) -> bool {
        self == Self::NULL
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

    /// `digits / 10^scale`, if that fits in place.
    pub fn small(mut digits: i64, mut scale: u32) -> Option<Self> {
        while scale > 0 && digits % 10 == 0 {
            digits /= 10;
            scale -= 1;
        }
        match scale {
            0 => digits.checked_mul(1 << TAG_BITS).map(Self),
            1..=Self::MAX_SCALE => {
                let shifted = digits.checked_mul(1 << (TAG_BITS + SCALE_BITS))?;
                Some(Self(shifted | i64::from(scale) << TAG_BITS | DECIMAL))
            }
            _ => None,
        }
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

    fn tag(self) -> i64 {
        self.0 & ((1 << TAG_BITS) - 1)
    }
}

impl From<u32> for Cell {
    fn from(integer: u32) -> Self {
        Self(i64::from(integer) << TAG_BITS)
    }
}
