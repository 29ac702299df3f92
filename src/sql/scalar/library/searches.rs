//! Functions that look for a text or a pattern in another text.

use std::rc::Rc;

use regex::Regex;

use super::texts::{characters, count, text};
use crate::sql::scalar::Scalar;
use crate::sql::scalar::function::Takes::*;
use crate::sql::scalar::function::{
    ALL, Call, DUCKDB, Function, Gives, MYSQL, NOT_MYSQL, POSTGRES, function,
};
use crate::sql::scalar::patterns::{case_under, in_either_folding, regex};
use crate::value::{Feature, LikeCase, Locale};

pub(super) const FUNCTIONS: &[Function] = &[
    function("strpos instr", ALL, &[Text, Text], Gives::Integer, |call| {
        count(position(call, &call.text(0)?, &call.text(1)?)?)
    })
    .collated(),
    function(
        "locate",
        MYSQL,
        &[Text, Text, Whole],
        Gives::Integer,
        |call| {
            let (sought, subject, start) = (
                call.text(0).filter(|sought| !sought.is_empty())?,
                call.text(1)?,
                call.whole_or(2, 1)?,
            );
            if start < 1 {
                return count(0);
            }
            let found = position(call, &characters(&subject, start - 1, i64::MAX), &sought)?;
            count(if found == 0 {
                0
            } else {
                found + start as usize - 1
            })
        },
    )
    .optional(1)
    .collated(),
    function(
        "find_in_set",
        MYSQL,
        &[Text, Text],
        Gives::Integer,
        |call| {
            let (sought, list) = (call.text(0)?, call.text(1)?);
            if sought.ends_with(' ') || list.contains(" ,") || list.ends_with(' ') {
                return None;
            }
            let find = |[list, sought]: [&str; 2]| {
                list.split(',')
                    .position(|item| item == sought && !list.is_empty())
                    .map_or(0, |position| position + 1)
            };
            count(in_either_folding(
                [&list, &sought],
                case_under(call.collation),
                find,
            )?)
        },
    )
    .collated(),
    function(
        "starts_with prefix ^@",
        NOT_MYSQL,
        &[Text, Text],
        Gives::Truth,
        |call| Some(Scalar::truth(call.text(0)?.starts_with(&*call.text(1)?))),
    )
    .collated(),
    function(
        "ends_with suffix",
        NOT_MYSQL,
        &[Text, Text],
        Gives::Truth,
        |call| Some(Scalar::truth(call.text(0)?.ends_with(&*call.text(1)?))),
    )
    .collated(),
    function("contains", NOT_MYSQL, &[Text, Text], Gives::Truth, |call| {
        Some(Scalar::truth(call.text(0)?.contains(&*call.text(1)?)))
    })
    .collated(),
    function("replace", ALL, &[Text, Text, Text], Gives::Text, |call| {
        let (subject, old, new) = (call.text(0)?, call.text(1)?, call.text(2)?);
        if old.is_empty() {
            return text(subject);
        }
        text(
            Some(subject)
                .filter(|subject| subject.len().saturating_mul(new.len()) < 1 << 32)?
                .replace(&*old, &new),
        )
    })
    .collated(),
    function(
        "split_part",
        NOT_MYSQL,
        &[Text, Text, Whole],
        Gives::Text,
        |call| text(part(call)?.unwrap_or_default()),
    )
    .collated(),
    function(
        "<part>",
        DUCKDB,
        &[Text, Text, Whole],
        Gives::Text,
        |call| part(call)?.map_or(Some(Scalar::Null), text),
    ),
    function(
        "<part_count>",
        NOT_MYSQL,
        &[Text, Text],
        Gives::Integer,
        |call| {
            let (subject, separator) = (call.text(0)?, call.text(1).filter(|own| !own.is_empty())?);
            if subject.is_empty() && call.is_postgres() {
                return count(0);
            }
            count(subject.split(&*separator).count())
        },
    ),
    function(
        "<has_part>",
        DUCKDB,
        &[Text, Text, Text],
        Gives::Truth,
        |call| {
            let (separator, item) = (call.text(1).filter(|own| !own.is_empty())?, call.text(2)?);
            Some(Scalar::truth(
                call.text(0)?.split(&*separator).any(|part| part == item),
            ))
        },
    ),
    function(
        "regexp_instr",
        MYSQL,
        &[Text, Text],
        Gives::Integer,
        |call| {
            let subject = call.text(0)?;
            let found = locating(call, "")?.find(&subject);
            count(found.map_or(0, |found| subject[..found.start()].chars().count() + 1))
        },
    )
    .collated(),
    function(
        "substring_index",
        MYSQL,
        &[Text, Text, Whole],
        Gives::Text,
        |call| {
            let (subject, separator, parts) = (call.text(0)?, call.text(1)?, call.whole(2)?);
            if parts == 0 || separator.is_empty() {
                return text("");
            }
            let skipped = parts.unsigned_abs() as usize - 1;
            text(if parts > 0 {
                &subject[..subject
                    .match_indices(&*separator)
                    .nth(skipped)
                    .map_or(subject.len(), |(start, _)| start)]
            } else {
                &subject[subject
                    .rmatch_indices(&*separator)
                    .nth(skipped)
                    .map_or(0, |(start, _)| start + separator.len())..]
            })
        },
    ),
    function(
        "~ ~* regexp_matches regexp_like",
        ALL,
        &[Text, Text, Text],
        Gives::Truth,
        |call| {
            // PostgreSQL's function of that name gives rows.
            if call.name == "regexp_matches" && call.is_postgres() {
                return None;
            }
            let flags = call.text_or(2, if call.name == "~*" { "i" } else { "" })?;
            Some(Scalar::truth(
                compiled(call, &call.text(1)?, &flags)?.is_match(&call.text(0)?),
            ))
        },
    )
    .optional(1)
    .collated(),
    function(
        "regexp_full_match similar",
        DUCKDB,
        &[Text, Text],
        Gives::Truth,
        |call| {
            Some(Scalar::truth(
                compiled(call, &format!("^(?:{})$", call.text(1)?), "")?.is_match(&call.text(0)?),
            ))
        },
    ),
    function("similar", POSTGRES, &[Text, Text], Gives::Truth, |call| {
        let pattern = call.text(1).filter(|pattern| {
            let has_odd_class = pattern.contains('[') && pattern.contains(['.', '_']);
            !has_odd_class && !pattern.contains(['\\', '^', '$'])
        })?;
        let pattern = pattern
            .replace('.', "\\.")
            .replace('_', ".")
            .replace('%', ".*");
        Some(Scalar::truth(
            compiled(call, &format!("^(?:{pattern})$"), "")?.is_match(&call.text(0)?),
        ))
    })
    .collated(),
    function(
        "regexp_replace",
        ALL,
        &[Text, Text, Text, Text],
        Gives::Text,
        replace_matches,
    )
    .optional(1)
    .collated(),
    function(
        "regexp_extract",
        DUCKDB,
        &[Text, Text, Whole],
        Gives::Text,
        |call| text(first_match(call, call.whole_or(2, 0)?.try_into().ok()?)?.unwrap_or_default()),
    )
    .optional(1),
    function(
        "regexp_substr",
        POSTGRES,
        &[Text, Text],
        Gives::Text,
        |call| first_match(call, 0)?.map_or(Some(Scalar::Null), text),
    )
    .collated(),
    // Without a match, MySQL gives null and MariaDB the empty text.
    function("regexp_substr", MYSQL, &[Text, Text], Gives::Text, |call| {
        text(first_match(call, 0)??)
    })
    .collated(),
    function("substring", POSTGRES, &[Text, Text], Gives::Text, |call| {
        let has_group = compiled(call, &call.text(1)?, "")?.captures_len() > 1;
        first_match(call, has_group.into())?.map_or(Some(Scalar::Null), text)
    })
    .collated(),
];

