//! Errors and notices as data: what is wrong, where, and what to do about it.

mod error;
mod message;
mod place;
mod setting;

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::{escape_controls, escape_in_lines};

pub(crate) use self::error::{Diagnostics, Result};
pub use self::error::{Error, ErrorKind};
pub(crate) use self::message::{Message, message};
pub(crate) use self::place::{Lines, Place, Source, line_of, with_line_feeds};
pub(crate) use self::setting::{Setting, SettingNames};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
    Notice,
}

/// What a message is about, where some code must tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Topic {
    UnknownRelation,
    /// Of a column, a type or the like.
    UnknownName,
    /// A relation that has no rows, and gets none.
    IdleRelation,
    /// A date whose day and month could be either way round.
    AmbiguousDate,
    /// A number whose mark could be a decimal one or separate thousands.
    AmbiguousNumber,
    /// A server that answers, and does not let the user in.
    RefusedLogin,
    /// A row of a file that is empty, or ends early.
    IrregularRow,
    /// What keeps `check` from calling the data consistent, though no repair has to mend it.
    Reservation,
}

#[derive(Clone, Debug)]
enum Location {
    Marked(Place),
    /// A file, and perhaps a line.
    Named(String, Option<usize>),
}

/// One message to the user. `Display` draws it with its place marked, and `{:#}` adds colour.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    severity: Severity,
    topic: Option<Topic>,
    message: Box<Message>,
    location: Option<Location>,
    hint: Option<Box<Message>>,
}

impl Diagnostic {
    pub(crate) fn error(message: impl Into<Message>) -> Self {
        Self {
            severity: Severity::Error,
            topic: None,
            message: Box::new(message.into()),
            location: None,
            hint: None,
        }
    }

    pub(crate) fn warning(message: impl Into<Message>) -> Self {
        Self::error(message).into_warning()
    }

    pub(crate) fn notice(message: impl Into<Message>) -> Self {
        Self {
            severity: Severity::Notice,
            ..Self::error(message)
        }
    }

    pub(crate) fn about(self, topic: Topic) -> Self {
        Self {
            topic: Some(topic),
            ..self
        }
    }

    pub(crate) fn is_about(&self, topic: Topic) -> bool {
        self.topic == Some(topic)
    }

    pub(crate) fn into_warning(self) -> Self {
        Self {
            severity: Severity::Warning,
            ..self
        }
    }

    /// The new message refers to no setting, though the hint still may.
    pub(crate) fn reworded(self, message: impl FnOnce(&str) -> String) -> Self {
        Self {
            message: Box::new(message(self.message.text()).into()),
            ..self
        }
    }

    pub(crate) fn at(self, place: &Place) -> Self {
        Self {
            location: Some(Location::Marked(place.clone())),
            ..self
        }
    }

    /// For a message that names its file itself, since there is no text to mark.
    pub(crate) fn in_file(self, file: impl fmt::Display, line: Option<usize>) -> Self {
        Self {
            location: Some(Location::Named(file.to_string(), line)),
            ..self
        }
    }

    pub(crate) fn with_hint(self, hint: impl Into<Message>) -> Self {
        Self {
            hint: Some(Box::new(hint.into())),
            ..self
        }
    }

    /// Hints at the nearest of the known names, or lists them.
    pub(crate) fn suggest<'a>(
        self,
        unknown: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        const MAX_LISTED: usize = 20;
        let known: Vec<&str> = known.into_iter().collect();
        let unknown = unknown.to_lowercase();
        let distance = |name: &&&str| strsim::damerau_levenshtein(&unknown, &name.to_lowercase());
        match known.iter().min_by_key(distance) {
            None => self,
            Some(nearest) if known.len() == 1 || known.len() > MAX_LISTED => {
                self.with_hint(format!("did you mean `{nearest}`?"))
            }
            Some(nearest) => self.with_hint(format!(
                "did you mean `{nearest}`? There are: {}",
                known.join(", ")
            )),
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
        self.message.text()
    }

    /// What to do about it.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref().map(Message::text)
    }

    /// The file, or the name of the text, that the message points into.
    pub fn file(&self) -> Option<&str> {
        Some(match self.location.as_ref()? {
            Location::Marked(place) => &place.source.name,
            Location::Named(file, _) => file,
        })
    }

    /// The line in that file, from 1.
    pub fn line(&self) -> Option<usize> {
        match self.location.as_ref()? {
            Location::Marked(place) => Some(place.line()),
            Location::Named(_, line) => *line,
        }
    }

    /// The cause and the hint, with these names for the settings.
    pub(crate) fn cause_and_hint(&self, names: SettingNames) -> (String, Option<String>) {
        (
            self.message.with_names(names),
            self.hint.as_ref().map(|hint| hint.with_names(names)),
        )
    }

    /// Draws the message with its place marked.
    pub(crate) fn render(&self, names: SettingNames, has_colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Notice => Level::NOTE,
        };
        let mut group = Group::with_title(
            level.primary_title(escape_in_lines(&self.message.with_names(names))),
        );
        if let Some(Location::Marked(Place { source, range })) = &self.location {
            let snippet = Snippet::source(with_line_feeds(&source.text))
                .path(escape_controls(&source.name))
                .line_start(source.first_line);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(range.clone())));
        }
        if let Some(hint) = &self.hint {
            let hint = escape_in_lines(&hint.with_names(names));
            group = group.element(Level::HELP.with_name("hint").message(hint));
        }
        let renderer = if has_colour {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        renderer.render(&[group])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(SettingNames::default(), f.alternate()))
    }
}

/// "1 row", "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
