//! The event engine: plays any event model, many cycles in lockstep, a column at a time.
//!
//! Each lane of a column is one cycle. In a round, every cycle takes its next event, whichever that is.

mod accumulators;
mod draw;
mod frame;
mod graph;
mod importance;
mod mask;
mod observer;
mod program;
mod sharing;
mod sightings;
mod store;
mod timers;

use std::sync::Arc;

use super::BlockSums;
use crate::formula::{State, Variable};
use crate::model::Totals;
use crate::model::branches::Branch;
use crate::numeric::lanes::{Simd, SplitMix};
use crate::numeric::work::Work;
use draw::Drawer;
use frame::{DELAY, DISCOUNT, Frame, LaneError, N, SCRATCH, STEP, TIME};
use graph::Id;
pub(crate) use importance::Proposal;
pub(super) use mask::MOST_LANES;
use mask::{Mask, WORD};
pub(crate) use observer::{CycleError, Moment};
pub(crate) use program::Program;
use sightings::Sightings;
use store::Slot;
use timers::Timer;

/// Events without a timer that may follow each other, besides ten for each unit.
const AT_ONE_INSTANT: u64 = 10_000;

/// Why some cycles were not played to their end.
pub(super) enum Halt {
    CycleError(Box<CycleError>),
    /// A larger N might have ended a cycle before a smaller one, so each N needs a path of its own.
    Unshared,
}

/// What each event did, over all cycles and policies.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub counts: Vec<u64>,
    /// The passing of time made its `when` true, and nothing woke it.
    pub overslept: Vec<bool>,
    pub branches: Vec<(Branch, Sightings)>,
    /// For each stream.
    pub draws: Vec<u64>,
}

impl Tally {
    pub(super) fn new(program: &Program) -> Self {
        Self {
            counts: vec![0; program.rules.len()],
            overslept: vec![false; program.rules.len()],
            branches: program.branches.iter().map(|branch| (branch.clone(), Sightings::default())).collect(),
            draws: vec![0; program.streams.len()],
        }
    }

    /// Adds all that `engine` has played.
    pub(super) fn add(&mut self, engine: &EventEngine) {
        self.counts.iter_mut().zip(&engine.counts).for_each(|(sum, count)| *sum += count);
        self.draws.iter_mut().zip(&engine.drawer.draws).for_each(|(sum, count)| *sum += count);
        self.overslept.iter_mut().zip(&engine.overslept).for_each(|(any, this)| *any |= this);
        self.branches.iter_mut().zip(&engine.frame.sightings).for_each(|((_, sum), own)| sum.merge(own));
    }
}

/// One cycle. Its weight is 1, unless it was drawn by importance sampling.
pub(crate) struct WeightedCycle {
    /// N - 1 for each policy that it is a cycle of.
    pub rows: std::ops::Range<usize>,
    pub totals: Totals,
    pub weight: f64,
}

pub(super) struct EventEngine {
    frame: Frame,
    drawer: Drawer,
    timers: Vec<Timer>,
    /// Where each event's timers start among them.
    first_timer: Vec<usize>,
    /// Columns that timers have given back, and those that hold new values for every unit.
    spare: Vec<Slot>,
    staging: Vec<Slot>,
    /// Each lane's cycle, and its block if there are several.
    cycles: Vec<u64>,
    homes: Vec<u8>,
    /// By block and N: the totals of cycles that ended for that N, and of those that ended for all from it on.
    closed: Vec<Totals>,
    closed_onwards: Vec<Totals>,
    last: usize,
    keeps_reward_apart: bool,
    due: Vec<(usize, Mask)>,
    /// The events of the latest round that had any, with their lanes.
    latest: Vec<(usize, Mask)>,
    rounds: u64,
    /// For each N, about how many events the longest cycle took.
    pub rounds_to: Vec<u64>,
    /// As in [`Tally`].
    counts: Vec<u64>,
    overslept: Vec<bool>,
    /// If wanted, each cycle that ends.
    pub weighted_cycles: Option<Vec<WeightedCycle>>,
    /// With one lane, everything that happens in it.
    pub moments: Option<Vec<Moment>>,
    pub start: State,
    /// If wanted, for each timer: its event, how often it was set, and how long it ran.
    pub timings: Option<Vec<(usize, f64, f64)>>,
}

