//! Decides how many cycles to simulate, runs them, and notes what limits the estimates.

use super::budget::{Budget, DEFAULT_EFFORT, event_limit, has_shocks, round_up};
use super::options::{MAX_CYCLES, Options, Precision, Sampling};
use super::tails::Tails;
use super::verdict::Scale;
use super::warning::{Warning, WarningKind};
use crate::analytic::Solution;
use crate::digits::{grouped, rounded};
use crate::error::{Error, Fault, Result};
use crate::evidence::estimate::Estimate;
use crate::model::{Measure, Subject};
use crate::simulate::{Simulation, Tally};

/// The most spent on a precision when no cycle count bounds it: some minutes.
const PRECISION_EFFORT: f64 = 6e10;
/// Enough for a first look at the scatter. Stopping sooner would favour runs that happen to show little.
const FIRST_STAGE: u64 = 10_000;

/// What a study needs from a simulation that the options leave open.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    /// The part of a default run's effort that this one may take.
    pub share: f64,
    /// Lengthen the run, within reason, to this relative half-width at this one-sided tail.
    pub band: Option<(f64, f64)>,
    /// Refuse at once if some rows hold too many shocks, instead of leaving them out.
    pub is_whole: bool,
    /// Rows past this are played for the study's own ends, and draw no warning.
    pub asked: usize,
}

impl Need {
    pub(crate) fn share(share: f64) -> Self {
        Self { share, band: None, is_whole: false, asked: usize::MAX }
    }
}

/// The simulated curve.
#[derive(Default)]
pub(crate) struct Sample {
    pub cycles: u64,
    /// For N at index N - 1. It stops short of `n_max` where simulation is impossible.
    pub estimates: Vec<Estimate>,
    /// The same for the availability.
    pub availabilities: Vec<Estimate>,
    pub tails: Tails,
    pub tally: Tally,
    pub is_stratified: bool,
    pub is_random: bool,
    pub warnings: Vec<Warning>,
}

impl Sample {
    /// No cycles at all, in place of `error`, if that is a runaway which the solver shows to be a long cycle that ends.
    pub(super) fn excused(error: Error, solution: &Solution, subject: &Subject, options: &Options) -> Result<Self> {
        /// The longest of many cycles is up to about this many times the mean.
        const SPREAD: f64 = 50.0;
        let events = solution.rarities.iter().map(|rarity| rarity.events()).fold(0.0, f64::max);
        let limit = options.max_shocks.unwrap_or(event_limit(subject));
        if error.fault() != Fault::Runaway || solution.stop.is_some() || SPREAD * events < limit as f64 {
            return Err(error);
        }
        let warning = WarningKind::RareEvents.says(format!(
            "nothing is simulated, as cycles take about {events:.0e} events to end, and some pass the limit of {} (--max-events); the exact value stands alone",
            grouped(limit)
        ));
        Ok(Self { warnings: vec![warning], ..Self::default() })
    }

