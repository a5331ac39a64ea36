//! Results as text and figures: `layout` puts each study on a page, `format` writes pages, and `plot` draws.

mod format;
mod layout;
mod page;
mod plot;

use std::str::FromStr;

use crate::error::{Error, Result, choose};
use crate::scenario::Scenario;
use crate::study::{Fit, Optimization, Run, Stress, Sweep, Trace, Transient, Validation};
use format::{html, latex, markdown, text};
use layout::Presentation;
pub(crate) use layout::sweep::stored;
use page::answer_first;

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

    /// The same as [`Format::Table`], with its sentences wrapped to a terminal of this many columns.
    fn text(&self, columns: usize) -> String;

    /// A figure, as SVG. It fails only for a sweep over more than two parameters.
    fn plot(&self) -> Result<String>;

    /// A report in one HTML file. It quotes `scenarios` and `command`, so that a reader can reproduce it.
    fn html(&self, scenarios: &[Scenario], command: &str) -> String;
}

/// Keeps `Report` to our own types, so that it can gain methods without breaking a program.
mod sealed {
    pub trait Sealed {}
}

fn for_terminal(study: &(impl Presentation + ?Sized)) -> page::Page {
    answer_first(study.page().into_iter().chain(study.reminder()).collect())
}

macro_rules! reports {
    ($($study:ty),*) => {$(
        impl sealed::Sealed for $study {}

        impl Report for $study {
            fn render(&self, format: Format) -> String {
                match format {
                    Format::Table => text::render(&for_terminal(self), None),
                    Format::Markdown => markdown::render(&answer_first(self.page())),
                    Format::Latex => latex::render(&answer_first(self.page())),
                    Format::Csv => self.csv(),
                    Format::Json => self.json(),
                }
            }

            fn text(&self, columns: usize) -> String {
                text::render(&for_terminal(self), Some(columns))
            }

            fn plot(&self) -> Result<String> {
                Ok(plot::figure(&self.panels()?))
            }

            fn html(&self, scenarios: &[Scenario], command: &str) -> String {
                let panels = self.panels().unwrap_or_default();
                // With one scenario, the page's own title says what the first panel would.
                let panels = panels.get(usize::from(scenarios.len() == 1)..).unwrap_or_default();
                let models: Vec<_> = scenarios.iter().enumerate().map(|(at, scenario)| (scenario, self.policy(at))).collect();
                html::render(&answer_first(self.page()), panels, &models, self.seed(), command)
            }
        }
    )*};
}

reports!(Run, [Validation], Stress, Optimization, Sweep, Trace, Transient, Fit);
