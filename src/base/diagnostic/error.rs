//! The errors of one call, and how they are collected.

use std::fmt;

use super::{Diagnostic, Topic};

/// Why a call failed: every problem that was found.
#[derive(Clone, Debug)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
    kind: ErrorKind,
}

/// What kind of failure an [`Error`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An input, a query or an option cannot be used as it is.
    BadInput,
    /// A size limit stopped the work.
    Limit,
    /// The preferences leave no repair.
    NoRepair,
    /// The caller cancelled the question.
    Cancelled,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn limit(diagnostic: Diagnostic) -> Self {
        Self {
            diagnostics: vec![diagnostic],
            kind: ErrorKind::Limit,
        }
    }

    pub(crate) fn no_repair(diagnostic: Diagnostic) -> Self {
        Self {
            diagnostics: vec![diagnostic],
            kind: ErrorKind::NoRepair,
        }
    }

    #[cold]
    pub(crate) fn cancelled() -> Self {
        Self {
            diagnostics: vec![Diagnostic::error("the question was cancelled")],
            kind: ErrorKind::Cancelled,
        }
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The problems, in the order in which they were found.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether a size limit stopped the work, as opposed to bad input.
    pub fn is_limit(&self) -> bool {
        self.kind == ErrorKind::Limit
    }

    /// Whether the preferences leave no repair.
    pub fn is_no_repair(&self) -> bool {
        self.kind == ErrorKind::NoRepair
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self {
            diagnostics: vec![diagnostic],
            kind: ErrorKind::BadInput,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, diagnostic) in self.diagnostics.iter().enumerate() {
            f.write_str(if position == 0 { "" } else { "\n\n" })?;
            fmt::Display::fmt(diagnostic, f)?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Collects messages, so that one run reports several errors.
#[derive(Default)]
pub(crate) struct Diagnostics {
    pub notices: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
    left_out: usize,
}

impl Diagnostics {
    const MAX_ERRORS: usize = 25;

    pub fn add(&mut self, diagnostic: Diagnostic) {
        if !diagnostic.is_error() {
            self.notices.push(diagnostic);
        } else if (diagnostic.is_about(Topic::UnknownRelation)
            || diagnostic.is_about(Topic::UnknownName))
            && self
                .errors
                .iter()
                .any(|known| known.message() == diagnostic.message())
        {
            // One misspelt or missing name is one cause, however often it is used.
        } else if self.is_full() {
            self.left_out += 1;
        } else {
            self.errors.push(diagnostic);
        }
    }

    pub fn extend(&mut self, other: Self) {
        for diagnostic in other.notices.into_iter().chain(other.errors) {
            self.add(diagnostic);
        }
        self.left_out += other.left_out;
    }

    /// The value, or nothing once its error is noted.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.add(error)).ok()
    }

    /// For when another error may be their cause. If there is no other, the first of them is the cause.
    pub fn forget_unknown_relations(&mut self) {
        let is_unknown = |error: &Diagnostic| error.is_about(Topic::UnknownRelation);
        if self.errors.iter().all(is_unknown) {
            self.errors.truncate(1);
        } else {
            self.errors.retain(|error| !is_unknown(error));
        }
    }

    pub fn is_full(&self) -> bool {
        self.errors.len() >= Self::MAX_ERRORS
    }

    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// The notices, or all the errors if there is one.
    pub fn finish(mut self) -> Result<Vec<Diagnostic>> {
        if self.left_out > 0 {
            self.errors
                .push(Diagnostic::notice("further errors are not shown"));
        }
        if self.errors.is_empty() {
            Ok(self.notices)
        } else {
            Err(Error {
                diagnostics: self.errors,
                kind: ErrorKind::BadInput,
            })
        }
    }
}
