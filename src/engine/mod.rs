//! Finds the rows that match a rule's body.

mod duplicates;
mod index;
mod memory;
mod table;
mod workspace;

pub(crate) use self::duplicates::drop_duplicates;
pub(crate) use self::index::IndexId;
pub(crate) use self::memory::{Match, Plan, Start, fixpoint};
pub(crate) use self::workspace::Workspace;
