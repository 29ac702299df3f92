//! Values as a user types them on the command line.

use crate::base::Diagnostic;
use crate::engine::Workspace;
use crate::ic::unescape;
use crate::ir::{RowRef, TableId};
use crate::value::Value;

pub enum Written {
    /// Null, a number or a text, whichever it spells.
    Bare(String),
    Quoted(String),
}

pub fn values(text: &str) -> Result<Vec<Written>, Diagnostic> {
    let mut values = Vec::new();
    let mut rest = Some(text.trim()).filter(|text| !text.is_empty());
    while let Some(text) = rest.map(str::trim_start) {
        let (value, after) = match text.chars().next() {
            Some(quote @ ('"' | '\'')) => {
                let malformed = || {
                    Diagnostic::error(format!("the text that starts {text} is malformed"))
                        .with_hint("close its quote, and put a comma after it")
                };
                let closes = text.match_indices(quote).map(|(at, _)| at + 1).skip(1);
                let mut ends = closes.filter(|&end| {
                    let rest = text[end..].trim_start();
                    rest.is_empty() || rest.starts_with(',')
                });
                let (end, value) = ends
                    .find_map(|end| Some((end, unescape(&text[..end])?)))
                    .ok_or_else(malformed)?;
                (Written::Quoted(value), text[end..].trim_start())
            }
            _ => {
                let (bare, after) = text.split_at(text.find(',').unwrap_or(text.len()));
                (Written::Bare(bare.trim().into()), after)
            }
        };
        values.push(value);
        rest = after.strip_prefix(',');
    }
    Ok(values)
}

impl Written {
    pub fn to_value(&self, workspace: &Workspace) -> Value {
        match self {
            Self::Bare(text) if text.is_empty() || text == "null" => Value::Null,
            Self::Bare(text) if let Some(number) = workspace.dictionary.plain_number(text) => {
                workspace.dictionary.value(number)
            }
            Self::Bare(text) | Self::Quoted(text) => Value::Text(text.clone()),
        }
    }
}

/// The rows that start with these values or, if there is none, with values that print the same.
pub fn matching_rows(wanted: &[Written], table: TableId, workspace: &Workspace) -> Vec<RowRef> {
    let values: Vec<Value> = wanted
        .iter()
        .map(|value| value.to_value(workspace))
        .collect();
    let rows_where = |fits: &dyn Fn(Value, &Value) -> bool| {
        let mut rows = Vec::new();
        for (cells, row) in workspace.tables[table].rows().zip(0..) {
            let own = cells.iter().map(|&cell| workspace.dictionary.value(cell));
            if cells.len() >= values.len() && own.zip(&values).all(|(own, value)| fits(own, value))
            {
                rows.push(RowRef::new(table, row));
            }
        }
        rows
    };
    let exact = rows_where(&|found, wanted| found == *wanted);
    let is_declared = workspace
        .relations
        .iter()
        .any(|relation| relation.types.iter().any(|column| column.is_declared()));
    if exact.is_empty() && is_declared {
        rows_where(&|found, wanted| found.to_plain() == wanted.to_plain())
    } else {
        exact
    }
}
