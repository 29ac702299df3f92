//! The ranges of the counts, sums and averages that a query only lists, in machine words and with no formula for each term.
//!
//! Where each match in doubt hangs on one small component, each component can be chosen by itself.

use std::cmp::Ordering;

use super::aggregates::computed_aggregates;
use super::batches::{BatchSteps, Matches};
use super::bundles::{Bundle, Bundling};
use super::join_plan::JoinStep;
use super::summands::SummedValue;
use super::sums::{SUM_SCALE, SumAndCount, terms_of};
use super::{Evaluator, ResultUse};
use crate::base::{Lists, Result, Shortcut};
use crate::ir::{AggregateKind, GroupBy, SelectBlock, SqlExpr, SqlFunction};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;

/// The matches of a group that are in doubt.
pub(super) struct IndependentMatches<'a> {
    /// For each summand, component and model, what the matches add that are there.
    choices: Vec<Lists<SumAndCount>>,
    /// The condition of one of them.
    sample: Datum<'a>,
}

fn plus(left: SumAndCount, right: &SumAndCount) -> SumAndCount {
    [left[0] + right[0], left[1] + right[1]]
}

/// The total with the model of each component that weighs most. None if a weight overflows.
fn heaviest(
    known: SumAndCount,
    choices: &Lists<SumAndCount>,
    weight: impl Fn(&SumAndCount) -> Option<i128>,
) -> Option<SumAndCount> {
    let mut total = known;
    for models in choices.iter() {
        let mut best = (weight(&models[0])?, &models[0]);
        for model in &models[1..] {
            best = best.max((weight(model)?, model));
        }
        total = plus(total, best.1);
    }
    Some(total)
}

/// The total with the average that lies furthest to the side, by Dinkelbach's method. `known` has a term.
fn furthest_average(
    known: SumAndCount,
    choices: &Lists<SumAndCount>,
    side: i128,
) -> Option<SumAndCount> {
    let mut best = heaviest(known, choices, |_| Some(0))?;
    loop {
        let excess = |[sum, count]: &SumAndCount| {
            sum.checked_mul(best[1])?
                .checked_sub(best[0].checked_mul(*count)?)?
                .checked_mul(side)
        };
        let next = heaviest(known, choices, excess)?;
        if excess(&next)? <= 0 {
            return Some(best);
        }
        best = next;
    }
}

impl<'a> Evaluator<'_, 'a> {
    /// Whether the block is the query's own, and nothing is asked of its aggregates but the range of each.
    pub(super) fn needs_only_ranges(
        &self,
        block: &SelectBlock,
        group: &GroupBy,
        bundling: &Bundling,
    ) -> bool {
        let is_computed = |&(slot, column): &(usize, usize)| {
            slot == group.slot && !matches!(group.aggregates[column].kind, AggregateKind::Key(_))
        };
        let is_listed = |(column, value): (usize, &SqlExpr)| {
            let is_bare = match value {
                SqlExpr::Call(SqlFunction::ToExact, parts) => {
                    matches!(parts[0], SqlExpr::Column(..))
                }
                _ => matches!(value, SqlExpr::Column(..)),
            };
            is_bare && self.query.is_range.get(column) == Some(&true)
                || !self.query.columns_in(value).iter().any(is_computed)
        };
        self.plans_of_joins[&std::ptr::from_ref(&block.join)] == self.query.result
            && matches!(self.result_use, ResultUse::Lines(_))
            && group.having.is_none()
            && block.windows.is_none()
            && !self.stored.has_variants()
            && computed_aggregates(group).all(|aggregate| aggregate.filter.is_none())
            && bundling
                .summed
                .iter()
                .all(|own| matches!(own, Some(SummedValue::Summand(..))))
            && block.values.iter().enumerate().all(is_listed)
            && self.workspace.context.takes(Shortcut::Structure)
    }

    /// None unless each of the matches hangs on one small component, and has short numbers.
    pub(super) fn independent_matches(
        &mut self,
        bundling: &Bundling,
        (steps, batch_steps): (&[JoinStep<'a>], &BatchSteps),
        matches: &Matches,
    ) -> Result<Option<IndependentMatches<'a>>> {
        let mut listed = Vec::new();
        let mut sample = None;
        for number in 0..matches.len() {
            let condition = self.enter_match(steps, (matches, number))?;
            match condition.as_models() {
                Some(models) => listed.push((models, number)),
                None if condition.is_false() => continue,
                None => return Ok(None),
            }
            sample.get_or_insert(condition);
        }
        listed.sort_unstable();
        let choices_of = |terms: Vec<SumAndCount>| {
            let mut choices = Lists::default();
            for own in listed.chunk_by(|((left, ..), _), ((right, ..), _)| left == right) {
                let ((_, models, _), _) = own[0];
                choices.push((0..models).map(|model| {
                    let present = own.iter().filter(|((.., bits), _)| bits >> model & 1 == 1);
                    present
                        .map(|(_, number)| &terms[*number])
                        .fold([0, 0], plus)
                }));
            }
            choices
        };
        let terms = terms_of(&bundling.summands, batch_steps, matches);
        Ok(terms.zip(sample).map(|(terms, sample)| IndependentMatches {
            choices: terms.into_iter().map(choices_of).collect(),
            sample,
        }))
    }

    /// The values of the group's slot. Each aggregate has its true range, though not its true value in each repair.
    pub(super) fn ranging_values(
        &self,
        group: &GroupBy,
        key: &[Scalar<'a>],
        bundle: Bundle<'_, 'a>,
        doubt: &IndependentMatches<'a>,
    ) -> Option<Vec<Datum<'a>>> {
        let mut summed = bundle.summed.iter();
        let mut values = Vec::new();
        for aggregate in &group.aggregates {
            if let AggregateKind::Key(position) = aggregate.kind {
                values.push(Datum::Known(key[position].clone()));
                continue;
            }
            let &Some(SummedValue::Summand(summand, _)) = summed.next()? else {
                return None;
            };
            let (known, choices) = (
                bundle.sums.sum_and_count(summand, bundle.number),
                &doubt.choices[summand],
            );
            // Without a safe term, a sum is null in some repairs.
            if known[1] == 0 {
                return None;
            }
            let end = |side: Ordering| {
                let side = side as i128;
                Some(match aggregate.kind {
                    AggregateKind::Count => {
                        Scalar::Decimal(heaviest(known, choices, |own| Some(side * own[1]))?[1], 0)
                    }
                    AggregateKind::Sum => Scalar::Decimal(
                        heaviest(known, choices, |own| Some(side * own[0]))?[0],
                        SUM_SCALE,
                    ),
                    _ => {
                        let [sum, count] = furthest_average(known, choices, side)?;
                        let parts = [Scalar::Decimal(sum, SUM_SCALE), Scalar::Decimal(count, 0)];
                        self.formulas
                            .calculator
                            .apply(&SqlFunction::Average, &parts)
                    }
                })
            };
            values.push(self.formulas.with_range(
                &doubt.sample,
                [end(Ordering::Less)?, end(Ordering::Greater)?],
            ));
        }
        Some(values)
    }
}
