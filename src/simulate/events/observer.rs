//! What the engine tells the observer of one cycle, and what it says of a cycle that goes wrong.

use super::accumulators::totals;
use super::frame::{DELAY, LaneError, N, TIME};
use super::store::Slot;
use super::{EventEngine, Halt};
use crate::digits::{grouped, plain};
use crate::error::{Error, Fault};
use crate::formula::{State, Variable};
use crate::model::Totals;

/// Something that happened in an observed cycle.
#[derive(Clone, Debug)]
pub(crate) struct Moment {
    pub event: usize,
    /// Counted from 0.
    pub unit: usize,
    /// Only its timer was set; it has not happened.
    pub is_timer: bool,
    pub delay: f64,
    pub drawn: Vec<f64>,
    /// Each variable that took another value, with its unit.
    pub changes: Vec<(Variable, usize, f64)>,
    /// The totals just before it, and just after. A renewal's hold its replacement.
    pub before: Totals,
    pub after: Totals,
}

/// A cycle that could not be played to its end.
#[derive(Clone, Debug)]
pub(crate) struct CycleError {
    pub error: Error,
    pub n: usize,
    /// Its number, from 0.
    pub cycle: u64,
}

impl EventEngine {
    /// Notes an event, given the state and the totals before it.
    pub(super) fn record(&mut self, event: usize, before: Option<(State, Totals)>) {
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
        if self.moments.is_some() {
            let timer = &self.timers[index];
            self.keep(Moment {
                is_timer: true,
                delay: self.frame.store.view(timer.left).at(0),
                ..self.moment(timer.event)
            });
        }
    }

    pub(super) fn record_close(&mut self, event: usize, closing: [Slot; 5]) {
        if self.moments.is_some() {
            self.keep(Moment {
                after: totals(closing.map(|slot| self.frame.store.view(slot).at(0))),
                ..self.moment(event)
            });
        }
    }

    fn moment(&self, event: usize) -> Moment {
        let (accumulators, delay) = (self.totals_of(0), self.frame.store.view(DELAY).at(0));
        Moment {
            event,
            unit: self.frame.unit,
            is_timer: false,
            delay,
            drawn: Vec::new(),
            changes: Vec::new(),
            before: accumulators,
            after: accumulators,
        }
    }

    fn keep(&mut self, moment: Moment) {
        self.moments.iter_mut().for_each(|moments| moments.push(moment.clone()));
    }

    /// The fault, with the event and the state in which it came.
    pub(super) fn halt(&self, LaneError { lane, error }: LaneError, event: Option<usize>) -> Halt {
        let (rules, store) = (&self.frame.program.model.rules, &self.frame.store);
        let whose = event.map(|event| &rules.events[event]).map(|event| {
            let unit = if event.each_unit { format!(" of unit {}", self.frame.unit + 1) } else { String::new() };
            format!("in {}{unit}, ", event.title())
        });
        let state = Some(rules.show(&self.frame.snapshot(lane)))
            .filter(|state| !state.is_empty())
            .map(|state| format!(", with {state}"));
        let error = error.during(&format!(
            "({}at t = {}{})",
            whose.unwrap_or_default(),
            plain(store.view(TIME).at(lane)),
            state.unwrap_or_default()
        ));
        Halt::CycleError(Box::new(CycleError { error, n: store.view(N).at(lane) as usize, cycle: self.cycles[lane] }))
    }

    /// A cycle in which nothing more can happen.
    pub(super) fn stuck(&self, lane: usize) -> Halt {
        let program = &self.frame.program;
        let events = &program.model.rules.events;
        let last = self.latest.iter().rev().find(|(_, lanes)| lanes.has(lane)).map(|(event, _)| &events[*event]);
        let waiting = program.rules.iter().position(|rule| rule.when_reads_time).map(|event| {
            format!(
                "the `when` of {} waits on `t`, but passing time alone triggers no `when`: write a deadline as `after`",
                events[event].title()
            )
        });
        let after = last.map(|event| format!(" after {}", event.title())).unwrap_or_default();
        let place = last.or(events.last()).map(|event| &event.place).expect("a model has an event");
        let error =
            place.error(format!("the cycle is stuck{after}: no timer is left to run out, and no renewal is due"));
        let help = "some event or renewal must be able to happen in this state; check each `when` against it";
        let error = error.with_help(waiting.as_deref().unwrap_or(help)).with_fault(Fault::Stuck);
        self.halt(LaneError { lane, error }, None)
    }

    /// A cycle that has passed `limit` events, in all or at one instant.
    pub(super) fn runaway(&self, limit: u64, is_instant: bool) -> Halt {
        let events = &self.frame.program.model.rules.events;
        // The lane that has served the fewest N tells how far all of them got.
        let mut lane = self
            .latest
            .iter()
            .find_map(|(_, lanes)| lanes.and(&self.frame.alive).first())
            .or(self.frame.alive.first())
            .unwrap_or(0);
        let open = self.frame.store.view(N);
        self.frame
            .alive
            .for_each(|other| lane = if open.at(other) < open.at(lane) && !is_instant { other } else { lane });
        let event = &events[self.latest.iter().find(|(_, lanes)| lanes.has(lane)).map_or(0, |(event, _)| *event)];
        let (what, help) = match is_instant {
            true => ("at one instant", "an event with no `after` must make its own `when` false, by what it sets"),
            false if !self.frame.program.model.horizons.is_empty() => {
                ("before the horizon", "shorten the horizon; or if that many are meant, raise --max-events")
            }
            false => (
                "in one cycle",
                "check that some renewal's `when` can come true; if cycles really are this long, raise --max-events",
            ),
        };
        let message =
            format!("there are more than {} events {what}, and {} is still happening", grouped(limit), event.title());
        let fault = if is_instant { Fault::Invalid } else { Fault::Runaway };
        self.halt(
            LaneError { lane, error: Error::new(message).at(&event.place).with_help(help).with_fault(fault) },
            None,
        )
    }
}
