//! `ALTER TABLE` and `DROP TABLE`.

use super::clauses::starts_constraint;
use super::column::{FIXED_COUNTER, counter, default};
use super::types::unread_change;
use super::{ColumnDefault, ConstraintClause, ConstraintDefinition, Reference, SqlSchema};
use crate::base::{Diagnostic, Place};
use crate::ir::same_name;
use crate::sql::{TableName, TokenCursor};
use crate::value::Feature;

impl SqlSchema {
    pub fn alter_table(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        cursor.eat("if exists");
        let is_only = cursor.eat("only");
        let table = cursor.table_name()?;
        if self.is_view(&table) {
            return Ok(());
        }
        let family = if is_only || self.is_from_server {
            vec![table.clone()]
        } else {
            self.family(&table)
        };
        for mut action in cursor.items() {
            let place = action.place();
            let is_known = self.table(&table).is_some();
            match action.eat_any(&[
                "add",
                "alter column",
                "alter",
                "attach partition",
                "modify column",
                "modify",
            ]) {
                Some("add") if starts_constraint(&action) => {
                    if let Some(rule) = self.constraint(&mut action, &table, None)? {
                        self.add_rule(rule, &family);
                    }
                }
                Some("add") if action.sees_any(&["key", "index", "fulltext", "spatial"]) => {}
                Some("attach partition") => {
                    self.add_partition(action.table_name()?, table.clone(), &mut action)?
                }
                Some("alter column" | "alter") => self.alter_column(action, &family, &place)?,
                // phpMyAdmin's dumps add AUTO_INCREMENT this way.
                Some("modify column" | "modify")
                    if action.tokens.iter().any(|token| token.is("auto_increment")) => {}
                None if !action.sees_any(&[
                    "drop",
                    "rename",
                    "change",
                    "detach",
                    "inherit",
                    "no inherit",
                ]) => {}
                None if action.sees("drop") && !is_known => {}
                _ => return Err(unread_change(&place)),
            }
        }
        Ok(())
    }

    /// The family starts with the rule's own table.
    fn add_rule(&mut self, rule: ConstraintDefinition, family: &[TableName]) {
        let mut inherited = Vec::new();
        if rule.binds_children() {
            inherited.extend(family[1..].iter().map(|child| rule.on(child)));
        }
        self.rules.push(rule);
        self.rules.extend(inherited);
    }

    fn alter_column(
        &mut self,
        mut action: TokenCursor,
        family: &[TableName],
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let name = action.name()?;
        let is_in_family = |table: &TableName| family.iter().any(|member| member.is(table));
        let is_fixed = action.sees(&format!("add {FIXED_COUNTER}"));
        let default = match action.eat_any(&[
            "type",
            "set data",
            "set not null",
            "drop not null",
            "set default",
            "drop default",
            "add",
        ]) {
            Some("type" | "set data") => return Err(unread_change(place)),
            Some("set not null") => {
                self.add_rule(
                    ConstraintDefinition::new(&family[0], ConstraintClause::NotNull(name), place),
                    family,
                );
                return Ok(());
            }
            Some("drop not null") => {
                let is_on_it = |form: &ConstraintClause| matches!(form, ConstraintClause::NotNull(column) if same_name(&column.sql.text, &name.sql.text));
                self.rules
                    .retain(|rule| !(is_in_family(&rule.table) && is_on_it(&rule.form)));
                return Ok(());
            }
            Some("set default") => default(&mut action),
            Some("drop default") => ColumnDefault::Null,
            Some(_) if let Some(counter) = counter(&mut action) => counter,
            _ => return Ok(()),
        };
        let columns = self
            .tables
            .iter_mut()
            .filter(|table| is_in_family(&table.name))
            .flat_map(|table| &mut table.columns);
        for column in columns.filter(|column| column.is_named(&name.sql.text)) {
            column.defaults.push((place.range().start, default.clone()));
            column.is_fixed |= is_fixed;
        }
        Ok(())
    }

    /// Forgets a table that nothing else builds on.
    pub fn drop_table(&mut self, name: &TableName) -> Result<(), Diagnostic> {
        let refers_to_it = |rule: &ConstraintDefinition| matches!(&rule.form, ConstraintClause::Reference(Reference { parent, .. }) if parent.is(name) && !rule.table.is(name));
        // PostgreSQL would drop these too, or refuse. SQLite and MySQL leave a foreign key in place.
        let has_dependents = self.family(name).len() > 1
            || self
                .partitions
                .iter()
                .any(|partition| partition.name.is(name) || partition.parent.is(name))
            || !self.dialect.has(Feature::DropsParents) && self.rules.iter().any(refers_to_it);
        if has_dependents && self.table(name).is_some() {
            return Err(unread_change(&name.place));
        }
        self.tables.retain(|table| !table.name.is(name));
        self.rules.retain(|rule| !rule.table.is(name));
        Ok(())
    }
}
