//! Functions that measure, cut and join texts.

use crate::sql::scalar::Scalar;
use crate::sql::scalar::function::Takes::*;
use crate::sql::scalar::function::{
    ALL, Call, DUCKDB, Function, Gives, MYSQL, NOT_MYSQL, NOT_POSTGRES, POSTGRES, function,
};
use crate::value::{Feature, Locale};

/// Keeps one call from filling the memory.
const MAX_LENGTH: usize = 1 << 26;

pub(super) const FUNCTIONS: &[Function] = &[
    function("upper ucase", ALL, &[Text], Gives::Text, |call| {
        text(with_case(call, &call.text(0)?, true)?)
    })
    .collated(),
    function("lower lcase", ALL, &[Text], Gives::Text, |call| {
        text(with_case(call, &call.text(0)?, false)?)
    })
    .collated(),
    function("initcap", POSTGRES, &[Text], Gives::Text, initcap).collated(),
    function(
        "length octet_length",
        ALL,
        &[Blob],
        Gives::Integer,
        |call| match &call.arguments[0] {
            Scalar::Blob(bytes) => count(bytes.len()),
            _ if call.name == "length" && !call.is_mysql() => count(call.text(0)?.chars().count()),
            _ => byte_count(call),
        },
    ),
    function("length", MYSQL, &[Text], Gives::Integer, byte_count),
    function(
        "length len char_length character_length",
        ALL,
        &[Text],
        Gives::Integer,
        |call| count(call.text(0)?.chars().count()),
    ),
    function(
        "octet_length strlen",
        ALL,
        &[Shown],
        Gives::Integer,
        byte_count,
    ),
    function(
        "substring substr mid",
        ALL,
        &[Text, Whole, Whole],
        Gives::Text,
        substring,
    )
    .optional(1),
    function(
        "left right",
        ALL,
        &[Text, Whole],
        Gives::Text,
        left_or_right,
    ),
    function("<slice>", DUCKDB, &[Text, Whole, Whole], Gives::Text, slice),
    function(
        "trim btrim ltrim rtrim",
        ALL,
        &[Text, Text],
        Gives::Text,
        trim,
    )
    .optional(1),
    function("lpad rpad", ALL, &[Text, Whole, Text], Gives::Text, padded).optional(1),
    function("reverse", ALL, &[Text], Gives::Text, |call| {
        // DuckDB keeps a letter together with its marks.
        let subject = call.text(0).filter(|subject| {
            call.has(Feature::OwnRules)
                || !subject
                    .contains(|own| matches!(own, '\r' | '\u{300}'..='\u{36f}' | '\u{590}'..))
        })?;
        text(String::from_iter(subject.chars().rev()))
    }),
    function("repeat", ALL, &[Text, Whole], Gives::Text, |call| {
        repeated(&call.text(0)?, call.whole(1)?)
    }),
    function("space", MYSQL, &[Whole], Gives::Text, |call| {
        repeated(" ", call.whole(0)?)
    }),
    function("||", NOT_MYSQL, &[Text, Text], Gives::Text, |call| {
        joined(call, 0, "")
    }),
    function("concat", MYSQL, &[Text], Gives::Text, |call| {
        joined(call, 0, "")
    })
    .variadic(),
    function("concat", NOT_MYSQL, &[Shown], Gives::Text, |call| {
        joined(call, 0, "")
    })
    .variadic()
    .seeing_nulls(),
    function(
        "concat_ws",
        ALL,
        &[Text, Shown],
        Gives::Text,
        |call| match &call.arguments[0] {
            Scalar::Null => Some(Scalar::Null),
            _ => joined(call, 1, &call.text(0)?),
        },
    )
    .variadic()
    .seeing_nulls(),
    function(
        "translate",
        NOT_MYSQL,
        &[Text, Text, Text],
        Gives::Text,
        |call| {
            let (from, to) = (call.text(1)?, call.text(2)?);
            let translated = |own| {
                from.chars()
                    .position(|old| old == own)
                    .map_or(Some(own), |position| to.chars().nth(position))
            };
            text(String::from_iter(
                call.text(0)?.chars().filter_map(translated),
            ))
        },
    )
    .collated(),
    function(
        "overlay",
        POSTGRES,
        &[Text, Text, Whole, Whole],
        Gives::Text,
        |call| {
            let (subject, new, start) = (
                call.text(0)?,
                call.text(1)?,
                call.whole(2).filter(|&start| start > 0)?,
            );
            let length = call.whole_or(3, new.chars().count() as i64)?;
            text(
                characters(&subject, 0, start - 1)
                    + &new
                    + &characters(&subject, (start - 1).checked_add(length)?, i64::MAX),
            )
        },
    )
    .optional(1),
    function(
        "insert",
        MYSQL,
        &[Text, Whole, Whole, Text],
        Gives::Text,
        |call| {
            let (subject, start, length) = (
                call.text(0)?,
                call.whole(1)?,
                call.whole(2).filter(|&length| length >= 0)?,
            );
            if !(1..=subject.chars().count() as i64).contains(&start) {
                return None;
            }
            text(
                characters(&subject, 0, start - 1)
                    + &call.text(3)?
                    + &characters(&subject, (start - 1).checked_add(length)?, i64::MAX),
            )
        },
    ),
    function("ascii", ALL, &[Text], Gives::Integer, |call| {
        let first = call.text(0)?.chars().next().unwrap_or('\0');
        count(first as usize).filter(|_| first.is_ascii() || !call.is_mysql())
    }),
    function("unicode ord", DUCKDB, &[Text], Gives::Integer, |call| {
        Some(Scalar::Integer(
            call.text(0)?
                .chars()
                .next()
                .map_or(-1, |first| u32::from(first).into()),
        ))
    }),
    function("chr", NOT_MYSQL, &[Whole], Gives::Text, |call| {
        text(char::from_u32(call.whole(0)?.try_into().ok()?).filter(|&own| own != '\0')?)
    }),
    function("strip_accents", DUCKDB, &[Text], Gives::Text, |call| {
        let plain = |own: char| {
            if own.is_ascii() {
                Some(own)
            } else {
                crate::value::without_accent(own)
            }
        };
        text(
            call.text(0)?
                .chars()
                .map(plain)
                .collect::<Option<String>>()?,
        )
    }),
    function(
        "levenshtein editdist3",
        DUCKDB,
        &[Text, Text],
        Gives::Integer,
        |call| {
            let [left, right] =
                [call.text(0)?, call.text(1)?].map(|own| Vec::from_iter(own.chars()));
            (left.len().saturating_mul(right.len()) < MAX_LENGTH)
                .then(|| Scalar::Integer(strsim::generic_levenshtein(&left, &right) as i64))
        },
    ),
    function(
        "damerau_levenshtein",
        DUCKDB,
        &[Text, Text],
        Gives::Integer,
        |call| {
            let [left, right] = [call.text(0)?, call.text(1)?];
            if !left.is_ascii()
                || !right.is_ascii()
                || left.len().saturating_mul(right.len()) >= MAX_LENGTH
            {
                return None;
            }
            count(strsim::damerau_levenshtein(&left, &right))
        },
    ),
    function(
        "jaro_similarity jaro_winkler_similarity",
        DUCKDB,
        &[Text, Text],
        Gives::Double,
        |call| {
            let [left, right] = ascii_pair(call)?;
            let measure = if call.name == "jaro_similarity" {
                strsim::jaro
            } else {
                strsim::jaro_winkler
            };
            Some(Scalar::Float(measure(&left, &right)))
        },
    ),
    function(
        "hamming mismatches",
        DUCKDB,
        &[Text, Text],
        Gives::Integer,
        |call| {
            let [left, right] = ascii_pair(call)?;
            count(strsim::hamming(&left, &right).ok()?)
        },
    ),
    function("jaccard", DUCKDB, &[Text, Text], Gives::Double, |call| {
        let [left, right] =
            ascii_pair(call)?.map(|own| own.bytes().fold(0_u128, |set, byte| set | 1 << byte));
        Some(Scalar::Float(
            f64::from((left & right).count_ones()) / f64::from((left | right).count_ones()),
        ))
    }),
    function(
        "<joined_items>",
        NOT_MYSQL,
        &[Anything, Anything],
        Gives::Same(0),
        |call| match &call.arguments[0] {
            Scalar::Null if call.whole(1)? == 1 => {
                if call.is_postgres() {
                    text("")
                } else {
                    None
                }
            }
            joined => Some(joined.clone()),
        },
    )
    .seeing_nulls(),
    function("elt", MYSQL, &[Whole, Text], Gives::Text, |call| {
        let position = if call.arguments[0].is_null() {
            0
        } else {
            call.whole(0)?
        };
        match usize::try_from(position)
            .ok()
            .filter(|&position| position > 0)
            .and_then(|position| call.arguments.get(position))
        {
            None | Some(Scalar::Null) => Some(Scalar::Null),
            Some(_) => text(call.text(position as usize)?),
        }
    })
    .variadic()
    .seeing_nulls(),
    function(
        "num_nulls num_nonnulls",
        ALL,
        &[Anything],
        Gives::Integer,
        |call| {
            count(
                call.arguments
                    .iter()
                    .filter(|value| value.is_null() == (call.name == "num_nulls"))
                    .count(),
            )
        },
    )
    .variadic()
    .seeing_nulls(),
    function("isnull", NOT_POSTGRES, &[Anything], Gives::Truth, |call| {
        Some(Scalar::truth(call.arguments[0].is_null()))
    })
    .seeing_nulls(),
];

