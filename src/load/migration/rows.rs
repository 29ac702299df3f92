//! `INSERT` from a query, `UPDATE` and `DELETE`.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError};

use super::Migration;
use crate::base::Diagnostic;
use crate::formats::{Assigned, DataStatement, DumpValue, Selection};
use crate::ir::TableId;
use crate::sql::{ColumnDefinition, Identifier};

/// For each row, the new value of each of some columns. None stands for the column's default.
pub(super) type NewValues = BTreeMap<u32, Vec<Option<DumpValue<'static>>>>;

impl Migration<'_, '_> {
    /// An empty query stands for `DEFAULT VALUES`.
    pub(super) fn insert(&mut self, data: &DataStatement, query: &str) -> Result<(), Diagnostic> {
        let rows = if query.is_empty() {
            vec![Vec::new()]
        } else {
            let types = self.dump.given_types(data, self.loader)?;
            let catalog = self.scratch();
            self.rows_of(query, catalog, &types)?.1
        };
        if !rows.is_empty() {
            self.note_change();
        }
        self.dump
            .insert_computed(data, rows, self.place, self.loader)
    }

    pub(super) fn update(
        &mut self,
        table: TableId,
        selection: &Selection,
        assignments: &[(Identifier, Assigned)],
    ) -> Result<(), Diagnostic> {
        self.loader.catalog.database.relations[table].is_selected = true;
        let names = assignments
            .iter()
            .map(|(name, _)| (name.sql.text.as_str(), &name.place));
        let mut columns = self.loader.catalog.columns(table, names)?;
        let mut computed = Vec::new();
        for ((_, assigned), &column) in assignments.iter().zip(&columns) {
            if let Assigned::Computed(value) = assigned {
                computed.push((value.clone(), self.relation(table).types[column].clone()));
            }
        }
        let catalog = self.scratch();
        let mut rows = NewValues::new();
        for (row, values) in self.selected_rows(table, selection, &computed, catalog)? {
            let mut values = values.into_iter();
            let value = |(_, assigned): &(Identifier, Assigned)| match assigned {
                Assigned::Default => None,
                Assigned::Unknown(expression) => {
                    Some(DumpValue::Unknown(expression.clone().into()))
                }
                Assigned::Computed(_) => values.next(),
            };
            rows.insert(row, assignments.iter().map(value).collect());
        }
        let defined = self
            .definition(table)
            .into_iter()
            .flat_map(|table| &table.columns);
        for stamped in defined.filter(|column| column.is_stamped) {
            let column = self
                .loader
                .catalog
                .column(table, &stamped.name.sql.text, self.place)?;
            if !columns.contains(&column) {
                columns.push(column);
                for values in rows.values_mut() {
                    values.push(Some(DumpValue::Unknown("now()".into())));
                }
            }
        }
        self.update_rows(table, &columns, rows, 0)
    }

    /// `depth` counts the foreign keys by which the change has come here.
    pub(super) fn update_rows(
        &mut self,
        table: TableId,
        columns: &[usize],
        rows: NewValues,
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let before = self.loader.catalog.database.tables[table].clone();
        let numbers = Vec::from_iter(rows.keys().copied());
        let definition = self.definition(table).cloned();
        let defined = |&column: &usize| {
            (
                column,
                definition
                    .as_ref()
                    .and_then(|own| own.column(&self.relation(table).column_name(column))),
            )
        };
        self.assign(table, &Vec::from_iter(columns.iter().map(defined)), rows)?;
        let after = self.loader.catalog.database.tables[table].clone();
        self.follow_references(table, (&before, Some(&after)), &numbers, depth)
    }

    /// Sets the cells as their columns take the values.
    pub(super) fn assign(
        &mut self,
        table: TableId,
        columns: &[(usize, Option<&ColumnDefinition>)],
        rows: NewValues,
    ) -> Result<(), Diagnostic> {
        let (numbers, values): (Vec<u32>, Vec<_>) = rows.into_iter().unzip();
        if numbers.is_empty() {
            return Ok(());
        }
        let batch = self.dump.new_cells(
            table,
            columns,
            values,
            (self.settings.values, self.place),
            self.loader,
        )?;
        self.note_counters(table);
        for &(column, _) in columns {
            let name = self.relation(table).column_name(column);
            let cells = numbers
                .iter()
                .enumerate()
                .map(|(at, &row)| (row, batch.cell(at, column)));
            if self.loader.catalog.set_cells((table, column), cells) {
                self.note_change();
                self.loader.catalog.database.relations[table]
                    .assigned
                    .insert(name.to_lowercase());
            }
        }
        let origins = Arc::make_mut(&mut self.loader.catalog.database.relations[table].origins);
        origins.spellings.extend(
            batch
                .spellings
                .into_iter()
                .map(|(at, column, spelling)| ((numbers[at], column), spelling)),
        );
        for warning in batch.diagnostics {
            self.loader.report(table, warning);
        }
        Ok(())
    }

    /// Call it before rows go or change. Most counters remember the greatest number that there has been.
    fn note_counters(&mut self, table: TableId) {
        let mut counters = self
            .dump
            .counters
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        for column in self
            .definition(table)
            .into_iter()
            .flat_map(|table| &table.columns)
        {
            if let Some(counter) = column.counter()
                && let Ok(at) = self
                    .loader
                    .catalog
                    .column(table, &column.name.sql.text, self.place)
            {
                counters.catch_up(
                    counter,
                    self.dump.dialect,
                    (table, at),
                    &self.loader.catalog.database,
                );
                counters.forget_rows(counter);
            }
        }
    }

    pub(super) fn delete(
        &mut self,
        table: TableId,
        selection: &Selection,
    ) -> Result<(), Diagnostic> {
        self.loader.catalog.database.relations[table].is_selected = true;
        let catalog = self.scratch();
        let rows = self.selected_rows(table, selection, &[], catalog)?;
        self.delete_rows(table, &Vec::from_iter(rows.into_keys()), 0)
    }

    /// The rows are in order.
    pub(super) fn delete_rows(
        &mut self,
        table: TableId,
        rows: &[u32],
        depth: usize,
    ) -> Result<(), Diagnostic> {
        let before = self.loader.catalog.database.tables[table].clone();
        self.remove_rows(table, |row| rows.binary_search(&row).is_ok());
        self.follow_references(table, (&before, None), rows, depth)
    }

    pub(super) fn remove_rows(&mut self, table: TableId, goes: impl Fn(u32) -> bool) {
        if (0..self.loader.catalog.database.tables[table].len()).any(&goes) {
            self.note_counters(table);
            self.note_change();
            self.loader.catalog.retain_rows(table, |row| !goes(row));
        }
    }
}
