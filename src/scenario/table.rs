//! Reads a printed table, as pasted from a paper or saved from a spreadsheet.

mod header;
mod printed;
mod record;
mod workbook;

use std::collections::HashMap;
use std::path::Path;

use super::{Setting, check_n, decode};
use crate::error::{Error, Place, Result};
use header::{Column, Header};
use printed::Notation;
pub(crate) use printed::Printed;
use record::Record;

/// Far above any printed table.
const MAX_ROWS: usize = 100_000;
/// Past this many, faults and notices are no longer listed one by one.
const MAX_LISTED: usize = 10;

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub rows: Vec<Row>,
    /// What was left out, for the user to know.
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub n: usize,
    pub cost: Option<Printed>,
    pub criterion: Option<Printed>,
    pub setting: Setting,
    /// The cell that holds N.
    pub place: Place,
}

impl Table {
    /// Reads a file of text or a workbook; `-` is standard input.
    pub(super) fn load(path: &Path, parameters: &[String]) -> Result<Self> {
        let name = decode::name(path);
        let bytes = decode::bytes(path)?;
        if !bytes.starts_with(b"PK\x03\x04") {
            return Self::read(&name, &decode::text(&name, &bytes)?, parameters);
        }
        let sheets = workbook::sheets(&name, &bytes)?;
        let read = |(sheet, text): &(String, String)| Self::read(&format!("{name}, sheet {sheet}"), text, parameters);
        let tables: Vec<_> =
            sheets.iter().filter(|(_, text)| header::find(&Place::whole("", text), parameters).is_ok()).collect();
        match tables[..] {
            [] => read(&sheets.into_iter().next().unwrap_or_default()),
            [only] => read(only),
            [first, second, ..] => {
                Err(Error::new(format!("{name} holds tables in several sheets, `{}` and `{}`", first.0, second.0))
                    .with_help("save the one to be judged as a file of its own"))
            }
        }
    }

    pub(super) fn read(name: &str, text: &str, parameters: &[String]) -> Result<Self> {
        let file = Place::whole(name, text);
        if text.lines().count() > MAX_ROWS {
            return Err(file
                .part(0..0)
                .error(format!("the table has more than {MAX_ROWS} lines"))
                .with_help("split it, or check the path"));
        }
        let (head, below) = header::find(&file, parameters)?;
        let mut body = record::records(&below, head.delimiter)?;
        // A table that ran over a page repeats its header.
        body.retain(|record| !record.is_filler() && record.cells != head.cells);
        let n_column = header::n_column(&head, parameters);
        let notes =
            body.split_off(body.iter().rposition(|record| !record.is_note(n_column)).map_or(0, |last| last + 1));
        let header = Header::read(&head, &body, parameters)?;
        let mut table = Self { rows: Vec::new(), notes: header.notes.clone() };
        table.notes.extend(
            notes
                .first()
                .map(|note| format!("the text from line {} of the table on is taken for a note", note.place.line())),
        );

        let cells = body.iter().flat_map(|record| header.numeric_columns().map(|column| record.cell(column)));
        let notation = Notation::of(cells, head.delimiter);
        let mut faults: Vec<Error> =
            body.iter().filter_map(|record| header.check_width(record, &head).err()).take(MAX_LISTED).collect();
        for group in header.groups.iter().filter(|_| faults.is_empty()).collect::<Vec<_>>() {
            let mut rows = Vec::new();
            for record in &body {
                match table.row(record, group, notation) {
                    Ok(row) => rows.push(row),
                    Err(fault) if faults.len() < MAX_LISTED => faults.push(fault),
                    Err(_) => break,
                }
            }
            let mut rows: Vec<Row> = rows.into_iter().flatten().collect();
            faults.extend(out_of_sequence(&mut rows));
            table.rows.append(&mut rows);
        }
        faults.extend(table.drop_repeats());
        if let Some(faults) = Error::all(faults) {
            return Err(faults);
        }
        if table.rows.is_empty() {
            return Err(head
                .place
                .error("the table has no rows")
                .with_help("put one N and its cost on each line below the header"));
        }
        Ok(table)
    }

