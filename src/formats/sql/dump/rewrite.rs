//! Takes rows out of a dump, and puts others in.

use std::ops::Range;
use std::sync::PoisonError;

use super::Dump;
use crate::base::Result;
use crate::formats::Edit;
use crate::formats::rewrite::{KeptRows, RowFate, Splice, appended, line_end, with_line_end};
use crate::formats::sql::write::insert_statement;
use crate::ir::{RowLookup, same_name};

pub(crate) fn dump_splices(
    dump: &Dump,
    edit: &Edit,
    kept_rows: &mut KeptRows,
    lookup: &dyn RowLookup,
) -> Result<(String, Vec<Splice>)> {
    let text = &dump.text.source.text;
    let skipped = dump.skipped.lock().unwrap_or_else(PoisonError::into_inner);
    let mut splices = Vec::new();
    // A table's rows have no order, so one with new cells is written as a statement of its own.
    let mut inserted = edit.inserted.clone();
    for data in dump.data() {
        let mut rows: Vec<(Range<usize>, bool)> = Vec::new();
        dump.each_row(data, |row, _| {
            // A row that a conflict clause keeps out goes too, or it could take the place of a deleted one.
            let is_skipped = skipped.contains(&row.start);
            let fate = if is_skipped {
                RowFate::Deleted
            } else {
                kept_rows.next(&dump.root(data).relation)?
            };
            if let RowFate::Updated(update) = fate {
                inserted.push(update.new);
            }
            rows.push((row, matches!(fate, RowFate::Kept)));
            Ok(())
        })?;
        let last_kept = rows.iter().rposition(|(_, is_kept)| *is_kept);
        if data.copy.is_none() && last_kept.is_none() {
            splices.push((with_line_end(data.extent.clone(), text), String::new()));
            continue;
        }
        // A tuple goes with the comma after it or, at the end of the list, with the one before it.
        for (at, (row, _)) in rows.iter().enumerate().filter(|(_, (_, is_kept))| !is_kept) {
            let range = if data.copy.is_some() {
                with_line_end(row.clone(), text)
            } else if Some(at) < last_kept {
                row.start..rows[at + 1].0.start
            } else {
                rows[at - 1].0.end..row.end
            };
            splices.push((range, String::new()));
        }
    }
    for row in inserted {
        // Before its table's other rows, a row precedes those that refer to it.
        let first = dump.data().find(|data| {
            same_name(
                &dump.root(data).relation,
                &lookup.relations()[row.table()].name,
            )
        });
        let statement = insert_statement(row, lookup, dump.dialect)? + ";";
        let commit = text.trim_end().strip_suffix("COMMIT;").map(str::len);
        splices.push(first.map(|data| data.extent.start).or(commit).map_or_else(
            || appended(text, [statement.clone()]),
            |at| (at..at, statement.clone() + line_end(text)),
        ));
    }
    Ok((text.clone(), splices))
}
