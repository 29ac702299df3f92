//! Makes one row of those that share a key, and moves the rows that refer to them along.

use std::collections::BTreeMap;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use super::mender::{Mender, Stage, cause_of};
use crate::base::Result;
use crate::clean::fix::Overruled;
use crate::ir::{Action, Constraint, ConstraintKind, ForeignKey, RowRef, TableId};
use crate::table::RowCells;

/// A row's cells before and after, for the sake of the key at this position.
struct Move {
    old: RowCells,
    new: RowCells,
    key: usize,
}

type Moves = BTreeMap<TableId, Vec<Move>>;

fn in_columns(cells: &RowCells, columns: &[usize]) -> RowCells {
    columns.iter().map(|&column| cells[column]).collect()
}

impl Mender<'_> {
    pub fn merge(&mut self) -> Result<()> {
        if !self
            .question
            .constraints
            .iter()
            .any(|own| own.action == Some(Action::Merge))
        {
            return Ok(());
        }
        // The original rows and columns that refer to another row than they did.
        let mut moved = HashSet::new();
        loop {
            let mut moves = self.merge_one_key(&moved)?;
            if moves.is_empty() {
                return self.refuse_null_keys();
            }
            while !moves.is_empty() {
                moves = self.move_children(&moves, &mut moved)?;
            }
        }
    }

    /// A key without an action has those groups merged that an earlier merge has made.
    fn merge_one_key(&mut self, moved: &HashSet<(RowRef, usize)>) -> Result<Moves> {
        let stage = self.stage()?;
        let may_merge = |own: &Constraint| {
            own.action == Some(Action::Merge)
                || own.is_key() && own.action.is_none() && !moved.is_empty()
        };
        let check = stage.check(may_merge)?;
        let mut moves = Moves::new();
        for (key, (constraint, found)) in check.constraints.iter().zip(&check.found).enumerate() {
            let has_moved = |row: &RowRef| {
                let ConstraintKind::Unique { columns, .. } = &constraint.kind else {
                    return false;
                };
                stage
                    .revised
                    .sources(*row)
                    .into_iter()
                    .cartesian_product(columns.iter().copied())
                    .any(|own| moved.contains(&own))
            };
            let mut merged = HashSet::new();
            for group in found.iter().filter(|group| !group.iter().all_equal()) {
                // Violations overlap where they come as pairs. The next round takes up the rest.
                if (constraint.action.is_some() || group.iter().any(has_moved))
                    && !group.iter().any(|row| merged.contains(row))
                {
                    merged.extend(group.iter().copied());
                    self.merge_group(
                        &stage,
                        key,
                        group,
                        moves.entry(group[0].table()).or_default(),
                    )?;
                }
            }
            if !moves.is_empty() {
                break;
            }
        }
        Ok(moves)
    }

    fn merge_group(
        &mut self,
        stage: &Stage,
        key: usize,
        group: &[RowRef],
        moves: &mut Vec<Move>,
    ) -> Result<()> {
        let Stage { question, revised } = stage;
        let workspace = &question.workspace;
        let mut rows = group.to_vec();
        rows.sort_by(|&left, &right| {
            question
                .preferences
                .rows
                .compare(left, right, &workspace.loaded)
                .then(left.cmp(&right))
        });
        let (stays, others) = (rows[0], &rows[1..]);
        let cause = cause_of(&question.constraints[key]);
        let origin = |row| question.origin(row).unwrap_or_default();

        let mut new = stage.cells(stays);
        for column in 0..new.len() {
            if new[column].is_null()
                && let Some(&donor) = others
                    .iter()
                    .find(|&&row| !workspace.cell(row, column).is_null())
            {
                if self.protection.covers((stays.table(), column)) {
                    return Err(stage.cannot_serve(key, stays, "it is protected"));
                }
                new[column] = workspace.cell(donor, column);
                let evidence = format!("the row from {} had it", origin(donor));
                self.set(
                    stage,
                    stays,
                    column,
                    new[column],
                    &(Arc::clone(&cause), evidence.into()),
                );
            }
        }
        let fate = Arc::from(format!(
            "{cause}: merged into the row from {}",
            origin(stays)
        ));
        for &row in others {
            if let Some(obstacle) = self.obstacle(stage, row, None) {
                return Err(stage.cannot_serve(key, row, obstacle));
            }
            let old = stage.cells(row);
            for column in (0..new.len()).filter(|&own| !old[own].is_null() && old[own] != new[own])
            {
                self.overruled.push(Overruled {
                    row: workspace.row(row),
                    origin: origin(row),
                    column: workspace.relations[row.table()].column_name(column),
                    lost: workspace.dictionary.value(old[column]),
                    kept: workspace.dictionary.value(new[column]),
                    constraint: cause.to_string(),
                });
            }
            self.delete(stage, row, &fate);
            moves.push(Move {
                old,
                new: new.clone(),
                key,
            });
        }
        self.made.extend(revised.sources(stays));
        Ok(())
    }

    /// Only a row that has lost its last parent moves. Gives those moves, as others may refer to it in turn.
    fn move_children(
        &mut self,
        moves: &Moves,
        moved: &mut HashSet<(RowRef, usize)>,
    ) -> Result<Moves> {
        let stage = self.stage()?;
        let refers_to_them = |own: &Constraint| {
            own.as_reference()
                .is_some_and(|key| moves.contains_key(&key.parent.0))
        };
        let check = stage.check(refers_to_them)?;
        let mut children = BTreeMap::<RowRef, Move>::new();
        for (position, found) in check
            .found
            .iter()
            .enumerate()
            .filter(|(_, found)| !found.is_empty())
        {
            let Some(reference) = self.question.constraints[position]
                .as_reference()
                .map(|own| own.into_owned())
            else {
                continue;
            };
            let ForeignKey {
                child,
                parent,
                judged_parents,
                ..
            } = &reference;
            let mut by_key = HashMap::new();
            for own in &moves[&parent.0] {
                by_key.entry(in_columns(&own.old, &parent.1)).or_insert(own);
            }
            for &row in found.items().iter().filter(|row| row.table() == child.0) {
                let old = stage.cells(row);
                let spelled = judged_parents
                    .get(&old[..])
                    .map(|key| RowCells::from_slice(key));
                let Some(of_parent) =
                    by_key.get(&spelled.unwrap_or_else(|| in_columns(&old, &child.1)))
                else {
                    continue;
                };
                let cause = (
                    cause_of(&check.constraints[position]),
                    Arc::from("the row that it referred to was merged into another"),
                );
                let own = children.entry(row).or_insert(Move {
                    new: old.clone(),
                    old,
                    key: of_parent.key,
                });
                for (&from, &to) in child.1.iter().zip(&parent.1) {
                    if own.new[from] == of_parent.new[to] {
                        continue;
                    } else if self.protection.covers((row.table(), from)) {
                        return Err(stage.cannot_serve(
                            own.key,
                            row,
                            "it refers to a merged row, and is protected",
                        ));
                    }
                    own.new[from] = of_parent.new[to];
                    self.set(&stage, row, from, own.new[from], &cause);
                    moved.extend(
                        stage
                            .revised
                            .sources(row)
                            .into_iter()
                            .map(|source| (source, from)),
                    );
                }
            }
        }
        let mut next = Moves::new();
        for (row, own) in children.into_iter().filter(|(_, own)| own.old != own.new) {
            next.entry(row.table()).or_default().push(own);
        }
        Ok(next)
    }

    fn refuse_null_keys(&mut self) -> Result<()> {
        let stage = self.stage()?;
        let check = stage.check(|own| own.action == Some(Action::Merge))?;
        for (key, found) in check.found.iter().enumerate() {
            if let Some(rows) = found.iter().find(|rows| rows.len() == 1) {
                return Err(stage.cannot_serve(key, rows[0], "its key has a null"));
            }
        }
        Ok(())
    }
}
