//! Finds a table in a file, however it lies: upright, with N along the top, or one cell to a line.

use super::heading::{Column, Context, Heading, assignments};
use crate::error::{Error, Place, Result};
use crate::sheet::number::looks_numeric;
use crate::sheet::record::{DELIMITERS, MAX_LINE, Record, records};

/// A title and a caption take fewer lines than this.
const MAX_PREAMBLE: usize = 200;

/// A table as cells, with what stands above it.
pub(super) struct Shape {
    pub head: Record,
    /// The line just above, which may set parameters for the columns under it.
    pub above: Option<Record>,
    /// All text before those.
    pub preamble: Place,
    pub body: Vec<Record>,
    /// What was taken for granted.
    pub guess: Option<&'static str>,
}

pub(super) fn split(line: &Place, delimiter: u8) -> Option<Record> {
    records(line, delimiter).ok()?.into_iter().find(|record| !record.is_filler())
}

fn is_content(line: &Place) -> bool {
    line.text().len() > MAX_LINE || (split(line, b'&').is_some() && line.text().contains(char::is_alphanumeric))
}

pub(super) fn find(file: &Place, context: Context<'_>) -> Result<Shape> {
    let lines: Vec<Place> = file.lines().filter(is_content).take(MAX_PREAMBLE).collect();
    if let Some(shape) = lying_down(file, &lines, context).or_else(|| one_to_a_line(file, context)) {
        return Ok(shape);
    }
    if let Some(shape) = upright(file, &lines, context)? {
        return Ok(shape);
    }
    // A header may be written as a comment, as NumPy and gnuplot do.
    let first = lines.first().map_or(file.text().len(), Place::offset);
    let comment = file.part(0..first).lines().filter(|line| line.text().trim_start().starts_with('#')).last();
    let uncommented = comment.map(|line| {
        line.part(line.text().len() - line.text().trim_start_matches(['#', ' ', '\t']).len()..line.text().len())
    });
    let with_comment: Vec<Place> = uncommented.into_iter().chain(lines.iter().take(3).cloned()).collect();
    upright(file, &with_comment, context)?.map_or_else(|| assume(file, &lines, context), Ok)
}

/// Whether these headings say what is printed, and for what.
fn is_header(headings: &[Option<Heading>], context: Context<'_>) -> bool {
    let has = |is: &dyn Fn(&Heading) -> bool| headings.iter().flatten().any(is);
    let (has_key, has_value) =
        (has(&|heading| heading.column.is_key()), has(&|heading| matches!(heading.column, Column::Value(_))));
    let is_one_row =
        !context.has_n && headings.iter().all(|heading| heading.as_ref().is_some_and(|heading| !heading.is_bare));
    (has_value && (has_key || is_one_row))
        || (has(&|heading| matches!(heading.column, Column::Best(_))) && headings.iter().flatten().count() > 1)
}

/// Joins the words of one heading, where spaces part the columns too.
fn join_words(head: &mut Record, width: usize, context: Context<'_>) {
    let mut at = 0;
    while at < head.cells.len() && head.cells.len() > width {
        let longest = (at + 2..=head.cells.len().min(at + 1 + head.cells.len() - width).min(at + 9)).rev();
        let is_one = |end: &usize| {
            context
                .heading(&head.cells[at..*end].join(" "))
                .is_some_and(|heading| heading.setting.len() < 2 || !heading.is_bare)
        };
        if let Some(end) = longest
            .into_iter()
            .find(is_one)
            .filter(|_| !head.cells[at].eq_ignore_ascii_case("n") && !head.cells[at].contains('='))
        {
            let joined = head.cells[at..end].join(" ");
            head.cells.splice(at..end, [joined]);
        }
        at += 1;
    }
}

