//! The timers of one cycle: which run, which runs out first, and which an event drops.

mod ages;

use super::timer_queue::TimerQueue;
use super::{Halt, Path};
use crate::model::events::Drops;
use crate::numeric::lanes::least;
use crate::simulate::TIE;
use crate::simulate::events::program::Program;
pub(super) use ages::{Ages, Laws};

/// The timer of one event, for one unit. It is in a queue while it is set and its `when` holds.
#[derive(Clone, Copy, Default)]
struct Timer {
    /// When it runs out; or while it is paused, the time that remains.
    time: f64,
    setting: f64,
    leaf: u32,
    event: u16,
    stream: u32,
    unit: u16,
    is_set: bool,
    is_enabled: bool,
    /// Its law is discrete, so it may tie.
    may_tie: bool,
    pauses: bool,
}

#[derive(Clone)]
pub(super) struct Timers {
    /// By event and then by unit, which is the order in which ties go.
    all: Vec<Timer>,
    /// For each event: where its timers start, and how many of them are enabled.
    first: Vec<usize>,
    enabled: Vec<isize>,
    /// Those that cannot tie, and those that may.
    queues: [TimerQueue; 2],
    /// Those that have to be drawn before time passes, unless they are disabled by then.
    lacking: Vec<usize>,
    /// The time since the start, which no event sets back.
    now: f64,
}

impl Timers {
    pub(super) fn new(program: &Program, units: usize) -> Self {
        let (mut all, mut first) = (Vec::new(), Vec::new());
        for (event, (rule, given)) in program.rules.iter().zip(&program.model.rules.events).enumerate() {
            first.push(all.len());
            let Some(stream) = rule.after else { continue };
            let (may_tie, pauses) = (program.streams[stream].is_discrete, given.pause);
            let timer = Timer { event: event as u16, stream: stream as u32, may_tie, pauses, ..Timer::default() };
            all.extend((0..if given.each_unit { units as u16 } else { 1 }).map(|unit| Timer { unit, ..timer }));
        }
        first.push(all.len());
        Self { all, enabled: vec![0; first.len()], first, queues: Default::default(), lacking: Vec::new(), now: 0.0 }
    }

    pub(super) fn reset(&mut self) {
        self.all.iter_mut().for_each(|timer| (timer.is_set, timer.is_enabled) = (false, false));
        self.queues.iter_mut().for_each(TimerQueue::clear);
        self.lacking.clear();
        self.enabled.fill(0);
        self.now = 0.0;
    }

    /// Becomes a copy of timers of the same program, with no allocation.
    pub(super) fn restore(&mut self, saved: &Self) {
        let Self { all, first: _, enabled, queues, lacking, now } = saved;
        self.all.clone_from(all);
        self.enabled.clone_from(enabled);
        self.queues.iter_mut().zip(queues).for_each(|(own, saved)| own.restore(saved));
        self.lacking.clone_from(lacking);
        self.now = *now;
    }

    pub(super) fn enabled(&self, event: usize) -> isize {
        self.enabled[event]
    }

    /// The event of a timer, its unit, and the time that it was set to.
    #[inline(always)]
    pub(super) fn owner(&self, index: usize) -> (usize, usize, f64) {
        let Timer { event, unit, setting, .. } = self.all[index];
        (event.into(), unit.into(), setting)
    }

    pub(super) fn is_enabled(&self, event: usize, unit: usize) -> bool {
        self.all[self.first[event] + unit].is_enabled
    }

