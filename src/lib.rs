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

mod api;
mod asp;
mod clean;
#[doc(hidden)]
pub mod cli;
mod engine;
mod formats;
mod ir;
mod present;
mod repair;
mod solve;
mod syntax;

pub use api::{Dataset, Inputs, Problem, Run};
pub use asp::{Analysis, CompileOptions, Decoded, Dialect, Encoding, Program, Shift};
pub use clean::{Explanation, Fix, Tally};
pub use ir::{
    Answers, Cancellation, Certainty, Diagnostic, Error, ErrorKind, Monitor, Number, Repair, Row, Schema, SqlDialect,
    Tuning, Value,
};
pub use repair::{Check, ConstraintCount, Preferences, Violation};
pub use solve::{Repairs, Share, Standing};
pub use syntax::{DateOrder, Reading};
