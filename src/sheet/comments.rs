//! Tells comments from rows that merely start with `#`, as those of a machine called `#2` do.

use std::collections::HashSet;

use super::Sheet;
use super::cell::Cell;
use super::record::Record;
use crate::error::Place;

/// What sums up a column, and may be commented out for that reason.
const TOTALS: [&str; 6] = ["total", "totals", "sum", "mean", "average", "mtbf"];

pub(crate) fn is_total(label: &str) -> bool {
    TOTALS.iter().any(|word| label.trim_end_matches(':').eq_ignore_ascii_case(word))
}

/// The lines that were left out of a sheet's rows.
#[derive(Default)]
pub(crate) struct Omitted {
    pub comments: Vec<Place>,
    /// Comments that would be rows but for their `#`.
    pub disabled_rows: Vec<Place>,
    /// Lines with nothing but marks, or an empty cell in quotes.
    pub rules: Vec<Place>,
}

impl Omitted {
    /// Takes the comments and rules out of the `rows` under a heading of this `width`, if there is one.
    /// `has_labels` says that the first column names things, even where it does so by number.
    pub(crate) fn take_from(rows: &mut Vec<Record>, width: Option<usize>, has_labels: bool) -> Self {
        let plain: Vec<usize> = (0..rows.len()).filter(|&at| !rows[at].has_hash() && !rows[at].is_rule()).collect();
        let labels: HashSet<&str> = plain.iter().filter_map(|&at| rows[at].filled().next()).collect();
        let (mut omitted, mut is_kept) = (Self::default(), vec![true; rows.len()]);
        for (at, row) in rows.iter().enumerate().filter(|(_, row)| row.has_hash() || row.is_rule()) {
            let next = plain.partition_point(|&other| other < at);
            let neighbours = plain[next.saturating_sub(1)..plain.len().min(next + 1)].iter().map(|&at| &rows[at]);
            let neighbours: Vec<&Record> = neighbours.filter(|row| row.has_value()).collect();
            let margin = row.margin();
            let first = Cell::from(row.text(margin).trim_start_matches(['#', ' ']));
            let stands_for_value = !has_labels && neighbours.iter().any(|row| row.cell(margin).is_value());
            let is_spaced_word = row.text(margin).starts_with("# ") && !first.is_value();
            let list = match looks_like(row, &first, &neighbours, width) {
                _ if row.is_rule() => &mut omitted.rules,
                false => &mut omitted.comments,
                true if is_total(first.text()) => &mut omitted.comments,
                true if stands_for_value || is_spaced_word || labels.contains(first.text()) => {
                    &mut omitted.disabled_rows
                }
                true => continue,
            };
            list.push(row.place.clone());
            is_kept[at] = false;
        }
        let mut is_kept = is_kept.into_iter();
        rows.retain(|_| is_kept.next().unwrap_or(true));
        omitted
    }

    /// A warning of the rows that are commented out.
    pub(crate) fn warning(&self, sheet: &Sheet) -> Option<String> {
        (!self.disabled_rows.is_empty()).then(|| {
            let lines = sheet.lines_of(&self.disabled_rows);
            format!(
                "a # at its start makes a comment of what looks like a row ({lines}); if it should count, remove the #"
            )
        })
    }
}

/// Whether `row`, with this `first` cell, has its values where one of its `neighbours` does.
/// With no neighbours, it need only have a value, and the `width` of the heading.
fn looks_like(row: &Record, first: &Cell, neighbours: &[&Record], width: Option<usize>) -> bool {
    let cell = |column: usize| if column == row.margin() { first } else { row.cell(column) };
    let is_like = |other: &&Record| {
        let values = || (0..other.width()).filter(|&column| other.cell(column).is_value());
        // A label may be a number in one row and a word in the next.
        let fits = |column: usize| column == row.margin() || cell(column).is_value() || cell(column).text().len() < 4;
        row.width() <= width.unwrap_or(0).max(other.cells.len())
            && values().any(|column| cell(column).is_value())
            && values().all(fits)
    };
    match neighbours {
        [] => row.has_value() && width.is_none_or(|width| row.width() <= width),
        _ => neighbours.iter().any(is_like),
    }
}
