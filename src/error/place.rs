//! Places in a user's text, for errors to point at.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::{Error, MAX_SHOWN, decimal_comma, floor_boundary};

#[derive(Debug)]
struct Source {
    name: String,
    text: String,
}

/// A stretch of a user's text.
#[derive(Clone)]
pub(crate) struct Place {
    source: Arc<Source>,
    span: Range<usize>,
}

impl Place {
    /// The whole of `text`, which came from the file or option called `name`.
    pub(crate) fn whole(name: &str, text: &str) -> Self {
        Self { span: 0..text.len(), source: Arc::new(Source { name: name.to_owned(), text: text.to_owned() }) }
    }

    /// A part of this stretch, by byte offsets from its start. Offsets that
    /// do not fit the text give the whole stretch.
    pub(crate) fn part(&self, span: Range<usize>) -> Self {
        let mut part = self.clone();
        if self.text().get(span.clone()).is_some() {
            part.span = self.span.start + span.start..self.span.start + span.end;
        }
        part
    }

    /// The first occurrence of `text` in this stretch, if it stands there verbatim.
    pub(crate) fn find(&self, text: &str) -> Option<Self> {
        let start = self.text().find(text)?;
        Some(self.part(start..start + text.len()))
    }

    /// Each line, without its end.
    pub(crate) fn lines(&self) -> impl Iterator<Item = Self> {
        self.text().split_inclusive('\n').scan(0, |start, line| {
            *start += line.len();
            Some(self.part(*start - line.len()..*start - usize::from(line.ends_with('\n'))))
        })
    }

    /// What follows `part` in this stretch.
    pub(crate) fn after(&self, part: &Self) -> Self {
        Self { source: Arc::clone(&self.source), span: part.span.end..self.span.end }
    }

    pub(crate) fn between(&self, first: &Self, second: &Self) -> Self {
        Self { source: Arc::clone(&self.source), span: first.span.end..second.span.start.max(first.span.end) }
    }

    /// The lines that hold this stretch, cut short if they are huge, and its span within them.
    pub(super) fn excerpt(&self) -> (&str, Range<usize>) {
        let (text, start) = (&self.source.text, self.span.start);
        let first = text[..start]
            .rfind('\n')
            .map_or(0, |end| end + 1)
            .max(floor_boundary(text, start.saturating_sub(MAX_SHOWN)));
        let last = text[self.span.end..]
            .find('\n')
            .map_or(text.len(), |end| self.span.end + end + 1)
            .min(floor_boundary(text, start + MAX_SHOWN));
        (&text[first..last], start - first..self.span.end.min(last) - first)
    }

    /// The error for the first comma between two digits, if there is one.
    pub(crate) fn decimal_comma(&self) -> Option<Error> {
        let is_tight = |window: &[u8]| window[0].is_ascii_digit() && window[1] == b',' && window[2].is_ascii_digit();
        let at = self.text().as_bytes().windows(3).position(is_tight)?;
        Some(decimal_comma().at(&self.part(at..at + 3)))
    }

    /// Its distance from the start of the file.
    pub(crate) fn offset(&self) -> usize {
        self.span.start
    }

    /// The text of the file before this stretch, and after it.
    pub(crate) fn surroundings(&self) -> (&str, &str) {
        (&self.source.text[..self.span.start], &self.source.text[self.span.end..])
    }

    pub(crate) fn file(&self) -> &str {
        &self.source.name
    }

    pub(crate) fn text(&self) -> &str {
        &self.source.text[self.span.clone()]
    }

    pub(crate) fn line(&self) -> usize {
        self.source.text[..self.span.start].matches('\n').count() + 1
    }

    pub(crate) fn error(&self, message: impl Into<String>) -> Error {
        Error::new(message).at(self)
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}
