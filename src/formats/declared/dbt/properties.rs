//! Properties files, such as `schema.yml`.

use std::sync::Arc;

use serde_json::Value as Json;

use super::seeds::Seed;
use super::{DataTest, DbtProject, is_template};
use super::{DbtSchema, DbtTable};
use crate::base::{Diagnostic, Source};
use crate::formats::declared::{items, plain};
use crate::formats::yaml::{YamlFile, YamlNode};
use crate::value::Number;

pub(super) const SECTIONS: [&str; 4] = ["models", "seeds", "snapshots", "sources"];

/// What else the files of a project start with. None of these is a data test.
const OTHER_SECTIONS: [&str; 13] = [
    "version",
    "exposures",
    "metrics",
    "macros",
    "analyses",
    "groups",
    "semantic_models",
    "saved_queries",
    "unit_tests",
    "data_tests",
    "packages",
    "selectors",
    "functions",
];

/// A setting of a table, which may also stand beside its `config`.
fn setting<'a>(table: &YamlNode<'a>, key: &str) -> &'a Json {
    table.json["config"].get(key).unwrap_or(&table.json[key])
}

/// The first of these that is there, as a list.
fn listed<'a>(holders: &[&YamlNode<'a>], keys: &[&str]) -> Vec<YamlNode<'a>> {
    let lists = holders
        .iter()
        .flat_map(|holder| keys.iter().map(|key| holder.get(key)));
    lists
        .into_iter()
        .find(|list| !list.json.is_null())
        .map(|list| list.items())
        .unwrap_or_default()
}

/// The columns of a version: its own, and those of the model that it includes.
fn columns_of<'a>(version: &YamlNode<'a>, model: &YamlNode<'a>) -> Vec<YamlNode<'a>> {
    let (mut own, choices): (Vec<_>, Vec<_>) = version
        .get("columns")
        .items()
        .into_iter()
        .partition(|column| column.json.get("name").is_some());
    let choice = choices.first().map_or(&Json::Null, |choice| choice.json);
    let is_included = |column: &YamlNode| {
        let name = &column.json["name"];
        choice["include"]
            .as_array()
            .is_none_or(|names| names.contains(name))
            && !items(&choice["exclude"]).contains(name)
            && own.iter().all(|other| other.json["name"] != *name)
    };
    let mut columns = Vec::from_iter(model.get("columns").items().into_iter().filter(is_included));
    columns.append(&mut own);
    columns
}

impl DbtProject {
    pub(super) fn add_properties(&mut self, source: &Arc<Source>) -> Result<(), Diagnostic> {
        let file = YamlFile::parse(source)?;
        let root = file.root();
        if !SECTIONS
            .iter()
            .chain(&OTHER_SECTIONS)
            .any(|key| file.json.get(key).is_some())
            && !file.json.is_null()
        {
            let error = Diagnostic::error(format!(
                "{} lists no models, seeds, snapshots or sources",
                source.name
            ));
            return Err(error.in_file(&source.name, None).with_hint(
                "a YAML input is a data package, or a properties file of dbt such as schema.yml",
            ));
        }
        for section in SECTIONS {
            let list = root.get(section);
            if !list.json.is_null() && !list.json.is_array() {
                return Err(
                    Diagnostic::error(format!("`{section}` must be a list")).at(&list.place())
                );
            }
            for table in list.items() {
                if section == "sources" {
                    self.add_source(&table);
                } else {
                    self.add_model(&table, section == "seeds");
                }
            }
        }
        Ok(())
    }

    fn add_source(&mut self, source: &YamlNode) {
        let name = plain(&source.json["name"]);
        let schema = source.json.get("schema").map_or(name.clone(), plain);
        let schema = if is_template(&schema) {
            DbtSchema::Unknown
        } else {
            DbtSchema::Named(schema)
        };
        for table in source.get("tables").items() {
            let own = plain(&table.json["name"]);
            let identifier = table.json.get("identifier").map_or(own.clone(), plain);
            let described = DbtTable {
                source: Some(name.clone()),
                ..DbtTable::new(&own, &identifier, schema.clone())
            };
            self.add_table(described, &[&table, source], &table.get("columns").items());
        }
    }

    fn add_model(&mut self, model: &YamlNode, is_seed: bool) {
        let name = plain(&model.json["name"]);
        let described = |holders: &[&YamlNode], usual: String| {
            let text = |key: &str| {
                holders
                    .iter()
                    .find_map(|holder| setting(holder, key).as_str())
            };
            let schema = match text("schema") {
                Some(custom) if is_template(custom) => DbtSchema::Unknown,
                custom => DbtSchema::OfTarget(custom.map(String::from)),
            };
            DbtTable {
                seed: is_seed.then(|| Seed::of_config(&model.json["config"], true)),
                ..DbtTable::new(&name, text("alias").unwrap_or(&usual), schema)
            }
        };
        let versions = model.get("versions").items();
        if versions.is_empty() {
            return self.add_table(
                described(&[model], name.clone()),
                &[model],
                &model.get("columns").items(),
            );
        }
        let numbers = versions.iter().map(|version| plain(&version.json["v"]));
        let greatest = numbers.max_by_key(|number| (number.parse::<Number>().ok(), number.clone()));
        let latest = model.json.get("latest_version").map(plain).or(greatest);
        for version in &versions {
            let number = plain(&version.json["v"]);
            let mut table = described(
                &[version, model],
                format!("{name}_v{}", number.replace('.', "_")),
            );
            table.version = Some((number.clone(), latest == Some(number)));
            self.add_table(table, &[version, model], &columns_of(version, model));
        }
    }

    /// A holder takes what it does not say from the next.
    fn add_table(&mut self, table: DbtTable, holders: &[&YamlNode], columns: &[YamlNode]) {
        let enabled = holders
            .iter()
            .map(|holder| setting(holder, "enabled"))
            .find(|own| !own.is_null());
        if enabled == Some(&Json::Bool(false)) {
            return;
        }
        let (position, first) = (self.tables.len(), self.tests.len());
        self.tables.push(table);
        self.add_tests(position, holders, None);
        for column in columns {
            self.add_tests(position, &[column], Some(column.json));
        }
        for test in self.tests[first..]
            .iter_mut()
            .filter(|_| enabled.is_some_and(Json::is_string))
        {
            test.obstacle = Some("a template says whether its table is enabled".into());
        }
    }

    fn add_tests(&mut self, table: usize, holders: &[&YamlNode], column: Option<&Json>) {
        for item in [
            listed(holders, &["data_tests", "tests"]),
            listed(holders, &["constraints"]),
        ]
        .concat()
        {
            let json = item.json;
            let (name, arguments) = match (
                json.get("test_name").or(json.get("type")),
                json.as_object().into_iter().flatten().next(),
            ) {
                (Some(name), _) => (plain(name), json),
                (_, Some((name, arguments))) => (name.clone(), arguments),
                _ => (plain(json), &Json::Null),
            };
            let mut test = DataTest::new(&name, Some(table), item.place());
            test.arguments
                .extend(column.map(|column| ("column_name".into(), column["name"].clone())));
            // dbt takes an argument from any of three places.
            for holder in [arguments, &arguments["config"], &arguments["arguments"]] {
                test.add_arguments(holder);
            }
            test.is_model_constraint = json.get("type").is_some();
            test.label = arguments["name"].as_str().map(String::from);
            if test.get("enabled").is_string() {
                test.obstacle = Some("a template says whether it is enabled".into());
            }
            if *test.get("enabled") != Json::Bool(false) {
                self.tests.push(test);
            }
        }
    }
}
