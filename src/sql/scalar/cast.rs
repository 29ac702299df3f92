//! `CAST` in standard SQL, PostgreSQL and MySQL.

use bigdecimal::{BigDecimal, ToPrimitive};
use chrono::Timelike;
use num_rational::BigRational;

use super::Scalar;
use super::moments::{is_infinite, moment_text, parse_interval};
use crate::base::Diagnostic;
use crate::table::{integer_range, parse_as, precision_and_scale, text_length};
use crate::value::{BaseType, ColumnType, Feature, Number, TypeKind, Value};

fn number_in<'a>(value: &Scalar<'a>) -> Option<Scalar<'a>> {
    match value {
        _ if value.is_number() => Some(value.clone()),
        _ => {
            let text = value.as_text()?.trim();
            if ["NaN", "Infinity", "-Infinity"].contains(&text) {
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
        // PostgreSQL keeps only the digits that the float is sure of.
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
    let is_signed_name = matches!(target.declared.base, BaseType::Signed | BaseType::Unsigned);
    Some(match target.kind {
        _ if value.is_null() => Scalar::Null,
        kind if kind == TypeKind::Integer || is_signed_name => to_integer(value, target)?,
        TypeKind::Decimal => to_decimal(value, target)?,
        TypeKind::Float if dialect.has(Feature::ExactNumbers) => number_in(value)?.to_exact(),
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
            let is_whole =
                dialect.has(Feature::CollatedTexts) && target.declared.modifiers.is_empty();
            let length = if is_whole { None } else { text_length(target) };
            let text = value.to_text(dialect)?;
            let text = String::from_iter(text.chars().take(length.unwrap_or(usize::MAX)));
            Scalar::new_text(if target.kind == TypeKind::PaddedText {
                text.trim_end_matches(' ')
            } else {
                &text
            })
        }
        TypeKind::Date => match value.to_moment()?.0 {
            moment if is_infinite(moment) => Scalar::Moment(moment, TypeKind::Date),
            moment => Scalar::Moment(moment.date().into(), TypeKind::Date),
        },
        TypeKind::Timestamp | TypeKind::Instant => {
            let (moment, _) = value.to_moment()?;
            let may_round =
                !target.declared.modifiers.is_empty() || dialect.has(Feature::WholeSeconds);
            if may_round && moment.nanosecond() != 0 && !is_infinite(moment) {
                return None;
            }
            Scalar::Moment(moment, target.kind)
        }
        TypeKind::Time if let Some((moment, _)) = value.to_moment() => {
            Scalar::new_text(moment_text(moment, TypeKind::Time))
        }
        TypeKind::Opaque if target.is(BaseType::Interval) => {
            parse_interval(&value.to_text(dialect)?)?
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
