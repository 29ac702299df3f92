//! Dates, timestamps and intervals in standard SQL.

use chrono::{Datelike, Months, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};

use super::Scalar;
use crate::value::{
    Feature, Number, Operator, SqlDialect, TypeKind, clock_length, has_offset, iso_text,
    normalise_temporal, time_of_day,
};

const SECOND: i64 = 1_000_000;
const DAY: i64 = 86_400 * SECOND;

/// Reads what `iso_text` writes. Most dates are such, and this is much faster than the general reader.
#[inline]
pub(super) fn parse_iso(text: &str) -> Option<NaiveDateTime> {
    let number = |digits: &[u8]| {
        let append = |number, digit: &u8| Some(number * 10 + char::from(*digit).to_digit(10)?);
        digits.iter().try_fold(0, append)
    };
    match text.as_bytes() {
        b"infinity" => Some(NaiveDateTime::MAX),
        b"-infinity" => Some(NaiveDateTime::MIN),
        bytes @ [_, _, _, _, b'-', _, _, b'-', _, _, rest @ ..] => {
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
        _ => None,
    }
}

pub(super) fn is_infinite(moment: NaiveDateTime) -> bool {
    moment == NaiveDateTime::MIN || moment == NaiveDateTime::MAX
}

pub(super) fn moment_text(moment: NaiveDateTime, kind: TypeKind) -> String {
    iso_text(moment, kind).unwrap_or_else(|| match moment {
        NaiveDateTime::MAX => "infinity".into(),
        NaiveDateTime::MIN => "-infinity".into(),
        _ => moment.to_string(),
    })
}

/// As PostgreSQL writes it.
pub(super) fn interval_text(months: i32, microseconds: i64) -> String {
    let units = [
        (i64::from(months / 12), "year"),
        (i64::from(months % 12), "mon"),
        (microseconds / DAY, "day"),
    ];
    let mut parts: Vec<String> = units
        .into_iter()
        .filter(|(count, _)| *count != 0)
        .map(|(count, unit)| format!("{count} {unit}{}", if count == 1 { "" } else { "s" }))
        .collect();
    let rest = microseconds % DAY;
    if rest != 0 || parts.is_empty() {
        let clock = moment_text(
            NaiveDateTime::default() + TimeDelta::microseconds(rest.abs()),
            TypeKind::Time,
        );
        parts.push(format!("{}{clock}", if rest < 0 { "-" } else { "" }));
    }
    parts.join(" ")
}

/// The months and microseconds in one of a unit.
fn unit_length(unit: &str) -> Option<(i32, i64)> {
    Some(match unit.to_lowercase().trim_end_matches('s') {
        "year" => (12, 0),
        "quarter" => (3, 0),
        "month" | "mon" => (1, 0),
        "week" => (0, 7 * DAY),
        "day" => (0, DAY),
        "hour" => (0, 3600 * SECOND),
        "minute" | "min" => (0, 60 * SECOND),
        "second" | "sec" => (0, SECOND),
        _ => return None,
    })
}

/// `1 year 2 days`, or `3 days 04:00:00`.
pub(super) fn parse_interval(text: &str) -> Option<Scalar<'static>> {
    let mut total = Scalar::Interval(0, 0);
    let mut words = text.split_whitespace().peekable();
    words.peek()?;
    while let Some(word) = words.next() {
        let part = match clock_length(word) {
            Some(length) => Scalar::Interval(0, length.try_into().ok()?),
            None => {
                let (months, microseconds) = unit_length(words.next()?)?;
                scaled(
                    months,
                    microseconds,
                    &Scalar::of_decimal(&word.parse::<Number>().ok()?.decimal()),
                )?
            }
        };
        total = moment_arithmetic(&total, Operator::Add, &part, SqlDialect::Standard)?;
    }
    Some(total)
}

fn scaled<'a>(months: i32, microseconds: i64, factor: &Scalar) -> Option<Scalar<'a>> {
    let times = |count: i64| factor.times(&Scalar::Integer(count)).to_integer();
    Some(Scalar::Interval(
        times(months.into())?.try_into().ok()?,
        times(microseconds)?,
    ))
}

impl<'a> Scalar<'a> {
    /// Intervals compare as if each month had 30 days.
    pub(super) fn interval_length(&self) -> i128 {
        if let Self::Interval(months, microseconds) = *self {
            i128::from(months) * 30 * i128::from(DAY) + i128::from(microseconds)
        } else {
            0
        }
    }

