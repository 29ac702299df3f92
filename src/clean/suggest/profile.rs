//! Each column as small numbers, with how often each value occurs.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::names::Words;
use crate::ir::{Database, Relation, TableId};
use crate::table::Cell;
use crate::value::looks_like_null;

pub(super) struct ColumnProfile {
    pub name: Words,
    /// For each row, the position of its value in `counts`, or `NULL`.
    pub codes: Vec<u32>,
    pub counts: IndexMap<Cell, u32, foldhash::fast::FixedState>,
    /// A text such as `NULL`, and the rows that have one. They count as null here.
    pub marker: Option<(Cell, usize)>,
    /// The rows that are not null.
    pub filled: usize,
    /// Whether its values are integers that lie close together, a few stray ones aside.
    pub is_dense: bool,
    /// Whether most values are numbers with a fraction, dates or long texts, which are unique by chance.
    pub is_measure: bool,
}

impl ColumnProfile {
    pub const NULL: u32 = u32::MAX;

    fn of(table: TableId, column: usize, database: &Database) -> Self {
        const LONG: usize = 64;
        const NEAR: u64 = 50;
        let mut counts = IndexMap::<Cell, u32, _>::default();
        let mut marker = None;
        let code = |cell: Cell| {
            if cell.is_null() {
                return Self::NULL;
            }
            if database.dictionary.text(cell).is_some_and(looks_like_null) {
                marker.get_or_insert((cell, 0)).1 += 1;
                return Self::NULL;
            }
            let entry = counts.entry(cell);
            let position = entry.index() as u32;
            *entry.or_default() += 1;
            position
        };
        let codes: Vec<u32> = database.tables[table].column(column).map(code).collect();
        let mut integers: Vec<i64> = counts
            .keys()
            .filter_map(|cell| cell.small_integer())
            .collect();
        integers.sort_unstable();
        let close_pairs = integers
            .windows(2)
            .filter(|pair| pair[1].abs_diff(pair[0]) <= NEAR)
            .count();
        let is_date = |text: &str| {
            matches!(
                text.as_bytes(),
                [b'1' | b'2', _, _, _, b'-', _, _, b'-', ..]
            )
        };
        let is_measure = |cell: &&Cell| {
            cell.small_scale().is_some_and(|scale| scale > 0)
                || database
                    .dictionary
                    .text(**cell)
                    .is_some_and(|text| text.len() > LONG || is_date(text))
        };
        Self {
            name: Words::of(&database.relations[table].column_name(column)),
            filled: counts.values().map(|&count| count as usize).sum(),
            is_dense: 2 * (close_pairs + 1) > counts.len() && !integers.is_empty(),
            is_measure: 2 * counts.keys().filter(is_measure).count() > counts.len(),
            marker,
            codes,
            counts,
        }
    }

    /// The chance that two rows have the same value.
    pub fn collision_chance(&self) -> f64 {
        let pairs: f64 = self
            .counts
            .values()
            .map(|&count| f64::from(count) * f64::from(count - 1))
            .sum();
        pairs / (self.codes.len() as f64).powi(2).max(1.0)
    }

    /// The rows that repeat the value of an earlier one.
    pub fn repeats(&self) -> usize {
        self.filled - self.counts.len()
    }
}

pub(super) struct TableProfile<'a> {
    pub id: TableId,
    pub relation: &'a Relation,
    /// Its name in the singular, without a schema.
    pub name: Words,
    /// The number of different rows.
    pub rows: usize,
    pub columns: Vec<ColumnProfile>,
}

impl<'a> TableProfile<'a> {
    /// For each row, its codes in two columns, unless one is null.
    pub fn pairs(&self, columns: [usize; 2]) -> impl Iterator<Item = Option<[u32; 2]>> + Clone {
        let [first, second] = columns.map(|column| &self.columns[column].codes);
        let pairs = first
            .iter()
            .zip(second)
            .map(|(&first, &second)| [first, second]);
        pairs.map(|pair| (!pair.contains(&ColumnProfile::NULL)).then_some(pair))
    }

    pub fn of(id: TableId, database: &'a Database) -> Self {
        let relation = &database.relations[id];
        Self {
            id,
            relation,
            name: Words::of(relation.name.rsplit('.').next().unwrap_or_default()).singular(),
            rows: relation.given as usize,
            columns: (0..relation.types.len())
                .into_par_iter()
                .map(|column| ColumnProfile::of(id, column, database))
                .collect(),
        }
    }
}

/// Each two of the columns, those of earlier ones first.
pub(super) fn pairs_of(columns: &[usize]) -> Vec<[usize; 2]> {
    let mut pairs = Vec::new();
    for (position, &second) in columns.iter().enumerate() {
        pairs.extend(columns[..position].iter().map(|&first| [first, second]));
    }
    pairs
}
