//! Decides how many cycles to simulate, runs them, and notes what limits the estimates.

use super::options::{MAX_CYCLES, Options, Precision};
use super::verdict::Scale;
use super::warning::{Warning, WarningKind};
use crate::digits::{grouped, rounded};
use crate::error::{Error, Result};
use crate::estimate::Estimate;
use crate::model::Model;
use crate::model::cause::Cause;
use crate::simulate::{BLOCKS, LANES, Pilot, Player, Simulation};

/// The effort of a default run, in the pilot's units: about a second on two cores.
const DEFAULT_EFFORT: f64 = 1.6e8;
/// The most spent on a precision when no cycle count bounds it: some minutes.
const PRECISION_EFFORT: f64 = 6e10;
/// Between reports of progress.
const STRIDE_EFFORT: f64 = 5e7;
const DEFAULT_CYCLES: (u64, u64) = (1_000, 1_000_000);
/// Enough for a first look at the scatter. Stopping sooner would favour runs that happen to show little.
const FIRST_STAGE: u64 = 10_000;
/// How far one cycle of the run may pass the limit that the pilot's cycles kept.
const SHOCK_HEADROOM: u64 = 100;

/// What a study needs from a simulation that the options leave open.
#[derive(Clone, Copy)]
pub(super) struct Need {
    /// The part of a default run's effort that this one may take.
    pub share: f64,
    /// Lengthen the run, within reason, to this relative half-width at this one-sided tail.
    pub band: Option<(f64, f64)>,
    /// Refuse at once if some rows hold too many shocks, instead of leaving them out.
    pub is_whole: bool,
}

impl Need {
    pub(super) fn share(share: f64) -> Self {
        Self { share, band: None, is_whole: false }
    }
}

/// The simulated curve.
pub(super) struct Sample {
    pub cycles: u64,
    /// For N at index N - 1. It stops short of `n_max` where simulation is impossible.
    pub estimates: Vec<Estimate>,
    pub warnings: Vec<Warning>,
}

/// What the pilot's cycles say of a run.
pub(super) struct Budget {
    player: Player,
    pilot: Pilot,
    max_shocks: u64,
}

impl Budget {
    pub(super) fn of(model: &Model, options: &Options) -> Result<Self> {
        // Many cycles leave room for fewer shocks in each.
        let affordable = (1_000_000_000 / options.cycles.unwrap_or(DEFAULT_CYCLES.0)).clamp(100_000, 1_000_000);
        let (player, max_shocks) = (options.player()?, options.max_shocks.unwrap_or(affordable));
        Ok(Self { player, pilot: Pilot::fly(model, player, options.seed, max_shocks), max_shocks })
    }

    fn cycles_for(&self, effort: f64) -> u64 {
        round_down(effort / self.pilot.effort).clamp(DEFAULT_CYCLES.0, MAX_CYCLES)
    }

    /// The length of a run that takes this share of the default effort.
    pub(super) fn usual_cycles(&self, share: f64) -> u64 {
        self.cycles_for(share * DEFAULT_EFFORT).min(DEFAULT_CYCLES.1)
    }

    /// Refuses a model whose later rows would take for ever.
    fn check_reach(&self, model: &Model) -> Result<()> {
        if self.pilot.reach == model.n_max() || !has_shocks(model) {
            return Ok(());
        }
        let (reason, remedy) = self.too_many_shocks(self.pilot.reach);
        Err(Error::new(reason).with_help(remedy))
    }

    /// The reason and the remedy.
    fn too_many_shocks(&self, reach: usize) -> (String, String) {
        let cause = match self.player {
            Player::Event => "the event engine draws every one",
            Player::Batch(_) => "these laws allow no exact leap over the harmless ones",
        };
        let limit = grouped(self.max_shocks);
        let reason =
            format!("N = {} cannot be simulated, as a cycle holds more than {limit} shocks and {cause}", reach + 1);
        let first = match reach {
            0 => "no `n_max` would work, so make fatal shocks likelier".to_owned(),
            _ => format!("`n_max = {reach}` (--n-max {reach}) would work"),
        };
        let engine = if matches!(self.player, Player::Event) { "try --engine batch, or " } else { "" };
        (reason, format!("{first}; or {engine}set --max-shocks, and rows past that limit are left to the closed form"))
    }

    /// Plays on to `target` cycles, on the way to `planned`. Returns false if interrupted.
    fn play(&self, simulation: &mut Simulation<'_>, target: u64, planned: u64, options: &Options) -> bool {
        // A power of two for each block fills the batch engine's lanes, which is worth a longer stride.
        let lanes = ((STRIDE_EFFORT / self.pilot.effort) as u64 / BLOCKS as u64).next_power_of_two();
        let fuller = if let Player::Batch(_) = self.player { (4 * lanes).min(LANES as u64) } else { 0 };
        let stride = BLOCKS as u64 * lanes.max(fuller);
        loop {
            options.report(simulation.cycles(), planned);
            if simulation.cycles() >= target || simulation.reach() == 0 {
                return true;
            }
            if options.is_interrupted() && simulation.cycles() > 0 {
                return false;
            }
            simulation.extend_to(target.min(simulation.cycles() + stride));
        }
    }
}

