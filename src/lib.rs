//! Finds what breaks a database's constraints, every minimal repair, and the query answers that
//! hold in all repairs, with SQL's treatment of null.
//!
//! # Use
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
//!
//! # From the paper to the source
//!
//! The method is that of Bravo and Bertossi, "Semantically Correct Query Answers in the Presence of
//! Null Values" (arXiv cs/0604076).
//!
//! ```text
//! grammar ─▶ rules ─▶ Π(D,IC) ─▶ shift ─▶ clingo ─▶ stable models ─▶ repairs and answers
//!              │                                                             ▲
//!              └─▶ its ground rules on the rows in doubt ─▶ components ──────┘
//! ```
//!
//! [`Run::compile`] and [`Run::stable_models`] take the upper way:
//!
//! | Step | In the paper | Files |
//! |---|---|---|
//! | parse | constraints of form (1); `NOT NULL`, Definition 5 | `grammar/ic.pest`, `ic/parse.rs` |
//! | spell out null | relevant attributes and satisfaction, Definitions 2 to 4 | `ic/constraint.rs`, `ir/rule.rs` |
//! | classify | RIC-acyclic, Definition 1; bilateral, Definition 11; Theorems 4 and 5 | `asp/analyze` |
//! | build Π(D,IC) | Definition 9 | `asp/compile/definition_9.rs` as printed, `exact.rs` mended, `sections.rs` for both |
//! | shift | head-cycle-free programs, Section 6 | `asp/compile/head_cycles.rs`, `shift.rs` |
//! | print | | `asp/compile/print.rs` |
//! | ground and solve | stable models | `solve/program`, `solve/solver` |
//! | decode | the instance of a model, Definition 10; repairs and consistent answers, Definitions 7 and 8 | `asp/decode` |
//!
//! The other questions take the lower way, which gives the same results and is far faster.
//! `repair/localise.rs` grounds only what a repair could change, `repair/information_order.rs` has the
//! order of Definition 6, and `solve/method.rs` chooses how each component is solved.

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
    Actions, CellChange, CellOptions, Explanation, Export, ExportTarget, Fix, OpenRow, Overruled,
    ScriptOptions, Suggestion, Tally, Verdict,
};
pub use formats::ChangeList;
pub use ir::{Action, Answers, Certainty, Repair, Schema, Severity};
pub use load::Inputs;
pub use repair::{Baseline, BaselineCounts, Check, ConstraintCount, Preferences, Violation};
pub use solve::{Repairs, Share, StableModels, Standing};
pub use value::{DateOrder, Number, Reading, Row, SqlDialect, Value};
