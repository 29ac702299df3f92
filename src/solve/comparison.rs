//! The answers of all repairs to a query's rules, beside those of the data as it is given.

use fixedbitset::FixedBitSet;

use super::Standing;
use super::answers::{Tuples, answers};
use super::rewriting::rewritten_provenance;
use crate::base::Result;
use crate::engine::Workspace;
use crate::ir::{Answers, Certainty, Constraint, Query};
use crate::repair::Conflicts;
use crate::value::Value;

/// Each line ends with its status. `elsewhere` has the answers that a database's safe rows give.
pub(crate) fn comparison(
    query: &Query,
    (conflicts, constraints): (&Conflicts, &[Constraint]),
    elsewhere: Vec<Vec<Value>>,
    workspace: &mut Workspace,
) -> Result<Answers> {
    let no_conflicts = Conflicts::none(workspace);
    let given = answers(
        &query.unlisted(),
        Certainty::Possible,
        (&no_conflicts, &[]),
        Vec::new(),
        workspace,
    )?;

    let (provenance, are_decided) = rewritten_provenance(query, conflicts, constraints, workspace)?;
    let mut tuples = Tuples::new(query, &provenance, conflicts, workspace);
    tuples.are_decided = are_decided;
    let table = &workspace.tables[query.answer];
    let mut possible =
        tuples.answers_among(&Vec::from_iter(0..table.len()), Certainty::Possible)?;
    let certain = tuples.answers_among(&possible, Certainty::Certain)?;
    let is_certain = FixedBitSet::from_iter(certain.iter().map(|&row| row as usize));
    possible.retain(|&row| !is_certain.contains(row as usize));
    let in_order = |mut rows: Vec<u32>| {
        table.sort(&mut rows, &workspace.dictionary);
        table.values(&rows, &workspace.dictionary)
    };
    // Each list is in order, so the sort only merges them. Of equal lines, the first stays.
    let mut lines = Vec::new();
    for (rows, standing) in [
        (in_order(certain), Standing::Certain),
        (elsewhere, Standing::Certain),
        (in_order(possible), Standing::Possible),
        (given.rows, Standing::Neither),
    ] {
        lines.extend(rows.into_iter().map(|row| (row, standing)));
    }
    lines.sort_by(|(left, _), (right, _)| left.cmp(right));
    lines.dedup_by(|(later, _), (first, _)| later == first);

    let mut rows = Vec::new();
    for (mut row, standing) in lines {
        row.push(standing.name().into());
        rows.push(row);
    }
    query.listing.apply(&mut rows, Vec::as_slice);
    Ok(Answers::compared(query.columns.clone(), rows))
}
