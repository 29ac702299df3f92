//! Errors, warnings and notices, in the caller's words and without passwords.

use super::keyword_names::KEYWORD_NAMES;
use crate::base::{Diagnostic, Error, ErrorKind};
use crate::cli::hidden;

pub struct Remark {
    /// `error`, `warning` or `notice`.
    pub severity: &'static str,
    /// All of it, with its place marked.
    pub text: String,
    pub cause: String,
    pub file: Option<String>,
    pub line: Option<usize>,
    pub hint: Option<String>,
}

impl Remark {
    pub(super) fn of_text(text: String) -> Self {
        Self {
            severity: "statement",
            text,
            cause: String::new(),
            file: None,
            line: None,
            hint: None,
        }
    }
}

impl From<&Diagnostic> for Remark {
    fn from(diagnostic: &Diagnostic) -> Self {
        let (cause, hint) = diagnostic.cause_and_hint(KEYWORD_NAMES);
        let text = hidden(&diagnostic.render(KEYWORD_NAMES, false));
        Self {
            severity: match () {
                () if diagnostic.is_error() => "error",
                () if diagnostic.is_warning() => "warning",
                () => "notice",
            },
            text: text
                .split_once(": ")
                .map_or(text.as_str(), |(_severity, rest)| rest)
                .into(),
            cause: hidden(&cause),
            file: diagnostic.file().map(hidden),
            line: diagnostic.line(),
            hint: hint.as_deref().map(hidden),
        }
    }
}

pub struct Failure {
    /// `input`, `limit`, `time`, `no repair` or `internal`.
    pub kind: &'static str,
    pub remarks: Vec<Remark>,
}

impl Failure {
    pub(super) fn new(kind: &'static str, cause: String) -> Self {
        Self {
            kind,
            remarks: vec![Remark::from(&Diagnostic::error(cause))],
        }
    }
}

impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        let Some(error) = error.downcast_ref::<Error>() else {
            return Self::new("input", format!("{error:#}"));
        };
        Self {
            kind: match error.kind() {
                ErrorKind::BadInput => "input",
                ErrorKind::Limit | ErrorKind::Cancelled => "limit",
                ErrorKind::NoRepair => "no repair",
            },
            remarks: error.diagnostics().iter().map(Remark::from).collect(),
        }
    }
}