/// Writes a header such as `N\a 0.9 0.95`, whose corner names the rows and then the columns, as `N a=0.9 a=0.95`.
fn open_corner(head: &mut Record, context: Context<'_>) -> Option<()> {
    let is_key = |name: &str| name == "N" || context.parameter(name).is_some();
    let first = head.cells.iter().position(|cell| crate::sheet::number::is_one_number(cell))?;
    let line = head.place.text();
    let is_slashed = line[..line.find(head.cell(first))?].contains(['\\', '/']);
    // The cell has lost its backslash, as any LaTeX command does.
    let marks = ["diagbox", "backslashbox", "backslash", "/", " "];
    let corner = marks.iter().fold(head.cells[..first].concat(), |text, mark| text.replace(mark, ""));
    let mut ways =
        corner.char_indices().map(|(at, _)| corner.split_at(at)).filter(|way| is_key(way.0) && is_key(way.1));
    let (rows, columns) = ways.next().filter(|_| is_slashed && ways.next().is_none())?;
    let values = &head.cells[first..head.width()];
    let settings = values.iter().map(|value| format!("{columns}={value}"));
    let cells = [rows.to_owned()].into_iter().chain(settings).collect();
    head.cells = Some(cells).filter(|_| values.iter().all(|value| looks_numeric(value)))?;
    Some(())
}

fn upright(file: &Place, lines: &[Place], context: Context<'_>) -> Result<Option<Shape>> {
    let as_header = |at: usize, delimiter| {
        let mut head = split(lines.get(at)?, delimiter)?;
        open_corner(&mut head, context);
        let row = lines.get(at + 1).and_then(|line| split(line, b' ')).filter(|row| looks_numeric(row.cell(0)));
        if let Some(row) = row.as_ref().filter(|_| delimiter == b' ') {
            join_words(&mut head, row.width(), context);
        }
        // The names of the first columns may stand a line higher, beside the settings of the others.
        if let Some(above) = at
            .checked_sub(1)
            .and_then(|above| split(&lines[above], delimiter))
            .filter(|above| above.place.text().contains('='))
        {
            let keys: Vec<String> = above
                .cells
                .iter()
                .take_while(|cell| context.heading(cell).is_some_and(|heading| heading.column.is_key()))
                .cloned()
                .collect();
            let blanks = head.cells.iter().take_while(|cell| cell.is_empty()).count().min(keys.len());
            if blanks == keys.len() || row.as_ref().is_some_and(|row| row.width() == head.width() + keys.len()) {
                head.cells.splice(..blanks, keys);
            }
        }
        let headings: Vec<_> = head.filled().map(|name| context.heading(name)).collect();
        // A caption is prose, so among words only a row of as many numbers below makes a header of unknown ones.
        let is_over_numbers = row.is_some_and(|row| row.width() == head.width());
        let is_wide = headings.len() > 1 || (is_over_numbers && lines.len() == at + 2);
        (is_wide
            && is_header(&headings, context)
            && (delimiter != b' ' || headings.iter().all(Option::is_some) || is_over_numbers))
            .then_some(head)
    };
    for at in 0..lines.len() {
        // Where a comma parts "C(T,N)" alone, it is no delimiter.
        let heads = DELIMITERS.into_iter().filter_map(|delimiter| as_header(at, delimiter));
        let fits = |head: &Record| {
            lines.get(at + 1).and_then(|line| split(line, head.delimiter)).is_some_and(|row| row.width() > 1)
        };
        let Some(mut head) = heads.min_by_key(|head| !fits(head)) else { continue };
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
        let mut body = records(
            &below.part(if below.text().starts_with(r"\\") { 2 } else { 0 }..below.text().len()),
            head.delimiter,
        )?;
        // A table that ran over a page repeats its header.
        body.retain(|record| {
            !record.is_filler() && record.place.text().trim() != head.place.text().trim() && record.cells != head.cells
        });
        let sets_twice = |line: &Record| {
            let names: Vec<String> =
                line.cells.iter().flat_map(|cell| assignments(cell)).map(|assignment| assignment.name).collect();
            names.iter().enumerate().any(|(at, name)| names[..at].contains(name))
        };
        let above = at.checked_sub(1).and_then(|above| split(&lines[above], head.delimiter)).filter(sets_twice);
        let preamble = file.part(0..above.as_ref().unwrap_or(&head).place.offset());
        let has_corner = split(&lines[at], head.delimiter).and_then(|mut head| open_corner(&mut head, context));
        let guess = has_corner.map(|()| "the table's corner is taken to name its rows, and then its columns");
        return Ok(Some(Shape { head, above, preamble, body, guess }));
    }
    Ok(None)
}

