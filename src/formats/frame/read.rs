//! Turns an Arrow array into cells.

use arrow_array::cast::AsArray;
use arrow_array::types::{Decimal256Type, Float32Type, Float64Type};
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_buffer::ArrowNativeType;
use arrow_schema::{DataType, Field};
use bigdecimal::BigDecimal;
use bigdecimal::num_bigint::BigInt;
use hashbrown::HashMap;

use super::nested::json_texts;
use super::types::{column_type, kind_and_scale};
use crate::base::{Diagnostic, append_mapped};
use crate::formats::columnar::{DATE_OUT_OF_RANGE, as_declared, declared_kind, value_of_integer};
use crate::table::{Cell, Dictionary, ParsedValue, Texts, ValueParser, uuid_text};
use crate::value::{ColumnType, Reading, TypeKind, Value};

pub(super) const MILLISECONDS_PER_DAY: i128 = 86_400_000;

/// Its errors have no place yet.
pub(crate) struct ArrayDecoder<'a> {
    kind: TypeKind,
    scale: u32,
    declared: &'a ColumnType,
    parser: ValueParser<'a>,
    /// Whether texts outside a dictionary seldom repeat, and so are not looked up here.
    pub has_few_repeats: bool,
    pub texts: Texts,
    known: HashMap<i128, Cell>,
}

impl<'a> ArrayDecoder<'a> {
    pub fn new(
        field: &Field,
        declared: &'a ColumnType,
        parser: ValueParser<'a>,
    ) -> Result<Self, Diagnostic> {
        let (kind, scale) = kind_and_scale(field).ok_or_else(|| {
            Diagnostic::error(format!("its type {} is not read", field.data_type()))
                .with_hint("leave the column out, or cast it to a text")
        })?;
        Ok(Self::of_kind(kind, scale, declared, parser))
    }

    /// `scale` counts the digits after the point of a decimal, or of a time's seconds.
    pub fn of_kind(
        kind: TypeKind,
        scale: u32,
        declared: &'a ColumnType,
        parser: ValueParser<'a>,
    ) -> Self {
        Self {
            kind,
            scale,
            declared,
            parser,
            has_few_repeats: false,
            texts: Texts::default(),
            known: HashMap::new(),
        }
    }

    pub fn cells(&mut self, array: &dyn Array) -> Result<Vec<Cell>, Diagnostic> {
        use DataType::*;
        let dictionary = self.parser.dictionary;
        match array.data_type() {
            Null => Ok(vec![Cell::NULL; array.len()]),
            Boolean => self.each(array.as_boolean().iter(), |bit| {
                ParsedValue::Cell(u32::from(bit).into())
            }),
            Int8 => self.integers::<i8>(array, 1),
            Int16 => self.integers::<i16>(array, 1),
            Int32 | Date32 | Time32(_) | Decimal32(..) => self.integers::<i32>(array, 1),
            Int64 | Time64(_) | Timestamp(..) | Duration(_) | Decimal64(..) => {
                self.integers::<i64>(array, 1)
            }
            Date64 => self.integers::<i64>(array, MILLISECONDS_PER_DAY),
            UInt8 => self.integers::<u8>(array, 1),
            UInt16 => self.integers::<u16>(array, 1),
            UInt32 => self.integers::<u32>(array, 1),
            UInt64 => self.integers::<u64>(array, 1),
            Decimal128(..) => self.integers::<i128>(array, 1),
            &Decimal256(_, scale) => {
                self.each(array.as_primitive::<Decimal256Type>().iter(), |digits| {
                    let digits = BigInt::from_signed_bytes_le(&digits.to_le_bytes());
                    ParsedValue::Cell(dictionary.number(&BigDecimal::new(digits, scale.into())))
                })
            }
            // Its own shortest decimal is meant, and not that of the wider float.
            Float32 => {
                self.floats::<Float32Type>(array, |own| own.to_string().parse().unwrap_or(f64::NAN))
            }
            Float64 => self.floats::<Float64Type>(array, |own| own),
            Utf8 => self.strings(&mut array.as_string::<i32>().iter()),
            LargeUtf8 => self.strings(&mut array.as_string::<i64>().iter()),
            Utf8View => self.strings(&mut array.as_string_view().iter()),
            Binary => self.bytes(&mut array.as_binary::<i32>().iter()),
            LargeBinary => self.bytes(&mut array.as_binary::<i64>().iter()),
            BinaryView => self.bytes(&mut array.as_binary_view().iter()),
            FixedSizeBinary(_) => self.bytes(&mut array.as_fixed_size_binary().iter()),
            Dictionary(..) => self.categories(array),
            nested if nested.is_nested() => {
                let texts = json_texts(array, values_of)?;
                Ok(texts
                    .iter()
                    .map(|text| {
                        text.as_ref()
                            .map_or(Cell::NULL, |text| self.texts.intern(text))
                    })
                    .collect())
            }
            other => Err(Diagnostic::error(format!("its type {other} is not read"))),
        }
    }

