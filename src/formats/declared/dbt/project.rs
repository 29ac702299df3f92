//! The files of a dbt project, and what its `dbt_project.yml` says.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;
use serde_json::Value as Json;

use super::properties::SECTIONS;
use super::{DataTest, DbtProject, severity};
use crate::base::{Diagnostic, Diagnostics, Place, Source};
use crate::formats::declared::{items, plain};
use crate::formats::files::{InputFile, InputFormat, is_hidden, listing, unreadable};
use crate::formats::text::read_source;
use crate::formats::yaml::YamlFile;
use crate::value::Reading;

const PROJECT_FILE: &str = "dbt_project.yml";

/// The files under a folder that have one of these extensions.
fn files_under(
    folder: &Path,
    extensions: &[&str],
    found: &mut Vec<PathBuf>,
) -> Result<(), Diagnostic> {
    if !folder.exists() {
        return Ok(());
    }
    for path in listing(folder).map_err(|error| unreadable(folder, &error))? {
        if is_hidden(&path) || path.is_symlink() && path.is_dir() {
            continue;
        }
        if path.is_dir() {
            files_under(&path, extensions, found)?;
        } else if path
            .extension()
            .is_some_and(|own| extensions.iter().any(|wanted| own == *wanted))
        {
            found.push(path);
        }
    }
    Ok(())
}

pub(crate) fn is_dbt_project(folder: &Path) -> bool {
    folder.join(PROJECT_FILE).is_file()
}

/// Whether a YAML file in a folder is meant for dbt, also if it has a slip. `dbt_project.yml` has these sections too, but not as lists.
pub(crate) fn is_dbt_properties(source: &Arc<Source>) -> bool {
    match YamlFile::parse(source) {
        Ok(file) => SECTIONS.iter().any(|section| file.json[section].is_array()),
        Err(_) => source.text.split(['\n', '\r']).any(|line| {
            line.split_once(':')
                .is_some_and(|(key, _)| SECTIONS.contains(&key))
        }),
    }
}

/// The seeds, and the manifest or else the files that state tests.
pub(crate) fn files_in_dbt_project(
    folder: &Path,
    diagnostics: &mut Diagnostics,
) -> Result<Vec<InputFile>, Diagnostic> {
    let project_file = folder.join(PROJECT_FILE);
    let source = read_source(
        &InputFile::new(&project_file, InputFormat::Dbt),
        &Reading::default(),
        diagnostics,
    )?;
    let project = YamlFile::parse(&source)?.json;
    let under = |key: &str, usual: &str, extensions: &[&str]| {
        let mut found = Vec::new();
        for name in items(project.get(key).unwrap_or(&usual.into())) {
            files_under(&folder.join(plain(name)), extensions, &mut found)?;
        }
        Ok::<_, Diagnostic>(found)
    };
    let mut stating = vec![project_file];
    for (key, usual) in [
        ("model-paths", "models"),
        ("seed-paths", "seeds"),
        ("snapshot-paths", "snapshots"),
    ] {
        stating.extend(under(key, usual, &["yml", "yaml"])?);
    }
    let is_singular = |path: &PathBuf| {
        !path
            .strip_prefix(folder)
            .unwrap_or(path)
            .iter()
            .any(|part| ["generic", "fixtures"].contains(&&*part.to_string_lossy()))
    };
    stating.extend(
        under("test-paths", "tests", &["sql"])?
            .into_iter()
            .filter(is_singular),
    );
    let manifest = folder
        .join(project["target-path"].as_str().unwrap_or("target"))
        .join("manifest.json");
    if manifest.is_file() {
        let age = |path: &Path| path.metadata().and_then(|file| file.modified()).ok();
        if let Some(newer) = stating.iter().find(|path| age(path) > age(&manifest)) {
            let warning = Diagnostic::warning(format!(
                "{} is newer than {}, which says what is tested",
                newer.display(),
                manifest.display()
            ));
            diagnostics.add(warning.with_hint("run `dbt parse`"));
        }
        stating = vec![stating.swap_remove(0), manifest];
    }
    let seeds = under("seed-paths", "seeds", &["csv"])?
        .into_iter()
        .map(|path| (path, InputFormat::Csv));
    let input = |(path, format): (PathBuf, InputFormat)| {
        let file = InputFile::new(&path, format);
        let within = path
            .strip_prefix(folder)
            .ok()
            .filter(|within| !within.iter().any(|part| part == ".."));
        InputFile {
            given_name: Some(file.relation()),
            path_in_package: within.map(Path::to_owned),
            is_seed: format == InputFormat::Csv,
            ..file
        }
    };
    Ok(stating
        .into_iter()
        .map(|path| (path, InputFormat::Dbt))
        .chain(seeds)
        .map(input)
        .collect())
}

