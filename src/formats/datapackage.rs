//! Frictionless data packages: which files they describe, and how to read those.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value as Json, json};

use super::files::Archive;
use super::text::parse_json;
use super::yaml::YamlFile;
use super::{InputFile, InputFormat, format_by_name, read_source};
use crate::base::{Diagnostic, Diagnostics, Place, Source};
use crate::value::Reading;

pub(crate) struct DataPackage {
    pub source: Arc<Source>,
    /// With each schema and dialect in the place of its path.
    descriptor: Json,
    pub resources: Vec<Resource>,
    /// The files that hold a schema or a dialect.
    pub definitions: Vec<InputFile>,
}

pub(crate) struct Resource {
    pub name: String,
    /// Empty for a resource that is no table.
    pub files: Vec<InputFile>,
    pub schema: Json,
    /// All that the descriptor says of it.
    pub descriptor: Json,
}

fn is_yaml(path: &Path) -> bool {
    path.extension()
        .is_some_and(|own| own.eq_ignore_ascii_case("yml") || own.eq_ignore_ascii_case("yaml"))
}

/// Whether a file of YAML or JSON lists resources, whatever it is called.
pub(super) fn is_descriptor(file: &InputFile) -> bool {
    let is_resource = |resource: &Json| resource.get("path").or(resource.get("data")).is_some();
    parse(file, &Reading::default()).is_ok_and(|(_, json)| {
        json["resources"]
            .as_array()
            .is_some_and(|all| all.iter().any(is_resource))
    })
}

fn parse(file: &InputFile, reading: &Reading) -> Result<(Arc<Source>, Json), Diagnostic> {
    let source = read_source(file, reading, &mut Diagnostics::default())?;
    let json = if is_yaml(&file.path) {
        YamlFile::parse(&source)?.json
    } else {
        parse_json(&source)?
    };
    Ok((source, json))
}

/// The file at a path from the descriptor. The standard keeps such a path within the package.
fn member(descriptor: &InputFile, path: &str, place: &Place) -> Result<InputFile, Diagnostic> {
    let parts = Path::new(path)
        .components()
        .filter(|part| *part != std::path::Component::CurDir);
    if path.contains("://")
        || !parts
            .clone()
            .all(|part| matches!(part, std::path::Component::Normal(_)))
    {
        return Err(
            Diagnostic::error(format!("`{path}` lies outside the package"))
                .at(&place.narrowed_to(path))
                .with_hint("put the file in the package's folder, and give its path from there"),
        );
    }
    let inner: PathBuf = parts.collect();
    let format = format_by_name(&inner).unwrap_or(InputFormat::Csv);
    Ok(InputFile {
        archive: descriptor.archive.clone(),
        path_in_package: Some(inner.clone()),
        ..InputFile::new(descriptor.path.with_file_name(inner), format)
    })
}

/// How to read a resource's files. Its dialect may have the options for CSV in a member of their own.
fn reading_of(resource: &Json, usual: &Reading, place: &Place) -> Result<Reading, Diagnostic> {
    let dialect = &resource["dialect"];
    let option = |name: &str| dialect.get(name).or(dialect["csv"].get(name));
    let unknown = |name: &str| {
        Diagnostic::error(format!("this `{name}` is not supported")).at(&place.narrowed_to(name))
    };
    let sign = |name: &str| match option(name).map(|json| json.as_str().map(str::as_bytes)) {
        None => Ok(None),
        Some(Some(&[sign])) => Ok(Some(sign)),
        Some(_) => Err(unknown(name)),
    };
    let header_row = match option("headerRows")
        .and_then(Json::as_array)
        .map(Vec::as_slice)
    {
        None => None,
        Some([row]) => row.as_u64().and_then(|row| (row as usize).checked_sub(1)),
        Some(_) => return Err(unknown("headerRows")),
    };
    if option("commentRows").is_some() {
        return Err(unknown("commentRows"));
    }
    let has_header = option("header").and_then(Json::as_bool).unwrap_or(true);
    Ok(Reading {
        delimiter: sign("delimiter")?.or(usual.delimiter),
        quote: sign("quoteChar")?.or(usual.quote),
        escape: sign("escapeChar")?.or(usual.escape),
        comment: sign("commentChar")?.or(usual.comment),
        skips_space: option("skipInitialSpace") == Some(&json!(true)),
        skip_lines: header_row.or(usual.skip_lines),
        has_header: Some(has_header),
        is_described: true,
        null_markers: usual
            .null_markers
            .iter()
            .cloned()
            .chain(
                option("nullSequence")
                    .and_then(Json::as_str)
                    .map(String::from),
            )
            .collect(),
        charset: resource["encoding"]
            .as_str()
            .map(|name| name.replace("utf-8-sig", "utf-8"))
            .or(usual.charset.clone()),
        ..usual.clone()
    })
}

