//! The event engine: plays one cycle, event by event.
//!
//! The cycle for N is the start of the cycle for N + 1, so one pass closes the books for every N.

use super::calendar::{Alarm, Calendar};
use super::event::{Event, Happening, Observer};
use super::exposure::Exposure;
use super::streams::{Chain, Streams};
use super::{TIE, Totals};
use crate::model::cause::Cause;
use crate::model::law::Stream;
use crate::model::{AgeLimit, Clock, Model};

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Ready,
    Working,
    Failed,
    Waiting,
    InRepair,
    /// No part of the system, or past the last repair that the cycle holds.
    Out,
}

struct Unit {
    state: State,
    /// Working periods begun, which also numbers the repair that follows.
    n: usize,
    /// When its wait or repair began.
    since: f64,
    /// Repair cost, booked only when the unit works again. A shorter cycle
    /// that ends before then would never have begun this repair.
    bill: f64,
    chain: Option<Chain>,
}

/// Plays cycle number `index` for N = 1 to `last`, and returns the last N
/// it completed: fewer if `max_shocks` came first or the clock overflowed.
pub(crate) fn play<O: Observer>(
    model: &Model,
    seed: u64,
    index: u64,
    last: usize,
    max_shocks: u64,
    observer: &mut O,
) -> usize {
    let system = &model.system;
    let mut streams = Streams::new(seed, index);
    let replacement_time = system.replacement.time.sample(&mut streams.next());
    let (repair_stream, wait_stream) = (streams.next(), streams.next());
    let exposures: Vec<_> = model.periods[0].iter().map(|_| Exposure::new(streams.next())).collect();
    let unit = |number: usize| Unit {
        state: if number <= system.layout.spares() { State::Ready } else { State::Out },
        n: 0,
        since: 0.0,
        bill: 0.0,
        chain: (system.correlation != 0.0).then(|| Chain::new(system.correlation, streams.next())),
    };
    let mut cycle = Cycle {
        model,
        observer,
        last,
        calendar: Calendar::new(exposures.len()),
        exposures,
        repair_stream,
        wait_stream,
        replacement_time,
        units: [0, 1].map(unit),
        at_work: 0,
        causes: &[],
        now: 0.0,
        booked: Totals::default(),
        shocks: 0,
        completed: 0,
    };
    cycle.run(max_shocks);
    cycle.completed
}

struct Cycle<'a, O> {
    model: &'a Model,
    observer: &'a mut O,
    last: usize,
    calendar: Calendar,
    exposures: Vec<Exposure>,
    repair_stream: Stream,
    wait_stream: Stream,
    replacement_time: f64,
    units: [Unit; 2],
    /// The unit that works or last worked, and the causes acting on it.
    at_work: usize,
    causes: &'a [Cause],
    /// Time since the system last started or stopped work. A clock that ran
    /// on would lose a short repair after a very long working period.
    now: f64,
    /// Up to that moment.
    booked: Totals,
    shocks: u64,
    completed: usize,
}

