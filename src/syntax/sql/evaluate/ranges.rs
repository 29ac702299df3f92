//! PostgreSQL's built-in range types, as far as exclusion constraints need them.

use super::arithmetic::{as_date, as_integer};
use super::cast::{cast, unified};
use super::{Compiled, NoValue, Outcome, of_truth, unknown};
use crate::ir::{BaseType, ColumnType, SqlDialect, TypeKind, Value};
use crate::syntax::sql::types::column_type;
use crate::syntax::storage::parse_as;
use crate::syntax::temporal::{has_offset, iso_text};

/// The type of the ends of a range.
fn element_type(range: &ColumnType) -> Outcome<ColumnType> {
    let BaseType::Range(name) = range.declared.base else {
        return unknown(&format!("the type or function {}", range.declared));
    };
    Ok(column_type(name, SqlDialect::Postgres))
}

/// A point between values: just before one, or just after it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum RangeEnd {
    Lowest,
    At { value: Value, is_after: bool },
    Highest,
}

/// The ends of a range. None if it is empty.
pub(crate) fn range_ends(range: &Value, range_type: &ColumnType) -> Outcome<Option<[RangeEnd; 2]>> {
    let element = element_type(range_type)?;
    let whole = range.to_plain();
    let text = whole.trim();
    if text == "empty" {
        return Ok(None);
    }
    let end = |written: &str, is_after: bool, unbounded: RangeEnd| {
        let written = written.trim_matches(['"', ' ']);
        if written.is_empty() {
            return Some(unbounded);
        }
        let value = parse_as(written, &element)
            .filter(|_| element.kind != TypeKind::Instant || has_offset(written))?;
        // Among integers and dates, just after one is just before the next.
        Some(match element.kind {
            TypeKind::Integer if is_after => RangeEnd::At {
                value: as_integer(&value).ok()?.checked_add(1)?.into(),
                is_after: false,
            },
            TypeKind::Date if is_after && let Ok(date) = as_date(&value) => RangeEnd::At {
                value: Value::Text(iso_text(date.succ_opt()?.into(), TypeKind::Date)?),
                is_after: false,
            },
            _ => RangeEnd::At { value, is_after },
        })
    };
    let ends = text
        .strip_prefix(['[', '('])
        .and_then(|rest| rest.strip_suffix([']', ')'])?.split_once(','))
        .and_then(|(lower, upper)| {
            Some([
                end(lower, text.starts_with('('), RangeEnd::Lowest)?,
                end(upper, text.ends_with(']'), RangeEnd::Highest)?,
            ])
        });
    ends.map_or_else(
        || unknown(&format!("the ends of the range {range}")),
        |ends| Ok((ends[0] < ends[1]).then_some(ends)),
    )
}

/// A call such as `tsrange(starts, ends, '[]')`.
pub(super) fn range_of(range_type: ColumnType, mut arguments: Vec<Compiled>) -> Outcome<Compiled> {
    let element = element_type(&range_type)?;
    if !(2..=3).contains(&arguments.len()) {
        return unknown("a range with these arguments");
    }
    for end in &mut arguments[..2] {
        *end = cast(end.clone(), element.clone())?;
    }
    Ok(Compiled::new(range_type, move |row| {
        let values: Vec<Value> = arguments
            .iter()
            .map(|argument| argument.evaluate(row))
            .collect::<Outcome<_>>()?;
        let brackets = values.get(2).map_or("[)".into(), Value::to_plain);
        if values[1] != Value::Null && values[0] > values[1]
            || !["[)", "[]", "(]", "()"].contains(&&*brackets)
        {
            return Err(NoValue::Rejected);
        }
        Ok(Value::Text(format!(
            "{}{},{}{}",
            &brackets[..1],
            values[0].to_plain(),
            values[1].to_plain(),
            &brackets[1..]
        )))
    }))
}

pub(super) fn overlap(left: Compiled, right: Compiled) -> Outcome<Compiled> {
    let (range_type, sides) = unified(vec![left, right])?;
    Ok(Compiled::strict(
        column_type("boolean", SqlDialect::Postgres),
        sides,
        move |values, _| {
            let both =
                range_ends(&values[0], &range_type)?.zip(range_ends(&values[1], &range_type)?);
            Ok(of_truth(both.is_some_and(|(left, right)| {
                left[0] < right[1] && right[0] < left[1]
            })))
        },
    ))
}
