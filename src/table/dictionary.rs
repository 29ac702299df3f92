//! Gives cells their meaning: interning, order and exact arithmetic.

use std::cmp::Ordering;
use std::sync::{Arc, PoisonError, RwLock};

use bigdecimal::{BigDecimal, ToPrimitive};
use indexmap::IndexSet;

use super::cell::Unpacked;
use super::{Cell, Texts};
use crate::value::{MAX_COMPUTED_DIGITS, Number, Operator, Value, parse_decimal};

/// A blob is held as this and its hex digits. It sorts after every real text.
const BLOB_MARK: &str = "\u{10FFFF}\u{10FFFF}\u{10FFFF}\u{1}blob";

pub(crate) fn blob_text(bytes: &[u8]) -> String {
    format!("{BLOB_MARK}{}", hex::encode(bytes))
}

/// The texts and the long numbers that cells refer to.
///
/// After `share`, a clone is cheap, and what is added to a clone stays out of the original. That is
/// how a query brings its own constants without changing the data.
#[derive(Default)]
pub(crate) struct Dictionary {
    pub texts: Texts,
    shared_numbers: Arc<IndexSet<BigDecimal>>,
    /// These are numbered after the shared ones. They lie behind a lock because arithmetic makes new
    /// numbers in the middle of a join.
    own_numbers: Arc<RwLock<IndexSet<BigDecimal>>>,
}

impl Clone for Dictionary {
    fn clone(&self) -> Self {
        let own_numbers = self.own_numbers.read();
        let own_numbers = own_numbers.unwrap_or_else(PoisonError::into_inner);
        Self {
            texts: self.texts.clone(),
            shared_numbers: Arc::clone(&self.shared_numbers),
            own_numbers: Arc::new(RwLock::new(own_numbers.clone())),
        }
    }
}

impl Dictionary {
    /// Makes all that has been interned so far common to the clones of this dictionary.
    pub fn share(&mut self) {
        self.texts.share();
        let mut numbers = self
            .own_numbers
            .write()
            .unwrap_or_else(PoisonError::into_inner);
        self.shared_numbers = Arc::new(std::mem::take(&mut *numbers));
    }

    /// A dictionary without texts, whose numbers are this one's, also those that it adds. A reader can
    /// parse with it while this one takes in texts.
    pub fn for_numbers(&self) -> Self {
        Self {
            texts: Texts::default(),
            shared_numbers: Arc::clone(&self.shared_numbers),
            own_numbers: Arc::clone(&self.own_numbers),
        }
    }

    fn intern_long(&self, number: &BigDecimal) -> usize {
        self.shared_numbers.get_index_of(number).unwrap_or_else(|| {
            let mut own = self
                .own_numbers
                .write()
                .unwrap_or_else(PoisonError::into_inner);
            self.shared_numbers.len() + own.insert_full(number.clone()).0
        })
    }

    fn long(&self, id: usize) -> BigDecimal {
        match id.checked_sub(self.shared_numbers.len()) {
            None => self.shared_numbers[id].clone(),
            Some(own) => self
                .own_numbers
                .read()
                .unwrap_or_else(PoisonError::into_inner)[own]
                .clone(),
        }
    }

    pub fn integer(&self, integer: i64) -> Cell {
        Cell::small(integer, 0).unwrap_or_else(|| self.number(&integer.into()))
    }

    pub fn number(&self, number: &BigDecimal) -> Cell {
        let number = number.normalized();
        let number = number.with_scale(number.fractional_digit_count().max(0));
        let (digits, scale) = number.as_bigint_and_scale();
        let small = digits
            .to_i64()
            .zip(u32::try_from(scale).ok())
            .and_then(|(digits, scale)| Cell::small(digits, scale));
        small.unwrap_or_else(|| Cell::long(self.intern_long(&number)))
    }

    /// The number, if the text is one plainly written: an optional minus, digits without a
    /// leading zero, and an optional fraction.
    pub fn plain_number(&self, text: &str) -> Option<Cell> {
        const MAX_FITTING_DIGITS: usize = 18;
        let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
        let mut digits = 0_i64;
        let mut point = None;
        for (position, &byte) in unsigned.iter().enumerate() {
            match byte {
                b'0'..=b'9' => {
                    digits = digits.wrapping_mul(10).wrapping_add(i64::from(byte - b'0'))
                }
                b'.' if point.is_none() && position + 1 < unsigned.len() => point = Some(position),
                _ => return None,
            }
        }
        let whole = point.unwrap_or(unsigned.len());
        if whole == 0 || (whole > 1 && unsigned[0] == b'0') {
            return None;
        }
        let scale = unsigned.len().saturating_sub(whole + 1);
        let sign = if unsigned.len() < text.len() { -1 } else { 1 };
        let small = (whole + scale <= MAX_FITTING_DIGITS)
            .then(|| Cell::small(sign * digits, scale as u32))
            .flatten();
        small.or_else(|| Some(self.number(&text.parse().ok()?)))
    }

