//! The timers: which run, which run out first, and which an event drops.

use std::sync::Arc;

use super::frame::{DELAY, IDLE, SCRATCH, STEP, TIME, WORKING, ZERO};
use super::mask::Mask;
use super::store::Slot;
use super::{Halt, Lockstep};
use crate::model::events::Drops;
use crate::numeric::lanes::least;
use crate::simulate::TIE;
use crate::simulate::events::record::Timing;

/// The timer of one event, for one unit.
pub(super) struct Timer {
    pub event: usize,
    pub unit: usize,
    /// The time that remains, and what it was set to if that is ever wanted.
    pub left: Slot,
    pub setting: Option<Slot>,
    /// The lanes that have one, and those in which its `when` holds.
    pub is_set: Mask,
    pub is_enabled: Mask,
}

impl Lockstep {
    /// Gives each timed event its timers, none of them set.
    pub(super) fn reset_timers(&mut self) {
        let (program, lanes) = (Arc::clone(&self.frame.program), self.frame.store.lanes);
        let mut spare = std::mem::take(&mut self.spare);
        spare.extend(self.timers.drain(..).flat_map(|timer| [Some(timer.left), timer.setting]).flatten());
        self.first_timer.clear();
        for (event, rule) in program.rules.iter().enumerate() {
            self.first_timer.push(self.timers.len());
            let Some(stream) = rule.after else { continue };
            for unit in 0..self.copies(event) {
                let mut column = || spare.pop().unwrap_or_else(|| self.frame.allot(1));
                let setting =
                    (rule.reads_delay || program.streams[stream].is_discrete || self.record.moments.is_some())
                        .then(&mut column);
                self.timers.push(Timer {
                    event,
                    unit,
                    left: column(),
                    setting,
                    is_set: Mask::none(lanes),
                    is_enabled: Mask::none(lanes),
                });
            }
        }
        self.first_timer.push(self.timers.len());
        self.spare = spare;
    }

    /// Drops each timer whose `when` is false, unless it pauses.
    pub(super) fn review_timers(&mut self) -> Result<(), Halt> {
        let (program, lanes) = (Arc::clone(&self.frame.program), self.frame.alive.clone());
        for index in 0..self.timers.len() {
            let Timer { event, unit, .. } = self.timers[index];
            self.frame.unit = unit;
            let rule = &program.rules[event];
            let is_enabled =
                self.frame.holds(rule.when.as_ref(), &lanes).map_err(|fault| self.halt(fault, Some(event)))?;
            self.check_guard(rule.guard, &lanes)?;
            let timer = &mut self.timers[index];
            if !program.model.rules.events[event].pause {
                timer.is_set &= &is_enabled;
            }
            timer.is_enabled = is_enabled;
        }
        Ok(())
    }

    /// Draws the timers that are lacking, and leaves the time until the first runs out in `STEP`.
    pub(super) fn set_timers(&mut self) -> Result<(), Halt> {
        let program = Arc::clone(&self.frame.program);
        self.frame.store.fill(STEP, f64::INFINITY);
        // A stratified draw is placed by the timers that it races, so those that are running come first.
        let races = self.drawer.is_stratified() && (2..=16).contains(&self.timers.len());
        for timer in self.timers.iter().filter(|timer| races && timer.is_set.any()) {
            self.frame.store.lower(STEP, timer.left, &timer.is_set.and(&timer.is_enabled));
        }
        for index in 0..self.timers.len() {
            let Timer { event, unit, left, setting, ref is_set, ref is_enabled } = self.timers[index];
            let lacking = is_enabled.without(is_set);
            if let Some(stream) = program.rules[event].after.filter(|_| lacking.any()) {
                self.frame.unit = unit;
                self.frame.focus(&lacking);
                let drawn = self.drawer.draw(&mut self.frame, stream, &lacking, left, races.then_some(STEP));
                drawn.map_err(|fault| self.halt(fault, Some(event)))?;
                setting.into_iter().for_each(|setting| self.frame.store.assign(setting, left, &lacking));
                self.timers[index].is_set |= &lacking;
                self.record_timer(index);
                self.timing(index).into_iter().for_each(|timing| timing.count += lacking.count() as f64);
            }
            if self.timers[index].is_enabled.any() {
                self.frame.store.lower(STEP, left, &self.timers[index].is_enabled);
            }
        }
        for index in 0..if self.record.timings.is_some() { self.timers.len() } else { 0 } {
            let time = self.frame.store.sum(STEP, &self.timers[index].is_enabled);
            self.timing(index).into_iter().for_each(|timing| timing.time += time);
        }
        self.frame.focus(&self.frame.alive.clone());
        Ok(())
    }

