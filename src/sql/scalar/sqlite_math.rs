//! SQLite's [math functions](https://sqlite.org/lang_mathfunc.html).
//!
//! Its usual builds have them. The bundled one has them only if a variable is set when it is compiled,
//! which no package can arrange for those who install it.

use std::f64::consts::PI;

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::{Value, ValueRef};

use super::Scalar;

// Rust's own formulas for these differ from the C library's in the last digit.
unsafe extern "C" {
    safe fn acosh(x: f64) -> f64;
    safe fn asinh(x: f64) -> f64;
    safe fn atanh(x: f64) -> f64;
}

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

/// These leave an integer as it is.
const ROUNDINGS: [(&str, Unary); 4] = [
    ("ceil", f64::ceil),
    ("ceiling", f64::ceil),
    ("floor", f64::floor),
    ("trunc", f64::trunc),
];

const UNARY: [(&str, Unary); 20] = [
    ("acos", f64::acos),
    ("acosh", |x| acosh(x)),
    ("asin", f64::asin),
    ("asinh", |x| asinh(x)),
    ("atan", f64::atan),
    ("atanh", |x| atanh(x)),
    ("cos", f64::cos),
    ("cosh", f64::cosh),
    ("degrees", |x| x * (180.0 / PI)),
    ("exp", f64::exp),
    ("ln", |x| positive(x).ln()),
    ("log", |x| positive(x).log10()),
    ("log10", |x| positive(x).log10()),
    ("log2", |x| positive(x).log2()),
    ("radians", |x| x * (PI / 180.0)),
    ("sin", f64::sin),
    ("sinh", f64::sinh),
    ("sqrt", f64::sqrt),
    ("tan", f64::tan),
    ("tanh", f64::tanh),
];

const BINARY: [(&str, Binary); 5] = [
    ("atan2", f64::atan2),
    ("log", |base, x| positive(x).ln() / positive(base.ln())),
    ("mod", |x, y| x % y),
    ("pow", f64::powf),
    ("power", f64::powf),
];

/// SQLite makes null of NaN.
fn positive(x: f64) -> f64 {
    if x > 0.0 { x } else { f64::NAN }
}

/// The number that SQLite makes of a text which spells one.
pub(super) fn spelled_number<'a>(text: &str) -> Option<Scalar<'a>> {
    let digits = Some(text.trim_ascii()).filter(|digits| {
        digits
            .bytes()
            .all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte))
    })?;
    let integer = digits.parse().map(Scalar::Integer).ok();
    integer.or_else(|| digits.parse().map(Scalar::Float).ok())
}

fn number(call: &Context, position: usize) -> Option<Scalar<'static>> {
    match call.get_raw(position) {
        ValueRef::Integer(integer) => Some(Scalar::Integer(integer)),
        ValueRef::Real(float) => Some(Scalar::Float(float)),
        ValueRef::Text(bytes) => spelled_number(std::str::from_utf8(bytes).ok()?),
        ValueRef::Null | ValueRef::Blob(_) => None,
    }
}

pub(crate) fn with_math_functions(connection: Connection) -> rusqlite::Result<Connection> {
    let flags = FunctionFlags::SQLITE_UTF8
        | FunctionFlags::SQLITE_DETERMINISTIC
        | FunctionFlags::SQLITE_INNOCUOUS;
    connection.create_scalar_function("pi", 0, flags, |_| Ok(PI))?;
    for (name, function) in ROUNDINGS {
        connection.create_scalar_function(name, 1, flags, move |call| {
            Ok(match number(call, 0) {
                None => Value::Null,
                Some(Scalar::Integer(integer)) => Value::Integer(integer),
                Some(float) => Value::Real(function(float.to_float())),
            })
        })?;
    }
    for (name, function) in UNARY {
        connection.create_scalar_function(name, 1, flags, move |call| {
            Ok(number(call, 0).map(|x| function(x.to_float())))
        })?;
    }
    for (name, function) in BINARY {
        connection.create_scalar_function(name, 2, flags, move |call| {
            let both = number(call, 0).zip(number(call, 1));
            Ok(both.map(|(x, y)| function(x.to_float(), y.to_float())))
        })?;
    }
    Ok(connection)
}
