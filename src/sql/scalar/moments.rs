//! Dates and timestamps: their texts, and their arithmetic.

use chrono::{Datelike, Months, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use super::intervals::{DAY, Interval};
use crate::value::{TypeKind, has_offset, iso_text, normalise_temporal};

/// Stands for MySQL's `0000-00-00`, which comes before all other dates.
const ZERO_DATE: NaiveDateTime = NaiveDate::MIN.succ_opt().unwrap().and_time(NaiveTime::MIN);

/// Reads what `moment_text` writes. Most dates are such, and this is much faster than the general reader.
#[inline]
pub(super) fn parse_iso(text: &str) -> Option<NaiveDateTime> {
    let number = |digits: &[u8]| {
        let append = |number, digit: &u8| Some(number * 10 + char::from(*digit).to_digit(10)?);
        digits.iter().try_fold(0, append)
    };
    match text.as_bytes() {
        b"infinity" => Some(NaiveDateTime::MAX),
        b"-infinity" => Some(NaiveDateTime::MIN),
        b"0000-00-00" | b"0000-00-00 00:00:00" => Some(ZERO_DATE),
        bytes @ [_, _, _, _, b'-', _, _, b'-', _, _, rest @ ..] if !rest.ends_with(b"BC") => {
            let date = NaiveDate::from_ymd_opt(
                number(&bytes[..4])? as i32,
                number(&bytes[5..7])?,
                number(&bytes[8..10])?,
            )?;
            Some(date.and_time(match rest {
                [] => NaiveTime::MIN,
                [b' ', ..] => text[11..].trim_end_matches("+00").parse().ok()?,
                _ => return None,
            }))
        }
        _ => parse_far(text),
    }
}

/// One before the year 1 or after 9999, as PostgreSQL writes it.
#[cold]
fn parse_far(text: &str) -> Option<NaiveDateTime> {
    let (year, rest) = text.trim_end_matches(" BC").split_once('-')?;
    let year: i32 = year
        .parse()
        .ok()
        .filter(|_| year.len() > 4 || year.len() == 4 && text.ends_with(" BC"))?;
    parse_iso(&format!("2000-{rest}"))?.with_year(if text.ends_with(" BC") {
        1 - year
    } else {
        year
    })
}

/// Whether functions can compute with it.
pub(super) fn is_ordinary(moment: NaiveDateTime) -> bool {
    (1..=9999).contains(&moment.year())
}

pub(super) fn moment_text(moment: NaiveDateTime, kind: TypeKind) -> String {
    match moment {
        NaiveDateTime::MAX => "infinity".into(),
        NaiveDateTime::MIN => "-infinity".into(),
        ZERO_DATE if kind == TypeKind::Date => "0000-00-00".into(),
        ZERO_DATE => "0000-00-00 00:00:00".into(),
        _ if let Some(text) = iso_text(moment, kind).filter(|_| moment.year() > 0) => text,
        _ => {
            let in_leap_year = moment
                .with_year(2000)
                .and_then(|moment| iso_text(moment, kind))
                .unwrap_or_default();
            let (is_later, year) = moment.year_ce();
            format!(
                "{year:04}{}{}",
                &in_leap_year[4..],
                if is_later { "" } else { " BC" }
            )
        }
    }
}

/// The moment that a text spells, and its kind.
pub(super) fn parse_moment(text: &str) -> Option<(NaiveDateTime, TypeKind)> {
    let text = text.trim();
    let kind = if !text.contains(':') {
        TypeKind::Date
    } else if has_offset(text) {
        TypeKind::Instant
    } else {
        TypeKind::Timestamp
    };
    Some((
        parse_iso(text).or_else(|| parse_iso(&normalise_temporal(text, kind, None).ok()?))?,
        kind,
    ))
}

/// The months come first. A day that the new month lacks becomes its last one.
pub(super) fn moved(moment: NaiveDateTime, by: Interval) -> Option<NaiveDateTime> {
    let months = Months::new(by.months.unsigned_abs());
    let in_month = if by.months < 0 {
        moment.checked_sub_months(months)
    } else {
        moment.checked_add_months(months)
    };
    let rest = i64::from(by.days)
        .checked_mul(DAY)?
        .checked_add(by.microseconds)?;
    in_month?
        .checked_add_signed(TimeDelta::microseconds(rest))
        .filter(|&result| is_ordinary(result))
}
