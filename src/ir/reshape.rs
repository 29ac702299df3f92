//! Changes to the rows and the relations of a catalog, while scripts run and before any rule refers to them.

use std::sync::Arc;

use super::catalog::{Catalog, folded};
use super::positions::{Attribute, TableId};
use crate::table::Cell;
use crate::value::ColumnType;

impl Catalog {
    pub fn retain_rows(&mut self, table: TableId, keep: impl Fn(u32) -> bool) {
        let kept = Vec::from_iter((0..self.database.tables[table].len()).filter(|&row| keep(row)));
        let origins = &mut self.database.relations[table].origins;
        *origins = Arc::new(origins.select(&kept));
        self.database.tables[table].retain(&keep);
        if let Some(scales) = self.written_scales.get_mut(&table) {
            scales.retain(&keep);
        }
    }
}

impl Catalog {
    /// Gives some rows of a column new cells, and says whether any differs.
    pub fn set_cells(
        &mut self,
        (table, column): Attribute,
        new: impl Iterator<Item = (u32, Cell)>,
    ) -> bool {
        let mut cells = Vec::from_iter(self.database.tables[table].column(column));
        let origins = Arc::make_mut(&mut self.database.relations[table].origins);
        let mut differs = false;
        for (row, cell) in new {
            differs |= std::mem::replace(&mut cells[row as usize], cell) != cell;
            origins.spellings.remove(&(row, column));
        }
        if differs && let Some(scales) = self.written_scales.get_mut(&table) {
            let is_as_read =
                |row: u32| self.database.tables[table].cell(row, column) == cells[row as usize];
            let kept = scales
                .column(column)
                .zip(0..)
                .map(|(scale, row)| if is_as_read(row) { scale } else { Cell::NULL });
            scales.set_column(column, kept.collect());
        }
        self.database.tables[table].set_column(column, cells.into_iter().collect());
        differs
    }

    /// Its cells are null.
    pub fn add_column(&mut self, table: TableId, name: &str, column_type: ColumnType) {
        let relation = &mut self.database.relations[table];
        relation.columns = Some([relation.column_names(), vec![name.into()]].concat());
        relation.types.push(column_type);
        self.database.tables[table].add_column();
        if let Some(scales) = self.written_scales.get_mut(&table) {
            scales.add_column();
        }
    }

    pub fn remove_column(&mut self, (table, column): Attribute) {
        let relation = &mut self.database.relations[table];
        let mut names = relation.column_names();
        names.remove(column);
        relation.columns = Some(names);
        relation.types.remove(column);
        let spellings = &mut Arc::make_mut(&mut relation.origins).spellings;
        let others = std::mem::take(spellings)
            .into_iter()
            .filter(|((_, own), _)| *own != column);
        spellings.extend(
            others.map(|((row, own), text)| ((row, own - usize::from(own > column)), text)),
        );
        self.database.tables[table].remove_column(column);
        if let Some(scales) = self.written_scales.get_mut(&table) {
            scales.remove_column(column);
        }
    }

    pub fn rename_relation(&mut self, table: TableId, name: &str) {
        let old = std::mem::replace(&mut self.database.relations[table].name, name.into());
        self.by_name.remove(&folded(&old));
        self.by_name.insert(folded(name), table);
    }

    /// The later relations get new numbers.
    pub fn remove_relation(&mut self, table: TableId) {
        let renumbered = |own: TableId| own - usize::from(own > table);
        self.by_name
            .remove(&folded(&self.database.relations.remove(table).name));
        for own in self.by_name.values_mut() {
            *own = renumbered(*own);
        }
        self.database.tables.remove(table);
        self.entries.remove(table);
        self.written_scales.remove(&table);
        self.written_scales = self
            .written_scales
            .drain()
            .map(|(own, scales)| (renumbered(own), scales))
            .collect();
    }
}
