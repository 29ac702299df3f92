//! An instance whose rows change one at a time, and what each of them breaks.
//!
//! A workspace only grows. So a row that changes moves to the workspace's row with its new cells,
//! its *place*, and joins see only the places that some row is at.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::votes::{GroupVotes, Support, Votes};
use crate::base::Result;
use crate::engine::{Dependency, Impact, Match, Member, PreparedRule, RuleViolations, Workspace};
use crate::ir::{Constraint, Database, Relation, RowRef, TableId};
use crate::repair::forbids_duplicates;
use crate::table::{Cell, RowCells};

/// A row, whatever its cells are now. A given row has the number of its first place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct EditedRow(pub RowRef);

impl EditedRow {
    pub fn table(self) -> TableId {
        self.0.table()
    }
}

/// A violation that a row is part of. For a key or a dependency, it lists only that row.
#[derive(Clone)]
pub(crate) struct Violation {
    pub rule: usize,
    pub rows: Vec<EditedRow>,
    /// The values of the rule's variables.
    pub values: Vec<Cell>,
}

/// Which rows count as witnesses.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WitnessRows {
    All,
    /// Not the inserted ones.
    Given,
}

struct Places {
    /// For each table and row, its place; none if it is deleted.
    of_rows: Vec<Vec<Option<u32>>>,
    /// The rows that are at another place than the one with their own number.
    visitors: HashMap<RowRef, Vec<EditedRow>>,
}

impl Places {
    fn rows_at(&self, place: RowRef) -> impl Iterator<Item = EditedRow> {
        let is_at_home =
            self.of_rows[place.table()].get(place.row as usize) == Some(&Some(place.row));
        is_at_home
            .then_some(EditedRow(place))
            .into_iter()
            .chain(self.visitors.get(&place).into_iter().flatten().copied())
    }

    fn is_taken(&self, place: RowRef) -> bool {
        self.rows_at(place).next().is_some()
    }
}

pub(crate) struct EditedInstance<'a> {
    pub workspace: Workspace,
    pub constraints: &'a [Constraint],
    pub rules: Vec<PreparedRule<'a>>,
    impact: Box<dyn Impact>,
    places: Places,
    /// For each table, the votes of each given row.
    votes: Vec<Vec<Votes>>,
    /// For each rule, the groups that have been looked at, by their keys.
    groups: Vec<HashMap<RowCells, GroupVotes>>,
}

/// A dependency whose groups can be told from the cells alone.
fn counted<'r>(rule: &'r PreparedRule) -> Option<&'r Dependency> {
    rule.dependency
        .as_ref()
        .filter(|dependency| dependency.listed_keys.is_none())
}

/// None if the key has a null.
fn key_of(dependency: &Dependency, cells: &[Cell]) -> Option<RowCells> {
    dependency
        .key
        .iter()
        .map(|&column| Some(cells[column]).filter(|cell| !cell.is_null()))
        .collect()
}

/// What a row votes for, and with what weight. Under a key all rows vote alike, and are just counted.
fn ballot(dependency: &Dependency, cells: &[Cell], votes: Votes) -> Option<(Cell, Votes)> {
    match dependency.dependent {
        None => Some((Cell::ZERO, Votes::ONE)),
        Some(column) => (!cells[column].is_null()).then_some((cells[column], votes)),
    }
}

fn votes_in(votes: &[Vec<Votes>], row: EditedRow) -> Votes {
    votes[row.table()]
        .get(row.0.row as usize)
        .copied()
        .unwrap_or(Votes::ONE)
}

impl<'a> EditedInstance<'a> {
    /// Each copy of a row has a vote. `is_trusted` gets a table and the cells of a given row.
    pub fn new(
        mut workspace: Workspace,
        constraints: &'a [Constraint],
        is_trusted: impl Fn(TableId, &[Cell]) -> bool,
    ) -> Self {
        let rules = PreparedRule::with_dependencies(constraints, &mut workspace);
        let mut votes = Vec::new();
        for (table, relation) in workspace.relations.iter().enumerate() {
            let one = |cells: &[Cell]| Votes {
                trusted: is_trusted(table, cells).into(),
                rows: 1,
            };
            let mut own: Vec<Votes> = workspace.loaded.tables[table]
                .rows()
                .map(|cells| one(&cells))
                .collect();
            for &(duplicate, _) in &relation.origins.dropped {
                let row = relation.origins.final_row(duplicate);
                own[row as usize] += one(&workspace.tables[table].row(row));
            }
            votes.push(own);
        }
        let in_place = |relation: &Relation| (0..relation.given).map(Some).collect();
        Self {
            impact: workspace.engine().impact(&rules, &mut workspace),
            places: Places {
                of_rows: workspace.relations.iter().map(in_place).collect(),
                visitors: HashMap::new(),
            },
            groups: rules.iter().map(|_| HashMap::new()).collect(),
            workspace,
            constraints,
            rules,
            votes,
        }
    }

