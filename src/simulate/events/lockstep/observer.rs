//! What the engine tells the observer of one cycle, and what it says of a cycle that goes wrong.

use super::frame::{DELAY, LaneError, N};
use super::store::Slot;
use super::{Halt, Lockstep};
use crate::formula::{State, Variable};
use crate::model::Totals;
use crate::simulate::Moment;

impl Lockstep {
    /// Notes an event, given the state and the totals before it.
    pub(super) fn record_event(&mut self, event: usize, before: Option<(State, Totals)>) {
        let Some((old, before)) = before else { return };
        let (new, width) = (self.frame.snapshot(0), old.unit_width.max(1));
        let differences = |old: &[f64], new: &[f64]| {
            old.iter()
                .zip(new)
                .enumerate()
                .filter(|(_, (old, new))| old != new)
                .map(|(at, (_, new))| (at, *new))
                .collect::<Vec<_>>()
        };
        let own = differences(&old.values, &new.values).into_iter().map(|(at, value)| (Variable::State(at), 0, value));
        let of_units = differences(&old.units, &new.units)
            .into_iter()
            .map(|(at, value)| (Variable::Unit(at % width), at / width, value));
        let drawn = new.drawn[..self.frame.program.rules[event].draws.len()].to_vec();
        let moment =
            Moment { unit: old.unit, drawn, changes: own.chain(of_units).collect(), before, ..self.moment(event) };
        self.keep(moment);
    }

    pub(super) fn record_timer(&mut self, index: usize) {
        if self.record.moments.is_some() {
            let timer = &self.timers[index];
            self.keep(Moment {
                is_timer: true,
                delay: self.frame.store.view(timer.left).at(0),
                ..self.moment(timer.event)
            });
        }
    }

    pub(super) fn record_close(&mut self, event: usize, closing: [Slot; 5]) {
        if self.record.moments.is_some() {
            self.keep(Moment {
                after: Totals::from(closing.map(|slot| self.frame.store.view(slot).at(0))),
                ..self.moment(event)
            });
        }
    }

    fn moment(&self, event: usize) -> Moment {
        let (accumulators, delay) = (self.totals_of(0), self.frame.store.view(DELAY).at(0));
        Moment { event, unit: self.frame.unit, delay, before: accumulators, after: accumulators, ..Moment::default() }
    }

    fn keep(&mut self, moment: Moment) {
        self.record.moments.iter_mut().for_each(|moments| moments.push(moment.clone()));
    }

    /// The fault, with the event and the state in which it came.
    pub(super) fn halt(&self, LaneError { lane, error }: LaneError, event: Option<usize>) -> Halt {
        self.frame.program.halt(error, event, &self.frame.snapshot(lane), self.cycles[lane])
    }

    /// A cycle in which nothing more can happen.
    pub(super) fn stuck(&self, lane: usize) -> Halt {
        let latest = self.latest.iter().rev().find(|(_, lanes)| lanes.has(lane)).map(|(event, _)| *event);
        self.halt(LaneError { lane, error: self.frame.program.stuck(latest) }, None)
    }

    /// A cycle that has passed `limit` events, in all or at one instant.
    pub(super) fn runaway(&self, limit: u64, is_instant: bool) -> Halt {
        let (alive, open) = (&self.frame.alive, self.frame.store.view(N));
        // The lane that has served the fewest N tells how far all of them got.
        let mut lane =
            self.latest.iter().find_map(|(_, lanes)| lanes.and(alive).first()).or(alive.first()).unwrap_or(0);
        alive.for_each(|other| lane = if open.at(other) < open.at(lane) && !is_instant { other } else { lane });
        let event = self.latest.iter().find(|(_, lanes)| lanes.has(lane)).map_or(0, |(event, _)| *event);
        self.halt(LaneError { lane, error: self.frame.program.runaway(event, limit, is_instant) }, None)
    }
}
