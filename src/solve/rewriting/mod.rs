//! Answers a join of large key groups without listing its matches.
//!
//! The join is taken one relation at a time, from the leaves of its tree. A tuple is certain where all rows of a group
//! give it from certain tuples. Along a pair-pruning tree no other answer is certain, so no solver is needed (LinCQA).

mod join_tree;

use self::join_tree::JoinTree;
use crate::base::{Result, Shortcut, threshold};
use crate::engine::{Alternative, Member, Presence, Provenance, Workspace};
use crate::ir::{
    Atom, Condition, Constraint, GroundLiteral, Predicate, Query, QueryRule, RowRef, TableId, Term,
};
use crate::repair::{AttackGraph, Conflicts, key_of, plain_join};

/// A rule is split if its groups could give so many matches for one row.
const MANY_MATCHES: usize = 32;

/// Trees are sought only for joins up to this size, since that takes a power of it.
const MAX_ATOMS: usize = 16;

/// The flag says whether the answers that the provenance leaves in doubt are all possible, and none is certain.
pub(super) fn rewritten_provenance(
    query: &Query,
    conflicts: &Conflicts,
    constraints: &[Constraint],
    workspace: &mut Workspace,
) -> Result<(Provenance, bool)> {
    let Some((staged, is_pruned)) = staged(query, conflicts, constraints, workspace) else {
        return Ok((conflicts.provenance(query, workspace)?, false));
    };
    let alternative = |((class, classes), atom)| {
        let (group, _) = conflicts.locate(atom);
        (classes > 0).then_some(Alternative {
            group,
            class,
            classes,
        })
    };
    let classes = conflicts.single_group_classes().into_iter().zip(0..);
    let rewriting = Rewriting {
        conflicts,
        alternatives: classes.map(alternative).collect(),
    };
    let is_decisive = is_pruned
        && plain_join(query)
            .is_ok_and(|rule| rewriting.has_only_key_conflicts(rule, constraints, workspace));
    Ok((
        Conflicts::evaluate(&staged, &rewriting, workspace)?,
        is_decisive,
    ))
}

/// The conflicts, with the alternatives that their lone groups are.
struct Rewriting<'a> {
    conflicts: &'a Conflicts,
    alternatives: Vec<Option<Alternative>>,
}

/// The group of each component that is one group and nothing else.
fn lone_groups(conflicts: &Conflicts) -> impl Iterator<Item = &[Member]> {
    (0..conflicts.component_count()).filter_map(|component| conflicts.lone_group(component))
}

/// For each table, the size of its largest such group.
fn largest_groups(conflicts: &Conflicts, tables: usize) -> Vec<usize> {
    let mut largest = vec![1; tables];
    for group in lone_groups(conflicts) {
        if let Some(row) = conflicts.row(group[0].id) {
            largest[row.table()] = group.len().max(largest[row.table()]);
        }
    }
    largest
}

fn has_many_matches(rule: &QueryRule, largest: &[usize]) -> bool {
    let mut sizes = Vec::from_iter(rule.body.atoms.iter().map(|atom| largest[atom.table]));
    sizes.sort_unstable();
    sizes.pop();
    sizes.into_iter().fold(1, usize::saturating_mul) >= threshold(MANY_MATCHES)
}

