//! Counts the models that a shape's preferences keep.
//!
//! What is subtracted is a model too, though not a minimal one. No preference has a negative cost, so
//! no such model is cheaper than all minimal ones, and the cheapest terms are the ones to add up.

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{One, Zero};

use super::border::KeptRow;
use super::plan::TableJoin;
use super::tables::{TableContents, Tables};
use crate::ir::RunContext;
use crate::repair::Shape;
use crate::solve::structure::Patience;

/// For each state of a table, the number of ways to reach its least cost.
type Counts = Vec<BigInt>;

fn tables(shape: &Shape, patience: Patience, context: &RunContext) -> Option<Tables> {
    let contents = TableContents {
        kept_row: KeptRow::Subtracted,
        levels: shape.preferred_costs(),
        unit: 1,
    };
    Tables::of(shape, contents, patience, context)
}

impl Tables {
    fn counts_of_atoms(&self) -> Vec<Counts> {
        let ones = |values: &Vec<Option<bool>>| vec![BigInt::one(); values.len()];
        self.plan.atom_values.iter().map(ones).collect()
    }

    fn joined_counts(&self, join: &TableJoin, left: &Counts, right: &Counts) -> Counts {
        let mut joined = vec![BigInt::zero(); join.states];
        self.each_cheapest_term(join, |term| {
            let product = &left[term.left] * &right[term.right];
            if term.is_subtracted {
                joined[term.joined] -= product;
            } else {
                joined[term.joined] += product;
            }
        });
        joined
    }
}

/// None if elimination cannot take the shape.
pub(in crate::solve) fn count(
    shape: &Shape,
    patience: Patience,
    context: &RunContext,
) -> Option<BigInt> {
    let tables = tables(shape, patience, context)?;
    let mut counts = tables.counts_of_atoms();
    for join in &tables.plan.joins {
        context.check_cancelled().ok()?;
        let [left, right] = [join.left, join.right].map(|table| std::mem::take(&mut counts[table]));
        counts.push(tables.joined_counts(join, &left, &right));
    }
    counts.pop()?.pop()
}
