//! The stages from inputs to a dataset.

mod inputs;
mod judge;
mod near_misses;
mod open;
mod order_warnings;
mod projection;
mod stages;
mod stated_types;
mod typing;
mod unknown_values;

pub(crate) use self::inputs::EngineChoice;
pub use self::inputs::Inputs;
pub(crate) use self::judge::settle_constraints;
pub(crate) use self::open::OpenInputs;
pub(crate) use self::order_warnings::order_mismatches;
pub(crate) use self::projection::{ColumnNeed, project, relevant_constraints};
pub(crate) use self::stages::{Loaded, load};
pub(crate) use self::stated_types::exempt_misfits;
pub(crate) use self::typing::{TypingStage, has_idle_zero};
pub(crate) use self::unknown_values::unknown_value_cause;
