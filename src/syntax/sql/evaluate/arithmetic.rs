//! Arithmetic on integers, decimals, floats and dates.

use bigdecimal::BigDecimal;
use chrono::NaiveDate;
use sqlparser::ast::BinaryOperator;

use super::cast::{as_double, is_binary_float, unified};
use super::{Compiled, NoValue, Outcome, unknown};
use crate::ir::{BaseType, ColumnType, Number, Operator, SqlDialect, TypeKind, Value};
use crate::syntax::sql::types::column_type;
use crate::syntax::storage::can_store;
use crate::syntax::temporal::iso_text;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Arithmetic {
    Plain(Operator),
    Divide,
    Remainder,
}

impl Arithmetic {
    pub fn of(sign: &BinaryOperator) -> Option<Self> {
        Some(match sign {
            BinaryOperator::Plus => Self::Plain(Operator::Add),
            BinaryOperator::Minus => Self::Plain(Operator::Subtract),
            BinaryOperator::Multiply => Self::Plain(Operator::Multiply),
            BinaryOperator::Divide => Self::Divide,
            BinaryOperator::Modulo => Self::Remainder,
            _ => return None,
        })
    }
}

pub(super) fn negated(value: Compiled) -> Outcome<Compiled> {
    let mut own = value.column_type.clone();
    own.declared.is_unsigned = false;
    if own.dialect == SqlDialect::MySql && own.kind == TypeKind::Integer {
        own = column_type("bigint", own.dialect);
    }
    map_number(own, value, |number| -number)
}

/// A function of one number whose result has this type. NaN stays as it is.
pub(super) fn map_number(
    result: ColumnType,
    value: Compiled,
    function: impl Fn(BigDecimal) -> BigDecimal + 'static,
) -> Outcome<Compiled> {
    if !value.column_type.kind.is_numeric() {
        return unknown(&format!("arithmetic on a {}", value.column_type.declared));
    }
    let own = result.clone();
    Ok(Compiled::strict(
        result,
        vec![value],
        move |values, _| match &values[0] {
            Value::Number(number) => within_range(function(number.decimal()), &own),
            other => Ok(other.clone()),
        },
    ))
}

fn within_range(number: BigDecimal, column: &ColumnType) -> Outcome {
    let value = Value::Number(Number::new(number));
    if column.kind == TypeKind::Integer && !can_store(&value, column) {
        Err(NoValue::Rejected)
    } else {
        Ok(value)
    }
}

pub(super) fn arithmetic(
    left: Compiled,
    operation: Arithmetic,
    right: Compiled,
) -> Outcome<Compiled> {
    let dialect = left.column_type.dialect;
    if left.column_type.kind == TypeKind::Date && dialect != SqlDialect::MySql {
        return date_arithmetic(left, operation, right);
    }
    let are_integers = [&left, &right]
        .iter()
        .all(|side| side.column_type.kind == TypeKind::Integer);
    let is_unsigned = [&left, &right]
        .iter()
        .any(|side| side.column_type.declared.is_unsigned || side.column_type.is(BaseType::Bit));
    let (mut result, sides) = unified(vec![left, right])?;
    if !result.kind.is_numeric() && result.kind != TypeKind::Any {
        return unknown(&format!("arithmetic on a {}", result.declared));
    }
    if dialect == SqlDialect::MySql && are_integers && operation != Arithmetic::Divide {
        result = column_type(
            if is_unsigned && operation != Arithmetic::Remainder {
                "bigint unsigned"
            } else {
                "bigint"
            },
            dialect,
        );
    }
    let own = result.clone();
    Ok(Compiled::strict(result, sides, move |values, _| {
        let is_special = |value: &Value| value.to_plain().ends_with("1e999");
        match (&values[0], &values[1]) {
            (left, right) if [left, right].contains(&&Value::from("NaN")) => Ok("NaN".into()),
            (_, divisor)
                if !matches!(operation, Arithmetic::Plain(_)) && *divisor == Value::from(0) =>
            {
                if dialect == SqlDialect::MySql {
                    unknown("whether a division by zero is an error")
                } else {
                    Err(NoValue::Rejected)
                }
            }
            (left, right) if is_binary_float(&own) || is_special(left) || is_special(right) => {
                in_binary(
                    as_double(left, &own)?,
                    operation,
                    as_double(right, &own)?,
                    &own,
                )
            }
            (Value::Number(left), Value::Number(right)) => {
                exactly(left.decimal(), operation, right.decimal(), &own)
            }
            _ => unknown("arithmetic on a text"),
        }
    }))
}