/// Each line is a column, under the name that it starts with. A long one may go on in further blocks.
fn lying_down(file: &Place, lines: &[Place], context: Context<'_>) -> Option<Shape> {
    let as_column = |line: &Place, delimiter| {
        let mut record = split(line, delimiter)?;
        let first = record
            .cells
            .iter()
            .position(|cell| looks_numeric(cell) && context.heading(cell).is_none())
            .filter(|&first| first > 0)?;
        let name = record.cells[..first].join(" ");
        record.cells.splice(..first, [name.trim().to_owned()]);
        record.cells.truncate(record.width());
        (record.cells.len() > 2 && record.cells[1..].iter().all(|cell| looks_numeric(cell) || super::is_blank(cell)))
            .then_some(record)
    };
    let (start, delimiter) = (0..lines.len()).find_map(|at| {
        let is_key = |delimiter: &u8| {
            as_column(&lines[at], *delimiter)
                .and_then(|record| context.heading(record.cell(0)))
                .is_some_and(|heading| heading.column.is_key())
        };
        Some((at, DELIMITERS.into_iter().find(is_key)?))
    })?;
    let columns: Vec<Record> = lines[start..].iter().map_while(|line| as_column(line, delimiter)).collect();
    let width = (1..columns.len()).find(|&at| columns[at].cell(0) == columns[0].cell(0)).unwrap_or(columns.len());
    let head = Record::of_cells(
        columns[..width].iter().map(|column| (column.cell(0).to_owned(), column.place_of(0))).collect(),
    );
    let is_block =
        |block: &[Record]| block.iter().map(|column| column.cell(0)).eq(head.cells.iter().map(String::as_str));
    // Between spaces, a missing cell would shift all after it.
    let is_even = |block: &[Record]| delimiter != b' ' || block.iter().all(|column| column.width() == block[0].width());
    if width < 2
        || !is_header(&head.filled().map(|name| context.heading(name)).collect::<Vec<_>>(), context)
        || !columns.chunks(width).all(|block| is_block(block) && is_even(block))
    {
        return None;
    }
    let row = |block: &[Record], at: usize| {
        Record::of_cells(block.iter().map(|column| (column.cell(at).to_owned(), column.place_of(at))).collect())
    };
    let mut body: Vec<Record> = columns
        .chunks(width)
        .flat_map(|block| (1..block.iter().map(Record::width).max().unwrap_or(0)).map(move |at| row(block, at)))
        .collect();
    body.extend(lines[start + columns.len()..].iter().filter_map(|line| split(line, delimiter)));
    Some(Shape { head, above: None, preamble: file.part(0..lines[start].offset()), body, guess: None })
}

/// As a PDF pastes: row by row, or column by column.
fn one_to_a_line(file: &Place, context: Context<'_>) -> Option<Shape> {
    let lines = file.lines().filter(is_content).map(|line| (crate::sheet::record::clean(line.text()), line));
    let cells: Vec<(String, Place)> = lines.collect();
    let is_number =
        |cell: &(String, Place)| crate::sheet::number::is_one_number(&cell.0) && context.heading(&cell.0).is_none();
    let (first, end) = (cells.iter().position(is_number)?, cells.iter().rposition(is_number)? + 1);
    let start = first - cells[..first].iter().rev().take_while(|cell| context.heading(&cell.0).is_some()).count();
    let (names, numbers): (Vec<_>, Vec<_>) = cells[start..end].iter().cloned().partition(|cell| !is_number(cell));
    let is_whole = |cell: &(String, Place)| cell.0.trim_matches('*').parse::<u32>().is_ok();
    let is_headless = names.is_empty()
        && context.has_n
        && numbers.len() >= 6
        && numbers.iter().step_by(2).all(is_whole)
        && !numbers.iter().all(is_whole);
    let names = if is_headless {
        ["n", "value"].map(|name| (name.to_owned(), cells[first].1.part(0..0))).to_vec()
    } else {
        names
    };
    let headings: Vec<_> = names.iter().map(|name| context.heading(&name.0)).collect();
    let (width, height) = (names.len(), numbers.len() / names.len().max(1));
    if width < 2
        || headings.iter().any(Option::is_none)
        || !is_header(&headings, context)
        || numbers.len() != width * height
    {
        return None;
    }
    // The first column counts up, whichever way the cells run.
    let counts_up = |step: usize| {
        let keys: Option<Vec<f64>> =
            numbers.iter().step_by(step).take(height).map(|cell| cell.0.trim_matches('*').parse().ok()).collect();
        let is_n = headings[0].as_ref().is_some_and(|heading| heading.column == Column::N);
        keys.is_some_and(|keys| keys.is_sorted_by(|a, b| a < b) && (!is_n || keys.iter().all(|key| key.fract() == 0.0)))
    };
    let is_by_column = (!is_headless && first - start < width) || (!counts_up(width) && counts_up(1));
    let cell = |row: usize, column: usize| {
        numbers[if is_by_column { column * height + row } else { row * width + column }].clone()
    };
    let mut body: Vec<Record> =
        (0..height).map(|row| Record::of_cells((0..width).map(|column| cell(row, column)).collect())).collect();
    body.extend(cells[end..].iter().filter_map(|cell| split(&cell.1, b' ')));
    let guess = Some("the table has one cell to a line, so its rows were put together again");
    Some(Shape {
        head: Record::of_cells(names),
        above: None,
        preamble: file.part(0..cells[start].1.offset()),
        body,
        guess,
    })
}

