//! Counts the models that a shape's preferences keep.
//!
//! What is subtracted is a model too, though not a minimal one. No preference has a negative cost, so
//! no such model is cheaper than all minimal ones, and the cheapest terms are the ones to add up.

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{One, Zero};
use hashbrown::HashMap;
use num_rational::BigRational;

use super::border::KeptRow;
use super::plan::TableJoin;
use super::tables::{TableContents, Tables};
use crate::base::RunContext;
use crate::ir::GroundLiteral;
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
pub(crate) fn count(shape: &Shape, patience: Patience, context: &RunContext) -> Option<BigInt> {
    let tables = tables(shape, patience, context)?;
    let mut counts = tables.counts_of_atoms();
    for join in &tables.plan.joins {
        context.check_cancelled().ok()?;
        let [left, right] = [join.left, join.right].map(|table| std::mem::take(&mut counts[table]));
        counts.push(tables.joined_counts(join, &left, &right));
    }
    counts.pop()?.pop()
}

/// Keeps the counts of all tables, so that a question about few atoms fills only few of them again.
pub(crate) struct Counter {
    tables: Tables,
    counts: Vec<Counts>,
}

impl Counter {
    /// None if elimination cannot take the shape.
    pub fn of(shape: &Shape, context: &RunContext) -> Option<Self> {
        let tables = tables(shape, Patience::Brief, context)?;
        let mut counts = tables.counts_of_atoms();
        for join in &tables.plan.joins {
            context.check_cancelled().ok()?;
            counts.push(tables.joined_counts(join, &counts[join.left], &counts[join.right]));
        }
        Some(Self { tables, counts })
    }

    pub fn states(&self) -> usize {
        self.tables.plan.states
    }

    fn joins_above(&self, literals: &[GroundLiteral]) -> Vec<&TableJoin> {
        let atoms = literals.iter().map(|literal| literal.atom() as usize);
        self.tables.plan.joins_above(atoms)
    }

    fn total(&self) -> &BigInt {
        &self.counts[self.counts.len() - 1][0]
    }

    /// The work that `fraction` takes, in terms. Reducing a fraction is quadratic in its digits.
    pub fn work_of_fraction(&self, literals: &[GroundLiteral]) -> u64 {
        let terms: u64 = self
            .joins_above(literals)
            .iter()
            .map(|join| join.terms)
            .sum();
        terms + (self.total().bits() / 64).pow(2)
    }

    /// The fraction of the models in which all these literals hold.
    pub fn fraction(&self, literals: &[GroundLiteral]) -> BigRational {
        let mut changed = HashMap::<usize, Counts>::new();
        for literal in literals {
            let atom = literal.atom() as usize;
            let counts = changed
                .entry(atom)
                .or_insert_with(|| self.counts[atom].clone());
            for (count, &value) in counts.iter_mut().zip(&self.tables.plan.atom_values[atom]) {
                if value != Some(literal.is_positive()) {
                    count.set_zero();
                }
            }
        }
        for join in self.joins_above(literals) {
            let [left, right] = [join.left, join.right]
                .map(|table| changed.get(&table).unwrap_or(&self.counts[table]));
            changed.insert(join.joined, self.tables.joined_counts(join, left, right));
        }
        let last = self.counts.len() - 1;
        let having = changed.get(&last).unwrap_or(&self.counts[last]);
        BigRational::new(having[0].clone(), self.total().clone())
    }
}
