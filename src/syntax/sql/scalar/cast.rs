//! `CAST` in standard SQL, PostgreSQL and MySQL.

use bigdecimal::BigDecimal;
use num_rational::BigRational;

use super::Scalar;
use super::moments::{moment_text, parse_interval};
use crate::ir::{BaseType, ColumnType, Number, SqlDialect, TypeKind};
use crate::syntax::storage::{integer_range, parse_as, text_length};

fn number_in<'a>(value: &Scalar<'a>) -> Option<Scalar<'a>> {
    match value {
        _ if value.is_number() => Some(value.clone()),
        _ => {
            let text = value.as_text()?.trim();
            text.parse::<Number>().ok()?;
            Some(Scalar::of_decimal(&text.parse().ok()?))
        }
    }
}

/// None where the value has no such form, or the dialect's own result is not known.
pub(super) fn cast<'a>(value: &Scalar<'a>, target: &ColumnType) -> Option<Scalar<'a>> {
    let dialect = target.dialect;
    let is_signed_name = matches!(target.declared.base, BaseType::Signed | BaseType::Unsigned);
    Some(match target.kind {
        _ if value.is_null() => Scalar::Null,
        kind if kind == TypeKind::Integer || is_signed_name => {
            let number = number_in(value).filter(|number| {
                value.is_number()
                    || dialect == SqlDialect::Standard
                    || number.to_integer().is_some()
            })?;
            let whole = if let Scalar::Float(float) = number {
                Scalar::Float(float.round_ties_even())
            } else {
                number.rounded(0, BigRational::round)
            }
            .to_integer()?;
            Some(Scalar::Integer(whole)).filter(|_| {
                if is_signed_name {
                    whole >= 0 || target.is(BaseType::Signed)
                } else {
                    integer_range(target).contains(&whole.into())
                }
            })?
        }
        TypeKind::Decimal => {
            let number = match number_in(value)? {
                Scalar::Float(float) => Scalar::of_decimal(
                    &format!("{float:.14e}")
                        .parse::<BigDecimal>()
                        .ok()?
                        .normalized(),
                ),
                number => number.to_exact(),
            };
            match (&target.declared.modifiers[..], dialect) {
                ([], SqlDialect::MySql) | ([_], _) => number.rounded(0, BigRational::round),
                (&[_, scale], _) => number.rounded(scale, BigRational::round),
                _ => number,
            }
        }
        TypeKind::Float if dialect == SqlDialect::Standard => number_in(value)?.to_exact(),
        TypeKind::Float if target.is_single_precision() => Scalar::Float(
            (number_in(value)?.to_float() as f32)
                .to_string()
                .parse()
                .ok()?,
        ),
        TypeKind::Float => Scalar::Float(number_in(value)?.to_float()),
        TypeKind::Boolean if value.is_number() => Scalar::truth(value.sign().is_ne()),
        TypeKind::Text | TypeKind::PaddedText => {
            let text: String = value
                .to_text(dialect)?
                .chars()
                .take(
                    text_length(target)
                        .filter(|_| {
                            dialect != SqlDialect::MySql || !target.declared.modifiers.is_empty()
                        })
                        .unwrap_or(usize::MAX),
                )
                .collect();
            Scalar::new_text(if target.kind == TypeKind::PaddedText {
                text.trim_end_matches(' ')
            } else {
                &text
            })
        }
        TypeKind::Date => Scalar::Moment(value.to_moment()?.0.date().into(), TypeKind::Date),
        TypeKind::Timestamp | TypeKind::Instant if target.declared.modifiers.is_empty() => {
            Scalar::Moment(value.to_moment()?.0, target.kind)
        }
        TypeKind::Time if let Some((moment, _)) = value.to_moment() => {
            Scalar::new_text(moment_text(moment, TypeKind::Time))
        }
        TypeKind::Opaque if target.is(BaseType::Interval) => {
            parse_interval(&value.to_text(dialect)?)?
        }
        TypeKind::Opaque if target.labels.is_some() => value.clone(),
        TypeKind::Boolean | TypeKind::Time | TypeKind::Uuid | TypeKind::Blob => {
            Scalar::of_value(&parse_as(value.as_text()?, target)?, target.kind)
        }
        _ => return None,
    })
}
