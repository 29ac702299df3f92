//! The lines of all repairs, beside those of the data as it is given.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use super::lines::{ListedLine, answer, any_gives, in_any_locale, lines, listing, name_task};
use super::{Evaluator, ResultUse};
use crate::base::Result;
use crate::engine::Workspace;
use crate::ir::{Answers, Certainty, Constraint, SqlQuery};
use crate::repair::Conflicts;
use crate::solve::Standing;
use crate::sql::Scalar;
use crate::symbolic::formulas::Formulas;
use crate::value::{TypeKind, Value};

/// The possible lines, by the values that they are known by.
struct PossibleLines<'a> {
    lines: IndexMap<Vec<Scalar<'a>>, (ListedLine<'a>, Standing)>,
    kinds: BTreeMap<usize, TypeKind>,
    tie_decided: bool,
}

fn possible_lines<'a>(
    query: &'a SqlQuery,
    formulas: &Formulas<'a>,
    source: (&'a [Constraint], &'a Workspace),
) -> Result<PossibleLines<'a>> {
    let (rows, findings) = Evaluator::result(
        query,
        formulas,
        source,
        ResultUse::Lines(Certainty::Possible),
    )?;
    let mut found = PossibleLines {
        lines: IndexMap::new(),
        kinds: BTreeMap::new(),
        tie_decided: findings.tie_decided,
    };
    for (line, rows) in lines(query, formulas, &rows, Certainty::Possible)? {
        let condition = any_gives(formulas, &rows);
        name_task(formulas, &line, &condition);
        if formulas.gives_line(&condition, Certainty::Possible)? {
            let is_certain = formulas.gives_line(&condition, Certainty::Certain)?;
            let listed = answer(query, formulas, &line, &rows, is_certain, &mut found.kinds)?;
            let standing = if is_certain {
                Standing::Certain
            } else {
                Standing::Possible
            };
            found.lines.insert(line, (listed, standing));
        }
    }
    Ok(found)
}

/// Each range gets the given value as a third column, and each line its status.
pub(crate) fn sql_comparison(
    query: &SqlQuery,
    conflicts: &Conflicts,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<Answers> {
    in_any_locale(
        query,
        |query| comparison_in_one_locale(query, conflicts, constraints, workspace),
        |answers| BTreeSet::from_iter(answers.rows.iter().cloned()),
    )
}

fn comparison_in_one_locale(
    query: &SqlQuery,
    conflicts: &Conflicts,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<Answers> {
    workspace.context.monitor().begin("matching the query");
    let no_conflicts = Conflicts::none(workspace);
    let mut formulas = Formulas::new(query, &no_conflicts, workspace);
    // A server ranks the texts that have been met. Both results must go by the same ranks.
    if query.server.is_some() {
        possible_lines(query, &formulas, (&[], workspace))?;
    }
    formulas = formulas.about(conflicts);
    let repaired = possible_lines(query, &formulas, (constraints, workspace))?;
    formulas = formulas.about(&no_conflicts);
    let mut given = possible_lines(query, &formulas, (&[], workspace))?;

    let mut listed = Vec::new();
    for (identity, (line, standing)) in repaired.lines {
        let plain = given
            .lines
            .swap_remove(&identity)
            .map(|(plain, _)| plain.values);
        let values = side_by_side(query, Some(&line.values), plain.as_deref(), standing);
        listed.push(ListedLine { values, ..line });
    }
    for (line, _) in given.lines.into_values() {
        let values = side_by_side(query, None, Some(&line.values), Standing::Neither);
        listed.push(ListedLine { values, ..line });
    }

    let ranges = query.range_columns(2);
    let mut columns = Vec::new();
    let mut kinds = BTreeMap::new();
    for (column, name) in query.columns.iter().enumerate() {
        let kind = repaired.kinds.get(&column).or(given.kinds.get(&column));
        let ends_a_range = ranges.iter().any(|first| first + 1 == column);
        let of_given =
            ends_a_range.then(|| format!("{} given", name.strip_suffix(" max").unwrap_or(name)));
        for name in [name.clone()].into_iter().chain(of_given) {
            kinds.extend(kind.map(|&kind| (columns.len(), kind)));
            columns.push(name);
        }
    }
    Ok(Answers {
        tie_decided: repaired.tie_decided || given.tie_decided,
        ranges: query.range_columns(3),
        kinds,
        ..Answers::compared(columns, listing(query, listed))
    })
}

/// Both sides have two columns for a range. What a line lacks is null.
fn side_by_side(
    query: &SqlQuery,
    repaired: Option<&[Value]>,
    given: Option<&[Value]>,
    standing: Standing,
) -> Vec<Value> {
    let at = |side: Option<&[Value]>, column: usize| {
        side.map_or(Value::Null, |values| values[column].clone())
    };
    let mut values = Vec::new();
    let mut column = 0;
    for &is_range in &query.is_range {
        if is_range {
            values.extend([
                at(repaired, column),
                at(repaired, column + 1),
                at(given, column),
            ]);
        } else {
            values.push(at(repaired.or(given), column));
        }
        column += 1 + usize::from(is_range);
    }
    values.push(standing.name().into());
    values
}