pub(super) fn text<'a>(result: impl ToString) -> Option<Scalar<'a>> {
    Some(result.to_string())
        .filter(|result| result.len() < MAX_LENGTH)
        .map(Scalar::new_text)
}

/// DuckDB compares their bytes, and has rules of its own for an empty text.
fn ascii_pair(call: &Call) -> Option<[String; 2]> {
    let texts = [call.text(0)?.into_owned(), call.text(1)?.into_owned()];
    let is_plain = |own: &String| own.is_ascii() && (1..1 << 13).contains(&own.len());
    texts.iter().all(is_plain).then_some(texts)
}

pub(super) fn count<'a>(count: usize) -> Option<Scalar<'a>> {
    Some(Scalar::Integer(count as i64))
}

pub(super) fn characters(text: &str, skipped: i64, taken: i64) -> String {
    text.chars()
        .skip(skipped.max(0) as usize)
        .take(taken.max(0) as usize)
        .collect()
}

/// The bytes of the first argument, unless its database may hold it in another encoding.
pub(super) fn utf_8(call: &Call) -> Option<Vec<u8>> {
    let subject = call.text(0)?;
    let is_utf_8 = if call.is_mysql() {
        call.collation.starts_with("utf8")
    } else {
        !call.is_judging
    };
    (subject.is_ascii() || is_utf_8).then(|| subject.as_bytes().into())
}

