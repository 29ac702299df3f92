//! From the rows of the result to its certain or possible lines, and their ranges.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::aggregates::order_of;
use super::join_plan::ResultRow;
use super::{Evaluator, ResultUse, check_value, split_by_values};
use crate::base::{Diagnostic, Result};
use crate::engine::Workspace;
use crate::ir::{Answers, Certainty, Constraint, SqlPlan, SqlQuery};
use crate::repair::Conflicts;
use crate::sql::Scalar;
use crate::symbolic::formulas::{Datum, Formulas};
use crate::value::{TypeKind, Value};

const PATIENCE_FOR_REMARK: u64 = 200_000;

/// The rows that give one line, each with the condition under which it does.
pub(super) type LineRows<'r, 'a> = Vec<(Datum<'a>, &'r ResultRow<'a>)>;

/// By the values that a line is known by.
pub(super) type LineMap<'r, 'a> =
    IndexMap<Vec<Scalar<'a>>, LineRows<'r, 'a>, foldhash::fast::FixedState>;

pub(super) fn identity<'a>(query: &SqlQuery, row: &ResultRow<'a>) -> Vec<Datum<'a>> {
    query
        .identity
        .iter()
        .map(|&column| row.values[column].clone())
        .collect()
}

fn row_gives<'a>(
    formulas: &Formulas<'a>,
    row: &ResultRow<'a>,
    own: &[Datum<'a>],
    line: &[Scalar<'a>],
) -> Datum<'a> {
    if own
        .iter()
        .zip(line)
        .any(|(own, value)| own.known().is_some_and(|own| own != value))
    {
        return Datum::FALSE;
    }
    formulas.all(
        own.iter()
            .zip(line)
            .map(|(own, value)| formulas.is_same(own, &Datum::Known(value.clone())))
            .chain([row.condition.clone()]),
    )
}

/// Whether the values may be too many to list.
fn is_wide(values: &[Datum]) -> bool {
    values.iter().any(|value| value.components().len() > 3)
}

/// At least the lines of this certainty.
pub(super) fn lines<'r, 'a>(
    query: &SqlQuery,
    formulas: &Formulas<'a>,
    rows: &'r [ResultRow<'a>],
    certainty: Certainty,
) -> Result<LineMap<'r, 'a>> {
    let mut lines = LineMap::default();
    let mut wide = Vec::new();
    for row in rows {
        for value in row.values[..query.is_range.len()]
            .iter()
            .filter(|value| value.may_fail())
        {
            check_value(formulas, value, std::slice::from_ref(&row.condition))?;
        }
        let own = identity(query, row);
        // A certain line is in the first repair too, so the many other values of such a row need no listing.
        if certainty == Certainty::Certain && is_wide(&own) {
            if formulas.holds_in(&row.condition, &[])? {
                let values = own.iter().map(|value| formulas.value_in(value, &[]));
                lines.entry(values.collect::<Result<_>>()?).or_default();
            }
            wide.push((row, own));
            continue;
        }
        for (line, condition) in split_by_values(formulas, &own, &row.condition, &[])? {
            lines.entry(line).or_default().push((condition, row));
        }
    }
    for (row, own) in wide {
        formulas.pay(lines.len() / 16)?;
        for (line, giving) in &mut lines {
            giving.extend(
                Some((row_gives(formulas, row, &own, line), row))
                    .filter(|(condition, _)| !condition.is_false()),
            );
        }
    }
    Ok(lines)
}

