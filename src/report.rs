//! Results as text and figures. One file lays out each study, and one writes each format.

mod csv;
mod html;
mod latex;
mod markdown;
mod optimize;
mod page;
mod plot;
mod run;
mod stress;
mod sweep;
mod text;
mod trace;
mod validate;

use std::str::FromStr;

use serde::Serialize;

use crate::error::{Error, Result, choose};
use crate::scenario::Scenario;
use crate::study::{Optimization, Run, Stress, Sweep, Trace, Validation};
use page::Page;
use plot::Panel;
pub(crate) use sweep::stored;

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

/// The result of a study, which can be written for people or for programs.
pub trait Report: sealed::Sealed {
    /// The whole output, ending in a newline.
    fn render(&self, format: Format) -> String;

    /// A figure, as SVG. It fails only for a sweep over more than two parameters.
    fn plot(&self) -> Result<String>;

    /// A report in one HTML file. It quotes `scenarios` and `command`, so that a reader can reproduce it.
    fn html(&self, scenarios: &[Scenario], command: &str) -> String;
}

/// Keeps `Report` to our own types, so that it can gain methods without breaking a program.
mod sealed {
    pub trait Sealed {}
}

/// What each study's file provides.
trait Layout: Serialize {
    fn page(&self) -> Page;
    fn csv(&self) -> String;
    /// The first is a heading.
    fn panels(&self) -> Result<Vec<Panel>>;
    fn seed(&self) -> u64;

    fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("results have only text for keys") + "\n"
    }
}

macro_rules! reports {
    ($($study:ty),*) => {$(
        impl sealed::Sealed for $study {}

        impl Report for $study {
            fn render(&self, format: Format) -> String {
                match format {
                    Format::Table => text::render(&self.page()),
                    Format::Markdown => markdown::render(&self.page()),
                    Format::Latex => latex::render(&self.page()),
                    Format::Csv => self.csv(),
                    Format::Json => self.json(),
                }
            }

            fn plot(&self) -> Result<String> {
                Ok(plot::figure(&self.panels()?))
            }

            fn html(&self, scenarios: &[Scenario], command: &str) -> String {
                let panels = self.panels().unwrap_or_default();
                // With one scenario, the page's own title says what the first panel would.
                let panels = panels.get(usize::from(scenarios.len() == 1)..).unwrap_or_default();
                html::render(&self.page(), panels, scenarios, self.seed(), command)
            }
        }
    )*};
}

reports!(Run, [Validation], Stress, Optimization, Sweep, Trace);