impl EventEngine {
    /// It plays up to `lanes` cycles at a time.
    pub(super) fn new(program: &Arc<Program>, simd: Simd, lanes: usize) -> Self {
        let capacity = lanes.next_multiple_of(WORD);
        Self {
            frame: Frame::new(Arc::clone(program), simd, capacity),
            drawer: Drawer::new(&program.streams, capacity),
            timers: Vec::new(),
            first_timer: Vec::new(),
            spare: Vec::new(),
            staging: Vec::new(),
            cycles: Vec::new(),
            homes: Vec::new(),
            closed: Vec::new(),
            closed_onwards: Vec::new(),
            last: 0,
            keeps_reward_apart: program.model.reward_rate() != 0.0,
            due: Vec::new(),
            latest: Vec::new(),
            rounds: 0,
            rounds_to: Vec::new(),
            counts: vec![0; program.rules.len()],
            overslept: vec![false; program.rules.len()],
            weighted_cycles: None,
            moments: None,
            start: State::default(),
            timings: None,
        }
    }

    pub(super) fn effort(&self) -> f64 {
        self.frame.store.effort
    }

    /// Plays `cycles` for each N of `policies`, and adds their totals to `blocks`. Each cycle is its number and its
    /// block. After a cycle goes wrong, the rows below its N are whole.
    pub(super) fn play(
        &mut self,
        cycles: &[(u64, u8)],
        (seed, strata): (SplitMix, Option<SplitMix>),
        policies: std::ops::RangeInclusive<usize>,
        limit: u64,
        blocks: &mut [BlockSums],
    ) -> Result<(), Halt> {
        let (first, last) = policies.into_inner();
        let keys: Vec<u64> = cycles.iter().map(|(cycle, _)| seed.branch(*cycle).0).collect();
        (self.last, self.frame.last_n) = (last, last);
        self.rounds_to.resize(last + 1, 0);
        for sums in [&mut self.closed, &mut self.closed_onwards] {
            sums.clear();
            sums.resize(blocks.len() * (last + 1), Totals::default());
        }
        let outcome = (first..=if self.frame.program.is_shared { first } else { last }).try_for_each(|n| {
            self.cycles.clear();
            self.cycles.extend(cycles.iter().map(|cycle| cycle.0));
            self.homes.clear();
            self.homes.extend(cycles.iter().filter(|_| blocks.len() > 1).map(|cycle| cycle.1));
            self.drawer.reset(&keys, strata);
            self.begin(n)?;
            self.run(limit)
        });
        for (block, (own, onwards)) in
            blocks.iter_mut().zip(self.closed.chunks(last + 1).zip(self.closed_onwards.chunks(last + 1)))
        {
            let mut ended = Totals::default();
            for n in first..=last {
                ended += onwards[n];
                block.rows[n - first] += own[n];
                block.rows[n - first] += ended;
            }
        }
        outcome
    }

    fn copies(&self, event: usize) -> usize {
        if self.frame.program.model.rules.events[event].each_unit { self.frame.units } else { 1 }
    }

    fn begin(&mut self, n: usize) -> Result<(), Halt> {
        let (program, work) = (Arc::clone(&self.frame.program), Work::default());
        let blank = program
            .model
            .evaluator(n, &work)
            .map_err(|error| Halt::CycleError(Box::new(CycleError { error, n, cycle: 0 })))?
            .state;
        self.frame.reset(self.cycles.len(), blank);
        for slot in self.accumulators().into_iter().filter(|&slot| slot != N) {
            self.frame.store.fill(slot, f64::from(slot == DISCOUNT || Some(slot) == self.frame.weight));
        }
        self.reset_timers();
        self.latest.clear();
        self.rounds = 0;
        let lanes = self.frame.alive.clone();
        for &(variable, stream) in &program.starts {
            for unit in 0..if let Variable::Unit(_) = variable { self.frame.units } else { 1 } {
                self.frame.unit = unit;
                let to = self.frame.slot(variable);
                self.drawer.draw(&mut self.frame, stream, &lanes, to, None).map_err(|slip| self.halt(slip, None))?;
            }
        }
        if self.moments.is_some() {
            self.start = self.frame.snapshot(0);
        }
        Ok(())
    }