/// From 1, in characters. It is 0 if the text is not there.
fn position(call: &Call, subject: &str, sought: &str) -> Option<usize> {
    let find = |[subject, sought]: [&str; 2]| {
        subject
            .find(sought)
            .map_or(0, |start| subject[..start].chars().count() + 1)
    };
    // MariaDB compares as many bytes as are sought, so it may miss a letter with an accent.
    let ignores_case = call.is_mysql() && case_under(call.collation) != LikeCase::Matters;
    let case = if ignores_case {
        LikeCase::Ignored
    } else {
        LikeCase::Matters
    };
    in_either_folding([subject, sought], case, find)
}

/// The inner option is none if there are fewer parts.
fn part(call: &Call) -> Option<Option<String>> {
    let (subject, separator, number) = (
        call.text(0)?,
        call.text(1).filter(|separator| !separator.is_empty())?,
        call.whole(2).filter(|&number| number != 0)?,
    );
    let parts = Vec::from_iter(subject.split(&*separator));
    let position = if number > 0 {
        number - 1
    } else {
        parts.len() as i64 + number
    };
    Some(
        usize::try_from(position)
            .ok()
            .and_then(|position| parts.get(position))
            .map(|&part| part.into()),
    )
}

/// None if the database might read the expression otherwise on the first argument.
fn compiled(call: &Call, pattern: &str, flags: &str) -> Option<Rc<Regex>> {
    let subject = call.text(0)?;
    let ignores_case = flags.contains('i')
        || call.is_mysql()
            && case_under(call.collation) != LikeCase::Matters
            && !flags.contains('c');
    // Cases and classes of other letters hang on the locale, and MySQL's `$` matches before a last line end.
    let knows_cases = !call.is_judging
        && matches!(
            call.locale,
            Some(Locale::Language | Locale::LanguageWithoutSigns)
        );
    let is_local =
        call.has(Feature::Locales) && (pattern.contains('\\') || ignores_case && !knows_cases);
    let needs_ascii = is_local || call.has(Feature::OwnRules) && pattern.contains("[:");
    if flags.contains(|flag| !"icg".contains(flag))
        || needs_ascii && !(subject.is_ascii() && pattern.is_ascii())
        || call.has(Feature::LineEndsInRegex) && subject.contains(['\n', '\r'])
    {
        return None;
    }
    regex(call.patterns, pattern, ignores_case, call.dialect)
}

