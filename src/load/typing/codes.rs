//! Cells that look like numbers and are codes, such as the sections `1.1` and `1.10`.

use hashbrown::HashMap;

use super::readings::is_zero_padded;
use super::uses::TiedColumns;
use crate::ir::{Attribute, Catalog, Database};
use crate::table::Cell;
use crate::value::SpelledNumber;

impl Catalog {
    fn has_written_scales(&self, (table, column): Attribute) -> bool {
        self.written_scales
            .get(&table)
            .is_some_and(|scales| scales.span(column).has_values())
    }

    /// By row, the digits after the point of each number that was written with zeros at its end.
    fn written_scales_in(&self, (table, column): Attribute) -> HashMap<u32, u16> {
        let origins = &self.database.relations[table].origins;
        let written = self.written_scales.get(&table);
        let scales = written.into_iter().flat_map(|scales| scales.column(column));
        scales
            .zip(0..)
            .filter_map(|(scale, read)| {
                let scale = scale.small_integer()?;
                Some((origins.final_row(read), scale as u16))
            })
            .collect()
    }

    /// Why the numbers in these columns are texts, if they are.
    pub(super) fn reason_for_codes(
        &self,
        columns: &[Attribute],
        group: &TiedColumns,
    ) -> Option<String> {
        let Database {
            dictionary, tables, ..
        } = &self.database;
        let of_column = |&(table, column): &Attribute| tables[table].column(column);
        let cells = || columns.iter().flat_map(of_column);
        let has_number_constant = group
            .constants
            .iter()
            .any(|(cell, _)| dictionary.is_number(*cell));
        if group.is_computed || group.is_ordered && has_number_constant {
            return None;
        }
        let texts = || columns.iter().flat_map(|&own| self.database.texts(own));
        // As numbers and texts, `12345` would come before `01234`.
        if group.is_ordered
            && let Some(padded) = texts().next()
            && texts()
                .all(|text| is_zero_padded(text) && text.bytes().all(|byte| byte.is_ascii_digit()))
            && cells()
                .filter(|cell| !cell.is_null())
                .all(|cell| dictionary.value(cell).to_plain().len() == padded.len())
        {
            return Some(format!("`{padded}` starts with a zero"));
        }
        columns
            .iter()
            .find(|&&column| self.has_written_scales(column))?;
        let is_code = |text: &&str| {
            text.contains('.')
                && text.contains(|character: char| character.is_ascii_digit())
                && !text.contains(' ')
                && SpelledNumber::read(text, '.').is_none()
        };
        if let Some(code) = texts().find(is_code) {
            return Some(format!("`{code}` is no number"));
        }
        if !group.is_key {
            return None;
        }
        columns.iter().find_map(|&own| self.two_spellings(own))
    }

    fn two_spellings(&self, (table, column): Attribute) -> Option<String> {
        let scales = self.written_scales_in((table, column));
        let mut seen = HashMap::new();
        let fractions = self.database.tables[table]
            .column(column)
            .zip(0..)
            .filter(|(cell, _)| cell.small_scale().is_some_and(|scale| scale > 0));
        for (cell, row) in fractions {
            let scale = scales.get(&row).copied();
            if let Some(other) = seen.insert(cell, scale).filter(|&other| other != scale) {
                return Some(format!(
                    "the key has both `{}` and `{}`",
                    self.spelling(cell, other),
                    self.spelling(cell, scale)
                ));
            }
        }
        None
    }

    pub(super) fn spelling(&self, number: Cell, scale: Option<u16>) -> String {
        let number = self.database.dictionary.decimal(number).unwrap_or_default();
        scale
            .map_or(number.clone(), |scale| number.with_scale(scale.into()))
            .to_plain_string()
    }

    /// Gives each number in the column its text back.
    pub(super) fn numbers_to_texts(&mut self, (table, column): Attribute) {
        let scales = self.written_scales_in((table, column));
        let mut cells: Vec<Cell> = self.database.tables[table].column(column).collect();
        for (cell, row) in cells.iter_mut().zip(0..) {
            if self.database.dictionary.is_number(*cell) {
                let text = self.spelling(*cell, scales.get(&row).copied());
                *cell = self.database.dictionary.texts.intern(&text);
            }
        }
        self.database.tables[table].set_column(column, cells.into_iter().collect());
    }
}
