//! The moves of a state in which time passes.

use super::explore::{Explorer, NEWLY_CARRIED};
use super::graph::{Outcome, StateNode};
use super::race::Race;
use super::uniformization::GeneralTimer;
use super::{Refusal, Solved, outside};
use crate::formula::State;
use crate::law::Law;
use crate::model::Totals;
use crate::model::measure::Kind;

/// An Erlang timer with more phases than this is taken as a general one.
const MAX_PHASES: f64 = 200.0;

/// A timer that runs in the state in hand, in so many like units from `unit` on.
#[derive(Clone, Copy)]
struct Running {
    part: usize,
    unit: usize,
    copies: usize,
    law: usize,
}

/// One that is exponential, with its rate and its phases.
type Phased = (Running, f64, f64);

impl Explorer<'_> {
    /// The timers that run: the exponential ones, and the others.
    fn running(&mut self) -> Solved<(Vec<Phased>, Vec<Running>)> {
        let (mut exponential, mut general) = (Vec::new(), Vec::new());
        for (part, timed) in self.relevance.parts.iter().enumerate() {
            let Some(after) = &timed.event.after else { continue };
            for (unit, copies) in self.units_of(part) {
                if !self.holds(part, unit)? {
                    continue;
                }
                // Most timers are plain exponential ones, whose laws need not be kept.
                if let ([value], None) = (&after.values[..], self.marks[part]) {
                    let value = self.evaluator.value_of(value, 0.0)?;
                    if (1e-300..1e300).contains(&value) {
                        let rate = if after.recipe.keys[0] == "rate" { value } else { value.recip() };
                        exponential.push((Running { part, unit, copies, law: usize::MAX }, copies as f64 * rate, 1.0));
                        continue;
                    }
                }
                let timer = Running { part, unit, copies, law: self.law(after)? };
                let most = if timed.reads_delay {
                    0.0
                } else if self.has_phases {
                    MAX_PHASES
                } else {
                    1.0
                };
                match (&self.laws[timer.law], self.laws[timer.law].as_gamma()) {
                    (Law::Constant(f64::INFINITY), _) => {}
                    (_, Some((phases, scale))) if phases.fract() == 0.0 && phases <= most => {
                        exponential.push((timer, copies as f64 / scale, phases))
                    }
                    _ => general.push(timer),
                }
            }
        }
        Ok((exponential, general))
    }

    fn together<T>(&self, first: usize, second: usize) -> Solved<T> {
        let [first, second] = [first, second].map(|part| &self.relevance.parts[part].event.name);
        outside(match first == second {
            true => format!("`{first}` runs in several units together and is not exponential"),
            false => format!("`{first}` and `{second}` run together and neither is exponential"),
        })
    }

    pub(super) fn wait(&mut self, here: &State, carried: &[(usize, usize)], node: &mut StateNode) -> Solved<()> {
        let (exponential, general) = self.running()?;
        let is_carried = |timer: &Running| carried.contains(&(timer.part, timer.unit));
        // A timer of 0 runs out before any other can, so the others stay as they are.
        let at_once = general
            .iter()
            .position(|timer| self.laws[timer.law].cdf(0.0) > 0.0)
            .filter(|&at| matches!(self.laws[general[at].law], Law::Constant(0.0)));
        let are_tied =
            |like: &[Running]| (like.len() > 1 || like[0].copies > 1) && self.laws[like[0].law].is_discrete();
        if self.is_lumped && general.chunk_by(|a, b| (a.part, a.law) == (b.part, b.law)).any(are_tied) {
            return Err(Refusal::OrderMatters);
        }
        if let Some(Running { part, unit, .. }) = at_once.map(|at| general[at]) {
            let outcomes = self.outcomes(here, part, unit, 0.0)?;
            self.add(outcomes, 1.0, false, (part, None));
            return Ok(());
        }
        (node.rate_reward, node.rate) = (self.rate_reward()?, exponential.iter().map(|timer| timer.1).sum());
        if exponential.is_empty() && general.is_empty() {
            return outside("a cycle can get stuck, with no timer left");
        }
        for timer in &general {
            for unit in timer.unit..timer.unit + timer.copies {
                self.mark(timer.part, unit)
                    .into_iter()
                    .filter(|mark| **mark == 0.0)
                    .for_each(|mark| *mark = NEWLY_CARRIED);
            }
        }
        let (here, rate) = (self.evaluator.state.clone(), node.rate + self.measure.discount_rate);
        let (mut jumps, mut firings) = (Vec::new(), Vec::new());
        for &(Running { part, unit, .. }, _, phases) in &exponential {
            self.restore(&here);
            jumps.push(match self.mark(part, unit).filter(|done| 1.0 - **done < phases) {
                Some(done) => {
                    *done -= 1.0;
                    vec![self.arrive(1.0, Totals::default())?]
                }
                None => self.outcomes(&here, part, unit, 0.0)?,
            });
        }
        // Units that are told apart may still share a law, and then its integrals.
        let (mut kinds, mut kind_of) = (Vec::<(usize, usize)>::new(), Vec::new());
        for timer in &general {
            match kinds.last_mut().filter(|kind| kind.0 == timer.law && !self.laws[timer.law].is_discrete()) {
                Some(kind) => kind.1 += timer.copies,
                None => kinds.push((timer.law, timer.copies)),
            }
            kind_of.push(kinds.len() - 1);
        }
        let laws: Vec<Law> = kinds.iter().map(|kind| self.laws[kind.0].clone()).collect();
        let race =
            Race { laws: laws.iter().zip(&kinds).map(|(law, kind)| (law, kind.1)).collect(), rate, work: self.work };
        let pair = match general[..] {
            [first, second, ..] => Some((first.part, second.part)),
            [only] if only.copies > 1 => Some((only.part, only.part)),
            _ => None,
        };
        let carries = |outcomes: &Vec<Outcome>| outcomes.iter().any(|outcome| outcome.carries_anew);
        let (mut runs_on, mut delay) = (general.iter().any(is_carried) || jumps.iter().any(carries), (usize::MAX, 0.0));
        // Integrals are put off, as the first timer tried may show that the model is outside the classes.
        for (timer, &kind) in general.iter().zip(&kind_of) {
            if runs_on && pair.is_some() {
                break;
            }
            if pair.is_some() && !race.may_plainly_win(kind) && self.odds(&race, &kinds)?[kind + 1] == 0.0 {
                firings.push(Vec::new());
                continue;
            }
            if delay.0 != kind {
                let takes_mean = self.relevance.parts[timer.part].takes_mean_delay;
                delay = (kind, if takes_mean { race.winning_time(kind)? } else { laws[kind].support().0 });
            }
            firings.push(self.outcomes(&here, timer.part, timer.unit, delay.1)?);
            runs_on |= firings.last().is_some_and(carries);
        }
        if let Some((first, second)) = pair.filter(|_| runs_on) {
            return self.together(first, second);
        }
        let weights = match general[..] {
            [] => vec![rate.recip()],
            [only] if runs_on && !is_carried(&only) && !carried.is_empty() => {
                return self.together(carried[0].0, only.part);
            }
            [only] if runs_on && self.relevance.parts[only.part].takes_mean_delay => {
                return outside("`delay` takes a continuum of values");
            }
            [only] if runs_on => {
                let (general_timers, name) =
                    (&mut self.graph.general_timers, &self.relevance.parts[only.part].event.name);
                let general_timer = *self.general_timers.entry(only.law).or_insert_with(|| {
                    general_timers.push(GeneralTimer::new(name, laws[0].clone()));
                    general_timers.len() - 1
                });
                // Some ticks must do nothing, or the state would flip with each.
                general_timers[general_timer].rate = general_timers[general_timer]
                    .rate
                    .max(1.02 * rate)
                    .max(1e-3 / laws[0].quantile(crate::law::Level::above(1e-3)));
                node.general_timer = Some(general_timer);
                vec![1.0; 2]
            }
            _ => self.odds(&race, &kinds)?,
        };
        self.graph.has_races |= !general.is_empty();
        node.sojourn = weights[0];
        exponential.iter().zip(jumps).for_each(|(&(timer, rate, _), outcomes)| {
            self.add(outcomes, rate * weights[0], false, (timer.part, Some(rate)))
        });
        for ((timer, outcomes), kind) in general.iter().zip(firings).zip(kind_of) {
            self.add(outcomes, timer.copies as f64 * weights[kind + 1], true, (timer.part, None));
        }
        Ok(())
    }

    fn odds(&mut self, race: &Race<'_>, kinds: &[(usize, usize)]) -> Solved<Vec<f64>> {
        let key = (kinds.to_vec(), race.rate.to_bits());
        if !self.races.contains_key(&key) {
            let odds = [race.sojourn()]
                .into_iter()
                .chain((0..kinds.len()).map(|winner| self.check_pace().and_then(|()| race.chance(winner))))
                .collect::<Solved<_>>()?;
            self.races.insert(key.clone(), odds);
        }
        Ok(self.races[&key].clone())
    }

    /// What a unit of time in the evaluator's state books.
    fn rate_reward(&mut self) -> Solved<Totals> {
        let (rules, evaluator) = (&self.model.rules, &mut self.evaluator);
        let is_up =
            rules.up.as_ref().filter(|_| self.relevance.knows_up).map_or(Ok(1.0), |up| up.value(evaluator))? != 0.0;
        let mut rate = |code: Option<&crate::model::events::Code>| code.map_or(Ok(0.0), |code| code.finite(evaluator));
        let is_money = self.measure.counts_money();
        let reward = rate(rules.reward_rate.as_ref().filter(|_| is_money && is_up && self.reward_rate == 0.0))?;
        let outlay = rate(rules.cost_rate.as_ref().filter(|_| is_money))? - reward;
        let average = rate(if let Kind::Average(code) = &self.measure.kind { Some(code) } else { None })?;
        Ok(self.measured(
            Totals { outlay, working: f64::from(is_up), idle: f64::from(!is_up), ..Totals::default() },
            average,
        ))
    }
}
