//! Notices when rows that differ tie at the edge of a `LIMIT` or `OFFSET`. A database may then give either.

use itertools::Itertools;

use super::aggregates::order_of;
use super::join_plan::ResultRow;
use super::order::{RunningCount, sort_keys};
use super::{Evaluator, split_by_values};
use crate::base::Result;
use crate::ir::{Comparison, TopRows};
use crate::sql::Scalar;
use crate::symbolic::formulas::{Datum, Formulas};

/// The steps that one query may spend on ties beyond its first repair.
pub(super) const PATIENCE: u64 = 50_000;

/// A row in the repairs in which it has these sort keys.
struct KeyedRow<'r, 'a> {
    keys: Vec<Scalar<'a>>,
    condition: Datum<'a>,
    values: &'r [Datum<'a>],
}

impl<'a> Evaluator<'_, 'a> {
    /// `rows` has all that can be among the first `end`, or tie with those.
    pub(super) fn note_ties(
        &mut self,
        rows: &[&ResultRow<'a>],
        top: &TopRows,
        end: usize,
    ) -> Result<()> {
        if self.findings.tie_decided || rows.len() <= end && top.offset == 0 {
            return Ok(());
        }
        let (formulas, assumed) = (self.formulas, &self.assumed);
        let in_first_repair = || {
            let mut keyed = Vec::new();
            for row in rows {
                if formulas.holds_in(&row.condition, &[])? {
                    let keys = sort_keys(row, &top.order);
                    let keys = keys.iter().map(|key| formulas.value_in(key, &[]));
                    keyed.push(KeyedRow {
                        keys: keys.collect::<Result<_>>()?,
                        condition: Datum::TRUE,
                        values: &row.values[..top.width],
                    });
                }
            }
            has_tie(formulas, keyed, top, end, |tie| formulas.holds_in(tie, &[]))
        };
        let in_any_repair = || {
            let mut keyed = Vec::new();
            for row in rows {
                formulas.pay(10)?;
                let keys = sort_keys(row, &top.order);
                for (keys, condition) in split_by_values(formulas, &keys, &row.condition, assumed)?
                {
                    let values = &row.values[..top.width];
                    keyed.push(KeyedRow {
                        keys,
                        condition,
                        values,
                    });
                }
            }
            has_tie(formulas, keyed, top, end, |tie| formulas.can_hold(tie))
        };
        let is_certain = |row: &&ResultRow| {
            row.condition.is_true() && row.values.iter().all(|value| value.known().is_some())
        };
        self.findings.tie_decided = in_first_repair()?;
        if !self.findings.tie_decided && self.patience_for_ties > 0 && !rows.iter().all(is_certain)
        {
            let before = formulas.steps();
            self.findings.tie_decided =
                formulas.tried(self.patience_for_ties, in_any_repair)? == Some(true);
            self.patience_for_ties = self
                .patience_for_ties
                .saturating_sub(formulas.steps() - before);
        }
        Ok(())
    }
}

/// Whether `holds` is true of some condition under which a tie decides.
fn has_tie<'a>(
    formulas: &Formulas<'a>,
    mut rows: Vec<KeyedRow<'_, 'a>>,
    top: &TopRows,
    end: usize,
    holds: impl Fn(&Datum<'a>) -> Result<bool>,
) -> Result<bool> {
    let by_keys = |left: &KeyedRow<'_, 'a>, right: &KeyedRow<'_, 'a>| {
        order_of(
            &left.keys,
            &right.keys,
            top.order.iter().map(|(_, direction)| *direction),
        )
    };
    rows.sort_by(by_keys);
    let compared = |count: &Datum<'a>, comparison, edge: usize| {
        formulas.compare(count, comparison, &Datum::integer(edge as i64))
    };
    let mut so_far = RunningCount::EMPTY;
    for tied in rows.chunk_by(|left, right| by_keys(left, right).is_eq()) {
        let before = so_far.value(formulas)?;
        if compared(&before, Comparison::Less, end).is_false() {
            break;
        }
        for row in tied {
            so_far.add(&row.condition);
        }
        if tied.len() == 1 {
            continue;
        }
        let after = so_far.value(formulas)?;
        let straddles = formulas.any([top.offset, end].map(|edge| {
            formulas.and(
                &compared(&before, Comparison::Less, edge),
                &compared(&after, Comparison::Greater, edge),
            )
        }));
        if !straddles.is_false() && holds(&formulas.and(&straddles, &some_differ(formulas, tied)?))?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The condition that two of the rows are there, with other values.
fn some_differ<'a>(formulas: &Formulas<'a>, rows: &[KeyedRow<'_, 'a>]) -> Result<Datum<'a>> {
    // If one row is sure to be there, and two differ, then one differs from that.
    let pairs: Box<dyn Iterator<Item = (&KeyedRow, &KeyedRow)>> =
        match rows.iter().find(|row| row.condition.is_true()) {
            Some(safe) => Box::new(rows.iter().map(move |row| (safe, row))),
            None => Box::new(rows.iter().tuple_combinations()),
        };
    let mut ways = Vec::new();
    for (left, right) in pairs {
        formulas.pay(1)?;
        let values = left.values.iter().zip(right.values);
        let are_alike = formulas.all(values.map(|(left, right)| formulas.is_same(left, right)));
        let way = formulas.all([
            left.condition.clone(),
            right.condition.clone(),
            formulas.not(&are_alike),
        ]);
        if way.is_true() {
            return Ok(way);
        }
        ways.push(way);
    }
    Ok(formulas.any(ways))
}
