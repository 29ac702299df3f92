//! Finds the values that a column of a SQL schema would reject. Each makes its row a violation.

use std::sync::Arc;

use hashbrown::HashSet;
use indexmap::IndexMap;
use itertools::Itertools;

use crate::base::{Diagnostic, Diagnostics, Place, Setting, message};
use crate::formats::ValueRule;
use crate::ir::{Attribute, Catalog, Database, Projection, TableId};
use crate::sql::SqlSchema;
use crate::table::{Cell, Fit, Listing, fit, integer_range, text_length};
use crate::value::{
    ColumnType, Feature, SqlDialect, TypeKind, Value, knowledge_of, looks_like_null, quote_name,
};
use chrono::Datelike;

/// A column as one schema defines it. Several may define one column of a relation.
pub(super) struct SqlColumn {
    attribute: Attribute,
    column_type: ColumnType,
    place: Place,
    /// The inputs whose values its database has taken already: itself, and its dumps.
    own_inputs: Vec<usize>,
    /// The database itself, if that is among them.
    database: Option<usize>,
}

/// Whether there is any value that it would reject.
fn is_choosy(column: &ColumnType) -> bool {
    if column.dialect.has(Feature::Affinities) {
        return column.is_strict;
    }
    column.kind != TypeKind::Any
}

impl SqlColumn {
    /// `origins` has the dialect of each input that is a database or its dump, and whether it is the former.
    pub fn all(
        schemas: &[Arc<SqlSchema>],
        origins: &[Option<(SqlDialect, bool)>],
        catalog: &Catalog,
    ) -> Vec<Self> {
        let mut all = Vec::new();
        for schema in schemas {
            let is_own = |origin: &Option<(SqlDialect, bool)>| {
                origin.is_some_and(|(dialect, _)| dialect == schema.dialect)
            };
            let own_inputs = Vec::from_iter(origins.iter().positions(is_own));
            let database = own_inputs
                .iter()
                .copied()
                .find(|&input| origins[input].is_some_and(|(_, is_database)| is_database));
            for table in schema.relations() {
                let Some(id) = catalog.find(&table.name.relation) else {
                    continue;
                };
                for column in table
                    .stored_columns()
                    .filter(|column| is_choosy(&column.column_type))
                {
                    let Ok(at) = catalog.column(id, &column.name.sql.text, &column.name.place)
                    else {
                        continue;
                    };
                    let is_first = catalog.database.relations[id].types[at].declared
                        == column.column_type.declared;
                    all.push(Self {
                        attribute: (id, at),
                        column_type: column.column_type.clone(),
                        place: column.name.place.clone(),
                        own_inputs: if is_first {
                            own_inputs.clone()
                        } else {
                            Vec::new()
                        },
                        database: database.filter(|_| is_first),
                    });
                }
            }
        }
        all
    }

    /// Its relation, if a value in it could be a violation. That must then be read with all its columns.
    pub fn table_to_read(&self, is_filled_by_files: impl Fn(TableId) -> bool) -> Option<TableId> {
        let table = self.attribute.0;
        let has_other_rows = self.database.is_none() || is_filled_by_files(table);
        (self.column_type.dialect.has(Feature::OwnRules) && has_other_rows).then_some(table)
    }

