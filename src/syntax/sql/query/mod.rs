//! Lowers a SQL `SELECT` to Datalog, with its three-valued logic spelled out.
//!
//! That is possible where the answers are a set of matches. Rules are what `compile` and `--share`
//! need, and the fastest way to the answers. Any other query goes through `select`.

mod condition;
mod datalog;
mod from;
mod operands;
mod result;
mod select;
mod subquery;
mod unused;
mod value;

pub(super) use self::select::item_name;
pub(super) use self::value::unnested;

use std::sync::Arc;

use sqlparser::ast::Spanned;
use sqlparser::tokenizer::Span;

use self::datalog::{Branch, Datalog, Defined};
use self::value::TypedExpr;
use super::parse::{parse, parse_query, place_of};
use crate::ir::{Condition, Diagnostic, Place, Query, Source, SqlDialect, TableId};
use crate::syntax::caveats::{Caveat, Hazard};
use crate::syntax::{Catalog, Reading};

/// Whether a query is SQL and not rules.
pub(crate) fn is_sql(text: &str) -> bool {
    let text = text.trim_start();
    let word = text
        .split(|character: char| !character.is_alphanumeric() && character != '_')
        .next()
        .unwrap_or_default();
    let after = text[word.len()..].trim_start();
    let verbs = [
        "select", "with", "values", "table", "insert", "update", "delete", "create", "drop",
        "alter", "explain", "pragma",
    ];
    let is_rule = after.starts_with(":-") || after.starts_with('(') && text.contains(":-");
    ["(", "--", "/*"]
        .iter()
        .any(|start| text.starts_with(start))
        || verbs.iter().any(|verb| word.eq_ignore_ascii_case(verb)) && !is_rule
}

/// A column that an expression can name.
#[derive(Clone)]
struct ScopedColumn {
    table: Option<String>,
    name: String,
    value: TypedExpr,
    /// The right side's column of a `USING`, which only its table's name reaches.
    is_merged: bool,
}

struct SelectLowering<'a> {
    catalog: &'a mut Catalog,
    reading: &'a Reading,
    dialect: SqlDialect,
    text: Place,
    hazards: Vec<(Hazard, Place)>,
    datalog: Datalog,
    /// The columns in reach, innermost last.
    scopes: Vec<Vec<ScopedColumn>>,
    named_queries: Vec<(String, Defined)>,
    /// Whether the database could compute or compare otherwise than the rules do.
    may_differ: bool,
    is_constraint: bool,
}

/// The rules, and whether they are sure to give what the database would.
pub(crate) fn lower_select(
    source: &Arc<Source>,
    reading: &Reading,
    catalog: &mut Catalog,
) -> Result<(Query, bool), Diagnostic> {
    let text = Place::whole(source);
    let dialect = reading.sql_dialect.unwrap_or(catalog.database.dialect);
    let query = parse_query(&text, dialect)?;
    let mut lowering = SelectLowering::new(text, (dialect, reading), catalog);

    let query = lowering.result(&query)?;
    let caveats = lowering
        .hazards
        .into_iter()
        .map(|(hazard, place)| Caveat { hazard, place });
    let is_exact = !lowering.may_differ;
    catalog.caveats.extend(caveats);
    Ok((query, is_exact))
}

/// Conditions that are true where the condition on one row has this truth value. Variable `i` is column `i`.
pub(crate) fn row_condition(
    table: TableId,
    text: &Place,
    truth: bool,
    dialect: SqlDialect,
    catalog: &mut Catalog,
) -> Result<Vec<Condition>, Diagnostic> {
    let expression = parse(text, dialect, |parser| parser.parse_expr())?;
    let reading = catalog.reading.clone();
    let mut lowering = SelectLowering {
        is_constraint: true,
        ..SelectLowering::new(text.clone(), (dialect, &reading), catalog)
    };
    let mut row = Branch::default();
    let columns = lowering.own_rows(table, &mut row);
    lowering.scopes.push(columns);
    lowering.require(&mut row, &expression, truth)?;
    Ok(row.conditions)
}

impl<'a> SelectLowering<'a> {
    fn new(
        text: Place,
        (dialect, reading): (SqlDialect, &'a Reading),
        catalog: &'a mut Catalog,
    ) -> Self {
        let datalog = Datalog::new(catalog.database.relations.len(), &text);
        let hazards = Vec::new();
        let scopes = Vec::new();
        let named_queries = Vec::new();
        Self {
            catalog,
            reading,
            dialect,
            text,
            hazards,
            datalog,
            scopes,
            named_queries,
            may_differ: false,
            is_constraint: false,
        }
    }

    fn place(&self, node: &impl Spanned) -> Place {
        place_of(&self.text, node.span())
    }

    fn refuse(&self, what: &str, span: Span) -> Diagnostic {
        refusal(what, &place_of(&self.text, span))
    }

    /// The first use of a keyword that the syntax tree keeps no place for.
    fn keyword(&self, keyword: &str) -> Place {
        let text = self.text.text().to_ascii_uppercase();
        let is_boundary =
            |neighbour: Option<char>| !neighbour.is_some_and(|c| c.is_alphanumeric() || c == '_');
        let first = keyword.split(' ').next().unwrap_or_default();
        let is_word = |&at: &usize| {
            is_boundary(text[..at].chars().next_back())
                && is_boundary(text[at + first.len()..].chars().next())
        };
        let start = text
            .match_indices(keyword)
            .chain(text.match_indices(first))
            .map(|(at, _)| at)
            .find(is_word);
        start.map_or_else(
            || self.text.clone(),
            |start| self.text.part(start..start + first.len()),
        )
    }

    /// Fails on the first of these clauses that is there.
    fn refuse_clauses(&self, clauses: &[(bool, &str)]) -> Result<(), Diagnostic> {
        clauses
            .iter()
            .find(|(is_there, _)| *is_there)
            .map_or(Ok(()), |(_, name)| Err(refusal(name, &self.keyword(name))))
    }
}

pub(super) fn refusal(what: &str, place: &Place) -> Diagnostic {
    Diagnostic::error(format!("{what} is not supported"))
        .at(place)
        .with_hint("docs/sql.md lists the SQL that is understood")
}
