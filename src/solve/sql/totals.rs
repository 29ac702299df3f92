//! Counts and sums over the safe rows of one table, column by column and in machine words.
//!
//! A row that is in doubt, or that has a null or a long number, is added to its group as any row of a join is.

use smallvec::SmallVec;

use super::blocks::{GroupState, computed_aggregates};
use super::join_order::{JoinStep, Lookup, SourceRows};
use super::joins::MatchVisitor;
use super::stored::CellClass;
use super::{CurrentRow, Evaluator};
use crate::engine::{BATCH, KeyIndex};
use crate::ir::{
    AggregateKind, Cell, GroupBy, Join, Lists, Operator, Result, RowRef, Shortcut, Slot,
    SqlAggregate, SqlExpr, SqlFunction,
};
use crate::syntax::Scalar;

/// Sums are kept with this many digits after the point. No table has enough rows to overflow them.
const SUM_SCALE: u8 = 9;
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
#[derive(Clone, Copy)]
struct ShortDecimal {
    digits: i64,
    scale: u8,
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
        Some(match operator {
            Operator::Multiply => Self {
                digits: self.digits.checked_mul(other.digits)?,
                scale: self.scale + other.scale,
            },
            Operator::Add => Self {
                digits: self
                    .digits_at(scale)?
                    .checked_add(other.digits_at(scale)?)?,
                scale,
            },
            Operator::Subtract => Self {
                digits: self
                    .digits_at(scale)?
                    .checked_sub(other.digits_at(scale)?)?,
                scale,
            },
        })
        .filter(|result| result.fits())
    }
}

enum Summand {
    /// With the least digits that it has after its point, unless it holds integers.
    Column(usize, Option<u8>),
    /// 0 for each cell that is not null, for a count.
    Present(usize),
    Constant(ShortDecimal),
    Arithmetic(Operator, Box<[Summand; 2]>),
}

impl Summand {
    fn values(&self, cells: &impl Fn(usize) -> Vec<Cell>, count: usize) -> Vec<ShortDecimal> {
        let or_unfit = |value: Option<ShortDecimal>| value.unwrap_or(ShortDecimal::UNFIT);
        match *self {
            Self::Column(column, least) => {
                let of_cell = |cell: Cell| {
                    let (digits, scale) = cell
                        .small_parts()
                        .filter(|&(_, scale)| scale == 0 || least.is_some())?;
                    let padded = (scale as u8).max(least.unwrap_or(0));
                    let digits = ShortDecimal {
                        digits,
                        scale: scale as u8,
                    }
                    .digits_at(padded)?;
                    Some(ShortDecimal {
                        digits,
                        scale: padded,
                    })
                    .filter(|value| value.fits())
                };
                cells(column)
                    .into_iter()
                    .map(of_cell)
                    .map(or_unfit)
                    .collect()
            }
            Self::Present(column) => {
                let zero = ShortDecimal {
                    digits: 0,
                    scale: 0,
                };
                cells(column)
                    .into_iter()
                    .map(|cell| or_unfit((!cell.is_null()).then_some(zero)))
                    .collect()
            }
            Self::Constant(value) => vec![value; count],
            Self::Arithmetic(operator, ref operands) => {
                let [mut values, right] = operands
                    .each_ref()
                    .map(|operand| operand.values(cells, count));
                for (value, right) in values.iter_mut().zip(right) {
                    *value = or_unfit(value.apply(operator, right));
                }
                values
            }
        }
    }
}

/// One aggregate, and for each group its sum and the most digits that a term has after its point.
struct Totals {
    summand: Summand,
    is_integer: bool,
    sums: Vec<i128>,
    scales: Vec<u8>,
}

impl Totals {
    fn sum<'a>(&self, group: usize) -> Scalar<'a> {
        let scale = self.scales[group];
        let digits = self.sums[group] / i128::from(POWERS[usize::from(SUM_SCALE - scale)]);
        i64::try_from(digits)
            .ok()
            .filter(|_| self.is_integer)
            .map_or(Scalar::Decimal(digits, scale), Scalar::Integer)
    }
}

impl<'f, 'a> Evaluator<'f, 'a> {
    /// The value as a summand, and whether it is an integer.
    fn summand_of(&mut self, value: &'a SqlExpr, slot: Slot) -> Option<(Summand, bool)> {
        match value {
            SqlExpr::Column(..) => {
                let (_, attribute, _) = self
                    .classed_column(value)
                    .filter(|&(own, _, class)| own == slot && class == CellClass::ExactNumbers)?;
                let least = self.stored.least_scale(attribute);
                Some((Summand::Column(attribute.1, least), least.is_none()))
            }
            SqlExpr::Constant(_) => match *self
                .attempt(|evaluator| evaluator.value(value))
                .ok()??
                .known()?
            {
                Scalar::Integer(digits) => {
                    Some((Summand::Constant(ShortDecimal { digits, scale: 0 }), true))
                }
                Scalar::Decimal(digits, scale @ ..=SUM_SCALE) => Some((
                    Summand::Constant(ShortDecimal {
                        digits: digits.try_into().ok()?,
                        scale,
                    }),
                    false,
                )),
                _ => None,
            },
            SqlExpr::Call(SqlFunction::ToExact, operands) => {
                Some((self.summand_of(&operands[0], slot)?.0, false))
            }
            SqlExpr::Call(SqlFunction::Arithmetic(operator), operands) => {
                let [(left, is_integer), (right, is_too)] = [
                    self.summand_of(&operands[0], slot)?,
                    self.summand_of(&operands[1], slot)?,
                ];
                Some((
                    Summand::Arithmetic(*operator, Box::new([left, right])),
                    is_integer && is_too,
                ))
            }
            _ => None,
        }
    }

