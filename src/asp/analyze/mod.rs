//! Where the constraints stand in the paper's terms.

mod class;
mod graph;

use std::collections::BTreeSet;

use self::class::{
    ConstraintClass, existential_attributes, not_null_attribute, relevant_attributes,
};
use super::{CompileOptions, compile_program};
use crate::base::{Diagnostic, Result, Setting, message};
use crate::engine::Workspace;
use crate::ir::{Attribute, Condition, Constraint, Rule, TableId};
use crate::repair::Question;
use crate::value::quote_name;

pub(crate) use self::graph::{DependencyGraph, Edge};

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
    /// False if a schema has constraints that are left out.
    pub(crate) is_complete: bool,
}

pub(crate) struct Classified {
    pub name: String,
    /// Several for a key, which is a denial and a NOT NULL.
    pub classes: BTreeSet<ConstraintClass>,
    pub relevant: BTreeSet<Attribute>,
}

/// A NOT NULL on a position that a constraint would fill with null.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NullConflict {
    pub existential: usize,
    pub not_null: usize,
    pub attribute: Attribute,
}

pub(crate) fn analyze_constraints(
    question: Question,
    options: &CompileOptions,
) -> Result<Analysis> {
    let analysis = Analysis {
        is_complete: question.unchecked.is_empty(),
        ..Analysis::of(&question.constraints, &question.workspace)
    };
    Ok(Analysis {
        head_cycle: compile_program(question, options)?.head_cycle,
        ..analysis
    })
}

fn numbered_rules(constraints: &[Constraint]) -> impl Iterator<Item = (usize, &Rule)> {
    constraints
        .iter()
        .enumerate()
        .flat_map(|(at, constraint)| constraint.rules.iter().map(move |rule| (at, rule)))
}

impl Analysis {
    fn of(constraints: &[Constraint], workspace: &Workspace) -> Self {
        let rules = || numbered_rules(constraints);
        let classify = |constraint: &Constraint| Classified {
            name: constraint.name().into(),
            classes: constraint.rules.iter().map(ConstraintClass::of).collect(),
            relevant: constraint
                .rules
                .iter()
                .flat_map(relevant_attributes)
                .collect(),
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
        let has_several = |rule: &Rule| {
            rule.body
                .atoms
                .iter()
                .chain(&rule.head)
                .filter(|atom| bilateral.contains(&atom.table))
                .count()
                > 1
        };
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
            .collect::<Vec<_>>()
            .join(" -> ")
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

/// The warnings that go with Definition 9, or the error if it has no rule for a constraint.
pub(crate) fn limits_of_the_paper(
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<Vec<Diagnostic>> {
    let hint = message![
        "the default, ",
        Setting::ExactEncoding,
        ", is right for every constraint"
    ];
    if let Some((_, rule)) = numbered_rules(constraints)
        .find(|(_, rule)| ConstraintClass::of(rule) == ConstraintClass::General)
    {
        let cause = message![
            Setting::PaperEncoding,
            ": Definition 9 has no rule for a general constraint, which is neither universal nor referential"
        ];
        return Err(Diagnostic::error(cause)
            .at(&rule.body.place)
            .with_hint(hint)
            .into());
    }
    let analysis = Analysis::of(constraints, workspace);
    let mut reasons = Vec::from_iter(analysis.cycle.iter().map(|cycle| {
        format!(
            "they are not RIC-acyclic: {} is a cycle",
            analysis.path(cycle)
        )
    }));
    reasons.extend(analysis.conflicts.iter().map(|conflict| {
        let attribute = analysis.attribute(conflict.attribute);
        let name = &analysis.constraints[conflict.existential].name;
        format!("the NOT NULL on {attribute} conflicts with an existential position of `{name}`")
    }));
    let tells_nulls_apart = |rule: &Rule| {
        ConstraintClass::of(rule) != ConstraintClass::NotNull
            && rule
                .body
                .conditions
                .iter()
                .any(|condition| !condition.null_sensitive_vars().is_empty())
    };
    let odd = constraints
        .iter()
        .filter(|constraint| constraint.rules.iter().any(tells_nulls_apart));
    reasons.extend(odd.map(|constraint| {
        let is_unique = constraint
            .rules
            .iter()
            .flat_map(|rule| &rule.body.conditions)
            .any(|condition| matches!(condition, Condition::Differ(_)));
        let how = if is_unique {
            "forbids rows that differ only by a null"
        } else {
            "tests for null"
        };
        format!("`{}` {how}, which form (1) cannot say", constraint.name())
    }));
    let inexact = Diagnostic::warning(message![
        Setting::PaperEncoding,
        " is not exact: Definition 9 as printed can give wrong repairs"
    ])
    .with_hint(hint);
    let outside = reasons.into_iter().map(|reason| {
        Diagnostic::warning(format!("the constraints are outside Theorem 4: {reason}"))
    });
    Ok([inexact].into_iter().chain(outside).collect())
}
