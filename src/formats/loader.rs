//! How readers hand over their rows.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::batch::{Batch, Destination};
use super::{Judges, RemoteDatabase};
use crate::base::{Diagnostic, Diagnostics, Topic, Tuning};
use crate::ir::{Catalog, ColumnNeed, Header, Projection, TableId};
use crate::sql::SqlSchema;
use crate::table::{Rounding, Table, ValueParser};
use crate::value::{ColumnType, Reading};

/// An input whose shape is known and whose rows are still to be read.
pub(crate) trait RowSource {
    /// The relations that it fills, unless a SQL schema describes them.
    fn headers(&self) -> Vec<&Header>;

    /// The type that it gives a field of a header.
    fn column_type(&self, _field: usize) -> ColumnType {
        ColumnType {
            has_bare_cells: true,
            ..ColumnType::default()
        }
    }

    /// False if it is known that the field is null in all rows. Its type then says nothing of other inputs.
    fn has_values(&self, _field: usize) -> bool {
        true
    }

    /// That of a database, which describes its relations.
    fn schema(&self) -> Option<Arc<SqlSchema>> {
        None
    }

    /// False for a schema alone.
    fn has_rows(&self) -> bool {
        true
    }

    /// Its tables by their relations, if it can run SQL on them.
    fn as_remote(&self, _input: usize, _catalog: &mut Catalog) -> Option<RemoteDatabase> {
        None
    }

    /// Whether it is so large that its rows are better left where they are.
    fn is_large(&self) -> bool {
        false
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic>;
}

pub(crate) struct Loader<'a> {
    pub catalog: &'a mut Catalog,
    pub diagnostics: &'a mut Diagnostics,
    pub reading: &'a Reading,
    pub projection: &'a Projection,
    pub input: usize,
    pub tuning: &'a Tuning,
    /// A reader that can ask its database leaves it here.
    pub judges: &'a mut Judges,
    /// The relations whose rows are left in their database.
    pub remote_tables: &'a BTreeSet<TableId>,
}

impl Loader<'_> {
    pub fn value_parser(&self) -> ValueParser<'_> {
        ValueParser {
            dictionary: &self.catalog.database.dictionary,
            reading: self.reading,
        }
    }

    /// Field `i` goes to the relation's column `layout[i]`, if it has one.
    pub fn destination_of(
        &self,
        table: TableId,
        layout: impl IntoIterator<Item = Option<usize>>,
    ) -> Destination {
        let types = &self.catalog.database.relations[table].types;
        let needs = self.projection.needs.get(table);
        let needs = needs.cloned().unwrap_or_default();
        let field = |column: Option<usize>| {
            let column =
                column.filter(|&column| needs.get(column) != Some(&ColumnNeed::Nothing))?;
            Some((column, types[column].clone()))
        };
        Destination {
            table,
            arity: self.catalog.database.tables[table].arity(),
            fields: layout.into_iter().map(field).collect(),
            keeps_spellings: self.projection.whole_tables.contains(&table),
            needs,
        }
    }

    pub fn destination(&mut self, header: &Header) -> Result<Destination, Diagnostic> {
        let (table, layout) = self.catalog.unite(header)?;
        if layout.len() == self.catalog.database.relations[table].types.len() {
            self.catalog.database.relations[table]
                .insertion_input
                .get_or_insert(self.input);
        }
        if let Some(missing) = self.catalog.missing_columns(table, &layout) {
            let message = format!(
                "columns that `{}` has elsewhere are missing here, and are null: {missing}",
                header.relation
            );
            self.diagnostics
                .add(Diagnostic::warning(message).at(&header.place));
        }
        Ok(self.destination_of(table, layout.into_iter().map(Some)))
    }

    /// Gives the batch's cells their texts in the database, and the values that their columns make of them.
    pub fn store_values(&mut self, destination: &Destination, batch: &mut Batch) {
        let dictionary = &mut self.catalog.database.dictionary;
        batch.share_texts(&mut dictionary.texts);
        for (column, own) in destination.fields.iter().flatten() {
            let Some(rounding) = Rounding::of(own) else {
                continue;
            };
            for cell in batch
                .columns
                .get_mut(*column)
                .into_iter()
                .flatten()
                .filter(|cell| !rounding.keeps(**cell))
            {
                if let Some(stored) = rounding.apply(&dictionary.value(*cell)) {
                    *cell = dictionary.intern(&stored);
                }
            }
        }
    }

    /// Takes note of what there is to say of a table's values.
    pub fn report(&mut self, table: TableId, diagnostic: Diagnostic) {
        if !diagnostic.is_about(Topic::Reservation) {
            return self.diagnostics.add(diagnostic);
        }
        let name = format!(
            "the spelling of values in {}",
            self.catalog.database.relations[table].name
        );
        if self
            .catalog
            .reservations
            .iter()
            .all(|(known, _)| *known != name)
        {
            self.catalog.reservations.push((name, diagnostic));
        }
    }

    pub fn commit(
        &mut self,
        destination: &Destination,
        mut batch: Batch,
    ) -> Result<(), Diagnostic> {
        if self.tuning.cancellation.is_cancelled() {
            return Err(Diagnostic::error("the loading was cancelled"));
        }
        for diagnostic in std::mem::take(&mut batch.diagnostics) {
            self.report(destination.table, diagnostic);
        }
        self.store_values(destination, &mut batch);
        let first = self.catalog.database.tables[destination.table].len();
        if batch.written_scales.iter().any(|scales| !scales.is_empty()) {
            let scales = self
                .catalog
                .written_scales
                .entry(destination.table)
                .or_insert_with(|| Table::new(destination.arity));
            scales.append(first - scales.len(), &[]);
            scales.append(batch.rows as u32, &batch.written_scales);
        }
        let origins =
            Arc::make_mut(&mut self.catalog.database.relations[destination.table].origins);
        origins.spellings.extend(
            batch
                .spellings
                .into_iter()
                .map(|(row, column, spelling)| ((first + row as u32, column), spelling)),
        );
        self.catalog
            .table_for_rows(destination.table, (self.input, &batch.lines), batch.rows)?
            .append(batch.rows as u32, &batch.columns);
        Ok(())
    }
}
