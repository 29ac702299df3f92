//! Values that a script leaves to its database, such as that of `now()`.
//!
//! Each is held as a text of its own. That is harmless as long as nothing looks at it.

use super::{ColumnType, Knowledge};

const START: &str = "(unknown ";

/// The text that stands for one evaluation of the expression. `serial` tells them apart.
pub(crate) fn unknown_text(expression: &str, serial: usize) -> String {
    format!("{START}{serial}: {expression})")
}

/// None if the text is an ordinary value of the column.
pub(crate) fn knowledge_of(text: &str, column: &ColumnType) -> Option<Knowledge> {
    let known = column.unknowns.as_ref()?;
    let (_serial, expression) = text
        .strip_prefix(START)?
        .strip_suffix(')')?
        .split_once(": ")?;
    Some(known.get(expression).copied().unwrap_or(Knowledge::Nothing))
}
