//! The values that a column holds in the given rows. A new value is always one of these.

use std::cell::OnceCell;
use std::cmp::Reverse;

use indexmap::{IndexMap, IndexSet};

use super::spelling::{CharacterPairs, SpellingIndex};
use crate::ir::{Attribute, Cell, Database, knowledge_of};

/// A guess tries this many values of each kind: near ones, frequent ones, and ones from all over.
const GUESSES: usize = 64;

pub(super) struct ColumnValues {
    database: Database,
    counts: IndexMap<Cell, u32, foldhash::fast::FixedState>,
    /// The share of the rows whose value no other row has.
    pub lone_share: f64,
    sorted: OnceCell<Vec<Cell>>,
    most_frequent: OnceCell<Vec<Cell>>,
    spellings: OnceCell<SpellingIndex>,
    pairs: OnceCell<CharacterPairs>,
}

impl ColumnValues {
    pub fn new((table, column): Attribute, database: &Database) -> Self {
        let mut counts = IndexMap::<Cell, u32, _>::default();
        for cell in database.tables[table]
            .column(column)
            .filter(|cell| !cell.is_null())
        {
            *counts.entry(cell).or_default() += 1;
        }
        let own = &database.relations[table].types[column];
        if own.has_unknowns {
            counts.retain(|&cell, _| {
                database
                    .dictionary
                    .text(cell)
                    .is_none_or(|text| knowledge_of(text, own).is_none())
            });
        }
        Self {
            database: database.clone(),
            lone_share: counts.values().filter(|&&count| count == 1).count() as f64
                / f64::from(database.tables[table].len().max(1)),
            counts,
            sorted: OnceCell::new(),
            most_frequent: OnceCell::new(),
            spellings: OnceCell::new(),
            pairs: OnceCell::new(),
        }
    }

    pub fn count(&self, value: Cell) -> u32 {
        self.counts.get(&value).copied().unwrap_or(0)
    }

    pub fn text(&self, value: Cell) -> String {
        self.database.dictionary.value(value).to_plain().into()
    }

    /// The other values that are at most one typing error away, each with the number of errors.
    pub fn neighbours(&self, value: Cell) -> Vec<(usize, Cell)> {
        let index = self
            .spellings
            .get_or_init(|| SpellingIndex::new(self.counts.keys().map(|&cell| self.text(cell))));
        let near = index
            .neighbours(&self.text(value))
            .into_iter()
            .filter_map(|(errors, position)| Some((errors, *self.counts.get_index(position)?.0)));
        near.filter(|&(_, other)| other != value).collect()
    }

    pub fn plausibility(&self, value: Cell) -> f64 {
        let count_pairs = || {
            let mut pairs = CharacterPairs::default();
            for (&cell, &count) in &self.counts {
                pairs.add(&self.text(cell), count.into());
            }
            pairs
        };
        self.pairs
            .get_or_init(count_pairs)
            .plausibility(&self.text(value))
    }

    /// Values to try in place of this one, the likeliest first. A small column gives all that it has.
    pub fn guesses(&self, old: Cell) -> IndexSet<Cell> {
        let dictionary = &self.database.dictionary;
        let sorted = self.sorted.get_or_init(|| {
            let mut values: Vec<Cell> = self.counts.keys().copied().collect();
            values.sort_unstable_by(|&left, &right| dictionary.compare(left, right));
            values
        });
        let mut guesses = IndexSet::new();
        if !old.is_null() {
            if !dictionary.is_number(old) {
                guesses.extend(
                    self.neighbours(old)
                        .into_iter()
                        .map(|(_, value)| value)
                        .take(GUESSES),
                );
            }
            let at = sorted.partition_point(|&value| dictionary.compare(value, old).is_lt());
            for distance in 0..GUESSES / 2 {
                guesses.extend(sorted.get(at + distance));
                guesses.extend(at.checked_sub(distance + 1).map(|below| sorted[below]));
            }
        }
        guesses.extend(self.most_frequent.get_or_init(|| {
            let mut values = sorted.clone();
            values.sort_by_key(|&value| Reverse(self.count(value)));
            values.truncate(GUESSES);
            values
        }));
        guesses.extend(
            sorted
                .iter()
                .step_by(sorted.len() / (2 * GUESSES) + 1)
                .chain(sorted.last()),
        );
        guesses.shift_remove(&old);
        guesses
    }
}
