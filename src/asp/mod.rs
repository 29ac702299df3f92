//! The annotated program Π(D,IC): building and printing it, analysing its constraints, and decoding
//! an outside solver's models of it.

mod analyze;
mod compile;
mod decode;

use crate::base::Result;
use crate::repair::{QueryClass, Question};

pub use self::analyze::Analysis;
pub(crate) use self::analyze::{Classified, DependencyGraph, Edge, NullConflict};
pub(crate) use self::compile::compile_program;
pub use self::compile::{CompileOptions, Dialect, Encoding, Program, Shift};
pub use self::decode::Decoded;
pub(crate) use self::decode::{Meaning, decode_output};

/// `has_query` is true also of one that has no rules.
pub(crate) fn analyze_constraints(
    question: Question,
    has_query: bool,
    options: &CompileOptions,
) -> Result<Analysis> {
    let in_force = Vec::from_iter(
        question
            .constraints
            .iter()
            .filter(|own| !own.is_set_aside)
            .cloned(),
    );
    let query_class = match &question.query {
        Some(query) => QueryClass::of(query, &in_force),
        None => QueryClass::Other(QueryClass::NO_JOIN),
    };
    let analysis = Analysis {
        query_class: has_query.then_some(query_class),
        is_complete: question.unchecked.is_empty(),
        ..Analysis::of(&in_force, &question.workspace)
    };
    // Preferences only add denials, which have no head.
    let question = Question {
        preferences: Default::default(),
        query: None,
        ..question
    };
    Ok(Analysis {
        head_cycle: compile_program(question, &[], options)?.head_cycle,
        ..analysis
    })
}
