//! Repairs, their number and query answers, from the components of the conflicts.

mod answer_rules;
mod answers;
mod atom_functions;
mod backbone;
mod comparison;
mod count;
mod diagram;
mod doubt;
mod elimination;
mod encode;
mod fractions;
mod greedy;
mod loops;
mod method;
mod model_check;
mod models;
mod optimum;
mod preferred;
mod priorities;
mod program;
mod repairs;
mod rewriting;
mod share;
pub(crate) mod solver;
mod structure;
#[cfg(test)]
mod tests;
mod witness;

pub(crate) use self::answers::answers;
pub(crate) use self::comparison::comparison;
pub(crate) use self::count::count;
pub(crate) use self::doubt::{Doubt, Part, RangeDoubt, doubt};
pub(crate) use self::elimination::{MAX_STATES, Optimiser};
pub(crate) use self::encode::encode;
pub(crate) use self::greedy::{DRAWS, Draw, greedy_model};
pub(crate) use self::models::each_model;
pub(crate) use self::optimum::cheap_repair;
pub(crate) use self::preferred::{
    allowed_conflicts, conflicts_for_answers, demands_of_priorities, preferred_conflicts,
};
pub use self::program::StableModels;
pub use self::repairs::Repairs;
pub use self::share::Share;
pub(crate) use self::share::shares;
pub(crate) use self::solver::Effort;
pub use self::witness::Standing;
pub(crate) use self::witness::{standing_of_row, standing_of_tuple};
