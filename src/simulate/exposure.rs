//! One cause at work on the working unit.

use super::margin;
use super::streams::Chain;
use crate::model::cause::{Cause, Draw, Rule, Shocks};
use crate::model::law::Stream;

/// A shock as it arrives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shock {
    pub gap: f64,
    /// For cumulative damage, the period's total so far.
    pub damage: Option<f64>,
    pub threshold: f64,
    pub is_fatal: bool,
}

pub(super) struct Exposure {
    stream: Stream,
    /// Kept as drawn: a difference of clock readings would blur a tie with the threshold.
    gap: f64,
    threshold: f64,
    total_damage: f64,
}

impl Exposure {
    pub(super) fn new(stream: Stream) -> Self {
        Self { stream, gap: 0.0, threshold: 0.0, total_damage: 0.0 }
    }

    /// Starts afresh, and returns the time to the cause's first event.
    pub(super) fn start(&mut self, cause: &Cause, chain: Option<&Chain>) -> f64 {
        match cause {
            Cause::Wear { time } => chain.map_or_else(|| time.sample(&mut self.stream), |chain| chain.time(time)),
            Cause::Shocks(shocks) => {
                self.total_damage = 0.0;
                if shocks.draw == Draw::EachPeriod {
                    self.threshold = shocks.threshold.sample(&mut self.stream);
                }
                self.next_gap(shocks)
            }
        }
    }

    #[inline(always)]
    pub(super) fn next_gap(&mut self, shocks: &Shocks) -> f64 {
        self.gap = shocks.gap.sample(&mut self.stream);
        self.gap
    }

    #[inline(always)]
    pub(super) fn shock(&mut self, shocks: &Shocks) -> Shock {
        if shocks.draw == Draw::EachShock {
            self.threshold = shocks.threshold.sample(&mut self.stream);
        }
        let damage = match &shocks.rule {
            Rule::Delta => None,
            Rule::Extreme { damage } => Some(damage.sample(&mut self.stream)),
            Rule::Cumulative { damage } => {
                self.total_damage += damage.sample(&mut self.stream);
                Some(self.total_damage)
            }
        };
        let (gap, threshold) = (self.gap, self.threshold);
        let is_fatal = damage.map_or(gap <= threshold, |damage| damage > threshold * margin(&shocks.rule));
        Shock { gap, damage, threshold, is_fatal }
    }
}
