//! What the cells of a column look like.

use std::collections::HashSet;

use super::rows::Rows;
use super::words::{COUNTS, is_about_time, says, truth};
use crate::sheet::cell::Cell;
use crate::sheet::date::{Date, time_of_day};

/// The cells that settle what most of a column is.
const SAMPLE: usize = 200;

impl Rows {
    pub(super) fn mostly(&self, column: usize, is: impl Fn(&Cell) -> bool) -> bool {
        let cells = self.cells(column).take(SAMPLE);
        2 * cells.clone().filter(|cell| is(cell)).count() > cells.count()
    }

    pub(super) fn distinct(&self, column: usize) -> usize {
        self.cells(column).map(Cell::text).collect::<HashSet<_>>().len()
    }

    pub(super) fn has_dates(&self, column: usize) -> bool {
        let is_named = says(self.name(column), "date");
        self.mostly(column, |cell| cell.date().is_some() || (is_named && Date::parse_compact(cell.text()).is_some()))
    }

    /// Durations, or times of day.
    pub(super) fn has_clocks(&self, column: usize) -> bool {
        self.mostly(column, |cell| cell.duration().is_some() || time_of_day(cell.text()).is_some())
    }

    /// Dates or numbers.
    pub(super) fn has_times(&self, column: usize) -> bool {
        self.has_dates(column) || self.mostly(column, |cell| cell.is_number() || cell.is_faulty())
    }

    /// Ones and zeros.
    pub(super) fn is_flag(&self, column: usize) -> bool {
        self.mostly(column, |cell| truth(cell).is_some() && cell.is_number()) && self.distinct(column) <= 3
    }

    /// It numbers the rows or the failures.
    pub(super) fn is_count(&self, column: usize) -> bool {
        let name = self.name(column);
        let numbers: Vec<i64> = self.cells(column).map_while(|cell| cell.text().parse().ok()).collect();
        let steps_by_one =
            numbers.len() == self.rows.len() && numbers.windows(2).all(|pair| pair[0].abs_diff(pair[1]) == 1);
        !is_about_time(name) && (says(name, COUNTS) || name.contains('#') || steps_by_one)
    }
}
