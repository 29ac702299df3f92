//! Calls of functions, in all their spellings, and the functions that take no text.

use std::cmp::Ordering;

use bigdecimal::RoundingMode;
use chrono::{Datelike, NaiveDate};
use sqlparser::ast;

use super::arithmetic::{Arithmetic, arithmetic, as_date, as_integer, map_number};
use super::cast::{cast, exact_type, is_binary_float, unified};
use super::compare::{comparison, order};
use super::ranges::range_of;
use super::texts::text_function;
use super::{Compiled, Compiler, Outcome};
use crate::ir::{Comparison, SqlDialect, TypeKind, Value};
use crate::syntax::sql::parse::plain_call;
use crate::syntax::storage::Rounding;

/// The name and the arguments of a call, also of one that SQL spells with keywords.
fn as_call(expression: &ast::Expr) -> Option<(String, Vec<&ast::Expr>)> {
    use ast::Expr as E;
    let plain = ast::CeilFloorKind::DateTimeField(ast::DateTimeField::NoDateTime);
    Some(match expression {
        E::Function(call) => {
            let (name, arguments) = plain_call(call)?;
            let arguments = arguments.into_iter().map(|argument| match argument {
                ast::FunctionArgExpr::Expr(value) => Some(value),
                _ => None,
            });
            (name, arguments.collect::<Option<_>>()?)
        }
        E::Trim {
            trim_where,
            trim_what,
            expr,
            trim_characters,
        } => {
            let name = match trim_where {
                Some(ast::TrimWhereField::Leading) => "ltrim",
                Some(ast::TrimWhereField::Trailing) => "rtrim",
                _ => "btrim",
            };
            (
                name.into(),
                [&**expr]
                    .into_iter()
                    .chain(trim_what.as_deref())
                    .chain(trim_characters.iter().flatten())
                    .collect(),
            )
        }
        E::Substring {
            expr,
            substring_from: Some(from),
            substring_for,
            ..
        } => (
            "substr".into(),
            [&**expr, from]
                .into_iter()
                .chain(substring_for.as_deref())
                .collect(),
        ),
        E::Position { expr, r#in } => ("strpos".into(), vec![r#in, expr]),
        E::Extract { field, expr, .. } => (field.to_string().to_lowercase(), vec![expr]),
        E::Ceil { expr, field } if *field == plain => ("ceiling".into(), vec![expr]),
        E::Floor { expr, field } if *field == plain => ("floor".into(), vec![expr]),
        _ => return None,
    })
}

impl Compiler<'_> {
    /// None if the expression is no call.
    pub(super) fn call(&mut self, expression: &ast::Expr) -> Option<Outcome<Compiled>> {
        let (name, arguments) = as_call(expression)?;
        Some(
            self.values(arguments)
                .and_then(|arguments| self.function(&name, arguments)),
        )
    }

    fn function(&self, name: &str, arguments: Vec<Compiled>) -> Outcome<Compiled> {
        let integer = self.named("integer");
        match (name, &arguments[..]) {
            ("coalesce" | "ifnull", [_, ..]) => {
                let (common, values) = unified(arguments)?;
                Ok(Compiled::new(common, move |row| {
                    values
                        .iter()
                        .map(|value| value.evaluate(row))
                        .find(|found| *found != Ok(Value::Null))
                        .unwrap_or(Ok(Value::Null))
                }))
            }
            ("nullif", [value, other]) => {
                let equal = comparison(value.clone(), Comparison::Equal, other.clone())?;
                let value = value.clone();
                Ok(Compiled::new(value.column_type.clone(), move |row| {
                    if equal.truth(row)? == Some(true) {
                        Ok(Value::Null)
                    } else {
                        value.evaluate(row)
                    }
                }))
            }
            ("greatest" | "least", [_, ..]) => extreme(
                arguments,
                if name == "least" {
                    Ordering::Less
                } else {
                    Ordering::Greater
                },
            ),
            ("num_nulls" | "num_nonnulls", _) => {
                let counts_nulls = name == "num_nulls";
                Ok(Compiled::new(integer, move |row| {
                    let values: Vec<Value> = arguments
                        .iter()
                        .map(|value| value.evaluate(row))
                        .collect::<Outcome<_>>()?;
                    Ok((values
                        .iter()
                        .filter(|value| (**value == Value::Null) == counts_nulls)
                        .count() as i64)
                        .into())
                }))
            }
            ("mod", [left, right]) => {
                arithmetic(left.clone(), Arithmetic::Remainder, right.clone())
            }
            ("abs", [value])
                if self.is_mysql()
                    && value.column_type.kind == TypeKind::Integer
                    && !value.column_type.declared.is_unsigned =>
            {
                map_number(self.named("bigint"), value.clone(), |number| number.abs())
            }
            ("abs", [value]) => map_number(value.column_type.clone(), value.clone(), |number| {
                number.abs()
            }),
            ("floor" | "ceil" | "ceiling" | "round" | "trunc", [value]) => {
                let mode = match name {
                    "floor" => RoundingMode::Floor,
                    "trunc" => RoundingMode::Down,
                    "round" if is_binary_float(&value.column_type) => RoundingMode::HalfEven,
                    "round" => RoundingMode::HalfUp,
                    _ => RoundingMode::Ceiling,
                };
                let result = if is_binary_float(&value.column_type)
                    || value.column_type.kind == TypeKind::Integer && !self.is_mysql()
                {
                    self.named("double precision")
                } else {
                    exact_type(self.schema.dialect)
                };
                map_number(
                    result.clone(),
                    cast(value.clone(), result)?,
                    move |number| number.with_scale_round(0, mode),
                )
            }
            ("round", [value, _]) if !is_binary_float(&value.column_type) => Ok(Compiled::strict(
                exact_type(self.schema.dialect),
                arguments,
                |values, _| {
                    let scale = as_integer(&values[1])?.clamp(-1000, 1000);
                    Ok(Rounding::Scale(scale)
                        .apply(&values[0])
                        .unwrap_or_else(|| values[0].clone()))
                },
            )),
            ("year" | "month" | "day" | "dayofmonth", [value])
                if matches!(value.column_type.kind, TypeKind::Date | TypeKind::Timestamp) =>
            {
                let field: fn(NaiveDate) -> i64 = match name {
                    "year" => |date| date.year().into(),
                    "month" => |date| date.month().into(),
                    _ => |date| date.day().into(),
                };
                Ok(Compiled::strict(
                    exact_type(self.schema.dialect),
                    arguments,
                    move |values, _| Ok(field(as_date(&values[0])?).into()),
                ))
            }
            ("jsonb_typeof" | "json_typeof", [_]) => Ok(Compiled::strict(
                self.named("text"),
                arguments,
                |values, _| {
                    Ok(match values[0].to_plain().trim_start().chars().next() {
                        Some('{') => "object",
                        Some('[') => "array",
                        Some('"') => "string",
                        Some('t' | 'f') => "boolean",
                        Some('n') => "null",
                        _ => "number",
                    }
                    .into())
                },
            )),
            _ if name.ends_with("range") => range_of(self.named(name), arguments),
            _ => text_function(name, arguments, self.schema.dialect),
        }
    }
}

/// MySQL's result is null if an argument is, while PostgreSQL passes over nulls.
fn extreme(arguments: Vec<Compiled>, wanted: Ordering) -> Outcome<Compiled> {
    let (common, arguments) = unified(arguments)?;
    Ok(Compiled::new(common.clone(), move |row| {
        let mut best = Value::Null;
        for argument in &arguments {
            match argument.evaluate(row)? {
                Value::Null if common.dialect == SqlDialect::MySql => return Ok(Value::Null),
                Value::Null => {}
                value
                    if best == Value::Null
                        || order(&value, &best, &common, row.locale)? == wanted =>
                {
                    best = value
                }
                _ => {}
            }
        }
        Ok(best)
    }))
}
