//! Finds what is broken, and what could change because of it.
//!
//! The result is a ground program without negation, over one atom per row in doubt: "this row
//! changes". Its minimal models are the repairs; docs/semantics.md gives the argument.

mod candidates;
mod causes;
mod components;
mod dependency;
mod ground;
mod insertions;
mod localise;
mod prepared;
mod settle;
mod shape;
mod sweep;
mod violations;

pub(crate) use candidates::{InformationOrder, add_candidates};
pub(crate) use causes::Causes;
pub(crate) use components::Conflicts;
pub(crate) use dependency::Member;
pub(crate) use ground::{Clauses, GroundAtom};
pub(crate) use insertions::Insertions;
pub(crate) use prepared::{HeadAtom, PreparedRule};
pub(crate) use shape::{NewRow, Shape};
pub use violations::{Check, ConstraintCount, Violation};
pub(crate) use violations::{check, forbidden_copies};
