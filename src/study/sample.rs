//! Decides how many cycles to simulate, runs them, and notes what limits the estimates.

use super::options::{MAX_CYCLES, Options, Precision};
use super::verdict::Scale;
use super::warning::{Warning, WarningKind};
use crate::digits::{grouped, rounded};
use crate::estimate::Estimate;
use crate::model::Model;
use crate::model::cause::Cause;
use crate::simulate::{BLOCKS, Pilot, Simulation};

/// The effort of a default run, in the pilot's units: about a second on two cores.
const DEFAULT_EFFORT: f64 = 1.6e8;
/// The most spent on a precision when no cycle count bounds it: a few minutes.
const PRECISION_EFFORT: f64 = 3e10;
/// Between reports of progress.
const STRIDE_EFFORT: f64 = 3e7;
const DEFAULT_CYCLES: (u64, u64) = (1_000, 1_000_000);
/// How far one cycle of the run may pass the limit that the pilot's cycles kept.
const SHOCK_HEADROOM: u64 = 100;

/// What a study needs from a simulation that the options leave open.
#[derive(Clone, Copy)]
pub(super) struct Need {
    /// The part of a default run's effort that this one may take.
    pub share: f64,
    /// Lengthen the run, within reason, to this relative half-width at this one-sided tail.
    pub band: Option<(f64, f64)>,
}

/// The simulated curve.
pub(super) struct Sample {
    pub cycles: u64,
    /// For N at index N - 1. It stops short of `n_max` where simulation is impossible.
    pub estimates: Vec<Estimate>,
    pub warnings: Vec<Warning>,
}

impl Sample {
    pub(super) fn draw(model: &Model, options: &Options, need: Need) -> Self {
        let max_shocks = options.max_shocks.unwrap_or_else(|| default_max_shocks(options));
        let pilot = Pilot::fly(model, options.seed, max_shocks);
        let afford = |effort: f64| round_down(effort / pilot.effort).clamp(DEFAULT_CYCLES.0, MAX_CYCLES);
        let usual = afford(need.share * DEFAULT_EFFORT).min(DEFAULT_CYCLES.1);
        let (first, most, goal) = match (options.precision, options.cycles, need.band) {
            (Some(precision), cycles, _) => {
                let most = cycles.unwrap_or_else(|| afford(PRECISION_EFFORT));
                (usual.min(10_000).min(most), most, Some((precision, (1.0 - options.confidence) / 2.0)))
            }
            (None, Some(cycles), _) => (cycles, cycles, None),
            (None, None, band) => (
                usual,
                afford(10.0 * need.share * DEFAULT_EFFORT),
                band.map(|(width, tail)| (Precision::Relative(width), tail)),
            ),
        };

        let mut simulation =
            Simulation::new(model, options.seed, pilot.reach, max_shocks.saturating_mul(SHOCK_HEADROOM));
        let mut target = first;
        let (estimates, excess) = loop {
            play(&mut simulation, target, pilot.effort, options);
            let estimates: Vec<_> =
                (1..=simulation.reach()).map_while(|n| Estimate::new(simulation.blocks(), n)).collect();
            let excess = goal.map_or(0.0, |(precision, tail)| excess(&estimates, precision, tail, model));
            if excess <= 1.0 || target >= most {
                break (estimates, excess);
            }
            // Overshooting a little is cheaper than another round, and keeps a lucky stop rare.
            target = round_up(target as f64 * (1.2 * excess * excess).min(30.0)).min(most);
        };

        let cycles = if estimates.is_empty() { 0 } else { simulation.cycles() };
        let mut warnings = Vec::from_iter(shortfall(model, &estimates, simulation.reach(), max_shocks));
        if excess > 1.0 && options.precision.is_some() {
            warnings.push(WarningKind::PrecisionMissed.says(format!(
                "after {} cycles the widest interval is {} times the precision asked for; about --cycles {} would reach it",
                grouped(cycles),
                rounded(excess, 2),
                cycles_to_narrow(cycles, excess),
            )));
        }
        Self { cycles, estimates, warnings }
    }
}

/// A million for a run of default length; fewer where many cycles are asked for.
fn default_max_shocks(options: &Options) -> u64 {
    (1_000_000_000 / options.cycles.unwrap_or(DEFAULT_CYCLES.0)).clamp(100_000, 1_000_000)
}

fn play(simulation: &mut Simulation<'_>, target: u64, effort: f64, options: &Options) {
    let stride = ((STRIDE_EFFORT / effort) as u64).max(1).next_multiple_of(BLOCKS as u64);
    loop {
        if let Some(progress) = &options.progress {
            (progress.0)(simulation.cycles(), target);
        }
        if simulation.cycles() >= target || simulation.reach() == 0 {
            return;
        }
        simulation.extend_to(target.min(simulation.cycles() + stride));
    }
}

/// The widest interval over the width wanted.
fn excess(estimates: &[Estimate], precision: Precision, tail: f64, model: &Model) -> f64 {
    let critical = estimates.first().map_or(0.0, |estimate| estimate.critical(tail));
    let scale = Scale::of_curve(estimates.iter().map(|estimate| estimate.cost), model.system.reward_rate);
    let wanted = |estimate: &Estimate| match precision {
        Precision::Absolute(width) => width,
        Precision::Relative(share) => share * scale.at(estimate.cost),
    };
    estimates.iter().map(|estimate| critical * estimate.std_error / wanted(estimate)).fold(0.0, f64::max)
}

fn shortfall(model: &Model, estimates: &[Estimate], reach: usize, max_shocks: u64) -> Option<Warning> {
    let n = Some(estimates.len() + 1).filter(|&n| n <= model.n_max())?;
    let has_shocks = model.periods[0].iter().any(|cause| matches!(cause, Cause::Shocks(_)));
    Some(if has_shocks && n > reach {
        WarningKind::TooManyShocks.says(format!(
            "from N = {n} on nothing is simulated, as a cycle held more than {} shocks; --max-shocks raises that limit",
            grouped(max_shocks)
        ))
    } else {
        WarningKind::Overflow.says(format!(
            "from N = {n} on nothing is simulated, as times or costs leave the range of numbers; lower `n_max` or change the units"
        ))
    })
}

/// The cycles that would make a band `factor` times narrower, as one would type them.
pub(super) fn cycles_to_narrow(cycles: u64, factor: f64) -> String {
    // The band's own error, and then its chance of growing, call for a margin.
    round_up((1.5 * cycles as f64 * factor * factor).max(10_000.0)).to_string()
}

/// The round counts 1, 2, 3, 5, 10, 20, ...
fn round_counts() -> impl Iterator<Item = u64> {
    (0..18).flat_map(|power| [1, 2, 3, 5].map(|digit| digit * 10u64.pow(power)))
}

fn round_down(count: f64) -> u64 {
    round_counts().take_while(|&round| round as f64 <= count).last().unwrap_or(1)
}

fn round_up(count: f64) -> u64 {
    round_counts().find(|&round| round as f64 >= count).unwrap_or(u64::MAX)
}
