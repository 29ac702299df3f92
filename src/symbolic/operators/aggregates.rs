//! Aggregates over rows that only some repairs have.

use std::cmp::Ordering;

use indexmap::IndexMap;
use smallvec::SmallVec;

use super::Evaluator;
use crate::base::{Diagnostic, Result};
use crate::ir::{
    AggregateKind, Comparison, Direction, GroupBy, SqlAggregate, SqlExpr, SqlFunction,
};
use crate::sql::{ExactSum, Scalar};
use crate::symbolic::formulas::{Datum, Formulas};

const TO_FLOAT: &SqlFunction = &SqlFunction::ToFloat;
const AVERAGE: &SqlFunction = &SqlFunction::Average;

/// What one row gives to an aggregate.
#[derive(Clone)]
pub(super) struct Contribution<'a> {
    pub condition: Datum<'a>,
    pub arguments: SmallVec<[Datum<'a>; 1]>,
    /// Its values for the aggregate's order, and for telling it from others.
    pub keys: Vec<Scalar<'a>>,
    /// For how many rows it counts. The argument of a sum is that of all of them.
    pub weight: i64,
}

/// The rows that one value stands for, where each value counts once. Their condition is that of any.
type DistinctRows<'a> = IndexMap<
    Vec<Scalar<'a>>,
    Option<(Contribution<'a>, Vec<Datum<'a>>)>,
    foldhash::fast::FixedState,
>;

#[derive(Clone)]
pub(super) struct Accumulator<'a> {
    /// Of the safe rows with known values.
    count: i64,
    sum: ExactSum<'a>,
    /// The others, in their order. Of the safe rows of a minimum or a first value, only the best is here.
    kept: Vec<Contribution<'a>>,
    best: Option<usize>,
    /// A value has no entry left once a safe row has had it.
    distinct: Option<Box<DistinctRows<'a>>>,
}

pub(super) fn order_of<'k, 'a: 'k>(
    left: impl IntoIterator<Item = &'k Scalar<'a>>,
    right: impl IntoIterator<Item = &'k Scalar<'a>>,
    directions: impl Iterator<Item = Direction>,
) -> Ordering {
    let by_key = |((left, right), direction): ((&Scalar<'a>, &Scalar<'a>), Direction)| {
        let is_reversed = if left.is_null() || right.is_null() {
            !direction.has_nulls_first
        } else {
            direction.is_descending
        };
        if is_reversed {
            right.order(left)
        } else {
            left.order(right)
        }
    };
    let mut orders = left.into_iter().zip(right).zip(directions).map(by_key);
    orders.find(|own| own.is_ne()).unwrap_or(Ordering::Equal)
}

/// The terms of a sum in doubt are weighed as exact numbers, of which none is infinite.
fn require_finite(term: &Datum) -> Result<()> {
    let is_beyond = |value: &Scalar| matches!(value, Scalar::Float(float) if !float.is_finite());
    let has_such = match term {
        Datum::Known(value) => is_beyond(value),
        Datum::Open(open) => open.bounds.range.iter().flatten().any(is_beyond),
    };
    if has_such {
        let error =
            Diagnostic::error("a sum of NaN or an infinity with rows in doubt is not supported");
        return Err(error
            .with_hint("leave such values out with a condition")
            .into());
    }
    Ok(())
}

/// The aggregates that are no keys of the group. Each has an accumulator.
pub(super) fn computed_aggregates(group: &GroupBy) -> impl Iterator<Item = &SqlAggregate> {
    group
        .aggregates
        .iter()
        .filter(|aggregate| !matches!(aggregate.kind, AggregateKind::Key(_)))
}

fn directions(aggregate: &SqlAggregate) -> impl Iterator<Item = Direction> {
    aggregate.order.iter().map(|(_, direction)| *direction)
}

