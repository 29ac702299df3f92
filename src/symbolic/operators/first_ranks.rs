//! Where only the first few rows of each partition are wanted, the others need no exact rank.

use std::rc::Rc;

use hashbrown::HashMap;

use super::Evaluator;
use super::order::{RunningCount, candidates_of};
use super::value_tests::Demand;
use super::windows::{WindowRow, sort_if_known};
use crate::base::{Result, Shortcut};
use crate::ir::{Direction, SelectBlock, SqlExpr, SqlFunction, WindowCall};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;
use crate::value::Operator;

impl<'a> Evaluator<'_, 'a> {
    /// The position of the window call, and the constant that is added to it, if the value is a rank.
    pub(super) fn counted_rank(
        &self,
        block: &SelectBlock,
        value: &'a SqlExpr,
    ) -> Option<(usize, Option<&'a SqlExpr>)> {
        let (count, added) = match value {
            SqlExpr::Call(SqlFunction::Arithmetic(Operator::Add), parts) => {
                (&parts[0], Some(&parts[1]))
            }
            _ => (value, None),
        };
        let (&SqlExpr::Column(slot, call), Some(windows)) = (count, &block.windows) else {
            return None;
        };
        (slot == windows.slot && windows.calls[call].is_rank()).then_some((call, added))
    }

    /// For each window call, the count of earlier rows from which on a row is of no use, if there is one.
    pub(super) fn rank_limits(
        &mut self,
        block: &'a SelectBlock,
        demands: &[Demand<'a>],
    ) -> Vec<Option<usize>> {
        let Some(windows) = &block.windows else {
            return Vec::new();
        };
        let mut limits = vec![None; windows.calls.len()];
        if !self.workspace.context.takes(Shortcut::Demands) || self.tracks_sources {
            return limits;
        }
        let mut tests = Vec::from_iter(
            demands
                .iter()
                .map(|(column, test)| (&block.values[*column], test.clone())),
        );
        match &windows.qualify {
            Some(SqlExpr::And(parts)) => {
                tests.extend(parts.iter().filter_map(|part| self.as_test(part)))
            }
            Some(condition) => tests.extend(self.as_test(condition)),
            None => {}
        }
        for (value, test) in tests {
            if let Some((call, added)) = self.counted_rank(block, value)
                && let Some(greatest) = test.upper_bound()
                && let Some(Scalar::Integer(added)) =
                    added.map_or(Some(Scalar::ZERO), |added| self.known_constant(added))
            {
                limits[call] = Some(
                    greatest
                        .saturating_sub(added)
                        .saturating_add(1)
                        .clamp(1, i32::MAX.into()) as usize,
                );
            }
        }
        limits
    }

    /// Takes out rows that have at least `limit` rows before them in each repair that has them.
    ///
    /// That changes no count below the limit, since the first rows of each repair all stay.
    pub(super) fn take_later_rows(
        &self,
        call: &WindowCall,
        rows: &mut Vec<WindowRow<'a>>,
        limit: usize,
    ) -> Result<Vec<WindowRow<'a>>> {
        if rows.len() <= limit {
            return Ok(Vec::new());
        }
        let directions: Vec<Direction> =
            call.order.iter().map(|(_, direction)| *direction).collect();
        let mut is_later = vec![true; rows.len()];
        if sort_if_known(rows, &directions) {
            self.mark_first_rows(call, rows, limit, &mut is_later)?;
        } else {
            let place = |&row: &usize| {
                (
                    rows[row].place.condition.is_true(),
                    rows[row].place.keys.to_vec(),
                )
            };
            for (_, row) in candidates_of((0..rows.len()).collect(), place, &directions, limit) {
                is_later[row] = false;
            }
        }
        let mut is_later = is_later.into_iter();
        Ok(rows
            .extract_if(.., |_| is_later.next() == Some(true))
            .collect())
    }

    /// The rows are in order.
    fn mark_first_rows(
        &self,
        call: &WindowCall,
        rows: &[WindowRow<'a>],
        limit: usize,
        is_later: &mut [bool],
    ) -> Result<()> {
        let mut so_far = RunningCount::EMPTY;
        let mut safe = 0;
        // The rows that have the very same condition are there together.
        let mut with_condition = HashMap::new();
        let address = |condition: &Datum<'a>| condition.open().map(Rc::as_ptr);
        let mut start = 0;
        for peers in rows.chunk_by(|left, right| !call.counts_rows && left.is_peer_of(right)) {
            let mut kept = Vec::new();
            for (position, row) in (start..).zip(peers) {
                let alike = address(&row.place.condition).and_then(|own| with_condition.get(&own));
                if safe + alike.unwrap_or(&0) < limit {
                    is_later[position] = false;
                    kept.push(&row.place.condition);
                }
            }
            start += peers.len();
            for condition in &kept {
                so_far.add(condition);
                match address(condition) {
                    Some(own) => *with_condition.entry(own).or_insert(0) += 1,
                    None => safe += 1,
                }
            }
            if safe >= limit
                || !kept.is_empty() && start >= limit && so_far.is_at_least(limit, self.formulas)?
            {
                break;
            }
        }
        Ok(())
    }
}
