//! The ISO dates from 1900 to 2099, which are texts with fixed numbers.
//!
//! Such a date needs no lookup to be read, and two of them compare as their numbers do. To all other
//! code it is a text like any other.

use std::sync::OnceLock;

use chrono::NaiveDate;

/// How many numbers the dates take, from 0 on.
pub(crate) const COUNT: usize = 73_049;

/// 1900-01-01, in days of the common era.
const FIRST_DAY: i32 = 693_596;
const LENGTH: usize = "1900-01-01".len();
const DAYS_PER_PAGE: usize = 256;

#[inline]
pub(crate) fn number_of_days_since_1970(days: i64) -> Option<usize> {
    const DAYS_UNTIL_1970: i64 = 25_567;
    let number = days.wrapping_add(DAYS_UNTIL_1970).cast_unsigned();
    (number < COUNT as u64).then_some(number as usize)
}

#[inline]
pub(crate) fn date_of(number: usize) -> Option<NaiveDate> {
    NaiveDate::from_num_days_from_ce_opt(FIRST_DAY + number as i32)
}

/// None unless the text is just such a date.
#[inline(always)]
pub(crate) fn parse(text: &[u8]) -> Option<usize> {
    /// The days of a year before each month, where that is no leap year and where it is one.
    const MONTH_STARTS: [[u32; 13]; 2] = [
        [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365],
        [0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335, 366],
    ];
    let &[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2] = text else {
        return None;
    };
    let digits = u64::from_le_bytes([y1, y2, y3, y4, m1, m2, d1, d2]) ^ 0x3030_3030_3030_3030;
    if (digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xF0F0_F0F0_F0F0_F0F0 != 0 {
        return None;
    }
    let pair = |at: u32| ((digits * 10 + (digits >> 8)) >> (16 * at)) as u32 & 0xFF;
    let years = (pair(0) * 100 + pair(1))
        .checked_sub(1900)
        .filter(|&years| years < 200)?;
    let starts = &MONTH_STARTS[usize::from((years % 4 == 0) & (years > 0))];
    let month = pair(2) as usize;
    let (start, end) = (*starts.get(month.checked_sub(1)?)?, *starts.get(month)?);
    let day = Some(start + pair(3).checked_sub(1)?).filter(|&day| day < end)?;
    Some((365 * years + years.saturating_sub(1) / 4 + day) as usize)
}

/// The texts are written a page at a time, when one of them is first needed.
pub(crate) fn text_of(number: usize) -> &'static str {
    const PAGE_COUNT: usize = COUNT.div_ceil(DAYS_PER_PAGE);
    static PAGES: [OnceLock<String>; PAGE_COUNT] = [const { OnceLock::new() }; PAGE_COUNT];
    let offset = number % DAYS_PER_PAGE;
    let page = PAGES[number / DAYS_PER_PAGE].get_or_init(|| {
        let dates = (number - offset..).take(DAYS_PER_PAGE).filter_map(date_of);
        dates.map(|date| date.to_string()).collect()
    });
    &page[offset * LENGTH..][..LENGTH]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_date_reads_back_and_sorts_as_its_number() {
        assert_eq!(
            [text_of(0), text_of(COUNT - 1)],
            ["1900-01-01", "2099-12-31"]
        );
        assert_eq!(number_of_days_since_1970(0), parse(b"1970-01-01"));
        for number in 1..COUNT {
            assert_eq!(parse(text_of(number).as_bytes()), Some(number));
            assert!(text_of(number - 1) < text_of(number));
        }
    }

    #[test]
    fn other_texts_have_no_number() {
        for text in [
            "1899-12-31",
            "2100-01-01",
            "2023-02-29",
            "1900-02-29",
            "2024-13-01",
            "2024-00-10",
            "2024-04-31",
            "2024-04-00",
            "2023-1-011",
            "2023-01-0:",
            "2023-01-01 ",
        ] {
            assert_eq!(parse(text.as_bytes()), None, "{text}");
        }
    }
}
