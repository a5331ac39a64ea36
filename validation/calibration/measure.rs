//! Counts how often the simulation's statements are true, over many seeds.

use std::ops::Add;

use rayon::prelude::*;
use wearout::{Engine, Options, Precision, Result, Row, Scenario};

pub const PAPERS: [&str; 5] = ["delta-shock", "automobile", "monotone-means", "extreme-shock", "cold-standby"];

/// Sums over seeds. Divided by their number, each is a rate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Counts {
    /// The share of rows whose 95% interval holds the true C(N).
    pub covered: f64,
    /// The same, for a run that stops at a precision.
    pub covered_at_precision: f64,
    /// The band holds the whole curve.
    pub in_band: f64,
    /// The candidates hold the true N*.
    pub has_optimum: f64,
    /// A true claim is contradicted by simulation alone.
    pub false_alarms: f64,
}

impl Add for Counts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            covered: self.covered + other.covered,
            covered_at_precision: self.covered_at_precision + other.covered_at_precision,
            in_band: self.in_band + other.in_band,
            has_optimum: self.has_optimum + other.has_optimum,
            false_alarms: self.false_alarms + other.false_alarms,
        }
    }
}

/// Seeds run side by side, and the closed forms take no part.
pub fn options(engine: Engine, seed: u64, cycles: Option<u64>) -> Options {
    let mut options = Options::default();
    (options.engine, options.seed, options.cycles, options.simulation_only) = (engine, seed, cycles, true);
    options
}

/// Runs seeds 1 to `seeds` at 10,000 cycles, and again to a precision that takes about as many.
pub fn measure(paper: &str, engine: Engine, seeds: u64) -> Result<Counts> {
    let example = wearout::example(paper)?;
    let mut exact = options(engine, 0, Some(100_000));
    exact.simulation_only = false;
    let exact = wearout::run(&example.scenario()?, &exact)?;
    let truth: Vec<f64> = exact.rows.iter().filter_map(|row| row.analytic).collect();
    // Just short of what the first stage gives, so that luck decides whether and how far a run goes on.
    let widest = exact.rows.iter().filter_map(|row| row.std_error).fold(0.0, f64::max);
    let precision = Precision::Absolute(1.9 * widest * 10f64.sqrt());

    let model = example.text.split("[[claim]]").next().unwrap_or_default();
    let scenario =
        Scenario::from_toml(paper, &format!("{model}\n[[claim]]\nname = 'true'\ncost = 'c(N)'\nterms.c = {truth:?}"))?;
    let share = |rows: &[Row], ends: fn(&Row) -> [Option<f64>; 2]| {
        let holds = |(row, truth): &(&Row, &f64)| (ends(row)[0]..=ends(row)[1]).contains(&Some(**truth));
        rows.iter().zip(&truth).filter(holds).count() as f64 / truth.len() as f64
    };
    let one = |seed| {
        let judged = wearout::validate(&scenario, &options(engine, seed, Some(10_000)))?;
        let rows: Vec<Row> = judged.rows.iter().map(|row| row.model.clone()).collect();
        let mut stopping = options(engine, seed, None);
        stopping.precision = Some(precision);
        Ok(Counts {
            covered: share(&rows, |row| [row.low, row.high]),
            covered_at_precision: share(&wearout::run(&scenario, &stopping)?.rows, |row| [row.low, row.high]),
            in_band: f64::from(share(&rows, |row| [row.band_low, row.band_high]) == 1.0),
            has_optimum: f64::from(exact.optimum.analytic.is_some_and(|n| judged.optimum.candidates.contains(&n))),
            false_alarms: f64::from(judged.is_contradicted()),
        })
    };
    let counts: Result<Vec<Counts>> = (1..=seeds).into_par_iter().map(one).collect();
    Ok(counts?.into_iter().fold(Counts::default(), Counts::add))
}
