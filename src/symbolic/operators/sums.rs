//! Sums of columns and of their products for each group, in machine words.

use std::rc::Rc;

use rayon::prelude::*;

use crate::base::{BATCH, Result, threshold};
use crate::engine::Workspace;
use crate::ir::{RowRef, TableId};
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
    const UNFIT: Self = Self {
        digits: 0,
        scale: SUM_SCALE + 1,
    };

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
    /// With the least digits that it has after its point, unless it holds integers.
    Column(usize, Option<u8>),
    /// 0 for each cell that is not null, for a count.
    Present(usize),
    Constant(ShortDecimal),
    Arithmetic(Operator, Box<[Summand; 2]>),
}

/// The values of summands in one batch of rows. Aggregates often share parts, and each is computed once.
struct BatchValues<'b> {
    workspace: &'b Workspace,
    table: TableId,
    rows: &'b [u32],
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
        let cells = |column: usize| self.workspace.tables[self.table].gather(column, self.rows);
        let or_unfit = |value: Option<ShortDecimal>| value.unwrap_or(ShortDecimal::UNFIT);
        match *summand {
            Summand::Column(column, least) => {
                let of_cell = |cell: Cell| {
                    let (digits, scale) = cell.small_parts()?;
                    if scale > 0 && least.is_none() {
                        return None;
                    }
                    let scale = scale as u8;
                    let stored = ShortDecimal { digits, scale };
                    let scale = scale.max(least.unwrap_or(0));
                    let digits = stored.digits_at(scale)?;
                    Some(ShortDecimal { digits, scale }).filter(|value| value.fits())
                };
                let values = cells(column).into_iter().map(of_cell);
                values.map(or_unfit).collect()
            }
            Summand::Present(column) => {
                let zero = ShortDecimal {
                    digits: 0,
                    scale: 0,
                };
                let value = |cell: Cell| or_unfit((!cell.is_null()).then_some(zero));
                cells(column).into_iter().map(value).collect()
            }
            Summand::Constant(value) => vec![value; self.rows.len()],
            Summand::Arithmetic(operator, ref operands) => {
                let [left, right] = operands.each_ref().map(|operand| self.of(operand));
                let pairs = left.iter().zip(right.iter());
                pairs
                    .map(|(left, &right)| or_unfit(left.apply(operator, right)))
                    .collect()
            }
        }
    }
}

/// What the rows add up to that are safe, and whose summands all fit.
pub(super) struct GroupSums {
    /// For each summand and group, the sum and the most digits that a term has after its point.
    sums: Vec<(Vec<i128>, Vec<u8>)>,
    /// For each group, how many rows were added.
    pub counts: Vec<u32>,
    /// The rows that were not added, each after its group.
    pub others: Vec<(u32, u32)>,
}

/// Rows of one table to be summed.
pub(super) struct GroupedRows<'a> {
    pub workspace: &'a Workspace,
    pub table: TableId,
    pub rows: &'a [u32],
    /// The group of each row.
    pub groups: &'a [u32],
    pub group_count: usize,
}

impl GroupSums {
    pub fn new(
        summands: &[Summand],
        grouped: &GroupedRows,
        is_safe: &(impl Fn(RowRef) -> bool + Sync),
    ) -> Result<Self> {
        // Each stretch has sums of its own, so it must have many more rows than there are groups.
        let stretch = (32 * grouped.group_count).max(16 * threshold(BATCH));
        let stretches = grouped
            .rows
            .par_chunks(stretch)
            .zip(grouped.groups.par_chunks(stretch));
        let parts = stretches.map(|(rows, groups)| {
            Self::of_stretch(
                summands,
                &GroupedRows {
                    rows,
                    groups,
                    ..*grouped
                },
                is_safe,
            )
        });
        let whole = parts.try_reduce_with(|earlier, later| Ok(earlier.followed_by(later)));
        whole.unwrap_or_else(|| Self::of_stretch(summands, grouped, is_safe))
    }

    fn of_stretch(
        summands: &[Summand],
        grouped: &GroupedRows,
        is_safe: &impl Fn(RowRef) -> bool,
    ) -> Result<Self> {
        let &GroupedRows {
            workspace,
            table,
            rows,
            groups,
            group_count,
        } = grouped;

        let zeros = (vec![0; group_count], vec![0; group_count]);
        let mut all = Self {
            sums: vec![zeros; summands.len()],
            counts: vec![0; group_count],
            others: Vec::new(),
        };
        for (rows, groups) in rows
            .chunks(threshold(BATCH))
            .zip(groups.chunks(threshold(BATCH)))
        {
            workspace.context.check_cancelled()?;
            let mut batch = BatchValues {
                workspace,
                table,
                rows,
                known: Vec::new(),
            };
            let values = Vec::from_iter(summands.iter().map(|summand| batch.of(summand)));
            let mut is_plain: Vec<bool> = rows
                .iter()
                .map(|&row| is_safe(RowRef::new(table, row)))
                .collect();
            for values in &values {
                for (is_plain, value) in is_plain.iter_mut().zip(values.iter()) {
                    *is_plain &= value.fits();
                }
            }
            for ((&row, &group), &is_plain) in rows.iter().zip(groups).zip(&is_plain) {
                if is_plain {
                    all.counts[group as usize] += 1;
                } else {
                    all.others.push((group, row));
                }
            }
            for ((sums, scales), values) in all.sums.iter_mut().zip(&values) {
                for ((value, &group), &is_plain) in values.iter().zip(groups).zip(&is_plain) {
                    if is_plain {
                        let group = group as usize;
                        sums[group] += i128::from(value.digits)
                            * i128::from(POWERS[usize::from(SUM_SCALE - value.scale)]);
                        scales[group] = value.scale.max(scales[group]);
                    }
                }
            }
        }
        Ok(all)
    }

    fn followed_by(mut self, later: Self) -> Self {
        for ((sums, scales), (later_sums, later_scales)) in self.sums.iter_mut().zip(later.sums) {
            for group in 0..sums.len() {
                sums[group] += later_sums[group];
                scales[group] = scales[group].max(later_scales[group]);
            }
        }
        for (count, later) in self.counts.iter_mut().zip(later.counts) {
            *count += later;
        }
        self.others.extend(later.others);
        self
    }

    /// The sum with more digits after its point than it needs, which is enough to compare it.
    pub fn padded_sum<'a>(&self, summand: usize, group: usize) -> Scalar<'a> {
        Scalar::Decimal(self.sums[summand].0[group], SUM_SCALE)
    }

    pub fn sum<'a>(&self, summand: usize, group: usize, is_integer: bool) -> Scalar<'a> {
        let (sums, scales) = &self.sums[summand];
        let digits = sums[group] / i128::from(POWERS[usize::from(SUM_SCALE - scales[group])]);
        match i64::try_from(digits) {
            Ok(integer) if is_integer => Scalar::Integer(integer),
            _ => Scalar::Decimal(digits, scales[group]),
        }
    }
}
