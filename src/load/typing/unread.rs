//! Cells that look like dates, times or numbers in a spelling that is not read.
//!
//! Their order as texts is not their own, so a rule that orders them would find faults in good rows.

use std::sync::LazyLock;

use hashbrown::{HashMap, HashSet};
use regex::RegexSet;

use super::readings::is_moment;
use super::uses::TiedColumns;
use crate::base::{Diagnostic, Message, Setting, message};
use crate::ir::{Attribute, Catalog};
use crate::table::Cell;
use crate::value::{SpelledNumber, SqlDialect, quote_name};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Look {
    Date,
    Time,
    Number,
}

/// The patterns are about a text in lower case, with 9 for each digit.
const LOOKS: [(Look, &str); 12] = [
    (
        Look::Date,
        r"^(99?[-/. ]+99?[-/. ]+99(99)?|9999[-/. ]+99?[-/. ]+99?)\.?([ t,_]+9.*)?$",
    ),
    (
        Look::Date,
        r"^(99?[-/.]9999|99?/99?|9999[-/]9|[qhw]99?[-/ ]*(99)?99)$",
    ),
    (
        Look::Date,
        r"^(\pL+\.?,? )?99?(st|nd|rd|th|\.)?[-/ ]*(de |of )?\pL{3,}\.?[-/, ]+(de )?9999([ ,].*)?$",
    ),
    (
        Look::Date,
        r"^(\pL+\.?,? )?(9+(st|nd|rd|th)?[-/. ]*)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?([-/.,' ]*9+(st|nd|rd|th)?){0,2}([ ,:]+9+:9.*)?$",
    ),
    (Look::Date, r"^9{2,4}[年년] ?99?[月월]"),
    (Look::Time, r"^9+(:9+){1,2}([.,]9+)? ?[a-z.]{0,4}$"),
    (Look::Time, r"^99?(\.99)? ?([ap]\.?m\.?|uhr)$"),
    (Look::Time, r"^99?h99$"),
    (Look::Time, r"^(9+ ?(d|h|m|min|s) ?){2,}$"),
    (
        Look::Number,
        r"^[-+−(<>~≈]? ?(\pL{0,3}\p{Sc}|(kr|rs|fr)\.? ?)? ?-?(9{1,3}([,.'’_\s]99)*([,.'’_\s]999)+|9+)?([.,]9+)?(e[-+]?9+)? ?(\p{Sc}|[%‰]|°[cf]?)?\)?[-+]?$",
    ),
    (
        Look::Number,
        r"^[-+−<>~]?\p{Sc}?9+([,.]9+)*(k|m|bn|[mk]?g|[mck]m|lbs?|oz|ml|[kmgt]b|m?s|min|h| \pL[\pL/.]*)$",
    ),
    (Look::Number, r"^(9+ )?9+/9+$"),
];

/// Tells how texts look, and remembers that for each layout.
#[derive(Default)]
pub(crate) struct Looks(HashMap<String, Option<Look>>);

impl Looks {
    pub fn of(&mut self, text: &str) -> Option<Look> {
        const MAX_LENGTH: usize = 48;
        static PATTERNS: LazyLock<RegexSet> = LazyLock::new(|| {
            RegexSet::new(LOOKS.map(|(_, pattern)| pattern)).expect("the patterns are valid")
        });
        let text = text.trim();
        if text.len() > MAX_LENGTH || !text.bytes().any(|byte| byte.is_ascii_digit()) {
            return None;
        }
        // These signs mark a code or an address.
        if text.contains(['#', '@']) {
            return None;
        }
        let layout = text
            .to_lowercase()
            .replace(|character: char| character.is_ascii_digit(), "9");
        let look = *self.0.entry(layout).or_insert_with_key(|layout| {
            let first = PATTERNS.matches(layout).into_iter().next()?;
            Some(LOOKS[first].0)
        });
        look.filter(|&look| look != Look::Date || may_be_day(text))
    }
}

/// False for three numbers that are no day in any order, as in a version or a sort code.
fn may_be_day(text: &str) -> bool {
    let numbers: Vec<u32> = text
        .split(['-', '/', '.', ' '])
        .map_while(|part| part.parse().ok())
        .collect();
    let is_day = |day: u32, month: u32| (1..=31).contains(&day) && (1..=12).contains(&month);
    match numbers[..] {
        [first, second, third, ..] => {
            is_day(first, second) || is_day(second, first) || is_day(third, second)
        }
        _ => true,
    }
}

