//! Leaves unread what cannot bear on the certain or the possible answers.
//!
//! A column that neither the constraints nor the query look at stays null. Rows that agree on all
//! other columns can replace each other in any repair. With `key emp(id)` and a query for
//! departments, `emp(1, sales, 900)` and `emp(1, sales, 950)` conflict, but either gives the same
//! answers. The number of repairs is another, which is why only answers may be asked.
//!
//! A relation that no chain of constraints ties to the query is not read at all: it has some repair,
//! and which one makes no difference.

use std::collections::BTreeSet;

use petgraph::unionfind::UnionFind;

use super::Loaded;
use crate::ir::{
    Atom, Body, ColumnNeed, Condition, Constraint, ConstraintKind, Database, Evaluation,
    Projection, Query, Rule, TableId, Var,
};
use crate::table::Table;

/// `skips_difference` leaves out the columns that only tell two rows with one key apart.
fn note_needs(
    body: &Body,
    others: &[Atom],
    results: &[Var],
    skips_difference: bool,
    needs: &mut [Vec<ColumnNeed>],
) {
    let mut uses = body.occurrences();
    let mut tested = vec![ColumnNeed::Nothing; uses.len()];
    for var in others
        .iter()
        .flat_map(Atom::vars)
        .chain(results.iter().copied())
    {
        uses[var] += 1;
    }
    for condition in &body.conditions {
        let need = match condition {
            Condition::Differ(_) if skips_difference => ColumnNeed::Nothing,
            Condition::IsNull(_) | Condition::NotNull(_) => ColumnNeed::Nulls,
            _ => ColumnNeed::Values,
        };
        for var in condition.vars() {
            tested[var] = need.max(tested[var]);
        }
    }
    for atom in body.atoms.iter().chain(others) {
        for (need, term) in needs
            .get_mut(atom.table)
            .into_iter()
            .flatten()
            .zip(&atom.terms)
        {
            let own = term
                .as_var()
                .filter(|&var| uses[var] <= 1)
                .map_or(ColumnNeed::Values, |var| tested[var]);
            *need = own.max(*need);
        }
    }
}

fn tables_of(rule: &Rule) -> impl Iterator<Item = TableId> {
    rule.atoms().map(|atom| atom.table)
}

/// For each relation, whether constraints tie it to one of these.
fn tied_to(tables: &BTreeSet<TableId>, constraints: &[Constraint], relations: usize) -> Vec<bool> {
    let mut tied = UnionFind::new(relations);
    for constraint in constraints {
        let own: Vec<TableId> = constraint.rules.iter().flat_map(tables_of).collect();
        for pair in own.windows(2) {
            tied.union(pair[0], pair[1]);
        }
    }
    let roots: BTreeSet<TableId> = tables
        .range(..relations)
        .map(|&table| tied.find(table))
        .collect();
    (0..relations)
        .map(|table| roots.contains(&tied.find(table)))
        .collect()
}

/// Whether the rule says just that no two rows share the values of these columns.
fn is_plain_key(rule: &Rule, key: &[usize]) -> bool {
    let is_in_key = |var: &Var| {
        key.iter()
            .any(|&column| rule.body.atoms[0].terms[column].as_var() == Some(*var))
    };
    let conditions = &rule.body.conditions;
    conditions.iter().all(|condition| match condition {
        Condition::NotNull(var) => is_in_key(var),
        other => matches!(other, Condition::Differ(_)),
    })
}

/// Says in `projection` what to read, and drops the rules that then make no difference.
///
/// A plan counts rows. Two rows with one key must then stay in conflict however alike they are, as
/// they do in the key's group.
pub(crate) fn project(
    constraints: &mut [Constraint],
    query: Evaluation,
    database: &mut Database,
    projection: &mut Projection,
) {
    let tables = &database.tables;
    let mut whole = projection.whole_tables.clone();
    whole.extend((0..tables.len()).filter(|&table| tables[table].len() > 0));
    let (needs, is_tied) = narrow(constraints, query, whole, tables);
    projection.unread_tables = (0..tables.len()).filter(|&table| !is_tied[table]).collect();
    projection.needs = needs;
    database.is_projected = true;
}

/// The constraints without the rules that make no difference to the answers, for rows that were read whole.
pub(crate) fn relevant_constraints(loaded: &Loaded, query: &Query) -> Vec<Constraint> {
    let mut relevant = loaded.constraints.to_vec();
    let whole = loaded.projection.whole_tables.clone();
    narrow(
        &mut relevant,
        Evaluation::Rules(query),
        whole,
        &loaded.catalog.database.tables,
    );
    relevant
}

/// Gives the need of each column, and whether each relation is read. All columns of those in `read` are needed.
fn narrow(
    constraints: &mut [Constraint],
    query: Evaluation,
    mut read: BTreeSet<TableId>,
    tables: &[Table],
) -> (Vec<Vec<ColumnNeed>>, Vec<bool>) {
    let mut needs: Vec<Vec<ColumnNeed>> = tables
        .iter()
        .map(|table| vec![ColumnNeed::Nothing; table.arity()])
        .collect();
    for &table in &read {
        needs[table].fill(ColumnNeed::Values);
    }
    match query {
        Evaluation::Rules(query) => {
            for rule in query.rules() {
                let results = Vec::from_iter(rule.head.vars());
                note_needs(&rule.body, &rule.negated, &results, false, &mut needs);
                read.extend(rule.body.atoms.iter().map(|atom| atom.table));
            }
        }
        Evaluation::Plan(plan) => {
            for (table, columns) in plan.columns_read() {
                read.insert(table);
                for column in columns {
                    needs[table][column] = ColumnNeed::Values;
                }
            }
        }
    }
    let counts_rows = matches!(query, Evaluation::Plan(_));

    let is_tied = tied_to(&read, constraints, tables.len());
    for Constraint { kind, rules, .. } in &mut *constraints {
        rules.retain(|rule| tables_of(rule).all(|table| is_tied[table]));
        // A key on all columns has no rule that reads them, and yet says how often a row counts.
        if let ConstraintKind::Unique { table, columns, .. } = kind
            && is_tied[*table]
            && counts_rows
        {
            for &column in &*columns {
                needs[*table][column] = ColumnNeed::Values;
            }
        }
        for rule in rules {
            let skips_difference = matches!(kind, ConstraintKind::Unique { columns, .. } if !counts_rows || is_plain_key(rule, columns));
            note_needs(&rule.body, &rule.head, &[], skips_difference, &mut needs);
        }
    }
    // Where the answers are a set, a key is idle if nothing is read that could differ.
    let is_idle = |rule: &Rule| {
        let atom = &rule.body.atoms[0];
        let is_read = |var: Var| {
            let mut columns = atom.terms.iter().zip(&needs[atom.table]);
            columns.any(|(term, &need)| term.as_var() == Some(var) && need != ColumnNeed::Nothing)
        };
        rule.body.conditions.iter().any(|condition| matches!(condition, Condition::Differ(pairs) if !pairs.iter().any(|&(var, _)| is_read(var))))
    };
    for constraint in constraints {
        if !counts_rows && matches!(constraint.kind, ConstraintKind::Unique { .. }) {
            constraint.rules.retain(|rule| !is_idle(rule));
        }
    }
    (needs, is_tied)
}
