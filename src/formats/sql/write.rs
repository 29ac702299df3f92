//! The statements that change one row, or some rows of one table.

use super::literal::{exact_float, literal};
use super::quoted;
use super::script::Removal;
use crate::ir::{
    ColumnType, Diagnostic, Relation, Result, RowLookup, RowRef, SqlDialect, SqlName, TableId,
    TypeKind, Value, knowledge_of,
};
use crate::ir::{Setting, message};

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

    pub(super) fn columns(self, table: TableId) -> Result<Vec<String>> {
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

    fn stored_literal(self, value: &Value, column: &ColumnType) -> Result<String> {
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

    /// A condition that the column holds just this value, and no other that the database takes for equal.
    fn holds(self, name: &str, column: &ColumnType, value: &Value) -> Result<String> {
        use SqlDialect::{MySql, Postgres, Sqlite};
        let literal = literal(value, column, self.dialect)?;
        let is_loose = column.loose_collation().is_some();
        Ok(match (self.dialect, value) {
            (Postgres, Value::Null) if column.is_composite => format!("num_nulls({name}) = 1"),
            (_, Value::Null) => format!("{name} IS NULL"),
            (Sqlite, _) if let Some(exact) = exact_float(value) => {
                format!("{name} IN ({literal}, {exact})")
            }
            (Sqlite, _) if is_loose => format!("{name} COLLATE BINARY = {literal}"),
            // Some types have no equality, so their texts are compared. The CASE gives the literal the
            // column's type, and so has it printed under the same settings.
            (Postgres, _) if column.kind == TypeKind::Opaque => format!(
                "concat({name}) COLLATE \"C\" = concat(CASE WHEN false THEN {name} ELSE {literal} END)"
            ),
            (Postgres, _) if is_loose => {
                format!("{name} = {literal} AND {name}::text COLLATE \"C\" = {literal}")
            }
            // A dump has such a float only as MySQL prints it.
            (MySql, _)
                if column.kind == TypeKind::Float
                    && (column.is_single_precision() || column.declared.contains('(')) =>
            {
                format!("CONCAT({name}) + 0e0 = {literal}")
            }
            (MySql, Value::Text(_))
                if !literal.starts_with('\'')
                    || column.kind == TypeKind::Opaque
                        && column.labels.is_none()
                        && column.name() != "set" =>
            {
                format!("CAST({name} AS BINARY) = {literal}")
            }
            (MySql, Value::Text(_)) if !column.kind.is_temporal() => format!(
                "{name} = {literal} AND CAST(CONVERT({name} USING utf8mb4) AS BINARY) = {literal}"
            ),
            _ => format!("{name} = {literal}"),
        })
    }

    /// A condition that just this row and its duplicates meet.
    pub(super) fn condition(self, row: RowRef) -> Result<String> {
        /// SQLite takes no expression deeper than 1000, so a wide row's conditions go in groups.
        const GROUP: usize = 100;
        let types = &self.lookup.relations()[row.table()].types;
        let mut conditions = Vec::new();
        for ((name, column), value) in self
            .columns(row.table())?
            .iter()
            .zip(types)
            .zip(self.lookup.row(row).values)
        {
            if knowledge_of(&value.to_plain(), column).is_none() {
                conditions.push(self.holds(name, column, &value)?);
            }
        }
        if conditions.len() > GROUP {
            conditions = conditions
                .chunks(GROUP)
                .map(|group| format!("({})", group.join(" AND ")))
                .collect();
        }
        Ok(if conditions.is_empty() {
            "TRUE".into()
        } else {
            conditions.join(" AND ")
        })
    }

    /// Deletes rows of one table or, given successors, makes the same assignments in each.
    pub(super) fn removal(self, rows: &[Removal]) -> Result<String> {
        let conditions = rows
            .iter()
            .map(|removal| self.condition(removal.row))
            .collect::<Result<Vec<_>>>()?
            .join("\n    OR ");
        self.removal_where(rows[0], &conditions)
    }

    pub(super) fn removal_where(
        self,
        Removal { row, successor, .. }: Removal,
        conditions: &str,
    ) -> Result<String> {
        let table = self.own_rows(row.table());
        Ok(match successor {
            None => format!("DELETE FROM {table} WHERE {conditions}"),
            Some(new) => format!(
                "UPDATE {table} SET {} WHERE {conditions}",
                self.assignments(row, new)?
            ),
        })
    }

    pub(super) fn assignments(self, old: RowRef, new: RowRef) -> Result<String> {
        let types = &self.lookup.relations()[old.table()].types;
        let [old_values, new_values] = [old, new].map(|row| self.lookup.row(row).values);
        let mut assignments = Vec::new();
        for (column, name) in self.columns(old.table())?.into_iter().enumerate() {
            if old_values[column] != new_values[column] {
                assignments.push(format!(
                    "{name} = {}",
                    self.stored_literal(&new_values[column], &types[column])?
                ));
            }
        }
        Ok(assignments.join(", "))
    }

    /// Every column is given, so no default applies. The rows are of one table.
    pub fn insert(self, rows: &[RowRef]) -> Result<String> {
        let tuple = |&row: &RowRef| Ok(format!("({})", self.literals(row)?.join(", ")));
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