    fn run(&mut self, limit: u64) -> Result<(), Halt> {
        let (mut at_this_instant, most_at_once) = (0, AT_ONE_INSTANT + 10 * self.frame.units as u64);
        loop {
            self.frame.changed();
            self.watch_for_measure().map_err(|slip| self.halt(slip, None))?;
            self.renew()?;
            if !self.frame.alive.any() {
                return Ok(());
            }
            if self.rounds > limit || at_this_instant > most_at_once {
                return Err(if self.rounds > limit {
                    self.runaway(limit, false)
                } else {
                    self.runaway(most_at_once, true)
                });
            }
            self.pack();
            self.review_timers()?;
            self.rounds += 1;
            if self.act_at_once()? {
                at_this_instant += 1;
                continue;
            }
            self.set_timers()?;
            let stuck = self.frame.store.test([STEP; 2], &self.frame.alive, |step, _| step == f64::INFINITY);
            stuck.first().map_or(Ok(()), |lane| Err(self.stuck(lane)))?;
            self.pass_time().map_err(|slip| self.halt(slip, None))?;
            self.frame.changed();
            self.look_for_oversleepers();
            self.latest.clear();
            self.run_out()?;
            at_this_instant = 0;
        }
    }

    /// The renewals without a timer, until none is due for the least N that is open.
    fn renew(&mut self) -> Result<(), Halt> {
        let (program, mut open) = (Arc::clone(&self.frame.program), self.frame.alive.clone());
        while open.any() {
            let mut undecided = open.clone();
            for (event, rule) in program
                .rules
                .iter()
                .enumerate()
                .filter(|(event, rule)| rule.after.is_none() && program.model.rules.events[*event].is_renewal)
            {
                let lanes =
                    self.frame.holds(rule.when.as_ref(), &undecided).map_err(|slip| self.halt(slip, Some(event)))?;
                undecided -= &lanes;
                self.check_guard(rule.guard, &undecided)?;
                self.happen_at_once(event, 0, &lanes)?;
            }
            open -= &undecided;
            open &= &self.frame.alive;
        }
        Ok(())
    }

    fn check_guard(&mut self, guard: Option<Id>, lanes: &Mask) -> Result<(), Halt> {
        let (Some(guard), last) = (guard, self.last as f64) else { return Ok(()) };
        let overtaken = self.frame.surely_holds(guard, lanes);
        if overtaken.any() && self.frame.store.test([N; 2], &overtaken, move |n, _| n < last).any() {
            Err(Halt::Unshared)
        } else {
            Ok(())
        }
    }

