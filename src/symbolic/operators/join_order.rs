//! Filters the sources of a join, puts them in an order by their sizes, and indexes them.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::Evaluator;
use super::demands::Demand;
use super::filters::{OnFailure, cell_of_number};
use super::join_plan::{
    CellColumn, JoinPlan, JoinStep, Lookup, ResultRow, RowIndex, SourceRows, hash_of,
};
use super::semi_joins::RowsLeft;
use super::stored::CellClass;
use crate::base::{Result, Shortcut};
use crate::engine::KeyIndex;
use crate::ir::{
    Comparison, Join, JoinSource, RowRef, Slot, SqlExpr, SqlFunction, SqlPlan, SqlQuery,
};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;
use crate::table::{Cell, Table};
use crate::value::TypeKind;

/// How many rows are looked at to estimate how often a key repeats.
const SAMPLE: usize = 2000;

/// A source that has no place in the order yet.
struct Unplaced<'a> {
    source: &'a JoinSource,
    rows: Option<SourceRows<'a>>,
    /// Of a left join, without those that have filtered its rows.
    outer_conditions: Vec<&'a SqlExpr>,
}

impl<'a> Evaluator<'_, 'a> {
    /// Takes the conditions on the source alone out of the list, and applies them. None unless it is a table.
    fn filtered(
        &mut self,
        source: &JoinSource,
        is_weighed: bool,
        conditions: &mut Vec<&'a SqlExpr>,
    ) -> Result<Option<SourceRows<'a>>> {
        let SqlPlan::Table(table) = self.query.plans[source.plan] else {
            return Ok(None);
        };
        if self.stored.has_unlike_copies(table) {
            return self.rows(source.plan).map(SourceRows::Computed).map(Some);
        }
        let own: Vec<&SqlExpr> = conditions
            .extract_if(.., |condition| {
                !condition.has_subquery() && self.query.slots_in(condition) == [source.slot].into()
            })
            .collect();
        let mut rows = Vec::from_iter(0..self.workspace.tables[table].len());
        if !self.formulas.may_have_every_row(table) {
            rows.retain(|&row| self.formulas.may_be_present(RowRef::new(table, row)));
        }
        for condition in own {
            rows = self.passing(condition, (source.slot, table), &rows, OnFailure::Fail)?;
        }
        let copies = self.stored.copies(table);
        let repeats_variants = self.stored.has_variants() && !is_weighed;
        if !copies.is_empty() || repeats_variants {
            let count = |row: u32| match copies.get(&row) {
                Some(&count) => count,
                None if repeats_variants => self.stored.weight(RowRef::new(table, row)) as usize,
                None => 1,
            };
            let repeated = |row: u32| std::iter::repeat_n(row, count(row));
            rows = rows.into_iter().flat_map(repeated).collect();
        }
        Ok(Some(SourceRows::Stored(table, rows.into())))
    }

    /// The two sides of each equation between this source alone and rows that are there already.
    fn equations(
        &self,
        conditions: &[&'a SqlExpr],
        slot: Slot,
        missing: &BTreeSet<Slot>,
    ) -> (Vec<&'a SqlExpr>, Vec<&'a SqlExpr>) {
        let sides = conditions.iter().filter_map(|condition| match condition {
            SqlExpr::Call(SqlFunction::Compare(Comparison::Equal), sides) => {
                Some([(&sides[0], &sides[1]), (&sides[1], &sides[0])])
            }
            _ => None,
        });
        sides
            .flatten()
            .filter(|(key, probe)| {
                !key.has_subquery()
                    && self.query.slots_in(key) == [slot].into()
                    && self.query.slots_in(probe).is_disjoint(missing)
            })
            .unzip()
    }

    /// About how many rows one lookup finds.
    fn rows_per_key(&mut self, unplaced: &Unplaced<'a>, keys: &[&'a SqlExpr]) -> Result<f64> {
        let Some(rows) = &unplaced.rows else {
            return Ok(1.0);
        };
        if keys.is_empty() || rows.len() == 0 {
            return Ok(rows.len() as f64);
        }
        let size = rows.len().min(SAMPLE);
        let mut counts = HashMap::<Option<u64>, usize>::new();
        for drawn in 0..size {
            // A scrambled counter spreads the sample over sorted rows as chance would.
            let mut position = drawn;
            if size != rows.len() {
                let mixed = (drawn as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
                position = mixed.rotate_left(drawn as u32 % 61) as usize % rows.len();
            }
            self.put(unplaced.source.slot, rows, position as u32);
            *counts.entry(hash_of(&self.key_values(keys)?)).or_default() += 1;
        }
        let pairs: usize = counts.values().map(|count| count * (count - 1)).sum();
        let alike = (pairs as f64 / (size * size) as f64 * rows.len() as f64).max(1.0);
        let passed = match rows {
            SourceRows::Stored(table, _) => {
                rows.len() as f64 / f64::from(self.workspace.tables[*table].len())
            }
            SourceRows::Computed(_) => 1.0,
        };
        Ok(alike * passed.min(1.0))
    }

    /// What the join asks of the columns of a source that is still to be computed.
    fn own_demands(
        &mut self,
        own: &Unplaced<'a>,
        conditions: &[&'a SqlExpr],
        narrowed: &[(Slot, SourceRows<'a>)],
    ) -> Vec<Demand<'a>> {
        let source = own.source;
        let mut demands = Vec::new();
        for &condition in if source.outer.is_some() {
            &own.outer_conditions
        } else {
            conditions
        } {
            if let Some((&SqlExpr::Column(slot, column), test)) = self.as_test(condition)
                && slot == source.slot
            {
                demands.push((column, test));
            }
            let SqlExpr::Call(SqlFunction::Compare(Comparison::Equal), sides) = condition else {
                continue;
            };
            for sides in [[&sides[0], &sides[1]], [&sides[1], &sides[0]]] {
                if let [
                    &SqlExpr::Column(slot, column),
                    &SqlExpr::Column(other, probed),
                ] = sides
                    && slot == source.slot
                    && self.uses[source.plan].users == 1
                    && self.heeds(source.plan, column)
                    && let Some((_, rows)) = narrowed.iter().find(|(slot, _)| *slot == other)
                {
                    demands.push((column, self.among_values((other, probed), rows)));
                }
            }
        }
        demands
    }

    /// Computes the sources that are no tables and read no outer row. `left` has the rows of the tables.
    fn compute_sources(
        &mut self,
        join: &Join,
        unplaced: &mut [Unplaced<'a>],
        conditions: &[&'a SqlExpr],
        (given, left): (&[(Slot, Demand<'a>)], &RowsLeft),
    ) -> Result<()> {
        // With fewer rows a source may get another place in the order.
        let may_narrow = self.workspace.context.takes(Shortcut::Demands)
            && !self.tracks_sources
            && (unplaced.len() == 1 || !self.needs_of(join).order);
        // Only the sources that have lost most of their rows pass on their values.
        let mut narrowed = Vec::new();
        for (&slot, rows) in left {
            if let Some(table) = self.tables[slot]
                && 2 * rows.len() <= self.workspace.tables[table].len() as usize
            {
                narrowed.push((slot, SourceRows::Stored(table, Rc::clone(rows))));
            }
        }
        for own in unplaced {
            let JoinSource { slot, plan, .. } = *own.source;
            if own.rows.is_some() || !self.query.outer_columns[plan].is_empty() {
                continue;
            }
            let mut demands = Vec::new();
            if may_narrow {
                demands = self.own_demands(own, conditions, &narrowed);
                demands.extend(
                    given
                        .iter()
                        .filter(|(on, _)| *on == slot)
                        .map(|(_, demand)| demand.clone()),
                );
                demands.retain(|(column, _)| self.heeds(plan, *column));
            }
            let is_narrowed = !demands.is_empty();
            let rows = SourceRows::Computed(self.demanded_rows(plan, demands)?);
            if is_narrowed {
                narrowed.push((slot, rows.clone()));
            }
            own.rows = Some(rows);
        }
        Ok(())
    }

    /// The matches may lack the rows that fail a demand on their slot.
    pub(super) fn plan_join(
        &mut self,
        join: &'a Join,
        demands: &[(Slot, Demand<'a>)],
    ) -> Result<JoinPlan<'a>> {
        let mut conditions: Vec<&SqlExpr> = join.conditions.iter().collect();
        let mut unplaced = Vec::new();
        for source in &join.sources {
            let mut outer_conditions = source.outer.iter().flatten().collect();
            let rows = self.filtered(
                source,
                self.weighed_joins.contains(&std::ptr::from_ref(join)),
                if source.outer.is_some() {
                    &mut outer_conditions
                } else {
                    &mut conditions
                },
            )?;
            unplaced.push(Unplaced {
                source,
                rows,
                outer_conditions,
            });
        }
        // The order follows from the sizes before this, so that it is the same without the shortcut.
        let mut left = RowsLeft::new();
        for own in &unplaced {
            let Some(SourceRows::Stored(table, rows)) = &own.rows else {
                continue;
            };
            let mut rows = Rc::clone(rows);
            for (_, (column, test)) in demands.iter().filter(|(slot, _)| *slot == own.source.slot) {
                rows = Rc::new(self.rows_that_may_pass(test, (*table, *column), &rows));
            }
            left.insert(own.source.slot, rows);
        }
        if self.workspace.context.takes(Shortcut::Filters) {
            self.narrow_sources(join, &conditions, &mut left)?;
        }
        self.compute_sources(join, &mut unplaced, &conditions, (demands, &left))?;
        let query = self.query;
        let mut missing: BTreeSet<Slot> = join.sources.iter().map(|source| source.slot).collect();
        // A correlated subquery costs most, and waits until all else has been tested.
        let is_ready = |condition: &SqlExpr, missing: &BTreeSet<Slot>| {
            query.slots_in(condition).is_disjoint(missing)
                && (missing.is_empty() || !has_correlated_subquery(condition, query))
        };
        conditions.sort_by_key(|condition| condition.has_subquery());
        let first_conditions = conditions
            .extract_if(.., |condition| is_ready(condition, &missing))
            .collect();
        let mut steps: Vec<JoinStep> = Vec::new();
        while !unplaced.is_empty() {
            let next = self.next_source(&unplaced, &conditions, &missing, steps.is_empty())?;
            let Unplaced {
                source,
                mut rows,
                mut outer_conditions,
            } = unplaced.remove(next);
            if let Some(SourceRows::Stored(_, rows)) = &mut rows
                && let Some(narrowed) = left.remove(&source.slot)
            {
                *rows = narrowed;
            }
            let own_conditions = if source.outer.is_some() {
                &mut outer_conditions
            } else {
                &mut conditions
            };
            let (keys, probe) = self.equations(own_conditions, source.slot, &missing);
            let lookup = self.lookup((source.slot, rows.as_ref()), &keys, probe, &steps)?;
            if let Lookup::Cells(..) = lookup {
                let is_key = |side: &SqlExpr| keys.iter().any(|&key| std::ptr::eq(key, side));
                own_conditions.retain(|condition| !condition.parts().iter().any(is_key));
            }
            missing.remove(&source.slot);
            let later_conditions = conditions
                .extract_if(.., |condition| is_ready(condition, &missing))
                .collect();
            steps.push(JoinStep {
                source,
                rows,
                is_safe: OnceCell::new(),
                lookup,
                conditions: outer_conditions,
                later_conditions,
            });
        }
        Ok(JoinPlan {
            first_conditions,
            steps,
        })
    }

    #[inline]
    pub(super) fn key_values(&mut self, keys: &[&'a SqlExpr]) -> Result<SmallVec<[Datum<'a>; 2]>> {
        keys.iter().map(|key| self.value(key)).collect()
    }

    /// The value as cells of one class, if it is a column of these rows or of a table.
    fn cell_column(
        &self,
        value: &SqlExpr,
        rows: Option<&SourceRows<'a>>,
    ) -> Option<(CellColumn, CellClass)> {
        let (&SqlExpr::Column(slot, column), Some(SourceRows::Computed(rows))) = (value, rows)
        else {
            let (slot, (_, column), class) = self.classed_column(value)?;
            return Some((CellColumn::stored(slot, column), class));
        };
        let mut class = None;
        let cell = |row: &ResultRow<'a>| {
            let value = &row.values[column];
            let (cell, own) = match value.known()? {
                Scalar::Null => return Some(Cell::NULL),
                Scalar::Moment(moment, TypeKind::Date) => {
                    let days = moment.and_utc().timestamp().div_euclid(24 * 60 * 60);
                    (Cell::of_days_since_1970(days)?, CellClass::Dates)
                }
                _ => (cell_of_number(value)?, CellClass::ExactNumbers),
            };
            (*class.get_or_insert(own) == own).then_some(cell)
        };
        let listed = Some(rows.iter().map(cell).collect::<Option<_>>()?);
        Some((
            CellColumn {
                slot,
                column,
                listed,
            },
            class?,
        ))
    }

    /// None unless each key and its probe are cells of one class.
    fn lookup_by_cells(
        &self,
        rows: &SourceRows<'a>,
        keys: &[&SqlExpr],
        probe: &[&SqlExpr],
        earlier: &[JoinStep<'a>],
    ) -> Option<Lookup<'a>> {
        let (mut columns, mut probed) = (Vec::new(), Vec::new());
        for (key, probe) in keys.iter().zip(probe) {
            let gives_it = |step: &&JoinStep| matches!(probe, SqlExpr::Column(slot, _) if *slot == step.source.slot);
            let probe_rows = earlier
                .iter()
                .find(gives_it)
                .and_then(|step| step.rows.as_ref());
            let (key, class) = self.cell_column(key, Some(rows))?;
            probed.push(
                self.cell_column(probe, probe_rows)
                    .filter(|(_, own)| *own == class)?
                    .0,
            );
            columns.push(key);
        }
        let index = match rows {
            SourceRows::Stored(table, numbers) => {
                let columns = Vec::from_iter(columns.iter().map(|own| own.column));
                let reversed = Vec::from_iter(numbers.iter().rev().copied());
                KeyIndex::new(&self.workspace.tables[*table], &columns, &reversed)
            }
            SourceRows::Computed(rows) => {
                let reversed = |own: CellColumn| Some(own.listed?.iter().rev().copied().collect());
                let cells: Vec<Vec<Cell>> =
                    columns.into_iter().map(reversed).collect::<Option<_>>()?;
                let mut keys = Table::new(cells.len());
                keys.append(rows.len() as u32, &cells);
                KeyIndex::of_keys(keys, self.workspace.context.takes(Shortcut::DenseIndex))
            }
        };
        Some(Lookup::Cells(index, probed))
    }

    /// Indexes the rows of a source by the keys, which must equal the probe's values.
    fn lookup(
        &mut self,
        (slot, rows): (Slot, Option<&SourceRows<'a>>),
        keys: &[&'a SqlExpr],
        probe: Vec<&'a SqlExpr>,
        earlier: &[JoinStep<'a>],
    ) -> Result<Lookup<'a>> {
        let Some(rows) = rows.filter(|_| !keys.is_empty()) else {
            return Ok(Lookup::AllRows);
        };
        if self.workspace.context.takes(Shortcut::Filters)
            && let Some(lookup) = self.lookup_by_cells(rows, keys, &probe, earlier)
        {
            return Ok(lookup);
        }
        let mut index = RowIndex::default();
        for position in 0..rows.len() as u32 {
            self.put(slot, rows, position);
            index.add(&self.key_values(keys)?, false);
        }
        Ok(Lookup::Values(index, probe))
    }

    /// The largest source is run through, and the others are looked up, those that find the fewest rows first.
    fn next_source(
        &mut self,
        unplaced: &[Unplaced<'a>],
        conditions: &[&'a SqlExpr],
        missing: &BTreeSet<Slot>,
        is_first: bool,
    ) -> Result<usize> {
        let mut best = ((3, 0.0), 0);
        if unplaced.len() > 1 {
            for (position, own) in unplaced.iter().enumerate() {
                let on = own.outer_conditions.iter();
                let tested = on.flat_map(|condition| self.query.slots_in(condition));
                let outer = &self.query.outer_columns[own.source.plan];
                let mut needed = tested.chain(outer.iter().map(|(slot, _)| *slot));
                if needed.any(|slot| slot != own.source.slot && missing.contains(&slot)) {
                    continue;
                }
                let (keys, _) = self.equations(
                    if own.source.outer.is_some() {
                        &own.outer_conditions
                    } else {
                        conditions
                    },
                    own.source.slot,
                    missing,
                );
                let found = self.rows_per_key(own, &keys)?;
                let cost = if !keys.is_empty() || found <= 1.0 {
                    (0, found)
                } else if is_first && own.source.outer.is_none() {
                    (1, -found)
                } else {
                    (2, found)
                };
                if cost < best.0 {
                    best = (cost, position);
                }
            }
        }
        Ok(best.1)
    }
}

fn has_correlated_subquery(expression: &SqlExpr, query: &SqlQuery) -> bool {
    let is_correlated = |plan: usize| !query.outer_columns[plan].is_empty();
    let has_one = |part| has_correlated_subquery(part, query);
    expression.plan().is_some_and(is_correlated) || expression.parts().iter().any(has_one)
}
