//! Replaces the rows of one relation whose values may change.

use std::collections::BTreeSet;

use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::dependencies::{Choosing, column_name, refusal};
use super::options::ValueOption;
use crate::base::Result;
use crate::engine::{Member, Workspace, key_numbers};
use crate::ir::{Constraint, GroundAtom, RowRef, TableId, all_rules};
use crate::repair::ground::GroundRules;
use crate::repair::value_choices::{Outcome, StoredVariant, TableVariants, ValueChoices};
use crate::repair::{CostLevel, ResolvedPreferences, copies_of_rows};
use crate::table::{Cell, RowCells};

/// By the value of a left side, a row for each of its options. One that has no rival needs no atom.
type OpenOptions = HashMap<RowCells, Vec<(u32, Option<GroundAtom>)>>;

pub(super) struct VariantMaker<'a> {
    pub table: TableId,
    pub constraints: &'a [Constraint],
    pub preferences: &'a ResolvedPreferences,
    pub ground: &'a mut GroundRules,
    pub choices: &'a mut ValueChoices,
    pub workspace: &'a mut Workspace,
}

/// Rows that have the same variants.
#[derive(PartialEq, Eq, Hash)]
struct AlikeRows {
    /// Their outcomes, as the number of that list.
    outcomes: usize,
    /// The number of their values in the other columns that the query reads.
    values: u32,
    /// A row that is in doubt for another reason is like no other.
    only: Option<u32>,
}

