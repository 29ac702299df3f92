//! Repairs, their number and query answers, from the components of the conflicts.

mod answer_rules;
mod answers;
mod closest;
mod count;
mod diagram;
mod encode;
mod loops;
mod model_check;
mod models;
mod optimum;
mod program;
mod provenance;
mod ranges;
mod repairs;
mod share;
mod solver;
mod witness;

pub use answers::{Answers, Certainty};
pub(crate) use answers::{answers, safe_answers};
pub(crate) use closest::require_closest;
pub(crate) use count::count;
pub(crate) use models::has_model;
pub(crate) use optimum::{cheap_repair, least_costs};
pub(crate) use program::{GroundLiteral, GroundProgram};
pub(crate) use provenance::{Provenance, possible_tuples};
pub(crate) use ranges::ranges;
pub use repairs::{Repair, Repairs};
pub use share::Share;
pub(crate) use share::shares;
pub use witness::Standing;
pub(crate) use witness::{standing_of_row, standing_of_tuple};
