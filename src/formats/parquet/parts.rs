//! A table that is a folder of Parquet files, perhaps in subfolders such as `year=2024`.

use std::path::{Path, PathBuf};

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use rayon::prelude::*;

use super::part_files::{part_files, require_no_log};
use super::types::guarded;
use super::{ParquetFile, rewrite};
use crate::base::{Diagnostic, Place};
use crate::formats::batch::Batch;
use crate::formats::columnar::type_of_kind;
use crate::formats::files::unreadable;
use crate::formats::rewrite::{RowFate, changed, create_folders_within};
use crate::formats::{Edit, InputFile, Loader, RowSource};
use crate::ir::{Header, RowLookup, RowRef, same_name};
use crate::table::ParsedValue;
use crate::value::{ColumnType, TypeKind, Value};

/// What Hive calls the partition of nulls.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'_').remove(b'-');

struct PartFile {
    file: ParquetFile,
    /// Its value for each column that the folders give.
    partition: Vec<(String, Option<String>)>,
}

pub(crate) struct ParquetParts {
    folder: PathBuf,
    /// The columns of the files, and then those of the folders.
    header: Header,
    parts: Vec<PartFile>,
}

impl ParquetParts {
    pub fn open(input: &InputFile) -> Result<Self, Diagnostic> {
        let mut parts = Vec::new();
        require_no_log(&input.path)?;
        for path in part_files(&input.path)? {
            let file = ParquetFile::open(&path, &input.relation())?;
            let within = path.strip_prefix(&input.path).ok();
            let folders = within.and_then(Path::parent).into_iter().flatten();
            let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
            let partition = folders
                .filter_map(|folder| folder.to_str()?.split_once('='))
                .map(|(name, value)| (decoded(name), (value != NULL).then(|| decoded(value))));
            let columns = &file.header.columns;
            let is_stored = |name: &str| columns.iter().any(|(own, _)| same_name(own, name));
            let partition = partition.filter(|(name, _)| !is_stored(name)).collect();
            parts.push(PartFile { file, partition });
        }
        let place = Place::named(&input.name(), &input.relation());
        let in_files = parts
            .iter()
            .flat_map(|part| part.file.header.columns.iter().map(|(name, _)| name));
        let partitions = parts.iter().flat_map(|part| &part.partition);
        let names: IndexSet<&String> = in_files.chain(partitions.map(|(name, _)| name)).collect();
        let columns = names
            .into_iter()
            .map(|name| (name.clone(), place.clone()))
            .collect();
        Ok(Self {
            folder: input.path.clone(),
            header: Header {
                relation: input.relation(),
                place,
                columns,
            },
            parts,
        })
    }

    /// Fills a new folder. A new row goes to the first file of its partition, or to a new one.
    pub fn rewrite(
        &self,
        edit: &Edit,
        lookup: &dyn RowLookup,
        target: &Path,
    ) -> Result<(), Diagnostic> {
        let mut inserted = IndexMap::<Vec<(String, Option<String>)>, Vec<RowRef>>::new();
        for &row in &edit.inserted {
            let columns = lookup.relations()[row.table()].column_names();
            let values = lookup.row(row).values;
            let value = |name: &str| {
                columns
                    .iter()
                    .zip(&values)
                    .find(|(own, value)| same_name(own, name) && **value != Value::Null)
                    .map(|(_, value)| value.to_plain().into())
            };
            let names = self.parts[0].partition.iter().map(|(name, _)| name);
            let partition = names.map(|name| (name.clone(), value(name))).collect();
            inserted.entry(partition).or_default().push(row);
        }
        let write = |path: PathBuf, bytes: Vec<u8>| {
            let written = create_folders_within(target.parent().unwrap_or(target), &path)
                .and_then(|()| std::fs::write(&path, bytes));
            written.map_err(|error| Diagnostic::error(format!("cannot write the copy: {error}")))
        };
        let fates = edit.fates();
        let mut remaining = &fates[..];
        for PartFile { file, partition } in &self.parts {
            let own = remaining.split_off(..file.rows).ok_or_else(changed)?;
            let added = inserted.shift_remove(partition).unwrap_or_default();
            let bytes = if added.is_empty() && own.iter().all(|fate| matches!(fate, RowFate::Kept))
            {
                std::fs::read(&file.path).map_err(|error| unreadable(&file.path, &error))?
            } else {
                rewrite(&file.path, own, &added, lookup)?
            };
            write(
                target.join(file.path.strip_prefix(&self.folder).unwrap_or(&file.path)),
                bytes,
            )?;
        }
        for (partition, added) in inserted {
            let encoded = |text: &str| utf8_percent_encode(text, ESCAPED).to_string();
            let mut folder = PathBuf::new();
            for (name, value) in &partition {
                let value = value.as_deref().map_or(NULL.into(), encoded);
                folder.push(format!("{}={value}", encoded(name)));
            }
            let model = &self.parts[0].file;
            write(
                target.join(folder).join("part-inserted-0.parquet"),
                rewrite(
                    &model.path,
                    &vec![RowFate::Deleted; model.rows],
                    &added,
                    lookup,
                )?,
            )?;
        }
        Ok(())
    }
}

