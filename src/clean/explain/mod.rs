//! Why an answer or a row is in all repairs, in some, or in none.

mod cited;
mod support;
mod weights;
mod written;

use itertools::Itertools;

use self::cited::{ConflictCiter, cite, judge};
use self::support::Derivation;
use self::weights::weigh;
use self::written::Written;
use crate::base::{Diagnostic, Result, Setting, counted, message};
use crate::engine::{AllInDoubt, Workspace};
use crate::ir::{Evaluation, Repair, RowRef, SqlQuery, TableId};
use crate::repair::{Conflicts, Question, find_relation};
use crate::solve;
use crate::solve::{Doubt, Standing, preferred_conflicts};
use crate::symbolic::{LineStanding, sql_doubt, standing_of_line};
use crate::value::{Row, Value};

pub(crate) use self::cited::{CitedConflict, CitedRow, ConflictWeight, MAX_CONFLICTS};
pub(crate) use self::weights::{WeighedRange, Weighing, by_weight, weighing_of};

/// The reasons for an answer's or a row's standing. `Display` writes them for people.
pub struct Explanation {
    pub(crate) subject: Subject,
    pub(crate) standing: Standing,
    /// The ways to derive an answer.
    pub(crate) supports: Vec<Support>,
    pub(crate) conflicts: Vec<CitedConflict>,
    /// The changes with which a repair loses the answer, and those among them that touch its rows.
    pub(crate) loss: Option<(Repair, Vec<Row>)>,
    /// The conflicts have weights just if this is there.
    pub(crate) weighing: Option<Weighing>,
    pub(crate) is_complete: bool,
}

pub(crate) enum Subject {
    /// All lines of the query.
    Result,
    Answer(Vec<Value>),
    Row(CitedRow),
}

pub(crate) struct Support {
    pub rows: Vec<CitedRow>,
    /// The rows that would make a negated part true.
    pub against: Vec<CitedRow>,
}

impl Explanation {
    /// How many of the repairs have the answer or the row.
    pub fn standing(&self) -> Standing {
        self.standing
    }
}

pub(crate) fn explain_answer(question: &mut Question, text: &str) -> Result<Explanation> {
    let conflicts = preferred_conflicts(question)?;
    let query = question
        .query
        .clone()
        .expect("the caller has checked that there is a query");
    let wanted = written::values(text)?;
    if wanted.len() != query.columns.len() {
        let error = Diagnostic::error(format!(
            "the answer has {}, but the query has {}",
            counted(wanted.len(), "value"),
            counted(query.columns.len(), "column")
        ));
        let how = " with a value for each column, and a text with a comma in quotes";
        let hint = message!["give ", Setting::ExplainedAnswer, how];
        return Err(error.with_hint(hint).into());
    }
    let workspace = &mut question.workspace;
    let mut provenance = conflicts.provenance(&query, workspace)?;
    let mut tuple = written::matching_rows(&wanted, query.answer, workspace)
        .first()
        .copied();
    let (standing, loss) = tuple.map_or(Ok((Standing::Neither, Vec::new())), |tuple| {
        solve::standing_of_tuple(tuple, &provenance, &conflicts, workspace)
    })?;
    let may_be_there = |workspace: &Workspace, row: RowRef| {
        let is_given = workspace.is_given(row);
        standing == Standing::Neither && is_given || conflicts.presence(row, is_given, |_, _| ())
    };
    if standing == Standing::Neither {
        // The rows that would give it are of interest, though no repair has them together.
        provenance = workspace
            .engine()
            .evaluate(&query, &AllInDoubt(&may_be_there), workspace)?;
        tuple = written::matching_rows(&wanted, query.answer, workspace)
            .first()
            .copied();
    }
    let (derivations, are_all) = tuple.map_or(Ok((Vec::new(), true)), |tuple| {
        support::derivations(
            tuple,
            &query,
            &provenance,
            workspace,
            &may_be_there,
            &conflicts,
        )
    })?;
    let values = match tuple {
        Some(tuple) => workspace.dictionary.values(&workspace.cells(tuple)),
        None => Vec::from_iter(wanted.iter().map(|value| value.to_value(workspace))),
    };

    let rows = derivations
        .iter()
        .flat_map(|own| own.rows.iter().chain(&own.against));
    let rows = Vec::from_iter(rows.copied().unique());
    let judged = |rows: &[RowRef]| {
        rows.iter()
            .map(|&row| judge(row, &conflicts, question))
            .collect::<Result<_>>()
    };
    let support = |Derivation { rows, against }: &Derivation| {
        Ok(Support {
            rows: judged(rows)?,
            against: judged(against)?,
        })
    };
    let supports = derivations.iter().map(support).collect::<Result<_>>()?;
    // A choice of values is no change of rows.
    let is_of_rows = conflicts.value_choices().is_none();
    let decisive = question
        .workspace
        .sorted_rows(loss.iter().copied().filter(|row| rows.contains(row)));
    let loss = (standing == Standing::Possible && is_of_rows)
        .then(|| (question.workspace.repair(loss), decisive));
    let (conflicts, is_whole) = ConflictCiter::new(&conflicts, question)?.of_rows(&rows);
    Ok(Explanation {
        subject: Subject::Answer(values),
        standing,
        supports,
        conflicts,
        loss,
        weighing: None,
        is_complete: are_all && is_whole && is_of_rows,
    })
}

