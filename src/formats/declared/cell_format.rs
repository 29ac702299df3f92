//! Reads a cell as its stated type, and spells a value so that it is read back.

use chrono::{DateTime, NaiveDate, NaiveTime};

use super::field_cells::{FieldReader, any_moment};
use crate::table::parse_as;
use crate::value::{ColumnType, Reading, SpelledNumber, TypeKind, Value, iso_text};

/// `%f` is a fraction of a second, which to chrono is a count of nanoseconds.
fn chrono_pattern(pattern: &str) -> String {
    pattern.replace(".%f", "%.f").replace("%f", "%6f")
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

/// Reads the cells of one column. It gives none for a text that is no value of the column's type.
pub(crate) fn cell_reader<'a>(
    column: &'a ColumnType,
    reading: &'a Reading,
) -> impl Fn(&str) -> Option<Value> + 'a {
    let format = column.format.as_deref();
    let of_package = format
        .filter(|format| format.is_of_package)
        .map(|format| FieldReader::new(column, format));
    move |text| {
        if let Some(reader) = &of_package {
            return reader.read(text, reading);
        }
        let bare = text.trim();
        let value = match (
            column.kind,
            format.and_then(|format| format.pattern.as_ref()),
        ) {
            (kind, Some(pattern)) => Value::Text(by_pattern(bare, pattern, kind)?),
            (TypeKind::Boolean, _) => parse_as(bare, column)?,
            (TypeKind::Integer | TypeKind::Decimal, _) => {
                Value::Number(SpelledNumber::read(bare, reading.decimal_mark())?.value)
            }
            (kind, _) if kind.is_temporal() => {
                Value::Text(any_moment(bare, kind, reading.date_order)?)
            }
            _ => text.into(),
        };
        is_of_kind(&value, column.kind).then_some(value)
    }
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
            any_moment(text, kind, None).as_ref() == Some(text)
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
            write!(
                cell,
                "{}",
                moment.format(&pattern.replace("%f", "%6f").replace("%Z", "UTC"))
            )
            .ok()?;
            cell
        }
        (TypeKind::Timestamp, ..) => text.replace(' ', "T"),
        _ => text.into(),
    })
}
