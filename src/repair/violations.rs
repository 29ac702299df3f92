//! The violations of the constraints by the given rows. No solver is needed.

use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;
use rayon::prelude::*;
use smallvec::SmallVec;

use super::{Question, copies_of_rows, forbidden_duplicates};
use crate::base::{Lists, Result, threshold};
use crate::engine::{Match, PreparedRule, RuleViolations, Workspace};
use crate::ir::{Constraint, ConstraintKind, Relation, RowRef, Severity};
use crate::value::{Row, quote_name};

/// Rows that break a constraint together.
///
/// For a key or a dependency they are all the rows that share the key, not one pair of them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The constraint's label or, without one, its text.
    pub constraint: String,
    /// The rows, sorted. A row that an input repeats against a key is there twice.
    pub rows: Vec<Row>,
    /// The file and line of the row, where one of its cells is at fault.
    pub origin: Option<String>,
    /// That of its constraint.
    pub severity: Severity,
    /// Whether a baseline knows it.
    pub is_known: bool,
}

/// How often one constraint is broken.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConstraintCount {
    /// The constraint's label or, without one, its text.
    pub constraint: String,
    /// The number of its violations.
    pub violations: usize,
    /// The number of different rows in them.
    pub rows: usize,
}

/// The position of a violation, and some columns.
type GroupColumns = (usize, Arc<[usize]>);

/// What is wrong with the data.
pub struct Check {
    pub(crate) workspace: Workspace,
    pub(crate) constraints: Arc<[Constraint]>,
    /// The violations of each constraint.
    pub(crate) found: Vec<Lists<RowRef>>,
    /// For each constraint, the violations that are groups of a dependency, in order. Each comes with
    /// the columns of its key and then the dependent one, and is listed once for each such column.
    pub(crate) dependents: Vec<Vec<GroupColumns>>,
    pub(super) baseline: Option<Compared>,
}

/// What a comparison with a baseline has found.
pub(super) struct Compared {
    /// For each constraint and violation.
    pub is_known: Vec<Vec<bool>>,
    /// The new, the known and the mended violations.
    pub counts: (usize, usize, usize),
}

impl Check {
    /// Whether no constraint is broken, but for those that can only warn.
    pub fn is_consistent(&self) -> bool {
        let mut all = self.constraints.iter().zip(&self.found);
        all.all(|(constraint, found)| found.is_empty() || constraint.severity != Severity::Error)
    }

    /// How many rows the query of the constraint's test in dbt would give.
    pub(crate) fn failures(&self, position: usize) -> usize {
        let (constraint, found) = (&self.constraints[position], &self.found[position]);
        let rows = found.items();
        if let Some(column) = constraint
            .thresholds
            .as_ref()
            .and_then(|own| own.counted_column)
        {
            return rows
                .iter()
                .map(|&row| self.workspace.cell(row, column))
                .unique()
                .count();
        } else if constraint.is_key() {
            let (copies, groups): (Vec<_>, Vec<_>) =
                found.iter().partition(|rows| rows.iter().all_equal());
            let grouped = HashSet::<&RowRef>::from_iter(groups.iter().copied().flatten());
            return groups.len()
                + copies
                    .iter()
                    .filter(|rows| !grouped.contains(&rows[0]))
                    .count();
        }
        let copies = rows
            .first()
            .map(|row| copies_of_rows(row.table(), &[], &self.workspace))
            .unwrap_or_default();
        rows.iter()
            .map(|row| copies.get(&row.row).copied().unwrap_or(1))
            .sum()
    }

    /// The number of different rows that are in some violation.
    pub fn rows_in_violation(&self) -> usize {
        distinct_rows(self.found.iter().flat_map(Lists::iter))
    }

    /// The number of rows in the relations that some constraint is about, duplicates included.
    pub fn rows_checked(&self) -> usize {
        let constrained = self
            .workspace
            .relations
            .iter()
            .filter(|relation| relation.is_constrained);
        constrained.map(Relation::rows_read).sum()
    }

    /// The relations that have rows and no constraint, each with the number of its rows.
    pub fn relations_without_constraints(&self) -> Vec<(String, usize)> {
        let others = self
            .workspace
            .relations
            .iter()
            .filter(|relation| !relation.is_constrained && relation.rows_read() > 0);
        others
            .map(|relation| (relation.name.clone(), relation.rows_read()))
            .collect()
    }

    pub(crate) fn violation_count(&self) -> usize {
        self.found.iter().map(Lists::len).sum()
    }

    /// A count for every constraint, in the order in which they were given.
    pub fn counts(&self) -> Vec<ConstraintCount> {
        let count = |(constraint, found): (&Constraint, &Lists<RowRef>)| ConstraintCount {
            constraint: constraint.name().into(),
            violations: found.len(),
            rows: distinct_rows(found.iter()),
        };
        self.constraints
            .iter()
            .zip(&self.found)
            .map(count)
            .collect()
    }

    /// Whether each violation is a warning, or is known to a baseline.
    pub fn passes(&self) -> bool {
        (0..self.found.len()).all(|own| {
            self.constraints[own].severity != Severity::Error
                || self.new_positions(own).next().is_none()
        })
    }

    pub(crate) fn is_known(&self, constraint: usize, position: usize) -> bool {
        self.baseline
            .as_ref()
            .is_some_and(|own| own.is_known[constraint][position])
    }

