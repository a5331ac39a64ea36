//! Coverage of long-run intervals where there is no renewal, and of bands over time.

use rayon::prelude::*;
use wearout::{Options, Result, Scenario, Timeline};

fn options(seed: u64, cycles: u64) -> Options {
    let mut options = Options::default();
    (options.seed, options.cycles, options.simulation_only) = (seed, Some(cycles), true);
    options
}

/// Independent units in series, with lives of mean 100 and repairs of mean 10 that have this coefficient of variation.
fn series(units: u32, variation: f64) -> Result<Scenario> {
    let law = |mean| format!("{{ law = 'lognormal', mean = {mean}, cv = {variation} }}");
    let text = format!(
        "unit.failed = 0\nsystem = {{ units = {units}, up = 'total(failed) == 0' }}\npolicy.measure = 'availability'
        event = [
            {{ name = 'failure', each_unit = true, when = 'not failed', after = {}, set.failed = 1 }},
            {{ name = 'repair', each_unit = true, when = 'failed', after = {}, set.failed = 0 }},
        ]",
        law(100),
        law(10)
    );
    Scenario::from_toml("series", &text)
}

/// Lives of 100 / n, all but regular, for n from 1 to 12 and round again. Each failure costs 1.
const OVERHAULS: &str = "state.n = 1
    event = [{ name = 'failure', after = { law = 'lognormal', sigma = 0.05, mu = 'ln(100 / n) - 0.00125' }, cost = 1, set.n = 'mod(n, 12) + 1' }]";

/// Each with its name and its true long-run value.
pub fn without_renewal() -> Result<Vec<(&'static str, Scenario, f64)>> {
    let fleet = Scenario::load("fleet-spares")?;
    let mut exact = options(0, 2);
    exact.simulation_only = false;
    let cost = wearout::run(&fleet, &exact)?.rows[0].analytic.unwrap_or(f64::NAN);
    let round: f64 = (1..=12).map(|n| 100.0 / f64::from(n)).sum();
    Ok(vec![
        ("`fleet-spares`, by a state that recurs", fleet, cost),
        ("`series-parallel`", Scenario::load("series-parallel")?, 2000.0 / 2010.0 * (1.0 - (48.0f64 / 848.0).powi(2))),
        ("one unit, with times that vary by 1%", series(1, 0.01)?, 1.0 / 1.1),
        ("two units in series, by 10%", series(2, 0.1)?, 1.1f64.powi(-2)),
        ("two units in series, by 2%", series(2, 0.02)?, 1.1f64.powi(-2)),
        ("twelve shrinking lives in turn, by 5%", Scenario::from_toml("overhauls", OVERHAULS)?, 12.0 / round),
    ])
}

/// The shares of the seeds that give an interval, and of those intervals that hold the `truth`.
pub fn long_run(scenario: &Scenario, truth: f64, cycles: u64, seeds: u64) -> Result<[f64; 2]> {
    let holds = |seed| {
        let row = wearout::run(scenario, &options(seed, cycles))?.rows.remove(0);
        Ok(row.low.zip(row.high).map(|(low, high)| (low..=high).contains(&truth)))
    };
    let outcomes: Vec<Option<bool>> = (1..=seeds).into_par_iter().map(holds).collect::<Result<_>>()?;
    let given = outcomes.iter().flatten().count() as f64;
    Ok([given / seeds as f64, outcomes.iter().filter(|own| **own == Some(true)).count() as f64 / given])
}

/// A built-in scenario, a measure and the times.
pub const OVER_TIME: [(&str, &str, &str); 3] = [
    ("delta-shock-life", "reliability", "0..10:21"),
    ("fleet-spares", "point-availability", "100..1000:10"),
    ("age-finite-life", "total-cost", "300..1800:16"),
];

/// The shares of the intervals that hold the exact value, and of the bands that hold all of them.
pub fn over_time((name, measure, times): (&str, &str, &str), cycles: u64, seeds: u64) -> Result<[f64; 2]> {
    let (scenario, timeline) = (Scenario::load(name)?.with_measure(measure)?, times.parse::<Timeline>()?);
    let mut exact = options(0, 2);
    exact.simulation_only = false;
    let truths: Vec<Option<f64>> =
        wearout::transient(&scenario, &timeline, &exact)?.rows.iter().map(|row| row.analytic).collect();
    let holds = |seed| {
        let rows = wearout::transient(&scenario, &timeline, &options(seed, cycles))?.rows;
        let random = || rows.iter().zip(&truths).filter(|(row, _)| row.t > 0.0);
        let covered = random().filter(|(row, truth)| (row.low..=row.high).contains(truth)).count();
        let in_band = random().all(|(row, truth)| (row.band_low..=row.band_high).contains(truth));
        Ok([covered as f64 / random().count() as f64, f64::from(in_band)])
    };
    let outcomes: Vec<[f64; 2]> = (1..=seeds).into_par_iter().map(holds).collect::<Result<_>>()?;
    Ok([0, 1].map(|column| outcomes.iter().map(|own| own[column]).sum::<f64>() / seeds as f64))
}
