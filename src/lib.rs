//! Finds what breaks a database's constraints, every minimal repair, and the query answers that
//! hold in all repairs, with SQL's treatment of null.
//!
//! | Step | Type | Holds |
//! |---|---|---|
//! | say what to load | [`Inputs`] | files, servers, `.ic` texts and rows from memory |
//! | load it once | [`Dataset`] | rows and constraints that never change, for any number of threads |
//! | ask | [`Run`] | a query, preferences, limits and a [`Cancellation`] |
//!
//! ```
//! use repairc::{Certainty, Dataset, Inputs, Value};
//!
//! let staff = [(1, "sales"), (1, "legal"), (2, "sales")];
//! let rows = staff.map(|(id, dept)| vec![Value::from(id), Value::from(dept)]);
//! let inputs = Inputs::new()
//!     .rows("emp", ["id", "dept"], rows)
//!     .text("rules.ic", "key emp(id).");
//! let dataset = Dataset::load(&inputs)?;
//! assert_eq!(dataset.run().count()?.to_string(), "2");
//!
//! let run = dataset.run().query("select id from emp where dept = 'sales'")?;
//! assert_eq!(run.answers(Certainty::Certain)?.rows, [[Value::from(2)]]);
//! # Ok::<(), repairc::Error>(())
//! ```
//!
//! Nothing is printed. A failure is an [`Error`] with its [`Diagnostic`]s, and what a user should
//! know of a success is in `notices()`.

#![warn(missing_docs)]

mod api;
mod asp;
#[doc(hidden)]
pub mod binding;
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

pub use api::{Dataset, Inputs, Run};
pub use asp::{Analysis, CompileOptions, Decoded, Dialect, Encoding, Program, Shift};
pub use clean::{
    CellChange, CellOptions, Explanation, Fix, OpenRow, ScriptOptions, Suggestion, Tally, Verdict,
};
pub use formats::ChangeList;
pub use ir::{
    Answers, Cancellation, Certainty, Diagnostic, Error, ErrorKind, Monitor, Number, Repair, Row,
    Schema, SqlDialect, Tuning, Value,
};
pub use repair::{Check, ConstraintCount, Preferences, Violation};
pub use solve::{Repairs, Share, StableModels, Standing};
pub use syntax::{DateOrder, Reading};
