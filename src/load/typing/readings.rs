//! The ways to read the texts of a column as something else.

use chrono::Month;
use hashbrown::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::uses::TiedColumns;
use crate::base::Diagnostic;
use crate::table::{Cell, Dictionary};
use crate::value::{
    Number, Reading, SpelledNumber, TypeKind, Unreadable, Value, date_order_of, first_ambiguous,
    has_idle_zero, has_offset, is_currency, normalise_temporal, time_of_day,
};

/// What a reading makes of the texts that it understands.
pub(super) struct Conversion {
    pub kind: TypeKind,
    /// "numbers".
    pub what: String,
    pub values: HashMap<Cell, Value>,
}

/// Why a column cannot be read, and the texts that show it.
pub(super) struct Unread {
    pub error: Diagnostic,
    pub texts: Vec<String>,
}

/// What is known of a group of columns.
pub(super) struct Evidence<'a> {
    pub group: &'a TiedColumns,
    pub dictionary: &'a Dictionary,
    pub reading: &'a Reading,
    /// The different texts in the cells, and then among the constants.
    pub texts: Vec<(Cell, &'a str)>,
    /// The different numbers in the cells.
    pub numbers: Vec<Cell>,
    /// The type of a column in the group that has one.
    pub fixed: Option<TypeKind>,
}

pub(super) fn is_zero_padded(text: &str) -> bool {
    matches!(text.trim().as_bytes(), [b'0', b'0'..=b'9', ..])
}

fn truth(text: &str) -> Option<bool> {
    let bare = text.trim();
    let is_among = |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(bare));
    let is_true = is_among(["true", "t", "yes", "y"]);
    (is_true || is_among(["false", "f", "no", "n"])).then_some(is_true)
}

pub(super) fn is_moment(text: &str) -> bool {
    (4..60).contains(&text.len())
        && (time_of_day(text.trim()).is_some()
            || normalise_temporal(text.trim(), TypeKind::Instant, None)
                != Err(Unreadable::Malformed))
}

/// A quick test that is true of each text that some reading understands.
pub(super) fn may_be_read(text: &str) -> bool {
    // Of the texts that start with a word, only a month or a currency leads on.
    let letters = text.bytes().take_while(u8::is_ascii_alphabetic).count();
    let word = &text[..letters];
    if !word.is_empty() && !is_currency(word) && word.parse::<Month>().is_err() {
        return truth(text).is_some();
    }
    truth(text).is_some()
        || text.contains(|character: char| character.is_ascii_digit())
            && (SpelledNumber::read(text, '.')
                .or(SpelledNumber::read(text, ','))
                .is_some()
                || is_moment(text))
}

