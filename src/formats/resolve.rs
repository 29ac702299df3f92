//! From the arguments to the files that they stand for.

use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

use hashbrown::HashSet;

use super::archive::files_in_zip;
use super::datapackage::is_descriptor;
use super::files::{Archive, UnreadInput, known_extensions, unreadable};
use super::folder::{files_in_folder, has_json_rows};
use super::json_lines::holds_json_rows;
use super::text::unpacked;
use super::{DataPackage, InputFile, InputFormat, format_by_name};
use crate::base::{Diagnostic, Diagnostics, passwords_in};
use crate::value::Reading;

/// The files that the arguments stand for, each once.
pub(crate) fn resolve_inputs(
    arguments: &[PathBuf],
    reading: &Reading,
    unread: &mut Vec<UnreadInput>,
    diagnostics: &mut Diagnostics,
) -> Vec<InputFile> {
    // The shell may have split an address into several arguments, so none of them is named.
    if arguments
        .iter()
        .any(|argument| is_mistyped_address(argument))
    {
        let error = Diagnostic::error(
            "an input is no file, and looks like an address that does not start with postgres://",
        );
        diagnostics.add(error.with_hint(
            "write postgres://user:password@host:port/database; for another database, give a dump of it",
        ));
        return Vec::new();
    }
    let mut files = Vec::new();
    for argument in arguments {
        let expanded = expand(argument, unread, diagnostics);
        for file in diagnostics.keep(expanded).unwrap_or_default() {
            if file.format == InputFormat::DataPackage {
                let package = diagnostics.keep(DataPackage::read(&file, reading));
                files.extend(
                    package
                        .into_iter()
                        .flat_map(|package| package.resources)
                        .flat_map(|resource| resource.files),
                );
            }
            files.push(file);
        }
    }
    let identity = |file: &InputFile| file.path.canonicalize().unwrap_or(file.path.clone());
    let described: HashSet<PathBuf> = files
        .iter()
        .filter(|file| file.path_in_package.is_some())
        .map(identity)
        .collect();
    files.retain(|file| file.given_name.is_some() || !described.contains(&identity(file)));
    // A file that is named is no longer optional.
    let named: HashSet<PathBuf> = files
        .iter()
        .filter(|file| !file.is_optional)
        .map(identity)
        .collect();
    files.retain(|file| !file.is_optional || !named.contains(&identity(file)));
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert((identity(file), file.relation())));
    files
}

/// The argument as it was meant in another folder than the current one.
pub(crate) fn argument_from(folder: &Path, argument: &Path) -> PathBuf {
    if folder.join(argument).exists() {
        return folder.join(argument);
    }
    match argument.to_str().and_then(|text| text.split_once('=')) {
        Some((name, path)) if folder.join(path).exists() => {
            let mut named = OsString::from(format!("{name}="));
            named.push(folder.join(path));
            named.into()
        }
        _ => argument.into(),
    }
}

fn is_postgres_url(argument: &Path) -> bool {
    let text = argument.to_string_lossy().to_lowercase();
    !argument.exists() && (text.starts_with("postgres://") || text.starts_with("postgresql://"))
}

fn is_mistyped_address(argument: &Path) -> bool {
    let text = argument.to_string_lossy();
    let names_a_file = text
        .split_once('=')
        .is_some_and(|(_, path)| Path::new(path).exists());
    if argument.exists() || names_a_file || is_postgres_url(argument) {
        return false;
    }
    let lower = text.to_lowercase();
    text.contains("://")
        || lower.starts_with("postgres:")
        || lower.starts_with("postgresql:")
        || lower.trim_end_matches('=') == "password"
        || !passwords_in(&text).is_empty()
}