fn byte_count<'a>(call: &Call) -> Option<Scalar<'a>> {
    if call.collation.starts_with("latin1") {
        return count(call.text(0)?.chars().count());
    }
    count(utf_8(call)?.len())
}

/// None where it hangs on a locale that is not known, or where libraries and languages differ.
fn with_case(call: &Call, subject: &str, is_upper: bool) -> Option<String> {
    let is_doubtful = |own: char| {
        matches!(own, 'İ' | 'ı' | 'Σ' | 'ς' | 'µ' | 'ŉ' | 'ſ' | '\u{180}'..='\u{390}' | '\u{3b0}' | '\u{3cf}'..='\u{3ff}' | '\u{460}'..)
            && (own.is_lowercase() || own.is_uppercase())
    };
    if subject.is_ascii() || call.has(Feature::Locales) && call.locale? == Locale::C {
        return Some(if is_upper {
            subject.to_ascii_uppercase()
        } else {
            subject.to_ascii_lowercase()
        });
    }
    if subject.contains(is_doubtful)
        || is_upper && subject.contains('ß') && call.is_postgres()
        || call.collation.starts_with("latin1") && subject.contains(|own| own >= 'ÿ')
    {
        return None;
    }
    if !is_upper {
        return Some(subject.to_lowercase());
    }
    let capital = if call.is_mysql() { "ß" } else { "ẞ" };
    Some(Vec::from_iter(subject.split('ß').map(str::to_uppercase)).join(capital))
}

fn initcap<'a>(call: &Call) -> Option<Scalar<'a>> {
    let subject = call.text(0)?;
    // ICU has its own idea of where a word starts.
    if subject.contains(['\'', '.', '_', ':']) || !subject.is_ascii() && call.locale? == Locale::C {
        return None;
    }
    let mut result = String::new();
    for word in subject.split_inclusive(|own: char| !own.is_alphanumeric()) {
        let (first, rest) = word.split_at(word.chars().next()?.len_utf8());
        result += &(with_case(call, first, true)? + &with_case(call, rest, false)?);
    }
    text(result)
}

