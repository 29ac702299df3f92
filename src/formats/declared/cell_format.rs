//! Reads a cell as its stated type, and spells a value so that it is read back.

use chrono::{DateTime, NaiveDate, NaiveTime};

use crate::table::parse_as;
use crate::value::{
    CellFormat, ColumnType, DateOrder, Reading, SpelledNumber, TypeKind, Value, iso_text,
    normalise_temporal, time_of_day,
};

/// Python's `%f` has no point before it, and chrono's must.
fn chrono_pattern(pattern: &str) -> String {
    pattern.replace(".%f", "%.f")
}

fn by_pattern(text: &str, pattern: &str, kind: TypeKind) -> Option<String> {
    let mut parsed = chrono::format::Parsed::new();
    chrono::format::parse(
        &mut parsed,
        text,
        chrono::format::StrftimeItems::new(&chrono_pattern(pattern).replace("%z", "%#z")),
    )
    .ok()?;
    // What a pattern leaves out is the start of the period. A field that is set already stays.
    if !pattern.contains("%j") {
        let _ = (parsed.set_month(1), parsed.set_day(1));
    }
    let _ = parsed.set_minute(0);
    let time = if pattern.contains(['H', 'I', 'T', 'R']) && parsed.hour_mod_12().is_some() {
        parsed.to_naive_time().ok()?
    } else {
        NaiveTime::MIN
    };
    let date = if kind == TypeKind::Time {
        NaiveDate::default()
    } else {
        parsed.to_naive_date().ok()?
    };
    iso_text(
        date.and_time(time) - chrono::TimeDelta::seconds(parsed.offset().unwrap_or(0).into()),
        kind,
    )
}

fn is_iso(text: &str, kind: TypeKind) -> bool {
    let shape = text.replace(|character: char| character.is_ascii_digit(), "9");
    match kind {
        TypeKind::Date => shape == "9999-99-99",
        TypeKind::Time => shape.starts_with("99:99:99"),
        _ => shape.replace(' ', "T").starts_with("9999-99-99T99:99:99"),
    }
}

/// A timestamp with an offset is held as the same moment in UTC.
fn moment(text: &str, kind: TypeKind, order: Option<DateOrder>) -> Option<String> {
    match kind {
        TypeKind::Timestamp => normalise_temporal(text, TypeKind::Instant, order)
            .ok()
            .map(|instant| instant.trim_end_matches("+00").into()),
        TypeKind::Time => time_of_day(text),
        _ => normalise_temporal(text, kind, order).ok(),
    }
}

fn number(text: &str, format: &CellFormat) -> Option<Value> {
    let is_in_number = |character: char| {
        character.is_ascii_digit() || character == '-' || format.decimal_mark.contains(character)
    };
    let digits = if format.is_bare_number {
        text
    } else {
        text.trim_start_matches(|character| !is_in_number(character))
            .trim_end_matches(|character: char| !character.is_ascii_digit())
    };
    let digits = format
        .group_mark
        .as_ref()
        .map_or_else(|| digits.into(), |mark| digits.replace(mark, ""));
    match digits.to_lowercase().as_str() {
        "nan" | "inf" | "-inf" => digits.parse::<f64>().ok().map(Value::of_float),
        _ if format.decimal_mark != "." && digits.contains('.') => None,
        _ => digits
            .replace(&format.decimal_mark, ".")
            .parse()
            .ok()
            .map(Value::Number),
    }
}

/// None if the text is no value of the column's type.
pub(crate) fn read_cell(text: &str, column: &ColumnType, reading: &Reading) -> Option<Value> {
    let bare = text.trim();
    let format = column.format.as_deref();
    let value = match (column.kind, format) {
        (_, Some(format)) if format.missing_values.iter().any(|missing| missing == text) => {
            return Some(Value::Null);
        }
        (TypeKind::Boolean, Some(format)) => Value::from(
            format
                .truths
                .iter()
                .position(|spellings| spellings.iter().any(|spelling| spelling == text))?
                as i64,
        ),
        (TypeKind::Boolean, None) => parse_as(bare, column)?,
        (TypeKind::Integer | TypeKind::Decimal, Some(format)) => number(bare, format)?,
        (TypeKind::Integer | TypeKind::Decimal, None) => {
            Value::Number(SpelledNumber::read(bare, reading.decimal_mark())?.value)
        }
        (
            kind,
            Some(CellFormat {
                pattern: Some(pattern),
                ..
            }),
        ) => Value::Text(by_pattern(bare, pattern, kind)?),
        (kind, _)
            if kind.is_temporal()
                && format.is_some_and(|format| format.is_iso)
                && !is_iso(bare, kind) =>
        {
            return None;
        }
        (kind, _) if kind.is_temporal() => Value::Text(moment(bare, kind, reading.date_order)?),
        _ => text.into(),
    };
    let has_point =
        format.is_some_and(|format| format.is_bare_number && bare.contains(&format.decimal_mark));
    (is_of_kind(&value, column.kind) && !(column.kind == TypeKind::Integer && has_point))
        .then_some(value)
}

/// Whether a column of this kind holds the value just so.
pub(crate) fn is_of_kind(value: &Value, kind: TypeKind) -> bool {
    match (kind, value) {
        (TypeKind::Integer, Value::Number(number)) => {
            number.as_i64().is_some() || number.decimal().is_integer()
        }
        (TypeKind::Decimal, _) => matches!(value, Value::Number(_)) || *value == Value::from("NaN"),
        (TypeKind::Boolean, _) => [0, 1].map(Value::from).contains(value),
        (kind, Value::Text(text)) if kind.is_temporal() => {
            moment(text, kind, None).as_ref() == Some(text)
        }
        _ => kind == TypeKind::Text,
    }
}

/// The cell for a new value, where a data package says how the column is spelled.
pub(crate) fn spelled_as(value: &Value, column: &ColumnType) -> Option<String> {
    use std::fmt::Write;
    let format = column.format.as_deref()?;
    let text = value.to_plain();
    Some(match (column.kind, value, &format.pattern) {
        (_, Value::Null, _) => format
            .missing_values
            .iter()
            .min_by_key(|missing| !missing.is_empty())?
            .clone(),
        (TypeKind::Boolean, ..) => format.truths[usize::from(text == "1")].first()?.clone(),
        (_, Value::Number(_), _) => text.replace('.', &format.decimal_mark),
        (kind, _, Some(pattern)) => {
            let whole = match kind {
                TypeKind::Date => format!("{text}T00:00:00Z"),
                TypeKind::Time => format!("1970-01-01T{text}Z"),
                _ => format!("{text}Z"),
            };
            let mut cell = String::new();
            let moment = DateTime::parse_from_rfc3339(&whole).ok()?;
            write!(cell, "{}", moment.format(&chrono_pattern(pattern))).ok()?;
            cell
        }
        (TypeKind::Timestamp, ..) => text.replace(' ', "T"),
        _ => text.into(),
    })
}
