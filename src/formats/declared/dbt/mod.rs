//! The data tests and model constraints of dbt: from a project's manifest, or else from its properties files.

mod clauses;
mod manifest;
mod project;
mod properties;
mod seeds;
mod severity;
mod tables;

use std::sync::Arc;

use serde_json::Value as Json;

use super::Declarations;
use crate::base::{Diagnostic, Diagnostics, Message, Place, Source};
use crate::ir::Catalog;

pub(crate) use self::project::{files_in_dbt_project, is_dbt_project, is_dbt_properties};
pub(crate) use self::seeds::Seed;

/// One test or constraint.
struct DataTest {
    /// With its package, unless that is dbt's own or `dbt_utils`.
    name: String,
    /// Its arguments and its configuration.
    arguments: serde_json::Map<String, Json>,
    /// The position of its table.
    table: Option<usize>,
    label: Option<String>,
    /// Whether it stands under `constraints`, where no configuration of tests reaches it.
    is_model_constraint: bool,
    /// Why it cannot be checked, if that is known already.
    obstacle: Option<String>,
    place: Place,
}

#[derive(Clone, PartialEq)]
enum DbtSchema {
    Named(String),
    /// That of the profile's target, which only a manifest knows. A model may add this to its name.
    OfTarget(Option<String>),
    /// A template gives it.
    Unknown,
}

struct DbtTable {
    /// What `ref` or `source` calls it.
    name: String,
    source: Option<String>,
    /// Its version, and whether that is the latest.
    version: Option<(String, bool)>,
    /// Its name in the database. None for a model that is not stored.
    identifier: Option<String>,
    schema: DbtSchema,
    seed: Option<Seed>,
}

impl DbtTable {
    fn new(name: &str, identifier: &str, schema: DbtSchema) -> Self {
        Self {
            name: name.into(),
            source: None,
            version: None,
            identifier: Some(identifier.into()),
            schema,
            seed: None,
        }
    }
}

/// What the files of dbt say.
#[derive(Default)]
struct DbtProject {
    tables: Vec<DbtTable>,
    tests: Vec<DataTest>,
}

impl DataTest {
    fn new(name: &str, table: Option<usize>, place: Place) -> Self {
        let name = name
            .trim_start_matches("dbt_utils.")
            .trim_start_matches("dbt.");
        Self {
            name: name.into(),
            arguments: serde_json::Map::new(),
            table,
            label: None,
            is_model_constraint: false,
            obstacle: None,
            place,
        }
    }

    /// These take the place of earlier ones.
    fn add_arguments(&mut self, json: &Json) {
        let members = json
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(_, value)| !value.is_null());
        self.arguments
            .extend(members.map(|(key, value)| (key.clone(), value.clone())));
    }

    fn get(&self, key: &str) -> &Json {
        self.arguments.get(key).unwrap_or(&Json::Null)
    }

    fn failure(&self, cause: impl Into<Message>) -> Diagnostic {
        Diagnostic::error(cause).at(&self.place)
    }
}

fn is_template(text: &str) -> bool {
    text.contains("{{") || text.contains("{%")
}

impl Declarations {
    pub fn add_dbt(
        &mut self,
        sources: &[Arc<Source>],
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) {
        let mut project = DbtProject::default();
        for source in sources {
            diagnostics.keep(project.add_file(source));
        }
        project.add_configuration(sources);
        for table in &project.tables {
            if let Some(seed) = &table.seed
                && let Ok(id) = project.relation(table, catalog)
            {
                self.seeds.push((id, seed.clone()));
            }
        }
        for test in &project.tests {
            match project.definitions(test, catalog) {
                Ok(rules) => self.rules.extend(rules),
                Err(cause) => {
                    let table = test.table.map_or(String::new(), |table| {
                        format!(" {}", project.tables[table].name)
                    });
                    let column = test
                        .get("column_name")
                        .as_str()
                        .map_or(String::new(), |column| format!("({column})"));
                    catalog.leave_unchecked_as(
                        test.severity(),
                        format!("{}{table}{column}", test.name),
                        cause,
                    );
                }
            }
        }
    }
}
