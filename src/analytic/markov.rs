//! The exact solver for event models that have finitely many states.
//!
//! The states of one cycle form a chain that ends at a renewal. Each measure is a sum over the expected visits.

mod diagram;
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

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::digits::grouped;
use crate::model::events::EventModel;
use crate::model::{Measure, Totals};
use crate::numeric::work::Work;
pub(crate) use diagram::{Diagram, diagram};
use explore::StateEncoding;
use graph::{ReachabilityGraph, Target};
use uniformization::Levels;
use visits::Chain;

/// States of the chain, counting each level of a carried timer.
const MAX_NODES: usize = 3_000_000;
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

/// Solves with ever more levels, until those that are lumped into the last no longer matter.
fn settle(graph: &ReachabilityGraph, measure: &Measure, reward_rate: f64, work: &Work) -> Solved<Exact> {
    let (mut most, mut earlier) = (0, f64::NAN);
    loop {
        let levels: Vec<Levels> =
            graph.general_timers.iter().map(|general_timer| general_timer.levels(most, work)).collect::<Solved<_>>()?;
        let (visits, uses) = expected_visits(graph, &levels, measure.discount_rate, work)?;
        let stays = graph.states.iter().zip(&visits).map(|(state, &(count, time))| (count, state.rate_reward * time));
        let parts: Vec<(f64, Totals)> =
            stays.chain(graph.moves.iter().zip(&uses).map(|(step, &count)| (count, step.impulse * count))).collect();
        let mut totals = Totals::default();
        parts.iter().for_each(|part| totals += part.1);
        let ratio = measure.ratio(&totals, reward_rate);
        let value = ratio.offset(&totals);
        // A tail that starts far short of the mean closes in slowly, so a small change there proves less.
        let slowness = levels.iter().map(|levels| levels.slowness).fold(0.0, f64::max);
        let size =
            parts.iter().map(|part| ratio.parts(&part.1, 0.0).0.abs()).sum::<f64>() / ratio.parts(&totals, 1.0).1;
        if slowness == 0.0 || value == earlier || (value - earlier).abs() * slowness <= SETTLED * size {
            let mut kinds = std::collections::BTreeMap::new();
            for (count, part) in parts.iter().filter(|part| part.0 > 0.0 && value.is_finite()) {
                let (top, bottom) = ratio.parts(part, 0.0);
                let weight = (top - value * bottom).abs() / ratio.parts(&totals, 1.0).1;
                let kind = kinds.entry(-((weight / count).log2().clamp(-2e3, 2e3) as i32)).or_insert((0.0, 0.0));
                *kind = (kind.0 + count, kind.1 + weight);
            }
            let rarity = Rarity { kinds: kinds.into_values().collect() };
            return Ok(Exact { totals, has_availability: graph.has_availability, method: graph.method(), rarity });
        }
        (most, earlier) = (2 * levels.iter().map(Levels::count).max().unwrap_or(0), value);
    }
}

/// For each state its expected visits and time, and for each move how often it is made.
type Usage = (Vec<(f64, f64)>, Vec<f64>);

/// A general timer is followed by counting the ticks of a Poisson process since it was set (uniformisation).
/// Given that count, whether the next tick or the timer comes first has a known chance.
fn expected_visits(graph: &ReachabilityGraph, levels: &[Levels], discount_rate: f64, work: &Work) -> Solved<Usage> {
    let mut nodes: IndexSet<(u32, u32), FxBuildHasher> = [(0, 0)].into_iter().collect();
    let mut chain = Chain::default();
    // The time spent in a node, what multiplies the weight of each kind of move, and the level after a tick.
    let odds = |(state, level): (u32, u32)| match graph.states[state as usize].general_timer {
        None => (graph.states[state as usize].sojourn, [1.0; 2], level),
        Some(general_timer) => {
            let (ticks, firings, next) = levels[general_timer].at(level);
            let time = ticks / graph.general_timers[general_timer].rate;
            (time, [time, firings], next)
        }
    };
    while let Some(&node) = nodes.get_index(chain.len()) {
        let (state, (time, factors, next)) = (&graph.states[node.0 as usize], odds(node));
        let mut exit = discount_rate * time;
        for step in &graph.moves[state.moves.clone()] {
            match (step.weight * factors[usize::from(step.is_firing)], step.target) {
                (0.0, _) => {}
                (chance, Target::End) => exit += chance,
                (chance, Target::State(to)) => chain
                    .link(nodes.insert_full((to, if graph.states[to as usize].carries { next } else { 0 })).0, chance),
            }
        }
        if let Some(general_timer) = state.general_timer.filter(|_| time > 0.0) {
            chain.link(
                nodes.insert_full((node.0, next)).0,
                (graph.general_timers[general_timer].rate - state.rate - discount_rate).max(0.0) * time,
            );
        }
        chain.close(exit);
        if nodes.len() > MAX_NODES {
            return outside(format!(
                "following a timer that is not exponential takes more than {} steps",
                grouped(MAX_NODES as u64)
            ));
        }
    }
    work.add(10 * nodes.len() as u64);
    let (mut visits, mut uses) = (vec![(0.0, 0.0); graph.states.len()], vec![0.0; graph.moves.len()]);
    for (&node, count) in nodes.iter().zip(chain.visits(work)?) {
        let ((time, factors, _), visited) = (odds(node), &mut visits[node.0 as usize]);
        *visited = (visited.0 + count, visited.1 + count * time);
        for at in graph.states[node.0 as usize].moves.clone() {
            uses[at] += count * graph.moves[at].weight * factors[usize::from(graph.moves[at].is_firing)];
        }
    }
    Ok((visits, uses))
}
