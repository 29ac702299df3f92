//! Why no repair is left when some changes are forbidden.

use rayon::prelude::*;

use crate::ir::{Constraint, Database, Diagnostic, Error, Result, RowRef};
use crate::repair::{Causes, Conflicts, Shape};
use crate::solve::has_model;

/// Beyond this many forbidden changes in one component, all are named and not a least set.
const MAX_NARROWED: usize = 200;
const MAX_SHOWN: usize = 8;

/// Rows of which every repair changes one, though none may change.
pub(crate) fn blocked_rows(conflicts: &Conflicts, database: &Database) -> Result<Option<Vec<RowRef>>> {
    if let Some(row) =
        conflicts.forced().filter(|&atom| conflicts.is_forbidden(atom)).find_map(|atom| conflicts.row(atom))
    {
        return Ok(Some(vec![row]));
    }
    let (shapes, shape_of) = conflicts.shapes(database);
    let is_possible: Vec<bool> = shapes
        .par_iter()
        .map(|shape| Ok(shape.forbidden.is_empty() || has_model(shape, &database.context)?))
        .collect::<Result<_>>()?;
    let Some(component) = shape_of.iter().position(|&shape| !is_possible[shape]) else { return Ok(None) };
    let mut shape = shapes[shape_of[component]].clone();
    for atom in Some(shape.forbidden.clone()).filter(|all| all.len() <= MAX_NARROWED).into_iter().flatten() {
        let freer = Shape {
            forbidden: shape.forbidden.iter().copied().filter(|&other| other != atom).collect(),
            ..shape.clone()
        };
        if !has_model(&freer, &database.context)? {
            shape = freer;
        }
    }
    Ok(Some(
        shape
            .forbidden
            .iter()
            .filter_map(|&atom| conflicts.row(conflicts.atoms_of(component)[atom as usize]))
            .collect(),
    ))
}

pub(crate) fn no_repair_error(
    blocked: &[RowRef],
    constraints: &[Constraint],
    database: &mut Database,
) -> Result<Error> {
    let causes = Causes::find(constraints, database)?;
    let listed = |rows: &[RowRef]| {
        let shown = rows
            .iter()
            .take(MAX_SHOWN)
            .map(|&row| format!("{}{}", if database.is_given(row) { "" } else { "the new " }, database.row(row)));
        shown
            .chain((rows.len() > MAX_SHOWN).then(|| format!("and {} more", rows.len() - MAX_SHOWN)))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut message = format!(
        "no repair is left: every repair changes {}{}",
        if blocked.len() > 1 { "one of " } else { "" },
        listed(blocked)
    );
    for (constraint, rows) in causes.behind(blocked, MAX_SHOWN) {
        message.push_str(&format!("\n`{}` stands in the way: {}", constraints[constraint].name(), listed(&rows)));
    }
    Ok(Error::no_repair(
        Diagnostic::error(message).hint("protect fewer relations, allow insertions, or mend these rows"),
    ))
}
