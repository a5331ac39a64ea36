//! Finds a table's header, and what each column holds.

use super::printed::looks_numeric;
use super::record::{DELIMITERS, MAX_LINE, Record, records};
use crate::error::{Error, Place, Result, suggest};

/// A title and a caption take fewer lines than this.
const MAX_PREAMBLE: usize = 200;
/// Names of parameters in nine papers of ten, beside single letters.
const GREEK: [&str; 20] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "kappa", "lambda", "mu", "nu", "xi", "rho",
    "sigma", "tau", "phi", "chi", "psi", "omega",
];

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

fn bare(name: &str) -> &str {
    name.trim_matches(['*', '_', '`'])
}

fn column(name: &str, parameters: &[String]) -> Option<Column> {
    let name = bare(name);
    // A heading may capitalise a word, but `r` and `R` are different parameters.
    let like: Vec<usize> =
        (0..parameters.len()).filter(|&i| name.len() > 2 && parameters[i].eq_ignore_ascii_case(name)).collect();
    let exact = parameters.iter().position(|parameter| parameter == name);
    let parameter = exact.or((like.len() == 1).then(|| like[0])).map(Column::Parameter);
    match name.replace(char::is_whitespace, "").to_lowercase().as_str() {
        "n" => Some(Column::N),
        "cost" | "c(n)" | "costc(n)" => Some(Column::Cost),
        "criterion" | "g(n)" | "b(n)" => Some(Column::Criterion),
        "c_n" => parameter.or(Some(Column::Cost)),
        "g_n" | "b_n" => parameter.or(Some(Column::Criterion)),
        _ => parameter,
    }
}

pub(super) fn n_column(head: &Record, parameters: &[String]) -> usize {
    head.cells.iter().position(|name| column(name, parameters) == Some(Column::N)).unwrap_or(0)
}

fn split(line: &Place, delimiter: u8) -> Option<Record> {
    records(line, delimiter).ok()?.into_iter().find(|record| !record.is_filler())
}

/// The header, and the text below it. A table without one gets `n` and `cost`, if nothing else can be meant.
pub(super) fn find(file: &Place, parameters: &[String]) -> Result<(Record, Place)> {
    let is_content = |line: &Place| {
        line.text().len() > MAX_LINE || (split(line, b'&').is_some() && line.text().contains(char::is_alphanumeric))
    };
    let lines: Vec<Place> = file.lines().filter(is_content).take(MAX_PREAMBLE).collect();
    let as_header = |at: usize, delimiter| {
        let head = split(lines.get(at)?, delimiter)?;
        let columns: Vec<_> = head.cells.iter().map(|name| column(name, parameters)).collect();
        // A caption is prose, so among words only a row of as many numbers below makes a header of unknown ones.
        let is_over_numbers = || {
            lines
                .get(at + 1)
                .and_then(|line| split(line, b' '))
                .is_some_and(|row| row.width() == head.width() && looks_numeric(row.cell(0)))
        };
        let is_header = columns.contains(&Some(Column::N)) && columns.contains(&Some(Column::Cost));
        (is_header && (delimiter != b' ' || !columns.contains(&None) || is_over_numbers())).then_some(head)
    };
    for at in 0..lines.len() {
        let Some(mut head) = DELIMITERS.into_iter().find_map(|delimiter| as_header(at, delimiter)) else { continue };
        if DELIMITERS.into_iter().any(|delimiter| as_header(at + 1, delimiter).is_some()) {
            continue;
        }
        // Tabs that line a table up, or that a paste has turned into spaces, are white space like any other.
        let is_loose = |line: &Place| {
            split(line, b'\t').is_some_and(|row| {
                row.width() > head.width()
                    || (row.width() == 1 && looks_numeric(row.cell(0)) && row.cell(0).contains(' '))
            })
        };
        if head.delimiter == b'\t' && lines[at + 1..].iter().any(is_loose) && !head.cell(0).is_empty() {
            head = as_header(at, b' ').unwrap_or(head);
        }
        let below = file.after(&head.place);
        // LaTeX's next row may follow on the same line.
        return Ok((head, below.part(if below.text().starts_with(r"\\") { 2 } else { 0 }..below.text().len())));
    }
    assume(file, &lines, parameters)
}

