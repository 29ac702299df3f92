//! Denial constraints in HoloClean's notation, one to a line.

use std::sync::Arc;

use pest::Parser;
use pest::error::InputLocation;
use pest::iterators::Pair;

use crate::base::{Diagnostic, Diagnostics, Place, Source, Topic};
use crate::ir::{
    Body, Catalog, Comparison, Condition, Constraint, ConstraintKind, Expr, RuleBuilder, TableId,
    Var,
};
use crate::table::ValueParser;
use crate::value::{ColumnType, Reading};

#[derive(pest_derive::Parser)]
#[grammar = "../grammar/denials.pest"]
struct DenialParser;

fn is_statement(line: &str) -> bool {
    !line.is_empty() && !line.starts_with(['#', '%'])
}

pub(crate) fn is_denial_notation(text: &str) -> bool {
    let first = text
        .split(['\n', '\r'])
        .map(str::trim)
        .find(|line| is_statement(line))
        .unwrap_or_default();
    first
        .split_once('&')
        .is_some_and(|(tuple, _)| tuple.trim().eq_ignore_ascii_case("t1"))
}

/// Lowers each line. The notation names no relation, so a line binds the one that the caller names,
/// or else the only one that has its columns.
pub(crate) fn lower_denials(
    source: &Arc<Source>,
    relation: Option<&str>,
    reading: &Reading,
    catalog: &mut Catalog,
    diagnostics: &mut Diagnostics,
) -> Vec<Constraint> {
    let mut constraints = Vec::new();
    let mut start = 0;
    for line in source.text.split(['\n', '\r']) {
        let place = Place::new(source, start..start + line.len()).narrowed_to(line.trim());
        start += line.len() + 1;
        if is_statement(line.trim()) {
            constraints.extend(diagnostics.keep(denial(&place, relation, reading, catalog)));
        }
    }
    constraints
}

fn place_of(line: &Place, node: &Pair<Rule>) -> Place {
    line.part(node.as_span().start()..node.as_span().end())
}

fn relation_with(
    columns: &[Place],
    line: &Place,
    catalog: &Catalog,
) -> Result<TableId, Diagnostic> {
    let relations = catalog.database.relations.len();
    let has_all = |&table: &TableId| {
        columns
            .iter()
            .all(|column| catalog.column(table, column.text().trim(), column).is_ok())
    };
    match (0..relations).filter(has_all).collect::<Vec<_>>()[..] {
        [only] => Ok(only),
        _ if relations == 1 => Ok(0),
        ref found => {
            let error = Diagnostic::error(format!(
                "{} has these columns",
                if found.is_empty() {
                    "no relation"
                } else {
                    "more than one relation"
                }
            ));
            Err(error
                .at(line)
                .with_hint("name the relation as NAME=path, before the file of constraints"))
        }
    }
}

fn denial(
    line: &Place,
    relation: Option<&str>,
    reading: &Reading,
    catalog: &mut Catalog,
) -> Result<Constraint, Diagnostic> {
    let nodes = DenialParser::parse(Rule::denial, line.text()).map_err(|error| {
        let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
        let hint =
            "write t1&t2&EQ(t1.City,t2.City)&IQ(t1.State,t2.State); the operators are EQ, IQ, LT, LTE, GT and GTE";
        Diagnostic::error("syntax error in a denial constraint").at(&line.part(at..at + 1)).with_hint(hint)
    })?;
    let columns: Vec<Place> = nodes
        .clone()
        .flatten()
        .filter(|node| node.as_rule() == Rule::column)
        .map(|node| place_of(line, &node))
        .collect();
    let table = relation.map_or_else(
        || relation_with(&columns, line, catalog),
        |name| catalog.existing(name, line),
    )?;

    let mut body = Body::new(line);
    let mut rows = Vec::<(String, Vec<Var>)>::new();
    for node in nodes.filter(|node| node.as_rule() != Rule::EOI) {
        if node.as_rule() == Rule::tuple {
            let vars = RuleBuilder {
                database: &catalog.database,
                place: line,
            }
            .add_row(&mut body, table);
            rows.push((node.as_str().to_lowercase(), vars));
            continue;
        }
        let parts: Vec<Pair<Rule>> = node.into_inner().collect();
        let mut operands = [None, None];
        let mut column_type = ColumnType::default();
        for (operand, node) in operands
            .iter_mut()
            .zip(&parts[1..])
            .filter(|(_, node)| node.as_rule() == Rule::attribute)
        {
            let [tuple, name] = [0, 1].map(|at| {
                node.clone()
                    .into_inner()
                    .nth(at)
                    .map_or_else(|| line.clone(), |part| place_of(line, &part))
            });
            let row = rows
                .iter()
                .find(|(known, _)| known.eq_ignore_ascii_case(tuple.text()));
            let (_, vars) = row.ok_or_else(|| {
                Diagnostic::error(format!("unknown tuple `{}`", tuple.text()))
                    .about(Topic::UnknownName)
                    .at(&tuple)
                    .with_hint("list it at the start of the line")
            })?;
            let column = catalog.column(table, name.text().trim(), &name)?;
            column_type.clone_from(&catalog.database.relations[table].types[column]);
            *operand = Some(Expr::var(vars[column]));
        }
        let mut side = |at: usize| match operands[at].take() {
            Some(attribute) => Ok(attribute),
            None => {
                let value_parser = ValueParser {
                    dictionary: &catalog.database.dictionary,
                    reading,
                };
                let written = parts[at + 1].as_str();
                let text = if parts[at + 1].as_rule() == Rule::constant {
                    &written[1..written.len() - 1]
                } else {
                    written
                };
                let value = value_parser
                    .read(text, &column_type)
                    .map_err(|error| error.at(&place_of(line, &parts[at + 1])))?;
                Ok::<_, Diagnostic>(Expr::constant(
                    value.intern(&mut catalog.database.dictionary.texts),
                ))
            }
        };
        let comparison = match parts[0].as_str().to_uppercase().as_str() {
            "EQ" => Comparison::Equal,
            "IQ" => Comparison::NotEqual,
            "LT" => Comparison::Less,
            "LTE" => Comparison::LessOrEqual,
            "GT" => Comparison::Greater,
            _ => Comparison::GreaterOrEqual,
        };
        body.conditions
            .push(Condition::Compare(comparison, side(0)?, side(1)?));
    }
    require_different_rows(&mut body, &rows);
    body.merge_equal_variables();
    let rules = vec![crate::ir::Rule {
        body,
        head: Vec::new(),
    }];
    let text = line.text().replace(char::is_control, " ");
    Ok(Constraint::new(None, text, ConstraintKind::Other, rules))
}

/// In this notation `t1` and `t2` are different rows. This adds that condition, unless a predicate
/// such as `IQ(t1.a,t2.a)` already implies it.
fn require_different_rows(body: &mut Body, rows: &[(String, Vec<Var>)]) {
    for (position, (_, first)) in rows.iter().enumerate() {
        for (_, second) in &rows[position + 1..] {
            let pairs: Vec<(Var, Var)> =
                first.iter().copied().zip(second.iter().copied()).collect();
            let tells_apart = |condition: &Condition| {
                let Condition::Compare(comparison, left, right) = condition else {
                    return false;
                };
                let vars = left.as_var().zip(right.as_var());
                !comparison.accepts(std::cmp::Ordering::Equal)
                    && vars.is_some_and(|(a, b)| pairs.contains(&(a, b)) || pairs.contains(&(b, a)))
            };
            if !body.conditions.iter().any(tells_apart) {
                body.conditions.push(Condition::Differ(pairs));
            }
        }
    }
}
