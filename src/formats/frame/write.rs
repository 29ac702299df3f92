//! Turns values into an Arrow array.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::*;
use arrow_buffer::i256;
use arrow_schema::{DECIMAL128_MAX_PRECISION, DataType, Field};
use bigdecimal::{BigDecimal, ToPrimitive};
use indexmap::IndexSet;

use super::nested::nested_array;
use super::read::{MILLISECONDS_PER_DAY, values_of};
use super::types::{BARE_CELLS, kind_and_scale, meaning, usual_type};
use crate::formats::columnar::integer_of_moment;
use crate::value::{Number, TypeKind, Value};

/// The type that a column should have on its way out.
#[derive(Clone, Default)]
pub(crate) struct ColumnForm {
    pub(super) kind: TypeKind,
    /// The field of the frame that the values come from.
    pub(super) field: Option<Field>,
    /// The categories of that field, in their order.
    pub(super) categories: Arc<[Value]>,
    /// The arrays of that field, if it is nested. No panic can leave one half changed.
    pub(super) nested: Arc<AssertUnwindSafe<Vec<ArrayRef>>>,
}

impl ColumnForm {
    pub fn of_kind(kind: TypeKind) -> Self {
        Self {
            kind,
            ..Self::default()
        }
    }

    pub(crate) fn of_type(data_type: DataType) -> Self {
        let field = Field::new("", data_type, true);
        Self {
            kind: kind_and_scale(&field).map_or(TypeKind::Any, |(kind, _)| kind),
            field: Some(field),
            ..Self::default()
        }
    }

    /// Whether its own type holds the value.
    pub(crate) fn holds(&self, value: &Value) -> bool {
        self.fields(&[])
            .next()
            .is_some_and(|field| array_of(&field, &[], &[value]).is_some())
    }

    pub fn kind(&self) -> TypeKind {
        self.kind
    }

    /// As `TypedTable::meanings`, for values that are in no table.
    pub fn meaning(&self) -> String {
        self.fields(&[])
            .next()
            .as_ref()
            .map(meaning)
            .unwrap_or_default()
    }

    /// The fields that could hold the values, the best first.
    fn fields(&self, values: &[&Value]) -> impl Iterator<Item = Field> {
        let is_untyped = self.kind == TypeKind::Any;
        let has_value = values.iter().any(|value| **value != Value::Null);
        let scale = std::iter::once_with(move || {
            let mut scale = 0;
            for value in values {
                if let Value::Number(number) = value
                    && number.as_i64().is_none()
                {
                    scale = scale.max(number.decimal().fractional_digit_count());
                }
            }
            scale.min(DECIMAL128_MAX_PRECISION.into()) as i8
        });
        let types = usual_type(self.kind)
            .into_iter()
            .chain((is_untyped && !has_value).then_some(DataType::Null))
            .chain((self.kind != TypeKind::Decimal).then_some(DataType::Int64))
            .chain(scale.map(|scale| DataType::Decimal128(DECIMAL128_MAX_PRECISION, scale)))
            .chain([DataType::Utf8, DataType::LargeUtf8, DataType::LargeBinary]);
        self.field
            .clone()
            .into_iter()
            .chain(types.map(|data_type| Field::new("", data_type, true)))
    }

    /// The first type that holds all values exactly. Where none does, they become texts that are marked to be typed alone.
    pub(super) fn array(&self, name: &str, values: &[&Value]) -> (Field, ArrayRef) {
        let nested = nested_array(&self.nested, values, values_of).zip(self.field.clone());
        let typed = nested.or_else(|| {
            self.fields(values)
                .find_map(|field| Some((array_of(&field, &self.categories, values)?, field)))
        });
        let (array, field) = typed.unwrap_or_else(|| {
            let texts = values
                .iter()
                .map(|value| (**value != Value::Null).then(|| value.to_plain()));
            let mut field = Field::new("", DataType::LargeUtf8, true);
            field
                .metadata_mut()
                .insert(BARE_CELLS.to_owned(), "true".to_owned());
            (Arc::new(texts.collect::<LargeStringArray>()), field)
        });
        (field.with_name(name).with_nullable(true), array)
    }
}

/// None unless each value that is not null converts.
fn converted<'v, T>(
    values: &[&'v Value],
    convert: impl Fn(&'v Value) -> Option<T>,
) -> Option<Vec<Option<T>>> {
    let one = |&value: &&'v Value| match value {
        Value::Null => Some(None),
        _ => convert(value).map(Some),
    };
    values.iter().map(one).collect()
}

/// The digits of a number that has no more than `scale` after its point.
fn scaled(number: &Number, scale: u32) -> Option<BigDecimal> {
    Some(number.decimal() * BigDecimal::new(1.into(), -i64::from(scale)))
        .filter(BigDecimal::is_integer)
}

/// An array of a type that stores integers, which are those of `T`.
fn integers<T: ArrowPrimitiveType<Native: TryFrom<i128>>>(
    field: &Field,
    values: &[&Value],
) -> Option<ArrayRef> {
    let (kind, scale) = kind_and_scale(field)?;
    let (unit, bound) = match *field.data_type() {
        DataType::Date64 => (MILLISECONDS_PER_DAY, u128::MAX),
        DataType::Decimal32(digits, _)
        | DataType::Decimal64(digits, _)
        | DataType::Decimal128(digits, _) => (1, 10_u128.checked_pow(digits.into())?),
        _ => (1, u128::MAX),
    };
    let words = converted(values, |value| {
        let integer = match value {
            Value::Text(text) if kind.is_temporal() => integer_of_moment(text, kind, scale)? * unit,
            Value::Number(number) if kind.is_numeric() => match number.as_i64() {
                Some(integer) => i128::from(integer).checked_mul(10_i128.checked_pow(scale)?)?,
                None => scaled(number, scale)?.to_i128()?,
            },
            _ => return None,
        };
        Some(integer)
            .filter(|integer| integer.unsigned_abs() < bound)?
            .try_into()
            .ok()
    })?;
    retyped(
        &words.into_iter().collect::<PrimitiveArray<T>>(),
        field.data_type(),
        None,
    )
}