    pub fn value(&self, cell: Cell) -> Value {
        if let Some(integer) = cell.small_integer() {
            return Value::Number(integer.into());
        }
        match (self.text(cell), self.decimal(cell)) {
            (Some(text), _) => self
                .blob(cell)
                .map_or_else(|| Value::Text(text.into()), Value::Blob),
            (_, Some(number)) => Value::Number(Number::new(number)),
            _ => Value::Null,
        }
    }

    /// The inverse of `value`.
    pub fn intern(&mut self, value: &Value) -> Cell {
        match value {
            Value::Null => Cell::NULL,
            Value::Number(number) => number.as_i64().map_or_else(
                || self.number(&number.decimal()),
                |integer| self.integer(integer),
            ),
            Value::Text(text) => self.texts.intern(text),
            Value::Blob(bytes) => self.texts.intern(&blob_text(bytes)),
        }
    }

    pub fn blob(&self, cell: Cell) -> Option<Vec<u8>> {
        hex::decode(self.text(cell)?.strip_prefix(BLOB_MARK)?).ok()
    }

    pub fn as_integer(&self, cell: Cell) -> Option<i64> {
        cell.small_integer()
            .or_else(|| self.decimal(cell).filter(BigDecimal::is_integer)?.to_i64())
    }

    /// The number in any spelling that SQL has: also `+1`, `007`, `.5` and `1e3`.
    pub fn sql_number(&self, text: &str) -> Option<Cell> {
        self.plain_number(text)
            .or_else(|| Some(self.number(&parse_decimal(text)?)))
    }

    /// The shortest decimal that reads back as this float. Not-a-number has none.
    pub fn float(&self, float: f64) -> Option<Cell> {
        // No two decimals of up to 15 digits have the same float, so one that reads back is the shortest.
        const SCALE: u32 = 4;
        let power = f64::from(10_u32.pow(SCALE));
        let digits = (float * power + 0.5_f64.copysign(float)) as i64;
        if digits.unsigned_abs() < 10_u64.pow(15) && digits as f64 / power == float {
            return Cell::small(digits, SCALE);
        }
        if float.is_infinite() {
            self.sql_number(if float > 0.0 { "1e999" } else { "-1e999" })
        } else {
            self.plain_number(&float.to_string())
        }
    }

    /// As `float`. SQLite compares a float with an integer exactly, so a whole one keeps all its digits.
    pub fn sqlite_float(&self, float: f64) -> Option<Cell> {
        if float.fract() == 0.0 && float.abs() < i64::MAX as f64 {
            Some(self.integer(float as i64))
        } else {
            self.float(float)
        }
    }

    /// For a cell whose text, if it has one, is among these.
    pub fn value_among(&self, cell: Cell, texts: &Texts) -> Value {
        match cell.unpack() {
            Unpacked::Text(id) => texts.get(id).into(),
            _ => self.value(cell),
        }
    }

    pub fn values(&self, cells: &[Cell]) -> Vec<Value> {
        cells.iter().map(|&cell| self.value(cell)).collect()
    }

    pub fn text(&self, cell: Cell) -> Option<&str> {
        match cell.unpack() {
            Unpacked::Text(id) => Some(self.texts.get(id)),
            _ => None,
        }
    }

    pub fn decimal(&self, cell: Cell) -> Option<BigDecimal> {
        match cell.unpack() {
            Unpacked::Small { digits, scale } => Some(BigDecimal::new(digits.into(), scale.into())),
            Unpacked::Long(id) => Some(self.long(id)),
            Unpacked::Null | Unpacked::Text(_) => None,
        }
    }

    /// The order of `Value`.
    #[inline]
    pub fn compare(&self, left: Cell, right: Cell) -> Ordering {
        left.plain_order(right)
            .unwrap_or_else(|| self.compare_values(left, right))
    }

    fn compare_values(&self, left: Cell, right: Cell) -> Ordering {
        match (left.unpack(), right.unpack()) {
            (
                Unpacked::Small {
                    digits: left,
                    scale: left_scale,
                },
                Unpacked::Small {
                    digits: right,
                    scale: right_scale,
                },
            ) => (i128::from(left) * 10_i128.pow(right_scale))
                .cmp(&(i128::from(right) * 10_i128.pow(left_scale))),
            (Unpacked::Text(left), Unpacked::Text(right)) => {
                self.texts.get(left).cmp(self.texts.get(right))
            }
            (Unpacked::Text(_), _) => Ordering::Greater,
            (_, Unpacked::Text(_)) => Ordering::Less,
            _ => self.decimal(left).cmp(&self.decimal(right)),
        }
    }

    pub fn is_number(&self, cell: Cell) -> bool {
        !cell.is_null() && self.text(cell).is_none()
    }

    pub fn compare_rows(&self, left: &[Cell], right: &[Cell]) -> Ordering {
        let differing = left.iter().zip(right).find(|(left, right)| left != right);
        differing.map_or(Ordering::Equal, |(&left, &right)| self.compare(left, right))
    }

