//! The named functions and operators that are computed here, with what each takes and gives.

use crate::value::{BaseType, SqlType};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Takes {
    Texts,
    /// Texts, of which one is looked for in another. A collation bears on that.
    SoughtTexts,
    /// Texts as they are stored, with the padding of a `char(n)`.
    StoredTexts,
    Numbers,
    Moments,
    Anything,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gives {
    Text,
    Integer,
    Number,
    /// A number of the type of its arguments.
    SameNumber,
    Truth,
    /// A range of the type that it is named for.
    Range,
    Other,
}

/// None for a function that only its database knows.
pub(crate) fn signature(name: &str) -> Option<(Takes, Gives)> {
    Some(match name {
        "upper" | "ucase" | "lower" | "lcase" | "substring" | "substr" | "left" | "right"
        | "trim" | "btrim" | "ltrim" | "rtrim" | "reverse" | "repeat" | "lpad" | "rpad" | "||" => {
            (Takes::Texts, Gives::Text)
        }
        "upper_in_c" | "lower_in_c" | "upper_in_language" | "lower_in_language" => {
            (Takes::Texts, Gives::Text)
        }
        "concat" | "concat_ws" => (Takes::StoredTexts, Gives::Text),
        "replace" | "split_part" => (Takes::SoughtTexts, Gives::Text),
        "length" | "char_length" | "character_length" | "ascii" => (Takes::Texts, Gives::Integer),
        "octet_length" | "utf8_length" => (Takes::StoredTexts, Gives::Integer),
        "strpos" | "instr" => (Takes::SoughtTexts, Gives::Integer),
        "starts_with" | "ends_with" | "contains" => (Takes::SoughtTexts, Gives::Truth),
        "~" | "~*" | "json_valid" => (Takes::Texts, Gives::Truth),
        "abs" | "mod" | "%" => (Takes::Numbers, Gives::SameNumber),
        "sign" | "round" | "trunc" | "truncate" | "floor" | "ceil" | "ceiling" | "div"
        | "power" | "pow" | "sqrt" | "exp" | "ln" | "log10" => (Takes::Numbers, Gives::Number),
        "extract" | "date_part" | "datediff" => (Takes::Moments, Gives::Number),
        "strftime" => (Takes::Moments, Gives::Text),
        "date_trunc" | "date" => (Takes::Moments, Gives::Other),
        "interval" => (Takes::Anything, Gives::Other),
        "num_nulls" | "num_nonnulls" => (Takes::Anything, Gives::Integer),
        "json_typeof" | "jsonb_typeof" => (Takes::Anything, Gives::Text),
        "&&" => (Takes::Anything, Gives::Truth),
        _ if is_date_field(name) => (Takes::Moments, Gives::Number),
        _ if matches!(SqlType::parse(name).base, BaseType::Range(_)) => {
            (Takes::Anything, Gives::Range)
        }
        _ => return None,
    })
}

pub(super) fn is_date_field(name: &str) -> bool {
    matches!(
        name,
        "year"
            | "quarter"
            | "month"
            | "day"
            | "dayofmonth"
            | "dayofyear"
            | "hour"
            | "minute"
            | "second"
    )
}
