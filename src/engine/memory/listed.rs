//! Finds the tuples of a listing that agree with a match so far.

use std::sync::OnceLock;

use hashbrown::HashMap;

use crate::ir::Var;
use crate::table::{Cell, Listing};

pub(super) struct ListingScan {
    listing: Listing,
    /// The positions in a tuple whose variables have values already.
    known: Vec<(usize, Var)>,
    /// The other positions, whose variables all differ.
    pub binds: Vec<(usize, Var)>,
    /// From the values at the known positions to the numbers of the tuples.
    index: OnceLock<HashMap<Vec<Cell>, Vec<usize>>>,
}

impl ListingScan {
    pub fn new(listing: &Listing, vars: &[Var], bound: &[bool]) -> Self {
        let (known, binds) = vars
            .iter()
            .copied()
            .enumerate()
            .partition(|&(_, var)| bound[var]);
        Self {
            listing: listing.clone(),
            known,
            binds,
            index: OnceLock::new(),
        }
    }

    pub fn tuples<'a>(&'a self, values: &[Cell]) -> impl Iterator<Item = &'a [Cell]> + use<'a> {
        let index = self.index.get_or_init(|| {
            let mut index = HashMap::<Vec<Cell>, Vec<usize>>::new();
            for (number, tuple) in self.listing.tuples().enumerate() {
                let key = self.known.iter().map(|&(position, _)| tuple[position]);
                index.entry(key.collect()).or_default().push(number);
            }
            index
        });
        let key: Vec<Cell> = self.known.iter().map(|&(_, var)| values[var]).collect();
        index
            .get(&key)
            .into_iter()
            .flatten()
            .map(|&number| self.listing.get(number))
    }
}