impl VariantMaker<'_> {
    pub fn replace_rows(
        &mut self,
        choosing: &[&Choosing],
        read: Option<&BTreeSet<usize>>,
    ) -> Result<TableVariants> {
        if !self.preferences.levels.is_empty() && !choosing.is_empty() {
            self.note_repeats(choosing);
        }
        let needed = Vec::from_iter(choosing.iter().copied().filter(|own| own.is_needed));
        if needed.is_empty() {
            return Ok(TableVariants::default());
        }
        let relation = &self.workspace.relations[self.table];
        if relation.origins.has_unlike_copies(relation.types.len()) {
            return Err(refusal(format!(
                "`{}` has rows that differ only in how a number is spelled, as 1 and 1.0 do",
                relation.name
            )));
        }
        let options = Vec::from_iter(needed.iter().map(|own| self.add_options(own)));

        // The outcomes hang only on the columns of the dependencies, in which few rows differ.
        let columns = needed
            .iter()
            .flat_map(|own| own.key.iter().copied().chain([own.column]));
        let columns = Vec::from_iter(BTreeSet::from_iter(columns));
        let rows = Vec::from_iter(0..self.workspace.relations[self.table].given);
        let (patterns, _) = key_numbers(&self.workspace.tables[self.table], &columns, &rows);
        let mut lists = IndexSet::<(RowCells, Vec<Outcome>), FixedState>::default();
        let mut list_of_pattern = Vec::new();
        let mut changing = Vec::new();
        for (&row, &pattern) in rows.iter().zip(&patterns) {
            if pattern as usize == list_of_pattern.len() {
                let outcomes = self.outcomes(row, &needed, &options)?;
                let list =
                    outcomes.map(|outcomes| (self.kept_cells(row, &columns, &outcomes), outcomes));
                list_of_pattern.push(list.map(|list| lists.insert_full(list).0));
            }
            changing.extend(list_of_pattern[pattern as usize].map(|list| (row, list)));
        }
        let others = read
            .into_iter()
            .flatten()
            .filter(|column| !columns.contains(column));
        let alike = self.group_alike(&changing, &Vec::from_iter(others.copied()));
        let mut variants = self.add_variants(lists.into_iter().map(|(_, list)| list), &alike)?;
        variants.replaced = changing.iter().map(|&(row, _)| row as usize).collect();
        Ok(variants)
    }

    /// Adds a group for each value of the left side that leaves a choice.
    fn add_options(&mut self, own: &Choosing) -> OpenOptions {
        let takes_majority = self
            .preferences
            .levels
            .iter()
            .any(|level| matches!(level, CostLevel::Changes));
        let table = &self.workspace.tables[self.table];
        let mut open = OpenOptions::new();
        for options in own
            .options
            .iter()
            .filter(|options| own.is_chained || options.len() > 1)
        {
            let preferred = || options.iter().filter(|option| option.is_preferred);
            let most = preferred().map(|option| option.votes).max();
            let is_left = |option: &&ValueOption| !takes_majority || Some(option.votes) == most;
            let mut left =
                Vec::from_iter(preferred().filter(is_left).map(|option| (option.row, None)));
            if left.len() > 1 {
                let mut members = Vec::new();
                for ((row, atom), class) in left.iter_mut().zip(0..) {
                    let id = self.ground.add_atom(None);
                    *atom = Some(id);
                    members.push(Member { id, class });
                    self.choices
                        .options
                        .insert(id, (own.constraint, RowRef::new(self.table, *row)));
                }
                self.ground.groups.push(members);
                self.ground.group_causes.push(own.constraint as u32);
            }
            let key = own
                .key
                .iter()
                .map(|&column| table.cell(options[0].row, column));
            open.insert(key.collect(), left);
        }
        open
    }

    fn cell_under(&self, outcome: &Outcome, row: u32, column: usize) -> Cell {
        let taken = outcome.taken.iter().find(|(own, _)| *own == column);
        let donor = taken.map_or(Some(row), |&(_, donor)| donor);
        donor.map_or(Cell::NULL, |donor| {
            self.workspace.tables[self.table].cell(donor, column)
        })
    }

    /// What the row can become. None if it stays as it is in every choice.
    fn outcomes(
        &self,
        row: u32,
        needed: &[&Choosing],
        options: &[OpenOptions],
    ) -> Result<Option<Vec<Outcome>>> {
        let table = &self.workspace.tables[self.table];
        let mut outcomes = vec![Outcome::default()];
        for (own, options) in needed.iter().zip(options) {
            if table.cell(row, own.column).is_null() {
                continue;
            }
            for mut outcome in std::mem::take(&mut outcomes) {
                let key: RowCells = own
                    .key
                    .iter()
                    .map(|&column| self.cell_under(&outcome, row, column))
                    .collect();
                let Some(options) = options.get(&key) else {
                    if own.is_chained && !key.iter().any(|cell| cell.is_null()) {
                        outcome.taken.push((own.column, None));
                    }
                    outcomes.push(outcome);
                    continue;
                };
                for &(donor, atom) in options {
                    let mut next = outcome.clone();
                    next.taken.push((own.column, Some(donor)));
                    next.kept_options.extend(atom);
                    outcomes.push(next);
                }
            }
            self.workspace
                .context
                .spend(outcomes.len() as u64, "choices of values")?;
        }
        let is_unchanged = |outcome: &Outcome| {
            let mut taken = outcome.taken.iter();
            taken.all(|&(column, _)| {
                self.cell_under(outcome, row, column) == table.cell(row, column)
            })
        };
        Ok((!outcomes.iter().all(is_unchanged)).then_some(outcomes))
    }

    /// The row's cells in these columns, with a null for each that every outcome sets.
    fn kept_cells(&self, row: u32, columns: &[usize], outcomes: &[Outcome]) -> RowCells {
        let kept = |&column: &usize| {
            if outcomes
                .iter()
                .all(|outcome| outcome.taken.iter().any(|(own, _)| *own == column))
            {
                Cell::NULL
            } else {
                self.workspace.tables[self.table].cell(row, column)
            }
        };
        columns.iter().map(kept).collect()
    }

    /// For each set of rows, the first and how often they count together.
    fn group_alike(
        &self,
        changing: &[(u32, usize)],
        columns: &[usize],
    ) -> IndexMap<AlikeRows, (u32, u32), FixedState> {
        let rows = Vec::from_iter(changing.iter().map(|&(row, _)| row));
        let (numbers, _) = key_numbers(&self.workspace.tables[self.table], columns, &rows);
        let copies = copies_of_rows(self.table, self.constraints, self.workspace);
        let has_spellings = !self.workspace.relations[self.table]
            .origins
            .spellings
            .is_empty();
        let mut alike = IndexMap::default();
        for (&(row, outcomes), values) in changing.iter().zip(numbers) {
            let is_apart =
                has_spellings || self.ground.atom(RowRef::new(self.table, row)).is_some();
            let key = AlikeRows {
                outcomes,
                values,
                only: is_apart.then_some(row),
            };
            let (_, count) = alike.entry(key).or_insert((row, 0));
            *count += copies.get(&row).map_or(1, |&count| count as u32);
        }
        alike
    }

    fn add_variants(
        &mut self,
        lists: impl Iterator<Item = Vec<Outcome>>,
        alike: &IndexMap<AlikeRows, (u32, u32), FixedState>,
    ) -> Result<TableVariants> {
        let mut own = TableVariants {
            first: self.workspace.tables[self.table].len(),
            ..TableVariants::default()
        };
        let mut ranges = Vec::new();
        for list in lists {
            ranges.push(own.outcomes.len()..own.outcomes.len() + list.len());
            own.outcomes.extend(list);
        }
        let count: usize = alike.keys().map(|rows| ranges[rows.outcomes].len()).sum();
        let arity = self.workspace.tables[self.table].arity();
        self.workspace
            .context
            .spend((count * (2 + arity / 4)) as u64, "rows with a chosen value")?;
        let mut cells = Vec::with_capacity(count * arity);
        for (rows, &(source, copies)) in alike {
            let given = self.workspace.tables[self.table].row(source);
            for position in ranges[rows.outcomes].clone() {
                let outcome = &own.outcomes[position];
                if !self.survives(outcome, source)? {
                    continue;
                }
                let start = cells.len();
                cells.extend_from_slice(&given);
                for &(column, _) in &outcome.taken {
                    cells[start + column] = self.cell_under(outcome, source, column);
                }
                own.variants.push(StoredVariant {
                    source,
                    copies,
                    outcome: position as u32,
                });
            }
        }
        self.workspace.tables[self.table].append(cells);
        Ok(own)
    }

    /// False if the outcome puts a null where `not null` forbids one, so that the row goes.
    fn survives(&self, outcome: &Outcome, row: u32) -> Result<bool> {
        let mut survives = true;
        for &(column, _) in outcome.taken.iter().filter(|(_, donor)| donor.is_none()) {
            let attribute = (self.table, column);
            let is_forbidden =
                all_rules(self.constraints).any(|rule| rule.not_null_column() == Some(attribute));
            let is_referred_to = all_rules(self.constraints)
                .flat_map(|rule| &rule.head)
                .any(|atom| atom.table == self.table);
            let row = RowRef::new(self.table, row);
            let has_costs = !self.preferences.levels.is_empty();
            // The other constraints have been grounded on the given rows, for all choices at once.
            let is_in_doubt = self.ground.atom(row).is_some();
            if is_forbidden && (is_referred_to || is_in_doubt) || has_costs && is_in_doubt {
                return Err(refusal(format!(
                    "a choice leaves {} without a value in {}, which bears on the other constraints",
                    self.workspace.row(row),
                    column_name(attribute, self.workspace)
                )));
            }
            survives &= !is_forbidden;
        }
        Ok(survives)
    }

    /// Rows that differ only in values that they give up are one row after any choice.
    fn note_repeats(&mut self, choosing: &[&Choosing]) {
        let mut seen = HashSet::new();
        let in_doubt = self.ground.rows.iter().flatten();
        for &row in
            in_doubt.filter(|row| row.table() == self.table && self.workspace.is_given(**row))
        {
            let given = self.workspace.cells(row);
            let mut cells = Vec::from_iter(given.iter().copied().map(Some));
            for own in choosing {
                if own
                    .key
                    .iter()
                    .chain([&own.column])
                    .all(|&column| !given[column].is_null())
                {
                    cells[own.column] = None;
                }
            }
            if !seen.insert(cells) {
                self.choices.repeats.insert(row);
            }
        }
    }
}
