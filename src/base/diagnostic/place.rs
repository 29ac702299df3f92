//! Places in the user's texts, and their lines.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// A named text, or an excerpt of one, that places point into.
#[derive(Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    pub(super) first_line: usize,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self {
            name: name.into(),
            text: text.into(),
            first_line: 1,
        })
    }
}

/// A stretch of a source.
#[derive(Clone, Debug)]
pub(crate) struct Place {
    pub(super) source: Arc<Source>,
    pub(super) range: Range<usize>,
}

impl Place {
    pub fn new(source: &Arc<Source>, range: Range<usize>) -> Self {
        let start = source.text.floor_char_boundary(range.start);
        let end = source.text.ceil_char_boundary(range.end.max(start));
        Self {
            source: Arc::clone(source),
            range: start..end,
        }
    }

    /// A place in a large text, keeping only the line on which it starts.
    pub fn excerpt(name: &str, first_line: usize, text: &str, range: Range<usize>) -> Self {
        let at = text.floor_char_boundary(range.start);
        let start = text[..at].rfind(['\n', '\r']).map_or(0, |end| end + 1);
        let end = text[at..]
            .find(['\n', '\r'])
            .map_or(text.len(), |length| at + length);
        // A very long line is shown only around the place.
        let start = start.max(text.floor_char_boundary(at.saturating_sub(2000)));
        let end = end.min(text.floor_char_boundary(at + 2000));
        let source = Source {
            name: name.into(),
            text: text[start..end].into(),
            first_line: first_line + line_of(text, at) - 1,
        };
        Self::new(
            &Arc::new(source),
            at - start..range.end.clamp(at, end) - start,
        )
    }

    /// The last occurrence of `part` within this place, or else all of it.
    pub fn narrowed_to(&self, part: &str) -> Self {
        let start = self
            .text()
            .rfind(part)
            .filter(|_| !part.is_empty())
            .map(|offset| self.range.start + offset);
        start.map_or_else(
            || self.clone(),
            |start| Self::new(&self.source, start..start + part.len()),
        )
    }

    /// The first occurrence of a whole word in the source from here on, or else this place.
    pub fn next_word(&self, word: &str) -> Self {
        let text = &self.source.text;
        let is_in_word = |character: char| character.is_alphanumeric() || character == '_';
        let starts = text[self.range.start..]
            .match_indices(word)
            .map(|(offset, _)| self.range.start + offset);
        let mut whole = starts.filter(|&start| {
            !text[..start].ends_with(is_in_word)
                && !text[start + word.len()..].starts_with(is_in_word)
        });
        whole.next().map_or_else(
            || self.clone(),
            |start| Self::new(&self.source, start..start + word.len()),
        )
    }

    /// A part of this place, by offsets into its text.
    pub fn part(&self, range: Range<usize>) -> Self {
        let within = |offset: usize| self.range.end.min(self.range.start + offset);
        Self::new(&self.source, within(range.start)..within(range.end))
    }

    /// Another text, which messages show as if it stood here.
    pub fn with_text(&self, text: String) -> Self {
        Self::whole(&Arc::new(Source {
            name: self.source.name.clone(),
            text,
            first_line: self.line(),
        }))
    }

    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source) && self.range == other.range
    }

    pub fn whole(source: &Arc<Source>) -> Self {
        Self::new(source, 0..source.text.len())
    }

    /// Stands for an input that has no text to show.
    pub fn named(name: &str, what: &str) -> Self {
        Self::whole(&Source::new(name, what))
    }

    pub fn line(&self) -> usize {
        self.source.first_line + line_of(&self.source.text, self.range.start) - 1
    }

    pub fn source(&self) -> &Arc<Source> {
        &self.source
    }

    pub fn range(&self) -> Range<usize> {
        self.range.clone()
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}

/// Gives the lines of places that come in order in one source, without counting from its start each time.
#[derive(Default)]
pub(crate) struct Lines {
    offset: usize,
    before: usize,
}

impl Lines {
    pub fn of(&mut self, place: &Place) -> usize {
        self.before += line_of(
            &place.source.text[self.offset..],
            place.range.start - self.offset,
        ) - 1;
        self.offset = place.range.start;
        place.source.first_line + self.before
    }
}

/// The CRs before `end` that end a line by themselves.
fn bare_returns(text: &str, end: usize) -> impl Iterator<Item = usize> {
    memchr::memchr_iter(b'\r', &text.as_bytes()[..end])
        .filter(|&at| text.as_bytes().get(at + 1) != Some(&b'\n'))
}

/// The line of a byte offset, from 1, with LF, CR LF or CR line ends.
pub(crate) fn line_of(text: &str, offset: usize) -> usize {
    memchr::memchr_iter(b'\n', &text.as_bytes()[..offset]).count()
        + bare_returns(text, offset).count()
        + 1
}

/// The text with LF for each bare CR, for code that knows no such line end. Offsets stay the same.
pub(crate) fn with_line_feeds(text: &str) -> Cow<'_, str> {
    let mut changed = Cow::from(text);
    for at in bare_returns(text, text.len()) {
        changed.to_mut().replace_range(at..=at, "\n");
    }
    changed
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_line_end_counts_once() {
        let text = "a\nb\r\nc\rd";
        assert_eq!(
            ['a', 'b', 'c', 'd'].map(|letter| line_of(text, text.find(letter).unwrap())),
            [1, 2, 3, 4]
        );
        assert_eq!(with_line_feeds(text), "a\nb\r\nc\nd");
    }
}
