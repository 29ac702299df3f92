//! Leaves out the columns that neither the constraints nor the query look at.
//!
//! Rows that agree on all remaining columns can replace each other in any repair. With `key
//! emp(id)` and a query for departments, `emp(1, sales, 900)` and `emp(1, sales, 950)` conflict,
//! but either gives the same answers. So the certain and the possible answers stay the same when
//! they become one row. The number of repairs does not, which is why only answers may be asked.

use super::catalog::Catalog;
use crate::ir::{Atom, Body, Condition, Constraint, ConstraintKind, Query, Table, Var};

/// For each relation, whether each column is read.
type Needs = Vec<Vec<bool>>;

fn note_needs(
    body: &Body,
    others: &[Atom],
    results: impl Iterator<Item = Var>,
    is_key: bool,
    needs: &mut Needs,
) {
    let mut uses = body.occurrences();
    let tested = body
        .conditions
        .iter()
        .filter(|condition| !(is_key && matches!(condition, Condition::Differ(_))))
        .flat_map(Condition::vars);
    for var in others
        .iter()
        .flat_map(Atom::vars)
        .chain(tested)
        .chain(results)
    {
        uses[var] += 1;
    }
    for atom in body.atoms.iter().chain(others) {
        let columns = needs
            .get_mut(atom.table)
            .into_iter()
            .flatten()
            .zip(&atom.terms);
        for (is_needed, term) in columns {
            *is_needed |= term.as_var().is_none_or(|var| uses[var] > 1);
        }
    }
}

fn narrow<T>(items: &mut Vec<T>, kept: &[bool]) {
    let mut kept = kept.iter();
    items.retain(|_| kept.next() == Some(&true));
}

/// Narrows the rules, and prepares the catalog for narrower rows.
pub(crate) fn project(constraints: &mut [Constraint], query: &mut Query, catalog: &mut Catalog) {
    let has_facts = |table: &Table| vec![table.len() > 0; table.arity()];
    let mut needs: Needs = catalog.database.tables.iter().map(has_facts).collect();
    for Constraint { kind, rules, .. } in &*constraints {
        let is_key = matches!(kind, ConstraintKind::Unique { .. });
        for rule in rules {
            note_needs(
                &rule.body,
                &rule.head,
                std::iter::empty(),
                is_key,
                &mut needs,
            );
        }
    }
    for rule in query.rules() {
        note_needs(
            &rule.body,
            &rule.negated,
            rule.head.vars(),
            false,
            &mut needs,
        );
    }
    let with_caveats = catalog
        .caveats
        .iter()
        .map(|caveat| caveat.hazard.attribute().0);
    for table in with_caveats.chain(catalog.whole_tables.iter().copied()) {
        needs[table].fill(true);
    }

    let narrow_atom = |atom: &mut Atom| {
        if let Some(kept) = needs.get(atom.table) {
            narrow(&mut atom.terms, kept);
        }
    };
    for constraint in constraints {
        constraint.kind = ConstraintKind::Other;
        for rule in &mut constraint.rules {
            for atom in rule.body.atoms.iter_mut().chain(&mut rule.head) {
                narrow_atom(atom);
            }
            let matched = rule.body.matched();
            for condition in &mut rule.body.conditions {
                if let Condition::Differ(pairs) = condition {
                    pairs.retain(|&(left, _)| matched[left]);
                }
            }
        }
        constraint.rules.retain(|rule| {
            !rule
                .body
                .conditions
                .contains(&Condition::Differ(Vec::new()))
        });
    }
    for atom in query
        .strata
        .iter_mut()
        .flatten()
        .flat_map(|rule| &mut rule.body.atoms)
    {
        narrow_atom(atom);
    }
    for (table, kept) in catalog
        .database
        .tables
        .iter_mut()
        .zip(&needs)
        .filter(|(table, _)| table.len() == 0)
    {
        *table = Table::new(kept.iter().filter(|&&is_kept| is_kept).count());
    }
    catalog.projection = Some(needs);
}

impl Catalog {
    /// Where a column of the relation is in its table, if it is read.
    pub fn stored_column(&self, table: usize, column: usize) -> Option<usize> {
        let Some(needs) = &self.projection else {
            return Some(column);
        };
        needs[table][column].then(|| {
            needs[table][..column]
                .iter()
                .filter(|&&is_kept| is_kept)
                .count()
        })
    }

    /// Once the rows are read, the relations lose the other columns too.
    pub fn finish_projection(&mut self, needs: &Needs) {
        for (table, kept) in needs.iter().enumerate() {
            let mut names = self.database.relations[table].column_names();
            let relation = &mut self.database.relations[table];
            narrow(&mut names, kept);
            narrow(&mut relation.types, kept);
            relation.columns = Some(names);
            relation.given = self.database.tables[table].len();
        }
    }
}
