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
mod base;
#[doc(hidden)]
pub mod binding;
mod clean;
#[doc(hidden)]
pub mod cli;
mod database;
mod engine;
mod formats;
mod ic;
mod ir;
mod load;
mod present;
mod repair;
mod solve;
mod sql;
mod symbolic;
mod table;
mod value;

pub use api::{Dataset, Run};
pub use asp::{Analysis, CompileOptions, Decoded, Dialect, Encoding, Program, Shift};
pub use base::{Cancellation, Diagnostic, Error, ErrorKind, Monitor, Tuning};
pub use clean::{
    CellChange, CellOptions, Explanation, Fix, OpenRow, ScriptOptions, Suggestion, Tally, Verdict,
};
pub use formats::ChangeList;
pub use ir::{Answers, Certainty, Repair, Schema};
pub use load::Inputs;
pub use repair::{Check, ConstraintCount, Preferences, Violation};
pub use solve::{Repairs, Share, StableModels, Standing};
pub use value::{DateOrder, Number, Reading, Row, SqlDialect, Value};
