//! The annotated program Π(D,IC): building and printing it, analysing its constraints, and decoding
//! an outside solver's models of it.

mod analyze;
mod compile;
mod decode;

pub use self::analyze::Analysis;
pub(crate) use self::analyze::{
    Classified, DependencyGraph, Edge, NullConflict, analyze_constraints,
};
pub(crate) use self::compile::compile_program;
pub use self::compile::{CompileOptions, Dialect, Encoding, Program, Shift};
pub use self::decode::Decoded;
pub(crate) use self::decode::{Meaning, decode_output};
