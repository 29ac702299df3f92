//! Cells that look like dates, times or numbers in a spelling that is not read.
//!
//! Their order as texts is not their own, so a rule that orders them would find faults in good rows.

use hashbrown::HashSet;

use super::readings::is_moment;
use super::uses::TiedColumns;
use crate::base::{Diagnostic, Message, Setting, message};
use crate::ir::{Attribute, Catalog};
use crate::table::Cell;
use crate::value::{Feature, Look, Looks, SpelledNumber, quote_name};

impl Catalog {
    /// The statement that gives the column this type, as a hint quotes it.
    pub(in crate::load) fn type_statement(
        &self,
        (table, column): Attribute,
        type_name: &str,
    ) -> String {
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
                own.has_bare_cells && !own.is_stated && !own.dialect.has(Feature::OwnRules);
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
