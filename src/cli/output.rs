//! Where a result goes.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use wearout::{Format, Scenario};

use super::arguments::Common;
use super::{Failure, failure};

pub struct Output {
    pub format: Format,
    path: Option<PathBuf>,
}

impl Output {
    /// Checks the destination before a long run, and leaves it untouched until the result is whole.
    pub fn open(common: &Common, scenarios: &[Scenario]) -> Result<Self, Failure> {
        let Some(path) = &common.out else {
            return Ok(Self { format: common.format.unwrap_or_default(), path: None });
        };
        let mut inputs = scenarios
            .iter()
            .flat_map(|scenario| [Some(PathBuf::from(scenario.name())), scenario.table_path()])
            .flatten();
        if let Ok(target) = path.canonicalize()
            && inputs.any(|input| input.canonicalize().is_ok_and(|input| input == target))
        {
            return Err(failure(
                &format!("--out would overwrite {}, which is an input", path.display()),
                "choose another file",
            ));
        }
        if path.is_dir() || path.parent().is_some_and(|folder| folder != Path::new("") && !folder.is_dir()) {
            return Err(failure(&format!("cannot write {}", path.display()), "name a file in a folder that exists"));
        }
        let by_ending = match path.extension().and_then(|ending| ending.to_str()) {
            Some("csv") => Format::Csv,
            Some("json") => Format::Json,
            Some("md") => Format::Markdown,
            Some("tex") => Format::Latex,
            _ => Format::Table,
        };
        Ok(Self { format: common.format.unwrap_or(by_ending), path: Some(path.clone()) })
    }

    /// For a file to start from, which must not replace one that a user has since edited.
    pub fn plain(path: Option<PathBuf>) -> Result<Self, Failure> {
        match path {
            Some(path) if path.is_file() => {
                Err(failure(&format!("{} exists already", path.display()), "choose another file, or remove this one"))
            }
            path => Ok(Self { format: Format::Table, path }),
        }
    }

    pub fn write(&self, text: &str) -> Result<(), Failure> {
        let Some(path) = &self.path else {
            return print(text);
        };
        fs::write(path, text).or_else(|cause| {
            // The run may have been long: keep its result.
            print(text)?;
            Err(failure(
                &format!("cannot write {}: {cause}", path.display()),
                "the result went to standard output instead",
            ))
        })
    }
}

fn print(text: &str) -> Result<(), Failure> {
    let mut stdout = io::stdout();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        // A reader such as `head` has seen all it wants.
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(failure(&format!("cannot write the result: {cause}"), "try --out FILE"))
        }
        _ => Ok(()),
    }
}
