//! Sums of columns and of their products for each bundle of matches, in machine words.

use std::ops::Range;
use std::rc::Rc;

use rayon::prelude::*;

use super::batches::{BatchSteps, Matches};
use super::join_plan::CellColumn;
use crate::base::{BATCH, Result, RunContext, threshold};
use crate::sql::Scalar;
use crate::table::Cell;
use crate::value::Operator;

/// Sums are kept with this many digits after the point. No table has enough rows to overflow them.
pub(super) const SUM_SCALE: u8 = 9;
const POWERS: [i64; 10] = [
    1,
    10,
    100,
    1_000,
    10_000,
    100_000,
    1_000_000,
    10_000_000,
    100_000_000,
    1_000_000_000,
];

/// `digits / 10^scale`. A scale past `SUM_SCALE` marks a value that is null or does not fit.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct ShortDecimal {
    pub digits: i64,
    pub scale: u8,
}

impl ShortDecimal {
    pub const NULL: Self = Self {
        digits: 0,
        scale: SUM_SCALE + 1,
    };
    const UNFIT: Self = Self {
        digits: 0,
        scale: SUM_SCALE + 2,
    };

    /// `least` is as in `Summand::Column`.
    #[inline]
    fn of_cell(cell: Cell, least: Option<u8>) -> Option<Self> {
        if cell.is_null() {
            return Some(Self::NULL);
        }
        let (digits, scale) = cell.small_parts()?;
        if cell == Cell::UNREAD || scale > 0 && least.is_none() {
            return None;
        }
        let stored = Self {
            digits,
            scale: scale as u8,
        };
        let scale = stored.scale.max(least.unwrap_or(0));
        Some(Self {
            digits: stored.digits_at(scale)?,
            scale,
        })
        .filter(|value| value.fits())
    }

    /// Its digits, with `SUM_SCALE` of them after the point. It must fit.
    #[inline]
    fn padded(self) -> i128 {
        i128::from(self.digits) * i128::from(POWERS[usize::from(SUM_SCALE - self.scale)])
    }

    fn fits(self) -> bool {
        self.scale <= SUM_SCALE
    }

    #[inline]
    fn digits_at(self, scale: u8) -> Option<i64> {
        self.digits
            .checked_mul(*POWERS.get(usize::from(scale - self.scale))?)
    }

    #[inline]
    fn apply(self, operator: Operator, other: Self) -> Option<Self> {
        let scale = self.scale.max(other.scale);
        if scale > SUM_SCALE {
            return Some(Self { digits: 0, scale });
        }
        let (digits, scale) = match operator {
            Operator::Multiply => (
                self.digits.checked_mul(other.digits),
                self.scale + other.scale,
            ),
            Operator::Add => (
                self.digits_at(scale)?.checked_add(other.digits_at(scale)?),
                scale,
            ),
            Operator::Subtract => (
                self.digits_at(scale)?.checked_sub(other.digits_at(scale)?),
                scale,
            ),
        };
        let digits = digits?;
        Some(Self { digits, scale }).filter(|result| result.fits())
    }
}

#[derive(PartialEq)]
pub(super) enum Summand {
    /// With the least digits that it has after its point, unless it holds integers. `UNREAD` marks what has no cell.
    Column(CellColumn, Option<u8>),
    /// 0 for each cell that is not null, for a count.
    Present(CellColumn),
    Constant(ShortDecimal),
    Arithmetic(Operator, Box<[Summand; 2]>),
    /// The first that is not null.
    Coalesce(Box<[Summand; 2]>),
}

/// Matches to be summed.
#[derive(Clone, Copy)]
pub(super) struct BundledMatches<'m> {
    pub steps: &'m BatchSteps<'m>,
    pub matches: &'m Matches,
    /// The bundle of each match.
    pub bundles: &'m [u32],
    pub bundle_count: usize,
}