    /// None if this part of the line is empty.
    fn row(&mut self, record: &Record, group: &[(usize, Column)], notation: Notation) -> Result<Option<Row>> {
        let mut row = Row { n: 0, cost: None, criterion: None, setting: Setting::new(), place: record.place.clone() };
        if group.iter().all(|&(index, column)| matches!(column, Column::Parameter(_)) || is_blank(record.cell(index))) {
            return Ok(None);
        }
        for &(index, column) in group {
            let cell = record.cell(index);
            let number = || Printed::read(cell, notation).map_err(|error| error.at(&record.place_of(index)));
            match column {
                Column::Cost | Column::Criterion if is_blank(cell) => {}
                _ if is_blank(cell) => {
                    return Err(record
                        .place_of(index)
                        .error(format!("column {} of this row is empty", index + 1))
                        .with_help("give N and every parameter on each row"));
                }
                Column::N => {
                    row.place = record.place_of(index);
                    row.n = check_n(number()?.value, "N").map_err(|error| error.at(&row.place))?;
                }
                Column::Cost => row.cost = Some(number()?),
                Column::Criterion => row.criterion = Some(number()?),
                Column::Parameter(position) => row.setting.push((position, number()?.value)),
            }
        }
        let lacks_criterion = row.criterion.is_none() && group.iter().any(|(_, column)| *column == Column::Criterion);
        if (row.cost.is_none() || lacks_criterion) && self.notes.len() <= MAX_LISTED {
            let what = if row.cost.is_none() { "cost" } else { "criterion" };
            let more = if self.notes.len() == MAX_LISTED { ", as are any further empty cells" } else { "" };
            self.notes.push(format!(
                "line {} of the table has an empty cell for the {what} of N = {}, which is skipped{more}",
                record.place.line(),
                row.n
            ));
        }
        Ok(Some(row))
    }

    /// Drops empty rows, keeps one of two rows that say the same, and objects to two that do not.
    fn drop_repeats(&mut self) -> Vec<Error> {
        let (mut seen, mut faults) = (HashMap::new(), Vec::new());
        self.rows.retain(|row| {
            let values = [&row.cost, &row.criterion].map(|cell| cell.as_ref().map(|printed| printed.value));
            let setting: Vec<u64> = row.setting.iter().map(|(_, value)| (value + 0.0).to_bits()).collect();
            if values == [None, None] {
                return false;
            }
            let Some((earlier, place)) = seen.insert((row.n, setting), (values, row.place.clone())) else { return true };
            if earlier != values && faults.len() < MAX_LISTED {
                faults.push(
                    row.place
                        .error(format!("N = {} is doubled, with another value on line {}", row.n, place.line()))
                        .with_help("mend the N that is wrong; if the rows differ in a parameter, give it a column under its name"),
                );
            }
            false
        });
        faults
    }
}

/// Takes out each row whose N breaks a count that its neighbours keep, as in 16, 7, 18: a slip of scanning or typing.
fn out_of_sequence(rows: &mut Vec<Row>) -> Vec<Error> {
    let is_slip = |at: &usize| {
        let (before, row, after) = (&rows[at - 1], &rows[*at], &rows[at + 1]);
        let is_one_curve = before.setting == row.setting && row.setting == after.setting;
        // In a table that is merely out of order, the N passed over stands elsewhere.
        is_one_curve
            && after.n == before.n + 2
            && !(before.n..=after.n).contains(&row.n)
            && rows.iter().all(|other| other.n != before.n + 1 || other.setting != row.setting)
    };
    let is_ordered = rows.windows(2).filter(|pair| pair[0].setting == pair[1].setting && pair[0].n > pair[1].n).count()
        <= (rows.len() / 4).clamp(1, MAX_LISTED);
    let slips: Vec<usize> =
        (1..rows.len().saturating_sub(1)).filter(|_| is_ordered && rows.len() > 4).filter(is_slip).collect();
    let fault = |&at: &usize| {
        let (before, row) = (rows[at - 1].n, rows.remove(at));
        row.place
            .error(format!("N = {} stands between {before} and {}", row.n, before + 2))
            .with_help(format!("it may be a slip for {}; if it is right, put the rows in order", before + 1))
    };
    slips.iter().rev().map(fault).collect()
}

fn is_blank(cell: &str) -> bool {
    matches!(cell.to_lowercase().as_str(), "" | "-" | "--" | "---" | "–" | "—" | "na" | "n/a")
}
