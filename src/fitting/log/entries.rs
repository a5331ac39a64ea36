//! Reads each row of a log: when, to which machine, and what happened.

use indexmap::IndexMap;

use super::columns::Columns;
use super::glossary::EventWords;
use super::rows::{Rows, is_blank};
use super::words::unit_in;
use super::{FailureLog, Happening, History, TimeUnit, date_order};
use crate::digits::counted;
use crate::error::{Error, Place, Result};
use crate::sheet::cell::Cell;
use crate::sheet::comments::is_total;
use crate::sheet::date::{DateOrder, time_of_day};
use crate::sheet::number::{Notation, Printed, may_be_thousands};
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

/// Reads the cells of one log.
struct CellReader {
    notation: Notation,
    order: DateOrder,
}

/// Reads the rows of one log.
struct RowReader<'a> {
    columns: &'a Columns,
    glossary: EventWords<'a>,
    cells: CellReader,
    /// The units in which durations such as 36:30 are counted: of the lives, and of the repairs.
    unit: Option<TimeUnit>,
    repair_unit: Option<TimeUnit>,
    /// What turns a repair duration into the unit of the lives.
    repair_factor: f64,
}

impl CellReader {
    /// A duration such as 36:30 is given in `unit`.
    fn number(&self, cell: &Cell, unit: Option<TimeUnit>) -> Result<f64> {
        let (text, help) = (cell.text(), "give a plain number with no unit, and start a line of text with #");
        cell.check()?;
        let value = match (cell.duration(), unit) {
            _ if is_blank(text) => Err(Error::new("this row has no time").with_help("fill it in, or remove the row")),
            (Some(duration), Some(unit)) => Ok(duration.seconds / unit.seconds()),
            _ if text.ends_with('%') || cell.date().is_some() => {
                Err(Error::new(format!("`{text}` is not a number of hours, days or the like")).with_help(help))
            }
            _ => cell
                .stored()
                .map_or_else(|| Printed::read(cell.unmarked(), self.notation).map(|printed| printed.value), Ok),
        };
        match value {
            Err(error) if error.message().ends_with("not a number") => Err(error.with_help(help)),
            Ok(..0.0) => {
                Err(Error::new(format!("the time `{text}` is negative")).with_help("mend the row, or remove it"))
            }
            value => value,
        }
    }

    /// In days, with the time of day from `clock` unless that is blank.
    fn date(&self, cell: &Cell, clock: &Cell) -> Result<f64> {
        cell.check().and(clock.check())?;
        let (text, first) = (cell.text(), date_order::first_part(self.order));
        let Some(mut date) = date_order::date(cell) else {
            return Err(Error::new(format!("`{text}` is not a date"))
                .with_help("write it as 2021-03-04, or 2021-03-04 14:05, and start a line of text with #"));
        };
        if !is_blank(clock.text()) {
            let seconds = time_of_day(clock.text()).filter(|_| !text.contains(':')).ok_or_else(|| {
                Error::new(format!("`{}` is not a time of day for `{text}`", clock.text()))
                    .with_help("write the date and the time in one cell, as 2021-03-04 14:05; name a column of repair durations with --repair-column")
            })?;
            date = date.later_by(seconds);
        }
        date.seconds(self.order).map(|seconds| seconds / DAY).ok_or_else(|| {
            Error::new(format!("the calendar has no `{text}`")).with_help(format!(
                "mend it; dates such as 03/04/2021 are read with the {first} first, as --dates can change"
            ))
        })
    }
}

/// What a comma means in these `columns` of numbers.
fn notation(sheet: &Rows, columns: &[usize]) -> Result<Notation> {
    let texts = |column: usize| sheet.cells(column).filter(|cell| cell.is_text()).map(Cell::unmarked);
    let all = columns.iter().flat_map(|&column| texts(column));
    let notation = Notation::of(all.clone(), sheet.rows[0].delimiter);
    let (mark, name) = if notation == Notation::DecimalComma { (',', "comma") } else { ('.', "point") };
    let Some(text) = may_be_thousands(all, mark).filter(|_| notation != Notation::Unsettled) else {
        return Ok(notation);
    };
    let mut cells = sheet.rows.iter().flat_map(|row| columns.iter().map(move |&column| (row, column)));
    let (row, column) = cells.find(|(row, column)| row.cell(*column).unmarked() == text).unwrap_or((&sheet.rows[0], 0));
    Err((row.place_of(column).error(format!("the {name} in `{text}` could mark decimals or thousands")))
        .with_help(format!("write no thousands separator; or if it marks decimals, add a zero, as in {text}0")))
}

/// The unit in which a column's durations, such as 36:30, are written. None if it holds plain numbers.
fn unit_of_durations(sheet: &Rows, column: usize) -> Option<TimeUnit> {
    let counts_days = sheet.cells(column).filter_map(Cell::duration).map(|duration| duration.counts_days).max()?;
    Some(if counts_days { TimeUnit::Days } else { TimeUnit::Hours })
}

/// The unit of the lives, as far as is known.
fn time_unit(sheet: &Rows, columns: &Columns, history: &mut History) -> Result<Option<TimeUnit>> {
    let (column, named) = (columns.time, unit_in(sheet.name(columns.time)));
    let Some(written) = unit_of_durations(sheet, column).filter(|_| !columns.is_dated) else {
        return Ok(if columns.is_calendar { Some(TimeUnit::Days) } else { named });
    };
    if let Some(row) = sheet.rows.iter().find(|row| named.is_none() && row.cell(column).is_number()) {
        return Err((row.place_of(column).error("this number stands among durations, so its unit is not known"))
            .with_help("write it as a duration too, such as 36:30; or name its unit in the heading"));
    }
    let unit = named.unwrap_or(written);
    history.reading.push(format!("{} holds durations, which are counted in {}.", sheet.title(column), unit.name()));
    Ok(Some(unit))
}

