//! The closed forms: C(N) by the renewal-reward theorem, and N*. Nothing here is random.

mod cycle;
mod lam;
mod optimum;
mod quadrature;
mod renewal;
mod survival;
mod tails;
mod walk;
mod working;

use crate::error::Error;
use crate::model::Model;
pub(crate) use optimum::{Edge, Optimum};
pub(crate) use tails::{first_heavy_tail, first_unseen_tail};
use walk::Walk;

/// The relative accuracy that every analytic value is promised to have.
pub(crate) const ACCURACY: f64 = 1e-7;

/// Why C(N) has no analytic value from some N on.
#[derive(Clone, Debug)]
pub(crate) enum Stop {
    /// Completes "there is no closed form for ...".
    NoClosedForm(&'static str),
    InfiniteMean(Stage),
    /// The sums left the range of floating point.
    Overflow,
    /// Beyond `n_max`, the scenario's formulas give no model.
    Model(Error),
    /// The user asked for simulation alone.
    Unwanted,
}

/// A part of the cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Working,
    Repair,
    Replacement,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Model(error)
    }
}

/// What the closed forms say about a model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solution {
    /// C(N) at index N - 1. A search for N* takes it past `n_max`.
    pub costs: Vec<f64>,
    /// C(N) plus the reward rate, in which small differences survive a large reward.
    pub losses: Vec<f64>,
    /// Why `costs` falls short of `n_max`, if it does.
    pub stop: Option<Stop>,
    pub optimum: Option<Optimum>,
    /// A minimum inside the range that is not N*.
    pub local: Option<usize>,
    /// N* by Lam's g_N rule, where the rule applies.
    pub lam_rule: Option<usize>,
}

impl Solution {
    /// C(N) up to `n_max`, and on to `wanted` if the model goes that far, with no search for N*.
    pub(crate) fn curve(model: &Model, wanted: usize) -> Self {
        let mut walk = Walk::through(model);
        walk.advance(wanted, u64::MAX);
        Self::of(walk)
    }

    /// C(N) and N*. `wanted` is an N beyond `n_max` whose cost is of interest too.
    pub(crate) fn search(model: &Model, wanted: usize) -> Self {
        let mut walk = Walk::through(model);
        let inside = walk.best.0;
        let optimum = optimum::search(&mut walk, wanted);
        let is_beaten =
            optimum.as_ref().is_some_and(|optimum| !matches!(optimum, Optimum::At { n, .. } if *n == inside));
        let local = Some(inside).filter(|&n| {
            is_beaten
                && n < model.n_max()
                && walk.losses.get(n).is_some_and(|&next| next > walk.losses[n - 1] * (1.0 + ACCURACY))
        });
        let lam_rule = optimum.as_ref().and_then(|_| lam::rule(&walk));
        Self { optimum, local, lam_rule, ..Self::of(walk) }
    }

    pub(crate) fn unwanted() -> Self {
        Self { stop: Some(Stop::Unwanted), ..Self::default() }
    }

    /// C(`n`) less C(`other`), and the rounding below which that is a tie.
    pub(crate) fn excess(&self, n: usize, other: usize) -> Option<(f64, f64)> {
        let loss = |n: usize| self.losses.get(n.checked_sub(1)?);
        Some((loss(n)? - loss(other)?, 10.0 * walk::TIE * loss(other)?))
    }

    fn of(walk: Walk<'_>) -> Self {
        let is_short = walk.costs.len() < walk.model.n_max();
        Self { costs: walk.costs, losses: walk.losses, stop: walk.stop.filter(|_| is_short), ..Self::default() }
    }

    pub(crate) fn cost(&self, n: usize) -> Option<f64> {
        self.costs.get(n.checked_sub(1)?).copied()
    }
}
