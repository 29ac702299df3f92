//! Keeps constraints and queries from looking at values that only a database would know.

use std::collections::BTreeSet;

use crate::base::Diagnostic;
use crate::ir::{
    Atom, Attribute, Body, Catalog, Condition, Constraint, ConstraintKind, Database, Query, RowRef,
    Term, unknown_value_cause,
};
use crate::table::Cell;
use crate::value::{Knowledge, knowledge_of};

/// What must be known of a term's value for the rule to be exact. None if the value itself must.
/// `others` are the rule's atoms outside its body.
fn needed(term: Term, body: &Body, others: &[Atom]) -> Option<Knowledge> {
    let var = term.as_var()?;
    let mut needed = Knowledge::Nothing;
    for condition in body
        .conditions
        .iter()
        .filter(|condition| condition.vars().contains(&var))
    {
        match condition {
            Condition::Differ(_) => {}
            Condition::IsNull(_) | Condition::NotNull(_) => needed = Knowledge::NotNull,
            _ => return None,
        }
    }
    let vars = body.atoms.iter().chain(others).flat_map(Atom::vars);
    let uses = vars.filter(|&other| other == var).count();
    Some(if uses > 1 { Knowledge::Unique } else { needed })
}

/// The rows whose value in this column is not known well enough.
fn too_unknown(
    database: &Database,
    (table, column): Attribute,
    needed: Option<Knowledge>,
) -> Vec<RowRef> {
    let Some(own) = database
        .relations
        .get(table)
        .map(|relation| &relation.types[column])
        .filter(|own| own.has_unknowns())
    else {
        return Vec::new();
    };
    let lacks = |cell: Cell| {
        let text = database.dictionary.text(cell);
        let known = text.and_then(|text| knowledge_of(text, own));
        known.is_some_and(|known| needed.is_none_or(|needed| known < needed))
    };
    let numbered = database.tables[table].column(column).zip(0..);
    let lacking = numbered.filter(|&(cell, _)| lacks(cell));
    lacking.map(|(_, row)| RowRef::new(table, row)).collect()
}

impl Catalog {
    /// Leaves the constraint unchecked on the rows whose unknown values it would look at.
    pub(in crate::load) fn exempt_unknown_values(&mut self, constraint: &mut Constraint) {
        let database = &self.database;
        let mut exempt = BTreeSet::new();
        let mut cause = None;
        constraint.rules.retain_mut(|rule| {
            let mut exemptions = Vec::new();
            let mut is_kept = true;
            for (position, atom) in rule.atoms().enumerate() {
                let types = &database.relations[atom.table].types;
                for (column, &term) in atom
                    .terms
                    .iter()
                    .enumerate()
                    .filter(|&(column, _)| types[column].has_unknowns())
                {
                    let rows = too_unknown(
                        database,
                        (atom.table, column),
                        needed(term, &rule.body, &rule.head),
                    );
                    if rows.is_empty() {
                        continue;
                    }
                    let values = rows
                        .iter()
                        .map(|row| [database.tables[atom.table].cell(row.row, column)]);
                    match term.as_var() {
                        // Any match could have such a row as its witness.
                        _ if position >= rule.body.atoms.len() => is_kept = false,
                        Some(var) => {
                            exemptions.push(Condition::Unlisted(values.collect(), vec![var]))
                        }
                        None => {}
                    }
                    cause = Some((
                        Diagnostic::error(unknown_value_cause(database, (atom.table, column)))
                            .at(&rule.body.place),
                        is_kept,
                    ));
                    exempt.extend(rows);
                }
            }
            rule.body.conditions.extend(exemptions);
            is_kept
        });
        // A key on all columns has no rule, and is broken by rows that turn out identical.
        if let ConstraintKind::Unique { table, columns, .. } = &constraint.kind
            && columns.len() == database.tables[*table].arity()
        {
            for &column in columns {
                let rows = too_unknown(database, (*table, column), Some(Knowledge::Unique));
                if !rows.is_empty() && cause.is_none() {
                    cause = Some((
                        Diagnostic::error(unknown_value_cause(database, (*table, column))),
                        true,
                    ));
                }
                exempt.extend(rows);
            }
        }
        match cause {
            Some((cause, true)) => {
                self.leave_rows_unchecked(constraint.name(), &Vec::from_iter(exempt), cause)
            }
            Some((cause, false)) => self.leave_unchecked(constraint.name().into(), cause),
            None => {}
        }
    }

    /// Fails if the query would look at an unknown value, or give one as an answer.
    pub(in crate::load) fn require_known_values(&self, query: &Query) -> Result<(), Diagnostic> {
        for rule in query.rules() {
            for atom in &rule.body.atoms {
                for (column, &term) in atom.terms.iter().enumerate() {
                    let needed = needed(term, &rule.body, &rule.negated)
                        .filter(|_| !rule.head.terms.contains(&term));
                    if !too_unknown(&self.database, (atom.table, column), needed).is_empty() {
                        let error = Diagnostic::error(unknown_value_cause(
                            &self.database,
                            (atom.table, column),
                        ))
                        .at(&rule.body.place);
                        return Err(error.with_hint("leave that column out of the query, or run the script in its database and give repairc the database"));
                    }
                }
            }
        }
        Ok(())
    }
}
