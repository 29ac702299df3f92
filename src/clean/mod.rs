//! What a user does about the conflicts: has an answer explained, or applies one repair.

mod explain;
mod fix;

pub use self::explain::Explanation;
pub(crate) use self::explain::{
    CitedConflict, CitedRow, Subject, Support, explain_answer, explain_line, explain_row,
};
pub use self::fix::{Fix, Tally};
