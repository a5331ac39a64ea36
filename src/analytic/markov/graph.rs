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
    /// Its chance; but its rate, if it is exponential and its state has a `general_timer`.
    pub weight: f64,
    /// It is the firing of a timer that is not exponential.
    pub is_firing: bool,
    pub target: Target,
    /// The impulse reward: what is booked each time that it is made.
    pub impulse: Totals,
    /// The position of its event in the model. The moves that start a cycle have none.
    pub event: Option<usize>,
    /// Its rate, if its timer is exponential.
    pub rate: Option<f64>,
}

#[derive(Default)]
pub(super) struct StateNode {
    /// What is booked in each unit of time spent in the state.
    pub rate_reward: Totals,
    /// The positions in the graph of the moves that leave the state.
    pub moves: Range<usize>,
    /// The mean time of a stay, if there is no `general_timer`.
    pub sojourn: f64,
    /// The position of a timer that is not exponential, and runs on into or out of the state.
    pub general_timer: Option<usize>,
    /// The total rate of the enabled exponential timers.
    pub rate: f64,
    /// The general timer was set before the state was entered.
    pub carries: bool,
}

/// State 0 stands before the cycle's start.
#[derive(Default)]
pub(super) struct ReachabilityGraph {
    pub states: Vec<StateNode>,
    pub moves: Vec<Move>,
    pub general_timers: Vec<GeneralTimer>,
    /// The rewards hold the up and down times of whole, undiscounted cycles.
    pub has_availability: bool,
    /// No cycle ends, and the steady state is wanted.
    pub is_endless: bool,
    /// Some state has a timer that is not exponential.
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

/// One way in which an event can turn out.
pub(super) struct Outcome {
    pub chance: f64,
    pub target: Target,
    /// What is booked on the way.
    pub impulse: Totals,
    /// A timer that was fresh before it is still running.
    pub carries_anew: bool,
}
