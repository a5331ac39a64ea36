//! A row of a sheet.

use std::sync::LazyLock;

use super::cell::Cell;
use super::delimiter::Delimiter;
use crate::error::{Place, Result};

#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub cells: Vec<Cell>,
    pub place: Place,
    pub delimiter: Delimiter,
    /// Where each cell stands, if they do not share a line.
    pub(super) spots: Vec<Place>,
    pub(super) has_open_quote: bool,
}

impl Record {
    pub(crate) fn new(cells: Vec<Cell>, place: Place, delimiter: Delimiter) -> Self {
        Self { cells, place, delimiter, spots: Vec::new(), has_open_quote: false }
    }

    /// From one cell or more that stand on different lines.
    pub(crate) fn of_cells(cells: Vec<(Cell, Place)>) -> Self {
        let (cells, spots): (_, Vec<Place>) = cells.into_iter().unzip();
        Self { place: spots[spots.len() - 1].clone(), cells, delimiter: Delimiter::Tab, spots, has_open_quote: false }
    }

    /// An empty one past the end of the row.
    pub(crate) fn cell(&self, column: usize) -> &Cell {
        static EMPTY: LazyLock<Cell> = LazyLock::new(Cell::default);
        self.cells.get(column).unwrap_or(&EMPTY)
    }

    pub(crate) fn text(&self, column: usize) -> &str {
        self.cell(column).text()
    }

    pub(crate) fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter().map(Cell::text)
    }

    /// Up to the last cell that is not empty.
    pub(crate) fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// The texts that are not empty.
    pub(crate) fn filled(&self) -> impl Iterator<Item = &str> {
        self.texts().filter(|text| !text.is_empty())
    }

    pub(crate) fn has_value(&self) -> bool {
        self.cells.iter().any(Cell::is_value)
    }

    pub(crate) fn place_of(&self, column: usize) -> Place {
        if let Some(spot) = self.spots.get(column) {
            return spot.clone();
        }
        // Walk along the line, so that "1" is not found inside an earlier cell.
        let mut rest = self.place.clone();
        for earlier in self.cells.iter().take(column) {
            let end = rest.text().find(earlier.text()).map_or(0, |start| start + earlier.text().len());
            rest = rest.part(end..rest.text().len());
        }
        rest.find(self.text(column)).filter(|cell| !cell.text().is_empty()).unwrap_or_else(|| self.place.clone())
    }

    /// Whether it holds only marks, as Markdown's `|---|---|` does, or nothing.
    pub(crate) fn is_rule(&self) -> bool {
        self.texts().all(|text| text.chars().all(|c| "-=:`+_─".contains(c)))
    }

    /// Whether it starts with `#`, which makes it a comment unless it looks like the rows around it.
    pub(crate) fn has_hash(&self) -> bool {
        let first = self.cell(self.margin());
        first.text().starts_with('#') && first.is_text()
    }

    /// The empty cells that it starts with.
    pub(super) fn margin(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.is_empty()).count()
    }

    /// Refuses a row that may have lost cells, or swallowed the rows below it.
    pub(crate) fn check_quotes(&self) -> Result<()> {
        let line = self.place.lines().next().filter(|_| self.has_open_quote);
        line.map_or(Ok(()), |line| {
            Err(line
                .error("a quote on this line is not closed before the next row")
                .with_help("close it or remove it; if it is a ditto mark, write out the value that it stands for"))
        })
    }
}
