//! Each test as the constraint whose violations are the rows that its query finds.

use itertools::Itertools;
use serde_json::Value as Json;

use super::{DataTest, DbtProject, is_template};
use crate::base::{Diagnostic, Place};
use crate::formats::declared::{identifier, items, plain, table_name, unique_index};
use crate::ir::{Catalog, Relation, same_name};
use crate::sql::{
    ConstraintClause, ConstraintDefinition, Identifier, KeyPart, Reference, UniqueIndex,
};
use crate::value::SqlDialect;

/// A value as Jinja prints it.
fn printed(value: &Json) -> String {
    match value {
        Json::Null => "None".into(),
        Json::Bool(true) => "True".into(),
        Json::Bool(false) => "False".into(),
        other => plain(other),
    }
}

/// A test on its relation.
struct BoundTest<'a> {
    test: &'a DataTest,
    relation: &'a Relation,
    dialect: SqlDialect,
}

impl BoundTest<'_> {
    /// An argument that is SQL.
    fn sql(&self, key: &str) -> Result<Option<String>, Diagnostic> {
        match self.test.get(key) {
            Json::Null => Ok(None),
            json if is_template(&plain(json)) => {
                Err(self.test.failure(format!("its `{key}` holds a template")))
            }
            json => Ok(Some(plain(json))),
        }
    }

    fn required(&self, key: &str) -> Result<String, Diagnostic> {
        self.sql(key)?
            .ok_or_else(|| self.test.failure(format!("it has no `{key}`")))
    }

    /// dbt writes a column's name as it is given, so the database finds it in any case. It may be any expression.
    fn value(&self, written: &str, relation: &Relation) -> KeyPart {
        let name = written.trim().trim_matches(['"', '`']);
        match relation
            .column_names()
            .iter()
            .find(|own| same_name(own, name))
        {
            Some(column) => KeyPart::of_column(&identifier(column, &self.test.place), self.dialect),
            None if name.chars().all(|own| own.is_alphanumeric() || own == '_') => {
                KeyPart::of_column(&identifier(name, &self.test.place), self.dialect)
            }
            None => KeyPart {
                expression: format!("({written})"),
                column: None,
                collation: None,
            },
        }
    }

    /// Those that this argument lists, or else the test's one column.
    fn values(&self, key: &str) -> Result<Vec<KeyPart>, Diagnostic> {
        self.sql(key)?;
        let mut names = Vec::from_iter(items(self.test.get(key)).iter().map(plain));
        if names.is_empty() {
            names.extend(self.sql("column_name")?);
        }
        if names.is_empty() {
            return Err(self.test.failure("it names no column"));
        }
        Ok(names
            .iter()
            .map(|name| self.value(name, self.relation))
            .collect())
    }

    fn columns(&self, parts: Vec<KeyPart>) -> Result<Vec<Identifier>, Diagnostic> {
        let columns: Option<_> = parts.into_iter().map(|part| part.column).collect();
        columns.ok_or_else(|| self.test.failure("it relates expressions, and not columns"))
    }

    /// The conditions in these arguments, together.
    fn condition(&self, keys: &[&str]) -> Result<Option<Place>, Diagnostic> {
        let mut parts = Vec::new();
        for key in keys {
            parts.extend(
                self.sql(key)?
                    .filter(|part| !part.is_empty())
                    .map(|part| format!("({part})")),
            );
        }
        Ok(match &parts[..] {
            [] => None,
            [only] => Some(self.test.place.with_text(only.clone())),
            _ => Some(
                self.test
                    .place
                    .with_text(format!("({})", parts.join(" and "))),
            ),
        })
    }

    fn reference(&self, project: &DbtProject, catalog: &Catalog) -> Result<Reference, Diagnostic> {
        let test = self.test;
        let written = test
            .get("to")
            .as_str()
            .or(test.get("expression").as_str())
            .ok_or_else(|| test.failure("it has no `to`"))?;
        let (call, keys) = if let Some(field) = self.sql("field")? {
            (written, vec![field])
        } else if test.get("to").is_null()
            && let Some((call, keys)) = written.rsplit_once('(')
        {
            (
                call,
                keys.trim_end_matches([')', ' '])
                    .split(',')
                    .map(String::from)
                    .collect(),
            )
        } else {
            (
                written,
                items(test.get("to_columns")).iter().map(plain).collect(),
            )
        };
        let parent = project
            .target(call, catalog)
            .map_err(|cause| test.failure(cause))?;
        let keys = keys
            .iter()
            .map(|key| self.value(key, &catalog.database.relations[parent]));
        Ok(Reference {
            child_condition: self.condition(&["where", "from_condition"])?,
            parent_condition: self.condition(&["to_condition"])?,
            ..Reference::new(
                self.columns(self.values("columns")?)?,
                table_name(parent, &test.place, catalog),
                self.columns(keys.collect())?,
            )
        })
    }

    /// dbt puts each value between quotes as it is, so the user doubles an apostrophe.
    fn accepted_values(&self, value: &KeyPart) -> Result<String, Diagnostic> {
        self.required("values")?;
        let values = Vec::from_iter(items(self.test.get("values")).iter().map(printed));
        let position = value.column.as_ref().and_then(|name| {
            self.relation
                .column_names()
                .iter()
                .position(|own| *own == name.sql.text)
        });
        let is_bare = position.is_some_and(|column| !self.relation.types[column].is_declared());
        // In a file, a column of truth values may have them in any spelling.
        let are_truths = is_bare
            && values
                .iter()
                .all(|value| ["true", "false"].contains(&value.to_lowercase().as_str()));
        let quote = if *self.test.get("quote") == Json::Bool(false) || are_truths {
            ""
        } else {
            "'"
        };
        Ok(values
            .iter()
            .map(|value| format!("{quote}{value}{quote}"))
            .join(", "))
    }

    fn clauses(
        &self,
        project: &DbtProject,
        catalog: &Catalog,
    ) -> Result<Vec<ConstraintClause>, Diagnostic> {
        let test = self.test;
        let filter = self.condition(&["where", "condition"])?;
        let check = |condition: String| {
            let whole = filter.as_ref().map_or_else(
                || condition.clone(),
                |filter| format!("not {} or ({condition})", filter.text()),
            );
            ConstraintClause::Check(test.place.with_text(whole), None)
        };
        let value = || Ok::<_, Diagnostic>(self.values("columns")?.swap_remove(0));
        let unique = |key: &str| {
            Ok::<_, Diagnostic>(UniqueIndex {
                parts: self.values(key)?,
                condition: filter.clone(),
                ..unique_index(&[], test.name == "primary_key", self.dialect)
            })
        };
        Ok(vec![match test.name.as_str() {
            "not_null" => {
                let clause = |part: KeyPart| match part.column {
                    Some(column) if filter.is_none() => ConstraintClause::NotNull(column),
                    _ => check(format!("{} is not null", part.expression)),
                };
                return Ok(self.values("columns")?.into_iter().map(clause).collect());
            }
            "unique" | "primary_key" => ConstraintClause::Unique(unique("columns")?),
            // This test groups the rows, and so takes two nulls for equal.
            "unique_combination_of_columns" => ConstraintClause::Unique(UniqueIndex {
                nulls_conflict: true,
                ..unique("combination_of_columns")?
            }),
            "relationships" | "relationships_where" | "foreign_key" => {
                ConstraintClause::Reference(self.reference(project, catalog)?)
            }
            "accepted_values" | "not_accepted_values" => {
                let (value, operator) = (
                    value()?,
                    if test.name == "accepted_values" {
                        "in"
                    } else {
                        "not in"
                    },
                );
                check(format!(
                    "{} {operator} ({})",
                    value.expression,
                    self.accepted_values(&value)?
                ))
            }
            "accepted_range" => {
                let or_equal = if *test.get("inclusive") == Json::Bool(false) {
                    ""
                } else {
                    "="
                };
                let (value, mut bounds) = (value()?.expression, Vec::new());
                for (key, sign) in [("min_value", '>'), ("max_value", '<')] {
                    bounds.extend(
                        self.sql(key)?
                            .map(|bound| format!("{value} {sign}{or_equal} {bound}")),
                    );
                }
                check(bounds.join(" and "))
            }
            "expression_is_true" if !test.get("column_name").is_null() => check(format!(
                "{} {}",
                value()?.expression,
                self.required("expression")?
            )),
            "expression_is_true" | "check" => check(self.required("expression")?),
            _ => return Err(test.failure("this test is not known")),
        }])
    }
}