impl Sample {
    /// `heavy_from` is the first N known to have infinite variance, where no precision can be had.
    pub(super) fn draw(model: &Model, options: &Options, need: Need, heavy_from: Option<usize>) -> Result<Self> {
        let budget = Budget::of(model, options)?;
        // Under a heavy tail, endless cycles are the finding and not a fault in `n_max`.
        if need.is_whole && heavy_from.is_none() && options.max_shocks.is_none() {
            budget.check_reach(model)?;
        }
        let usual = budget.usual_cycles(need.share);
        let (first, most, goal) = match (options.precision, options.cycles) {
            (Some(precision), cycles) => {
                let most = cycles.unwrap_or_else(|| budget.cycles_for(PRECISION_EFFORT));
                (usual.min(FIRST_STAGE).min(most), most, Some((precision, (1.0 - options.confidence) / 2.0)))
            }
            (None, Some(cycles)) => (cycles, cycles, None),
            (None, None) => (
                usual,
                budget.cycles_for(10.0 * need.share * DEFAULT_EFFORT),
                need.band.map(|(width, tail)| (Precision::Relative(width), tail)),
            ),
        };

        let limit = budget.max_shocks.saturating_mul(SHOCK_HEADROOM);
        let mut simulation = Simulation::new(model, budget.player, options.seed, budget.pilot.reach, limit);
        let (mut target, mut planned) = (first, first);
        let (estimates, excess, is_whole) = loop {
            let is_whole = budget.play(&mut simulation, target, planned, options);
            let estimate = |n| Estimate::new(simulation.blocks(), n, model.system.reward_rate);
            let estimates: Vec<_> = (1..=simulation.reach()).map_while(estimate).collect();
            let valid = &estimates[..heavy_from.map_or(usize::MAX, |n| n - 1).min(estimates.len())];
            let excess = goal.map_or(0.0, |(precision, tail)| excess(valid, precision, tail, model));
            // Overshooting a little is cheaper than another round, and keeps a lucky stop rare.
            let needed = (target as f64 * 1.2 * excess * excess).ceil() as u64;
            let is_out_of_reach =
                options.precision.is_some() && options.cycles.is_none() && needed > most && target >= usual;
            if excess <= 1.0 || target >= most || is_out_of_reach || !is_whole {
                break (estimates, excess, is_whole);
            }
            planned = needed.checked_next_multiple_of(1_000).unwrap_or(most).min(most);
            target = planned.min(if target < usual { usual } else { 30 * target });
        };

        let cycles = if estimates.is_empty() { 0 } else { simulation.cycles() };
        let mut warnings = Vec::from_iter(shortfall(model, &estimates, simulation.reach(), &budget));
        warnings.extend(simulation.first_leap().map(|n| WarningKind::RareShocks.says(format!(
            "from working period {n} on, where fatal shocks are rare, the number and total time of the harmless ones were sampled exactly in one step; --engine event draws each"
        ))));
        if !is_whole {
            warnings.push(WarningKind::Partial.says(format!(
                "partial result: interrupted after {} of {} cycles",
                grouped(cycles),
                grouped(planned)
            )));
        } else if excess > 1.0 && options.precision.is_some() {
            warnings.push(WarningKind::PrecisionMissed.says(format!(
                "the precision asked for is out of reach: after {} cycles the widest interval is {} times as wide, and it would take about {} cycles; {}",
                grouped(cycles),
                rounded(excess, 2),
                rounded(cycles as f64 * excess * excess, 2),
                if cycles as f64 * excess * excess < MAX_CYCLES as f64 / 2.0 {
                    format!("--cycles {} allows that many", cycles_to_narrow(cycles, excess))
                } else {
                    "ask for less".to_owned()
                },
            )));
        }
        Ok(Self { cycles, estimates, warnings })
    }
}

fn has_shocks(model: &Model) -> bool {
    model.periods[0].iter().any(|cause| matches!(cause, Cause::Shocks(_)))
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

fn shortfall(model: &Model, estimates: &[Estimate], reach: usize, budget: &Budget) -> Option<Warning> {
    let n = Some(estimates.len() + 1).filter(|&n| n <= model.n_max())?;
    Some(if has_shocks(model) && n > reach {
        let (reason, remedy) = budget.too_many_shocks(reach);
        WarningKind::TooManyShocks.says(format!("{reason}; {remedy}"))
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
