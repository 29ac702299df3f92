//! Gives a table or a column a new name, wherever a schema speaks of it.

use super::alter::{unread_change, would_fail};
use super::pending::names_in;
use super::{ConstraintClause, KeyPart, Reshape, SqlSchema};
use crate::base::{Diagnostic, Place, Source};
use crate::ir::same_name;
use crate::sql::lexer::{TokenKind, tokens_of};
use crate::sql::names::{Identifier, TableName, quoted_name};
use crate::value::SqlDialect;

/// The expression with a new name for a column.
fn renamed_in(expression: &str, old: &str, new: &str, dialect: SqlDialect) -> String {
    let source = Source::new("", expression);
    let Ok((_, tokens)) = tokens_of(&source, dialect) else {
        return expression.into();
    };
    let mut text = expression.to_owned();
    for (at, token) in tokens.iter().enumerate().rev() {
        let is_name = matches!(token.class, TokenKind::Word | TokenKind::QuotedName);
        // A function, a table or a type may have the name too.
        let is_other = tokens
            .get(at + 1)
            .is_some_and(|next| next.is_any(&["(", "."]))
            || at > 0 && tokens[at - 1].is_any(&[":", "as", "collate"]);
        if is_name && !is_other && same_name(&token.unquoted(dialect), old) {
            text.replace_range(token.range(), &quoted_name(new, dialect));
        }
    }
    text
}

struct Renaming<'a> {
    old: &'a str,
    new: &'a Identifier,
    dialect: SqlDialect,
}

impl Renaming<'_> {
    fn name(&self, name: &mut Identifier) {
        if same_name(&name.sql.text, self.old) {
            name.sql.clone_from(&self.new.sql);
        }
    }

    fn expression(&self, place: &mut Place) {
        let text = renamed_in(place.text(), self.old, &self.new.sql.text, self.dialect);
        if text != place.text() {
            *place = place.with_text(text);
        }
    }

    fn part(&self, part: &mut KeyPart) {
        part.expression = renamed_in(&part.expression, self.old, &self.new.sql.text, self.dialect);
        if let Some(column) = &mut part.column {
            self.name(column);
        }
    }

    fn clause(&self, clause: &mut ConstraintClause) {
        let condition = match clause {
            ConstraintClause::NotNull(column) | ConstraintClause::Check(_, Some(column)) => {
                return self.name(column);
            }
            ConstraintClause::Check(condition, None) => Some(condition),
            ConstraintClause::Unique(index) => {
                for part in &mut index.parts {
                    self.part(part);
                }
                index.condition.as_mut()
            }
            ConstraintClause::Exclusion(exclusion) => {
                for (part, _) in &mut exclusion.parts {
                    self.part(part);
                }
                exclusion.condition.as_mut()
            }
            ConstraintClause::Reference(reference) => {
                for column in &mut reference.columns {
                    self.name(column);
                }
                None
            }
            ConstraintClause::Unsupported(_) => None,
        };
        if let Some(condition) = condition {
            self.expression(condition);
        }
    }
}

impl SqlSchema {
    /// The text of a view is not rewritten, so a query can no longer use one that has the old name.
    fn forget_views_with(&mut self, name: &str) {
        let (dialect, name) = (self.dialect, name.to_lowercase());
        self.view_definitions
            .retain(|view| !names_in(view.query.text(), dialect).contains(&name));
    }

    pub(super) fn rename_column(
        &mut self,
        old: Identifier,
        new: Identifier,
        family: &[TableName],
        place: &Place,
    ) -> Result<Reshape, Diagnostic> {
        let table = &family[0];
        self.require_column(table, &old)?;
        let is_generated = self
            .table(table)
            .and_then(|table| table.column(&old.sql.text))
            .is_some_and(|column| column.generated.is_some());
        if self.is_partitioned(table) || is_generated {
            return Err(unread_change(
                "a new name for a generated column, or in a table with partitions,",
                place,
            ));
        }
        if self.table(table).is_some()
            && !self.lacks_column(table, &new)
            && !same_name(&old.sql.text, &new.sql.text)
        {
            return Err(would_fail("the table has this column already", &new.place));
        }
        self.name_constraints();
        self.forget_views_with(&old.sql.text);
        let renaming = Renaming {
            old: &old.sql.text,
            new: &new,
            dialect: self.dialect,
        };
        for table in self.tables_mut(family) {
            for column in &mut table.columns {
                renaming.name(&mut column.name);
                if let Some(expression) = &mut column.generated {
                    renaming.expression(expression);
                }
            }
            for name in table
                .key_for_rowid
                .iter_mut()
                .filter(|name| same_name(name, renaming.old))
            {
                name.clone_from(&new.sql.text);
            }
        }
        for rule in &mut *self.rules {
            if rule.table.is_among(family) {
                renaming.clause(&mut rule.form);
            }
            if let ConstraintClause::Reference(reference) = &mut rule.form
                && reference.parent.is_among(family)
            {
                for key in &mut reference.keys {
                    renaming.name(key);
                }
            }
        }
        for index in self
            .indexes
            .iter_mut()
            .filter(|index| index.table.is_among(family))
        {
            for column in index
                .columns
                .iter_mut()
                .filter(|column| same_name(column, renaming.old))
            {
                *column = new.sql.text.to_lowercase();
            }
        }
        Ok(Reshape::RenameColumn(old, new))
    }

    pub fn rename_table(&mut self, old: &TableName, new: TableName) -> Result<Reshape, Diagnostic> {
        if self.is_partitioned(old) {
            return Err(unread_change(
                "a new name for a table with partitions",
                &new.place,
            ));
        }
        if self.table(&new).is_some() && !new.is(old) {
            return Err(would_fail("there is such a table already", &new.place));
        }
        self.name_constraints();
        self.forget_views_with(&old.own_identifier().sql.text);
        let rename = |name: &mut TableName| {
            if name.is(old) {
                name.clone_from(&new);
            }
        };
        for table in &mut *self.tables {
            rename(&mut table.name);
            for parent in &mut table.parents {
                rename(parent);
            }
        }
        for rule in &mut *self.rules {
            rename(&mut rule.table);
            if let ConstraintClause::Reference(reference) = &mut rule.form {
                rename(&mut reference.parent);
            }
        }
        for trigger in &mut self.triggers {
            rename(&mut trigger.table);
        }
        for index in &mut self.indexes {
            rename(&mut index.table);
        }
        Ok(Reshape::RenameTable(new))
    }
}
