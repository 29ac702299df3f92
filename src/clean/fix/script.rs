//! The repair as one SQL transaction.

use super::Fix;
use super::order::Steps;
use crate::formats::SqlWriter;
use crate::ir::{Diagnostic, Result, RowRef, SqlDialect, counted};

/// Rows to a part of PostgreSQL's statement.
const BATCH: usize = 200;

impl Fix<'_> {
    /// The script, in this dialect or the source's, and warnings of what could make its result differ from the repair.
    pub fn sql(&self, dialect: Option<SqlDialect>) -> Result<(String, Vec<Diagnostic>)> {
        let (workspace, steps) = (&self.question.workspace, self.steps());
        let dialect = match dialect.unwrap_or(workspace.loaded.dialect) {
            SqlDialect::MySql => {
                return Err(Diagnostic::error("no script is written for MySQL")
                    .hint("choose --dialect sqlite or postgres, or repair the dump with --out")
                    .into());
            }
            SqlDialect::Postgres => SqlDialect::Postgres,
            _ => SqlDialect::Sqlite,
        };
        let (writer, mut warnings) = (SqlWriter { lookup: workspace, dialect }, Vec::new());
        for &(constraint, _) in
            steps.hazards.iter().filter(|&&(_, is_stepwise)| dialect == SqlDialect::Sqlite || !is_stepwise)
        {
            warnings.push(format!(
                "the ON DELETE action of `{}` may change rows in a way that the repair does not",
                self.question.constraints[constraint].name()
            ));
        }
        let product = if dialect == SqlDialect::Postgres { "PostgreSQL" } else { "SQLite" };
        let mut lines = vec![format!("A repair for {product}, written by repairc.")];
        lines.extend((!self.is_proven).then(|| "It is a true repair, but not proven smallest.".into()));
        for (tally, relation) in self
            .tallies()
            .into_iter()
            .zip(&workspace.relations)
            .filter(|(tally, _)| tally.deleted + tally.inserted + tally.deduplicated > 0)
        {
            lines.push(format!(
                "{}: delete {} of {}, insert {}",
                tally.relation,
                tally.deleted,
                counted(tally.rows, "row"),
                tally.inserted
            ));
            if relation.sql.as_ref().is_some_and(|sql| sql.has_triggers) {
                warnings.push(format!(
                    "`{}` has a trigger or rule, which may make the result differ from the repair",
                    tally.relation
                ));
            }
        }
        lines.extend(warnings.iter().map(|warning| format!("Warning: {warning}.")));
        let comments: String =
            lines.iter().map(|line| format!("-- {}\n", line.replace(char::is_control, " "))).collect();
        let body = match dialect {
            SqlDialect::Postgres => {
                format!("SET LOCAL client_encoding = 'UTF8';\n{}", self.as_one_statement(&steps, writer)?)
            }
            _ => format!("PRAGMA defer_foreign_keys = ON;\n{}", self.one_by_one(&steps, writer)?),
        };
        Ok((format!("{comments}BEGIN;\n{body}COMMIT;\n"), warnings.into_iter().map(Diagnostic::warning).collect()))
    }

    fn removal(&self, rows: &[RowRef], successor: Option<RowRef>, writer: SqlWriter) -> Result<String> {
        let has_heirs =
            self.question.workspace.relations[rows[0].table()].sql.as_ref().is_some_and(|sql| !sql.heirs.is_empty());
        let table = format!(
            "{}{}",
            if has_heirs && writer.dialect == SqlDialect::Postgres { "ONLY " } else { "" },
            writer.table(rows[0].table())
        );
        let conditions = rows.iter().map(|&row| writer.condition(row)).collect::<Result<Vec<_>>>()?.join("\n    OR ");
        Ok(match successor {
            Some(new) => format!("UPDATE {table} SET {} WHERE {conditions}", writer.assignments(new, rows[0])?),
            None => format!("DELETE FROM {table} WHERE {conditions}"),
        })
    }

    fn deduplication(steps: &Steps, writer: SqlWriter) -> impl Iterator<Item = Result<String>> {
        steps.deduplicated.iter().map(move |&row| {
            let (table, condition) = (writer.table(row.table()), writer.condition(row)?);
            let (id, rest) = if writer.dialect == SqlDialect::Postgres {
                ("tableoid, ctid", "OFFSET 1")
            } else {
                ("_rowid_", "LIMIT -1 OFFSET 1")
            };
            Ok(format!("DELETE FROM {table} WHERE ({id}) IN (SELECT {id} FROM {table} WHERE {condition} {rest})"))
        })
    }

    pub(super) fn one_by_one(&self, steps: &Steps, writer: SqlWriter) -> Result<String> {
        let removals = steps.removals.iter().map(|&(row, successor)| self.removal(&[row], successor, writer));
        let insertions = steps.insertions.iter().map(|&row| writer.insert(&[row]));
        removals
            .chain(Self::deduplication(steps, writer))
            .chain(insertions)
            .map(|statement| Ok(statement? + ";\n"))
            .collect()
    }

    /// PostgreSQL checks foreign keys at the end of a statement, so cycles need no deferral and no privilege.
    fn as_one_statement(&self, steps: &Steps, writer: SqlWriter) -> Result<String> {
        let batches = |rows: &'_ [RowRef]| {
            rows.chunk_by(|left, right| left.table() == right.table())
                .flat_map(|rows| rows.chunks(BATCH))
                .map(<[_]>::to_vec)
                .collect::<Vec<_>>()
        };
        let mut deleted: Vec<RowRef> =
            steps.removals.iter().filter(|(_, successor)| successor.is_none()).map(|&(row, _)| row).collect();
        deleted.sort_unstable();
        let deletions = batches(&deleted).into_iter().map(|rows| self.removal(&rows, None, writer));
        let updates = steps
            .removals
            .iter()
            .filter(|(_, successor)| successor.is_some())
            .map(|&(row, successor)| self.removal(&[row], successor, writer));
        let insertions = batches(&steps.insertions).into_iter().map(|rows| writer.insert(&rows));
        let parts: Vec<String> = deletions
            .chain(Self::deduplication(steps, writer))
            .chain(updates)
            .chain(insertions)
            .collect::<Result<_>>()?;
        if parts.is_empty() {
            return Ok(String::new());
        }
        let named: Vec<String> = parts
            .iter()
            .zip(1..)
            .map(|(part, number)| format!("repairc_{number} AS (\n  {part}\n  RETURNING 1\n)"))
            .collect();
        // Reading the parts in turn makes them run in turn.
        let counts: Vec<String> =
            (1..=parts.len()).map(|number| format!("(SELECT count(*) FROM repairc_{number})")).collect();
        Ok(format!(
            "WITH {}\nSELECT sum(part) AS changed_rows FROM unnest(ARRAY[{}]) AS part;\n",
            named.join(", "),
            counts.join(", ")
        ))
    }
}
