//! Matches texts against `LIKE` patterns and regular expressions.

use regex::Regex;

use super::{Calculator, Scalar};
use crate::ir::SqlFunction;
use crate::value::{Feature, Like, LikeCase};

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

impl<'a> Calculator<'a> {
    /// The escape character of a `LIKE` that names this one, or none.
    pub fn like_escape(&self, named: Option<&Scalar>) -> Option<char> {
        let usual = self.has(Feature::CollatedPatterns).then_some('\\');
        named.map_or(usual, |escape| escape.as_text()?.chars().next())
    }

    pub(super) fn like(&self, arguments: &[Scalar<'a>], case: LikeCase) -> Scalar<'a> {
        let (Some(subject), Some(pattern)) = (arguments[0].as_text(), arguments[1].as_text())
        else {
            let texts: Vec<Scalar> = arguments
                .iter()
                .map(|argument| self.text_of(argument))
                .collect();
            return self.apply(&SqlFunction::Like(case), &texts);
        };
        if self.is_judging()
            && case == LikeCase::Ignored
            && !(subject.is_ascii() && pattern.is_ascii())
        {
            return Scalar::failure(format!(
                "only the server knows whether {} matches the pattern",
                arguments[0].shown()
            ));
        }
        let escape = self.like_escape(arguments.get(2));
        let mut patterns = self.patterns.likes.borrow_mut();
        match patterns
            .entry((arguments[1].clone(), escape, case))
            .or_insert_with(|| Like::new(pattern, escape, case))
        {
            Some(like) => Scalar::truth(like.matches(subject)),
            None if self.has(Feature::LinkedFunctions) => Scalar::truth(false),
            None => Scalar::failure(format!(
                "the pattern {} ends in its escape character",
                arguments[1].shown()
            )),
        }
    }

    /// None if the database might read the expression otherwise.
    pub(super) fn matches_regex(
        &self,
        subject: &str,
        pattern: &str,
        ignores_case: bool,
    ) -> Option<bool> {
        if self.has(Feature::OwnRules) || self.is_judging() {
            // Cases and classes of other letters hang on the locale, and MySQL's `$` matches before a last line end.
            let needs_ascii = ignores_case || pattern.contains("[:") || pattern.contains('\\');
            if !is_portable_regex(pattern)
                || needs_ascii && !(subject.is_ascii() && pattern.is_ascii())
                || self.has(Feature::LineEndsInRegex) && subject.contains(['\n', '\r'])
            {
                return None;
            }
        }
        let pattern = format!("(?s{}){pattern}", if ignores_case { "i" } else { "" });
        let mut regexes = self.patterns.regexes.borrow_mut();
        let regex = regexes
            .entry_ref(&pattern)
            .or_insert_with(|| Regex::new(&pattern).ok());
        Some(regex.as_ref()?.is_match(subject))
    }
}
