//! The library's entry points: what to load, and the questions that can be put to it.

mod answers;
mod command;
mod dataset;
pub(crate) mod drafts;
mod fix_outputs;
mod frames;
mod remote;
mod run;

pub(crate) use self::command::{
    BaselineFile, Command, Method, Outcome, QueryChoice, RepairIterator, Task, Wanted,
};
pub use self::dataset::Dataset;
pub(crate) use self::fix_outputs::{DraftedFix, FixRequest};
pub use self::run::Run;
