//! Timers in a symbolic state: they are set, they compete, and time passes until the first runs out.

use super::minimal_repair::PoissonProcess;
use super::state::{TIMER_SLOTS, TimerSlot};
use super::{Followed, ModeFinder, Undefined};
use crate::analytic::continuous::affine::{Affine, RANDOM, ROUNDING};
use crate::analytic::continuous::transition::{CompetingLaw, Weighting};
use crate::formula::{Aggregate, Variable};
use crate::law::Law;
use crate::model::events::RandomVariable;

/// An event's position among the relevant ones, and the unit.
pub(super) type TimerId = (usize, usize);

/// The timers that run.
#[derive(Default)]
struct RunningTimers {
    /// Those with continuous laws, in the order of the transition's laws.
    random: Vec<TimerId>,
    /// Those whose remaining time is known, and the first of them to run out.
    known: Vec<TimerId>,
    first_known: Option<TimerId>,
    /// Events that are only counted, and so have no timer.
    counted: Vec<PoissonProcess>,
}

impl<'a> ModeFinder<'a, '_> {
    fn timer(&mut self, (part, unit): TimerId, slot: TimerSlot) -> &mut Option<Affine> {
        &mut self.state.values[self.slots.timer(part, unit, slot)]
    }

    fn slots_of(&self, (part, unit): TimerId) -> std::ops::Range<usize> {
        let first = self.slots.timer(part, unit, TimerSlot::Remaining);
        first..first + TIMER_SLOTS
    }

    pub(super) fn is_set(&self, timer: TimerId) -> bool {
        self.state.values[self.slots_of(timer)].iter().any(Option::is_some)
    }

    pub(super) fn drop_timer(&mut self, timer: TimerId) {
        let slots = self.slots_of(timer);
        self.state.values[slots].fill(None);
    }

    /// Lets time pass, and returns the timer that runs out. None on a path that only books the sojourn, or failures in it.
    pub(super) fn wait(&mut self) -> Followed<Option<TimerId>> {
        let running = self.start_timers()?;
        let deadline = running.first_known.and_then(|first| self.timer(first, TimerSlot::Remaining).clone());
        if running.random.is_empty() && deadline.is_none() {
            return Err(Undefined("a cycle can get stuck, with no timer left".to_owned()));
        }
        let (choice, random) =
            (self.path.choose(1 + running.random.len() + usize::from(deadline.is_some()))?, Affine::symbol(RANDOM));
        let (winner, weight, elapsed) = match (choice.checked_sub(1), deadline.clone()) {
            (None, _) => (None, Weighting::Sojourn, random),
            (Some(at), Some(deadline)) if at == running.random.len() => {
                (running.first_known, Weighting::Survival(deadline.clone()), deadline)
            }
            (Some(at), _) => (Some(running.random[at]), Weighting::Density(at), random),
        };
        if !matches!(weight, Weighting::Survival(_)) {
            self.path.assume(elapsed.clone(), true);
            deadline.into_iter().for_each(|deadline| self.path.assume(deadline.minus(&elapsed), true));
        }
        self.path.transition.weight = weight;
        if winner.is_some()
            && !running.counted.is_empty()
            && let Some(at) = self.path.choose(1 + running.counted.len())?.checked_sub(1)
        {
            return self.count_failures(&running.counted[at], elapsed).map(|()| None);
        }
        self.advance(&running, &elapsed);
        if let (Some(winner), Some(delay)) = (winner, self.slots.of(Variable::Delay, 0)) {
            self.state.values[delay] = self.timer(winner, TimerSlot::Delay).take();
        }
        Ok(winner)
    }

    fn start_timers(&mut self) -> Followed<RunningTimers> {
        let mut running = RunningTimers::default();
        for (part, timed) in self.relevance.parts.iter().enumerate() {
            let Some(after) = &timed.event.after else { continue };
            for timer in self.slots.timed_units(part).map(|unit| (part, unit)) {
                self.unit = timer.1;
                if !self.holds(timed.event.when.as_ref())? {
                    continue;
                }
                if let Some(process) = self.poisson_process(part)? {
                    self.drop_timer(timer);
                    running.counted.push(process);
                } else if let Some(law) = self.start_timer(timer, after)? {
                    self.path.transition.laws.push(law);
                    running.random.push(timer);
                } else if self.comes_before(timer, running.first_known)? {
                    running.known.extend(running.first_known.replace(timer));
                } else {
                    running.known.push(timer);
                }
            }
        }
        running.known.extend(running.first_known);
        Ok(running)
    }

    /// Sets the timer unless it is set, and returns its law if that is continuous.
    fn start_timer(&mut self, timer: TimerId, after: &'a RandomVariable) -> Followed<Option<CompetingLaw<'a>>> {
        if self.timer(timer, TimerSlot::Remaining).is_some() {
            return Ok(None);
        }
        // An assignment to anything that the law names drops the timer, so only `t` can have changed since it was set.
        let (own, age) =
            after.values.split_at(after.values.len() - usize::from(after.recipe.keys.last() == Some(&"age")));
        let time = self.slots.of(Variable::Time, 0).unwrap_or_default();
        let now = self.state.values[time].clone();
        let set_at = self.timer(timer, TimerSlot::SetAt).clone().or(now.clone());
        self.state.values[time].clone_from(&set_at);
        let numbers = self.values(own);
        self.state.values[time] = now;
        let mut law = self.law(after, numbers?)?;
        let age = match (self.timer(timer, TimerSlot::Age).clone(), age) {
            (Some(reached), _) => reached,
            (None, [age]) => self.value(age)?,
            _ => Affine::default(),
        };
        let reads_delay = self.relevance.parts[timer.0].reads_delay;
        // A mixed law's timer that has an age is known to be from the continuous part, so it must keep one.
        let (is_mixed, is_fresh) = (law.is_mixed(), self.timer(timer, TimerSlot::Age).is_none());
        if let Some(mut setting) = self.atom_or_rest(&mut law, is_fresh)?.or(self.discrete_value(&law)?) {
            if age != Affine::default() {
                setting = self.aggregate(Aggregate::Most, setting.minus(&age), Affine::default())?;
            }
            self.state.settings[self.slots.timer(timer.0, timer.1, TimerSlot::Remaining)] = setting.constant.abs();
            *self.timer(timer, TimerSlot::Delay) = reads_delay.then(|| setting.clone());
            *self.timer(timer, TimerSlot::Remaining) = Some(setting);
            return Ok(None);
        }
        let recipe = law.recipe;
        let is_exponential = law.fixed.as_ref().and_then(Law::exponential_rate).is_some()
            || (recipe.family == "exponential"
                && recipe.bend.is_none()
                && recipe.is_modified_only_by(&["hazard_factor", "age"]));
        law.age = Some(age).filter(|_| is_mixed || !is_exponential);
        self.timer(timer, TimerSlot::Age).clone_from(&law.age);
        *self.timer(timer, TimerSlot::SetAt) = set_at.filter(|_| own.iter().any(|number| number.names(Variable::Time)));
        if reads_delay {
            self.timer(timer, TimerSlot::Delay).get_or_insert_default();
        }
        Ok(Some(law))
    }

    /// Whether a timer of known remaining time runs out before an `earlier` one of the file, to which ties go.
    fn comes_before(&mut self, timer: TimerId, earlier: Option<TimerId>) -> Followed<bool> {
        let remaining = self.timer(timer, TimerSlot::Remaining).clone().unwrap_or_default();
        if self.path.is_positive(&remaining.times(-1.0))? {
            let name = &self.relevance.parts[timer.0].event.name;
            return Err(Undefined(format!("in a state that can be reached, the timer of `{name}` is negative")));
        }
        let Some(earlier) = earlier.filter(|_| remaining.constant.is_finite()) else {
            return Ok(remaining.constant.is_finite());
        };
        let other = self.timer(earlier, TimerSlot::Remaining).clone().unwrap_or_default();
        let lead = self.unless_rounding(other.minus(&remaining), &[timer, earlier]);
        self.path.is_positive(&lead)
    }

    /// A difference of the remaining times of these `timers`, or 0 if it is only their rounding: 0.1 + 0.2 must meet 0.3.
    fn unless_rounding(&self, difference: Affine, timers: &[TimerId]) -> Affine {
        let scale = timers.iter().map(|&timer| self.state.settings[self.slots_of(timer).start]).fold(0.0, f64::max);
        let is_rounding = difference.as_number().is_some_and(|number| number.abs() < ROUNDING * scale);
        if is_rounding { Affine::default() } else { difference }
    }

    fn advance(&mut self, running: &RunningTimers, elapsed: &Affine) {
        let growing = running.random.iter().flat_map(|&(part, unit)| {
            [TimerSlot::Age, TimerSlot::Delay].map(|slot| self.slots.timer(part, unit, slot))
        });
        for slot in growing.chain(self.slots.of(Variable::Time, 0)) {
            self.state.values[slot] = self.state.values[slot].as_ref().map(|value| value.plus(1.0, elapsed));
        }
        for &timer in &running.known {
            let remaining = self.timer(timer, TimerSlot::Remaining).take().unwrap_or_default().minus(elapsed);
            let timers = [timer, running.first_known.unwrap_or(timer)];
            *self.timer(timer, TimerSlot::Remaining) = Some(self.unless_rounding(remaining, &timers));
        }
    }
}
