//! Finds a model's modes and transitions, by running its events on symbols in the place of real numbers.

mod choices;
mod draws;
mod events;
mod formulas;
mod minimal_repair;
mod observability;
mod path;
mod state;
mod timers;

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::affine::{Affine, FIRST_REAL, may_all_be_positive};
use super::transition::{MAX_REALS, Mode, Successor};
use super::{CycleProblem, Unreachable};
use crate::analytic::relevance::Relevance;
use crate::error::Error;
use crate::formula::{Evaluator, Expression};
use crate::law::Law;
use crate::model::Measure;
use crate::model::events::EventModel;
use crate::numeric::lanes::SplitMix;
use crate::numeric::work::Work;
pub(super) use minimal_repair::may_be_counted;
use path::Path;
use state::{Phase, Slots, SymbolicState};

/// Ways through the events that follow one mode.
const MAX_PATHS: usize = 20_000;
/// Variables and timers, over all units.
const MAX_SLOTS: usize = 1_000;

/// Why a path cannot be followed. It completes "there is no exact solution, as ...".
struct Undefined(String);

type Followed<T> = Result<T, Undefined>;

impl From<Error> for Undefined {
    fn from(error: Error) -> Self {
        Self(super::in_reachable_state(&error))
    }
}

struct ModeFinder<'a, 'w> {
    model: &'a EventModel,
    measure: &'a Measure,
    relevance: &'a Relevance<'a>,
    reward_rate: f64,
    slots: Slots<'a>,
    /// For each relevant event, whether it may be taken as a Poisson process.
    may_be_counted: Vec<bool>,
    evaluator: Evaluator<'w>,
    work: &'w Work,
    /// Each law with constant numbers met so far, by the address of its recipe and the bits of those.
    laws: FxHashMap<(usize, Vec<u64>), Law>,
    /// The state in hand, the unit in question, and the path by which the state was reached.
    state: SymbolicState,
    unit: usize,
    path: Path<'a>,
    /// Parts of formulas that were computed before a draw, each with its slot.
    precomputed: Vec<(&'a Expression, usize)>,
}

/// Which mode is explored next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Nearest,
    /// Along one arbitrary path, as far as a mode with too many reals.
    Walk,
}

/// The modes of a cycle under these `policies`. It stops after `most` of them, or when the count of work reaches the
/// `deadline`. Each is down to the reals that the measure needs.
pub(super) fn find<'a>(
    problem: &'a CycleProblem<'a>,
    policies: Range<usize>,
    (order, most): (Order, usize),
    deadline: u64,
) -> Result<Vec<Mode<'a>>, Unreachable> {
    let CycleProblem { model, measure, relevance, work, .. } = problem;
    let refuse = |reason: String| Unreachable::new(policies.start, reason);
    let evaluator = model.evaluator(policies.start, work).map_err(|error| refuse(error.message().to_owned()))?;
    let slots = Slots::new(relevance, &evaluator.state);
    if slots.count > MAX_SLOTS {
        return Err(refuse("its state is continuous, and it has too many variables and timers".to_owned()));
    }
    let start = SymbolicState::at_start(&slots, relevance);
    let mut finder = ModeFinder {
        reward_rate: model.reward_rate(),
        may_be_counted: may_be_counted(problem),
        laws: FxHashMap::default(),
        state: start.clone(),
        unit: 0,
        path: Path::new(policies.clone(), 0),
        precomputed: Vec::new(),
        model,
        measure,
        relevance,
        slots,
        evaluator,
        work,
    };
    let start = Mode { policies, reals: Vec::new(), takes_time: false, transitions: None, choice: None };
    let mut found =
        FoundModes { keys: IndexSet::from_iter([Vec::new()]), states: vec![finder.state.clone()], modes: vec![start] };
    let (mut explored, mut next) = (0, Some(0));
    while let Some(mode) = next.filter(|_| explored == 0 || (explored < most && !work.is_past(deadline))) {
        finder.explore(mode, &mut found)?;
        explored += 1;
        next = match order {
            Order::Nearest => Some(explored).filter(|&next| next < found.modes.len()),
            Order::Walk if found.modes[mode].reals.len() > MAX_REALS => None,
            Order::Walk => {
                let open = found.modes[mode].successors().filter(|&next| found.modes[next].transitions.is_none());
                open.min_by_key(|&next| SplitMix(next as u64).bits())
            }
        };
    }
    observability::keep_needed_reals(&mut found.modes, work);
    finder.check_dimensions(&found.modes).map(|()| found.modes)
}

/// The modes so far, with the key and the state of each.
struct FoundModes<'a> {
    keys: IndexSet<Vec<u64>, FxBuildHasher>,
    states: Vec<SymbolicState>,
    modes: Vec<Mode<'a>>,
}

impl<'a> ModeFinder<'a, '_> {
    /// Runs the events from one mode again and again, until every choice has been made in every way.
    fn explore(&mut self, mode: usize, found: &mut FoundModes<'a>) -> Result<(), Unreachable> {
        let (policies, mut transitions) = (found.modes[mode].policies.clone(), Vec::new());
        self.path = Path::new(policies.clone(), found.modes[mode].reals.len());
        for _ in 0..MAX_PATHS {
            self.work.add(200 + 5 * self.slots.count as u64);
            self.state.clone_from(&found.states[mode]);
            let end = self.follow();
            if may_all_be_positive(self.path.transition.margins(), false) {
                self.path.transition.next = match end {
                    Ok(Some(phase)) => self.enter(phase, found),
                    Ok(None) => Successor::None,
                    Err(Undefined(reason)) => Successor::Undefined(reason),
                };
                transitions.push(self.path.transition.clone());
            }
            if !self.path.start_next() {
                found.modes[mode].transitions = Some(transitions);
                return Ok(());
            }
        }
        Err(Unreachable::new(policies.start, "one event has too many outcomes"))
    }

    /// The mode of the state in hand, which is about to enter this `phase`.
    fn enter(&mut self, phase: Phase, found: &mut FoundModes<'a>) -> Successor {
        self.state.phase = phase;
        let (reals, values): (Vec<usize>, Vec<Affine>) = self.state.choose_reals().into_iter().unzip();
        let policies = self.path.transition.policies.clone();
        let (mode, is_new) = found.keys.insert_full(self.state.key(&self.slots, &policies));
        if is_new {
            found.states.push(self.state.clone());
            let choice = self.choice_point().map(Box::new);
            found.modes.push(Mode { policies, reals, takes_time: phase == Phase::Wait, transitions: None, choice });
        }
        Successor::Mode(mode, values)
    }

    fn check_dimensions(&self, modes: &[Mode<'_>]) -> Result<(), Unreachable> {
        let too_large = modes.iter().filter(|mode| mode.reals.len() + usize::from(mode.takes_time) > MAX_REALS);
        let Some(mode) = too_large.min_by_key(|mode| (mode.policies.start, !mode.takes_time, mode.reals.len())) else {
            return Ok(());
        };
        let names: Vec<String> =
            mode.reals.iter().map(|&slot| self.slots.name(slot, self.model, self.relevance)).collect();
        let reason = format!("its state needs more than two real numbers: {}", names.join(", "));
        Err(Unreachable::new(mode.policies.start, reason))
    }
}

/// The symbol of the first nonlinear term on a path from a mode with so many `reals`.
fn first_term(reals: usize) -> usize {
    FIRST_REAL + reals
}
