//! Hints at values that almost match: they are more often misread than wrong.

use hashbrown::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use crate::base::{Diagnostic, Diagnostics, Place};
use crate::ir::{Attribute, Catalog, Constraint, Database, Rule, all_rules};
use crate::table::Cell;

/// What is left of a text without case and spaces, and of digits without leading zeros.
fn folded(text: &str) -> String {
    let unspaced = text.split_whitespace().flat_map(str::chars);
    let letters = String::from_iter(unspaced.flat_map(char::to_lowercase));
    if letters.bytes().all(|byte| byte.is_ascii_digit()) {
        letters.trim_start_matches('0').into()
    } else {
        letters
    }
}

impl Catalog {
    /// Warns of each constant that is in none of the columns, though it is in another case.
    pub(super) fn warn_of_other_case(
        &self,
        columns: &[Attribute],
        constants: &[(Cell, Place)],
        diagnostics: &mut Diagnostics,
    ) {
        let Database {
            dictionary, tables, ..
        } = &self.database;
        if columns.iter().any(|&(table, column)| {
            self.database.relations[table].types[column]
                .loose_collation()
                .is_some()
        }) {
            return;
        }
        let mut missing: IndexMap<Cell, &Place> = IndexMap::new();
        for (cell, place) in constants {
            let text = dictionary.text(*cell).unwrap_or_default();
            if text.contains(char::is_alphabetic) {
                missing.insert(*cell, place);
            }
        }
        let written: HashSet<Cell> = missing.keys().copied().collect();
        let mut cells = IndexSet::<Cell, foldhash::fast::FixedState>::default();
        for &(table, column) in columns {
            let mut own = IndexSet::<Cell, foldhash::fast::FixedState>::default();
            let most = tables[table].span(column).slots();
            for cell in tables[table].column(column) {
                if missing.is_empty() {
                    return;
                } else if own.insert(cell) {
                    missing.swap_remove(&cell);
                } else if own.len() as u64 == most {
                    break;
                }
            }
            cells.extend(own);
        }
        let mut missing: HashMap<String, (Cell, &Place)> = missing
            .into_iter()
            .map(|(cell, place)| (folded(&dictionary.value(cell).to_plain()), (cell, place)))
            .collect();
        for cell in cells.into_iter().filter(|cell| !written.contains(cell)) {
            if let Some((constant, place)) = dictionary
                .text(cell)
                .and_then(|text| missing.remove(&folded(text)))
            {
                let constant = dictionary.value(constant);
                let warning = Diagnostic::warning(format!(
                    "no row has {constant} here, but one has {}",
                    dictionary.value(cell)
                ));
                diagnostics.add(
                    warning
                        .at(&place.narrowed_to(&constant.to_plain()))
                        .with_hint("case and spaces matter in a value"),
                );
            }
        }
    }

    /// Warns of references that have no parent, but look like one.
    pub(in crate::load) fn warn_of_near_orphans(
        &self,
        constraints: &[Constraint],
        diagnostics: &mut Diagnostics,
    ) {
        let mut pairs = IndexSet::new();
        for Rule { body, head } in all_rules(constraints) {
            let ([child], [parent]) = (&body.atoms[..], &head[..]) else {
                continue;
            };
            for (from, term) in child
                .terms
                .iter()
                .enumerate()
                .filter(|(_, term)| term.as_var().is_some())
            {
                if let Some(to) = parent.terms.iter().position(|other| other == term) {
                    pairs.insert(((child.table, from), (parent.table, to)));
                }
            }
        }
        for (child, parent) in pairs {
            if let Some(warning) = self.near_orphan(child, parent) {
                diagnostics.add(warning);
            }
        }
    }

    fn near_orphan(&self, child: Attribute, parent: Attribute) -> Option<Diagnostic> {
        let Database {
            dictionary,
            tables,
            relations,
            ..
        } = &self.database;
        let cells = |(table, column): Attribute| tables[table].column(column);
        if relations[parent.0].types[parent.1]
            .loose_collation()
            .is_some()
            || ![child, parent]
                .iter()
                .any(|&column| self.database.span(column).has_texts())
        {
            return None;
        }
        let keys: HashSet<Cell> = cells(parent).collect();
        let mut orphans = HashMap::new();
        for (cell, row) in cells(child)
            .zip(0..)
            .filter(|(cell, _)| !cell.is_null() && !keys.contains(cell))
        {
            orphans
                .entry(folded(&dictionary.value(cell).to_plain()))
                .or_insert((row, cell));
        }
        let subject = |(row, cell): (u32, Cell)| {
            format!(
                "{}: {} in column `{}` is not in `{}`",
                self.origin(child.0, row),
                dictionary.value(cell),
                relations[child.0].column_name(child.1),
                relations[parent.0].name
            )
        };
        let keys = cells(parent).take_while(|_| !orphans.is_empty());
        let near = keys.filter(|key| !key.is_null()).filter_map(|key| {
            let orphan = orphans.get(&folded(&dictionary.value(key).to_plain()))?;
            Some((*orphan, key))
        });
        near.min_by_key(|((row, _), _)| *row).map(|(orphan, key)| {
            Diagnostic::warning(format!(
                "{}, but {} is",
                subject(orphan),
                dictionary.value(key)
            ))
            .with_hint(
                "case, spaces and leading zeros matter in a value; mend the cell before you repair",
            )
        })
    }
}
