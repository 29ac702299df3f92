//! The index that pandas keeps as a range in the metadata of a file or a frame, and not in a column.

use std::sync::Arc;

use arrow_array::{ArrayRef, Int64Array};
use arrow_schema::{DataType, Field};
use parquet::file::metadata::FileMetaData;
use serde_json::Value as Json;

use crate::ir::same_name;

pub(super) struct RangeIndex {
    name: Option<String>,
    start: i64,
    stop: i64,
    step: i64,
}

impl RangeIndex {
    /// From the metadata under the key `pandas`.
    pub fn of(metadata: &str) -> Option<Self> {
        let pandas: Json = serde_json::from_str(metadata).ok()?;
        let index = pandas["index_columns"]
            .as_array()?
            .iter()
            .find(|index| index["kind"] == "range")?;
        Some(Self {
            name: index["name"].as_str().map(String::from),
            start: index["start"].as_i64()?,
            stop: index["stop"].as_i64()?,
            step: index["step"].as_i64().filter(|&step| step != 0)?,
        })
    }

    pub fn of_parquet(metadata: &FileMetaData) -> Option<Self> {
        let entry = metadata
            .key_value_metadata()?
            .iter()
            .find(|entry| entry.key == "pandas")?;
        Self::of(entry.value.as_ref()?)
    }

    /// Whether it only counts the rows from 0.
    pub fn is_default(&self) -> bool {
        self.name.is_none() && self.start == 0 && self.step == 1
    }

    /// An index with a name is a column, unless one has that name. As in pandas, one of another length is stale.
    pub fn as_column<'a>(
        &self,
        rows: usize,
        mut columns: impl Iterator<Item = &'a str>,
    ) -> Option<(Field, ArrayRef)> {
        let name = self
            .name
            .as_ref()
            .filter(|name| !columns.any(|column| same_name(column, name)))?;
        let length = num_integer::div_ceil(
            i128::from(self.stop) - i128::from(self.start),
            self.step.into(),
        );
        if length != rows as i128 {
            return None;
        }
        let labels = std::iter::successors(Some(self.start), |label| label.checked_add(self.step));
        Some((
            Field::new(name, DataType::Int64, true),
            Arc::new(Int64Array::from_iter_values(labels.take(rows))),
        ))
    }
}
