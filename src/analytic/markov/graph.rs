//! The reachability graph of one cycle: its states, and the moves between them.

use std::ops::Range;

use super::clock::Clock;
use crate::model::Totals;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    State(u32),
    End,
}

pub(super) struct Move {
    /// A chance. While a clock runs it is a rate instead, unless the clock itself `is_ring`ing.
    pub weight: f64,
    pub is_ring: bool,
    pub target: Target,
    pub lump: Totals,
    /// The event behind it, and its rate if it has one.
    pub cause: (usize, Option<f64>),
}

#[derive(Default)]
pub(super) struct Node {
    /// What is booked in a unit of time.
    pub flow: Totals,
    pub moves: Range<usize>,
    /// Its mean time, unless a general timer runs on through it, at this `clock`.
    pub sojourn: f64,
    pub clock: Option<usize>,
    /// That of its exponential timers together.
    pub rate: f64,
    /// A general timer was set before it was entered.
    pub carries: bool,
}

/// State 0 stands before the cycle's start.
#[derive(Default)]
pub(super) struct Graph {
    pub states: Vec<Node>,
    pub moves: Vec<Move>,
    pub clocks: Vec<Clock>,
    pub has_availability: bool,
    pub has_races: bool,
    /// The variables in each state, if the states are few.
    pub labels: Vec<String>,
}

impl Graph {
    pub(super) fn method(&self) -> &'static str {
        match (self.clocks.is_empty(), self.has_races) {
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
    pub lump: Totals,
    /// A timer that was fresh before it is still running.
    pub carries_anew: bool,
}
