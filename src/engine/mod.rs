//! Finds the rows that match a rule's body.

mod memory;

pub(crate) use self::memory::fixpoint;
pub(crate) use self::memory::{Match, Plan, Start};