impl Evidence<'_> {
    fn needs_order(&self) -> bool {
        self.group.is_ordered || self.group.is_computed
    }

    pub fn number_constants(&self) -> impl Iterator<Item = Cell> {
        let cells = self.group.constants.iter().map(|(cell, _)| *cell);
        cells.filter(|&cell| self.dictionary.is_number(cell))
    }

    /// Whether the rules need numbers here, whatever the cells look like.
    pub fn needs_numbers(&self) -> bool {
        self.group.is_computed
            || self.fixed.is_some_and(TypeKind::is_numeric)
            || self.group.is_ordered && self.number_constants().next().is_some()
    }

    /// Where values are only told apart, all texts must fit. Where they are ordered, most must.
    fn conversion(
        &self,
        kind: TypeKind,
        what: &str,
        read: impl Fn(&str) -> Option<Value>,
    ) -> Option<Conversion> {
        let values: HashMap<Cell, Value> = self
            .texts
            .iter()
            .filter_map(|&(cell, text)| Some((cell, read(text)?)))
            .collect();
        let numbers = if kind.is_temporal() {
            0
        } else {
            self.numbers.len()
        };
        let is_enough = if self.needs_order() || self.fixed.is_some() {
            2 * (values.len() + numbers) >= self.texts.len() + self.numbers.len()
        } else {
            values.len() == self.texts.len()
        };
        (is_enough && !values.is_empty()).then(|| Conversion {
            kind,
            what: what.into(),
            values,
        })
    }

    pub fn as_numbers(&self) -> Result<Option<Conversion>, Unread> {
        // `007` and `2E5` are as likely to be codes.
        let is_code = |text: &str| {
            !self.needs_order()
                && (is_zero_padded(text)
                    || text.contains(['e', 'E']) && !text.contains(['.', '-', '+']))
        };
        // A text that is spelled as a plain number comes from a source that has called it a text.
        let meets_numbers = self.group.columns.len() > 1 && !self.numbers.is_empty();
        let is_stated_text = |text: &str| {
            self.dictionary.plain_number(text).is_some() && (has_idle_zero(text) || !meets_numbers)
        };
        let read = |text: &str| {
            if !self.needs_numbers() && (is_code(text) || is_stated_text(text)) {
                return None;
            }
            let number = SpelledNumber::read(text, self.reading.decimal_mark())?;
            Some((number.value, number.unit.to_owned()))
        };
        let units: IndexMap<String, &str> = self
            .texts
            .iter()
            .filter_map(|(_, text)| Some((read(text)?.1, *text)))
            .filter(|(unit, _)| !unit.is_empty())
            .collect();
        if let [first, second, ..] = Vec::from_iter(units.values())[..] {
            let error =
                Diagnostic::error(format!("`{first}` and `{second}` are in different units"))
                    .with_hint("bring them to one unit");
            return if self.needs_order() {
                Err(Unread {
                    error,
                    texts: vec![first.to_string(), second.to_string()],
                })
            } else {
                Ok(None)
            };
        }
        // A rule that says `P <= 1` means fractions, and one that says `P <= 100` means points.
        let mut plain = self.number_constants().chain(self.numbers.iter().copied());
        let is_fraction = units.contains_key("%")
            && (self.group.is_computed || plain.any(|cell| cell != Cell::ZERO))
            && self
                .number_constants()
                .chain(self.numbers.iter().copied())
                .all(|cell| self.dictionary.compare(cell, 1.into()).is_le());
        let value = |text: &str| {
            read(text).map(|(number, unit)| {
                Value::Number(if is_fraction && unit == "%" {
                    Number::new(number.decimal() / 100)
                } else {
                    number
                })
            })
        };
        Ok(self.conversion(TypeKind::Any, "numbers", value))
    }

    pub fn as_truths(&self) -> Option<Conversion> {
        let is_meant = self.fixed == Some(TypeKind::Boolean)
            || self.number_constants().next().is_some()
            || self.texts.iter().all(|(_, text)| text.trim().len() >= 4);
        let are_bits = self
            .number_constants()
            .chain(self.numbers.iter().copied())
            .all(|cell| matches!(cell.small_integer(), Some(0 | 1)));
        self.conversion(TypeKind::Any, "truth values", |text| {
            truth(text).map(|truth| i64::from(truth).into())
        })
        .filter(|_| is_meant && are_bits)
    }

    pub fn as_moments(&self) -> Result<Option<Conversion>, Unread> {
        let texts: Vec<&str> = self.texts.iter().map(|(_, text)| text.trim()).collect();
        let times = self.conversion(TypeKind::Time, "times of day", |text| {
            time_of_day(text.trim()).map(Value::Text)
        });
        if times.is_some() {
            return Ok(times);
        }
        let order = match date_order_of(&texts, self.reading) {
            Err(_) if !self.needs_order() && self.fixed.is_none() => return Ok(None),
            Err(error) => {
                let texts = Vec::from_iter(first_ambiguous(&texts).map(String::from));
                return Err(Unread { error, texts });
            }
            Ok(order) => order,
        };
        let (kind, what) = match self.fixed {
            Some(kind) => (kind, "dates or times, as the column that they are tied to"),
            None if texts.iter().any(|text| has_offset(text)) => {
                (TypeKind::Instant, "moments in UTC")
            }
            None if texts.iter().any(|text| text.contains(':')) => {
                (TypeKind::Timestamp, "timestamps")
            }
            None => (TypeKind::Date, "dates"),
        };
        let moment = |text: &str| normalise_temporal(text.trim(), kind, order).ok();
        Ok(self.conversion(kind, what, |text| moment(text).map(Value::Text)))
    }

    /// Whether a rule could tell the converted values from the texts.
    pub fn matters(&self, conversion: &Conversion) -> bool {
        let others = self.numbers.iter().copied().chain(self.number_constants());
        let texts = self.texts.iter().map(|(cell, _)| *cell);
        let mut cells = Vec::from_iter(IndexSet::<Cell>::from_iter(texts.chain(others)));
        cells.sort_by(|&left, &right| self.dictionary.compare(left, right));
        let value = |cell: &Cell| match conversion.values.get(cell) {
            Some(converted) => converted.clone(),
            None => self.dictionary.value(*cell),
        };
        let values = Vec::from_iter(cells.iter().map(value));
        let has_number_constant = !conversion.kind.is_temporal()
            && self.group.is_ordered
            && self.number_constants().next().is_some();
        self.fixed.is_some()
            || self.group.is_computed
            || has_number_constant
            || self.group.is_ordered && !values.is_sorted_by(|left, right| left < right)
            || values.iter().collect::<HashSet<_>>().len() < values.len()
    }
}
