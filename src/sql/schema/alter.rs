//! `ALTER TABLE` and `DROP TABLE`.

use super::clauses::starts_constraint;
use super::counters::signed_number;
use super::{ConstraintDefinition, CounterPosition, Reshape, SqlSchema};
use crate::base::{Diagnostic, Place};
use crate::sql::cursor::TokenCursor;
use crate::sql::names::TableName;
use crate::value::Feature;

/// The actions that bear on neither rows nor constraints.
const HARMLESS: [&str; 28] = [
    "owner",
    "enable",
    "disable",
    "force",
    "no force",
    "cluster on",
    "replica identity",
    "validate",
    "alter constraint",
    "alter check",
    "alter index",
    "set (",
    "reset",
    "set tablespace",
    "set logged",
    "set unlogged",
    "set without",
    "set access method",
    "engine",
    "comment",
    "algorithm",
    "lock",
    "row_format",
    "order by",
    "default",
    "character set",
    "charset",
    "collate",
];

pub(super) const INDEXES: [&str; 4] = ["key", "index", "fulltext", "spatial"];

pub(crate) fn unread_change(what: &str, place: &Place) -> Diagnostic {
    Diagnostic::error(format!("{what} is not applied"))
        .at(place)
        .with_hint("run the script in its database, and give repairc the database or a dump of it")
}

impl SqlSchema {
    /// Gives what the statement does to the rows of each table.
    pub fn alter_table(
        &mut self,
        mut cursor: TokenCursor,
    ) -> Result<Vec<(TableName, Reshape)>, Diagnostic> {
        cursor.eat("if exists");
        let is_only = cursor.eat("only");
        let mut table = cursor.table_name()?;
        let mut reshapes = Vec::new();
        if self.is_view(&table) {
            return Ok(reshapes);
        }
        for action in cursor.items() {
            let family = if is_only || self.is_from_server {
                vec![table.clone()]
            } else {
                self.family(&table)
            };
            for reshape in self.alter(action, &family)? {
                if let Reshape::RenameTable(new) = &reshape {
                    let new = new.clone();
                    reshapes.push((std::mem::replace(&mut table, new), reshape));
                } else {
                    reshapes.extend(
                        family
                            .iter()
                            .map(|member| (member.clone(), reshape.clone())),
                    );
                }
            }
        }
        Ok(reshapes)
    }

    /// One action. The family starts with the table that is named.
    fn alter(
        &mut self,
        mut action: TokenCursor,
        family: &[TableName],
    ) -> Result<Vec<Reshape>, Diagnostic> {
        let (table, place) = (&family[0], action.place());
        if action.sees_any(&["enable", "disable"]) {
            self.switch_triggers(table, action.clone());
        }
        if action.sees_any(&HARMLESS) {
            return Ok(Vec::new());
        }
        match action.eat_any(&[
            "add",
            "alter column",
            "alter",
            "drop",
            "rename",
            "modify column",
            "modify",
            "change column",
            "change",
            "attach partition",
            "set schema",
            "auto_increment",
        ]) {
            Some("add") if starts_constraint(&action) => {
                let rules = self.constraint(&mut action, table, None)?;
                self.add_rules(rules, family);
            }
            Some("add")
                if self.dialect.has(Feature::InlineIndexes) && action.sees_any(&INDEXES) =>
            {
                self.indexes.push(self.inline_index(action, table));
            }
            Some("add") if !action.sees_any(&["(", "partition", "period for"]) => {
                return self.add_column(action, family);
            }
            Some("alter column" | "alter") => return self.alter_column(action, family, &place),
            Some("drop") => return self.drop_from_table(action, family, &place),
            Some("rename") => return self.rename_in_table(action, family, &place),
            Some("modify column" | "modify") => {
                return self.redefine_column(action.clone().name()?, action, table);
            }
            Some("change column" | "change") => {
                return self.redefine_column(action.name()?, action, table);
            }
            Some("attach partition") => {
                self.add_partition(action.table_name()?, table.clone(), &mut action)?
            }
            Some("set schema") => {
                let new = TableName::new(vec![action.name()?, table.own_identifier()]);
                return Ok(vec![self.rename_table(table, new)?]);
            }
            Some("auto_increment") => {
                action.eat("=");
                if let (Some(counter), Some(next)) =
                    (self.counter_of(table).cloned(), signed_number(&mut action))
                {
                    self.set_counter(&counter.name, CounterPosition::At(next), None);
                }
            }
            _ => return Err(unread_change("this change to a table", &place)),
        }
        Ok(Vec::new())
    }

