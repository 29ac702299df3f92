//! Rows on their way from a reader into a table.

use crate::base::Diagnostic;
use crate::ir::{ColumnNeed, TableId};
use crate::table::{Cell, Dictionary, ParsedValue, Texts};
use crate::value::{ColumnType, Value};

/// Where the fields of an input's records go.
pub(crate) struct Destination {
    pub table: TableId,
    pub arity: usize,
    /// For each field, its column and that column's type; none for a field that is not needed.
    pub fields: Vec<Option<(usize, ColumnType)>>,
    /// Whether a database will judge the rows, and so needs the exact spelling of their numbers.
    pub keeps_spellings: bool,
    /// For each column, how much of it is needed. It is empty if all is.
    pub needs: Vec<ColumnNeed>,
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
    pub written_scales: Vec<Vec<Cell>>,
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

    /// A value of the latest row, before the texts are shared.
    pub fn latest_value(&self, column: usize, numbers: &Dictionary) -> Value {
        numbers.value_among(self.cell(self.rows - 1, column), &self.texts)
    }

    pub fn report(&mut self, diagnostic: impl FnOnce() -> Diagnostic) {
        if self.diagnostics.len() < Self::MAX_DIAGNOSTICS {
            self.diagnostics.push(diagnostic());
        }
    }
}
