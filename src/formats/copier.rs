//! Writes repaired copies of the input files, each in its own format.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use hashbrown::HashSet;

use super::archive::zip_folder;
use super::files::{is_packed, numbered, unwritable};
use super::rewrite::{KeptRows, changed, create_folders_within, spliced};
use super::sql::dump_splices;
use super::sqlite::rewrite_sqlite;
use super::workbook::rewrite_workbook;
use super::{
    CsvFile, DataPackage, Edit, InputFile, InputFiles, InputFormat, JsonLinesFile, ParquetParts,
    ScriptPlan, UnitedFiles, create_private_folder, csv, facts, format_by_name, parquet,
    restrict_like, text,
};
use crate::base::{Diagnostic, Diagnostics, Monitor, Result, Setting, message};
use crate::ir::{RowLookup, RowRef};

pub(crate) struct Copier<'a> {
    pub files: &'a InputFiles,
    pub lookup: &'a dyn RowLookup,
    pub monitor: &'a Monitor,
    pub united: Vec<UnitedFiles>,
    /// The changes as a script would make them. Only the copy of a database asks for them.
    pub plan: Box<dyn Fn() -> ScriptPlan + 'a>,
}

impl Copier<'_> {
    /// Writes the copy of the input with this number. The path's extension must not name another format.
    pub fn write_file(&self, number: usize, edit: &Edit, path: &Path) -> Result<()> {
        self.guarded(path, || self.copy(number, edit, path))
    }

    /// Writes the one relation whose files become one.
    pub fn write_united(&self, path: &Path) -> Result<()> {
        if is_packed(path) || format_by_name(path).is_some_and(|format| format != InputFormat::Csv)
        {
            let error = Diagnostic::error(
                "merged files become one CSV file, and this name's extension is that of another format",
            );
            return Err(error.with_hint("end the name in .csv").into());
        }
        self.guarded(path, || {
            std::fs::write(path, self.united[0].text(self.lookup)?).map_err(unwritable)
        })
    }

    /// Runs the writing of a copy. What it has read again must be what was repaired, before and after.
    fn guarded(&self, path: &Path, write: impl FnOnce() -> Result<()>) -> Result<()> {
        if let Some(place) = &self.files.changed_at {
            let error = Diagnostic::error(
                "this statement changes rows of the inputs, so no copy of them is \
                    the repaired data",
            )
            .at(place);
            return Err(error
                .with_hint(message![
                    "take the repair with ",
                    Setting::Script,
                    ", or run the script in its database and repair that"
                ])
                .into());
        }
        self.files.read.require_unchanged()?;
        let written = write();
        self.files.read.require_unchanged()?;
        written?;
        restrict_like(&self.files.read.paths(), path).map_err(unwritable)
    }

    fn copy(&self, number: usize, edit: &Edit, path: &Path) -> Result<()> {
        let input = &self.files.located(number);
        if input.format == InputFormat::ParquetParts {
            return Ok(ParquetParts::open(input)?.rewrite(edit, self.lookup, path)?);
        }
        let is_text = !matches!(
            input.format,
            InputFormat::Sqlite | InputFormat::Parquet | InputFormat::Workbook
        );
        let is_other = |format| {
            format != input.format
                && Some(format) != format_by_name(&input.path)
                && path.extension().is_none_or(|extension| extension != "txt")
        };
        if input.format != InputFormat::Postgres
            && (format_by_name(path).is_some_and(is_other) || is_packed(path) && !is_text)
        {
            let error = Diagnostic::error(format!(
                "a copy has the format of its input, {}, and this name's extension is that of another",
                input.name()
            ));
            return Err(error
                .with_hint(format!("end the name in .{}", input.format.extension()))
                .into());
        }
        if input.format == InputFormat::Sqlite {
            return rewrite_sqlite((number, input), edit, (self.plan)(), self.lookup, path);
        }
        let bytes = rewrite((number, input), edit, self.lookup, self.files, self.monitor)?;
        let write = || {
            if !is_packed(path) {
                return std::fs::write(path, &bytes);
            }
            let mut packer = GzEncoder::new(File::create(path)?, Compression::default());
            packer.write_all(&bytes)?;
            packer.finish().map(drop)
        };
        write().map_err(unwritable)
    }

    /// As `write_folder`, into an archive.
    pub fn write_zip(&self, edits: &[Edit], other_rows: &[RowRef], path: &Path) -> Result<()> {
        let scratch = tempfile::tempdir().map_err(unwritable)?;
        let folder = scratch.path().join("copy");
        create_private_folder(&folder).map_err(unwritable)?;
        self.guarded(path, || {
            self.write_folder(edits, other_rows, &folder)?;
            zip_folder(&folder, path).map_err(unwritable)
        })
    }

    /// There is an edit for each input. The other rows, which no input can take, go to `inserted.ic`.
    pub fn write_folder(&self, edits: &[Edit], other_rows: &[RowRef], folder: &Path) -> Result<()> {
        self.guarded(folder, || self.copy_all(edits, other_rows, folder))
    }

    fn copy_all(&self, edits: &[Edit], other_rows: &[RowRef], folder: &Path) -> Result<()> {
        let inputs = &self.files.inputs;
        if inputs.len() < edits.len() {
            return Err(
                Diagnostic::error("an input that is held in memory has no file to copy").into(),
            );
        }
        // Two inputs from different folders can have one name, and some file systems ignore case.
        let mut taken = HashSet::new();
        let mut free_path = |name: &dyn Fn(usize) -> String| {
            let free = (1..)
                .map(name)
                .find(|name| taken.insert(name.to_lowercase()));
            folder.join(free.unwrap_or_default())
        };
        for united in &self.united {
            let named = InputFile {
                given_name: Some(self.lookup.relations()[united.table].name.clone()),
                ..InputFile::new("merged.csv", InputFormat::Csv)
            };
            let path = free_path(&|count| named.name_of_copy(count));
            std::fs::write(path, united.text(self.lookup)?).map_err(unwritable)?;
        }
        for (number, (input, edit)) in inputs.iter().zip(edits).enumerate() {
            if self
                .united
                .iter()
                .any(|united| united.inputs.contains(&number))
            {
                continue;
            }
            let path = free_path(&|count| input.name_of_copy(count));
            create_folders_within(folder, &path).map_err(unwritable)?;
            self.copy(number, edit, &path)?;
        }
        if other_rows.is_empty() {
            return Ok(());
        }
        let facts: String = other_rows
            .iter()
            .map(|&row| format!("{}.\n", self.lookup.row(row)))
            .collect();
        std::fs::write(free_path(&|count| numbered("inserted.ic", count)), facts)
            .map_err(unwritable)
    }
}

