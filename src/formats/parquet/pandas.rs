//! The index that pandas keeps in the metadata of a file, and not in a column.

use parquet::file::metadata::FileMetaData;
use serde_json::Value as Json;

/// Whether the rows have labels that only their positions give, other than 0, 1, 2 without a name.
pub(super) fn has_index_by_position(metadata: &FileMetaData) -> bool {
    let mut entries = metadata.key_value_metadata().into_iter().flatten();
    let Some(pandas) = entries
        .find(|entry| entry.key == "pandas")
        .and_then(|entry| serde_json::from_str::<Json>(entry.value.as_ref()?).ok())
    else {
        return false;
    };
    let mut indexes = pandas["index_columns"].as_array().into_iter().flatten();
    indexes.any(|index| {
        let is_default = index["name"].is_null() && index["start"] == 0 && index["step"] == 1;
        index["kind"] == "range" && !is_default
    })
}
