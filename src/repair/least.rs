//! The repair that all others include, where there is one.
//!
//! Say that only references and checks are broken, and that no inserted row can be in conflict with a
//! given one. Each repair then deletes only rows that the violating ones take with them, and one repair
//! deletes all those and inserts nothing. A query without negation has just its certain answers there.

use super::Insertions;
use crate::base::Result;
use crate::engine::{PreparedRule, RuleViolations, Workspace};
use crate::ir::{Condition, RowRef};

/// Whether the rule is about single rows, or is a key or dependency that no inserted row can break together with a given row that stays.
fn is_harmless(prepared: &PreparedRule, insertions: &[Insertions]) -> bool {
    let body = &prepared.rule.body;
    if let [_] = body.atoms[..] {
        let is_looked_up = body
            .conditions
            .iter()
            .any(|condition| matches!(condition, Condition::Listed(..)));
        return prepared.head_atoms.is_empty()
            || prepared.head_atoms.len() == 1
                && prepared.head_atoms[0].repeats.is_empty()
                && !is_looked_up;
    }
    let is_apart = |table: usize| {
        let own = &insertions[table];
        // The row has a null in the key, or has only the key and is inserted only when no given row has that.
        let is_blank = |pattern: &Vec<bool>| {
            prepared.dependency.as_ref().is_some_and(|dependency| {
                let key = &dependency.key;
                key.iter().any(|&column| pattern[column])
                    || !key.is_empty()
                        && (0..pattern.len()).all(|column| pattern[column] || key.contains(&column))
            })
        };
        own.patterns.is_empty() || !own.is_nested() && own.patterns.iter().all(is_blank)
    };
    prepared.head_atoms.is_empty() && body.atoms.iter().all(|atom| is_apart(atom.table))
}

/// The rows that this repair deletes. None if it is not known that there is such a repair.
pub(super) fn least_repair(
    rules: &[PreparedRule],
    violations: &[RuleViolations],
    workspace: &mut Workspace,
) -> Result<Option<Vec<RowRef>>> {
    let insertions = Insertions::of_each_relation(rules, workspace);
    let mut violating = Vec::new();
    for (prepared, found) in rules.iter().zip(violations) {
        match found {
            _ if !is_harmless(prepared, &insertions) => return Ok(None),
            RuleViolations::Groups(_, groups) if groups.is_empty() => {}
            RuleViolations::Matches(matches)
                if matches.iter().all(|matched| matched.rows.len() == 1) =>
            {
                violating.extend(matches.iter().map(|matched| matched.rows[0]));
            }
            _ => return Ok(None),
        }
    }
    workspace
        .engine()
        .cascade(rules, violating, workspace)
        .map(Some)
}
