//! One repair, and the ways to apply it.

mod copy;
mod counts;
mod mending;
mod order;
mod overruled;
mod script;
mod undecided;

use std::sync::Arc;
use std::time::Instant;

use hashbrown::{HashMap, HashSet};
use itertools::Itertools;

use super::cells::CellRepair;
use super::{CellChange, OpenRow};
use crate::base::Result;
use crate::engine::{PreparedRule, RuleViolations, Workspace};
use crate::formats::InputFiles;
use crate::ir::{Relation, Repair, RowRef, Schema, TableId};
use crate::repair::{Causes, CostLevel, Question, forbidden_duplicates};
use crate::solve::{allowed_conflicts, cheap_repair};
use crate::value::Row;

pub use self::mending::Actions;
pub(crate) use self::mending::fix;
pub use self::overruled::Overruled;
pub use self::script::ScriptOptions;
pub(crate) use self::undecided::Undecided;

/// One repair, ready to be applied.
pub struct Fix {
    question: Question,
    files: Arc<InputFiles>,
    changes: HashSet<RowRef>,
    /// The rows that stay, though a key forbids their duplicates; each with that key.
    deduplicated: Vec<(RowRef, usize)>,
    is_proven: bool,
    /// Whether the search for a smaller repair of whole rows was given up.
    pub(crate) is_given_up: bool,
    /// Only a fix that may change cells has this. Its whole rows are among `changes` too.
    cells: Option<CellRepair>,
    /// Why each row goes or comes, if it may change cells.
    causes: HashMap<RowRef, Arc<str>>,
    overruled: Vec<Overruled>,
    /// The relations whose rows are merged, so that their files become one.
    merged: Vec<TableId>,
    undecided: Undecided,
}

/// What a fix does to one relation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// The relation's name.
    pub relation: String,
    /// Its different rows before the fix.
    pub rows: usize,
    /// How many of them are deleted.
    pub deleted: usize,
    /// How many rows are inserted.
    pub inserted: usize,
    /// How many rows stay and lose their duplicates.
    pub deduplicated: usize,
    /// How many cells change, in rows that stay.
    pub changed_cells: usize,
}

impl Tally {
    pub(crate) fn change_count(&self) -> usize {
        self.deleted + self.inserted + self.deduplicated + self.changed_cells
    }
}

impl Fix {
    pub(crate) fn new(
        mut question: Question,
        files: Arc<InputFiles>,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let mut conflicts = allowed_conflicts(&mut question)?;
        let workspace = &question.workspace;
        let levels = &question.preferences.levels;
        let tie_break = levels
            .iter()
            .all(|level| !matches!(level, CostLevel::Changes))
            .then_some(&CostLevel::Changes);
        let levels = levels.iter().chain(tie_break);
        let costs = levels.map(|level| level.costs(&conflicts, workspace));
        conflicts.set_costs(costs.collect());
        let (changes, is_proven) = cheap_repair(&conflicts, workspace, deadline)?;
        let changes: HashSet<RowRef> = changes.into_iter().collect();
        let mut deduplicated = Vec::new();
        for (at, constraint) in question.constraints.iter().enumerate() {
            for row in forbidden_duplicates(constraint, workspace) {
                deduplicated.push((row, at));
            }
        }
        deduplicated.retain(|(row, _)| !changes.contains(row));
        deduplicated.sort_unstable();
        deduplicated.dedup_by_key(|(row, _)| *row);
        let undecided = Undecided::of(&conflicts, &changes, &mut question)?;
        Ok(Self {
            changes,
            deduplicated,
            is_proven,
            is_given_up: !is_proven,
            undecided,
            ..Self::without_changes(question, files)
        })
    }

    pub(crate) fn of_cells(
        (repair, question): (CellRepair, Question),
        files: Arc<InputFiles>,
    ) -> Self {
        let name = |constraint: usize| Arc::from(question.constraints[constraint].name());
        Self {
            changes: repair.whole_rows.iter().map(|&(row, _)| row).collect(),
            causes: repair
                .whole_rows
                .iter()
                .map(|&(row, constraint)| (row, name(constraint)))
                .collect(),
            deduplicated: repair.deduplicated.clone(),
            cells: Some(repair),
            ..Self::without_changes(question, files)
        }
    }

    fn without_changes(question: Question, files: Arc<InputFiles>) -> Self {
        Self {
            question,
            files,
            changes: HashSet::new(),
            deduplicated: Vec::new(),
            is_proven: false,
            is_given_up: false,
            cells: None,
            causes: HashMap::new(),
            overruled: Vec::new(),
            merged: Vec::new(),
            undecided: Undecided::default(),
        }
    }

    /// The values that a merge has given up, since the row that stays has another.
    pub fn overruled(&self) -> &[Overruled] {
        &self.overruled
    }

    pub(crate) fn undecided(&self) -> &Undecided {
        &self.undecided
    }

    /// The cells that change, by relation, row and column. None if this can only delete and insert rows.
    pub fn cell_changes(&self) -> Option<&[CellChange]> {
        self.cells.as_ref().map(|repair| &repair.changes[..])
    }

