//! The exact solver for event models that have finitely many states.
//!
//! The states of one cycle form a chain that ends at a renewal. A cycle's mean cost is the sum of each state's rate
//! reward times the mean time in it, and of each move's impulse reward times its mean count; and so is its length.

mod diagram;
mod embedded;
mod explore;
mod gauss_seidel;
mod graph;
mod gth;
mod outcome;
mod race;
mod relevance;
mod uniformization;
mod visits;
mod waiting;

use std::collections::BTreeMap;

use crate::model::events::EventModel;
use crate::model::{Measure, Totals};
use crate::numeric::work::Work;
pub(crate) use diagram::{Diagram, diagram};
use embedded::{Reward, expected_rewards};
use explore::StateEncoding;
use graph::ReachabilityGraph;
use uniformization::Levels;

/// Levels are added until they change the value by less than this.
const SETTLED: f64 = 1e-10;

/// Why a model is not solved.
#[derive(Clone, Debug)]
enum Refusal {
    Outside(String),
    /// Which unit goes first makes a difference, so they must be told apart.
    OrderMatters,
}

impl From<crate::error::Error> for Refusal {
    fn from(error: crate::error::Error) -> Self {
        Self::Outside(format!("in a state that can be reached, {}", error.message()))
    }
}

type Solved<T> = Result<T, Refusal>;

fn outside<T>(reason: impl Into<String>) -> Solved<T> {
    Err(Refusal::Outside(reason.into()))
}

/// The expected cycle of one policy.
pub(super) struct Exact {
    pub totals: Totals,
    /// Whether its working and idle times are those of whole, undiscounted cycles.
    pub has_availability: bool,
    pub method: &'static str,
    pub rarity: Rarity,
}

/// How much of a value rests on events that a simulation would seldom see.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rarity {
    /// From the weightiest kind down: how often it comes in a cycle, and what it adds to the value.
    kinds: Vec<(f64, f64)>,
}

impl Rarity {
    /// About how many events the solver followed in a mean cycle. Each counts twice, as a stay and as a move.
    pub(crate) fn events(&self) -> f64 {
        self.kinds.iter().map(|kind| kind.0).sum::<f64>() / 2.0
    }

    /// The part of the value that is due to the weightiest few events in this many cycles.
    pub(crate) fn at(&self, cycles: u64) -> f64 {
        const FEW: f64 = 10.0;
        let mut room = FEW / cycles as f64;
        let mut part = |&(count, weight): &(f64, f64)| {
            let share = (room / count).clamp(0.0, 1.0);
            room -= count;
            share * weight
        };
        self.kinds.iter().map(&mut part).sum()
    }
}

/// The error completes "there is no exact solution, as ...".
pub(super) fn solve(model: &EventModel, measure: &Measure, n: usize, work: &Work) -> Result<Exact, String> {
    let by = |encoding| {
        explore::reach(model, measure, n, encoding, work)
            .and_then(|graph| settle(&graph, measure, model.reward_rate(), work))
    };
    let mut encoding = StateEncoding { is_lumped: true, has_phases: true };
    let has_gamma = model
        .rules
        .events
        .iter()
        .flat_map(|event| &event.after)
        .any(|after| matches!(after.recipe.family, "gamma" | "erlang"));
    loop {
        match by(encoding) {
            Ok(exact) => return Ok(exact),
            Err(Refusal::OrderMatters) => encoding.is_lumped = false,
            // An Erlang timer is a general one too, and may fit where its phases do not.
            Err(Refusal::Outside(reason)) if has_gamma => {
                return by(StateEncoding { has_phases: false, ..encoding }).map_err(|_| reason);
            }
            Err(Refusal::Outside(reason)) => return Err(reason),
        }
    }
}

/// Solves with ever more levels, until those that the last stands for no longer matter.
fn settle(graph: &ReachabilityGraph, measure: &Measure, reward_rate: f64, work: &Work) -> Solved<Exact> {
    let (mut most, mut earlier) = (0, f64::NAN);
    loop {
        let levels: Vec<Levels> =
            graph.general_timers.iter().map(|timer| timer.levels(most, work)).collect::<Solved<_>>()?;
        let rewards = expected_rewards(graph, &levels, measure.discount_rate, work)?;
        let mut totals = Totals::default();
        rewards.iter().for_each(|reward| totals += reward.totals);
        let ratio = measure.ratio(&totals, reward_rate);
        let (value, length) = (ratio.offset(&totals), ratio.parts(&totals, 1.0).1);
        // A tail that starts far short of the mean closes in slowly, so a small change there proves less.
        let slowness = levels.iter().map(|levels| levels.slowness).fold(0.0, f64::max);
        let size = rewards.iter().map(|reward| ratio.parts(&reward.totals, 0.0).0.abs()).sum::<f64>() / length;
        if slowness == 0.0 || value == earlier || (value - earlier).abs() * slowness <= SETTLED * size {
            let mut kinds = BTreeMap::new();
            for Reward { count, totals } in rewards.iter().filter(|reward| reward.count > 0.0 && value.is_finite()) {
                let (top, bottom) = ratio.parts(totals, 0.0);
                let weight = (top - value * bottom).abs() / length;
                let kind = kinds.entry(-((weight / count).log2().clamp(-2e3, 2e3) as i32)).or_insert((0.0, 0.0));
                *kind = (kind.0 + count, kind.1 + weight);
            }
            let rarity = Rarity { kinds: kinds.into_values().collect() };
            return Ok(Exact { totals, has_availability: graph.has_availability, method: graph.method(), rarity });
        }
        (most, earlier) = (2 * levels.iter().map(|levels| levels.odds.len()).max().unwrap_or(0), value);
    }
}
