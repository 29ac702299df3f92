//! SQL's `LIKE` patterns.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LikeCase {
    Matters,
    /// As in SQLite.
    IgnoredInAscii,
    Ignored,
    /// As under the general collations of MySQL.
    IgnoredWithAccents,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Piece {
    Character(char),
    AnyOne,
    AnyRun,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Like {
    pieces: Vec<Piece>,
    case: LikeCase,
    /// The texts around each `%`, if the pattern has such signs, no `_` and no case to fold.
    between_runs: Option<Vec<String>>,
}

/// In quotes, with a backslash as its escape.
impl fmt::Display for Like {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut pattern = String::new();
        for piece in &self.pieces {
            match *piece {
                Piece::AnyOne => pattern.push('_'),
                Piece::AnyRun => pattern.push('%'),
                Piece::Character(special @ ('_' | '%' | '\\')) => pattern.extend(['\\', special]),
                Piece::Character(character) => pattern.push(character),
            }
        }
        write!(f, "{pattern:?}")
    }
}

impl LikeCase {
    pub fn fold(self, character: char) -> char {
        match self {
            Self::Matters => character,
            Self::IgnoredInAscii => character.to_ascii_lowercase(),
            Self::Ignored => character.to_lowercase().next().unwrap_or(character),
            Self::IgnoredWithAccents => {
                Self::Ignored.fold(super::equality::without_accent(character).unwrap_or(character))
            }
        }
    }
}

impl Like {
    /// None if the pattern ends in its escape character.
    pub fn new(pattern: &str, escape: Option<char>, case: LikeCase) -> Option<Self> {
        let mut pieces = Vec::new();
        let mut characters = pattern.chars();
        while let Some(character) = characters.next() {
            pieces.push(match character {
                _ if Some(character) == escape => Piece::Character(case.fold(characters.next()?)),
                '%' => Piece::AnyRun,
                '_' => Piece::AnyOne,
                _ => Piece::Character(case.fold(character)),
            });
        }
        let character = |piece: &Piece| match piece {
            Piece::Character(character) => Some(*character),
            _ => None,
        };
        let text = |pieces: &[Piece]| pieces.iter().map(character).collect();
        let texts: Option<Vec<String>> = pieces
            .split(|&piece| piece == Piece::AnyRun)
            .map(text)
            .collect();
        let between_runs = texts.filter(|texts| texts.len() > 1 && case == LikeCase::Matters);
        Some(Self {
            pieces,
            case,
            between_runs,
        })
    }

    /// The pattern with `!` as its escape character, if case matters in it.
    pub fn escaped_pattern(&self) -> Option<String> {
        let spelled = |piece: &Piece| match *piece {
            Piece::AnyOne => "_".into(),
            Piece::AnyRun => "%".into(),
            Piece::Character(sign @ ('!' | '_' | '%')) => format!("!{sign}"),
            Piece::Character(other) => other.to_string(),
        };
        (self.case == LikeCase::Matters).then(|| self.pieces.iter().map(spelled).collect())
    }

    /// The pattern for SQLite's `GLOB`, if case matters in it.
    pub fn as_glob(&self) -> Option<String> {
        let spelled = |piece: &Piece| match *piece {
            Piece::AnyOne => "?".into(),
            Piece::AnyRun => "*".into(),
            Piece::Character(sign @ ('?' | '*' | '[')) => format!("[{sign}]"),
            Piece::Character(other) => other.to_string(),
        };
        (self.case == LikeCase::Matters).then(|| self.pieces.iter().map(spelled).collect())
    }

    /// Only the latest `%` is ever retried, so the time is at most the product of the lengths.
    pub fn matches(&self, text: &str) -> bool {
        if let Some([first, middle @ .., last]) = self.between_runs.as_deref() {
            // Even an empty text takes a call to compare.
            let mut inner = Some(text);
            if !first.is_empty() {
                inner = text.strip_prefix(first);
            }
            if !last.is_empty() {
                inner = inner.and_then(|rest| rest.strip_suffix(last));
            }
            let rest = |inner| {
                middle.iter().try_fold(inner, |rest: &str, part| {
                    rest.contains(part)
                        .then(|| rest.split_once(part))?
                        .map(|(_, later)| later)
                })
            };
            return inner.and_then(rest).is_some();
        }
        let mut at = 0;
        let mut rest = text.chars();
        let mut retry: Option<(usize, std::str::Chars)> = None;
        loop {
            if self.pieces.get(at) == Some(&Piece::AnyRun) {
                at += 1;
                retry = Some((at, rest.clone()));
                continue;
            }
            match (
                self.pieces.get(at),
                rest.next().map(|character| self.case.fold(character)),
            ) {
                (None, None) => return true,
                (Some(Piece::AnyOne), Some(_)) => at += 1,
                (Some(&Piece::Character(wanted)), Some(found)) if wanted == found => at += 1,
                _ => {
                    let Some((after_run, later)) = &mut retry else {
                        return false;
                    };
                    if later.next().is_none() {
                        return false;
                    }
                    at = *after_run;
                    rest = later.clone();
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_match_as_in_sql() {
        let cases = [
            ("a%", "abc", true),
            ("a_", "abc", false),
            ("%b%b", "abab", true),
            ("%ab", "aab", true),
            ("ab%ba", "aba", false),
            ("%b%a%", "ab", false),
            ("_", "é", true),
            ("%", "", true),
            ("_", "", false),
            (r"50\%", "50%", true),
            (r"50\%", "500", false),
        ];
        for (pattern, text, expected) in cases {
            let like = Like::new(pattern, Some('\\'), LikeCase::Matters).unwrap();
            assert_eq!(like.matches(text), expected, "{text} like {pattern}");
        }
        assert_eq!(Like::new(r"a\", Some('\\'), LikeCase::Matters), None);
    }

    #[test]
    fn sqlite_ignores_the_case_of_ascii_only() {
        let matches = |text, case| Like::new("café", None, case).unwrap().matches(text);
        assert!(!matches("CAFé", LikeCase::Matters));
        assert!(matches("CAFé", LikeCase::IgnoredInAscii));
        assert!(!matches("CAFÉ", LikeCase::IgnoredInAscii));
        assert!(matches("CAFÉ", LikeCase::Ignored));
    }
}
