//! One conflict for a person to decide: its rows side by side, with their differences marked.

use std::io;

use itertools::Itertools;

use super::table::table_cell;
use super::{Printer, STRONG, counted_in_groups};
use crate::base::escape_controls;
use crate::clean::{OpenConflict, Review};
use crate::value::{Row, Value};

/// The most sides that are shown at a time. Each has a digit.
pub(crate) const MAX_SIDES: usize = 9;

/// The side that the keys are about and, if the sides differ, the column.
#[derive(Clone, Copy)]
pub(crate) struct Marker {
    pub side: usize,
    pub column: Option<usize>,
}

/// What is left, on one line.
pub(crate) fn progress_of(review: &Review) -> String {
    let mut line = format!("{} left", counted_in_groups(review.open, "conflict"));
    let Some(doubt) = &review.doubt else {
        return line;
    };
    let lines = (doubt.lines > 0).then(|| counted_in_groups(doubt.lines, "line"));
    let ranges = doubt.ranges.iter().map(|range| {
        let name = escape_controls(&range.name);
        if range.width == Value::from(0) {
            format!("`{name}`")
        } else {
            format!("`{name}` by {}", range.width)
        }
    });
    line += &match lines.into_iter().chain(ranges).join(", ").as_str() {
        "" => "; the result is exact".into(),
        parts => format!("; in doubt: {parts}"),
    };
    line
}

impl Printer<'_> {
    pub fn open_conflict(&mut self, conflict: &OpenConflict, marker: Marker) -> io::Result<()> {
        self.print(format!(
            "{}\n\n",
            self.styled(STRONG, escape_controls(&conflict.constraint))
        ))?;
        let start = marker.side - marker.side % MAX_SIDES;
        let shown = Vec::from_iter(
            conflict
                .sides
                .iter()
                .enumerate()
                .skip(start)
                .take(MAX_SIDES),
        );
        let marked =
            |text: String, is_marked: bool| if is_marked { format!("[{text}]") } else { text };
        let line = |name: &str, cell: &dyn Fn(usize) -> String| {
            Vec::from_iter(
                [name.into()]
                    .into_iter()
                    .chain(shown.iter().map(|&(side, _)| cell(side))),
            )
        };
        let sides = &conflict.sides;
        let header = line("", &|side| {
            marked((side - start + 1).to_string(), side == marker.side)
        });
        let mut lines = Vec::new();
        if conflict.is_of_one_relation() {
            for (column, name) in sides[0].relation.column_names().iter().enumerate() {
                let sign = if conflict.differs_in(column) {
                    '*'
                } else {
                    ' '
                };
                lines.push(line(
                    &format!("{sign} {}", escape_controls(name)),
                    &|side| {
                        marked(
                            table_cell(&sides[side].values[column]),
                            side == marker.side && Some(column) == marker.column,
                        )
                    },
                ));
            }
        } else {
            lines.push(line("  row", &|side| {
                Row {
                    relation: sides[side].relation.name.clone(),
                    values: sides[side].values.clone(),
                }
                .to_string()
            }));
        }
        lines.push(line("  at", &|side| escape_controls(&sides[side].origin)));
        if sides.iter().any(|side| side.count > 1) {
            lines.push(line("  rows like it", &|side| {
                sides[side].count.to_string()
            }));
        }
        self.table(&header, &lines)?;
        if shown.len() < sides.len() {
            self.print(format!(
                "\nThese are {} of {}; the arrows lead to the others.\n",
                shown.len(),
                sides.len()
            ))?;
        }
        Ok(())
    }
}
