//! Resolves the names within one statement: relations, columns, variables and constants.

use super::syntax::{AtomSyntax, ExprSyntax, TermKind, TermSyntax};
use crate::base::{Diagnostic, Place};
use crate::ir::{Atom, Attribute, Body, Catalog, Expr, TableId, Term, Var};
use crate::table::{Cell, ValueParser};
use crate::value::Operator;

/// The atom's relation, which is created empty if nothing else knows it.
pub fn relation_of(atom: &AtomSyntax, catalog: &mut Catalog) -> Result<TableId, Diagnostic> {
    if atom.arguments.iter().any(|(column, _)| column.is_some()) {
        return catalog.existing(&atom.name.text, &atom.name.place);
    }
    let known = catalog.find_in_any_schema(&atom.name.text);
    Ok(known.unwrap_or_else(|| {
        catalog.find_or_create(&atom.name.text, atom.arguments.len(), &atom.place)
    }))
}

/// The atom's term for each column; named arguments may leave columns out.
pub fn arguments_by_column<'a>(
    atom: &'a AtomSyntax,
    table: TableId,
    catalog: &Catalog,
) -> Result<Vec<Option<&'a TermSyntax>>, Diagnostic> {
    if atom.arguments.iter().all(|(column, _)| column.is_none()) {
        catalog.check_arity(table, atom.arguments.len(), &atom.place)?;
        return Ok(atom.arguments.iter().map(|(_, term)| Some(term)).collect());
    }
    let mut terms = vec![None; catalog.database.tables[table].arity()];
    for (column, term) in &atom.arguments {
        let Some(column) = column else {
            let error =
                Diagnostic::error("an argument without a column name stands among named ones");
            return Err(error
                .at(&term.place)
                .with_hint("name every argument, as in `emp(id: X)`, or none"));
        };
        if terms[catalog.column(table, &column.text, &column.place)?]
            .replace(term)
            .is_some()
        {
            let error = Diagnostic::error(format!("column `{}` is given twice", column.text));
            return Err(error
                .at(&column.place)
                .with_hint("keep one, and compare the variable if you mean an equality"));
        }
    }
    Ok(terms)
}

/// A rule under construction.
pub struct Scope {
    pub body: Body,
    /// Where each variable is first written.
    places: Vec<Place>,
    /// Where the constant `null` is written.
    pub nulls: Vec<Place>,
}

impl Scope {
    pub fn new(body: Body) -> Self {
        Self {
            body,
            places: Vec::new(),
            nulls: Vec::new(),
        }
    }

    pub fn variable(&mut self, name: &str, place: &Place) -> Var {
        let known = match name {
            "_" => None,
            _ => self.body.names.iter().position(|known| known == name),
        };
        known.unwrap_or_else(|| {
            self.places.push(place.clone());
            self.body.new_var(name)
        })
    }

    pub fn term(&mut self, term: &TermSyntax, catalog: &mut Catalog) -> Result<Term, Diagnostic> {
        let dictionary = &mut catalog.database.dictionary;
        let written = term.place.text();
        Ok(Term::Const(match &term.kind {
            TermKind::Variable => return Ok(Term::Var(self.variable(written, &term.place))),
            TermKind::Text(text) => dictionary.texts.intern(text),
            TermKind::Null => {
                self.nulls.push(term.place.clone());
                Cell::NULL
            }
            TermKind::Number => dictionary.plain_number(written).ok_or_else(|| {
                Diagnostic::error(format!("`{written}` is not a plainly written number"))
                    .at(&term.place)
                    .with_hint(format!(
                        "drop the leading zeros for a number, or write \"{written}\" for the text"
                    ))
            })?,
        }))
    }

    /// A constant in a column with a declared type is read as that type.
    pub fn term_in(
        &mut self,
        (table, column): Attribute,
        term: &TermSyntax,
        catalog: &mut Catalog,
    ) -> Result<Term, Diagnostic> {
        let column = &catalog.database.relations[table].types[column];
        let value_parser = ValueParser {
            dictionary: &catalog.database.dictionary,
            reading: &catalog.reading,
        };
        let value = match &term.kind {
            TermKind::Text(text) if column.is_declared() => value_parser.string(text, column),
            TermKind::Number if column.is_declared() => {
                value_parser.number(term.place.text(), column)
            }
            _ => return self.term(term, catalog),
        };
        let value = value.map_err(|error| error.at(&term.place))?;
        let texts = &mut catalog.database.dictionary.texts;
        Ok(Term::Const(value.intern(texts)))
    }

    pub fn atom(
        &mut self,
        atom: &AtomSyntax,
        table: TableId,
        catalog: &mut Catalog,
    ) -> Result<Atom, Diagnostic> {
        let mut terms = Vec::new();
        for (column, argument) in arguments_by_column(atom, table, catalog)?
            .into_iter()
            .enumerate()
        {
            terms.push(match argument {
                Some(term) => self.term_in((table, column), term, catalog)?,
                None => Term::Var(self.variable("_", &atom.place)),
            });
        }
        Ok(Atom { table, terms })
    }

    pub fn expression(
        &mut self,
        expression: &ExprSyntax,
        catalog: &mut Catalog,
    ) -> Result<Expr, Diagnostic> {
        Ok(match expression {
            ExprSyntax::Term(term) => Expr::Term(self.term(term, catalog)?),
            ExprSyntax::Negative(operand) => {
                let zero = Expr::constant(Cell::ZERO);
                Expr::Binary(
                    Operator::Subtract,
                    Box::new(zero),
                    Box::new(self.expression(operand, catalog)?),
                )
            }
            ExprSyntax::Binary(operator, left, right) => {
                let left = self.expression(left, catalog)?;
                Expr::Binary(
                    *operator,
                    Box::new(left),
                    Box::new(self.expression(right, catalog)?),
                )
            }
        })
    }

    /// Fails on the first of `vars` that is not `bound`.
    pub fn require_bound(
        &self,
        vars: impl IntoIterator<Item = Var>,
        bound: &[bool],
        hint: &str,
    ) -> Result<(), Diagnostic> {
        match vars.into_iter().find(|&var| !bound[var]) {
            None => Ok(()),
            Some(var) => {
                let name = &self.body.names[var];
                let message = format!("unsafe rule: no atom of the body gives `{name}` a value");
                Err(Diagnostic::error(message)
                    .at(&self.places[var])
                    .with_hint(hint.replace("{}", name)))
            }
        }
    }
}
