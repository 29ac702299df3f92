//! How near two spellings are, and which of them looks more like the others of its column.

use std::hash::BuildHasher;

use hashbrown::HashMap;

/// A longer text has no neighbours but those that differ in case and spaces.
const MAX_LENGTH: usize = 64;

/// From 0 to 1: how much of two texts is the same, at their two ends or position by position.
pub(super) fn likeness(left: &str, right: &str) -> f64 {
    let pairs = || left.bytes().zip(right.bytes());
    let is_same = |(left, right): &(u8, u8)| left == right;
    let at_ends = pairs().take_while(is_same).count()
        + left
            .bytes()
            .rev()
            .zip(right.bytes().rev())
            .take_while(is_same)
            .count();
    let in_place = if left.len() == right.len() {
        pairs().filter(is_same).count()
    } else {
        0
    };
    at_ends.min(left.len()).min(right.len()).max(in_place) as f64
        / left.len().max(right.len()).max(1) as f64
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
            found.extend(
                sharing
                    .map(|&(_, position)| {
                        (strsim::osa_distance(&text, &self.texts[position]), position)
                    })
                    .filter(|&(errors, _)| errors <= 1),
            );
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}

/// How often each character follows each other in a column. None stands for either end of a text.
#[derive(Default)]
pub(super) struct CharacterPairs {
    pairs: HashMap<[Option<char>; 2], f64>,
    firsts: HashMap<Option<char>, f64>,
}

fn pairs_in(text: &str) -> impl Iterator<Item = [Option<char>; 2]> {
    let characters = || text.chars().map(Some);
    [None]
        .into_iter()
        .chain(characters())
        .zip(characters().chain([None]))
        .map(Into::into)
}

impl CharacterPairs {
    pub fn add(&mut self, text: &str, count: f64) {
        for pair in pairs_in(text) {
            *self.pairs.entry(pair).or_default() += count;
            *self.firsts.entry(pair[0]).or_default() += count;
        }
    }

    /// The logarithm of the chance that the column spells a value so.
    pub fn plausibility(&self, text: &str) -> f64 {
        let chance = |pair: [Option<char>; 2]| {
            self.pairs.get(&pair).unwrap_or(&0.5) / self.firsts.get(&pair[0]).unwrap_or(&1.0)
        };
        pairs_in(text).map(|pair| chance(pair).ln()).sum()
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
    fn a_typo_is_less_plausible_than_its_word() {
        let mut pairs = CharacterPairs::default();
        for text in ["main street", "mill street", "high street", "high strxet"] {
            pairs.add(text, 1.0);
        }
        assert!(pairs.plausibility("high street") > pairs.plausibility("high strxet"));
        assert_eq!(likeness("street", "strxet"), 5.0 / 6.0);
    }
}
