//! The changes so far, and the questions about the rows that they leave.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use hashbrown::HashSet;

use crate::base::{Diagnostic, Error, Result};
use crate::clean::cells::Protection;
use crate::clean::fix::{Overruled, Undecided};
use crate::clean::{CellOptions, OpenRow};
use crate::ir::{Constraint, RowPreferences, RowRef, matching_rows};
use crate::load::{CellCause, Loaded, Revised, Revision};
use crate::repair::{Check, Question, ResolvedPreferences, check};
use crate::table::{Cell, RowCells};

pub(super) struct Mender<'a> {
    /// Its constraints have their actions.
    pub question: Question,
    pub loaded: &'a Loaded,
    pub cells: Option<&'a CellOptions>,
    pub deadline: Option<Instant>,
    pub revision: Revision,
    pub protection: Protection,
    /// The original rows that `keep` matches.
    pub kept: HashSet<RowRef>,
    /// Those that an action has made, and that no repair may therefore delete.
    pub made: HashSet<RowRef>,
    pub overruled: Vec<Overruled>,
    /// What the latest repair of cells has left open.
    pub open: Vec<OpenRow>,
    pub undecided: Option<Undecided>,
    pub is_given_up: bool,
    /// None once something has changed.
    stage: Option<Rc<Stage>>,
}

/// The rows as they are between two changes.
pub(super) struct Stage {
    pub revised: Revised,
    pub question: Question,
}

impl Stage {
    /// The question with just the wanted constraints. All keep their positions.
    pub fn question_on(&self, is_wanted: impl Fn(&Constraint) -> bool) -> Question {
        let mut constraints = self.question.constraints.to_vec();
        for constraint in constraints.iter_mut().filter(|own| !is_wanted(own)) {
            constraint.set_aside();
        }
        Question {
            constraints: constraints.into(),
            ..self.question.afresh()
        }
    }

    pub fn check(&self, is_wanted: impl Fn(&Constraint) -> bool) -> Result<Check> {
        check(self.question_on(is_wanted))
    }

    pub fn cells(&self, row: RowRef) -> RowCells {
        self.question.workspace.cells(row)
    }

    /// The error for an action that cannot mend the row.
    pub fn cannot_serve(&self, constraint: usize, row: RowRef, cause: &str) -> Error {
        let constraint = &self.question.constraints[constraint];
        let action = constraint.action.map_or("merge", |own| own.name());
        let origin = self.question.origin(row).unwrap_or_default();
        let error = Diagnostic::error(format!(
            "`{action}` cannot mend `{}` at {} [{origin}]: {cause}",
            constraint.name(),
            self.question.workspace.row(row)
        ));
        error
            .with_hint("state another action, or decide on the row with `drop` or `replace`")
            .into()
    }
}

/// The constraint with its action, as a list of changes names it.
pub(super) fn cause_of(constraint: &Constraint) -> Arc<str> {
    match constraint.action {
        Some(action) => format!("{} else {}", constraint.name(), action.name()).into(),
        None => constraint.name().into(),
    }
}

impl<'a> Mender<'a> {
    pub fn new(
        question: Question,
        loaded: &'a Loaded,
        cells: Option<&'a CellOptions>,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let revision = loaded.revision();
        let mut kept = HashSet::new();
        if !loaded.knowledge.kept.is_empty() {
            let decided = revision.revised(&loaded.tuning);
            let rows = matching_rows(&loaded.knowledge.kept, &decided.database).concat();
            kept.extend(rows.into_iter().flat_map(|row| decided.sources(row)));
        }
        Ok(Self {
            protection: Protection::new(cells.map_or(&[], |options| &options.protect), &question)?,
            question,
            loaded,
            cells,
            deadline,
            revision,
            kept,
            made: HashSet::new(),
            overruled: Vec::new(),
            open: Vec::new(),
            undecided: None,
            is_given_up: false,
            stage: None,
        })
    }

    pub fn stage(&mut self) -> Result<Rc<Stage>> {
        if let Some(stage) = &self.stage {
            return Ok(Rc::clone(stage));
        }
        let mut revised = self.revision.revised(&self.loaded.tuning);
        // A database's own rules are known only for the rows that it has judged.
        let judgement = self
            .loaded
            .judge_rows(&revised.database, revised.database.tables.clone())?;
        revised.database = judgement.database;
        self.revision.original.dictionary = revised.database.dictionary.clone();
        let mut constraints = judgement.constraints;
        for (new, old) in constraints.iter_mut().zip(&*self.question.constraints) {
            (new.action, new.only_deletes) = (old.action, old.only_deletes);
        }
        let rows = RowPreferences {
            kept: rows_among(&self.kept, &revised),
            ..RowPreferences::new(&self.loaded.knowledge, &revised.database, &mut Vec::new())
        };
        let preferences = ResolvedPreferences {
            rows: Arc::new(rows),
            ..(*self.question.preferences).clone()
        };
        let question = Question {
            constraints: constraints.into(),
            preferences: Arc::new(preferences),
            ..self.question.about(&revised.database)
        };
        Ok(Rc::clone(
            self.stage.insert(Rc::new(Stage { revised, question })),
        ))
    }

    /// Why the cell must not change, if it must not. Without a column, why the row must stay.
    pub fn obstacle(
        &self,
        stage: &Stage,
        row: RowRef,
        column: Option<usize>,
    ) -> Option<&'static str> {
        if column.map_or(self.protection.covers_table(row.table()), |own| {
            self.protection.covers((row.table(), own))
        }) {
            return Some("it is protected");
        }
        stage
            .question
            .preferences
            .rows
            .kept
            .contains(&row)
            .then_some("`keep` matches it")
    }

    pub fn set(
        &mut self,
        stage: &Stage,
        row: RowRef,
        column: usize,
        cell: Cell,
        cause: &CellCause,
    ) {
        self.stage = None;
        for source in stage.revised.sources(row) {
            self.revision.set(source, column, cell, cause);
        }
    }

    pub fn delete(&mut self, stage: &Stage, row: RowRef, cause: &Arc<str>) {
        self.stage = None;
        for source in stage.revised.sources(row) {
            self.revision.delete(source, cause);
        }
    }

    pub fn insert(&mut self, table: usize, cells: RowCells, cause: &Arc<str>) -> RowRef {
        self.stage = None;
        self.revision.insert(table, cells, cause)
    }
}

/// The rows that stand for one of these original ones.
pub(super) fn rows_among(original: &HashSet<RowRef>, revised: &Revised) -> HashSet<RowRef> {
    let mut found = HashSet::new();
    for table in HashSet::<usize>::from_iter(original.iter().map(|row| row.table())) {
        let rows = (0..revised.database.relations[table].given).map(|row| RowRef::new(table, row));
        found.extend(rows.filter(|&row| {
            revised
                .sources(row)
                .iter()
                .any(|own| original.contains(own))
        }));
    }
    found
}
