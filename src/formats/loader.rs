//! How readers hand over their rows.

use std::sync::Arc;

use super::judge::Judges;
use crate::ir::{Cell, ColumnType, Diagnostic, Diagnostics, TableId, Texts};
use crate::syntax::{Catalog, Header, ParsedValue, Reading, Rounding, ValueParser, WrittenScale};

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

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic>;
}

/// Where the fields of an input's records go.
pub(crate) struct Destination {
    pub table: TableId,
    arity: usize,
    /// For each field, its column and that column's type; none for a field that is not needed.
    pub fields: Vec<Option<(usize, ColumnType)>>,
    /// Whether a database will judge the rows, and so needs the exact spelling of their numbers.
    pub keeps_spellings: bool,
}

impl Destination {
    /// For a reader that only finds where the rows are.
    pub fn nowhere(fields: usize) -> Self {
        Self {
            table: 0,
            arity: 0,
            fields: vec![None; fields],
            keeps_spellings: false,
        }
    }
}

/// Rows on their way into a table. A batch interns its own texts, so that several can be filled at
/// once on different cores.
#[derive(Default)]
pub(crate) struct Batch {
    pub rows: usize,
    pub cells: Vec<Cell>,
    pub texts: Texts,
    /// Each row that is not on the line after the one before it, and its line.
    pub lines: Vec<(usize, usize)>,
    pub diagnostics: Vec<Diagnostic>,
    /// Each with its row and column, as in `Origins`.
    spellings: Vec<(usize, usize, String)>,
    written_scales: Vec<WrittenScale>,
    row_start: usize,
}

impl Batch {
    const MAX_DIAGNOSTICS: usize = 10;

    /// Adds a row of nulls.
    #[inline]
    pub fn start_row(&mut self, destination: &Destination) {
        self.row_start = self.cells.len();
        self.cells
            .resize(self.row_start + destination.arity, Cell::NULL);
        self.rows += 1;
    }

    #[inline]
    pub fn start_row_on(&mut self, line: usize, destination: &Destination) {
        if self
            .lines
            .last()
            .is_none_or(|&(row, first)| first + (self.rows - row) != line)
        {
            self.lines.push((self.rows, line));
        }
        self.start_row(destination);
    }

    /// Sets a cell of the latest row.
    #[inline]
    pub fn set(&mut self, column: usize, value: &ParsedValue) {
        self.cells[self.row_start + column] = value.intern(&mut self.texts);
    }

    /// Notes how the database holds a number of the latest row.
    pub fn note_spelling(&mut self, column: usize, spelling: &str) {
        self.spellings
            .push((self.rows - 1, column, spelling.into()));
    }

    /// Notes that a number of the latest row has zeros at the end of its fraction.
    pub fn note_written_scale(&mut self, column: usize, scale: usize) {
        self.written_scales.push(WrittenScale {
            row: self.rows as u32 - 1,
            column: column as u16,
            scale: scale.min(u16::MAX.into()) as u16,
        });
    }

    pub fn drop_latest_row(&mut self) {
        self.rows -= 1;
        self.cells.truncate(self.row_start);
        self.lines.pop_if(|(row, _)| *row == self.rows);
        while self
            .spellings
            .pop_if(|(row, ..)| *row == self.rows)
            .is_some()
        {}
    }

    /// Sets a cell of any row, for readers that go column by column.
    pub fn set_in(
        &mut self,
        row: usize,
        column: usize,
        value: &ParsedValue,
        destination: &Destination,
    ) {
        self.cells[row * destination.arity + column] = value.intern(&mut self.texts);
    }

    pub fn report(&mut self, diagnostic: impl FnOnce() -> Diagnostic) {
        if self.diagnostics.len() < Self::MAX_DIAGNOSTICS {
            self.diagnostics.push(diagnostic());
        }
    }
}

pub(crate) struct Loader<'a> {
    pub catalog: &'a mut Catalog,
    pub diagnostics: &'a mut Diagnostics,
    pub reading: &'a Reading,
    pub input: usize,
    /// A reader that can ask its database leaves it here.
    pub judges: &'a mut Judges,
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
        let field = |column: Option<usize>| {
            Some((
                self.catalog.stored_column(table, column?)?,
                types[column?].clone(),
            ))
        };
        Destination {
            table,
            arity: self.catalog.database.tables[table].arity(),
            fields: layout.into_iter().map(field).collect(),
            keeps_spellings: self.catalog.whole_tables.contains(&table),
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
        dictionary.texts.absorb(&batch.texts, &mut batch.cells);
        for (column, own) in destination.fields.iter().flatten() {
            let Some(rounding) = Rounding::of(own) else {
                continue;
            };
            for cell in batch
                .cells
                .iter_mut()
                .skip(*column)
                .step_by(destination.arity)
                .filter(|cell| !rounding.keeps(**cell))
            {
                if let Some(stored) = rounding.apply(&dictionary.value(*cell)) {
                    *cell = dictionary.intern(&stored);
                }
            }
        }
    }

    pub fn commit(
        &mut self,
        destination: &Destination,
        mut batch: Batch,
    ) -> Result<(), Diagnostic> {
        for diagnostic in std::mem::take(&mut batch.diagnostics) {
            self.diagnostics.add(diagnostic);
        }
        self.store_values(destination, &mut batch);
        let first = self.catalog.database.tables[destination.table].len();
        let written = batch.written_scales.iter().map(|own| WrittenScale {
            row: first + own.row,
            ..*own
        });
        self.catalog
            .written_scales
            .entry(destination.table)
            .or_default()
            .extend(written);
        let origins =
            Arc::make_mut(&mut self.catalog.database.relations[destination.table].origins);
        origins.spellings.extend(
            batch
                .spellings
                .into_iter()
                .map(|(row, column, spelling)| ((first + row as u32, column), spelling)),
        );
        self.catalog.append(
            destination.table,
            (self.input, &batch.lines),
            batch.rows,
            &batch.cells,
        )
    }
}
