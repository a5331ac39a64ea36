//! Splits the lines of a table into cells, whichever way they are set apart.

use super::number::looks_numeric;
use crate::error::{Place, Result};

/// In the order they are tried. `&` is LaTeX's, and a space stands for any run of white space.
pub(crate) const DELIMITERS: [u8; 6] = *b",;\t|& ";
/// No printed table has a longer line, so its cells need not fill the memory.
pub(crate) const MAX_LINE: usize = 10_000;
const MAX_CELLS: usize = 1_100;
const SPREADSHEET_ERRORS: [&str; 7] = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
/// LaTeX's commands that change the look of a cell and not its meaning.
const DECORATIONS: [&str; 19] = [
    "textbf",
    "mathbf",
    "boldsymbol",
    "bfseries",
    "bm",
    "bf",
    "textit",
    "emph",
    "mathrm",
    "text",
    "underline",
    "num",
    "textsuperscript",
    "hline",
    "toprule",
    "midrule",
    "bottomrule",
    "centering",
    "addlinespace",
];
/// Those whose arguments are no part of a cell either.
const LAYOUT: [&str; 6] = ["begin", "end", "caption", "label", "cline", "cmidrule"];

/// A row of the file, split into trimmed cells.
pub(crate) struct Record {
    pub cells: Vec<String>,
    pub place: Place,
    pub delimiter: u8,
    /// Where each cell stands, if they do not share a line.
    pub spots: Vec<Place>,
}

impl Record {
    /// From one cell or more.
    pub(crate) fn of_cells(cells: Vec<(String, Place)>) -> Self {
        let (cells, spots): (_, Vec<Place>) = cells.into_iter().unzip();
        Self { cells, place: spots[spots.len() - 1].clone(), delimiter: b'\t', spots }
    }

    pub(crate) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub(crate) fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub(crate) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    pub(crate) fn place_of(&self, column: usize) -> Place {
        if let Some(spot) = self.spots.get(column) {
            return spot.clone();
        }
        // Walk along the line, so that "1" is not found inside an earlier cell.
        let mut rest = self.place.clone();
        for earlier in self.cells.iter().take(column) {
            let end = rest.text().find(earlier.as_str()).map_or(0, |start| start + earlier.len());
            rest = rest.part(end..rest.text().len());
        }
        rest.find(self.cell(column)).filter(|cell| !cell.text().is_empty()).unwrap_or_else(|| self.place.clone())
    }

    /// Blank, a comment, or a rule such as Markdown's `|---|---|`.
    pub(crate) fn is_filler(&self) -> bool {
        self.place.text().trim_start().starts_with('#')
            || self.cells.iter().all(|cell| cell.chars().all(|c| "-=:`+_─".contains(c)))
    }

    /// Whether it reads as prose. A row with a slip in it, such as `S 21.87`, must not.
    pub(crate) fn is_note(&self, n_column: usize) -> bool {
        let text = self.cells.join(" ");
        let words = text.split(|c: char| !c.is_alphabetic()).filter(|word| word.chars().count() >= 3).count();
        if looks_numeric(self.cell(n_column)) {
            return words >= 2
                && self.filled().filter(|cell| looks_numeric(cell)).count() == 1
                && (self.delimiter == b' ' || self.filled().count() == 1);
        }
        words > 0 || text.contains('=') || !text.contains(|c: char| c.is_ascii_digit())
    }
}

pub(crate) fn records(place: &Place, delimiter: u8) -> Result<Vec<Record>> {
    for line in place.lines() {
        let text = line.text().trim_start_matches([' ', '"']);
        // It must not pass for a comment.
        if SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error)) {
            return Err(line
                .error("this row starts with a spreadsheet's error")
                .with_help("mend the cell, and save the table again"));
        }
        if text.len() > MAX_LINE
            || (delimiter != b' ' && text.bytes().filter(|&byte| byte == delimiter).count() > MAX_CELLS)
        {
            return Err(line
                .part(0..0)
                .error(format!("this line is longer than {MAX_LINE} characters, or {MAX_CELLS} cells"))
                .with_help("put each row on a line of its own"));
        }
    }
    Ok(match delimiter {
        b' ' => place
            .lines()
            .map(|line| Record { cells: words(line.text()), place: line, delimiter, spots: Vec::new() })
            .collect(),
        b'&' => place.lines().flat_map(|line| latex_rows(&line)).collect(),
        _ => delimited(place, delimiter),
    })
}

