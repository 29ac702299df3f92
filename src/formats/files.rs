//! Tells inputs apart by their form.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::sql::Dump;
use crate::ir::{Diagnostic, Diagnostics};
use crate::syntax::{Reading, is_denial_notation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputFormat {
    Ic,
    Denials,
    Csv,
    Tsv,
    Sql,
    Sqlite,
    Parquet,
    Workbook,
    Postgres,
}

const EXTENSIONS: [(&str, InputFormat); 10] = [
    ("ic", InputFormat::Ic),
    ("csv", InputFormat::Csv),
    ("tsv", InputFormat::Tsv),
    ("sql", InputFormat::Sql),
    ("sqlite", InputFormat::Sqlite),
    ("sqlite3", InputFormat::Sqlite),
    ("db", InputFormat::Sqlite),
    ("parquet", InputFormat::Parquet),
    ("xlsx", InputFormat::Workbook),
    ("dc", InputFormat::Denials),
];

impl InputFormat {
    pub fn extension(self) -> &'static str {
        EXTENSIONS
            .iter()
            .find(|(_, format)| *format == self)
            .map_or("", |(extension, _)| extension)
    }
}

/// `emp.source-2.csv` holds further rows of `emp`.
const FURTHER_SOURCE: &str = ".source-";

pub(super) fn numbered(name: &str, count: usize) -> String {
    if count == 1 {
        name.into()
    } else {
        format!("{count}-{name}")
    }
}

#[derive(Clone)]
pub(crate) struct InputFile {
    /// For a server its URL, which may hold a password.
    pub path: PathBuf,
    pub format: InputFormat,
    /// The name before `=`.
    pub given_name: Option<String>,
}

impl InputFile {
    pub fn name(&self) -> String {
        if self.format == InputFormat::Postgres {
            "PostgreSQL".into()
        } else {
            self.path.display().to_string()
        }
    }

    /// The name under which a folder gives the same relations back. `count` is 1, or more where that name is taken.
    pub fn name_of_copy(&self, count: usize) -> String {
        let own = self.path.file_name().unwrap_or_default().to_string_lossy();
        let unpacked = unpacked_name(&self.path);
        let known = format_by_name(&self.path)
            .and(unpacked.extension())
            .map(OsStr::to_string_lossy);
        let is_named_for_its_rows = matches!(
            self.format,
            InputFormat::Csv | InputFormat::Tsv | InputFormat::Parquet | InputFormat::Workbook
        );
        if !is_named_for_its_rows {
            return numbered(
                &known.map_or_else(
                    || format!("{own}.{}", self.format.extension()),
                    |_| own.to_string(),
                ),
                count,
            );
        }
        let source = if count > 1 {
            format!("{FURTHER_SOURCE}{count}")
        } else {
            String::new()
        };
        let packing = if is_packed(&self.path) { ".gz" } else { "" };
        format!(
            "{}{source}.{}{packing}",
            self.relation().replace(std::path::is_separator, "_"),
            known.unwrap_or(self.format.extension().into())
        )
    }

    /// The relation that a file of rows fills.
    pub fn relation(&self) -> String {
        let stem = unpacked_name(&self.path)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let first = stem
            .rsplit_once(FURTHER_SOURCE)
            .filter(|(_, number)| number.parse::<u32>().is_ok());
        self.given_name
            .clone()
            .unwrap_or_else(|| first.map_or(&*stem, |(relation, _)| relation).into())
    }
}

pub(super) fn unreadable(path: &Path, error: &io::Error) -> Diagnostic {
    let diagnostic = Diagnostic::error(format!("cannot read {}: {error}", path.display()))
        .in_file(path.display(), None);
    if error.kind() != io::ErrorKind::NotFound {
        return diagnostic;
    }
    let folder = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let wanted = path.file_name().unwrap_or_default().to_string_lossy();
    let siblings = listing(folder).unwrap_or_default();
    let names = siblings
        .iter()
        .filter_map(|sibling| sibling.file_name()?.to_str());
    let near = names.filter(|name| strsim::damerau_levenshtein(name, &wanted) <= 3);
    diagnostic
        .with_hint("check the path; it is taken from the current folder")
        .suggest(&wanted, near)
}

pub(super) fn is_packed(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}

/// The file's name without `.gz`.
fn unpacked_name(path: &Path) -> &Path {
    path.file_stem()
        .filter(|_| is_packed(path))
        .map_or(path, Path::new)
}

pub(crate) fn format_by_name(path: &Path) -> Option<InputFormat> {
    let extension = unpacked_name(path).extension()?;
    EXTENSIONS
        .iter()
        .find(|(known, _)| extension.eq_ignore_ascii_case(known))
        .map(|&(_, format)| format)
}