    fn timing(&mut self, index: usize) -> Option<&mut Timing> {
        let timings = self.record.timings.as_mut()?;
        timings.extend(
            self.timers[timings.len()..].iter().map(|timer| Timing { event: timer.event, ..Timing::default() }),
        );
        timings.get_mut(index)
    }

    /// Takes `STEP` off the running timers. In each lane, the first to have run out happens.
    pub(super) fn run_out(&mut self) -> Result<(), Halt> {
        let (program, mut open) = (Arc::clone(&self.frame.program), self.frame.alive.clone());
        let mut due = std::mem::take(&mut self.due);
        for (index, timer) in self.timers.iter().enumerate().filter(|(_, timer)| timer.is_enabled.any()) {
            let store = &mut self.frame.store;
            let mut lanes = store.count_down(timer.left, STEP, &timer.is_enabled);
            let is_discrete =
                program.rules[timer.event].after.is_some_and(|stream| program.streams[stream].is_discrete);
            if let Some(setting) = timer.setting.filter(|_| is_discrete) {
                // What is left by rounding alone ties.
                let elapsed = if program.model.horizons.is_empty() || program.up.is_none() {
                    [TIME, ZERO]
                } else {
                    [WORKING, IDLE]
                };
                store.update(SCRATCH[0], elapsed, &open, |_, working, idle| working + idle);
                store.update(SCRATCH[0], [setting; 2], &open, |now, setting, _| least(TIE * now, 1e-6 * setting));
                lanes = store.test([timer.left, SCRATCH[0]], &timer.is_enabled, |left, slack| left <= slack);
            }
            lanes &= &open;
            if lanes.any() {
                open -= &lanes;
                due.push((index, lanes));
            }
        }
        for (index, lanes) in due.drain(..) {
            let Timer { event, unit, setting, .. } = self.timers[index];
            setting.into_iter().for_each(|setting| self.frame.store.assign(DELAY, setting, &lanes));
            // A renewal's timer has run out for the next N too, unless that N has one of its own.
            if !program.model.rules.events[event].is_renewal {
                self.timers[index].is_set -= &lanes;
            }
            self.happen(event, unit, &lanes)?;
        }
        self.due = due;
        Ok(())
    }

    /// The longest that any cycle has left until one of its renewals' timers runs out.
    pub(super) fn time_left(&self) -> f64 {
        let (events, mut longest) = (&self.frame.program.model.rules.events, 0.0f64);
        self.frame.alive.for_each(|lane| {
            let own = self.timers.iter().filter(|timer| events[timer.event].is_renewal && timer.is_set.has(lane));
            longest =
                longest.max(own.map(|timer| self.frame.store.view(timer.left).at(lane)).fold(f64::INFINITY, least));
        });
        longest
    }

    /// Drops the timers whose laws name what `event` has just set.
    pub(super) fn drop_timers(&mut self, event: usize, unit: usize, lanes: &Mask) {
        for &(timed, whose) in &self.frame.program.rules[event].drops {
            let timers = &mut self.timers[self.first_timer[timed]..self.first_timer[timed + 1]];
            let timers = if whose == Drops::Own { &mut timers[unit..=unit] } else { timers };
            timers.iter_mut().for_each(|timer| timer.is_set -= lanes);
        }
    }

    /// In `lanes` the next N is now the least that is open: the renewals' timers become that N's.
    pub(super) fn hand_timers_on(&mut self, lanes: &Mask) {
        let program = Arc::clone(&self.frame.program);
        for timer in self.timers.iter_mut().rev().take_while(|timer| program.model.rules.events[timer.event].is_renewal)
        {
            let rule = &program.rules[timer.event];
            if rule.when_reads_n {
                timer.is_set -= lanes;
            } else if let (true, Some(stream), Some(setting)) = (rule.after_reads_n, rule.after, timer.setting) {
                let later = self.frame.column(program.streams[stream].values[0]);
                self.frame.store.update_in(timer.left, [later, setting], lanes, |left, new, old| {
                    if new > old { left + (new - old) } else { left }
                });
                self.frame.store.assign(setting, later, lanes);
            }
        }
    }
}
