//! What is known of the result of an expression that only its database can evaluate, such as `now()`.

use sqlparser::ast::{self, BinaryOperator, FunctionArgExpr, FunctionArguments};

use super::parse::{function_name, parse, plain_call, unnested, whole_number};
use crate::base::Place;
use crate::value::{BaseType, Knowledge, SqlDialect, SqlType};

/// With this many random bytes, no two values are taken to be equal.
const UNIQUE_BYTES: usize = 8;

pub(crate) fn knowledge_of_result(expression: &str, dialect: SqlDialect) -> Knowledge {
    let parsed = parse(&Place::named("", expression), dialect, |parser| {
        parser.parse_expr()
    });
    match parsed.ok().and_then(|parsed| random_bytes(&parsed)) {
        None => Knowledge::Nothing,
        Some(..UNIQUE_BYTES) => Knowledge::NotNull,
        Some(_) => Knowledge::Unique,
    }
}

/// How many random bytes the value is sure to keep. None if it may be null.
fn random_bytes(expression: &ast::Expr) -> Option<usize> {
    use ast::Expr as E;
    match unnested(expression) {
        E::Value(literal) => (literal.value != ast::Value::Null).then_some(0),
        E::Interval(_) | E::TypedString(_) => Some(0),
        E::Cast {
            expr, data_type, ..
        } => {
            let target = SqlType::parse(&data_type.to_string());
            let keeps_all = matches!(
                target.base,
                BaseType::Text | BaseType::Varchar | BaseType::Uuid
            ) && target.modifiers.is_empty();
            random_bytes(expr).map(|bytes| if keeps_all { bytes } else { 0 })
        }
        E::BinaryOp { left, op, right } => {
            let bytes = random_bytes(left)? + random_bytes(right)?;
            match op {
                BinaryOperator::StringConcat => Some(bytes),
                BinaryOperator::Plus | BinaryOperator::Minus | BinaryOperator::Multiply => Some(0),
                BinaryOperator::Divide | BinaryOperator::Modulo if whole_number(right)? > 0 => {
                    Some(0)
                }
                _ => None,
            }
        }
        E::AtTimeZone {
            timestamp: expr, ..
        }
        | E::Extract { expr, .. }
        | E::Substring { expr, .. } => random_bytes(expr).map(|_| 0),
        E::Function(call) => random_bytes_of_call(call),
        _ => None,
    }
}

fn random_bytes_of_call(call: &ast::Function) -> Option<usize> {
    let mut arguments = Vec::new();
    if call.args != FunctionArguments::None {
        for argument in plain_call(call)? {
            let FunctionArgExpr::Expr(argument) = argument else {
                return None;
            };
            arguments.push(argument);
        }
    }
    let bytes: Vec<usize> = arguments
        .iter()
        .copied()
        .map(random_bytes)
        .collect::<Option<_>>()?;
    let is_text = |argument: &ast::Expr, wanted: &str| matches!(argument, ast::Expr::Value(literal) if literal.value == ast::Value::SingleQuotedString(wanted.into()));
    // An extension's function comes with the name of its schema.
    match (function_name(call).rsplit('.').next()?, &arguments[..]) {
        (
            "gen_random_uuid" | "uuid_generate_v1" | "uuid_generate_v1mc" | "uuid_generate_v4"
            | "uuid_generate_v7" | "uuidv4" | "uuidv7" | "uuid_v4" | "uuid_v7" | "uuid"
            | "uuid_short" | "sys_guid" | "newid" | "newsequentialid" | "ulid" | "gen_ulid"
            | "generate_ulid",
            [],
        ) => Some(16),
        ("randomblob" | "gen_random_bytes" | "random_bytes", [count]) => whole_number(count),
        ("hex" | "lower" | "upper" | "md5" | "concat" | "uuid_to_bin" | "encode", _) => {
            Some(bytes.iter().sum())
        }
        ("replace", [_, dash, _]) if is_text(dash, "-") => Some(bytes[0]),
        (
            "now"
            | "current_timestamp"
            | "current_date"
            | "current_time"
            | "localtime"
            | "localtimestamp"
            | "curdate"
            | "curtime"
            | "sysdate"
            | "clock_timestamp"
            | "statement_timestamp"
            | "transaction_timestamp"
            | "utc_timestamp"
            | "unix_timestamp"
            | "nextval"
            | "random"
            | "rand"
            | "abs"
            | "round"
            | "replace"
            | "left"
            | "right"
            | "timezone"
            | "date_trunc",
            _,
        )
        | ("unixepoch" | "datetime" | "date" | "time", []) => Some(0),
        ("unixepoch" | "datetime" | "date" | "time" | "julianday", [moment, ..])
        | ("strftime", [_, moment, ..]) => {
            (is_text(moment, "now") || matches!(moment, ast::Expr::Function(_))).then_some(0)
        }
        _ => None,
    }
}

