//! Where the constraints stand in the paper's terms.

mod class;
mod graph;
mod theorems;

use std::collections::BTreeSet;

use itertools::Itertools;

use self::class::{
    ConstraintClass, existential_attributes, not_null_attribute, relevant_attributes,
};
use crate::engine::Workspace;
use crate::ir::{Atom, Attribute, Constraint, Rule, TableId};
use crate::repair::QueryClass;
use crate::value::quote_name;

pub(crate) use self::graph::{DependencyGraph, Edge};
pub(crate) use self::theorems::limits_of_the_paper;

/// The class of each constraint, their graphs, and what follows for the program.
///
/// `Display` writes it for people.
pub struct Analysis {
    pub(crate) relations: Vec<String>,
    pub(crate) columns: Vec<Vec<String>>,
    pub(crate) constraints: Vec<Classified>,
    pub(crate) dependencies: DependencyGraph,
    pub(crate) contracted: DependencyGraph,
    pub(crate) cycle: Option<Vec<Edge>>,
    pub(crate) conflicts: Vec<NullConflict>,
    pub(crate) bilateral: BTreeSet<TableId>,
    /// The constraints with more than one occurrence of a bilateral predicate.
    pub(crate) against_theorem_5: Vec<usize>,
    pub(crate) head_cycle: Option<String>,
    pub(crate) has_one_repair: bool,
    /// None without a query.
    pub(crate) query_class: Option<QueryClass>,
    /// False if a schema has constraints that are left out.
    pub(crate) is_complete: bool,
}

pub(crate) struct Classified {
    pub name: String,
    /// Several for a key, which is a denial and a NOT NULL.
    pub classes: BTreeSet<ConstraintClass>,
    pub relevant: BTreeSet<Attribute>,
}

impl Analysis {
    pub(super) fn of(constraints: &[Constraint], workspace: &Workspace) -> Self {
        let rules = || numbered_rules(constraints);
        let classify = |own: &Constraint| Classified {
            name: own.name().into(),
            classes: own.rules.iter().map(ConstraintClass::of).collect(),
            relevant: own.rules.iter().flat_map(relevant_attributes).collect(),
        };
        let mut conflicts = BTreeSet::new();
        for (not_null, attribute) in
            rules().filter_map(|(at, rule)| Some((at, not_null_attribute(rule)?)))
        {
            let asking = rules()
                .filter(|(_, rule)| existential_attributes(rule).any(|open| open == attribute));
            conflicts.extend(asking.map(|(existential, _)| NullConflict {
                existential,
                not_null,
                attribute,
            }));
        }
        let in_bodies: BTreeSet<TableId> = rules()
            .flat_map(|(_, rule)| &rule.body.atoms)
            .map(|atom| atom.table)
            .collect();
        let in_heads = rules()
            .flat_map(|(_, rule)| &rule.head)
            .map(|atom| atom.table);
        let bilateral: BTreeSet<TableId> =
            in_heads.filter(|table| in_bodies.contains(table)).collect();
        let is_bilateral = |atom: &&Atom| bilateral.contains(&atom.table);
        let has_several = |rule: &Rule| rule.atoms().filter(is_bilateral).count() > 1;
        let dependencies = DependencyGraph::of_dependencies(constraints);
        let contracted = dependencies.contracted();
        Self {
            relations: workspace
                .relations
                .iter()
                .map(|relation| relation.name.clone())
                .collect(),
            columns: (0..workspace.relations.len())
                .map(|table| workspace.relations[table].column_names())
                .collect(),
            constraints: constraints.iter().map(classify).collect(),
            cycle: contracted.cycle(),
            dependencies,
            contracted,
            conflicts: conflicts.into_iter().collect(),
            against_theorem_5: (0..constraints.len())
                .filter(|&at| constraints[at].rules.iter().any(has_several))
                .collect(),
            bilateral,
            head_cycle: None,
            query_class: None,
            is_complete: true,
            has_one_repair: rules().all(|(_, rule)| rule.body.atoms.len() + rule.head.len() == 1),
        }
    }

    pub(crate) fn attribute(&self, (table, column): Attribute) -> String {
        format!("{}[{}]", quote_name(&self.relations[table]), column + 1)
    }

    pub(crate) fn vertex(&self, tables: &[TableId]) -> String {
        let mut names: Vec<String> = tables
            .iter()
            .map(|&table| quote_name(&self.relations[table]))
            .collect();
        names.sort();
        if let [only] = &names[..] {
            only.clone()
        } else {
            format!("{{{}}}", names.join(", "))
        }
    }

    /// `a -> b -> a`.
    pub(crate) fn path(&self, cycle: &[Edge]) -> String {
        let vertices = cycle
            .iter()
            .map(|edge| edge.from)
            .chain(cycle.last().map(|edge| edge.to));
        vertices
            .map(|vertex| self.vertex(&self.contracted.vertices[vertex]))
            .join(" -> ")
    }

    /// The class of the query's certain answers under keys, if it has one, and why.
    pub(crate) fn query_complexity(&self) -> Option<(Option<&'static str>, String)> {
        let cycle = |kind: &str, tables: &[TableId; 2]| {
            let [left, right] = tables.map(|table| self.vertex(&[table]));
            format!("its attack graph has a {kind} cycle, through {left} and {right}")
        };
        Some(match self.query_class.as_ref()? {
            QueryClass::FirstOrder => (Some("FO"), "its attack graph has no cycle".into()),
            QueryClass::Polynomial(tables) => {
                (Some("P"), cycle("weak", tables) + ", and no strong one")
            }
            QueryClass::CoNpComplete(tables) => (Some("coNP-complete"), cycle("strong", tables)),
            QueryClass::Other(reason) => (None, reason.to_string()),
        })
    }

    /// The class of certain answers in the size of the data, and why.
    pub(crate) fn complexity(&self) -> (&'static str, &'static str) {
        match self.head_cycle {
            _ if self.has_one_repair => (
                "P",
                "each constraint speaks of one row, so there is one repair",
            ),
            None => ("coNP", "the program shifts to a normal one"),
            Some(_) => ("Pi2P", "the program keeps its disjunctions"),
        }
    }
}

/// A NOT NULL on a position that a constraint would fill with null.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NullConflict {
    pub existential: usize,
    pub not_null: usize,
    pub attribute: Attribute,
}

pub(super) fn numbered_rules(constraints: &[Constraint]) -> impl Iterator<Item = (usize, &Rule)> {
    constraints
        .iter()
        .enumerate()
        .flat_map(|(at, constraint)| constraint.rules.iter().map(move |rule| (at, rule)))
}