impl<'a> Evaluator<'_, 'a> {
    /// What the current rows give to the aggregate. They give several things where a key is open.
    #[inline]
    pub(super) fn contribute(
        &mut self,
        aggregate: &'a SqlAggregate,
        condition: &Datum<'a>,
        mut take: impl FnMut(Contribution<'a>),
    ) -> Result<()> {
        let formulas = self.formulas;
        let mut condition = match &aggregate.filter {
            Some(filter) => self.all_hold(&[filter], condition.clone())?,
            None => condition.clone(),
        };
        if condition.is_false() {
            return Ok(());
        }
        let mut arguments = SmallVec::new();
        for argument in &aggregate.arguments {
            arguments.push(self.with_assumed(&condition, |evaluator| evaluator.value(argument))?);
        }
        if !matches!(
            aggregate.kind,
            AggregateKind::First | AggregateKind::Only(_)
        ) {
            let value: &mut Datum = &mut arguments[0];
            if matches!(aggregate.kind, AggregateKind::Sum | AggregateKind::Average) {
                *value = self.summand(value)?;
            }
            if value.may_fail() {
                self.with_assumed(&condition, |evaluator| evaluator.check(value))?;
            }
            condition = formulas.and(&condition, &formulas.is_null(value, false));
        }
        if aggregate.order.is_empty() && aggregate.distinct.is_none() {
            if !condition.is_false() {
                take(Contribution {
                    condition,
                    arguments,
                    keys: Vec::new(),
                    weight: 1,
                });
            }
            return Ok(());
        }
        let expressions: Vec<&SqlExpr> = aggregate
            .order
            .iter()
            .map(|(key, _)| key)
            .chain(aggregate.distinct.iter().flatten())
            .collect();
        let mut keys = self.values(expressions.iter().copied())?;
        let count = keys.len();
        // One row stands for all that have its distinct value, so its argument must be a known one.
        let mut own_key = expressions
            .iter()
            .position(|&key| *key == aggregate.arguments[0]);
        if own_key.is_none() && aggregate.distinct.is_some() && arguments[0].known().is_none() {
            own_key = Some(count);
            keys.push(arguments[0].clone());
        }
        for (mut keys, condition) in self
            .split(&keys, &condition)?
            .into_iter()
            .filter(|(_, condition)| !condition.is_false())
        {
            let mut arguments = arguments.clone();
            if arguments[0].known().is_none()
                && let Some(position) = own_key
            {
                let is_summed =
                    matches!(aggregate.kind, AggregateKind::Sum | AggregateKind::Average);
                arguments[0] = Datum::Known(if is_summed {
                    formulas.calculator.summand(&keys[position])
                } else {
                    keys[position].clone()
                });
            }
            keys.truncate(count);
            take(Contribution {
                condition,
                arguments,
                keys,
                weight: 1,
            });
        }
        Ok(())
    }

    #[inline]
    fn summand(&self, value: &Datum<'a>) -> Result<Datum<'a>> {
        let calculator = &self.formulas.calculator;
        Ok(match value {
            Datum::Known(value) => Datum::Known(calculator.summand(value)),
            _ if value.bounds().is_numeric => value.clone(),
            _ => {
                let outcomes = self.formulas.outcomes(value)?.into_iter();
                let arm = |(own, condition)| (condition, Datum::Known(calculator.summand(&own)));
                self.formulas.case(outcomes.map(arm), Datum::NULL)
            }
        })
    }
}

impl<'a> Accumulator<'a> {
    pub const EMPTY: Self = Self {
        count: 0,
        sum: ExactSum::EMPTY,
        kept: Vec::new(),
        best: None,
        distinct: None,
    };

    /// Adds so many safe rows, whose values have this sum.
    pub fn add_total(&mut self, count: i64, sum: &Scalar<'a>) {
        self.count += count;
        self.sum.add(sum);
    }

    /// Adds so many rows that are alike. The aggregate must list no values.
    #[inline]
    pub fn add_copies(&mut self, aggregate: &SqlAggregate, mut row: Contribution<'a>, copies: i64) {
        if copies > 1 && aggregate.distinct.is_none() {
            match (&aggregate.kind, &mut row.arguments[0]) {
                (AggregateKind::Count, _) => row.weight = copies,
                (
                    AggregateKind::Sum | AggregateKind::Average,
                    Datum::Known(number @ (Scalar::Integer(_) | Scalar::Decimal(..))),
                ) => {
                    *number = number.times(&Scalar::Integer(copies));
                    row.weight = copies;
                }
                (AggregateKind::Sum | AggregateKind::Average, _) => {
                    for _ in 1..copies {
                        self.add(aggregate, row.clone());
                    }
                }
                _ => {}
            }
        }
        self.add(aggregate, row);
    }

    #[inline]
    pub fn add(&mut self, aggregate: &SqlAggregate, row: Contribution<'a>) {
        let key = match (&aggregate.distinct, &aggregate.kind, &row.arguments[0]) {
            (Some(_), ..) => row.keys[aggregate.order.len()..].to_vec(),
            (_, AggregateKind::Only(_), Datum::Known(value)) => vec![value.clone()],
            _ => return self.add_each(aggregate, row),
        };
        let waiting = self
            .distinct
            .get_or_insert_default()
            .entry(key)
            .or_insert_with(|| Some((row.clone(), Vec::new())));
        match waiting {
            None => {}
            Some(_) if row.condition.is_true() => {
                *waiting = None;
                self.add_each(aggregate, row);
            }
            Some((_, conditions)) => conditions.push(row.condition),
        }
    }

    #[inline]
    fn add_each(&mut self, aggregate: &SqlAggregate, row: Contribution<'a>) {
        let is_safe = row.condition.is_true();
        let best = self.best.map(|best| &self.kept[best]);
        let is_better = match (&aggregate.kind, &row.arguments[0]) {
            (AggregateKind::Count, _) if is_safe => return self.count += row.weight,
            (AggregateKind::Sum | AggregateKind::Average, Datum::Known(number)) if is_safe => {
                self.count += row.weight;
                return self.sum.add(number);
            }
            (AggregateKind::Extreme(side), Datum::Known(value)) => best
                .and_then(|best| best.arguments[0].known())
                .is_none_or(|best| value.order(best) == *side),
            (AggregateKind::First, _) => best
                .is_none_or(|best| order_of(&row.keys, &best.keys, directions(aggregate)).is_lt()),
            _ => return self.kept.push(row),
        };
        if is_better && is_safe {
            if self.best.is_some_and(|best| best + 1 == self.kept.len()) {
                self.kept.pop();
            }
            self.best = Some(self.kept.len());
        }
        self.kept.extend(is_better.then_some(row));
    }

    pub fn value(&self, aggregate: &'a SqlAggregate, formulas: &Formulas<'a>) -> Result<Datum<'a>> {
        if let ([only], Some(_), None) = (&self.kept[..], self.best, &self.distinct) {
            return Ok(only.arguments[0].clone());
        }
        let waiting = self
            .distinct
            .iter()
            .flat_map(|distinct| distinct.values().flatten());
        let waiting: Vec<Contribution> = waiting
            .map(|(row, conditions)| Contribution {
                condition: formulas.any(conditions.iter().cloned()),
                ..row.clone()
            })
            .collect();
        let mut rows: Vec<&Contribution> = self.kept.iter().chain(&waiting).collect();
        formulas.pay(rows.len())?;
        if matches!(aggregate.kind, AggregateKind::Sum | AggregateKind::Average) && !rows.is_empty()
        {
            require_finite(&Datum::Known(self.sum.value()))?;
            for row in &rows {
                require_finite(&row.arguments[0])?;
            }
        }
        let count = |rows: &[&Contribution<'a>]| {
            let weights = Vec::from_iter(rows.iter().map(|row| Datum::integer(row.weight)));
            let terms = rows.iter().map(|row| &row.condition).zip(&weights);
            formulas.total_where(Scalar::Integer(self.count), terms)
        };
        let first = |rows: &[&Contribution<'a>]| {
            formulas.case(
                rows.iter()
                    .map(|row| (row.condition.clone(), row.arguments[0].clone())),
                Datum::NULL,
            )
        };
        let if_there = |row: &Contribution<'a>, argument: usize| {
            formulas.either(
                row.condition.clone(),
                row.arguments[argument].clone(),
                Datum::NULL,
            )
        };
        rows.sort_by(|left, right| order_of(&left.keys, &right.keys, directions(aggregate)));
        Ok(match &aggregate.kind {
            AggregateKind::Count => {
                if rows.is_empty() {
                    Datum::integer(self.count)
                } else {
                    count(&rows)
                }
            }
            AggregateKind::Sum | AggregateKind::Average if rows.is_empty() && self.count == 0 => {
                Datum::NULL
            }
            AggregateKind::Sum if rows.is_empty() => Datum::Known(self.sum.value()),
            AggregateKind::Sum => {
                let has_any = if self.count > 0 {
                    Datum::TRUE
                } else {
                    formulas.any(rows.iter().map(|row| row.condition.clone()))
                };
                formulas.either(has_any, self.sum(&rows, formulas), Datum::NULL)
            }
            AggregateKind::Average => formulas.call(
                AVERAGE,
                vec![
                    if rows.is_empty() {
                        Datum::Known(self.sum.value())
                    } else {
                        self.sum(&rows, formulas)
                    },
                    count(&rows),
                ],
            ),
            AggregateKind::Key(_) | AggregateKind::First => first(&rows),
            AggregateKind::Extreme(side) => {
                let (mut known, open): (Vec<&Contribution>, Vec<_>) = rows
                    .into_iter()
                    .partition(|row| row.arguments[0].known().is_some());
                let value_of = |row: &Contribution<'a>| {
                    row.arguments[0].known().cloned().unwrap_or(Scalar::Null)
                };
                known.sort_by(|left, right| {
                    if side.is_lt() {
                        value_of(left).order(&value_of(right))
                    } else {
                        value_of(right).order(&value_of(left))
                    }
                });
                let function = if side.is_lt() {
                    &SqlFunction::Extreme(Ordering::Less)
                } else {
                    &SqlFunction::Extreme(Ordering::Greater)
                };
                if open.is_empty() {
                    first(&known)
                } else {
                    let values = open.iter().map(|row| if_there(row, 0));
                    formulas.call(function, values.chain([first(&known)]).collect())
                }
            }
            AggregateKind::Only(name) => {
                let value = first(&rows);
                let differing = rows.iter().filter(|_| rows.len() > 1).map(|row| {
                    formulas.and(
                        &row.condition,
                        &formulas.not(&formulas.is_same(&row.arguments[0], &value)),
                    )
                });
                let differ = if rows
                    .iter()
                    .all(|row| row.arguments[0].is_same(&rows[0].arguments[0]))
                {
                    Datum::FALSE
                } else if rows.iter().all(|row| row.arguments[0].known().is_some()) {
                    formulas.compare(&count(&rows), Comparison::Greater, &Datum::integer(1))
                } else {
                    formulas.any(differing)
                };
                if differ.is_false() {
                    return Ok(value);
                }
                let error = Diagnostic::error(format!("`{name}` is neither aggregated nor in GROUP BY, and has several values in one group")).with_hint("add it to GROUP BY, or choose a value with min() or max()");
                formulas.either(differ, Datum::Known(Scalar::unknown(error)), value)
            }
            AggregateKind::Listed(function) => formulas.call(
                function,
                rows.iter()
                    .flat_map(|row| {
                        [if_there(row, 0)]
                            .into_iter()
                            .chain(row.arguments.get(1).cloned())
                    })
                    .collect(),
            ),
        })
    }

    /// It is a float where one of its terms is.
    fn sum(&self, rows: &[&Contribution<'a>], formulas: &Formulas<'a>) -> Datum<'a> {
        let terms = rows.iter().map(|row| (&row.condition, &row.arguments[0]));
        let total = formulas.total_where(self.sum.exact(), terms);
        let is_float = |row: &&&Contribution| row.arguments[0].may_be_float();
        let has_float = if self.sum.has_floats()
            || self.count == 0
                && rows
                    .iter()
                    .all(|row| is_float(&row) && !row.arguments[0].bounds().may_be_integer)
        {
            Datum::TRUE
        } else {
            formulas.any(
                rows.iter()
                    .filter(is_float)
                    .map(|row| formulas.and(&row.condition, &formulas.is_float(&row.arguments[0]))),
            )
        };
        if has_float.is_false() {
            total
        } else {
            formulas.either(
                has_float,
                formulas.call(TO_FLOAT, vec![total.clone()]),
                total,
            )
        }
    }
}
