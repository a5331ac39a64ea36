//! Results as text. One file lays out each study as a page, and one writes each format.

mod csv;
mod latex;
mod markdown;
mod page;
mod run;
mod text;
mod trace;
mod validate;

use std::str::FromStr;

use serde::Serialize;

use crate::error::{Error, Result, choose};
use page::Page;

/// An output format. Parses from its name in lower case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Aligned columns for a terminal.
    #[default]
    Table,
    /// One record for each row, finding or event, with every digit.
    Csv,
    /// The whole result, with every digit.
    Json,
    /// GitHub-flavoured Markdown.
    Markdown,
    /// A LaTeX fragment that needs the booktabs package.
    Latex,
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let formats = [
            ("table", Self::Table),
            ("csv", Self::Csv),
            ("json", Self::Json),
            ("markdown", Self::Markdown),
            ("latex", Self::Latex),
        ];
        choose("format", name, &formats)
    }
}

/// A result that can be written in any [`Format`]: a [`Run`](crate::Run), a
/// [`Trace`](crate::Trace), or a slice of [`Validation`](crate::Validation)s.
pub trait Report {
    /// The whole output, ending in a newline.
    fn render(&self, format: Format) -> String;
}

fn render<T: Serialize + ?Sized>(result: &T, format: Format, page: fn(&T) -> Page, csv: fn(&T) -> String) -> String {
    match format {
        Format::Table => text::render(&page(result)),
        Format::Markdown => markdown::render(&page(result)),
        Format::Latex => latex::render(&page(result)),
        Format::Csv => csv(result),
        Format::Json => serde_json::to_string_pretty(result).expect("results have only text for keys") + "\n",
    }
}
