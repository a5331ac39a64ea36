//! Finds the least of several curves of one variable, from a function that gives all of them at once.

use crate::error::Result;
use crate::estimate::Estimate;

/// The share of a bracket that a golden-section step cuts off.
const GOLDEN: f64 = 0.381_966;

/// The costs at one value of the parameter.
pub(super) struct Trial {
    pub value: f64,
    /// C(N) at index N - 1; short or empty where the model has none.
    pub costs: Vec<f64>,
    /// The simulated cost of the best N.
    pub estimate: Option<Estimate>,
}

impl Trial {
    pub(super) fn cost(&self, n: usize) -> f64 {
        self.costs.get(n - 1).copied().unwrap_or(f64::INFINITY)
    }

    /// The best N and its cost.
    pub(super) fn best(&self) -> (usize, f64) {
        (1..=self.costs.len().max(1)).map(|n| (n, self.cost(n))).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }
}

/// Ascending values from `low` to `high`, spaced both evenly and by ratio, so that an optimum is found in any unit.
pub(super) fn grid(low: f64, high: f64, per_decade: f64) -> Vec<f64> {
    let even = (4.0 * per_decade) as u32;
    let mut values: Vec<f64> =
        (1..even).map(|i| f64::from(i) / f64::from(even)).map(|t| low * (1.0 - t) + high * t).collect();
    for (sign, near, far) in [(1.0, low, high), (-1.0, -high, -low)].into_iter().filter(|side| side.2 > 0.0) {
        let near = if near > 0.0 { near } else { (1e-12 * far.min(1e3)).max(f64::MIN_POSITIVE) };
        let decades = far.log10() - near.log10();
        let steps = (decades * per_decade).min(60.0 * per_decade).ceil();
        values.extend((1..steps as u32).map(|i| sign * 10f64.powf(near.log10() + decades * f64::from(i) / steps)));
    }
    values.retain(|value| low < *value && *value < high);
    values.extend([low, high]);
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// The position of the trial with the least `cost`; the first of equals.
pub(super) fn lowest(trials: &[Trial], cost: impl Fn(&Trial) -> f64) -> usize {
    (0..trials.len()).min_by(|&a, &b| cost(&trials[a]).total_cmp(&cost(&trials[b]))).unwrap_or(0)
}

/// Adds to the ascending `trials` until the best N and its neighbours each have their minimum
/// bracketed to a relative `tolerance`. Each N has a minimum of its own, so the curve of their
/// least is scalloped, and a search along that alone could stop in the wrong hollow.
pub(super) fn refine(
    trials: &mut Vec<Trial>,
    tolerance: f64,
    mut try_at: impl FnMut(f64) -> Result<Option<Trial>>,
) -> Result<()> {
    let n_max = trials.iter().map(|trial| trial.costs.len()).max().unwrap_or(0);
    let mut refined = Vec::new();
    loop {
        let mut ranked: Vec<(usize, f64)> =
            (1..=n_max).map(|n| (n, trials[lowest(trials, |trial| trial.cost(n))].cost(n))).collect();
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        let Some(&(best, _)) = ranked.first() else { return Ok(()) };
        let mut rivals = ranked.iter().take(3).map(|(n, _)| *n).chain([best - 1, best + 1]);
        let Some(n) = rivals.find(|n| (1..=n_max).contains(n) && !refined.contains(n)) else { return Ok(()) };
        refined.push(n);
        // Only a bracket that closes on zero uses up the steps.
        for _ in 0..(-4.0 * tolerance.ln()) as u32 {
            let at = lowest(trials, |trial| trial.cost(n));
            let here = trials[at].value;
            let (below, above) =
                (trials[at.saturating_sub(1)].value - here, trials[(at + 1).min(trials.len() - 1)].value - here);
            let wider = if above > -below { above } else { below };
            if wider.abs() <= tolerance * here.abs() {
                break;
            }
            let Some(trial) = try_at(here + GOLDEN * wider)? else { return Ok(()) };
            trials.insert(at + usize::from(wider > 0.0), trial);
        }
    }
}