fn substring<'a>(call: &Call) -> Option<Scalar<'a>> {
    let (subject, mut start, mut taken) = (
        call.text(0)?,
        call.whole(1)?,
        call.whole_or(2, i64::MAX / 2)?,
    );
    let length = subject.chars().count() as i64;
    if call.is_mysql() && (start == 0 || start < -length || taken < 0) {
        return text("");
    }
    if call.is_postgres() && taken < 0
        || !call.has(Feature::OwnRules) && (start < -length || taken < 0 && start > length)
    {
        return None;
    }
    if start < 0 && !call.is_postgres() {
        start += length + 1;
    }
    // DuckDB counts a negative length back from the start.
    if taken < 0 {
        start = start.saturating_add(taken);
        taken = taken.saturating_neg();
    }
    text(characters(
        &subject,
        start.saturating_sub(1),
        taken.saturating_add(start.saturating_sub(1).min(0)),
    ))
}

fn left_or_right<'a>(call: &Call) -> Option<Scalar<'a>> {
    let (subject, count) = (call.text(0)?, call.whole(1)?);
    let length = subject.chars().count() as i64;
    let count = if count < 0 && !call.is_mysql() {
        length + count
    } else {
        count
    }
    .clamp(0, length);
    text(characters(
        &subject,
        if call.name == "left" {
            0
        } else {
            length - count
        },
        count,
    ))
}

/// `text[first:last]`, where a negative position counts from the end.
fn slice<'a>(call: &Call) -> Option<Scalar<'a>> {
    let subject = call.text(0)?;
    let length = subject.chars().count() as i64;
    let [first, last] = [call.whole(1)?, call.whole(2)?].map(|position| {
        if position < 0 {
            position + length + 1
        } else {
            position
        }
    });
    text(characters(
        &subject,
        first - 1,
        last.saturating_sub(first.max(1) - 1),
    ))
}

fn trim<'a>(call: &Call) -> Option<Scalar<'a>> {
    let (subject, signs) = (call.text(0)?, call.text_or(1, " ")?);
    let trims_spaces = call.arguments.len() == 1 && !call.has(Feature::OwnRules);
    let is_sign = |own: char| {
        signs.contains(own)
            || trims_spaces
                && matches!(
                    own,
                    '\u{a0}' | '\u{1680}' | '\u{2000}'
                        ..='\u{200a}' | '\u{202f}' | '\u{205f}' | '\u{3000}'
                )
    };
    let mut rest = &*subject;
    // MySQL takes the text as a whole, and the others each of its characters.
    if call.name != "rtrim" {
        rest = if call.is_mysql() {
            rest.trim_start_matches(&*signs)
        } else {
            rest.trim_start_matches(is_sign)
        };
    }
    if call.name != "ltrim" {
        rest = if call.is_mysql() {
            rest.trim_end_matches(&*signs)
        } else {
            rest.trim_end_matches(is_sign)
        };
    }
    text(rest)
}

fn padded<'a>(call: &Call) -> Option<Scalar<'a>> {
    let (subject, length, filler) = (call.text(0)?, call.whole(1)?, call.text_or(2, " ")?);
    let wanted = usize::try_from(length)
        .ok()
        .filter(|&length| length < MAX_LENGTH && !filler.is_empty())?;
    let padding: String = filler
        .chars()
        .cycle()
        .take(wanted.saturating_sub(subject.chars().count()))
        .collect();
    let kept = characters(&subject, 0, length);
    text(if call.name == "lpad" {
        padding + &kept
    } else {
        kept + &padding
    })
}

fn repeated<'a>(subject: &str, count: i64) -> Option<Scalar<'a>> {
    let count = count.max(0) as usize;
    (count.saturating_mul(subject.len().max(1)) < MAX_LENGTH)
        .then(|| Scalar::new_text(subject.repeat(count)))
}

/// The arguments from this one on that are not null.
fn joined<'a>(call: &Call, first: usize, separator: &str) -> Option<Scalar<'a>> {
    let present =
        (first..call.arguments.len()).filter(|&position| !call.arguments[position].is_null());
    text(
        present
            .map(|position| call.text(position))
            .collect::<Option<Vec<_>>>()?
            .join(separator),
    )
}
