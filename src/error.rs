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
    /// Further faults in the same file, shown after this one.
    others: Vec<Error>,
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
        Self(Box::new(Details {
            message: message.into(),
            help: None,
            place: None,
            fault: Fault::Invalid,
            others: Vec::new(),
        }))
    }

    /// One error that shows them all, in the order of their lines.
    pub(crate) fn all(mut errors: Vec<Self>) -> Option<Self> {
        errors.sort_by_cached_key(Self::line);
        let mut errors = errors.into_iter();
        let mut first = errors.next()?;
        first.0.others.extend(errors);
        Some(first)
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
        let mut group = Group::with_title(Level::ERROR.primary_title(brief(self.message())));
        if let Some(place) = &self.0.place {
            let (text, span) = place.excerpt();
            let snippet = Snippet::source(text).line_start(place.line()).path(&place.source.name);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(span)));
        }
        if let Some(help) = self.help() {
            group = group.element(Level::HELP.message(brief(help)));
        }
        f.write_str(&Renderer::plain().render(&[group]))?;
        self.0.others.iter().try_for_each(|other| write!(f, "\n\n{other}"))
    }
}

impl std::error::Error for Error {}

/// More than this is not shown of any text, so that a huge input gives a small error.
const MAX_SHOWN: usize = 2_000;

fn brief(text: &str) -> &str {
    &text[..floor_boundary(text, MAX_SHOWN)]
}

fn floor_boundary(text: &str, at: usize) -> usize {
    (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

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
    fn excerpt(&self) -> (&str, Range<usize>) {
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
    let (name, known): (_, Vec<&str>) = (&name[..floor_boundary(name, 100)], known.iter().map(AsRef::as_ref).collect());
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

pub(crate) fn decimal_comma() -> Error {
    Error::new("this looks like a decimal comma")
        .with_help("the decimal mark is a point, as in 0.5; if two values are meant, put a space after the comma")
}
