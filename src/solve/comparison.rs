//! The answers of all repairs to a query's rules, beside those of the data as it is given.

use std::collections::BTreeMap;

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
    let mut lines = BTreeMap::from_iter(given.rows.into_iter().map(|row| (row, Standing::Neither)));

    let (provenance, are_decided) = rewritten_provenance(query, conflicts, constraints, workspace)?;
    let mut tuples = Tuples::new(query, &provenance, conflicts, workspace);
    tuples.are_decided = are_decided;
    let table = &workspace.tables[query.answer];
    let mut rows = Vec::from_iter(0..table.len());
    for (certainty, standing) in [
        (Certainty::Possible, Standing::Possible),
        (Certainty::Certain, Standing::Certain),
    ] {
        rows = tuples.answers_among(&rows, certainty)?;
        let values = table.values(&rows, &workspace.dictionary);
        lines.extend(values.into_iter().map(|row| (row, standing)));
    }
    lines.extend(elsewhere.into_iter().map(|row| (row, Standing::Certain)));

    let mut rows = Vec::new();
    for (mut row, standing) in lines {
        row.push(standing.name().into());
        rows.push(row);
    }
    query.listing.apply(&mut rows, Vec::as_slice);
    Ok(Answers::compared(query.columns.clone(), rows))
}
