//! Indexes. One that is not unique binds no row, but a statement can fail over its name or its columns.

use super::alter::would_fail;
use super::{ConstraintClause, ConstraintDefinition, SqlSchema};
use crate::base::Diagnostic;
use crate::ir::same_name;
use crate::sql::{Identifier, TableName, TokenCursor, names_in};
use crate::value::Feature;

#[derive(Clone)]
pub struct PlainIndex {
    /// None if the database has chosen it.
    pub name: Option<String>,
    pub table: TableName,
    /// The names in its definition, in lower case.
    pub columns: Vec<String>,
}

impl SqlSchema {
    /// The cursor stands before MySQL's `KEY` or a word like it, within a statement on the table.
    pub(super) fn inline_index(&self, mut item: TokenCursor, table: &TableName) -> PlainIndex {
        while item
            .eat_any(&["key", "index", "fulltext", "spatial"])
            .is_some()
        {}
        let name = item.until(&["(", "using"]).name().ok();
        PlainIndex {
            name: name.map(|name| name.sql.text),
            table: table.clone(),
            columns: names_in(item.place().text(), self.dialect)
                .into_iter()
                .collect(),
        }
    }

    /// In MySQL each table has its own names for indexes, and elsewhere each schema.
    fn shares_names(&self, table: &TableName, other: &TableName) -> bool {
        if self.dialect.has(Feature::InlineIndexes) {
            table.is(other)
        } else {
            table.with_own_name(other.own_identifier()).is(other)
        }
    }

    fn has_index(&self, name: &str, table: &TableName) -> bool {
        let is_it = |own: Option<&str>, of: &TableName| {
            own.is_some_and(|own| same_name(own, name)) && self.shares_names(of, table)
        };
        // SQLite keeps the name of a table's constraint apart from those of indexes.
        let is_index = |rule: &&ConstraintDefinition| {
            matches!(rule.form, ConstraintClause::Unique(_))
                && (rule.is_index || !self.dialect.has(Feature::Affinities))
        };
        self.indexes
            .iter()
            .any(|index| is_it(index.name.as_deref(), &index.table))
            || self
                .rules
                .iter()
                .filter(is_index)
                .any(|rule| is_it(rule.label.as_deref(), &rule.table))
    }

    /// The cursor stands after `INDEX`. Gives the table.
    pub fn create_index(
        &mut self,
        mut cursor: TokenCursor,
        is_unique: bool,
        is_from_a_tool: bool,
    ) -> Result<TableName, Diagnostic> {
        let place = cursor.place();
        cursor.eat("concurrently");
        let may_exist = cursor.eat("if not exists");
        let name = cursor
            .until(&["on", "using"])
            .qualified_name()
            .ok()
            .map(|name| name.own_identifier());
        cursor.until(&["on"]);
        cursor.eat_any(&["on only", "on"]);
        let table = cursor.table_name()?;
        if self.is_view(&table) {
            return Ok(table);
        }
        if let Some(name) = name
            .as_ref()
            .filter(|name| !is_from_a_tool && self.has_index(&name.sql.text, &table))
        {
            return if may_exist {
                Ok(table)
            } else {
                Err(would_fail("there is such an index already", &name.place))
            };
        }
        let label = name.map(|name| name.sql.text);
        if !is_unique {
            let columns = names_in(cursor.place().text(), self.dialect)
                .into_iter()
                .collect();
            if !is_from_a_tool {
                self.require_indexed_columns(cursor, &table)?;
            }
            self.indexes.push(PlainIndex {
                name: label,
                table: table.clone(),
                columns,
            });
            return Ok(table);
        }
        let mut form = self.index(&mut cursor, None, false)?;
        if let ConstraintClause::Unique(index) = &mut form {
            index.nulls_conflict = cursor
                .until(&["where"])
                .tokens
                .windows(2)
                .any(|pair| pair[0].is("not") && pair[1].is("distinct"));
            index.condition = cursor.eat("where").then(|| cursor.place());
        }
        self.rules.push(ConstraintDefinition {
            label,
            is_index: true,
            ..ConstraintDefinition::new(&table, form, &place)
        });
        Ok(table)
    }

    /// Looks only at the parts that are a bare name.
    fn require_indexed_columns(
        &self,
        mut cursor: TokenCursor,
        table: &TableName,
    ) -> Result<(), Diagnostic> {
        cursor.until(&["("]);
        for mut part in cursor
            .group()?
            .items()
            .filter(|part| part.tokens.len() == 1)
        {
            if let Ok(name) = part.name() {
                self.require_column(table, &name)?;
            }
        }
        Ok(())
    }

    /// `DROP INDEX` need not name the table. False if no index can have this name.
    pub fn drop_index(&mut self, name: &TableName, table: Option<TableName>) -> bool {
        self.name_constraints();
        let own = name.own_identifier().sql.text;
        let is_there = |of: &TableName| match &table {
            Some(table) => of.is(table),
            None => name.path.len() == 1 || of.with_own_name(name.own_identifier()).is(name),
        };
        let is_it = |rule: &&ConstraintDefinition| rule.is_called(&own) && is_there(&rule.table);
        if let Some(rule) = self
            .rules
            .iter()
            .filter(is_it)
            .find(|rule| matches!(rule.form, ConstraintClause::Unique(_)))
        {
            let table = rule.table.clone();
            return self.drop_constraint(&own, &[table]);
        }
        let position = |name: Option<&str>| {
            self.indexes.iter().position(|index| {
                is_there(&index.table)
                    && index.name.as_deref().map(str::to_lowercase) == name.map(str::to_lowercase)
            })
        };
        if let Some(position) = position(Some(&own)).or(position(None)) {
            self.indexes.remove(position);
            return true;
        }
        // MySQL makes an index for a foreign key by itself.
        self.dialect.has(Feature::InlineIndexes)
            && self.rules.iter().any(|rule| {
                rule.parent().is_some()
                    && is_there(&rule.table)
                    && (rule.is_called(&own) || self.columns_of(rule).contains(&own.to_lowercase()))
            })
    }

    /// SQLite refuses to drop such a column, MySQL narrows the index, and PostgreSQL drops it.
    pub(super) fn drop_indexes_on(
        &mut self,
        table: &TableName,
        column: &Identifier,
    ) -> Result<(), Diagnostic> {
        let (dialect, name) = (self.dialect, column.sql.text.to_lowercase());
        let is_on_it = |index: &PlainIndex| index.table.is(table) && index.columns.contains(&name);
        if dialect.has(Feature::Affinities) && self.indexes.iter().any(is_on_it) {
            return Err(would_fail("an index needs this column", &column.place));
        }
        self.indexes.retain(|index| {
            !is_on_it(index) || dialect.has(Feature::InlineIndexes) && index.columns.len() > 1
        });
        Ok(())
    }
}
