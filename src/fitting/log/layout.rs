//! Decides by a log's values whether its rows are lives or a history, and which column tells its machines apart.

use std::collections::HashSet;

use super::columns::Columns;
use super::entries::{Entry, by_label};
use super::rows::Rows;
use super::words::{AGES, FAILURES, GAPS, LIVES, TOTALS, says};
use super::{Data, FailureLog, Happening, History, unused};
use crate::error::{Error, Result};
use crate::sheet::cell::Cell;

fn ends(entries: &[Entry]) -> usize {
    entries.iter().filter(|entry| entry.what == Happening::End).count()
}

/// Whether the entries under each label are plainly the history of a machine: its periods follow on from each other,
/// or its record has one end, which comes last.
fn are_machines(groups: &[Vec<Entry>]) -> bool {
    let pairs = || groups.iter().flat_map(|own| own.windows(2));
    let joined = pairs().filter(|pair| pair[1].entry == Some(pair[0].time)).count();
    let is_closed = |own: &Vec<Entry>| {
        let end = own.iter().position(|entry| entry.what == Happening::End).filter(|_| ends(own) == 1);
        end.is_some_and(|end| own[end].count <= 1.0 && own.iter().all(|entry| entry.time <= own[end].time))
    };
    // Counts look like labels too, but nearly all failures then share the count 1.
    let failing = groups.iter().filter(|own| own.len() > 1).count();
    let have_failed = failing >= 3 || (failing == 2 && groups.len() <= 4 && pairs().count() >= 4);
    (joined >= 3 && 2 * joined > pairs().count()) || (have_failed && groups.iter().all(is_closed))
}

fn question(sheet: &Rows, reason: &str) -> Error {
    (sheet.rows[0].place.error(format!("the rows could be lives or a history: {reason}"))).with_help(
        "give --data lives if each row is a different unit, or --data history if the rows are successive failures of machines",
    )
}

/// What the rows are; none if they could be either, which is so for a bare list of times.
fn kind(sheet: &Rows, columns: &Columns, entries: &[Entry], log: &FailureLog) -> Result<Option<Data>> {
    use Happening::{End, Entry, Planned, Replaced, Start};
    let has = |kinds: &[Happening]| entries.iter().any(|entry| kinds.contains(&entry.what));
    let (name, machines) = (sheet.name(columns.time), by_label(sheet, columns.machine, entries));
    let has_machines = columns.machine.is_some() && machines.len() < entries.len();
    let is_told =
        log.times.is_some() || log.newest_first || log.ties.is_some() || log.start.is_some() || log.end.is_some();
    let is_history = is_told || columns.repair.is_some() || says(name, GAPS) || says(name, TOTALS);
    let is_ordered = entries.is_sorted_by(|a, b| a.time <= b.time) || entries.is_sorted_by(|a, b| a.time >= b.time);
    let records = || entries.split_inclusive(|entry| entry.what == End);
    let restarts = records().all(|record| record.is_sorted_by(|a, b| a.time <= b.time))
        && entries.len() >= ends(entries) + 4
        && 4 * entries.windows(2).filter(|pair| pair[1].time < pair[0].time).count() > ends(entries);
    Ok(Some(match () {
        _ if columns.lower.is_some() || entries.iter().any(|entry| entry.after.is_some()) => Data::Lives,
        _ if has(&[Start, Entry]) => Data::History,
        _ if columns.entry.is_some() => {
            let successive = entries.windows(2).filter(|pair| pair[1].entry >= Some(pair[0].time)).count();
            if has_machines || (columns.machine.is_none() && !columns.is_dated && 3 * successive >= 2 * entries.len()) {
                Data::History
            } else {
                Data::Lives
            }
        }
        _ if columns.is_calendar => Data::History,
        _ if has_machines && !is_history && !has(&[Replaced, Planned]) && machines.iter().any(|own| ends(own) > 1) => {
            return Err(question(sheet, "a machine has one end of its record, and here one has several"));
        }
        _ if has_machines => Data::History,
        _ if sheet.has_suspensions || (columns.machine.is_some() && entries.len() > 1) => Data::Lives,
        _ if is_history || has(&[Replaced, Planned]) => Data::History,
        _ if ends(entries) > 1 && restarts && columns.count.is_none() && !says(name, LIVES) => {
            return Err(question(sheet, "the times rise to each censored one, and then start again"));
        }
        _ if ends(entries) > 1 || entries.iter().any(|entry| entry.what == End && entry.count > 1.0) => Data::Lives,
        _ if entries.len() > 2 && ends(&entries[1..entries.len() - 1]) == 1 => Data::Lives,
        _ if (says(name, LIVES) || says(name, "to") && says(name, FAILURES)) && entries.len() > 4 && is_ordered => {
            Data::Lives
        }
        _ if says(name, AGES) && !is_ordered => Data::Lives,
        _ if columns.count.is_some() => return Err(question(sheet, "nothing says what is counted")),
        _ if is_ordered && columns.order.is_some_and(|column| sheet.has_dates(column)) => Data::History,
        _ => return Ok(None),
    }))
}