    /// Notes whether a timer's `when` holds. If not, it is dropped or paused.
    #[inline(always)]
    pub(super) fn enable(&mut self, event: usize, unit: usize, holds: bool) {
        let index = self.first[event] + unit;
        let timer = &mut self.all[index];
        self.enabled[event] += isize::from(holds) - isize::from(timer.is_enabled);
        match (std::mem::replace(&mut timer.is_enabled, holds), holds, timer.is_set) {
            (false, true, false) => self.lacking.push(index),
            (false, true, true) => self.resume(index),
            (true, false, true) => {
                self.queues[usize::from(timer.may_tie)].remove(timer.leaf);
                (timer.time, timer.is_set) = (timer.time - self.now, timer.pauses);
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn start(&mut self, index: usize, time: f64) {
        let timer = &mut self.all[index];
        (timer.time, timer.is_set) = (time, true);
        timer.leaf = self.queues[usize::from(timer.may_tie)].insert(time, index);
    }

    #[inline(never)]
    fn resume(&mut self, index: usize) {
        self.start(index, self.now + self.all[index].time);
    }

    /// Has a running timer run out at another `time`.
    fn move_to(&mut self, index: usize, time: f64) {
        self.queues[usize::from(self.all[index].may_tie)].remove(self.all[index].leaf);
        self.start(index, time);
    }

    /// Drops a timer, which is drawn afresh if its `when` holds.
    #[inline(always)]
    fn cancel(&mut self, index: usize) {
        let timer = &mut self.all[index];
        if std::mem::take(&mut timer.is_set) && timer.is_enabled {
            self.queues[usize::from(timer.may_tie)].remove(timer.leaf);
            self.lacking.push(index);
        }
    }

    /// Takes a timer that has run out from its queue.
    #[inline(always)]
    pub(super) fn expire(&mut self, index: usize) {
        let timer = &mut self.all[index];
        timer.is_set = false;
        self.queues[usize::from(timer.may_tie)].remove(timer.leaf);
    }

    /// Has such a timer drawn afresh, if its `when` still holds.
    #[inline(always)]
    pub(super) fn renew(&mut self, index: usize) {
        if self.all[index].is_enabled {
            self.lacking.push(index);
        }
    }

    /// When the next timer runs out, and which. The time is infinite if none will.
    #[inline(always)]
    fn next(&mut self) -> (f64, usize) {
        let (first, tying) = (self.queues[0].first(), self.queues[1].first());
        if tying.0 > first.0 * (1.0 + TIE) { first } else { self.break_ties(first, tying) }
    }

    /// What is left of a discrete timer by rounding alone ties, so all such are moved to the earliest time.
    fn break_ties(&mut self, first: (f64, usize), tying: (f64, usize)) -> (f64, usize) {
        let time = least(first.0, tying.0);
        let latest = time * (1.0 + TIE);
        if time > self.now && time.is_finite() && (tying.0 > time || self.queues[1].has_second_by(latest)) {
            for index in self.queues[1].due_by(latest) {
                let timer = self.all[index];
                if timer.time > time && timer.time - time <= 1e-6 * timer.setting {
                    self.move_to(index, time);
                }
            }
        }
        let tying = self.queues[1].first();
        if tying < first { tying } else { first }
    }

    /// The time that remains of a timer that is set.
    fn left(&self, timer: &Timer) -> f64 {
        if timer.is_enabled { timer.time - self.now } else { timer.time }
    }
}

impl Path<'_> {
    /// Looks again at each `when` of a timer that may have changed.
    #[inline(never)]
    pub(super) fn review_timers(&mut self) -> Result<(), Halt> {
        while let Some(slot) = self.formulas.assigned.pop() {
            for &event in &self.dependencies.readers.events[slot] {
                let holds = self.holds(event, 0)?;
                self.timers.enable(event, 0, holds);
            }
        }
        for &event in &self.order.reviewed {
            if self.program.model.rules.events[event].each_unit {
                self.wake_if_inputs_changed(event);
                while let Some(unit) = self.awake[event].pop_first() {
                    let holds = self.holds(event, unit)?;
                    self.timers.enable(event, unit, holds);
                    self.formulas.visits += 1;
                }
            } else {
                let holds = self.holds(event, 0)?;
                self.check_guard(event)?;
                self.timers.enable(event, 0, holds);
            }
        }
        Ok(())
    }

    /// Draws the timers that are lacking, in the order of their events and units.
    #[inline(always)]
    pub(super) fn set_timers(&mut self) -> Result<(), Halt> {
        if self.timers.lacking.len() > 1 {
            self.timers.lacking.sort_unstable_by_key(|&index| std::cmp::Reverse(index));
        }
        while let Some(index) = self.timers.lacking.pop() {
            let Timer { event, unit, stream, is_enabled: true, is_set: false, .. } = self.timers.all[index] else {
                continue;
            };
            let event = usize::from(event);
            self.formulas.state.unit = unit.into();
            let delay = self.draw(stream as usize, Some(event))?;
            self.timers.all[index].setting = delay;
            self.timers.start(index, self.timers.now + delay);
            if self.is_observed {
                self.record_timer(event, delay);
            }
        }
        Ok(())
    }

    /// Lets time pass until the first timer runs out, and returns its position.
    #[inline(always)]
    pub(super) fn run_out(&mut self) -> Result<usize, Halt> {
        let (time, index) = self.timers.next();
        if time == f64::INFINITY {
            return Err(self.halt(self.program.stuck(self.latest), None));
        }
        let step = time - self.timers.now;
        self.timers.now = time;
        self.pass_time(step)?;
        Ok(index)
    }

    /// Drops the timers whose laws name what `event` has just set.
    pub(super) fn drop_timers(&mut self, event: usize, unit: usize) {
        for &(timed, whose) in &self.program.rules[event].drops {
            let (first, given) = (self.timers.first[timed], &self.program.model.rules.events[timed]);
            if whose == Drops::Own {
                self.timers.cancel(first + unit);
            } else if given.each_unit && !given.pause {
                self.visited.add_all(&self.candidates[timed]);
                while let Some(unit) = self.visited.pop_first() {
                    self.timers.cancel(first + unit);
                    self.formulas.visits += 4;
                }
            } else {
                (first..self.timers.first[timed + 1]).for_each(|index| self.timers.cancel(index));
                self.formulas.visits += (self.timers.first[timed + 1] - first) as u64;
            }
        }
    }

    /// The positions of the renewals' timers.
    fn deadlines(&self) -> std::ops::Range<usize> {
        self.timers.first[self.order.first_renewal]..self.timers.all.len()
    }

    /// The time until one of those runs out.
    pub(super) fn time_left(&self) -> f64 {
        let set = self.timers.all[self.deadlines()].iter().filter(|timer| timer.is_set);
        set.map(|timer| self.timers.left(timer)).fold(f64::INFINITY, least)
    }

    /// The next N is now the least that is open: the renewals' timers become that N's.
    pub(super) fn hand_timers_on(&mut self) {
        for index in self.deadlines() {
            let timer = self.timers.all[index];
            let rule = &self.program.rules[usize::from(timer.event)];
            if rule.when_reads_n {
                self.timers.cancel(index);
            } else if let (true, Some(stream)) = (rule.after_reads_n && timer.is_set, rule.after) {
                let later = self.formulas.value(self.program.streams[stream].values[0]);
                let time = if later > timer.setting { timer.time + (later - timer.setting) } else { timer.time };
                (self.timers.all[index].setting, self.timers.all[index].time) = (later, time);
                if timer.is_enabled {
                    self.timers.move_to(index, time);
                }
            }
        }
    }
}
