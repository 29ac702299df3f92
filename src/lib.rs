//! Finds what breaks a database's constraints, every minimal repair, and the query answers that
//! hold in all repairs, with SQL's treatment of null.
//!
//! ```
//! use repairc::{Certainty, Inputs};
//!
//! let mut problem = Inputs::new()
//!     .text("staff.ic", "relation emp(id, dept). key emp(id). emp(1, sales). emp(1, legal). emp(2, sales).")
//!     .query("ans(Id, Dept) :- emp(Id, Dept).")
//!     .load()?;
//! assert_eq!(problem.count()?.to_string(), "2");
//! assert_eq!(problem.answers(Certainty::Certain)?.rows.len(), 1);
//! # Ok::<(), repairc::Error>(())
//! ```

#![warn(missing_docs)]

mod analyze;
mod api;
mod choose;
#[doc(hidden)]
pub mod cli;
mod compile;
mod conflicts;
mod decode;
mod explain;
mod fix;
mod formats;
mod ir;
mod join;
mod report;
mod solve;
mod syntax;

pub use analyze::Analysis;
pub use api::{Inputs, Problem, Schema};
pub use choose::Preferences;
pub use compile::{CompileOptions, Dialect, Encoding, Program, Shift};
pub use conflicts::{Check, ConstraintCount, Violation};
pub use decode::Decoded;
pub use explain::Explanation;
pub use fix::{Fix, Tally};
pub use ir::{Diagnostic, Error, Monitor, Number, Row, SqlDialect, Tuning, Value};
pub use solve::{Answers, Certainty, Repair, Repairs, Share, Standing};
pub use syntax::{DateOrder, Reading};
