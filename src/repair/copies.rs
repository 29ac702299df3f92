//! The rows that an input repeats: how often they count, and whether a key forbids that.

use hashbrown::HashMap;

use crate::engine::Workspace;
use crate::ir::{Condition, Constraint, ConstraintKind, RowRef, TableId};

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

/// The rows that an input repeats, though the constraint forbids it.
pub(crate) fn forbidden_duplicates(constraint: &Constraint, workspace: &Workspace) -> Vec<RowRef> {
    let ConstraintKind::Unique { table, .. } = constraint.kind else {
        return Vec::new();
    };
    let repeated = workspace.relations[table].origins.repeated.iter();
    let rows = repeated.map(|&row| RowRef::new(table, row));
    rows.filter(|&row| forbids_duplicates(constraint, row, workspace))
        .collect()
}

/// A condition that cannot be computed counts as true here. The constraint's own rule has the
/// same conditions, and reports the error.
pub(crate) fn forbids_duplicates(
    constraint: &Constraint,
    row: RowRef,
    workspace: &Workspace,
) -> bool {
    let ConstraintKind::Unique { table, applies, .. } = &constraint.kind else {
        return false;
    };
    let holds = |condition: &Condition| {
        condition.holds(&workspace.cells(row), &workspace.dictionary) != Ok(false)
    };
    *table == row.table() && applies.iter().all(holds)
}