/// The values of summands in one batch of matches. Aggregates often share parts, and each is computed once.
struct BatchValues<'b> {
    steps: &'b BatchSteps<'b>,
    matches: &'b Matches,
    among: Range<usize>,
    known: Vec<(&'b Summand, Rc<Vec<ShortDecimal>>)>,
}

impl<'b> BatchValues<'b> {
    fn of(&mut self, summand: &'b Summand) -> Rc<Vec<ShortDecimal>> {
        if let Some((_, values)) = self.known.iter().find(|(own, _)| *own == summand) {
            return Rc::clone(values);
        }
        let values = Rc::new(self.computed(summand));
        self.known.push((summand, Rc::clone(&values)));
        values
    }

    fn computed(&mut self, summand: &'b Summand) -> Vec<ShortDecimal> {
        let cells = |column| {
            self.steps
                .cells(column, self.matches, self.among.clone())
                .into_iter()
        };
        let or_unfit = |value: Option<ShortDecimal>| value.unwrap_or(ShortDecimal::UNFIT);
        match summand {
            Summand::Column(column, least) => cells(column)
                .map(|cell| or_unfit(ShortDecimal::of_cell(cell, *least)))
                .collect(),
            Summand::Present(column) => {
                let zero = ShortDecimal {
                    digits: 0,
                    scale: 0,
                };
                cells(column)
                    .map(|cell| {
                        if cell.is_null() {
                            ShortDecimal::NULL
                        } else {
                            zero
                        }
                    })
                    .collect()
            }
            Summand::Constant(value) => vec![*value; self.among.len()],
            Summand::Arithmetic(operator, operands) => self.pairwise(operands, |left, right| {
                or_unfit(left.apply(*operator, right))
            }),
            Summand::Coalesce(operands) => self.pairwise(operands, |left, right| {
                if left == ShortDecimal::NULL {
                    right
                } else {
                    left
                }
            }),
        }
    }

    fn pairwise(
        &mut self,
        operands: &'b [Summand; 2],
        combine: impl Fn(ShortDecimal, ShortDecimal) -> ShortDecimal,
    ) -> Vec<ShortDecimal> {
        let [left, right] = operands.each_ref().map(|operand| self.of(operand));
        let pairs = left.iter().zip(right.iter());
        pairs.map(|(&left, &right)| combine(left, right)).collect()
    }
}

/// A sum with `SUM_SCALE` digits after its point, and the number of its terms.
pub(super) type SumAndCount = [i128; 2];

/// What each summand adds in each match. None if a value does not fit.
pub(super) fn terms_of(
    summands: &[Summand],
    steps: &BatchSteps,
    matches: &Matches,
) -> Option<Vec<Vec<SumAndCount>>> {
    let mut batch = BatchValues {
        steps,
        matches,
        among: 0..matches.len(),
        known: Vec::new(),
    };
    let term = |value: &ShortDecimal| match *value {
        ShortDecimal::NULL => Some([0, 0]),
        _ => value.fits().then(|| [value.padded(), 1]),
    };
    summands
        .iter()
        .map(|summand| batch.of(summand).iter().map(term).collect())
        .collect()
}

/// One summand in one bundle.
#[derive(Clone, Copy, Default)]
struct Total {
    /// It has `SUM_SCALE` digits after its point.
    sum: i128,
    /// The most digits that a term has after its point.
    scale: u8,
    nulls: u32,
}

/// What the matches add up to that are safe, and whose summands all fit.
pub(super) struct BundleSums {
    /// For each summand and bundle.
    totals: Vec<Vec<Total>>,
    /// For each bundle, how many matches were added.
    pub counts: Vec<u32>,
    /// The matches that were not added, in order.
    pub singles: Vec<u32>,
}

