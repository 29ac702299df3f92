//! How often a row counts that its input repeats.

use hashbrown::HashMap;

use super::forbidden_duplicates;
use crate::engine::Workspace;
use crate::ir::{Constraint, TableId};

/// Each row that counts more than once: as often as one source has it, unless a key forbids that.
pub(crate) fn copies_of_rows(
    table: TableId,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> HashMap<u32, usize> {
    let origins = &workspace.relations[table].origins;
    let mut by_source = HashMap::<(u32, usize), usize>::new();
    for &(duplicate, first) in &origins.dropped {
        let source = origins.source_of(duplicate);
        *by_source
            .entry((origins.final_row(first), source))
            .or_insert(usize::from(origins.source_of(first) == source)) += 1;
    }
    let mut copies = HashMap::new();
    for ((row, _), count) in by_source {
        let most = copies.entry(row).or_insert(1);
        *most = count.max(*most);
    }
    for forbidden in constraints
        .iter()
        .flat_map(|constraint| forbidden_duplicates(constraint, workspace))
        .filter(|row| row.table() == table)
    {
        copies.remove(&forbidden.row);
    }
    copies
}
