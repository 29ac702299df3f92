//! The models of the dependencies, and what is believed of their groups as the rows now stand.

use std::hash::BuildHasher;
use std::rc::Rc;

use hashbrown::HashSet;

use super::belief::{Belief, DependencyModel, ballots};
use super::search::{CellSearch, FunctionalDependency, Ledger};
use crate::clean::votes::Votes;
use crate::ir::{RowRef, TableId};
use crate::table::Cell;

/// A model is fitted to about this many groups at most.
const SAMPLE: usize = 4000;

impl Ledger {
    /// Call it once rows have changed.
    pub fn forget_beliefs(&mut self) {
        self.beliefs.clear();
    }
}

impl CellSearch<'_> {
    /// It is fitted when it is first needed, and stays as it is while cells are mended.
    pub(super) fn model(
        &mut self,
        table: TableId,
        dependency: &FunctionalDependency,
    ) -> (Rc<DependencyModel>, f64) {
        if let Some(model) = self.ledger.models.get(&dependency.rule) {
            return model.clone();
        }
        let values = self.values((table, dependency.dependent));
        let varieties = dependency
            .key
            .iter()
            .map(|&column| self.values((table, column)).variety());
        let one_in = (varieties.max().unwrap_or(0) / SAMPLE + 1) as u64;
        let mut seen = HashSet::new();
        let (mut groups, mut voters) = (Vec::new(), 0.0);
        for row in 0..self.instance.workspace.relations[table].given {
            let row = RowRef::new(table, row);
            let key = dependency
                .key
                .iter()
                .map(|&column| self.instance.workspace.cell(row, column));
            let key: smallvec::SmallVec<[Cell; 4]> = key.collect();
            if !seen.insert(key.clone()) {
                continue;
            }
            // The sample goes by values, since cells hang on the order in which texts were read.
            let values_of_key = self.instance.workspace.dictionary.values(&key);
            if !foldhash::quality::FixedState::default()
                .hash_one(values_of_key)
                .is_multiple_of(one_in)
            {
                continue;
            }
            let cells = self.instance.workspace.cells(row);
            if let Some(group) = self.instance.group(dependency.rule, &cells)
                && group.rows > 1
            {
                voters += f64::from(group.rows) * one_in as f64;
                groups.push(ballots(group, None, &values));
            }
        }
        let step = groups.len() / (2 * SAMPLE) + 1;
        let groups = Vec::from_iter(groups.iter().step_by(step).cloned());
        let model = (Rc::new(DependencyModel::fit(values, &groups)), voters);
        self.ledger.models.insert(dependency.rule, model.clone());
        model
    }

    /// What the group of a row with these cells says, without one vote. None if it says nothing.
    pub(super) fn belief(
        &mut self,
        (table, dependency): (TableId, &FunctionalDependency),
        cells: &[Cell],
        without: Option<(Cell, Votes)>,
    ) -> Option<Rc<Belief>> {
        let key = (dependency.rule, dependency.key_in(cells), without);
        if let Some(known) = self.ledger.beliefs.get(&key) {
            return known.clone();
        }
        let (model, _) = self.model(table, dependency);
        let group = self.instance.group(dependency.rule, cells);
        let ballots = group.map_or(Vec::new(), |group| ballots(group, without, &model.values));
        let is_trusted = ballots
            .first()
            .is_some_and(|ballot| ballot.votes.trusted > 0);
        // Only as many trusted rows can outvote one.
        let is_outweighed = without.is_some_and(|(_, own)| own.trusted > 0) && !is_trusted;
        let says_nothing = ballots.is_empty()
            || is_outweighed
            || self.has_placeholder_key((table, dependency), cells);
        let belief = (!says_nothing).then(|| Rc::new(model.belief(ballots)));
        self.ledger.beliefs.insert(key, belief.clone());
        belief
    }

    pub(super) fn has_placeholder_key(
        &mut self,
        (table, dependency): (TableId, &FunctionalDependency),
        cells: &[Cell],
    ) -> bool {
        let mut columns = dependency.key.iter();
        columns.any(|&column| {
            !cells[column].is_null() && self.values((table, column)).is_placeholder(cells[column])
        })
    }

    /// Whether the whole group has voted for the value clearly enough to have it written.
    pub(super) fn has_lead(
        &mut self,
        (table, dependency): (TableId, &FunctionalDependency),
        cells: &[Cell],
        value: Cell,
    ) -> bool {
        let (model, _) = self.model(table, dependency);
        let rows = self
            .instance
            .group(dependency.rule, cells)
            .map_or(0, |group| group.rows);
        self.belief((table, dependency), cells, None)
            .is_some_and(|belief| {
                belief.has_lead(value, rows, &model)
                    && (belief.is_trusted() || !model.values.is_placeholder(value))
            })
    }

    /// The likeliest true value of a group, and the chance that a further row has it.
    pub(super) fn likeliest(
        &mut self,
        (table, dependency): (TableId, &FunctionalDependency),
        cells: &[Cell],
    ) -> Option<(Cell, f64)> {
        let belief = self.belief((table, dependency), cells, None)?;
        let (model, _) = self.model(table, dependency);
        let chances = belief
            .ballots
            .iter()
            .rev()
            .map(|ballot| (ballot.value, belief.chance((ballot.value, 0), &model)));
        chances.max_by(|left, right| left.1.total_cmp(&right.1))
    }
}