fn in_binary(left: f64, operation: Arithmetic, right: f64, result_type: &ColumnType) -> Outcome {
    let mut result = match operation {
        Arithmetic::Plain(operator) => operator.apply(left, right),
        Arithmetic::Divide => left / right,
        Arithmetic::Remainder => left % right,
    };
    if result_type.is_single_precision() {
        result = f64::from(result as f32);
    }
    let are_finite = left.is_finite() && right.is_finite();
    let scales = matches!(
        operation,
        Arithmetic::Divide | Arithmetic::Plain(Operator::Multiply)
    );
    let underflows = scales
        && result == 0.0
        && left != 0.0
        && right != 0.0
        && result_type.dialect == SqlDialect::Postgres;
    if are_finite && (result.is_infinite() || underflows) {
        return Err(NoValue::Rejected);
    }
    Ok(if result_type.is_single_precision() {
        Value::of_float(result as f32)
    } else {
        Value::of_float(result)
    })
}

fn exactly(
    left: BigDecimal,
    operation: Arithmetic,
    right: BigDecimal,
    result_type: &ColumnType,
) -> Outcome {
    /// Every server keeps this many digits of a quotient after its point.
    const KEPT_DIGITS: i64 = 4;
    let result = match operation {
        Arithmetic::Plain(operator) => operator.apply(left, right),
        Arithmetic::Remainder => left % right,
        Arithmetic::Divide if result_type.kind == TypeKind::Integer => {
            (&left - &left % &right) / right
        }
        Arithmetic::Divide => {
            let quotient = (&left / &right).with_scale(KEPT_DIGITS);
            if &quotient * right != left || quotient.digits() > 15 {
                return unknown("how a quotient is rounded");
            }
            quotient
        }
    };
    within_range(result, result_type)
}

pub(super) fn as_date(value: &Value) -> Outcome<NaiveDate> {
    let text = value.to_plain();
    let date = text
        .split(' ')
        .next()
        .filter(|_| !text.ends_with("BC"))
        .and_then(|day| day.parse().ok());
    date.map_or_else(
        || unknown(&format!("how to compute with the date {value}")),
        Ok,
    )
}

/// The days between two dates, or a date some days later.
fn date_arithmetic(left: Compiled, operation: Arithmetic, right: Compiled) -> Outcome<Compiled> {
    let date = left.column_type.clone();
    match (operation, right.column_type.kind) {
        (Arithmetic::Plain(Operator::Subtract), TypeKind::Date) => Ok(Compiled::strict(
            column_type("integer", date.dialect),
            vec![left, right],
            |values, _| {
                Ok((as_date(&values[0])? - as_date(&values[1])?)
                    .num_days()
                    .into())
            },
        )),
        (Arithmetic::Plain(operator @ (Operator::Add | Operator::Subtract)), TypeKind::Integer) => {
            Ok(Compiled::strict(
                date,
                vec![left, right],
                move |values, _| {
                    let days = as_integer(&values[1])
                        .map(|days| operator.apply(0, days.clamp(-(1 << 31), 1 << 31)))?;
                    let day =
                        as_date(&values[0])?.checked_add_signed(chrono::TimeDelta::days(days));
                    let text = day.and_then(|day| iso_text(day.into(), TypeKind::Date));
                    text.map_or_else(
                        || unknown("a date so far away"),
                        |text| Ok(Value::Text(text)),
                    )
                },
            ))
        }
        _ => unknown("this arithmetic on a date"),
    }
}

pub(super) fn as_integer(value: &Value) -> Outcome<i64> {
    match value {
        Value::Number(number) if let Some(integer) = number.as_i64() => Ok(integer),
        _ => unknown(&format!("{value} as an integer")),
    }
}