    pub fn votes(&self, row: EditedRow) -> Votes {
        votes_in(&self.votes, row)
    }

    /// The key or dependency that the rule states, if its groups are counted here.
    pub fn dependency(&self, rule: usize) -> Option<&Dependency> {
        counted(&self.rules[rule])
    }

    pub fn place(&self, row: EditedRow) -> Option<RowRef> {
        Some(RowRef::new(
            row.table(),
            self.places.of_rows[row.table()][row.0.row as usize]?,
        ))
    }

    /// None if the row is deleted.
    pub fn cells(&self, row: EditedRow) -> Option<RowCells> {
        Some(self.workspace.cells(self.place(row)?))
    }

    pub fn place_for(&mut self, table: TableId, cells: &[Cell]) -> RowRef {
        RowRef::new(table, self.workspace.tables[table].insert(cells))
    }

    /// A further row, which is at no place yet.
    pub fn new_row(&mut self, table: TableId) -> EditedRow {
        let rows = &mut self.places.of_rows[table];
        rows.push(None);
        EditedRow(RowRef::new(table, rows.len() as u32 - 1))
    }

    /// Gives the row the cells of this place, or deletes it.
    pub fn move_to(&mut self, row: EditedRow, place: Option<RowRef>) {
        if let Some(old) = self.place(row) {
            self.recount(row, old, |all, own| *all -= own);
            if let Some(visitors) = self.places.visitors.get_mut(&old) {
                visitors.retain(|&visitor| visitor != row);
            }
        }
        self.places.of_rows[row.table()][row.0.row as usize] = place.map(|place| place.row);
        if let Some(new) = place {
            self.recount(row, new, |all, own| *all += own);
            if new != row.0 {
                self.places.visitors.entry(new).or_default().push(row);
            }
        }
    }

    fn recount(&mut self, row: EditedRow, place: RowRef, change: fn(&mut Votes, Votes)) {
        let cells = self.workspace.cells(place);
        for (rule, groups) in self.rules.iter().zip(&mut self.groups) {
            if let Some(dependency) =
                counted(rule).filter(|dependency| dependency.table == row.table())
                && let Some(group) = key_of(dependency, &cells).and_then(|key| groups.get_mut(&key))
                && let Some((value, votes)) = ballot(dependency, &cells, votes_in(&self.votes, row))
            {
                group.change(value, |all| change(all, votes));
            }
        }
    }

    /// The group that a row with these cells is in, or would be in. None if its key has a null.
    pub fn group(&mut self, rule: usize, cells: &[Cell]) -> Option<&GroupVotes> {
        let dependency = counted(&self.rules[rule])?;
        let of_place = |number: u32| {
            let place = RowRef::new(dependency.table, number);
            let cells = self.workspace.cells(place);
            let (value, own) = ballot(dependency, &cells, votes_in(&self.votes, EditedRow(place)))?;
            let mut now = Votes::default();
            for row in self.places.rows_at(place) {
                now += ballot(dependency, &cells, votes_in(&self.votes, row))?.1;
            }
            Some((
                value,
                [
                    now,
                    if self.workspace.is_given(place) {
                        own
                    } else {
                        Votes::default()
                    },
                ],
            ))
        };
        let count = |key: &RowCells| {
            let mut places: Vec<u32> = self.workspace.tables[dependency.table]
                .lookup(dependency.index, key.iter().copied())
                .collect();
            places.reverse();
            GroupVotes::of(places.into_iter().filter_map(of_place))
        };
        Some(
            self.groups[rule]
                .entry(key_of(dependency, cells)?)
                .or_insert_with_key(count),
        )
    }

