//! Decides how many cycles to simulate, runs them, and notes what limits the estimates.

use super::budget::{Budget, DEFAULT_EFFORT, event_limit, has_shocks, round_up};
use super::options::{MAX_CYCLES, Options, Precision, Sampling};
use super::tails::Tails;
use super::unseen::{self, Prober, Stake, TailProbe};
use super::verdict::Scale;
use super::warning::{Warning, WarningKind};
use crate::analytic::Solution;
use crate::digits::{grouped, rounded};
use crate::error::{Error, Fault, Result};
use crate::evidence::estimate::Estimate;
use crate::model::{Measure, Subject};
use crate::simulate::{Proposal, Simulation, Tally};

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
    /// What it was drawn from, if by importance sampling.
    pub proposal: Option<Proposal>,
    /// The rare branch that leaves the estimates least sure, in words, if one matters.
    pub rare_branch: Option<String>,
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

    /// Draws from the `proposal` if there is one, and does not look for what the cycles may have missed.
    pub(crate) fn draw(subject: &Subject, options: &Options, need: Need, proposal: Option<&Proposal>) -> Result<Self> {
        Ok(Self::draw_from(subject, options, need, proposal)?.0)
    }

    /// Draws, and probes for cycles too rare to have come. If those matter, it draws again by importance sampling.
    pub(crate) fn draw_and_probe(subject: &Subject, options: &Options, need: Need) -> Result<Self> {
        /// A tail that the probe's deepest fifth still feels may hold this many times as much beyond it.
        const BEYOND_REACH: f64 = 10.0;
        let (mut sample, simulation, budget) = Self::draw_from(subject, options, need, None)?;
        let has_known_tail = sample.tails.heavy_from.or(sample.tails.unseen_from).is_some();
        let is_worth_probing = subject.undiscounted().is_none() && sample.is_random && sample.cycles > 0;
        let (cycles, limit) = budget.for_probe(sample.cycles);
        let prober = Prober { subject, simulation: &simulation, estimates: &sample.estimates, cycles, limit };
        let Some(probe) =
            (is_worth_probing && !has_known_tail && !options.is_interrupted()).then(|| prober.probe()).flatten()
        else {
            return Ok(sample);
        };
        let significance = prober.significance(&probe);
        // A run that met one extreme cycle has so large an error that the rest of the tail seems not to matter.
        let met_tail = significance > 0.01 && sample.estimates.iter().any(Estimate::has_outlier);
        let is_biased = significance > 1.0;
        let source =
            if is_biased || met_tail { Some(prober.source(&probe)) } else { sample.branch_found_by(&probe, subject) };
        let again = source.as_ref().and_then(|_| Self::draw(subject, options, need, Some(&probe.proposal)).ok());
        // A branch that is met only along its least likely paths is no better known than before.
        let is_better = |again: &Self| {
            let is_narrower =
                again.estimates.iter().zip(&sample.estimates).all(|(new, old)| new.std_error <= old.std_error);
            again.estimates.len() == sample.estimates.len()
                && (is_biased || (again.rare_branch.is_none() && (is_narrower || !met_tail)))
        };
        let (Some(mut again), Some(source)) = (again.filter(is_better), &source) else {
            sample.add_unseen(&probe.effects, 2.0, source.filter(|_| is_biased));
            return Ok(sample);
        };
        again.estimates.iter_mut().zip(&sample.estimates).for_each(|(new, old)| new.hits = new.hits.min(old.hits));
        again.add_unseen(&probe.deepest, BEYOND_REACH, Some(source.clone()));
        again.warnings.push(WarningKind::ImportanceSampling.says(format!(
            "the value depends on {source}, which ordinary cycles would hardly meet; rare values were drawn on purpose and weighted (importance sampling)"
        )));
        Ok(again)
    }

    /// Notes that each estimate may miss `factor` times its part of the `effects`, which come from `source`.
    fn add_unseen(&mut self, effects: &[f64], factor: f64, source: Option<String>) {
        self.estimates.iter_mut().zip(effects).for_each(|(estimate, effect)| estimate.unseen = factor * effect.abs());
        self.rare_branch = self.rare_branch.take().or(source);
    }

    /// Of the branches that matter, one that the run never took and the `probe` did.
    fn branch_found_by(&self, probe: &TailProbe, subject: &Subject) -> Option<String> {
        let stakes = unseen::stakes(subject, &self.tally, &self.estimates, self.cycles);
        let count = |tally: &Tally, branch: usize, row| tally.branches[branch].1.effective_counts().nth(row);
        let is_found = |&(row, branch): &(usize, usize)| {
            count(&self.tally, branch, row) == Some(0.0) && count(&probe.tally, branch, row) > Some(0.0)
        };
        Some(self.tally.branches[material(&stakes, &self.estimates).find(is_found)?.1].0.title.clone())
    }

    fn draw_from<'a>(
        subject: &'a Subject,
        options: &Options,
        need: Need,
        proposal: Option<&Proposal>,
    ) -> Result<(Self, Simulation<'a>, Budget<'a>)> {
        // Under a heavy tail, endless cycles are the finding and not a fault in `n_max`.
        let proven = subject.shorthand.as_ref().and_then(crate::analytic::first_heavy_tail);
        let refuses = need.is_whole && proven.is_none() && options.max_shocks.is_none();
        let mut budget = if refuses { Budget::for_whole(subject, options) } else { Budget::of(subject, options) }?;
        budget.proposal = proposal.cloned();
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
        let (mut estimates, excess, is_finished) = loop {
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
        let tally = simulation.tally();
        if is_finished && cycles > 0 {
            warnings.extend(mistypings(subject, &tally, cycles));
        }
        let stakes =
            if simulation.is_random() { unseen::stakes(subject, &tally, &estimates, cycles) } else { Vec::new() };
        estimates.iter_mut().zip(&stakes).for_each(|(estimate, stake)| estimate.stake = stake.size);
        let rare_branch =
            material(&stakes, &estimates).next().map(|(_, branch)| tally.branches[branch].0.title.clone());
        let sample = Self {
            cycles,
            availabilities: self::estimates(&simulation, &Measure::availability(), subject),
            tails: if cycles == first { Tails { heavy_from, unseen_from } } else { tails(cycles) },
            tally,
            rare_branch,
            proposal: proposal.cloned(),
            is_random: simulation.is_random(),
            is_stratified,
            estimates,
            warnings,
        };
        Ok((sample, simulation, budget))
    }
}

/// Each row, with the position of its branch, whose stake rather than its scatter would set a verdict's band.
fn material(stakes: &[Stake], estimates: &[Estimate]) -> impl Iterator<Item = (usize, usize)> {
    let matters =
        |stake: &Stake, estimate: &Estimate| stake.size > (0.3 * estimate.std_error).max(3e-5 * estimate.gross);
    let rows = stakes.iter().zip(estimates).enumerate();
    rows.filter_map(move |(row, (stake, estimate))| Some((row, stake.branch.filter(|_| matters(stake, estimate))?)))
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
