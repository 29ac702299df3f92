//! JSON that is printed as it is found. Numbers keep all their digits.

use std::fmt::Write;

use anyhow::Result;

use crate::cli::console;
use crate::ir::{Row, Value};

pub fn string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

pub fn array(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

pub fn values(values: &[Value]) -> String {
    let mut out = String::from("[");
    for (position, value) in values.iter().enumerate() {
        out.push_str(if position == 0 { "" } else { ", " });
        match value {
            Value::Null | Value::Number(_) => _ = write!(out, "{value}"),
            _ => out.push_str(&string(&value.to_plain())),
        }
    }
    out + "]"
}

pub fn rows<'a>(rows: impl IntoIterator<Item = &'a Row>) -> String {
    array(
        rows.into_iter()
            .map(|row| format!("{{\"relation\": {}, \"values\": {}}}", string(&row.relation), values(&row.values))),
    )
}

/// The last keys of every result.
pub fn completeness(is_whole: bool) -> String {
    match super::unchecked() {
        [] => format!("\"complete\": {is_whole}"),
        names => format!("\"unchecked\": {}, \"complete\": false", array(names.iter().map(|name| string(name)))),
    }
}

/// An object whose last keys are a long list and `complete`.
pub struct JsonListing {
    is_empty: bool,
}

impl JsonListing {
    const CUT: &str = "], \"complete\": false}\n";

    /// `opening` is the object's first keys, up to the list's.
    pub fn expect(opening: &str) {
        console::expect(&format!("{{{opening}: [{}", Self::CUT));
    }

    pub fn open(opening: &str) -> Result<Self> {
        console::print_piece(format!("{{{opening}: [").as_bytes(), Self::CUT)?;
        Ok(Self { is_empty: true })
    }

    pub fn push(&mut self, item: &str) -> Result<()> {
        let separator = if std::mem::take(&mut self.is_empty) { "\n  " } else { ",\n  " };
        Ok(console::print_piece([separator, item].concat().as_bytes(), Self::CUT)?)
    }

    pub fn close(self, is_complete: bool) -> Result<()> {
        console::print(format!("{}], {}}}\n", if self.is_empty { "" } else { "\n" }, completeness(is_complete)))
    }
}
