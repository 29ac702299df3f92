//! The library's entry points: what to load, and the questions that can be put to it.

mod inputs;
mod load;
mod problem;

pub use self::inputs::Inputs;
pub use self::problem::Problem;
