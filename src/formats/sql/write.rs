//! Names and values in SQL. Whatever they hold, they stay names and values.

use super::quoted;
use crate::ir::{
    ColumnType, Diagnostic, Relation, Result, RowLookup, RowRef, SqlDialect, SqlName, TableId,
    TypeKind, Value,
};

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
    SqlWriter { lookup, dialect }.insert(&[row])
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
        path.iter()
            .map(|part| self.name(part))
            .collect::<Vec<_>>()
            .join(".")
    }

    fn columns(self, table: TableId) -> Result<Vec<String>> {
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
                Err(error
                    .with_hint(format!(
                        "declare them: `relation {}(id, name).`",
                        relation.name
                    ))
                    .into())
            }
        }
    }

    fn text(self, text: &str) -> Result<String> {
        let plain = format!("'{}'", text.replace('\'', "''"));
        let has_control = text.contains(char::is_control);
        Ok(match self.dialect {
            SqlDialect::Postgres if text.contains('\0') => {
                return Err(
                    Diagnostic::error(format!("PostgreSQL cannot hold the text {text:?}")).into(),
                );
            }
            SqlDialect::Postgres if has_control || text.contains('\\') => {
                let escape = |c: char| {
                    if c.is_control() || c == '\\' {
                        format!("\\u{:04x}", u32::from(c))
                    } else {
                        c.into()
                    }
                };
                format!("E{}", plain.chars().map(escape).collect::<String>())
            }
            // SQLite takes no expression deeper than 1000.
            SqlDialect::Sqlite if text.matches(char::is_control).count() > 100 => {
                format!("CAST(x'{}' AS TEXT)", hex::encode(text))
            }
            // Shells and editors change line ends, even within quotes.
            SqlDialect::Sqlite if has_control => text
                .chars()
                .filter(|c| c.is_control())
                .collect::<std::collections::BTreeSet<_>>()
                .into_iter()
                .fold(plain, |sql, control| {
                    sql.replace(control, &format!("' || char({}) || '", u32::from(control)))
                }),
            SqlDialect::MySql => plain.replace('\\', "\\\\"),
            _ => plain,
        })
    }

    /// PostgreSQL reads a quoted literal as the column's type, whichever that is.
    fn value(self, value: &Value, column: &ColumnType) -> Result<String> {
        let is_postgres = self.dialect == SqlDialect::Postgres;
        match value {
            Value::Null => Ok("NULL".into()),
            Value::Number(number) if is_postgres && number.to_string().ends_with("1e999") => {
                self.text(&number.to_string().replace("1e999", "Infinity"))
            }
            Value::Number(number)
                if !is_postgres || matches!(column.kind, TypeKind::Integer | TypeKind::Decimal) =>
            {
                Ok(number.to_string())
            }
            Value::Blob(_) if !is_postgres => Ok(value.to_string()),
            _ => self.text(&value.to_plain()),
        }
    }

    /// Each column's name, type, value and literal.
    fn cells(self, row: RowRef) -> Result<Vec<(String, ColumnType, Value, String)>> {
        let typed = self.lookup.relations()[row.table()]
            .types
            .iter()
            .zip(self.lookup.row(row).values);
        let cell = |(name, (column, value)): (String, (&ColumnType, Value))| {
            Ok((
                name,
                column.clone(),
                value.clone(),
                self.value(&value, column)?,
            ))
        };
        self.columns(row.table())?
            .into_iter()
            .zip(typed)
            .map(cell)
            .collect()
    }

    /// A condition that just this row and its duplicates meet.
    pub fn condition(self, row: RowRef) -> Result<String> {
        let condition = |(name, column, value, literal): (String, ColumnType, Value, String)| match (
            self.dialect,
            value,
        ) {
            (_, Value::Null) => format!("{name} IS NULL"),
            (SqlDialect::Sqlite, _) if column.loose_collation().is_some() => {
                format!("{name} COLLATE BINARY = {literal}")
            }
            // Some types have no equality, and some a loose one.
            (SqlDialect::Postgres, _)
                if column.kind == TypeKind::Opaque || column.loose_collation().is_some() =>
            {
                format!("concat({name}) COLLATE \"C\" = {literal}")
            }
            _ => format!("{name} = {literal}"),
        };
        let conditions: Vec<String> = self.cells(row)?.into_iter().map(condition).collect();
        Ok(if conditions.is_empty() {
            "TRUE".into()
        } else {
            conditions.join(" AND ")
        })
    }

    pub fn assignments(self, row: RowRef, old: RowRef) -> Result<String> {
        let differs = self
            .lookup
            .row(row)
            .values
            .into_iter()
            .zip(self.lookup.row(old).values)
            .map(|(new, old)| new != old);
        let changed = self
            .cells(row)?
            .into_iter()
            .zip(differs)
            .filter(|(_, differs)| *differs);
        Ok(changed
            .map(|((name, .., literal), _)| format!("{name} = {literal}"))
            .collect::<Vec<_>>()
            .join(", "))
    }

    /// Every column is given, so no default applies. The rows are of one table.
    pub fn insert(self, rows: &[RowRef]) -> Result<String> {
        let tuple = |&row: &RowRef| {
            Ok(format!(
                "({})",
                self.cells(row)?
                    .into_iter()
                    .map(|(.., literal)| literal)
                    .collect::<Vec<_>>()
                    .join(", ")
            ))
        };
        let table = rows[0].table();
        let tuples = rows.iter().map(tuple).collect::<Result<Vec<_>>>()?;
        let overriding = if self.dialect == SqlDialect::Postgres {
            " OVERRIDING SYSTEM VALUE"
        } else {
            ""
        };
        Ok(format!(
            "INSERT INTO {} ({}){overriding} VALUES {}",
            self.table(table),
            self.columns(table)?.join(", "),
            tuples.join(",\n    ")
        ))
    }
}