    fn cell(&mut self, value: ParsedValue) -> Result<Cell, Diagnostic> {
        Ok(as_declared(value, self.kind, self.declared, self.parser)?.intern(&mut self.texts))
    }

    fn each<T>(
        &mut self,
        items: impl Iterator<Item = Option<T>>,
        value: impl Fn(T) -> ParsedValue<'static>,
    ) -> Result<Vec<Cell>, Diagnostic> {
        items
            .map(|item| item.map_or(Ok(Cell::NULL), |item| self.cell(value(item))))
            .collect()
    }

    /// The cell of a word whose conversion is slow. `value` gives none for a date that is out of range.
    fn remembered(
        &mut self,
        word: i128,
        value: impl FnOnce(&Dictionary) -> Option<ParsedValue<'static>>,
    ) -> Result<Cell, Diagnostic> {
        const MAX_REMEMBERED: usize = 1 << 14;
        if let Some(&cell) = self.known.get(&word) {
            return Ok(cell);
        }
        let value =
            value(self.parser.dictionary).ok_or_else(|| Diagnostic::error(DATE_OUT_OF_RANGE))?;
        let cell = self.cell(value)?;
        if self.known.len() < MAX_REMEMBERED {
            self.known.insert(word, cell);
        }
        Ok(cell)
    }

    fn floats<T: ArrowPrimitiveType>(
        &mut self,
        array: &dyn Array,
        widen: impl Fn(T::Native) -> f64,
    ) -> Result<Vec<Cell>, Diagnostic> {
        let cell = |own: Option<T::Native>| match own.map(&widen) {
            None => Ok(Cell::NULL),
            Some(float) => self.remembered(float.to_bits().into(), |dictionary| {
                Some(ParsedValue::float(float, dictionary))
            }),
        };
        array.as_primitive::<T>().iter().map(cell).collect()
    }

    /// `unit` is the stored integer that stands for 1.
    fn integers<T: ArrowNativeType + Into<i128>>(
        &mut self,
        array: &dyn Array,
        unit: i128,
    ) -> Result<Vec<Cell>, Diagnostic> {
        let data = array.to_data();
        let (kind, scale) = (self.kind, self.scale);
        let is_plain = unit == 1
            && (self.declared.kind == kind || kind.is_numeric() && self.declared.kind.is_numeric());
        let words = &data.buffer::<T>(0)[..array.len()];
        let mut cells = Vec::new();
        // Each usual kind has a loop of its own, which has no branch.
        match kind {
            TypeKind::Integer if is_plain => append_words(&mut cells, words, Cell::of_integer),
            TypeKind::Decimal if is_plain => {
                append_words(&mut cells, words, move |digits| Cell::small(digits, scale))
            }
            TypeKind::Date if is_plain => append_words(&mut cells, words, Cell::of_days_since_1970),
            _ => cells.resize(words.len(), Cell::UNREAD),
        }
        if data.null_count() == 0 && !Cell::has_unread(&cells) {
            return Ok(cells);
        }
        for (row, cell) in cells.iter_mut().enumerate() {
            if data.is_null(row) {
                *cell = Cell::NULL;
            } else if *cell == Cell::UNREAD {
                let word = words[row].into().div_euclid(unit);
                *cell = self.remembered(word, |dictionary| {
                    value_of_integer(word, kind, scale, dictionary)
                })?;
            }
        }
        Ok(cells)
    }

