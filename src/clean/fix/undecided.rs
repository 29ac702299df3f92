//! What a repair of whole rows has decided without the user's word.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use crate::base::{Diagnostic, Result, counted};
use crate::engine::Workspace;
use crate::ir::{ForeignKey, RowRef, TableId};
use crate::repair::{Causes, Conflicts, Question};
use crate::table::RowCells;
use crate::value::quote_name;

#[derive(Clone, Default)]
pub(crate) struct Undecided {
    /// The conflicts in which another row could as well have stayed.
    pub arbitrary_choices: usize,
    /// The rows that are deleted only because their parent is.
    pub lost_with_parent: usize,
    /// Each names a statement that would decide some of those.
    pub remarks: Vec<Diagnostic>,
}

impl Undecided {
    /// The conflicts must have their costs.
    pub fn of(
        conflicts: &Conflicts,
        changes: &HashSet<RowRef>,
        question: &mut Question,
    ) -> Result<Self> {
        let mut undecided = Self::default();
        for (table, count) in arbitrary_choices(conflicts, changes, &question.workspace) {
            let name = quote_name(&question.workspace.relations[table].name);
            let mut keys = question
                .constraints
                .iter()
                .filter(|own| own.is_key() && own.action.is_none());
            let key = keys.find(|own| {
                own.rules
                    .iter()
                    .any(|rule| rule.body.atoms[0].table == table)
            });
            let merge = key.map_or(String::new(), |key| {
                format!(", or `{} else merge.`", key.text)
            });
            undecided.arbitrary_choices += count;
            undecided.remarks.push(Diagnostic::notice(format!(
                "in {} nothing says which row of `{name}` should stay; `prefer {name}: max COLUMN.` would decide that{merge}",
                counted(count, "conflict")
            )));
        }
        for (constraint, count) in lost_with_parent(changes, question)? {
            let text = &question.constraints[constraint].text;
            undecided.lost_with_parent += count;
            undecided.remarks.push(Diagnostic::notice(format!(
                "it deletes {} only because a parent goes; `{text} else null.` or `else insert` would keep such rows, as would `else merge` on the parent's key",
                counted(count, "row")
            )));
        }
        Ok(undecided)
    }
}

/// For each relation, the conflicts between rows that cost one of them, where no preference and no majority chose it.
fn arbitrary_choices(
    conflicts: &Conflicts,
    changes: &HashSet<RowRef>,
    workspace: &Workspace,
) -> BTreeMap<TableId, usize> {
    let mut counts = BTreeMap::new();
    let (shapes, shape_of) = conflicts.shapes(workspace);
    let is_decided = Vec::from_iter(shapes.iter().map(|shape| {
        shape.single_group().is_some_and(|group| {
            let mut costs = Vec::from_iter(shape.keepable_classes(group).map(|(_, cost)| cost));
            costs.sort_unstable();
            costs.get(1).is_none_or(|second| *second != costs[0])
        })
    }));
    for (component, &position) in shape_of
        .iter()
        .enumerate()
        .filter(|(_, own)| !is_decided[**own])
    {
        let (shape, atoms) = (&shapes[position], conflicts.atoms_of(component));
        let groups = shape
            .groups
            .iter()
            .map(|group| Vec::from_iter(group.iter().map(|member| member.id)));
        let denials = shape
            .clauses
            .iter()
            .filter(|(_, body)| body.is_empty())
            .map(|(head, _)| head.to_vec());
        for rivals in groups.chain(denials) {
            let given = |&local: &u32| {
                let atom = atoms[local as usize];
                conflicts
                    .row(atom)
                    .filter(|&row| workspace.is_given(row) && !conflicts.is_forbidden(atom))
            };
            if let Some(rows) = rivals.iter().map(given).collect::<Option<Vec<RowRef>>>()
                && let Some(deleted) = rows.iter().find(|row| changes.contains(*row))
                && !rows.iter().all(|row| changes.contains(row))
            {
                *counts.entry(deleted.table()).or_default() += 1;
            }
        }
    }
    counts
}

/// The deleted rows whose parent was there, and is gone.
fn orphaned(key: &ForeignKey, changes: &HashSet<RowRef>, workspace: &mut Workspace) -> Vec<RowRef> {
    let keys_of = |(table, columns): &(TableId, Vec<usize>)| {
        let deleted = changes
            .iter()
            .filter(|&&row| row.table() == *table && workspace.is_given(row));
        let keyed = |&row: &RowRef| {
            (
                row,
                RowCells::from_iter(columns.iter().map(|&column| workspace.cell(row, column))),
            )
        };
        Vec::from_iter(deleted.map(keyed))
    };
    let parents =
        HashSet::<RowCells>::from_iter(keys_of(&key.parent).into_iter().map(|(_, cells)| cells));
    let mut children = if parents.is_empty() {
        Vec::new()
    } else {
        keys_of(&key.child)
    };
    children.retain(|(_, cells)| parents.contains(cells));
    let (table, columns) = &key.parent;
    let index = workspace.tables[*table].index_on(columns);
    children.retain(|(_, cells)| {
        let mut witnesses = workspace.tables[*table]
            .lookup(index, cells.iter().copied())
            .map(|row| RowRef::new(*table, row));
        witnesses.all(|row| workspace.is_given(row) == changes.contains(&row))
    });
    children.into_iter().map(|(row, _)| row).collect()
}

/// By reference, how many rows go for no other reason.
fn lost_with_parent(
    changes: &HashSet<RowRef>,
    question: &mut Question,
) -> Result<BTreeMap<usize, usize>> {
    let Question {
        constraints,
        workspace,
        ..
    } = question;
    let mut orphans = BTreeMap::<RowRef, Vec<usize>>::new();
    for (position, constraint) in constraints
        .iter()
        .enumerate()
        .filter(|(_, own)| own.action.is_none())
    {
        if let Some(key) = constraint.as_reference() {
            for row in orphaned(&key, changes, workspace) {
                orphans.entry(row).or_default().push(position);
            }
        }
    }
    let mut counts = BTreeMap::new();
    if !orphans.is_empty() {
        let causes = Causes::find(constraints, workspace)?;
        for (row, references) in orphans {
            if causes
                .reasons(row, changes)
                .iter()
                .all(|reason| references.contains(reason))
            {
                *counts.entry(references[0]).or_default() += 1;
            }
        }
    }
    Ok(counts)
}
