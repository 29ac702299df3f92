//! Whether a dump is whole.

use super::dialect::is_from_a_tool;
use crate::base::{Diagnostic, Diagnostics, Place};
use crate::sql::Lexer;
use crate::value::SqlDialect;

pub(super) fn uncommitted(begin: &Place, dialect: SqlDialect) -> Diagnostic {
    Lexer::new(begin.source(), dialect)
        .cut_short(begin.range().start, "this transaction is never committed")
}

/// A dump may have been split, so that one of the `later` scripts has its closing line.
pub(super) fn require_whole(lexer: &Lexer, later: &[Lexer], diagnostics: &mut Diagnostics) {
    let Some((start, [opening, closing])) = lexer.unclosed_dump() else {
        return;
    };
    let closes = |other: &Lexer| {
        other.last_line_with(closing).is_some() && !is_from_a_tool(&other.source.text)
    };
    if later.iter().any(closes) {
        return;
    }
    let sign = format!("no `{closing}` follows this line");
    let error = lexer.cut_short(start, &sign);
    // A header alone may have been typed by a person; the tools also give their version.
    let is_from_a_tool = !opening.starts_with("--")
        || ["-- Dumped from", "-- Dumped by", "-- Server version"]
            .iter()
            .any(|mark| lexer.last_line_with(mark).is_some());
    diagnostics.add(if is_from_a_tool {
        error
    } else {
        error
            .reworded(|_| format!("the file may be truncated: {sign}"))
            .into_warning()
    });
}