fn expand(
    argument: &Path,
    unread: &mut Vec<UnreadInput>,
    diagnostics: &mut Diagnostics,
) -> Result<Vec<InputFile>, Diagnostic> {
    if is_postgres_url(argument) {
        return Ok(vec![InputFile::new(argument, InputFormat::Postgres)]);
    }
    let named = argument.to_str().and_then(|text| text.split_once('='));
    let named = named.filter(|(name, _)| {
        !argument.exists() && !name.is_empty() && !name.contains(std::path::is_separator)
    });
    let (given_name, path) = named.map_or((None, argument), |(name, path)| {
        (Some(name.to_owned()), Path::new(path))
    });
    if path.as_os_str() == "-" {
        return Ok(vec![standard_input(given_name)?]);
    }
    let mut files = if path
        .metadata()
        .map_err(|error| unreadable(path, &error))?
        .is_dir()
    {
        files_in_folder(path, unread, diagnostics)?
    } else {
        let file = single_file(path, given_name.as_deref())?;
        if file.format == InputFormat::Zip {
            files_in_zip(path, unread, diagnostics)?
        } else {
            vec![file]
        }
    };
    for file in &mut files {
        file.given_name = given_name.clone().or(file.given_name.take());
    }
    Ok(files)
}

fn single_file(path: &Path, given_name: Option<&str>) -> Result<InputFile, Diagnostic> {
    let file = InputFile::new(path, InputFormat::Csv);
    match (
        file.format_by_content().or(format_by_name(path)),
        given_name,
    ) {
        (
            Some(
                InputFormat::Ic
                | InputFormat::Sql
                | InputFormat::Sqlite
                | InputFormat::DataPackage
                | InputFormat::Dbt,
            ),
            Some(name),
        ) => Err(
            Diagnostic::error(format!("`{name}=` stands before {}", path.display())).with_hint(
                "NAME=path names the relation of a file of rows; this file names its own",
            ),
        ),
        (Some(InputFormat::Dbt), _) if is_descriptor(&file) => Ok(InputFile {
            format: InputFormat::DataPackage,
            ..file
        }),
        (Some(InputFormat::JsonLines), None) if path.ends_with("manifest.json") => Ok(InputFile {
            format: InputFormat::Dbt,
            ..file
        }),
        (Some(InputFormat::JsonLines), None) if !has_json_rows(&file) && is_descriptor(&file) => {
            Ok(InputFile {
                format: InputFormat::DataPackage,
                ..file
            })
        }
        (Some(format), _) => Ok(InputFile { format, ..file }),
        (None, Some(_)) => Ok(file),
        (None, None) => Err(Diagnostic::error(format!(
            "cannot tell what kind of input {} is",
            path.display()
        ))
        .with_hint(format!(
            "inputs end in {}; NAME=path reads any file as CSV",
            known_extensions()
        ))),
    }
}

/// Standard input has no name to tell its format, so its first line does.
fn standard_input(given_name: Option<String>) -> Result<InputFile, Diagnostic> {
    let mut bytes = Vec::new();
    std::io::stdin()
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(Path::new("standard input"), &error))?;
    let mut file = Archive::single("stdin", bytes, InputFormat::Csv);
    let mut start = Vec::new();
    unpacked(&file)
        .and_then(|bytes| bytes.take(4096).read_to_end(&mut start))
        .map_err(|error| unreadable(&file.path, &error))?;
    let text = encoding_rs::UTF_8
        .decode(&start)
        .0
        .trim_start()
        .to_lowercase();
    let line = text.lines().next().unwrap_or_default().trim_end();
    let starts_sql = [
        "--",
        "/*",
        "create ",
        "insert into ",
        "pragma ",
        "begin;",
        "begin transaction",
        "set ",
        "drop table ",
    ];
    file.format = match file.format_by_content() {
        Some(InputFormat::Sqlite | InputFormat::Parquet) => {
            return Err(Diagnostic::error(
                "standard input holds SQLite or Parquet, which must be a file",
            )
            .with_hint("save it, and give its path"));
        }
        Some(format) => format,
        None if holds_json_rows(text.as_bytes()) => InputFormat::JsonLines,
        None if given_name.is_some() => InputFormat::Csv,
        None if starts_sql.iter().any(|start| line.starts_with(start)) => InputFormat::Sql,
        None if line.starts_with('%')
            || line.split('%').next().is_some_and(|code| {
                code.trim_end().ends_with('.') && code.contains(['(', '>'])
            }) =>
        {
            InputFormat::Ic
        }
        None => InputFormat::Csv,
    };
    Ok(InputFile { given_name, ..file })
}
