//! Finds where a statement ends even when it is broken, and words pest's errors for users.

use std::sync::Arc;

use pest::error::{Error, ErrorVariant, InputLocation};

use super::grammar::Rule;
use crate::base::{Diagnostic, Place, Source};

/// Both bound the depth of recursion over an expression.
const MAX_NESTING: usize = 64;
const MAX_OPERATORS: usize = 1000;

/// The text up to the next full stop that is not in a number, a text, a name or a comment.
pub(super) struct StatementExtent {
    /// Where the first token is.
    pub start: usize,
    pub length: usize,
    nesting: usize,
    operators: usize,
}

impl StatementExtent {
    pub fn of_statement(text: &str) -> Self {
        let bytes = text.as_bytes();
        let mut extent = Self {
            start: usize::MAX,
            length: text.len(),
            nesting: 0,
            operators: 0,
        };
        let mut at = 0;
        let mut depth = 0_usize;
        let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
        let is_line_end = |at: usize| matches!(bytes.get(at), None | Some(b'\n' | b'\r'));
        while at < bytes.len() {
            let byte = bytes[at];
            if byte != b'%' && !byte.is_ascii_whitespace() {
                extent.start = extent.start.min(at);
            }
            at += 1;
            match byte {
                b'%' => at = (at..).find(|&at| is_line_end(at)).unwrap_or(at),
                b'"' | b'\'' | b'`' => {
                    while !is_line_end(at) && bytes[at] != byte {
                        at += if bytes[at] == b'\\' && byte != b'`' {
                            2
                        } else {
                            1
                        };
                    }
                    if is_line_end(at) {
                        extent.length = at.min(text.len());
                        break;
                    }
                    at += 1;
                }
                b'(' => {
                    depth += 1;
                    extent.operators += 1;
                }
                b')' => depth = depth.saturating_sub(1),
                b'+' | b'-' | b'*' => extent.operators += 1,
                b'.' if !(at >= 2 && is_digit(at - 2) && is_digit(at)) => {
                    extent.length = at;
                    break;
                }
                _ => {}
            }
            extent.nesting = extent.nesting.max(depth);
        }
        extent
    }

    pub fn excess(&self) -> Option<Diagnostic> {
        let message = if self.nesting > MAX_NESTING {
            format!("brackets are nested more than {MAX_NESTING} deep")
        } else if self.operators > MAX_OPERATORS {
            format!("a statement has more than {MAX_OPERATORS} arithmetic signs and brackets")
        } else {
            return None;
        };
        Some(Diagnostic::error(message).with_hint("simplify the expression"))
    }
}

pub(super) fn explain(error: &Error<Rule>, source: &Arc<Source>, offset: usize) -> Diagnostic {
    let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
    let (before, rest) = source.text.split_at(offset + at);
    let mut expected: Vec<&str> = match &error.variant {
        ErrorVariant::ParsingError { positives, .. } => positives
            .iter()
            .filter_map(|&rule| describe(rule))
            .collect(),
        ErrorVariant::CustomError { .. } => Vec::new(),
    };
    expected.sort_unstable_by_key(|&text| (text.starts_with('`'), text));
    expected.dedup();

    let word = rest
        .find(|character: char| !character.is_alphanumeric() && character != '_')
        .unwrap_or(rest.len());
    let found = &rest[..rest.ceil_char_boundary(word.max(1))];
    let gap = &before[before.trim_end().len()..];
    let lacks_stop = expected.contains(&"`.`") && (found.is_empty() || gap.contains(['\n', '\r']));
    let word_before = before
        .trim_end()
        .rsplit(|character: char| !character.is_alphanumeric() && character != '_')
        .next()
        .unwrap_or_default();
    let name_end = rest
        .find([',', ')', ':', '(', '\n', '.'])
        .unwrap_or(rest.len());
    let in_backticks = format!(
        "a name with a space or a sign needs backticks: `{word_before}{gap}{}`",
        rest[..name_end].trim_end()
    );
    let is_in_name = !word_before.is_empty()
        && (gap == " " && word > 0 || gap.is_empty() && ["-", "#", "/"].contains(&found))
        && before.rfind('(') > before.rfind(')');
    let hint = match found {
        _ if lacks_stop => "each statement ends with a full stop",
        "\"" | "'" | "`" if !rest[1..].lines().next().unwrap_or_default().contains(found) => {
            "this quote is not closed on its line; write a line break in a text as \\n"
        }
        _ if is_in_name => &in_backticks,
        "“" | "”" | "‘" | "’" => "use straight quotes",
        "/" | "#" => "a comment starts with `%`; the arithmetic signs are + - *",
        _ if found.starts_with(|first: char| first.is_ascii_digit()) => {
            "put a text that starts with a digit in quotes"
        }
        _ => {
            "statements look like `p(1, a).`, `key p(id).`, `p(X, Y) -> q(X).` or `ans(X) :- p(X, _).`"
        }
    };
    let found_text = if found.is_empty() {
        "the end of the text".into()
    } else {
        format!("`{}`", found.escape_debug())
    };
    let message = match expected.split_last() {
        None => format!("syntax error: unexpected {found_text}"),
        Some((last, [])) => format!("syntax error: expected {last}, found {found_text}"),
        Some((last, others)) => format!(
            "syntax error: expected {} or {last}, found {found_text}",
            others.join(", ")
        ),
    };
    let start = if lacks_stop || found.is_empty() {
        before.trim_end().len()
    } else {
        before.len()
    };
    let length = if start == before.len() {
        found.len()
    } else {
        0
    };
    Diagnostic::error(message)
        .at(&Place::new(source, start..start + length))
        .with_hint(hint)
}

fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::statement | Rule::EOI => "a statement",
        Rule::name | Rule::column_list | Rule::position => "a name",
        Rule::argument | Rule::number | Rule::word | Rule::quoted | Rule::sum | Rule::product => {
            "a value"
        }
        Rule::variable => "a variable",
        Rule::atom | Rule::body | Rule::head | Rule::implication => "an atom",
        Rule::comparison | Rule::comparator => "a comparison",
        Rule::references_word => "`references`",
        Rule::equality | Rule::greatest | Rule::least | Rule::of_input => {
            "`max COLUMN`, `min COLUMN`, `COLUMN = VALUE` or `input NAME`"
        }
        Rule::action => "`delete`, `insert`, `null`, `merge` or `leave`",
        Rule::replacement => "a value",
        Rule::equals => "`=`",
        Rule::open => "`(`",
        Rule::close => "`)`",
        Rule::comma => "`,`",
        Rule::colon => "`:`",
        Rule::bar => "`|`",
        Rule::arrow => "`->`",
        Rule::if_sign => "`:-`",
        Rule::stop => "`.`",
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_statement_ends_at_a_full_stop_outside_numbers_texts_and_comments() {
        for statement in ["p(1.5).", "p(\"a.\\\".\").", "% one. two\np(`a.b`)."] {
            assert_eq!(
                StatementExtent::of_statement(&format!("{statement} q(2).")).length,
                statement.len(),
                "{statement}"
            );
        }
    }
}
