//! Decides what each column of a log holds.

use std::collections::HashSet;

use super::rows::Rows;
use super::words::{
    COUNTS, EVENTS, GAPS, MACHINES, OTHERS, REMARKS, REPAIRS, TIMES, TOTALS, is_about_time, meaning, says, truth, words,
};
use super::{FailureLog, History, Times};
use crate::error::{Error, Result, suggest};
use crate::sheet::cell::Cell;
use crate::sheet::date::{Date, time_of_day};

pub(super) struct Columns {
    pub time: usize,
    pub is_dated: bool,
    /// They are dates, if only as a spreadsheet's count of days. These run on during a repair, and have no zero.
    pub is_calendar: bool,
    /// What the heading says of the numbers.
    pub times: Option<Times>,
    /// The time of day, if it stands apart from the date.
    pub clock: Option<usize>,
    pub machine: Option<usize>,
    pub events: Vec<usize>,
    pub repair: Option<usize>,
    /// It holds the dates on which repairs ended.
    pub is_repair_dated: bool,
    /// One that shows the order of the rows: dates, or a count of the failures.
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

impl Columns {
    pub(super) fn choose(sheet: &Rows, log: &FailureLog, history: &mut History) -> Result<Self> {
        let name = |column: usize| sheet.name(column);
        let mostly = |column: usize, is: &dyn Fn(&Cell) -> bool| {
            let cells = sheet.cells(column).take(200);
            2 * cells.clone().filter(|cell| is(cell)).count() > cells.count()
        };
        let has_dates = |column: usize| {
            let is_compact = |cell: &Cell| says(name(column), "date") && Date::parse_compact(cell.text()).is_some();
            mostly(column, &|cell| cell.date().is_some() || is_compact(cell))
        };
        let has_clocks =
            |column: usize| mostly(column, &|cell| cell.duration().is_some() || time_of_day(cell.text()).is_some());
        let has_times =
            |column: usize| has_dates(column) || mostly(column, &|cell| cell.is_number() || cell.is_faulty());
        let distinct = |column: usize| sheet.cells(column).map(Cell::text).collect::<HashSet<_>>().len();
        let is_count = |column: usize| {
            let numbers: Vec<i64> = sheet.cells(column).map_while(|cell| cell.text().parse().ok()).collect();
            let steps_by_one = numbers.windows(2).all(|pair| pair[0].abs_diff(pair[1]) == 1);
            let is_named = says(name(column), COUNTS) || name(column).contains('#');
            !is_about_time(name(column)) && (is_named || (numbers.len() == sheet.rows.len() && steps_by_one))
        };
        let [time, machine, event, repair] = [
            (&log.column, "--column"),
            (&log.machine_column, "--machine-column"),
            (&log.event_column, "--event-column"),
            (&log.repair_column, "--repair-column"),
        ]
        .map(|(name, flag)| named(sheet, name.as_ref(), flag));
        let (time, machine, event, repair) = (time?.flatten(), machine?, event?, repair?);

        let mut free: Vec<usize> = (0..sheet.width()).filter(|&column| sheet.cells(column).next().is_some()).collect();
        free.retain(|&column| ![time, machine.flatten(), event.flatten(), repair.flatten()].contains(&Some(column)));
        let is_alone = free.len() == 1 && time.is_none();
        let mut take =
            |is: &dyn Fn(usize) -> bool| Some(free.remove(free.iter().position(|&column| is(column) && !is_alone)?));
        let is_flag =
            |column: usize| distinct(column) <= 3 && mostly(column, &|cell| truth(cell).is_some() && cell.is_number());
        let is_failed_or_suspended = |column: usize| {
            let letters: HashSet<String> = sheet.cells(column).map(|cell| cell.text().to_lowercase()).collect();
            letters.len() == 2 && letters.contains("f") && (letters.contains("s") || letters.contains("c"))
        };
        let is_event = |column: usize| match says(name(column), EVENTS) && !says(name(column), "mode cause code") {
            _ if has_times(column) && !is_flag(column) => false,
            _ if is_failed_or_suspended(column) => true,
            true if !says(name(column), "type kind") => true,
            is_named => mostly(column, &|cell| meaning(cell.text()).is_some() && (is_named || cell.text().len() > 2)),
        };
        let events = event.map_or_else(|| std::iter::from_fn(|| take(&is_event)).take(2).collect(), Vec::from_iter);
        let is_repair = |column: usize| {
            let is_span = says(name(column), "between last previous since") || is_count(column);
            says(name(column), REPAIRS)
                && !is_span
                && !says(name(column), OTHERS)
                && (has_times(column) || has_clocks(column))
        };
        // A log's only dates are those of its failures, even if it calls them repair dates.
        let timed =
            (0..sheet.width()).filter(|&column| has_times(column) && !is_count(column) && !is_flag(column)).count();
        let dated = (0..sheet.width()).filter(|&column| has_dates(column)).count();
        let has_durations = (0..sheet.width()).any(|column| has_clocks(column) && !says(name(column), REPAIRS));
        let is_extra = |column: usize| {
            if has_dates(column) { dated > 1 } else { timed > 1 || has_clocks(column) || has_durations }
        };
        let repair = repair.unwrap_or_else(|| {
            let is_back = |column: usize| {
                is_extra(column) && is_repair(column) && !(has_dates(column) && says(name(column), "down"))
            };
            take(&is_back).or_else(|| take(&|column| dated > 0 && says(name(column), "duration")))
        });
        // "Pump A" beside "Pump B" holds one machine's times, and no names.
        let stem = |column: usize| {
            let mut words = words(name(column));
            let label = words.pop()?;
            (!words.is_empty() && (label.len() == 1 || label.parse::<u32>().is_ok())).then_some(words)
        };
        let has_twin = |column: usize| {
            stem(column).is_some() && (0..sheet.width()).any(|other| other != column && stem(other) == stem(column))
        };
        let is_machine = |column: usize| {
            let is_row_number = says(name(column), "id") && distinct(column) == sheet.rows.len();
            says(name(column), MACHINES)
                && !is_about_time(name(column))
                && !is_row_number
                && !has_twin(column)
                && !says(name(column), OTHERS)
        };
        // Names that come again and again tell machines apart, where no heading says so.
        let is_label =
            |column: usize| name(column).is_empty() && !has_times(column) && 2 * distinct(column) <= sheet.rows.len();
        let machine = machine.unwrap_or_else(|| take(&is_machine).or_else(|| take(&is_label)));

        let rank = |column: usize| match name(column) {
            // Beside a date, a clock's reading is its time of day.
            name if has_clocks(column) && dated > 0 && !says(name, GAPS) => 0,
            _ if !has_times(column) && !has_clocks(column) && !is_alone => 0,
            name if says(name, OTHERS) => 0,
            name if !has_dates(column) && (says(name, GAPS) || says(name, TOTALS)) => 4 + usize::from(says(name, GAPS)),
            _ if has_dates(column) => 3,
            name if says(name, TIMES) => 3,
            _ => 2 - usize::from(is_count(column)),
        };
        let best = free.iter().map(|&column| rank(column)).max().unwrap_or(0);
        let time = match (time, &free.iter().copied().filter(|&column| rank(column) == best).collect::<Vec<_>>()[..]) {
            (Some(time), _) | (None, &[time]) if best > 0 || log.column.is_some() => time,
            (_, [first, second, ..]) if best > 0 => {
                let [first, second] = [first, second].map(|&column| sheet.title(column));
                return Err((sheet.rows[0].place.error(format!("the times could be in {first} or in {second}")))
                    .with_help("name the one to read with --column, by its heading or its number; if each is a machine's, put them in one column, beside a column `machine`"));
            }
            _ => {
                return Err((sheet.rows[0].place.error("no column of the log holds times or dates"))
                    .with_help("name it with --column, by its heading or its number"));
            }
        };
        free.retain(|&column| column != time);
        let is_dated = has_dates(time);
        let clock = free.iter().copied().find(|&column| is_dated && has_clocks(column));
        let order = (free.iter().copied().find(|&column| has_dates(column)))
            .or_else(|| free.iter().copied().find(|&column| has_times(column) && is_count(column)));
        let idle: Vec<String> =
            free.iter().filter(|&&column| clock != Some(column)).map(|&column| sheet.title(column)).collect();
        history.reading.extend((!idle.is_empty()).then(|| format!("Not used: {}.", idle.join(", "))));
        // Few values, each met again, may be what tells the rows apart.
        let flags = [("--machine-column", machine.is_none()), ("--event-column", events.is_empty())];
        let flags: Vec<&str> = flags.into_iter().filter(|flag| flag.1).map(|flag| flag.0).collect();
        let sorts_rows = |column: &&usize| {
            (is_flag(**column) || !has_times(**column))
                && (2..=sheet.rows.len() / 3).contains(&distinct(**column))
                && !says(name(**column), REMARKS)
                && clock != Some(**column)
        };
        let is_unasked = !flags.is_empty() && log.machine_column.is_none() && log.event_column.is_none();
        history.guesses.extend(free.iter().find(sorts_rows).filter(|_| is_unasked).map(|&column| {
            format!(
                "{} is not used; if it tells machines or kinds of event apart, name it with {}",
                sheet.title(column),
                flags.join(" or ")
            )
        }));
        let times = match (says(name(time), GAPS), says(name(time), TOTALS) || says(name(time), "date")) {
            (true, false) => Some(Times::Gaps),
            (false, true) => Some(Times::Cumulative),
            _ => None,
        };
        let is_repair_dated = repair.is_some_and(has_dates);
        let is_calendar = is_dated || (says(name(time), "date") && log.times.or(times) == Some(Times::Cumulative));
        Ok(Self { time, is_dated, is_calendar, times, clock, machine, events, repair, is_repair_dated, order })
    }
}
