//! Plays one cycle at a time from a queue of timers, so that an event costs about the same at any number of units.

mod accumulators;
mod conditions;
mod dependencies;
mod draw;
mod effects;
mod formulas;
mod observer;
mod readers;
mod splitting;
mod timer_queue;
mod timers;
mod unit_set;

use std::sync::Arc;

use super::Cycles;
use super::faults::{Halt, RunawayCheck, most_at_one_instant};
use super::program::{Compiled, Program};
use super::record::Record;
use super::variates::{KeptLaws, label};
use crate::error::Error;
use crate::formula::{State, Variable};
use crate::model::Totals;
use crate::numeric::lanes::Simd;
use conditions::Transition;
use dependencies::Dependencies;
use draw::DrawsAhead;
use effects::Shortcuts;
use formulas::Formulas;
use splitting::Splitter;
use timers::Timers;
use unit_set::UnitSet;

/// The effort of an event, in the pilot's units. That of a visit to another unit is 1.
const EVENT_EFFORT: u64 = 5;

/// The positions of the events that are looked at in each step of a round.
struct Order {
    /// Those with no timer; the second with whether each is an event of each unit.
    renewals: Vec<usize>,
    instants: Vec<(usize, bool)>,
    /// Those with a timer, whose `when` is more than a unit's flags, and reads more than the state.
    reviewed: Vec<usize>,
    reading_time: Vec<usize>,
    first_renewal: usize,
    /// Some condition may end the cycle, or settle its measure.
    has_endings: bool,
}

pub(super) struct Queued {
    program: Arc<Program>,
    dependencies: Dependencies,
    order: Order,
    simd: Simd,
    pub record: Record,
}

/// The cycle in play.
struct Path<'a> {
    program: &'a Program,
    dependencies: &'a Dependencies,
    order: &'a Order,
    simd: Simd,
    record: &'a mut Record,
    is_observed: bool,
    keeps_reward_apart: bool,
    /// Time that passes adds to more than the outlay and the length.
    has_more_to_accrue: bool,
    /// Its number and its block.
    cycle: (u64, u8),
    formulas: Formulas<'a>,
    timers: Timers,
    totals: Totals,
    /// What money is worth now, and the likelihood ratio under importance sampling.
    discount: f64,
    weight: f64,
    /// How many more draws may come from the proposal.
    weighted_draws: u64,
    /// Under splitting, where `totals` are only those of the latest step: what that step's renewals closed with.
    closed: Option<Totals>,
    rounds: u64,
    latest: Option<usize>,
    runaway_check: RunawayCheck,
    /// For each event of each unit: the units that have its flags, and those of them for which it may hold unnoticed.
    candidates: Vec<UnitSet>,
    awake: Vec<UnitSet>,
    shortcuts: Vec<Shortcuts>,
    /// The latest of each event, and then that of the start.
    transitions: Vec<Transition>,
    /// For each stream.
    ahead: Vec<DrawsAhead>,
    kept: KeptLaws,
    /// Room for the work in hand: some units, a law's numbers, and new values with their units.
    visited: UnitSet,
    numbers: Vec<f64>,
    assignments: Vec<(Variable, usize, f64)>,
}

impl Queued {
    pub(super) fn new(program: &Arc<Program>, simd: Simd) -> Self {
        let (dependencies, events, rules) = (Dependencies::of(program), &program.model.rules.events, &program.rules);
        let those = |is: &dyn Fn(usize) -> bool| (0..events.len()).filter(|&event| is(event)).collect();
        let is_settled = |event: usize| {
            dependencies.conditions[event].is_settled
                || rules[event].when.is_none()
                || dependencies.readers.is_listed[event]
        };
        let renewals: Vec<usize> = those(&|event| rules[event].after.is_none() && events[event].is_renewal);
        let instants = those(&|event| rules[event].after.is_none() && !events[event].is_renewal);
        let order = Order {
            first_renewal: events.iter().take_while(|event| !event.is_renewal).count(),
            has_endings: !renewals.is_empty() || program.until.is_some(),
            renewals,
            instants: instants.into_iter().map(|event| (event, events[event].each_unit)).collect(),
            reviewed: those(&|event| rules[event].after.is_some() && !is_settled(event)),
            reading_time: those(&|event| rules[event].when_reads_time),
        };
        Self { program: Arc::clone(program), dependencies, order, simd, record: Record::new(program) }
    }

