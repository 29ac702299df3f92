//! How readers hand over their rows.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Judges, RemoteDatabase};
use crate::base::{Diagnostic, Diagnostics, Tuning};
use crate::ir::{Catalog, ColumnNeed, Header, Projection, TableId};
use crate::table::{Cell, ParsedValue, Rounding, Table, Texts, ValueParser};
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

/// Where the fields of an input's records go.
pub(crate) struct Destination {
    pub table: TableId,
    arity: usize,
    /// For each field, its column and that column's type; none for a field that is not needed.
    pub fields: Vec<Option<(usize, ColumnType)>>,
    /// Whether a database will judge the rows, and so needs the exact spelling of their numbers.
    pub keeps_spellings: bool,
    /// For each column, how much of it is needed. It is empty if all is.
    needs: Vec<ColumnNeed>,
}

impl Destination {
    /// For a reader that only finds where the rows are.
    pub fn nowhere(fields: usize) -> Self {
        Self {
            table: 0,
            arity: 0,
            fields: vec![None; fields],
            keeps_spellings: false,
            needs: Vec::new(),
        }
    }

    /// For the result of a query, which has a field for each of the types that are there.
    pub fn of_types(types: &[Option<ColumnType>]) -> Self {
        let fields = types
            .iter()
            .enumerate()
            .filter_map(|(column, own)| Some(Some((column, own.clone()?))));
        Self {
            arity: types.len(),
            fields: fields.collect(),
            keeps_spellings: true,
            ..Self::nowhere(0)
        }
    }

    /// Whether it only matters which cells of the column are null. A reader may then give 0 for the others.
    pub fn needs_only_nulls(&self, column: usize) -> bool {
        self.needs.get(column) == Some(&ColumnNeed::Nulls)
    }
}

/// Rows on their way into a table. A batch interns its own texts, so that several can be filled at
/// once on different cores.
#[derive(Default)]
pub(crate) struct Batch {
    pub rows: usize,
    /// The cells that a column lacks at its end are null.
    pub columns: Vec<Vec<Cell>>,
    pub texts: Texts,
    /// The columns that were filled apart from the others, each with the texts of its cells.
    pub own_texts: Vec<(usize, Texts)>,
    /// Each row that is not on the line after the one before it, and its line.
    pub lines: Vec<(usize, usize)>,
    pub diagnostics: Vec<Diagnostic>,
    /// Each with its row and column, as in `Origins`.
    pub spellings: Vec<(usize, usize, String)>,
    /// Beside `columns`, as in `Catalog`.
    written_scales: Vec<Vec<Cell>>,
}

#[inline]
fn put(cells: &mut Vec<Cell>, row: usize, cell: Cell) {
    if cells.len() != row {
        cells.resize(row, Cell::NULL);
    }
    cells.push(cell);
}

impl Batch {
    const MAX_DIAGNOSTICS: usize = 10;

    /// Adds rows of nulls.
    #[inline]
    pub fn start_rows(&mut self, count: usize, destination: &Destination) {
        if self.rows == 0 {
            self.columns.resize(destination.arity, Vec::new());
            self.written_scales.resize(destination.arity, Vec::new());
        }
        self.rows += count;
    }

    #[inline]
    pub fn start_row(&mut self, destination: &Destination) {
        self.start_rows(1, destination);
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
        self.set_in(self.rows - 1, column, value);
    }

    /// Notes how the database holds a number of the latest row.
    pub fn note_spelling(&mut self, column: usize, spelling: &str) {
        self.spellings
            .push((self.rows - 1, column, spelling.into()));
    }

    /// Notes that a number has zeros at the end of its fraction.
    #[inline]
    pub fn note_written_scale(&mut self, row: usize, column: usize, scale: usize) {
        put(
            &mut self.written_scales[column],
            row,
            Cell::from(scale.min(u16::MAX.into()) as u32),
        );
    }

    pub fn drop_latest_row(&mut self) {
        self.rows -= 1;
        for cells in &mut self.columns {
            cells.truncate(self.rows);
        }
        self.lines.pop_if(|(row, _)| *row == self.rows);
        while self
            .spellings
            .pop_if(|(row, ..)| *row == self.rows)
            .is_some()
        {}
    }

    /// Sets a cell of any row. A column must get its cells in the order of the rows.
    #[inline(always)]
    pub fn set_in(&mut self, row: usize, column: usize, value: &ParsedValue) {
        put(
            &mut self.columns[column],
            row,
            value.intern(&mut self.texts),
        );
    }

    /// Moves its texts among these, and renumbers its cells.
    pub fn share_texts(&mut self, all: &mut Texts) {
        let apart: Vec<_> = self
            .own_texts
            .drain(..)
            .map(|(column, texts)| (column, texts, [std::mem::take(&mut self.columns[column])]))
            .collect();
        all.absorb(&self.texts, &mut self.columns);
        for (column, texts, mut cells) in apart {
            all.absorb(&texts, &mut cells);
            [self.columns[column]] = cells;
        }
    }

    pub fn cell(&self, row: usize, column: usize) -> Cell {
        self.columns[column].get(row).copied().unwrap_or(Cell::NULL)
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
        let needs = self
            .projection
            .needs
            .get(table)
            .cloned()
            .unwrap_or_default();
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

    pub fn commit(
        &mut self,
        destination: &Destination,
        mut batch: Batch,
    ) -> Result<(), Diagnostic> {
        if self.tuning.cancellation.is_cancelled() {
            return Err(Diagnostic::error("the loading was cancelled"));
        }
        for diagnostic in std::mem::take(&mut batch.diagnostics) {
            self.diagnostics.add(diagnostic);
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
