//! Adds, changes and drops the columns of a table's definition.

use super::alter::{unread_change, would_fail};
use super::column::{FIXED_COUNTER, counter, default};
use super::pending::names_in;
use super::{
    ColumnDefault, ColumnDefinition, ConstraintClause, ConstraintDefinition, Reshape, SqlSchema,
    TableDefinition,
};
use crate::base::{Diagnostic, Place};
use crate::ir::same_name;
use crate::sql::cursor::TokenCursor;
use crate::sql::names::{Identifier, TableName};
use crate::value::{Feature, TypeKind};

impl SqlSchema {
    pub(super) fn lacks_column(&self, table: &TableName, name: &Identifier) -> bool {
        self.table(table)
            .is_some_and(|table| table.column(&name.sql.text).is_none())
    }

    /// A relation that only a file gives has no definition here, and its columns are looked up later.
    pub(super) fn require_column(
        &self,
        table: &TableName,
        name: &Identifier,
    ) -> Result<(), Diagnostic> {
        let Some(defined) = self.table(table).filter(|_| self.lacks_column(table, name)) else {
            return Ok(());
        };
        let error = Diagnostic::error(format!(
            "unknown column `{}` of `{}`",
            name.sql.text, table.relation
        ));
        let known = defined
            .columns
            .iter()
            .map(|column| column.name.sql.text.as_str());
        Err(error.at(&name.place).suggest(&name.sql.text, known))
    }

