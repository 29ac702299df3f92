//! Finds the parts of an aggregate's argument that can be summed a column at a time.

use super::Evaluator;
use super::filters::cell_of_number;
use super::join_plan::{CellColumn, JoinStep, ResultRow, SourceRows};
use super::stored::CellClass;
use super::sums::{SUM_SCALE, ShortDecimal, Summand};
use crate::ir::{Slot, SqlExpr, SqlFunction};
use crate::sql::Scalar;
use crate::table::Cell;
use crate::value::Feature;

/// How the argument of a count or a sum adds up over the matches of a bundle.
pub(super) enum SummedValue<'a> {
    /// The summand at this position, and whether it is an integer.
    Summand(usize, bool),
    /// The quotient of a summand by a constant.
    Quotient(usize, Scalar<'a>),
    /// The first if the condition holds, which is the same in all matches of a bundle.
    Either(&'a SqlExpr, Box<[Self; 2]>),
}

/// The summands of the aggregates of one group.
pub(super) struct Summands<'p, 'a> {
    pub steps: &'p [JoinStep<'a>],
    pub list: Vec<Summand>,
    /// The conditions of their choices.
    pub conditions: Vec<&'a SqlExpr>,
}

impl<'a> Summands<'_, 'a> {
    /// Gives its position.
    fn add(&mut self, summand: Summand) -> usize {
        let known = self.list.iter().position(|known| *known == summand);
        known.unwrap_or_else(|| {
            self.list.push(summand);
            self.list.len() - 1
        })
    }

    fn rows_of(&self, slot: Slot) -> Option<&SourceRows<'a>> {
        let step = self.steps.iter().find(|step| step.source.slot == slot)?;
        step.rows.as_ref()
    }
}

/// A column of computed rows as a summand, and whether it holds integers. The first number decides on its form.
fn computed_column(rows: &[ResultRow], slot: Slot, column: usize) -> Option<(Summand, bool)> {
    let mut known = rows.iter().filter_map(|row| row.values[column].known());
    let least = match known.find(|value| !value.is_null()) {
        None | Some(Scalar::Integer(_)) => None,
        Some(&Scalar::Decimal(_, scale)) => Some(scale),
        Some(_) => return None,
    };
    let cell = |row: &ResultRow| {
        let value = &row.values[column];
        let cell = match (value.known()?, least) {
            (Scalar::Null, _) => return Some(Cell::NULL),
            (Scalar::Integer(_), None) => return cell_of_number(value),
            (Scalar::Decimal(..), Some(_)) => cell_of_number(value)?,
            _ => return None,
        };
        let scale = (cell.small_scale()? as u8).max(least?);
        matches!(value.known()?, Scalar::Decimal(_, own) if *own == scale).then_some(cell)
    };
    let listed = Some(
        rows.iter()
            .map(|row| cell(row).unwrap_or(Cell::UNREAD))
            .collect(),
    );
    Some((
        Summand::Column(
            CellColumn {
                slot,
                column,
                listed,
            },
            least,
        ),
        least.is_none(),
    ))
}

impl<'a> Evaluator<'_, 'a> {
    /// The value as a summand, and whether it is an integer.
    fn summand_of(&mut self, value: &'a SqlExpr, all: &Summands) -> Option<(Summand, bool)> {
        match value {
            &SqlExpr::Column(slot, column) => match all.rows_of(slot)? {
                SourceRows::Computed(rows) => computed_column(rows, slot, column),
                SourceRows::Stored(..) => {
                    let (_, attribute, CellClass::ExactNumbers) = self.classed_column(value)?
                    else {
                        return None;
                    };
                    let least = self.stored.least_scale(attribute);
                    Some((
                        Summand::Column(CellColumn::stored(slot, column), least),
                        least.is_none(),
                    ))
                }
            },
            SqlExpr::Constant(_) => {
                let (constant, is_integer) = match self.known_constant(value)? {
                    Scalar::Null => (ShortDecimal::NULL, true),
                    Scalar::Integer(digits) => (ShortDecimal { digits, scale: 0 }, true),
                    Scalar::Decimal(digits, scale @ ..=SUM_SCALE) => (
                        ShortDecimal {
                            digits: digits.try_into().ok()?,
                            scale,
                        },
                        false,
                    ),
                    _ => return None,
                };
                Some((Summand::Constant(constant), is_integer))
            }
            SqlExpr::Call(SqlFunction::ToExact, operands) => {
                Some((self.summand_of(&operands[0], all)?.0, false))
            }
            SqlExpr::Call(SqlFunction::Arithmetic(operator), operands) => {
                let (left, is_integer) = self.summand_of(&operands[0], all)?;
                let (right, is_too) = self.summand_of(&operands[1], all)?;
                Some((
                    Summand::Arithmetic(*operator, Box::new([left, right])),
                    is_integer && is_too,
                ))
            }
            _ => {
                let [first, second] = value.as_coalesce()?[..] else {
                    return None;
                };
                let (first, is_integer) = self.summand_of(first, all)?;
                let (second, is_too) = self.summand_of(second, all)?;
                (is_integer == is_too)
                    .then(|| (Summand::Coalesce(Box::new([first, second])), is_integer))
            }
        }
    }

    /// None if the value cannot be summed so. `is_counted` says that it only matters whether it is null.
    pub(super) fn summed_value(
        &mut self,
        value: &'a SqlExpr,
        is_counted: bool,
        all: &mut Summands<'_, 'a>,
    ) -> Option<SummedValue<'a>> {
        if is_counted
            && let Some((slot, (_, column), _)) = self.classed_column(value)
            && all.rows_of(slot).is_some()
        {
            let present = Summand::Present(CellColumn::stored(slot, column));
            return Some(SummedValue::Summand(all.add(present), true));
        }
        if let Some((summand, is_integer)) = self.summand_of(value, all) {
            return Some(SummedValue::Summand(all.add(summand), is_integer));
        }
        match value {
            SqlExpr::Case(parts) => {
                let mut later = self.summed_value(parts.last()?, is_counted, all)?;
                for arm in parts.chunks_exact(2).rev() {
                    let own = self.summed_value(&arm[1], is_counted, all)?;
                    all.conditions.push(&arm[0]);
                    later = SummedValue::Either(&arm[0], Box::new([own, later]));
                }
                Some(later)
            }
            // The quotient of a decimal is exact, and so the sum of several is the quotient of their sum.
            SqlExpr::Call(SqlFunction::Divide, operands)
                if let Some((dividend, false)) = self.summand_of(&operands[0], all)
                    && let Some(divisor @ (Scalar::Integer(_) | Scalar::Decimal(..))) =
                        self.known_constant(&operands[1])
                    && divisor.sign().is_ne()
                    && !self.query.dialect.has(Feature::Affinities) =>
            {
                Some(SummedValue::Quotient(all.add(dividend), divisor))
            }
            _ => None,
        }
    }
}
