//! The repair as one SQL transaction.

use super::Fix;
use crate::formats::SqlWriter;
use crate::ir::{Diagnostic, Result, SqlDialect, counted};

impl Fix<'_> {
    /// The script, in this dialect or the source's, and warnings of what could make its result differ from the repair.
    pub fn sql(&self, dialect: Option<SqlDialect>) -> Result<(String, Vec<Diagnostic>)> {
        let workspace = &self.question.workspace;

        let (dialect, product) = match dialect.unwrap_or(workspace.loaded.dialect) {
            SqlDialect::MySql => (SqlDialect::MySql, "MySQL or MariaDB"),
            SqlDialect::Postgres => (SqlDialect::Postgres, "PostgreSQL"),
            _ => (SqlDialect::Sqlite, "SQLite"),
        };
        let (steps, hazards) = self.steps(dialect != SqlDialect::MySql);
        let mut warnings = Vec::new();
        for hazard in hazards
            .iter()
            .filter(|hazard| dialect == SqlDialect::Sqlite || !hazard.only_one_by_one)
        {
            warnings.push(format!(
                "the ON DELETE action of `{}` may change rows in a way that the repair does not",
                self.question.constraints[hazard.constraint].name()
            ));
        }

        let mut lines = vec![format!("A repair for {product}, written by repairc.")];
        lines.extend(
            self.is_given_up()
                .then(|| "It is a true repair, but not proven smallest.".into()),
        );
        for (tally, relation) in self
            .tallies()
            .into_iter()
            .zip(&workspace.relations)
            .filter(|(tally, _)| tally.change_count() > 0)
        {
            let cells = if self.cells.is_some() {
                format!("change {}, ", counted(tally.changed_cells, "cell"))
            } else {
                String::new()
            };
            lines.push(format!(
                "{}: {cells}delete {} of {}, insert {}",
                tally.relation,
                tally.deleted,
                counted(tally.rows, "row"),
                tally.inserted
            ));
            for key in relation
                .sql
                .iter()
                .flat_map(|sql| &sql.outside_actions)
                .filter(|_| tally.deleted > 0)
            {
                warnings.push(format!(
                    "the ON DELETE action of {key} may change rows of a table that was not read"
                ));
            }
            if relation
                .sql
                .as_ref()
                .is_some_and(|sql| !sql.triggers.is_empty())
            {
                warnings.push(format!(
                    "`{}` has a trigger or rule, which may make the result differ from the repair",
                    tally.relation
                ));
            }
        }
        lines.extend(
            warnings
                .iter()
                .map(|warning| format!("Warning: {warning}.")),
        );
        let script = SqlWriter {
            lookup: workspace,
            dialect,
        }
        .transaction(&lines, &steps)?;
        Ok((
            script,
            warnings.into_iter().map(Diagnostic::warning).collect(),
        ))
    }
}
