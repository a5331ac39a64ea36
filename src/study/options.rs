//! How long and how exactly to simulate.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::simulate::BLOCKS;

/// Beyond this no run would end, and counts stay exact in floating point.
pub(super) const MAX_CYCLES: u64 = 1_000_000_000_000;

/// Settings of a study. Start from [`Options::default`] and change what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Cycles to simulate; with a `precision`, the most to simulate. By default
    /// a million, or fewer where cycles are long.
    pub cycles: Option<u64>,
    /// Simulate until every interval is this narrow.
    pub precision: Option<Precision>,
    /// The confidence level of intervals: 0.95 by default. Verdicts do not depend on it.
    pub confidence: f64,
    /// The seed of all random streams: 1 by default.
    pub seed: u64,
    /// By default, one for each core. Results never depend on it.
    pub threads: Option<usize>,
    /// Leave unsimulated any N whose cycles hold more shocks than this.
    pub max_shocks: Option<u64>,
    /// Told how far each simulation has got.
    pub progress: Option<Progress>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            cycles: None,
            precision: None,
            confidence: 0.95,
            seed: 1,
            threads: None,
            max_shocks: None,
            progress: None,
        }
    }
}

impl Options {
    /// Checks the settings, and runs `study` on the threads they ask for.
    pub(super) fn govern<T: Send>(&self, study: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let require = |holds: bool, message: &str, help: &str| {
            if holds { Ok(()) } else { Err(Error::new(message).with_help(help)) }
        };
        require(
            self.cycles.is_none_or(|cycles| (2..=MAX_CYCLES).contains(&cycles)),
            "the number of cycles must be from 2 to 1e12",
            "try --cycles 1e6",
        )?;
        require(
            (0.5..1.0).contains(&self.confidence),
            "the confidence must be at least 0.5 and below 1",
            "write 95% as --confidence 0.95",
        )?;
        require(
            self.precision.is_none_or(|(Precision::Absolute(width) | Precision::Relative(width))| {
                width > 0.0 && width.is_finite()
            }),
            "the precision must be a positive number",
            "try --precision 0.01 or --precision 0.1%",
        )?;
        require(self.threads != Some(0), "there must be at least one thread", "leave out --threads to use every core")?;
        let Some(threads) = self.threads else {
            return study();
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.min(BLOCKS)).stack_size(8 << 20).build();
        pool.map_err(|cause| Error::new(format!("cannot start {threads} threads: {cause}")).with_help("ask for fewer"))?
            .install(study)
    }
}

/// A half-width for every row's interval. Parses from `0.01` or `0.1%`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Precision {
    /// In cost per unit time.
    Absolute(f64),
    /// As a share of the row's scale: the larger of its own size and the curve's median size.
    Relative(f64),
}

impl FromStr for Precision {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parsed = match text.strip_suffix('%') {
            Some(percent) => percent.trim().parse().map(|percent: f64| Self::Relative(percent / 100.0)),
            None => text.parse().map(Self::Absolute),
        };
        parsed.map_err(|_| Error::new(format!("`{text}` is not a half-width such as 0.01 or 0.1%")))
    }
}

/// A listener for the cycles done and the cycles planned.
#[derive(Clone)]
pub struct Progress(pub(super) Arc<dyn Fn(u64, u64) + Send + Sync>);

impl Progress {
    /// `listener` is called several times a second, and with 0 done as each simulation starts.
    pub fn new(listener: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self(Arc::new(listener))
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
