//! What a model itself says about cycles too rare or too extreme for a sample to show.

use crate::analytic::{first_unseen_tail, has_unseen_tail};
use crate::formula::{Evaluator, Expression, Operator};
use crate::law::{Law, Level};
use crate::model::Subject;
use crate::model::cause::Cause;
use crate::model::events::Code;
use crate::simulate::{Player, Tally, first_uncut};
use crate::work::Work;

#[derive(Clone, Copy, Default)]
pub(crate) struct Tails {
    /// The first N whose cycle has infinite variance.
    pub heavy_from: Option<usize>,
    /// The first N whose variance lies largely beyond what this many cycles can show.
    pub unseen_from: Option<usize>,
}

impl Tails {
    /// `proven` is what a shorthand's closed forms say.
    pub(super) fn of(subject: &Subject, player: Player, proven: Option<usize>, cycles: u64) -> Self {
        if let Some(model) = subject.undiscounted() {
            return Self { heavy_from: proven, unseen_from: first_unseen_tail(model, cycles) };
        }
        let laws = subject.events.as_ref().map(|model| model.typical_laws()).unwrap_or_default();
        let first = |is: &dyn Fn(&Law) -> bool| {
            laws.iter()
                .filter(|(_, law)| law.as_ref().is_some_and(is))
                .filter_map(|(chance, _)| first_uncut(subject, player, chance.origin))
                .min()
        };
        Self {
            heavy_from: first(&|law| law.tail_index() <= 2.0),
            unseen_from: first(&|law| law.tail_index() > 2.0 && has_unseen_tail(law, cycles)),
        }
    }
}

/// What the costliest event costs that chance can bring, and that may have been seen too seldom.
/// `gross` is the cost rate, and `length` that of a cycle.
pub(super) fn stake(subject: &Subject, tally: &Tally, is_seldom_down: bool, [gross, length]: [f64; 2]) -> f64 {
    const SELDOM: u64 = 100;
    if !subject.measure.counts_money() {
        return 0.0;
    }
    if let Some(model) = &subject.shorthand {
        let Some(limit) = model.system.age_limit else { return 0.0 };
        let may_strike_early = |cause: &Cause| match cause {
            Cause::Wear { time } => !matches!(time, Law::Constant(_)) && time.support().0 <= limit.age,
            Cause::Shocks(shocks) => shocks.gap.support().0 <= limit.age,
        };
        let replacement = &model.system.replacement;
        let is_possible = model.periods.iter().flatten().any(may_strike_early);
        return if is_possible { (replacement.failure_cost - replacement.planned_cost).max(0.0) } else { 0.0 };
    }
    let (Some(model), work) = (&subject.events, Work::default()) else { return 0.0 };
    let Ok(mut evaluator) = model.at_start(1, &work) else { return 0.0 };
    let mut size = |code: Option<&Code>| code.map_or(0.0, |code| size(&code.expression, &mut evaluator));
    let (rules, laws) = (&model.rules, model.typical_laws());
    let (mut stake, mut has_unseen_states) = (0.0f64, is_seldom_down && rules.up.is_some());
    for (event, _) in rules.events.iter().zip(&tally.counts).filter(|(_, count)| **count < SELDOM) {
        let own = laws.iter().find(|(chance, _)| event.time.as_ref().is_some_and(|time| std::ptr::eq(time, *chance)));
        let time = own.and_then(|(_, law)| law.as_ref()).map_or(0.0, |law| law.quantile(Level::below(0.5)));
        stake = stake.max(size(event.cost.as_ref()) + time * (size(event.cost_rate.as_ref()) + gross));
        has_unseen_states |= !event.set.is_empty();
    }
    // A state that was hardly seen may run up its costs for as long as a cycle lasts.
    if has_unseen_states { stake.max(size(rules.cost_rate.as_ref()) * length) } else { stake }
}

/// About how large a formula can get, with each condition in it true and each variable at least 1.
fn size(expression: &Expression, evaluator: &mut Evaluator<'_>) -> f64 {
    let size = match expression {
        _ if expression.reads().is_empty() => evaluator.value_of(expression, 0.0).unwrap_or(0.0).abs(),
        Expression::Negate(inner) | Expression::OverUnits(_, inner) => size(inner, evaluator),
        Expression::If(_) | Expression::Pick(_) => {
            expression.parts().into_iter().skip(1).map(|part| size(part, evaluator)).fold(0.0, f64::max)
        }
        Expression::Chain(first, rest) => {
            rest.iter().fold(size(first, evaluator), |left, (operator, right)| match operator {
                Operator::Add | Operator::Subtract => left + size(right, evaluator),
                Operator::Multiply | Operator::Divide => operator.apply(left, size(right, evaluator)),
                Operator::Power => left.powf(evaluator.value_of(right, 0.0).unwrap_or(1.0)),
                _ => 1.0,
            })
        }
        _ => evaluator.value_of(expression, 0.0).unwrap_or(1.0).abs().max(1.0),
    };
    if size.is_finite() { size } else { 0.0 }
}