impl Look {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Date => "a date",
            Self::Time => "a time",
            Self::Number => "a number",
        }
    }

    /// How to say what the cells of a column are.
    pub fn hint(self, column: Attribute, catalog: &Catalog) -> Message {
        let stated = |type_name: &str| catalog.type_statement(column, type_name);
        let as_texts = format!("; {} orders them as texts", stated("text"));
        let by_pattern = |type_name: &str| {
            message![
                format!(
                    "give their pattern in a .ic file, as in {}",
                    stated(type_name)
                ),
                as_texts.clone()
            ]
        };
        match self {
            Self::Date => by_pattern("date \"%d-%m-%y\""),
            Self::Time => by_pattern("time \"%Hh%M\""),
            Self::Number => message![
                "give the decimal mark with ",
                Setting::DecimalMark,
                ", or take the units out of the cells",
                as_texts
            ],
        }
    }
}

impl Catalog {
    /// The statement that gives the column this type, as a hint quotes it.
    pub(super) fn type_statement(&self, (table, column): Attribute, type_name: &str) -> String {
        let relation = &self.database.relations[table];
        format!(
            "`type {}({}: {type_name}).`",
            quote_name(&relation.name),
            quote_name(&relation.column_name(column))
        )
    }

    /// Refuses to order such a cell in a column that is mostly of dates, times or numbers.
    pub(super) fn require_readable_order(&self, group: &TiedColumns) -> Result<(), Diagnostic> {
        if !group.is_ordered {
            return Ok(());
        }
        let dictionary = &self.database.dictionary;
        let mut looks = Looks::default();
        for &column in &group.columns {
            let own = self.type_of(column);
            let is_untyped =
                own.has_bare_cells && !own.is_stated && own.dialect == SqlDialect::Standard;
            let span = self.database.span(column);
            if !is_untyped || !span.has_texts() || span.has_only_dates() {
                continue;
            }
            let mut is_unread = |text: &str| {
                !is_iso(text)
                    && looks.of(text).is_some()
                    && !is_moment(text)
                    && SpelledNumber::read(text, self.reading.decimal_mark()).is_none()
            };
            let Some(unread) = self.database.texts(column).find(|text| is_unread(text)) else {
                continue;
            };
            let cells: HashSet<Cell> = self
                .cells(&[column])
                .filter(|cell| !cell.is_null())
                .collect();
            let words = cells
                .iter()
                .filter_map(|&cell| dictionary.text(cell))
                .filter(|text| looks.of(text).is_none() && !is_moment(text));
            if 2 * words.count() > cells.len() {
                continue;
            }
            if let Some(look) = looks.of(unread)
                && let Some((subject, _)) =
                    self.first_cell(&[column], |cell| dictionary.text(cell) == Some(unread))
            {
                let error = Diagnostic::error(format!(
                    "{subject} is put in order, and `{unread}` looks like {} in a spelling that is not read",
                    look.noun()
                ));
                return Err(error.with_hint(look.hint(column, self)));
            }
        }
        Ok(())
    }
}

/// A date, or a timestamp without a zone, that sorts as it is written.
fn is_iso(text: &str) -> bool {
    match text.as_bytes() {
        [_, _, _, _, b'-', _, _, b'-', _, _] => true,
        [_, _, _, _, b'-', _, _, b'-', _, _, _, _, _, b':', rest @ ..] => rest
            .iter()
            .all(|byte| byte.is_ascii_digit() || b":.+Z".contains(byte)),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_are_told_from_codes_and_words() {
        let dates = [
            "28-02-25",
            "2/28/25 10:00",
            "28.02.25",
            "03/2024",
            "Q1 2024",
            "5-Mar-24",
            "Mar-24",
            "March 5th, 2024",
            "Tue, 5 Mar 2024 10:00:00 GMT",
            "5. März 2024",
            "28FEB25",
            "2024年3月5日",
            "2024-03-05 9:00 CET",
        ];
        let times = ["9h30", "9.30am", "9 pm", "123:45:10", "1h 5m"];
        let numbers = [
            "1.234,5", "1,5", "1,00,000", "12 kg", "12.0 oz.", "1.5k", "12-", "US$ 5", "<5", "20°C",
        ];
        let others = [
            "A10",
            "12A",
            "555-0100",
            "123-45-6789",
            "1.2.3",
            "77-88-99",
            "12 Main St",
            "2024-03",
            "2024-W05",
            "10.0.0.1",
            "Room 12",
            "marketing 2",
            "3x233",
            "soon",
        ];
        let mut looks = Looks::default();
        for (texts, look) in [
            (&dates[..], Some(Look::Date)),
            (&times, Some(Look::Time)),
            (&numbers, Some(Look::Number)),
            (&others, None),
        ] {
            for text in texts {
                assert_eq!(looks.of(text), look, "{text}");
            }
        }
    }
}
