//! Data frames, which come and go as Arrow arrays.

mod nested;
mod read;
mod table;
mod types;
mod write;

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{Field, Schema};
use indexmap::IndexSet;
use rayon::prelude::*;

use self::read::values_of;
use self::types::{column_type, value_type};
use super::batch::{Batch, Destination};
use super::pandas_index::RangeIndex;
use super::{Loader, RowSource};
use crate::base::{Cancellation, Diagnostic, Error, Result, threshold};
use crate::ir::Header;
use crate::table::ValueParser;
use crate::value::{ColumnType, SqlType, TypeKind, Value};

pub(crate) use self::read::ArrayDecoder;
pub use self::table::TypedTable;
pub(crate) use self::types::digits_of_unit;
pub(crate) use self::write::ColumnForm;

/// How many rows are converted at a time.
const SLICE: usize = 1 << 16;

/// What is remembered of a frame once its rows are loaded, to give them back with their types.
pub(crate) struct FrameLayout {
    /// What messages call the frame.
    pub name: String,
    pub header: Header,
    pub forms: Vec<ColumnForm>,
}

/// The rows of one relation. A clone shares them.
#[derive(Clone)]
pub struct Frame {
    pub(crate) layout: Arc<FrameLayout>,
    // No panic can leave an array half changed, since none ever changes.
    batches: Arc<AssertUnwindSafe<Vec<RecordBatch>>>,
}

/// pandas exports an index without a name as such a column. It is no part of the rows.
fn is_unnamed_index(field: &Field) -> bool {
    field.name().starts_with("__index_level_") && field.name().ends_with("__")
}

fn in_column(error: Diagnostic, frame: &str, field: &Field) -> Diagnostic {
    error
        .reworded(|cause| format!("{frame}, column `{}`: {cause}", field.name()))
        .in_file(frame, None)
}

fn form_of(
    field: &Field,
    column: usize,
    batches: &[RecordBatch],
) -> Result<ColumnForm, Diagnostic> {
    let mut categories = IndexSet::<Value>::new();
    let mut latest = None;
    for array in batches
        .iter()
        .filter_map(|batch| batch.column(column).as_any_dictionary_opt())
    {
        let values = array.values().to_data();
        if latest.as_ref() != Some(&values) {
            categories.extend(
                values_of(array.values(), field)?
                    .into_iter()
                    .filter(|value| *value != Value::Null),
            );
            latest = Some(values);
        }
    }
    // An empty array shows whether the type is read at all.
    values_of(&arrow_array::new_empty_array(field.data_type()), field)?;
    let own = column_type(field);
    if field.dict_is_ordered() == Some(true)
        && own.kind != TypeKind::Text
        && !categories.iter().is_sorted()
    {
        return Err(Diagnostic::error(
            "its categories are no texts, and are not in the order of their values",
        )
        .with_hint("make them texts, or drop their order"));
    }
    let is_nested = value_type(field.data_type()).is_nested();
    let arrays = batches
        .iter()
        .filter(|_| is_nested)
        .map(|batch| Arc::clone(batch.column(column)));
    Ok(ColumnForm {
        nested: Arc::new(AssertUnwindSafe(arrays.collect())),
        kind: own.kind,
        field: (!own.has_bare_cells).then(|| field.clone()),
        categories: categories.into_iter().collect(),
    })
}

