//! Failures that are minimally repaired, as a nonhomogeneous Poisson process.
//!
//! If an event changes nothing, and the age of its timer grows with `t`, it needs no mode of its own and no real number.
//! With H the cumulative hazard, it happens H(age + u) - H(age) times on average while another timer takes a time u.

use super::{Followed, ModeFinder};
use crate::analytic::continuous::CycleProblem;
use crate::analytic::continuous::affine::Affine;
use crate::analytic::continuous::nonlinear::TermFunction;
use crate::formula::{Expression, Operator, Variable};
use crate::law::Law;

/// The event's position among the relevant ones, its unit, and its law with the age that this has reached.
pub(super) struct PoissonProcess {
    part: usize,
    unit: usize,
    law: Law,
    age: Affine,
}

/// Whether an `expression` is `t` plus or minus terms that do not read `t`.
fn grows_with_time(expression: &Expression) -> bool {
    let Expression::Chain(first, rest) = expression else {
        return matches!(expression, Expression::Variable(Variable::Time));
    };
    let terms = [(Operator::Add, &**first)].into_iter().chain(rest.iter().map(|(operator, term)| (*operator, term)));
    let timed = Vec::from_iter(terms.filter(|(_, term)| term.names(Variable::Time)));
    matches!(rest[0].0, Operator::Add | Operator::Subtract)
        && matches!(timed[..], [(Operator::Add, term)] if grows_with_time(term))
}

/// For each relevant event, whether only the mean number of its failures matters.
pub(in crate::analytic::continuous) fn may_be_counted(problem: &CycleProblem<'_>) -> Vec<bool> {
    let CycleProblem { relevance, measure, .. } = problem;
    // Conditions are checked at every event, so a failure would matter to one that reads `t`.
    let mut conditions =
        relevance.parts.iter().filter_map(|part| part.event.when.as_ref()).chain(measure.rewards.formula());
    let is_allowed = problem.counts_failures
        && measure.is_mean()
        && measure.discount_rate == 0.0
        && !conditions.any(|code| code.expression.names(Variable::Time));
    let events = relevance.parts.iter().map(|part| {
        let (event, Some(after)) = (part.event, &part.event.after) else { return false };
        let Some((age, own)) = after.values.split_last() else { return false };
        let is_of_event = |variable| matches!(variable, Variable::Time | Variable::Delay | Variable::Drawn(_));
        let has_fixed_cost = part.effects().flat_map(Expression::reads).all(|read| !is_of_event(read.variable));
        let changes_state = event.is_renewal || event.restarts || event.ends_warm_up || !part.set.is_empty();
        let is_aged = after.recipe.keys.last() == Some(&"age") && grows_with_time(age) && !event.pause;
        is_aged && has_fixed_cost && !changes_state && !own.iter().any(|number| number.names(Variable::Time))
    });
    events.map(|is_minimal| is_allowed && is_minimal).collect()
}

impl ModeFinder<'_, '_> {
    /// The failures of an event in the unit in question, if they need only be counted in the state in hand.
    pub(super) fn poisson_process(&mut self, part: usize) -> Followed<Option<PoissonProcess>> {
        let after = self.relevance.parts[part].event.after.as_ref().filter(|_| self.may_be_counted[part]);
        let Some((after, (age, own))) = after.and_then(|after| Some((after, after.values.split_last()?))) else {
            return Ok(None);
        };
        let (numbers, age) = (self.values(own)?, self.value(age)?);
        let law = self.law(after, numbers)?.fixed.filter(Law::has_density);
        Ok(law.map(|law| PoissonProcess { part, unit: self.unit, law, age }))
    }

    /// Makes the path a count of the failures within the time that has `elapsed`, and books what one of them does.
    pub(super) fn count_failures(&mut self, process: &PoissonProcess, elapsed: Affine) -> Followed<()> {
        let count = self.apply(TermFunction::Failures(process.law.clone()), vec![process.age.clone(), elapsed])?;
        (self.path.transition.probability, self.path.transition.is_count) = (count, true);
        self.unit = process.unit;
        self.book_event(process.part)
    }
}
