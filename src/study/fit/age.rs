//! The best age of replacement under a fit, and how far the fit's uncertainty moves it.

use serde::Serialize;

use super::lives::extrapolation;
use super::ranking::{critical, plausible};
use super::{Fitted, Interval};
use crate::error::{Error, Result};
use crate::evidence::{Warning, WarningKind};
use crate::fitting::age_replacement::AgeReplacement;
use crate::fitting::life::{Life, failures};
use crate::fitting::likelihood::{Maximum, Process, Wear};

/// What a replacement costs, for advice on an age.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct AgeCosts {
    /// Of a preventive replacement.
    pub planned: f64,
    /// Of a replacement after a failure, in all.
    pub failure: f64,
}

impl AgeCosts {
    /// Both must be above 0.
    pub fn new(planned: f64, failure: f64) -> Self {
        Self { planned, failure }
    }

    pub(super) fn check(&self) -> Result<()> {
        if [self.planned, self.failure].iter().all(|cost| (1e-50..1e50).contains(cost)) {
            return Ok(());
        }
        Err(Error::new("a preventive replacement and a failure must each have a finite cost above 0")
            .with_help("write them as in --planned-cost 1 --failure-cost 5"))
    }

    pub(super) fn under(self, wear: &Wear) -> Option<AgeReplacement> {
        Some(AgeReplacement::new(wear.first_life()?, self.planned, self.failure))
    }
}

/// The policy "replace at this age, or at failure".
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AgePolicy {
    /// The law that it is best under.
    pub law: String,
    /// The best age; `None` if it `never_pays`.
    pub age: Option<f64>,
    /// The lower end of its interval; `None` if replacement pays under no law that the data allow.
    pub low: Option<f64>,
    /// The upper end; `None` if the data allow that it never pays.
    pub high: Option<f64>,
    /// The long-run cost per unit time.
    pub cost: f64,
    /// The interval of the cost of following this advice.
    pub cost_range: [Option<f64>; 2],
    /// Under the fit, running to failure is best.
    pub never_pays: bool,
    /// The cost per unit time of running to failure.
    pub cost_to_failure: f64,
    /// The share of that which this age saves. If it `never_pays`, the interval is of what the best age would save.
    pub saving: Interval,
}

/// The advice of `fit`, with intervals over the `outlines` of some likelihood regions.
fn advise(fit: &Fitted, costs: AgeCosts, outlines: &[&[(AgeReplacement, f64)]]) -> Option<AgePolicy> {
    let own = costs.under(&fit.wear)?;
    let (age, others) = (own.best_age(), || outlines.iter().copied().flatten());
    let (low, high) = others().fold((age, age), |(low, high), (_, best)| (low.min(*best), high.max(*best)));
    let [age_if_any, low, high] = [age, low, high].map(|age| Some(age).filter(|age| age.is_finite()));
    let cost = Interval::spanning(own.cost(age), others().map(|(other, _)| other.cost(age)));
    let savings = others().map(|(other, best)| other.saving(age_if_any.unwrap_or(*best)));
    Some(AgePolicy {
        law: fit.law.clone(),
        age: age_if_any,
        low,
        high,
        cost: Some(cost.value).filter(|cost| cost.is_finite())?,
        cost_range: [cost.low, cost.high],
        never_pays: age_if_any.is_none(),
        cost_to_failure: own.cost(f64::INFINITY),
        saving: Interval::spanning(own.saving(age), savings),
    })
}

/// Gives each renewal fit its own advice. Returns the best one's, with intervals that hold those of every plausible law.
pub(super) fn add_advice(
    fits: &mut [Fitted],
    maxima: &[Maximum<'_>],
    lives: &[Life],
    costs: AgeCosts,
    confidence: f64,
) -> Result<AgePolicy> {
    let (mut renewals, mut outlines) = (Vec::new(), Vec::new());
    for (fit, maximum) in fits.iter_mut().zip(maxima).filter(|(fit, _)| fit.wear.process == Process::Renewal) {
        if fit.outline.is_empty() {
            fit.outline = maximum.outline(critical(confidence, fit.wear.law, Some(failures(lives))));
        }
        let solved = fit.outline.iter().filter_map(|wear| costs.under(wear)).map(|policy| (policy.best_age(), policy));
        let outline: Vec<_> = solved.map(|(best, policy)| (policy, best)).collect();
        fit.age_policy = advise(fit, costs, &[&outline]);
        renewals.push(fit.clone());
        outlines.push(outline);
    }
    let close: Vec<&[_]> = outlines[..plausible(&renewals, confidence).len()].iter().map(Vec::as_slice).collect();
    renewals.first().and_then(|best| advise(best, costs, &close)).ok_or_else(|| {
        Error::new("an age of replacement needs lives that start as good as new, and no such distribution is fitted").with_help(
            "for a machine that is repaired, give --repair-cost and --replacement-cost; or allow --process renewal, with --ties merge if failures tie",
        )
    })
}

impl AgePolicy {
    pub(super) fn caveats(&self, best: &Fitted, lives: &[Life]) -> impl Iterator<Item = Warning> {
        let is_renewal = best.wear.process == Process::Renewal;
        let doubt = format!(
            "the age of replacement takes each failure to leave the machine as good as new, but {} fits better",
            best.title()
        );
        let beyond = self.age.and_then(|age| extrapolation(lives, "the best age", age));
        (!is_renewal).then(|| WarningKind::Fit.says(doubt)).into_iter().chain(beyond)
    }
}
