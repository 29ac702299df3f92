//! Results and repaired rows on their way to a data frame.

use std::sync::Arc;

use arrow_array::{
    ArrayRef, RecordBatch, RecordBatchIterator, RecordBatchOptions, RecordBatchReader,
};
use arrow_schema::{Field, Schema};
use hashbrown::HashSet;

use super::ColumnForm;
use super::read::values_of;
use super::types::{BARE_CELLS, meaning};
use crate::base::Result;
use crate::value::Value;

/// Columns of Arrow arrays. A clone shares them.
#[derive(Clone)]
pub struct TypedTable {
    rows: usize,
    columns: Vec<TypedColumn>,
}

#[derive(Clone)]
struct TypedColumn {
    field: Field,
    array: ArrayRef,
    /// The values themselves, where no type holds them all.
    mixed: Option<Arc<[Value]>>,
}

impl TypedTable {
    /// So many rows, as yet without a column.
    pub(crate) fn new(rows: usize) -> Self {
        Self {
            rows,
            columns: Vec::new(),
        }
    }

    /// There must be a value for each row.
    pub(crate) fn push<'v>(
        &mut self,
        name: &str,
        form: &ColumnForm,
        values: impl IntoIterator<Item = &'v Value>,
    ) {
        let values = Vec::from_iter(values);
        assert_eq!(values.len(), self.rows, "a column has a value for each row");
        let (field, array) = form.array(name, &values);
        let mixed = field
            .metadata()
            .contains_key(BARE_CELLS)
            .then(|| values.into_iter().cloned().collect());
        self.columns.push(TypedColumn {
            field,
            array,
            mixed,
        });
    }

    /// The number of rows.
    pub fn row_count(&self) -> usize {
        self.rows
    }

    /// The names of the columns.
    pub fn names(&self) -> Vec<String> {
        self.columns
            .iter()
            .map(|column| column.field.name().clone())
            .collect()
    }

    /// For each column, what its values stand for: `date`, `instant UTC` and so on. It is empty where they say it themselves.
    pub fn meanings(&self) -> Vec<String> {
        self.columns
            .iter()
            .map(|column| meaning(&column.field))
            .collect()
    }

    /// The values of the first rows, column by column.
    pub fn values(&self, limit: usize) -> Result<Vec<Vec<Value>>> {
        let rows = self.rows.min(limit);
        let of_column = |column: &TypedColumn| match &column.mixed {
            Some(values) => Ok(values[..rows].to_vec()),
            None => Ok(values_of(&column.array.slice(0, rows), &column.field)?),
        };
        self.columns.iter().map(of_column).collect()
    }

    /// A frame takes no name twice, so a repeated one gets a number.
    pub fn reader(&self) -> Box<dyn RecordBatchReader + Send> {
        let mut taken = HashSet::new();
        let fields = self.columns.iter().map(|TypedColumn { field, .. }| {
            let mut names = std::iter::once(field.name().clone())
                .chain((2..).map(|number| format!("{}_{number}", field.name())));
            field.clone().with_name(
                names
                    .find(|name| taken.insert(name.to_lowercase()))
                    .unwrap_or_default(),
            )
        });
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let arrays = self
            .columns
            .iter()
            .map(|column| Arc::clone(&column.array))
            .collect();
        let options = RecordBatchOptions::new().with_row_count(Some(self.rows));
        let batch = RecordBatch::try_new_with_options(Arc::clone(&schema), arrays, &options);
        Box::new(RecordBatchIterator::new([batch], schema))
    }
}
