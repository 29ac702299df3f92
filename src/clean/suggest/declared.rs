//! What is known already, from the user's constraints and from the suggestions so far.

use std::collections::BTreeSet;

use crate::engine::{PreparedRule, Workspace};
use crate::ir::{Attribute, Condition, Constraint, ConstraintKind, TableId};

#[derive(Default)]
pub(super) struct Declared {
    /// The columns of each key or `unique`.
    pub keys: Vec<(TableId, Vec<usize>)>,
    /// The columns that refer to another.
    pub references: BTreeSet<Attribute>,
    /// Each with its left side and its right one.
    pub dependencies: Vec<(TableId, Vec<usize>, usize)>,
    /// The columns of each foreign key that has several.
    pub wide_references: Vec<(TableId, BTreeSet<usize>)>,
    pub not_nulls: BTreeSet<Attribute>,
    /// The suggested references that have orphans. A repair may need null there.
    pub with_orphans: BTreeSet<Attribute>,
}

impl Declared {
    pub fn of(constraints: &[Constraint], workspace: &mut Workspace) -> Self {
        let mut known = Self::default();
        for constraint in constraints {
            if let ConstraintKind::Unique { table, columns, .. } = &constraint.kind {
                known.keys.push((*table, columns.clone()));
            }
            if let references @ [((table, _), _), _, ..] = &constraint.references()[..] {
                let columns = references.iter().map(|((_, column), _)| *column);
                known.wide_references.push((*table, columns.collect()));
            }
            known
                .references
                .extend(constraint.references().into_iter().map(|(child, _)| child));
        }
        for PreparedRule {
            rule, dependency, ..
        } in PreparedRule::with_dependencies(constraints, workspace)
        {
            if let Some(dependency) = dependency
                && let Some(dependent) = dependency.dependent
            {
                known
                    .dependencies
                    .push((dependency.table, dependency.key, dependent));
            }
            if let ([atom], [Condition::IsNull(var)]) =
                (&rule.body.atoms[..], &rule.body.conditions[..])
            {
                known.not_nulls.extend(
                    atom.attributes()
                        .filter(|(_, term)| term.as_var() == Some(*var))
                        .map(|(column, _)| column),
                );
            }
        }
        known
    }

    pub fn is_key(&self, (table, column): Attribute) -> bool {
        self.keys
            .iter()
            .any(|(own, columns)| *own == table && columns[..] == [column])
    }
}
