//! The rows of one relation, as they were loaded.

use std::sync::Arc;

use super::Cell;

/// Rows of one arity, end to end. A clone shares them.
#[derive(Clone)]
pub(crate) struct Table {
    arity: usize,
    len: u32,
    cells: Arc<Vec<Cell>>,
}

impl Table {
    pub fn new(arity: usize) -> Self {
        Self {
            arity,
            len: 0,
            cells: Arc::default(),
        }
    }

    #[inline]
    pub fn arity(&self) -> usize {
        self.arity
    }

    #[inline]
    pub fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    pub fn row(&self, row: u32) -> &[Cell] {
        &self.cells[row as usize * self.arity..][..self.arity]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Cell]> {
        (0..self.len).map(|row| self.row(row))
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = Cell> {
        self.cells.iter().skip(column).step_by(self.arity).copied()
    }

    pub fn column_mut(&mut self, column: usize) -> impl Iterator<Item = &mut Cell> {
        Arc::make_mut(&mut self.cells)
            .iter_mut()
            .skip(column)
            .step_by(self.arity)
    }

    /// Adds rows without looking for duplicates.
    pub fn append(&mut self, rows: u32, cells: &[Cell]) {
        Arc::make_mut(&mut self.cells).extend_from_slice(cells);
        self.len += rows;
    }

    /// Keeps the rows for which `keep` holds, in their order.
    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        let cells = Arc::make_mut(&mut self.cells);
        let mut kept = 0;
        for row in (0..self.len).filter(|&row| keep(row)) {
            let start = row as usize * self.arity;
            cells.copy_within(start..start + self.arity, kept as usize * self.arity);
            kept += 1;
        }
        self.len = kept;
        cells.truncate(kept as usize * self.arity);
    }
}
