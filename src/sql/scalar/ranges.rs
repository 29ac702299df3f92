//! PostgreSQL's built-in range types, as far as exclusion constraints need them.

use chrono::NaiveDate;

use super::Scalar;
use super::function::{ALL, Function, Gives, Takes, function};
use crate::base::Diagnostic;
use crate::table::parse_as;
use crate::value::{
    BaseType, ColumnType, SqlDialect, SqlType, TypeKind, Value, column_type, has_offset, iso_text,
};

pub(super) const FUNCTIONS: &[Function] = &[
    function(
        "int4range int8range numrange daterange tsrange tstzrange",
        ALL,
        &[Takes::Anything, Takes::Anything, Takes::Text],
        Gives::Namesake,
        |call| range(call.name, call.arguments),
    )
    .optional(1)
    .seeing_nulls(),
    function(
        "<overlap>",
        ALL,
        &[Takes::Anything; 3],
        Gives::Truth,
        |call| overlap(&call.text(0)?, &call.text(1)?, &call.text(2)?),
    ),
];

/// A point between values: just before one, or just after it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum RangeEnd {
    Lowest,
    At { value: Value, is_after: bool },
    Highest,
}

/// The type of the ends of a range.
fn element_type(range_type: &SqlType) -> Option<ColumnType> {
    match range_type.base {
        BaseType::Range(name) => Some(column_type(name, SqlDialect::Postgres)),
        _ => None,
    }
}

fn range_end(
    written: &str,
    is_after: bool,
    unbounded: RangeEnd,
    element: &ColumnType,
) -> Option<RangeEnd> {
    let written = written.trim_matches(['"', ' ']);
    if written.is_empty() {
        return Some(unbounded);
    }
    if element.kind == TypeKind::Instant && !has_offset(written) {
        return None;
    }
    // Among integers and dates, just after one is just before the next.
    let (value, is_after) = match (element.kind, parse_as(written, element)?) {
        (TypeKind::Integer, Value::Number(number)) if is_after => {
            (number.as_i64()?.checked_add(1)?.into(), false)
        }
        (TypeKind::Date, Value::Text(text))
            if is_after && let Ok(date) = text.parse::<NaiveDate>() =>
        {
            (
                Value::Text(iso_text(date.succ_opt()?.into(), TypeKind::Date)?),
                false,
            )
        }
        (_, value) => (value, is_after),
    };
    Some(RangeEnd::At { value, is_after })
}

/// The ends of a range, if they can be read. The first is before the second unless the range is empty.
pub(crate) fn range_ends(range: &str, range_type: &SqlType) -> Option<[RangeEnd; 2]> {
    let element = element_type(range_type)?;
    let text = range.trim();
    if text == "empty" {
        return Some([RangeEnd::Highest, RangeEnd::Lowest]);
    }
    let (lower, upper) = text
        .strip_prefix(['[', '('])?
        .strip_suffix([']', ')'])?
        .split_once(',')?;
    Some([
        range_end(lower, text.starts_with('('), RangeEnd::Lowest, &element)?,
        range_end(upper, text.ends_with(']'), RangeEnd::Highest, &element)?,
    ])
}

/// As PostgreSQL prints the range.
fn range_text([lower, upper]: [RangeEnd; 2]) -> String {
    if lower >= upper {
        return "empty".into();
    }
    let spelled = |value: &Value| match value.to_plain() {
        text if text.contains(' ') => format!("\"{text}\""),
        text => text.into(),
    };
    let start = match &lower {
        RangeEnd::At { value, is_after } => {
            format!("{}{}", if *is_after { '(' } else { '[' }, spelled(value))
        }
        _ => "(".into(),
    };
    let end = match &upper {
        RangeEnd::At { value, is_after } => {
            format!("{}{}", spelled(value), if *is_after { ']' } else { ')' })
        }
        _ => ")".into(),
    };
    format!("{start},{end}")
}

/// A call such as `tsrange(starts, ends, '[]')`.
fn range<'a>(name: &str, arguments: &[Scalar]) -> Option<Scalar<'a>> {
    let (lower, upper, brackets) = match arguments {
        [lower, upper] => (lower, upper, "[)"),
        [lower, upper, brackets] => (lower, upper, brackets.as_text()?),
        _ => return None,
    };
    let (open, close) = match brackets {
        "[)" | "[]" | "(]" | "()" => brackets.split_at(1),
        _ => return None,
    };
    let range_type = SqlType::parse(name);
    let [lower, upper] = [lower, upper].map(|end| end.to_value(SqlDialect::Postgres).ok());
    let ends = format!("{},{}", lower?.to_plain(), upper?.to_plain());
    if let [first @ RangeEnd::At { .. }, second] = range_ends(&format!("[{ends})"), &range_type)?
        && first > second
    {
        return Some(Scalar::rejection(Diagnostic::error(
            "the lower end of a range is above its upper end",
        )));
    }
    Some(Scalar::new_text(range_text(range_ends(
        &format!("{open}{ends}{close}"),
        &range_type,
    )?)))
}

fn overlap<'a>(left: &str, right: &str, range_type: &str) -> Option<Scalar<'a>> {
    let range_type = SqlType::parse(range_type);
    let [left, right] = [
        range_ends(left, &range_type)?,
        range_ends(right, &range_type)?,
    ];
    let overlaps = [&left, &right]
        .iter()
        .all(|own| own[0] < left[1] && own[0] < right[1]);
    Some(Scalar::truth(overlaps))
}
