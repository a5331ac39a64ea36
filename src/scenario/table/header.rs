//! What each column of a table holds.

use super::Record;
use super::printed::looks_numeric;
use crate::error::{Result, suggest};

/// Columns of numbers that say nothing about a row's parameters, such as those `run` writes.
const HARMLESS: [&str; 11] =
    ["std_error", "simulated", "low", "high", "analytic", "availability", "note", "notes", "comment", "page", "source"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    N,
    Cost,
    Criterion,
    Parameter(usize),
}

pub(super) struct Header {
    /// Papers set a long table in halves, side by side; each half is a group of columns.
    pub groups: Vec<Vec<(usize, Column)>>,
    pub notes: Vec<String>,
}

fn column(name: &str, parameters: &[String]) -> Option<Column> {
    let name = name.trim_matches(['$', '*']);
    // A heading may capitalise a word, but `r` and `R` are different parameters.
    let like: Vec<usize> =
        (0..parameters.len()).filter(|&i| name.len() > 2 && parameters[i].eq_ignore_ascii_case(name)).collect();
    let exact = parameters.iter().position(|parameter| parameter == name);
    let parameter = exact.or((like.len() == 1).then(|| like[0])).map(Column::Parameter);
    match name.replace(char::is_whitespace, "").to_lowercase().as_str() {
        "n" => Some(Column::N),
        "cost" | "c(n)" => Some(Column::Cost),
        "criterion" | "g(n)" | "b(n)" => Some(Column::Criterion),
        _ => parameter,
    }
}

pub(super) fn is_header(record: &Record, parameters: &[String], only_known_names: bool) -> bool {
    let columns: Vec<_> = record.cells.iter().map(|name| column(name, parameters)).collect();
    columns.contains(&Some(Column::N))
        && columns.contains(&Some(Column::Cost))
        && !(only_known_names && columns.contains(&None))
}

impl Header {
    pub(super) fn read(head: &Record, body: &[Record], parameters: &[String]) -> Result<Self> {
        let mut columns = Vec::new();
        let mut notes = Vec::new();
        for (index, name) in head.cells.iter().enumerate() {
            if let Some(column) = column(name, parameters) {
                columns.push((index, column));
                continue;
            }
            let filled: Vec<_> = body.iter().map(|record| record.cell(index)).filter(|cell| !cell.is_empty()).collect();
            // A misspelt parameter, passed over, would have every row judged at the wrong value.
            let is_harmless = name.starts_with('#')
                || HARMLESS.contains(&name.to_lowercase().as_str())
                || is_row_count(index, name, &filled);
            if !is_harmless && 2 * filled.iter().filter(|cell| looks_numeric(cell)).count() > filled.len() {
                let known = [&["n", "cost", "criterion"].map(String::from)[..], parameters].concat();
                return Err(head
                    .place_of(index)
                    .error(format!("column {} (`{name}`) holds numbers but is not a parameter", index + 1))
                    .with_help(format!("{} (to have it skipped, start its name with #)", suggest(name, &known))));
            }
            if !filled.is_empty() {
                notes.push(format!("the table's column {} (`{name}`) is not judged", index + 1));
            }
        }
        Ok(Self { groups: groups(head, &columns)?, notes })
    }

    pub(super) fn numeric_columns(&self) -> impl Iterator<Item = usize> {
        self.groups.iter().flatten().map(|(index, _)| *index)
    }
}

/// The unnamed first column that pandas and R write.
fn is_row_count(index: usize, name: &str, cells: &[&str]) -> bool {
    let counts_from = |first: usize| cells.iter().zip(first..).all(|(cell, count)| cell.parse() == Ok(count));
    index == 0 && name.is_empty() && (counts_from(0) || counts_from(1))
}

/// Splits the columns into halves (or thirds, ...) that each repeat the first.
fn groups(head: &Record, columns: &[(usize, Column)]) -> Result<Vec<Vec<(usize, Column)>>> {
    let repeats = |i: usize| columns[..i].iter().any(|earlier| earlier.1 == columns[i].1);
    let width = (0..columns.len()).find(|&i| repeats(i)).unwrap_or(columns.len());
    if columns.len().is_multiple_of(width) && (width..columns.len()).all(|i| columns[i].1 == columns[i - width].1) {
        return Ok(columns.chunks(width).map(<[_]>::to_vec).collect());
    }
    let index = columns[width].0;
    Err(head
        .place_of(index)
        .error(format!("`{}` repeats an earlier column", head.cell(index)))
        .with_help("name each column once, or repeat all of them in the same order"))
}
