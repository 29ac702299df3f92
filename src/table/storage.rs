//! Which values a column can hold, and what it makes of those that it is given.

use std::ops::RangeInclusive;
use std::sync::Arc;

use bigdecimal::{BigDecimal, RoundingMode};

use super::fit::{Fit, fit};
use super::{Cell, Dictionary, ValueParser, uuid_text};
use crate::base::Diagnostic;
use crate::value::{
    Affinity, BaseType, Capacity, ColumnType, Feature, Number, Reading, TypeKind, Value,
    with_rounded_seconds,
};

/// The text as a value of this type, if it is one.
pub(crate) fn parse_as(text: &str, column: &ColumnType) -> Option<Value> {
    read_literal(text, column, &Reading::default()).ok()
}

/// A string literal as a value of this type. The error has no place yet.
pub(crate) fn read_literal(
    text: &str,
    column: &ColumnType,
    reading: &Reading,
) -> Result<Value, Diagnostic> {
    let mut dictionary = Dictionary::default();
    let parser = ValueParser {
        dictionary: &dictionary,
        reading,
    };
    let cell = parser
        .string(text, column)?
        .into_owned()
        .intern(&mut dictionary.texts);
    Ok(dictionary.value(cell))
}

/// The value as a column of this type would spell it: `1` for the text `1` in an integer column.
pub(crate) fn converted(value: &Value, column: &ColumnType) -> Option<Value> {
    match value {
        Value::Null | Value::Blob(_) => Some(value.clone()),
        Value::Number(_)
            if column.dialect.has(Feature::Affinities)
                && column.declared.affinity == Affinity::None =>
        {
            Some(value.clone())
        }
        Value::Number(_)
            if column.kind == TypeKind::Any
                || column.kind.is_numeric() && column.kind != TypeKind::Float =>
        {
            Some(value.clone())
        }
        _ => parse_as(&value.to_plain(), column),
    }
}

pub(crate) fn integer_range(column: &ColumnType) -> RangeInclusive<i128> {
    if let Some(Capacity::Integers { bits, is_signed }) = column.capacity {
        return range_of(bits, is_signed);
    }
    let declared = &column.declared;
    let bits = match declared.base {
        _ if !column.dialect.has(Feature::BinaryFloats) => 64,
        BaseType::Bit => {
            let bits = declared.first_modifier().unwrap_or(1).clamp(1, 64);
            return range_of(bits as u32, false);
        }
        BaseType::Year => return 1901..=2155,
        BaseType::Oid => return range_of(32, false),
        _ if declared.is_serial && column.dialect.has(Feature::WideIntegers) => {
            return range_of(64, false);
        }
        BaseType::TinyInt | BaseType::Boolean => 8,
        BaseType::SmallInt => 16,
        BaseType::MediumInt => 24,
        BaseType::Int => 32,
        _ => 64,
    };
    range_of(bits, !declared.is_unsigned)
}

