//! Conversions between types: those that are written, and those by which operands meet.

use super::{Compiled, NoValue, Outcome, of_truth, unknown};
use crate::ir::{BaseType, ColumnType, SqlDialect, TypeKind, Value};
use crate::syntax::sql::types::column_type;
use crate::syntax::storage::{Rounding, can_store, integer_range, parse_as};
use crate::syntax::temporal::has_offset;

/// A decimal type that rounds nothing.
pub(super) fn exact_type(dialect: SqlDialect) -> ColumnType {
    column_type(
        if dialect == SqlDialect::MySql {
            "decimal(130,65)"
        } else {
            "numeric"
        },
        dialect,
    )
}

pub(super) fn is_text(column: &ColumnType) -> bool {
    matches!(column.kind, TypeKind::Text | TypeKind::PaddedText)
}

/// Whether the type computes in binary. Without a dialect, floats are exact decimals.
pub(super) fn is_binary_float(column: &ColumnType) -> bool {
    column.kind == TypeKind::Float && column.dialect != SqlDialect::Standard
}

pub(super) fn as_double(value: &Value, column: &ColumnType) -> Outcome<f64> {
    let float = if column.is_single_precision() {
        value.to_float::<f32>().map(f64::from)
    } else {
        value.to_float()
    };
    float.map_or_else(|| unknown("this text as a number"), Ok)
}

pub(super) fn cast(value: Compiled, mut target: ColumnType) -> Outcome<Compiled> {
    let source = value.column_type.clone();
    if is_text(&target) && target.collation.is_none() && !source.is(BaseType::Citext) {
        target.collation.clone_from(&source.collation);
    }
    let is_literal = value.literal.is_some();
    let is_mysql = target.dialect == SqlDialect::MySql;
    if let Some(text) = value
        .literal
        .as_ref()
        .filter(|text| target.kind == TypeKind::Instant && !has_offset(text))
    {
        return unknown(&format!("the time zone of {text}"));
    }
    let own = target.clone();
    let rounding = Rounding::of(&own).filter(|rounding| !matches!(rounding, Rounding::Member(_)));
    Ok(Compiled::strict(target, vec![value], move |values, _| {
        let mut value = if is_literal {
            read(&values[0], &own)?
        } else {
            convert(&values[0], &source, &own)?
        };
        value = rounding
            .as_ref()
            .and_then(|rounding| rounding.apply(&value))
            .unwrap_or(value);
        match &value {
            Value::Number(_) if !can_store(&value, &own) && !is_mysql => Err(NoValue::Rejected),
            Value::Text(_) if !is_text(&own) => Ok(value),
            _ if can_store(&value, &own) => Ok(value),
            _ => unknown(&format!(
                "what {} makes of a value that does not fit",
                own.declared
            )),
        }
    }))
}

fn read(text: &Value, target: &ColumnType) -> Outcome {
    parse_as(&text.to_plain(), target).map_or_else(
        || unknown(&format!("{text} as a value of type {}", target.declared)),
        Ok,
    )
}

/// The value in another type, before any rounding.
pub(crate) fn convert(value: &Value, source: &ColumnType, target: &ColumnType) -> Outcome {
    use TypeKind as K;
    match (source.kind, target.kind) {
        (_, K::Any) => Ok(value.clone()),
        (_, K::Float) if source.kind.is_numeric() && is_binary_float(target) => {
            Ok(Value::of_float(as_double(value, source)?))
        }
        (K::Float, K::Integer) if is_binary_float(source) => {
            Ok(Value::of_float(as_double(value, source)?.round_ties_even()))
        }
        (K::Float, K::Decimal)
            if is_binary_float(source) && target.dialect == SqlDialect::Postgres =>
        {
            // PostgreSQL keeps only the digits that the float is sure of.
            let digits = if source.is_single_precision() { 5 } else { 14 };
            read(
                &Value::Text(format!("{:.digits$e}", as_double(value, source)?)),
                target,
            )
        }
        (K::Integer, K::Boolean) if target.dialect == SqlDialect::Postgres => {
            Ok(of_truth(*value != Value::from(0)))
        }
        (from, to) if from.is_numeric() && to.is_numeric() => Ok(value.clone()),
        (K::Opaque, K::Opaque) if source.declared == target.declared => Ok(value.clone()),
        (K::Opaque, K::Text) if source.labels.is_some() => Ok(value.clone()),
        (from, to) if from == to && from != K::Opaque => Ok(value.clone()),
        (K::Integer | K::Uuid | K::Date, K::Text) => Ok(Value::Text(value.to_plain().into())),
        (K::Date, K::Timestamp) | (K::Timestamp, K::Date)
            if value.to_plain().ends_with("infinity") =>
        {
            Ok(value.clone())
        }
        (K::Timestamp, K::Date) => read(
            &value
                .to_plain()
                .split(' ')
                .next()
                .filter(|_| !value.to_plain().ends_with("BC"))
                .unwrap_or_default()
                .into(),
            target,
        ),
        (K::Date, K::Timestamp) | (K::Any, _) => read(value, target),
        (K::Text | K::PaddedText, K::Text | K::PaddedText) => read(value, target),
        (K::Text | K::PaddedText, K::Integer) if value.to_plain().parse::<i64>().is_ok() => {
            read(value, target)
        }
        _ => unknown(&format!(
            "how a {} becomes a {}",
            source.declared, target.declared
        )),
    }
}

