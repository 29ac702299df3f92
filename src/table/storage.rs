//! Which values a column can hold, and what it makes of those that it is given.

use std::ops::RangeInclusive;
use std::sync::Arc;

use bigdecimal::RoundingMode;

use super::{Cell, Dictionary, ValueParser};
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
        _ if !column.dialect.has(Feature::StrictColumns) => 64,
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
            _ if !has(Feature::StrictColumns) => None,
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
