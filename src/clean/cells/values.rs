//! The values that a column holds in the given rows. A new value is always one of these.

use std::cell::{OnceCell, RefCell};

use hashbrown::HashMap;
use indexmap::IndexMap;

use super::spelling::{SpellingIndex, without_digits};
use crate::ir::{Attribute, Database};
use crate::table::Cell;
use crate::value::{knowledge_of, looks_like_null};

pub(super) struct ColumnValues {
    database: Database,
    /// Each copy of a row counts.
    counts: IndexMap<Cell, u32, foldhash::fast::FixedState>,
    /// The rows that have a value.
    pub rows: u32,
    /// The share of them whose value no other row has.
    pub lone_share: f64,
    spellings: OnceCell<SpellingIndex>,
    /// Many rows may have one wrong value.
    known_neighbours: RefCell<HashMap<Cell, Vec<(usize, Cell)>>>,
    crowding: OnceCell<f64>,
}

impl ColumnValues {
    pub fn new((table, column): Attribute, database: &Database) -> Self {
        let (relation, stored) = (&database.relations[table], &database.tables[table]);
        let origins = &relation.origins;
        let copies = origins
            .dropped
            .iter()
            .map(|&(read, _)| stored.cell(origins.final_row(read), column));
        let mut counts = IndexMap::<Cell, u32, _>::default();
        for cell in stored
            .column(column)
            .chain(copies)
            .filter(|cell| !cell.is_null())
        {
            *counts.entry(cell).or_default() += 1;
        }
        let own = &relation.types[column];
        if own.has_unknowns() {
            counts.retain(|&cell, _| {
                database
                    .dictionary
                    .text(cell)
                    .is_none_or(|text| knowledge_of(text, own).is_none())
            });
        }
        let rows: u32 = counts.values().sum();
        Self {
            database: database.clone(),
            lone_share: counts.values().filter(|&&count| count == 1).count() as f64
                / f64::from(rows.max(1)),
            rows,
            counts,
            spellings: OnceCell::new(),
            known_neighbours: RefCell::default(),
            crowding: OnceCell::new(),
        }
    }

    pub fn count(&self, value: Cell) -> u32 {
        self.counts.get(&value).copied().unwrap_or(0)
    }

    /// The number of different values.
    pub fn variety(&self) -> usize {
        self.counts.len()
    }

    pub fn text(&self, value: Cell) -> String {
        self.database.dictionary.value(value).to_plain().into()
    }

    /// Whether the value says that the true one is not known, as `n/a` and `99999` do.
    pub fn is_placeholder(&self, value: Cell) -> bool {
        const WORDS: [&str; 6] = [
            "",
            "unknown",
            "tbd",
            "missing",
            "not available",
            "undefined",
        ];
        let text = self.text(value);
        let is_all = |digit: u8| text.len() >= 5 && text.bytes().all(|byte| byte == digit);
        looks_like_null(&text)
            || WORDS
                .iter()
                .any(|word| word.eq_ignore_ascii_case(text.trim()))
            || is_all(b'0')
            || is_all(b'9')
    }

    /// The other values that are at most one typing error away, each with the number of errors.
    pub fn neighbours(&self, value: Cell) -> Vec<(usize, Cell)> {
        let mut known = self.known_neighbours.borrow_mut();
        known
            .entry(value)
            .or_insert_with(|| self.find_neighbours(value))
            .clone()
    }

    fn find_neighbours(&self, value: Cell) -> Vec<(usize, Cell)> {
        let index = self
            .spellings
            .get_or_init(|| SpellingIndex::new(self.counts.keys().map(|&cell| self.text(cell))));
        let near = index
            .neighbours(&self.text(value))
            .into_iter()
            .filter_map(|(errors, position)| Some((errors, *self.counts.get_index(position)?.0)));
        near.filter(|&(_, other)| other != value).collect()
    }

    /// The share of the values that have a neighbour. A value that is missing from the column has one as often.
    pub fn crowding(&self) -> f64 {
        const SAMPLE: usize = 1000;
        *self.crowding.get_or_init(|| {
            let sample = self.counts.keys().step_by(self.counts.len() / SAMPLE + 1);
            // Serial numbers are never taken for misspellings, so they make no crowd.
            let letters = |value: Cell| without_digits(&self.text(value));
            let crowded = sample.clone().filter(|&&value| {
                self.neighbours(value)
                    .iter()
                    .any(|&(_, other)| letters(other) != letters(value))
            });
            crowded.count() as f64 / sample.count().max(1) as f64
        })
    }
}
