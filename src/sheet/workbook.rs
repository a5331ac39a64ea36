//! Tells the formats of workbooks apart by their content, whatever the file is called.

use std::io::{self, Cursor, Read};

use super::worksheet::{Worksheet, unreadable};
use super::xml::Archive;
use super::{ods, xls, xlsx};
use crate::error::Result;

/// Half a million rows of twenty columns unpack to about half of this.
const MAX_UNPACKED: u64 = 2 << 30;

/// The sheets of a workbook; none if `bytes` are something else.
pub(super) fn read(name: &str, bytes: &[u8]) -> Result<Option<Vec<Worksheet>>> {
    let sheets = match bytes {
        [b'P', b'K', 3, 4, ..] => zipped(bytes),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => xls::read(bytes),
        _ => return Ok(None),
    };
    sheets.map(Some).map_err(|cause| unreadable(name, &cause))
}

fn zipped(bytes: &[u8]) -> io::Result<Vec<Worksheet>> {
    let (mut archive, mut room) = (Archive::new(Cursor::new(bytes))?, MAX_UNPACKED);
    // A small archive can unpack to any size, whatever its directory says.
    for index in 0..archive.len() {
        let size = io::copy(&mut archive.by_index(index)?.take(room + 1), &mut io::sink())?;
        let too_large = || io::Error::other(format!("it unpacks to more than {} GB", MAX_UNPACKED >> 30));
        room = room.checked_sub(size).ok_or_else(too_large)?;
    }
    if archive.index_for_name(ods::CONTENT).is_some() { ods::read(archive) } else { xlsx::read(archive, bytes) }
}
