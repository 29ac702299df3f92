//! What foreign keys do when a parent goes, or gets another key.

use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;

use super::Migration;
use super::rows::NewValues;
use super::stops::Stop;
use crate::base::Diagnostic;
use crate::formats::{DumpValue, Selection};
use crate::ir::{RowEvent, TableId, TriggerKind};
use crate::sql::{ConstraintClause, ConstraintDefinition, Identifier, Reference, unread_change};
use crate::table::{Cell, Table};
use crate::value::{ColumnType, SqlDialect};

/// The old keys of those parents, in `k0`, `k1` and so on, and then their new ones.
const GONE: &str = "repairc_gone";

/// As deep as SQLite lets actions go.
const MAX_DEPTH: usize = 1000;

impl Migration<'_, '_> {
    /// `rows` are those of the table that have gone, or that are otherwise after the change.
    pub(super) fn follow_references(
        &mut self,
        table: TableId,
        (before, after): (&Table, Option<&Table>),
        rows: &[u32],
        depth: usize,
    ) -> Result<(), Diagnostic> {
        if rows.is_empty() || self.settings.enforces_references == Some(false) {
            return Ok(());
        }
        if depth > MAX_DEPTH {
            return Err(unread_change(
                &format!("a cascade through more than {MAX_DEPTH} foreign keys"),
                self.place,
            ));
        }
        let schema = Arc::clone(&self.schemas[0]);
        for rule in &schema.rules {
            let ConstraintClause::Reference(reference) = &rule.form else {
                continue;
            };
            let action = if after.is_some() {
                &reference.on_update
            } else {
                &reference.on_delete
            };
            let is_tested = self.settings.enforces_references.is_some() && !reference.is_deferred;
            if self.loader.catalog.find(&reference.parent.relation) != Some(table)
                || action.is_none() && !is_tested
            {
                continue;
            }
            let names = schema.parent_columns(rule);
            if names.len() != reference.columns.len() {
                return Err(unread_change(
                    "a change to the parent of a foreign key whose key is not known",
                    self.place,
                ));
            }
            let keys = self
                .loader
                .catalog
                .columns(table, names.iter().map(|name| (name.as_str(), &rule.place)))?;
            let key = |rows: &Table, row: u32| {
                Vec::from_iter(keys.iter().map(|&column| rows.cell(row, column)))
            };
            let mut gone = Vec::from_iter(
                rows.iter()
                    .map(|&row| (key(before, row), after.map(|after| key(after, row)))),
            );
            gone.retain(|(old, new)| Some(old) != new.as_ref());
            let moves_children = after.is_some() && action.as_deref() == Some("CASCADE");
            if !moves_children && !gone.is_empty() {
                let now = &self.loader.catalog.database.tables[table];
                let left = HashSet::<Vec<Cell>>::from_iter((0..now.len()).map(|row| key(now, row)));
                gone.retain(|(old, _)| !left.contains(old));
            }
            if gone.is_empty() {
                continue;
            }
            let child = self.table(schema.root(&rule.table))?;
            let types = Vec::from_iter(
                keys.iter()
                    .map(|&column| self.relation(table).types[column].clone()),
            );
            let children = self.children((child, reference), types, gone, moves_children)?;
            if !children.is_empty() {
                self.take_action(
                    (child, rule, reference),
                    action.as_deref(),
                    after.is_none(),
                    children,
                    depth,
                )?;
            }
        }
        Ok(())
    }

    /// The rows that refer to the old keys, each with its parent's new key if that is wanted.
    fn children(
        &mut self,
        (child, reference): (TableId, &Reference),
        types: Vec<ColumnType>,
        gone: Vec<(Vec<Cell>, Option<Vec<Cell>>)>,
        wants_new_keys: bool,
    ) -> Result<NewValues, Diagnostic> {
        let width = types.len();
        let mut catalog = self.scratch();
        let table = catalog.find_or_create(GONE, 0, self.place);
        for (position, own) in types.iter().chain(&types).enumerate() {
            catalog.add_column(table, &format!("k{position}"), own.clone());
        }
        for (old, new) in gone {
            catalog.database.tables[table]
                .push(&[old, new.unwrap_or(vec![Cell::NULL; width])].concat());
        }
        let equal = |(position, column): (usize, &Identifier)| {
            format!("g.k{position} = c.{}", self.quoted(&column.sql.text))
        };
        let condition = reference
            .columns
            .iter()
            .enumerate()
            .map(equal)
            .join(" and ");
        let selection = Selection {
            with: String::new(),
            alias: "c".into(),
            rest: format!("join {GONE} g on {condition}"),
        };
        let new_keys = (width..)
            .zip(types)
            .filter(|_| wants_new_keys)
            .map(|(position, own)| (format!("g.k{position}"), own));
        let rows = self.selected_rows(child, &selection, &Vec::from_iter(new_keys), catalog)?;
        Ok(rows
            .into_iter()
            .map(|(row, values)| (row, values.into_iter().map(Some).collect()))
            .collect())
    }

    fn take_action(
        &mut self,
        (child, rule, reference): (TableId, &ConstraintDefinition, &Reference),
        action: Option<&str>,
        is_deletion: bool,
        mut children: NewValues,
        depth: usize,
    ) -> Result<(), Diagnostic> {
        if self.settings.enforces_references.is_none() {
            let error = Diagnostic::error(format!(
                "what this does to `{}` hangs on whether SQLite enforces its foreign key",
                rule.table.relation
            ));
            return Err(error
                .at(self.place)
                .with_hint("start the script with PRAGMA foreign_keys = ON, or OFF"));
        }
        let Some(action) = action.filter(|&action| action != "RESTRICT") else {
            self.stops.push(Stop {
                rule: rule.clone(),
                statement: self.place.clone(),
            });
            return Ok(());
        };
        let deletes = action == "CASCADE" && is_deletion;
        let event = if deletes {
            RowEvent::Delete
        } else {
            RowEvent::Update
        };
        let has_trigger = self.schemas[0]
            .triggers_of(&rule.table)
            .iter()
            .any(|trigger| trigger.kind == TriggerKind::Trigger && trigger.events.contains(&event));
        let fires = has_trigger && self.dump.dialect != SqlDialect::MySql;
        if fires {
            return Err(unread_change(
                "a foreign key's action that sets off a trigger",
                self.place,
            ));
        }
        if deletes {
            return self.delete_rows(child, &Vec::from_iter(children.into_keys()), depth + 1);
        }
        let names = reference
            .columns
            .iter()
            .map(|name| (name.sql.text.as_str(), &name.place));
        let columns = self.loader.catalog.columns(child, names)?;
        for values in children.values_mut() {
            match action {
                "CASCADE" => {}
                "SET NULL" => *values = vec![Some(DumpValue::Null); columns.len()],
                "SET DEFAULT" => *values = vec![None; columns.len()],
                _ => return Err(unread_change(&format!("the action {action}"), self.place)),
            }
        }
        self.update_rows(child, &columns, children, depth + 1)
    }
}