    /// In each lane, the first event without a timer whose `when` holds. False if there is none.
    fn act_at_once(&mut self) -> Result<bool, Halt> {
        let (program, mut undecided, mut has_acted) =
            (Arc::clone(&self.frame.program), self.frame.alive.clone(), false);
        for (event, rule) in program
            .rules
            .iter()
            .enumerate()
            .filter(|(event, rule)| rule.after.is_none() && !program.model.rules.events[*event].is_renewal)
        {
            for unit in 0..self.copies(event) {
                self.frame.unit = unit;
                let lanes =
                    self.frame.holds(rule.when.as_ref(), &undecided).map_err(|slip| self.halt(slip, Some(event)))?;
                if lanes.any() {
                    if self.latest.len() > 8 || self.latest.last().is_some_and(|latest| latest.0 == event) && !has_acted
                    {
                        self.latest.clear();
                    }
                    undecided -= &lanes;
                    self.happen_at_once(event, unit, &lanes)?;
                    has_acted = true;
                    if !undecided.any() {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(has_acted)
    }

    fn happen_at_once(&mut self, event: usize, unit: usize, lanes: &Mask) -> Result<(), Halt> {
        if !lanes.any() {
            return Ok(());
        }
        if self.frame.program.rules[event].reads_delay || self.moments.is_some() {
            self.frame.store.fill(DELAY, 0.0);
        }
        self.happen(event, unit, lanes)?;
        self.frame.focus(&self.frame.alive.clone());
        Ok(())
    }

    fn happen(&mut self, event: usize, unit: usize, lanes: &Mask) -> Result<(), Halt> {
        self.counts[event] += lanes.count() as u64;
        self.frame.sight(self.frame.program.rules[event].branch, N, lanes);
        self.frame.unit = unit;
        self.frame.focus(lanes);
        if self.frame.program.model.rules.events[event].is_renewal {
            return self.close(event, lanes);
        }
        let before = self.moments.is_some().then(|| (self.frame.snapshot(0), self.totals_of(0)));
        self.take_effect(event, unit, lanes).map_err(|slip| self.halt(slip, Some(event)))?;
        self.drop_timers(event, unit, lanes);
        self.clear(event, lanes);
        self.record(event, before);
        match self.latest.last_mut() {
            Some((latest, earlier)) if *latest == event => *earlier |= lanes,
            _ => self.latest.push((event, lanes.clone())),
        }
        Ok(())
    }

    /// Draws, charges, and assigns all the new values together.
    fn take_effect(&mut self, event: usize, unit: usize, lanes: &Mask) -> Result<(), LaneError> {
        let program = Arc::clone(&self.frame.program);
        let rule = &program.rules[event];
        for (slot, &stream) in rule.draws.iter().enumerate() {
            let to = self.frame.slot(Variable::Drawn(slot));
            self.drawer.draw(&mut self.frame, stream, lanes, to, None)?;
            self.frame.focus(lanes);
        }
        self.charge(event, lanes)?;
        let (mut assignments, mut staged) = (Vec::with_capacity(rule.set.len()), 0);
        for (target, formula) in &rule.set {
            if program.model.rules.events[event].each_unit || matches!(target, Variable::State(_)) {
                assignments.push((self.frame.slot_of(*target, unit), self.frame.value(formula, lanes, false)?));
                continue;
            }
            for each in 0..self.frame.units {
                self.frame.unit = each;
                if staged == self.staging.len() {
                    self.staging.push(self.frame.allot(1));
                }
                let value = self.frame.value(formula, lanes, false)?;
                self.frame.store.assign(self.staging[staged], value, lanes);
                assignments.push((self.frame.slot(*target), self.staging[staged]));
                staged += 1;
            }
        }
        assignments.into_iter().for_each(|(to, from)| self.frame.store.assign(to, from, lanes));
        Ok(())
    }

    /// Notes each `when` that the passing of time made true a while ago, with no timer to wake it.
    fn look_for_oversleepers(&mut self) {
        let (program, lanes) = (Arc::clone(&self.frame.program), self.frame.alive.clone());
        for (event, rule) in program.rules.iter().enumerate() {
            let Some(when) = rule.when.as_ref().filter(|_| rule.when_reads_time && !self.overslept[event]) else {
                continue;
            };
            self.frame.store.assign(SCRATCH[0], TIME, &lanes);
            self.frame.store.update(TIME, [STEP; 2], &lanes, |now, step, _, _| now - 1e-6 * step);
            self.frame.changed();
            for unit in 0..self.copies(event) {
                self.frame.unit = unit;
                let mut woken = self.frame.surely_holds(when.id, &lanes);
                rule.after.iter().for_each(|_| woken -= &self.timers[self.first_timer[event] + unit].is_enabled);
                self.overslept[event] |= woken.any();
            }
            self.frame.store.assign(TIME, SCRATCH[0], &lanes);
            self.frame.changed();
        }
    }

    /// Fills the lanes of cycles that have ended with those beyond that have not.
    #[inline(never)]
    fn pack(&mut self) {
        let (lanes, kept) = (self.frame.store.lanes, self.frame.alive.count());
        if kept == lanes {
            return;
        }
        let moves = self.frame.alive.fillings(kept);
        fn shift<T: Copy>(column: &mut [T], moves: &[(u16, u16)]) {
            moves.iter().for_each(|&(to, from)| column[usize::from(to)] = column[usize::from(from)]);
        }
        let rules = Arc::clone(&self.frame.program.model.rules);
        let mut slots = self.accumulators();
        slots.extend((0..rules.state.len()).map(|slot| self.frame.slot(Variable::State(slot))));
        slots.extend(
            (0..self.frame.units * rules.unit.len())
                .map(|at| self.frame.slot_of(Variable::Unit(at % rules.unit.len()), at / rules.unit.len())),
        );
        for timer in &mut self.timers {
            timer.is_set.pack(&moves, &self.frame.alive, kept);
            slots.extend([Some(timer.left), timer.setting].into_iter().flatten().filter(|_| timer.is_set.any()));
        }
        self.latest.iter_mut().for_each(|(_, lanes)| lanes.pack(&moves, &self.frame.alive, kept));
        slots.iter().for_each(|&slot| shift(&mut self.frame.store.columns[slot], &moves));
        self.drawer
            .counters
            .iter_mut()
            .filter(|counter| !counter.is_empty())
            .for_each(|counter| shift(counter, &moves));
        shift(&mut self.cycles, &moves);
        if !self.homes.is_empty() {
            shift(&mut self.homes, &moves);
        }
        self.frame.store.effort += 0.05 * (moves.len() * slots.len()) as f64;
        (self.frame.store.lanes, self.frame.alive) = (kept, Mask::all(kept));
        self.frame.changed();
    }
}
