//! Keeps rules away from the cells that do not fit their stated type.

use hashbrown::HashMap;
use indexmap::IndexSet;

use crate::formats::is_of_kind;
use crate::ir::{Attribute, Body, Condition, Database, Var};
use crate::table::{Cell, Listing};
use crate::value::TypeKind;

/// Keeps a rule from ordering, or computing with, a cell that does not fit its column. Its row is
/// a violation already, and in no repair.
pub(crate) fn exempt_misfits<'a>(bodies: impl Iterator<Item = &'a mut Body>, database: &Database) {
    let mut known = HashMap::<Attribute, Listing>::new();
    let misfits = |(table, column): Attribute| {
        if let Some(known) = database.relations[table].misfits.get(&column) {
            return known.clone();
        }
        let kind = database.relations[table].types[column].kind;
        let texts: IndexSet<Cell> = database.tables[table]
            .column(column)
            .filter(|&cell| database.dictionary.text(cell).is_some())
            .collect();
        let is_misfit = |cell: &Cell| !is_of_kind(&database.dictionary.value(*cell), kind);
        let misfits = texts.into_iter().filter(is_misfit);
        misfits.map(|cell| [cell]).collect()
    };
    for body in bodies {
        let mut compared: Vec<Var> = Vec::new();
        for condition in &body.conditions {
            if !condition.is_about_null() && !matches!(condition, Condition::Listed(..)) {
                compared.extend(condition.vars());
            }
        }
        for atom in body
            .atoms
            .iter()
            .filter(|atom| atom.table < database.relations.len())
        {
            for (column, _) in database.relations[atom.table]
                .types
                .iter()
                .enumerate()
                .filter(|(column, own)| {
                    own.is_stated && own.kind != TypeKind::Text
                        || database.relations[atom.table].misfits.contains_key(column)
                })
            {
                let Some(var) = atom.terms[column]
                    .as_var()
                    .filter(|var| compared.contains(var))
                else {
                    continue;
                };
                let listing = known
                    .entry((atom.table, column))
                    .or_insert_with(|| misfits((atom.table, column)));
                if !listing.is_empty() {
                    body.conditions
                        .insert(0, Condition::Unlisted(listing.clone(), vec![var]));
                }
            }
        }
    }
}
