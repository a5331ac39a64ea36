//! Aligned text for a terminal.

use unicode_width::UnicodeWidthStr;

use super::page::{Block, Column, Page, one_line, row_count};

pub(super) fn render(page: &Page) -> String {
    let block = |block: &Block| {
        let lines = match block {
            Block::Heading(text) => vec![one_line(text), "=".repeat(one_line(text).width().min(80))],
            Block::Paragraph(sentences) | Block::Conclusion(sentences) => {
                sentences.iter().map(|sentence| one_line(sentence)).collect()
            }
            Block::Grid(columns) => grid(columns),
            Block::Findings(findings) => {
                findings.iter().map(|(verdict, message)| format!("{verdict:<12}  {}", one_line(message))).collect()
            }
            Block::Note(_) => Vec::new(),
        };
        (!lines.is_empty()).then(|| lines.join("\n") + "\n")
    };
    page.iter().filter_map(block).collect::<Vec<_>>().join("\n")
}

fn grid(columns: &[Column]) -> Vec<String> {
    let heading_lines = columns.iter().map(|column| column.heading.lines().count()).max().unwrap_or(0);
    let laid_out: Vec<Vec<String>> = columns.iter().map(|column| lay_out(column, heading_lines)).collect();
    let line = |index: usize| {
        laid_out.iter().map(|cells| cells[index].as_str()).collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    (0..heading_lines + row_count(columns)).map(line).collect()
}

/// The column's heading and cells at one width, numbers lined up on their decimal points.
fn lay_out(column: &Column, heading_lines: usize) -> Vec<String> {
    let fraction = |cell: &str| cell.find('.').filter(|_| column.is_numeric).map_or(0, |point| cell.len() - point);
    let widest_fraction = column.cells.iter().map(|cell| fraction(cell)).max().unwrap_or(0);
    let mut lines = vec![String::new(); heading_lines - column.heading.lines().count()];
    lines.extend(column.heading.lines().map(one_line));
    lines.extend(column.cells.iter().map(|cell| one_line(cell) + &" ".repeat(widest_fraction - fraction(cell))));
    let width = lines.iter().map(|line| line.width()).max().unwrap_or(0);
    let pad = |line: String| {
        let padding = " ".repeat(width - line.width());
        if column.is_numeric { padding + &line } else { line + &padding }
    };
    lines.into_iter().map(pad).collect()
}
