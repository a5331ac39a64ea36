//! Errors that name the file, the place and the fix.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

/// The result of anything that reads a user's input.
pub type Result<T> = std::result::Result<T, Error>;

/// Bad input. `Display` shows the offending line and a remedy.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    help: Option<String>,
    place: Option<Place>,
    fault: Fault,
}

/// Why a formula gave no usable value. The search for N* reads this to tell a
/// model that ends from one that goes on where it cannot be followed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// The model is not defined here.
    Invalid,
    /// The numbers left the range of floating point.
    Overflow,
    /// Evaluating would take too long.
    TooLong,
    /// No cause is sure to end the working period.
    NeverFails,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), help: None, place: None, fault: Fault::Invalid }))
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn with_fault(mut self, fault: Fault) -> Self {
        self.0.fault = fault;
        self
    }

    /// Points at `place`, unless the error already points somewhere more exact.
    pub(crate) fn at(mut self, place: &Place) -> Self {
        self.0.place.get_or_insert_with(|| place.clone());
        self
    }

    /// Ends the message with the circumstance, such as "at n = 3".
    pub(crate) fn during(mut self, circumstance: &str) -> Self {
        self.0.message = format!("{} {circumstance}", self.0.message);
        self
    }

    pub(crate) fn fault(&self) -> Fault {
        self.0.fault
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// How to put it right.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.place.as_ref().map(|place| &*place.source.name)
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.place.as_ref().map(Place::line)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut group = Group::with_title(Level::ERROR.primary_title(self.message()));
        if let Some(Place { source, span }) = &self.0.place {
            group = group.element(
                Snippet::source(&source.text).path(&source.name).annotation(AnnotationKind::Primary.span(span.clone())),
            );
        }
        if let Some(help) = self.help() {
            group = group.element(Level::HELP.message(help));
        }
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

impl std::error::Error for Error {}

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

/// Help for a name that is not among `known`: the nearest one, or else all of them.
pub(crate) fn suggest<S: AsRef<str>>(name: &str, known: &[S]) -> String {
    let known: Vec<&str> = known.iter().map(AsRef::as_ref).collect();
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    let length = name.chars().count();
    let is_near = |other: &str| {
        distance(other) <= (length + 1) / 3
            || (length.min(other.len()) >= 3 && (other.contains(name) || name.contains(other)))
    };
    let nearest = known.iter().filter(|k| is_near(k)).min_by_key(|k| distance(k));
    match nearest {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if known.is_empty() => "none is defined".to_owned(),
        None => format!("choose from `{}`", known.join("`, `")),
    }
}

/// The value that `word` stands for, in any letter case. `what` names the kind of thing chosen.
pub(crate) fn choose<T: Copy>(what: &str, word: &str, choices: &[(&str, T)]) -> Result<T> {
    let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
    chosen.map(|(_, value)| *value).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        Error::new(format!("unknown {what} `{word}`")).with_help(suggest(word, &names))
    })
}
