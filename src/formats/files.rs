//! Tells inputs apart by their form.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::denials::is_denial_notation;
use crate::base::{Diagnostic, Error};
use crate::value::Reading;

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
    JsonLines,
    Zip,
    /// A folder of Parquet files that are one table.
    ParquetParts,
    /// A Frictionless `datapackage.json`.
    DataPackage,
    /// A file of dbt: properties such as `schema.yml`, a manifest, or a part of a project.
    Dbt,
}

pub(super) const EXTENSIONS: [(&str, InputFormat); 17] = [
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
    ("txt", InputFormat::Csv),
    ("jsonl", InputFormat::JsonLines),
    ("ndjson", InputFormat::JsonLines),
    ("json", InputFormat::JsonLines),
    ("zip", InputFormat::Zip),
    ("yml", InputFormat::Dbt),
    ("yaml", InputFormat::Dbt),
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
    /// What holds its bytes, unless the file system does.
    pub archive: Option<Arc<Archive>>,
    /// How to read it, where a data package says so.
    pub reading: Option<Arc<Reading>>,
    /// Its path in a copy, where a data package or a dbt project has it there.
    pub path_in_package: Option<PathBuf>,
    /// Whether it lies in a folder, and is read only if other inputs speak of its relation.
    pub is_optional: bool,
    /// Whether it is a seed in a dbt project, and is read only if no other input has its rows.
    pub is_seed: bool,
}

impl InputFile {
    pub fn new(path: impl Into<PathBuf>, format: InputFormat) -> Self {
        Self {
            path: path.into(),
            format,
            given_name: None,
            archive: None,
            reading: None,
            path_in_package: None,
            is_optional: false,
            is_seed: false,
        }
    }

    /// Its bytes as they are stored.
    pub fn open(&self) -> io::Result<Box<dyn Read + Send>> {
        Ok(match &self.archive {
            Some(archive) => Box::new(Cursor::new(archive.member(&self.path)?)),
            None => Box::new(File::open(&self.path)?),
        })
    }

    /// Its size in bytes. A server counts as larger than any file.
    pub fn size(&self) -> u64 {
        match self.format {
            InputFormat::Postgres => u64::MAX,
            _ => self.path.metadata().map_or(0, |metadata| metadata.len()),
        }
    }

    /// False for a pipe.
    pub fn can_be_read_again(&self) -> bool {
        self.archive.is_some() || self.path.is_file()
    }

    /// Its first bytes. A pipe has none, since its bytes can be read only once.
    pub fn start(&self) -> Vec<u8> {
        let mut start = Vec::new();
        if self.can_be_read_again() {
            let _ = self
                .open()
                .and_then(|file| file.take(4096).read_to_end(&mut start));
        }
        start
    }

    /// The format that its first bytes show.
    pub fn format_by_content(&self) -> Option<InputFormat> {
        match &self.start()[..] {
            start if start.starts_with(b"SQLite format 3\0") => Some(InputFormat::Sqlite),
            [b'P', b'A', b'R', b'1', 0x15, ..] => Some(InputFormat::Parquet),
            start => is_denial_notation(&encoding_rs::UTF_8.decode(start).0)
                .then_some(InputFormat::Denials),
        }
    }

    pub fn name(&self) -> String {
        if self.format == InputFormat::Postgres {
            "PostgreSQL".into()
        } else {
            self.path.display().to_string()
        }
    }

    /// The name under which a folder gives the same relations back. `count` is 1, or more where that name is taken.
    pub fn name_of_copy(&self, count: usize) -> String {
        if let Some(path) = self.path_in_package.as_ref().filter(|_| count == 1) {
            return path.to_string_lossy().into();
        }
        let own = self.path.file_name().unwrap_or_default().to_string_lossy();
        let unpacked = unpacked_name(&self.path);
        let known = format_by_name(&self.path)
            .filter(|&format| format != InputFormat::Csv || self.format != InputFormat::Denials)
            .and(unpacked.extension())
            .map(OsStr::to_string_lossy);
        if self.format == InputFormat::ParquetParts {
            return numbered(&format!("{}.parquet", self.relation()), count);
        }
        let is_named_for_its_rows = matches!(
            self.format,
            InputFormat::Csv
                | InputFormat::Tsv
                | InputFormat::Parquet
                | InputFormat::Workbook
                | InputFormat::JsonLines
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

/// What looks like rows and cannot be read. That is an error if the other inputs need its relation.
pub(crate) struct UnreadInput {
    pub name: String,
    pub relation: String,
    pub fault: Diagnostic,
}

impl UnreadInput {
    /// For a file in a folder or an archive whose name says that it holds rows in a format that is not read.
    pub(super) fn of_file(path: &Path) -> Option<Self> {
        const FORMATS: [&str; 11] = [
            "xls", "xlsb", "xlsm", "ods", "arrow", "feather", "avro", "orc", "duckdb", "mdb",
            "accdb",
        ];
        const PACKINGS: [&str; 6] = ["zst", "bz2", "xz", "lz4", "7z", "zip"];
        let extension = path.extension()?.to_str()?.to_lowercase();
        let mut inner = Path::new(path.file_stem()?);
        if PACKINGS.contains(&extension.as_str()) && format_by_name(inner).is_some() {
            inner = Path::new(inner.file_stem()?);
        } else if !FORMATS.contains(&extension.as_str()) {
            return None;
        }
        let name = path.display().to_string();
        let fault = Diagnostic::error(format!("{name} is in a format that is not read"))
            .in_file(&name, None)
            .with_hint("unpack it, or save it as CSV or Parquet");
        Some(Self {
            name,
            relation: inner.to_string_lossy().into(),
            fault,
        })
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
    let name = path.file_name()?.to_string_lossy();
    if ["json", "yml", "yaml"]
        .iter()
        .any(|own| name.ends_with(&format!("datapackage.{own}")))
    {
        return Some(InputFormat::DataPackage);
    }
    let extension = unpacked_name(path).extension()?;
    EXTENSIONS
        .iter()
        .find(|(known, _)| extension.eq_ignore_ascii_case(known))
        .map(|&(_, format)| format)
}

pub(super) fn listing(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = folder
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

pub(crate) struct Archive {
    pub members: BTreeMap<PathBuf, Arc<[u8]>>,
    /// The zip file.
    pub path: Option<PathBuf>,
}

pub(super) fn known_extensions() -> String {
    EXTENSIONS
        .map(|(extension, _)| format!(".{extension}"))
        .join(", ")
}

/// Editors and archivers leave hidden files that only look like data.
pub(super) fn is_hidden(path: &Path) -> bool {
    path.file_name()
        .and_then(|name| name.to_str())
        .is_some_and(|name| name.starts_with('.') || name.starts_with("~$") || name == "__MACOSX")
}

pub(super) fn unwritable(error: impl std::fmt::Display) -> Error {
    Diagnostic::error(format!("cannot write the copy: {error}")).into()
}
