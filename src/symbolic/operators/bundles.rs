//! Takes the safe matches that a query cannot tell apart as one *bundle*, with their count and their sums.
//!
//! Only one match of each bundle is then visited. A match that is in doubt, or that has a long number, is visited by itself.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::aggregates::computed_aggregates;
use super::batches::{BatchJoin, JoinPiece, Matches, NO_MATCH};
use super::join_plan::{JoinPlan, JoinStep, Lookup, ResultRow, SourceRows};
use super::summands::{Summands, SummedValue};
use super::sums::{BundleSums, BundledMatches, Summand};
use super::{Evaluator, Visited};
use crate::base::{Result, Shortcut};
use crate::engine::key_numbers;
use crate::ir::{AggregateKind, SelectBlock, Slot, SqlExpr};
use crate::sql::{Scalar, ScalarForm};
use crate::symbolic::formulas::Datum;

/// How the matches of one join are bundled.
pub(super) struct Bundling<'a> {
    /// The columns of the batched steps in which the matches of a bundle agree.
    pub columns: BTreeSet<(Slot, usize)>,
    pub summands: Vec<Summand>,
    /// For each aggregate that is no key. None if it needs no sum.
    pub summed: Vec<Option<SummedValue<'a>>>,
}

pub(super) struct Bundles {
    pub matches: Matches,
    /// The bundle of each match. They are numbered as they first come.
    pub numbers: Vec<u32>,
    pub sums: BundleSums,
}

/// The bundle that the current match stands for.
#[derive(Clone, Copy)]
pub(super) struct Bundle<'b, 'a> {
    pub summed: &'b [Option<SummedValue<'a>>],
    pub sums: &'b BundleSums,
    pub number: usize,
}

/// As a `MatchVisitor`, with the match's bundle unless it is by itself.
pub(super) type BundleVisitor<'v, 'f, 'a> =
    &'v mut dyn FnMut(&mut Evaluator<'f, 'a>, &Datum<'a>, Option<Bundle<'_, 'a>>) -> Visited;

/// A number for each item, and a bound on those numbers.
type Numbered = (Vec<u32>, usize);

/// Numbers the different pairs of numbers as they first come.
fn paired((mut numbers, count): Numbered, (others, other_count): &Numbered) -> Numbered {
    let mut next = 0;
    let mut new_number = || {
        next += 1;
        next - 1
    };
    let pairs = numbers.iter_mut().zip(others);
    if count.saturating_mul(*other_count) <= 4 * others.len() {
        let mut known = vec![u32::MAX; count * other_count];
        for (number, &other) in pairs {
            let known = &mut known[*number as usize * other_count + other as usize];
            if *known == u32::MAX {
                *known = new_number();
            }
            *number = *known;
        }
    } else {
        let mut known = HashMap::new();
        for (number, &other) in pairs {
            *number = *known
                .entry(u64::from(*number) << 32 | u64::from(other))
                .or_insert_with(&mut new_number);
        }
    }
    (numbers, next as usize)
}

/// Rows get one number if nothing tells their values in these columns apart.
fn number_computed(rows: &[ResultRow], columns: &[usize]) -> Numbered {
    let mut known = HashMap::<SmallVec<[(&Scalar, ScalarForm); 2]>, u32>::new();
    let mut numbers = Vec::with_capacity(rows.len());
    let mut count = 0;
    for row in rows {
        let value = |&column: &usize| {
            let value = row.values[column]
                .known()
                .filter(|value| !matches!(value, Scalar::Failure(_)))?;
            Some((value, value.form()))
        };
        let number = match columns.iter().map(value).collect() {
            Some(values) => *known.entry(values).or_insert(count),
            None => count,
        };
        count += u32::from(number == count);
        numbers.push(number);
    }
    (numbers, count as usize)
}