    /// The positions of the constraint's violations that no baseline knows.
    pub(crate) fn new_positions(&self, constraint: usize) -> impl Iterator<Item = usize> + Clone {
        (0..self.found[constraint].len())
            .filter(move |&position| !self.is_known(constraint, position))
    }

    /// Each violation as its constraint and its position there, those that a baseline knows last.
    pub(crate) fn positions(&self) -> impl Iterator<Item = (usize, usize)> {
        let all = || {
            (0..self.found.len())
                .flat_map(|own| (0..self.found[own].len()).map(move |position| (own, position)))
        };
        let new = all().filter(|&(own, position)| !self.is_known(own, position));
        new.chain(all().filter(|&(own, position)| self.is_known(own, position)))
    }

    pub(crate) fn violation(&self, (own, position): (usize, usize)) -> Violation {
        let (constraint, rows) = (&self.constraints[own], &self.found[own][position]);
        Violation {
            constraint: constraint.name().into(),
            rows: rows.iter().map(|&row| self.workspace.row(row)).collect(),
            origin: (constraint.kind == ConstraintKind::Values)
                .then(|| self.workspace.loaded.origin(rows[0], &self.constraints))
                .flatten(),
            severity: constraint.severity,
            is_known: self.is_known(own, position),
        }
    }

    /// The violations, by constraint and then by their rows. Those that a baseline knows come last.
    pub fn violations(&self) -> impl Iterator<Item = Violation> {
        self.positions().map(|position| self.violation(position))
    }

    /// The constraint's name, with its relations unless that has them.
    pub(crate) fn title(&self, position: usize) -> String {
        let constraint = &self.constraints[position];
        let name = constraint.name();
        let names = constraint
            .tables()
            .into_iter()
            .map(|table| self.workspace.relations[table].name.as_str());
        let names = Vec::from_iter(names);
        let has = |relation: &&str| {
            name.to_lowercase()
                .contains(&quote_name(relation).to_lowercase())
        };
        if names.is_empty() || constraint.label.is_none() && names.iter().any(has) {
            name.into()
        } else {
            format!("{name} on {}", names.join(", "))
        }
    }
}

fn distinct_rows<'a>(violations: impl Iterator<Item = &'a [RowRef]>) -> usize {
    violations.flatten().collect::<HashSet<_>>().len()
}

pub(crate) fn check(mut question: Question) -> Result<Check> {
    let constraints = &*question.constraints;
    let workspace = &mut question.workspace;
    workspace.context.monitor().begin("finding violations");
    let rules = PreparedRule::all(constraints, workspace);
    let mut found: Vec<Vec<FoundRows>> = vec![Vec::new(); constraints.len()];
    // On millions of rows one rule keeps the cores busy, and the indexes and matches of all would be the peak of memory.
    let is_large = workspace
        .relations
        .iter()
        .any(|relation| relation.given > threshold(1 << 22));
    for rules in rules.chunks(if is_large { 1 } else { usize::MAX }) {
        for (rule, broken) in rules
            .iter()
            .zip(workspace.engine().violations(rules, workspace)?)
        {
            add_violations(rule, broken, &mut found[rule.constraint]);
        }
        workspace.forget_large_indexes();
    }
    let workspace = &*workspace;
    let (found, dependents) = found
        .into_par_iter()
        .zip(constraints)
        .map(|(mut found, constraint)| {
            for row in forbidden_duplicates(constraint, workspace) {
                found.push(([row, row].into(), None));
            }
            sorted(found, workspace)
        })
        .unzip();
    Ok(Check {
        workspace: question.workspace,
        constraints: question.constraints,
        found,
        dependents,
        baseline: None,
    })
}

/// The rows of a violation, and the columns of the dependency if they are one of its groups.
type FoundRows = (SmallVec<[RowRef; 2]>, Option<Arc<[usize]>>);

fn add_violations(rule: &PreparedRule, broken: RuleViolations, found: &mut Vec<FoundRows>) {
    match broken {
        RuleViolations::Groups(table, groups) => {
            let dependency = rule.dependency.as_ref();
            let columns: Option<Arc<[usize]>> = dependency
                .and_then(|own| Some(own.key.iter().copied().chain([own.dependent?]).collect()));
            found.extend(groups.iter().map(|group| {
                let rows = group.iter().map(|member| RowRef::new(table, member.id));
                (rows.collect(), columns.clone())
            }));
        }
        RuleViolations::Matches(matches) => {
            found.extend(matches.into_iter().map(|Match { mut rows, .. }| {
                rows.sort_unstable();
                rows.dedup();
                (rows, None)
            }))
        }
    }
}

/// The different violations in order, and those of them that are groups of a dependency.
fn sorted(mut found: Vec<FoundRows>, workspace: &Workspace) -> (Lists<RowRef>, Vec<GroupColumns>) {
    for (rows, _) in &mut found {
        rows.sort_unstable_by(|&left, &right| workspace.compare(left, right));
    }
    found.sort_by(|(left, _), (right, _)| {
        let differing = left.iter().zip(right).find(|(left, right)| left != right);
        differing.map_or(left.len().cmp(&right.len()), |(&left, &right)| {
            workspace.compare(left, right)
        })
    });
    let mut violations = Lists::default();
    let mut dependents = Vec::new();
    for (rows, columns) in found {
        if violations.is_empty() || violations[violations.len() - 1] != rows[..] {
            violations.push(rows);
        }
        dependents.extend(columns.map(|columns| (violations.len() - 1, columns)));
    }
    (violations, dependents)
}
