//! What a query asks of a column of its subquery.

use std::rc::Rc;

use super::join_plan::RowIndex;
use crate::ir::Comparison;
use crate::sql::{Calculator, Scalar};
use crate::symbolic::formulas::Datum;

/// A test that null fails, and that cannot tell equal values apart.
#[derive(Clone)]
pub(super) enum ValueTest<'a> {
    /// One of these comparisons with a constant holds.
    AnyOf(Rc<[(Comparison, Scalar<'a>)]>),
    /// It equals one of so many values.
    Among(Rc<RowIndex>, usize),
}

/// A column of a plan, and the test that its rows must pass to be of use.
pub(super) type Demand<'a> = (usize, ValueTest<'a>);

impl<'a> ValueTest<'a> {
    pub fn may_pass(&self, value: Scalar<'a>, calculator: &Calculator<'a>) -> bool {
        match self {
            _ if value.is_null() => false,
            _ if matches!(value, Scalar::Failure(_)) => true,
            Self::AnyOf(comparisons) => comparisons.iter().any(|(comparison, constant)| {
                let order = calculator.compare(&value, constant);
                order.ok().is_none_or(|order| comparison.accepts(order))
            }),
            Self::Among(index, count) => {
                let values = [Datum::Known(value)];
                RowIndex::candidates(Some(index), &values, false, *count, calculator)
                    .next()
                    .is_some()
            }
        }
    }

    /// Whether few rows are likely to pass.
    pub fn is_equation(&self) -> bool {
        matches!(self, Self::AnyOf(all) if all.iter().all(|(comparison, _)| *comparison == Comparison::Equal))
    }

    /// An integer that no value exceeds which passes.
    pub fn upper_bound(&self) -> Option<i64> {
        let Self::AnyOf(comparisons) = self else {
            return None;
        };
        let mut greatest = i64::MIN;
        for (comparison, constant) in comparisons.iter() {
            if comparison.accepts(std::cmp::Ordering::Greater) {
                return None;
            }
            greatest = greatest.max(constant.to_integer()?);
        }
        Some(greatest)
    }
}