impl Frame {
    /// Takes all batches of the stream. Messages call the frame `name`.
    pub(crate) fn read(
        relation: &str,
        name: &str,
        stream: Box<dyn RecordBatchReader + Send>,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let failure =
            |error| Diagnostic::error(format!("cannot read {name}: {error}")).in_file(name, None);
        let schema = stream.schema();
        let index = schema
            .metadata()
            .get("pandas")
            .and_then(|json| RangeIndex::of(json));
        let columns = Vec::from_iter(
            (0..schema.fields().len()).filter(|&column| !is_unnamed_index(schema.field(column))),
        );
        let mut batches = Vec::new();
        for batch in stream {
            if cancellation.is_cancelled() {
                return Err(Error::cancelled());
            }
            batches.push(
                batch
                    .and_then(|batch| batch.project(&columns))
                    .map_err(failure)?,
            );
        }
        let mut fields = Vec::from_iter(columns.iter().map(|&column| schema.field(column)));
        let rows = batches.iter().map(RecordBatch::num_rows).sum();
        let index = index.and_then(|index| {
            index.as_column(rows, fields.iter().map(|field| field.name().as_str()))
        });
        if let Some((field, labels)) = &index {
            fields.push(field);
            let wider = Arc::new(Schema::new(Vec::from_iter(fields.iter().copied().cloned())));
            let mut start = 0;
            for batch in &mut batches {
                let arrays = [batch.columns(), &[labels.slice(start, batch.num_rows())]].concat();
                start += batch.num_rows();
                *batch = RecordBatch::try_new(Arc::clone(&wider), arrays).map_err(failure)?;
            }
        }
        let form = |(column, field): (usize, &&Field)| {
            form_of(field, column, &batches).map_err(|error| in_column(error, name, field))
        };
        let names = fields.iter().map(|field| field.name().clone()).collect();
        let forms = fields.iter().enumerate().map(form);
        let layout = FrameLayout {
            name: name.into(),
            header: Header::of_names(relation, name, names),
            forms: forms.collect::<Result<_, _>>()?,
        };
        Ok(Self {
            layout: Arc::new(layout),
            batches: Arc::new(AssertUnwindSafe(batches)),
        })
    }
}

/// The rows as cells, with the columns converted on all cores. Messages call them `name`.
pub(super) fn batch_of(
    rows: &RecordBatch,
    name: &str,
    destination: &Destination,
    parser: ValueParser,
) -> Result<Batch, Diagnostic> {
    let mut batch = Batch::default();
    batch.start_rows(rows.num_rows(), destination);
    let fields = destination
        .fields
        .par_iter()
        .enumerate()
        .filter_map(|(field, target)| Some((field, target.as_ref()?)));
    let decode = |(position, (column, declared)): (usize, &(usize, ColumnType))| {
        let field = rows.schema_ref().field(position);
        let decoded = ArrayDecoder::new(field, declared, parser).and_then(|mut decoder| {
            Ok((
                *column,
                decoder.cells(rows.column(position))?,
                decoder.texts,
            ))
        });
        decoded.map_err(|error| in_column(error, name, field))
    };
    for decoded in fields.map(decode).collect::<Vec<_>>() {
        let (column, cells, texts) = decoded?;
        batch.columns[column] = cells;
        batch.own_texts.push((column, texts));
    }
    Ok(batch)
}

impl RowSource for Frame {
    fn headers(&self) -> Vec<&Header> {
        vec![&self.layout.header]
    }

    fn column_type(&self, field: usize) -> ColumnType {
        let ColumnForm {
            kind,
            field,
            categories,
            ..
        } = &self.layout.forms[field];
        match field {
            None => ColumnType {
                has_bare_cells: true,
                ..ColumnType::default()
            },
            Some(field) if *kind == TypeKind::Text && field.dict_is_ordered() == Some(true) => {
                let labels = categories.iter().map(|category| category.to_plain().into());
                ColumnType {
                    declared: SqlType::parse("enum"),
                    labels: Some(labels.collect()),
                    ..ColumnType::of_kind(TypeKind::Opaque)
                }
            }
            Some(field) => column_type(field),
        }
    }

    fn has_values(&self, field: usize) -> bool {
        self.batches
            .iter()
            .any(|rows| rows.column(field).logical_null_count() < rows.num_rows())
    }

    /// A row's position in the frame, from 0, takes the place of its line.
    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let destination = loader.destination(&self.layout.header)?;
        let mut position = 0;
        for rows in self.batches.iter() {
            for start in (0..rows.num_rows()).step_by(threshold(SLICE)) {
                let rows = rows.slice(start, threshold(SLICE).min(rows.num_rows() - start));
                let mut batch = batch_of(
                    &rows,
                    &self.layout.name,
                    &destination,
                    loader.value_parser(),
                )?;
                batch.lines.push((0, position));
                position += batch.rows;
                loader.commit(&destination, batch)?;
            }
        }
        Ok(())
    }
}
