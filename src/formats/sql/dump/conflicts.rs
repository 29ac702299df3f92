//! Follows `INSERT IGNORE`, `REPLACE` and `ON CONFLICT`, which decide between rows with one key.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use super::statement::{ConflictClause, DataStatement, TargetTable};
use crate::base::{Diagnostic, Place};
use crate::formats::batch::Batch;
use crate::formats::loader::Loader;
use crate::ir::{Catalog, Database, TableId, same_name};
use crate::sql::{
    ColumnDefinition, Counter, Identifier, KeyPart, OnConflict, UniqueIndex, unread_change,
};
use crate::table::Rounding;
use crate::value::{ColumnType, ComparisonKey, Value};

/// A key on plain columns, and the row that holds each of its values.
struct TakenKey {
    index: UniqueIndex,
    columns: Vec<usize>,
    holders: HashMap<Vec<Value>, u32>,
}

impl TakenKey {
    /// What the statement does to a row that conflicts under this key. None where it would fail.
    fn action(&self, data: &DataStatement) -> Option<OnConflict> {
        let is_part = |wanted: &Identifier| {
            let mut names = self.index.parts.iter().flat_map(|part| &part.column);
            names.any(|own| same_name(&own.sql.text, &wanted.sql.text))
        };
        let is_target = |ConflictClause { target, .. }: &&ConflictClause| {
            target.is_empty() || target.len() == self.columns.len() && target.iter().all(is_part)
        };
        let action = data
            .conflict
            .as_ref()
            .filter(is_target)
            .map(|clause| clause.action);
        action.or(self.index.on_conflict)
    }

    /// None for a row that conflicts with no other.
    fn value(&self, types: &[ColumnType], cell: impl Fn(usize) -> Value) -> Option<Vec<Value>> {
        let part = |&column: &usize| {
            let (value, own) = (cell(column), &types[column]);
            let stored = Rounding::of(own).and_then(|rounding| rounding.apply(&value));
            ComparisonKey::of(&stored.unwrap_or(value), own).exact
        };
        let value = Vec::from_iter(self.columns.iter().map(part));
        (self.index.nulls_conflict || !value.contains(&Value::Null)).then_some(value)
    }
}

/// The keys of one table, with all its rows so far: also those of earlier inputs.
#[derive(Default)]
pub(super) struct TakenKeys {
    table: TableId,
    target: Arc<TargetTable>,
    keys: Vec<TakenKey>,
    /// How many rows the keys know of.
    rows: u32,
    /// Where each row starts that this script lists.
    starts: HashMap<u32, usize>,
    /// Each row that a later one has replaced, with the place of that.
    replaced: HashMap<u32, Place>,
    /// Where the rows start that were ignored.
    ignored: Vec<usize>,
}

impl TakenKeys {
    /// Takes the keys of this definition, and the rows that have come in by other statements.
    pub fn catch_up(&mut self, table: TableId, target: &Arc<TargetTable>, loader: &mut Loader) {
        let places = |target: &TargetTable| {
            Vec::from_iter(target.keys.iter().map(|(_, place)| place.range()))
        };
        if places(target) != places(&self.target) {
            (self.table, self.rows) = (table, 0);
            self.keys.clear();
            for (index, place) in &target.keys {
                let position = |part: &KeyPart| match (&part.column, &part.collation) {
                    (Some(name), None) => loader.catalog.column(table, &name.sql.text, place).ok(),
                    _ => None,
                };
                match index.parts.iter().map(position).collect::<Option<_>>() {
                    Some(columns) if index.condition.is_none() => self.keys.push(TakenKey {
                        index: index.clone(),
                        columns,
                        holders: HashMap::new(),
                    }),
                    _ => loader.diagnostics.add(
                        Diagnostic::warning(
                            "the script's conflict clauses are not applied to this key, so rows \
        that share it count as violations",
                        )
                        .at(place),
                    ),
                }
            }
        }
        self.target = Arc::clone(target);
        let database = &loader.catalog.database;
        let (rows, types) = (&database.tables[table], &database.relations[table].types);
        for row in (self.rows..rows.len()).filter(|row| !self.replaced.contains_key(row)) {
            for key in &mut self.keys {
                let value = key.value(types, |column| {
                    database.dictionary.value(rows.cell(row, column))
                });
                key.holders.extend(value.map(|value| (value, row)));
            }
        }
        self.rows = rows.len();
    }

    /// Enters the batch's latest row, as the database would. False if that ignores it.
    pub fn admit(
        &mut self,
        data: &DataStatement,
        batch: &Batch,
        place: &Place,
        database: &Database,
    ) -> Result<bool, Diagnostic> {
        let cell = |column| batch.latest_value(column, &database.dictionary);
        let values = Vec::from_iter(
            self.keys
                .iter()
                .map(|key| key.value(&database.relations[self.table].types, cell)),
        );
        let mut replaced = Vec::new();
        for (key, value) in self.keys.iter().zip(&values) {
            let holder = value.as_ref().and_then(|value| key.holders.get(value));
            match holder
                .filter(|holder| !self.replaced.contains_key(*holder))
                .zip(key.action(data))
            {
                None => {}
                Some((&holder, OnConflict::Replace)) => replaced.push((holder, place.clone())),
                Some((_, OnConflict::Ignore)) => {
                    self.ignored.push(place.range().start);
                    return Ok(false);
                }
                Some((_, OnConflict::Update)) => {
                    return Err(unread_change(
                        "the update of an earlier row by this one",
                        place,
                    ));
                }
            }
        }
        self.replaced.extend(replaced);
        for (key, value) in self.keys.iter_mut().zip(values) {
            key.holders.extend(value.map(|value| (value, self.rows)));
        }
        self.starts.insert(self.rows, place.range().start);
        self.rows += 1;
        Ok(true)
    }

    /// Those that must look at the rows again, since some will go.
    pub fn counters(&self) -> impl Iterator<Item = &Counter> {
        let columns = self
            .target
            .definition
            .iter()
            .flat_map(|table| &table.columns);
        columns
            .filter_map(ColumnDefinition::counter)
            .filter(|_| !self.replaced.is_empty())
    }

    /// Gives where the script's own rows start that are not in the table.
    pub fn remove_replaced(mut self, table: TableId, catalog: &mut Catalog) -> Vec<usize> {
        for (row, place) in self.replaced.iter().sorted_by_key(|(row, _)| **row) {
            match self.starts.get(row) {
                Some(&start) => self.ignored.push(start),
                None => {
                    _ = catalog
                        .database
                        .changed_at
                        .get_or_insert_with(|| place.clone())
                }
            }
        }
        if !self.replaced.is_empty() {
            catalog.retain_rows(table, |row| !self.replaced.contains_key(&row));
        }
        self.ignored
    }
}
