//! The reachability graph of one cycle: its states, and the moves between them.

use std::ops::Range;

use super::uniformization::GeneralTimer;
use crate::model::Totals;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    State(u32),
    End,
}

pub(super) struct Move {
    /// A chance. While a clock runs it is a rate instead, unless the clock itself `is_firing`ing.
    pub weight: f64,
    pub is_firing: bool,
    pub target: Target,
    pub impulse: Totals,
    /// The event behind it, and its rate if it has one.
    pub cause: (usize, Option<f64>),
}

#[derive(Default)]
pub(super) struct StateNode {
    /// What is booked in a unit of time.
    pub rate_reward: Totals,
    pub moves: Range<usize>,
    /// Its mean time, unless a general timer runs on through it, at this `general_timer`.
    pub sojourn: f64,
    pub general_timer: Option<usize>,
    /// That of its exponential timers together.
    pub rate: f64,
    /// A general timer was set before it was entered.
    pub carries: bool,
}

/// State 0 stands before the cycle's start.
#[derive(Default)]
pub(super) struct ReachabilityGraph {
    pub states: Vec<StateNode>,
    pub moves: Vec<Move>,
    pub general_timers: Vec<GeneralTimer>,
    pub has_availability: bool,
    pub has_races: bool,
    /// The variables in each state, if the states are few.
    pub labels: Vec<String>,
}

impl ReachabilityGraph {
    pub(super) fn method(&self) -> &'static str {
        match (self.general_timers.is_empty(), self.has_races) {
            (false, _) => "Markov regenerative process",
            (true, true) => "semi-Markov process",
            (true, false) => "Markov chain",
        }
    }
}

pub(super) struct Outcome {
    pub chance: f64,
    pub target: Target,
    /// What is booked on the way.
    pub impulse: Totals,
    /// A timer that was fresh before it is still running.
    pub carries_anew: bool,
}
