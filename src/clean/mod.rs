//! What a user does about the conflicts: finds constraints, has an answer explained, and applies or verifies one repair.

mod cells;
mod edited;
mod explain;
mod export;
mod fix;
mod review;
mod suggest;
mod verify;
mod votes;

pub use self::cells::{CellChange, CellOptions, OpenRow};
pub(crate) use self::cells::{is_quick_to_mend, repair_cells, verify_cells};
pub use self::explain::Explanation;
pub(crate) use self::explain::{
    CitedConflict, CitedRow, ConflictWeight, MAX_CONFLICTS, Subject, Support, WeighedRange,
    Weighing, explain_answer, explain_line, explain_result, explain_row, explained_row,
    explained_values,
};
pub(crate) use self::export::export;
pub use self::export::{Export, ExportTarget};
pub(crate) use self::fix::fix;
pub use self::fix::{Actions, Fix, Overruled, ScriptOptions, Tally};
pub(crate) use self::review::{OpenConflict, Review, review};
pub use self::suggest::Suggestion;
pub(crate) use self::suggest::{lower_suggestions, suggest};
pub use self::verify::Verdict;
pub(crate) use self::verify::{Objection, ObjectionKind, verify};
