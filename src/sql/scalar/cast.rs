//! `CAST` in standard SQL, PostgreSQL and MySQL.

use bigdecimal::{BigDecimal, ToPrimitive};
use chrono::{NaiveDateTime, Timelike};
use num_rational::BigRational;

use super::Scalar;
use super::intervals::Interval;
use super::moments::{is_ordinary, moment_text};
use super::numbers::half_to_even;
use crate::base::Diagnostic;
use crate::table::{integer_range, parse_as, precision_and_scale, text_length};
use crate::value::{BaseType, ColumnType, Feature, Number, TypeKind, Value, has_offset};

fn number_in<'a>(value: &Scalar<'a>) -> Option<Scalar<'a>> {
    match value {
        _ if value.is_number() => Some(value.clone()),
        _ => {
            let text = value.as_text()?.trim();
            // Such as `inf` and `NaN`.
            if text.ends_with(char::is_alphabetic) {
                return text.parse().ok().map(Scalar::Float);
            }
            text.parse::<Number>().ok()?;
            Some(Scalar::of_decimal(&text.parse().ok()?))
        }
    }
}

/// MySQL may also cut the value to fit.
fn out_of_range<'a>(value: &Scalar, target: &ColumnType) -> Option<Scalar<'a>> {
    let cause = format!(
        "{} is out of range for the type {}",
        value.shown(),
        target.declared
    );
    let is_error = !target.dialect.has(Feature::LenientErrors) || target.kind == TypeKind::Integer;
    is_error.then(|| Scalar::rejection(Diagnostic::error(cause)))
}

fn to_integer<'a>(value: &Scalar<'a>, target: &ColumnType) -> Option<Scalar<'a>> {
    let whole = match number_in(value)? {
        Scalar::Float(float) if !float.is_finite() => return None,
        Scalar::Float(float) => Scalar::Float(float.round_ties_even()),
        // A server reads no fraction in the text of an integer.
        number if !value.is_number() && target.dialect.has(Feature::OwnRules) => {
            Scalar::Integer(number.to_integer()?)
        }
        number @ Scalar::Integer(_) => number,
        // To DuckDB, the untyped number of a file is a float.
        number if target.has_bare_cells && value.is_number() => number.rounded(0, half_to_even),
        number => number.rounded(0, BigRational::round),
    };
    match whole.to_decimal().to_i128() {
        Some(whole) if integer_range(target).contains(&whole) => {
            Some(i64::try_from(whole).map_or(Scalar::Decimal(whole, 0), Scalar::Integer))
        }
        _ => out_of_range(value, target),
    }
}

fn to_decimal<'a>(value: &Scalar<'a>, target: &ColumnType) -> Option<Scalar<'a>> {
    let number = match number_in(value)? {
        Scalar::Float(float) if !float.is_finite() => {
            return (target.has_free_scale()).then_some(Scalar::Float(float));
        }
        // DuckDB rounds a multiple of the float, MySQL takes its shortest digits, and PostgreSQL those that it is sure of.
        Scalar::Float(float)
            if target.dialect.has(Feature::IeeeFloats)
                && let Some(scale @ 0..=15) = target.scale() =>
        {
            let digits = (float * 10_f64.powi(scale as i32)).round();
            if digits.abs() > 9e15 {
                return None;
            }
            Scalar::Decimal(digits as i128, scale as u8)
        }
        Scalar::Float(float) if target.dialect.has(Feature::FixedScales) => {
            Scalar::of_decimal(&format!("{float:e}").parse().ok()?)
        }
        Scalar::Float(float) => Scalar::of_decimal(
            &format!("{float:.14e}")
                .parse::<BigDecimal>()
                .ok()?
                .normalized(),
        ),
        number => number.to_exact(),
    };
    let Some((precision, scale)) = precision_and_scale(target) else {
        return Some(number);
    };
    let rounded = number.rounded(scale, BigRational::round);
    if rounded.to_decimal().abs()
        >= BigDecimal::new(1.into(), (scale - precision).clamp(-2000, 2000))
    {
        return out_of_range(value, target);
    }
    Some(rounded)
}

/// `binary(n)` pads with zeros. Whether a longer value is cut or refused, only the server knows.
fn to_blob<'a>(value: &Scalar<'a>, target: &ColumnType) -> Option<Scalar<'a>> {
    let mut bytes = match value {
        Scalar::Blob(bytes) => bytes.to_vec(),
        _ if let Value::Blob(bytes) = parse_as(value.as_text()?, target)? => bytes,
        _ => return None,
    };
    if let Some(length) = target.declared.first_modifier() {
        let length = usize::try_from(length).ok()?;
        if bytes.len() > length || length > usize::from(u16::MAX) {
            return None;
        } else if target.is(BaseType::Binary) {
            bytes.resize(length, 0);
        }
    }
    Some(Scalar::Blob(bytes.into()))
}

