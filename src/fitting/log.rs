//! Reads a failure log, as people keep them, into the lives of its machines.

mod columns;
mod contents;
mod date_order;
mod entries;
mod glossary;
mod history;
mod rows;
mod words;

use std::path::Path;

use super::life::Life;
use crate::error::{Error, Place, Result, choices};
use crate::sheet::Sheet;
use crate::sheet::date::DateOrder;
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
    sheet: Sheet,
}

/// What a log holds.
#[derive(Debug, Default)]
pub(crate) struct History {
    /// The lives of one machine follow each other.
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

impl FailureLog {
    /// Reads a file of text or a workbook (.xlsx, .xls or .ods); `-` is standard input.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let is_log = |sheet: &Sheet| Rows::find(sheet).is_ok_and(|rows| rows.rows.len() > 2);
        Ok(Self { sheet: Sheet::load(path.as_ref(), &is_log)?, ..Self::default() })
    }

    /// A log in memory. `name` stands for it in results and errors.
    pub fn from_text(name: &str, text: &str) -> Self {
        Self { sheet: Sheet::from_text(name, text), ..Self::default() }
    }

    /// The path as given.
    pub fn name(&self) -> &str {
        self.sheet.text.file()
    }

    pub(crate) fn history(&self) -> Result<History> {
        self.sheet.blame_uncomputed(self.read())
    }

    fn read(&self) -> Result<History> {
        let sheet = Rows::find(&self.sheet)?;
        let mut history =
            History { reading: sheet.notes.clone(), guesses: sheet.warnings.clone(), ..History::default() };
        let columns = Columns::choose(&sheet, self, &mut history)?;
        let entries = entries::read(&sheet, &columns, self, &mut history)?;
        history::assemble(entries, &sheet, &columns, self, &mut history)?;
        match history.lives.iter().map(|life| life.time).sum::<f64>() {
            ..1e100 => Ok(history),
            _ => Err(Error::new(format!("the times in {} are too large", self.name())).with_help("use a larger unit")),
        }
    }
}