pub(super) fn answer<'a>(
    query: &SqlQuery,
    formulas: &Formulas<'a>,
    line: &[Scalar<'a>],
    rows: &LineRows<'_, 'a>,
    is_certain: bool,
    kinds: &mut BTreeMap<usize, TypeKind>,
) -> Result<ListedLine<'a>> {
    let mut answer = Vec::new();
    let mut least = Vec::new();
    let mut known = line.iter();
    for (column, &is_range) in query.is_range.iter().enumerate() {
        let mut ends = Vec::from_iter((!is_range).then(|| known.next().cloned()).flatten());
        if is_range {
            for (condition, row) in rows {
                if row.values[column].known().is_none() {
                    formulas.task.replace(format!(
                        "the range of `{}`",
                        query.columns[answer.len()].trim_end_matches(" min")
                    ));
                }
                if rows.len() > 1 && !formulas.can_hold(condition)? {
                    continue;
                }
                ends.extend(formulas.range(
                    &row.values[column],
                    if is_certain && rows.len() == 1 {
                        &Datum::TRUE
                    } else {
                        condition
                    },
                )?);
            }
        }
        ends.sort_by(Scalar::order);
        for end in ends
            .first()
            .into_iter()
            .chain(ends.last().filter(|_| is_range))
        {
            match end {
                Scalar::Float(_) => kinds.insert(answer.len(), TypeKind::Float),
                Scalar::Moment(_, kind) => kinds.insert(answer.len(), *kind),
                _ => None,
            };
            answer.push(end.to_value(query.dialect)?);
        }
        least.push(ends.swap_remove(0));
    }
    let key = |row: &ResultRow<'a>, column: usize| match (least.get(column), &row.values[column]) {
        (Some(value), _) | (_, Datum::Known(value)) => Ok(value.clone()),
        (_, open) => open.bounds().range.as_ref().map_or_else(
            || formulas.value_in(open, &[]),
            |range| Ok(range[0].clone()),
        ),
    };
    let mut keys: Vec<Vec<Scalar>> = Vec::new();
    for (_, row) in rows {
        let own = query.order.iter().map(|&(column, _)| key(row, column));
        keys.push(own.collect::<Result<_>>()?);
    }
    let first = keys
        .into_iter()
        .min_by(|left, right| listing_order(query, left, right))
        .unwrap_or_default();
    for key in &first {
        if let Scalar::Failure(failure) = key {
            return Err(failure.cause.clone().into());
        }
    }
    Ok(ListedLine {
        values: answer,
        keys: first,
    })
}

fn listing_order<'a>(query: &SqlQuery, left: &[Scalar<'a>], right: &[Scalar<'a>]) -> Ordering {
    order_of(
        left,
        right,
        query.order.iter().map(|(_, direction)| *direction),
    )
}

pub(super) fn any_gives<'a>(formulas: &Formulas<'a>, rows: &LineRows<'_, 'a>) -> Datum<'a> {
    if rows.iter().any(|(condition, _)| condition.is_true()) {
        Datum::TRUE
    } else {
        formulas.any(rows.iter().map(|(condition, _)| condition.clone()))
    }
}

/// The result of a run, if it is the same in each locale that the database may have.
pub(super) fn in_any_locale<T, K: PartialEq>(
    query: &SqlQuery,
    run: impl Fn(&SqlQuery) -> Result<T>,
    essence: impl Fn(&T) -> K,
) -> Result<T> {
    let result = run(query)?;
    for other in query.in_each_locale().skip(1) {
        if essence(&run(&other)?) != essence(&result) {
            let error = Diagnostic::error(
                "the result hangs on how the database's locale orders texts or \
                        changes their case, which its dump does not say",
            );
            return Err(error
                .with_hint(
                    "give the live database or a dump by `pg_dump --create`, or write \
                    COLLATE \"C\"",
                )
                .into());
        }
    }
    Ok(result)
}

pub(crate) fn sql_answers(
    query: &SqlQuery,
    certainty: Certainty,
    conflicts: &Conflicts,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<Answers> {
    in_any_locale(
        query,
        |query| answers_in_one_locale(query, certainty, conflicts, constraints, workspace),
        |answers| BTreeSet::from_iter(answers.rows.iter().cloned()),
    )
}

/// A line that is to be listed.
pub(super) struct ListedLine<'a> {
    pub values: Vec<Value>,
    /// Its keys for the order of the listing.
    pub keys: Vec<Scalar<'a>>,
}

pub(super) fn name_task(formulas: &Formulas, line: &[Scalar], condition: &Datum) {
    if !condition.is_true() {
        let shown = line.iter().map(Scalar::shown).join(", ");
        formulas
            .task
            .replace(format!("the repairs that have the line ({shown})"));
    }
}

