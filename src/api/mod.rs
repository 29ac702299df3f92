//! The library's entry points: what to load, and the questions that can be put to it.

mod answers;
mod dataset;
mod frames;
mod inputs;
mod load;
mod remote;
mod run;

pub use self::dataset::Dataset;
pub(crate) use self::inputs::EngineChoice;
pub use self::inputs::Inputs;
pub use self::run::Run;
