//! Lists, structs and maps. Each value is held as its JSON text, and is given back as it came.

use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, new_null_array};
use arrow_schema::{DataType, Field};
use hashbrown::HashMap;
use itertools::Itertools;
use serde_json::json;

use crate::base::Diagnostic;
use crate::value::Value;

/// Gives the values in an array that is not nested.
type ReadPlain = fn(&dyn Array, &Field) -> Result<Vec<Value>, Diagnostic>;

/// The text of each value, and none for null.
pub(super) fn json_texts(
    array: &dyn Array,
    values_of: ReadPlain,
) -> Result<Vec<Option<String>>, Diagnostic> {
    let or_null = |text: &Option<String>| text.clone().unwrap_or("null".into());
    let lists = |items: &dyn Array, range: &dyn Fn(usize) -> Range<usize>| {
        let items = json_texts(items, values_of)?;
        Ok::<_, Diagnostic>(Vec::from_iter((0..array.len()).map(|row| {
            format!("[{}]", items[range(row)].iter().map(or_null).join(","))
        })))
    };
    let texts = match array.data_type() {
        DataType::List(_) => {
            let list = array.as_list::<i32>();
            lists(list.values(), &|row| {
                list.offsets()[row] as usize..list.offsets()[row + 1] as usize
            })?
        }
        DataType::LargeList(_) => {
            let list = array.as_list::<i64>();
            lists(list.values(), &|row| {
                list.offsets()[row] as usize..list.offsets()[row + 1] as usize
            })?
        }
        &DataType::FixedSizeList(_, size) => lists(array.as_fixed_size_list().values(), &|row| {
            row * size as usize..(row + 1) * size as usize
        })?,
        DataType::Map(..) => {
            let map = array.as_map();
            lists(map.entries(), &|row| {
                map.offsets()[row] as usize..map.offsets()[row + 1] as usize
            })?
        }
        DataType::Struct(fields) => {
            let mut members = Vec::new();
            for (field, column) in fields.iter().zip(array.as_struct().columns()) {
                members.push((json!(field.name()), json_texts(column, values_of)?));
            }
            let object = |row: usize| {
                members
                    .iter()
                    .map(|(name, texts)| format!("{name}:{}", or_null(&texts[row])))
                    .join(",")
            };
            (0..array.len())
                .map(|row| format!("{{{}}}", object(row)))
                .collect()
        }
        nested if nested.is_nested() => {
            return Err(Diagnostic::error(format!("its type {nested} is not read")));
        }
        plain => {
            let text = |value: Value| match value {
                Value::Null => None,
                Value::Number(number) if *plain == DataType::Boolean => {
                    Some((number.as_i64() == Some(1)).to_string())
                }
                Value::Number(number) => Some(number.to_string()),
                other => Some(json!(other.to_plain()).to_string()),
            };
            return Ok(values_of(array, &Field::new("", plain.clone(), true))?
                .into_iter()
                .map(text)
                .collect());
        }
    };
    Ok(texts
        .into_iter()
        .enumerate()
        .map(|(row, text)| array.is_valid(row).then_some(text))
        .collect())
}

/// The values with these texts, out of the arrays that they were read from. None if one is not there.
pub(super) fn nested_array(
    sources: &[ArrayRef],
    values: &[&Value],
    values_of: ReadPlain,
) -> Option<ArrayRef> {
    let null = new_null_array(sources.first()?.data_type(), 1);
    let mut positions = HashMap::<_, _>::from([(Value::Null, (sources.len(), 0))]);
    for (number, source) in sources.iter().enumerate() {
        for (row, text) in json_texts(source, values_of).ok()?.into_iter().enumerate() {
            positions.extend(text.map(|text| (Value::Text(text), (number, row))));
        }
    }
    let taken: Vec<_> = values
        .iter()
        .map(|value| positions.get(*value).copied())
        .collect::<Option<_>>()?;
    let arrays = Vec::from_iter(sources.iter().chain([&null]).map(AsRef::as_ref));
    arrow_select::interleave::interleave(&arrays, &taken).ok()
}