    /// Exact arithmetic; null if either side is. The error says what could not be computed.
    pub fn calculate(&self, operator: Operator, left: Cell, right: Cell) -> Result<Cell, String> {
        if left.is_null() || right.is_null() {
            return Ok(Cell::NULL);
        }
        let failure = |cause: &str| {
            format!(
                "{} {operator} {} {cause}",
                self.value(left),
                self.value(right)
            )
        };
        if let (Some(left), Some(right)) = (self.as_integer(left), self.as_integer(right)) {
            let result = i64::try_from(operator.apply(i128::from(left), i128::from(right)));
            return result
                .map(|result| self.integer(result))
                .map_err(|_| failure("overflows a 64-bit integer"));
        }
        let (Some(left), Some(right)) = (self.decimal(left), self.decimal(right)) else {
            return Err(failure("is arithmetic on a text"));
        };
        let result = operator.apply(left, right);
        if result
            .digits()
            .max(result.fractional_digit_count().unsigned_abs())
            > MAX_COMPUTED_DIGITS
        {
            return Err(failure(&format!("overflows {MAX_COMPUTED_DIGITS} digits")));
        }
        Ok(self.number(&result))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_plain_spellings_are_numbers() {
        let dictionary = Dictionary::default();
        for text in [
            "007", "3x233", "", "-", ".5", "5.", "1e3", "+1", "1.2.3", " 1", "-01", "--1",
        ] {
            assert_eq!(dictionary.plain_number(text), None, "{text}");
        }
        for (text, shown) in [
            ("-0", "0"),
            ("1200.50", "1200.5"),
            ("1.000", "1"),
            ("-0.05", "-0.05"),
            ("100", "100"),
        ] {
            assert_eq!(
                dictionary
                    .value(dictionary.plain_number(text).unwrap())
                    .to_string(),
                shown
            );
        }
    }

    #[test]
    fn every_spelling_of_a_number_is_one_cell_in_the_right_order() {
        let dictionary = Dictionary::default();
        let ascending = [
            "-99999999999999999999.0",
            "-9223372036854775808.0",
            "-2305843009213693952.0",
            "-1.5",
            "0.0000000000000000000001",
            "0.000000000000000001",
            "72057594037927935.5",
            "2305843009213693951.0",
            "2305843009213693952.0",
            "100000000000000000000000.0",
        ];
        let cells = ascending.map(|text| dictionary.plain_number(text).unwrap());
        for (position, text) in ascending.iter().enumerate() {
            assert_eq!(
                dictionary.plain_number(&format!("{text}00000000000000000000")),
                Some(cells[position])
            );
            assert_eq!(
                dictionary.value(cells[position]).to_string(),
                text.trim_end_matches(".0")
            );
            for (other, &cell) in cells.iter().enumerate() {
                assert_eq!(
                    dictionary.compare(cells[position], cell),
                    position.cmp(&other)
                );
            }
        }
    }

    #[test]
    fn a_clone_keeps_the_shared_cells_and_adds_its_own_apart() {
        let long = |dictionary: &Dictionary, digits: &str| {
            dictionary.plain_number(&digits.repeat(30)).unwrap()
        };
        let mut data = Dictionary::default();
        let known = [data.texts.intern("a"), long(&data, "1")];
        data.share();

        let mut first = data.clone();
        let mut second = data.clone();
        let added = [first.texts.intern("b"), long(&first, "2")];
        assert_eq!([second.texts.intern("c"), long(&second, "3")], added);
        assert_eq!([second.texts.intern("a"), long(&second, "1")], known);
        assert_eq!(first.text(added[0]), Some("b"));
        assert_eq!(second.text(added[0]), Some("c"));
        assert_eq!(first.value(added[1]).to_string(), "2".repeat(30));
        assert!(first.compare(known[1], added[1]).is_lt());
    }

    #[test]
    fn a_float_is_its_shortest_decimal() {
        let dictionary = Dictionary::default();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            let float = (random.i64(..) >> random.u32(..64)) as f64 / 10_f64.powi(random.i32(0..7));
            assert_eq!(
                dictionary.float(float),
                dictionary.plain_number(&float.to_string()),
                "{float}"
            );
        }
    }

    #[test]
    fn arithmetic_is_exact_or_an_error() {
        let dictionary = Dictionary::default();
        let number = |text| dictionary.plain_number(text).unwrap();
        assert_eq!(
            dictionary.calculate(Operator::Add, number("0.1"), number("0.2")),
            Ok(number("0.3"))
        );
        assert_eq!(
            dictionary.calculate(Operator::Multiply, number("2.5"), number("4")),
            Ok(number("10"))
        );
        let overflow =
            dictionary.calculate(Operator::Add, number("9223372036854775807"), number("1"));
        assert_eq!(
            overflow.unwrap_err(),
            "9223372036854775807 + 1 overflows a 64-bit integer"
        );
    }
}
