//! The repair as a copy of the inputs, each in its own form.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use rusqlite::Connection;
use rusqlite::config::DbConfig;

use super::Fix;
use crate::formats::{Edit, InputFile, InputFormat, SqlWriter, connect_to_sqlite, rewrite};
use crate::ir::{Diagnostic, Error, Result, RowRef, SqlDialect, TableId};

fn unwritable(error: impl std::fmt::Display) -> Error {
    Diagnostic::error(format!("cannot write the copy: {error}")).into()
}

impl Fix<'_> {
    /// What to do to each input, and the insertions that no input can take.
    fn edits(&self) -> (Vec<Edit>, Vec<RowRef>) {
        let (workspace, mut without_input) = (&self.question.workspace, Vec::new());
        let mut edits = vec![Edit::default(); self.question.workspace.loaded.input_names.len()];
        for (table, relation) in workspace.relations.iter().enumerate() {
            let mut seen = hashbrown::HashSet::new();
            for (input, row) in relation.origins.read_rows(relation.given) {
                let row = RowRef::new(table, row);
                let is_surplus =
                    self.deduplicated.binary_search_by_key(&row, |&(row, _)| row).is_ok() && !seen.insert((input, row));
                edits[input].kept.entry(table).or_default().push(!is_surplus && !self.changes.contains(&row));
            }
        }
        for row in self.sorted_changes(false) {
            let only_facts = || {
                Some(0)
                    .filter(|_| self.files.inputs.len() == 1)
                    .filter(|_| self.files.inputs[0].format == InputFormat::Ic)
            };
            match workspace.relations[row.table()]
                .insertion_input
                .or_else(|| edits.iter().position(|edit| edit.kept.contains_key(&row.table())))
                .or_else(only_facts)
            {
                Some(input) => edits[input].inserted.push(row),
                None => without_input.push(row),
            }
        }
        (edits, without_input)
    }

    /// The one input that holds all the rows, if there is one, and what to do to it.
    fn only_edit(&self) -> Option<(usize, Edit)> {
        let (edits, without_input) = self.edits();
        let mut with_rows = edits.into_iter().enumerate().filter(|(_, edit)| !edit.is_empty());
        with_rows.next().filter(|_| without_input.is_empty() && with_rows.next().is_none())
    }

    /// Whether one file holds all the rows, so that the copy can be a file.
    pub fn is_one_file(&self) -> bool {
        self.only_edit().is_some()
    }

    /// Writes the copy of the one file with rows to `path`, which must be empty or not exist.
    pub fn write_file(&self, path: &Path) -> Result<()> {
        let only = self.only_edit().and_then(|(input, edit)| Some((self.files.inputs.get(input)?, edit)));
        let (input, edit) =
            only.ok_or_else(|| Diagnostic::error("the rows are not those of one file, so their copy is a folder"))?;
        self.write_input(input, &edit, path)
    }

    /// Fills an empty folder with a copy of each file. Rows of relations without a file go to `inserted.ic`.
    pub fn write_folder(&self, folder: &Path) -> Result<()> {
        let ((edits, without_input), inputs) = (self.edits(), &self.files.inputs);
        if inputs.len() < edits.len() {
            return Err(Diagnostic::error("an input that is a text has no file to copy").into());
        }
        let mut taken = BTreeMap::<PathBuf, usize>::new();
        let mut free = |name: PathBuf| {
            let count =
                *taken.entry(name.to_string_lossy().to_lowercase().into()).and_modify(|count| *count += 1).or_insert(1);
            folder.join(if count == 1 { name } else { format!("{count}-{}", name.display()).into() })
        };
        for (input, edit) in inputs.iter().zip(&edits) {
            let is_only_source = inputs.iter().filter(|other| other.relation() == input.relation()).count() == 1;
            let name = match &input.given_name {
                Some(name) if is_only_source && input.format != InputFormat::Denials => {
                    format!("{}{}", name.replace(std::path::is_separator, "_"), input.suffix()).into()
                }
                _ => PathBuf::from(input.path.file_name().unwrap_or_default()),
            };
            self.write_input(input, edit, &free(name))?;
        }
        let facts: String =
            without_input.iter().map(|&row| format!("{}.\n", self.question.workspace.row(row))).collect();
        if facts.is_empty() { Ok(()) } else { std::fs::write(free("inserted.ic".into()), facts).map_err(unwritable) }
    }

    fn write_input(&self, input: &InputFile, edit: &Edit, path: &Path) -> Result<()> {
        if input.format != InputFormat::Sqlite {
            return std::fs::write(path, rewrite(input, edit, &self.question.workspace, &self.files.reading)?)
                .map_err(unwritable);
        }
        let (mut steps, has) = (self.steps(), |table: TableId| edit.kept.contains_key(&table));
        steps.insertions.clone_from(&edit.inserted);
        steps.deduplicated.retain(|row| has(row.table()));
        steps.removals =
            steps.removals.into_iter().filter(|(row, _)| has(row.table())).map(|(row, _)| (row, None)).collect();
        let script =
            self.one_by_one(&steps, SqlWriter { lookup: &self.question.workspace, dialect: SqlDialect::Sqlite })?;
        let copy = || {
            let (source, mut copy) = (connect_to_sqlite(&input.path)?, Connection::open(path)?);
            rusqlite::backup::Backup::new(&source, &mut copy)?.run_to_completion(
                i32::MAX,
                std::time::Duration::ZERO,
                None,
            )?;
            // The copy is to be the repair and nothing else.
            copy.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
            copy.execute_batch(&format!(
                "pragma foreign_keys = off; pragma journal_mode = memory; begin; {script} commit"
            ))
        };
        copy().map_err(unwritable)
    }
}
