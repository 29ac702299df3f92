//! Finds the pairs of rows that match a body with order comparisons, without trying every pair.
//!
//! Take `emp(S1, T1), emp(S2, T2), S1 < S2, T1 > T2`. The rows are visited in the order of `S`, and
//! those seen so far are kept in a tree that is ordered by `T`. The partners of the current row are
//! then one range of that tree. Rows that must also agree on some columns are swept group by group.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::base::{Diagnostic, Result};
use crate::engine::{Match, Workspace};
use crate::ir::{Atom, Body, Comparison, Condition, Expr, RowRef, Term, Var};
use crate::table::{Cell, RowCells};
use crate::value::Operator;

/// An order comparison between a value of the first atom and one of the second.
struct Order {
    values: [Expr; 2],
    is_below: bool,
    is_strict: bool,
}

/// Adds the terms of a sum, each with whether it is added or subtracted.
fn signed_terms<'a>(sum: &'a Expr, is_added: bool, terms: &mut Vec<(bool, &'a Expr)>) {
    match sum {
        Expr::Binary(operator @ (Operator::Add | Operator::Subtract), left, right) => {
            signed_terms(left, is_added, terms);
            signed_terms(right, is_added == (*operator == Operator::Add), terms);
        }
        term => terms.push((is_added, term)),
    }
}

impl Order {
    /// Moves terms to the other side where it must: `S2 - S1 < L1` becomes `0 - S1 - L1 < 0 - S2`.
    fn of(comparison: Comparison, [left, right]: [&Expr; 2], atoms: [&Atom; 2]) -> Option<Self> {
        let is_of = |value: &Expr, side: usize| {
            value
                .vars()
                .all(|var| atoms[side].vars().any(|own| own == var))
        };
        let is_less = comparison.accepts(std::cmp::Ordering::Less);
        let (values, is_below) = if is_of(left, 0) && is_of(right, 1) {
            ([left.clone(), right.clone()], is_less)
        } else if is_of(right, 0) && is_of(left, 1) {
            ([right.clone(), left.clone()], !is_less)
        } else {
            let mut terms = Vec::new();
            signed_terms(left, true, &mut terms);
            signed_terms(right, false, &mut terms);
            let mut sums = [Cell::ZERO; 2].map(Expr::constant);
            for (is_added, term) in terms {
                let side = (0..2).find(|&side| is_of(term, side))?;
                let operator = if is_added == (side == 0) {
                    Operator::Add
                } else {
                    Operator::Subtract
                };
                sums[side] = Expr::Binary(
                    operator,
                    Box::new(sums[side].clone()),
                    Box::new(term.clone()),
                );
            }
            (sums, is_less)
        };
        // A comparison within one row says nothing of its partners.
        let needs_both = (0..2).all(|side| !is_of(left, side) || !is_of(right, side));
        needs_both.then_some(Self {
            values,
            is_below,
            is_strict: !comparison.accepts(std::cmp::Ordering::Equal),
        })
    }

    /// The value for each given row of one side's atom. None if one cannot be computed.
    fn cells(&self, side: usize, body: &Body, workspace: &Workspace) -> Option<Vec<Cell>> {
        let Atom { table, terms } = &body.atoms[side];
        let column_of =
            |var: Var| Some((var, terms.iter().position(|&term| term == Term::Var(var))?));
        let columns: Vec<(Var, usize)> = self.values[side].vars().filter_map(column_of).collect();
        let mut values = vec![Cell::NULL; body.names.len()];
        let of_row = |row: u32| {
            for &(var, column) in &columns {
                values[var] = workspace.tables[*table].cell(row, column);
            }
            self.values[side]
                .evaluate(&values, &workspace.dictionary)
                .ok()
        };
        (0..workspace.relations[*table].given).map(of_row).collect()
    }
}

pub(super) struct Sweep {
    equal: Vec<[usize; 2]>,
    /// Each with its value for each given row of the two atoms.
    orders: Vec<(Order, [Vec<Cell>; 2])>,
}

impl Sweep {
    /// None also where a value cannot be computed: that is an error only for a real match, which a join finds.
    pub fn of(body: &Body, workspace: &Workspace) -> Option<Self> {
        let [first, second] = &body.atoms[..] else {
            return None;
        };
        let columns = |left: Term, right: Term| {
            Some([
                first.terms.iter().position(|&term| term == left)?,
                second.terms.iter().position(|&term| term == right)?,
            ])
        };
        let shared = |var| columns(Term::Var(var), Term::Var(var));
        let mut sweep = Self {
            equal: first.vars().filter_map(shared).collect(),
            orders: Vec::new(),
        };
        let occurrences = body.occurrences();
        if body
            .conditions
            .iter()
            .flat_map(Condition::vars)
            .any(|var| occurrences[var] == 0)
        {
            return None;
        }
        for condition in &body.conditions {
            match condition {
                Condition::Compare(
                    Comparison::Equal,
                    Expr::Term(left @ Term::Var(_)),
                    Expr::Term(right @ Term::Var(_)),
                ) => {
                    sweep
                        .equal
                        .extend(columns(*left, *right).or(columns(*right, *left)));
                }
                Condition::Compare(comparison, left, right)
                    if comparison.is_order() && sweep.orders.len() < 2 =>
                {
                    if let Some(order) = Order::of(*comparison, [left, right], [first, second]) {
                        let cells = [
                            order.cells(0, body, workspace)?,
                            order.cells(1, body, workspace)?,
                        ];
                        sweep.orders.push((order, cells));
                    }
                }
                _ => {}
            }
        }
        (!sweep.orders.is_empty()).then_some(sweep)
    }

    /// Replaces the values that the comparison looks at by ranks, one list for each atom. A pair of
    /// rows passes the comparison just if the first atom's rank is less than the second's.
    fn ranks(
        (order, values): &(Order, [Vec<Cell>; 2]),
        rows: &[Vec<RowRef>; 2],
        workspace: &Workspace,
    ) -> [Vec<u32>; 2] {
        let cells = |side: usize| {
            rows[side]
                .iter()
                .zip(0..)
                .map(move |(&row, at)| (values[side][row.row as usize], side, at))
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
                let mut orders = self.orders.iter();
                orders.all(|(_, values)| !values[side][row.row as usize].is_null())
            };
            let given = (0..workspace.relations[table].given).map(|row| RowRef::new(table, row));
            Vec::from_iter(given.filter(has_values))
        });
        let ranks: Vec<[Vec<u32>; 2]> = self
            .orders
            .iter()
            .map(|order| Self::ranks(order, &rows, workspace))
            .collect();
        let mut keys = hashbrown::HashMap::<RowCells, u32>::new();
        let mut events = Vec::new();
        for (side, at) in [0, 1]
            .into_iter()
            .flat_map(|side| (0..rows[side].len()).map(move |at| (side, at)))
        {
            let key = self
                .equal
                .iter()
                .map(|columns| workspace.cell(rows[side][at], columns[side]));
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

/// Binds the variables to the match's rows, and tests the whole body.
fn satisfies(body: &Body, matched: &mut Match, workspace: &Workspace) -> Result<bool> {
    let pairs = || {
        body.atoms
            .iter()
            .zip(&matched.rows)
            .flat_map(|(atom, &row)| atom.terms.iter().zip(workspace.cells(row)))
    };
    for (term, cell) in pairs() {
        if let Some(var) = term.as_var() {
            matched.values[var] = cell;
        }
    }
    if pairs().any(|(term, cell)| term.cell(&matched.values) != cell) {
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
