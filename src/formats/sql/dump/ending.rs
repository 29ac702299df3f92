//! Whether a dump is whole.

use crate::base::Diagnostics;
use crate::sql::Lexer;

pub(super) fn require_whole(lexer: &Lexer, diagnostics: &mut Diagnostics) {
    let Some((start, [opening, closing])) = lexer.unclosed_dump() else {
        return;
    };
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
