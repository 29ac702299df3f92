//! Which values PostgreSQL or MySQL takes for equal, as far as that can be told without the server.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{
    BaseType, Collation, ColumnType, Feature, Number, SERVER_COLLATION, TypeKind, Value,
    interval_length,
};

/// Two bounds on what a value is equal to.
///
/// Values with one `exact` form are equal, and values with different `rough` forms are not. Between
/// the two nothing is known, unless both values are sure. Under MySQL's `utf8mb4_unicode_ci`, `a` and
/// `A` are sure and have one exact form. The full-width `Ａ` shares only their rough form.
#[derive(Clone)]
pub(crate) struct ComparisonKey {
    pub exact: Value,
    pub rough: Value,
    pub is_sure: bool,
}

impl ComparisonKey {
    fn sure(value: Value) -> Self {
        Self {
            rough: value.clone(),
            exact: value,
            is_sure: true,
        }
    }

    pub fn equals(&self, other: &Self) -> Option<bool> {
        let is_same = self.exact == other.exact;
        (is_same || self.rough != other.rough || self.is_sure && other.is_sure).then_some(is_same)
    }

    pub fn of(value: &Value, column: &ColumnType) -> Self {
        let Value::Text(text) = value else {
            return Self::sure(value.clone());
        };
        match (&column.collation, column.declared.base) {
            (Some(collation), _) if column.dialect.has(Feature::CollatedTexts) => {
                under_mysql_collation(text, &collation.name)
            }
            (Some(collation), _) if collation.name == "rtrim" => {
                Self::sure(text.trim_end_matches(' ').into())
            }
            (Some(collation), _)
                if collation.name == "nocase" && !column.dialect.has(Feature::OwnRules) =>
            {
                Self::sure(Value::Text(text.to_ascii_lowercase()))
            }
            (_, BaseType::Citext) => Self {
                exact: Value::Text(text.to_ascii_lowercase()),
                rough: Value::Text(text.to_uppercase().to_lowercase()),
                is_sure: text.is_ascii(),
            },
            // ICU's options can also ignore signs and leading zeros.
            (Some(collation), _) if collation.is_loose => Self {
                exact: value.clone(),
                rough: Value::Text(
                    base_letters(text).replace(|c: char| !c.is_alphanumeric() || c == '0', ""),
                ),
                is_sure: false,
            },
            _ if !has_loose_equality(column) => Self::sure(value.clone()),
            (_, BaseType::Interval) if let Some(length) = interval_length(text) => Self {
                exact: Value::Text(length.to_string()),
                rough: Value::Null,
                is_sure: true,
            },
            (_, BaseType::Interval) => Self {
                exact: value.clone(),
                rough: Value::Null,
                is_sure: false,
            },
            (_, BaseType::Jsonb) if let Ok(json) = serde_json::from_str(text) => {
                Self::sure(Value::Text(canonical_json(&json)))
            }
            _ => Self {
                exact: value.clone(),
                rough: Value::Text(without_optional_signs(text)),
                is_sure: false,
            },
        }
    }
}

/// Whether two values that are held differently can be equal in such a column.
pub(crate) fn has_loose_equality(column: &ColumnType) -> bool {
    let is_padded = |collation: &Collation| {
        column.dialect.has(Feature::CollatedTexts) && collation.name != "binary"
    };
    let is_unknown_type = column.kind == TypeKind::Opaque
        && (column.dialect.has(Feature::RichTypes)
            || !column.dialect.has(Feature::OwnRules)
                && matches!(column.declared.base, BaseType::Jsonb | BaseType::Interval));
    column.labels.is_none()
        && (is_unknown_type
            || column
                .collation
                .as_ref()
                .is_some_and(|collation| collation.is_loose || is_padded(collation)))
}

/// What is left of a text without case, accents, width and the difference between kana.
fn base_letters(text: &str) -> String {
    let mut letters = String::with_capacity(text.len());
    for character in text.chars().filter(|character| !character.is_control()) {
        match character {
            '\u{3400}'..='\u{9fff}' | '\u{ac00}'..='\u{d7a3}' => letters.push(character),
            // Older collations take all these, such as emoji, for the replacement character.
            '\u{fffd}'.. => {}
            _ => letters.push_str(deunicode::deunicode_char(character).unwrap_or_default()),
        }
    }
    // ß is s under some collations, and ss under others.
    let mut letters: Vec<char> = letters.trim_end().to_lowercase().chars().collect();
    letters.dedup_by(|later, earlier| *later == 's' && *earlier == 's');
    letters.into_iter().collect()
}

/// The plain letter under an accent, where MySQL's general and Unicode collations agree on it.
pub(crate) fn without_accent(character: char) -> Option<char> {
    let is_accented =
        ('À'..='ž').contains(&character) && !"ÆÐ×ØÞßæð÷øþĐđĦħİıĲĳĸĿŀŁłŉŊŋŒœŦŧ".contains(character);
    if !is_accented {
        return None;
    }
    deunicode::deunicode_char(character)?.chars().next()
}