/// A failure in an interval would otherwise pass for one at its end.
fn check_intervals(sheet: &Rows, columns: &Columns) -> Result<()> {
    let has_intervals = |&&column: &&usize| {
        sheet.cells(column).map(Cell::text).collect::<HashSet<_>>().iter().any(|word| says(word, "interval"))
    };
    let Some(&column) = columns.events.iter().find(has_intervals).filter(|_| columns.lower.is_none()) else {
        return Ok(());
    };
    Err((sheet.rows[0]
        .place_of(column)
        .error("some failures came in an interval, and it is not known where those start"))
    .with_help("name the column of their starts with --lower-column, and that of their ends with --column"))
}

/// Programs differ on whether 1 under "censor" marks a censored life or a failure.
fn check_polarity(sheet: &Rows, columns: &Columns, log: &FailureLog) -> Result<()> {
    let is_open = |&&column: &&usize| {
        says(sheet.name(column), "censor censoring cens") && sheet.has_times(column) && sheet.is_binary(column)
    };
    let Some(&column) = columns.events.iter().find(is_open).filter(|_| log.events.is_empty()) else { return Ok(()) };
    Err((sheet.rows[0]
        .place_of(column)
        .error(format!("1 in {} could mark a failure or a censored life", sheet.title(column))))
    .with_help("give --event 1=failure --event 0=end, or else --event 1=end --event 0=failure"))
}

/// Finds the machines and the kind of data, or asks. `likely` is what the rows are if nothing else tells.
pub(super) fn settle(
    sheet: &Rows,
    columns: &mut Columns,
    entries: &[Entry],
    log: &FailureLog,
    likely: Option<Data>,
    history: &mut History,
) -> Result<()> {
    check_intervals(sheet, columns)?;
    let is_open = log.machine_column.is_none() && log.data != Some(Data::Lives);
    let is_machine =
        |&column: &usize| !sheet.has_dates(column) && are_machines(&by_label(sheet, Some(column), entries));
    if is_open && columns.machine.is_none() {
        columns.machine = columns.unused.iter().copied().find(is_machine);
        columns.unused.retain(|&column| Some(column) != columns.machine);
    }
    let found = log.data.map_or_else(|| kind(sheet, columns, entries, log), |data| Ok(Some(data)));
    let is_life_data = matches!(found, Ok(Some(Data::Lives)));
    unused::ask(sheet, columns, entries, log, is_life_data)?;
    let found = found?;
    // With one row for each machine, both readings give the same lives.
    let is_either = columns.machine.is_some()
        && log.data.is_none()
        && [columns.count, columns.entry, columns.lower] == [None; 3]
        && likely == Some(Data::History);
    history.is_life_data = found.or(likely) == Some(Data::Lives) && !is_either;
    history.may_be_lives = found.or(likely).is_none();
    if history.is_life_data {
        check_polarity(sheet, columns, log)?;
        columns.unused.extend(
            columns
                .machine
                .take()
                .filter(|&column| Some(column) != columns.by && sheet.distinct(column) < entries.len()),
        );
        history.guesses.extend(found.is_none().then(|| {
            "each row is taken for a different unit; if they are one machine's failures, give --data history".to_owned()
        }));
    }
    unused::note(sheet, columns, log, history);
    Ok(())
}
