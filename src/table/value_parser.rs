//! From the text of a cell to the value that its column's type makes of it.

use bigdecimal::BigDecimal;
use std::borrow::Cow;

use super::{Cell, Dictionary, Texts, blob_text};
use crate::base::{Diagnostic, Setting, Topic, message};
use crate::value::{
    Affinity, ColumnType, Feature, Reading, SqlDialect, TypeKind, Unreadable, clock_length,
    clock_text, temporal, time_of_day,
};

/// A value whose text is not yet interned.
#[derive(Clone, Debug)]
pub(crate) enum ParsedValue<'a> {
    /// Null or a number.
    Cell(Cell),
    Text(Cow<'a, str>),
}

impl ParsedValue<'_> {
    pub const NULL: Self = Self::Cell(Cell::NULL);

    pub fn blob(bytes: &[u8]) -> Self {
        Self::Text(blob_text(bytes).into())
    }

    pub fn float(float: f64, dictionary: &Dictionary) -> Self {
        dictionary
            .float(float)
            .map_or(Self::Text("NaN".into()), Self::Cell)
    }

    pub fn into_owned(self) -> ParsedValue<'static> {
        match self {
            Self::Cell(cell) => ParsedValue::Cell(cell),
            Self::Text(text) => ParsedValue::Text(text.into_owned().into()),
        }
    }

    #[inline]
    pub fn intern(&self, texts: &mut Texts) -> Cell {
        match self {
            Self::Cell(cell) => *cell,
            Self::Text(text) => texts.intern(text),
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct ValueParser<'a> {
    pub dictionary: &'a Dictionary,
    pub reading: &'a Reading,
}

impl ValueParser<'_> {
    /// A plainly written number is a number, and anything else a text.
    #[inline]
    pub fn alone<'t>(self, text: &'t str) -> ParsedValue<'t> {
        self.dictionary
            .plain_number(text)
            .map_or(ParsedValue::Text(text.into()), ParsedValue::Cell)
    }

    /// The error has no place yet.
    pub fn read<'t>(
        self,
        text: &'t str,
        column: &ColumnType,
    ) -> Result<ParsedValue<'t>, Diagnostic> {
        let bare = text.trim();
        let value = match column.kind {
            TypeKind::Any => Some(self.alone(text)),
            TypeKind::Text | TypeKind::Opaque => Some(ParsedValue::Text(text.into())),
            TypeKind::PaddedText => Some(ParsedValue::Text(text.trim_end_matches(' ').into())),
            TypeKind::Integer => self
                .dictionary
                .sql_number(bare)
                // MySQL rounds a fraction.
                .filter(|&cell| column.dialect.has(Feature::WideIntegers) || self.is_whole(cell))
                .map(ParsedValue::Cell),
            TypeKind::Decimal if !bare.ends_with(char::is_alphabetic) => {
                self.dictionary.sql_number(bare).map(ParsedValue::Cell)
            }
            TypeKind::Decimal | TypeKind::Float => bare
                .parse()
                .ok()
                .filter(|float: &f64| {
                    float.is_finite()
                        || !column.dialect.has(Feature::StrictColumns)
                        || !bare.ends_with(|last: char| last.is_ascii_digit())
                })
                .map(|float| ParsedValue::float(float, self.dictionary)),
            TypeKind::Boolean
                if column.dialect.has(Feature::WideIntegers)
                    && let Some(number) = self.dictionary.sql_number(bare) =>
            {
                Some(ParsedValue::Cell(number))
            }
            TypeKind::Boolean => match bare.to_ascii_lowercase().as_str() {
                "t" | "true" | "y" | "yes" | "on" | "1" => Some(ParsedValue::Cell(Cell::from(1))),
                "f" | "false" | "n" | "no" | "off" | "0" => Some(ParsedValue::Cell(Cell::ZERO)),
                _ => None,
            },
            TypeKind::Uuid => uuid(bare).map(|uuid| ParsedValue::Text(uuid.into())),
            TypeKind::Blob => bytes(text, column.dialect).map(|bytes| ParsedValue::blob(&bytes)),
            // MySQL's TIME is a duration, which may be negative or longer than a day.
            TypeKind::Time
                if column.dialect.has(Feature::DurationTimes)
                    && let Some(length) = clock_length(bare) =>
            {
                Some(ParsedValue::Text(clock_text(length).into()))
            }
            TypeKind::Time if !column.dialect.has(Feature::OwnRules) => {
                time_of_day(bare).map(|time| ParsedValue::Text(time.into()))
            }
            kind => match temporal::normalise_temporal(bare, kind, self.reading.date_order) {
                Err(Unreadable::Ambiguous) => {
                    let error = Diagnostic::error(format!(
                        "in the date `{bare}`, day and month could be either way round"
                    ))
                    .about(Topic::AmbiguousDate);
                    return Err(error.with_hint(message![
                        "say which with ",
                        Setting::DayFirst,
                        " or ",
                        Setting::MonthFirst
                    ]));
                }
                result => result.ok().map(|text| ParsedValue::Text(text.into())),
            },
        };
        value.ok_or_else(|| {
            let shown = text[..text.floor_char_boundary(80)].escape_debug();
            let error = Diagnostic::error(format!(
                "`{shown}` is not a value of type {}",
                column.declared
            ));
            error.with_hint(message![
                "mend the value or, if it stands for a missing one, name it with ",
                Setting::NullMarkers
            ])
        })
    }

    /// Under a database's schema, a text that is no value of its column is kept as it is. Its row is then
    /// found to be a violation, or left unchecked.
    pub fn or_misfit<'t>(
        read: Result<ParsedValue<'t>, Diagnostic>,
        text: &'t str,
        column: &ColumnType,
    ) -> Result<ParsedValue<'t>, Diagnostic> {
        match read {
            Err(error)
                if column.dialect.has(Feature::OwnRules)
                    && !error.is_about(Topic::AmbiguousDate)
                    && !error.is_about(Topic::AmbiguousNumber) =>
            {
                Ok(ParsedValue::Text(text.into()))
            }
            read => read,
        }
    }

    fn is_whole(self, cell: Cell) -> bool {
        cell.small_integer().is_some()
            || self
                .dictionary
                .decimal(cell)
                .is_some_and(|number| number.is_integer())
    }

    /// SQLite holds a number that is not written as a 64-bit integer as a float.
    fn sqlite_number(self, digits: &str, column: &ColumnType) -> Option<Cell> {
        self.dictionary.sql_number(digits)?;
        match digits.parse() {
            Ok(integer) if !column.declared.has_real_affinity => {
                Some(self.dictionary.integer(integer))
            }
            _ => self.dictionary.sqlite_float(digits.parse().ok()?),
        }
    }

    /// A string literal that is put into the column, or compared with it.
    pub fn string<'t>(
        self,
        text: &'t str,
        column: &ColumnType,
    ) -> Result<ParsedValue<'t>, Diagnostic> {
        if column.dialect.has(Feature::Affinities) {
            let number = self
                .sqlite_number(text.trim_ascii(), column)
                .filter(|_| column.declared.affinity == Affinity::Numeric);
            return Ok(number.map_or(ParsedValue::Text(text.into()), ParsedValue::Cell));
        }
        if column.kind == TypeKind::Any && !column.has_bare_cells {
            Ok(ParsedValue::Text(text.into()))
        } else {
            self.read(text, column)
        }
    }

    /// As `string`, for a numeric literal.
    pub fn number<'t>(
        self,
        digits: &'t str,
        column: &ColumnType,
    ) -> Result<ParsedValue<'t>, Diagnostic> {
        let has_affinity = column.dialect.has(Feature::Affinities);
        let number = match column.kind {
            TypeKind::Text if has_affinity && let Some(text) = sqlite_text(digits) => {
                return Ok(ParsedValue::Text(text.into()));
            }
            // The text is that of the number, so `007` is `7`.
            TypeKind::Text | TypeKind::PaddedText | TypeKind::Opaque
                if column.dialect.has(Feature::StrictColumns)
                    && !digits.contains(['e', 'E'])
                    && let Ok(number) = digits.parse::<BigDecimal>() =>
            {
                return Ok(ParsedValue::Text(number.to_plain_string().into()));
            }
            TypeKind::Text | TypeKind::PaddedText | TypeKind::Opaque => {
                return Ok(ParsedValue::Text(digits.into()));
            }
            _ if has_affinity => self.sqlite_number(digits, column),
            TypeKind::Float => digits
                .parse()
                .ok()
                .and_then(|own| self.dictionary.float(own)),
            _ => self.dictionary.sql_number(digits),
        };
        number.map(ParsedValue::Cell).ok_or_else(|| {
            Diagnostic::error(format!("`{digits}` is not a number that can be held"))
        })
    }
}