    /// Plays the `cycles` of policy `n`, and of the later ones if they share its path.
    pub(super) fn play(&mut self, cycles: Cycles<'_>, n: usize) -> Result<(), Halt> {
        let mut path = Path::new(self.program.blank(n)?, self, cycles);
        let mut splitter = Splitter::new(&path);
        cycles.numbers.iter().try_for_each(|&cycle| {
            let outcome = path.begin(cycles, cycle, n).and_then(|()| match &mut splitter {
                Some(splitter) => splitter.run(&mut path, cycles.seed.branch(cycle.0)),
                None => path.run(),
            });
            for stream in 0..path.ahead.len() {
                let taken = path.ahead[stream].reset(0);
                path.count_draws(stream, taken);
            }
            path.record.effort += (EVENT_EFFORT * path.rounds + path.formulas.visits) as f64;
            outcome
        })
    }
}

impl<'a> Path<'a> {
    fn new(
        blank: State,
        Queued { program, dependencies, order, simd, record }: &'a mut Queued,
        cycles: Cycles<'_>,
    ) -> Self {
        let (units, events) = (UnitSet::new(blank.unit_count.max(1)), program.rules.len());
        let is_observed = record.moments.is_some() || record.timings.is_some();
        let has_own_sums = program.measure.discount_rate > 0.0 || program.rate.is_some();
        Self {
            has_more_to_accrue: has_own_sums
                || program.reward_rate.is_some()
                || is_observed
                || !order.reading_time.is_empty(),
            program,
            dependencies,
            order,
            simd: *simd,
            is_observed,
            record,
            keeps_reward_apart: program.model.reward_rate() != 0.0,
            cycle: (0, 0),
            timers: Timers::new(program, blank.unit_count),
            formulas: Formulas::new(program, dependencies, blank),
            totals: Totals::default(),
            discount: 1.0,
            weight: 1.0,
            weighted_draws: if program.is_split() { 0 } else { u64::MAX },
            closed: None,
            rounds: 0,
            latest: None,
            runaway_check: RunawayCheck::new(cycles.limit),
            candidates: vec![units.clone(); events],
            awake: vec![units.clone(); events],
            shortcuts: vec![Shortcuts::default(); events],
            transitions: vec![Transition::default(); events + 1],
            ahead: program.streams.iter().map(|stream| DrawsAhead::new(program, stream)).collect(),
            kept: KeptLaws::default(),
            visited: units,
            numbers: Vec::new(),
            assignments: Vec::new(),
        }
    }

    fn begin(&mut self, cycles: Cycles<'_>, cycle: (u64, u8), n: usize) -> Result<(), Halt> {
        let (key, units) = (cycles.seed.branch(cycle.0).0, self.formulas.state.unit_count);
        (self.cycle, self.totals, self.discount, self.weight) = (cycle, Totals::default(), 1.0, 1.0);
        (self.rounds, self.latest, self.runaway_check) = (0, None, RunawayCheck::new(cycles.limit));
        self.ahead.iter_mut().enumerate().for_each(|(stream, own)| _ = own.reset(key.wrapping_add(label(stream))));
        self.candidates.iter_mut().chain(&mut self.awake).for_each(UnitSet::clear);
        self.timers.reset();
        self.formulas.reset(n);
        self.formulas.visits = EVENT_EFFORT * (4 + units as u64);
        for &(variable, stream) in &self.program.starts {
            for unit in 0..if let Variable::Unit(_) = variable { units } else { 1 } {
                self.formulas.state.unit = unit;
                let value = self.draw(stream, None)?;
                self.formulas.assign(variable, value);
            }
        }
        for unit in 0..units {
            self.formulas.state.unit = unit;
            let flags = self.formulas.flags_of(&self.dependencies.start);
            self.wake(self.program.rules.len(), &self.dependencies.start, unit, flags);
        }
        for (event, given) in self.program.model.rules.events.iter().enumerate() {
            if given.after.is_some() && given.when.is_none() && !given.each_unit {
                self.timers.enable(event, 0, true);
            }
        }
        if self.record.moments.is_some() {
            self.record.start = self.formulas.state.clone();
        }
        Ok(())
    }

