//! The least and the greatest that any value can be.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::rc::Rc;

use super::build::case_values;
use super::datum::Formation;
use super::known_models::ModelChoice;
use super::maximise::{Found, Goal, Optimum, keep_better, may_improve};
use super::{Datum, Formulas};
use crate::base::{Error, Result};
use crate::ir::{Comparison, SqlFunction};
use crate::sql::Scalar;
use crate::value::Operator;

const MULTIPLY: &SqlFunction = &SqlFunction::Arithmetic(Operator::Multiply);
const SUBTRACT: &SqlFunction = &SqlFunction::Arithmetic(Operator::Subtract);

/// When this many branches of a `Case` have proved impossible, the last one that a repair gets to is searched for.
const MISSES_BEFORE_SEARCH: usize = 2;

fn factor(side: Ordering) -> Scalar<'static> {
    Scalar::Decimal(side as i128, 0)
}

impl<'a> Formulas<'a> {
    /// The least and the greatest value in the repairs that meet the condition, with null as the least.
    pub fn range(&self, value: &Datum<'a>, condition: &Datum<'a>) -> Result<[Scalar<'a>; 2]> {
        if let Datum::Known(value) = value {
            return Ok([value.clone(), value.clone()]);
        }
        if condition.is_true()
            && let Some(range) = self.independent_range(value)
        {
            return Ok(range);
        }
        let end = |side: Ordering| {
            Ok::<_, Error>(
                self.extreme(value, condition, side)?
                    .map_or(Scalar::Null, |found| found.value),
            )
        };
        let may_be_null = self.can_hold(&self.and(condition, &self.is_null(value, true)))?;
        Ok([
            if may_be_null {
                Scalar::Null
            } else {
                end(Ordering::Less)?
            },
            end(Ordering::Greater)?,
        ])
    }

    fn at(&self, value: &Datum<'a>, witness: Option<ModelChoice>) -> Found<'a> {
        let Some(witness) = witness else {
            return Ok(None);
        };
        let value = self.value_in(value, &witness)?;
        Ok(Some(Optimum { value, witness }))
    }

    /// The value furthest to the side, among the repairs that meet the condition and in which it is not null.
    pub(super) fn extreme(
        &self,
        value: &Datum<'a>,
        condition: &Datum<'a>,
        side: Ordering,
    ) -> Found<'a> {
        self.pay(1)?;
        let solve = |[value, condition]: &Goal<'a>| self.extreme(value, condition, side);
        let goal = [value.clone(), condition.clone()];
        if self.is_better_enumerated(&goal)? {
            return self.enumerate(&goal, self.most_linked(&goal), side, solve);
        }
        if let Some(parts) = value.parts_if(Formation::Case) {
            return self.by_branches(parts, condition, side, Datum::clone, solve);
        }
        let condition = &self.and(condition, &self.is_null(value, false));
        let Some(open) = value.open().filter(|_| !condition.is_false()) else {
            return self.at(value, self.satisfy(condition)?);
        };
        let mut open_parts = open.parts.iter().filter(|part| part.known().is_none());
        let witness_of = |found: Option<Optimum>| found.map(|found| found.witness);
        let mut best = None;
        match open.formation {
            Formation::Call(function)
                if let (Some(argument), None) = (open_parts.next(), open_parts.next())
                    && self.is_monotone(function, &open.parts) =>
            {
                for own_side in [side, side.reverse()] {
                    if may_improve(value, &best, side) {
                        keep_better(
                            &mut best,
                            self.at(
                                value,
                                witness_of(self.extreme(argument, condition, own_side)?),
                            )?,
                            side,
                        );
                    }
                }
            }
            Formation::Call(SqlFunction::Divide | SqlFunction::Average)
                if open.bounds.is_numeric
                    && !(open.bounds.may_be_integer && open.bounds.may_be_float) =>
            {
                for sign in [Ordering::Greater, Ordering::Less] {
                    keep_better(
                        &mut best,
                        self.at(
                            value,
                            self.extreme_quotient(&open.parts, sign, condition, side)?,
                        )?,
                        side,
                    );
                }
            }
            Formation::Call(SqlFunction::Extreme(own_side)) if *own_side == side => {
                for part in &open.parts {
                    if may_improve(part, &best, side) {
                        keep_better(
                            &mut best,
                            self.at(value, witness_of(self.extreme(part, condition, side)?))?,
                            side,
                        );
                    }
                }
            }
            Formation::Call(SqlFunction::Extreme(_)) if open.bounds.is_numeric => {
                let mut wanted = condition.clone();
                while let Some(found) = self.at(value, self.satisfy(&wanted)?)? {
                    wanted = self.and(
                        condition,
                        &self.compare(
                            value,
                            if side.is_gt() {
                                Comparison::Greater
                            } else {
                                Comparison::Less
                            },
                            &Datum::Known(found.value.clone()),
                        ),
                    );
                    best = Some(found);
                }
            }
            Formation::ByModel
            | Formation::Total
            | Formation::Call(SqlFunction::Arithmetic(Operator::Add | Operator::Subtract))
                if open.bounds.is_numeric =>
            {
                return self.at(
                    value,
                    witness_of(
                        self.maximise(&[self.linear(value, &factor(side)), condition.clone()])?,
                    ),
                );
            }
            Formation::ByModel | Formation::Call(_) | Formation::Total | Formation::Case => {
                let goal = [value.clone(), condition.clone()];
                return self.enumerate(&goal, self.most_linked(&goal[..1]), side, solve);
            }
            _ => {
                return self.by_branches(
                    &[value.clone(), Datum::TRUE, Datum::FALSE],
                    condition,
                    side,
                    Datum::clone,
                    solve,
                );
            }
        }
        Ok(best)
    }