fn range_of(bits: u32, is_signed: bool) -> RangeInclusive<i128> {
    if is_signed {
        -(1 << (bits - 1))..=(1 << (bits - 1)) - 1
    } else {
        0..=(1 << bits) - 1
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

/// The digits of a decimal type in all, and after its point.
pub(crate) fn precision_and_scale(column: &ColumnType) -> Option<(i64, i64)> {
    match column.declared.modifiers[..] {
        [precision, scale] => Some((precision, scale)),
        [precision] => Some((precision, 0)),
        _ => (column.dialect.has(Feature::WholeDecimals)).then_some((10, 0)),
    }
}

/// The most characters that a text type holds.
pub(crate) fn text_length(column: &ColumnType) -> Option<usize> {
    let declared = &column.declared;
    match (declared.base, declared.first_modifier()) {
        (BaseType::Char | BaseType::Varchar, Some(length)) => usize::try_from(length).ok(),
        // PostgreSQL's own name for the type has no length.
        (BaseType::Char, None)
            if column.dialect.has(Feature::OwnRules)
                && !declared.spelling().ends_with("bpchar") =>
        {
            Some(1)
        }
        _ => None,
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

/// How PostgreSQL or MySQL changes a value on its way into a column.
pub(crate) enum Rounding {
    /// To this many digits after the point.
    Scale(i64),
    SinglePrecision,
    /// To this many digits of a second. The kind is that of the column.
    Seconds(u16, TypeKind),
    /// MySQL's `char(n)` gives no trailing space back.
    Padding,
    /// MySQL's `binary(n)` fills up with zeros to this length.
    Zeros(usize),
    /// MySQL takes an enum's member in any case, or its number.
    Member(Arc<[String]>),
}

impl Rounding {
    pub fn of(column: &ColumnType) -> Option<Self> {
        let has = |feature| column.dialect.has(feature);
        match column.kind {
            _ if !has(Feature::BinaryFloats) => None,
            TypeKind::Integer => Some(Self::Scale(0)),
            TypeKind::Decimal => {
                precision_and_scale(column).map(|(_, scale)| Self::Scale(scale.clamp(-1000, 1000)))
            }
            TypeKind::Float => column
                .is_single_precision()
                .then_some(Self::SinglePrecision),
            TypeKind::Blob if has(Feature::CollatedTexts) && column.is(BaseType::Binary) => {
                let length = column.declared.modifiers.first().copied().unwrap_or(1);
                Some(Self::Zeros(length.clamp(0, 255) as usize))
            }
            TypeKind::Time | TypeKind::Timestamp | TypeKind::Instant => {
                let digits = column
                    .declared
                    .first_modifier()
                    .or(has(Feature::WholeSeconds).then_some(0))?;
                Some(Self::Seconds(digits.clamp(0, 6) as u16, column.kind))
            }
            TypeKind::Text => {
                (has(Feature::CollatedTexts) && column.is(BaseType::Char)).then_some(Self::Padding)
            }
            _ if has(Feature::NumberedLabels) => column.labels.clone().map(Self::Member),
            _ => None,
        }
    }

    /// A quick test that is true of most cells that stay as they are.
    #[inline]
    pub fn keeps(&self, cell: Cell) -> bool {
        match self {
            _ if cell.is_null() => true,
            Self::Scale(most) => cell
                .small_scale()
                .is_some_and(|scale| i64::from(scale) <= *most),
            _ => false,
        }
    }

    /// None where it does not apply to the value.
    pub fn apply(&self, value: &Value) -> Option<Value> {
        Some(match (self, value) {
            (Self::Scale(scale), Value::Number(number)) => Value::Number(Number::new(
                number
                    .decimal()
                    .with_scale_round(*scale, RoundingMode::HalfUp),
            )),
            // A number out of range stays as it is, to be rejected.
            (Self::SinglePrecision, Value::Number(number)) => {
                let is_in_range = |single: &f32| {
                    (single.is_finite() || number.is_infinite())
                        && (*single != 0.0 || *value == Value::from(0))
                };
                Value::of_float(value.to_float::<f32>().filter(is_in_range)?)
            }
            (Self::Zeros(length), Value::Blob(bytes)) => {
                Value::Blob([bytes.clone(), vec![0; length.saturating_sub(bytes.len())]].concat())
            }
            (Self::Seconds(digits, kind), Value::Text(text)) if text.contains('.') => {
                Value::Text(with_rounded_seconds(text, *digits, *kind)?)
            }
            (Self::Padding, Value::Text(text)) => text.trim_end_matches(' ').into(),
            (Self::Member(labels), Value::Text(text)) if !labels.contains(text) => {
                let by_name = labels
                    .iter()
                    .find(|label| label.eq_ignore_ascii_case(text.trim_end_matches(' ')));
                by_name
                    .or_else(|| labels.get(text.parse::<usize>().ok()?.checked_sub(1)?))?
                    .as_str()
                    .into()
            }
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::column_type;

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
