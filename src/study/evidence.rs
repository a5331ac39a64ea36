//! The two witnesses to one model, closed form and simulation, and how far each can be trusted.

use super::options::Options;
use super::sample::{Need, Sample};
use super::verdict::FALSE_ALARM;
use super::warning::{Warning, WarningKind};
use crate::analytic::{self, Solution, Stage, Stop};
use crate::digits::{plain, plus_minus, ranges};
use crate::error::{Error, Result};
use crate::estimate::{self, Estimate};
use crate::model::Model;
use crate::model::cause::Cause;
use crate::scenario::Scenario;

pub(super) struct Evidence {
    pub solution: Solution,
    pub cycles: u64,
    pub estimates: Vec<Estimate>,
    pub warnings: Vec<Warning>,
    /// The N at which the two witnesses contradict each other.
    pub conflicts: Vec<usize>,
    /// The first N whose cycle has infinite variance.
    heavy_from: Option<usize>,
    /// The first N whose variance lies mostly beyond what this many cycles can show.
    unseen_from: Option<usize>,
    /// What a failure before the age limit costs beyond a planned replacement, if chance can bring one.
    stake: f64,
    /// Of an interval at the confidence asked for.
    pub interval_critical: f64,
    /// Of a band at that confidence over all rows together.
    pub joint_critical: f64,
    /// Of the band that verdicts use.
    band_critical: f64,
}

/// Why a simulated figure's interval cannot be relied on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    InfiniteVariance,
    DominantCycles,
    FewCycles,
}

impl Doubt {
    pub(super) fn reason(self) -> &'static str {
        match self {
            Self::InfiniteVariance => "a time in the cycle has a heavy tail with infinite variance",
            Self::DominantCycles => "a few extreme cycles can outweigh the rest",
            Self::FewCycles => "the cycles are too few",
        }
    }
}

/// The chance allowed on each side of each of `rows` bands (Bonferroni).
pub(super) fn tail_for(rows: usize) -> f64 {
    FALSE_ALARM / (2 * rows) as f64
}

fn stake(model: &Model) -> f64 {
    let Some(limit) = model.system.age_limit else { return 0.0 };
    let may_strike_early = |cause: &Cause| match cause {
        Cause::Wear { time } => time.cv() > 0.0 && time.support().0 <= limit.age,
        Cause::Shocks(shocks) => shocks.gap.support().0 <= limit.age,
    };
    let replacement = &model.system.replacement;
    let is_possible = model.periods.iter().flatten().any(may_strike_early);
    if is_possible { (replacement.failure_cost - replacement.planned_cost).max(0.0) } else { 0.0 }
}

impl Evidence {
    /// Simulates `model` while `solve` runs. `rows` counts every row that shares the false-alarm rate.
    pub(super) fn gather(
        model: &Model,
        solve: impl FnOnce() -> Solution + Send,
        options: &Options,
        need: Need,
        rows: usize,
    ) -> Result<Self> {
        let heavy_from = analytic::first_heavy_tail(model);
        let (solution, sample) = rayon::join(solve, || Sample::draw(model, options, need, heavy_from));
        let Sample { cycles, estimates, warnings } = sample?;
        let critical = |tail| estimates.first().map_or(0.0, |estimate| estimate.critical(tail));
        let mut evidence = Self {
            interval_critical: critical((1.0 - options.confidence) / 2.0),
            joint_critical: estimate::joint_critical(&estimates, 1.0 - options.confidence),
            band_critical: critical(tail_for(rows)),
            heavy_from,
            unseen_from: analytic::first_unseen_tail(model, cycles),
            stake: stake(model),
            solution,
            cycles,
            estimates,
            warnings,
            conflicts: Vec::new(),
        };
        // An interval that is not valid can contradict nothing.
        evidence.conflicts =
            (1..=evidence.compared()).filter(|&n| evidence.doubt(n).is_none() && evidence.strain(n) > 1.0).collect();
        let disagreement = evidence.alarm().map(|alarm| WarningKind::Disagreement.says(alarm));
        let notes = [evidence.gap_in_closed_form(model), disagreement];
        evidence.warnings.extend(notes.into_iter().flatten().chain(evidence.doubts(model)));
        Ok(evidence)
    }

    pub(super) fn estimate(&self, n: usize) -> Option<&Estimate> {
        self.estimates.get(n.checked_sub(1)?)
    }

    /// The half-width of one row's confidence interval.
    pub(super) fn margin(&self, estimate: &Estimate) -> f64 {
        self.interval_critical * estimate.std_error
    }

    /// The half-width within which every row's truth lies, but for the false-alarm rate.
    pub(super) fn band(&self, estimate: &Estimate) -> f64 {
        // An event too rare to have shown in these cycles leaves no scatter, yet may move the cost.
        let unseen = self.band_critical.powi(2) * (estimate.gross / self.cycles as f64 + self.stake / estimate.length);
        estimate.band(self.band_critical).max(unseen)
    }

    pub(super) fn doubt(&self, n: usize) -> Option<Doubt> {
        if self.heavy_from.is_some_and(|first| n >= first) {
            Some(Doubt::InfiniteVariance)
        } else if self.estimate(n)?.is_scant() {
            Some(Doubt::FewCycles)
        } else {
            let estimate = self.estimate(n)?;
            // One more failure would move the cost visibly, and by more than its error: so hardly any was seen.
            let misses_failures = self.stake / estimate.length > estimate.std_error.max(1e-3 * estimate.gross);
            (estimate.is_dominated() || misses_failures || self.unseen_from.is_some_and(|first| n >= first))
                .then_some(Doubt::DominantCycles)
        }
    }

