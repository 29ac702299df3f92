//! A constraint that nearly holds, and the evidence for it.

use crate::ir::Relation;
use crate::value::quote_name;

/// A constraint that the data nearly satisfies.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Suggestion {
    /// The constraint as an `.ic` statement, with its full stop.
    pub statement: String,
    /// What speaks for it, for people to read.
    pub evidence: String,
    /// The number of rows that would have to change.
    pub exceptions: usize,
    /// Why a repair by it could harm right cells, if it could. The `.ic` file then has it as a comment.
    pub doubt: Option<String>,
}

/// How much speaks for a suggestion, from the least on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strength {
    Nulls,
    Values,
    ValuesAndNames,
}

pub(super) struct Finding {
    pub strength: Strength,
    /// The rows that bear it out.
    pub support: usize,
    pub suggestion: Suggestion,
}

/// `emp(id, name)`, as a statement spells it.
pub(super) fn spelled(relation: &Relation, columns: &[usize]) -> String {
    let names: Vec<String> = columns
        .iter()
        .map(|&column| column_name(relation, column))
        .collect();
    format!("{}({})", quote_name(&relation.name), names.join(", "))
}

pub(super) fn column_name(relation: &Relation, column: usize) -> String {
    let name = relation.column_name(column);
    if relation.columns.is_some() {
        quote_name(&name)
    } else {
        name
    }
}