/// Whether the collation is none of those for one language, which have letters of their own.
fn is_general(collation: &str) -> bool {
    let family = collation
        .split_once('_')
        .map_or("", |(_, family)| family)
        .replace("nopad_", "");
    [
        "general_ci",
        "unicode_ci",
        "unicode_520_ci",
        "0900_ai_ci",
        "uca1400_ai_ci",
    ]
    .contains(&family.as_str())
        && collation.starts_with("utf8")
}

/// Whether the collation treats ASCII as the general ones do.
pub(crate) fn folds_ascii_plainly(collation: &str) -> bool {
    is_general(collation)
        || collation == SERVER_COLLATION
        || collation.ends_with("_general_ci")
        || collation == "latin1_swedish_ci"
}

fn under_mysql_collation(text: &str, collation: &str) -> ComparisonKey {
    let is_padded = !collation.contains("0900")
        && !collation.contains("nopad")
        && ![SERVER_COLLATION, "binary"].contains(&collation);
    let unpadded = if is_padded {
        text.trim_end_matches(' ')
    } else {
        text
    };
    if collation == "binary" || collation.ends_with("_bin") {
        return ComparisonKey::sure(unpadded.into());
    }
    let is_general = is_general(collation);
    let plain = |character: char| match without_accent(character) {
        Some(letter) if is_general => letter,
        _ => character,
    };
    let mut exact = String::from_iter(unpadded.chars().map(plain));
    if folds_ascii_plainly(collation) {
        exact.make_ascii_lowercase();
    }
    let is_plain = exact
        .bytes()
        .all(|byte| byte == b' ' || byte.is_ascii_graphic());
    let is_sure = is_plain
        && (folds_ascii_plainly(collation) || collation.ends_with("_cs"))
        && !(collation == SERVER_COLLATION && text.ends_with(' '));
    let mut rough = base_letters(text);
    if !is_general {
        // A language may take ü for y or ue, and latin1_swedish_ci takes å, ä and ö for signs.
        let swedish = text.replace(['å', 'Å', '[', 'æ', 'Æ', '\\'], "a");
        let letters = base_letters(&swedish.replace(']', "o"));
        rough = letters.replace('y', "u").replace('w', "v");
        for (pair, vowel) in [
            ("ae", "a"),
            ("oe", "o"),
            ("ue", "u"),
            ("aa", "a"),
            ("j", "i"),
        ] {
            rough = rough.replace(pair, vowel);
        }
    }
    ComparisonKey {
        exact: Value::Text(exact),
        rough: Value::Text(rough),
        is_sure,
    }
}

/// jsonb ignores spacing, the order of members and how a number is written.
fn canonical_json(json: &serde_json::Value) -> String {
    match json {
        serde_json::Value::Number(number) => number
            .to_string()
            .parse::<Number>()
            .map_or_else(|_| number.to_string(), |number| number.to_string()),
        serde_json::Value::Array(items) => {
            format!("[{}]", items.iter().map(canonical_json).join(","))
        }
        serde_json::Value::Object(members) => {
            let sorted: BTreeSet<String> = members
                .iter()
                .map(|(name, value)| format!("{name:?}:{}", canonical_json(value)))
                .collect();
            format!("{{{}}}", Vec::from_iter(sorted).join(","))
        }
        _ => json.to_string(),
    }
}

/// The text of an array, a range or the like, without what a person may write in several ways.
fn without_optional_signs(text: &str) -> String {
    let items = text
        .split(|c: char| !c.is_alphanumeric() && !"-.".contains(c))
        .filter(|item| !item.is_empty());
    let plain = |item: &str| {
        item.parse::<Number>()
            .map_or_else(|_| item.to_lowercase(), |number| number.to_string())
    };
    items.map(plain).join(" ")
}

/// How a search in a text goes under one of MySQL's collations, if it ignores case at all.
pub(crate) fn ignores_accents(collation: &str) -> bool {
    is_general(collation)
}
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_collation_says_equal_different_or_nothing() {
        let cases = [
            ("utf8mb4_general_ci", "Café ", "cafe", Some(true)),
            ("utf8mb4_general_ci", "mass", "mas", Some(false)),
            ("utf8mb4_general_ci", "maß", "mas", None),
            ("utf8mb4_unicode_ci", "すし", "スシ", None),
            ("utf8mb4_unicode_ci", "张", "章", Some(false)),
            ("utf8mb4_0900_ai_ci", "a ", "a", Some(false)),
            ("utf8mb4_bin", "a ", "a", Some(true)),
            (SERVER_COLLATION, "a ", "a", None),
        ];
        for (collation, left, right, expected) in cases {
            assert_eq!(
                under_mysql_collation(left, collation)
                    .equals(&under_mysql_collation(right, collation)),
                expected,
                "{left} and {right} under {collation}"
            );
        }
    }
}
