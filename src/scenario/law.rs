//! Reads a law, and builds it for each n.

use std::sync::Arc;

use super::document::{Node, Section, Value};
use super::quantity::{Quantity, Range, at_n};
use crate::error::{Fault, Place, Result};
use crate::formula::{Evaluator, Scope};
use crate::model::law::{Empirical, Exponential, Gamma, Law, Lognormal, Observed, Pareto, Uniform, Weibull};

/// Observations that are formulas are stored anew for each n.
const MAX_FORMULAS: usize = 300;

/// One way to give a law its parameters.
#[derive(Debug)]
struct Form {
    keys: &'static [&'static str],
    /// Takes the values of `keys`; none if they overflow.
    build: fn(&[f64]) -> Option<Law>,
}

const LAWS: [(&str, &[Form]); 7] = [
    (
        "exponential",
        &[
            Form { keys: &["mean"], build: |x| Exponential::law(x[0]) },
            Form { keys: &["rate"], build: |x| Exponential::law(x[0].recip()) },
        ],
    ),
    (
        "weibull",
        &[
            Form { keys: &["shape", "scale"], build: |x| Weibull::law(x[0], x[1]) },
            Form { keys: &["shape", "mean"], build: |x| Weibull::with_mean(x[0], x[1]) },
        ],
    ),
    (
        "gamma",
        &[
            Form { keys: &["shape", "scale"], build: |x| Gamma::law(x[0], x[1]) },
            Form { keys: &["shape", "rate"], build: |x| Gamma::law(x[0], x[1].recip()) },
            Form { keys: &["shape", "mean"], build: |x| Gamma::law(x[0], x[1] / x[0]) },
        ],
    ),
    (
        "lognormal",
        &[
            Form { keys: &["mu", "sigma"], build: |x| Lognormal::law(x[0], x[1]) },
            Form { keys: &["mean", "cv"], build: |x| Lognormal::with_mean(x[0], x[1]) },
        ],
    ),
    ("uniform", &[Form { keys: &["low", "high"], build: |x| Some(Uniform::law(x[0], x[1])) }]),
    ("pareto", &[Form { keys: &["shape", "scale"], build: |x| Pareto::law(x[0], x[1]) }]),
    // Its list of values is read apart.
    ("empirical", &[]),
];

/// A law whose parameters are still formulas.
#[derive(Debug)]
pub(super) struct LawPlan {
    place: Place,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    Constant(Quantity),
    Parametric(&'static Form, Vec<Quantity>),
    Empirical { values: Observations, scale: Quantity },
}

#[derive(Debug)]
enum Observations {
    /// Plain figures, sorted once.
    Fixed(Arc<Observed>),
    Formulas(Vec<Quantity>),
}

impl LawPlan {
    /// A time that is 0 when absent.
    pub(super) fn or_zero(section: Section<'_>, key: &str, scope: Scope<'_>) -> Result<Self> {
        let zero =
            || Self { place: section.place.clone(), kind: Kind::Constant(Quantity::constant(0.0, section.place)) };
        section.get(key).map_or_else(|| Ok(zero()), |node| Self::read(node, scope))
    }

    pub(super) fn read(node: &Node, scope: Scope<'_>) -> Result<Self> {
        let kind = match &node.value {
            Value::Table(_) => {
                let section = node.table()?;
                if section.get("law").is_none() {
                    section.allow(&keys(
                        LAWS.iter().flat_map(|(_, forms)| *forms).map(|form| form.keys).chain([&["values"][..]]),
                    ))?;
                }
                let law = section.require("law", "\"exponential\"")?;
                match law.choice(&LAWS)? {
                    [] => empirical(section, scope)?,
                    forms => parametric(section, law.text()?, forms, node.key == "gap", scope)?,
                }
            }
            Value::Text(word)
                if LAWS.iter().any(|(name, _)| name.eq_ignore_ascii_case(word)) && !scope.parameters.contains(word) =>
            {
                return Err(node.must_be("a law with its parameters", "{ law = \"exponential\", mean = 10 }"));
            }
            _ => Kind::Constant(Quantity::read(node, scope, Range::NotNegative)?),
        };
        Ok(Self { place: node.place.clone(), kind })
    }

    pub(super) fn place(&self) -> &Place {
        &self.place
    }