impl<O: Observer> Cycle<'_, O> {
    fn run(&mut self, max_shocks: u64) {
        if let Some(AgeLimit { age, clock: Clock::Calendar }) = self.model.system.age_limit {
            self.calendar.set(Alarm::AgeLimit, age + self.slack());
        }
        self.dispatch();
        if self.units[1].state == State::Ready {
            self.tell(1, Event::StandsBy);
        }
        while self.completed < self.last && self.shocks <= max_shocks {
            let Some((time, alarm)) = self.calendar.next() else { return };
            self.now = time;
            match alarm {
                Alarm::Cause(position) => self.cause_acts(position),
                Alarm::Repairman => self.repairman_finishes(),
                Alarm::AgeLimit => self.age_limit_falls(),
            }
        }
    }

    #[inline(always)]
    fn cause_acts(&mut self, position: usize) {
        if let Cause::Shocks(shocks) = &self.causes[position] {
            self.shocks += 1;
            let shock = self.exposures[position].shock(shocks);
            self.tell(self.at_work, Event::Shock(shock));
            if !shock.is_fatal {
                let gap = self.exposures[position].next_gap(shocks);
                return self.calendar.set(Alarm::Cause(position), self.now + gap);
            }
        }
        self.fail(position);
    }

    fn fail(&mut self, cause: usize) {
        let number = self.at_work;
        self.book_time();
        self.units[number].state = State::Failed;
        self.calendar.cancel_causes();
        self.tell(number, Event::Fails { cause });

        let failure_cost = self.model.system.replacement.failure_cost;
        let clock = self.model.system.age_limit.map(|limit| limit.clock);
        if clock != Some(Clock::FinalPeriod) && self.calendar.due(Alarm::AgeLimit) <= 2.0 * self.slack() {
            return self.replace_up_to(self.last, failure_cost);
        }
        if clock != Some(Clock::Calendar) {
            self.calendar.cancel(Alarm::AgeLimit);
        }
        let n = self.units[number].n;
        if number == 0 {
            self.replace_up_to(n - self.model.system.layout.spares(), failure_cost);
        } else if n == self.last {
            self.units[number].state = State::Out;
        }
        if self.completed < self.last {
            self.dispatch();
            if O::WATCHES && self.units[number].state == State::Failed {
                self.tell(number, Event::Queues);
            }
            if O::WATCHES && self.model.system.layout.spares() > 0 && self.find(State::Working).is_none() {
                self.tell(number, Event::SystemDown);
            }
        }
    }

    /// Books the time since the system last started or stopped work, and restarts the clock.
    fn book_time(&mut self) {
        self.booked = self.so_far(&[]);
        self.calendar.shift(self.now);
        self.units.iter_mut().for_each(|unit| unit.since -= self.now);
        self.now = 0.0;
    }

    /// The age limit's alarm is set this late, so that what ties with it comes first.
    fn slack(&self) -> f64 {
        self.model.system.age_limit.map_or(0.0, |limit| TIE * limit.age)
    }

    fn find(&self, state: State) -> Option<usize> {
        self.units.iter().position(|unit| unit.state == state)
    }

    /// Puts a ready unit to work, and the repairman to a failed one, if either is idle.
    fn dispatch(&mut self) {
        if let (None, Some(number)) = (self.find(State::Working), self.find(State::Ready)) {
            self.start_work(number);
        }
        if let (None, None, Some(number)) =
            (self.find(State::Waiting), self.find(State::InRepair), self.find(State::Failed))
        {
            let lasts = self.model.repairs[self.units[number].n - 1].wait.sample(&mut self.wait_stream);
            if lasts > 0.0 {
                self.occupy_repairman(number, State::Waiting, lasts);
                self.tell(number, Event::WaitStarts { lasts });
            } else {
                self.start_repair(number);
            }
        }
    }

    fn start_work(&mut self, number: usize) {
        self.book_time();
        let unit = &mut self.units[number];
        self.booked.outlay += std::mem::take(&mut unit.bill);
        (unit.state, unit.n) = (State::Working, unit.n + 1);
        (self.at_work, self.causes) = (number, &self.model.periods[unit.n - 1]);
        unit.chain.iter_mut().for_each(Chain::step);
        for (position, (cause, exposure)) in self.causes.iter().zip(&mut self.exposures).enumerate() {
            self.calendar.set(Alarm::Cause(position), exposure.start(cause, unit.chain.as_ref()));
        }
        let time_left = match self.model.system.age_limit {
            Some(AgeLimit { age, clock: Clock::Working }) => Some(age - self.booked.working),
            Some(AgeLimit { age, clock: Clock::FinalPeriod }) => Some(age),
            _ => None,
        };
        if let Some(time_left) = time_left {
            self.calendar.set(Alarm::AgeLimit, time_left + self.slack());
        }
        self.tell(number, Event::StartsWork);
    }

    fn start_repair(&mut self, number: usize) {
        let unit = &mut self.units[number];
        let repair = &self.model.repairs[unit.n - 1];
        unit.chain.iter_mut().for_each(Chain::step);
        let lasts = match &unit.chain {
            Some(chain) => chain.time(&repair.time),
            None => repair.time.sample(&mut self.repair_stream),
        };
        unit.bill = repair.fee;
        self.occupy_repairman(number, State::InRepair, lasts);
        self.tell(number, Event::RepairStarts { lasts });
    }

    fn occupy_repairman(&mut self, number: usize, state: State, lasts: f64) {
        (self.units[number].state, self.units[number].since) = (state, self.now);
        self.calendar.set(Alarm::Repairman, self.now + lasts);
    }

    fn repairman_finishes(&mut self) {
        self.calendar.cancel(Alarm::Repairman);
        if let Some(number) = self.find(State::Waiting) {
            self.start_repair(number);
        } else if let Some(number) = self.find(State::InRepair) {
            self.units[number].bill = self.bill_so_far(number);
            self.units[number].state = State::Ready;
            self.tell(number, Event::RepairEnds);
            self.dispatch();
            if self.units[number].state == State::Ready {
                self.tell(number, Event::StandsBy);
            }
        }
    }

    fn age_limit_falls(&mut self) {
        self.calendar.cancel(Alarm::AgeLimit);
        self.now = (self.now - self.slack()).max(0.0);
        let system = &self.model.system;
        let is_working = self.units[0].state == State::Working;
        let cost = if is_working { system.replacement.planned_cost } else { system.replacement.failure_cost };
        // In the final period the limit binds policy n alone; longer cycles work on to the failure.
        let is_final_period = system.age_limit.is_some_and(|limit| limit.clock == Clock::FinalPeriod);
        let last_bound = if is_final_period { self.units[0].n } else { self.last };
        if last_bound == self.last {
            self.tell(0, Event::AgeLimit);
        }
        self.replace_up_to(last_bound, cost);
    }

    /// Closes the books of every policy up to `last_bound` that has not yet replaced.
    fn replace_up_to(&mut self, last_bound: usize, cost: f64) {
        let mut totals = self.so_far(&[0]);
        totals.outlay += cost + self.model.system.replacement.cost_rate * self.replacement_time;
        totals.idle += self.replacement_time;
        while self.completed < last_bound {
            self.completed += 1;
            self.observer.cycle_ends(self.completed, totals, self.shocks);
        }
    }

    fn bill_so_far(&self, number: usize) -> f64 {
        let unit = &self.units[number];
        match unit.state {
            State::InRepair => unit.bill + self.model.repairs[unit.n - 1].cost_rate * (self.now - unit.since),
            _ => unit.bill,
        }
    }

    /// The books at this moment, with the open bills of the units in `billed`.
    fn so_far(&self, billed: &[usize]) -> Totals {
        let mut totals = self.booked;
        totals.outlay += billed.iter().map(|&number| self.bill_so_far(number)).sum::<f64>();
        *(if self.units[self.at_work].state == State::Working { &mut totals.working } else { &mut totals.idle }) +=
            self.now;
        totals
    }

    #[inline(always)]
    fn tell(&mut self, unit: usize, event: Event) {
        if O::WATCHES {
            let so_far = self.so_far(&[0, 1]);
            self.observer.sees(Happening { event, unit, n: self.units[unit].n, so_far });
        }
    }
}
