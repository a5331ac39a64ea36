//! Reads the cells of a file of text or a workbook, for printed tables and failure logs alike.

pub(crate) mod date;
pub(crate) mod decode;
pub(crate) mod number;
pub(crate) mod record;
mod xlsx;

use std::path::Path;

use crate::error::{Error, Result};

/// Full-width digits and punctuation as ASCII.
pub(crate) fn narrowed(text: &str) -> String {
    let narrow = |c: char| match c {
        '\u{ff01}'..='\u{ff5e}' => char::from((c as u32 - 0xfee0) as u8),
        '\u{3000}' => ' ',
        '、' => ',',
        '。' => '.',
        _ => c,
    };
    text.chars().map(narrow).collect()
}

/// The name and the text of a file, or of the one sheet of a workbook that `is_table`. `-` is standard input.
pub(crate) fn file_text(path: &Path, is_table: &dyn Fn(&str) -> bool) -> Result<(String, String)> {
    let (name, bytes) = (decode::name(path), decode::bytes(path)?);
    if !bytes.starts_with(b"PK\x03\x04") {
        return decode::text(&name, &bytes).map(|text| (name, text));
    }
    let sheets = xlsx::sheets(&name, &bytes)?;
    let (sheet, text) = match sheets.iter().filter(|(_, text)| is_table(text)).collect::<Vec<_>>()[..] {
        [] => sheets.first().cloned().unwrap_or_default(),
        [only] => only.clone(),
        [first, second, ..] => {
            return Err(Error::new(format!("{name} holds tables in several sheets, `{}` and `{}`", first.0, second.0))
                .with_help("save the one to be read as a file of its own"));
        }
    };
    Ok((format!("{name}, sheet {sheet}"), text))
}