pub(crate) fn rewrite(
    (number, input): (usize, &InputFile),
    edit: &Edit,
    lookup: &dyn RowLookup,
    files: &InputFiles,
    monitor: &Monitor,
) -> Result<Vec<u8>> {
    let reading = &files.reading;
    let dump = files.dumps.get(&files.inputs[number].path);
    let mut kept_rows = KeptRows {
        lookup,
        edit,
        remaining: edit
            .kept
            .iter()
            .map(|(&table, kept)| (table, 0..kept.len()))
            .collect(),
    };
    let (text, splices) = match input.format {
        InputFormat::Postgres => {
            let error = Diagnostic::error(message![Setting::Copy, " does not copy a server"]);
            let hint = message!["use ", Setting::Script, ", or repair what pg_dump writes"];
            return Err(error.with_hint(hint).into());
        }
        _ if !input.can_be_read_again() => {
            return Err(Diagnostic::error(message![
                Setting::Copy,
                format!(" cannot read {} a second time", input.name())
            ])
            .with_hint("save it as a file first")
            .into());
        }
        InputFormat::DataPackage => {
            return Ok(DataPackage::read(input, reading)?.descriptor_of_copy());
        }
        _ if edit.changes_nothing() => {
            return Ok(text::read_bytes(input)?);
        }
        InputFormat::Workbook => {
            return Ok(rewrite_workbook(
                input,
                edit,
                &mut kept_rows,
                lookup,
                reading,
                monitor,
            )?);
        }
        InputFormat::Parquet => {
            return Ok(parquet::rewrite(
                &input.path,
                &edit.fates(),
                &edit.inserted,
                lookup,
            )?);
        }
        InputFormat::JsonLines => JsonLinesFile::open(input, reading, &mut Diagnostics::default())?
            .splices(edit, &mut kept_rows, lookup)?,
        InputFormat::Csv | InputFormat::Tsv => CsvFile::open(
            input,
            reading,
            &mut Diagnostics::default(),
        )?
        .splices(edit, &mut kept_rows, lookup)?,
        _ if let Some(dump) = dump => dump_splices(dump, edit, &mut kept_rows, lookup)?,
        _ => facts::splices(input, edit, &mut kept_rows, lookup, reading)?,
    };
    if kept_rows.remaining.values().any(|rest| !rest.is_empty()) {
        return Err(changed().into());
    }
    let new = spliced(&text, splices);
    if matches!(input.format, InputFormat::Csv | InputFormat::Tsv) {
        csv::require_same_layout(input, [&text, &new], reading)?;
    }
    Ok(match dump {
        Some(dump) => dump.text.encoding.encode_like(input, &new, reading),
        None => text::encoded_like(input, &new, reading),
    }?)
}
