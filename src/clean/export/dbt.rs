//! Constraints as the data tests of dbt's models.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use serde_json::json;

use super::condition::RowDemand;
use super::shape::{Shape, shapes_of};
use crate::engine::Workspace;
use crate::formats::SqlWriter;
use crate::ir::{Comparison, Constraint, Database, Severity, TableId};
use crate::value::{SqlDialect, Value};

/// The values in it are JSON, which YAML reads as it is.
struct Test {
    table: TableId,
    /// None for a test of the model.
    column: Option<usize>,
    name: &'static str,
    arguments: Vec<(&'static str, serde_json::Value)>,
    config: Vec<(&'static str, serde_json::Value)>,
}

struct Translation<'a> {
    writer: SqlWriter<'a>,
    database: &'a Database,
}

pub(super) fn properties(
    constraints: &[Constraint],
    workspace: &Workspace,
    left_out: &mut Vec<(String, String)>,
) -> String {
    let translation = Translation {
        writer: SqlWriter {
            lookup: workspace,
            dialect: SqlDialect::Standard,
        },
        database: &workspace.loaded,
    };
    // dbt refuses a test that is there twice.
    let mut models = IndexMap::<TableId, IndexMap<Option<usize>, IndexSet<String>>>::new();
    for constraint in constraints {
        match translation.tests(constraint) {
            Ok(tests) => {
                for test in tests {
                    let model = models.entry(test.table).or_default();
                    model.entry(test.column).or_default().insert(test.to_yaml());
                }
            }
            Err(cause) => left_out.push((constraint.statement(), cause.into())),
        }
    }
    let mut lines = vec!["version: 2".to_string(), String::new()];
    lines.push(
        if models.is_empty() {
            "models: []"
        } else {
            "models:"
        }
        .into(),
    );
    for (table, mut model) in models {
        let relation = &workspace.loaded.relations[table];
        lines.push(format!("  - name: {}", json!(translation.model(table))));
        if let Some(tests) = model.shift_remove(&None) {
            lines.extend(tests_under("    ", &tests));
        }
        if !model.is_empty() {
            lines.push("    columns:".into());
        }
        for (column, tests) in model.sorted_by(|left, _, right, _| left.cmp(right)) {
            let name = relation.column_name(column.unwrap_or_default());
            lines.push(format!(
                "      - name: {}\n        quote: true",
                json!(name)
            ));
            lines.extend(tests_under("        ", &tests));
        }
    }
    lines.join("\n") + "\n"
}

fn tests_under(indent: &str, tests: &IndexSet<String>) -> Vec<String> {
    let mut lines = vec![format!("{indent}data_tests:")];
    for line in tests.iter().flat_map(|test| test.lines()) {
        lines.push(format!("{indent}  {line}"));
    }
    lines
}

impl Test {
    fn new(table: TableId, column: Option<usize>, name: &'static str) -> Self {
        Self {
            table,
            column,
            name,
            arguments: Vec::new(),
            config: Vec::new(),
        }
    }

    fn with(mut self, key: &'static str, value: serde_json::Value) -> Self {
        self.arguments.push((key, value));
        self
    }

    fn to_yaml(&self) -> String {
        let mut blocks = String::new();
        for (heading, pairs) in [("arguments", &self.arguments), ("config", &self.config)] {
            if !pairs.is_empty() {
                blocks += &format!("\n    {heading}:");
            }
            for (key, value) in pairs {
                blocks += &format!("\n      {key}: {value}");
            }
        }
        let colon = if blocks.is_empty() { "" } else { ":" };
        format!("- {}{colon}{blocks}", self.name)
    }
}

/// dbt runs each text as a template, and takes some calls for templates even without braces.
fn is_safe(text: &str) -> bool {
    let is_odd = |own: char| own.is_control() || matches!(own, '\u{2028}' | '\u{2029}');
    !text.contains(is_odd) && !["{{", "{%", "{#"].iter().any(|sign| text.contains(sign))
}

impl Translation<'_> {
    fn model(&self, table: TableId) -> &str {
        let relation = &self.database.relations[table];
        let own = relation.sql.as_ref().and_then(|sql| sql.path.last());
        own.map_or(&relation.name, |name| &name.text)
    }

