//! The changes so far, with their reasons, and what one more would do.

use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::belief::{Belief, DependencyModel};
use super::options::ResolvedCellOptions;
use super::values::ColumnValues;
use crate::base::{ErrorKind, Result};
use crate::clean::edited::{EditedInstance, EditedRow, Violation, WitnessRows};
use crate::clean::votes::Votes;
use crate::ir::{Attribute, RowRef, TableId};
use crate::table::Cell;

/// Why a cell has its new value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Grounds {
    /// Other rows of a dependency's group have it.
    Agreement,
    /// No more rows of the group have it than the old value, which is evidently a misspelling of it.
    Misspelling,
    /// It is the one value that is spelled nearly as the old one, and ends the violation.
    Spelling,
    /// No value is evident, so it is null.
    Lacking,
    /// It was null, and a dependency determines it.
    Fill,
    /// It was null, and a deleted row with the same key had it.
    Legacy,
}

/// What the evidence says against a row for which no value is evident.
#[derive(Clone, Copy)]
pub(super) struct Blame {
    /// The cell that is likely wrong.
    pub column: Option<usize>,
    /// The chance that the likeliest one is.
    pub percent: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Reason {
    pub rule: usize,
    pub evidence: Grounds,
}

/// What has been done to one row.
#[derive(Clone, Default)]
pub(super) struct RowHistory {
    /// The place of its given cells; none for an inserted row.
    pub origin: Option<RowRef>,
    pub reasons: BTreeMap<usize, Reason>,
    /// The rule for whose sake it was deleted or inserted.
    pub rule: Option<usize>,
    /// The number of its latest step.
    pub step: usize,
}

/// One change, with what it takes to undo it.
pub(super) struct SearchStep {
    pub row: EditedRow,
    pub place_before: Option<RowRef>,
    history_before: RowHistory,
}

/// The violations that a change would leave or cause.
pub(super) struct Effect {
    /// Those of the row itself.
    pub violations: Vec<Violation>,
    /// Those of the rows whose last witness it was.
    pub orphans: Vec<Violation>,
}

impl Effect {
    pub fn is_clean(&self) -> bool {
        self.violations.is_empty() && self.orphans.is_empty()
    }
}

#[derive(Clone)]
pub(super) struct FunctionalDependency {
    pub rule: usize,
    pub key: Vec<usize>,
    pub dependent: usize,
}

impl FunctionalDependency {
    pub fn key_in(&self, cells: &[Cell]) -> Vec<Cell> {
        self.key.iter().map(|&column| cells[column]).collect()
    }

    pub fn involves(&self, column: usize) -> bool {
        self.dependent == column || self.key.contains(&column)
    }
}

pub(super) struct CellSearch<'a> {
    pub instance: EditedInstance<'a>,
    pub options: &'a ResolvedCellOptions,
    pub judged: JudgedPlaces,
    pub histories: BTreeMap<EditedRow, RowHistory>,
    pub steps: Vec<SearchStep>,
    pub ledger: Ledger,
    pub error_rates: ErrorRates,
    pub blame: HashMap<EditedRow, Blame>,
    /// By rule and key, the groups that the evidence has left in conflict, each with its value if one is evident.
    pub contested: HashMap<(usize, Vec<Cell>), Option<Cell>>,
    /// The rows that have been considered for insertion. Each is only once.
    pub inserted: HashSet<RowRef>,
    /// By rule and table, what `rule_columns` has given.
    pub rule_columns: HashMap<(usize, TableId), Vec<usize>>,
    dependencies: Vec<Rc<[FunctionalDependency]>>,
    values: HashMap<Attribute, Rc<ColumnValues>>,
}

impl<'a> CellSearch<'a> {
    pub fn new(
        instance: EditedInstance<'a>,
        options: &'a ResolvedCellOptions,
        judged: JudgedPlaces,
    ) -> Self {
        let of_table = |table: TableId| {
            let of_rule = |rule: usize| {
                let dependency = instance
                    .dependency(rule)
                    .filter(|dependency| dependency.table == table)?;
                Some(FunctionalDependency {
                    rule,
                    key: dependency.key.clone(),
                    dependent: dependency.dependent?,
                })
            };
            (0..instance.rules.len()).filter_map(of_rule).collect()
        };
        Self {
            dependencies: (0..instance.workspace.relations.len())
                .map(of_table)
                .collect(),
            instance,
            options,
            judged,
            histories: BTreeMap::new(),
            steps: Vec::new(),
            ledger: Ledger::default(),
            error_rates: ErrorRates::new(),
            blame: HashMap::new(),
            contested: HashMap::new(),
            inserted: HashSet::new(),
            rule_columns: HashMap::new(),
            values: HashMap::new(),
        }
    }

    pub fn dependencies(&self, table: TableId) -> Rc<[FunctionalDependency]> {
        Rc::clone(&self.dependencies[table])
    }

    pub fn values(&mut self, column: Attribute) -> Rc<ColumnValues> {
        Rc::clone(
            self.values.entry(column).or_insert_with(|| {
                Rc::new(ColumnValues::new(column, &self.instance.workspace.loaded))
            }),
        )
    }

