//! The commands and their flags.

mod cells;
mod choice;
mod commands;
mod program;
mod question;
mod sources;
mod to_command;

pub use self::commands::{AnalysisFormat, Cli, CommandArgs, GeneralArgs};
pub use self::question::FormatArg;
pub use self::to_command::Attached;
