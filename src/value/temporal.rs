//! Dates and times in their many spellings, brought to one whose order is theirs.

use chrono::{
    Datelike, Month, NaiveDate, NaiveDateTime, NaiveTime, SubsecRound, TimeDelta, Timelike,
};
use itertools::Itertools;

use super::{DateOrder, Reading, TypeKind, dates};
use crate::base::{Diagnostic, Setting, message};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unreadable {
    Malformed,
    /// Day and month could be either way round.
    Ambiguous,
}

fn date(text: &str, order: Option<DateOrder>) -> Result<NaiveDate, Unreadable> {
    let valid = |year: &str, month: u32, day: &str| {
        if year.len() != 4 {
            return None;
        }
        NaiveDate::from_ymd_opt(year.parse().ok()?, month, day.parse().ok()?)
    };
    let number = |month: &str| month.parse().unwrap_or(0);
    let named = |month: &str| Some(month.parse::<Month>().ok()?.number_from_month());
    let parts: Vec<&str> = text
        .split(['-', '/', '.', ',', ' '])
        .filter(|part| !part.is_empty())
        .collect();
    let found = match parts[..] {
        _ if !text.starts_with(|first: char| first.is_ascii_alphanumeric()) => None,
        [digits] if digits.len() == 8 && digits.is_ascii() => {
            valid(&digits[..4], number(&digits[4..6]), &digits[6..])
        }
        [year, month, day] if year.len() == 4 && named(year).is_none() => {
            valid(year, named(month).unwrap_or(number(month)), day)
        }
        [month, day, year] if let Some(month) = named(month) => valid(year, month, day),
        [day, month, year] if let Some(month) = named(month) => valid(year, month, day),
        [first, second, year] => {
            let day_first = valid(year, number(second), first);
            let month_first = valid(year, number(first), second);
            match order {
                Some(DateOrder::DayFirst) => day_first,
                Some(DateOrder::MonthFirst) => month_first,
                // Nobody who writes dates with points puts the month first.
                None if text.contains('.') => day_first,
                None if day_first.is_some()
                    && month_first.is_some()
                    && day_first != month_first =>
                {
                    return Err(Unreadable::Ambiguous);
                }
                None => day_first.or(month_first),
            }
        }
        _ => None,
    };
    found.ok_or(Unreadable::Malformed)
}

/// The time, and its offset from UTC if it has one.
fn time(text: &str) -> Option<(NaiveTime, Option<TimeDelta>)> {
    let text = text
        .to_ascii_uppercase()
        .replace("A.M.", "AM")
        .replace("P.M.", "PM")
        .replace(' ', "");
    let (clock, offset) = match (
        text.strip_suffix('Z').or(text.strip_suffix("UTC")),
        text.find(['+', '-']),
    ) {
        (Some(clock), _) => (clock, Some(TimeDelta::zero())),
        (_, Some(sign)) => {
            let digits = format!("{:0<6}", text[sign + 1..].replace(':', ""));
            let part = |at: usize| digits.get(at..at + 2)?.parse::<i64>().ok();
            let seconds = (part(0)? * 60 + part(2)?) * 60 + part(4)?;
            (
                &text[..sign],
                Some(TimeDelta::seconds(if text[sign..].starts_with('-') {
                    -seconds
                } else {
                    seconds
                })),
            )
        }
        _ => (&text[..], None),
    };
    let formats = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f%p", "%I:%M%p"];
    let parse = |format: &&str| NaiveTime::parse_from_str(clock, format).ok();
    Some((formats.iter().find_map(parse)?, offset))
}

fn clock(time: NaiveTime) -> String {
    let fraction = format!(".{:09}", time.nanosecond() % 1_000_000_000);
    format!(
        "{}{}",
        time.format("%H:%M:%S"),
        fraction.trim_end_matches('0').trim_end_matches('.')
    )
}

/// None outside the years whose texts sort rightly.
pub(crate) fn iso_text(moment: NaiveDateTime, kind: TypeKind) -> Option<String> {
    (0..=9999).contains(&moment.year()).then(|| match kind {
        TypeKind::Date => moment.date().to_string(),
        TypeKind::Time => clock(moment.time()),
        _ => {
            format!(
                "{} {}{}",
                moment.date(),
                clock(moment.time()),
                if kind == TypeKind::Instant { "+00" } else { "" }
            )
        }
    })
}

/// A quick test that is true of most dates and timestamps that need no change.
fn is_normal_form(text: &str, kind: TypeKind) -> bool {
    let Some((day, hour)) = text.as_bytes().split_at_checked(10) else {
        return false;
    };
    let is_whole_second =
        matches!(
            hour,
            [
                b' ',
                _,
                _,
                b':',
                b'0'..=b'5',
                b'0'..=b'9',
                b':',
                b'0'..=b'5',
                b'0'..=b'9'
            ]
        ) && matches!(hour[1..3], [b'0' | b'1', b'0'..=b'9'] | [b'2', b'0'..=b'3']);
    (kind == TypeKind::Date && hour.is_empty() || kind == TypeKind::Timestamp && is_whole_second)
        && dates::parse(day).is_some()
}

