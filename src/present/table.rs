//! Aligned columns. On a terminal they are narrowed, or set in several parts, to fit; elsewhere nothing is cut.

use std::io;
use std::ops::Range;

use anstyle::Style;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{Printer, STRONG};
use crate::base::{acts_on_terminal, escape_controls};
use crate::table::Dictionary;
use crate::value::Value;

const FAINT: Style = Style::new().dimmed();
const GAP: &str = "  ";
/// Rather than cut a column to less, the table goes on in another part.
const NARROWEST: usize = 16;
/// One long cell should not pad every other line.
const WIDEST_PADDING: usize = 80;

/// A text is bare unless it could then be taken for null, a number or nothing.
pub fn table_cell(value: &Value) -> String {
    match value {
        Value::Text(text) => {
            let is_unclear = text.is_empty()
                || text == "null"
                || text.trim() != text
                || text.contains(acts_on_terminal)
                || Dictionary::default().plain_number(text).is_some();
            if is_unclear {
                value.to_string()
            } else {
                text.clone()
            }
        }
        _ => value.to_string(),
    }
}

/// Its width on a screen. Most cells are ASCII, which needs no table of characters.
fn width_of(cell: &str) -> usize {
    if cell.is_ascii() {
        cell.len()
    } else {
        cell.width()
    }
}

fn total(widths: impl Iterator<Item = usize>) -> usize {
    widths
        .map(|width| width + GAP.len())
        .sum::<usize>()
        .saturating_sub(GAP.len())
}

/// The columns of each part of the table, whose widths are narrowed until it fits the room.
fn parts(widths: &mut [usize], room: usize) -> Vec<Range<usize>> {
    let mut parts: Vec<Range<usize>> = Vec::new();
    for column in 0..widths.len() {
        match parts.last_mut() {
            Some(part)
                if total(
                    widths[part.start..=column]
                        .iter()
                        .map(|&width| width.min(NARROWEST)),
                ) <= room =>
            {
                part.end += 1
            }
            _ => parts.push(column..column + 1),
        }
    }
    for part in &parts {
        let widths = &mut widths[part.clone()];
        let fits = |&most: &usize| total(widths.iter().map(|&width| width.min(most))) <= room;
        let most = (1..=room).rev().find(fits).unwrap_or(1);
        for width in widths.iter_mut() {
            *width = most.min(*width);
        }
    }
    parts
}

fn line(cells: &[String], widths: &[usize]) -> String {
    let mut line = String::with_capacity(
        total(widths.iter().map(|&width| width.min(WIDEST_PADDING))) + GAP.len(),
    );
    for (cell, &width) in cells.iter().zip(widths) {
        let mut used = width_of(cell);
        if used <= width {
            line.push_str(cell);
        } else {
            used = 1;
            line.extend(cell.chars().take_while(|c| {
                let fits = used + c.width().unwrap_or(0) <= width;
                used += if fits { c.width().unwrap_or(0) } else { 0 };
                fits
            }));
            line.push('…');
        }
        line.extend(std::iter::repeat_n(
            ' ',
            width.min(WIDEST_PADDING).saturating_sub(used) + GAP.len(),
        ));
    }
    line.truncate(line.trim_end().len());
    line
}

impl Printer<'_> {
    pub(super) fn table(&mut self, header: &[String], rows: &[Vec<String>]) -> io::Result<()> {
        let header: Vec<String> = header.iter().map(|name| escape_controls(name)).collect();
        let widest = |column: usize| {
            let widths = rows
                .iter()
                .chain([&header])
                .map(|row| width_of(&row[column]));
            widths.max().unwrap_or(0)
        };
        let mut widths: Vec<usize> = (0..header.len()).map(widest).collect();
        let Some(room) = self.width else {
            return self.table_part(&header, rows, &widths, 0..header.len());
        };
        for part in parts(&mut widths, room) {
            if part.start > 0 {
                self.print("\n")?;
            }
            self.table_part(&header, rows, &widths, part)?;
        }
        Ok(())
    }

    fn table_part(
        &mut self,
        header: &[String],
        rows: &[Vec<String>],
        widths: &[usize],
        columns: Range<usize>,
    ) -> io::Result<()> {
        let line = |cells: &[String]| line(&cells[columns.clone()], &widths[columns.clone()]);
        let rules: Vec<String> = widths
            .iter()
            .map(|&width| "-".repeat(width.min(WIDEST_PADDING)))
            .collect();
        self.print(format!(
            "{}\n{}\n",
            self.styled(STRONG, line(header)),
            self.styled(FAINT, line(&rules))
        ))?;
        for row in rows {
            self.print(line(row) + "\n")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_columns_are_narrowed_and_then_set_in_parts() {
        let mut widths = [4, 50, 50];
        assert_eq!(parts(&mut widths, 60).len(), 1);
        assert_eq!(widths, [4, 26, 26]);
        assert_eq!(parts(&mut [4, 50, 50], 30), [0..2, 2..3]);
    }

    #[test]
    fn cells_are_cut_by_their_width_on_screen() {
        assert_eq!(
            line(&["日本語です".into(), "x".into()], &[6, 1]),
            "日本…   x"
        );
    }
}
