//! The embedded Markov chain of a reachability graph, whose nodes are states at each level of their general timer.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::graph::{Move, ReachabilityGraph, Target};
use super::uniformization::Levels;
use super::visits::Chain;
use super::{Solved, outside};
use crate::digits::grouped;
use crate::model::Totals;
use crate::numeric::work::Work;

const MAX_NODES: usize = 3_000_000;

/// What a state or a move adds to the mean cycle.
pub(super) struct Reward {
    /// How often it comes in a cycle.
    pub count: f64,
    pub totals: Totals,
}

/// One visit to a state, at one level.
struct Visit {
    mean_time: f64,
    /// What turns the weight of a move into its chance: for any but the general timer's firing, and for that.
    factors: [f64; 2],
    next_level: u32,
}

impl Visit {
    fn to(graph: &ReachabilityGraph, levels: &[Levels], (state, level): (u32, u32)) -> Self {
        let state = &graph.states[state as usize];
        let Some(timer) = state.general_timer else {
            return Self { mean_time: state.sojourn, factors: [1.0; 2], next_level: level };
        };
        let odds = levels[timer].odds[level as usize];
        let mean_time = odds.tick / graph.general_timers[timer].rate;
        Self { mean_time, factors: [mean_time, odds.firing], next_level: levels[timer].after(level) }
    }

    fn factor(&self, step: &Move) -> f64 {
        self.factors[usize::from(step.is_firing)]
    }
}

/// The rate reward of each state, and then the impulse reward of each move.
pub(super) fn expected_rewards(
    graph: &ReachabilityGraph,
    levels: &[Levels],
    discount_rate: f64,
    work: &Work,
) -> Solved<Vec<Reward>> {
    let mut nodes: IndexSet<(u32, u32), FxBuildHasher> = [(0, 0)].into_iter().collect();
    let mut chain = Chain::default();
    while let Some(&node) = nodes.get_index(chain.len()) {
        let (state, visit) = (&graph.states[node.0 as usize], Visit::to(graph, levels, node));
        let mut exit = discount_rate * visit.mean_time;
        for step in &graph.moves[state.moves.clone()] {
            match (step.weight * visit.factor(step), step.target) {
                (0.0, _) => {}
                (chance, Target::End) => exit += chance,
                (chance, Target::State(to)) => {
                    let level = if graph.states[to as usize].carries { visit.next_level } else { 0 };
                    chain.link(nodes.insert_full((to, level)).0, chance);
                }
            }
        }
        if let Some(timer) = state.general_timer.filter(|_| visit.mean_time > 0.0) {
            let idle_ticks = (graph.general_timers[timer].rate - state.rate - discount_rate).max(0.0);
            chain.link(nodes.insert_full((node.0, visit.next_level)).0, idle_ticks * visit.mean_time);
        }
        chain.close(exit);
        if nodes.len() > MAX_NODES {
            let limit = grouped(MAX_NODES as u64);
            return outside(format!("following a timer that is not exponential takes more than {limit} steps"));
        }
    }
    work.add(10 * nodes.len() as u64);
    let (mut stays, mut uses) = (vec![(0.0, 0.0); graph.states.len()], vec![0.0; graph.moves.len()]);
    for (&node, count) in
        nodes.iter().zip(if graph.is_endless { chain.steady_visits(work) } else { chain.visits(work) }?)
    {
        let (visit, (visits, time)) = (Visit::to(graph, levels, node), &mut stays[node.0 as usize]);
        *visits += count;
        *time += count * visit.mean_time;
        for at in graph.states[node.0 as usize].moves.clone() {
            uses[at] += count * graph.moves[at].weight * visit.factor(&graph.moves[at]);
        }
    }
    let rates =
        graph.states.iter().zip(stays).map(|(state, (count, time))| Reward { count, totals: state.rate_reward * time });
    let impulses = graph.moves.iter().zip(uses).map(|(step, count)| Reward { count, totals: step.impulse * count });
    Ok(rates.chain(impulses).collect())
}
