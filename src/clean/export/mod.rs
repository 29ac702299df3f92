//! Writes constraints in the words of a database or of dbt, so that these keep the data clean.

mod condition;
mod dbt;
mod shape;
mod statements;

use crate::base::{Diagnostic, Result};
use crate::engine::Workspace;
use crate::ir::Constraint;
use crate::value::SqlDialect;

/// What is to enforce the constraints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportTarget {
    /// Unique indexes and triggers, since SQLite adds no constraint to a table that is there.
    Sqlite,
    /// `ALTER TABLE` statements.
    Postgres,
    /// `ALTER TABLE` statements, also for MariaDB.
    MySql,
    /// A properties file with data tests.
    Dbt,
}

/// Constraints in the words of an [`ExportTarget`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Export {
    /// The script or the YAML file. Its comments list what is left out.
    pub text: String,
    /// Each constraint that the target can't say, with the cause.
    pub left_out: Vec<(String, String)>,
}

/// `unchecked` are the constraints that repairc has not understood.
pub(crate) fn export(
    constraints: &[Constraint],
    unchecked: &[String],
    workspace: &Workspace,
    target: ExportTarget,
) -> Result<Export> {
    let dialect = match target {
        ExportTarget::Sqlite => Some(SqlDialect::Sqlite),
        ExportTarget::Postgres => Some(SqlDialect::Postgres),
        ExportTarget::MySql => Some(SqlDialect::MySql),
        ExportTarget::Dbt => None,
    };
    let mut left_out = Vec::new();
    let (sign, body) = match dialect {
        Some(dialect) => (
            "--",
            statements::script(constraints, workspace, dialect, &mut left_out)?,
        ),
        None => ("#", dbt::properties(constraints, workspace, &mut left_out)),
    };
    for name in unchecked {
        left_out.push((name.clone(), "repairc cannot check it either".into()));
    }
    let mut text = String::new();
    for (name, cause) in &left_out {
        text += &comment(sign, &format!("Left out, since {cause}: {name}"));
    }
    if !text.is_empty() {
        text.push('\n');
    }
    text += &body;
    Ok(Export { text, left_out })
}

impl Export {
    pub(crate) fn warnings(&self) -> Vec<Diagnostic> {
        let warning = |(name, cause): &(String, String)| {
            Diagnostic::warning(format!("`{name}` is left out, since {cause}"))
        };
        self.left_out.iter().map(warning).collect()
    }
}

/// One line, whatever the text holds.
fn comment(sign: &str, text: &str) -> String {
    let ends_line = |own: char| own.is_control() || matches!(own, '\u{2028}' | '\u{2029}');
    format!("{sign} {}\n", text.replace(ends_line, " "))
}
