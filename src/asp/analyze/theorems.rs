//! Where the constraints leave the class for which the paper's theorems hold.

use super::class::ConstraintClass;
use super::{Analysis, numbered_rules};
use crate::base::{Diagnostic, Result, Setting, message};
use crate::engine::Workspace;
use crate::ir::{Condition, Constraint, Rule};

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
    let is_sensitive = |condition: &Condition| !condition.null_sensitive_vars().is_empty();
    let tells_nulls_apart = |rule: &Rule| {
        ConstraintClass::of(rule) != ConstraintClass::NotNull
            && rule.body.conditions.iter().any(is_sensitive)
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
