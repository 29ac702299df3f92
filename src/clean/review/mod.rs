//! The conflicts that are still to be decided, one at a time.

mod statements;

use std::ops::ControlFlow;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

pub(crate) use self::statements::OpenConflict;
use super::explain::{Weighing, by_weight, doubt_in, weighing_of};
use crate::base::{Result, break_if};
use crate::ir::{Evaluation, GroundAtom, Knowledge, RowRef};
use crate::repair::{Check, Conflicts, Question, Shape, check};
use crate::solve::{Standing, each_model, preferred_conflicts, standing_of_row};

/// What is left to decide.
pub(crate) struct Review {
    /// How many sets of linked conflicts have more than one repair.
    pub open: usize,
    /// The doubt in the query's result, if there is a query.
    pub doubt: Option<Weighing>,
    /// None if all that are left have been skipped.
    pub next: Option<OpenConflict>,
}

fn has_several_models(shape: &Shape, question: &Question) -> Result<bool> {
    let mut count = 0;
    let visit = |_: &[GroundAtom]| -> ControlFlow<()> {
        count += 1;
        break_if(count > 1)
    };
    Ok(!each_model(shape, &question.workspace.context, visit)?)
}

/// With a query, the conflict that matters most to it comes first. `skipped` has the names of some to pass over.
pub(crate) fn review(
    mut question: Question,
    query: Option<Evaluation>,
    knowledge: &Knowledge,
    skipped: &HashSet<String>,
) -> Result<Review> {
    let conflicts = preferred_conflicts(&mut question)?;
    let (shapes, shape_of) = conflicts.shapes(&question.workspace);
    let is_open = question
        .workspace
        .context
        .map_with_progress(&shapes, |shape| has_several_models(shape, &question))?;
    let doubt = query
        .map(|query| doubt_in(query, &conflicts, &mut question))
        .transpose()?;
    let weighty = doubt.iter().flat_map(by_weight);
    let order = Vec::from_iter(
        weighty
            .chain(0..shape_of.len() as u32)
            .unique()
            .filter(|&own| is_open[shape_of[own as usize]]),
    );

    let check = check(question.afresh())?;
    let mut violations_of = HashMap::<RowRef, Vec<(usize, usize)>>::new();
    for (constraint, found) in check.found.iter().enumerate() {
        for (position, rows) in found.iter().enumerate() {
            for &row in rows {
                violations_of
                    .entry(row)
                    .or_default()
                    .push((constraint, position));
            }
        }
    }
    let mut next = None;
    'search: for &component in &order {
        let rows = conflicts
            .atoms_of(component as usize)
            .iter()
            .filter_map(|&atom| conflicts.row(atom));
        for &violation in rows
            .flat_map(|row| violations_of.get(&row))
            .flatten()
            .unique()
        {
            next = if_open(violation, &check, &conflicts, &question, knowledge)?
                .filter(|own| !skipped.contains(&own.name()));
            if next.is_some() {
                break 'search;
            }
        }
    }
    Ok(Review {
        open: order.len(),
        doubt: doubt.map(|doubt| weighing_of(&doubt, &[])).transpose()?,
        next,
    })
}

/// The violation with those of its rows that may stay, unless all repairs decide it alike.
fn if_open(
    (constraint, position): (usize, usize),
    check: &Check,
    conflicts: &Conflicts,
    question: &Question,
    knowledge: &Knowledge,
) -> Result<Option<OpenConflict>> {
    let mut dependents = check.dependents[constraint].iter();
    let dependency = dependents
        .find(|(own, _)| *own == position)
        .map(|(_, columns)| &columns[..]);
    let mut conflict = OpenConflict::new(
        constraint,
        &check.found[constraint][position],
        dependency,
        question,
        knowledge,
    );
    let mut is_in_doubt = false;
    for side in std::mem::take(&mut conflict.sides) {
        let standing = standing_of_row(side.first, conflicts, &question.workspace)?;
        is_in_doubt |= standing == Standing::Possible;
        conflict
            .sides
            .extend((standing != Standing::Neither).then_some(side));
    }
    Ok(is_in_doubt.then_some(conflict))
}