/// As `explain_answer`, for a query that is no set of rules. The ranges of a line may be left out.
pub(crate) fn explain_line(
    question: &mut Question,
    query: &SqlQuery,
    text: &str,
    most: usize,
) -> Result<Explanation> {
    let conflicts = preferred_conflicts(question)?;
    let mut values = explained_values(text, &question.workspace)?;
    let needed = query.is_range.iter().filter(|is_range| !**is_range).count();
    if values.len() == query.columns.len() {
        let mut is_kept = query
            .is_range
            .iter()
            .flat_map(|&is_range| std::iter::repeat_n(!is_range, 1 + usize::from(is_range)));
        values.retain(|_| is_kept.next() == Some(true));
    } else if values.len() != needed {
        let error = Diagnostic::error(format!(
            "the answer has {}, but the query has {} without an aggregate",
            counted(values.len(), "value"),
            counted(needed, "column")
        ));
        let how = " with a value for each of those, and a text with a comma in quotes";
        let hint = message!["give ", Setting::ExplainedAnswer, how];
        return Err(error.with_hint(hint).into());
    }
    let LineStanding {
        standing,
        supports,
        in_doubt,
        loss,
    } = standing_of_line(
        query,
        &values,
        &conflicts,
        &question.constraints,
        &question.workspace,
    )?;
    let supporting = supports.iter().flatten().copied();
    let rows = Vec::from_iter(supporting.chain(in_doubt).unique());
    let support = |rows: &Vec<RowRef>| {
        let judged = rows.iter().map(|&row| judge(row, &conflicts, question));
        Ok(Support {
            rows: judged.collect::<Result<_>>()?,
            against: Vec::new(),
        })
    };
    let supports = supports.iter().map(support).collect::<Result<_>>()?;
    // A choice of values is no change of rows.
    let is_of_rows = conflicts.value_choices().is_none();
    let decisive = question
        .workspace
        .sorted_rows(loss.iter().copied().filter(|row| rows.contains(row)));
    let loss = (standing == Standing::Possible && is_of_rows)
        .then(|| (question.workspace.repair(loss), decisive));
    let (weighing, conflicts) = if query.is_range.contains(&true) && standing != Standing::Neither {
        let doubt = sql_doubt(
            query,
            &values,
            &conflicts,
            &question.constraints,
            &question.workspace,
        )?;
        let (weighing, cited) = weigh(&doubt, most, &conflicts, question)?;
        (Some(weighing), cited)
    } else {
        (
            None,
            ConflictCiter::new(&conflicts, question)?.of_rows(&rows).0,
        )
    };
    // The rows of subqueries, and those that a line must outrank, are not among its supports.
    Ok(Explanation {
        subject: Subject::Answer(values),
        standing,
        supports,
        conflicts,
        loss,
        weighing,
        is_complete: false,
    })
}

