//! Which files of a folder are the parts of one table, as PyArrow takes them.

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use regex::Regex;

use crate::base::Diagnostic;
use crate::formats::files::{InputFile, InputFormat, is_hidden, listing, unreadable};

fn name_of(path: &Path) -> Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

/// The entries that are no marks such as `_SUCCESS`.
fn entries(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let is_data = |path: &PathBuf| {
        !is_hidden(path) && (!name_of(path).starts_with('_') || name_of(path).contains('='))
    };
    let all = listing(folder).map_err(|error| unreadable(folder, &error))?;
    Ok(all.into_iter().filter(is_data).collect())
}

/// Every file in it and its subfolders must be a part.
pub(crate) fn part_files(folder: &Path) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut parts = Vec::new();
    for path in entries(folder)? {
        if path.is_dir() {
            parts.extend(part_files(&path)?);
        } else {
            parts.push(path);
        }
    }
    Ok(parts)
}

/// The kind of table that keeps a log in this folder.
fn logged_kind(folder: &Path) -> Option<&'static str> {
    let metadata = || listing(&folder.join("metadata")).unwrap_or_default();
    if folder.join("_delta_log").is_dir() {
        Some("Delta")
    } else if folder.join(".hoodie").is_dir() {
        Some("Hudi")
    } else {
        metadata()
            .iter()
            .any(|path| name_of(path).contains(".metadata.json"))
            .then_some("Iceberg")
    }
}

/// Such a table keeps files that no longer count.
pub(super) fn require_no_log(folder: &Path) -> Result<(), Diagnostic> {
    let whole = folder.canonicalize().unwrap_or(folder.into());
    let depth = whole
        .ancestors()
        .take_while(|own| name_of(own).contains('=') || name_of(own) == "data")
        .count();
    let Some(kind) = whole.ancestors().take(depth + 1).find_map(logged_kind) else {
        return Ok(());
    };
    let error = Diagnostic::error(format!(
        "{} is a table of {kind}, whose log is not read",
        folder.display()
    ));
    Err(error
        .in_file(folder.display(), None)
        .with_hint("export it as plain Parquet, or read it in Python and hand over the frame"))
}

fn has_parquet(folder: &Path) -> bool {
    let is_parquet = |path: &PathBuf| {
        if path.is_dir() {
            return has_parquet(path);
        }
        name_of(path).ends_with(".parquet")
            || InputFile::new(path, InputFormat::Parquet).format_by_content()
                == Some(InputFormat::Parquet)
    };
    entries(folder).unwrap_or_default().iter().any(is_parquet)
}

/// Whether the folder is one table, and not a folder of several.
pub(crate) fn is_parquet_table(folder: &Path) -> bool {
    // As Spark, Dask, DuckDB, Hive, Polars and PyArrow name them.
    static PART: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^(part[-.].*[0-9]|data_[0-9]|data_[0-9a-f]{8}-|[0-9]{5,}|0+\.|[0-9a-f]{32})")
            .expect("it is valid")
    });
    let is_named_as_part = |path: &PathBuf| {
        let name = name_of(path);
        if path.is_dir() {
            name.contains('=')
                || name.bytes().all(|byte| byte.is_ascii_digit()) && is_parquet_table(path)
        } else {
            PART.is_match(&name)
        }
    };
    let has_only_parts = || entries(folder).is_ok_and(|all| all.iter().all(is_named_as_part));
    logged_kind(folder).is_some()
        || (name_of(folder).ends_with(".parquet") || has_only_parts()) && has_parquet(folder)
}
