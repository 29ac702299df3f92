//! The repair as one SQL transaction.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::Fix;
use super::order::Ordering;
use crate::base::{Diagnostic, Result, Setting, counted, message};
use crate::formats::{RowAction, RowChange, ScriptPlan, SqlWriter};
use crate::ir::{RowEvent, RowRef, TriggerKind};
use crate::repair::check;
use crate::value::SqlDialect;

/// How to write a script. Start from `default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ScriptOptions {
    /// None for the source's, or else SQLite's.
    pub dialect: Option<SqlDialect>,
    /// Lets triggers and the actions of foreign keys change more than the script lists.
    pub allow_triggers: bool,
}

impl Fix {
    /// As [`Fix::sql_with`], with only the dialect chosen.
    pub fn sql(&self, dialect: Option<SqlDialect>) -> Result<(String, Vec<Diagnostic>)> {
        self.sql_with(&ScriptOptions {
            dialect,
            ..ScriptOptions::default()
        })
    }

    /// The script, and warnings of what could make it roll back. It is refused if it could not be held to what it lists.
    pub fn sql_with(&self, options: &ScriptOptions) -> Result<(String, Vec<Diagnostic>)> {
        let workspace = self.workspace();
        let (dialect, product, ordering) = match options.dialect.unwrap_or(workspace.loaded.dialect)
        {
            SqlDialect::MySql => (SqlDialect::MySql, "MySQL or MariaDB", Ordering::Keys),
            SqlDialect::Postgres => (
                SqlDialect::Postgres,
                "PostgreSQL",
                Ordering::ReferencesAtTheEnd,
            ),
            _ => (SqlDialect::Sqlite, "SQLite", Ordering::References),
        };
        let (mut plan, hazards) = self.plan(ordering);
        self.refuse_fixed_columns(&plan, dialect)?;
        let mut risks = Vec::new();
        for constraint in hazards {
            let name = self.question.constraints[constraint].name();
            risks.push(format!(
                "the ON DELETE action of `{name}` may change rows in a way that the repair does not"
            ));
        }
        let fills_indexes = self.add_risks_of_tables(&plan, dialect, options, &mut risks)?;
        // The rows that a full-text index writes cannot be told from others.
        plan.allows_triggers = options.allow_triggers || fills_indexes && risks.is_empty();
        if options.allow_triggers {
            for total in &mut plan.totals {
                total.after = None;
            }
        }
        self.add_kept_rows(&mut plan)?;

        let mut lines = vec![format!("A repair for {product}, written by repairc.")];
        if self.is_given_up {
            lines.push("It is a true repair, but not proven smallest.".into());
        }
        for tally in self
            .tallies()
            .into_iter()
            .filter(|tally| tally.change_count() > 0)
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
        }
        let mut warnings = Vec::new();
        if let Some(place) = &self.files.changed_at {
            let cause = format!(
                "this script is for the rows as the scripts among the inputs leave \
                        them, which change them from {place} on"
            );
            lines.push(format!("Warning: {cause}."));
            warnings.push(Diagnostic::warning(cause));
        }
        for risk in risks {
            if options.allow_triggers {
                lines.push(format!("Warning: {risk}."));
                warnings.push(Diagnostic::warning(risk));
            } else {
                lines.push(format!("Warning: {risk}; the script then rolls back."));
                let warning = Diagnostic::warning(format!("{risk}; the script then rolls back"));
                warnings
                    .push(warning.with_hint(message![Setting::AllowTriggers, " lets it go on"]));
            }
        }
        let writer = SqlWriter {
            lookup: workspace,
            dialect,
        };
        Ok((writer.transaction(&lines, &plan)?, warnings))
    }

    /// Adds what the changed tables could do by themselves, and says whether they fill an index.
    fn add_risks_of_tables(
        &self,
        plan: &ScriptPlan,
        dialect: SqlDialect,
        options: &ScriptOptions,
        risks: &mut Vec<String>,
    ) -> Result<bool> {
        let mut fills_indexes = false;
        for (table, events) in plan.events(dialect) {
            let relation = &self.workspace().relations[table];
            let (name, Some(sql)) = (&relation.name, &relation.sql) else {
                continue;
            };
            let fires = |kind: TriggerKind| {
                let mut own = sql.triggers.iter().filter(|trigger| trigger.kind == kind);
                own.any(|trigger| trigger.events.iter().any(|event| events.contains(event)))
            };
            if dialect == SqlDialect::MySql
                && let Some(engine) = &sql.engine_without_rollback
            {
                let error = Diagnostic::error(format!(
                    "`{name}` is a {engine} table, so a script could not be rolled back"
                ));
                return Err(error
                    .with_hint(message![
                        "convert it to InnoDB, or take a repaired dump with ",
                        Setting::Copy
                    ])
                    .into());
            }
            if dialect == SqlDialect::Postgres && fires(TriggerKind::Rule) {
                let error = Diagnostic::error(format!(
                    "`{name}` has a rule, which would rewrite the statements of a script"
                ));
                return Err(error
                    .with_hint("switch it off meanwhile, with ALTER TABLE ... DISABLE RULE")
                    .into());
            }
            if fires(TriggerKind::Trigger) {
                if dialect == SqlDialect::MySql && !options.allow_triggers {
                    let error = Diagnostic::error(format!(
                        "`{name}` has a trigger, and a script for MySQL cannot tell what that changes"
                    ));
                    return Err(error
                        .with_hint(message![
                            "drop it meanwhile, or let it run with ",
                            Setting::AllowTriggers
                        ])
                        .into());
                }
                risks.push(format!(
                    "`{name}` has a trigger, which may change more than is listed"
                ));
            }
            fills_indexes |= dialect == SqlDialect::Sqlite && fires(TriggerKind::IndexUpkeep);
            if events.iter().any(|&event| event != RowEvent::Insert) {
                for key in &sql.outside_actions {
                    risks.push(format!(
                        "the action of {key} may change rows of a table that was not read"
                    ));
                }
            }
        }
        Ok(fills_indexes)
    }

    fn refuse_fixed_columns(&self, plan: &ScriptPlan, dialect: SqlDialect) -> Result<()> {
        let workspace = self.workspace();
        for change in &plan.changes {
            let relation = &workspace.relations[change.row.table()];
            if dialect == SqlDialect::Postgres
                && let RowAction::Update { new, .. } = change.action
                && let Some(sql) = &relation.sql
                && let Some(&column) = sql.fixed_columns.iter().find(|&&column| {
                    workspace.cell(change.row, column) != workspace.cell(new, column)
                })
            {
                let error = Diagnostic::error(format!(
                    "the repair changes `{}.{}`, an identity column that no update may set",
                    relation.name,
                    relation.column_name(column)
                ));
                return Err(error
                    .with_hint("protect the column, or make it GENERATED BY DEFAULT")
                    .into());
            }
        }
        Ok(())
    }

    /// A row goes or changes for the sake of others. If those have changed since, the script must not run.
    fn add_kept_rows(&self, plan: &mut ScriptPlan) -> Result<()> {
        let changed: HashSet<RowRef> = plan
            .changes
            .iter()
            .filter(|change| matches!(change.action, RowAction::Delete | RowAction::Update { .. }))
            .map(|change| change.row)
            .collect();
        if changed.is_empty() {
            return Ok(());
        }
        let checked = check(self.question.afresh())?;
        let mut kept = BTreeSet::new();
        for (constraint, violations) in checked.constraints.iter().zip(&checked.found) {
            // Of a key's or a dependency's group, one row that stays is reason enough.
            let atoms = constraint
                .rules
                .iter()
                .map(|rule| rule.body.atoms.len())
                .max();
            let mut explained = HashSet::new();
            for rows in violations.iter() {
                let (gone, others): (Vec<RowRef>, Vec<RowRef>) =
                    rows.iter().partition(|row| changed.contains(*row));
                if !others.is_empty() && !gone.iter().all(|row| explained.contains(row)) {
                    explained.extend(gone);
                    kept.extend(
                        others
                            .into_iter()
                            .take(atoms.unwrap_or(1).saturating_sub(1)),
                    );
                }
            }
        }
        let counts = self.row_counts();
        for row in kept {
            let copies = counts[row.table()].copies(row.row);
            if copies.least > 0 && !self.is_deduplicated(row) {
                plan.changes.push(RowChange {
                    row,
                    copies,
                    action: RowAction::Keep,
                    wave: 0,
                });
            }
        }
        Ok(())
    }
}