impl<'f, 'a> Evaluator<'f, 'a> {
    /// None if the block needs each match by itself.
    pub(super) fn bundling<'p>(
        &mut self,
        block: &'a SelectBlock,
        plan: &'p JoinPlan<'a>,
    ) -> Option<(Bundling<'a>, BatchJoin<'p>)> {
        let join = &block.join;
        if self.tracks_sources
            || block.group.is_none() && self.needs_of(join).copies
            || !plan.first_conditions.is_empty()
            || self.safe_matches.contains_key(&std::ptr::from_ref(join))
            || !self.workspace.context.takes(Shortcut::Totals)
        {
            return None;
        }
        let batches = self.batch_join(&plan.steps)?;
        let (joined, later) = plan.steps.split_at(batches.steps.len());
        // A later row could stand for several, which the sums of a bundle know nothing of.
        if self.stored.has_variants() && !later.is_empty() {
            return None;
        }
        let mut summands = Summands {
            steps: joined,
            list: Vec::new(),
            conditions: Vec::new(),
        };
        let mut summed = Vec::new();
        let mut read: Vec<&SqlExpr> = block
            .group
            .as_ref()
            .map_or(&block.values, |group| &group.keys)
            .iter()
            .collect();
        for aggregate in block.group.iter().flat_map(computed_aggregates) {
            read.extend(&aggregate.filter);
            read.extend(aggregate.order.iter().map(|(key, _)| key));
            read.extend(aggregate.distinct.iter().flatten());
            let is_counted = aggregate.kind == AggregateKind::Count;
            summed.push(match aggregate.kind {
                _ if !aggregate.counts_copies() => None,
                AggregateKind::Listed(_) => return None,
                _ if is_counted => self.summed_value(&aggregate.arguments[0], true, &mut summands),
                // The order of the terms of any other sum could show in its rounding.
                _ => Some(self.summed_value(&aggregate.arguments[0], false, &mut summands)?),
            });
            if matches!(summed.last(), Some(None)) {
                read.extend(&aggregate.arguments);
            }
        }
        read.extend(summands.conditions);
        let mut columns = BTreeSet::new();
        for step in &plan.steps {
            read.extend(step.conditions.iter().chain(&step.later_conditions));
        }
        for step in later {
            columns.extend(&self.query.outer_columns[step.source.plan]);
            match &step.lookup {
                Lookup::AllRows => {}
                Lookup::Values(_, probe) => read.extend(probe),
                Lookup::Cells(_, probe) => {
                    columns.extend(probe.iter().map(|own| (own.slot, own.column)))
                }
            }
        }
        columns.extend(
            read.into_iter()
                .flat_map(|value| self.query.columns_in(value)),
        );
        columns.retain(|(slot, _)| batches.steps.step_of(*slot).is_some());
        Some((
            Bundling {
                columns,
                summands: summands.list,
                summed,
            },
            batches,
        ))
    }

    /// Numbers the rows at these positions of a step by their values in some columns, as they first come.
    fn number_rows(&self, step: &JoinStep<'a>, columns: &[usize], positions: &[u32]) -> Numbered {
        let (numbers, count) = match step
            .rows
            .as_ref()
            .expect("a batch joins rows that are there")
        {
            SourceRows::Computed(rows) => number_computed(rows, columns),
            SourceRows::Stored(table, rows) if !self.stored.is_told_by_cells(*table) => {
                ((0..rows.len() as u32).collect(), rows.len())
            }
            SourceRows::Stored(table, rows)
                if step.source.outer.is_none() && positions.len() <= rows.len() =>
            {
                let matched =
                    Vec::from_iter(positions.iter().map(|&position| rows[position as usize]));
                return key_numbers(&self.workspace.tables[*table], columns, &matched);
            }
            SourceRows::Stored(table, rows) => {
                key_numbers(&self.workspace.tables[*table], columns, rows)
            }
        };
        let number = |&position: &u32| {
            if position == NO_MATCH {
                count as u32
            } else {
                numbers[position as usize]
            }
        };
        paired(
            (vec![0; positions.len()], 1),
            &(positions.iter().map(number).collect(), count + 1),
        )
    }

    pub(super) fn bundles(
        &self,
        bundling: &Bundling,
        steps: &[JoinStep<'a>],
        batches: &BatchJoin,
        matches: Matches,
    ) -> Result<Bundles> {
        let mut of_steps = Vec::new();
        for (step, positions) in steps.iter().zip(&matches.positions) {
            let own = bundling
                .columns
                .iter()
                .filter(|(slot, _)| *slot == step.source.slot);
            let columns = Vec::from_iter(own.map(|(_, column)| *column));
            if !columns.is_empty() {
                of_steps.push(self.number_rows(step, &columns, positions));
            }
        }
        let numbered = of_steps.into_iter().reduce(|all, own| paired(all, &own));
        let (numbers, bundle_count) = numbered.unwrap_or_else(|| (vec![0; matches.len()], 1));
        let all = BundledMatches {
            steps: &batches.steps,
            matches: &matches,
            bundles: &numbers,
            bundle_count,
        };
        let sums = BundleSums::new(&bundling.summands, all, &self.workspace.context)?;
        Ok(Bundles {
            matches,
            numbers,
            sums,
        })
    }

    /// Visits each bundle in the place of its first safe match.
    pub(super) fn visit_bundles(
        &mut self,
        bundling: &Bundling<'a>,
        steps: &[JoinStep<'a>],
        mut batches: BatchJoin,
        visit: BundleVisitor<'_, 'f, 'a>,
    ) -> Result<()> {
        while let Some(piece) = batches.next_piece(batches.most_held())? {
            let matches = match piece {
                JoinPiece::Matches(matches) => matches,
                JoinPiece::Unjoined(rows) => {
                    let _ = self.step(
                        steps,
                        Some(rows),
                        &Datum::TRUE,
                        &mut |evaluator, condition| visit(evaluator, condition, None),
                    )?;
                    continue;
                }
            };
            let Bundles {
                matches,
                numbers,
                sums,
            } = self.bundles(bundling, steps, &batches, matches)?;
            let mut singles = sums.singles.iter().peekable();
            let mut is_visited = vec![false; sums.counts.len()];
            for (own, &number) in (0..).zip(&numbers) {
                let number = number as usize;
                let bundle = if singles.next_if_eq(&&own).is_some() {
                    None
                } else if std::mem::replace(&mut is_visited[number], true) {
                    continue;
                } else {
                    Some(Bundle {
                        summed: &bundling.summed,
                        sums: &sums,
                        number,
                    })
                };
                let _ = self.finish_match(
                    steps,
                    (&matches, own as usize),
                    &Datum::TRUE,
                    &mut |evaluator, condition| visit(evaluator, condition, bundle),
                )?;
            }
        }
        Ok(())
    }
}
