//! What the solvers of whole models say of one part.

use std::cell::Cell;
use std::sync::Arc;

use super::{Joined, Part, Solver, check_pace, refuse};
use crate::formula::{Expression, Operator, Variable};
use crate::model::Measure;
use crate::model::events::{Code, Drops, Event, EventModel, Rules};
use crate::model::rewards::Kind;
use crate::numeric::work::Work;

/// Steps for one value of one part: about a second.
const PART_WORK: u64 = 100_000_000;

pub(super) struct Alone<'a> {
    pub solver: Solver<'a>,
    pub horizon: Option<f64>,
    /// The sum of the relative errors that meshes have left.
    pub error: Cell<f64>,
    pub work: &'a Work,
}

fn all(conditions: impl Iterator<Item = Expression>) -> Expression {
    let rest = conditions.chain([Expression::Number(1.0)]).map(|own| (Operator::And, own));
    Expression::Chain(Expression::Number(1.0).into(), rest.collect())
}

impl Alone<'_> {
    pub(super) fn value(&self, model: &EventModel, kind: Kind) -> Joined<f64> {
        let measure = Measure::new("", kind, false);
        let (model, measure) = match self.horizon {
            Some(horizon) => model.up_to(&[horizon], &measure, true),
            None => (model.clone(), measure),
        };
        let works = [(); 2].map(|()| Work::until(self.work.interrupt()).within(Some(PART_WORK)));
        let (rows, _) = (self.solver)(&model, &measure, 1..2, works.each_ref());
        check_pace(self.work, 1_000 + (works[0].done() + works[1].done()) as usize)?;
        let Some(exact) = rows.first() else { return refuse("one of them has none of its own") };
        let ratio = measure.ratio(&exact.totals, 0.0);
        let value = ratio.base + ratio.offset(&exact.totals);
        let error = exact.refinement.filter(|own| own.error > 0.0).map_or(0.0, |own| own.error / value.abs());
        self.error.set(self.error.get() + if value == 0.0 { 0.0 } else { error });
        Ok(value)
    }

    /// The probability of each of the `outcomes` of a part's `terms`, at the horizon or in the long run.
    pub(super) fn chances(&self, part: &Part, terms: &[Expression], outcomes: &[Vec<f64>]) -> Joined<Vec<f64>> {
        let kind = if self.horizon.is_some() { Kind::At } else { Kind::Average };
        let chance = |condition: Expression| self.value(&part.model, kind(Code::added(condition)));
        let is = |values: &Vec<f64>| all(terms.iter().zip(values).map(|(term, value)| term.clone().equals(*value)));
        let chances: Vec<f64> = outcomes.iter().map(|values| chance(is(values))).collect::<Joined<_>>()?;
        // The outcomes are a guess where the states could not be listed.
        match chance(all(outcomes.iter().map(|values| is(values).equals(0.0))))? {
            0.0 => Ok(chances),
            _ => refuse("one of them has too many outcomes"),
        }
    }

    /// Whether a part is sure to forget the time on the clock, so that it cannot stay in step with another.
    ///
    /// That is so if, again and again, no timer with atoms runs, or one with a density runs out and none with atoms runs
    /// on. The whole future then shifts by a time that has a density. The solver is asked how often that happens.
    pub(super) fn mixes(&self, part: &Part) -> Joined<bool> {
        let (model, mut rules) = (&part.model, Rules::clone(&part.model.rules));
        let mut evaluator = model.evaluator(1, self.work)?;
        let (mut with_atoms, mut with_density) = (Vec::new(), Vec::new());
        for (at, event) in model.rules.events.iter().enumerate() {
            let Some(after) = &event.after else { continue };
            let law = after.reads().is_empty().then(|| after.law(&mut evaluator, &model.parameters)).transpose()?;
            match law {
                Some(law) if law.has_density() => with_density.push(at),
                // Whatever the state, these have no atom but at 0 or at infinity.
                None if matches!(after.recipe.family, "exponential" | "weibull" | "gamma" | "erlang")
                    && after.recipe.is_modified_only_by(&["age", "hazard_factor"]) => {}
                _ => with_atoms.push(event),
            }
        }
        if with_atoms.is_empty() {
            return Ok(true);
        }
        let is_off = |timed: &Event| {
            timed.when.as_ref().map_or(Expression::Number(0.0), |when| when.expression.clone().equals(0.0))
        };
        for (at, event) in rules.events.iter_mut().enumerate() {
            let is_fresh = |timed: &&Event| {
                let mut after = if timed.pause { Expression::Number(0.0) } else { is_off(timed) };
                let assigned =
                    |own: Variable| event.set.iter().find(|set| set.0 == own).map(|set| set.1.expression.clone());
                after.replace(&mut |own| if let Expression::Variable(own) = own { assigned(*own) } else { None });
                is_off(timed).join(Operator::Or, after)
            };
            let kept = with_atoms.iter().filter(|timed| event.drops(timed) == Drops::None);
            event.cost = with_density.contains(&at).then(|| Code::added(all(kept.map(is_fresh))));
        }
        rules.cost_rate = Some(Code::added(all(with_atoms.iter().map(|timed| is_off(timed)))));
        let (error, witness) = (self.error.get(), EventModel::new(Arc::new(rules), model.parameters.clone()));
        let rate = self.value(&witness, Kind::Cost)?;
        Ok(rate > 0.0 && self.error.replace(error) - error < 0.1)
    }
}
