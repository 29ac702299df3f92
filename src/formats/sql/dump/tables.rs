//! Statements on whole tables: `CREATE`, `ALTER`, `RENAME`, `TRUNCATE` and `DROP`.

use std::sync::Arc;

use super::framing::{Redefinition, ScriptReader};
use super::statement::{ChangeKind, RowStep, RowsChange, ScriptStep};
use crate::base::{Diagnostic, Place};
use crate::ir::same_name;
use crate::sql::{
    ConstraintDefinition, CounterPosition, CounterSetting, Identifier, Reshape, TableDefinition,
    TableName, TokenCursor, unread_change, would_fail,
};
use crate::value::SqlDialect;

impl ScriptReader<'_> {
    pub(super) fn add_change(&mut self, table: TableName, place: &Place, kind: ChangeKind) {
        self.steps.push(ScriptStep::Change(Box::new(RowsChange {
            table,
            place: place.clone(),
            kind,
        })));
    }

    /// None unless an earlier input has defined the table, and else whether that is a database or a whole dump.
    fn earlier_definition(&self, name: &TableName) -> Option<bool> {
        self.session
            .earlier_tables
            .get(&name.relation.to_lowercase())
            .copied()
    }

    pub(super) fn create_table(
        &mut self,
        mut cursor: TokenCursor,
        replaces: bool,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let may_exist = cursor.eat("if not exists");
        let name = cursor.new_table_name()?;
        let exists = self.session.schema.table(&name).is_some();
        if replaces && exists {
            self.drop_table(name.clone(), true, false, place)?;
        }
        let exists = exists && !replaces;
        let redefinition = match self.earlier_definition(&name) {
            None if self.is_from_a_tool && self.session.has_namesake(&name) => {
                Redefinition::Certain
            }
            None => Redefinition::None,
            Some(_) if self.is_from_a_tool || !exists || !may_exist => Redefinition::Certain,
            Some(true) => Redefinition::Possible,
            Some(false) => Redefinition::None,
        };
        self.redefinition = self.redefinition.max(redefinition);
        if exists && may_exist {
            if redefinition == Redefinition::Possible {
                self.warnings.push(
                    Diagnostic::warning(
                        "the table is there already, so this definition does nothing",
                    )
                    .at(&name.place),
                );
            }
            return Ok(());
        }
        self.created.insert(name.relation.to_lowercase());
        self.session.gone.remove(&name.relation.to_lowercase());
        if !exists && (cursor.eat("as") || cursor.sees("select")) {
            self.session.derived.insert(name.relation.to_lowercase());
            self.add_change(
                name,
                place,
                ChangeKind::CreateTable(cursor.place().text().into()),
            );
            return Ok(());
        }
        self.schema_mut().create_table(name, cursor)
    }

    pub(super) fn drop_table(
        &mut self,
        name: TableName,
        may_lack: bool,
        cascades: bool,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let earlier = self.earlier_definition(&name);
        if earlier.is_some() && self.is_from_a_tool {
            self.redefinition = Redefinition::Certain;
        } else if earlier != Some(true) || !may_lack {
            // After `IF EXISTS`, a new definition would show a script that stands alone.
            self.session
                .earlier_tables
                .remove(&name.relation.to_lowercase());
        }
        let is_known = self.session.schema.table(&name).is_some()
            || self.session.derived.remove(&name.relation.to_lowercase());
        self.schema_mut().drop_table(&name, cascades)?;
        self.session
            .gone
            .extend(is_known.then(|| name.relation.to_lowercase()));
        if is_known || !may_lack {
            self.add_change(name, place, ChangeKind::DropTable);
        }
        Ok(())
    }

    /// `DROP DATABASE` and `DROP SCHEMA`, with which many scripts start.
    pub(super) fn drop_namespace(
        &mut self,
        name: &Identifier,
        is_database: bool,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let session = &self.session;
        let is_in_it = |table: &&TableDefinition| match &table.name.path[..] {
            _ if is_database && self.dialect() != SqlDialect::MySql => false,
            [.., schema, _] => same_name(&schema.text, &name.sql.text),
            _ => {
                session
                    .schema
                    .used_databases
                    .contains(&name.sql.text.to_lowercase())
                    || same_name("public", &name.sql.text)
            }
        };
        match session.schema.tables.iter().find(is_in_it) {
            Some(table) if self.earlier_definition(&table.name).is_some() => {
                self.redefinition = Redefinition::Certain
            }
            Some(_) => {
                return Err(unread_change(
                    "the removal of a schema that has tables",
                    place,
                ));
            }
            None => {}
        }
        Ok(())
    }

    /// A table without a definition may be that of a file, but not once a statement has taken it away.
    pub(super) fn require_present(&self, name: &TableName) -> Result<(), Diagnostic> {
        if self.session.gone.contains(&name.relation.to_lowercase())
            && !self.session.schema.is_view(name)
        {
            return Err(would_fail(
                "this table has been dropped or renamed",
                &name.place,
            ));
        }
        Ok(())
    }

    pub(super) fn alter_table(
        &mut self,
        cursor: TokenCursor,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let mut start = cursor.clone();
        if !start.sees("if exists") {
            start.eat("only");
            self.require_present(&start.table_name()?)?;
        }
        for (table, reshape) in self.schema_mut().alter_table(cursor)? {
            self.reshape(table, reshape, place);
        }
        let (source, range) = (place.source(), place.range());
        let is_new = |rule: &&ConstraintDefinition| {
            Arc::ptr_eq(rule.place.source(), source) && range.contains(&rule.place.range().start)
        };
        let all = &self.session.schema.rules;
        let rules = Vec::from_iter(all.iter().rev().take_while(is_new).cloned());
        for rule in rules.iter().filter(|_| !self.is_from_a_tool) {
            let is_namesake = |old: &ConstraintDefinition| {
                old.label.is_some() && old.label == rule.label && old.table.is(&rule.table)
            };
            if all[..all.len() - rules.len()].iter().any(is_namesake) {
                return Err(would_fail(
                    "the table has a constraint of this name already",
                    &rule.place,
                ));
            }
        }
        self.note_new_rules(rules, place);
        Ok(())
    }

    fn reshape(&mut self, table: TableName, reshape: Reshape, place: &Place) {
        if let Reshape::RenameTable(new) = &reshape {
            let (old, new) = (table.relation.to_lowercase(), new.relation.to_lowercase());
            self.session.earlier_tables.remove(&old);
            self.session.earlier_tables.remove(&new);
            self.session.gone.insert(old.clone());
            self.session.gone.remove(&new);
            if self.session.derived.remove(&old) {
                self.session.derived.insert(new);
            }
        }
        self.add_change(table, place, ChangeKind::Reshape(reshape));
    }

    /// The rules are the last ones of the schema.
    pub(super) fn note_new_rules(&mut self, mut rules: Vec<ConstraintDefinition>, place: &Place) {
        let (count, checks_references) = (
            rules.len(),
            self.session.settings.enforces_references == Some(true),
        );
        if self.session.is_on_a_server {
            // The server has not tested its rows against them.
            for rule in self.schema_mut().rules.iter_mut().rev().take(count) {
                rule.is_validated = false;
            }
        }
        rules.retain(|rule| rule.is_validated && (checks_references || rule.parent().is_none()));
        if let Some(first) = rules.first()
            && !self.is_from_a_tool
        {
            self.add_change(first.table.clone(), place, ChangeKind::Constrain(rules));
        }
    }

    /// MySQL's `RENAME TABLE`.
    pub(super) fn rename_tables(
        &mut self,
        cursor: TokenCursor,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        for mut item in cursor.items() {
            let old = item.table_name()?;
            item.eat("to");
            let reshape = self.schema_mut().rename_table(&old, item.table_name()?)?;
            self.reshape(old, reshape, place);
        }
        Ok(())
    }

    pub(super) fn truncate(
        &mut self,
        mut cursor: TokenCursor,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let has = |word: &str| cursor.tokens.iter().any(|token| token.is(word));
        let (cascades, restarts) = (
            has("cascade"),
            has("restart") || self.dialect() == SqlDialect::MySql,
        );
        cursor.eat("table");
        let schema = &self.session.schema;
        let mut tables = Vec::new();
        for mut item in cursor.items() {
            let is_only = item.eat("only");
            let table = item.table_name()?;
            if !schema.root(&table).is(&table) {
                return Err(unread_change("TRUNCATE of a partition", place));
            }
            tables.extend(if is_only {
                vec![table]
            } else {
                schema.family(&table)
            });
        }
        while cascades
            && let Some(rule) = schema.rules.iter().find(|rule| {
                rule.parent().is_some_and(|parent| parent.is_among(&tables))
                    && !schema.root(&rule.table).is_among(&tables)
            })
        {
            tables.push(schema.root(&rule.table).clone());
        }
        for table in tables {
            let counter = self.session.schema.counter_of(&table).cloned();
            self.add_change(table, place, ChangeKind::Truncate);
            if let Some(counter) = counter.filter(|_| restarts) {
                self.steps
                    .push(ScriptStep::Plain(RowStep::Counter(CounterSetting {
                        name: Some(counter.name),
                        position: CounterPosition::At(1),
                        step: None,
                    })));
            }
        }
        Ok(())
    }
}