    pub(crate) fn draw(subject: &Subject, options: &Options, need: Need) -> Result<Self> {
        // Under a heavy tail, endless cycles are the finding and not a fault in `n_max`.
        let proven = subject.shorthand.as_ref().and_then(crate::analytic::first_heavy_tail);
        let refuses = need.is_whole && proven.is_none() && options.max_shocks.is_none();
        let budget = if refuses { Budget::for_whole(subject, options) } else { Budget::of(subject, options) }?;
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

        let tails = |cycles| Tails::of(subject, budget.player, proven, cycles);
        let Tails { heavy_from, unseen_from } = tails(first);
        // Strata would hide a heavy tail from the checks on the sample.
        let is_heavy = options.sampling == Sampling::Auto && heavy_from.or(unseen_from).is_some();
        let mut simulation = budget.simulation(if is_heavy { Sampling::Plain } else { options.sampling }, first);
        let (mut target, mut planned, is_stratified) = (first, first, simulation.player.is_stratified);
        let (estimates, excess, is_finished) = loop {
            let is_finished = budget.play(&mut simulation, target, planned, options)?;
            let estimates = estimates(&simulation, &subject.measure, subject);
            let valid = &estimates[..heavy_from.map_or(usize::MAX, |n| n - 1).min(estimates.len())];
            let excess = goal.map_or(0.0, |(precision, tail)| excess(valid, precision, tail, subject));
            // Overshooting a little is cheaper than another round, and keeps a lucky stop rare.
            let needed = (target as f64 * 1.2 * excess * excess).ceil() as u64;
            let is_out_of_reach =
                options.precision.is_some() && options.cycles.is_none() && needed > most && target >= usual;
            if excess <= 1.0 || target >= most || is_out_of_reach || !is_finished {
                break (estimates, excess, is_finished);
            }
            planned = needed.checked_next_multiple_of(1_000).unwrap_or(most).min(most);
            // Finer strata narrow the intervals faster than was reckoned with.
            let growth = if is_stratified && target < 4_000_000 { 5 } else { 30 };
            target = planned.min(if target < usual && !is_stratified { usual } else { growth * target });
        };

        let cycles = if estimates.is_empty() { 0 } else { simulation.cycles() };
        let mut warnings = Vec::from_iter(
            shortfall(subject, &estimates, simulation.reach(), &budget).filter(|_| estimates.len() < need.asked),
        );
        warnings.extend(simulation.first_leap().filter(|&n| n <= need.asked).map(|n| WarningKind::RareShocks.says(format!(
            "from working period {n} on, where fatal shocks are rare, the number and total time of the harmless ones were sampled exactly in one step; --engine event draws each"
        ))));
        if !is_finished {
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
        if is_finished && cycles > 0 {
            warnings.extend(mistypings(subject, simulation.tally(), cycles));
        }
        Ok(Self {
            cycles,
            availabilities: self::estimates(&simulation, &Measure::availability(), subject),
            tails: if cycles == first { Tails { heavy_from, unseen_from } } else { tails(cycles) },
            tally: simulation.tally().clone(),
            is_random: simulation.is_random(),
            is_stratified,
            estimates,
            warnings,
        })
    }
}

fn estimates(simulation: &Simulation<'_>, measure: &Measure, subject: &Subject) -> Vec<Estimate> {
    let (has_strata, reward_rate) = (simulation.player.is_stratified && simulation.is_random(), subject.reward_rate());
    (0..simulation.reach())
        .map_while(|index| Estimate::new(simulation.blocks(), index, measure, reward_rate, has_strata))
        .collect()
}

/// Signs that an event model is not the one that was meant.
fn mistypings(subject: &Subject, tally: &Tally, cycles: u64) -> Vec<Warning> {
    let events = subject.events.iter().filter(|_| subject.shorthand.is_none()).flat_map(|model| &model.rules.events);
    let mut warnings = Vec::new();
    for (position, event) in events.enumerate() {
        warnings.extend((tally.counts[position] == 0).then(|| {
            WarningKind::NeverHappened.says(format!(
                "{} never happened in {} cycles; check its `when` and `after`, unless it is meant to be that rare",
                event.title(),
                grouped(cycles)
            ))
        }));
        warnings.extend(tally.overslept[position].then(|| {
            WarningKind::WaitsOnTime.says(format!(
                "the `when` of {} waits on `t` with no timer to wake it, so it is noticed only at the next event; write a deadline as `after`",
                event.title()
            ))
        }));
    }
    warnings
}

/// The widest interval over the width wanted.
fn excess(estimates: &[Estimate], precision: Precision, tail: f64, subject: &Subject) -> f64 {
    let critical = estimates.first().map_or(0.0, |estimate| estimate.critical(tail));
    let scale = Scale::of_curve(estimates.iter().map(|estimate| estimate.cost), subject.gross());
    let wanted = |estimate: &Estimate| match precision {
        Precision::Absolute(width) => width,
        Precision::Relative(share) => share * scale.at(estimate.cost),
    };
    estimates.iter().map(|estimate| estimate.margin(critical) / wanted(estimate)).fold(0.0, f64::max)
}

fn shortfall(subject: &Subject, estimates: &[Estimate], reach: usize, budget: &Budget<'_>) -> Option<Warning> {
    let n = Some(estimates.len() + 1).filter(|&n| n <= subject.n_max())?;
    Some(if has_shocks(subject) && n > reach {
        let (reason, remedy) = budget.too_many_shocks(reach);
        WarningKind::TooManyShocks.says(format!("{reason}; {remedy}"))
    } else {
        WarningKind::Overflow.says(format!(
            "from N = {n} on nothing is simulated, as times or costs leave the range of numbers; lower `n_max` or change the units"
        ))
    })
}

/// The cycles that would make a band `factor` times narrower, as one would type them.
pub(crate) fn cycles_to_narrow(cycles: u64, factor: f64) -> String {
    // The band's own error, and then its chance of growing, call for a margin.
    round_up((1.5 * cycles as f64 * factor * factor).max(10_000.0)).to_string()
}
