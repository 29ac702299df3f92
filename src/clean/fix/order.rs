//! The order of the changes in which no key is taken twice, and no `ON DELETE` action finds anything to do.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::{HashMap, HashSet};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Fix;
use crate::formats::{Copies, RowAction, RowChange, ScriptPlan};
use crate::ir::{ConstraintKind, ForeignKey, RowRef, TableId};
use crate::table::Cell;

/// What the database checks while the changes are made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ordering {
    /// Foreign keys are switched off.
    Keys,
    /// They are checked once all changes are made, and their actions run then.
    ReferencesAtTheEnd,
    /// Their actions run with each change.
    References,
}

/// The deletions and updates. An edge leads to a change that has to wait, and names its foreign key if it has one.
type Precedence = DiGraph<RowChange, Option<usize>>;

impl Fix {
    /// The changes in their order, and the foreign keys whose actions may run all the same.
    pub(super) fn plan(&self, ordering: Ordering) -> (ScriptPlan, Vec<usize>) {
        let counts = self.row_counts();
        let change = |row: RowRef, action: RowAction| RowChange {
            row,
            copies: counts[row.table()].copies(row.row),
            action,
            wave: 0,
        };
        let mut graph = Precedence::new();
        for row in self.sorted_changes(true) {
            graph.add_node(change(row, RowAction::Delete));
        }
        for &(row, new) in self.updates() {
            let is_deduplicated = self.is_deduplicated(row);
            graph.add_node(change(
                row,
                RowAction::Update {
                    new,
                    is_deduplicated,
                },
            ));
        }
        let mut inserted = self.sorted_changes(false);
        let mut hazards = Vec::new();
        let mut references = Vec::new();
        if ordering != Ordering::Keys {
            for (_, key) in self.foreign_keys() {
                self.hand_keys_over(key, &mut inserted, &mut graph);
                self.keep_keys_in_place(key, &mut graph);
                references.push((key.parent.0, key.child.clone()));
            }
            for (constraint, key) in self.foreign_keys() {
                let keeps_a_child =
                    self.order_children_first((constraint, key), ordering, &mut graph);
                if keeps_a_child && key.on_delete.is_some() {
                    hazards.push(constraint);
                }
            }
        }
        self.order_by_keys(&mut graph);
        let mut early_moves = BTreeMap::new();
        let harmless_actions = self.set_waves(&mut graph, &mut hazards, &mut early_moves);
        hazards.sort_unstable();
        hazards.dedup();

        let deduplicated = self.deduplicated.iter();
        let mut changes =
            Vec::from_iter(deduplicated.map(|&(row, _)| change(row, RowAction::Deduplicate)));
        changes.extend(graph.node_weights());
        changes.extend(inserted.into_iter().map(|row| RowChange {
            row,
            copies: Copies::default(),
            action: RowAction::Insert,
            wave: usize::MAX,
        }));
        let plan = ScriptPlan {
            changes,
            totals: self.totals(&counts),
            references,
            early_moves,
            harmless_actions,
            allows_triggers: false,
        };
        (plan, hazards)
    }

    fn foreign_keys(&self) -> impl Iterator<Item = (usize, &ForeignKey)> {
        let constraints = self.question.constraints.iter().enumerate();
        constraints.filter_map(|(position, constraint)| match &constraint.kind {
            ConstraintKind::Reference(key) => Some((position, key)),
            _ => None,
        })
    }

    /// The row's cells in these columns. None for a row of another table, or with a null there.
    fn key_of(&self, row: RowRef, (table, columns): (TableId, &[usize])) -> Option<Vec<Cell>> {
        if row.table() != table {
            return None;
        }
        let cells = Vec::from_iter(
            columns
                .iter()
                .map(|&column| self.workspace().cell(row, column)),
        );
        (!cells.contains(&Cell::NULL)).then_some(cells)
    }

    /// The deleted rows that the foreign key may refer to, by their keys.
    fn deleted_parents(
        &self,
        key: &ForeignKey,
        graph: &Precedence,
    ) -> HashMap<Vec<Cell>, NodeIndex> {
        let deleted = graph
            .node_indices()
            .filter(|&node| match graph[node].action {
                RowAction::Keep => false,
                action => action == RowAction::Delete || self.deletes(graph[node].row),
            });
        let parent = (key.parent.0, &key.parent.1[..]);
        let keyed = |node: NodeIndex| Some((self.key_of(graph[node].row, parent)?, node));
        deleted.filter_map(keyed).collect()
    }

    /// A row that gives its key to a new one is updated in place, so that its children never lack a parent.
    fn hand_keys_over(&self, key: &ForeignKey, inserted: &mut Vec<RowRef>, graph: &mut Precedence) {
        let parents = self.deleted_parents(key, graph);
        inserted.retain(|&new| {
            let own = self.key_of(new, (key.parent.0, &key.parent.1));
            let Some(&node) = own.and_then(|own| parents.get(&own)) else {
                return true;
            };
            let old = &mut graph[node];
            if old.action != RowAction::Delete || old.copies.most > 1 {
                return true;
            }
            old.action = RowAction::Update {
                new,
                is_deduplicated: false,
            };
            false
        });
    }

