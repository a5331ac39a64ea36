//! Exact values: closed forms for the shorthand, and a solver for event models. Nothing here is random.

mod closed_form;
mod continuous;
mod exact;
mod expectation;
mod markov;
mod relevance;

use crate::error::Error;
use crate::model::events::EventModel;
use crate::model::measure::Kind;
use crate::model::{Measure, Model, Subject, Totals};
use crate::numeric::work::Work;
pub(crate) use closed_form::optimum::{Edge, ExactOptimum};
pub(crate) use closed_form::tails::{first_heavy_tail, first_unseen_tail, has_unseen_tail};
use closed_form::walk::{TIE, Walk};
use closed_form::{lam, optimum};
use exact::Exact;
pub(crate) use exact::Rarity;
use markov::Refusal;
pub(crate) use markov::{Diagram, diagram};

/// The relative accuracy that every analytic value is promised to have.
pub(crate) const ACCURACY: f64 = 1e-7;
/// Steps for all rows of an event model: some seconds.
const CHAIN_WORK: u64 = 400_000_000;

/// Why C(N) has no analytic value from some N on.
#[derive(Clone, Debug)]
pub(crate) enum Stop {
    /// Completes "there is no closed form for ...".
    NoClosedForm(&'static str),
    /// Completes "there is no exact solution, as ...".
    Outside(String),
    InfiniteMean(CyclePart),
    /// The sums left the range of floating point.
    Overflow,
    /// Beyond `n_max`, the scenario's formulas give no model.
    Model(Error),
    /// The user asked for simulation alone.
    Unwanted,
}

/// A part of the cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CyclePart {
    Working,
    Repair,
    Replacement,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Model(error)
    }
}

/// What the exact methods say about a model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solution {
    /// The measure at index N - 1. A search for N* takes it past `n_max`. A mean time may be infinite.
    pub costs: Vec<f64>,
    /// The measure, turned so that the least is best, and shifted so that small differences survive a large reward.
    pub losses: Vec<f64>,
    /// For as many rows as it is known.
    pub availabilities: Vec<f64>,
    pub rarities: Vec<Rarity>,
    /// The method behind `costs`.
    pub method: Option<String>,
    /// Why `costs` falls short of `n_max`, if it does.
    pub stop: Option<Stop>,
    pub optimum: Option<ExactOptimum>,
    /// A minimum inside the range that is not N*.
    pub local: Option<usize>,
    /// N* by Lam's g_N rule, where the rule applies.
    pub lam_rule: Option<usize>,
}

impl Solution {
    /// The measure up to `n_max`, and on to `wanted` if the model goes that far. N* is the best of those.
    pub(crate) fn curve(subject: &Subject, wanted: usize) -> Self {
        let wanted = if subject.has_n { wanted } else { 0 };
        let solution = match (subject.undiscounted(), &subject.events) {
            (Some(model), _) => {
                let mut walk = Walk::through(model);
                walk.advance(wanted, u64::MAX);
                Self::of_walk(walk, subject)
            }
            (_, Some(model)) => Self::of_chains(model, subject, wanted),
            _ => Self::default(),
        };
        solution.with_best_row(subject)
    }

    /// The curve, with a search for N* far beyond `n_max` where the closed forms allow one.
    pub(crate) fn search(subject: &Subject, wanted: usize) -> Self {
        match subject.undiscounted() {
            Some(model) if subject.has_n && subject.measure.is_cost_rate() => Self::search_far(model, subject, wanted),
            _ => Self::curve(subject, wanted.min(10 * subject.n_max()).min(crate::model::MAX_N)),
        }
    }

    fn search_far(model: &Model, subject: &Subject, wanted: usize) -> Self {
        let (mut walk, sign) = (Walk::through(model), subject.measure.sign);
        let inside = walk.best.0;
        let optimum = optimum::search(&mut walk, wanted).map(|optimum| match optimum {
            ExactOptimum::At { n, cost, edge } => ExactOptimum::At { n, cost: sign * cost + 0.0, edge },
            ExactOptimum::Never { limit } => ExactOptimum::Never { limit: sign * limit + 0.0 },
        });
        let is_beaten =
            optimum.as_ref().is_some_and(|optimum| !matches!(optimum, ExactOptimum::At { n, .. } if *n == inside));
        let local = Some(inside).filter(|&n| {
            is_beaten
                && n < model.n_max()
                && walk.losses.get(n).is_some_and(|&next| next > walk.losses[n - 1] * (1.0 + ACCURACY))
        });
        let lam_rule = optimum.as_ref().and_then(|_| lam::rule(&walk));
        Self { optimum, local, lam_rule, ..Self::of_walk(walk, subject) }
    }

    pub(crate) fn unwanted() -> Self {
        Self { stop: Some(Stop::Unwanted), ..Self::default() }
    }