impl BundleSums {
    pub fn new(summands: &[Summand], all: BundledMatches, context: &RunContext) -> Result<Self> {
        // Each stretch has sums of its own, so it must have many more matches than there are bundles.
        let size = (32 * all.bundle_count).max(16 * threshold(BATCH));
        let count = all.bundles.len();
        let starts = Vec::from_iter((0..count).step_by(size));
        let of_stretch =
            |start: usize| Self::of_stretch(summands, all, start..count.min(start + size), context);
        let whole = starts
            .into_par_iter()
            .map(of_stretch)
            .try_reduce_with(|earlier, later| Ok(earlier.followed_by(later)));
        whole.unwrap_or_else(|| of_stretch(0))
    }

    fn of_stretch(
        summands: &[Summand],
        all: BundledMatches,
        stretch: Range<usize>,
        context: &RunContext,
    ) -> Result<Self> {
        let mut sums = Self {
            totals: Vec::from_iter(
                summands
                    .iter()
                    .map(|_| vec![Total::default(); all.bundle_count]),
            ),
            counts: vec![0; all.bundle_count],
            singles: Vec::new(),
        };
        for start in stretch.clone().step_by(threshold(BATCH)) {
            context.check_cancelled()?;
            let among = start..stretch.end.min(start + threshold(BATCH));
            let bundles = &all.bundles[among.clone()];
            let mut is_plain = all.matches.is_safe[among.clone()].to_vec();
            let mut batch = BatchValues {
                steps: all.steps,
                matches: all.matches,
                among,
                known: Vec::new(),
            };
            let values = Vec::from_iter(summands.iter().map(|summand| batch.of(summand)));
            for values in &values {
                for (is_plain, value) in is_plain.iter_mut().zip(values.iter()) {
                    *is_plain &= value.scale != ShortDecimal::UNFIT.scale;
                }
            }
            for ((number, &bundle), &is_plain) in (start as u32..).zip(bundles).zip(&is_plain) {
                if is_plain {
                    sums.counts[bundle as usize] += 1;
                } else {
                    sums.singles.push(number);
                }
            }
            for (totals, values) in sums.totals.iter_mut().zip(&values) {
                for ((value, &bundle), &is_plain) in values.iter().zip(bundles).zip(&is_plain) {
                    let total = &mut totals[bundle as usize];
                    if is_plain && value.fits() {
                        total.sum += value.padded();
                        total.scale = total.scale.max(value.scale);
                    } else if is_plain {
                        total.nulls += 1;
                    }
                }
            }
        }
        Ok(sums)
    }

    fn followed_by(mut self, later: Self) -> Self {
        for (total, later) in self
            .totals
            .iter_mut()
            .flatten()
            .zip(later.totals.iter().flatten())
        {
            total.sum += later.sum;
            total.scale = total.scale.max(later.scale);
            total.nulls += later.nulls;
        }
        for (count, later) in self.counts.iter_mut().zip(later.counts) {
            *count += later;
        }
        self.singles.extend(later.singles);
        self
    }

    /// In how many of the matches that were added the summand is not null.
    pub fn count(&self, summand: usize, bundle: usize) -> u32 {
        self.counts[bundle] - self.totals[summand][bundle].nulls
    }

    pub fn sum_and_count(&self, summand: usize, bundle: usize) -> SumAndCount {
        [
            self.totals[summand][bundle].sum,
            self.count(summand, bundle).into(),
        ]
    }

    pub fn sum<'a>(&self, summand: usize, bundle: usize, is_integer: bool) -> Scalar<'a> {
        let Total { sum, scale, .. } = self.totals[summand][bundle];
        let padding = POWERS[usize::from(SUM_SCALE - scale)];
        // A division of 128 bits takes many times as long.
        let digits = i64::try_from(sum)
            .map_or_else(|_| sum / i128::from(padding), |sum| (sum / padding).into());
        match i64::try_from(digits) {
            Ok(integer) if is_integer => Scalar::Integer(integer),
            _ => Scalar::Decimal(digits, scale),
        }
    }
}