/// The format that the first bytes show. A pipe is not examined, since its bytes can be read only
/// once.
fn format_by_content(path: &Path) -> Option<InputFormat> {
    let mut start = Vec::new();
    File::open(Some(path).filter(|path| path.is_file())?)
        .ok()?
        .take(4096)
        .read_to_end(&mut start)
        .ok()?;
    match &start[..] {
        _ if start.starts_with(b"SQLite format 3\0") => Some(InputFormat::Sqlite),
        [b'P', b'A', b'R', b'1', 0x15, ..] => Some(InputFormat::Parquet),
        _ => {
            is_denial_notation(&encoding_rs::UTF_8.decode(&start).0).then_some(InputFormat::Denials)
        }
    }
}

fn listing(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = folder
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// The files that the arguments stand for, each once.
pub(crate) fn resolve_inputs(
    arguments: &[PathBuf],
    diagnostics: &mut Diagnostics,
) -> Vec<InputFile> {
    let mut seen = hashbrown::HashSet::new();
    let mut files: Vec<InputFile> = arguments
        .iter()
        .filter_map(|argument| diagnostics.keep(expand(argument)))
        .flatten()
        .collect();
    files.retain(|file| {
        seen.insert((
            file.path.canonicalize().unwrap_or(file.path.clone()),
            file.relation(),
        ))
    });
    files
}

fn expand(argument: &Path) -> Result<Vec<InputFile>, Diagnostic> {
    let text = argument.to_string_lossy();
    if !argument.exists() && (text.contains("://") || text.contains("password=")) {
        let scheme = text.split("://").next().unwrap_or_default().to_lowercase();
        // The argument may hold a password, so the message does not repeat it.
        return match scheme.as_str() {
            "postgres" | "postgresql" => Ok(vec![InputFile {
                path: argument.into(),
                format: InputFormat::Postgres,
                given_name: None,
            }]),
            _ => Err(
                Diagnostic::error("an input is a URL that does not start with postgres://")
                    .with_hint("for another database, give a dump of it"),
            ),
        };
    }
    let named = argument.to_str().and_then(|text| text.split_once('='));
    let named = named.filter(|(name, _)| {
        !argument.exists() && !name.is_empty() && !name.contains(std::path::is_separator)
    });
    let (given_name, path) = named.map_or((None, argument), |(name, path)| {
        (Some(name.to_owned()), Path::new(path))
    });
    let metadata = path.metadata().map_err(|error| unreadable(path, &error))?;
    let extensions = EXTENSIONS
        .map(|(extension, _)| format!(".{extension}"))
        .join(", ");
    let file = |path: PathBuf, format| InputFile {
        path,
        format,
        given_name: given_name.clone(),
    };
    if metadata.is_dir() {
        // Editors and archivers leave hidden files that only look like data.
        let is_hidden = |path: &PathBuf| {
            path.file_name()
                .and_then(OsStr::to_str)
                .is_some_and(|name| name.starts_with('.') || name.starts_with("~$"))
        };
        let paths = listing(path).map_err(|error| unreadable(path, &error))?;
        let paths = paths
            .into_iter()
            .filter(|path| !path.is_dir() && !is_hidden(path));
        let format = |path: &Path| match format_by_name(path)? {
            // Many programs' files end in .db.
            InputFormat::Sqlite if path.extension()? == "db" => format_by_content(path),
            format => format_by_content(path).or(Some(format)),
        };
        let files: Vec<_> = paths
            .filter_map(|path| Some(file(path.clone(), format(&path)?)))
            .collect();
        if files.is_empty() {
            let error = Diagnostic::error(format!("the folder {} holds no input", path.display()));
            return Err(error.with_hint(format!("the files that are read end in {extensions}")));
        }
        return Ok(files);
    }
    match (
        format_by_content(path).or(format_by_name(path)),
        &given_name,
    ) {
        (Some(InputFormat::Ic | InputFormat::Sql | InputFormat::Sqlite), Some(name)) => Err(
            Diagnostic::error(format!("`{name}=` stands before {}", path.display())).with_hint(
                "NAME=path names the relation of a file of rows; this file names its own",
            ),
        ),
        (Some(format), _) => Ok(vec![file(path.into(), format)]),
        (None, Some(_)) => Ok(vec![file(path.into(), InputFormat::Csv)]),
        (None, None) => Err(Diagnostic::error(format!(
            "cannot tell what kind of input {} is",
            path.display()
        ))
        .with_hint(format!(
            "inputs end in {extensions}; NAME=path reads any file as CSV"
        ))),
    }
}

/// The inputs that are files or servers, and how they were read. A repaired copy reads them again.
pub(crate) struct InputFiles {
    pub inputs: Vec<InputFile>,
    /// The `.sql` files, as they were read.
    pub dumps: BTreeMap<PathBuf, Arc<Dump>>,
    pub reading: Reading,
}

impl InputFiles {
    /// Whether the only input is an `.ic` file, which can take rows of any relation.
    pub fn is_one_file_of_facts(&self) -> bool {
        matches!(&self.inputs[..], [only] if only.format == InputFormat::Ic)
    }
}