/// A table without a header gets N and the measure, if nothing else can be meant.
fn assume(file: &Place, lines: &[Place], context: Context<'_>) -> Result<Shape> {
    let refuse = |place: &Place, why: &str| -> Error {
        let key = if context.has_n {
            "n"
        } else {
            context.decisions.first().or(context.parameters.first()).map_or("n", String::as_str)
        };
        place.error(format!("the table has no header that names the columns `{key}` and `cost`{why}")).with_help(match context.has_n {
            true => "start it with the line `n,cost` (or `N C(N)`), adding `criterion` or a parameter's name for any further column".to_owned(),
            false => "start it with a line that names the parameter in each column, and then `cost` or another measure".to_owned(),
        })
    };
    let is_whole = |cell: &str| {
        cell.trim_matches('*').parse::<f64>().is_ok_and(|n| n.fract() == 0.0) && !cell.contains(char::is_whitespace)
    };
    let as_row = |line| {
        let mut rows = DELIMITERS.into_iter().filter_map(|delimiter| split(line, delimiter));
        rows.find(|row| row.width() >= 2 && is_whole(row.cell(0)) && row.filled().all(looks_numeric))
    };
    let Some((at, first)) = lines.iter().enumerate().find_map(|(at, line)| Some((at, as_row(line)?))) else {
        return Err(refuse(
            &lines.first().map_or_else(|| file.part(0..0), |line| line.part(0..line.text().len().min(200))),
            "",
        ));
    };
    if let Some(above) = at.checked_sub(1).and_then(|above| split(&lines[above], first.delimiter)) {
        let is_named = |cell: &str| context.heading(cell).is_some_and(|heading| !heading.is_bare);
        let is_header = above.width() == first.width()
            && (above.filled().any(is_named) || !above.place.text().contains(|c: char| c.is_ascii_digit()));
        if is_header || !above.is_note(0) {
            return Err(refuse(&above.place, ", and this line is neither a title nor a row"));
        }
    }
    let rows: Vec<Record> = lines[at..].iter().filter_map(as_row).collect();
    let column = |column| rows.iter().filter_map(move |row| row.cell(column).trim_matches('*').parse().ok());
    let counts: Vec<f64> = (0..first.width()).step_by(2).flat_map(column).collect();
    let has_fractions = rows.iter().any(|row| !is_whole(row.cell(1)));
    // "45,79" alone on a line could be a cost with a decimal comma.
    if first.width() % 2 == 1
        || counts.iter().any(|n| n.fract() != 0.0)
        || (first.width() > 2 && !counts.is_sorted())
        || (first.delimiter == b',' && !has_fractions)
        || (!context.has_n && counts != [1.0])
    {
        return Err(refuse(&first.place, ", and its columns could be read in more than one way"));
    }
    let (cells, place) =
        (["n", "value"].into_iter().cycle().take(first.width()).map(String::from).collect(), lines[at].part(0..0));
    let mut body = records(&file.after(&place), first.delimiter)?;
    body.retain(|record| !record.is_filler());
    let guess = Some("the table has no header, so its columns are taken for N and C(N)");
    Ok(Shape {
        preamble: file.part(0..place.offset()),
        head: Record { cells, place, delimiter: first.delimiter, spots: Vec::new() },
        above: None,
        body,
        guess,
    })
}
