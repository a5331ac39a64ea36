//! Lists the states that a cycle can reach, and the moves between them.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::graph::{Move, Outcome, ReachabilityGraph, StateNode, Target};
use super::{Refusal, Solved, outside};
use crate::analytic::relevance::Relevance;
use crate::digits::grouped;
use crate::formula::{Evaluator, State, Variable};
use crate::law::Law;
use crate::model::events::{Drops, EventModel, RandomVariable};
use crate::model::{Measure, Totals};
use crate::numeric::work::Work;

const MAX_STATES: usize = 200_000;
/// Numbers in all states together, and steps of arithmetic in finding them.
const MAX_VALUES: usize = 20_000_000;
const MAX_WORK: u64 = 150_000_000;

#[derive(Clone, Copy)]
pub(super) struct StateEncoding {
    /// Lumping: units that no formula tells apart are counted, and not named.
    pub is_lumped: bool,
    /// An Erlang timer is followed through its exponential phases, and not as a general timer.
    pub has_phases: bool,
    /// The horizon's timer counts as running from the start, so that the first state is like a later visit to it.
    pub carries_horizon: bool,
}

/// A timer's mark is 0 while it is fresh or absent, minus its phases done if it is Erlang, or one of these.
pub(super) const CARRIED: f64 = 1.0;
pub(super) const NEWLY_CARRIED: f64 = 2.0;

/// What comes next in a state, before any time passes.
pub(super) enum Next {
    /// The measure's condition holds.
    Found,
    /// A part and a unit.
    Instant(usize, usize),
    Wait,
}

/// What sets off a move, with the position of its event among the relevant ones.
#[derive(Clone, Copy)]
pub(super) enum MoveCause {
    Start,
    Instant(usize),
    Exponential { part: usize, rate: f64 },
    General(usize),
}

/// Timers that start together.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct CompetingTimers {
    /// The position of each law that is not exponential, and how many timers have it.
    pub laws: Vec<(usize, usize)>,
    /// The total rate of the exponential timers and the discount, as bits.
    pub rate: u64,
}

pub(super) struct Explorer<'a> {
    pub model: &'a EventModel,
    pub measure: &'a Measure,
    pub relevance: &'a Relevance<'a>,
    /// It holds the state in hand.
    pub evaluator: Evaluator<'a>,
    pub work: &'a Work,
    /// The count of work at which exploration gives up.
    deadline: u64,
    pub reward_rate: f64,
    /// The encoding in force, as in `StateEncoding`.
    pub is_lumped: bool,
    pub has_phases: bool,
    /// For each relevant event, the variable that holds its timer's mark, if the timer has a memory.
    pub marks: Vec<Option<Variable>>,
    /// For each relevant event, the marked timers that it drops.
    pub drops: Vec<Vec<(usize, Drops)>>,
    /// Each law met so far, by the address of its formulas and the bits of their values.
    pub laws: IndexMap<(usize, Vec<u64>), Law, FxBuildHasher>,
    /// The states found so far, as the bits of their variables.
    known: IndexSet<Box<[u64]>, FxBuildHasher>,
    /// For each race, its mean time and then each law's chance of winning.
    pub races: FxHashMap<CompetingTimers, Vec<f64>>,
    /// For a position in `laws`, that of its general timer in the graph.
    pub general_timers: FxHashMap<usize, usize>,
    pub graph: ReachabilityGraph,
}

/// Adds to the `state` a variable for each timer that has a memory, and returns them by event.
fn add_marks(relevance: &Relevance<'_>, state: &mut State) -> Vec<Option<Variable>> {
    let mut marks = Vec::new();
    for part in &relevance.parts {
        let has_memory = part.event.after.as_ref().is_some_and(|after| {
            after.recipe.family != "exponential"
                || after.values.len() > 1
                || after.recipe.bend.is_some()
                || part.reads_delay
        });
        marks.push(has_memory.then_some(if part.event.each_unit {
            Variable::Unit(state.unit_width)
        } else {
            Variable::State(state.values.len())
        }));
        match marks[marks.len() - 1] {
            Some(Variable::Unit(_)) => state.unit_width += 1,
            Some(_) => state.values.push(0.0),
            None => {}
        }
    }
    state.units = vec![0.0; state.unit_count * state.unit_width];
    marks
}