    /// How the rows of its group back the dependent value among these cells.
    pub fn backing(&mut self, rule: usize, cells: &[Cell]) -> Support {
        let value = self
            .dependency(rule)
            .and_then(|dependency| dependency.dependent)
            .map(|column| cells[column])
            .filter(|value| !value.is_null());
        value
            .and_then(|value| Some(self.group(rule, cells)?.backing(value)))
            .unwrap_or_default()
    }

    /// The rows of the group that a row with these cells is in.
    pub fn rows_of_group(&self, rule: usize, cells: &[Cell]) -> Vec<EditedRow> {
        let Some(dependency) = self.dependency(rule) else {
            return Vec::new();
        };
        let key = dependency.key.iter().map(|&column| cells[column]);
        let places = self.workspace.tables[dependency.table].lookup(dependency.index, key);
        places
            .flat_map(|number| self.places.rows_at(RowRef::new(dependency.table, number)))
            .collect()
    }

    /// Some of the given rows that agree with these cells on the columns.
    pub fn given_alike(
        &mut self,
        table: TableId,
        columns: &[usize],
        cells: &[Cell],
        most: usize,
    ) -> Vec<RowRef> {
        let index = self.workspace.tables[table].index_on(columns);
        let places =
            self.workspace.tables[table].lookup(index, columns.iter().map(|&column| cells[column]));
        places
            .map(|number| RowRef::new(table, number))
            .filter(|&place| self.workspace.is_given(place))
            .take(most)
            .collect()
    }

    fn add_unsatisfied(
        &self,
        rule: usize,
        matches: Vec<Match>,
        among: WitnessRows,
        violations: &mut Vec<Violation>,
    ) {
        for Match { values, rows } in matches {
            if !self.has_witness(rule, &values, among) {
                let at = |place| self.places.rows_at(place);
                violations.push(Violation {
                    rule,
                    rows: rows.into_iter().flat_map(at).collect(),
                    values: values.into_vec(),
                });
            }
        }
    }

    fn has_witness(&self, rule: usize, values: &[Cell], among: WitnessRows) -> bool {
        self.rules[rule].head_atoms.iter().any(|atom| {
            atom.witnesses(&self.workspace, values)
                .any(|place| self.holds_witness(place, among))
        })
    }

    fn holds_witness(&self, place: RowRef, among: WitnessRows) -> bool {
        let mut rows = self.places.rows_at(place);
        rows.any(|row| among == WitnessRows::All || self.workspace.is_given(row.0))
    }

    /// Whether several rows have this key, which is that of these cells.
    fn is_shared(&mut self, rule: usize, key: RowCells, cells: &[Cell]) -> bool {
        /// Counting so few places anew costs less than keeping the count of their group.
        const FEW_PLACES: usize = 8;
        let dependency = counted(&self.rules[rule]).expect("the rule is a key");
        let mut places =
            self.workspace.tables[dependency.table].lookup(dependency.index, key.iter().copied());
        let first = places.by_ref().take(FEW_PLACES);
        let rows = first
            .flat_map(|number| self.places.rows_at(RowRef::new(dependency.table, number)))
            .count();
        let has_more = places.next().is_some();
        drop(places);
        rows > 1
            || has_more
                && self
                    .group(rule, cells)
                    .is_some_and(|group| group.backing(Cell::ZERO).own.rows > 1)
    }

    /// The violations that the row is part of.
    pub fn violations(&mut self, row: EditedRow) -> Result<Vec<Violation>> {
        self.workspace.context.check_cancelled()?;
        let mut violations = Vec::new();
        let Some(place) = self.place(row) else {
            return Ok(violations);
        };
        let cells = self.workspace.cells(place);
        for rule in 0..self.rules.len() {
            let is_broken = match self.dependency(rule) {
                Some(dependency) if dependency.table != row.table() => false,
                Some(Dependency {
                    dependent: Some(_), ..
                }) => self.backing(rule, &cells).is_contested(),
                Some(dependency) => {
                    key_of(dependency, &cells).is_some_and(|key| self.is_shared(rule, key, &cells))
                }
                None => {
                    let atoms = self.rules[rule].rule.body.atoms.iter().enumerate();
                    for (position, _) in atoms.filter(|(_, atom)| atom.table == row.table()) {
                        let matches = self.impact.of_insertion(
                            (rule, position),
                            place,
                            &|_, place| self.places.is_taken(place),
                            &mut self.workspace,
                        )?;
                        self.add_unsatisfied(rule, matches, WitnessRows::All, &mut violations);
                    }
                    false
                }
            };
            if is_broken {
                violations.push(Violation {
                    rule,
                    rows: vec![row],
                    values: Vec::new(),
                });
            }
        }
        Ok(violations)
    }

