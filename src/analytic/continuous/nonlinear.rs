//! The parts of a formula that are not affine in the real numbers. Each stands in it as one more symbol.

use super::affine::Affine;
use crate::analytic::expectation::{discounted_mean, discounted_sd};
use crate::error::Result;
use crate::formula::{Evaluator, Expression, LawFunction, Operator, Variable};
use crate::law::Law;
use crate::law::recipe::Recipe;
use crate::numeric::work::Work;

#[derive(Clone)]
pub(super) struct NonlinearTerm<'a> {
    pub function: TermFunction<'a>,
    pub arguments: Vec<Affine>,
}

#[derive(Clone)]
pub(super) enum TermFunction<'a> {
    Operator(Operator),
    Call(fn(&[f64]) -> f64),
    /// Takes the law's numbers, and then the function's own argument if it has one.
    OfLaw(LawFunction, &'a Recipe),
    /// The mean and the standard deviation of a time with this law, discounted at this rate.
    MeanTime(&'a Recipe, f64),
    SdOfTime(&'a Recipe, f64),
    /// The mean number of failures under minimal repair. Takes an age, and the time that passes from then.
    Failures(Law),
    /// A sum, product or integral. Takes the values of these variables, each in its unit.
    Series(&'a Expression, Vec<(usize, Variable)>),
    /// Nothing that matters reads it.
    Unread,
}

impl TermFunction<'_> {
    pub(super) fn apply(&self, arguments: &[f64], evaluator: &mut Evaluator<'_>, work: &Work) -> Result<f64> {
        work.add(3);
        let law = |recipe: &Recipe| recipe.checked(&arguments[..recipe.keys.len()], evaluator.parameters());
        Ok(match self {
            Self::Operator(operator) => operator.apply(arguments[0], arguments[1]),
            Self::Call(function) => function(arguments),
            Self::OfLaw(function, recipe) => {
                function.apply(&law(recipe)?, arguments.get(recipe.keys.len()).copied().unwrap_or(0.0), work)?
            }
            Self::MeanTime(recipe, rate) => discounted_mean(&law(recipe)?, *rate, work),
            Self::SdOfTime(recipe, rate) => discounted_sd(&law(recipe)?, *rate, work),
            Self::Failures(law) => {
                work.add(5 * law.quantile_effort());
                let [from, to] = [arguments[0], arguments[0] + arguments[1]].map(|age| law.cumulative_hazard(age));
                if arguments[0] < 0.0 { f64::NAN } else { to - from }
            }
            Self::Series(series, variables) => {
                for (&(unit, variable), &value) in variables.iter().zip(arguments) {
                    evaluator.state.unit = unit;
                    evaluator.state.set(variable, value);
                }
                evaluator.value_of(series, 0.0)?
            }
            Self::Unread => 0.0,
        })
    }
}

impl PartialEq for NonlinearTerm<'_> {
    fn eq(&self, other: &Self) -> bool {
        use TermFunction::{Call, OfLaw, Operator};
        let is_same_function = match (&self.function, &other.function) {
            (Operator(own), Operator(other)) => own == other,
            (Call(own), Call(other)) => std::ptr::fn_addr_eq(*own, *other),
            (OfLaw(own, law), OfLaw(other, other_law)) => own == other && std::ptr::eq(*law, *other_law),
            _ => false,
        };
        is_same_function && self.arguments == other.arguments
    }
}
