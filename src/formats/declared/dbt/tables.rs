//! Which relation a model, a seed or a source of dbt stands for.

use std::sync::LazyLock;

use regex::Regex;

use super::{DbtProject, DbtSchema, DbtTable};
use crate::ir::{Catalog, Relation, TableId, same_name};
use crate::value::SqlDialect;

/// None for a relation that is in no schema, as that of a file is.
fn schema_and_name(relation: &Relation) -> (Option<&str>, &str) {
    let is_in_postgres = relation
        .types
        .iter()
        .any(|own| own.dialect == SqlDialect::Postgres);
    match relation.name.split_once('.') {
        Some((schema, name)) => (Some(schema), name),
        None => (is_in_postgres.then_some("public"), &relation.name),
    }
}

impl DbtProject {
    /// The error is the cause. A table is never taken for a namesake in another schema.
    pub(super) fn relation(&self, table: &DbtTable, catalog: &Catalog) -> Result<TableId, String> {
        let Some(identifier) = &table.identifier else {
            return Err(format!("`{}` is ephemeral, and so in no input", table.name));
        };
        let is_namesake = |other: &&DbtTable| {
            other.schema != table.schema
                && other
                    .identifier
                    .as_ref()
                    .is_some_and(|own| same_name(own, identifier))
        };
        let namesakes = Vec::from_iter(self.tables.iter().filter(is_namesake));
        let is_its_schema = |schema: &str| match &table.schema {
            DbtSchema::Named(own) => same_name(own, schema),
            DbtSchema::OfTarget(Some(custom)) => {
                same_name(custom, schema)
                    || schema
                        .to_lowercase()
                        .ends_with(&format!("_{}", custom.to_lowercase()))
            }
            DbtSchema::OfTarget(None) => !namesakes.iter().any(
                |other| matches!(&other.schema, DbtSchema::Named(own) if same_name(own, schema)),
            ),
            DbtSchema::Unknown => false,
        };
        let (mut in_schema, mut in_files, mut elsewhere) = (Vec::new(), Vec::new(), None);
        for (id, relation) in catalog.database.relations.iter().enumerate() {
            match schema_and_name(relation) {
                (Some(schema), name) if same_name(name, identifier) && is_its_schema(schema) => {
                    in_schema.push(id)
                }
                (Some(schema), name) if same_name(name, identifier) => elsewhere = Some(schema),
                (None, name) if same_name(name, identifier) => in_files.insert(0, id),
                // The file of a seed has its name, and not its alias.
                (None, name)
                    if same_name(name, &table.name)
                        && table
                            .version
                            .as_ref()
                            .is_none_or(|(_, is_latest)| *is_latest)
                        && self
                            .tables
                            .iter()
                            .all(|other| other.identifier.as_deref() != Some(name)) =>
                {
                    in_files.push(id)
                }
                _ => {}
            }
        }
        match (&in_schema[..], in_files.first(), elsewhere) {
            (&[only], ..) => Ok(only),
            ([_, _, ..], ..) => Err(format!(
                "several schemas have a table `{identifier}`; `dbt parse` writes a manifest that says which is meant"
            )),
            (_, Some(&file), _) if namesakes.is_empty() || table.seed.is_some() => Ok(file),
            (_, Some(_), _) => Err(format!(
                "dbt has several tables `{identifier}`; give this one's rows as SCHEMA.{identifier}=path"
            )),
            (_, _, Some(_)) if table.schema == DbtSchema::Unknown => Err(format!(
                "a template gives the schema of `{identifier}`; `dbt parse` writes a manifest that has it"
            )),
            (_, _, Some(schema)) => Err(format!(
                "no input holds `{identifier}` in its schema, but only in `{schema}`"
            )),
            _ => Err(format!("no input holds `{identifier}`")),
        }
    }

    /// The position of the table that a call of `ref` or `source` names, and else that name.
    #[expect(clippy::result_large_err, reason = "it is called once for each test")]
    pub(super) fn called(&self, call: &str) -> Result<usize, DbtTable> {
        static CALL: LazyLock<Regex> = LazyLock::new(|| {
            Regex::new(r#"\b(ref|source)\s*\(\s*(?:['"]([^'"]*)['"]\s*,\s*)?['"]([^'"]*)['"]\s*(?:,\s*(?:v|version)\s*=\s*['"]?([^'"\s)]+))?"#).expect("it is valid")
        });
        let Some(parts) = CALL.captures(call) else {
            // It names the table in the database.
            let mut path = call
                .rsplit('.')
                .map(|part| part.trim().trim_matches(['"', '`']));
            let name = path.next().unwrap_or_default();
            return Err(DbtTable::new(
                name,
                name,
                path.next().map_or(DbtSchema::OfTarget(None), |schema| {
                    DbtSchema::Named(schema.into())
                }),
            ));
        };
        let (name, version) = (&parts[3], parts.get(4).map(|version| version.as_str()));
        let source = parts
            .get(2)
            .filter(|_| &parts[1] == "source")
            .map(|source| source.as_str());
        let is_it = |table: &DbtTable| {
            let is_the_version = table
                .version
                .as_ref()
                .is_none_or(|(own, is_latest)| version.map_or(*is_latest, |wanted| wanted == own));
            table.name == name && table.source.as_deref() == source && is_the_version
        };
        let schema = source.map_or(DbtSchema::OfTarget(None), |source| {
            DbtSchema::Named(source.into())
        });
        let identifier = version.map_or(name.into(), |version| format!("{name}_v{version}"));
        self.tables
            .iter()
            .position(is_it)
            .ok_or_else(|| DbtTable::new(name, &identifier, schema))
    }

    pub(super) fn target(&self, call: &str, catalog: &Catalog) -> Result<TableId, String> {
        match self.called(call) {
            Ok(position) => self.relation(&self.tables[position], catalog),
            Err(unlisted) => self.relation(&unlisted, catalog),
        }
    }
}
