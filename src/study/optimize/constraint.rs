//! A condition that the best policy must meet, such as "availability >= 0.94".

use crate::error::{Place, Result};
use crate::formula::{Evaluator, Expression, Formula, Operator, Scope};
use crate::numeric::work::Work;
use crate::scenario::Scenario;

pub(in crate::study) struct Constraint {
    pub text: String,
    /// The measures that it names.
    pub measures: Vec<String>,
    /// Of the parameters and then those measures.
    formula: Formula,
}

impl Constraint {
    pub(super) fn read(text: &str, scenario: &Scenario) -> Result<Self> {
        let symbol = |name: &str| name.replace(|c: char| !c.is_alphanumeric(), "_");
        let spelt = scenario
            .measures()
            .iter()
            .fold(text.to_owned(), |text, measure| text.replace(&measure.name, &symbol(&measure.name)));
        let (place, own) = (Place::whole("--subject-to", &spelt), scenario.parameter_names());
        let parse = |measures: &[String]| {
            let names: Vec<String> = own.iter().cloned().chain(measures.iter().map(|name| symbol(name))).collect();
            Formula::parse(&spelt, &place, Scope { parameters: &names, variable: Some("N"), ..Scope::default() })
        };
        let mut measures: Vec<String> = scenario.measures().iter().map(|measure| measure.name.clone()).collect();
        let (formula, mut position) = (parse(&measures)?, own.len()..);
        measures.retain(|_| position.next().is_some_and(|position| formula.parameters().contains(&position)));
        if !matches!(&formula.root, Expression::Chain(_, rest) if matches!(rest[0].0, Operator::And | Operator::Or) || (rest[0].0.compares() && rest[0].0 != Operator::Equal))
        {
            return Err(place
                .error("a constraint must be an inequality")
                .with_help("write it as in --subject-to \"availability >= 0.94\""));
        }
        Ok(Self { text: text.to_owned(), formula: parse(&measures)?, measures })
    }

    /// Whether it fails at any corner of the box in which each measure has a centre and a half-width.
    pub(super) fn may_fail(&self, parameters: &[f64], measured: &[(f64, f64)], n: usize) -> bool {
        (0..1usize << measured.len().min(16)).any(|corner| {
            let end = |(axis, (centre, half)): (usize, &(f64, f64))| {
                if corner >> axis.min(16) & 1 == 1 { centre + half } else { centre - half }
            };
            self.shortfall(parameters, &measured.iter().enumerate().map(end).collect::<Vec<_>>(), n).is_some()
        })
    }

    /// How far it is from holding; none if it holds.
    pub(super) fn shortfall(&self, parameters: &[f64], measured: &[f64], n: usize) -> Option<f64> {
        let (values, work) = ([parameters, measured].concat(), Work::default());
        shortfall(&self.formula.root, &mut |part| {
            Evaluator::new(&values, &[], &work).value_of(part, n as f64).unwrap_or(f64::NAN)
        })
    }
}

fn shortfall(condition: &Expression, value: &mut dyn FnMut(&Expression) -> f64) -> Option<f64> {
    if value(condition).abs() > 0.0 {
        return None;
    }
    let gap = match (condition, &condition.parts()[..]) {
        (Expression::Chain(_, rest), parts) if rest[0].0 == Operator::And => {
            parts.iter().filter_map(|part| shortfall(part, value)).sum()
        }
        (Expression::Chain(_, rest), [a, b]) if rest[0].0.compares() => (value(a) - value(b)).abs(),
        _ => 1.0,
    };
    Some(if gap.is_nan() { f64::INFINITY } else { gap })
}
