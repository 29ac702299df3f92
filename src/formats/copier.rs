//! Writes repaired copies of the input files, each in its own format.

use std::path::{Path, PathBuf};

use hashbrown::HashMap;

use super::rewrite::rewrite;
use super::sqlite::rewrite_sqlite;
use super::{Edit, InputFile, InputFiles, InputFormat, ScriptSteps};
use crate::ir::{Diagnostic, Error, Result, RowLookup, RowRef};

pub(super) fn unwritable(error: impl std::fmt::Display) -> Error {
    Diagnostic::error(format!("cannot write the copy: {error}")).into()
}

pub(crate) struct Copier<'a> {
    pub files: &'a InputFiles,
    pub lookup: &'a dyn RowLookup,
    /// The changes as a script would make them. Only the copy of a database asks for them.
    pub steps: Box<dyn Fn() -> ScriptSteps + 'a>,
}

impl Copier<'_> {
    pub fn write_file(&self, input: &InputFile, edit: &Edit, path: &Path) -> Result<()> {
        if input.format == InputFormat::Sqlite {
            return rewrite_sqlite(input, edit, (self.steps)(), self.lookup, path);
        }
        std::fs::write(path, rewrite(input, edit, self.lookup, self.files)?).map_err(unwritable)
    }

    /// There is an edit for each input. The other rows, which no input can take, go to `inserted.ic`.
    pub fn write_folder(&self, edits: &[Edit], other_rows: &[RowRef], folder: &Path) -> Result<()> {
        let inputs = &self.files.inputs;
        if inputs.len() < edits.len() {
            return Err(
                Diagnostic::error("an input that is held in memory has no file to copy").into(),
            );
        }
        // Two inputs from different folders can have one name, and some file systems ignore case.
        let mut uses = HashMap::<String, usize>::new();
        let mut free_path = |name: PathBuf| {
            let count = uses
                .entry(name.to_string_lossy().to_lowercase())
                .or_default();
            *count += 1;
            folder.join(if *count == 1 {
                name
            } else {
                format!("{count}-{}", name.display()).into()
            })
        };
        for (input, edit) in inputs.iter().zip(edits) {
            self.write_file(input, edit, &free_path(self.name_of_copy(input)))?;
        }
        if other_rows.is_empty() {
            return Ok(());
        }
        let facts: String = other_rows
            .iter()
            .map(|&row| format!("{}.\n", self.lookup.row(row)))
            .collect();
        std::fs::write(free_path("inserted.ic".into()), facts).map_err(unwritable)
    }

    /// A file that was given as `NAME=path` is called after its relation, so that the folder reads back the same.
    fn name_of_copy(&self, input: &InputFile) -> PathBuf {
        let is_only_source = self
            .files
            .inputs
            .iter()
            .filter(|other| other.relation() == input.relation())
            .count()
            == 1;
        match &input.given_name {
            Some(name) if is_only_source && input.format != InputFormat::Denials => format!(
                "{}{}",
                name.replace(std::path::is_separator, "_"),
                input.suffix()
            )
            .into(),
            _ => PathBuf::from(input.path.file_name().unwrap_or_default()),
        }
    }
}
