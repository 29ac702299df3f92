//! From inputs to a dataset, in five stages: open, declare, read, type and judge. See `stages.rs`.

mod coverage;
mod decisions;
mod draft;
mod inputs;
mod judge;
mod loaded;
mod migration;
mod misfits;
mod near_misses;
mod open;
mod order_warnings;
mod project;
mod query;
mod rejected;
mod remote;
mod restated;
mod revision;
mod stages;
mod thresholds;
mod typing;
mod unknown_values;

pub(crate) use self::inputs::EngineChoice;
pub use self::inputs::Inputs;
pub(crate) use self::judge::judge_constraints;
pub(crate) use self::loaded::Loaded;
pub(crate) use self::migration::Evaluators;
pub(crate) use self::project::{project, relevant_constraints};
pub(crate) use self::remote::checked_table;
pub(crate) use self::revision::{CellCause, Revised, Revision};
pub(crate) use self::stages::load;
pub(crate) use self::typing::TypingStage;
