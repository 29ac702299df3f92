//! The relations and their rows.

use std::sync::Arc;

use super::{Attribute, Constraint, ConstraintKind, Relation, RowRef, TableId};
use crate::base::Place;
use crate::table::{Dictionary, Origins, Span, Table};
use crate::value::{Row, SqlDialect};

/// The paper's database D. Once it is loaded nothing changes it, and a clone shares its rows.
#[derive(Clone, Default)]
pub(crate) struct Database {
    pub dictionary: Dictionary,
    pub relations: Vec<Relation>,
    pub tables: Vec<Table>,
    /// What messages call each input.
    pub input_names: Vec<String>,
    /// The dialect of the first input that has one of its own.
    pub dialect: SqlDialect,
    /// Whether only the columns that the query needs were read.
    pub is_projected: bool,
    /// The first statement after which the rows are no longer those that the inputs list.
    pub changed_at: Option<Place>,
}

impl Database {
    /// Whether some source shows its instants in another time zone than UTC.
    pub fn has_local_zone(&self) -> bool {
        let mut types = self.relations.iter().flat_map(|relation| &relation.types);
        types.any(|own| own.has_local_zone)
    }

    pub fn relation_names(&self) -> impl Iterator<Item = &str> {
        self.relations.iter().map(|relation| relation.name.as_str())
    }

    /// The texts in a column. One that has none is not searched.
    pub fn texts(&self, (table, column): Attribute) -> impl Iterator<Item = &str> {
        let rows = &self.tables[table];
        let searched = if rows.span(column).has_texts() {
            rows.len()
        } else {
            0
        };
        rows.column(column)
            .take(searched as usize)
            .filter_map(|cell| self.dictionary.text(cell))
    }

    pub fn span(&self, (table, column): Attribute) -> Span {
        self.tables[table].span(column)
    }

    /// Takes out the rows of this input and all later ones, as a database of their own.
    pub fn split_off(&mut self, first_input: usize) -> Self {
        let mut later = self.clone();
        for (table, relation) in self.relations.iter_mut().enumerate() {
            let (start, origins) = Arc::make_mut(&mut relation.origins)
                .split_off(first_input)
                .unwrap_or((u32::MAX, Origins::default()));
            relation.insertion_input = relation
                .insertion_input
                .filter(|&input| input < first_input);
            self.tables[table].retain(|row| row < start);
            later.tables[table].retain(|row| row >= start);
            later.relations[table].origins = Arc::new(origins);
            later.relations[table].given = later.tables[table].len();
        }
        self.input_names.truncate(first_input);
        later
    }

    /// The file and line of a given row or, where it has no line, its input and key.
    pub fn origin(&self, row: RowRef, constraints: &[Constraint]) -> Option<String> {
        let relation = &self.relations[row.table()];
        if row.row >= relation.given {
            return None;
        }
        let (input, line) = relation.origins.of(row.row);
        let origin = self.input_names[input].clone();
        if let Some(line) = line {
            return Some(format!("{origin}:{line}"));
        }
        Some(origin + &self.key_text(row, constraints))
    }

    /// The columns of a relation's first key.
    pub fn first_key(table: TableId, constraints: &[Constraint]) -> &[usize] {
        let key = constraints.iter().find_map(|own| match &own.kind {
            ConstraintKind::Unique {
                table: own,
                columns,
                ..
            } if *own == table => Some(&columns[..]),
            _ => None,
        });
        key.unwrap_or_default()
    }

    /// `, id = 5`, or nothing for a relation without a key.
    pub fn key_text(&self, row: RowRef, constraints: &[Constraint]) -> String {
        let mut text = String::new();
        for &column in Self::first_key(row.table(), constraints) {
            let name = self.relations[row.table()].column_name(column);
            let value = self
                .dictionary
                .value(self.tables[row.table()].cell(row.row, column));
            text += &format!(", {name} = {value}");
        }
        text
    }
}

/// What a writer needs to know of the rows that it writes, whether they are given or new.
pub(crate) trait RowLookup {
    fn relations(&self) -> &[Relation];
    fn row(&self, row: RowRef) -> Row;
}

pub(crate) fn unknown_value_cause(database: &Database, (table, column): Attribute) -> String {
    let relation = &database.relations[table];
    format!(
        "only the database would know what the script puts in {}.{}",
        relation.name,
        relation.column_name(column)
    )
}