/// As `compiled`, where it matters which part of the text matches. PostgreSQL takes the longest, and the others the first.
fn locating(call: &Call, flags: &str) -> Option<Rc<Regex>> {
    let pattern = call.text(1)?;
    if call.is_postgres()
        && ["|", "*?", "+?", "??", "}?", ")?", ")*"]
            .iter()
            .any(|sign| pattern.contains(sign))
    {
        return None;
    }
    compiled(call, &pattern, flags)
}

fn first_match(call: &Call, group: usize) -> Option<Option<String>> {
    let regex = locating(call, "").filter(|regex| group < regex.captures_len())?;
    Some(
        regex
            .captures(&call.text(0)?)
            .and_then(|groups| Some(groups.get(group)?.as_str().into())),
    )
}

fn replace_matches<'a>(call: &Call) -> Option<Scalar<'a>> {
    let (subject, written, flags) = (call.text(0)?, call.text(2)?, call.text_or(3, "")?);
    let regex = locating(call, &flags)?;
    let replaces_all = flags.contains('g') || call.is_mysql();
    // Engines differ on empty matches, and MySQL and MariaDB on how a group is named.
    if replaces_all && regex.find_iter(&subject).any(|found| found.is_empty())
        || call.is_mysql() && (written.contains('$') || call.arguments.len() > 3)
    {
        return None;
    }
    let mut replacement = String::new();
    let mut characters = written.chars();
    while let Some(character) = characters.next() {
        match character {
            '$' => replacement += "$$",
            '\\' => match characters.next()? {
                '\\' => replacement.push('\\'),
                digit @ '1'..='9' if (digit as usize - '0' as usize) < regex.captures_len() => {
                    replacement += &format!("${{{digit}}}")
                }
                _ => return None,
            },
            other => replacement.push(other),
        }
    }
    text(regex.replacen(&subject, usize::from(!replaces_all), replacement))
}
