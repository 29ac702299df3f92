//! How cells are written in results, which a spreadsheet may open.

use itertools::Itertools;

use crate::value::Value;

/// Readers skip an empty line, and the row would be lost.
const ONLY_NULL: &str = "\"\"\n";

fn in_quotes(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

/// Whether a spreadsheet would split the text, whichever of the usual separators it expects.
fn needs_quotes(text: &str) -> bool {
    text.contains([',', ';', '\t', '"', '\n', '\r'])
}

fn is_formula(text: &str) -> bool {
    let rest = text.trim_start_matches('\'');
    rest.starts_with(['\t', '\r']) || rest.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Takes off the apostrophe that `text_cell` has put first.
pub(crate) fn unguarded(cell: &str) -> String {
    match cell.strip_prefix('\'') {
        Some(text) if is_formula(text) => text.into(),
        _ => cell.into(),
    }
}

/// A text in a result. The empty one is `""`, which tells it from null.
///
/// A spreadsheet would run a cell that starts like a formula, so it gets an apostrophe first. So
/// does such a cell with apostrophes of its own, which makes the change reversible.
pub(crate) fn text_cell(text: &str) -> String {
    let text = if is_formula(text) {
        format!("'{text}")
    } else {
        text.into()
    };
    if text.is_empty() || needs_quotes(&text) {
        in_quotes(&text)
    } else {
        text
    }
}

/// A value in a result. Null is an empty cell.
pub(crate) fn value_cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Number(number) => number.to_string(),
        _ => text_cell(&value.to_plain()),
    }
}

/// Appends what `value_cell` gives, without a text for each integer.
pub(crate) fn push_value_cell(text: &mut String, value: &Value) {
    match value {
        Value::Number(number) if let Some(integer) = number.as_i64() => {
            text.push_str(itoa::Buffer::new().format(integer))
        }
        _ => text.push_str(&value_cell(value)),
    }
}

/// A line of a result, from cells that are already quoted.
pub(crate) fn csv_record(cells: impl IntoIterator<Item = String>) -> String {
    let line = cells.into_iter().join(",");
    if line.is_empty() {
        ONLY_NULL.into()
    } else {
        line + "\n"
    }
}

/// The lines that `csv_record` gives for these rows.
pub(crate) fn csv_records(rows: &[Vec<Value>]) -> String {
    let mut text = String::new();
    for row in rows {
        let start = text.len();
        for (column, value) in row.iter().enumerate() {
            text.push_str(if column == 0 { "" } else { "," });
            push_value_cell(&mut text, value);
        }
        text.push_str(if text.len() == start { ONLY_NULL } else { "\n" });
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_is_no_formula_and_a_copy_keeps_its_text() {
        assert_eq!(
            ["=1+1", "'=1", " @a", "a-b", ""].map(text_cell),
            ["'=1+1", "''=1", "' @a", "a-b", "\"\""]
        );
    }
}
