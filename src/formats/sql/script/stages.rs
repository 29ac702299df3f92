//! Sorts the changes into steps, and their rows into the temporary tables that all dialects use.
//!
//! | Table | Holds |
//! |---|---|
//! | `repairc_old_N` | rows to find: a number, the step that changes them or 0, the bounds on their copies, and their values |
//! | `repairc_found_N` | a line for each copy that was found |
//! | `repairc_new_N` | rows to write: the number of the row that they replace, their step, and their values |

use std::collections::BTreeMap;

use indexmap::IndexMap;
use itertools::Itertools;

use super::plan::comment;
use super::{RowAction, RowChange, ScriptPlan};
use crate::base::Result;
use crate::formats::sql::SqlWriter;
use crate::formats::sql::literal::{exact_float, literal};
use crate::ir::{RowRef, TableId};
use crate::value::{SqlDialect, Value, knowledge_of};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum StepKind {
    Keep,
    Deduplicate,
    Delete,
    Update {
        columns: Vec<usize>,
        is_deduplicated: bool,
    },
    Insert,
}

/// The changes that one statement makes.
pub(super) struct ScriptStep {
    /// From 1 on. The rows that stay have 0.
    pub number: usize,
    pub stage: usize,
    pub kind: StepKind,
    /// Each after the number of its row.
    pub changes: Vec<(usize, RowChange)>,
}

/// Rows of one table that are found by the same columns.
pub(super) struct Stage {
    /// The `N` in the names of its tables.
    pub number: usize,
    pub table: TableId,
    /// All columns but those whose values only the database knows.
    pub known: Vec<usize>,
    /// The columns in which one of its rows has a null, before or after.
    pub nullable: Vec<bool>,
    pub has_old_rows: bool,
    pub has_new_rows: bool,
}

pub(super) struct Stages {
    pub stages: Vec<Stage>,
    /// In their order, after the rows that stay.
    steps: Vec<ScriptStep>,
}

impl Stages {
    pub fn of(plan: &ScriptPlan, writer: SqlWriter) -> Self {
        let mut stages = IndexMap::<(TableId, Vec<usize>), Stage>::new();
        let mut grouped = BTreeMap::<(usize, StepKind, usize), Vec<RowChange>>::new();
        for &change in &plan.changes {
            let table = change.row.table();
            let types = &writer.lookup.relations()[table].types;
            let old = writer.lookup.row(change.row).values;
            let new = change.new_row().map(|row| writer.lookup.row(row).values);
            let is_known = |&column: &usize| {
                !types[column].has_unknowns()
                    || knowledge_of(&old[column].to_plain(), &types[column]).is_none()
            };
            let known = Vec::from_iter((0..old.len()).filter(is_known));
            let count = stages.len();
            let stage = stages
                .entry((table, known.clone()))
                .or_insert_with(|| Stage {
                    number: count + 1,
                    table,
                    known,
                    nullable: vec![false; old.len()],
                    has_old_rows: false,
                    has_new_rows: false,
                });
            stage.has_old_rows |= change.action != RowAction::Insert;
            stage.has_new_rows |= new.is_some();
            for values in [&old].into_iter().chain(&new) {
                for (is_nullable, value) in stage.nullable.iter_mut().zip(values) {
                    *is_nullable |= *value == Value::Null;
                }
            }
            let kind = match change.action {
                RowAction::Keep => StepKind::Keep,
                RowAction::Deduplicate => StepKind::Deduplicate,
                RowAction::Delete => StepKind::Delete,
                RowAction::Insert => StepKind::Insert,
                RowAction::Update {
                    is_deduplicated, ..
                } => {
                    let pairs = old.iter().zip(new.iter().flatten()).enumerate();
                    let differing = pairs.filter(|(_, (old, new))| old != new);
                    StepKind::Update {
                        columns: differing.map(|(column, _)| column).collect(),
                        is_deduplicated,
                    }
                }
            };
            grouped
                .entry((change.wave, kind, stage.number))
                .or_default()
                .push(change);
        }
        let mut steps = Vec::new();
        let (mut step_count, mut row_count) = (0, 0);
        for ((_, kind, stage), changes) in grouped {
            step_count += usize::from(kind != StepKind::Keep);
            let changes = Vec::from_iter((row_count + 1..).zip(changes));
            row_count += changes.len();
            steps.push(ScriptStep {
                number: if kind == StepKind::Keep {
                    0
                } else {
                    step_count
                },
                stage,
                kind,
                changes,
            });
        }
        Self {
            stages: stages.into_values().collect(),
            steps,
        }
    }

    /// The steps that change rows, each with its stage.
    pub fn steps(&self) -> impl Iterator<Item = (&ScriptStep, &Stage)> {
        let changing = self.steps.iter().filter(|step| step.kind != StepKind::Keep);
        changing.map(|step| (step, &self.stages[step.stage - 1]))
    }