/// Whether PostgreSQL gives a condition the same value in any time zone, and never stops on it with an error.
pub(crate) fn is_plain_condition(condition: &str) -> bool {
    use ast::Expr as E;
    const TOTAL: [&str; 9] = [
        "length",
        "char_length",
        "lower",
        "upper",
        "btrim",
        "coalesce",
        "nullif",
        "num_nulls",
        "num_nonnulls",
    ];
    let is_plain = |part: &E| match part {
        E::Cast {
            expr, data_type, ..
        } => match SqlType::parse(&data_type.to_string()).base {
            BaseType::TimestampWithZone => false,
            BaseType::Text | BaseType::Varchar => true,
            _ => matches!(unnested(expr), E::Value(_) | E::Array(_)),
        },
        E::Function(call) => TOTAL.contains(&function_name(call).as_str()),
        E::BinaryOp { op, right, .. } => match op {
            BinaryOperator::And | BinaryOperator::Or | BinaryOperator::StringConcat => true,
            BinaryOperator::PGLikeMatch
            | BinaryOperator::PGNotLikeMatch
            | BinaryOperator::PGILikeMatch
            | BinaryOperator::PGRegexMatch => {
                matches!(&**right, E::Cast { expr, .. } if matches!(**expr, E::Value(_)))
            }
            _ => super::parse::comparison_of(op).is_some(),
        },
        E::UnaryOp { op, .. } => *op == ast::UnaryOperator::Not,
        _ => matches!(
            part,
            E::Identifier(_)
                | E::CompoundIdentifier(_)
                | E::Value(_)
                | E::Nested(_)
                | E::Array(_)
                | E::AnyOp { .. }
                | E::AllOp { .. }
                | E::IsNull(_)
                | E::IsNotNull(_)
                | E::IsDistinctFrom(..)
                | E::Case { .. }
                | E::Between { .. }
                | E::In {
                    target: ast::InTarget::List(_),
                    ..
                }
        ),
    };
    let parsed = parse(
        &Place::named("", condition),
        SqlDialect::Postgres,
        |parser| parser.parse_expr(),
    );
    parsed.is_ok_and(|parsed| {
        ast::visit_expressions(&parsed, |part| crate::base::break_if(!is_plain(part))).is_continue()
    })
}
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_parsed_calls_count_and_no_word_in_their_text() {
        let cases = [
            ("public.uuid_generate_v4()", Knowledge::Unique),
            (
                "replace((gen_random_uuid())::text, '-', '')",
                Knowledge::Unique,
            ),
            (
                "lower(hex(randomblob(4))) || '-' || lower(hex(randomblob(6)))",
                Knowledge::Unique,
            ),
            ("hex(randomblob(1))", Knowledge::NotNull),
            ("gen_random_uuid()::varchar(2)", Knowledge::NotNull),
            ("CURRENT_TIMESTAMP", Knowledge::NotNull),
            ("datetime('now', 'localtime')", Knowledge::NotNull),
            ("(current_setting('app.tenant'))::uuid", Knowledge::Nothing),
            ("uuid_generate_v5(uuid_ns_url(), 'a')", Knowledge::Nothing),
            ("snow_depth()", Knowledge::Nothing),
        ];
        for (expression, known) in cases {
            assert_eq!(
                knowledge_of_result(expression, SqlDialect::Postgres),
                known,
                "{expression}"
            );
        }
    }
}