    /// The family starts with the rules' own table.
    pub(super) fn add_rules(
        &mut self,
        rules: impl IntoIterator<Item = ConstraintDefinition>,
        family: &[TableName],
    ) {
        for rule in rules {
            let heirs = if rule.binds_children() {
                &family[1..]
            } else {
                &[]
            };
            let inherited = Vec::from_iter(heirs.iter().map(|child| rule.on(child)));
            self.rules.push(rule);
            self.rules.extend(inherited);
        }
    }

    fn drop_from_table(
        &mut self,
        mut action: TokenCursor,
        family: &[TableName],
        place: &Place,
    ) -> Result<Vec<Reshape>, Diagnostic> {
        let table = &family[0];
        let kinds: &[&str] = if self.dialect.has(Feature::InlineIndexes) {
            &[
                "constraint",
                "primary key",
                "foreign key",
                "check",
                "index",
                "key",
                "partition",
                "column",
            ]
        } else {
            &["constraint", "column"]
        };
        let kind = action.eat_any(kinds).unwrap_or("column");
        let may_lack = action.eat("if exists");
        match kind {
            "column" => {
                let name = action.name()?;
                if may_lack && self.lacks_column(table, &name) {
                    return Ok(Vec::new());
                }
                return self.drop_column(name, family, action.sees("cascade"));
            }
            "partition" => return Err(unread_change("this change to a table", place)),
            "primary key" => _ = self.drop_constraint("primary", family),
            "index" | "key" => {
                let name = action.qualified_name()?;
                if !self.drop_index(&name, Some(table.clone()))
                    && !may_lack
                    && self.table(table).is_some()
                {
                    return Err(would_fail("there is no such index", &name.place));
                }
            }
            _ => {
                let name = action.name()?;
                // A dump that cleans up first drops what is not there yet.
                if !self.drop_constraint(&name.sql.text, family)
                    && !may_lack
                    && self.table(table).is_some()
                {
                    return Err(self.unknown_constraint(&name, table));
                }
            }
        }
        Ok(Vec::new())
    }

    fn rename_in_table(
        &mut self,
        mut action: TokenCursor,
        family: &[TableName],
        place: &Place,
    ) -> Result<Vec<Reshape>, Diagnostic> {
        let table = &family[0];
        let kind = action.eat_any(&["constraint", "index", "key", "column", "to", "as"]);
        let names_a_part = action.tokens.get(1).is_some_and(|second| second.is("to"));
        if !names_a_part {
            let mut new = action.table_name()?;
            // Outside MySQL, a table stays in its schema.
            if !self.dialect.has(Feature::DatabasesByUse) {
                new = table.with_own_name(new.own_identifier());
            }
            return Ok(vec![self.rename_table(table, new)?]);
        }
        let old = action.name()?;
        action.eat("to");
        let new = action.name()?;
        if matches!(kind, None | Some("column")) {
            return Ok(vec![self.rename_column(old, new, family, place)?]);
        }
        self.rename_constraint(&old.sql.text, &new.sql.text, Some(table));
        Ok(Vec::new())
    }

    /// With `cascades`, the foreign keys that refer to the table go too.
    pub fn drop_table(&mut self, name: &TableName, cascades: bool) -> Result<(), Diagnostic> {
        if self.family(name).len() > 1 || self.is_partitioned(name) {
            return Err(unread_change(
                "the removal of a table with heirs or partitions",
                &name.place,
            ));
        }
        let refers_to_it = |rule: &ConstraintDefinition| {
            rule.parent().is_some_and(|parent| parent.is(name)) && !rule.table.is(name)
        };
        // SQLite and MySQL leave a foreign key in place.
        if !self.dialect.has(Feature::DropsParents) && self.table(name).is_some() {
            if let Some(rule) = self.rules.iter().find(|rule| refers_to_it(rule))
                && !cascades
            {
                return Err(would_fail(
                    &format!("`{}` refers to this table", rule.table.relation),
                    &name.place,
                ));
            }
            self.rules.retain(|rule| !refers_to_it(rule));
        }
        self.tables.retain(|table| !table.name.is(name));
        self.rules.retain(|rule| !rule.table.is(name));
        self.triggers.retain(|trigger| !trigger.table.is(name));
        self.indexes.retain(|index| !index.table.is(name));
        Ok(())
    }

    /// Whether the table has partitions, or is one.
    pub fn is_partitioned(&self, name: &TableName) -> bool {
        self.partitions
            .iter()
            .any(|partition| partition.name.is(name) || partition.parent.is(name))
    }
}

pub(crate) fn would_fail(cause: &str, place: &Place) -> Diagnostic {
    Diagnostic::error(format!("the database would refuse this statement: {cause}"))
        .at(place)
        .with_hint("mend the script")
}