/// Rows that stand in the descriptor, as JSON Lines. They are objects, or lists after one of names.
fn inline_rows(rows: &[Json]) -> Vec<u8> {
    let objects: Vec<Json> = match rows {
        [Json::Array(names), rows @ ..] => {
            let object = |row: &Json| {
                let names = names.iter().map(|name| name.as_str().unwrap_or_default());
                Json::from_iter(names.zip((0..).map(|field: usize| row[field].clone())))
            };
            rows.iter().map(object).collect()
        }
        _ => rows.into(),
    };
    objects
        .iter()
        .flat_map(|object| format!("{object}\n").into_bytes())
        .collect()
}

impl DataPackage {
    pub fn read(file: &InputFile, reading: &Reading) -> Result<Self, Diagnostic> {
        let (source, mut descriptor) = parse(file, reading)?;
        let place = Place::whole(&source);
        let Some(listed) = descriptor
            .get_mut("resources")
            .and_then(Json::as_array_mut)
            .filter(|all| all.iter().all(Json::is_object))
        else {
            return Err(
                Diagnostic::error(format!("{} has no list of `resources`", file.name()))
                    .in_file(file.name(), None),
            );
        };
        let mut resources = Vec::new();
        let mut definitions = Vec::new();
        for resource in listed {
            for key in ["schema", "dialect"] {
                if let Some(path) = resource[key].as_str() {
                    let definition = member(file, path, &place)?;
                    resource[key] = parse(&definition, reading)?.1;
                    definitions.push(definition);
                }
            }
            let mut files = files_of(resource, file, &place)?;
            let name = resource["name"].as_str().map_or_else(
                || files.first().map(InputFile::relation).unwrap_or_default(),
                String::from,
            );
            let own_reading = Arc::new(reading_of(resource, reading, &place)?);
            for file in &mut files {
                file.given_name = Some(name.clone());
                file.reading = Some(Arc::clone(&own_reading));
            }
            resources.push(Resource {
                name,
                files,
                schema: resource["schema"].clone(),
                descriptor: resource.clone(),
            });
        }
        Ok(Self {
            source,
            descriptor,
            resources,
            definitions,
        })
    }

    /// The descriptor for a repaired copy, in which rows have files and sizes no longer hold.
    pub fn descriptor_of_copy(mut self) -> Vec<u8> {
        let listed = self.descriptor["resources"]
            .as_array_mut()
            .into_iter()
            .flatten()
            .filter_map(Json::as_object_mut);
        for (members, resource) in listed
            .zip(&self.resources)
            .filter(|(_, resource)| !resource.files.is_empty())
        {
            members.retain(|key, _| !["hash", "bytes", "rows", "stats"].contains(&key.as_str()));
            if members.shift_remove("data").is_some() {
                members.insert("path".into(), json!(resource.files[0].path_in_package));
                members.insert("format".into(), json!(resource.files[0].format.extension()));
            }
        }
        format!("{:#}\n", self.descriptor).into()
    }
}

fn files_of(
    resource: &Json,
    descriptor: &InputFile,
    place: &Place,
) -> Result<Vec<InputFile>, Diagnostic> {
    let has_schema = resource["schema"].is_object();
    let inline = match &resource["data"] {
        Json::Null => None,
        Json::Array(rows) if has_schema => Some((inline_rows(rows), InputFormat::JsonLines)),
        Json::String(text) if has_schema && resource["format"] == "csv" => {
            Some((text.clone().into(), InputFormat::Csv))
        }
        _ if has_schema => {
            return Err(Diagnostic::error(
                "this `data` is neither a list of rows nor a text in the format csv",
            )
            .at(&place.next_word("data")));
        }
        _ => None,
    };
    if let Some((bytes, format)) = inline {
        let name = format!(
            "{}.{}",
            resource["name"].as_str().unwrap_or("data"),
            format.extension()
        );
        let named = member(descriptor, &name, place)?;
        return Ok(vec![InputFile {
            path_in_package: named.path_in_package,
            ..Archive::single(named.path, bytes, format)
        }]);
    }
    let paths = resource["path"]
        .as_array()
        .map_or(std::slice::from_ref(&resource["path"]), Vec::as_slice)
        .iter()
        .filter_map(Json::as_str);
    let is_table = |path: &&str| {
        has_schema
            || !path.contains("://")
                && [".csv", ".tsv"]
                    .iter()
                    .any(|extension| path.ends_with(extension))
    };
    paths
        .filter(is_table)
        .map(|path| member(descriptor, path, place))
        .collect()
}
