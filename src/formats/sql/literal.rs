//! Values in SQL. Whatever they hold, they stay values, and the database reads them back exactly.

use std::collections::BTreeSet;

use crate::base::{Diagnostic, Result};
use crate::value::{ColumnType, SqlDialect, TypeKind, Value, bytes_of_text, stray_byte};

pub(super) fn text_literal(text: &str, dialect: SqlDialect) -> Result<String> {
    let plain = format!("'{}'", text.replace('\'', "''"));
    let has_control = text.contains(char::is_control);
    let has_stray_bytes = text
        .chars()
        .any(|character| stray_byte(character).is_some());
    let in_hex = || format!("x'{}'", hex::encode(bytes_of_text(text)));
    Ok(match dialect {
        SqlDialect::Postgres if text.contains('\0') => {
            return Err(
                Diagnostic::error(format!("PostgreSQL cannot hold the text {text:?}")).into(),
            );
        }
        SqlDialect::Postgres if has_control || text.contains('\\') => {
            let escape = |c: char| {
                if c.is_control() || c == '\\' {
                    format!("\\u{:04x}", u32::from(c))
                } else {
                    c.into()
                }
            };
            format!("E{}", plain.chars().map(escape).collect::<String>())
        }
        // SQLite takes no expression deeper than 1000.
        SqlDialect::Sqlite if has_stray_bytes || text.matches(char::is_control).count() > 100 => {
            format!("CAST({} AS TEXT)", in_hex())
        }
        // Shells and editors change line ends, even within quotes.
        SqlDialect::Sqlite if has_control => {
            let controls: BTreeSet<char> = text.chars().filter(|c| c.is_control()).collect();
            controls.into_iter().fold(plain, |sql, control| {
                sql.replace(control, &format!("' || char({}) || '", u32::from(control)))
            })
        }
        SqlDialect::MySql if has_stray_bytes => in_hex(),
        SqlDialect::MySql => [
            ('\\', "\\\\"),
            ('\0', "\\0"),
            ('\n', "\\n"),
            ('\r', "\\r"),
            ('\u{1a}', "\\Z"),
        ]
        .into_iter()
        .fold(plain, |sql, (character, escape)| {
            sql.replace(character, escape)
        }),
        _ => plain,
    })
}

/// PostgreSQL reads a quoted literal as the column's type, whichever that is.
pub(super) fn literal(value: &Value, column: &ColumnType, dialect: SqlDialect) -> Result<String> {
    let is_postgres = dialect == SqlDialect::Postgres;
    match value {
        Value::Null => Ok("NULL".into()),
        Value::Number(number) if is_postgres && number.is_infinite() => {
            text_literal(&number.to_postgres(), dialect)
        }
        // MySQL reads digits without an exponent as a decimal, of at most 65 digits.
        Value::Number(_) if dialect == SqlDialect::MySql && column.kind == TypeKind::Float => {
            Ok(format!("{:e}", value.to_float().unwrap_or(0_f64)))
        }
        Value::Number(number)
            if !is_postgres || matches!(column.kind, TypeKind::Integer | TypeKind::Decimal) =>
        {
            Ok(number.to_string())
        }
        Value::Blob(_) if !is_postgres => Ok(value.to_string()),
        _ => text_literal(&value.to_plain(), dialect),
    }
}

/// Arithmetic that gives just this float in every version of SQLite, if the number is one.
///
/// Some versions read some decimals as the float next to the nearest.
pub(super) fn exact_float(value: &Value) -> Option<String> {
    const EXACT_INTEGERS: u64 = 1 << 53;
    const EXACT_POWERS_OF_TEN: i64 = 15;
    const STEP: i32 = 62;
    let Value::Number(number) = value else {
        return None;
    };
    let float = value
        .to_float::<f64>()
        .filter(|float| number.as_i64().is_none() && float.is_finite())?;
    let (digits, scale) = number.decimal().into_bigint_and_scale();
    if (1..=EXACT_POWERS_OF_TEN).contains(&scale) && *digits.magnitude() < EXACT_INTEGERS.into() {
        return Some(format!("{digits} * 1.0 / {}", 10_u64.pow(scale as u32)));
    }
    let stored_exponent = (float.to_bits() >> 52 & 0x7ff) as i32;
    let mantissa = float.to_bits() & ((1 << 52) - 1) | u64::from(stored_exponent > 0) << 52;
    let exponent = stored_exponent.max(1) - 1075;
    let sign = if exponent < 0 { '/' } else { '*' };
    let factors = (0..exponent.abs())
        .step_by(STEP as usize)
        .map(|done| format!(" {sign} {}", 1_u64 << STEP.min(exponent.abs() - done)));
    Some(format!(
        "{}{mantissa} * 1.0{}",
        if float < 0.0 { "-" } else { "" },
        factors.collect::<String>()
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sqlite_computes_each_float_exactly() {
        let connection = rusqlite::Connection::open_in_memory().unwrap();
        for float in [
            0.99,
            -58.91570855144926,
            0.1 + 0.2,
            1e300,
            5e-324,
            1.7e19,
            2.2250738585072014e-308,
        ] {
            let sql = exact_float(&Value::of_float(float)).unwrap();
            assert_eq!(
                connection.query_row(&format!("select {sql}"), [], |row| row.get(0)),
                Ok(float),
                "{sql}"
            );
        }
    }
}
