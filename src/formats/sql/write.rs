//! The names of tables and columns in SQL, and the statement that inserts a row.

use itertools::Itertools;

use super::literal::{exact_float, literal, text_literal};
use super::quoted;
use crate::base::{Diagnostic, Result, Setting, message};
use crate::ir::{Relation, RowLookup, RowRef, SqlName, TableId};
use crate::value::{ColumnType, SqlDialect, TypeKind, Value, knowledge_of};

#[derive(Clone, Copy)]
pub(crate) struct SqlWriter<'a> {
    pub lookup: &'a dyn RowLookup,
    pub dialect: SqlDialect,
}

pub(crate) fn insert_statement(
    row: RowRef,
    lookup: &dyn RowLookup,
    dialect: SqlDialect,
) -> Result<String> {
    SqlWriter { lookup, dialect }.insert(row)
}

impl SqlWriter<'_> {
    fn name(self, name: &SqlName) -> String {
        match self.dialect {
            SqlDialect::MySql => format!("`{}`", name.text.replace('`', "``")),
            SqlDialect::Postgres if !name.is_quoted => quoted(&name.text.to_ascii_lowercase()),
            SqlDialect::Standard if !name.is_quoted => name.text.clone(),
            _ => quoted(&name.text),
        }
    }

    pub fn table(self, table: TableId) -> String {
        let relation = &self.lookup.relations()[table];
        let own = [SqlName {
            text: relation.name.clone(),
            is_quoted: true,
        }];
        let path = relation.sql.as_ref().map_or(&own[..], |sql| &sql.path);
        let path = if self.dialect == SqlDialect::Sqlite {
            &path[path.len() - 1..]
        } else {
            path
        };
        path.iter().map(|part| self.name(part)).join(".")
    }

    /// The schema of the table with a point after it, or nothing if none was named.
    pub(super) fn schema_before(self, table: TableId) -> String {
        match self.lookup.relations()[table]
            .sql
            .as_ref()
            .map(|sql| &sql.path[..])
        {
            Some([.., schema, _]) => self.name(schema) + ".",
            _ => String::new(),
        }
    }

    pub fn columns(self, table: TableId) -> Result<Vec<String>> {
        match &self.lookup.relations()[table] {
            Relation { sql: Some(sql), .. } => {
                Ok(sql.columns.iter().map(|column| self.name(column)).collect())
            }
            Relation {
                columns: Some(names),
                ..
            } => Ok(names
                .iter()
                .map(|text| {
                    self.name(&SqlName {
                        text: text.clone(),
                        is_quoted: true,
                    })
                })
                .collect()),
            relation => {
                let error = Diagnostic::error(format!(
                    "SQL needs the names of the columns of `{}`",
                    relation.name
                ));
                let hint = format!("declare them: `relation {}(id, name).`", relation.name);
                Err(error.with_hint(hint).into())
            }
        }
    }

    /// The table without those that inherit from it.
    pub(super) fn own_rows(self, table: TableId) -> String {
        let sql = self.lookup.relations()[table].sql.as_ref();
        let only = if self.dialect == SqlDialect::Postgres
            && sql.is_some_and(|sql| sql.may_have_children)
        {
            "ONLY "
        } else {
            ""
        };
        format!("{only}{}", self.table(table))
    }

    pub fn text(self, text: &str) -> Result<String> {
        text_literal(text, self.dialect)
    }

    /// A value in an expression. `beside` is the column that it is compared with.
    pub fn constant(self, value: &Value, beside: Option<&ColumnType>) -> Result<String> {
        match (value, beside) {
            (_, Some(column)) if column.kind == TypeKind::Boolean => {
                literal(value, column, self.dialect)
            }
            (Value::Number(number), _) if !number.is_infinite() => Ok(number.to_string()),
            _ => literal(value, &beside.cloned().unwrap_or_default(), self.dialect),
        }
    }

    pub(super) fn stored_literal(self, value: &Value, column: &ColumnType) -> Result<String> {
        let exact = exact_float(value)
            .filter(|_| self.dialect == SqlDialect::Sqlite && column.dialect == SqlDialect::Sqlite);
        exact.map_or_else(|| literal(value, column, self.dialect), Ok)
    }

    fn literals(self, row: RowRef) -> Result<Vec<String>> {
        let types = &self.lookup.relations()[row.table()].types;
        let values = self.lookup.row(row).values;
        if values
            .iter()
            .zip(types)
            .any(|(value, column)| knowledge_of(&value.to_plain(), column).is_some())
        {
            let error = Diagnostic::error(format!(
                "a changed row of `{}` cannot be written, since only the database would know one of its values",
                self.lookup.relations()[row.table()].name
            ));
            return Err(error.with_hint(message!["use ", Setting::Script]).into());
        }
        values
            .iter()
            .zip(types)
            .map(|(value, column)| self.stored_literal(value, column))
            .collect()
    }

    /// Every column is given, so no default applies.
    fn insert(self, row: RowRef) -> Result<String> {
        let overriding = if self.dialect == SqlDialect::Postgres {
            " OVERRIDING SYSTEM VALUE"
        } else {
            ""
        };
        Ok(format!(
            "INSERT INTO {} ({}){overriding} VALUES ({})",
            self.table(row.table()),
            self.columns(row.table())?.join(", "),
            self.literals(row)?.join(", ")
        ))
    }
}