    /// Empty if the row is deleted.
    pub fn cells(&self, row: EditedRow) -> Vec<Cell> {
        self.instance.cells(row).unwrap_or_default().to_vec()
    }

    pub fn origin(&self, row: EditedRow) -> Option<RowRef> {
        self.histories.get(&row).map_or(
            self.instance.workspace.is_given(row.0).then_some(row.0),
            |history| history.origin,
        )
    }

    /// An inserted row holds just what its rule asks for.
    pub fn may_change(&self, row: EditedRow, column: usize) -> bool {
        self.origin(row)
            .is_some_and(|own| !self.options.rows.kept.contains(&own))
            && !self.options.protection.covers((row.table(), column))
    }

    /// The place of the row with one other cell.
    pub fn place_with(&mut self, row: EditedRow, column: usize, value: Cell) -> RowRef {
        let mut cells = self.cells(row);
        cells[column] = value;
        self.instance.place_for(row.table(), &cells)
    }

    /// What it would do to move the row there, or to delete it. None if that cannot be told, or if it
    /// would make a duplicate that a key forbids.
    pub fn effect(&mut self, row: EditedRow, place: Option<RowRef>) -> Result<Option<Effect>> {
        self.effect_among(row, place, WitnessRows::All)
    }

    /// As `effect`, with the rows that may be the witnesses of others.
    pub fn effect_among(
        &mut self,
        row: EditedRow,
        place: Option<RowRef>,
        among: WitnessRows,
    ) -> Result<Option<Effect>> {
        if place.is_some_and(|place| !self.judged.contains(place)) {
            return Ok(None);
        }
        let before = self.instance.place(row);
        self.instance.move_to(row, place);
        let effect = self.instance.violations(row).and_then(|violations| {
            Ok(Effect {
                violations,
                orphans: before.map_or(Ok(Vec::new()), |before| {
                    self.instance.orphans(before, among)
                })?,
            })
        });
        let is_duplicate = self.instance.is_new_duplicate(row);
        self.instance.move_to(row, before);
        match effect {
            // A rule cannot compute with the new value.
            Err(error) if error.kind() == ErrorKind::BadInput => Ok(None),
            other => other.map(|effect| (!is_duplicate).then_some(effect)),
        }
    }

    pub fn is_clean_at(&mut self, row: EditedRow, place: Option<RowRef>) -> Result<bool> {
        Ok(self
            .effect(row, place)?
            .is_some_and(|effect| effect.is_clean()))
    }

    /// Moves the row there, or deletes it.
    pub fn apply(&mut self, row: EditedRow, place: Option<RowRef>) -> &mut RowHistory {
        let origin = self.origin(row);
        let history = self.histories.entry(row).or_insert_with(|| RowHistory {
            origin,
            ..RowHistory::default()
        });
        self.steps.push(SearchStep {
            row,
            place_before: self.instance.place(row),
            history_before: history.clone(),
        });
        self.instance.move_to(row, place);
        history.step = self.steps.len();
        history
    }

    pub fn set_cell(&mut self, row: EditedRow, column: usize, value: Cell, reason: Reason) {
        let place = self.place_with(row, column, value);
        self.apply(row, Some(place)).reasons.insert(column, reason);
    }

    /// Undoes all steps but this many.
    pub fn undo_to(&mut self, steps: usize) {
        for step in self.steps.drain(steps..).rev() {
            self.instance.move_to(step.row, step.place_before);
            self.histories.insert(step.row, step.history_before);
        }
    }

    /// The columns in which the row differs from its given cells.
    pub fn changed_columns(&self, row: EditedRow) -> Vec<usize> {
        let given = self
            .origin(row)
            .map(|origin| self.instance.workspace.cells(origin))
            .unwrap_or_default();
        let pairs = given
            .iter()
            .zip(self.instance.cells(row).unwrap_or_default());
        pairs
            .enumerate()
            .filter(|(_, (old, new))| *old != new)
            .map(|(column, _)| column)
            .collect()
    }
}

/// How many of the violations are of this rule.
pub(super) fn count_of(rule: usize, violations: &[Violation]) -> usize {
    violations
        .iter()
        .filter(|violation| violation.rule == rule)
        .count()
}

/// For each column, how often it is misspelt, and how often it is wrong otherwise.
pub(super) type ErrorRates = BTreeMap<(Attribute, bool), f64>;

/// The rows on which the constraints are exact.
pub(super) struct JudgedPlaces {
    /// For each table, the first row on which they surely are not.
    pub ends: Vec<u32>,
    pub doubtful: HashSet<RowRef>,
}

impl JudgedPlaces {
    pub fn contains(&self, place: RowRef) -> bool {
        place.row < self.ends[place.table()] && !self.doubtful.contains(&place)
    }
}

/// A rule, the key of one of its groups, and the vote that is left out.
type BeliefKey = (usize, Vec<Cell>, Option<(Cell, Votes)>);

#[derive(Default)]
pub(super) struct Ledger {
    /// By rule, with the number of rows that share their group with another.
    pub models: HashMap<usize, (Rc<DependencyModel>, f64)>,
    pub beliefs: HashMap<BeliefKey, Option<Rc<Belief>>>,
}
