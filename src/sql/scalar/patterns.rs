//! Matches texts against `LIKE` patterns and regular expressions.

use std::rc::Rc;

use regex::{Regex, RegexBuilder};

use super::Patterns;
use crate::value::{Feature, LikeCase, SqlDialect, ignores_accents};

/// Whether the crate reads the expression as PostgreSQL and MySQL do.
fn is_portable_regex(pattern: &str) -> bool {
    let mut escaped = pattern
        .split("\\\\")
        .flat_map(|piece| piece.split('\\').skip(1));
    escaped.all(|rest| {
        rest.starts_with(|next: char| {
            "dswDSW".contains(next) || next.is_ascii_punctuation() && !"<>".contains(next)
        })
    }) && !["[[.", "[[=", "[[:<", "[[:>", "***", "&&", "--", "~~"]
        .iter()
        .any(|special| pattern.contains(special))
        && !pattern.replace("(?:", "").contains("(?")
}

/// None if the dialect might read the expression otherwise than the crate does.
pub(super) fn regex(
    patterns: &Patterns,
    pattern: &str,
    ignores_case: bool,
    dialect: SqlDialect,
) -> Option<Rc<Regex>> {
    let compile = || {
        let mut own = pattern.to_owned();
        if !dialect.has(Feature::OwnRules) {
            // The classes of RE2 have only ASCII.
            let in_ascii = |piece: &str| {
                [
                    (r"\d", "[[:digit:]]"),
                    (r"\D", "[[:^digit:]]"),
                    (r"\w", "[[:word:]]"),
                    (r"\W", "[[:^word:]]"),
                    (r"\s", r"[\t\n\f\r ]"),
                    (r"\S", r"[^\t\n\f\r ]"),
                    (r"\b", r"(?-u:\b)"),
                ]
                .iter()
                .fold(piece.to_owned(), |piece, (class, ascii)| {
                    piece.replace(class, ascii)
                })
            };
            own = Vec::from_iter(pattern.split(r"\\").map(in_ascii)).join(r"\\");
        } else if !is_portable_regex(pattern) {
            return None;
        }
        RegexBuilder::new(&own)
            .case_insensitive(ignores_case)
            .dot_matches_new_line(dialect == SqlDialect::Postgres)
            .build()
            .ok()
            .map(Rc::new)
    };
    patterns.regexes.borrow_mut()[usize::from(ignores_case)]
        .entry_ref(pattern)
        .or_insert_with(compile)
        .clone()
}

/// How one of MySQL's collations looks for a text in another.
pub(crate) fn case_under(collation: &str) -> LikeCase {
    if collation == "binary" || collation.ends_with("_bin") || collation.ends_with("_cs") {
        LikeCase::Matters
    } else if ignores_accents(collation) {
        LikeCase::IgnoredWithAccents
    } else {
        LikeCase::Ignored
    }
}

/// The result on the texts without their case. None if it would change were other letters that look alike equal too.
pub(super) fn in_either_folding<T: PartialEq>(
    texts: [&str; 2],
    case: LikeCase,
    search: impl Fn([&str; 2]) -> T,
) -> Option<T> {
    if case == LikeCase::Matters {
        return Some(search(texts));
    }
    let folded = |fold: &dyn Fn(char) -> char| {
        let [left, right] = texts.map(|text| String::from_iter(text.chars().map(fold)));
        search([&left, &right])
    };
    let roughly = |own: char| {
        let plain = deunicode::deunicode_char(own)
            .filter(|_| own < '\u{370}' && own.is_alphabetic())
            .and_then(|plain| plain.chars().next());
        case.fold(plain.unwrap_or(own.min('\u{fffd}')))
    };
    let result = folded(&|own| case.fold(own));
    (texts.iter().all(|text| text.is_ascii()) || result == folded(&roughly)).then_some(result)
}
