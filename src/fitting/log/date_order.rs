//! Settles whether a log's dates start with the day, the month or the year.

use super::rows::Rows;
use super::{FailureLog, History};
use crate::error::Result;
use crate::sheet::cell::Cell;
use crate::sheet::date::{Date, DateOrder};

/// In a column that is known to hold dates, 20210304 is one too.
pub(super) fn date(cell: &Cell) -> Option<Date> {
    cell.date().or_else(|| Date::parse_compact(cell.text()))
}

pub(super) fn first_part(order: DateOrder) -> &'static str {
    order.name().trim_end_matches("-first")
}

/// The order of the dates in these `columns`, as `--dates` gives it or as they show it.
pub(super) fn find(sheet: &Rows, columns: &[usize], log: &FailureLog, history: &mut History) -> Result<DateOrder> {
    let cells = columns.iter().flat_map(|&column| sheet.rows.iter().map(move |row| (row, column)));
    let (cells, dates): (Vec<_>, Vec<Date>) =
        cells.filter_map(|(row, column)| Some(((row, column), date(row.cell(column))?))).unzip();
    let Some(first) = dates.iter().position(|date| date.is_open() || date.may_start_with_year()) else {
        return Ok(log.dates.unwrap_or(DateOrder::DayFirst));
    };
    let shown = dates.iter().find_map(|date| date.shows());
    let mut orders = match (log.dates.or(shown), dates.iter().any(|date| date.is_open())) {
        (None, true) => vec![DateOrder::DayFirst, DateOrder::MonthFirst],
        (order, _) => vec![order.unwrap_or(DateOrder::DayFirst)],
    };
    if log.dates.is_none() && may_start_with_year(&dates, &orders) {
        orders.push(DateOrder::YearFirst);
    }
    if let [order] = orders[..] {
        history.reading.push(format!("Dates start with the {}.", first_part(order)));
        return Ok(order);
    }
    let (row, column) = cells[first];
    let list = |each: &dyn Fn(DateOrder) -> String| orders.iter().copied().map(each).collect::<Vec<_>>().join(" or ");
    let [ways, flags] =
        [list(&|order| format!("with the {}", first_part(order))), list(&|order| format!("--dates {}", order.name()))];
    Err((row.place_of(column).error(format!("`{}` could start {ways}", row.text(column))))
        .with_help(format!("no date in the log settles it, so give {flags}")))
}

/// Whether 21-03-04 could be in 2021. It could not if the rows would then jump about in time far more than by one of
/// the `others`, as days taken for years do.
fn may_start_with_year(dates: &[Date], others: &[DateOrder]) -> bool {
    const CONVINCING: f64 = 3.0;
    let total_variation = |order: DateOrder| {
        let times = dates.iter().map(|date| date.seconds(order)).collect::<Option<Vec<f64>>>()?;
        Some(times.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>())
    };
    dates.iter().any(|date| date.may_start_with_year())
        && total_variation(DateOrder::YearFirst).is_some_and(|own| {
            others.iter().filter_map(|&order| total_variation(order)).all(|other| own < CONVINCING * other)
        })
}