/// The same buffers under another type, and with the values if that is a dictionary's.
fn retyped(array: &dyn Array, data_type: &DataType, values: Option<ArrayRef>) -> Option<ArrayRef> {
    let builder = array.to_data().into_builder().data_type(data_type.clone());
    let children = values.iter().map(|values| values.to_data()).collect();
    builder.child_data(children).build().ok().map(make_array)
}

fn categorical(
    field: &Field,
    types: [&DataType; 2],
    categories: &[Value],
    values: &[&Value],
) -> Option<ArrayRef> {
    let mut categories: IndexSet<&Value> = categories.iter().collect();
    let key = |&value| match value {
        &Value::Null => Value::Null,
        _ => Value::from(categories.insert_full(value).0 as i64),
    };
    let keys: Vec<Value> = values.iter().map(key).collect();
    let [of_keys, of_values] = types.map(|data_type| Field::new("", data_type.clone(), true));
    let keys = array_of(&of_keys, &[], &Vec::from_iter(&keys))?;
    retyped(
        &keys,
        field.data_type(),
        Some(array_of(&of_values, &[], &Vec::from_iter(categories))?),
    )
}

/// None unless the field's type holds all the values. A number becomes the nearest float.
fn array_of(field: &Field, categories: &[Value], values: &[&Value]) -> Option<ArrayRef> {
    use DataType::*;
    let texts = || {
        converted(values, |value| {
            if let Value::Text(text) = value {
                Some(text.as_str())
            } else {
                None
            }
        })
    };
    let blobs = || {
        converted(values, |value| {
            if let Value::Blob(bytes) = value {
                Some(&bytes[..])
            } else {
                None
            }
        })
    };
    let is_float =
        |value: &&Value| matches!(value, Value::Number(_)) || **value == Value::from("NaN");
    let lengths = values.iter().map(|value| value.to_plain().len());
    let is_short = || lengths.sum::<usize>() < i32::MAX as usize;
    Some(match field.data_type() {
        Null => {
            converted(values, |_| None::<()>).map(|nulls| Arc::new(NullArray::new(nulls.len())))?
        }
        Boolean => {
            let bit = |value: &Value| [0, 1].map(Value::from).iter().position(|bit| bit == value);
            let truth = |value: &Value| bit(value).map(|bit| bit == 1);
            Arc::new(BooleanArray::from(converted(values, truth)?))
        }
        Int8 => integers::<Int8Type>(field, values)?,
        Int16 => integers::<Int16Type>(field, values)?,
        Int32 | Date32 | Time32(_) | Decimal32(..) => integers::<Int32Type>(field, values)?,
        Int64 | Date64 | Time64(_) | Timestamp(..) | Duration(_) | Decimal64(..) => {
            integers::<Int64Type>(field, values)?
        }
        UInt8 => integers::<UInt8Type>(field, values)?,
        UInt16 => integers::<UInt16Type>(field, values)?,
        UInt32 => integers::<UInt32Type>(field, values)?,
        UInt64 => integers::<UInt64Type>(field, values)?,
        Decimal128(..) => integers::<Decimal128Type>(field, values)?,
        &Decimal256(_, scale) => {
            let digits = |value: &Value| {
                let Value::Number(number) = value else {
                    return None;
                };
                let whole = scaled(number, scale.try_into().ok()?)?.with_scale(0);
                i256::from_string(&whole.to_plain_string())
            };
            retyped(
                &Decimal256Array::from(converted(values, digits)?),
                field.data_type(),
                None,
            )?
        }
        Float32 => Arc::new(Float32Array::from(converted(values, |value| {
            Some(value).filter(is_float)?.to_float()
        })?)),
        Float64 => Arc::new(Float64Array::from(converted(values, |value| {
            Some(value).filter(is_float)?.to_float()
        })?)),
        Utf8 => Arc::new(StringArray::from(texts().filter(|_| is_short())?)),
        LargeUtf8 => Arc::new(LargeStringArray::from(texts()?)),
        Utf8View => Arc::new(StringViewArray::from(texts()?)),
        Binary => Arc::new(BinaryArray::from(blobs().filter(|_| is_short())?)),
        LargeBinary => Arc::new(LargeBinaryArray::from(blobs()?)),
        BinaryView => Arc::new(BinaryViewArray::from(blobs()?)),
        &FixedSizeBinary(size) => {
            let is_uuid = kind_and_scale(field)?.0 == TypeKind::Uuid;
            let bytes = converted(values, |value| match value {
                Value::Text(text) if is_uuid => hex::decode(text.replace('-', "")).ok(),
                Value::Blob(bytes) => Some(bytes.clone()),
                _ => None,
            })?;
            Arc::new(
                FixedSizeBinaryArray::try_from_sparse_iter_with_size(bytes.into_iter(), size)
                    .ok()?,
            )
        }
        Dictionary(keys, of_values) => categorical(field, [keys, of_values], categories, values)?,
        _ => return None,
    })
}
