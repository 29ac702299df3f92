//! Tuples that a rule looks up, and that no repair changes.

use std::sync::Arc;

use indexmap::IndexSet;

use super::Cell;

/// A fixed set of tuples. A clone shares them.
///
/// A database's collations and functions are not among the conditions of a rule. Their results on
/// the given rows and the candidates are worked out once, and a rule reads them from a listing. For
/// a unique index on `lower(email)`, it holds each row with a number for its lower-case address.
#[derive(Clone, Debug)]
pub(crate) struct Listing(Arc<IndexSet<Box<[Cell]>>>);

impl Listing {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, tuple: &[Cell]) -> bool {
        self.0.contains(tuple)
    }

    pub fn get(&self, position: usize) -> &[Cell] {
        &self.0[position]
    }

    pub fn tuples(&self) -> impl Iterator<Item = &[Cell]> {
        self.0.iter().map(|tuple| &**tuple)
    }
}

impl<Tuple: AsRef<[Cell]>> FromIterator<Tuple> for Listing {
    fn from_iter<Tuples: IntoIterator<Item = Tuple>>(tuples: Tuples) -> Self {
        let tuples = tuples.into_iter().map(|tuple| tuple.as_ref().into());
        Self(Arc::new(tuples.collect()))
    }
}

/// Only clones are equal, which spares comparing the tuples.
impl PartialEq for Listing {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