    /// Solves the goal for each branch of a `Case`, the most promising first. `with` gives its value.
    pub(super) fn by_branches(
        &self,
        parts: &[Datum<'a>],
        condition: &Datum<'a>,
        side: Ordering,
        with: impl Fn(&Datum<'a>) -> Datum<'a>,
        solve: impl Fn(&Goal<'a>) -> Found<'a>,
    ) -> Found<'a> {
        let mut branches: Vec<(usize, Datum)> = case_values(parts)
            .map(with)
            .enumerate()
            .filter(|(_, value)| !value.is_same(&Datum::NULL))
            .collect();
        let promise = |value: &Datum<'a>| {
            value.bounds().range.as_ref().map_or(Scalar::Null, |range| {
                range[usize::from(side.is_gt())].clone()
            })
        };
        branches.sort_by(|(_, left), (_, right)| {
            if side.is_gt() {
                promise(right).order(&promise(left))
            } else {
                promise(left).order(&promise(right))
            }
        });
        let mut best = None;
        let (mut misses, mut reached) = (0, usize::MAX);
        for (branch, value) in branches {
            if branch >= reached || !may_improve(&value, &best, side) {
                continue;
            }
            let own = parts
                .get(2 * branch)
                .filter(|_| 2 * branch + 1 < parts.len());
            let is_reached = self.reaches_branch(parts, branch, condition)?;
            let found = solve(&[value, self.and(&is_reached, own.unwrap_or(&Datum::TRUE))])?;
            if found.is_none() {
                misses += 1;
                // The least maximum of many rows is sought from the last one, far beyond those that a repair can lose.
                if misses == MISSES_BEFORE_SEARCH {
                    reached = self.reached_branches(parts, condition)?;
                }
            }
            keep_better(&mut best, found, side);
        }
        Ok(best)
    }

    /// The condition, and that no earlier branch of the `Case` is chosen.
    fn reaches_branch(
        &self,
        parts: &[Datum<'a>],
        branch: usize,
        condition: &Datum<'a>,
    ) -> Result<Datum<'a>> {
        self.pay(branch)?;
        let earlier = parts[..2 * branch].iter().step_by(2);
        Ok(self.all(
            earlier
                .map(|earlier| self.not(earlier))
                .chain([condition.clone()]),
        ))
    }

    /// How many branches of the `Case` the repairs that meet the condition get to. It is found by doubling and halving.
    fn reached_branches(&self, parts: &[Datum<'a>], condition: &Datum<'a>) -> Result<usize> {
        let (mut reached, mut beyond) = (0, parts.len() / 2 + 1);
        while reached + 1 < beyond {
            let branch = usize::midpoint(reached, beyond).min(2 * reached + 1);
            if self.can_hold(&self.reaches_branch(parts, branch, condition)?)? {
                reached = branch;
            } else {
                beyond = branch;
            }
        }
        Ok(beyond)
    }

    /// Dinkelbach's method: `n / d` can be beaten just if `d * numerator - n * denominator` can be positive.
    /// It looks at the repairs in which the denominator has this sign.
    fn extreme_quotient(
        &self,
        parts: &[Datum<'a>],
        sign: Ordering,
        condition: &Datum<'a>,
        side: Ordering,
    ) -> Result<Option<ModelChoice>> {
        let condition = self.and(
            condition,
            &self.compare(
                &parts[1],
                if sign.is_gt() {
                    Comparison::Greater
                } else {
                    Comparison::Less
                },
                &Datum::ZERO,
            ),
        );
        let Some(mut witness) = self.satisfy(&condition)? else {
            return Ok(None);
        };
        let numerator = self.linear(&parts[0], &factor(sign).times(&factor(side)));
        let denominator = self.linear(&parts[1], &factor(sign));
        loop {
            let excess = [
                self.linear(
                    &numerator,
                    &self.value_in(&denominator, &witness)?.to_exact(),
                ),
                self.linear(
                    &denominator,
                    &self.value_in(&numerator, &witness)?.negated().to_exact(),
                ),
            ];
            let excess = self.total(excess);
            // A float's rounding could make the present repair seem to beat itself.
            let to_beat = self.value_in(&excess, &witness)?;
            match self.maximise(&[excess, condition.clone()])? {
                Some(better)
                    if better.value.order(&to_beat).is_gt() && better.value.sign().is_gt() =>
                {
                    witness = better.witness
                }
                _ => return Ok(Some(witness)),
            }
        }
    }

    /// A multiple of the value as a flat sum. It is right wherever the value is not null.
    pub(super) fn linear(&self, value: &Datum<'a>, factor: &Scalar<'a>) -> Datum<'a> {
        let scaled = |number: &Scalar<'a>| {
            if number.is_number() {
                number.times(factor)
            } else {
                Scalar::ZERO
            }
        };
        let open = match value {
            Datum::Known(number) => return Datum::Known(scaled(number)),
            Datum::Open(open) => open,
        };
        match (open.formation, &open.parts[..]) {
            (Formation::ByModel, values) => self.by_model(
                Rc::clone(&open.components),
                values.iter().filter_map(Datum::known).map(scaled),
            ),
            (Formation::Total, parts)
            | (
                Formation::Call(
                    SqlFunction::Arithmetic(Operator::Add)
                    | SqlFunction::ToExact
                    | SqlFunction::ToFloat,
                ),
                parts,
            ) if parts.iter().all(|part| part.bounds().is_numeric) => {
                self.total(parts.iter().map(|part| self.linear(part, factor)))
            }
            (Formation::Call(SqlFunction::Arithmetic(Operator::Subtract)), [left, right])
                if open.bounds.is_numeric =>
            {
                self.total([
                    self.linear(left, factor),
                    self.linear(right, &factor.negated()),
                ])
            }
            (
                Formation::Call(SqlFunction::Arithmetic(Operator::Multiply)),
                [Datum::Known(number), other] | [other, Datum::Known(number)],
            ) if open.bounds.is_numeric => self.linear(other, &scaled(number)),
            (
                Formation::Call(SqlFunction::Divide | SqlFunction::Average),
                [other, Datum::Known(number)],
            ) if open.bounds.is_numeric && !open.bounds.may_be_integer && number.sign().is_ne() => {
                self.linear(other, &factor.divided_exactly(number))
            }
            (Formation::Case, [_, only, Datum::Known(Scalar::Null)]) => self.linear(only, factor),
            (Formation::Case, parts) => self.map_case(parts, |value| self.linear(value, factor)),
            (Formation::Call(_), _) => {
                self.call(MULTIPLY, vec![value.clone(), Datum::Known(factor.clone())])
            }
            _ => self.either(value.clone(), Datum::Known(factor.clone()), Datum::ZERO),
        }
    }

    /// A repair in which the comparison and the other condition hold. The outer none means that this way cannot tell.
    pub(super) fn satisfy_comparison(
        &self,
        comparison: &Datum<'a>,
        other: &Datum<'a>,
    ) -> Result<Option<Option<ModelChoice>>> {
        let Some((Formation::Compare(sign), [left, right])) = comparison
            .open()
            .map(|open| (open.formation, &open.parts[..]))
        else {
            return Ok(None);
        };
        let bounds = left.bounds();
        let is_comparable = |value: &Scalar| match &bounds.range {
            Some(ends) => ends.iter().all(|end| end.class() == value.class()),
            None => bounds.is_numeric && value.is_number(),
        };
        let subject = if right.known().is_some_and(is_comparable) {
            left.clone()
        } else if bounds.is_numeric && right.bounds().is_numeric {
            self.call(SUBTRACT, vec![left.clone(), right.clone()])
        } else {
            return Ok(None);
        };
        let witness_at = |side: Ordering| {
            Ok::<_, Error>(
                self.extreme(&subject, other, side)?
                    .map(|found| found.witness),
            )
        };
        if sign.is_order() {
            let Some(witness) = witness_at(if sign.accepts(Ordering::Greater) {
                Ordering::Greater
            } else {
                Ordering::Less
            })?
            else {
                return Ok(Some(None));
            };
            return Ok(Some(
                self.holds_in(comparison, &witness)?.then_some(witness),
            ));
        }
        // An equation is looked for on the way from the least value to the greatest, one component at a time.
        let (Some(least), Some(greatest)) =
            (witness_at(Ordering::Less)?, witness_at(Ordering::Greater)?)
        else {
            return Ok(Some(None));
        };
        let whole = self.and(comparison, other);
        let [least, greatest] = [least, greatest].map(|witness| {
            self.completed(&whole, &witness)
                .map(|witness| witness.into_iter().collect::<BTreeMap<_, _>>())
        });
        let [least, greatest] = [least?, greatest?];
        let between = |step: usize| {
            let mut choice = least.clone();
            for (component, model) in choice.iter_mut().take(step) {
                if let Some(other) = greatest.get(component) {
                    model.clone_from(other);
                }
            }
            ModelChoice::from_iter(choice)
        };
        let order_at = |step: usize| {
            Ok::<_, Error>(
                self.value_in(left, &between(step))?
                    .order(&self.value_in(right, &between(step))?),
            )
        };
        let [mut low, mut high] = [0, least.len()];
        if order_at(low)?.is_gt() || order_at(high)?.is_lt() {
            return Ok(Some(None));
        }
        while low < high {
            let middle = low.midpoint(high);
            if order_at(middle)?.is_lt() {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        Ok(self
            .holds_in(&whole, &between(low))?
            .then(|| Some(between(low))))
    }
}