    fn quoted(&self, table: TableId, column: usize) -> String {
        crate::formats::quoted(&self.database.relations[table].column_name(column))
    }

    fn tests(&self, constraint: &Constraint) -> Result<Vec<Test>, &'static str> {
        let mut tests = match (
            shapes_of(constraint),
            &constraint.condition,
            &constraint.checked,
        ) {
            (Ok(shapes), ..) => shapes.into_iter().map(|own| self.test(own)).try_collect()?,
            (Err(_), Some((condition, _)), Some((table, _))) => vec![expression(*table, condition)],
            (Err(cause), ..) => return Err(cause),
        };
        let bound = |(comparison, count): (Comparison, u64)| json!(format!("{comparison}{count}"));
        for test in &mut tests {
            match &constraint.thresholds {
                Some(thresholds) => {
                    test.config.push(("warn_if", bound(thresholds.warn_if)));
                    test.config.push(match thresholds.error_if {
                        Some(error_if) => ("error_if", bound(error_if)),
                        None => ("severity", json!("warn")),
                    });
                }
                None if constraint.severity == Severity::Error => {}
                None => test.config.push(("severity", json!("warn"))),
            }
            let relation = &self.database.relations[test.table];
            let column = test.column.map(|column| relation.column_name(column));
            let is_a_model = |own: char| own.is_alphanumeric() || own == '_';
            if relation.columns.is_none() || !self.model(test.table).chars().all(is_a_model) {
                return Err("dbt has no name for its table or its columns");
            }
            let mut texts = test.to_yaml().replace('\n', " ");
            texts.extend(column.clone());
            if !is_safe(&texts) || column.is_some_and(|name| name.contains('"')) {
                return Err("dbt would take a text in it for code");
            }
        }
        Ok(tests)
    }

    fn test(&self, shape: Shape) -> Result<Test, &'static str> {
        Ok(match shape {
            Shape::NotNull(table, column) => Test::new(table, Some(column), "not_null"),
            Shape::Unique((table, columns)) if columns.len() == 1 => {
                Test::new(table, Some(columns[0]), "unique")
            }
            Shape::Unique((table, columns)) => {
                let names = Vec::from_iter(columns.iter().map(|&own| self.quoted(table, own)));
                let mut test = Test::new(table, None, "dbt_utils.unique_combination_of_columns")
                    .with("combination_of_columns", json!(names));
                // This test would take two nulls for equal.
                let filter = names
                    .iter()
                    .map(|own| format!("{own} is not null"))
                    .join(" and ");
                test.config.push(("where", json!(filter)));
                test
            }
            Shape::Reference((child, from), (parent, to)) => {
                let model = self.model(parent);
                if from.len() > 1 || model.contains(['\'', '\\']) {
                    return Err("dbt has no test for such a foreign key");
                }
                Test::new(child, Some(from[0]), "relationships")
                    .with("to", json!(format!("ref('{model}')")))
                    .with("field", json!(self.quoted(parent, to[0])))
            }
            Shape::Check(table, rule) => {
                let demand = RowDemand::new(rule, self.database, self.writer);
                let demand = demand.ok_or("dbt has no name for its table or its columns")?;
                if let Some((column, values)) = demand.accepted_values()
                    && let Some(values) = values.iter().map(accepted).collect::<Option<Vec<_>>>()
                {
                    let test = Test::new(table, Some(column), "accepted_values");
                    return Ok(test.with("values", json!(values)));
                }
                let condition = demand
                    .to_sql()
                    .ok_or("the target may not have its functions")?;
                expression(table, &condition)
            }
        })
    }
}

/// dbt puts quotes around a value, and escapes nothing in it.
fn accepted(value: &Value) -> Option<String> {
    let text = value.to_plain().to_string();
    (matches!(value, Value::Text(_)) && !text.contains(['\'', '\\', '('])).then_some(text)
}

fn expression(table: TableId, condition: &str) -> Test {
    let test = Test::new(table, None, "dbt_utils.expression_is_true");
    test.with("expression", json!(format!("({condition})")))
}
