//! A few trial cycles that show how far, and how often, a model can be simulated.

use super::batch::Batch;
use super::engine::play;
use super::event::Observer;
use super::{Player, Totals};
use crate::model::Model;
use crate::model::cause::Cause;
use crate::model::law::Law;

const CYCLES: u64 = 32;
/// About how many times faster than the event engine the batch engine is, on modest hardware.
const BATCH_SPEED: f64 = 4.0;

pub(crate) struct Pilot {
    /// The last N that every trial cycle completed.
    pub reach: usize,
    /// The cost of a cycle to that N, in units of about one exponential draw with its bookkeeping.
    pub effort: f64,
    /// The mean number of shocks drawn in a cycle, for each N up to there.
    pub shocks: Vec<f64>,
}

struct ShockCount(Vec<u64>);

impl Observer for ShockCount {
    fn cycle_ends(&mut self, n: usize, _: Totals, shocks: u64) {
        self.0[n - 1] += shocks;
    }
}

impl Pilot {
    pub(crate) fn fly(model: &Model, player: Player, seed: u64, max_shocks: u64) -> Self {
        let mut count = ShockCount(vec![0; model.n_max()]);
        // Indices that no run reaches, so that the choice of its length cannot favour its luck.
        let cycles = (0..CYCLES).map(|i| u64::MAX - i);
        let (reach, speed) = match player {
            Player::Event => {
                (cycles.fold(model.n_max(), |reach, i| play(model, seed, i, reach, max_shocks, &mut count)), 1.0)
            }
            Player::Batch(simd) => {
                (Batch::new(model, simd, seed, max_shocks).play(cycles, model.n_max(), &mut count), BATCH_SPEED)
            }
        };
        let shocks: Vec<f64> = count.0[..reach].iter().map(|&total| total as f64 / CYCLES as f64).collect();
        let (mut per_shock, mut per_period) = (0.0f64, 4.0);
        let is_chained = model.system.correlation != 0.0;
        for cause in &model.periods[0] {
            match cause {
                Cause::Wear { time } => per_period += effort(time, is_chained),
                Cause::Shocks(shocks) => {
                    per_shock = per_shock.max(effort(&shocks.gap, false) + effort(&shocks.threshold, false))
                }
            }
        }
        per_period +=
            model.repairs.first().map_or(0.0, |repair| effort(&repair.time, is_chained) + effort(&repair.wait, false));
        let periods = reach * (1 + model.system.layout.spares());
        // Correlated times come by the same scalar quantiles in both engines.
        let period_speed = if is_chained { 1.0 } else { speed };
        Self {
            reach,
            effort: (10.0 + periods as f64 * per_period) / period_speed
                + shocks.last().unwrap_or(&0.0) * per_shock.max(2.0) / speed,
            shocks,
        }
    }
}

/// Rough ratios of running times. They set the default number of cycles and nothing else.
fn effort(law: &Law, is_chained: bool) -> f64 {
    match law {
        Law::Constant(_) => 0.0,
        Law::Gamma(_) if is_chained => 150.0,
        _ if is_chained => 15.0,
        Law::Exponential(_) | Law::Uniform(_) | Law::Empirical(_) => 1.0,
        _ => 4.0,
    }
}
