//! Turns the values of one column in one row group into cells, by the parquet crate's Arrow reader.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{TimestampNanosecondType, TimestampSecondType};
use arrow_array::{ArrayRef, Decimal128Array};
use arrow_schema::{DataType, Field, Schema, TimeUnit};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::{Encoding, Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ParquetMetaData;

use super::types::{ParquetField, ParquetType};
use crate::base::Error;
use crate::formats::columnar::declared_kind;
use crate::formats::frame::ArrayDecoder;
use crate::table::{Cell, Texts, ValueParser};
use crate::value::{ColumnType, TypeKind};

/// A corrupt file may claim billions of rows, so room is made for this many at a time.
const MAX_BATCH: usize = 1 << 20;

/// Two ways to read a file's columns. The types that another writer has noted for Arrow are ignored.
pub(super) struct ArrowViews {
    plain: ArrowReaderMetadata,
    /// It keeps the dictionaries of texts, and gives the whole seconds of an INT96.
    other: ArrowReaderMetadata,
}

impl ArrowViews {
    pub fn new(metadata: &Arc<ParquetMetaData>, types: &[ParquetField]) -> Result<Self> {
        let options = || ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let usual = ArrowReaderMetadata::try_new(Arc::clone(metadata), options())?;
        let view = |is_plain: bool| {
            let mut fields = Vec::new();
            for (position, field) in usual.schema().fields().iter().enumerate() {
                let physical = usual
                    .parquet_schema()
                    .column(types[position].leaves.start)
                    .physical_type();
                let data_type = match (field.data_type(), physical, types[position].stored.kind) {
                    (own, _, TypeKind::Opaque) => own.clone(),
                    (_, _, TypeKind::Text) if is_plain => DataType::Utf8View,
                    (_, _, TypeKind::Text) => {
                        DataType::Dictionary(DataType::Int32.into(), DataType::Utf8.into())
                    }
                    (_, Type::INT96, _) if !is_plain => DataType::Timestamp(TimeUnit::Second, None),
                    (&DataType::Decimal128(digits, scale), Type::INT32, _) => {
                        DataType::Decimal32(digits, scale)
                    }
                    (&DataType::Decimal128(digits, scale), Type::INT64, _) => {
                        DataType::Decimal64(digits, scale)
                    }
                    (own, ..) => own.clone(),
                };
                fields.push(Field::clone(field).with_data_type(data_type));
            }
            let schema = Arc::new(Schema::new(fields));
            ArrowReaderMetadata::try_new(Arc::clone(metadata), options().with_schema(schema))
        };
        Ok(Self {
            plain: view(true)?,
            other: view(false)?,
        })
    }
}

pub(super) struct ChunkDecoder<'a> {
    pub path: &'a Path,
    pub views: &'a ArrowViews,
    pub group: usize,
    /// Its position among the fields, and that of its first leaf.
    pub field: usize,
    pub leaf: usize,
    pub stored: ParquetType,
    pub declared: &'a ColumnType,
    pub value_parser: ValueParser<'a>,
}

impl ChunkDecoder<'_> {
    /// The cells of a chunk of so many rows, and their texts.
    pub fn decode(&self, rows: usize, in_bulk: bool) -> Result<(Vec<Cell>, Texts)> {
        let ParquetType { kind, scale, .. } = self.stored;
        let metadata = self.views.plain.metadata();
        let chunk = metadata.row_group(self.group).column(self.leaf);
        let has_dictionary = chunk
            .encodings()
            .any(|own| matches!(own, Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY));
        let mut arrays = if in_bulk && has_dictionary && kind == TypeKind::Text {
            self.arrays(&self.views.other)?
        } else {
            self.arrays(&self.views.plain)?
        };
        if chunk.column_type() == Type::INT96 && kind != TypeKind::Opaque {
            let seconds = self.arrays(&self.views.other)?;
            arrays = seconds.iter().zip(&arrays).map(whole_nanoseconds).collect();
        }
        // A text stays one unless its column is declared otherwise.
        let as_text = ColumnType::of_kind(TypeKind::Text);
        let is_text = kind == TypeKind::Text && declared_kind(self.declared).is_none();
        let declared = if is_text { &as_text } else { self.declared };
        let mut decoder = ArrayDecoder::of_kind(kind, scale, declared, self.value_parser);
        decoder.has_few_repeats = in_bulk;
        let mut cells = Vec::new();
        for array in arrays {
            let more = decoder.cells(&array).map_err(|error| {
                let error = error.reworded(|cause| format!("{}: {cause}", self.path.display()));
                ParquetError::External(Box::new(Error::from(error)))
            })?;
            if cells.is_empty() {
                cells = more;
            } else {
                cells.extend(more);
            }
        }
        if cells.len() < rows {
            return Err(ParquetError::EOF("a column ends early".into()));
        }
        cells.truncate(rows);
        Ok((cells, decoder.texts))
    }

    /// It opens the file anew, since threads that shared a handle would share its position.
    fn arrays(&self, view: &ArrowReaderMetadata) -> Result<Vec<ArrayRef>> {
        let rows = usize::try_from(view.metadata().row_group(self.group).num_rows())?;
        let reader = ParquetRecordBatchReaderBuilder::new_with_metadata(
            File::open(self.path)?,
            view.clone(),
        )
        .with_row_groups(vec![self.group])
        .with_projection(ProjectionMask::roots(view.parquet_schema(), [self.field]))
        .with_batch_size(rows.clamp(1, MAX_BATCH))
        .build()?;
        reader
            .map(|batch| Ok(Arc::clone(batch?.column(0))))
            .collect()
    }
}

/// The nanoseconds of an INT96 wrap around outside the years 1678 to 2261, and its seconds tell by how much.
fn whole_nanoseconds((seconds, wrapped): (&ArrayRef, &ArrayRef)) -> ArrayRef {
    let seconds = seconds.as_primitive::<TimestampSecondType>();
    let wrapped = wrapped.as_primitive::<TimestampNanosecondType>();
    let whole = seconds.iter().zip(wrapped).map(|(seconds, wrapped)| {
        let start = i128::from(seconds?) * 1_000_000_000;
        Some(start + i128::from(wrapped?.wrapping_sub(start as i64)))
    });
    Arc::new(Decimal128Array::from_iter(whole))
}