/// Whether the configuration of some folder has this key.
fn configures(json: &Json, key: &str) -> bool {
    let mut members = json.as_object().into_iter().flatten();
    members.any(|(own, inner)| {
        own.trim_start_matches('+') == key && *inner != Json::Bool(true) || configures(inner, key)
    })
}

impl DbtProject {
    pub(super) fn add_file(&mut self, source: &Arc<Source>) -> Result<(), Diagnostic> {
        let path = Path::new(&source.name);
        match path.extension().and_then(OsStr::to_str) {
            _ if path.ends_with(PROJECT_FILE) => Ok(()),
            Some("json") => self.add_manifest(source),
            Some("sql") => {
                self.add_singular_test(
                    &path.file_stem().unwrap_or_default().to_string_lossy(),
                    Place::new(source, 0..0),
                );
                Ok(())
            }
            _ => self.add_properties(source),
        }
    }

    pub(super) fn add_singular_test(&mut self, name: &str, place: Place) {
        self.tests.push(DataTest {
            obstacle: Some("it is a query of the project's own, which is not run".into()),
            ..DataTest::new(name, None, place)
        });
    }

    /// Without a manifest it is not worked out which folder's configuration holds for which test.
    pub(super) fn add_configuration(&mut self, sources: &[Arc<Source>]) {
        let project_file = sources
            .iter()
            .find(|source| Path::new(&source.name).ends_with(PROJECT_FILE));
        let has_manifest = sources.iter().any(|source| source.name.ends_with(".json"));
        let Some(Ok(project)) = project_file.filter(|_| !has_manifest).map(YamlFile::parse) else {
            return;
        };
        let sections = || {
            SECTIONS
                .iter()
                .chain(&["tests", "data_tests"])
                .map(|section| &project.json[section])
        };
        // What stands above all folders holds for each test that says nothing else.
        let of_tests = project
            .json
            .get("data_tests")
            .unwrap_or(&project.json["tests"]);
        let of_project = &of_tests[plain(&project.json["name"])];
        for (key, holder) in severity::KEYS
            .into_iter()
            .cartesian_product([of_project, of_tests])
        {
            if let Some(value) = holder.get(format!("+{key}")).or(holder.get(key)) {
                for test in self
                    .tests
                    .iter_mut()
                    .filter(|test| !test.is_model_constraint)
                {
                    test.arguments.entry(key).or_insert_with(|| value.clone());
                }
            }
        }
        let folders = || {
            of_project
                .as_object()
                .into_iter()
                .flat_map(|own| own.values())
        };
        let for_a_folder = severity::KEYS
            .into_iter()
            .find(|key| folders().any(|folder| configures(folder, key)));
        if let Some(key) = ["enabled", "where", "fail_calc", "alias"]
            .into_iter()
            .find(|key| sections().any(|section| configures(section, key)))
            .or(for_a_folder)
        {
            for test in &mut self.tests {
                test.obstacle.get_or_insert(format!(
                    "{PROJECT_FILE} sets `{key}` for a folder; `dbt parse` writes a \
                        manifest that says for which tests"
                ));
            }
        }
        if configures(&project.json["seeds"], "column_types") {
            for seed in self
                .tables
                .iter_mut()
                .filter_map(|table| table.seed.as_mut())
            {
                seed.typed_columns = None;
            }
        }
    }
}