    /// The statements that fill the tables of old and of new rows. `insert_old` is the verb for the former.
    pub fn fillings(
        &self,
        writer: SqlWriter,
        insert_old: impl Fn(TableId) -> &'static str,
    ) -> Result<String> {
        let mut script = String::new();
        for step in &self.steps {
            let stage = &self.stages[step.stage - 1];
            let (mut old, mut new) = (Vec::new(), Vec::new());
            for &(number, change) in &step.changes {
                let start = format!("{number}, {}", step.number);
                if let Some(row) = change.new_row() {
                    new.push(format!("({start}, {})", writer.new_values(row)?));
                }
                let most = match change.action {
                    RowAction::Insert => continue,
                    RowAction::Keep => "NULL".into(),
                    _ => change.copies.most.to_string(),
                };
                for values in writer.spellings(change.row, stage)? {
                    old.push(format!(
                        "({start}, {}, {most}, {values})",
                        change.copies.least
                    ));
                }
            }
            let table = writer.table(stage.table);
            script += &comment(&match step.kind {
                StepKind::Keep => format!("The rows of {table} that stay in place of others"),
                StepKind::Deduplicate => format!(
                    "Step {}: the rows of {table} that lose their copies",
                    step.number
                ),
                StepKind::Delete => {
                    format!("Step {}: the rows to delete from {table}", step.number)
                }
                StepKind::Update { .. } => format!(
                    "Step {}: the rows of {table} to update, before and after",
                    step.number
                ),
                StepKind::Insert => {
                    format!("Step {}: the rows to insert into {table}", step.number)
                }
            });
            let into_old = format!(
                "{} INTO {}",
                insert_old(stage.table),
                stage.named("old", writer)
            );
            add_tuples(&into_old, &old, &mut script);
            add_tuples(
                &format!("INSERT INTO {}", stage.named("new", writer)),
                &new,
                &mut script,
            );
        }
        Ok(script)
    }

    /// The number of rows that a stage has to find.
    pub fn old_row_count(&self, stage: &Stage) -> usize {
        let own = self
            .steps
            .iter()
            .filter(|step| step.stage == stage.number && step.kind != StepKind::Insert);
        own.map(|step| step.changes.len()).sum()
    }
}

fn add_tuples(insert: &str, tuples: &[String], script: &mut String) {
    /// MySQL takes only so many bytes at once.
    const MAX_BYTES: usize = 1 << 19;
    let mut start = None;
    for tuple in tuples {
        match start {
            Some(start) if script.len() - start < MAX_BYTES => script.push(','),
            _ => {
                if start.is_some() {
                    script.push_str(";\n");
                }
                start = Some(script.len());
                script.extend([insert, " VALUES"]);
            }
        }
        script.extend(["\n  ", tuple]);
    }
    if start.is_some() {
        script.push_str(";\n");
    }
}

impl Stage {
    /// One of its temporary tables. In MySQL it needs a database, and the session may have none.
    pub fn named(&self, role: &str, writer: SqlWriter) -> String {
        let database = match writer.dialect {
            SqlDialect::MySql => writer.schema_before(self.table),
            _ => String::new(),
        };
        format!("{database}repairc_{role}_{}", self.number)
    }

    /// The columns that the old or the new rows have before their values, each as `number` makes it.
    pub fn own_columns(role: &str, number: &str) -> String {
        let names = ["row", "step", "least", "most"];
        let names = if role == "old" {
            &names[..]
        } else {
            &names[..2]
        };
        let column = |name| format!("{number} AS repairc_{name}");
        names.iter().map(column).join(", ")
    }

    /// Those of `old` and `new` that it has.
    pub fn roles(&self) -> impl Iterator<Item = &'static str> {
        let roles = [("old", self.has_old_rows), ("new", self.has_new_rows)];
        roles
            .into_iter()
            .filter(|(_, has)| *has)
            .map(|(role, _)| role)
    }
}

impl SqlWriter<'_> {
    /// The values by which a row is found. A version of SQLite may have read a float otherwise than
    /// exactly, so there it has two spellings.
    fn spellings(self, row: RowRef, stage: &Stage) -> Result<Vec<String>> {
        let types = &self.lookup.relations()[row.table()].types;
        let values = self.lookup.row(row).values;
        let mut plain = vec!["NULL".to_owned(); values.len()];
        let mut exact = plain.clone();
        for &column in &stage.known {
            plain[column] = literal(&values[column], &types[column], self.dialect)?;
            exact[column] = match exact_float(&values[column]) {
                Some(float) if self.dialect == SqlDialect::Sqlite => float,
                _ => plain[column].clone(),
            };
        }
        let mut spellings = vec![plain.join(", "), exact.join(", ")];
        spellings.dedup();
        Ok(spellings)
    }

    /// A value that only the database knows is not assigned, and stands there as null.
    fn new_values(self, row: RowRef) -> Result<String> {
        let types = &self.lookup.relations()[row.table()].types;
        let mut literals = Vec::new();
        for (value, column) in self.lookup.row(row).values.iter().zip(types) {
            literals.push(match knowledge_of(&value.to_plain(), column) {
                Some(_) => "NULL".into(),
                None => self.stored_literal(value, column)?,
            });
        }
        Ok(literals.join(", "))
    }
}
