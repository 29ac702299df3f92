//! The commands and their flags.

mod cells;
mod choice;
mod commands;
mod program;
mod question;
mod sources;
mod to_command;

pub(crate) use self::commands::{AnalysisFormat, CheckFormat, Cli, CommandArgs, GeneralArgs};
pub(crate) use self::question::FormatArg;
pub(crate) use self::to_command::Attached;
