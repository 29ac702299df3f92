//! How near two spellings are.

use std::hash::BuildHasher;

use crate::value::Value;

/// A longer text has no neighbours but those that differ in case and spaces.
const MAX_LENGTH: usize = 64;
pub(super) const MAX_CLOSENESS: f64 = 1000.0;

/// How many times likelier it is that one text is a misspelling of the other than that they are unrelated.
/// It is 1 for texts that are not near, and for those that differ only in digits, as serial numbers do.
pub(super) fn closeness(left: &str, right: &str) -> f64 {
    /// Each character that two texts share is about this unlikely by chance.
    const PER_CHARACTER: f64 = 8.0;
    let [left, right] = [left, right].map(folded);
    if left == right {
        return MAX_CLOSENESS;
    }
    if without_digits(&left) == without_digits(&right) {
        return 1.0;
    }
    let (short, long) = if left.len() < right.len() {
        (left, right)
    } else {
        (right, left)
    };
    let (kept, length) = (short.chars().count(), long.chars().count());
    let is_extension = long.starts_with(&short) || long.ends_with(&short);
    let odds = if is_extension && 2 * kept >= length {
        PER_CHARACTER.powi(kept.min(8) as i32 - 1)
    } else if length <= 4 * MAX_LENGTH
        && let errors = strsim::osa_distance(&short, &long)
        && errors <= (length / 4).max(1)
    {
        PER_CHARACTER.powi((length - errors).min(8) as i32) / length.min(16) as f64
    } else {
        1.0
    };
    odds.clamp(1.0, MAX_CLOSENESS)
}

/// Whether the old value looks like a slip even to one who doubts that the two should be the same.
pub(crate) fn is_misspelling(old: &Value, new: &Value) -> bool {
    let [old, new] = [old, new].map(|value| folded(&value.to_plain()));
    old == new
        || without_digits(&old) != without_digits(&new)
            && old.len().max(new.len()) <= 8 * MAX_LENGTH
            && strsim::normalized_damerau_levenshtein(&old, &new) >= 0.5
}

pub(super) fn without_digits(text: &str) -> String {
    text.replace(|character: char| character.is_ascii_digit(), "")
}

/// What turns one text into the other: the part that goes and the part that comes, each with `A`,
/// `a` and `9` for its letters and digits.
pub(super) fn edit_between(wrong: &str, right: &str) -> [String; 2] {
    let [wrong, right] = [wrong, right].map(|text| Vec::from_iter(text.chars()));
    let start = wrong.iter().zip(&right).take_while(|(a, b)| a == b).count();
    let [wrong, right] = [&wrong[start..], &right[start..]];
    let ends = wrong.iter().rev().zip(right.iter().rev());
    let end = ends.take_while(|(a, b)| a == b).count();
    let class = |&character: &char| match character {
        '0'..='9' => '9',
        _ if character.is_uppercase() => 'A',
        _ if character.is_alphabetic() => 'a',
        _ => character,
    };
    [wrong, right].map(|part| part[..part.len() - end].iter().map(class).collect())
}

/// The text without case and spaces.
pub(super) fn folded(text: &str) -> String {
    text.chars()
        .filter(|character| !character.is_whitespace())
        .flat_map(char::to_lowercase)
        .collect()
}

/// The hashes of the text, and of each text that lacks one of its characters. Two texts that are
/// one typing error apart share one of these.
fn variants(text: &str) -> impl Iterator<Item = u64> {
    let hash = |text: &str| foldhash::fast::FixedState::default().hash_one(text);
    let shortened = text
        .char_indices()
        .filter(move |_| text.len() <= MAX_LENGTH)
        .map(move |(at, character)| {
            hash(&[&text[..at], &text[at + character.len_utf8()..]].concat())
        });
    shortened.chain([hash(text)])
}

/// Finds the texts of a list that are at most one typing error away from another.
pub(super) struct SpellingIndex {
    texts: Vec<String>,
    by_variant: Vec<(u64, usize)>,
}

impl SpellingIndex {
    pub fn new(texts: impl Iterator<Item = String>) -> Self {
        let texts: Vec<String> = texts.map(|text| folded(&text)).collect();
        let mut by_variant: Vec<(u64, usize)> = texts
            .iter()
            .zip(0..)
            .flat_map(|(text, position)| variants(text).map(move |hash| (hash, position)))
            .collect();
        by_variant.sort_unstable();
        Self { texts, by_variant }
    }

    /// The number of errors and the position of each, the nearest first. Case and spaces are no errors.
    pub fn neighbours(&self, text: &str) -> Vec<(usize, usize)> {
        let text = folded(text);
        let mut found = Vec::new();
        for hash in variants(&text) {
            let start = self.by_variant.partition_point(|&(own, _)| own < hash);
            let sharing = self.by_variant[start..]
                .iter()
                .take_while(|&&(own, _)| own == hash);
            for &(_, position) in sharing {
                let errors = strsim::osa_distance(&text, &self.texts[position]);
                if errors <= 1 {
                    found.push((errors, position));
                }
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_are_one_typing_error_away() {
        let index = SpellingIndex::new(
            ["sales", "Legal ", "scales", "lease"]
                .into_iter()
                .map(String::from),
        );
        assert_eq!(index.neighbours("slaes"), [(1, 0)]);
        assert_eq!(index.neighbours("LEGAL"), [(0, 1)]);
        assert_eq!(index.neighbours("sxales"), [(1, 0), (1, 2)]);
        assert_eq!(index.neighbours("sxlxs"), []);
    }

    #[test]
    fn misspellings_are_close_and_serial_numbers_are_not() {
        for [left, right] in [
            ["Lyon", "Lyom"],
            ["Bend", "Bend OR"],
            ["LYON ", "lyon"],
            ["35233", "3x233"],
        ] {
            assert!(closeness(left, right) > 100.0, "{left}");
        }
        for [left, right] in [
            ["Lyon", "Paris"],
            ["10001", "10002"],
            ["Clinic North", "Clinic Harbour"],
        ] {
            assert_eq!(closeness(left, right), 1.0, "{left}");
        }
        assert_eq!(edit_between("Bend OR", "Bend"), [" AA", ""]);
    }
}
