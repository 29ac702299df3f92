//! The commands as calls with keywords, for the Python package.
//!
//! A keyword is a flag of the command line, and is parsed as one. So both take the same options and
//! refuse the same. This is public only for that package, and is no part of the library's API.
#![allow(missing_docs)]

mod commands;
mod keyword_names;
mod load;
mod outcome;
mod report;
mod request;

pub use self::commands::Attachments;
pub use self::load::{LoadedData, Sources, read_frame};
pub use self::outcome::{
    FixResult, LazyTable, ListedViolation, Outcome, PlacedRow, RepairStream, Violations,
};
pub use self::report::{Failure, Remark};
pub use self::request::{Keywords, Request, Task};
pub use crate::formats::{Frame, LentDatabase, LentSession, LentTable, SqlStatement, TypedTable};