/// A header for a table that has none.
fn assume(file: &Place, lines: &[Place], parameters: &[String]) -> Result<(Record, Place)> {
    let refuse = |place: &Place, why: &str| -> Error {
        place
            .error(format!("the table has no header that names the columns `n` and `cost`{why}"))
            .with_help("start it with the line `n,cost` (or `N C(N)`), adding `criterion` or a parameter's name for any further column")
    };
    let is_whole = |cell: &str| {
        cell.trim_matches('*').parse::<f64>().is_ok_and(|n| n.fract() == 0.0) && !cell.contains(char::is_whitespace)
    };
    let as_row = |line| {
        DELIMITERS
            .into_iter()
            .filter_map(|delimiter| split(line, delimiter))
            .find(|row| row.width() >= 2 && is_whole(row.cell(0)) && row.filled().all(looks_numeric))
    };
    let Some((at, first)) = lines.iter().enumerate().find_map(|(at, line)| Some((at, as_row(line)?))) else {
        return Err(refuse(
            &lines.first().map_or_else(|| file.part(0..0), |line| line.part(0..line.text().len().min(200))),
            "",
        ));
    };
    if let Some(above) = at.checked_sub(1).and_then(|above| split(&lines[above], first.delimiter)) {
        let is_named = |cell: &str| column(cell, parameters).is_some();
        let is_header = above.width() == first.width()
            && (above.filled().any(is_named) || !above.place.text().contains(|c: char| c.is_ascii_digit()));
        if is_header || !above.is_note(0) {
            return Err(refuse(&above.place, ", and this line is neither a title nor a row"));
        }
    }
    let rows: Vec<Record> = lines[at..].iter().filter_map(as_row).collect();
    let counts: Vec<f64> = (0..first.width())
        .step_by(2)
        .flat_map(|column| rows.iter().filter_map(move |row| row.cell(column).trim_matches('*').parse().ok()))
        .collect();
    let has_fractions = rows.iter().any(|row| !is_whole(row.cell(1)));
    // "45,79" alone on a line could be a cost with a decimal comma.
    if first.width() % 2 == 1
        || counts.iter().any(|n| n.fract() != 0.0)
        || (first.width() > 2 && !counts.is_sorted())
        || (first.delimiter == b',' && !has_fractions)
    {
        return Err(refuse(&first.place, ", and its columns could be read in more than one way"));
    }
    let cells = ["n", "cost"].into_iter().cycle().take(first.width()).map(String::from).collect();
    let place = lines[at].part(0..0);
    Ok((Record { cells, place: place.clone(), delimiter: first.delimiter }, file.after(&place)))
}

impl Header {
    pub(super) fn read(head: &Record, body: &[Record], parameters: &[String]) -> Result<Self> {
        let mut columns = Vec::new();
        let mut notes = Vec::from_iter(
            head.place
                .text()
                .is_empty()
                .then(|| "the table has no header, so its columns are taken for N and C(N)".to_owned()),
        );
        for (index, name) in head.cells.iter().enumerate() {
            if let Some(column) = column(name, parameters) {
                columns.push((index, column));
                continue;
            }
            let filled: Vec<_> = body.iter().map(|record| record.cell(index)).filter(|cell| !cell.is_empty()).collect();
            // A misspelt parameter, passed over, would have every row judged at the wrong value.
            if may_be_parameter(bare(name), parameters)
                && 2 * filled.iter().filter(|cell| looks_numeric(cell)).count() > filled.len()
            {
                let known = [&["n", "cost", "criterion"].map(String::from)[..], parameters].concat();
                return Err(head
                    .place_of(index)
                    .error(format!(
                        "column {} (`{name}`) looks like a parameter, but the scenario has none of that name",
                        index + 1
                    ))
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

    pub(super) fn check_width(&self, record: &Record, head: &Record) -> Result<()> {
        let (width, group) = (record.width(), head.width() / self.groups.len());
        // Between spaces an empty cell leaves no trace, so only a row that stops after its N or its cost is sure.
        let last =
            self.groups[0].iter().filter(|(_, column)| *column != Column::Criterion).map(|(index, _)| *index).max();
        let is_sure = record.delimiter != b' '
            || width % group == 0
            || (width == 1 && self.groups[0][0] == (0, Column::N))
            || (self.groups.len() == 1 && last < Some(width));
        if width <= head.width() && is_sure {
            return Ok(());
        }
        let help = match record.delimiter {
            b',' => {
                "name every column; with commas between columns, write a decimal point and no decimal comma or thousands comma"
            }
            b' ' => "write - for an empty cell, and no space inside a number",
            _ => "name every column",
        };
        Err(record
            .place
            .error(format!("this row has {width} cells, and the header has {}", head.width()))
            .with_help(help))
    }
}

/// Whether a column's name is a symbol, or nearly that of a parameter.
fn may_be_parameter(name: &str, parameters: &[String]) -> bool {
    let name = name.to_lowercase();
    let stem = name.split(|c: char| c == '_' || c.is_numeric()).next().unwrap_or_default();
    let is_symbol = (stem.chars().count() == 1 && stem.chars().all(char::is_alphabetic)) || GREEK.contains(&stem);
    let is_near = |parameter: &String| {
        let (ours, theirs) = (name.replace([' ', '-', '_'], ""), parameter.to_lowercase().replace('_', ""));
        ours == theirs || (ours.len() > 3 && strsim::osa_distance(&ours, &theirs) <= ours.len() / 4)
    };
    !name.starts_with('#') && (is_symbol || parameters.iter().any(is_near))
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