impl RowSource for ParquetParts {
    fn headers(&self) -> Vec<&Header> {
        vec![&self.header]
    }

    fn column_type(&self, field: usize) -> ColumnType {
        let name = &self.header.columns[field].0;
        let in_file = |part: &PartFile| {
            let mut columns = part.file.header.columns.iter();
            let field = columns.position(|(own, _)| own == name)?;
            Some((!part.file.has_values(field), part.file.column_type(field)))
        };
        if let Some((_, own)) = self
            .parts
            .iter()
            .filter_map(in_file)
            .min_by_key(|(is_empty, _)| *is_empty)
        {
            return own;
        }
        // The values in the names of folders are integers if they all are, as `month=01` is.
        let partitions = self.parts.iter().flat_map(|part| &part.partition);
        let values = partitions
            .filter(|(own, _)| own == name)
            .filter_map(|(_, value)| value.as_ref());
        match values
            .map(|value| value.parse::<i64>().is_ok())
            .all_equal_value()
        {
            Ok(true) => type_of_kind(TypeKind::Integer),
            Err(Some(_)) => type_of_kind(TypeKind::Text),
            _ => ColumnType {
                has_bare_cells: true,
                ..ColumnType::default()
            },
        }
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let table = loader.destination(&self.header)?.table;
        for PartFile { file, partition } in &self.parts {
            let fields = |names: Vec<&String>| {
                let columns = names
                    .into_iter()
                    .map(|name| loader.catalog.column(table, name, &self.header.place).ok());
                loader.destination_of(table, columns.collect::<Vec<_>>())
            };
            let destination = fields(file.header.columns.iter().map(|(name, _)| name).collect());
            let of_folders = fields(partition.iter().map(|(name, _)| name).collect());
            let parser = loader.value_parser();
            let tuning = loader.tuning;
            let read = |group: usize| {
                let mut batch = guarded(&file.path, || {
                    file.read_group(group, &destination, parser, tuning)
                })?;
                for (field, (_, text)) in of_folders.fields.iter().zip(partition) {
                    let (Some((column, own)), Some(text)) = (field, text) else {
                        continue;
                    };
                    let value = if own.is_stated {
                        ParsedValue::Text(text.into())
                    } else {
                        parser.read(text, own).map_err(|error| {
                            error.reworded(|cause| format!("{}: {cause}", file.path.display()))
                        })?
                    };
                    for row in 0..batch.rows {
                        batch.set_in(row, *column, &value);
                    }
                }
                Ok(batch)
            };
            let batches: Vec<Result<Batch, Diagnostic>> = (0..file.metadata.num_row_groups())
                .into_par_iter()
                .map(read)
                .collect();
            for batch in batches {
                loader.commit(&destination, batch?)?;
            }
        }
        Ok(())
    }
}