    /// The different cells that it does not surely take, each with the first row that has it.
    fn doubtful_cells(&self, database: &Database) -> IndexMap<Cell, (Fit, u32)> {
        let (table, column) = self.attribute;
        let (relation, own) = (&database.relations[table], &self.column_type);
        let is_assigned = relation
            .assigned
            .contains(&relation.column_name(column).to_lowercase());
        let mut found = IndexMap::new();
        if !is_assigned
            && relation
                .origins
                .inputs()
                .iter()
                .all(|&input| Some(input) == self.database)
        {
            return found;
        }
        let integers = (own.kind == TypeKind::Integer).then(|| integer_range(own));
        let most_bytes = text_length(own).unwrap_or(255);
        let is_text = matches!(own.kind, TypeKind::Text | TypeKind::PaddedText);
        let greatest_byte = if own.dialect.has(Feature::CollatedTexts) {
            0x7f
        } else {
            0xff
        };
        let mut taken = HashSet::new();
        for (cell, row) in database.tables[table].column(column).zip(0..) {
            let text = || database.dictionary.text(cell);
            // Most cells need no closer look.
            let is_plain = cell.is_null()
                || cell
                    .small_integer()
                    .zip(integers.as_ref())
                    .is_some_and(|(integer, range)| range.contains(&integer.into()))
                || own.kind == TypeKind::Date && cell.date().is_some_and(|date| date.year() > 0)
                || is_text
                    && text().is_some_and(|text| {
                        text.len() <= most_bytes
                            && text.bytes().all(|byte| (1..=greatest_byte).contains(&byte))
                    });
            if is_plain || taken.contains(&cell) || found.contains_key(&cell) {
                continue;
            }
            let is_unknown =
                text().is_some_and(|text| knowledge_of(text, &relation.types[column]).is_some());
            let was_taken = || {
                !is_assigned
                    && self
                        .own_inputs
                        .contains(&relation.origins.of_read_row(row).0)
            };
            match fit(&database.dictionary.value(cell), own) {
                Fit::Taken => _ = taken.insert(cell),
                _ if is_unknown => {}
                Fit::Unknown if was_taken() => {}
                other => _ = found.insert(cell, (other, row)),
            }
        }
        found
    }

    /// Gives the rule against the values that it rejects, if there are any. Call it before duplicates are dropped.
    pub fn judge(
        &self,
        needs: &Projection,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Option<ValueRule> {
        let (table, column) = self.attribute;
        let own = &self.column_type;
        let has_rules = own.dialect.has(Feature::OwnRules);
        // Without a dialect only `check` has a use for this, and that reads all columns.
        if !has_rules
            && (!needs.needs.is_empty() || own.kind == TypeKind::Opaque && own.labels.is_none())
        {
            return None;
        }
        let database = &catalog.database;
        let relation = &database.relations[table];
        let text = format!(
            "type {}({}: {})",
            quote_name(&relation.name),
            quote_name(&relation.column_name(column)),
            own.declared
        );
        let found = self.doubtful_cells(database);
        let (rejected, unknown): (Vec<_>, Vec<_>) = found
            .into_iter()
            .partition(|(_, (fit, _))| has_rules && *fit == Fit::Rejected);
        let shown = |&(cell, (_, row)): &(Cell, (Fit, u32))| {
            let value = database.dictionary.value(cell).to_string();
            format!(
                "{}: {}",
                catalog.origin(table, row),
                &value[..value.floor_char_boundary(80)]
            )
        };
        let reservation = unknown.first().map(|first| {
            let warning = if has_rules {
                Diagnostic::warning(format!(
                    "{} is compared as it is spelled; only the database knows whether \
        `{text}` takes it",
                    shown(first)
                ))
            } else {
                Diagnostic::warning(format!(
                    "{} does not fit `{text}`, which some databases enforce and others \
        do not",
                    shown(first)
                ))
                .with_hint(message!["name the database with ", Setting::SqlDialect])
            };
            (text.clone(), warning)
        });
        let is_marker =
            |(cell, _): &&(Cell, _)| database.dictionary.text(*cell).is_some_and(looks_like_null);
        if let Some(marker) = rejected.iter().find(is_marker) {
            let warning = Diagnostic::warning(format!(
                "{} is a violation of `{text}`, and may stand for a missing value",
                shown(marker)
            ));
            diagnostics
                .add(warning.with_hint(message!["if so, name it with ", Setting::NullMarkers]));
        }
        let values: HashSet<Value> = rejected
            .iter()
            .map(|(cell, _)| database.dictionary.value(*cell))
            .collect();
        let is_misfit = |cell: &Cell| {
            (own.kind.is_numeric()
                || own.kind.is_temporal()
                || own.labels.is_some()
                || own.kind == TypeKind::Uuid)
                && database.dictionary.text(*cell).is_some()
        };
        let misfits: Listing = rejected
            .iter()
            .map(|(cell, _)| *cell)
            .filter(is_misfit)
            .map(|cell| [cell])
            .collect();
        if !misfits.is_empty() {
            catalog.database.relations[table]
                .misfits
                .insert(column, misfits);
        }
        catalog.reservations.extend(reservation);
        (!values.is_empty()).then(|| ValueRule {
            attribute: self.attribute,
            text,
            place: self.place.clone(),
            accepts: Box::new(move |value| !values.contains(value)),
        })
    }
}
