//! Functions on JSON texts.

use serde_json::value::RawValue;

use super::texts::{count, text};
use crate::sql::scalar::Scalar;
use crate::sql::scalar::function::Takes::*;
use crate::sql::scalar::function::{ALL, Call, DUCKDB, Function, Gives, MYSQL, POSTGRES, function};

pub(super) const FUNCTIONS: &[Function] = &[
    function("json_valid", ALL, &[Text], Gives::Truth, |call| {
        is_json(&call.text(0)?).map(Scalar::truth)
    }),
    function(
        "json_typeof jsonb_typeof",
        ALL,
        &[Json],
        Gives::Text,
        |call| {
            text(match call.text(0)?.trim_start().chars().next()? {
                '{' => "object",
                '[' => "array",
                '"' => "string",
                't' | 'f' => "boolean",
                'n' => "null",
                _ => "number",
            })
        },
    ),
    function(
        "json_array_length jsonb_array_length",
        ALL,
        &[Json],
        Gives::Integer,
        |call| {
            count(
                serde_json::from_str::<Vec<&RawValue>>(&call.text(0)?)
                    .ok()?
                    .len(),
            )
        },
    ),
    function("->", POSTGRES, &[Json, Anything], Gives::Same(0), |call| {
        member(call)?.map_or(Some(Scalar::Null), text)
    }),
    function(
        "->>",
        POSTGRES,
        &[Json, Anything],
        Gives::Text,
        unquoted_member,
    ),
    function(
        "->> json_extract_string",
        DUCKDB,
        &[Json, Anything],
        Gives::Text,
        unquoted_member,
    ),
    // DuckDB writes the member anew, and spells a float or an escape in its own way.
    function(
        "-> json_extract",
        DUCKDB,
        &[Json, Anything],
        Gives::Type("json"),
        |call| {
            let Some(json) = member(call)? else {
                return Some(Scalar::Null);
            };
            if json == "null" || json.contains('\\') {
                return None;
            }
            text(serde_json::from_str(&json).ok().filter(is_plain)?)
        },
    ),
    // MySQL and MariaDB agree on how a number compares, but not on a text.
    function("json_extract", MYSQL, &[Json, Text], Gives::Text, |call| {
        member(call)?.map_or(Some(Scalar::Null), |json| text(json.parse::<i64>().ok()?))
    }),
    function("json_length", MYSQL, &[Json], Gives::Integer, |call| {
        count(match serde_json::from_str(&call.text(0)?).ok()? {
            serde_json::Value::Array(items) => items.len(),
            serde_json::Value::Object(members) => members.len(),
            _ => 1,
        })
    }),
    function(
        "json_value",
        MYSQL,
        &[Json, Text],
        Gives::Text,
        unquoted_member,
    ),
];

/// Whether each of its numbers is an integer.
fn is_plain(value: &serde_json::Value) -> bool {
    match value {
        serde_json::Value::Number(number) => number.is_i64() && number.to_string() != "-0",
        serde_json::Value::Array(items) => items.iter().all(is_plain),
        serde_json::Value::Object(members) => members.values().all(is_plain),
        _ => true,
    }
}

/// None where MariaDB may differ from the standard: it takes some other escapes and numbers, and limits the depth.
fn is_json(text: &str) -> Option<bool> {
    let mut depth = 0;
    let mut deepest = 0;
    for character in text.chars() {
        depth += i64::from("[{".contains(character)) - i64::from("]}".contains(character));
        deepest = deepest.max(depth);
    }
    if serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok() {
        (deepest <= 30).then_some(true)
    } else {
        (!text.contains(['\\', '.'])).then_some(false)
    }
}

/// The JSON text at a key, a position or a path such as `$.items[0]`. The inner option is none if there is none.
fn member(call: &Call) -> Option<Option<String>> {
    let (document, wanted) = (call.text(0)?, call.text(1)?);
    let is_path = !call.is_postgres() && wanted.starts_with('$');
    if !call.is_postgres() && wanted.contains(['*', '"', '/', '#', ' '])
        || call.is_mysql() && !is_path
    {
        return None;
    }
    let steps = match &call.arguments[1] {
        _ if is_path => wanted
            .replace('[', ".[")
            .split('.')
            .skip(1)
            .map(String::from)
            .collect(),
        number if number.is_number() => vec![format!("[{wanted}]")],
        _ => vec![Some(wanted.into_owned()).filter(|key| !key.starts_with('['))?],
    };
    let mut found = serde_json::from_str::<&RawValue>(&document).ok()?.get();
    for step in steps {
        let next = match step.strip_prefix('[') {
            Some(position) if found.starts_with('[') => {
                serde_json::from_str::<Vec<&RawValue>>(found)
                    .ok()?
                    .get(position.strip_suffix(']')?.parse::<usize>().ok()?)
                    .copied()
            }
            // Some engines take a plain value for an array of one.
            Some(_) => return None,
            None if found.starts_with('{') => {
                serde_json::from_str::<std::collections::BTreeMap<String, &RawValue>>(found)
                    .ok()?
                    .get(&step)
                    .copied()
            }
            None => None,
        };
        let Some(next) = next else { return Some(None) };
        found = next.get();
    }
    Some(Some(found.into()))
}

fn unquoted_member<'a>(call: &Call) -> Option<Scalar<'a>> {
    match member(call)? {
        None => Some(Scalar::Null),
        Some(json) if json.starts_with('"') => text(serde_json::from_str::<String>(&json).ok()?),
        Some(json) if json == "null" && !call.is_mysql() => Some(Scalar::Null),
        // The others write numbers, lists and objects anew.
        Some(json) => text(&json).filter(|_| {
            call.is_postgres()
                || json
                    .parse::<i64>()
                    .is_ok_and(|number| number.to_string() == json)
                || !call.is_mysql() && json.parse::<bool>().is_ok()
        }),
    }
}
