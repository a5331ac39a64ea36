//! Reads a failure log, as people keep them, into the lives of its machines.

mod columns;
mod entries;
mod history;
mod rows;

use std::path::Path;

use crate::error::{Error, Place, Result, choices};
use crate::sheet::date::DateOrder;
use crate::sheet::{file_text, narrowed};
use columns::Columns;
use rows::Rows;

choices! {
    /// What a log's numbers are.
    Times, "kind of times" {
        /// Each is the working time since the failure before.
        Gaps = "gaps",
        /// Each is the working time so far.
        Cumulative = "cumulative",
    }
}

choices! {
    /// What to make of two failures of one machine at one instant.
    Ties, "treatment of ties" {
        /// They are two, which only minimal repair can explain.
        Keep = "keep",
        /// They are one.
        Merge = "merge",
    }
}

choices! {
    /// What a row of a log records.
    Happening, "kind of event" {
        /// A failure that was repaired.
        Failure = "failure",
        /// A failure after which the machine was replaced.
        Replaced = "replaced",
        /// The replacement of a machine that still worked.
        Planned = "planned",
        /// The machine was new.
        Start = "start",
        /// It still worked when the log ended.
        End = "end",
        /// Nothing that bears on its lives.
        Ignore = "ignore",
    }
}

choices! {
    /// A unit of time.
    TimeUnit, "unit of time" {
        /// 60 seconds.
        Minutes = "minutes",
        /// 60 minutes.
        Hours = "hours",
        /// 24 hours.
        Days = "days",
    }
}

impl TimeUnit {
    fn seconds(self) -> f64 {
        match self {
            Self::Minutes => 60.0,
            Self::Hours => 3_600.0,
            Self::Days => 86_400.0,
        }
    }
}

/// A failure log, and what must be said of it where it does not speak for itself.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FailureLog {
    /// The column of times or dates, by its heading or its number from 1.
    pub column: Option<String>,
    /// The column that tells machines apart; "none" if there is one machine.
    pub machine_column: Option<String>,
    /// The column that says what happened; "none" if each row is a failure.
    pub event_column: Option<String>,
    /// The column of repair durations, or of the dates on which repairs ended; or "none".
    pub repair_column: Option<String>,
    /// Whether numbers are gaps or cumulative.
    pub times: Option<Times>,
    /// Whether dates start with the day or the month.
    pub dates: Option<DateOrder>,
    /// What to do with failures at one instant.
    pub ties: Option<Ties>,
    /// What words in the event column mean.
    pub events: Vec<(String, Happening)>,
    /// The unit of the repair durations.
    pub repair_unit: Option<TimeUnit>,
    /// The date or reading at which each machine with no start of its own was new.
    pub start: Option<String>,
    /// The date or reading until which each machine with no end of its own went on working.
    pub end: Option<String>,
    /// The gaps are listed from the latest back.
    pub newest_first: bool,
    name: String,
    text: String,
}

/// One working period, or one repair.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Life {
    /// Its number since the machine was new, from 1.
    pub n: usize,
    pub time: f64,
    /// If not, it lasted at least this long.
    pub has_ended: bool,
}

/// What a log holds.
#[derive(Debug, Default)]
pub(crate) struct History {
    /// Those of one machine follow each other.
    pub lives: Vec<Life>,
    pub repairs: Vec<Life>,
    pub machines: usize,
    /// What the times are counted in, as far as is known.
    pub unit: String,
    /// How the log was read, and the part of that which could be wrong.
    pub reading: Vec<String>,
    pub guesses: Vec<String>,
    /// Where a failure first came at the instant of the one before.
    pub tie: Option<Place>,
}

/// The lives of each machine from new.
pub(crate) fn spells(lives: &[Life]) -> impl Iterator<Item = &[Life]> {
    lives.chunk_by(|a, b| b.n > a.n)
}

impl FailureLog {
    /// Reads a file of text or an .xlsx workbook; `-` is standard input.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let is_log = |text: &str| Rows::find(&Place::whole("", text)).is_ok_and(|sheet| sheet.rows.len() > 2);
        let (name, text) = file_text(path.as_ref(), &is_log)?;
        Ok(Self::from_text(&name, &text))
    }

    /// A log in memory. `name` stands for it in results and errors.
    pub fn from_text(name: &str, text: &str) -> Self {
        Self { name: name.to_owned(), text: narrowed(text).replace("\r\n", "\n"), ..Self::default() }
    }

    /// The path as given.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn history(&self) -> Result<History> {
        let sheet = Rows::find(&Place::whole(&self.name, &self.text))?;
        let mut history = History::default();
        let columns = Columns::choose(&sheet, self, &mut history)?;
        let entries = entries::read(&sheet, &columns, self, &mut history)?;
        history::assemble(entries, &sheet, &columns, self, &mut history)?;
        match history.lives.iter().map(|life| life.time).sum::<f64>() {
            ..1e100 => Ok(history),
            _ => Err(Error::new(format!("the times in {} are too large", self.name)).with_help("use a larger unit")),
        }
    }
}
