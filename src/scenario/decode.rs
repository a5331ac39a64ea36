//! Turns a user's file into text, whichever editor or spreadsheet saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Place, Result};

/// Far above any scenario or printed table; a wrong path must not fill the memory.
pub(super) const MAX_BYTES: u64 = 4 << 20;
const STANDARD_INPUT: &str = "-";

/// What errors call the file.
pub(super) fn name(path: &Path) -> String {
    if path == STANDARD_INPUT { "standard input".to_owned() } else { path.display().to_string() }
}

pub(super) fn bytes(path: &Path) -> Result<Vec<u8>> {
    let (name, mut bytes) = (name(path), Vec::new());
    let source: io::Result<Box<dyn Read>> = if path == STANDARD_INPUT {
        Ok(Box::new(io::stdin()))
    } else {
        File::open(path).map(|file| Box::new(file) as _)
    };
    source
        .and_then(|source| source.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::new(format!("cannot read {name}: {cause}")).with_help("check the path"))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(Error::new(format!("{name} is larger than the limit of {} MB", MAX_BYTES >> 20))
            .with_help("check the path"));
    }
    Ok(bytes)
}

/// Reads UTF-8, UTF-16 or Windows-1252, with any line ends.
pub(super) fn text(name: &str, bytes: &[u8]) -> Result<String> {
    let not_text = |kind: &str, help: &str| Err(Error::new(format!("{name} is {kind}, not text")).with_help(help));
    // Without a byte-order mark, UTF-16 shows by the zero half of its first ASCII letter.
    let encoding: &'static Encoding = match bytes {
        [b'P', b'K', 3, 4, ..] => return not_text("a workbook or an archive", "give a workbook with --table"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => return not_text("an old or locked workbook", "save it as .xlsx or CSV"),
        [b'%', b'P', b'D', b'F', ..] => return not_text("a PDF file", "paste its table into a text file"),
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let (text, found, had_errors) = encoding.decode(bytes);
    // Text that is partly sound UTF-8 has been damaged, and a code page would garble the rest too.
    let is_legacy = had_errors && found == UTF_8 && text.chars().all(|c| c.is_ascii() || c == '\u{fffd}');
    let text = unix_lines(&if is_legacy { WINDOWS_1252.decode(bytes).0 } else { text });
    let fault = text.find(|c| c == '\0' || (c == '\u{fffd}' && had_errors));
    match fault {
        None => Ok(text),
        Some(at) => Err(Place::whole(name, &text)
            .part(at..at)
            .error("this file's encoding is not UTF-8, UTF-16 or Windows-1252")
            .with_help("save it as UTF-8")),
    }
}

/// Also drops the end-of-file mark of DOS and a doubled byte-order mark.
fn unix_lines(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
