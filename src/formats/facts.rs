//! Takes facts out of an `.ic` file, and adds others at its end.

use super::rewrite::{KeptRows, RowFate, Splice, appended, with_line_end};
use super::{Edit, InputFile, read_source};
use crate::base::{Diagnostic, Diagnostics};
use crate::ic::fact_ranges;
use crate::ir::RowLookup;
use crate::value::Reading;

pub(super) fn splices(
    input: &InputFile,
    edit: &Edit,
    kept_rows: &mut KeptRows,
    lookup: &dyn RowLookup,
    reading: &Reading,
) -> Result<(String, Vec<Splice>), Diagnostic> {
    let source = read_source(input, reading, &mut Diagnostics::default())?;
    let text = &source.text;
    let fact = |&row| format!("{}.", lookup.row(row));
    let mut splices = vec![appended(text, edit.inserted.iter().map(fact))];
    for (relation, range) in fact_ranges(&source) {
        match kept_rows.next(&relation)? {
            RowFate::Kept => {}
            RowFate::Updated(update) => {
                splices.push((range, format!("{}.", lookup.row(update.new))))
            }
            RowFate::Deleted => {
                let starts_line = range.start == 0 || text[..range.start].ends_with(['\n', '\r']);
                splices.push((
                    if starts_line {
                        with_line_end(range, text)
                    } else {
                        range
                    },
                    String::new(),
                ));
            }
        }
    }
    Ok((text.clone(), splices))
}