    pub(super) fn at(&self, n: f64, evaluator: &mut Evaluator<'_>) -> Result<Law> {
        let mut all =
            |quantities: &[Quantity]| quantities.iter().map(|q| q.at(n, evaluator)).collect::<Result<Vec<_>>>();
        let law = match &self.kind {
            Kind::Constant(value) => Some(Law::Constant(value.at(n, evaluator)?)),
            Kind::Parametric(form, quantities) => {
                let values = all(quantities)?;
                let value = |key| form.keys.iter().position(|k| *k == key).map(|i| values[i]);
                if value("low") > value("high") {
                    return Err(self
                        .place
                        .error(format!("`low` is above `high` {}", at_n(n)))
                        .with_help("keep low <= high"));
                }
                // The papers set a mean to 0 for a negligible time, and a rate to 0 for no shocks.
                if value("mean").or(value("scale")).is_some_and(|size| size < f64::MIN_POSITIVE) {
                    Some(Law::Constant(0.0))
                } else if value("rate") == Some(0.0) {
                    Some(Law::Constant(f64::INFINITY))
                } else {
                    (form.build)(&values)
                }
            }
            Kind::Empirical { values, scale } => {
                let values = match values {
                    Observations::Fixed(values) => Arc::clone(values),
                    Observations::Formulas(quantities) => Observed::new(all(quantities)?),
                };
                Empirical::law(values, scale.at(n, evaluator)?)
            }
        };
        law.ok_or_else(|| {
            self.place
                .error(format!("this law's scale or mean is beyond the range of numbers {}", at_n(n)))
                .with_help("use less extreme parameters, or lower `n_max`")
                .with_fault(Fault::Overflow)
        })
    }
}

/// `law`, then each key of these forms once.
fn keys<'a>(forms: impl Iterator<Item = &'a [&'a str]>) -> Vec<&'a str> {
    let mut keys = vec!["law"];
    for key in forms.flatten() {
        if !keys.contains(key) {
            keys.push(key);
        }
    }
    keys
}

fn parametric(
    section: Section<'_>,
    name: &str,
    forms: &'static [Form],
    is_gap: bool,
    scope: Scope<'_>,
) -> Result<Kind> {
    let usage: Vec<_> = forms.iter().map(|form| format!("`{}`", form.keys.join("` and `"))).collect();
    let usage = format!("the {name} law takes {}", usage.join(", or "));
    section.allow(&keys(forms.iter().map(|form| form.keys)))?;
    let given: Vec<&Node> = section.entries.iter().filter(|entry| entry.key != "law").collect();
    let takes = |form: &Form, node: &Node| form.keys.contains(&node.key.as_str());
    for (i, later) in given.iter().enumerate() {
        if let Some(earlier) =
            given[..i].iter().find(|earlier| !forms.iter().any(|f| takes(f, earlier) && takes(f, later)))
        {
            let message = format!("both `{}` and `{}` are given; keep one", earlier.key, later.key);
            return Err(later.key_place.error(message).with_help(usage));
        }
    }
    let Some(form) = forms.iter().find(|form| form.keys.iter().all(|key| section.get(key).is_some())) else {
        return Err(section.place.error(format!("this {name} law lacks a parameter")).with_help(usage));
    };
    let read = |key: &&str| {
        let range = match *key {
            "mu" => Range::Any,
            "shape" => Range::Positive,
            "rate" if !is_gap => Range::Positive,
            _ => Range::NotNegative,
        };
        Quantity::read(section.require(key, "1")?, scope, range)
    };
    Ok(Kind::Parametric(form, form.keys.iter().map(read).collect::<Result<_>>()?))
}

fn empirical(section: Section<'_>, scope: Scope<'_>) -> Result<Kind> {
    section.allow(&["law", "values", "scale"])?;
    let node = section.require("values", "[3, 5, 8]")?;
    let items = match node.list()? {
        Some(items) if !items.is_empty() => items,
        _ => return Err(node.must_be("a list of one or more observations", "values = [3, 5, 8]")),
    };
    let figure = |item: &Node| item.number().filter(|x| x.is_finite() && *x >= 0.0);
    let values = match items.iter().map(figure).collect() {
        Some(figures) => Observations::Fixed(Observed::new(figures)),
        None if items.len() > MAX_FORMULAS && items.iter().any(|item| item.number().is_none()) => {
            return Err(node
                .key_place
                .error(format!("a list of more than {MAX_FORMULAS} values cannot hold formulas"))
                .with_help("give plain numbers, and a formula as `scale`"));
        }
        None => Observations::Formulas(
            items.iter().map(|item| Quantity::read(item, scope, Range::NotNegative)).collect::<Result<_>>()?,
        ),
    };
    let scale = Quantity::optional(section, "scale", scope, Range::NotNegative)?;
    Ok(Kind::Empirical { values, scale: scale.unwrap_or_else(|| Quantity::constant(1.0, section.place)) })
}
