//! Results on disk: files that are written whole or not at all, and sweeps that survive a kill.

mod merge;
mod resume;

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use crate::error::{Error, Result};
pub use merge::merge;
pub use resume::sweep_to_file;

/// Writes `text` beside `path` and then moves it into place, so that a reader or a crash never meets half a file.
pub fn write_file(path: &Path, text: &str) -> Result<()> {
    replace(path, text)
        .map_err(|cause| cannot_write(path, &cause).with_help("check the folder, its permissions and the free space"))
}

fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    Error::new(format!("cannot write {}: {cause}", path.display()))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    // A device or a pipe must be written to, and not replaced.
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, text);
    }
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let folder = target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    // Opened by us, so that it gets the permissions of any new file and not those of a secret.
    let mut file = tempfile::Builder::new().prefix(".wearout").make_in(folder, |path| fs::File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(target).map(drop).map_err(|error| error.error)
}
