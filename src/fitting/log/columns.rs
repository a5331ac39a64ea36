//! Decides what each column of a log holds.

use std::collections::HashSet;
use std::iter::from_fn;

use super::rows::Rows;
use super::words::{
    EVENTS, GAPS, MACHINES, OTHERS, REMARKS, REPAIRS, TIMES, TOTALS, is_about_time, meaning, says, words,
};
use super::{FailureLog, History, Times};
use crate::error::{Error, Result, suggest};

pub(super) struct Columns {
    pub time: usize,
    /// The times are written as dates.
    pub is_dated: bool,
    /// The times are dates, if only as a spreadsheet's count of days. Those run on during a repair, and have no zero.
    pub is_calendar: bool,
    /// What the heading says of the numbers.
    pub times: Option<Times>,
    /// The time of day, if it stands apart from the date.
    pub clock: Option<usize>,
    pub machine: Option<usize>,
    pub events: Vec<usize>,
    pub repair: Option<usize>,
    /// The column of repairs holds the dates on which repairs ended.
    pub is_repair_dated: bool,
    /// A column that shows the order of the rows: dates, or a count of the failures.
    pub order: Option<usize>,
}

/// The column that a flag names: none if it is not given, and `Some(None)` for "none".
fn named(sheet: &Rows, name: Option<&String>, flag: &str) -> Result<Option<Option<usize>>> {
    let Some(name) = name.map(|name| name.trim()) else { return Ok(None) };
    let by_heading = sheet.names.iter().position(|own| own.to_lowercase() == name.to_lowercase());
    let by_number =
        name.parse().ok().filter(|number| (1..=sheet.width()).contains(number)).map(|number: usize| number - 1);
    match by_heading.or(by_number) {
        None if name == "none" && flag != "--column" => Ok(Some(None)),
        None => Err(Error::new(format!("the log has no column `{name}`, which {flag} names")).with_help(
            match sheet.names.is_empty() {
                true => format!("it has no heading, so give a number from 1 to {}", sheet.width()),
                false => suggest(name, &sheet.names),
            },
        )),
        column => Ok(Some(column)),
    }
}

/// The columns of a log, as they are given their roles one by one.
struct Survey<'a> {
    sheet: &'a Rows,
    /// The columns that hold anything and have no role yet.
    free: Vec<usize>,
    /// One column is all there is, so it must hold the times.
    is_alone: bool,
    /// How many columns hold dates.
    dated: usize,
}

impl Survey<'_> {
    /// Takes the first free column that `is` of some kind.
    fn take(&mut self, is: impl Fn(&Self, usize) -> bool) -> Option<usize> {
        let at = self.free.iter().position(|&column| !self.is_alone && is(self, column))?;
        Some(self.free.remove(at))
    }

    fn is_event(&self, column: usize) -> bool {
        let (sheet, name) = (self.sheet, self.sheet.name(column));
        let letters: HashSet<String> = sheet.cells(column).map(|cell| cell.text().to_lowercase()).collect();
        match says(name, EVENTS) && !says(name, "mode cause code") {
            _ if sheet.has_times(column) && !sheet.is_flag(column) => false,
            _ if letters.len() == 2 && letters.contains("f") && (letters.contains("s") || letters.contains("c")) => {
                true
            }
            true if !says(name, "type kind") => true,
            is_named => {
                sheet.mostly(column, |cell| meaning(cell.text()).is_some() && (is_named || cell.text().len() > 2))
            }
        }
    }

    fn is_repair(&self, column: usize) -> bool {
        let (sheet, name, all) = (self.sheet, self.sheet.name(column), 0..self.sheet.width());
        if !says(name, REPAIRS)
            || says(name, OTHERS)
            || says(name, "between last previous since")
            || sheet.is_count(column)
        {
            return false;
        }
        // A log's only dates are those of its failures, even if it calls them repair dates.
        if sheet.has_dates(column) {
            return self.dated > 1 && !says(name, "down");
        }
        let is_timed = |&other: &usize| sheet.has_times(other) && !sheet.is_count(other) && !sheet.is_flag(other);
        let has_durations = || all.clone().any(|other| sheet.has_clocks(other) && !says(sheet.name(other), REPAIRS));
        sheet.has_clocks(column)
            || (sheet.has_times(column) && (all.clone().filter(is_timed).count() > 1 || has_durations()))
    }

    fn is_machine(&self, column: usize) -> bool {
        let (sheet, name) = (self.sheet, self.sheet.name(column));
        // "Pump A" beside "Pump B" holds one machine's times, and no names.
        let stem = |column: usize| {
            let mut words = words(sheet.name(column));
            let label = words.pop()?;
            (!words.is_empty() && (label.len() == 1 || label.parse::<u32>().is_ok())).then_some(words)
        };
        let has_twin =
            stem(column).is_some() && (0..sheet.width()).any(|other| other != column && stem(other) == stem(column));
        let is_row_number = says(name, "id") && sheet.distinct(column) == sheet.rows.len();
        says(name, MACHINES) && !is_about_time(name) && !is_row_number && !has_twin && !says(name, OTHERS)
    }

    /// Names that come again and again tell machines apart, where no heading says so.
    fn is_label(&self, column: usize) -> bool {
        let sheet = self.sheet;
        sheet.name(column).is_empty() && !sheet.has_times(column) && 2 * sheet.distinct(column) <= sheet.rows.len()
    }

    /// How likely a column is to hold the times; 0 if it cannot.
    fn rank(&self, column: usize) -> usize {
        let sheet = self.sheet;
        match sheet.name(column) {
            // Beside a date, a clock's reading is its time of day.
            name if sheet.has_clocks(column) && self.dated > 0 && !says(name, GAPS) => 0,
            _ if !sheet.has_times(column) && !sheet.has_clocks(column) && !self.is_alone => 0,
            name if says(name, OTHERS) => 0,
            _ if sheet.has_dates(column) => 3,
            name if says(name, GAPS) || says(name, TOTALS) => 4 + usize::from(says(name, GAPS)),
            name if says(name, TIMES) => 3,
            _ => 2 - usize::from(sheet.is_count(column)),
        }
    }

    fn take_time(&mut self) -> Result<usize> {
        let (sheet, best) = (self.sheet, self.free.iter().map(|&column| self.rank(column)).max().unwrap_or(0));
        match Vec::from_iter(self.free.iter().copied().filter(|&column| best > 0 && self.rank(column) == best))[..] {
            [time] => {
                self.free.retain(|&column| column != time);
                Ok(time)
            }
            [first, second, ..] => {
                let [first, second] = [first, second].map(|column| sheet.title(column));
                Err((sheet.rows[0].place.error(format!("the times could be in {first} or in {second}")))
                    .with_help("name the one to read with --column, by its heading or its number; if each is a machine's, put them in one column, beside a column `machine`"))
            }
            [] => Err((sheet.rows[0].place.error("no column of the log holds times or dates"))
                .with_help("name it with --column, by its heading or its number")),
        }
    }

    /// Says which columns are not used, and warns of one that may tell the rows apart.
    fn note_unused(&self, columns: &Columns, log: &FailureLog, history: &mut History) {
        let sheet = self.sheet;
        let mut unused = self.free.iter().copied().filter(|&column| columns.clock != Some(column));
        let titles: Vec<String> = unused.clone().map(|column| sheet.title(column)).collect();
        history.reading.extend((!titles.is_empty()).then(|| format!("Not used: {}.", titles.join(", "))));
        let flags = [("--machine-column", columns.machine.is_none()), ("--event-column", columns.events.is_empty())];
        let flags: Vec<&str> = flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0).collect();
        let sorts_rows = |&column: &usize| {
            (sheet.is_flag(column) || !sheet.has_times(column))
                && (2..=sheet.rows.len() / 3).contains(&sheet.distinct(column))
                && !says(sheet.name(column), REMARKS)
        };
        let is_unasked = !flags.is_empty() && log.machine_column.is_none() && log.event_column.is_none();
        history.guesses.extend(unused.find(sorts_rows).filter(|_| is_unasked).map(|column| {
            let (title, flags) = (sheet.title(column), flags.join(" or "));
            format!("{title} is not used; if it tells machines or kinds of event apart, name it with {flags}")
        }));
    }
}