    /// Values that someone else vouches for.
    pub(crate) fn given(costs: Vec<f64>, subject: &Subject, method: String) -> Self {
        let losses = costs.iter().map(|cost| subject.measure.sign * cost).collect();
        Self { costs, losses, method: Some(method), ..Self::default() }.with_best_row(subject)
    }

    /// How much worse `n` is than `other`, and the rounding below which that is a tie.
    pub(crate) fn excess(&self, n: usize, other: usize) -> Option<(f64, f64)> {
        let loss = |n: usize| self.losses.get(n.checked_sub(1)?);
        Some((loss(n)? - loss(other)?, 10.0 * TIE * loss(other)?.abs()))
    }

    /// None where there is no value, or it is infinite.
    pub(crate) fn cost(&self, n: usize) -> Option<f64> {
        self.costs.get(n.checked_sub(1)?).copied().filter(|cost| cost.is_finite())
    }

    fn with_best_row(self, subject: &Subject) -> Self {
        let least = self.losses.iter().copied().fold(f64::INFINITY, f64::min);
        let best =
            self.losses.iter().position(|&loss| loss <= least + TIE * least.abs()).filter(|_| self.stop.is_none());
        let edge = |row: usize| (subject.has_n && row + 1 == self.costs.len()).then_some(Edge::SearchEnds);
        Self {
            optimum: best.map(|row| ExactOptimum::At { n: row + 1, cost: self.costs[row], edge: edge(row) }),
            ..self
        }
    }

    fn push(&mut self, totals: &Totals, measure: &Measure, reward_rate: f64) {
        let ratio = measure.ratio(totals, reward_rate);
        let cost = ratio.base + ratio.offset(totals);
        // Every row's loss is counted from a system that is always up.
        let always_up = measure.ratio(&Totals { working: 1.0, ..Totals::default() }, reward_rate);
        self.losses.push(measure.sign * always_up.offset(totals));
        self.costs.push(cost + 0.0);
    }

    fn of_walk(walk: Walk<'_>, subject: &Subject) -> Self {
        let (measure, is_short) = (&subject.measure, walk.costs.len() < walk.model.n_max());
        let mut solution = Self { stop: walk.stop.filter(|_| is_short), ..Self::default() };
        let mut cycle = Totals::default();
        for step in walk.steps.iter().take(if measure.is_cost_rate() { crate::model::MAX_N } else { usize::MAX }) {
            cycle += Totals { outlay: step.outlay, working: step.working, idle: step.idle, ..Totals::default() };
            solution.availabilities.push(if cycle.working.is_finite() { cycle.working / cycle.length() } else { 1.0 });
            if !measure.is_cost_rate() && cycle.working.is_finite() {
                solution.push(&cycle, measure, walk.model.system.reward_rate);
            }
        }
        if measure.is_cost_rate() {
            (solution.costs, solution.losses) =
                (walk.costs.iter().map(|cost| measure.sign * cost + 0.0).collect(), walk.losses);
        } else if solution.costs.len() < walk.model.n_max() {
            solution.stop.get_or_insert(Stop::Overflow);
        }
        Self { method: (!solution.costs.is_empty()).then(|| "closed form".to_owned()), ..solution }
    }

    fn of_chains(model: &EventModel, subject: &Subject, wanted: usize) -> Self {
        let (mut solution, work) = (Self::default(), Work::default());
        for n in 1..=subject.n_max().max(wanted) {
            let is_timeless = |exact: &Exact| {
                exact.totals.length() == 0.0
                    && !matches!(subject.measure.kind, Kind::CycleCost | Kind::CycleLength | Kind::Until(_))
            };
            let exact = if work.done() > CHAIN_WORK {
                Err("the rows would take too long".to_owned())
            } else {
                markov::solve(model, &subject.measure, n, &work).map_err(|refusal| match refusal {
                    Refusal::Outside(reason) => reason,
                    _ => "its state takes a continuum of values".to_owned(),
                })
            };
            match exact
                .and_then(|exact| if is_timeless(&exact) { Err("a cycle takes no time".to_owned()) } else { Ok(exact) })
            {
                Ok(exact) => {
                    solution.push(&exact.totals, &subject.measure, model.reward_rate());
                    solution
                        .availabilities
                        .extend(exact.has_availability.then(|| exact.totals.working / exact.totals.length()));
                    solution.rarities.push(exact.rarity);
                    // The longer names are those of the wider classes.
                    solution.method = solution
                        .method
                        .filter(|method| method.len() > exact.method.len())
                        .or(Some(exact.method.to_owned()));
                }
                Err(reason) => {
                    solution.stop = (n <= subject.n_max()).then_some(Stop::Outside(reason));
                    break;
                }
            }
        }
        solution
    }
}
