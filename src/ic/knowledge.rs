//! Lowers priorities and decisions.

use super::scope::{Scope, arguments_by_column};
use super::syntax::{
    AtomSyntax, CriterionSyntax, KnowledgeForm, KnowledgeSyntax, NameSyntax, TermKind, TermSyntax,
};
use crate::base::Diagnostic;
use crate::ir::{
    Attribute, Body, Catalog, Criterion, Knowledge, Priority, Replacement, RowPattern, Stated,
    TableId, Term,
};
use crate::table::Cell;

pub(super) fn lower(
    statement: &KnowledgeSyntax,
    catalog: &mut Catalog,
    knowledge: &mut Knowledge,
) -> Result<(), Diagnostic> {
    let stated = Stated {
        text: statement.text.clone(),
        place: statement.place.clone(),
    };
    match &statement.form {
        KnowledgeForm::Prefer(relation, written) => {
            let table = catalog.existing(&relation.text, &relation.place)?;
            let mut criteria = Vec::new();
            for own in written {
                criteria.push(criterion(own, table, catalog)?);
            }
            knowledge.priorities.push(Priority {
                table,
                criteria,
                stated,
            });
        }
        KnowledgeForm::Keep(atom) => knowledge.kept.push(pattern(atom, stated, catalog)?),
        KnowledgeForm::Drop(atom) => knowledge.dropped.push(pattern(atom, stated, catalog)?),
        KnowledgeForm::Replace {
            rows,
            column: name,
            pairs: written,
        } => {
            let table = catalog.existing(&rows.name.text, &rows.name.place)?;
            let column = column(name, table, catalog)?;
            let rows = if rows.arguments.is_empty() {
                RowPattern {
                    table,
                    cells: Vec::new(),
                    stated,
                }
            } else {
                pattern(rows, stated, catalog)?
            };
            let mut pairs: Vec<[Cell; 2]> = Vec::new();
            for [old, new] in written {
                let pair = [
                    value(old, (table, column), catalog)?,
                    value(new, (table, column), catalog)?,
                ];
                if pairs.iter().any(|other| other[0] == pair[0]) {
                    return Err(Diagnostic::error("this value is replaced twice").at(&old.place));
                }
                pairs.push(pair);
            }
            knowledge.replacements.push(Replacement {
                rows,
                column,
                pairs,
            });
        }
    }
    Ok(())
}

fn column(name: &NameSyntax, table: TableId, catalog: &Catalog) -> Result<usize, Diagnostic> {
    catalog.column(table, &name.text, &name.place)
}

fn value(
    term: &TermSyntax,
    attribute: Attribute,
    catalog: &mut Catalog,
) -> Result<Cell, Diagnostic> {
    match Scope::new(Body::new(&term.place)).term_in(attribute, term, catalog)? {
        Term::Const(cell) => Ok(cell),
        Term::Var(_) => {
            let written = term.place.text();
            let error = Diagnostic::error(format!(
                "`{written}` is a variable, and a value is needed here"
            ));
            Err(error
                .at(&term.place)
                .with_hint(format!("write \"{written}\" for the text")))
        }
    }
}

fn criterion(
    written: &CriterionSyntax,
    table: TableId,
    catalog: &mut Catalog,
) -> Result<Criterion, Diagnostic> {
    Ok(match written {
        CriterionSyntax::Greatest(name) => Criterion::Greatest(column(name, table, catalog)?),
        CriterionSyntax::Least(name) => Criterion::Least(column(name, table, catalog)?),
        CriterionSyntax::Input(TermSyntax {
            kind: TermKind::Text(name),
            ..
        }) => Criterion::Input(name.clone()),
        CriterionSyntax::Input(other) => Criterion::Input(other.place.text().into()),
        CriterionSyntax::Equals(name, term) => {
            let column = column(name, table, catalog)?;
            Criterion::Equals(column, value(term, (table, column), catalog)?)
        }
    })
}

fn pattern(
    atom: &AtomSyntax,
    stated: Stated,
    catalog: &mut Catalog,
) -> Result<RowPattern, Diagnostic> {
    let table = catalog.existing(&atom.name.text, &atom.name.place)?;
    let mut cells = Vec::new();
    for (column, term) in arguments_by_column(atom, table, catalog)?
        .into_iter()
        .enumerate()
    {
        if let Some(term) = term.filter(|term| term.place.text() != "_") {
            cells.push((column, value(term, (table, column), catalog)?));
        }
    }
    Ok(RowPattern {
        table,
        cells,
        stated,
    })
}