    fn totals_of(&mut self, aggregate: &'a SqlAggregate, slot: Slot) -> Option<Totals> {
        let SqlAggregate {
            kind,
            arguments,
            distinct: None,
            order,
            filter: None,
        } = aggregate
        else {
            return None;
        };
        let (summand, is_integer) = match (kind, &arguments[..], &order[..]) {
            (AggregateKind::Count, [value], [])
                if let Some((own, (_, column), _)) = self.classed_column(value)
                    && own == slot =>
            {
                (Summand::Present(column), true)
            }
            (AggregateKind::Count | AggregateKind::Sum | AggregateKind::Average, [value], []) => {
                self.summand_of(value, slot)?
            }
            _ => return None,
        };
        Some(Totals {
            summand,
            is_integer,
            sums: Vec::new(),
            scales: Vec::new(),
        })
    }

    /// Visits the groups, if they are of one table and have only counts and sums. Returns whether it did.
    pub(super) fn groups_by_totals(
        &mut self,
        join: &'a Join,
        group: &'a GroupBy,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Result<bool> {
        if self.tracks_sources
            || join.sources.len() != 1
            || !self.workspace.context.takes(Shortcut::Totals)
        {
            return Ok(false);
        }
        let plan = self.join_plan(join)?;
        let JoinStep {
            source,
            rows: Some(SourceRows::Stored(table, rows)),
            lookup: Lookup::AllRows,
            later_conditions,
            ..
        } = &plan.steps[0]
        else {
            return Ok(false);
        };
        if source.outer.is_some()
            || !later_conditions.is_empty()
            || !plan.first_conditions.is_empty()
        {
            return Ok(false);
        }
        let slot = source.slot;
        let key_column = |key: &SqlExpr| {
            self.classed_column(key)
                .filter(|&(own, ..)| own == slot)
                .map(|(_, (_, column), _)| column)
        };
        let key_columns: Option<Vec<usize>> = group.keys.iter().map(key_column).collect();
        let totals: Option<Vec<Totals>> = computed_aggregates(group)
            .map(|aggregate| self.totals_of(aggregate, slot))
            .collect();
        let Some((key_columns, mut totals)) = key_columns.zip(totals) else {
            return Ok(false);
        };

        let stored = &self.workspace.tables[*table];
        let (groups, count) = KeyIndex::new(stored, &key_columns, rows).key_numbers();
        // Without GROUP BY there is one group, even of no row.
        let count = count.max(key_columns.is_empty().into());
        for own in &mut totals {
            (own.sums, own.scales) = (vec![0; count], vec![0; count]);
        }
        let mut added = vec![0_u32; count];
        let mut some_row = vec![0; count];
        let mut others = Vec::new();
        for (rows, groups) in rows.chunks(BATCH).zip(groups.chunks(BATCH)) {
            self.workspace.context.check_cancelled()?;
            let values: Vec<_> = totals
                .iter()
                .map(|own| {
                    own.summand
                        .values(&|column| stored.gather(column, rows), rows.len())
                })
                .collect();
            let mut is_plain: Vec<bool> = rows
                .iter()
                .map(|&row| self.formulas.is_safe(RowRef::new(*table, row)))
                .collect();
            for values in &values {
                for (is_plain, value) in is_plain.iter_mut().zip(values) {
                    *is_plain &= value.fits();
                }
            }
            for ((&row, &group), &is_plain) in rows.iter().zip(groups).zip(&is_plain) {
                some_row[group as usize] = row;
                added[group as usize] += u32::from(is_plain);
                others.extend((!is_plain).then_some((group, row)));
            }
            for (Totals { sums, scales, .. }, values) in totals.iter_mut().zip(values) {
                for ((value, &group), _) in values
                    .into_iter()
                    .zip(groups)
                    .zip(&is_plain)
                    .filter(|(_, is_plain)| **is_plain)
                {
                    sums[group as usize] += i128::from(value.digits)
                        * i128::from(POWERS[usize::from(SUM_SCALE - value.scale)]);
                    scales[group as usize] = value.scale.max(scales[group as usize]);
                }
            }
        }

        for (number, others) in Lists::grouped(count, others.iter().copied())
            .iter()
            .enumerate()
        {
            let mut state = GroupState::new(group, added[number] > 0 || key_columns.is_empty());
            for (accumulator, own) in state
                .accumulators
                .iter_mut()
                .zip(&totals)
                .filter(|_| added[number] > 0)
            {
                accumulator.add_total(added[number].into(), &own.sum(number));
            }
            for row in others.iter().map(|&row| RowRef::new(*table, row)) {
                self.slots[slot] = CurrentRow::Stored(row);
                self.formulas.pay(1)?;
                let condition = self.formulas.presence(row)?;
                if !condition.is_false() {
                    self.with_assumed(&condition, |evaluator| {
                        evaluator.add_to_group(group, &mut state, &condition)
                    })?;
                }
            }
            let key: SmallVec<[Scalar; 4]> = key_columns
                .iter()
                .map(|&column| {
                    self.stored
                        .value(RowRef::new(*table, some_row[number]), column)
                })
                .collect();
            if self.visit_group(group, &key, state, visit)?.is_break() {
                break;
            }
        }
        Ok(true)
    }
}
