//! Reads a printed table from CSV.

mod header;
mod printed;

use super::{Setting, check_n};
use crate::error::{Place, Result};
use header::{Column, Header};
use printed::Notation;
pub(crate) use printed::Printed;

/// In the order they are tried on the header line.
const DELIMITERS: [u8; 5] = *b",;\t| ";
const SPREADSHEET_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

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
    pub place: Place,
}

/// A line of the file, split into trimmed cells.
struct Record {
    cells: Vec<String>,
    place: Place,
}

impl Record {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn place_of(&self, column: usize) -> Place {
        // Walk along the line, so that "1" is not found inside an earlier cell.
        let mut rest = self.place.clone();
        for earlier in self.cells.iter().take(column) {
            let end = rest.text().find(earlier.as_str()).map_or(0, |start| start + earlier.len());
            rest = rest.part(end..rest.text().len());
        }
        rest.find(self.cell(column)).filter(|cell| !cell.text().is_empty()).unwrap_or_else(|| self.place.clone())
    }

    /// Blank, a comment, or Markdown's fence or `|---|---|`.
    fn is_filler(&self) -> bool {
        self.place.text().trim_start().starts_with('#')
            || self.cells.iter().all(|cell| cell.chars().all(|c| "-=:`".contains(c)))
    }
}

impl Table {
    pub(super) fn read(name: &str, text: &str, parameters: &[String]) -> Result<Self> {
        let file = Place::whole(name, text);
        let (delimiter, head, start) = find_header(&file, parameters)?;
        let below = file.part(start..text.len());
        check_comments(&below)?;
        let mut body = records(&below, delimiter);
        // A table that ran over a page repeats its header.
        body.retain(|record| !record.is_filler() && record.cells != head.cells);
        let header = Header::read(&head, &body, parameters)?;
        let cells = body.iter().flat_map(|record| header.numeric_columns().map(|column| record.cell(column)));
        let notation = Notation::of(cells, delimiter);
        let mut table = Self { rows: Vec::new(), notes: header.notes.clone() };
        for record in &body {
            check_width(record, &head, delimiter)?;
        }
        for group in &header.groups {
            for record in &body {
                table.add(record, group, notation)?;
            }
        }
        if table.rows.is_empty() {
            return Err(head
                .place
                .error("the table has no rows")
                .with_help("put one N and its cost on each line below the header"));
        }
        Ok(table)
    }

    fn add(&mut self, record: &Record, group: &[(usize, Column)], notation: Notation) -> Result<()> {
        let mut row = Row { n: 0, cost: None, criterion: None, setting: Setting::new(), place: record.place.clone() };
        if group.iter().all(|&(index, column)| matches!(column, Column::Parameter(_)) || is_blank(record.cell(index))) {
            return Ok(());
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
                    row.n = check_n(number()?.value, "N").map_err(|error| error.at(&record.place_of(index)))?
                }
                Column::Cost => row.cost = Some(number()?),
                Column::Criterion => row.criterion = Some(number()?),
                Column::Parameter(position) => row.setting.push((position, number()?.value)),
            }
        }
        if row.cost.is_none() {
            self.notes.push(format!("line {} of the table gives no cost for N = {}", record.place.line(), row.n));
        }
        if row.cost.is_some() || row.criterion.is_some() {
            self.rows.push(row);
        }
        Ok(())
    }
}

/// A spreadsheet's error in a row's first cell must not pass for a comment.
fn check_comments(rows: &Place) -> Result<()> {
    let is_error =
        |line: &&str| SPREADSHEET_ERRORS.iter().any(|error| line.trim_start_matches([' ', '"']).starts_with(error));
    match rows.text().lines().find(is_error).and_then(|line| rows.find(line)) {
        Some(line) => Err(line
            .error("this row starts with a spreadsheet's error")
            .with_help("mend the cell, and save the table again")),
        None => Ok(()),
    }
}

fn is_blank(cell: &str) -> bool {
    matches!(cell.to_lowercase().as_str(), "" | "-" | "--" | "–" | "—" | "na" | "n/a")
}

/// The delimiter, the header, and where the rows start. Titles may stand above it.
fn find_header(file: &Place, parameters: &[String]) -> Result<(u8, Record, usize)> {
    let mut start = 0;
    for line in file.text().split_inclusive('\n') {
        let place = file.part(start..start + line.len());
        start += line.len();
        let might_be = line.contains(['n', 'N']);
        for delimiter in DELIMITERS.into_iter().filter(|_| might_be) {
            let record = records(&place, delimiter).pop();
            // Only its own words make a header of a line split at spaces, as a caption is prose.
            if let Some(head) =
                record.filter(|head| !head.is_filler() && header::is_header(head, parameters, delimiter == b' '))
            {
                return Ok((delimiter, head, start));
            }
        }
    }
    let first = file.text().lines().find(|line| !line.trim().is_empty() && !line.starts_with('#'));
    Err(first
        .and_then(|line| file.find(line))
        .unwrap_or_else(|| file.part(0..0))
        .error("the table has no header that names the columns `n` and `cost`")
        .with_help("start it with the line `n,cost` (or `N,C(N)`)"))
}

fn records(place: &Place, delimiter: u8) -> Vec<Record> {
    let text = place.text();
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .comment(Some(b'#'))
        .from_reader(text.as_bytes());
    let (mut records, mut record, mut start) = (Vec::new(), csv::ByteRecord::new(), 0);
    // Reading bytes of any width from memory cannot fail.
    while reader.read_byte_record(&mut record).unwrap_or(false) {
        let end = reader.position().byte() as usize;
        // The reader passes over blank lines and comments on its way to a record.
        let skipped = text[start..end].split_inclusive('\n').take_while(|line| *line == "\n" || line.starts_with('#'));
        let first = start + skipped.map(str::len).sum::<usize>();
        let cells = record.iter().map(|cell| clean(&String::from_utf8_lossy(cell)));
        records.push(Record {
            cells: cells.filter(|cell| delimiter != b' ' || !cell.is_empty()).collect(),
            place: place.part(first..first + text[first..end].trim_end().len()),
        });
        start = end;
    }
    records
}

/// Drops padding, invisible characters, and quotes that followed a space.
fn clean(cell: &str) -> String {
    cell.trim_matches(|c: char| c.is_whitespace() || "\"\u{feff}\u{200b}\u{200e}\u{200f}".contains(c)).to_owned()
}

fn check_width(record: &Record, head: &Record, delimiter: u8) -> Result<()> {
    let width = |record: &Record| record.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    if width(record) <= width(head) {
        return Ok(());
    }
    let help = match delimiter {
        b',' => "name every column; write numbers with a decimal point and no thousands commas",
        _ => "name every column",
    };
    Err(record
        .place
        .error(format!("this row has {} cells, and the header has {}", width(record), width(head)))
        .with_help(help))
}
