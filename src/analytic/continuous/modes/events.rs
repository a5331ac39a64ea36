//! The events that follow a mode, in the order that the language gives them, as far as the next mode.

use super::state::Phase;
use super::{Followed, ModeFinder, Undefined};
use crate::analytic::continuous::affine::Affine;
use crate::analytic::continuous::nonlinear::TermFunction;
use crate::analytic::expectation::discounted_sd;
use crate::analytic::relevance::{Listing, RelevantEvent};
use crate::formula::{Expression, Variable};
use crate::model::Totals;
use crate::model::events::{Drops, RandomVariable};

/// Instant events in a row.
const MAX_INSTANTS: usize = 1_000;
/// Positions in a transition's reward.
const OUTLAY: usize = 0;
const WORKING: usize = 1;
const IDLE: usize = 2;
const TOP: usize = 3;
const BOTTOM: usize = 4;

/// How an event leaves the path.
enum Sequel {
    /// Instant events may follow.
    GoesOn,
    /// The path ends, at a mode in this phase or else with the cycle.
    Stops(Option<Phase>),
}

fn reads_draws(expression: &Expression) -> bool {
    expression.any(&|part| matches!(part, Expression::Variable(Variable::Drawn(_))))
}

impl<'a> ModeFinder<'a, '_> {
    /// Follows one path from the state in hand. Returns the phase of the mode that it leads to, if it leads to one.
    pub(super) fn follow(&mut self) -> Followed<Option<Phase>> {
        self.precomputed.clear();
        let mut sequel = match self.state.phase {
            Phase::Start(first) => self.start(first)?,
            Phase::Draw { part, unit, draw } => self.finish(part, unit, Some(draw))?,
            Phase::Wait => match self.wait()? {
                Some((part, unit)) => self.happen(part, unit)?,
                None if self.path.transition.is_count => Sequel::Stops(None),
                None => self.book_sojourn().map(|()| Sequel::Stops(None))?,
            },
        };
        for _ in 0..MAX_INSTANTS {
            if let Sequel::Stops(phase) = sequel {
                return Ok(phase);
            }
            self.state.values[self.slots.of_event.clone()].fill(None);
            sequel = self.next_instant()?;
        }
        Err(Undefined("events without a timer follow each other without end".to_owned()))
    }

    fn book(&mut self, position: usize, amount: &Affine) {
        let reward = &mut self.path.transition.reward[position];
        *reward = reward.plus(1.0, amount);
    }

    fn assign(&mut self, variable: Variable, unit: usize, value: Affine) {
        if let Some(slot) = self.slots.of(variable, unit) {
            self.state.values[slot] = Some(value);
        }
    }

    /// Gives the variables their starting values, from the `first` on.
    fn start(&mut self, first: usize) -> Followed<Sequel> {
        let (rules, relevance) = (&self.model.rules, self.relevance);
        let of_state = rules.state.iter().enumerate().map(|(slot, start)| (0, Variable::State(slot), start));
        let of_units = (0..self.slots.unit_count).flat_map(|unit| {
            rules.unit.iter().enumerate().map(move |(slot, start)| (unit, Variable::Unit(slot), start))
        });
        let starts = of_state.chain(of_units).filter(|(_, variable, _)| relevance.variables.contains(variable));
        for (position, (unit, variable, (_, random))) in starts.enumerate().skip(first) {
            self.unit = unit;
            let Some(value) = self.draw(random, self.path.transition.laws.is_empty())? else {
                return Ok(Sequel::Stops(Some(Phase::Start(position))));
            };
            self.assign(variable, unit, value);
        }
        Ok(Sequel::GoesOn)
    }

    /// What a unit of time in the state in hand books.
    fn book_sojourn(&mut self) -> Followed<()> {
        let (rules, is_money) = (&self.model.rules, self.measure.rewards.is_money());
        let is_up = self.holds(rules.up.as_ref().filter(|_| self.relevance.knows_up))?;
        let reward =
            self.amount(rules.reward_rate.as_ref().filter(|_| is_money && is_up && self.reward_rate == 0.0))?;
        let outlay = self.amount(rules.cost_rate.as_ref().filter(|_| is_money))?.minus(&reward);
        let average = self.amount(self.measure.rewards.rate())?;
        self.book(OUTLAY, &outlay);
        self.book(if is_up { WORKING } else { IDLE }, &Affine::number(1.0));
        self.book(TOP, &average);
        Ok(())
    }

    /// Lets the first instant event happen whose condition holds. With none, time is to pass.
    fn next_instant(&mut self) -> Followed<Sequel> {
        if let Some(condition) = self.measure.rewards.until()
            && self.holds(Some(condition))?
        {
            self.book(BOTTOM, &Affine::number(1.0));
            return Ok(Sequel::Stops(None));
        }
        for is_renewal in [true, false] {
            for (part, RelevantEvent { event, .. }) in self.relevance.parts.iter().enumerate() {
                let is_in_turn = event.after.is_none() && event.is_renewal == is_renewal;
                for unit in 0..usize::from(is_in_turn) * if event.each_unit { self.slots.unit_count } else { 1 } {
                    self.unit = unit;
                    if self.holds(event.when.as_ref())? {
                        return self.happen(part, unit);
                    }
                }
            }
            if is_renewal {
                self.drop_disabled_timers()?;
            }
        }
        Ok(Sequel::Stops(Some(Phase::Wait)))
    }

    fn drop_disabled_timers(&mut self) -> Followed<()> {
        for (part, timed) in self.relevance.parts.iter().enumerate().filter(|(_, timed)| !timed.event.pause) {
            for unit in self.slots.timed_units(part) {
                self.unit = unit;
                if self.is_set((part, unit)) && !self.holds(timed.event.when.as_ref())? {
                    self.drop_timer((part, unit));
                }
            }
        }
        Ok(())
    }

    /// Does first all that needs no draw, so that less is to be remembered through the draws.
    fn happen(&mut self, position: usize, unit: usize) -> Followed<Sequel> {
        let part = &self.relevance.parts[position];
        self.unit = unit;
        for (timed, other) in self.relevance.parts.iter().enumerate() {
            let whose = part.event.drops(other.event).max(if timed == position { Drops::Own } else { Drops::None });
            for own in
                self.slots.timed_units(timed).filter(|own| whose == Drops::All || (whose == Drops::Own && *own == unit))
            {
                self.drop_timer((timed, own));
            }
        }
        self.book_event(position)?;
        for (expression, slot) in self.slots.precomputed(position) {
            self.state.values[slot] = Some(self.value(expression)?);
        }
        self.finish(position, unit, None)
    }

    /// Counts an event, and books its cost unless that waits for its draws.
    pub(super) fn book_event(&mut self, position: usize) -> Followed<()> {
        let part = &self.relevance.parts[position];
        let cost = self.amount(part.cost.filter(|cost| !reads_draws(&cost.expression)))?;
        self.book(OUTLAY, &cost);
        self.book(TOP, &Affine::number(f64::from(self.measure.rewards.counted() == Some(part.position))));
        Ok(())
    }

    /// Makes an event's draws, from the one at which it is `resumed`, and then its assignments.
    fn finish(&mut self, position: usize, unit: usize, resumed: Option<usize>) -> Followed<Sequel> {
        let part = &self.relevance.parts[position];
        self.unit = unit;
        for (draw, (_, random)) in part.event.draws.iter().enumerate().skip(resumed.unwrap_or(0)) {
            if matches!(part.draws[draw], Listing::Unread) {
                continue;
            }
            if part.chooses(draw) {
                let is_made = resumed == Some(draw);
                if is_made {
                    let value = self.choose(&part.event.choices[draw])?;
                    self.assign(Variable::Drawn(draw), unit, value);
                }
                return Ok(Sequel::Stops(Some(Phase::Draw {
                    part: position,
                    unit,
                    draw: draw + usize::from(is_made),
                })));
            }
            let value = match self.mean_if_enough(part, draw, random)? {
                Some(mean) => Some(mean),
                None => self.draw(random, resumed == Some(draw))?,
            };
            let Some(value) = value else { return Ok(Sequel::Stops(Some(Phase::Draw { part: position, unit, draw }))) };
            self.assign(Variable::Drawn(draw), unit, value);
        }
        let cost = self.amount(part.cost.filter(|cost| reads_draws(&cost.expression)))?;
        self.book(OUTLAY, &cost);
        if part.event.is_renewal {
            self.book_final_value()?;
            return self.book_replacement(part).map(|()| Sequel::Stops(None));
        }
        self.precomputed = self.slots.precomputed(position);
        let mut assignments = Vec::new();
        for (target, code) in &part.set {
            let is_for_all = !part.event.each_unit && matches!(target, Variable::Unit(_));
            for unit in if is_for_all { 0..self.slots.unit_count } else { unit..unit + 1 } {
                self.unit = unit;
                assignments.push((*target, unit, self.defined(code)?));
            }
        }
        self.precomputed.clear();
        assignments.into_iter().for_each(|(target, unit, value)| self.assign(target, unit, value));
        if part.event.restarts && self.relevance.variables.contains(&Variable::Time) {
            self.assign(Variable::Time, 0, Affine::default());
        }
        Ok(Sequel::GoesOn)
    }

    /// What the measure reads as a path ends.
    fn book_final_value(&mut self) -> Followed<()> {
        let Some(code) = self.measure.rewards.at_end() else { return Ok(()) };
        let (position, value) = match self.measure.rewards.is_probability() {
            true => (if self.holds(Some(code))? { TOP } else { BOTTOM }, Affine::number(1.0)),
            false => (TOP, self.amount(Some(code))?),
        };
        self.book(position, &value);
        Ok(())
    }

    /// The mean of a draw that only adds to the cost, in proportion.
    fn mean_if_enough(
        &mut self,
        part: &RelevantEvent<'a>,
        draw: usize,
        random: &'a RandomVariable,
    ) -> Followed<Option<Affine>> {
        if !part.only_adds(Variable::Drawn(draw)) {
            return Ok(None);
        }
        let numbers = self.values(&random.values)?;
        let Some(law) = self.law(random, numbers)?.fixed else { return Ok(None) };
        if !law.mean().is_finite() {
            return Err(Undefined("a cost has no finite mean".to_owned()));
        }
        let sd = if self.measure.statistic.is_spread() { discounted_sd(&law, 0.0, self.work) } else { 0.0 };
        self.either_side(Affine::number(law.mean()), &Affine::number(sd)).map(Some)
    }

    /// One standard deviation to each side of a `mean`, on two paths. Where the reward is linear in a draw, those two
    /// values give it the right mean and variance.
    fn either_side(&mut self, mean: Affine, sd: &Affine) -> Followed<Affine> {
        if *sd == Affine::default() {
            return Ok(mean);
        }
        if !sd.constant.is_finite() {
            return Err(Undefined("a time or a cost has no finite variance".to_owned()));
        }
        self.path.transition.probability = self.path.transition.probability.times(0.5);
        Ok(mean.plus(if self.path.choose(2)? == 0 { -1.0 } else { 1.0 }, sd))
    }

    fn book_replacement(&mut self, renewal: &RelevantEvent<'a>) -> Followed<()> {
        let Some(time) = &renewal.event.time else { return Ok(()) };
        let numbers = self.values(&time.values)?;
        let (recipe, discount_rate) = (&*time.recipe, self.measure.discount_rate);
        let mut time = self.apply(TermFunction::MeanTime(recipe, discount_rate), numbers.clone())?;
        if !time.constant.is_finite() {
            return Err(Undefined("a time has no finite mean".to_owned()));
        }
        let rate = self.amount(renewal.event.cost_rate.as_ref())?;
        let outlay = f64::from(rate != Affine::default());
        let booked = self.measure.with_sums(Totals { outlay, idle: 1.0, ..Totals::default() }, self.reward_rate);
        if self.measure.statistic.is_spread() && self.measure.parts(&booked, 0.0, self.reward_rate) != (0.0, 0.0) {
            let sd = self.apply(TermFunction::SdOfTime(recipe, discount_rate), numbers)?;
            time = self.either_side(time, &sd)?;
        }
        let outlay = self.product(rate, time.clone())?;
        self.book(OUTLAY, &outlay);
        self.book(IDLE, &time);
        Ok(())
    }
}