impl DbtProject {
    pub(super) fn definitions(
        &self,
        test: &DataTest,
        catalog: &Catalog,
    ) -> Result<Vec<ConstraintDefinition>, Diagnostic> {
        if let Some(obstacle) = &test.obstacle {
            return Err(test.failure(obstacle.as_str()));
        }
        if test
            .get("fail_calc")
            .as_str()
            .is_some_and(|own| own != "count(*)")
            || test.get("limit") == 0
        {
            return Err(test.failure("its `fail_calc` or `limit` counts the failures otherwise"));
        }
        let table = test
            .table
            .ok_or_else(|| test.failure("its table is not known"))?;
        let id = self
            .relation(&self.tables[table], catalog)
            .map_err(|cause| test.failure(cause))?;
        let relation = &catalog.database.relations[id];
        let dialect = relation
            .types
            .first()
            .map(|own| own.dialect)
            .unwrap_or_default();
        let name = table_name(id, &test.place, catalog);
        let thresholds = test.thresholds(relation)?;
        let definition = |clause| ConstraintDefinition {
            severity: test.severity(),
            thresholds: thresholds.clone(),
            is_validated: false,
            label: test.label.clone(),
            ..ConstraintDefinition::new(&name, clause, &test.place)
        };
        let clauses = BoundTest {
            test,
            relation,
            dialect,
        }
        .clauses(self, catalog)?;
        Ok(clauses.into_iter().map(definition).collect())
    }
}
