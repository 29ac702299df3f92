//! The edits that a repair makes to an input, which leave the rest as it was spelled.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use crate::base::{Diagnostic, Result};
use crate::ir::{RowLookup, RowRef, TableId, same_name};

#[derive(Clone, Default)]
pub(crate) struct Edit {
    /// For each relation, whether each of this input's rows stays, in the order in which they were read.
    pub kept: BTreeMap<TableId, Vec<bool>>,
    pub inserted: Vec<RowRef>,
    /// By relation and position in `kept`, the rows that stay with other cells.
    pub updated: BTreeMap<(TableId, usize), RowUpdate>,
}

#[derive(Clone)]
pub(crate) struct RowUpdate {
    pub new: RowRef,
    /// Each column that changes, with the position of a row of this input that shows how the new value is spelled.
    pub columns: Vec<(usize, Option<usize>)>,
}

/// A stretch of a text, and what takes its place.
pub(super) type Splice = (Range<usize>, String);

impl Edit {
    /// What becomes of each row, in an input of one relation.
    pub(super) fn fates(&self) -> Vec<RowFate<'_>> {
        let mut fates = Vec::new();
        for &is_kept in self.kept.values().flatten() {
            fates.push(if is_kept {
                RowFate::Kept
            } else {
                RowFate::Deleted
            });
        }
        for (&(_, position), update) in &self.updated {
            fates[position] = RowFate::Updated(update);
        }
        fates
    }

    pub(super) fn changes_nothing(&self) -> bool {
        self.inserted.is_empty()
            && self.updated.is_empty()
            && self.kept.values().flatten().all(|&is_kept| is_kept)
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty() && self.inserted.is_empty()
    }
}

/// What becomes of a row.
#[derive(Clone, Copy)]
pub(crate) enum RowFate<'a> {
    Kept,
    Deleted,
    Updated(&'a RowUpdate),
}

/// Tells row by row whether it stays.
pub(crate) struct KeptRows<'a> {
    pub lookup: &'a dyn RowLookup,
    pub edit: &'a Edit,
    pub remaining: BTreeMap<TableId, Range<usize>>,
}

pub(super) fn lacks_column(file: &str, column: &str) -> Diagnostic {
    Diagnostic::error(format!(
        "a cell of `{column}` changes, and {file} does not hold that column"
    ))
    .with_hint("protect the column, or add it to the file")
}

pub(super) fn changed() -> Diagnostic {
    Diagnostic::error("an input changed while it was being repaired")
        .with_hint("run the command again")
}

impl<'a> KeptRows<'a> {
    pub fn next(&mut self, relation: &str) -> Result<RowFate<'a>, Diagnostic> {
        let relations = self.lookup.relations();
        let has_name = |table: &TableId| same_name(&relations[*table].name, relation);
        let has_own_name = |table: &TableId| {
            relations[*table]
                .name
                .rsplit_once('.')
                .is_some_and(|(_, own)| same_name(own, relation))
        };
        let table = self
            .remaining
            .keys()
            .copied()
            .find(has_name)
            .or_else(|| self.remaining.keys().copied().find(has_own_name));
        let (table, position) = table
            .and_then(|table| Some((table, self.remaining.get_mut(&table)?.next()?)))
            .ok_or_else(changed)?;
        Ok(match self.edit.updated.get(&(table, position)) {
            _ if !self.edit.kept[&table][position] => RowFate::Deleted,
            Some(update) => RowFate::Updated(update),
            None => RowFate::Kept,
        })
    }
}

pub(super) fn line_end(text: &str) -> &'static str {
    match text.find(['\n', '\r']).map(|at| &text[at..]) {
        Some(rest) if rest.starts_with("\r\n") => "\r\n",
        Some(rest) if rest.starts_with('\r') => "\r",
        _ => "\n",
    }
}

/// The range with the end of its line.
pub(super) fn with_line_end(range: Range<usize>, text: &str) -> Range<usize> {
    let rest = &text[range.end..];
    range.start
        ..range.end
            + if rest.starts_with("\r\n") {
                2
            } else {
                usize::from(rest.starts_with(['\n', '\r']))
            }
}

/// Lines to add at the end of a text.
pub(super) fn appended(text: &str, lines: impl IntoIterator<Item = String>) -> Splice {
    let end = line_end(text);
    let mut added = String::new();
    for line in lines {
        added.extend([&line, end]);
    }
    let is_open = !added.is_empty() && !text.is_empty() && !text.ends_with(['\n', '\r']);
    (
        text.len()..text.len(),
        if is_open {
            format!("{end}{added}")
        } else {
            added
        },
    )
}

pub(super) fn spliced(text: &str, mut splices: Vec<Splice>) -> String {
    splices.sort_by_key(|(range, _)| (range.start, range.end));
    let mut new = String::with_capacity(text.len());
    let mut copied = 0;
    for (range, replacement) in &splices {
        new.extend([&text[copied..range.start], replacement]);
        copied = range.end;
    }
    new + &text[copied..]
}

/// Makes the folders between `root` and the file. `root` itself is never made: if it is gone, the copy was abandoned.
pub(super) fn create_folders_within(root: &Path, file: &Path) -> std::io::Result<()> {
    let between = file
        .ancestors()
        .skip(1)
        .take_while(|&folder| folder != root);
    for folder in Vec::from_iter(between).into_iter().rev() {
        if !folder.is_dir() {
            std::fs::create_dir(folder)?;
        }
    }
    Ok(())
}