    pub(super) fn tables_mut<'a>(
        &'a mut self,
        family: &'a [TableName],
    ) -> impl Iterator<Item = &'a mut TableDefinition> {
        self.tables
            .iter_mut()
            .filter(|table| table.name.is_among(family))
    }

    fn change_column(
        &mut self,
        name: &Identifier,
        family: &[TableName],
        change: impl Fn(&mut ColumnDefinition),
    ) {
        for table in family {
            self.tables.change(&table.relation, |table| {
                for column in &mut table.columns {
                    if column.is_named(&name.sql.text) {
                        change(column);
                    }
                }
            });
        }
    }

    /// Reads a column that comes into an existing table, whose options hold for it too.
    fn later_column(
        &self,
        name: Identifier,
        item: TokenCursor,
        table: &TableName,
        rules: &mut Vec<ConstraintDefinition>,
    ) -> Result<ColumnDefinition, Diagnostic> {
        let mut column = self.column(name, item, table, rules)?;
        let defined = self.table(table);
        column.column_type.is_strict = defined.is_some_and(|table| table.is_strict);
        if self.dialect.has(Feature::CollatedTexts) {
            self.give_mysql_collation(
                &mut column.column_type,
                defined.and_then(|table| table.collation.as_ref()),
            );
        }
        Ok(column)
    }

    /// Puts a column where MySQL's `FIRST` or `AFTER` says. An `INSERT` without a list goes by that order.
    fn move_column(
        &mut self,
        name: &Identifier,
        mut position: TokenCursor,
        family: &[TableName],
    ) -> Result<(), Diagnostic> {
        let after = match position.eat_any(&["first", "after"]) {
            None => return Ok(()),
            Some("first") => None,
            Some(_) => Some(position.name()?),
        };
        for table in self.tables_mut(family) {
            let columns = &mut table.columns;
            let find = |columns: &[ColumnDefinition], name: &Identifier| {
                columns
                    .iter()
                    .position(|column| column.is_named(&name.sql.text))
            };
            if let Some(old) = find(columns, name) {
                let column = columns.remove(old);
                let new = after
                    .as_ref()
                    .and_then(|after| find(columns, after))
                    .map_or(0, |before| before + 1);
                columns.insert(new, column);
            }
        }
        Ok(())
    }

    /// Takes a column's definition, and leaves what says where the column goes.
    fn without_position<'a>(&self, action: &mut TokenCursor<'a>) -> TokenCursor<'a> {
        action.until(if self.dialect.has(Feature::InlineIndexes) {
            &["first", "after"]
        } else {
            &[]
        })
    }

    pub(super) fn add_column(
        &mut self,
        mut action: TokenCursor,
        family: &[TableName],
    ) -> Result<Vec<Reshape>, Diagnostic> {
        let table = &family[0];
        action.eat("column");
        let may_exist = action.eat("if not exists");
        let name = action.name()?;
        if self.table(table).is_some() && !self.lacks_column(table, &name) {
            return if may_exist {
                Ok(Vec::new())
            } else {
                Err(would_fail("the table has this column already", &name.place))
            };
        }
        let mut rules = Vec::new();
        let mut column = self.later_column(
            name.clone(),
            self.without_position(&mut action),
            table,
            &mut rules,
        )?;
        self.start_counter(&mut column);
        for table in self.tables_mut(family) {
            table.columns.push(column.clone());
        }
        self.move_column(&name, action, family)?;
        let is_required = rules.iter().any(|rule| rule.is_not_null_on(&name));
        self.add_rules(rules, family);
        Ok(Vec::from_iter(
            column
                .generated
                .is_none()
                .then_some(Reshape::AddColumn(column, is_required)),
        ))
    }

    pub(super) fn alter_column(
        &mut self,
        mut action: TokenCursor,
        family: &[TableName],
        place: &Place,
    ) -> Result<Vec<Reshape>, Diagnostic> {
        const HARMLESS: [&str; 7] = [
            "set statistics",
            "set storage",
            "set compression",
            "set (",
            "reset",
            "set visible",
            "options",
        ];
        let table = &family[0];
        let name = action.name()?;
        self.require_column(table, &name)?;
        let is_fixed = action.sees_any(&[&format!("add {FIXED_COUNTER}"), "set generated always"]);
        let new_default = match action.eat_any(&[
            "type",
            "set data type",
            "set not null",
            "drop not null",
            "set default",
            "drop default",
            "drop identity",
            "set generated",
            "add",
        ]) {
            Some("type" | "set data type") => return self.retype_column(name, action, family),
            Some("set not null") => {
                self.add_rules(
                    [ConstraintDefinition::new(
                        table,
                        ConstraintClause::NotNull(name),
                        place,
                    )],
                    family,
                );
                return Ok(Vec::new());
            }
            Some("drop not null") => {
                self.rules
                    .retain(|rule| !(rule.table.is_among(family) && rule.is_not_null_on(&name)));
                return Ok(Vec::new());
            }
            Some("set generated") => {
                self.change_column(&name, family, |column| column.is_fixed = is_fixed);
                return Ok(Vec::new());
            }
            Some("set default") => default(&mut action),
            Some("drop default" | "drop identity") => ColumnDefault::Null,
            Some(_) if let Some(counter) = counter(&mut action, table, &name) => {
                ColumnDefault::Counter(counter)
            }
            None if action.sees_any(&HARMLESS) => return Ok(Vec::new()),
            None if action.sees_any(&["restart", "set increment", "set start"]) => {
                let column = self
                    .table(table)
                    .and_then(|table| table.column(&name.sql.text));
                if let Some(counter) = column.and_then(ColumnDefinition::counter).cloned() {
                    self.alter_counter(&counter.name, action);
                }
                return Ok(Vec::new());
            }
            _ => return Err(unread_change("this change to a column", place)),
        };
        self.change_column(&name, family, |column| {
            column.default = new_default.clone();
            column.is_fixed = is_fixed || column.is_fixed && column.counter().is_some();
        });
        Ok(Vec::new())
    }

    /// PostgreSQL's `ALTER COLUMN ... TYPE`.
    fn retype_column(
        &mut self,
        name: Identifier,
        mut action: TokenCursor,
        family: &[TableName],
    ) -> Result<Vec<Reshape>, Diagnostic> {
        let table = &family[0];
        let spelled = action.until(&["using"]);
        let mut rules = Vec::new();
        let new = self.later_column(name.clone(), spelled.clone(), table, &mut rules)?;
        let old = self
            .table(table)
            .and_then(|table| table.column(&name.sql.text));
        let is_text = |column: &ColumnDefinition| {
            matches!(
                column.column_type.kind,
                TypeKind::Text | TypeKind::PaddedText
            )
        };
        if old.is_some_and(|old| old.generated.is_some() || !old.domains.is_empty()) {
            return Err(unread_change(
                "a new type for a generated column, or for one of a domain,",
                &name.place,
            ));
        }
        if self.dialect.has(Feature::RichTypes)
            && action.is_done()
            && old.is_some_and(is_text)
            && !is_text(&new)
        {
            return Err(would_fail(
                "a text needs USING to become another type",
                &name.place,
            ));
        }
        action.eat("using");
        // A bare cast is a conversion, so that each value that it fails on is found.
        let mut cast = action.clone();
        let is_bare_cast = cast
            .name()
            .is_ok_and(|own| same_name(&own.sql.text, &name.sql.text))
            && cast.eat(": :")
            && cast
                .place()
                .text()
                .eq_ignore_ascii_case(spelled.place().text());
        let using = (!action.is_done() && (!is_bare_cast || is_text(&new))).then(|| action.place());
        self.change_column(&name, family, |column| {
            *column = ColumnDefinition {
                name: column.name.clone(),
                default: column.default.clone(),
                is_fixed: column.is_fixed,
                ..new.clone()
            };
        });
        self.add_rules(rules, family);
        Ok(vec![Reshape::Retype(new, using)])
    }

    /// MySQL's `MODIFY` and `CHANGE`. The cursor has the whole new definition.
    pub(super) fn redefine_column(
        &mut self,
        old: Identifier,
        mut action: TokenCursor,
        table: &TableName,
    ) -> Result<Vec<Reshape>, Diagnostic> {
        self.require_column(table, &old)?;
        let family = std::slice::from_ref(table);
        let name = action.name()?;
        let mut reshapes = Vec::new();
        if name.sql.text != old.sql.text {
            reshapes.push(self.rename_column(old, name.clone(), family, &name.place)?);
        }
        let mut rules = Vec::new();
        let new = self.later_column(
            name.clone(),
            self.without_position(&mut action),
            table,
            &mut rules,
        )?;
        let before = self
            .table(table)
            .and_then(|table| table.column(&name.sql.text));
        if new.generated.is_some() || before.is_some_and(|before| before.generated.is_some()) {
            return Err(unread_change("a change to a generated column", &name.place));
        }
        // phpMyAdmin's dumps add AUTO_INCREMENT this way, which changes no value.
        let keeps_type = before.is_some_and(|before| before.column_type == new.column_type);
        self.change_column(&name, family, |column| *column = new.clone());
        self.move_column(&name, action, family)?;
        let stays_required = rules.iter().any(|rule| rule.is_not_null_on(&name));
        self.rules
            .retain(|rule| stays_required || !(rule.table.is(table) && rule.is_not_null_on(&name)));
        self.add_rules(rules, family);
        reshapes.extend((!keeps_type).then_some(Reshape::Retype(new, None)));
        Ok(reshapes)
    }

    pub(super) fn drop_column(
        &mut self,
        name: Identifier,
        family: &[TableName],
        cascades: bool,
    ) -> Result<Vec<Reshape>, Diagnostic> {
        let table = &family[0];
        self.require_column(table, &name)?;
        let (dialect, text) = (self.dialect, name.sql.text.to_lowercase());
        let columns = self.table(table).map_or(&[][..], |table| &table.columns);
        let mut expressions = columns
            .iter()
            .filter_map(|column| column.generated.as_ref());
        if self.is_partitioned(table)
            || expressions.any(|expression| names_in(expression.text(), dialect).contains(&text))
        {
            return Err(unread_change(
                "the removal of a column that partitions or generated columns may need",
                &name.place,
            ));
        }
        let is_stored = columns
            .iter()
            .all(|column| !column.is_named(&text) || column.generated.is_none());
        self.name_constraints();
        let mut kept = Vec::new();
        for rule in &self.rules {
            let own = self.columns_of(rule);
            let is_on_it = rule.table.is_among(family) && own.contains(&text);
            let refers_to_it = rule.parent().is_some_and(|parent| parent.is(table))
                && self.parent_columns(rule).contains(&text);
            // PostgreSQL drops each constraint with its column. The others refuse, or narrow a key.
            let goes_along = dialect.has(Feature::TableTypes)
                || !dialect.has(Feature::OwnRules)
                || own.len() == 1
                    && match rule.form {
                        ConstraintClause::Unique(_) => dialect.has(Feature::InlineIndexes),
                        ConstraintClause::Reference(_) => !dialect.has(Feature::InlineIndexes),
                        _ => true,
                    };
            if is_on_it && !goes_along || refers_to_it && !is_on_it && !cascades {
                return Err(would_fail(
                    &format!("the constraint at {} needs this column", rule.place),
                    &name.place,
                ));
            }
            if !is_on_it && !refers_to_it {
                kept.push(rule.clone());
            }
        }
        *self.rules = kept;
        self.drop_indexes_on(table, &name)?;
        for table in self.tables_mut(family) {
            table.columns.retain(|column| !column.is_named(&text));
        }
        Ok(Vec::from_iter(
            is_stored.then_some(Reshape::DropColumn(name)),
        ))
    }
}