fn uuid(text: &str) -> Option<String> {
    let digits = text.trim_matches(['{', '}']).replace('-', "");
    hex::decode(digits).ok().and_then(|bytes| uuid_text(&bytes))
}

pub(crate) fn uuid_text(bytes: &[u8]) -> Option<String> {
    (bytes.len() == 16).then(|| {
        [0..4, 4..6, 6..8, 8..10, 10..16]
            .map(|part| hex::encode(&bytes[part]))
            .join("-")
    })
}

/// PostgreSQL's hex and escape forms; elsewhere the text's own bytes.
fn bytes(text: &str, dialect: SqlDialect) -> Option<Vec<u8>> {
    if dialect.has(Feature::ByteLengths) {
        return Some(text.into());
    }
    if let Some(digits) = text.strip_prefix("\\x") {
        return hex::decode(digits).ok();
    }
    let mut bytes = Vec::new();
    let mut rest = text;
    while let Some((plain, escaped)) = rest.split_once('\\') {
        bytes.extend(plain.bytes());
        let (byte, length) = if escaped.starts_with('\\') {
            (b'\\', 1)
        } else {
            (u8::from_str_radix(escaped.get(..3)?, 8).ok()?, 3)
        };
        bytes.push(byte);
        rest = &escaped[length..];
    }
    Some([&bytes, rest.as_bytes()].concat())
}

/// The text that SQLite makes of a numeric literal: `1.5` of `1.50`, and `1000.0` of `1e3`.
fn sqlite_text(digits: &str) -> Option<String> {
    if let Ok(integer) = digits.parse::<i64>() {
        return Some(integer.to_string());
    }
    let scientific = format!("{:.14e}", digits.parse::<f64>().ok()?);
    let (mantissa, exponent) = scientific.split_once('e')?;
    let exponent: i32 = exponent.parse().ok()?;
    let with_point = |number: &str| {
        number.parse::<f64>().ok().map(|number| {
            if number.fract() == 0.0 {
                format!("{number}.0")
            } else {
                number.to_string()
            }
        })
    };
    if (-4..15).contains(&exponent) {
        with_point(&scientific)
    } else {
        Some(format!("{}e{exponent:+03}", with_point(mantissa)?))
    }
}
