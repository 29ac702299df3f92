//! What a solver's output says, whichever solver printed it.

use super::terms::PrintedTerm;
use crate::base::{Diagnostic, Message, Place, Setting, message};
use crate::ir::Certainty;

/// How far the search went, as far as the output tells.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum SearchExtent {
    Exhausted,
    #[default]
    Untold,
    /// More models exist than were printed.
    Partial,
    Interrupted,
}

pub(super) struct PrintedModel<'a> {
    pub line: usize,
    pub atoms: Vec<PrintedTerm<'a>>,
    /// Its cost at each level, the most important first, where the solver printed one.
    pub cost: Vec<i64>,
}

#[derive(Default)]
pub(super) struct Transcript<'a> {
    pub models: Vec<PrintedModel<'a>>,
    pub extent: SearchExtent,
    /// Whether the models are approximations of the cautious or the brave consequences.
    pub has_consequences: bool,
    /// Which of the two, where the output says.
    pub reasoning: Option<Certainty>,
}

/// The output, with the name that messages give it.
#[derive(Clone, Copy)]
pub(super) struct SolverOutput<'a> {
    pub name: &'a str,
    pub text: &'a str,
}

impl<'a> SolverOutput<'a> {
    /// The lines, numbered from 1, without their ends.
    pub fn lines(self) -> impl Iterator<Item = (usize, &'a str)> {
        (1..).zip(self.text.lines().map(str::trim_end))
    }

    pub fn error(self, line: usize, cause: impl Into<Message>) -> Diagnostic {
        const MAX_SHOWN: usize = 200;
        let text = self
            .text
            .lines()
            .nth(line.saturating_sub(1))
            .unwrap_or_default();
        let text = &text[..text.floor_char_boundary(MAX_SHOWN)];
        Diagnostic::error(cause).at(&Place::excerpt(self.name, line.max(1), text, 0..text.len()))
    }

    pub fn unreadable(self, line: usize, solver: &str) -> Diagnostic {
        let hint = message![
            "it may be the solver's error message or a line cut short; or pass the ",
            Setting::Dialect,
            " that you compiled with"
        ];
        self.error(line, format!("this is not a result of {solver}"))
            .with_hint(hint)
    }

    pub fn cut_short(self, sign: &str) -> Diagnostic {
        let error = self.error(
            self.text.lines().count(),
            format!("the solver's output is cut short: {sign}"),
        );
        error.with_hint("the solver may have failed or been stopped; run it again")
    }
}