fn repair_unit(sheet: &Rows, column: usize, log: &FailureLog) -> Option<TimeUnit> {
    log.repair_unit.or(unit_in(sheet.name(column))).or(unit_of_durations(sheet, column))
}

/// What a repair duration is multiplied by, to be in the unit of the lives.
fn repair_factor(
    sheet: &Rows,
    columns: &Columns,
    own: Option<TimeUnit>,
    log: &FailureLog,
    history: &mut History,
) -> f64 {
    history.unit = own.map(TimeUnit::name).unwrap_or_default().to_owned();
    let Some(column) = columns.repair.filter(|_| !columns.is_repair_dated) else { return 1.0 };
    let title = sheet.title(column);
    match (own, repair_unit(sheet, column, log)) {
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

impl<'a> RowReader<'a> {
    fn new(sheet: &'a Rows, columns: &'a Columns, log: &FailureLog, history: &mut History) -> Result<Self> {
        let glossary = EventWords::of(sheet, &columns.events, log, history)?;
        let timed = [(Some(columns.time), columns.is_dated), (columns.repair, columns.is_repair_dated)];
        let [dates, numbers] = [true, false]
            .map(|is_dated| Vec::from_iter(timed.iter().filter(|own| own.1 == is_dated).filter_map(|own| own.0)));
        let cells =
            CellReader { notation: notation(sheet, &numbers)?, order: date_order::find(sheet, &dates, log, history)? };
        let unit = time_unit(sheet, columns, history)?;
        let repair_factor = repair_factor(sheet, columns, unit, log, history);
        let repair_unit = columns.repair.and_then(|column| repair_unit(sheet, column, log));
        Ok(Self { columns, glossary, cells, unit, repair_unit, repair_factor })
    }

    fn time(&self, cell: &Cell, clock: Option<&Cell>) -> Result<f64> {
        match self.columns.is_dated {
            true => self.cells.date(cell, clock.unwrap_or(&Cell::default())),
            false => self.cells.number(cell, self.unit),
        }
    }

    /// The duration of the repair of a failure at `time`.
    fn repair(&self, cell: &Cell, time: f64) -> Result<f64> {
        if !(self.columns.is_repair_dated && self.columns.is_dated) {
            return Ok(self.repair_factor * self.cells.number(cell, self.repair_unit)?);
        }
        match self.time(cell, None)? - time {
            ..0.0 => Err(Error::new("this repair ends before its failure").with_help("mend one of the two dates")),
            days => Ok(days),
        }
    }

    fn order(&self, cell: &Cell) -> Option<f64> {
        match date_order::date(cell) {
            Some(date) if date.is_open() || date.may_start_with_year() => None,
            Some(date) => date.seconds(self.cells.order),
            None => cell.text().parse().ok(),
        }
    }

    fn entry(&self, position: usize, row: &Record) -> Result<Entry> {
        let (columns, cell) = (self.columns, row.cell(self.columns.time));
        let at = |column: usize| move |error: Error| error.at(&row.place_of(column));
        let has_plus = cell.unmarked() != cell.text() && !columns.is_dated;
        let what = self.glossary.happening(row).unwrap_or(if has_plus { Happening::End } else { Happening::Failure });
        if what == Happening::Ignore {
            return Ok(Entry { row: position, time: 0.0, what, repair: None, order: None });
        }
        let time = self.time(cell, columns.clock.map(|column| row.cell(column))).map_err(at(columns.time))?;
        let repair = columns.repair.filter(|&column| !is_blank(row.text(column)));
        let repair = repair.map(|column| self.repair(row.cell(column), time).map_err(at(column))).transpose()?;
        let order = columns.order.and_then(|column| self.order(row.cell(column)));
        Ok(Entry { row: position, time, what, repair, order })
    }
}

pub(super) fn read(sheet: &Rows, columns: &Columns, log: &FailureLog, history: &mut History) -> Result<Entries> {
    let reader = RowReader::new(sheet, columns, log, history)?;
    let (mut machines, mut name) = (IndexMap::<&str, Vec<Entry>>::new(), "");
    for (position, row) in sheet.rows.iter().enumerate() {
        // A spreadsheet may name a machine on its first row only.
        if let Some(column) = columns.machine.filter(|&column| !row.cell(column).is_empty()) {
            row.cell(column).check().map_err(|error| error.at(&row.place_of(column)))?;
            name = row.text(column);
        }
        if row.filled().next().is_some_and(is_total) {
            return Err(row
                .place_of(0)
                .error("this row sums up the others")
                .with_help("remove it, or start its line with #"));
        }
        let entry = reader.entry(position, row)?;
        if entry.what != Happening::Ignore {
            machines.entry(name).or_default().push(entry);
        }
    }
    let ignored = sheet.rows.len() - machines.values().map(Vec::len).sum::<usize>();
    history
        .reading
        .extend((ignored > 0).then(|| format!("{} whose event is ignored: not read.", counted(ignored, "row"))));
    let limit = |text: &Option<String>, flag| {
        text.as_ref()
            .map(|text| reader.time(&text.as_str().into(), None).map_err(|error| error.at(&Place::whole(flag, text))))
            .transpose()
    };
    Ok(Entries {
        machines: machines.into_values().collect(),
        limits: [limit(&log.start, "--start")?, limit(&log.end, "--end")?],
    })
}
