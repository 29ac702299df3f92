//! Narrows the conflicts to the repairs that the user prefers, or says why no repair is left.

use std::sync::Arc;

use rayon::prelude::*;

use super::models::has_model;
use super::optimum::keep_cheapest;
use super::priorities;
use crate::base::{Diagnostic, Error, Result, threshold};
use crate::engine::Workspace;
use crate::ir::{Certainty, Constraint, RowRef};
use crate::repair::{Causes, Conflicts, Demand, Narrowing, Question, conflicts_of_values};

/// An error names a minimal set of the forbidden changes that leave no repair. Finding it takes a
/// search for each, so beyond this many, all are named.
const MAX_NARROWED: usize = 200;
const MAX_SHOWN: usize = 8;

/// The conflicts of the repairs that make no forbidden change, and that no priority rules out. Fails if none is left.
pub(crate) fn allowed_conflicts(question: &mut Question) -> Result<Conflicts> {
    narrowed_conflicts(question, |_, _| ())
}

/// What the priorities ask of a repair that makes no forbidden change.
pub(crate) fn demands_of_priorities(question: &Question) -> Result<Vec<Demand>> {
    let mut demands = Vec::new();
    if !question.preferences.rows.rankings.is_empty() {
        let is_given = |row: &RowRef| question.workspace.is_given(*row);
        narrowed_conflicts(&mut question.afresh(), |conflicts, narrowing| {
            demands.extend(narrowing.demands(|atom| conflicts.row(atom).filter(is_given)));
        })?;
    }
    Ok(demands)
}

fn narrowed_conflicts(
    question: &mut Question,
    mut note: impl FnMut(&Conflicts, &Narrowing),
) -> Result<Conflicts> {
    let mut conflicts = conflicts_without_forbidden_changes(question)?;
    for ranking in &question.preferences.rows.rankings {
        let narrowing = priorities::narrowing(&conflicts, ranking, &question.workspace)?;
        note(&conflicts, &narrowing);
        conflicts = conflicts.narrowed(&narrowing, &question.workspace);
    }
    Ok(conflicts)
}

fn conflicts_without_forbidden_changes(question: &mut Question) -> Result<Conflicts> {
    let Question {
        workspace,
        constraints,
        preferences,
        read_for_values,
        ..
    } = question;
    workspace.context.monitor().begin("finding conflicts");
    let mut conflicts = match read_for_values {
        Some(read) => {
            conflicts_of_values(Arc::make_mut(constraints), read, preferences, workspace)?
        }
        None => Conflicts::find(constraints, workspace)?,
    };
    if preferences.forbids_some_change() {
        conflicts.forbid(|row| preferences.forbids(row, workspace));
        if let Some(blocked) = blocked_rows(&conflicts, workspace)? {
            return Err(no_repair_error(&blocked, constraints, workspace)?);
        }
    }
    Ok(conflicts)
}

/// As `allowed_conflicts`, with each component held to its least cost.
pub(crate) fn preferred_conflicts(question: &mut Question) -> Result<Conflicts> {
    let mut conflicts = allowed_conflicts(question)?;
    let Question {
        workspace,
        preferences,
        ..
    } = question;
    if !preferences.levels.is_empty() {
        let levels = preferences.levels.iter();
        let costs = levels.map(|level| level.costs(&conflicts, workspace));
        conflicts.set_costs(costs.collect());
        keep_cheapest(&mut conflicts, workspace)?;
    }
    Ok(conflicts)
}

/// As `preferred_conflicts`, for the answers of this certainty to the question's rules alone.
pub(crate) fn conflicts_for_answers(
    question: &mut Question,
    certainty: Certainty,
) -> Result<Conflicts> {
    // Much of the search for conflicts runs on one core, so another builds the query's indexes meanwhile.
    let mut prepared = question.workspace.on(&question.workspace.loaded);
    let query = question.query.clone();
    let prepare = || query.inspect(|query| prepared.engine().prepare(query, &mut prepared));
    let (conflicts, _) = rayon::join(
        || least_or_preferred_conflicts(question, certainty),
        prepare,
    );
    question.workspace.adopt_indexes(prepared);
    conflicts
}

fn least_or_preferred_conflicts(
    question: &mut Question,
    certainty: Certainty,
) -> Result<Conflicts> {
    let is_monotone = question
        .query
        .as_ref()
        .is_some_and(|query| query.rules().all(|rule| rule.negated.is_empty()));
    if certainty == Certainty::Certain
        && is_monotone
        && question.preferences.keeps_all()
        && question.read_for_values.is_none()
    {
        question
            .workspace
            .context
            .monitor()
            .begin("finding conflicts");
        return Conflicts::find_least(&question.constraints, &mut question.workspace);
    }
    preferred_conflicts(question)
}

/// If the preferences leave no repair, some rows that show why: none of them may change, and every
/// repair changes at least one.
fn blocked_rows(conflicts: &Conflicts, workspace: &Workspace) -> Result<Option<Vec<RowRef>>> {
    if let Some(row) = conflicts
        .forced()
        .filter(|&atom| conflicts.is_forbidden(atom))
        .find_map(|atom| conflicts.row(atom))
    {
        return Ok(Some(vec![row]));
    }
    let (shapes, shape_of) = conflicts.shapes(workspace);
    let is_possible: Vec<bool> = shapes
        .par_iter()
        .map(|shape| Ok(shape.forbidden.is_empty() || has_model(shape, &workspace.context)?))
        .collect::<Result<_>>()?;
    let Some(component) = shape_of.iter().position(|&shape| !is_possible[shape]) else {
        return Ok(None);
    };
    let mut shape = shapes[shape_of[component]].clone();
    if shape.forbidden.len() <= threshold(MAX_NARROWED) {
        for atom in shape.forbidden.clone() {
            let mut freer = shape.clone();
            freer.forbidden.retain(|&other| other != atom);
            if !has_model(&freer, &workspace.context)? {
                shape = freer;
            }
        }
    }
    let row = |&atom: &u32| conflicts.row(conflicts.atoms_of(component)[atom as usize]);
    Ok(Some(shape.forbidden.iter().filter_map(row).collect()))
}

fn no_repair_error(
    blocked: &[RowRef],
    constraints: &[Constraint],
    workspace: &mut Workspace,
) -> Result<Error> {
    let causes = Causes::find(constraints, workspace)?;
    let listed = |rows: &[RowRef]| {
        let mut shown = Vec::new();
        for &row in rows.iter().take(MAX_SHOWN) {
            let new = if workspace.is_given(row) {
                ""
            } else {
                "the new "
            };
            shown.push(format!("{new}{}", workspace.row(row)));
        }
        if rows.len() > MAX_SHOWN {
            shown.push(format!("and {} more", rows.len() - MAX_SHOWN));
        }
        shown.join(", ")
    };
    let mut message = format!(
        "no repair is left: every repair changes {}{}",
        if blocked.len() > 1 { "one of " } else { "" },
        listed(blocked)
    );
    for (constraint, rows) in causes.behind(blocked, MAX_SHOWN) {
        message.push_str(&format!(
            "\n`{}` stands in the way: {}",
            constraints[constraint].name(),
            listed(&rows)
        ));
    }
    Ok(Error::no_repair(Diagnostic::error(message).with_hint(
        "protect or keep less, allow insertions, or mend these rows",
    )))
}
