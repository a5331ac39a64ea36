//! C(1), C(2), ... in turn, keeping the lowest so far.

use super::cycle::{Expected, step};
use crate::analytic::Stop;
use crate::model::Model;
use crate::numeric::work::Work;

/// Losses this close, relatively, are equal.
pub(in crate::analytic) const TIE: f64 = 1e-12;

pub(in crate::analytic) struct Walk<'a> {
    pub model: &'a Model,
    pub work: Work,
    /// What each N added to the cycle.
    pub steps: Vec<Expected>,
    pub costs: Vec<f64>,
    pub losses: Vec<f64>,
    pub cycle: Expected,
    /// The first N with the lowest cost, and its cycle.
    pub best: (usize, Expected),
    pub stop: Option<Stop>,
}

impl<'a> Walk<'a> {
    /// Walks to `n_max`.
    pub(in crate::analytic) fn through(model: &'a Model) -> Self {
        let mut walk = Self {
            model,
            work: Work::default(),
            steps: Vec::new(),
            costs: Vec::new(),
            losses: Vec::new(),
            cycle: Expected::default(),
            best: (0, Expected::default()),
            stop: None,
        };
        walk.advance(model.n_max(), u64::MAX);
        walk
    }

    /// Walks on to N = `last`, unless something stops it or `budget` units of work run out.
    pub(in crate::analytic) fn advance(&mut self, last: usize, budget: u64) {
        let deadline = self.work.done().saturating_add(budget);
        while self.stop.is_none() && self.costs.len() < last && self.work.done() < deadline {
            self.stop = self.take_step().err();
        }
    }

    fn take_step(&mut self) -> Result<(), Stop> {
        let n = self.costs.len() + 1;
        let added = step(self.model, n as f64, &self.work)?;
        let cycle = self.cycle + added;
        if cycle.overflows() {
            return Err(Stop::Overflow);
        }
        // C(N) is a weighted mean of C(N - 1) and the added part's own rate.
        // Comparing those two keeps the digits that C(N) - C(N - 1) would lose.
        let rival = if self.best.0 == n - 1 && added.length() > 0.0 { added } else { cycle };
        let reward_rate = self.model.system.reward_rate;
        if n == 1 || rival.loss(reward_rate) < (1.0 - TIE) * self.best.1.loss(reward_rate) {
            self.best = (n, cycle);
        }
        self.cycle = cycle;
        self.steps.push(added);
        self.costs.push(cycle.rate(reward_rate));
        self.losses.push(cycle.loss(reward_rate));
        Ok(())
    }
}
