//! The order of the changes in which a database's `ON DELETE` actions find nothing to do.

use hashbrown::{HashMap, HashSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use petgraph::visit::Dfs;
use std::collections::BTreeSet;

use super::Fix;
use crate::formats::{Copies, Removal, ScriptSteps};
use crate::ir::{Cell, ConstraintKind, ForeignKey, RowRef};

/// A foreign key whose `ON DELETE` action can run in spite of the order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ActionHazard {
    pub constraint: usize,
    /// Whether it runs only where each change is a statement of its own.
    pub only_one_by_one: bool,
}

impl Fix<'_> {
    /// Orders the changes so that a child row is deleted before its parent. It also returns the
    /// actions that may run all the same. Where none can run, no row is updated in place.
    pub(super) fn steps(&self, may_actions_run: bool) -> (ScriptSteps, Vec<ActionHazard>) {
        let workspace = &self.question.workspace;
        let deleted = self.sorted_changes(true);
        let counts = self.row_counts();
        let copies = |row: RowRef| counts[row.table()].copies(row.row);
        let inserted = self.sorted_changes(false);
        let values = |row: RowRef, (table, columns): &(usize, Vec<usize>)| {
            let cells = (row.table() == *table).then(|| {
                columns
                    .iter()
                    .map(|&column| workspace.cell(row, column))
                    .collect::<Vec<Cell>>()
            });
            cells.filter(|cells| !cells.contains(&Cell::NULL))
        };
        let keys = self
            .question
            .constraints
            .iter()
            .enumerate()
            .filter_map(|(at, constraint)| match &constraint.kind {
                ConstraintKind::Reference(key) => Some((at, key)),
                _ => None,
            })
            .filter(|_| may_actions_run);
        let mut refers_to = DiGraph::<(), usize>::new();
        let nodes: Vec<_> = deleted.iter().map(|_| refers_to.add_node(())).collect();
        let mut successors = vec![None; deleted.len()];
        let mut taken = HashSet::new();
        let updated: HashSet<RowRef> = self.updates().iter().map(|&(old, _)| old).collect();
        let mut hazards = Vec::new();
        for (
            constraint,
            ForeignKey {
                child,
                parent,
                on_delete,
                judged_parents,
            },
        ) in keys
        {
            let parents: HashMap<Vec<Cell>, usize> = deleted
                .iter()
                .zip(0..)
                .filter_map(|(&row, at)| Some((values(row, parent)?, at)))
                .collect();
            for &row in &inserted {
                if let Some(&at) = values(row, parent)
                    .and_then(|key| parents.get(&key))
                    .filter(|&&at| {
                        successors[at].is_none()
                            && copies(deleted[at]).most == 1
                            && taken.insert(row)
                    })
                {
                    successors[at] = Some(row);
                }
            }
            let parent_of = |row: RowRef| match judged_parents
                .get(&workspace.cells(row)[..])
                .filter(|_| row.table() == child.0)
            {
                Some(key) => parents.get(&key[..]).copied(),
                None => parents.get(&values(row, child)?).copied(),
            };
            let edges = deleted
                .iter()
                .zip(&nodes)
                .filter_map(|(&row, &node)| Some((node, nodes[parent_of(row)?])));
            for (from, to) in edges.filter(|(from, to)| from != to) {
                refers_to.add_edge(from, to, constraint);
            }
            let mut kept = (0..workspace.relations[child.0].given)
                .map(|row| RowRef::new(child.0, row))
                .filter(|row| !self.changes.contains(row) && !updated.contains(row));
            if on_delete.is_some()
                && !parents.is_empty()
                && kept.any(|row| parent_of(row).is_some_and(|at| successors[at].is_none()))
            {
                hazards.push(ActionHazard {
                    constraint,
                    only_one_by_one: false,
                });
            }
        }
        let cycles = kosaraju_scc(&refers_to);
        let cycle_of: HashMap<_, usize> = cycles
            .iter()
            .zip(0..)
            .flat_map(|(nodes, at)| nodes.iter().map(move |&node| (node, at)))
            .collect();
        for edge in refers_to
            .raw_edges()
            .iter()
            .filter(|edge| cycle_of[&edge.source()] == cycle_of[&edge.target()])
        {
            let ConstraintKind::Reference(ForeignKey {
                on_delete: Some(action),
                ..
            }) = &self.question.constraints[edge.weight].kind
            else {
                continue;
            };
            if action.starts_with("SET")
                || action == "CASCADE" && successors[edge.source().index()].is_some()
            {
                hazards.push(ActionHazard {
                    constraint: edge.weight,
                    only_one_by_one: true,
                });
            }
        }
        hazards.sort_unstable();
        hazards.dedup();
        let update = |&(row, new): &(RowRef, RowRef)| {
            let Copies { least, most } = copies(row);
            let left = if self
                .deduplicated
                .binary_search_by_key(&row, |&(row, _)| row)
                .is_ok()
            {
                1
            } else {
                most
            };
            Removal {
                row,
                copies: Copies {
                    least: least.min(left),
                    most: left,
                },
                successor: Some(new),
            }
        };
        // A child gets its new reference before its parent goes. But a row that comes to look like
        // another must wait, or the statement for that one would find both.
        let (last_updates, mut removals): (Vec<Removal>, Vec<Removal>) = self
            .updates()
            .iter()
            .map(update)
            .partition(|update| update.successor.is_some_and(|new| workspace.is_given(new)));
        // An updated row may need a unique value that a deleted row has. So the updates come last,
        // with only the parents that have to wait for them.
        let mut waiting = Dfs::empty(&refers_to);
        waiting.stack.extend(
            nodes
                .iter()
                .filter(|node| successors[node.index()].is_some()),
        );
        while waiting.next(&refers_to).is_some() {}
        let (late, early): (Vec<_>, Vec<_>) = cycles
            .iter()
            .rev()
            .partition(|cycle| waiting.discovered.contains(cycle[0].index()));
        for cycle in early.into_iter().chain(late) {
            for node in cycle {
                let row = deleted[node.index()];
                let successor = successors[node.index()];
                // Within a cycle, a cascade from one row may have taken the next already.
                let least = if cycle.len() > 1 && successor.is_none() {
                    0
                } else {
                    copies(row).least
                };
                removals.push(Removal {
                    row,
                    copies: Copies {
                        least,
                        ..copies(row)
                    },
                    successor,
                });
            }
        }
        removals.extend(last_updates);
        let steps = ScriptSteps {
            searched: BTreeSet::new(),
            removals,
            insertions: inserted
                .into_iter()
                .filter(|row| !taken.contains(row))
                .collect(),
            deduplicated: self
                .deduplicated
                .iter()
                .map(|&(row, _)| (row, copies(row)))
                .collect(),
            totals: self.totals(&counts),
        };
        (steps, hazards)
    }
}
