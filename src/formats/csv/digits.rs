//! Reads a plainly written number from the bytes of a cell, eight digits at a time.

use std::ops::Range;

use crate::table::Cell;

/// A float holds any decimal of this many digits so that it reads back the same.
const MAX_DIGITS: usize = 15;

const EACH_BYTE: u64 = u64::MAX / 255;

/// One to eight characters in the high bytes of a word, each digit as its value. The text must have
/// eight bytes from their start on.
#[inline(always)]
fn digit_word(text: &[u8], digits: Range<usize>) -> Option<u64> {
    let word = u64::from_le_bytes(*text.get(digits.start..)?.first_chunk()?);
    Some((word ^ (u64::from(b'0') * EACH_BYTE)) << (64 - 8 * digits.len()))
}

/// Has bits in the bytes that are no digits.
#[inline(always)]
fn other_bytes(word: u64) -> u64 {
    (word | word.wrapping_add(6 * EACH_BYTE)) & (0xF0 * EACH_BYTE)
}

#[inline(always)]
fn value_of(word: u64) -> u64 {
    let pairs = (word * 10 + (word >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000).wrapping_add(fours >> 32) & 0xFFFF_FFFF
}

/// As `short_number`, for a cell of up to eight bytes without a sign. It has no loop, and no branch that depends on the digits.
#[inline(always)]
pub fn number_in_one_word(text: &[u8], cell: Range<usize>) -> Option<(Cell, usize)> {
    let length = cell.len() as u32;
    if !(1..=8).contains(&length) {
        return None;
    }
    let word = digit_word(text, cell)?;
    let first = 8 * (8 - length);
    let starts_with_zero = (word >> first) & 0xFF == 0;
    let others = other_bytes(word);
    if others == 0 {
        return (!(starts_with_zero & (length > 1)))
            .then(|| (Cell::of_short_digits(value_of(word).cast_signed(), 0), 0));
    }
    let point = others.trailing_zeros() & !7;
    let is_plain = ((word >> point) as u8 == b'.' ^ b'0')
        & (others >> point < 1 << 8)
        & (first < point)
        & (point < 56)
        & !(starts_with_zero & (point > first + 8));
    if !is_plain {
        return None;
    }
    let whole = word & ((1 << point) - 1);
    let digits = word & (u64::MAX << (point + 8)) | whole << 8;
    let scale = (56 - point) / 8;
    let zeros = (digits.leading_zeros() / 8).min(scale);
    Some((
        Cell::of_short_digits(value_of(digits << (8 * zeros)).cast_signed(), scale - zeros),
        scale as usize,
    ))
}

#[inline(always)]
fn up_to_eight(text: &[u8], digits: Range<usize>) -> Option<u64> {
    let word = digit_word(text, digits)?;
    (other_bytes(word) == 0).then(|| value_of(word))
}

#[inline(always)]
fn value(text: &[u8], digits: Range<usize>) -> Option<u64> {
    match digits.len() {
        1..=8 => up_to_eight(text, digits),
        9..=MAX_DIGITS => {
            let split = digits.end - 8;
            Some(
                up_to_eight(text, digits.start..split)? * 100_000_000
                    + up_to_eight(text, split..digits.end)?,
            )
        }
        _ => None,
    }
}

/// The number in a cell that is not empty, and the digits that it has after its point. None does not
/// mean that it is no number: this takes only short ones, and none at the very end of the text.
#[inline(always)]
pub fn short_number(text: &[u8], cell: Range<usize>) -> Option<(Cell, usize)> {
    let is_negative = text[cell.start] == b'-';
    let start = cell.start + usize::from(is_negative);
    let (digits, whole_end, scale) = match value(text, start..cell.end) {
        Some(digits) => (digits, cell.end, 0),
        None if cell.end - start > MAX_DIGITS + 1 => return None,
        None => {
            let point = start
                + text[start..cell.end]
                    .iter()
                    .rposition(|&byte| byte == b'.')?;
            let scale = cell.end - point - 1;
            let whole = value(text, start..point)? * 10_u64.pow(scale as u32);
            (whole + value(text, point + 1..cell.end)?, point, scale)
        }
    };
    if text[start] == b'0' && whole_end > start + 1 {
        return None;
    }
    let digits = if is_negative {
        -digits.cast_signed()
    } else {
        digits.cast_signed()
    };
    Some((Cell::small(digits, scale as u32)?, scale))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::Dictionary;

    #[test]
    fn a_short_number_is_the_plain_number() {
        let mut random = fastrand::Rng::with_seed(1);
        let dictionary = Dictionary::default();
        for _ in 0..200_000 {
            let cell: String = (0..random.usize(1..18))
                .map(|_| char::from(*random.choice(b"00112345678999900112345678999.-/:").unwrap()))
                .collect();
            let line = format!("{cell},1234567");
            let with_scale = short_number(line.as_bytes(), 0..cell.len());
            let is_one_word = cell.len() <= 8 && !cell.starts_with('-');
            assert_eq!(
                number_in_one_word(line.as_bytes(), 0..cell.len()),
                with_scale.filter(|_| is_one_word),
                "{cell}"
            );
            let found = with_scale.map(|(number, _)| number);
            let is_short = cell.bytes().filter(u8::is_ascii_digit).count() <= MAX_DIGITS;
            assert_eq!(
                found,
                dictionary.plain_number(&cell).filter(|_| is_short),
                "{cell}"
            );
        }
    }
}