/// The different lines in the query's order, as far as its limit lists them.
pub(super) fn listing(query: &SqlQuery, mut lines: Vec<ListedLine>) -> Vec<Vec<Value>> {
    lines.sort_by(|left, right| {
        listing_order(query, &left.keys, &right.keys).then_with(|| left.values.cmp(&right.values))
    });
    let different = IndexSet::<_>::from_iter(lines.into_iter().map(|line| line.values));
    let mut rows = Vec::from_iter(different);
    query.listing.apply(&mut rows, Vec::as_slice);
    rows
}

fn answers_in_one_locale(
    query: &SqlQuery,
    certainty: Certainty,
    conflicts: &Conflicts,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<Answers> {
    workspace.context.monitor().begin("matching the query");
    let formulas = Formulas::new(query, conflicts, workspace);
    let evaluate = |certainty| {
        Evaluator::result(
            query,
            &formulas,
            (constraints, workspace),
            ResultUse::Lines(certainty),
        )
    };
    let (rows, findings) = evaluate(certainty)?;
    workspace.context.monitor().begin("solving");
    formulas
        .task
        .replace("the values that the lines can have".into());
    let mut listed = Vec::new();
    let mut kinds = BTreeMap::new();
    let mut shown = IndexSet::new();
    let mut ruled_out = Vec::new();
    let is_certain = certainty == Certainty::Certain;
    let may_hide_lines = is_certain
        && (findings.has_skipped_lines || rows.iter().any(|row| is_wide(&identity(query, row))));
    for (line, rows) in lines(query, &formulas, &rows, certainty)? {
        let condition = any_gives(&formulas, &rows);
        name_task(&formulas, &line, &condition);
        if formulas.gives_line(&condition, certainty)? {
            listed.push(answer(
                query, &formulas, &line, &rows, is_certain, &mut kinds,
            )?);
            shown.extend(may_hide_lines.then_some(line));
        } else if is_certain {
            ruled_out.push(condition);
        }
    }

    let is_full = matches!(&query.plans[query.result], SqlPlan::Top(top) if !top.keeps_ties && top.limit == Some(listed.len()));
    let has_more = || {
        for condition in &ruled_out {
            if formulas.holds_in(condition, &[])? || formulas.can_hold(condition)? {
                return Ok(true);
            }
        }
        if !may_hide_lines {
            return Ok(false);
        }
        let all = if findings.has_skipped_lines {
            evaluate(Certainty::Possible)?.0
        } else {
            Rc::clone(&rows)
        };
        gives_another_line(query, &formulas, &all, &shown)
    };
    let more_possible = if is_full {
        Some(false)
    } else {
        // A remark may take a fraction of the work that the answers took.
        formulas.tried(PATIENCE_FOR_REMARK + formulas.steps() / 4, has_more)?
    };
    Ok(Answers {
        more_possible,
        tie_decided: findings.tie_decided,
        ranges: query.range_columns(2),
        kinds,
        ..Answers::without_ranges(query.columns.clone(), listing(query, listed))
    })
}

/// Whether some row gives, in some repair, a line that is not among these.
fn gives_another_line<'a>(
    query: &SqlQuery,
    formulas: &Formulas<'a>,
    rows: &[ResultRow<'a>],
    lines: &IndexSet<Vec<Scalar<'a>>>,
) -> Result<bool> {
    for row in rows {
        let own = identity(query, row);
        let known: Option<Vec<Scalar>> = own.iter().map(|value| value.known().cloned()).collect();
        let gives_one = match known {
            Some(line) => Datum::truth(lines.contains(&line)),
            None => {
                formulas.pay(lines.len())?;
                formulas.any(
                    lines
                        .iter()
                        .map(|line| row_gives(formulas, row, &own, line)),
                )
            }
        };
        if formulas.can_hold(&formulas.and(&row.condition, &formulas.not(&gives_one)))? {
            return Ok(true);
        }
    }
    Ok(false)
}