    /// The estimate of C(`n`), if its interval can be relied on.
    pub(super) fn trusted(&self, n: usize) -> Option<&Estimate> {
        self.estimate(n).filter(|_| self.doubt(n).is_none())
    }

    /// The error for a model that neither witness can speak to.
    pub(super) fn nothing_known(&self, scenario: &Scenario) -> Error {
        let reasons: Vec<_> = self.warnings.iter().map(|warning| warning.message.as_str()).collect();
        Error::new(format!("no C(N) can be computed for {}", scenario.name())).with_help(reasons.join("\n"))
    }

    pub(super) fn is_partial(&self) -> bool {
        self.warnings.iter().any(|warning| warning.kind == WarningKind::Partial)
    }

    /// The model's C(`n`): by the closed form where there is one, or else by simulation.
    pub(super) fn cost(&self, n: usize) -> Option<f64> {
        self.solution.cost(n).or(self.estimate(n).map(|estimate| estimate.cost))
    }

    /// The number of rows, from N = 1, that both witnesses cover.
    pub(super) fn compared(&self) -> usize {
        self.estimates.len().min(self.solution.costs.len())
    }

    /// The distance between the witnesses at a compared row, over the distance allowed.
    fn strain(&self, n: usize) -> f64 {
        let estimate = &self.estimates[n - 1];
        (estimate.cost - self.solution.costs[n - 1]).abs() / (self.band(estimate) + analytic::ACCURACY * estimate.gross)
    }

    /// The conflict in words, if there is one: its rows, and both figures at the worst.
    pub(super) fn conflict(&self) -> Option<String> {
        let worst = *self.conflicts.iter().max_by(|a, b| self.strain(**a).total_cmp(&self.strain(**b)))?;
        let estimate = &self.estimates[worst - 1];
        Some(format!(
            "at N = {}, worst at N = {worst} (simulated {}, analytic {}); chance does this in one run of 1,000, so try another --seed, and report it if it stays",
            ranges(&self.conflicts),
            plus_minus(estimate.cost, self.band(estimate)),
            plain(self.solution.costs[worst - 1]),
        ))
    }

    /// The conflict, said loudly.
    pub(super) fn alarm(&self) -> Option<String> {
        Some(format!("THE SIMULATION CONTRADICTS OUR OWN CLOSED FORM {}", self.conflict()?))
    }

    fn doubts(&self, model: &Model) -> Vec<Warning> {
        let remedies = [
            (Doubt::InfiniteVariance, WarningKind::HeavyTail, "more cycles will not mend that"),
            (Doubt::DominantCycles, WarningKind::HeavyTail, "try more --cycles"),
            (Doubt::FewCycles, WarningKind::FewCycles, "use --cycles 1e4 or more"),
        ];
        let warning = |(doubt, kind, remedy): (Doubt, WarningKind, &str)| {
            let rows: Vec<usize> = (1..=model.n_max()).filter(|&n| self.doubt(n) == Some(doubt)).collect();
            let message =
                format!("the interval is not valid at N = {}, as {}; {remedy}", ranges(&rows), doubt.reason());
            (!rows.is_empty()).then(|| kind.says(message))
        };
        remedies.into_iter().filter_map(warning).collect()
    }

    fn gap_in_closed_form(&self, model: &Model) -> Option<Warning> {
        let kind = match self.solution.stop.as_ref()? {
            Stop::InfiniteMean(_) => WarningKind::InfiniteMean,
            Stop::Overflow => WarningKind::Overflow,
            Stop::NoClosedForm(_) | Stop::Model(_) => WarningKind::NoClosedForm,
            Stop::Unwanted => return None,
        };
        let consequence = match self.solution.stop {
            Some(Stop::InfiniteMean(Stage::Working)) => format!(
                ", so the long-run cost tends to {} and no simulation settles",
                plain(0.0 - model.system.reward_rate)
            ),
            Some(Stop::InfiniteMean(_)) => ", so no simulation settles".to_owned(),
            _ => ", so the simulation stands alone".to_owned(),
        };
        Some(kind.says(self.why_no_closed_form()? + &consequence))
    }

    /// Why some rows have no analytic value, if any has none.
    pub(super) fn why_no_closed_form(&self) -> Option<String> {
        let reason = match self.solution.stop.as_ref()? {
            Stop::NoClosedForm(what) => format!("there is no closed form for {what}"),
            Stop::InfiniteMean(Stage::Working) => "the mean working time is infinite".to_owned(),
            Stop::InfiniteMean(Stage::Repair) => "the mean repair time is infinite".to_owned(),
            Stop::InfiniteMean(Stage::Replacement) => "the mean replacement time is infinite".to_owned(),
            Stop::Overflow => "the closed form leaves the range of numbers".to_owned(),
            Stop::Model(error) => error.message().to_owned(),
            Stop::Unwanted => "no closed form was asked for".to_owned(),
        };
        Some(match self.solution.costs.len() {
            0 => reason,
            known => format!("{reason} from N = {} on", known + 1),
        })
    }
}
