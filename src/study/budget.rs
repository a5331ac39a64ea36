//! How many cycles and shocks a run can afford, judged from a few trial cycles.

use super::options::{MAX_CYCLES, Options};
use crate::digits::grouped;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::cause::Cause;
use crate::simulate::{BLOCKS, LANES, Pilot, Player, Simulation};

/// The effort of a default run, in the pilot's units: about a second on two cores.
pub(super) const DEFAULT_EFFORT: f64 = 1.6e8;
/// Between reports of progress.
const STRIDE_EFFORT: f64 = 5e7;
const DEFAULT_CYCLES: (u64, u64) = (1_000, 1_000_000);
/// Shocks allowed in all, and the bounds on one cycle's share: for a run that is refused
/// past them, and for one that only leaves rows out and is often one of many.
const WHOLE_SHOCKS: (u64, u64, u64) = (100_000_000_000, 100_000, 1_000_000);
const PART_SHOCKS: (u64, u64, u64) = (300_000_000, 30_000, 300_000);
/// The shocks of a run that a refusal suggests: a second or two.
const QUICK_SHOCKS: f64 = 2e8;
/// How far one cycle of the run may pass the limit that the pilot's cycles kept.
const SHOCK_HEADROOM: u64 = 100;

/// What the pilot's cycles say of a run.
pub(super) struct Budget {
    player: Player,
    pilot: Pilot,
    max_shocks: u64,
    /// Those asked for, or else the fewest of a default run.
    cycles: u64,
}

impl Budget {
    pub(super) fn of(model: &Model, options: &Options) -> Result<Self> {
        Self::allowing(model, options, PART_SHOCKS)
    }

    /// The budget of a run that must reach `n_max`.
    pub(super) fn for_whole(model: &Model, options: &Options) -> Result<Self> {
        let budget = Self::allowing(model, options, WHOLE_SHOCKS)?;
        budget.check_reach(model).map(|()| budget)
    }

    pub(super) fn simulation<'a>(&self, model: &'a Model, seed: u64) -> Simulation<'a> {
        Simulation::new(model, self.player, seed, self.pilot.reach, self.max_shocks.saturating_mul(SHOCK_HEADROOM))
    }

    fn allowing(model: &Model, options: &Options, (in_all, least, most): (u64, u64, u64)) -> Result<Self> {
        let cycles = options.cycles.unwrap_or(DEFAULT_CYCLES.0);
        let (player, max_shocks) =
            (options.player()?, options.max_shocks.unwrap_or((in_all / cycles).clamp(least, most)));
        Ok(Self { player, pilot: Pilot::fly(model, player, options.seed, max_shocks), max_shocks, cycles })
    }

    pub(super) fn cycles_for(&self, effort: f64) -> u64 {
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
    pub(super) fn too_many_shocks(&self, reach: usize) -> (String, String) {
        let cause = match self.player {
            Player::Event => "the event engine draws every one",
            Player::Batch(_) => "these laws allow no exact leap over the harmless ones",
        };
        let limit = grouped(self.max_shocks);
        let reason =
            format!("N = {} cannot be simulated, as a cycle holds more than {limit} shocks and {cause}", reach + 1);
        let quick = self.pilot.shocks[..reach]
            .partition_point(|shocks| shocks * self.cycles.min(100_000) as f64 <= QUICK_SHOCKS);
        let first = match quick.max(reach.min(1)) {
            0 => "no `n_max` would work, so make fatal shocks likelier".to_owned(),
            n => format!("`n_max = {n}` (--n-max {n}) would work"),
        };
        let engine = if matches!(self.player, Player::Event) { "try --engine batch, or " } else { "" };
        (reason, format!("{first}; or {engine}set --max-shocks, and rows past that limit are left to the closed form"))
    }

    /// Plays on to `target` cycles, on the way to `planned`. Returns false if interrupted.
    pub(super) fn play(&self, simulation: &mut Simulation<'_>, target: u64, planned: u64, options: &Options) -> bool {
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

pub(super) fn has_shocks(model: &Model) -> bool {
    model.periods[0].iter().any(|cause| matches!(cause, Cause::Shocks(_)))
}

/// The round counts 1, 2, 3, 5, 10, 20, ...
fn round_counts() -> impl Iterator<Item = u64> {
    (0..18).flat_map(|power| [1, 2, 3, 5].map(|digit| digit * 10u64.pow(power)))
}

fn round_down(count: f64) -> u64 {
    round_counts().take_while(|&round| round as f64 <= count).last().unwrap_or(1)
}

pub(super) fn round_up(count: f64) -> u64 {
    round_counts().find(|&round| round as f64 >= count).unwrap_or(u64::MAX)
}