pub(crate) fn normalise_temporal(
    text: &str,
    kind: TypeKind,
    order: Option<DateOrder>,
) -> Result<String, Unreadable> {
    if is_normal_form(text, kind) || matches!(text, "infinity" | "-infinity" | "24:00:00") {
        return Ok(text.into());
    }
    // MySQL's stand-in for a missing date.
    if text.starts_with("0000-00-00") {
        return Ok(if kind == TypeKind::Date {
            "0000-00-00"
        } else {
            "0000-00-00 00:00:00"
        }
        .into());
    }
    let time_start = text.find(':').map(|colon| {
        text[..colon]
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .len()
    });
    let (day, hour) = text.split_at(time_start.unwrap_or(text.len()));
    let (hour, offset) = if hour.is_empty() {
        (NaiveTime::MIN, None)
    } else {
        time(hour).ok_or(Unreadable::Malformed)?
    };
    let day = match kind {
        TypeKind::Time if day.is_empty() && time_start.is_some() => NaiveDate::default(),
        TypeKind::Time => return Err(Unreadable::Malformed),
        _ => date(day.trim_end_matches(['T', ' ']), order)?,
    };
    let shift = offset.unwrap_or_default();
    let loses_nothing = (kind == TypeKind::Instant || shift.is_zero())
        && (kind != TypeKind::Date || hour == NaiveTime::MIN);
    match iso_text(day.and_time(hour) - shift, kind) {
        Some(text) if loses_nothing => Ok(text),
        _ => Err(Unreadable::Malformed),
    }
}

/// Whether a timestamp says in which zone it is meant.
pub(crate) fn has_offset(text: &str) -> bool {
    let after_hour = text
        .split_once(':')
        .map_or("", |(_, rest)| rest)
        .to_ascii_uppercase();
    text.ends_with("infinity")
        || after_hour.contains(['+', '-', 'Z'])
        || after_hour.ends_with("UTC")
}

/// A time or a timestamp as `iso_text` writes it, with at most this many digits of a second.
pub(crate) fn with_rounded_seconds(text: &str, digits: u16, kind: TypeKind) -> Option<String> {
    let day = if kind == TypeKind::Time {
        "2000-01-01 "
    } else {
        ""
    };
    let moment = NaiveDateTime::parse_from_str(
        &format!("{day}{}", text.trim_end_matches("+00")),
        "%Y-%m-%d %H:%M:%S%.f",
    )
    .ok()?;
    iso_text(moment.round_subsecs(digits), kind)
}

/// The order of day and month, if the date can be read in only one.
pub(crate) fn only_date_order(text: &str) -> Option<DateOrder> {
    let fits = |order: &DateOrder| {
        normalise_temporal(text.trim(), TypeKind::Instant, Some(*order)).is_ok()
    };
    let orders = [DateOrder::DayFirst, DateOrder::MonthFirst]
        .into_iter()
        .filter(fits);
    orders.exactly_one().ok()
}

/// A time of day. Timetables count the hours on past midnight, as in `25:10:00`.
pub(crate) fn time_of_day(text: &str) -> Option<String> {
    let normal = |text: &str| normalise_temporal(text, TypeKind::Time, None).ok();
    normal(text).or_else(|| {
        let (hours, rest) = text.split_once(':')?;
        if !matches!(hours.as_bytes(), [b'2'..=b'9', b'0'..=b'9']) {
            return None;
        }
        let within_hour = normal(&format!("00:{rest}"))?;
        Some(format!("{hours}{}", within_hour.get(2..)?))
    })
}

/// The order of day and month that the options give, or else the one that these dates show.
pub(crate) fn date_order_of(
    texts: &[&str],
    reading: &Reading,
) -> Result<Option<DateOrder>, Diagnostic> {
    let (Some(ambiguous), None) = (first_ambiguous(texts), reading.date_order) else {
        return Ok(reading.date_order);
    };
    let mut shown = texts.iter().filter_map(|text| only_date_order(text));
    match shown.next() {
        Some(first) if shown.all(|other| other == first) => Ok(Some(first)),
        _ => Err(Diagnostic::error(format!(
            "in the date `{ambiguous}`, day and month could be either way round"
        ))
        .with_hint(message![
            "say which with ",
            Setting::DayFirst,
            " or ",
            Setting::MonthFirst
        ])),
    }
}

/// The first date whose day and month could be either way round.
pub(crate) fn first_ambiguous<'a>(texts: &[&'a str]) -> Option<&'a str> {
    texts.iter().copied().find(|text| {
        normalise_temporal(text.trim(), TypeKind::Instant, None) == Err(Unreadable::Ambiguous)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_gives_the_one_form() {
        let dates = [
            "2024-03-14",
            "2024/3/14",
            "20240314",
            "14.03.2024",
            "3/14/2024",
            "14/03/2024",
            "14-Mar-2024",
            "March 14, 2024",
        ];
        for text in dates.into_iter().chain(["2024-03-14T00:00:00Z"]) {
            assert_eq!(
                normalise_temporal(text, TypeKind::Date, None).as_deref(),
                Ok("2024-03-14"),
                "{text}"
            );
        }
        assert_eq!(
            normalise_temporal("7:05 p.m.", TypeKind::Time, None).as_deref(),
            Ok("19:05:00")
        );
        assert_eq!(
            normalise_temporal("2024-01-01T01:30:00.250+05:30", TypeKind::Instant, None).as_deref(),
            Ok("2023-12-31 20:00:00.25+00")
        );
        assert_eq!(
            normalise_temporal("01/02/2024", TypeKind::Timestamp, Some(DateOrder::DayFirst))
                .as_deref(),
            Ok("2024-02-01 00:00:00")
        );
    }

    #[test]
    fn nothing_is_guessed_or_dropped() {
        assert_eq!(
            normalise_temporal("01/02/2024", TypeKind::Date, None),
            Err(Unreadable::Ambiguous)
        );
        for text in [
            "2023-02-29",
            "3/14/24",
            "2024-03-14 10:00",
            "0044-03-15 BC",
            "soon",
        ] {
            assert_eq!(
                normalise_temporal(text, TypeKind::Date, None),
                Err(Unreadable::Malformed),
                "{text}"
            );
        }
    }
}