pub(super) fn reach(
    model: &EventModel,
    measure: &Measure,
    n: usize,
    encoding: StateEncoding,
    work: &Work,
) -> Solved<ReachabilityGraph> {
    let relevance = Relevance::of(&model.rules, measure).listed()?;
    let mut evaluator = model.evaluator(n, work)?;
    let state = &mut evaluator.state;
    let marks = add_marks(&relevance, state);
    if let Some(&Some(horizon)) = marks.last().filter(|_| encoding.carries_horizon) {
        state.set(horizon, CARRIED);
    }
    let marked = || relevance.parts.iter().enumerate().filter(|(timed, _)| marks[*timed].is_some());
    let drops = relevance
        .parts
        .iter()
        .map(|part| {
            marked()
                .map(|(at, timed)| (at, part.event.drops(timed.event)))
                .filter(|drop| drop.1 != Drops::None)
                .collect()
        })
        .collect();
    let mut explorer = Explorer {
        measure,
        relevance: &relevance,
        is_lumped: encoding.is_lumped && !relevance.tells_units_apart && state.unit_count > 1,
        evaluator,
        work,
        deadline: work.done() + MAX_WORK,
        reward_rate: model.reward_rate(),
        marks,
        drops,
        laws: IndexMap::default(),
        model,
        has_phases: encoding.has_phases,
        known: [Box::default()].into_iter().collect(),
        races: FxHashMap::default(),
        general_timers: FxHashMap::default(),
        graph: ReachabilityGraph { is_endless: model.is_endless(measure), ..ReachabilityGraph::default() },
    };
    explorer.start()?;
    while explorer.graph.states.len() < explorer.known.len() {
        explorer.expand(explorer.graph.states.len())?;
        explorer.check_pace()?;
    }
    explorer.graph.has_availability = relevance.has_availability(measure);
    explorer.graph.labels = (0..if explorer.known.len() <= 200 { explorer.known.len() } else { 0 })
        .map(|state| explorer.label(state))
        .collect();
    Ok(explorer.graph)
}

