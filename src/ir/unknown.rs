//! Values that a script leaves to its database, such as that of `now()`.
//!
//! Each is held as a text of its own. That is harmless as long as nothing looks at it.

use super::types::ColumnType;

const START: &str = "(unknown ";

const RANDOM: [&str; 4] = ["uuid", "randomblob", "newid", "ulid"];
const NEVER_NULL: [&str; 10] = [
    "now",
    "current_time",
    "current_date",
    "localtime",
    "curdate",
    "curtime",
    "sysdate",
    "_timestamp",
    "nextval",
    "random",
];

/// What is known of such a value all the same. Each level includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Knowledge {
    Nothing,
    NotNull,
    /// It equals no other value.
    Unique,
}

/// The text that stands for one evaluation of the expression. `serial` tells them apart.
pub(crate) fn unknown_text(expression: &str, serial: usize) -> String {
    format!("{START}{serial}: {expression})")
}

/// None if the text is an ordinary value of the column.
pub(crate) fn knowledge_of(text: &str, column: &ColumnType) -> Option<Knowledge> {
    let expression = text
        .strip_prefix(START)
        .filter(|_| column.has_unknowns)?
        .to_lowercase();
    let has = |words: &[&str]| words.iter().any(|word| expression.contains(word));
    Some(if has(&["null", "case"]) {
        Knowledge::Nothing
    } else if has(&RANDOM) && !has(&["substr", "left", "right"]) {
        Knowledge::Unique
    } else if has(&NEVER_NULL) || has(&RANDOM) {
        Knowledge::NotNull
    } else {
        Knowledge::Nothing
    })
}
