//! Finds the pairs of rows that match a body with order comparisons, without trying every pair.
//!
//! Take `emp(S1, T1), emp(S2, T2), S1 < S2, T1 > T2`. The rows are visited in the order of `S`, and
//! those seen so far are kept in a tree that is ordered by `T`. The partners of the current row are
//! then one range of that tree. Rows that must also agree on some columns are swept group by group.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::engine::{Match, Workspace};
use crate::ir::{Body, Cell, Comparison, Condition, Diagnostic, Result, RowRef, Term};

/// An order comparison between a column of the first atom and a column of the second.
#[derive(Clone, Copy)]
struct Order {
    columns: [usize; 2],
    is_below: bool,
    is_strict: bool,
}

pub(super) struct Sweep {
    equal: Vec<[usize; 2]>,
    orders: Vec<Order>,
}

impl Sweep {
    pub fn of(body: &Body) -> Option<Self> {
        let [first, second] = &body.atoms[..] else {
            return None;
        };
        let columns = |left: Term, right: Term| {
            Some([
                first.terms.iter().position(|&term| term == left)?,
                second.terms.iter().position(|&term| term == right)?,
            ])
        };
        let mut sweep = Self {
            equal: first
                .vars()
                .filter_map(|var| columns(Term::Var(var), Term::Var(var)))
                .collect(),
            orders: Vec::new(),
        };
        for condition in &body.conditions {
            let Condition::Compare(comparison, left, right) = condition else {
                continue;
            };
            let Some((left, right)) = left
                .as_var()
                .map(Term::Var)
                .zip(right.as_var().map(Term::Var))
            else {
                continue;
            };
            let is_less = comparison.accepts(std::cmp::Ordering::Less);
            let is_strict = !comparison.accepts(std::cmp::Ordering::Equal);
            match columns(left, right)
                .map(|columns| (columns, is_less))
                .or(columns(right, left).map(|columns| (columns, !is_less)))
            {
                Some((columns, _)) if *comparison == Comparison::Equal => sweep.equal.push(columns),
                Some((columns, is_below)) if comparison.is_order() => sweep.orders.push(Order {
                    columns,
                    is_below,
                    is_strict,
                }),
                _ => {}
            }
        }
        sweep.orders.truncate(2);
        (!sweep.orders.is_empty()).then_some(sweep)
    }

    /// Replaces the values that the comparison looks at by ranks, one list for each atom. A pair of
    /// rows passes the comparison just if the first atom's rank is less than the second's.
    fn ranks(order: Order, rows: &[Vec<RowRef>; 2], workspace: &Workspace) -> [Vec<u32>; 2] {
        let cells = |side: usize| {
            rows[side]
                .iter()
                .zip(0..)
                .map(move |(&row, at)| (workspace.cells(row)[order.columns[side]], side, at))
        };
        let mut sorted: Vec<(Cell, usize, u32)> = cells(0).chain(cells(1)).collect();
        sorted.par_sort_unstable_by(|left, right| workspace.dictionary.compare(left.0, right.0));
        let mut ranks = [0, 1].map(|side| vec![0; rows[side].len()]);
        for (equal, rank) in sorted.chunk_by(|left, right| left.0 == right.0).zip(0..) {
            let rank = if order.is_below {
                rank
            } else {
                (sorted.len() as u32) - rank
            };
            for &(_, side, at) in equal {
                ranks[side][at as usize] = rank + u32::from(side == 1 && !order.is_strict);
            }
        }
        ranks
    }

    /// Calls `found` for each match among the given rows.
    pub fn run(
        &self,
        body: &Body,
        workspace: &Workspace,
        mut matched: Match,
        mut found: impl FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        let rows = [0, 1].map(|side| {
            let table = body.atoms[side].table;
            let has_values = |row: &RowRef| {
                self.orders
                    .iter()
                    .all(|order| !workspace.cells(*row)[order.columns[side]].is_null())
            };
            (0..workspace.relations[table].given)
                .map(|row| RowRef::new(table, row))
                .filter(has_values)
                .collect::<Vec<_>>()
        });
        let ranks: Vec<[Vec<u32>; 2]> = self
            .orders
            .iter()
            .map(|&order| Self::ranks(order, &rows, workspace))
            .collect();
        let mut keys = hashbrown::HashMap::<Vec<Cell>, u32>::new();
        let mut events = Vec::new();
        for (side, at) in [0, 1]
            .into_iter()
            .flat_map(|side| (0..rows[side].len()).map(move |at| (side, at)))
        {
            let key = self
                .equal
                .iter()
                .map(|columns| workspace.cells(rows[side][at])[columns[side]]);
            let next = keys.len() as u32;
            let group = if self.equal.is_empty() {
                0
            } else {
                *keys.entry(key.collect()).or_insert(next)
            };
            // Among equal ranks the second atom's rows come first, so that they do not meet a row
            // of the same rank.
            events.push((
                group,
                ranks[0][side][at],
                side == 0,
                ranks.get(1).map_or(side as u32, |ranks| ranks[side][at]),
                at as u32,
            ));
        }
        events.par_sort_unstable();
        for group in events.chunk_by(|left, right| left.0 == right.0) {
            let mut passed = BTreeSet::new();
            for &(_, _, is_first, rank, at) in group {
                if is_first {
                    passed.insert((rank, at));
                    continue;
                }
                workspace.context.check_cancelled()?;
                for &(_, other) in passed.range(..(rank, 0)) {
                    matched
                        .rows
                        .copy_from_slice(&[rows[0][other as usize], rows[1][at as usize]]);
                    if satisfies(body, &mut matched, workspace)? {
                        found(&matched)?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Binds the variables to the match's rows, and conditions the whole body.
fn satisfies(body: &Body, matched: &mut Match, workspace: &Workspace) -> Result<bool> {
    let pairs = || {
        body.atoms
            .iter()
            .zip(&matched.rows)
            .flat_map(|(atom, &row)| atom.terms.iter().zip(workspace.cells(row)))
    };
    for (term, &cell) in pairs() {
        if let Some(var) = term.as_var() {
            matched.values[var] = cell;
        }
    }
    if pairs().any(|(term, &cell)| term.cell(&matched.values) != cell) {
        return Ok(false);
    }
    // As in a join, arithmetic comes last, so that it fails only on real matches.
    for condition in body
        .conditions
        .iter()
        .filter(|condition| !condition.has_arithmetic())
        .chain(
            body.conditions
                .iter()
                .filter(|condition| condition.has_arithmetic()),
        )
    {
        if !condition
            .holds(&matched.values, &workspace.dictionary)
            .map_err(|cause| {
                Diagnostic::error(cause)
                    .at(&body.place)
                    .with_hint("arithmetic is exact and takes numbers only")
            })?
        {
            return Ok(false);
        }
    }
    Ok(true)
}
