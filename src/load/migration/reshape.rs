//! Adds, changes and drops the columns and the tables that hold rows.

use super::Migration;
use crate::base::Diagnostic;
use crate::formats::{DataStatement, DumpValue, Selection};
use crate::ir::{Catalog, Header};
use crate::sql::{ColumnDefault, Identifier, Reshape, TableName, unread_change, would_fail};
use crate::value::{Affinity, ColumnType, Feature, SqlDialect, TypeKind};

/// What MySQL puts in a new `NOT NULL` column that has no default.
fn implicit_default(column: &ColumnType) -> DumpValue<'static> {
    match (column.kind, &column.labels) {
        (_, Some(labels)) => DumpValue::Text(labels.first().cloned().unwrap_or_default().into()),
        (TypeKind::Date | TypeKind::Timestamp, _) => DumpValue::Text("0000-00-00".into()),
        (TypeKind::Time, _) => DumpValue::Text("00:00:00".into()),
        (kind, _) if kind.is_numeric() => DumpValue::Number("0".into()),
        _ => DumpValue::Text("".into()),
    }
}

impl Migration<'_, '_> {
    /// Such a statement is for the tables of its own session.
    fn require_own(&self, name: &TableName) -> Result<(), Diagnostic> {
        if self.schemas[1..]
            .iter()
            .any(|schema| schema.table(name).is_some())
        {
            return Err(unread_change(
                "a change to the columns of a table that another source defines too",
                self.place,
            ));
        }
        Ok(())
    }

    pub(super) fn create_table(&mut self, name: &TableName, query: &str) -> Result<(), Diagnostic> {
        let catalog = self.scratch();
        let (columns, rows) = self.rows_of(query, catalog, &[])?;
        if self.loader.catalog.find(&name.relation).is_some() {
            return Err(would_fail("there is such a table already", &name.place));
        }
        let names = columns
            .iter()
            .map(|(column, _)| (column.clone(), name.place.clone()));
        let (table, _) = self.loader.catalog.unite(&Header {
            relation: name.relation.clone(),
            place: name.place.clone(),
            columns: names.collect(),
        })?;
        let dialect = self.dump.dialect;
        let own_type = |(_, mut own): (String, ColumnType)| {
            // SQLite keeps only the affinity.
            if dialect.has(Feature::Affinities) {
                own = ColumnType {
                    kind: if own.declared.affinity == Affinity::None {
                        TypeKind::Any
                    } else {
                        own.kind
                    },
                    declared: own.declared,
                    ..ColumnType::default()
                };
            }
            ColumnType { dialect, ..own }
        };
        self.loader.catalog.database.relations[table].types =
            columns.into_iter().map(own_type).collect();
        self.note_change();
        self.dump.insert_computed(
            &DataStatement::of_table(name, self.settings.values),
            rows,
            self.place,
            self.loader,
        )
    }

    pub(super) fn drop_table(&mut self, name: &TableName) -> Result<(), Diagnostic> {
        let Some(table) = self.loader.catalog.find(&name.relation) else {
            return Ok(());
        };
        self.require_own(name)?;
        let rows = Vec::from_iter(0..self.loader.catalog.database.tables[table].len());
        if self.dump.dialect == SqlDialect::Sqlite {
            // It deletes the rows first, which sets off the actions of foreign keys.
            self.delete_rows(table, &rows, 0)?;
        } else {
            self.remove_rows(table, |_| true);
        }
        self.loader.catalog.remove_relation(table);
        Ok(())
    }

    pub(super) fn reshape(
        &mut self,
        name: &TableName,
        reshape: &Reshape,
    ) -> Result<(), Diagnostic> {
        self.require_own(name)?;
        let table = self.table(name)?;
        let count = self.loader.catalog.database.tables[table].len();
        if count > 0 {
            self.note_change();
        }
        let catalog = &mut *self.loader.catalog;
        let position = |catalog: &Catalog, name: &Identifier| {
            catalog.column(table, &name.sql.text, &name.place)
        };
        match reshape {
            Reshape::AddColumn(column, is_required) => {
                if position(catalog, &column.name).is_ok() {
                    return Err(would_fail(
                        "the table has this column already",
                        &column.name.place,
                    ));
                }
                catalog.add_column(table, &column.name.sql.text, column.column_type.clone());
                let is_implicit = *is_required
                    && self.dump.dialect == SqlDialect::MySql
                    && matches!(column.default, ColumnDefault::Null);
                let value = is_implicit.then(|| implicit_default(&column.column_type));
                let last = catalog.database.tables[table].arity() - 1;
                self.assign(
                    table,
                    &[(last, Some(column))],
                    (0..count).map(|row| (row, vec![value.clone()])).collect(),
                )?;
            }
            Reshape::DropColumn(column) => {
                catalog.remove_column((table, position(catalog, column)?))
            }
            Reshape::RenameColumn(old, new) => {
                let column = position(catalog, old)?;
                let relation = &mut catalog.database.relations[table];
                let mut names = relation.column_names();
                names[column].clone_from(&new.sql.text);
                relation.columns = Some(names);
                if relation.assigned.remove(&old.sql.text.to_lowercase()) {
                    relation.assigned.insert(new.sql.text.to_lowercase());
                }
            }
            Reshape::Retype(column, using) => {
                let at = position(catalog, &column.name)?;
                let value = using.as_ref().map_or_else(
                    || self.quoted(&column.name.sql.text),
                    |using| using.text().into(),
                );
                let selection = Selection {
                    with: String::new(),
                    alias: self.quoted(&name.own_identifier().sql.text),
                    rest: String::new(),
                };
                let catalog = self.scratch();
                let rows = self.selected_rows(
                    table,
                    &selection,
                    &[(value, column.column_type.clone())],
                    catalog,
                )?;
                let relation = &mut self.loader.catalog.database.relations[table];
                relation.types[at] = column.column_type.clone();
                relation
                    .assigned
                    .insert(column.name.sql.text.to_lowercase());
                self.assign(
                    table,
                    &[(at, None)],
                    rows.into_iter()
                        .map(|(row, values)| (row, values.into_iter().map(Some).collect()))
                        .collect(),
                )?;
            }
            Reshape::RenameTable(new) => {
                if catalog
                    .find(&new.relation)
                    .is_some_and(|other| other != table)
                {
                    return Err(would_fail("there is such a table already", &new.place));
                }
                catalog.rename_relation(table, &new.relation);
            }
        }
        Ok(())
    }
}
