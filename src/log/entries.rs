//! Reads each row of a log: when, to which machine, and what happened.

use indexmap::IndexMap;

use super::columns::{Columns, says, unit_in};
use super::rows::{Rows, is_blank, unmarked};
use super::{FailureLog, Happening, History, TimeUnit};
use crate::error::{Error, Place, Result};
use crate::sheet::date::{Date, DateOrder, clock};
use crate::sheet::number::{Notation, Printed};
use crate::sheet::record::Record;

const DAY: f64 = 86_400.0;

#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// Its position among the sheet's rows.
    pub row: usize,
    pub time: f64,
    pub what: Happening,
    pub repair: Option<f64>,
    /// Its value in the column that shows the order of the rows.
    pub order: Option<f64>,
}

pub(super) struct Entries {
    pub machines: Vec<Vec<Entry>>,
    /// What the flags give as every machine's start and end.
    pub limits: [Option<f64>; 2],
}

/// What the field means by a word. A plain "replacement" depends on the words beside it.
pub(super) fn meaning(word: &str) -> Option<Happening> {
    let is_replacement = says(word, "replacement replaced replace renewal renewed renew swap swapped");
    Some(match word {
        _ if is_replacement && says(word, "planned preventive preventative scheduled pm") => Happening::Planned,
        _ if is_replacement => Happening::Replaced,
        _ if says(word, "planned preventive preventative scheduled pm no not") => return None,
        _ if says(word, "start begin install installed installation commissioned new") => Happening::Start,
        _ if says(word, "end censored censor cens suspended suspension running working ongoing survived ok c s") => {
            Happening::End
        }
        _ if says(word, "failure failed fail fault breakdown report event f repair repaired corrective cm") => {
            Happening::Failure
        }
        _ => return None,
    })
}

fn truth(word: &str) -> Option<bool> {
    match word.to_lowercase().as_str() {
        "1" | "1.0" | "true" | "yes" | "y" | "x" => Some(true),
        "0" | "0.0" | "false" | "no" | "n" => Some(false),
        _ => None,
    }
}

/// What each word of an event column means.
fn glossary<'a>(
    sheet: &'a Rows,
    column: usize,
    log: &FailureLog,
    history: &mut History,
) -> Result<IndexMap<&'a str, Happening>> {
    use Happening::{End, Failure, Planned, Replaced};
    let name = sheet.names.get(column).map_or("", String::as_str);
    let [yes, no] = match name {
        _ if says(name, "censored censor censoring cens suspended") => [End, Failure],
        _ if says(name, "replaced replacement renewed") => [Replaced, Failure],
        _ => [Failure, End],
    };
    let given =
        |word: &str| log.events.iter().find(|(own, _)| own.to_lowercase() == word.to_lowercase()).map(|event| event.1);
    let mut words = IndexMap::new();
    for row in sheet.rows.iter().filter(|row| !is_blank(row.cell(column))) {
        let word = row.cell(column);
        if !words.contains_key(word) {
            let what = given(word).or(truth(word).map(|truth| if truth { yes } else { no })).or(meaning(word));
            let help = format!(
                "say so with --event {}, where the meaning is one of {}; --event-column none makes every row a failure",
                crate::scenario::for_shell(&format!("{word}=MEANING")),
                Happening::ALL.map(Happening::name).join(", ")
            );
            words.insert(
                word,
                what.ok_or_else(|| {
                    row.place_of(column).error(format!("what `{word}` means is not known")).with_help(help)
                })?,
            );
        }
    }
    let failures: Vec<&str> = words.iter().filter(|word| *word.1 == Failure).map(|word| *word.0).collect();
    let has_blanks = sheet.rows.iter().any(|row| is_blank(row.cell(column)));
    let is_open =
        |word: &str| given(word).is_none() && truth(word).is_none() && !says(word, "failure failed corrective");
    for (word, what) in words.iter_mut().filter(|(word, what)| **what == Replaced && is_open(word)) {
        // Beside "repair" it says how a failure was mended, and beside "failure" that none came.
        let (sense, other) = match &failures[..] {
            [] if !has_blanks => (Failure, Replaced),
            words if words.iter().all(|word| says(word, "repair repaired")) => (Replaced, Planned),
            _ => (Planned, Replaced),
        };
        *what = sense;
        let flag = crate::scenario::for_shell(&format!("{word}={}", other.name()));
        history.guesses.push(format!(
            "`{word}` is taken for {}; if it is {}, give --event {flag}",
            told(sense),
            told(other)
        ));
    }
    let senses: Vec<String> = words.iter().take(8).map(|(word, what)| format!("`{word}` is {}", told(*what))).collect();
    history.reading.push(format!("In {}, {}.", sheet.title(column), senses.join("; ")));
    Ok(words)
}