    fn run(&mut self) -> Result<(), Halt> {
        let mut unchecked = 0;
        while !self.settle(&mut unchecked)? {
            self.set_timers()?;
            let timer = self.run_out()?;
            if self.fire(timer)? {
                break;
            }
        }
        Ok(())
    }

    /// Plays all that takes no time. True if that ends the cycle. The limits are next looked at after round `unchecked`.
    #[inline(always)]
    fn settle(&mut self, unchecked: &mut u64) -> Result<bool, Halt> {
        let latest_step = self.rounds;
        loop {
            if self.order.has_endings && self.renew()? {
                return Ok(true);
            }
            if self.rounds > *unchecked {
                *unchecked = self.rounds + self.check_limits(latest_step)?;
            }
            if !(self.order.reviewed.is_empty() && self.formulas.assigned.is_empty()) {
                self.review_timers()?;
            }
            self.rounds += 1;
            let Some((event, unit)) = self.due_instant()? else { return Ok(false) };
            self.formulas.state.delay = 0.0;
            self.happen(event, unit)?;
        }
    }

    /// Plays the event of a `timer` that has run out. True if that ends the cycle.
    #[inline(always)]
    fn fire(&mut self, timer: usize) -> Result<bool, Halt> {
        let (event, unit, setting) = self.timers.owner(timer);
        self.formulas.state.delay = setting;
        // A renewal's timer has run out for the next N too, unless that N has one of its own.
        if event >= self.order.first_renewal {
            return self.close(event);
        }
        self.timers.expire(timer);
        self.happen(event, unit)?;
        self.timers.renew(timer);
        Ok(false)
    }

    /// The renewals with no timer, until none is due for the least N that is open. True if no N is left open.
    #[inline(never)]
    fn renew(&mut self) -> Result<bool, Halt> {
        self.watch_for_measure()?;
        while let Some(renewal) = self.due_renewal()? {
            self.formulas.state.delay = 0.0;
            if self.close(renewal)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Stops a runaway, and otherwise returns how many rounds can go unchecked.
    #[inline(never)]
    fn check_limits(&mut self, latest_step: u64) -> Result<u64, Halt> {
        let most_at_once = most_at_one_instant(self.formulas.state.unit_count);
        let load = self.runaway_check.load(self.rounds, self.formulas.visits / EVENT_EFFORT);
        if self.runaway_check.is_due(load) && !self.runaway_check.may_go_on(load, self.time_left()) {
            return Err(self.runaway(self.rounds - 1, false));
        }
        if self.rounds - latest_step > most_at_once {
            return Err(self.runaway(most_at_once, true));
        }
        Ok(self.runaway_check.room(load).min(256))
    }

    /// The value of a `formula`, as part of an `event` if there is one.
    #[inline(always)]
    fn defined(&mut self, formula: &Compiled, event: Option<usize>) -> Result<f64, Halt> {
        let value = self.formulas.value(formula.id);
        if value.is_nan() { Err(self.unusable(formula, event)) } else { Ok(value) }
    }

    /// The same for a cost or a rate, which is 0 if there is none.
    #[inline(always)]
    fn finite(&mut self, formula: Option<&Compiled>, event: Option<usize>) -> Result<f64, Halt> {
        let Some(formula) = formula else { return Ok(0.0) };
        let value = self.formulas.value(formula.id);
        if !value.is_finite() {
            return Err(self.unusable(formula, event));
        }
        self.sight(formula.branch, value);
        Ok(value)
    }

    #[cold]
    fn unusable(&self, formula: &Compiled, event: Option<usize>) -> Halt {
        self.halt(self.program.unusable(formula, self.formulas.state.clone()), event)
    }

    #[cold]
    fn runaway(&self, limit: u64, is_instant: bool) -> Halt {
        self.halt(self.program.runaway(self.latest.unwrap_or(0), limit, is_instant), None)
    }

    #[cold]
    fn halt(&self, error: Error, event: Option<usize>) -> Halt {
        self.program.halt(error, event, &self.formulas.state, self.cycle.0)
    }
}