    /// Whether a change has made identical rows that a key forbids. No join shows those.
    pub fn is_new_duplicate(&self, row: EditedRow) -> bool {
        let Some(place) = self.place(row) else {
            return false;
        };
        let is_repeated = self.workspace.relations[row.table()]
            .origins
            .repeated
            .binary_search(&row.0.row)
            .is_ok();
        self.constraints.iter().any(|constraint| {
            self.forbids_duplicates(constraint, place)
                && (self.places.rows_at(place).count() > 1
                    || is_repeated && !self.forbids_duplicates(constraint, row.0))
        })
    }

    pub fn forbids_duplicates(&self, constraint: &Constraint, place: RowRef) -> bool {
        forbids_duplicates(constraint, place, &self.workspace)
    }

    /// The violations that a row has caused by leaving this place, where it was the last witness.
    pub fn orphans(&mut self, place: RowRef, among: WitnessRows) -> Result<Vec<Violation>> {
        let mut violations = Vec::new();
        let cells = self.workspace.cells(place);
        for (rule, prepared) in self.rules.iter().enumerate() {
            for (position, atom) in prepared.head_atoms.iter().enumerate() {
                if atom.atom.table != place.table() || !atom.is_witness(&cells) {
                    continue;
                }
                let values = atom.values_at_key(&cells, prepared.rule.body.names.len());
                if !atom
                    .witnesses(&self.workspace, &values)
                    .any(|other| self.holds_witness(other, among))
                {
                    let matches = self.impact.of_deletion(
                        (rule, position),
                        values,
                        &|_, place| self.places.is_taken(place),
                        &mut self.workspace,
                    )?;
                    self.add_unsatisfied(rule, matches, among, &mut violations);
                }
            }
        }
        Ok(violations)
    }

    /// Checks the whole instance afresh, and gives each row in a violation with the rule. Of the
    /// group of a dependency, it leaves out the rows that have more votes than any others.
    pub fn suspects(&self) -> Result<BTreeSet<(EditedRow, usize)>> {
        let mut database = Database {
            dictionary: self.workspace.dictionary.clone(),
            ..self.workspace.loaded.clone()
        };
        let mut numbers = Vec::new();
        for (table, places) in self.places.of_rows.iter().enumerate() {
            let own = &self.workspace.tables[table];
            let rows: Vec<u32> = places.iter().flatten().copied().collect();
            let present: Vec<u32> = (0..)
                .zip(places)
                .filter_map(|(number, place)| place.map(|_| number))
                .collect();
            database.tables[table] = own.select(&Vec::from_iter(0..own.arity()), &rows);
            database.relations[table].given = present.len() as u32;
            numbers.push(present);
        }
        let edited =
            |table: TableId, row: u32| EditedRow(RowRef::new(table, numbers[table][row as usize]));
        let mut workspace = self.workspace.on(&database);
        let rules = PreparedRule::with_dependencies(self.constraints, &mut workspace);
        let mut suspects = BTreeSet::new();
        for (rule, found) in workspace
            .engine()
            .violations(&rules, &mut workspace)?
            .into_iter()
            .enumerate()
        {
            match found {
                RuleViolations::Matches(matches) => suspects.extend(
                    matches
                        .iter()
                        .flat_map(|matched| &matched.rows)
                        .map(|row| (edited(row.table(), row.row), rule)),
                ),
                RuleViolations::Groups(table, groups) => {
                    let has_leader = self
                        .dependency(rule)
                        .is_some_and(|dependency| dependency.dependent.is_some());
                    for group in groups.iter() {
                        let votes = GroupVotes::of(group.iter().map(|member| {
                            (
                                member.class.into(),
                                [self.votes(edited(table, member.id)); 2],
                            )
                        }));
                        let losing = Member::classes(group).filter(|class| {
                            !has_leader || votes.backing(class[0].class.into()).is_outvoted()
                        });
                        suspects.extend(
                            losing
                                .flatten()
                                .map(|member| (edited(table, member.id), rule)),
                        );
                    }
                }
            }
        }
        Ok(suspects)
    }
}
