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
    /// The dependencies of one column on one other.
    pub dependencies: Vec<(Attribute, usize)>,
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
            known
                .references
                .extend(constraint.references().into_iter().map(|(child, _)| child));
        }
        for PreparedRule {
            rule, dependency, ..
        } in PreparedRule::with_dependencies(constraints, workspace)
        {
            if let Some(dependency) = dependency
                && let ([key], Some(dependent)) = (&dependency.key[..], dependency.dependent)
            {
                known
                    .dependencies
                    .push(((dependency.table, *key), dependent));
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
