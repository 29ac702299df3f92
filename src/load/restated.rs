//! A constraint that is stated again gives the earlier one its action or `warn`, and is not doubled.

use std::collections::BTreeSet;

use crate::base::Diagnostic;
use crate::ir::{Attribute, Condition, Constraint, ConstraintKind, Severity, TableId, Term};

/// What two spellings of one constraint have in common.
#[derive(PartialEq)]
enum Meaning {
    Unique(TableId, BTreeSet<usize>),
    Reference(BTreeSet<(Attribute, Attribute)>),
    NotNull(BTreeSet<Attribute>),
    Text(String),
}

fn meaning(constraint: &Constraint) -> Meaning {
    let is_plain = |conditions: &[Condition]| {
        conditions
            .iter()
            .all(|own| matches!(own, Condition::NotNull(_)))
    };
    let rules = &constraint.rules;
    if let ConstraintKind::Unique {
        table,
        columns,
        applies,
    } = &constraint.kind
        && is_plain(applies)
        && applies.len() == columns.len()
    {
        return Meaning::Unique(*table, columns.iter().copied().collect());
    }
    let has_constants = rules
        .iter()
        .flat_map(|rule| rule.atoms())
        .flat_map(|atom| &atom.terms)
        .any(|term| matches!(term, Term::Const(_)));
    if constraint.as_reference().is_some()
        && !has_constants
        && rules.iter().all(|rule| is_plain(&rule.body.conditions))
    {
        return Meaning::Reference(constraint.references().into_iter().collect());
    }
    match rules.iter().map(|rule| rule.not_null_column()).collect() {
        Some(columns) if !rules.is_empty() => Meaning::NotNull(columns),
        _ => Meaning::Text(constraint.text.clone()),
    }
}

/// Adds the constraint, as far as the others do not say the same.
pub(super) fn add_constraint(
    constraints: &mut Vec<Constraint>,
    mut new: Constraint,
) -> Result<(), Diagnostic> {
    if new.action.is_none() && new.severity == Severity::Error {
        constraints.push(new);
        return Ok(());
    }
    let wanted = meaning(&new);
    let mut is_said = false;
    for earlier in constraints.iter_mut() {
        match (meaning(earlier), &wanted) {
            (Meaning::NotNull(columns), Meaning::NotNull(all)) if columns.is_subset(all) => {
                new.rules.retain(|rule| {
                    !rule
                        .not_null_column()
                        .is_some_and(|own| columns.contains(&own))
                });
                is_said = new.rules.is_empty();
            }
            // A key says more than `unique` does.
            (own, _) if own == wanted => {
                // `warn unique` leaves a key as it is, since that says more.
                if new.severity != Severity::Error
                    && new.is_key()
                    && earlier.rules.len() > new.rules.len()
                {
                    continue;
                }
                is_said |= earlier.rules.len() >= new.rules.len() || !new.is_key();
            }
            _ => continue,
        }
        earlier.restate(new.label.as_deref(), new.action, new.severity)?;
    }
    constraints.extend((!is_said).then_some(new));
    Ok(())
}
