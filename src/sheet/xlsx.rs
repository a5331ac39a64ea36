//! The sheets of an .xlsx workbook as tab-separated text, a line for each row.

use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, Xlsx, XlsxError};

use super::decode::MAX_BYTES;
use crate::error::{Error, Result};

/// A printed table lies well inside these rows and columns.
const CORNER: (u32, u32) = (100_000, 100);

/// Each sheet's name and text.
pub(super) fn sheets(name: &str, bytes: &[u8]) -> Result<Vec<(String, String)>> {
    let unreadable = |cause: &dyn std::fmt::Display| {
        Error::new(format!("cannot read {name} as an .xlsx workbook: {cause}"))
            .with_help("save the table alone, as .xlsx or CSV")
    };
    check_size(bytes).map_err(|cause| unreadable(&cause))?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|cause| unreadable(&cause))?;
    let mut sheets = Vec::new();
    for sheet in workbook.sheet_names() {
        match text(&mut workbook, &sheet) {
            Ok(text) => sheets.push((sheet, text)),
            Err(XlsxError::NotAWorksheet(_)) => {}
            Err(cause) => return Err(unreadable(&cause)),
        }
    }
    Ok(sheets)
}

/// A small archive can unpack to any size, whatever its directory says.
fn check_size(bytes: &[u8]) -> io::Result<()> {
    let (mut archive, mut room) = (zip::ZipArchive::new(Cursor::new(bytes))?, MAX_BYTES);
    for index in 0..archive.len() {
        let size = io::copy(&mut archive.by_index(index)?.take(room + 1), &mut io::sink())?;
        room = room.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}

fn too_large() -> io::Error {
    io::Error::other(format!("it unpacks to more than {} MB", MAX_BYTES >> 20))
}

fn text(workbook: &mut Xlsx<Cursor<&[u8]>>, sheet: &str) -> std::result::Result<String, XlsxError> {
    let mut cells = workbook.worksheet_cells_reader(sheet)?;
    let (mut text, mut at) = (String::new(), (0, 0));
    while let Some((cell, style)) = cells.next_cell_with_style_id()? {
        let format = cells.styles().get(style).and_then(|style| style.number_format.as_ref());
        let format = format.map_or("", |format| &format.format_code);
        let content = match cell.get_value() {
            DataRef::Empty => continue,
            DataRef::Int(number) => digits(*number as f64, format),
            DataRef::Float(number) => digits(*number, format),
            DataRef::String(words) => words.clone(),
            DataRef::SharedString(words) => (*words).to_owned(),
            DataRef::Error(error) => error.to_string(),
            DataRef::Bool(truth) => truth.to_string(),
            // No date reads as a number, so 3.12 that a spreadsheet made the third of December is objected to.
            DataRef::DateTime(moment) if moment.is_duration() || moment.as_f64() < 1.0 => {
                let seconds = (moment.as_f64() * 86_400.0).round() as i64;
                format!("{}:{:02}:{:02}", seconds / 3_600, seconds / 60 % 60, seconds % 60)
            }
            DataRef::DateTime(moment) if moment.as_f64() < 1e6 => match moment.to_ymd_hms_milli() {
                (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
                (year, month, day, hour, minute, second, _) => {
                    format!("{year}-{month:02}-{day:02} {hour}:{minute:02}:{second:02}")
                }
            },
            DataRef::DateTimeIso(text) => text.clone(),
            _ => "(a date)".to_owned(),
        };
        let (row, column) = cell.get_position();
        if row >= CORNER.0 || column >= CORNER.1 || (row, column) < at {
            return Err(XlsxError::Unexpected("a cell lies past row 100,000 or column 100"));
        }
        text += &"\n".repeat((row - at.0) as usize);
        text += &"\t".repeat((column - if row == at.0 { at.1 } else { 0 }) as usize);
        text += &content.replace(['\t', '\n', '\r', '"'], " ");
        at = (row, column);
        if text.len() as u64 > MAX_BYTES {
            return Err(too_large().into());
        }
    }
    Ok(text)
}

/// The number as it was typed. A cell keeps no trailing zeros, so those that its `format` shows are put back.
fn digits(number: f64, format: &str) -> String {
    // Spreadsheets hold 15 digits.
    let number: f64 = format!("{number:.14e}").parse().unwrap_or(number);
    let format = format.split(';').next().unwrap_or_default();
    let shown = format.split_once('.').map_or(0, |(_, rest)| rest.bytes().take_while(|&digit| digit == b'0').count());
    let text = if format.to_uppercase().contains("E+") { format!("{number:e}") } else { number.to_string() };
    let (mantissa, exponent) = text.split_at(text.find('e').unwrap_or(text.len()));
    let held = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let point = if held == 0 && shown > 0 { "." } else { "" };
    format!("{mantissa}{point}{}{exponent}", "0".repeat(shown.saturating_sub(held)))
}