    /// The rows that `CellOptions::evident_only` or `else leave` leaves in a violation. Of a dependency's group, they are those that do not lead it.
    pub fn open_rows(&self) -> &[OpenRow] {
        self.cells.as_ref().map_or(&[], |repair| &repair.open)
    }

    pub(crate) fn workspace(&self) -> &Workspace {
        &self.question.workspace
    }

    fn updates(&self) -> &[(RowRef, RowRef)] {
        self.cells.as_ref().map_or(&[], |repair| &repair.updates)
    }

    pub(crate) fn deletes(&self, row: RowRef) -> bool {
        self.changes.contains(&row)
    }

    fn is_deduplicated(&self, row: RowRef) -> bool {
        self.deduplicated
            .binary_search_by_key(&row, |&(row, _)| row)
            .is_ok()
    }

    /// Whether a row goes that conflicts with others under a dependency, where one cell could change instead.
    pub(crate) fn deletes_over_a_dependency(&mut self) -> Result<bool> {
        let workspace = &mut self.question.workspace;
        let mut rules = PreparedRule::with_dependencies(&self.question.constraints, workspace);
        rules.retain(|rule| {
            let dependent = rule.dependency.as_ref().and_then(|own| own.dependent);
            self.cells.is_none() && dependent.is_some()
        });
        Ok(workspace.engine().violations(&rules, workspace)?.iter().any(|found| {
        matches!(found, RuleViolations::Groups(table, groups) if groups.iter().flatten().any(|member| self.changes.contains(&RowRef::new(*table, member.id))))
    }))
    }

    /// The deletions and insertions.
    pub fn repair(&self) -> Repair {
        self.question.workspace.repair(self.changes.iter().copied())
    }

    /// False if this is a true repair, but the search for a smaller or cheaper one was given up.
    /// A repair of cells follows the evidence, and is never proven smallest.
    pub fn is_proven_smallest(&self) -> bool {
        self.is_proven
    }

    /// A tally for each relation.
    pub fn tallies(&self) -> Vec<Tally> {
        let empty = |schema: Schema| Tally {
            relation: schema.name,
            rows: schema.rows,
            deleted: 0,
            inserted: 0,
            deduplicated: 0,
            changed_cells: 0,
        };
        let relations = &self.question.workspace.relations;
        let mut tallies: Vec<Tally> = relations.iter().map(Relation::schema).map(empty).collect();
        for &row in &self.changes {
            let tally = &mut tallies[row.table()];
            *(if self.question.workspace.is_given(row) {
                &mut tally.deleted
            } else {
                &mut tally.inserted
            }) += 1;
        }
        for (row, _) in &self.deduplicated {
            tallies[row.table()].deduplicated += 1;
        }
        for change in self.cell_changes().unwrap_or_default() {
            tallies[change.cell.0.table()].changed_cells += 1;
        }
        tallies
    }

    /// Each deleted row, sorted, and why it goes.
    fn deletions(&mut self) -> Result<Vec<(RowRef, Arc<str>)>> {
        let deleted = self.sorted_changes(true).into_iter();
        if self.cells.is_some() {
            return Ok(deleted
                .map(|row| (row, Arc::clone(&self.causes[&row])))
                .collect());
        }
        let causes = Causes::find(&self.question.constraints, &mut self.question.workspace)?;
        let name = |constraint: usize| self.question.constraints[constraint].name();
        let reasons = |row| {
            causes
                .reasons(row, &self.changes)
                .into_iter()
                .map(name)
                .join("; ")
        };
        Ok(deleted.map(|row| (row, reasons(row).into())).collect())
    }

    /// The rows that are deleted or lose their duplicates, sorted, each with where it was read and why it goes.
    pub fn removals(&mut self) -> Result<Vec<(Row, String, String)>> {
        let deleted = self
            .deletions()?
            .into_iter()
            .map(|(row, cause)| (row, cause.to_string()));
        let question = &self.question;
        let name = |constraint: usize| self.question.constraints[constraint].name();
        let deduplicated = self.deduplicated.iter().map(|&(row, key)| {
            (
                row,
                format!("a copy of a row that stays, against {}", name(key)),
            )
        });
        let mut removals = Vec::new();
        for (row, reason) in deleted.chain(deduplicated) {
            let places = match self
                .cells
                .as_ref()
                .and_then(|repair| repair.deleted_places.get(&row))
            {
                Some(places) => places.clone(),
                None => vec![question.origin(row).unwrap_or_default()],
            };
            removals.extend(
                places
                    .into_iter()
                    .map(|place| (question.workspace.row(row), place, reason.clone())),
            );
        }
        Ok(removals)
    }

    /// The deletions or the insertions.
    fn sorted_changes(&self, are_given: bool) -> Vec<RowRef> {
        let workspace = &self.question.workspace;
        let mut rows: Vec<RowRef> = self
            .changes
            .iter()
            .copied()
            .filter(|&row| workspace.is_given(row) == are_given)
            .collect();
        rows.sort_unstable_by(|&left, &right| workspace.compare(left, right));
        rows
    }
}
