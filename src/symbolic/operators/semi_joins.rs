//! Takes the rows that can be in no match out of the tables of a join, before it runs.
//!
//! If `part` keeps a twentieth of its rows, only the line items of those parts are left, and then
//! only the orders of those line items. Every condition is still tested in the join.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::Evaluator;
use super::filters::{OnFailure, cell_of_number, in_batches};
use super::stored::CellClass;
use crate::base::{BATCH, Result, threshold};
use crate::engine::{CellFilter, keep_where};
use crate::ir::{Attribute, Comparison, Join, Slot, SqlExpr, SqlFunction, TableId};
use crate::table::Cell;

/// The rows that are left in each slot that holds a table.
pub(super) type RowsLeft = BTreeMap<Slot, Rc<Vec<u32>>>;

/// Each match has one value in both columns. The rows of the first narrow those of the second.
type Link = [(Slot, Attribute); 2];

impl<'a> Evaluator<'_, 'a> {
    /// `conditions` are those of the join that have not been applied yet.
    pub(super) fn narrow_sources(
        &mut self,
        join: &'a Join,
        conditions: &[&'a SqlExpr],
        left: &mut RowsLeft,
    ) -> Result<()> {
        // A left join keeps its other rows whether or not they match.
        let is_inner = |slot: Slot| {
            join.sources
                .iter()
                .any(|source| source.slot == slot && source.outer.is_none())
        };
        for (&slot, rows) in left.iter_mut().filter(|(slot, _)| is_inner(**slot)) {
            let Some(table) = self.tables[slot] else {
                continue;
            };
            for condition in conditions {
                if let Some(kept) = self.may_meet(condition, (slot, table), rows)? {
                    *rows = Rc::new(kept);
                }
            }
        }
        let mut links: Vec<Link> = conditions
            .iter()
            .flat_map(|condition| self.links(condition))
            .filter(|[_, (to, _)]| is_inner(*to))
            .collect();
        for source in &join.sources {
            let own = source
                .outer
                .iter()
                .flatten()
                .flat_map(|condition| self.links(condition));
            links.extend(own.filter(|[_, (to, _)]| *to == source.slot));
        }
        links.retain(|[(from, _), (to, _)]| {
            from != to && is_inner(*from) && left.contains_key(from) && left.contains_key(to)
        });

        // A source passes on its keys whenever it has lost a quarter of its rows, the smallest first.
        let mut passed_on: BTreeMap<Slot, usize> = links
            .iter()
            .map(|[(slot, (table, _)), _]| (*slot, self.workspace.tables[*table].len() as usize))
            .collect();
        while let Some((&slot, size)) = passed_on
            .iter_mut()
            .filter(|(slot, size)| 4 * left[*slot].len() < 3 * **size)
            .min_by_key(|(slot, _)| left[*slot].len())
        {
            *size = left[&slot].len();
            for &[(_, (table, column)), (to, target)] in
                links.iter().filter(|[(from, _), _]| *from == slot)
            {
                let keys = left[&slot]
                    .chunks(threshold(BATCH))
                    .map(|batch| self.workspace.tables[table].gather(column, batch));
                let kept = self.rows_among(keys, *size, target, &left[&to])?;
                left.insert(to, Rc::new(kept));
            }
        }
        Ok(())
    }

    /// Both directions of an equation between columns of one class.
    fn links(&self, condition: &SqlExpr) -> Vec<Link> {
        let SqlExpr::Call(SqlFunction::Compare(Comparison::Equal), sides) = condition else {
            return Vec::new();
        };
        match [
            self.classed_column(&sides[0]),
            self.classed_column(&sides[1]),
        ] {
            [
                Some((left_slot, left, class)),
                Some((right_slot, right, other)),
            ] if class == other => {
                vec![
                    [(left_slot, left), (right_slot, right)],
                    [(right_slot, right), (left_slot, left)],
                ]
            }
            _ => Vec::new(),
        }
    }

    /// At least the rows whose cell in the column is one of so many keys.
    fn rows_among(
        &self,
        keys: impl Iterator<Item = Vec<Cell>>,
        count: usize,
        (table, column): Attribute,
        rows: &[u32],
    ) -> Result<Vec<u32>> {
        let stored = &self.workspace.tables[table];
        let mut filter = CellFilter::new(stored.span(column), count);
        for batch in keys {
            filter.extend(batch);
        }
        self.workspace.context.check_cancelled()?;
        Ok(in_batches(rows, |batch| {
            let cells = stored.gather(column, batch);
            keep_where(batch, filter.may_contain(cells));
        }))
    }

    /// At least the rows of one source with which the condition can hold. None if it tells nothing of them.
    fn may_meet(
        &mut self,
        condition: &'a SqlExpr,
        source @ (slot, _): (Slot, TableId),
        rows: &[u32],
    ) -> Result<Option<Vec<u32>>> {
        let slots = self.query.slots_in(condition);
        if rows.is_empty() || !slots.contains(&slot) {
            return Ok(None);
        }
        if slots.len() == 1 && !condition.has_subquery() {
            return self
                .passing(condition, source, rows, OnFailure::Keep)
                .map(Some);
        }
        match condition {
            SqlExpr::And(parts) => {
                let mut kept: Option<Vec<u32>> = None;
                for part in parts {
                    let so_far = kept.as_deref().unwrap_or(rows);
                    kept = self.may_meet(part, source, so_far)?.or(kept);
                }
                Ok(kept)
            }
            SqlExpr::Or(parts) => {
                let mut is_kept = vec![false; self.workspace.tables[source.1].len() as usize];
                for part in parts {
                    let Some(own) = self.may_meet(part, source, rows)? else {
                        return Ok(None);
                    };
                    for row in own {
                        is_kept[row as usize] = true;
                    }
                }
                let kept = rows.iter().filter(|&&row| is_kept[row as usize]);
                Ok(Some(kept.copied().collect()))
            }
            SqlExpr::Any(Comparison::Equal, values, plan)
                if let [value] = &values[..]
                    && let Some((_, attribute, CellClass::ExactNumbers)) =
                        self.classed_column(value)
                    && self.query.outer_columns[*plan].is_empty() =>
            {
                let found = self.attempt(|evaluator| evaluator.rows(*plan))?;
                let keys: Option<Vec<Cell>> = found.and_then(|found| {
                    found
                        .iter()
                        .map(|row| cell_of_number(&row.values[0]))
                        .collect()
                });
                keys.map(|keys| {
                    let count = keys.len();
                    self.rows_among([keys].into_iter(), count, attribute, rows)
                })
                .transpose()
            }
            _ => Ok(None),
        }
    }
}
