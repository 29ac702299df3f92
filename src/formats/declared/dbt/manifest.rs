//! `target/manifest.json`, in which dbt has resolved the templates, versions and schemas.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;
use serde_json::Value as Json;

use super::seeds::Seed;
use super::{DataTest, DbtProject};
use super::{DbtSchema, DbtTable};
use crate::base::{Diagnostic, Place, Source};
use crate::formats::declared::{items, plain};
use crate::formats::text::parse_json;

impl DbtProject {
    pub(super) fn add_manifest(&mut self, source: &Arc<Source>) -> Result<(), Diagnostic> {
        let manifest = parse_json(source)?;
        let (Some(nodes), Some(sources)) = (
            manifest["nodes"].as_object(),
            manifest["sources"].as_object(),
        ) else {
            return Err(
                Diagnostic::error(format!("{} is no manifest of dbt", source.name))
                    .in_file(&source.name, None),
            );
        };
        // dbt-duckdb loads a seed with COPY, to which `null` is a word.
        let has_null_words = manifest["metadata"]["adapter_type"] != "duckdb";
        let place = |node: &Json| Place::named(&source.name, &plain(&node["unique_id"]));
        let mut positions = HashMap::new();
        for (id, node) in nodes.iter().chain(sources) {
            if !["model", "seed", "snapshot", "source"]
                .contains(&plain(&node["resource_type"]).as_str())
            {
                continue;
            }
            positions.insert(id.as_str(), self.tables.len());
            let is_stored = node["config"]["materialized"] != "ephemeral";
            self.tables.push(DbtTable {
                name: plain(&node["name"]),
                source: node["source_name"].as_str().map(String::from),
                version: node
                    .get("version")
                    .filter(|version| !version.is_null())
                    .map(|version| {
                        (
                            plain(version),
                            plain(version) == plain(&node["latest_version"]),
                        )
                    }),
                identifier: is_stored
                    .then(|| plain(node.get("identifier").unwrap_or(&node["alias"]))),
                schema: DbtSchema::Named(plain(&node["schema"])),
                seed: (node["resource_type"] == "seed").then(|| {
                    Seed::of_config(
                        &node["config"],
                        has_null_words || node["config"]["fast"] == false,
                    )
                }),
            });
            self.add_constraints(node, &place(node));
        }
        for node in nodes
            .values()
            .filter(|node| node["resource_type"] == "test")
            .sorted_by_key(|node| node["unique_id"].as_str())
        {
            let metadata = &node["test_metadata"];
            let Some(name) = metadata["name"].as_str() else {
                self.add_singular_test(&plain(&node["name"]), place(node));
                continue;
            };
            let attached = node["attached_node"]
                .as_str()
                .and_then(|id| positions.get(id).copied());
            let table = attached.or_else(|| self.called(&plain(&metadata["kwargs"]["model"])).ok());
            let package = metadata["namespace"].as_str().unwrap_or("dbt");
            let mut test = DataTest::new(&format!("{package}.{name}"), table, place(node));
            test.add_arguments(&metadata["kwargs"]);
            test.add_arguments(&node["config"]);
            // dbt makes a name of the test and its table, unless the user gives one.
            test.label = node["name"]
                .as_str()
                .filter(|own| !own.contains(&format!("{name}_")))
                .map(String::from);
            let is_redefined = |id: &Json| {
                plain(id).ends_with(&format!(".test_{name}"))
                    && !plain(id).starts_with(&format!("macro.{package}."))
            };
            if items(&node["depends_on"]["macros"])
                .iter()
                .any(is_redefined)
            {
                test.obstacle = Some("the project defines this test anew".into());
            }
            self.tests.push(test);
        }
        Ok(())
    }

    /// The node is that of the latest table.
    fn add_constraints(&mut self, node: &Json, place: &Place) {
        let columns = node["columns"].as_object().into_iter().flatten();
        for (column, holder) in [(None, node)]
            .into_iter()
            .chain(columns.map(|(name, column)| (Some(name), column)))
        {
            for constraint in items(&holder["constraints"]) {
                let mut test = DataTest::new(
                    &plain(&constraint["type"]),
                    Some(self.tables.len() - 1),
                    place.clone(),
                );
                test.arguments
                    .extend(column.map(|name| ("column_name".into(), name.as_str().into())));
                test.add_arguments(constraint);
                test.label = constraint["name"].as_str().map(String::from);
                self.tests.push(test);
            }
        }
    }
}