pub(crate) fn doubt_in(
    query: Evaluation,
    conflicts: &Conflicts,
    question: &mut Question,
) -> Result<Doubt> {
    let Question {
        workspace,
        constraints,
        ..
    } = question;
    match query {
        Evaluation::Plan(plan) => sql_doubt(plan, &[], conflicts, constraints, workspace),
        Evaluation::Rules(rules) => solve::doubt(rules, conflicts, workspace),
    }
}

/// The `most` weightiest conflicts that put lines of the result in doubt, or widen its ranges.
pub(crate) fn explain_result(
    question: &mut Question,
    query: Evaluation,
    most: usize,
) -> Result<Explanation> {
    let conflicts = preferred_conflicts(question)?;
    let doubt = doubt_in(query, &conflicts, question)?;
    let (weighing, conflicts) = weigh(&doubt, most, &conflicts, question)?;
    Ok(Explanation {
        subject: Subject::Result,
        standing: if weighing.conflicts == 0 {
            Standing::Certain
        } else {
            Standing::Possible
        },
        supports: Vec::new(),
        loss: None,
        is_complete: question.unchecked.is_empty() && conflicts.len() == weighing.conflicts,
        conflicts,
        weighing: Some(weighing),
    })
}

fn malformed_row(text: &str, cause: &str) -> Diagnostic {
    Diagnostic::error(message![Setting::ExplainedRow, format!(" {text}: {cause}")])
        .with_hint("write the row as a fact, such as emp(2, \"Bo Chen\", sales)")
}

fn written_row(text: &str, workspace: &Workspace) -> Result<(TableId, Vec<Written>)> {
    let (name, values) = text
        .trim()
        .trim_end_matches('.')
        .strip_suffix(')')
        .and_then(|text| text.split_once('('))
        .ok_or_else(|| malformed_row(text, "this is no row"))?;
    Ok((
        find_relation(name, &workspace.loaded)?,
        written::values(values)?,
    ))
}

/// The relation and the first values of the row that `explain_row` will look for.
pub(crate) fn explained_row(text: &str, workspace: &Workspace) -> Result<(TableId, Vec<Value>)> {
    let (table, values) = written_row(text, workspace)?;
    let values = values.iter().map(|value| value.to_value(workspace));
    Ok((table, values.collect()))
}

/// The values of the answer that is to be explained.
pub(crate) fn explained_values(text: &str, workspace: &Workspace) -> Result<Vec<Value>> {
    Ok(written::values(text)?
        .iter()
        .map(|value| value.to_value(workspace))
        .collect())
}

pub(crate) fn explain_row(question: &mut Question, text: &str) -> Result<Explanation> {
    let conflicts = preferred_conflicts(question)?;
    let malformed = |cause: &str| malformed_row(text, cause);
    let (table, values) = written_row(text, &question.workspace)?;
    let row = match written::matching_rows(&values, table, &question.workspace)[..] {
        [] => return Err(malformed("there is no such row, in the data or in a repair").into()),
        [only] => only,
        [first, second, ..] => {
            let [first, second] = [first, second].map(|row| question.workspace.row(row));
            return Err(malformed(&format!(
                "more than one row starts like this, such as {first} and {second}"
            ))
            .into());
        }
    };
    let subject = cite(row, question);
    let standing = solve::standing_of_row(row, &conflicts, &question.workspace)?;
    let (conflicts, is_complete) = ConflictCiter::new(&conflicts, question)?.of_rows(&[row]);
    Ok(Explanation {
        subject: Subject::Row(subject),
        standing,
        supports: Vec::new(),
        conflicts,
        loss: None,
        weighing: None,
        is_complete,
    })
}