/// None where the value has no such form, or the dialect's own result is not known.
pub(super) fn cast<'a>(value: &Scalar<'a>, target: &ColumnType) -> Option<Scalar<'a>> {
    let dialect = target.dialect;

    Some(match target.kind {
        _ if value.is_null() => Scalar::Null,
        TypeKind::Integer => to_integer(value, target)?,
        TypeKind::Decimal => to_decimal(value, target)?,

        TypeKind::Float if target.is_single_precision() => {
            let double = number_in(value)?.to_float();
            let single = double as f32;
            if single.is_infinite() != double.is_infinite() || single == 0.0 && double != 0.0 {
                return out_of_range(value, target);
            }
            Scalar::Float(single.to_string().parse().ok()?)
        }
        TypeKind::Float => Scalar::Float(number_in(value)?.to_float()),
        TypeKind::Boolean if value.is_number() => Scalar::truth(value.sign().is_ne()),
        TypeKind::Text | TypeKind::PaddedText => {
            // DuckDB pays no heed to a length.
            let is_whole = dialect.has(Feature::CollatedTexts)
                && target.declared.modifiers.is_empty()
                || !dialect.has(Feature::OwnRules)
                || target.declared.spelling() == "bpchar";
            let length = if is_whole { None } else { text_length(target) };
            let text = value.to_text(dialect)?;
            let text = String::from_iter(text.chars().take(length.unwrap_or(usize::MAX)));
            Scalar::new_text(if target.kind == TypeKind::PaddedText {
                text.trim_end_matches(' ')
            } else {
                &text
            })
        }
        // A server passes over the offset in such a text.
        TypeKind::Date | TypeKind::Timestamp
            if dialect.has(Feature::OwnRules)
                && value
                    .as_text()
                    .is_some_and(|text| has_offset(text) && !text.ends_with("infinity")) =>
        {
            return None;
        }
        TypeKind::Date => match value.to_moment_in(dialect)?.0 {
            moment @ (NaiveDateTime::MIN | NaiveDateTime::MAX) => {
                Scalar::Moment(moment, TypeKind::Date)
            }
            moment => Scalar::Moment(moment.date().into(), TypeKind::Date),
        },
        TypeKind::Timestamp | TypeKind::Instant => {
            let (moment, _) = value.to_moment_in(dialect)?;
            let may_round =
                !target.declared.modifiers.is_empty() || dialect.has(Feature::WholeSeconds);
            if may_round && moment.nanosecond() != 0 && moment != NaiveDateTime::MAX {
                return None;
            }
            Scalar::Moment(moment, target.kind)
        }
        TypeKind::Time if let Some((moment, _)) = value.to_moment() => {
            if !is_ordinary(moment)
                || moment.nanosecond() != 0
                    && (dialect.has(Feature::WholeSeconds) || !target.declared.modifiers.is_empty())
            {
                return None;
            }
            Scalar::new_text(moment_text(moment, TypeKind::Time))
        }
        TypeKind::Opaque if target.is(BaseType::Interval) => {
            let whole = match value {
                Scalar::Interval(interval) => *interval,
                _ => Interval::parse(value.as_text()?)?,
            };
            // A type such as `interval year` drops the lesser fields.
            Scalar::Interval(match target.declared.spelling().rsplit(' ').next()? {
                "interval" => whole,
                "year" => Interval::new(whole.months / 12 * 12, 0, 0),
                "month" => Interval::new(whole.months, 0, 0),
                "day" => Interval::new(whole.months, whole.days, 0),
                _ => return None,
            })
        }
        TypeKind::Opaque
            if target
                .labels
                .as_ref()?
                .iter()
                .any(|label| Some(&**label) == value.as_text()) =>
        {
            value.clone()
        }
        TypeKind::Blob => to_blob(value, target)?,
        TypeKind::Boolean | TypeKind::Time | TypeKind::Uuid => {
            Scalar::of_value(&parse_as(value.as_text()?, target)?, target.kind)
        }
        _ => return None,
    })
}

/// DuckDB's `TRY_CAST`. None where it is not known whether that takes the text.
pub(super) fn try_cast<'a>(value: &Scalar<'a>, target: &ColumnType) -> Option<Scalar<'a>> {
    let text = value.as_text().map(|text| text.trim().to_lowercase());
    let is_taken = match (&text, target.kind) {
        (Some(text), TypeKind::Boolean) => {
            ["true", "t", "yes", "y", "1", "false", "f", "no", "n", "0"].contains(&text.as_str())
                && Some(text.len()) == value.as_text().map(str::len)
        }
        (Some(text), kind) if kind.is_numeric() => {
            if text.contains('_') && text.replace('_', "").parse::<f64>().is_ok()
                || text.starts_with("0x")
                || text.starts_with("0b")
            {
                return None;
            }
            text.parse::<f64>().is_ok()
        }
        // A date starts with its year.
        (Some(text), TypeKind::Date | TypeKind::Timestamp) => {
            if !text.starts_with(|first: char| first.is_ascii_digit() || first == '-') {
                return (!text.contains("inf") && !text.contains("epoch")).then_some(Scalar::Null);
            }
            if text.len() < 10 || text.as_bytes()[4] != b'-' {
                return text
                    .bytes()
                    .all(|byte| byte.is_ascii_digit())
                    .then_some(Scalar::Null);
            }
            text.len() > 10 || value.to_moment().is_some()
        }
        _ => true,
    };
    if !is_taken {
        return Some(Scalar::Null);
    }
    match cast(value, target)? {
        Scalar::Failure(failure) if failure.is_rejection => Some(Scalar::Null),
        result => Some(result),
    }
}