/// The type in which the values meet. It has no length or scale, so that it changes none of them.
fn common_type(values: &[Compiled]) -> Outcome<ColumnType> {
    let is_null = |value: &Compiled| {
        value.column_type.kind == TypeKind::Any && !value.column_type.has_bare_cells
    };
    let mut typed: Vec<&Compiled> = values
        .iter()
        .filter(|value| value.literal.is_none() && !is_null(value))
        .collect();
    typed.sort_by_key(|value| {
        (
            !value.has_own_collation,
            value.column_type.collation.is_none(),
        )
    });
    let Some(first) = typed.first().map(|first| &first.column_type) else {
        return Ok(values
            .iter()
            .find(|value| !is_null(value))
            .map_or_else(ColumnType::default, |value| value.column_type.clone()));
    };
    let named = |name: &str| column_type(name, first.dialect);
    let all =
        |test: &dyn Fn(&ColumnType) -> bool| typed.iter().all(|value| test(&value.column_type));
    let is_text_literal =
        |value: &Compiled| value.literal.is_some() && first.dialect == SqlDialect::MySql;
    let are_numbers = all(&|own| own.kind.is_numeric());
    Ok(match first.kind {
        _ if !all(&|own| own.kind != TypeKind::Any) => ColumnType::default(),
        TypeKind::Boolean
            if all(&|own| own.kind == TypeKind::Boolean) && first.dialect != SqlDialect::MySql =>
        {
            first.clone()
        }
        _ if all(&ColumnType::is_single_precision) && first.dialect == SqlDialect::Postgres => {
            named("real")
        }
        _ if are_numbers
            && (!all(&|own| !is_binary_float(own)) || values.iter().any(is_text_literal)) =>
        {
            named("double precision")
        }
        _ if all(&|own| own.kind == TypeKind::Integer) && first.dialect != SqlDialect::MySql => {
            let widest = typed
                .iter()
                .map(|value| &value.column_type)
                .max_by_key(|own| *integer_range(own).end());
            widest.unwrap_or(first).clone()
        }
        _ if are_numbers => exact_type(first.dialect),
        _ if all(&is_text) => {
            if !typed[0].has_own_collation
                && !all(&|own| own.collation.is_none() || own.collation == first.collation)
            {
                return unknown("which of two collations wins");
            }
            let name = if all(&|own| own.kind == TypeKind::PaddedText) {
                "bpchar"
            } else if all(&|own| own.is(BaseType::Citext)) {
                "citext"
            } else {
                "text"
            };
            ColumnType {
                collation: first
                    .collation
                    .clone()
                    .filter(|collation| collation.name != "citext" || name == "citext"),
                ..named(name)
            }
        }
        TypeKind::Date if values.iter().any(is_text_literal) => named("timestamp(6)"),
        TypeKind::Opaque if all(&|own| own.declared == first.declared) => first.clone(),
        TypeKind::Blob if all(&|own| own.kind == TypeKind::Blob) => named("blob"),
        kind if kind != TypeKind::Opaque && all(&|own| own.kind == kind) => ColumnType {
            declared: {
                let mut own = first.declared.clone();
                own.modifiers = vec![6];
                own
            },
            ..first.clone()
        },
        _ if all(&|own| matches!(own.kind, TypeKind::Date | TypeKind::Timestamp)) => {
            named("timestamp(6)")
        }
        _ => return unknown("how these types compare"),
    })
}

/// The values in their common type.
pub(super) fn unified(values: Vec<Compiled>) -> Outcome<(ColumnType, Vec<Compiled>)> {
    let common = common_type(&values)?;
    let values = values
        .into_iter()
        .map(|value| cast(value, common.clone()))
        .collect::<Outcome<_>>()?;
    Ok((common, values))
}
