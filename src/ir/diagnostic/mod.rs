//! Errors and notices as data: what is wrong, where, and what to do about it.

mod error;
mod place;

pub(crate) use self::error::{Diagnostics, Result};
pub use self::error::{Error, ErrorKind};
pub(crate) use self::place::{Lines, Place, Source, line_of, with_line_feeds};

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
    Notice,
}

/// One message to the user. `Display` draws it with its place marked, and `{:#}` adds colour.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    place: Option<Place>,
    hint: Option<String>,
}

impl Diagnostic {
    pub(crate) fn error(message: impl Into<String>) -> Self {
        Self { severity: Severity::Error, message: message.into(), place: None, hint: None }
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self::error(message).into_warning()
    }

    pub(crate) fn notice(message: impl Into<String>) -> Self {
        Self { severity: Severity::Notice, ..Self::error(message) }
    }

    pub(crate) fn into_warning(self) -> Self {
        Self { severity: Severity::Warning, ..self }
    }

    pub(crate) fn reworded(self, message: impl FnOnce(&str) -> String) -> Self {
        Self { message: message(&self.message), ..self }
    }

    pub(crate) fn at(self, place: &Place) -> Self {
        Self { place: Some(place.clone()), ..self }
    }

    pub(crate) fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    /// Hints at the nearest of the known names, or lists them.
    pub(crate) fn suggest<'a>(self, unknown: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        const MAX_LISTED: usize = 20;
        let known: Vec<&str> = known.into_iter().collect();
        let unknown = unknown.to_lowercase();
        let distance = |name: &&&str| strsim::damerau_levenshtein(&unknown, &name.to_lowercase());
        match known.iter().min_by_key(distance) {
            None => self,
            Some(nearest) if known.len() == 1 || known.len() > MAX_LISTED => {
                self.hint(format!("did you mean `{nearest}`?"))
            }
            Some(nearest) => self.hint(format!("did you mean `{nearest}`? There are: {}", known.join(", "))),
        }
    }

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// Whether this notice is about something that may change a result.
    pub fn is_warning(&self) -> bool {
        self.severity == Severity::Warning
    }

    /// The cause alone, without place or hint.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Notice => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        if let Some(Place { source, range }) = &self.place {
            let snippet =
                Snippet::source(with_line_feeds(&source.text)).path(&source.name).line_start(source.first_line);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(range.clone())));
        }
        if let Some(hint) = &self.hint {
            group = group.element(Level::HELP.with_name("hint").message(hint));
        }
        f.write_str(&if f.alternate() { Renderer::styled() } else { Renderer::plain() }.render(&[group]))
    }
}

/// "1 row", "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
