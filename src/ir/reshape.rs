//! Changes to the rows and the relations of a catalog, while scripts run and before any rule refers to them.

use std::sync::Arc;

use super::catalog::Catalog;
use super::positions::TableId;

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
