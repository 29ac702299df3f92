//! Why a line is in the result, and which conflicts leave the result in doubt.

use std::collections::BTreeMap;

use bigdecimal::Zero;
use itertools::Itertools;
use num_rational::BigRational;

use super::join_plan::ResultRow;
use super::lines::{any_gives, identity, in_any_locale, lines, name_task};
use super::{Evaluator, MAX_SOURCES, ResultUse};
use crate::base::Result;
use crate::engine::Workspace;
use crate::ir::{Certainty, Constraint, RowRef, SqlQuery};
use crate::repair::Conflicts;
use crate::solve::{Doubt, RangeDoubt, Standing};
use crate::sql::Scalar;
use crate::symbolic::formulas::{Datum, Formulas};
use crate::value::Value;

/// What an explanation says of one line.
pub(crate) struct LineStanding {
    pub standing: Standing,
    /// For some of the rows of the result that may give it, the stored rows that those come from.
    pub supports: Vec<Vec<RowRef>>,
    /// The rows in doubt on which it hangs.
    pub in_doubt: Vec<RowRef>,
    /// If only some repairs have it, changes with which one loses it.
    pub loss: Vec<RowRef>,
}

/// `wanted` has the selected values that hold no aggregate. Of several groups with these, the best one counts.
pub(crate) fn standing_of_line(
    query: &SqlQuery,
    wanted: &[Value],
    conflicts: &Conflicts,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<LineStanding> {
    in_any_locale(
        query,
        |query| standing_in_one_locale(query, wanted, conflicts, constraints, workspace),
        |line| line.standing,
    )
}

fn standing_in_one_locale(
    query: &SqlQuery,
    wanted: &[Value],
    conflicts: &Conflicts,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<LineStanding> {
    const MAX_SUPPORTS: usize = 5;
    let formulas = Formulas::new(query, conflicts, workspace);
    let (rows, _) = Evaluator::result(
        query,
        &formulas,
        (constraints, workspace),
        ResultUse::Explanation,
    )?;
    let is_wanted = |value: &Scalar, wanted: &Value| is_written_as(value, wanted, query);
    let may_be_it = |row: &&ResultRow| {
        let mut values = identity(query, row).into_iter().zip(wanted);
        values.all(|(own, wanted)| own.known().is_none_or(|own| is_wanted(own, wanted)))
    };
    let near = Vec::from_iter(rows.iter().filter(may_be_it).cloned());
    let mut best = LineStanding {
        standing: Standing::Neither,
        supports: Vec::new(),
        in_doubt: Vec::new(),
        loss: Vec::new(),
    };
    for (line, rows) in lines(query, &formulas, &near, Certainty::Possible)? {
        let condition = any_gives(&formulas, &rows);
        if !line
            .iter()
            .zip(wanted)
            .all(|(own, wanted)| is_wanted(own, wanted))
            || best.standing == Standing::Certain
            || !formulas.can_hold(&condition)?
        {
            continue;
        }
        let without = formulas
            .satisfy(&formulas.not(&condition))?
            .map(|witness| formulas.completed(&condition, &witness))
            .transpose()?;
        let changed = without
            .as_ref()
            .map_or_else(Vec::new, |witness| formulas.true_atoms(witness));
        best = LineStanding {
            standing: if without.is_some() {
                Standing::Possible
            } else {
                Standing::Certain
            },
            supports: rows
                .iter()
                .take(MAX_SUPPORTS)
                .map(|(_, row)| row.sources.iter().copied().unique().collect())
                .collect(),
            in_doubt: condition
                .components()
                .iter()
                .flat_map(|&component| conflicts.atoms_of(component as usize))
                .filter_map(|&atom| conflicts.row(atom))
                .take(MAX_SOURCES)
                .collect(),
            loss: conflicts.changed_rows(&changed).collect(),
        };
    }
    Ok(best)
}

fn is_written_as(value: &Scalar, written: &Value, query: &SqlQuery) -> bool {
    value.to_value(query.dialect).is_ok_and(|value| {
        value == *written
            || value.to_plain() == written.to_plain()
                && value != Value::Null
                && *written != Value::Null
    })
}

/// Of the lines whose selected values without an aggregate start with `wanted`.
pub(crate) fn sql_doubt(
    query: &SqlQuery,
    wanted: &[Value],
    conflicts: &Conflicts,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<Doubt> {
    let run = |query: &SqlQuery| {
        let formulas = Formulas::new(query, conflicts, workspace);
        let (rows, _) = Evaluator::result(
            query,
            &formulas,
            (constraints, workspace),
            ResultUse::Values,
        )?;
        doubt_of_rows(query, wanted, &formulas, &rows)
    };
    in_any_locale(query, run, |doubt| {
        (
            doubt.lines,
            Vec::from_iter(doubt.ranges.iter().map(|range| range.width.clone())),
        )
    })
}

fn doubt_of_rows<'a>(
    query: &SqlQuery,
    wanted: &[Value],
    formulas: &Formulas<'a>,
    rows: &[ResultRow<'a>],
) -> Result<Doubt> {
    let mut doubt = Doubt::default();
    for first in query.range_columns(2) {
        let name = &query.columns[first];
        doubt.ranges.push(RangeDoubt {
            name: name.strip_suffix(" min").unwrap_or(name).into(),
            open: 0,
            width: BigRational::zero(),
            is_additive: true,
        });
    }
    for (line, rows) in lines(query, formulas, rows, Certainty::Possible)? {
        let mut condition = any_gives(formulas, &rows);
        name_task(formulas, &line, &condition);
        let is_wanted = line
            .iter()
            .zip(wanted)
            .all(|(own, wanted)| is_written_as(own, wanted, query));
        if !is_wanted || !formulas.can_hold(&condition)? {
            continue;
        }
        if formulas.must_hold(&condition)? {
            condition = Datum::TRUE;
        } else {
            doubt.add_line(condition.components().iter().copied());
        }
        for (range, column) in query
            .is_range
            .iter()
            .positions(|&is_range| is_range)
            .enumerate()
        {
            let value = match &rows[..] {
                [(_, only)] => only.values[column].clone(),
                _ => formulas.case(
                    rows.iter()
                        .map(|(gives, row)| (gives.clone(), row.values[column].clone())),
                    Datum::NULL,
                ),
            };
            add_range(&mut doubt, range, [&value, &condition], formulas)?;
        }
    }
    Ok(doubt)
}

/// None unless both ends are numbers.
fn width([least, greatest]: &[Scalar; 2]) -> Option<BigRational> {
    let ratio =
        |end: &Scalar| (end.is_number() && end.to_float().is_finite()).then(|| end.to_ratio());
    Some(ratio(greatest)? - ratio(least)?)
}

fn add_range<'a>(
    doubt: &mut Doubt,
    range: usize,
    [value, condition]: [&Datum<'a>; 2],
    formulas: &Formulas<'a>,
) -> Result<()> {
    let mut ends = formulas.range(value, condition)?;
    if ends[0] == ends[1] {
        return Ok(());
    } else if ends[0].is_null() {
        ends = formulas.range(
            value,
            &formulas.and(condition, &formulas.is_null(value, false)),
        )?;
    }
    let influences = formulas.influences(value, condition)?;
    let whole = &mut doubt.ranges[range];
    whole.open += 1;
    whole.width += width(&ends).unwrap_or_default();
    whole.is_additive &= influences.is_additive;

    // A component that moves nothing alone may still do so together with others.
    let mut moves = BTreeMap::from_iter(
        value
            .components()
            .iter()
            .map(|&component| (component, BigRational::zero())),
    );
    for (component, ends) in influences.ranges {
        let most = moves.entry(component).or_default();
        *most = width(&ends).unwrap_or_default().max(most.clone());
    }
    for (component, moved) in moves {
        if !(influences.is_additive && moved.is_zero()) {
            *doubt
                .by_component
                .entry(component)
                .or_default()
                .moves
                .entry(range)
                .or_default() += moved;
        }
    }
    Ok(())
}