    /// A moment, or a text that spells one.
    #[inline]
    pub(super) fn to_moment(&self) -> Option<(NaiveDateTime, TypeKind)> {
        if let Self::Moment(moment, kind) = self {
            return Some((*moment, *kind));
        }
        let text = self.as_text()?.trim();
        let kind = if text.len() == 10 || !text.contains(':') {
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
}

/// None if the operands do not suit the operator.
pub(super) fn moment_arithmetic<'a>(
    left: &Scalar,
    operator: Operator,
    right: &Scalar,
    dialect: SqlDialect,
) -> Option<Scalar<'a>> {
    use Scalar::Interval;
    if [left, right]
        .iter()
        .any(|side| matches!(side, Scalar::Moment(moment, _) if is_infinite(*moment)))
    {
        return None;
    }
    let sign = Scalar::Integer(if operator == Operator::Subtract {
        -1
    } else {
        1
    });
    match (left, operator, right) {
        (&Interval(months, microseconds), Operator::Multiply, factor)
        | (factor, Operator::Multiply, &Interval(months, microseconds))
            if factor.is_number() =>
        {
            scaled(months, microseconds, factor)
        }
        (_, Operator::Multiply, _) => None,
        (&Interval(months, microseconds), _, &Interval(other_months, other)) => Some(Interval(
            operator
                .apply(i64::from(months), other_months.into())
                .try_into()
                .ok()?,
            operator
                .apply(i128::from(microseconds), other.into())
                .try_into()
                .ok()?,
        )),
        (Scalar::Integer(0), Operator::Subtract, &Interval(months, microseconds)) => {
            scaled(months, microseconds, &sign)
        }
        (_, Operator::Add, _)
            if matches!(left, Interval(..))
                || left.is_number() && !right.is_number() && !matches!(right, Interval(..)) =>
        {
            right
                .to_moment()
                .and_then(|_| moment_arithmetic(right, operator, left, dialect))
        }
        (_, _, &Interval(months, microseconds)) => {
            let (moment, kind) = left.to_moment()?;
            let Interval(months, microseconds) = scaled(months, microseconds, &sign)? else {
                return None;
            };
            let by_months = Months::new(months.unsigned_abs());
            let moved = if months < 0 {
                moment.checked_sub_months(by_months)
            } else {
                moment.checked_add_months(by_months)
            };
            let stays_a_date = microseconds % DAY == 0 && !dialect.has(Feature::DatesWiden);
            Some(Scalar::Moment(
                moved?.checked_add_signed(TimeDelta::microseconds(microseconds))?,
                if kind == TypeKind::Date && !stays_a_date {
                    TypeKind::Timestamp
                } else {
                    kind
                },
            ))
        }
        // MySQL would compute with the digits of the date.
        _ if dialect.has(Feature::DatesAsDigits) => None,
        (_, _, days) if days.is_number() => {
            let (date, kind) = left
                .to_moment()
                .filter(|(_, kind)| *kind == TypeKind::Date)?;
            Some(Scalar::Moment(
                date.checked_add_signed(TimeDelta::try_days(days.times(&sign).to_integer()?)?)?,
                kind,
            ))
        }
        (_, Operator::Subtract, _) => match (left.to_moment()?, right.to_moment()?) {
            ((end, TypeKind::Date), (start, TypeKind::Date)) => {
                Some(Scalar::Integer((end - start).num_days()))
            }
            ((end, _), (start, _)) => Some(Interval(0, (end - start).num_microseconds()?)),
        },
        _ => None,
    }
}

pub(super) fn extract<'a>(field: &str, source: &Scalar, dialect: SqlDialect) -> Option<Scalar<'a>> {
    let field = field.to_lowercase();
    let field = field.trim_end_matches('s');
    if let Scalar::Interval(months, microseconds) = *source {
        return Some(match field {
            "epoch" if months == 0 => Scalar::Decimal(microseconds.into(), 6),
            "year" => Scalar::Decimal((months / 12).into(), 0),
            "month" => Scalar::Decimal((months % 12).into(), 0),
            "day" => Scalar::Decimal((microseconds / DAY).into(), 0),
            "hour" => Scalar::Decimal((microseconds % DAY / (3600 * SECOND)).into(), 0),
            _ => return None,
        });
    }
    let of_clock = || {
        if !["hour", "minute", "second"].contains(&field) {
            return None;
        }
        Some(NaiveDate::default().and_time(time_of_day(source.as_text()?)?.parse().ok()?))
    };
    let moment = source
        .to_moment()
        .map(|(moment, _)| moment)
        .or_else(of_clock)
        .filter(|moment| (0..=9999).contains(&moment.year()))?;
    let has_whole_seconds = dialect.has(Feature::WholeSeconds);
    let whole: i64 = match field {
        "year" => moment.year().into(),
        "quarter" => (moment.month0() / 3 + 1).into(),
        "month" => moment.month().into(),
        "day" | "dayofmonth" => moment.day().into(),
        "doy" | "dayofyear" => moment.ordinal().into(),
        "hour" => moment.hour().into(),
        "minute" => moment.minute().into(),
        "second" if has_whole_seconds || moment.nanosecond() == 0 => moment.second().into(),
        _ if has_whole_seconds => return None,
        "second" => {
            return Some(Scalar::Decimal(
                i128::from(moment.second()) * 1_000_000 + i128::from(moment.nanosecond() / 1000),
                6,
            ));
        }
        "week" => moment.iso_week().week().into(),
        "isoyear" => moment.iso_week().year().into(),
        "dow" | "dayofweek" => moment.weekday().num_days_from_sunday().into(),
        "isodow" => moment.weekday().number_from_monday().into(),
        "decade" => (moment.year() / 10).into(),
        "epoch" => {
            return Some(Scalar::Decimal(
                moment.and_utc().timestamp_micros().into(),
                6,
            ));
        }
        _ => return None,
    };
    Some(Scalar::Decimal(whole.into(), 0))
}

pub(super) fn truncate<'a>(unit: &str, source: &Scalar, dialect: SqlDialect) -> Option<Scalar<'a>> {
    let (moment, kind) = source.to_moment()?;
    let date = moment.date();
    let start = match unit_length(unit)? {
        (0, length) if length > DAY => date.week(chrono::Weekday::Mon).checked_first_day()?.into(),
        (0, length) => {
            let of_day = (moment.time() - NaiveTime::MIN).num_microseconds()?;
            date.and_time(NaiveTime::MIN + TimeDelta::microseconds(of_day / length * length))
        }
        (months, _) => {
            let month = date.month0() / months as u32 * months as u32 + 1;
            NaiveDate::from_ymd_opt(date.year(), month, 1)?.into()
        }
    };
    // PostgreSQL takes a date for midnight in its zone.
    Some(Scalar::Moment(
        start,
        if kind == TypeKind::Date && dialect.has(Feature::DatesWiden) {
            TypeKind::Instant
        } else {
            kind
        },
    ))
}