impl Columns {
    pub(super) fn choose(sheet: &Rows, log: &FailureLog, history: &mut History) -> Result<Self> {
        let time = named(sheet, log.column.as_ref(), "--column")?.flatten();
        let machine = named(sheet, log.machine_column.as_ref(), "--machine-column")?;
        let event = named(sheet, log.event_column.as_ref(), "--event-column")?;
        let repair = named(sheet, log.repair_column.as_ref(), "--repair-column")?;

        let mut free: Vec<usize> = (0..sheet.width()).filter(|&column| sheet.cells(column).next().is_some()).collect();
        free.retain(|&column| ![time, machine.flatten(), event.flatten(), repair.flatten()].contains(&Some(column)));
        let dated = (0..sheet.width()).filter(|&column| sheet.has_dates(column)).count();
        let mut survey = Survey { sheet, is_alone: free.len() == 1 && time.is_none(), free, dated };
        let events = event.map_or_else(|| from_fn(|| survey.take(Survey::is_event)).take(2).collect(), Vec::from_iter);
        let is_duration = |_: &Survey<'_>, column| dated > 0 && says(sheet.name(column), "duration");
        let repair = repair.unwrap_or_else(|| survey.take(Survey::is_repair).or_else(|| survey.take(is_duration)));
        let machine =
            machine.unwrap_or_else(|| survey.take(Survey::is_machine).or_else(|| survey.take(Survey::is_label)));
        let time = time.map_or_else(|| survey.take_time(), Ok)?;

        let (name, is_dated) = (sheet.name(time), sheet.has_dates(time));
        let find = |is: &dyn Fn(usize) -> bool| survey.free.iter().copied().find(|&column| is(column));
        let times = match (says(name, GAPS), says(name, TOTALS) || says(name, "date")) {
            (true, false) => Some(Times::Gaps),
            (false, true) => Some(Times::Cumulative),
            _ => None,
        };
        let columns = Self {
            time,
            is_dated,
            is_calendar: is_dated || (says(name, "date") && log.times.or(times) == Some(Times::Cumulative)),
            times,
            clock: find(&|column| is_dated && sheet.has_clocks(column)),
            machine,
            events,
            repair,
            is_repair_dated: repair.is_some_and(|column| sheet.has_dates(column)),
            order: find(&|column| sheet.has_dates(column))
                .or_else(|| find(&|column| sheet.has_times(column) && sheet.is_count(column))),
        };
        survey.note_unused(&columns, log, history);
        Ok(columns)
    }
}