fn told(what: Happening) -> &'static str {
    match what {
        Happening::Failure => "a failure that was repaired",
        Happening::Replaced => "a failure after which the machine was new",
        Happening::Planned => "the replacement of a machine that still worked",
        Happening::Start => "the start of a new machine",
        Happening::End => "the end of the record, with no failure",
        Happening::Ignore => "left out",
    }
}

fn date(cell: &str) -> Option<Date> {
    Date::parse(cell).or_else(|| Date::parse_compact(cell))
}

/// The order of day and month in these columns.
fn date_order(sheet: &Rows, columns: &[usize], log: &FailureLog, history: &mut History) -> Result<DateOrder> {
    let cells = sheet.rows.iter().flat_map(|row| columns.iter().map(move |&column| (row, column)));
    let open: Vec<(&Record, usize, Date)> = cells
        .filter_map(|(row, column)| Some((row, column, date(row.cell(column)).filter(|date| date.is_open())?)))
        .collect();
    let Some(&(row, column, _)) = open.first() else { return Ok(log.dates.unwrap_or(DateOrder::DayFirst)) };
    let order = log.dates.or(open.iter().find_map(|cell| cell.2.shows())).ok_or_else(|| {
        (row.place_of(column).error(format!("`{}` could start with the day or with the month", row.cell(column))))
            .with_help("no date in the log settles it, so give --dates day-first or --dates month-first")
    })?;
    history
        .reading
        .push(format!("Dates start with the {}.", if order == DateOrder::DayFirst { "day" } else { "month" }));
    Ok(order)
}

/// Reads the cells of one log.
struct Reader {
    notation: Notation,
    order: DateOrder,
}

impl Reader {
    fn number(&self, cell: &str) -> Result<f64> {
        let help = "give a plain number with no unit, and start a line of text with #";
        let value = match Printed::read(unmarked(cell), self.notation) {
            _ if is_blank(cell) => Err(Error::new("this row has no time").with_help("fill it in, or remove the row")),
            Err(error) if error.message().ends_with("not a number") => Err(error.with_help(help)),
            read => read,
        }?;
        match value.value {
            ..0.0 => Err(Error::new(format!("the time `{cell}` is negative")).with_help("mend the row, or remove it")),
            value => Ok(value),
        }
    }

    /// In days.
    fn date(&self, cell: &str) -> Result<f64> {
        let order = if self.order == DateOrder::DayFirst { "day" } else { "month" };
        match date(cell).map(|date| date.seconds(self.order)) {
            Some(Some(seconds)) => Ok(seconds / DAY),
            Some(None) => Err(Error::new(format!("the calendar has no `{cell}`")).with_help(format!(
                "mend it; dates such as 03/04/2021 are read with the {order} first, as --dates can change"
            ))),
            None => Err(Error::new(format!("`{cell}` is not a date"))
                .with_help("write it as 2021-03-04, or 2021-03-04 14:05, and start a line of text with #")),
        }
    }
}

/// What a repair duration is multiplied by, to be in the unit of the lives.
fn repair_factor(sheet: &Rows, columns: &Columns, log: &FailureLog, history: &mut History) -> f64 {
    let named = |column: usize| sheet.names.get(column).and_then(|name| unit_in(name));
    let own = if columns.is_calendar { Some(TimeUnit::Days) } else { named(columns.time) };
    history.unit = own.map(TimeUnit::name).unwrap_or_default().to_owned();
    let Some(column) = columns.repair.filter(|_| !columns.is_repair_dated) else { return 1.0 };
    let by_clock = sheet.cells(column).any(|cell| clock(cell).is_some()).then_some(TimeUnit::Hours);
    let title = sheet.title(column);
    match (own, by_clock.or(log.repair_unit).or(named(column))) {
        (Some(own), Some(unit)) => {
            history.reading.push(format!("{title} holds repair durations in {}.", unit.name()));
            return unit.seconds() / own.seconds();
        }
        (Some(own), None) => history.guesses.push(format!(
            "the repair durations in {title} are taken to be in {}; if not, give --repair-unit minutes, hours or days",
            own.name()
        )),
        (None, Some(unit)) => history.guesses.push(format!(
            "the lives are taken to be in {}, as the repairs are; if not, put their unit in their heading",
            unit.name()
        )),
        (None, None) => {}
    }
    history.reading.push(format!("{title} holds repair durations, in the unit of the lives."));
    1.0
}

