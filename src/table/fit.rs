//! Whether a database would take a given value for a column.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive};
use chrono::NaiveDate;

use super::storage::{
    Rounding, converted, integer_range, parse_as, precision_and_scale, text_length,
};
use super::value_parser::uuid_text;
use crate::base::{Diagnostic, Topic};
use crate::value::{
    BaseType, Capacity, Collation, ColumnType, DateOrder, Feature, Number, TypeKind, Value,
    column_type, interval_length, normalise_temporal,
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Fit {
    Taken,
    Rejected,
    /// Only the database knows.
    Unknown,
}

impl From<bool> for Fit {
    fn from(is_taken: bool) -> Self {
        if is_taken {
            Self::Taken
        } else {
            Self::Rejected
        }
    }
}

fn is_integer(text: &str) -> bool {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether PostgreSQL or MySQL reads this spelling of a number, a truth value or a moment as it is read here.
pub(crate) fn is_own_spelling(written: &str, column: &ColumnType) -> bool {
    let text = written.trim();
    let is_mysql = column.dialect.has(Feature::WideIntegers);
    let starts_with_year = matches!(
        text.as_bytes(),
        [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', ..]
    );
    match column.kind {
        TypeKind::Integer if !is_mysql => is_integer(text),
        TypeKind::Integer | TypeKind::Decimal | TypeKind::Float => text.parse::<f64>().is_ok(),
        TypeKind::Boolean => !is_mysql || text.parse::<f64>().is_ok(),
        kind if kind.is_temporal() && is_mysql => {
            let has_zone = text
                .split_once(':')
                .is_some_and(|(_, rest)| rest.contains(['+', '-']));
            (starts_with_year || kind == TypeKind::Time)
                && !has_zone
                && !text.contains(|own: char| own.is_alphabetic() && own != 'T')
                && !text.ends_with(":60")
        }
        // Its usual setting puts the month first.
        kind if kind.is_temporal() => {
            let month_first = normalise_temporal(text, kind, Some(DateOrder::MonthFirst));
            kind == TypeKind::Time
                || month_first.is_ok() && month_first == normalise_temporal(text, kind, None)
        }
        // A hyphen may follow any group of four digits.
        TypeKind::Uuid => {
            text.len() == written.len()
                && text
                    .trim_matches(['{', '}'])
                    .split('-')
                    .all(|group| !group.is_empty() && group.len() % 4 == 0)
        }
        _ => true,
    }
}

fn in_sqlite(value: &Value, column: &ColumnType) -> Fit {
    let stored = converted(value, column).unwrap_or(value.clone());
    Fit::from(
        !column.is_strict
            || match (column.kind, &stored) {
                (TypeKind::Integer, Value::Number(number)) => number.as_i64().is_some(),
                (TypeKind::Float, Value::Number(_)) | (TypeKind::Text, Value::Text(_)) => true,
                (TypeKind::Any, _) => {
                    column.is(BaseType::Unnamed) || matches!(stored, Value::Blob(_))
                }
                _ => false,
            },
    )
}

fn number_fit(number: &Number, column: &ColumnType) -> Fit {
    let is_mysql = column.dialect.has(Feature::WideIntegers);
    if number.is_infinite() {
        return Fit::from(!is_mysql && (column.kind == TypeKind::Float || column.has_free_scale()));
    }
    let rounded = |scale: i64| {
        number
            .decimal()
            .with_scale_round(scale, RoundingMode::HalfUp)
    };
    let is_within = |(precision, scale): (i64, i64)| {
        rounded(scale.clamp(-1000, 1000)).abs()
            < BigDecimal::new(1.into(), (scale - precision).clamp(-2000, 2000))
    };
    let whole = rounded(0).to_i128();
    Fit::from(match column.kind {
        TypeKind::Boolean if !is_mysql => matches!(number.as_i64(), Some(0 | 1)),
        // A year may have two digits, which are not completed here.
        TypeKind::Integer
            if column.is(BaseType::Year) && whole.is_some_and(|year| (0..100).contains(&year)) =>
        {
            return Fit::Unknown;
        }
        TypeKind::Integer | TypeKind::Boolean => {
            whole.is_some_and(|whole| integer_range(column).contains(&whole))
        }
        _ if column.declared.is_unsigned && number.decimal() < 0 => false,
        TypeKind::Decimal => precision_and_scale(column).is_none_or(is_within),
        _ => {
            let float: f64 = number.to_string().parse().unwrap_or(f64::INFINITY);
            let stored = if column.is_single_precision() {
                f64::from(float as f32)
            } else {
                float
            };
            let vanishes = stored == 0.0 && float != 0.0 && !is_mysql;
            stored.is_finite()
                && !vanishes
                && precision_and_scale(column)
                    .filter(|_| column.declared.modifiers.len() == 2)
                    .is_none_or(is_within)
        }
    })
}

/// A text in a column of numbers or truth values.
fn spelled_number_fit(text: &str, column: &ColumnType) -> Fit {
    let is_mysql = column.dialect.has(Feature::WideIntegers);
    let bare = text.trim().to_lowercase();
    match parse_as(text, column).filter(|_| is_own_spelling(text, column)) {
        Some(Value::Number(number)) => number_fit(&number, column),
        // It is NaN.
        Some(_) => Fit::from(!is_mysql),
        None if is_mysql => match bare.parse::<Number>() {
            Ok(number) if number_fit(&number, column) == Fit::Taken => Fit::Unknown,
            _ if column.is(BaseType::Bit) => Fit::Unknown,
            _ => Fit::Rejected,
        },
        // PostgreSQL takes the start of a word, and from version 16 on other bases and underscores.
        None if column.kind == TypeKind::Boolean
            && !["", "o"].contains(&bare.as_str())
            && ["true", "false", "yes", "off"]
                .iter()
                .any(|word| word.starts_with(&bare)) =>
        {
            Fit::Unknown
        }
        None if column.kind != TypeKind::Boolean
            && (["0x", "0o", "0b"]
                .iter()
                .any(|base| bare.trim_start_matches(['+', '-']).starts_with(base))
                || bare.contains('_') && bare.replace('_', "").parse::<f64>().is_ok()) =>
        {
            Fit::Unknown
        }
        None => Fit::Rejected,
    }
}

/// A moment in the form in which it is held.
fn moment_fit(moment: &str, column: &ColumnType) -> Fit {
    let is_mysql = column.dialect.has(Feature::WideIntegers);
    let is_timestamp = is_mysql && column.declared.spelling().starts_with("timestamp");
    match moment {
        "infinity" | "-infinity" => Fit::from(!is_mysql && column.kind != TypeKind::Time),
        _ if column.kind == TypeKind::Time && is_mysql => Fit::from(
            moment
                .trim_start_matches('-')
                .split(':')
                .next()
                .and_then(|hours| hours.parse::<u32>().ok())
                .is_some_and(|hours| hours <= 838),
        ),
        "24:00:00" => Fit::from(column.kind == TypeKind::Time),
        _ if moment.starts_with("0000-00-00") => Fit::from(is_mysql),
        _ if moment.starts_with("0000") && !is_mysql => Fit::Rejected,
        // The very ends hang on the time zone, and newer servers go on to 2106.
        _ if is_timestamp && !("1969-12-31".."2106-02-08").contains(&moment) => Fit::Rejected,
        _ if is_timestamp && !("1970-01-02".."2038-01-18").contains(&moment) => Fit::Unknown,
        _ => Fit::Taken,
    }
}

/// A text in a column of dates or times. The databases know more spellings than are read here.
fn spelled_moment_fit(text: &str, column: &ColumnType) -> Fit {
    const WORDS: [&str; 7] = [
        "now",
        "today",
        "tomorrow",
        "yesterday",
        "epoch",
        "allballs",
        "infinity",
    ];
    // MySQL takes a colon between the parts of a date too.
    if column.dialect.has(Feature::WideIntegers)
        && column.kind != TypeKind::Time
        && !text.contains('-')
        && text.contains(':')
    {
        return Fit::Unknown;
    }
    if let Some(Value::Text(moment)) = parse_as(text, column) {
        return match moment_fit(&moment, column) {
            Fit::Taken if moment != text && !is_own_spelling(text, column) => Fit::Unknown,
            fit => fit,
        };
    }
    let bare = text.trim().to_lowercase();
    if !bare.contains(|own: char| own.is_ascii_digit()) {
        let is_word = !column.dialect.has(Feature::WideIntegers)
            && WORDS.iter().any(|word| bare.contains(word));
        return if is_word { Fit::Unknown } else { Fit::Rejected };
    }
    let numbers = |part: &str, mark: char| {
        part.split(mark)
            .map(|digits| digits.parse::<u32>().ok())
            .collect::<Option<Vec<u32>>>()
    };
    let (day, time) = if column.kind == TypeKind::Time {
        ("", bare.as_str())
    } else {
        bare.split_once([' ', 't']).unwrap_or((&bare, ""))
    };
    let is_no_day = match numbers(day, '-').as_deref() {
        // MySQL may take a zero for the month or the day.
        Some(&[_, 0, _] | &[_, _, 0]) if column.dialect.has(Feature::WideIntegers) => false,
        Some(&[year @ 1000..=9999, month, day]) => {
            NaiveDate::from_ymd_opt(year as i32, month, day).is_none()
        }
        _ => false,
    };
    let is_no_time = match numbers(time, ':').as_deref() {
        Some(&[hour, minute, ref second @ ..]) => {
            hour > 24 || minute > 59 || second.first().is_some_and(|&second| second > 60)
        }
        _ => false,
    };
    if is_no_day || is_no_time {
        Fit::Rejected
    } else {
        Fit::Unknown
    }
}

fn text_fit(text: &str, column: &ColumnType) -> Fit {
    // Spaces beyond the length are cut off.
    let is_short =
        text_length(column).is_none_or(|most| text.trim_end_matches(' ').chars().count() <= most);
    if !column.dialect.has(Feature::CollatedTexts) {
        return Fit::from(
            is_short && !(column.dialect.has(Feature::RichTypes) && text.contains('\0')),
        );
    }
    let most_bytes = match column.declared.spelling() {
        "tinytext" => 255,
        "text" => 65_535,
        _ => usize::MAX,
    };
    if !is_short || text.len() > most_bytes {
        return Fit::Rejected;
    }
    let charset = column.collation.as_ref().map_or("", Collation::charset);
    match charset {
        _ if text.is_ascii() => Fit::Taken,
        "" | "binary" | "utf8mb4" | "utf16" | "utf32" => Fit::Taken,
        "utf8" | "utf8mb3" | "ucs2" => Fit::from(text.chars().all(|own| own.len_utf8() <= 3)),
        "latin1" => Fit::from(!encoding_rs::WINDOWS_1252.encode(text).2),
        "ascii" => Fit::Rejected,
        _ => Fit::Unknown,
    }
}

fn label_fit(text: &str, labels: &[String], column: &ColumnType) -> Fit {
    let stored = Rounding::of(column).and_then(|rounding| rounding.apply(&text.into()));
    if stored.is_some() || labels.iter().any(|label| label == text) {
        return Fit::Taken;
    }
    // MySQL may take another accent for a member. Its dumps have the empty text where a value was none.
    let is_in_doubt = column.dialect.has(Feature::NumberedLabels)
        && (["", "0"].contains(&text)
            || !text.is_ascii()
            || labels.iter().any(|label| !label.is_ascii()));
    if is_in_doubt {
        Fit::Unknown
    } else {
        Fit::Rejected
    }
}

/// For the usual spellings of some types that are held as their text.
fn is_plainly_of_its_type(text: &str, column: &ColumnType) -> bool {
    let spelling = column.declared.spelling();
    let is_item = |item: &str, of: &str| {
        !item.contains(['"', '\\', '{', '}'])
            && fit(&item.into(), &column_type(of, column.dialect)) == Fit::Taken
    };
    match column.declared.base {
        BaseType::Interval => interval_length(text).is_some(),
        BaseType::Array => {
            let Some(items) = text
                .strip_prefix('{')
                .and_then(|rest| rest.strip_suffix('}'))
            else {
                return false;
            };
            let of = spelling.trim_end_matches("[]");
            items.is_empty()
                || of != spelling
                    && items.split(',').map(str::trim).all(|item| {
                        !item.is_empty()
                            && is_item(
                                item.strip_prefix('"')
                                    .and_then(|rest| rest.strip_suffix('"'))
                                    .unwrap_or(item),
                                of,
                            )
                    })
        }
        BaseType::Range(of) => {
            let ends = text
                .strip_prefix(['[', '('])
                .and_then(|rest| rest.strip_suffix([']', ')'])?.split_once(','));
            let end = |end: &str| {
                Some(end.trim_matches('"'))
                    .filter(|end| is_item(end, of))
                    .and_then(|end| parse_as(end, &column_type(of, column.dialect)))
            };
            text == "empty"
                || ends.is_some_and(|(low, high)| {
                    end(low).is_some() && (high.is_empty() || end(low) <= end(high))
                })
        }
        _ if spelling == "inet4" => text.parse::<Ipv4Addr>().is_ok(),
        _ if spelling == "inet6" => text.parse::<Ipv6Addr>().is_ok(),
        _ if spelling == "inet" || spelling == "cidr" => text.parse::<IpAddr>().is_ok(),
        _ => {
            spelling.starts_with("set")
                && text.split(',').all(|member| {
                    text.is_empty() || spelling.contains(&format!("'{}'", member.to_lowercase()))
                })
        }
    }
}

/// The value may be one that a column of another type holds.
pub(crate) fn fit(value: &Value, column: &ColumnType) -> Fit {
    if *value == Value::Null {
        return Fit::Taken;
    }
    if column.dialect.has(Feature::Affinities) {
        return in_sqlite(value, column);
    }
    let text = value.to_plain();
    match (column.kind, value) {
        (TypeKind::Any, _) => Fit::Taken,
        (TypeKind::Blob, _) => match converted(value, column) {
            Some(Value::Blob(bytes)) => Fit::from(
                column
                    .declared
                    .first_modifier()
                    .is_none_or(|most| bytes.len() as i64 <= most),
            ),
            _ => Fit::Rejected,
        },
        (_, Value::Blob(_)) => Fit::Unknown,
        _ if let Some(labels) = &column.labels => label_fit(&text, labels, column),
        (kind, Value::Number(number)) if kind.is_numeric() => number_fit(number, column),
        (kind, _) if kind.is_numeric() => spelled_number_fit(&text, column),
        (kind, _) if kind.is_temporal() => spelled_moment_fit(&text, column),
        (TypeKind::Text | TypeKind::PaddedText, _) => text_fit(&text, column),
        (TypeKind::Uuid, _) => Fit::from(parse_as(&text, column).is_some()),
        _ if column.is(BaseType::Json) || column.is(BaseType::Jsonb) => {
            match serde_json::from_str::<serde::de::IgnoredAny>(&text) {
                Ok(_) if column.is(BaseType::Jsonb) && text.contains("\\u") => Fit::Unknown,
                parsed => Fit::from(parsed.is_ok()),
            }
        }
        _ if is_plainly_of_its_type(&text, column) => Fit::Taken,
        _ => Fit::Unknown,
    }
}

/// For a value that is read, though its database would not take it so.
pub(crate) fn other_spelling() -> Diagnostic {
    Diagnostic::warning("this is read as a value of its column, but the database would not load it as it is spelled")
        .about(Topic::Reservation)
        .with_hint("write plain numbers, and dates as YYYY-MM-DD")
}

/// Whether PostgreSQL or MySQL takes a number without quotes for the column, and as the same value.
pub(crate) fn takes_numeral(digits: &str, column: &ColumnType) -> bool {
    let is_mysql = column.dialect.has(Feature::WideIntegers);
    match column.kind {
        TypeKind::Float => digits.parse().is_ok_and(f64::is_finite),
        TypeKind::Integer | TypeKind::Decimal | TypeKind::Any => true,
        TypeKind::Text | TypeKind::PaddedText => !digits.contains(['e', 'E']),
        _ => is_mysql,
    }
}

/// Whether the column would take the value, and give the same one back.
pub(crate) fn can_store(value: &Value, column: &ColumnType) -> bool {
    if *value == Value::Null || !column.is_declared() {
        return true;
    }
    if column
        .capacity
        .as_ref()
        .is_some_and(|capacity| !is_within(value, capacity))
    {
        return false;
    }
    if column.dialect.has(Feature::Affinities) {
        let is_of_the_type = match (column.kind, value) {
            (TypeKind::Integer, Value::Number(number)) => number.as_i64().is_some(),
            (TypeKind::Float, Value::Number(_)) | (TypeKind::Text, Value::Text(_)) => true,
            (TypeKind::Any, _) => column.is(BaseType::Unnamed) || matches!(value, Value::Blob(_)),
            _ => false,
        };
        return (is_of_the_type || !column.is_strict)
            && converted(value, column).as_ref() == Some(value);
    }
    if Rounding::of(column)
        .is_some_and(|rounding| rounding.apply(value).is_some_and(|stored| stored != *value))
    {
        return false;
    }
    match (column.kind, value) {
        (TypeKind::Any, _) => true,
        (TypeKind::Boolean, Value::Number(_)) if !column.dialect.has(Feature::WideIntegers) => {
            [0, 1].map(Value::from).contains(value)
        }
        (TypeKind::Integer | TypeKind::Boolean, Value::Number(number)) => number
            .to_string()
            .parse()
            .is_ok_and(|integer| integer_range(column).contains(&integer)),
        (TypeKind::Decimal, Value::Number(number)) => {
            precision_and_scale(column).is_none_or(|(precision, scale)| {
                number.decimal().abs() < BigDecimal::new(1.into(), scale - precision)
            })
        }
        (TypeKind::Decimal, Value::Text(text)) => text == "NaN",
        (TypeKind::Blob, Value::Blob(bytes)) => column
            .declared
            .modifiers
            .first()
            .is_none_or(|&length| bytes.len() as i64 <= length),
        (TypeKind::Float, _) => {
            converted(value, column).as_ref() == Some(value) && fit(value, column) == Fit::Taken
        }
        (_, Value::Text(text)) => {
            let fits = text_length(column).is_none_or(|length| text.chars().count() <= length);
            let is_member = column
                .labels
                .as_ref()
                .is_none_or(|labels| labels.contains(text));
            let has_zero_byte = column.dialect.has(Feature::RichTypes) && text.contains('\0');
            fits && is_member && !has_zero_byte && converted(value, column).as_ref() == Some(value)
        }
        _ => false,
    }
}

/// The range of integers is tested with that of any other column.
fn is_within(value: &Value, capacity: &Capacity) -> bool {
    match (capacity, value) {
        (Capacity::Integers { .. }, _) => true,
        (&Capacity::Decimals { precision, scale }, Value::Number(number)) => {
            let number = number.decimal();
            number.with_scale(scale) == number
                && number.abs() < BigDecimal::new(1.into(), scale - precision)
        }
        (Capacity::SinglePrecision, Value::Number(_)) => {
            Rounding::SinglePrecision.apply(value).as_ref() == Some(value)
        }
        (Capacity::SinglePrecision, _) => true,
        (&Capacity::Seconds(digits), Value::Text(text)) => text
            .split_once('.')
            .is_none_or(|(_, fraction)| fraction.trim_end_matches("+00").len() <= digits),
        (&Capacity::Characters(most), Value::Text(text)) => text.chars().count() <= most,
        (Capacity::Labels(labels), Value::Text(text)) => labels.contains(text),
        (Capacity::Uuids, Value::Text(text)) => hex::decode(text.replace('-', ""))
            .is_ok_and(|bytes| uuid_text(&bytes).as_ref() == Some(text)),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_stores_only_what_it_gives_back() {
        use crate::value::SqlDialect::MySql;
        use crate::value::SqlDialect::Postgres;
        use crate::value::SqlDialect::Sqlite;
        let number = |digits: &str| Value::Number(digits.parse().unwrap());
        let cases = [
            (
                Postgres,
                "varchar(2)",
                Value::from("US"),
                Value::from("USA"),
            ),
            (Postgres, "smallint", number("32767"), number("32768")),
            (Postgres, "numeric(4,2)", number("99.99"), number("100")),
            (Postgres, "numeric(4,2)", number("0.01"), number("0.004")),
            (Postgres, "real", number("0.1"), number("0.123456789")),
            (Postgres, "date", "2024-02-29".into(), "2023-02-29".into()),
            (
                Postgres,
                "timestamp(1)",
                "2024-02-29 23:59:59.9".into(),
                "2024-02-29 23:59:59.95".into(),
            ),
            (MySql, "tinyint unsigned", number("255"), number("-1")),
            (Sqlite, "integer", "x".into(), "1".into()),
            (Sqlite, "text", "1".into(), number("1")),
        ];
        for (dialect, declared, taken, refused) in cases {
            let column = column_type(declared, dialect);
            assert!(can_store(&taken, &column), "{taken} in {declared}");
            assert!(!can_store(&refused, &column), "{refused} in {declared}");
        }
    }
}
