//! Reads the list of changes that a repair of cells writes beside its copy.

use std::path::{Path, PathBuf};

use super::csv::{CsvDialect, Records, unguarded};
use super::files::unreadable;
use super::text::decode_text;
use crate::ir::{Diagnostic, Result, line_of};

pub(crate) const CHANGE_COLUMNS: [&str; 8] = [
    "change",
    "relation",
    "origin",
    "column",
    "old",
    "new",
    "constraint",
    "evidence",
];

#[derive(Clone, Debug)]
pub(crate) enum ListedKind {
    /// The column, and its new value as a result spells it.
    Update(String, String),
    Delete,
    Insert,
}

#[derive(Clone, Debug)]
pub(crate) struct ListedChange {
    pub kind: ListedKind,
    pub relation: String,
    pub origin: String,
}

/// The changes that a repair of cells has listed. They tell `Run::verify_cells` which row is which.
#[derive(Clone, Debug, Default)]
pub struct ChangeList(pub(crate) Vec<ListedChange>);

impl ChangeList {
    /// Reads such a file, as `NAME.changed.csv`.
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = std::fs::read(path).map_err(|error| unreadable(path, &error))?;
        Ok(Self::parse(&path.display().to_string(), &bytes)?)
    }

    /// Where the list of a copy lies, if it has one.
    pub(crate) fn of_copy(copy: &Path) -> Option<PathBuf> {
        let named = copy.to_str().and_then(|text| text.split_once('='));
        let copy = match named {
            Some((_, path)) if !copy.exists() => Path::new(path),
            _ => copy,
        };
        let places = [
            copy.join("changed/changed.csv"),
            copy.with_extension("changed.csv"),
        ];
        places.into_iter().find(|path| path.is_file())
    }

    pub(crate) fn parse(name: &str, bytes: &[u8]) -> Result<Self, Diagnostic> {
        let text = decode_text(name, bytes)?;
        let malformed = |at: usize, cause: &str| {
            let line = line_of(&text, at);
            Diagnostic::error(format!(
                "{name}:{line}: {cause}, so this is no list of changes"
            ))
            .in_file(name, Some(line))
            .with_hint("give the list as the repair of cells wrote it")
        };
        let mut records = Records::new(&text, CsvDialect::standard(b','));
        if records.cells() != CHANGE_COLUMNS {
            return Err(malformed(
                0,
                &format!("the header is not {}", CHANGE_COLUMNS.join(",")),
            ));
        }
        records.next_line();
        let mut changes = Vec::new();
        while !records.is_done() {
            let start = records.at;
            let cells = Vec::from_iter(records.cells().iter().map(|cell| unguarded(cell)));
            records.next_line();
            let [change, relation, origin, column, _, new, _, _] = &cells[..] else {
                if cells.iter().all(|cell| cell.trim().is_empty()) {
                    continue;
                }
                return Err(malformed(
                    start,
                    "the line has not as many cells as the header",
                ));
            };
            let kind = match change.as_str() {
                "update" | "guess" => ListedKind::Update(column.clone(), new.clone()),
                "delete" => ListedKind::Delete,
                "insert" => ListedKind::Insert,
                "open" => continue,
                other => return Err(malformed(start, &format!("`{other}` is no kind of change"))),
            };
            changes.push(ListedChange {
                kind,
                relation: relation.clone(),
                origin: origin.clone(),
            });
        }
        Ok(Self(changes))
    }
}