pub(super) fn read(sheet: &Rows, columns: &Columns, log: &FailureLog, history: &mut History) -> Result<Entries> {
    let glossaries =
        columns.events.iter().map(|&column| glossary(sheet, column, log, history)).collect::<Result<Vec<_>>>()?;
    if let Some((word, _)) = log.events.iter().find(|(word, _)| {
        glossaries.iter().flat_map(IndexMap::keys).all(|known| known.to_lowercase() != word.to_lowercase())
    }) {
        return Err(Error::new(format!("--event names `{word}`, which is in no column of events"))
            .with_help("check its spelling, or name the column with --event-column"));
    }
    let (timed, dated) = (Some(columns.time), columns.is_dated);
    let [dates, numbers] = [true, false].map(|wanted| {
        Vec::from_iter(
            timed
                .filter(|_| dated == wanted)
                .into_iter()
                .chain(columns.repair.filter(|_| columns.is_repair_dated == wanted)),
        )
    });
    let reader = Reader {
        notation: Notation::of(
            numbers.iter().flat_map(|&column| sheet.cells(column)).map(unmarked),
            sheet.rows[0].delimiter,
        ),
        order: date_order(sheet, &dates, log, history)?,
    };
    let factor = repair_factor(sheet, columns, log, history);
    let time = |cell: &str| if dated { reader.date(cell) } else { reader.number(cell) };
    let entry = |position: usize, row: &Record| -> Result<Entry> {
        let at = |column: usize| move |error: Error| error.at(&row.place_of(column));
        let said =
            columns.events.iter().zip(&glossaries).filter_map(|(&column, words)| words.get(row.cell(column)).copied());
        let cell = row.cell(columns.time);
        let what = match (
            said.filter(|what| *what != Happening::Failure).collect::<Vec<_>>().as_slice(),
            unmarked(cell) != cell && !dated,
        ) {
            ([Happening::End, Happening::Replaced] | [Happening::Replaced, Happening::End], _) => Happening::Planned,
            ([what, ..], _) => *what,
            (_, true) => Happening::End,
            _ => Happening::Failure,
        };
        if what == Happening::Ignore {
            return Ok(Entry { row: position, time: 0.0, what, repair: None, order: None });
        }
        let when = match columns.clock.map(|column| row.cell(column)).filter(|clock| !is_blank(clock)) {
            Some(clock) => time(&format!("{cell} {clock}")),
            None => time(cell),
        };
        let when = when.map_err(at(columns.time))?;
        let duration = |column: usize| match (row.cell(column), clock(row.cell(column))) {
            (cell, _) if columns.is_repair_dated && dated => match reader.date(cell)? - when {
                ..0.0 => Err(Error::new("this repair ends before its failure").with_help("mend one of the two dates")),
                days => Ok(days),
            },
            (_, Some(seconds)) => Ok(factor * seconds / 3_600.0),
            (cell, _) => Ok(factor * reader.number(cell)?),
        };
        let repair = columns.repair.filter(|&column| !is_blank(row.cell(column)));
        let order = columns.order.map(|column| row.cell(column)).and_then(|cell| match date(cell) {
            Some(date) => Some(date).filter(|date| !date.is_open())?.seconds(reader.order),
            None => cell.parse().ok(),
        });
        let repair = repair.map(|column| duration(column).map_err(at(column))).transpose()?;
        Ok(Entry { row: position, time: when, what, repair, order })
    };

    let (mut machines, mut name) = (IndexMap::<&str, Vec<Entry>>::new(), "");
    for (position, row) in sheet.rows.iter().enumerate() {
        // A spreadsheet may name a machine on its first row only.
        name = columns.machine.map(|column| row.cell(column)).filter(|own| !own.is_empty()).unwrap_or(name);
        if ["total", "totals", "sum", "mean", "average", "mtbf"]
            .iter()
            .any(|word| row.cell(0).trim_end_matches(':').eq_ignore_ascii_case(word))
        {
            return Err(row
                .place_of(0)
                .error("this row sums up the others")
                .with_help("remove it, or start its line with #"));
        }
        let entry = entry(position, row)?;
        if entry.what != Happening::Ignore {
            machines.entry(name).or_default().push(entry);
        }
    }
    let limit = |text: &Option<String>, flag| {
        text.as_ref().map(|text| time(text).map_err(|error| error.at(&Place::whole(flag, text)))).transpose()
    };
    Ok(Entries {
        machines: machines.into_values().collect(),
        limits: [limit(&log.start, "--start")?, limit(&log.end, "--end")?],
    })
}
