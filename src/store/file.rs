//! Writes a file whole or not at all, and loses nothing that its path leads to.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Writes `text` beside `path` and then moves it into place, so that a reader or a crash never meets half a file.
/// A link is written through. A device, a pipe, or the file behind an open descriptor is added to.
pub fn write_file(path: &Path, text: &str) -> Result<()> {
    let written = if is_stream(path) { append(path, text) } else { replace(path, text) };
    written
        .map_err(|cause| cannot_write(path, &cause).with_help("check the folder, its permissions and the free space"))
}

pub(super) fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    Error::new(format!("cannot write {}: {cause}", path.display()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// `path`, and then each that its symbolic links lead to.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(folder_of(link).join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS)
}

/// The one name of the file that `path` leads to, whether or not that exists yet.
pub(crate) fn link_target(path: &Path) -> io::Result<PathBuf> {
    let target = links(path).last().filter(|target| !target.is_symlink());
    let target = target.ok_or_else(|| io::Error::other("its links run in a circle"))?;
    let (folder, name) = (folder_of(&target).canonicalize()?, target.file_name());
    name.filter(|_| folder.is_dir()).map(|name| folder.join(name)).ok_or_else(|| io::ErrorKind::NotADirectory.into())
}

/// The number of the open descriptor that `path` names, as `/dev/stdout` names 1.
fn descriptor(path: &Path) -> Option<u32> {
    links(path).find_map(|link| {
        let folder = folder_of(&link).canonicalize().ok()?;
        let lists_descriptors = folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"));
        link.file_name()?.to_str()?.parse().ok().filter(|_| lists_descriptors)
    })
}

/// Whether `path` must be added to, and neither read back nor replaced.
pub(crate) fn is_stream(path: &Path) -> bool {
    descriptor(path).is_some() || fs::metadata(path).is_ok_and(|existing| !existing.is_file())
}

fn append(path: &Path, text: &str) -> io::Result<()> {
    // Opening a standard stream again would give it a position of its own, and later output would overwrite ours.
    let mut stream: Box<dyn Write> = match descriptor(path) {
        Some(1) => Box::new(io::stdout()),
        Some(2) => Box::new(io::stderr()),
        _ => Box::new(File::options().append(true).open(path)?),
    };
    stream.write_all(text.as_bytes()).and_then(|()| stream.flush())
}

#[cfg(unix)]
fn has_other_names(file: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::nlink(file) > 1
}

#[cfg(not(unix))]
fn has_other_names(_: &Metadata) -> bool {
    false
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let (target, existing) = (link_target(path)?, fs::metadata(path).ok());
    // Opened by us, so that it gets the permissions of any new file and not those of a secret.
    let mut file =
        tempfile::Builder::new().prefix(".wearout").make_in(folder_of(&target), |path| File::create_new(path))?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all()?;
    match existing {
        // A move would part it from its hard links. The copy beside it has shown that there is room.
        Some(existing) if has_other_names(&existing) => file.close().and_then(|()| fs::write(target, text)),
        _ => {
            existing.map_or(Ok(()), |existing| file.as_file().set_permissions(existing.permissions()))?;
            file.persist(target).map(drop).map_err(|error| error.error)
        }
    }
}