/// The query with its rules split, and whether that is along a pair-pruning tree. None if it would gain nothing.
fn staged(
    query: &Query,
    conflicts: &Conflicts,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Option<(Query, bool)> {
    let is_join = |rule: &QueryRule| (2..=MAX_ATOMS).contains(&rule.body.atoms.len());
    if !workspace.context.takes(Shortcut::Rewriting) || !query.rules().any(is_join) {
        return None;
    }
    let relations = workspace.relations.len();
    let largest = largest_groups(conflicts, relations + query.predicates.len());
    let mut staged = Query {
        strata: Vec::new(),
        ..query.clone()
    };
    let mut is_pruned = false;
    for stratum in &query.strata {
        let recurs = |atom: &Atom| stratum.iter().any(|rule| rule.head.table == atom.table);
        let mut rules = Vec::new();
        for rule in stratum {
            let mut stages = vec![rule.clone()];
            if is_join(rule)
                && has_many_matches(rule, &largest)
                && !rule.body.atoms.iter().any(recurs)
            {
                (stages, is_pruned) =
                    best_stages(rule, relations + staged.predicates.len(), constraints);
            }
            rules.extend(stages.pop());
            for stage in stages {
                staged.predicates.push(Predicate {
                    name: "stage".into(),
                    arity: stage.head.terms.len(),
                });
                staged.strata.push(vec![stage]);
            }
        }
        staged.strata.push(rules);
    }
    (staged.predicates.len() > query.predicates.len()).then_some((staged, is_pruned))
}

impl Rewriting<'_> {
    /// Whether a repair of the rule's relations just takes one row for each value of their keys.
    fn has_only_key_conflicts(
        &self,
        rule: &QueryRule,
        constraints: &[Constraint],
        workspace: &Workspace,
    ) -> bool {
        let conflicts = self.conflicts;
        let mut keys = vec![None; workspace.relations.len()];
        for atom in &rule.body.atoms {
            let key =
                key_of(atom.table, constraints).unwrap_or_else(|| (0..atom.terms.len()).collect());
            // Rows with a null in their key stay side by side.
            let is_filled = |&column: &usize| {
                !workspace.tables[atom.table].may_have_null(column)
                    || matches!(atom.terms[column], Term::Var(var) if rule.body.conditions.contains(&Condition::NotNull(var)))
            };
            if key.len() < atom.terms.len() && !key.iter().all(is_filled) {
                return false;
            }
            keys[atom.table] = Some(key);
        }
        for component in 0..conflicts.component_count() {
            let atoms = conflicts.atoms_of(component);
            for &atom in atoms {
                let Some((row, key)) = conflicts
                    .row(atom)
                    .and_then(|row| Some((row, keys[row.table()].as_ref()?)))
                else {
                    continue;
                };
                let shares_key = |first: RowRef| {
                    first.table() == row.table()
                        && key.iter().all(|&column| {
                            workspace.cell(first, column) == workspace.cell(row, column)
                        })
                };
                let is_own_class = self.alternatives[atom as usize]
                    .is_some_and(|own| own.classes as usize == atoms.len());
                if !is_own_class
                    || !workspace.is_given(row)
                    || !conflicts.row(atoms[0]).is_some_and(shares_key)
                {
                    return false;
                }
            }
        }
        conflicts.value_choices().is_none()
    }
}

/// The most stages that a tree gives, and whether each atom has its own along a pair-pruning tree.
fn best_stages(
    rule: &QueryRule,
    first_table: TableId,
    constraints: &[Constraint],
) -> (Vec<QueryRule>, bool) {
    let graph = AttackGraph::new(rule, constraints);
    let mut best = vec![rule.clone()];
    for tree in (0..rule.body.atoms.len()).filter_map(|root| JoinTree::new(rule, root)) {
        let stages = tree.stages(first_table);
        if stages.len() == rule.body.atoms.len() && tree.is_pair_pruning(&graph) {
            return (stages, true);
        } else if stages.len() > best.len() {
            best = stages;
        }
    }
    (best, false)
}

impl Presence for Rewriting<'_> {
    fn atom_count(&self) -> u32 {
        Presence::atom_count(self.conflicts)
    }

    fn is_possible(&self, row: RowRef, workspace: &Workspace) -> bool {
        self.conflicts.is_possible(row, workspace)
    }

    fn is_each_row_possible(&self, table: TableId, workspace: &Workspace) -> bool {
        self.conflicts.is_each_row_possible(table, workspace)
    }

    fn add_literals(&self, row: RowRef, workspace: &Workspace, literals: &mut Vec<GroundLiteral>) {
        self.conflicts.add_literals(row, workspace, literals);
    }

    fn alternatives(&self) -> &[Option<Alternative>] {
        &self.alternatives
    }
}