    fn strings(
        &mut self,
        texts: &mut dyn Iterator<Item = Option<&str>>,
    ) -> Result<Vec<Cell>, Diagnostic> {
        let is_bare = self.declared.has_bare_cells && !self.declared.is_stated;
        let is_parsed = self.declared.kind != TypeKind::Text
            && (is_bare || declared_kind(self.declared).is_some());
        let cell = |text: Option<&str>| match text {
            None => Ok(Cell::NULL),
            Some(text) if is_parsed => Ok(ValueParser::or_misfit(
                self.parser.read(text, self.declared),
                text,
                self.declared,
            )?
            .intern(&mut self.texts)),
            Some(text) if self.has_few_repeats => Ok(self.texts.append(text)),
            Some(text) => Ok(self.texts.intern(text)),
        };
        texts.map(cell).collect()
    }

    fn bytes(
        &mut self,
        items: &mut dyn Iterator<Item = Option<&[u8]>>,
    ) -> Result<Vec<Cell>, Diagnostic> {
        let is_uuid = self.kind == TypeKind::Uuid;
        self.each(items, |bytes| match uuid_text(bytes).filter(|_| is_uuid) {
            Some(text) => ParsedValue::Text(text.into()),
            None => ParsedValue::blob(bytes),
        })
    }

    /// Converts each category once.
    fn categories(&mut self, array: &dyn Array) -> Result<Vec<Cell>, Diagnostic> {
        let array = array.as_any_dictionary();
        if array.values().is_empty() {
            return Ok(vec![Cell::NULL; array.len()]);
        }
        let mut cells = vec![Cell::UNREAD; array.values().len()];
        // A category that cannot be read is no fault unless a row has it.
        if cells.len() <= array.len()
            && let Ok(all) = self.cells(array.values())
        {
            cells = all;
        }
        let cell = |(row, key): (usize, usize)| {
            if array.is_null(row) {
                return Ok(Cell::NULL);
            } else if cells[key] == Cell::UNREAD {
                cells[key] = self.cells(&array.values().slice(key, 1))?[0];
            }
            Ok(cells[key])
        };
        let keys = array.normalized_keys();
        keys.into_iter().enumerate().map(cell).collect()
    }
}

/// Appends the cell of each word, or `Cell::UNREAD` where it has no quick one.
fn append_words<T: Copy + Into<i128>>(
    cells: &mut Vec<Cell>,
    words: &[T],
    quick: impl Fn(i64) -> Option<Cell> + Copy,
) {
    append_mapped(cells, words, move |word| {
        let integer = i64::try_from(word.into()).ok();
        integer.and_then(quick).unwrap_or(Cell::UNREAD)
    });
}

/// The values in an array of this field.
pub(super) fn values_of(array: &dyn Array, field: &Field) -> Result<Vec<Value>, Diagnostic> {
    let mut dictionary = Dictionary::default();
    let (declared, reading) = (column_type(field), Reading::default());
    let mut decoder = ArrayDecoder::new(
        field,
        &declared,
        ValueParser {
            dictionary: &dictionary,
            reading: &reading,
        },
    )?;
    let cells = decoder.cells(array)?;
    dictionary.texts = decoder.texts;
    Ok(dictionary.values(&cells))
}
