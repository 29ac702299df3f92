//! Reads the list of changes that a repair of cells writes beside its copy.

use std::path::{Path, PathBuf};

use super::csv::{CsvDialect, Records, unguarded};
use super::decode_text;
use super::files::unreadable;
use crate::base::{Diagnostic, Result, line_of};
use crate::ir::same_name;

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

const READ_COLUMNS: [&str; 5] = ["change", "relation", "origin", "column", "new"];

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
        // A spreadsheet may have saved it with its own separator, and with further columns.
        let with_separator = |separator: u8| {
            let mut records = Records::new(&text, CsvDialect::standard(separator));
            let header = records.cells();
            let position = |name: &str| header.iter().position(|own| same_name(own.trim(), name));
            let positions: Option<Vec<usize>> = READ_COLUMNS.into_iter().map(position).collect();
            Some((records, positions?))
        };
        let Some((mut records, positions)) = b",;\t".iter().copied().find_map(with_separator)
        else {
            return Err(malformed(
                0,
                &format!(
                    "the first line does not name the columns {}",
                    READ_COLUMNS.join(", ")
                ),
            ));
        };
        records.next_line();
        let mut changes = Vec::new();
        while !records.is_done() {
            let start = records.at;
            let cells = records.cells();
            records.next_line();
            if cells.iter().all(|cell| cell.trim().is_empty()) {
                continue;
            }
            let read = Vec::from_iter(
                positions
                    .iter()
                    .filter_map(|&position| cells.get(position))
                    .map(|cell| unguarded(cell)),
            );
            let [change, relation, origin, column, new] = &read[..] else {
                return Err(malformed(start, "the line has fewer cells than the header"));
            };
            let kind = match change.trim() {
                "update" | "guess" => ListedKind::Update(column.trim().into(), new.clone()),
                "delete" => ListedKind::Delete,
                "insert" => ListedKind::Insert,
                "open" | "overruled" => continue,
                other => return Err(malformed(start, &format!("`{other}` is no kind of change"))),
            };
            changes.push(ListedChange {
                kind,
                relation: relation.trim().into(),
                origin: origin.trim().into(),
            });
        }
        Ok(Self(changes))
    }
}
