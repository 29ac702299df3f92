//! Triggers and rules, as far as a script has to know of them: where and when they fire.

use super::{SqlSchema, TriggerDefinition};
use crate::base::Diagnostic;
use crate::ir::{RowEvent, Trigger, TriggerKind, same_name};
use crate::sql::{TableName, TokenCursor};
use crate::value::Feature;

/// The tables that the statements in a trigger of SQLite write to, in lower case.
pub fn trigger_targets(trigger: &TokenCursor) -> Vec<String> {
    trigger.names_after(&["into", "delete from", "begin update", "; update"])
}

impl SqlSchema {
    /// The cursor stands before the name.
    pub fn create_trigger(
        &mut self,
        mut cursor: TokenCursor,
        is_rule: bool,
    ) -> Result<(), Diagnostic> {
        cursor.eat("if not exists");
        let name = cursor.qualified_name()?.own_identifier().sql.text;
        let head = cursor.until(&[if is_rule { "to" } else { "on" }]);
        cursor.skip();
        let fires = |event: &RowEvent| head.tokens.iter().any(|token| token.is(event.verb()));
        self.triggers.push(TriggerDefinition {
            name,
            table: cursor.table_name()?,
            is_rule,
            is_enabled: true,
            events: RowEvent::ALL.into_iter().filter(fires).collect(),
            targets: trigger_targets(&cursor),
        });
        Ok(())
    }

    /// The cursor stands before the name.
    pub fn drop_trigger(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        cursor.eat("if exists");
        let name = cursor.qualified_name()?.own_identifier().sql.text;
        let table = cursor.eat("on").then(|| cursor.table_name()).transpose()?;
        self.triggers.retain(|trigger| {
            !(same_name(&trigger.name, &name)
                && table.as_ref().is_none_or(|table| trigger.table.is(table)))
        });
        Ok(())
    }

    /// Reads an action that starts with `ENABLE` or `DISABLE`, which need not be about triggers.
    pub(super) fn switch_triggers(&mut self, table: &TableName, mut action: TokenCursor) {
        let is_enabled = action.sees("enable") && !action.sees("enable replica");
        action.until(&["trigger", "rule"]);
        let is_rule = action.skip().sees("rule");
        let are_all = action.sees_any(&["all", "user"]);
        let Ok(name) = action.name() else {
            return;
        };
        for trigger in &mut self.triggers {
            if trigger.table.is(table)
                && trigger.is_rule == is_rule
                && (are_all || same_name(&trigger.name, &name.sql.text))
            {
                trigger.is_enabled = is_enabled;
            }
        }
    }

    /// Those of its partitions count too.
    pub fn triggers_of(&self, table: &TableName) -> Vec<Trigger> {
        let own_name = |name: &TableName| name.own_identifier().sql.text;
        let mut triggers = Vec::new();
        for trigger in &self.triggers {
            // In a dump of MySQL it is not known under which `USE` a trigger stands.
            let is_on_it = self.root(&trigger.table).is(table)
                || self.dialect.has(Feature::DatabasesByUse)
                    && same_name(&own_name(&trigger.table), &own_name(table));
            if !is_on_it || !trigger.is_enabled {
                continue;
            }
            let virtuals = &self.virtual_tables;
            let is_virtual = |target: &String| virtuals.iter().any(|name| same_name(name, target));
            let kind = if trigger.is_rule {
                TriggerKind::Rule
            } else if !trigger.targets.is_empty() && trigger.targets.iter().all(is_virtual) {
                TriggerKind::IndexUpkeep
            } else {
                TriggerKind::Trigger
            };
            triggers.push(Trigger {
                kind,
                events: trigger.events.clone(),
            });
        }
        triggers
    }
}
