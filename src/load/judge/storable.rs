//! Keeps a repair from inserting a value that its column cannot hold.
//!
//! Such a row is treated as one with a forbidden null is: a rule may ask for it, and no repair has it.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashSet;
use indexmap::IndexSet;

use crate::ir::{Attribute, Body, Condition, Constraint, Database, Rule, RuleBuilder, Term};
use crate::table::{Cell, Listing, can_store, integer_range};
use crate::value::{TypeKind, knowledge_of};

/// Where a rule takes a value from that it puts in a new row.
enum ValueSource {
    Column(Attribute),
    Cells(Vec<Cell>),
}

fn value_source(term: Term, body: &Body) -> Option<ValueSource> {
    let var = match term {
        Term::Const(cell) => return Some(ValueSource::Cells(vec![cell])),
        Term::Var(var) => var,
    };
    let in_atom = body
        .atoms
        .iter()
        .find_map(|atom| Some((atom.table, atom.terms.iter().position(|&own| own == term)?)));
    let in_listing = || {
        body.conditions.iter().find_map(|condition| {
            let Condition::Listed(listing, vars) = condition else {
                return None;
            };
            let position = vars.iter().position(|&own| own == var)?;
            Some(ValueSource::Cells(
                listing.tuples().map(|tuple| tuple[position]).collect(),
            ))
        })
    };
    in_atom.map(ValueSource::Column).or_else(in_listing)
}

/// Adds a rule against such values to the first constraint that could insert one.
pub(crate) fn forbid_unstorable(constraints: &mut [Constraint], database: &Database) {
    let mut value_sources = BTreeMap::<Attribute, (usize, Vec<ValueSource>)>::new();
    for (position, constraint) in constraints.iter().enumerate() {
        for rule in &constraint.rules {
            for atom in &rule.head {
                for (column, &term) in atom.terms.iter().enumerate() {
                    if let Some(value_source) = value_source(term, &rule.body) {
                        let entry = value_sources.entry((atom.table, column));
                        entry.or_insert((position, Vec::new())).1.push(value_source);
                    }
                }
            }
        }
    }
    for (&(table, column), &(position, _)) in &value_sources {
        let values: Listing = unstorable((table, column), &value_sources, database)
            .into_iter()
            .map(|cell| [cell])
            .collect();
        if !values.is_empty() {
            let rules = &mut constraints[position].rules;
            let (mut body, vars) = RuleBuilder {
                database,
                place: &rules[0].body.place,
            }
            .one_row(table);
            body.conditions
                .push(Condition::Listed(values, vec![vars[column]]));
            rules.push(Rule::denial(body));
        }
    }
}

/// The values that could reach the column, and that it can neither hold nor holds already.
fn unstorable(
    target: Attribute,
    value_sources: &BTreeMap<Attribute, (usize, Vec<ValueSource>)>,
    database: &Database,
) -> IndexSet<Cell> {
    let type_of = |(table, column): Attribute| &database.relations[table].types[column];
    let own = type_of(target);
    let mut found = IndexSet::new();
    if !own.is_declared() {
        return found;
    }
    let integers = (own.kind == TypeKind::Integer).then(|| integer_range(own));
    let mut tried = HashSet::new();
    let mut try_cell = |cell: Cell| {
        let plain = cell.small_integer().zip(integers.as_ref());
        let fits = plain.is_some_and(|(integer, range)| range.contains(&integer.into()));
        if !fits && tried.insert(cell) && !can_store(&database.dictionary.value(cell), own) {
            found.insert(cell);
        }
    };
    let mut unknown = Vec::new();
    let mut open = vec![target];
    let mut seen = BTreeSet::from([target]);
    while let Some(column) = open.pop() {
        for value_source in value_sources
            .get(&column)
            .into_iter()
            .flat_map(|(_, value_sources)| value_sources)
        {
            match value_source {
                ValueSource::Cells(cells) => {
                    for &cell in cells {
                        try_cell(cell);
                    }
                }
                ValueSource::Column(source) if seen.insert(*source) => {
                    // What one column holds, another of its type can.
                    if type_of(*source) != own {
                        for cell in database.tables[source.0].column(source.1) {
                            try_cell(cell);
                        }
                    }
                    let is_unknown = |cell: &Cell| {
                        let text = database.dictionary.text(*cell);
                        text.is_some_and(|text| knowledge_of(text, type_of(*source)).is_some())
                    };
                    if type_of(*source).has_unknowns() {
                        let cells = database.tables[source.0].column(source.1);
                        unknown.extend(cells.filter(is_unknown));
                    }
                    open.push(*source);
                }
                ValueSource::Column(_) => {}
            }
        }
    }
    found.extend(unknown);
    if !found.is_empty() {
        let held: HashSet<Cell> = database.tables[target.0].column(target.1).collect();
        found.retain(|cell| !held.contains(cell));
    }
    found
}
