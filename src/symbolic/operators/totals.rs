//! Adds bundles of matches to their groups.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::Evaluator;
use super::aggregates::{Accumulator, Contribution, computed_aggregates};
use super::batches::BatchSteps;
use super::blocks::GroupState;
use super::bundles::{Bundle, Bundles, Bundling};
use super::join_plan::{JoinStep, SourceRows};
use super::joins::MatchVisitor;
use super::summands::SummedValue;
use super::sums::{BundleSums, SUM_SCALE};
use crate::base::{Lists, Result};
use crate::ir::{
    AggregateKind, Comparison, GroupBy, SelectBlock, SqlAggregate, SqlExpr, SqlFunction,
};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;

/// A demand on the count or the sum of a summand.
struct Threshold<'a> {
    summand: usize,
    is_count: bool,
    comparison: Comparison,
    bound: Scalar<'a>,
}

impl Threshold<'_> {
    /// All matches of the group must be in the bundle.
    fn is_met(&self, sums: &BundleSums, bundle: usize) -> bool {
        let [sum, count] = sums.sum_and_count(self.summand, bundle);
        if self.is_count {
            self.comparison
                .accepts(Scalar::Decimal(count, 0).order(&self.bound))
        } else {
            count > 0
                && self
                    .comparison
                    .accepts(Scalar::Decimal(sum, SUM_SCALE).order(&self.bound))
        }
    }
}

impl<'f, 'a> Evaluator<'f, 'a> {
    /// Adds all matches of the bundle, one of which is the current one.
    pub(super) fn add_bundle(
        &mut self,
        group: &'a GroupBy,
        state: &mut GroupState<'a>,
        condition: &Datum<'a>,
        bundle: Bundle<'_, 'a>,
    ) -> Result<()> {
        let aggregates = computed_aggregates(group).zip(bundle.summed);
        for ((aggregate, summed), accumulator) in aggregates.zip(&mut state.accumulators) {
            let Some(summed) = summed else {
                let copies = bundle.sums.counts[bundle.number].into();
                self.contribute(aggregate, condition, |row| {
                    accumulator.add_copies(aggregate, row, copies)
                })?;
                continue;
            };
            let condition =
                self.all_hold(aggregate.filter.as_ref().as_slice(), condition.clone())?;
            self.add_sum((aggregate, accumulator), summed, condition, bundle)?;
        }
        Ok(())
    }