    /// Where a row takes the key of a deleted one and gives up all its own, the two change roles for the same reason.
    fn keep_keys_in_place(&self, key: &ForeignKey, graph: &mut Precedence) {
        let mut parents = self.deleted_parents(key, graph);
        let key_of =
            |row: RowRef, key: &ForeignKey| self.key_of(row, (key.parent.0, &key.parent.1));
        for node in graph.node_indices() {
            let RowChange {
                row,
                action,
                copies,
                ..
            } = graph[node];
            let keeps_a_key = |new: RowRef| {
                self.foreign_keys().any(|(_, own)| {
                    key_of(row, own).is_some() && key_of(row, own) == key_of(new, own)
                })
            };
            if let RowAction::Update { new, .. } = action
                && copies.most == 1
                && !keeps_a_key(new)
                && let Some(holder) = key_of(new, key).and_then(|own| parents.remove(&own))
                && graph[holder].copies.most == 1
                && graph[holder].action == RowAction::Delete
            {
                graph[node].action = RowAction::Delete;
                let is_the_same =
                    self.workspace().cells(graph[holder].row) == self.workspace().cells(new);
                graph[holder].action = if is_the_same { RowAction::Keep } else { action };
            }
        }
    }

    /// Says whether a row stays as it is that refers to a deleted one, whose twin is then its parent.
    fn order_children_first(
        &self,
        (constraint, key): (usize, &ForeignKey),
        ordering: Ordering,
        graph: &mut Precedence,
    ) -> bool {
        let workspace = self.workspace();
        let parents = self.deleted_parents(key, graph);
        if parents.is_empty() {
            return false;
        }
        let parent_of = |row: RowRef| {
            if row.table() != key.child.0 {
                return None;
            }
            let found = match key.judged_parents.get(&workspace.cells(row)[..]) {
                Some(spelled) => parents.get(&spelled[..]),
                None => parents.get(&self.key_of(row, (key.child.0, &key.child.1))?),
            };
            found.copied()
        };
        let mut changed = HashSet::new();
        for child in graph.node_indices() {
            changed.insert(graph[child].row);
            if let Some(parent) = parent_of(graph[child].row)
                && parent != child
                && ordering == Ordering::References
            {
                graph.add_edge(child, parent, Some(constraint));
            }
        }
        let children =
            (0..workspace.relations[key.child.0].given).map(|row| RowRef::new(key.child.0, row));
        children.filter(|row| !changed.contains(row)).any(|row| {
            parent_of(row).is_some_and(|parent| graph[parent].action == RowAction::Delete)
        })
    }

    /// An update waits for the row that has its new key. So it does for a row that it comes to look
    /// like, or the statement for that one could find both.
    fn order_by_keys(&self, graph: &mut Precedence) {
        if graph
            .node_weights()
            .all(|change| change.action == RowAction::Delete)
        {
            return;
        }
        let mut wait_by = |key_of: &dyn Fn(RowRef) -> Option<Vec<Cell>>| {
            let keyed = |row: RowRef| Some((row.table(), key_of(row)?));
            let holders: HashMap<_, NodeIndex> = graph
                .node_indices()
                .filter_map(|node| Some((keyed(graph[node].row)?, node)))
                .collect();
            for node in graph.node_indices() {
                let new = graph[node].new_row().and_then(keyed);
                if new != keyed(graph[node].row)
                    && let Some(&holder) = new.and_then(|new| holders.get(&new))
                {
                    graph.add_edge(holder, node, None);
                }
            }
        };
        wait_by(&|row| Some(self.workspace().cells(row).to_vec()));
        for constraint in &*self.question.constraints {
            if let ConstraintKind::Unique { table, columns, .. } = &constraint.kind {
                wait_by(&|row| self.key_of(row, (*table, columns)));
            }
        }
    }

    /// Gives how often an action may change a row of a cycle just before that is deleted.
    ///
    /// An index that only its database can compute may hold an update up too. So the updates come
    /// after all deletions that need not wait for one.
    fn set_waves(
        &self,
        graph: &mut Precedence,
        hazards: &mut Vec<usize>,
        early_moves: &mut BTreeMap<RowRef, BTreeSet<usize>>,
    ) -> usize {
        let first_late_wave = graph.node_count() + 1;
        let mut harmless_actions = 0;
        for cycle in kosaraju_scc(&*graph).into_iter().rev() {
            let members: HashSet<NodeIndex> = cycle.iter().copied().collect();
            let earliest = |&node: &NodeIndex| {
                let own = if graph[node].action == RowAction::Delete {
                    1
                } else {
                    first_late_wave
                };
                own.max(graph[node].wave)
            };
            let wave = cycle.iter().map(earliest).max().unwrap_or(0);
            for &node in &cycle {
                graph[node].wave = wave;
                let mut later = graph.neighbors(node).detach();
                while let Some((edge, next)) = later.next(&*graph) {
                    if !members.contains(&next) {
                        graph[next].wave = graph[next].wave.max(wave + 1);
                    } else if let Some(constraint) = graph[edge]
                        && let ConstraintKind::Reference(key) =
                            &self.question.constraints[constraint].kind
                        && let Some(action) = &key.on_delete
                        && action != "RESTRICT"
                        && graph[next].action == RowAction::Delete
                    {
                        let (row, child) = (graph[node].row, (key.child.0, &key.child.1[..]));
                        let moves =
                            |new: RowRef| self.key_of(new, child) != self.key_of(row, child);
                        if graph[node].copies.most == 1 && graph[node].new_row().is_some_and(moves)
                        {
                            early_moves.entry(row).or_default().extend(child.1);
                        } else if graph[node].action != RowAction::Delete {
                            hazards.push(constraint);
                        } else if action != "CASCADE" {
                            harmless_actions += graph[node].copies.most;
                        }
                    }
                }
            }
        }
        harmless_actions
    }
}
