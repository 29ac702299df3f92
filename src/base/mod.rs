//! What every layer needs: diagnostics, cancellation, progress and tuning.

mod batches;
mod cancellation;
mod context;
mod diagnostic;
mod instructions;
mod lists;
mod monitor;
mod passwords;
mod terminal;
mod threshold;
mod tuning;
mod visits;

pub(crate) use self::batches::{BATCH, batches};
pub use self::cancellation::Cancellation;
pub(crate) use self::context::RunContext;
pub use self::diagnostic::{Diagnostic, Error, ErrorKind};
pub(crate) use self::diagnostic::{
    Diagnostics, Lines, Message, Place, Result, Setting, SettingNames, Source, Topic, counted,
    line_of, message, with_line_feeds,
};
pub(crate) use self::instructions::{LOOKAHEAD, append_mapped, prefetch, with_wide_instructions};
pub(crate) use self::lists::Lists;
pub(crate) use self::monitor::Announcement;
pub use self::monitor::Monitor;
pub(crate) use self::passwords::passwords_in;
pub(crate) use self::terminal::{acts_on_terminal, escape_controls, escape_in_lines};
pub(crate) use self::threshold::threshold;
pub(crate) use self::tuning::Shortcut;
pub use self::tuning::Tuning;
pub(crate) use self::visits::break_if;
