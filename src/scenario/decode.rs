//! Turns a user's file into text, whichever editor or spreadsheet saved it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Place, Result};

/// Far above any scenario or printed table; a wrong path must not fill the memory.
const MAX_BYTES: u64 = 16 << 20;

/// Reads UTF-8 or UTF-16. A guessed code page could turn one Greek name into another.
pub(super) fn unicode(path: &Path) -> Result<String> {
    let (text, is_sound) = decode(&bytes(path)?);
    if is_sound {
        return Ok(text);
    }
    let file = Place::whole(&path.to_string_lossy(), &text);
    Err(file.find("\u{fffd}").unwrap_or(file).error("this file's encoding is not UTF-8").with_help("save it as UTF-8"))
}

/// Also reads a spreadsheet's legacy code page. That is safe for a table: its
/// numbers are ASCII, and a misread column name is refused later.
pub(super) fn lenient(path: &Path) -> Result<String> {
    let bytes = bytes(path)?;
    match decode(&bytes) {
        (text, true) => Ok(text),
        _ => Ok(unix_lines(&WINDOWS_1252.decode(&bytes).0)),
    }
}

fn bytes(path: &Path) -> Result<Vec<u8>> {
    let name = path.display();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::new(format!("cannot read {name}: {cause}")).with_help("check the path"))?;
    let (kind, help) = match bytes.as_slice() {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => ("a workbook or an archive", "save a table as CSV"),
        [b'%', b'P', b'D', b'F', ..] => ("a PDF file", "copy its table into a CSV file"),
        all if all.len() as u64 > MAX_BYTES => ("larger than 16 MB", "check the path"),
        _ => return Ok(bytes),
    };
    Err(Error::new(format!("{name} is {kind}, not a scenario or a CSV table")).with_help(help))
}

/// The text, and whether every byte made sense.
fn decode(bytes: &[u8]) -> (String, bool) {
    // Without a byte-order mark, UTF-16 shows by the zero half of its first ASCII letter.
    let encoding: &'static Encoding = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let (text, _, had_errors) = encoding.decode(bytes);
    (unix_lines(&text), !had_errors)
}

/// Also drops the end-of-file mark of DOS and a doubled byte-order mark.
fn unix_lines(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
