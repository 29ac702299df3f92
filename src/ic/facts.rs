//! Turns facts into rows.

use std::ops::Range;
use std::sync::Arc;

use super::plain_fact::{PlainFact, PlainTerm};
use super::scope::Scope;
use super::syntax::{AtomSyntax, StatementSyntax, TermKind, TermSyntax};
use super::{parse, scope};
use crate::base::{Diagnostic, Diagnostics, Lines, Place, Source};
use crate::ir::{Body, Catalog, TableId, Term};
use crate::table::{Cell, ParsedValue, RowCells, ValueParser};
use crate::value::ColumnType;

pub(super) enum FactSyntax {
    Plain(Place),
    Other(Box<AtomSyntax>),
}

impl FactSyntax {
    pub fn place(&self) -> &Place {
        match self {
            Self::Plain(place) => place,
            Self::Other(atom) => &atom.place,
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Plain(place) => place.text().split('(').next().unwrap_or_default(),
            Self::Other(atom) => &atom.name.text,
        }
    }
}

/// A plain fact that calls for a message, or is the first of its relation, goes the way of any other.
pub(super) fn load_facts(
    facts: &[FactSyntax],
    input: usize,
    is_in_bulk: bool,
    catalog: &mut Catalog,
    diagnostics: &mut Diagnostics,
) {
    let mut lines = Lines::default();
    let mut latest: (&str, Option<TableId>) = ("", None);
    for fact in facts {
        let line = lines.of(fact.place());
        let loaded = match fact {
            FactSyntax::Other(atom) => load_fact(atom, (input, line), catalog),
            FactSyntax::Plain(place) => {
                let row = PlainFact::at(place.text(), 0)
                    .filter(|_| is_in_bulk)
                    .and_then(|plain| {
                        if latest.0 != plain.name || latest.1.is_none() {
                            latest = (plain.name, catalog.find(plain.name));
                        }
                        Some((latest.1?, plain_cells(&plain, latest.1?, catalog)?))
                    });
                match row {
                    Some((table, cells)) => catalog
                        .table_for_rows(table, (input, &[(0, line)]), 1)
                        .map(|rows| rows.push(&cells)),
                    None => parse::fact(place.source(), place.range())
                        .and_then(|atom| load_fact(&atom, (input, line), catalog)),
                }
            }
        };
        diagnostics.keep(loaded);
    }
}

fn plain_cells(fact: &PlainFact, table: TableId, catalog: &mut Catalog) -> Option<RowCells> {
    let database = &mut catalog.database;
    let types = &database.relations[table].types;
    let cell = |(&term, column): (&PlainTerm, &ColumnType)| {
        let parser = ValueParser {
            dictionary: &database.dictionary,
            reading: &catalog.reading,
        };
        let value = match term {
            PlainTerm::Null => ParsedValue::NULL,
            PlainTerm::Text(text) if column.is_declared() && !column.is_stated => {
                parser.string(text, column).ok()?
            }
            PlainTerm::Text(text) => ParsedValue::Text(text.into()),
            PlainTerm::Number(digits) if column.is_declared() => {
                parser.number(digits, column).ok()?
            }
            PlainTerm::Number(digits) => ParsedValue::Cell(parser.dictionary.plain_number(digits)?),
        };
        Some(value.intern(&mut database.dictionary.texts))
    };
    (fact.terms.len() == types.len()).then(|| fact.terms.iter().zip(types).map(cell).collect())?
}

fn load_fact(
    fact: &AtomSyntax,
    (input, line): (usize, usize),
    catalog: &mut Catalog,
) -> Result<(), Diagnostic> {
    let table = scope::relation_of(fact, catalog)?;
    let mut cells = Vec::new();
    let mut scope = Scope::new(Body::new(&fact.place));
    for (column, argument) in scope::arguments_by_column(fact, table, catalog)?
        .into_iter()
        .enumerate()
    {
        cells.push(match argument {
            None => Cell::NULL,
            // It is converted with the cells of files, and reported like them if it does not fit.
Some(term @ TermSyntax { kind: TermKind::Text(_), .. }) if catalog.database.relations[table].types[column].is_stated => scope.term(term, catalog)?.cell(&[]),
Some(term) => match scope.term_in((table, column), term, catalog)? {
                Term::Const(cell) => cell,
                Term::Var(_) => {
                    return Err(Diagnostic::error(format!("a fact holds the variable `{}`", term.place.text()))
                        .at(&term.place)
                        .with_hint("put a text that starts with a capital in quotes; a missing value is `null`"));
                }
            },
        });
    }
    catalog
        .table_for_rows(table, (input, &[(0, line)]), 1)?
        .push(&cells);
    Ok(())
}

/// The relation of each fact in a file, and where the fact stands.
pub(crate) fn fact_ranges(source: &Arc<Source>) -> Vec<(String, Range<usize>)> {
    let mut facts = Vec::new();
    parse::statements(
        source,
        &mut Diagnostics::default(),
        |statement, place| match statement {
            StatementSyntax::Fact(atom) => facts.push((atom.name.text, place.range())),
            StatementSyntax::PlainFact => facts.push((
                FactSyntax::Plain(place.clone()).name().into(),
                place.range(),
            )),
            _ => {}
        },
    );
    facts
}
