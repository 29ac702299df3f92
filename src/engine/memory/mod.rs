//! The one join engine. It finds violations, candidates and the matches of queries.

mod fixpoint;
mod plan;
mod run;

pub(crate) use fixpoint::fixpoint;
pub(crate) use plan::{Plan, Start};
pub(crate) use run::Match;
