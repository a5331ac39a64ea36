//! Turns a user's file into text, whichever editor or spreadsheet saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GBK, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251, WINDOWS_1252,
};

use crate::error::{Error, Place, Result};

/// Far above any scenario or printed table; a wrong path must not fill the memory.
pub(crate) const MAX_BYTES: u64 = 4 << 20;
const STANDARD_INPUT: &str = "-";

/// What errors call the file.
pub(crate) fn name(path: &Path) -> String {
    if path == STANDARD_INPUT { "standard input".to_owned() } else { path.display().to_string() }
}

pub(crate) fn bytes(path: &Path) -> Result<Vec<u8>> {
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

/// Reads UTF-8, UTF-16 or a common code page, with any line ends.
pub(crate) fn text(name: &str, bytes: &[u8]) -> Result<String> {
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
    let legacy = (had_errors && found == UTF_8).then(|| code_page(bytes, &text)).flatten();
    let text = unix_lines(legacy.as_deref().unwrap_or(&text));
    let fault = text.find(|c| c == '\0' || (c == '\u{fffd}' && had_errors));
    match fault {
        None => Ok(text),
        Some(at) => Err(Place::whole(name, &text)
            .part(at..at)
            .error("this file's encoding is damaged, or is not UTF-8, UTF-16 or a common code page")
            .with_help("save it as UTF-8")),
    }
}

/// The text of `bytes` that are not UTF-8, and which came out as `lossy` when read so.
fn code_page(bytes: &[u8], lossy: &str) -> Option<String> {
    let broken = lossy.matches('\u{fffd}').count();
    let sound = lossy.chars().filter(|c| !c.is_ascii()).count() - broken;
    // Text that is mostly sound UTF-8 has been damaged, and a code page would garble the rest too.
    if sound >= broken {
        return None;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let guess = [detector.guess(None, Utf8Detection::Deny)].into_iter();
    let guess = guess.filter(|guess| [GBK, SHIFT_JIS, BIG5, EUC_KR, EUC_JP, WINDOWS_1251].contains(guess));
    // A few words are too little to guess from, but Western text seldom has three such bytes in a row.
    let has_runs = bytes.windows(3).any(|run| !run.iter().any(u8::is_ascii));
    let pages = guess.chain([GBK, SHIFT_JIS]).filter(|_| has_runs).chain((sound == 0).then_some(WINDOWS_1252));
    pages
        .chain([GBK, SHIFT_JIS])
        .find_map(|page| Some(page.decode_without_bom_handling_and_without_replacement(bytes)?.into_owned()))
}

/// Also drops the end-of-file mark of DOS and a doubled byte-order mark.
fn unix_lines(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
