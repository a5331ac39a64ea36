//! Failures and suspensions that stand in separate columns, as times or as counts.

use super::FailureLog;
use super::rows::{Rows, is_blank};
use super::words::{FAILURES, SUSPENSIONS, is_about_time, says};
use crate::error::Result;
use crate::sheet::record::Record;

/// The column of failures, and that of suspensions.
fn find(sheet: &Rows, time: Option<usize>) -> Option<[usize; 2]> {
    let numeric = || (0..sheet.width()).filter(|&column| sheet.has_times(column) && !sheet.has_dates(column));
    let headed =
        |list, other| numeric().find(|&column| says(sheet.name(column), list) && !says(sheet.name(column), other));
    let by_heading = headed(FAILURES, SUSPENSIONS).zip(headed(SUSPENSIONS, FAILURES));
    let fills_in = |time: usize| {
        let is_other_half =
            |&other: &usize| sheet.rows.iter().all(|row| is_blank(row.text(time)) != is_blank(row.text(other)));
        numeric().find(is_other_half).map(|other| (time, other))
    };
    // Beside times, a column of ones and zeros is an event, and no list of its own.
    let (failures, suspensions) = by_heading.or_else(|| time.and_then(fills_in))?;
    let is_binary = |column: usize| sheet.whole_numbers(column).is_some_and(|values| values.iter().all(|x| *x <= 1.0));
    let is_event = is_binary(suspensions)
        && !sheet.has_blanks(suspensions)
        && (is_about_time(sheet.name(failures)) || numeric().count() == 2);
    (!is_event).then_some([failures, suspensions])
}

/// Gives each failure and each suspension a row, if they have separate columns.
pub(super) fn stack(sheet: &mut Rows, log: &FailureLog) -> Result<()> {
    let time = sheet.named(log.column.as_ref(), "--column")?.flatten();
    let is_named = log.event_column.is_some() || log.count_column.is_some();
    let Some(pair) = find(sheet, time).filter(|_| !is_named) else { return Ok(()) };
    let is_age = |column: usize| {
        !pair.contains(&column) && sheet.has_times(column) && (time == Some(column) || !sheet.is_numbering(column))
    };
    let are_counts =
        pair.iter().all(|&column| sheet.whole_numbers(column).is_some() && !is_about_time(sheet.name(column)))
            && time.is_none_or(|time| !pair.contains(&time))
            && (0..sheet.width()).any(is_age);
    let mut rows = Vec::new();
    for row in &sheet.rows {
        for (column, word) in pair.into_iter().zip(["failure", "suspension"]).filter(|own| !is_blank(row.text(own.0))) {
            let cell = |at: usize| match at {
                _ if at == pair[0] => (row.cell(column).clone(), row.place_of(column)),
                _ if at == pair[1] => (word.into(), row.place_of(column)),
                _ => (row.cell(at).clone(), row.place_of(at)),
            };
            let mut stacked = Record::of_cells(
                (0..sheet.names.len().max(row.cells.len()).max(pair[0].max(pair[1]) + 1)).map(cell).collect(),
            );
            stacked.delimiter = row.delimiter;
            rows.push(stacked);
        }
    }
    let [failures, suspensions] = pair.map(|column| sheet.title(column));
    let held = if are_counts { "counts" } else { "ages" };
    sheet.notes.push(format!("{failures} holds the {held} of failures, and {suspensions} those of suspensions."));
    let unused = sheet.rows.iter().filter(|row| pair.iter().all(|&column| is_blank(row.text(column)))).count();
    sheet.warnings.extend((unused > 0).then(|| format!("{unused} of the rows have neither, and are left out")));
    sheet.names.resize(sheet.names.len().max(sheet.width()), String::new());
    sheet.names[pair[1]] = "event".to_owned();
    if time != Some(pair[0]) {
        sheet.names[pair[0]] = if are_counts { "count" } else { "life" }.to_owned();
    }
    (sheet.rows, sheet.has_suspensions) = (rows, true);
    Ok(())
}