fn delimited(place: &Place, delimiter: u8) -> Vec<Record> {
    let text = place.text();
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.has_headers(false).flexible(true).delimiter(delimiter).comment(Some(b'#')).from_reader(text.as_bytes());
    let (mut records, mut record, mut start) = (Vec::new(), csv::ByteRecord::new(), 0);
    // Reading bytes of any width from memory cannot fail.
    while reader.read_byte_record(&mut record).unwrap_or(false) {
        let end = reader.position().byte() as usize;
        // The reader passes over blank lines and comments on its way to a record.
        let skipped = text[start..end].split_inclusive('\n').take_while(|line| *line == "\n" || line.starts_with('#'));
        let first = start + skipped.map(str::len).sum::<usize>();
        let place = place.part(first..first + text[first..end].trim_end().len());
        let mut cells: Vec<String> = record.iter().map(|cell| clean(&String::from_utf8_lossy(cell))).collect();
        // Markdown's outer bars are optional, line by line.
        if delimiter == b'|' && place.text().trim_start().starts_with('|') {
            cells.remove(0);
        }
        // A comma inside brackets, as in C(T,N), parts nothing.
        let is_open = |cell: &String| cell.matches('(').count() > cell.matches(')').count();
        while let Some(at) = cells
            .iter()
            .position(is_open)
            .filter(|&at| delimiter == b',' && cells[at + 1..].iter().take(4).any(|cell| cell.ends_with(')')))
        {
            let rest = cells.remove(at + 1);
            cells[at] += &format!(",{rest}");
        }
        records.push(Record { cells, place, delimiter, spots: Vec::new() });
        start = end;
    }
    records
}

/// Split at white space, except inside `C (N)`, `− 17.9`, `3.23 *`, `1.2 × 10^-3`, `62.7 ± 0.1` and `a = 1`.
fn words(line: &str) -> Vec<String> {
    let mut cells: Vec<String> = Vec::new();
    let line = line.replace("+/-", "±").replace("\\pm", "±").replace(" x 10", " × 10");
    for word in line
        .split_whitespace()
        .map(clean)
        .filter(|word| !word.is_empty() && !word.chars().all(|c| super::number::CURRENCIES.contains(c)))
    {
        let is_aside = |last: &str| word.starts_with('(') && !(looks_numeric(&word) && looks_numeric(last));
        let is_open = |last: &str| last.matches('(').count() > last.matches(')').count() && last.ends_with(',');
        match cells.last_mut() {
            Some(last)
                if last == "−"
                    || last.ends_with(['×', '±', '='])
                    || word.starts_with(['×', '±', '='])
                    || word == "*"
                    || is_aside(last)
                    || is_open(last) =>
            {
                *last += &word
            }
            _ => cells.push(word),
        }
    }
    cells
}

fn latex_rows(line: &Place) -> Vec<Record> {
    let text = line.text();
    let comment = text.match_indices('%').find(|(at, _)| !text[..*at].ends_with('\\')).map_or(text.len(), |(at, _)| at);
    let mut start = 0;
    let row = |row: &str| {
        let place = line.part(start..start + row.len());
        start += row.len() + 2;
        // What follows a line break may be its extra space, as in \\[2pt].
        let row = row.strip_prefix('[').and_then(|rest| Some(rest.split_once(']')?.1)).unwrap_or(row);
        let spanned = |cell: &str| {
            let span = cell.split_once("\\multicolumn{").and_then(|(_, rest)| rest.split_once('}')?.0.parse().ok());
            [clean(cell)]
                .into_iter()
                .chain(std::iter::repeat_n(String::new(), span.unwrap_or(1usize).clamp(1, 100) - 1))
        };
        Record { cells: row.split('&').flat_map(spanned).collect(), place, delimiter: b'&', spots: Vec::new() }
    };
    text[..comment].split(r"\\").map(row).collect()
}

/// Drops padding, invisible characters, quotes that followed a space, and markup.
pub(crate) fn clean(cell: &str) -> String {
    let is_padding = |c: char| c.is_whitespace() || "\"$\u{feff}\u{200b}\u{200e}\u{200f}".contains(c);
    let mut pieces = cell.split('\\');
    let mut text = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (command, rest) = piece.split_at(piece.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(piece.len()));
        match command {
            "" => text += rest.strip_prefix(['(', ')', ',', ';', '!', ' ']).unwrap_or(rest),
            "times" | "cdot" => text.extend(["×", rest]),
            "ast" | "star" | "dagger" => text.extend(["*", rest]),
            "pm" => text.extend(["±", rest]),
            "infty" => text.extend(["∞", rest]),
            "multicolumn" | "multirow" => text += rest.splitn(3, '}').nth(2).unwrap_or_default(),
            _ if LAYOUT.contains(&command) => break,
            _ if DECORATIONS.contains(&command) => text += rest,
            _ => text += piece,
        }
    }
    text.replace(['{', '}', '$'], "").trim_matches(is_padding).to_owned()
}
