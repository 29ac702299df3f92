//! Follows `INSERT IGNORE`, `REPLACE` and `ON CONFLICT`, which decide between rows with one key.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::Dump;
use super::rows::DumpState;
use super::statement::{ConflictClause, DataStatement};
use crate::base::{Diagnostic, Place};
use crate::formats::Loader;
use crate::ir::{Catalog, TableId, same_name};
use crate::sql::{ConstraintClause, Identifier, KeyPart, OnConflict, TableName, UniqueIndex};
use crate::value::{ComparisonKey, Value};

/// A key of a table, and the rows that hold each of its values so far.
struct TakenKeys<'a> {
    index: &'a UniqueIndex,
    /// The offset in the dump from which the key is in force.
    from: usize,
    columns: Vec<usize>,
    /// Where the row with each value starts.
    holders: HashMap<Vec<Value>, usize>,
}

impl TakenKeys<'_> {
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
        action
            .or(self.index.on_conflict)
            .filter(|_| self.from < data.extent.start || self.from == 0)
    }
}

impl Dump {
    fn unique_indexes<'a>(
        &'a self,
        table: &'a TableName,
    ) -> impl Iterator<Item = (&'a UniqueIndex, &'a Place, bool)> {
        let rules = self.schemas[1..].iter().flat_map(move |schema| {
            schema
                .rules
                .iter()
                .map(move |rule| (rule, Arc::ptr_eq(schema, &self.schema)))
        });
        rules.filter_map(|(rule, is_own)| match &rule.form {
            ConstraintClause::Unique(index) if rule.table.is(table) => {
                Some((index, &rule.place, is_own))
            }
            _ => None,
        })
    }

    pub fn tables_with_conflict_clauses(&self, catalog: &Catalog) -> BTreeSet<TableId> {
        let has_clause = |run: &&[DataStatement]| {
            run.iter().any(|data| data.conflict.is_some())
                || self
                    .unique_indexes(self.root(&run[0]))
                    .any(|(index, ..)| index.on_conflict.is_some())
        };
        self.runs()
            .filter(has_clause)
            .filter_map(|run| catalog.find_in_any_schema(&self.root(&run[0]).relation))
            .collect()
    }

    fn keys_of<'a>(
        &'a self,
        name: &'a TableName,
        table: TableId,
        loader: &mut Loader,
    ) -> Vec<TakenKeys<'a>> {
        let mut keys = Vec::new();
        for (index, place, is_own) in self.unique_indexes(name) {
            let position = |part: &KeyPart| match (&part.column, &part.collation) {
                (Some(name), None) => loader.catalog.column(table, &name.sql.text, place).ok(),
                _ => None,
            };
            let from = if is_own { place.range().start } else { 0 };
            match index
                .parts
                .iter()
                .map(position)
                .collect::<Option<_>>()
                .filter(|_| index.condition.is_none())
            {
                Some(columns) => keys.push(TakenKeys {
                    index,
                    from,
                    columns,
                    holders: HashMap::new(),
                }),
                None if self
                    .data
                    .last()
                    .is_some_and(|last| from < last.extent.start) =>
                {
                    let warning = Diagnostic::warning(
                        "the script's conflict clauses are not applied to this key, so rows that share it count as violations",
                    );
                    loader.diagnostics.add(warning.at(place));
                }
                None => {}
            }
        }
        keys
    }

    /// Where the rows start that are ignored, or replaced by a later one.
    pub(super) fn rows_kept_out(&self, loader: &mut Loader) -> Result<HashSet<usize>, Diagnostic> {
        let tables = self.tables_with_conflict_clauses(loader.catalog);
        let mut keys_by_table = HashMap::new();
        let mut kept_out = HashSet::new();
        let mut state = DumpState::default();
        if !tables.is_empty() {
            for run in self.runs() {
                let route = self.route(&run[0], loader)?;
                let table = route.destination.table;
                if !tables.contains(&table) {
                    continue;
                }
                let keys = keys_by_table
                    .entry(table)
                    .or_insert_with(|| self.keys_of(self.root(&run[0]), table, loader));
                let mut rows = Vec::new();
                for data in run {
                    self.each_row(data, |row, values| {
                        rows.push((data, row.clone()));
                        state.batch.start_row(&route.destination);
                        self.read_row(
                            (data, &route),
                            (row, values),
                            loader.value_parser(),
                            &mut state,
                        )
                    })?;
                }
                let mut batch = std::mem::take(&mut state.batch);
                loader.store_values(&route.destination, &mut batch);
                let database = &loader.catalog.database;
                let types = &database.relations[table].types;
                for (number, (data, row)) in rows.into_iter().enumerate() {
                    let value = |&column: &usize| {
                        ComparisonKey::of(
                            &database.dictionary.value(batch.cell(number, column)),
                            &types[column],
                        )
                        .exact
                    };
                    let values: Vec<Vec<Value>> = keys
                        .iter()
                        .map(|key| key.columns.iter().map(value).collect())
                        .collect();
                    self.insert(keys, values, (data, row), &mut kept_out)?;
                }
            }
        }
        Ok(kept_out)
    }

    /// Enters a row with these values for the keys, as the database would.
    fn insert(
        &self,
        keys: &mut [TakenKeys],
        values: Vec<Vec<Value>>,
        (data, row): (&DataStatement, Range<usize>),
        kept_out: &mut HashSet<usize>,
    ) -> Result<(), Diagnostic> {
        let mut replaced = Vec::new();
        for (key, value) in keys
            .iter()
            .zip(&values)
            .filter(|(key, value)| key.index.nulls_conflict || !value.contains(&Value::Null))
        {
            match key
                .holders
                .get(value)
                .filter(|holder| !kept_out.contains(*holder))
                .zip(key.action(data))
            {
                None => {}
                Some((&holder, OnConflict::Replace)) => replaced.push(holder),
                Some((_, OnConflict::Ignore)) => {
                    kept_out.insert(row.start);
                    return Ok(());
                }
                Some((_, OnConflict::Update)) => {
                    let error = Diagnostic::error(
                        "this row would update an earlier one, which is not read from a .sql file",
                    );
                    return Err(error.at(&Place::new(&self.source, row)).with_hint("run the script in its database, and give repairc the database or a dump of it"));
                }
            }
        }
        kept_out.extend(replaced);
        for (key, value) in keys.iter_mut().zip(values) {
            key.holders.insert(value, row.start);
        }
        Ok(())
    }
}
