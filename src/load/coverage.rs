//! Which rows the constraints are about, and whether some miss them only by their name.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use itertools::Itertools;

use crate::base::{Diagnostic, Diagnostics};
use crate::ir::{
    Catalog, Constraint, ConstraintKind, Database, Relation, Rule, TableId, all_rules,
};

/// A name without its schema, its case, its separators, a number at its end, and the ending of a plural.
fn stem(name: &str) -> String {
    let own = name.rsplit('.').next().unwrap_or_default().to_lowercase();
    let letters = String::from_iter(own.chars().filter(|own| own.is_alphanumeric()));
    let word = letters.trim_end_matches(|own: char| own.is_ascii_digit());
    word.trim_end_matches('s')
        .trim_end_matches(['e', 'i', 'y'])
        .into()
}

fn have_like_names(left: &str, right: &str) -> bool {
    const LEAST_FOR_A_TYPO: usize = 5;
    let has_as_word = |whole: &str, part: &str| {
        whole
            .split(['_', '-', ' ', '.'])
            .any(|word| stem(word) == stem(part))
    };
    let (left_stem, right_stem) = (stem(left), stem(right));
    !left_stem.is_empty()
        && (left_stem == right_stem
            || has_as_word(right, left)
            || left_stem.len() >= LEAST_FOR_A_TYPO
                && strsim::damerau_levenshtein(&left_stem, &right_stem) <= 1)
}

fn have_same_columns(left: &Relation, right: &Relation) -> bool {
    let names = |relation: &Relation| {
        Some(BTreeSet::from_iter(
            relation
                .columns
                .as_ref()?
                .iter()
                .map(|name| name.to_lowercase()),
        ))
    };
    names(left).is_some() && names(left) == names(right)
}

/// Marks the relations that a constraint is about. `others` are those of constraints that have no rules yet.
pub(super) fn mark_constrained(
    constraints: &[Constraint],
    others: impl Iterator<Item = TableId>,
    database: &mut Database,
) {
    let in_rules = all_rules(constraints)
        .flat_map(Rule::atoms)
        .map(|atom| atom.table);
    let with_keys = constraints
        .iter()
        .filter_map(|constraint| match constraint.kind {
            ConstraintKind::Unique { table, .. } => Some(table),
            _ => None,
        });
    for table in in_rules.chain(with_keys).chain(others) {
        database.relations[table].is_constrained = true;
    }
}

/// Constraints without rows beside rows without constraints would be called consistent, though nothing was checked.
///
/// `fillers` are the inputs that have a header for each relation, and `is_unread` says whether its rows were left unread.
pub(super) fn require_rows_to_meet_constraints(
    fillers: &HashMap<TableId, BTreeSet<usize>>,
    is_unread: impl Fn(TableId) -> bool,
    catalog: &Catalog,
    diagnostics: &mut Diagnostics,
) {
    let Database {
        relations,
        tables,
        input_names,
        ..
    } = &catalog.database;
    let has_rows = |table: TableId| tables[table].len() > 0 || is_unread(table);
    let is_stray = |&table: &TableId| {
        !relations[table].is_constrained && relations[table].sql.is_none() && has_rows(table)
    };
    let strays = Vec::from_iter(fillers.keys().copied().filter(is_stray).sorted());
    for (table, relation) in relations.iter().enumerate() {
        if !relation.is_constrained
            || has_rows(table)
            || relation.unfetched.is_some()
            || fillers.contains_key(&table)
        {
            continue;
        }
        let is_like_it = |&&stray: &&TableId| {
            let are_told_apart = catalog.is_declared(table) && catalog.is_declared(stray);
            !are_told_apart
                && (have_like_names(&relation.name, &relations[stray].name)
                    || have_same_columns(relation, &relations[stray]))
        };
        if let Some(&stray) = strays.iter().find(is_like_it) {
            let (name, file) = (
                &relation.name,
                fillers[&stray]
                    .first()
                    .map_or("", |&input| &input_names[input]),
            );
            let error = Diagnostic::error(format!(
                "`{name}` has constraints and no rows, while no constraint is about the rows of `{}` in {file}",
                relations[stray].name
            ));
            diagnostics.add(error.in_file(file, None).with_hint(format!("if they are its rows, give them its name, as in {name}={file}; if not, give `{name}` a file with only a header")));
        }
    }
}