    fn add_sum(
        &mut self,
        (aggregate, accumulator): (&SqlAggregate, &mut Accumulator<'a>),
        mut summed: &SummedValue<'a>,
        mut condition: Datum<'a>,
        bundle: Bundle<'_, 'a>,
    ) -> Result<()> {
        let Bundle { sums, number, .. } = bundle;
        while !condition.is_false() {
            let (summand, sum) = match summed {
                &SummedValue::Summand(summand, is_integer) => {
                    (summand, sums.sum(summand, number, is_integer))
                }
                SummedValue::Quotient(summand, divisor) => (
                    *summand,
                    sums.sum(*summand, number, false).divided_exactly(divisor),
                ),
                SummedValue::Either(test, arms) => {
                    let holds =
                        self.with_assumed(&condition, |evaluator| evaluator.holds(test, true))?;

                    self.add_sum(
                        (aggregate, accumulator),
                        &arms[0],
                        self.formulas.and(&condition, &holds),
                        bundle,
                    )?;
                    (summed, condition) = (
                        &arms[1],
                        self.formulas.and(&condition, &self.formulas.not(&holds)),
                    );
                    continue;
                }
            };
            let weight = sums.count(summand, number).into();
            if weight > 0 && condition.is_true() {
                accumulator.add_total(weight, &sum);
            } else if weight > 0 {
                let arguments = [Datum::Known(sum)].into();
                accumulator.add(
                    aggregate,
                    Contribution {
                        condition,
                        arguments,
                        keys: Vec::new(),
                        weight,
                    },
                );
            }
            break;
        }
        Ok(())
    }

    /// `HAVING`, if it compares a count or a sum with a number.
    fn threshold(&mut self, group: &'a GroupBy, bundling: &Bundling) -> Option<Threshold<'a>> {
        let SqlExpr::Call(SqlFunction::Compare(comparison), sides) = group.having.as_ref()? else {
            return None;
        };
        let subject = match &sides[0] {
            SqlExpr::Call(SqlFunction::ToExact, parts) => &parts[0],
            subject => subject,
        };
        let aggregate = match *subject {
            SqlExpr::Column(slot, column) if slot == group.slot => &group.aggregates[column],
            _ => return None,
        };
        let position = computed_aggregates(group).position(|own| std::ptr::eq(own, aggregate))?;
        match (&bundling.summed[position], self.known_constant(&sides[1])?) {
            (
                &Some(SummedValue::Summand(summand, _)),
                bound @ (Scalar::Integer(_) | Scalar::Decimal(..)),
            ) if aggregate.filter.is_none() && aggregate.kind != AggregateKind::Average => {
                Some(Threshold {
                    summand,
                    is_count: aggregate.kind == AggregateKind::Count,
                    comparison: *comparison,
                    bound,
                })
            }
            _ => None,
        }
    }

    /// Whether each bundle of a join of these steps, with the matches like it, is one whole group.
    pub(super) fn are_groups(
        &self,
        bundling: &Bundling,
        steps: &[JoinStep<'a>],
        group: &GroupBy,
    ) -> bool {
        let is_plain = |step: &JoinStep| {
            step.source.outer.is_none() && matches!(step.rows, Some(SourceRows::Stored(..)))
        };
        let key_column = |key| {
            let (slot, (_, column), _) = self.classed_column(key)?;
            steps
                .iter()
                .any(|step| step.source.slot == slot && is_plain(step))
                .then_some((slot, column))
        };
        let keys: Option<BTreeSet<_>> = group.keys.iter().map(key_column).collect();
        keys.as_ref() == Some(&bundling.columns)
            && group.empty_groups.is_empty()
            && steps.iter().all(|step| step.later_conditions.is_empty())
    }

    /// Visits the groups one after another, with no table of their keys. `are_groups` must hold.
    pub(super) fn visit_bundles_as_groups(
        &mut self,
        (block, group): (&'a SelectBlock, &'a GroupBy),
        bundling: &Bundling<'a>,
        (steps, batch_steps): (&[JoinStep<'a>], &BatchSteps),
        Bundles {
            matches,
            numbers,
            sums,
        }: &Bundles,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Result<()> {
        let threshold = self.threshold(group, bundling);
        let needs_only_ranges = self.needs_only_ranges(block, group, bundling);
        let singles = sums.singles.iter().map(|&own| (numbers[own as usize], own));
        let mut unseen = numbers.iter().enumerate();
        for (number, singles) in Lists::grouped(sums.counts.len(), singles)
            .iter()
            .enumerate()
        {
            if singles.is_empty()
                && threshold
                    .as_ref()
                    .is_some_and(|own| !own.is_met(sums, number))
            {
                continue;
            }
            self.formulas.pay(1 + singles.len())?;
            let (first, _) = unseen
                .find(|(_, own)| **own as usize == number)
                .expect("each bundle has a match");
            self.enter_match(steps, (matches, first))?;
            let mut key = SmallVec::<[Scalar; 4]>::new();
            for value in &group.keys {
                key.extend(self.value(value)?.known().cloned());
            }
            let has_safe_match = sums.counts[number] > 0;
            let bundle = Bundle {
                summed: &bundling.summed,
                sums,
                number,
            };
            if needs_only_ranges
                && has_safe_match
                && !singles.is_empty()
                && let Some(doubt) = self.independent_matches(
                    bundling,
                    (steps, batch_steps),
                    &matches.selected(singles),
                )?
                && let Some(values) = self.ranging_values(group, &key, bundle, &doubt)
            {
                self.put_values(group.slot, &values, Vec::new());
                let _ = visit(self, &Datum::TRUE)?;
                continue;
            }
            let mut state = GroupState::new(group, has_safe_match || key.is_empty());
            if has_safe_match {
                self.add_bundle(group, &mut state, &Datum::TRUE, bundle)?;
            }
            for &single in singles {
                let condition = self.enter_match(steps, (matches, single as usize))?;
                if !condition.is_false() {
                    self.with_assumed(&condition, |evaluator| {
                        evaluator.add_to_group((&block.join, group), &mut state, &condition, None)
                    })?;
                }
            }
            if self.visit_group(group, &key, state, visit)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}
