//! The cells of a seed, as `dbt seed` loads them.

use hashbrown::HashMap;
use indexmap::IndexSet;
use serde_json::Value as Json;

use crate::ir::{Catalog, TableId, same_name};
use crate::table::Cell;

#[derive(Clone)]
pub(crate) struct Seed {
    /// Whether `null` is null, in any case.
    has_null_words: bool,
    /// The columns whose type the project gives, and dbt does not infer. None if they could be any.
    pub(super) typed_columns: Option<Vec<String>>,
}

impl Seed {
    pub(super) fn of_config(config: &Json, has_null_words: bool) -> Self {
        let typed = config["column_types"].as_object().into_iter().flatten();
        Self {
            has_null_words,
            typed_columns: Some(typed.map(|(name, _)| name.clone()).collect()),
        }
    }

    /// A column whose cells are all numbers holds numbers, however they are spelled.
    pub fn convert(&self, table: TableId, catalog: &mut Catalog) {
        let database = &mut catalog.database;
        let relation = &database.relations[table];
        for (column, name) in relation
            .column_names()
            .iter()
            .enumerate()
            .filter(|(column, _)| {
                relation.types[*column].has_bare_cells && !relation.types[*column].is_stated
            })
        {
            let is_inferred = self
                .typed_columns
                .as_ref()
                .is_some_and(|typed| !typed.iter().any(|own| same_name(own, name)));
            let cells = IndexSet::<Cell>::from_iter(database.tables[table].column(column));
            let texts = cells
                .iter()
                .filter_map(|&cell| Some((cell, database.dictionary.text(cell)?.trim())));
            let is_null = |text: &str| {
                self.has_null_words && (text.is_empty() || text.eq_ignore_ascii_case("null"))
            };
            let is_empty = |cell: Cell| database.dictionary.text(cell) == Some("");
            let (nulls, values): (Vec<_>, Vec<_>) =
                texts.partition(|&(cell, text)| is_null(text) || is_empty(cell));
            let mut converted = HashMap::<Cell, Cell>::from_iter(
                nulls.into_iter().map(|(cell, _)| (cell, Cell::NULL)),
            );
            let numbers: Option<Vec<_>> = values
                .into_iter()
                .map(|(cell, text)| Some((cell, database.dictionary.sql_number(text)?)))
                .collect();
            if let Some(numbers) = numbers.filter(|_| is_inferred) {
                converted.extend(numbers);
                // So `1.5` and `1.50` are no codes that differ.
                if let Some(scales) = catalog.written_scales.get_mut(&table) {
                    scales.set_column(column, (0..scales.len()).map(|_| Cell::NULL).collect());
                }
            }
            let cells = database.tables[table]
                .column(column)
                .map(|cell| converted.get(&cell).copied().unwrap_or(cell))
                .collect();
            database.tables[table].set_column(column, cells);
        }
    }
}
