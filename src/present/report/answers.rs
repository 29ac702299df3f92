//! The lines of all repairs beside the plain answer, with each range as a bar.

use super::table::{Bar, CellView, TableView};
use crate::ir::Answers;
use crate::solve::Standing;
use crate::value::Value;

pub(super) struct AnswersView {
    pub query: String,
    /// How many lines have each status.
    pub certain: usize,
    pub possible: usize,
    pub neither: usize,
    pub has_ranges: bool,
    pub tie_decided: bool,
    pub table: TableView,
}

impl AnswersView {
    pub fn of(query: &str, compared: &Answers) -> Self {
        let Answers {
            columns,
            rows,
            ranges,
            ..
        } = compared;
        let scales = Vec::from_iter(ranges.iter().map(|&first| Scale::of(rows, first)));
        let mut header = columns.clone();
        for &first in ranges.iter().rev() {
            header.insert(first + 3, String::new());
        }
        let cells = |row: &Vec<Value>| {
            let mut cells = Vec::from_iter(row.iter().map(CellView::of));
            for (&first, scale) in ranges.iter().zip(&scales).rev() {
                let bar = Some(scale.bar(&row[first..first + 3]));
                cells.insert(
                    first + 3,
                    CellView {
                        bar,
                        ..CellView::note("", "")
                    },
                );
            }
            cells
        };
        let count = |standing: Standing| {
            let status = Value::from(standing.name());
            rows.iter()
                .filter(|row| row.last() == Some(&status))
                .count()
        };
        Self {
            query: query.trim().into(),
            certain: count(Standing::Certain),
            possible: count(Standing::Possible),
            neither: count(Standing::Neither),
            has_ranges: !ranges.is_empty(),
            tie_decided: compared.tie_decided,
            table: TableView::list(header, rows.iter().map(cells), rows.len()),
        }
    }
}

fn number(value: &Value) -> Option<f64> {
    let float = matches!(value, Value::Number(_)).then(|| value.to_float::<f64>())?;
    float.filter(|float| float.is_finite())
}

/// The bars of a column share one scale, from its least number to its greatest.
struct Scale {
    least: f64,
    greatest: f64,
}

impl Scale {
    fn of(rows: &[Vec<Value>], first: usize) -> Self {
        let numbers = || {
            rows.iter()
                .flat_map(|row| &row[first..first + 3])
                .filter_map(number)
        };
        Self {
            least: numbers().fold(f64::INFINITY, f64::min),
            greatest: numbers().fold(f64::NEG_INFINITY, f64::max),
        }
    }

    /// Of a least, a greatest and a given value.
    fn bar(&self, values: &[Value]) -> Bar {
        let percent = |value: &Value| {
            let share = (number(value)? - self.least) / (self.greatest - self.least);
            Some(if share.is_finite() {
                (100.0 * share).round() as u8
            } else {
                50
            })
        };
        let end = percent(&values[1]);
        Bar {
            range: percent(&values[0]).or(end).zip(end),
            given: percent(&values[2]),
        }
    }
}