impl Explorer<'_> {
    /// One state can take long too, where the units are many.
    pub(super) fn check_pace(&self) -> Solved<()> {
        if self.work.done() <= self.deadline {
            return Ok(());
        }
        outside(format!("its states take too long to list: {} have been found", grouped(self.known.len() as u64)))
    }

    /// The position in `laws` of this law in the evaluator's state.
    pub(super) fn law(&mut self, chance: &RandomVariable) -> Solved<usize> {
        let numbers = chance.numbers(&mut self.evaluator)?;
        let key = (std::ptr::from_ref(chance).addr(), numbers.iter().map(|number| number.to_bits()).collect());
        if let Some(position) = self.laws.get_index_of(&key) {
            return Ok(position);
        }
        let law = if chance.is_constant() && numbers[0] == f64::INFINITY {
            Law::Constant(numbers[0])
        } else {
            chance.recipe.checked(&numbers, &self.model.parameters)?
        };
        Ok(self.laws.insert_full(key, law).0)
    }

    fn key(&self) -> Vec<u64> {
        let state = &self.evaluator.state;
        let mut units: Vec<&[f64]> = state.units.chunks(state.unit_width.max(1)).collect();
        if self.is_lumped {
            units.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
        }
        self.work.add(20 + state.units.len() as u64);
        // Never empty, as that key stands for the start.
        state.values.iter().chain(units.into_iter().flatten()).map(|value| value.to_bits()).chain([0]).collect()
    }

    fn load(&mut self, key: &[u64]) {
        let state = &mut self.evaluator.state;
        state
            .values
            .iter_mut()
            .chain(&mut state.units)
            .zip(key)
            .for_each(|(value, bits)| *value = f64::from_bits(*bits));
    }

    /// The evaluator's state as a target, and whether a timer is newly carried into it.
    pub(super) fn intern(&mut self) -> Solved<(Target, bool)> {
        let mut carries_anew = false;
        for part in 0..self.marks.len() {
            let units = match self.marks[part] {
                Some(Variable::Unit(_)) => self.evaluator.state.unit_count,
                mark => usize::from(mark.is_some()),
            };
            for unit in 0..units {
                if let Some(mark) = self.mark(part, unit).filter(|mark| **mark == NEWLY_CARRIED) {
                    (*mark, carries_anew) = (CARRIED, true);
                }
            }
        }
        let key = self.key();
        let most = MAX_STATES.min(MAX_VALUES / key.len());
        let state = self.known.get_index_of(&key[..]).unwrap_or_else(|| self.known.insert_full(key.into()).0);
        if state > most {
            return outside(format!("it has more states than the limit of {}{}", grouped(most as u64), self.busiest()));
        }
        Ok((Target::State(state as u32), carries_anew))
    }

    /// Names the variable with the most values, which may be one that grows without end.
    fn busiest(&self) -> String {
        let variety = |slot: usize| {
            self.known.iter().skip(1).step_by(16).map(|key| key[slot]).collect::<rustc_hash::FxHashSet<_>>().len()
        };
        let busiest = (0..self.model.rules.state.len())
            .map(|slot| (variety(slot), slot))
            .max()
            .filter(|(variety, _)| *variety > 100);
        busiest
            .map(|(_, slot)| format!(", and `{}` takes the most values", self.model.rules.state[slot].0))
            .unwrap_or_default()
    }

    fn label(&mut self, state: usize) -> String {
        self.load(&self.known[state].clone());
        let (rules, state) = (&self.model.rules, &self.evaluator.state);
        let number = |value: &f64| crate::model::events::number(*value);
        let shown = self.relevance.variables.iter().filter_map(|&variable| match variable {
            Variable::State(slot) => Some(format!("{} = {}", rules.name_of(variable), number(&state.values[slot]))),
            Variable::Unit(slot) => {
                let values: Vec<String> = state.units.iter().skip(slot).step_by(state.unit_width).map(number).collect();
                let runs = values
                    .chunk_by(|a, b| a == b)
                    .map(|run| if run.len() > 3 { format!("{}×{}", run[0], run.len()) } else { run.join(" ") });
                Some(format!("{} = {}", rules.name_of(variable), runs.collect::<Vec<_>>().join(" ")))
            }
            _ => None,
        });
        shown.collect::<Vec<_>>().join("\n")
    }

    fn start(&mut self) -> Solved<()> {
        let (model, mut starts) = (self.model, IndexMap::<Vec<u64>, f64>::new());
        starts.insert(self.key(), 1.0);
        // A unit at a time, and those that are done in order, so that lumping keeps the combinations few.
        let of_state = model.rules.state.iter().enumerate().map(|(slot, start)| (0, Variable::State(slot), start));
        let of_units = (0..self.evaluator.state.unit_count).flat_map(|unit| {
            model.rules.unit.iter().enumerate().map(move |(slot, start)| (unit, Variable::Unit(slot), start))
        });
        let (is_lumped, relevance) = (std::mem::take(&mut self.is_lumped), self.relevance);
        for (unit, variable, (_, chance)) in
            of_state.chain(of_units).filter(|(_, variable, _)| relevance.variables.contains(variable))
        {
            self.evaluator.state.unit = unit;
            let law = self.law(chance)?;
            if !self.laws[law].is_discrete() {
                return Err(Refusal::Continuous);
            }
            let atoms = self.laws[law].atoms();
            for (key, so_far) in std::mem::take(&mut starts) {
                for (value, share) in &atoms {
                    self.load(&key);
                    let state = &mut self.evaluator.state;
                    state.set(variable, value + 0.0);
                    if is_lumped && atoms.len() > 1 {
                        let mut done: Vec<Vec<f64>> =
                            state.units.chunks(state.unit_width.max(1)).take(unit).map(<[_]>::to_vec).collect();
                        done.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
                        state.units[..unit * state.unit_width].copy_from_slice(&done.concat());
                    }
                    *starts.entry(self.key()).or_default() += so_far * share;
                }
                if starts.len() > MAX_STATES {
                    return outside(format!(
                        "it has more starting states than the limit of {}",
                        grouped(MAX_STATES as u64)
                    ));
                }
            }
        }
        self.is_lumped = is_lumped;
        for (key, chance) in starts {
            self.load(&key);
            let outcome = self.arrive(chance, Totals::default())?;
            self.add(vec![outcome], 1.0, MoveCause::Start);
        }
        self.graph.states.push(StateNode { moves: 0..self.graph.moves.len(), ..StateNode::default() });
        Ok(())
    }

    pub(super) fn add(&mut self, outcomes: Vec<Outcome>, weight: f64, trigger: MoveCause) {
        let (part, rate) = match trigger {
            MoveCause::Start => (None, None),
            MoveCause::Instant(part) | MoveCause::General(part) => (Some(part), None),
            MoveCause::Exponential { part, rate } => (Some(part), Some(rate)),
        };
        let step = |Outcome { chance, target, impulse, .. }| Move {
            weight: weight * chance,
            is_firing: matches!(trigger, MoveCause::General(_)),
            target,
            impulse,
            event: part.map(|part| self.relevance.parts[part].position),
            rate: rate.map(|rate| rate * chance),
        };
        self.graph.moves.extend(outcomes.into_iter().map(step));
    }

    fn expand(&mut self, state: usize) -> Solved<()> {
        self.load(&self.known[state].clone());
        let (here, first) = (self.evaluator.state.clone(), self.graph.moves.len());
        let marks = self.marks.iter().enumerate().filter_map(|(part, mark)| Some((part, (*mark)?)));
        let of_mark = |(part, mark): (usize, Variable)| match mark {
            Variable::Unit(slot) => here
                .units
                .iter()
                .skip(slot)
                .step_by(here.unit_width)
                .enumerate()
                .filter(|unit| *unit.1 == CARRIED)
                .map(|unit| (part, unit.0))
                .collect(),
            _ => Vec::from_iter((here.get(mark) == CARRIED).then_some((part, 0))),
        };
        let carried: Vec<(usize, usize)> = marks.flat_map(of_mark).collect();
        let mut node = StateNode { carries: !carried.is_empty(), ..StateNode::default() };
        if let Next::Instant(part, unit) = self.next()? {
            let outcomes = self.outcomes(&here, part, unit, 0.0)?;
            self.add(outcomes, 1.0, MoveCause::Instant(part));
        } else {
            self.wait(&here, &carried, &mut node)?;
        }
        self.graph.states.push(StateNode { moves: first..self.graph.moves.len(), ..node });
        Ok(())
    }
}
