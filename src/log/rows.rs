//! Finds the heading and the rows of a log.

use super::columns::is_about_time;
use crate::error::{Place, Result};
use crate::sheet::date::Date;
use crate::sheet::number::is_one_number;
use crate::sheet::record::{Record, records};

/// The lines that settle how the cells are set apart.
const SAMPLE: usize = 60;

pub(super) struct Rows {
    /// Empty if there is no heading.
    pub names: Vec<String>,
    pub rows: Vec<Record>,
    /// The lines of text above the heading.
    pub skipped: usize,
}

/// The number in a cell, without the mark of a life that has not ended.
pub(super) fn unmarked(cell: &str) -> &str {
    cell.trim_start_matches(['>', ' ']).trim_end_matches(['+', ' '])
}

pub(super) fn is_number(cell: &str) -> bool {
    is_one_number(unmarked(cell)) || is_one_number(&unmarked(cell).replace('.', "").replace(',', "."))
}

fn has_value(record: &Record) -> bool {
    record.filled().any(|cell| is_number(cell) || Date::parse(cell).is_some())
}

fn filled(place: &Place, delimiter: u8) -> Result<Vec<Record>> {
    Ok(records(place, delimiter)?.into_iter().filter(|record| !record.is_filler()).collect())
}

impl Rows {
    pub(super) fn find(file: &Place) -> Result<Self> {
        let end = file.lines().nth(SAMPLE).map_or(file.text().len(), |line| line.offset());
        let sample = file.part(0..end);
        let whole_lines = filled(&sample, b'\t')?;
        let are_dates = whole_lines.last().is_some_and(|line| line.width() == 1 && Date::parse(line.cell(0)).is_some());
        let parts = |delimiter: &u8| {
            let Ok(sheet) = filled(&sample, *delimiter).map(Self::of) else { return false };
            let split = sheet.rows.iter().filter(|row| row.cells.len() > 1).count();
            // A heading of one word stands over numbers with a decimal comma.
            let is_ragged = *delimiter != b' ' && sheet.names.len() > 1 && split > 0;
            sheet.names.len() != 1
                && (is_ragged || (!are_dates && 2 * split > sheet.rows.len()))
                && sheet.rows.iter().any(has_value)
        };
        let delimiter = b"\t;|&, ".iter().copied().find(parts).unwrap_or(b'\t');
        let mut sheet = Self::of(filled(file, delimiter)?);
        let Some(first) = sheet.rows.first() else {
            return Err((file.part(0..0).error("the log has no rows of times or dates")).with_help(
                "put one failure on each line, as a date or a number with no unit, under a heading such as `hours`",
            ));
        };
        if sheet.names.is_empty() {
            // A heading may be written as a comment, or start with a column called #.
            let comment = file.part(0..first.place.offset()).lines().filter(|line| line.text().starts_with('#')).last();
            let heading = comment.and_then(|line| filled(&line.part(1..line.text().len()), delimiter).ok()?.pop());
            let fits = |head: &Record| head.width() == first.width() && (head.width() > 1 || head.cell(0).len() < 25);
            sheet.names = heading.filter(fits).map(|head| head.cells).unwrap_or_default();
        }
        if let ([list], true) = (&sheet.rows[..], sheet.names.len() <= 1) {
            let row = |column| Record::of_cells(vec![(list.cell(column).to_owned(), list.place_of(column))]);
            sheet.rows = (0..list.width()).map(row).collect();
        }
        sheet.check_widths()?;
        Ok(sheet)
    }

    fn of(mut records: Vec<Record>) -> Self {
        let is_title = |at: usize| records[at + 1..].iter().take(4).any(|below| is_heading(below, &records[at]));
        let first = (0..records.len()).find(|&at| has_value(&records[at]) && !is_title(at)).unwrap_or(records.len());
        let rows = records.split_off(first);
        let named = records.iter().rposition(|record| record.filled().any(is_about_time));
        // Text between the heading and the first number is a row, to be objected to.
        let Some(at) = named.or(records.len().checked_sub(1)) else {
            return Self { names: Vec::new(), rows, skipped: 0 };
        };
        let rows = if rows.is_empty() { rows } else { records.drain(at + 1..).chain(rows).collect() };
        Self { names: records.swap_remove(at).cells, rows, skipped: at }
    }

    /// A stray separator would move a row's cells under the wrong headings.
    fn check_widths(&self) -> Result<()> {
        let width = if self.names.is_empty() { self.rows[0].cells.len() } else { self.names.len() };
        let is_shifted = |row: &&Record| row.width() > width && (row.delimiter != b' ' || !self.names.is_empty());
        let has_unnamed_first = self.names.first().is_some_and(String::is_empty);
        match self.rows.iter().find(is_shifted).filter(|row| !has_unnamed_first || row.delimiter != b'\t') {
            Some(row) => Err((row.place.error(format!("this row has {} cells, and the log {width}", row.width())))
                .with_help("set the columns apart with commas or tabs, and put quotes around a cell that holds one")),
            None => Ok(()),
        }
    }

    pub(super) fn width(&self) -> usize {
        self.rows.iter().map(Record::width).max().unwrap_or(0)
    }

    /// "`Hours`", or "column 2".
    pub(super) fn title(&self, column: usize) -> String {
        let name = self.names.get(column).filter(|name| !name.is_empty());
        name.map_or_else(|| format!("column {}", column + 1), |name| format!("`{name}`"))
    }

    pub(super) fn cells(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.cell(column)).filter(|cell| !is_blank(cell))
    }
}

/// Whether `record` is a heading, under a title that holds a number.
fn is_heading(record: &Record, title: &Record) -> bool {
    let words = title.filled().filter(|cell| !is_number(cell) && Date::parse(cell).is_none()).count();
    words > 0 && !has_value(record) && record.filled().any(is_about_time) && record.width() != title.width()
}

pub(super) fn is_blank(cell: &str) -> bool {
    ["", "-", "–", "—", "na", "n/a", "nan", "nat", "null", "none"].iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}
