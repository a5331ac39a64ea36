//! `optimize`: the best values of some parameters, jointly with N.

mod breakpoints;
mod constraint;
mod jumps;
mod line;
pub(super) mod problem;
pub(super) mod search;
mod space;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde::Serialize;

use super::claimed;
use super::run::{Framing, Row};
use crate::analytic::Solution;
use crate::digits::{assignments, typed};
use crate::error::{Error, Result};
use crate::evidence::{Evidence, Need, Options, Sampling, Warning, WarningKind};
use crate::model::{Setting, check_n};
use crate::scenario::{Over, Scenario};
use constraint::Constraint;
use problem::{Problem, Trial, Witness};
use search::Found;

/// The work of a search grows as a power of them.
pub(super) const MAX_PARAMETERS: usize = 4;

/// What [`optimize_over`] searches. Start from [`Search::default`], which takes the ranges under `[policy]`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Search {
    /// Up to four parameters.
    pub over: Vec<Over>,
    /// Keep N at this.
    pub n: Option<usize>,
    /// Conditions on the measures, the parameters and `N`, such as "availability >= 0.94".
    pub subject_to: Vec<String>,
}

/// The result of [`optimize`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Optimization {
    /// The scenario's path or built-in name.
    pub scenario: String,
    /// The scenario's title.
    pub title: Option<String>,
    /// Parameters changed from the file's values, as "name = value".
    pub set: Vec<String>,
    /// What `cost` holds, and what was optimised.
    pub measure: String,
    /// The best value of each parameter. Typed back in, they give `cost`.
    pub values: BTreeMap<String, f64>,
    /// The first parameter searched over; "N" if there is no other.
    pub parameter: String,
    /// Its range.
    pub range: [f64; 2],
    /// Its best value.
    pub value: f64,
    /// The best N at that value, from 1 to `n_max`.
    pub n: usize,
    /// Their cost: by the closed form, or else from draws that played no part in the search.
    pub cost: f64,
    /// "analytic" or "simulation".
    pub method: String,
    /// The method behind an analytic search.
    pub exact: Option<String>,
    /// "plain" or "stratified", for `check`.
    pub sampling: String,
    /// No finite value beats leaving the limit off, which is then the best policy.
    pub never_pays: bool,
    /// The best policy with that limit left off, such as running to failure.
    pub unlimited: Option<Unlimited>,
    /// The conditions that it meets.
    pub subject_to: Vec<String>,
    /// The value there of each measure that those name: exact, or from draws that played no part in the search.
    pub constrained: BTreeMap<String, f64>,
    /// The half-width of the confidence interval of each of those that is simulated.
    pub constrained_margins: BTreeMap<String, f64>,
    /// A best value is at an end of its range.
    pub at_edge: bool,
    /// After a search by simulation, the least and greatest values tried that cannot be told from the best.
    pub rivals: Option<[f64; 2]>,
    /// The winner, simulated with the next seed.
    pub check: Row,
    /// The cycles of that simulation.
    pub cycles: u64,
    /// The seed of the search.
    pub seed: u64,
    /// The confidence level of `check` and `rivals`.
    pub confidence: f64,
    /// The search was interrupted, and this is the best value so far.
    pub partial: bool,
    /// The best N and its cost at each value of the first parameter that was tried, in ascending order.
    pub profile: Vec<Probe>,
    /// Caveats.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) framing: Framing,
    /// Each parameter and its range, in the order given.
    #[serde(skip)]
    pub(crate) ranges: Vec<(String, [f64; 2])>,
    #[serde(skip)]
    pub(crate) is_n_fixed: bool,
    #[serde(skip)]
    pub(crate) surface: Option<([Vec<f64>; 2], Vec<f64>)>,
}

/// A policy with one limit at `inf`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Unlimited {
    /// The parameter that is the limit.
    pub parameter: String,
    /// The best N without it.
    pub n: usize,
    /// Its cost.
    pub cost: f64,
    /// The standard error of that, if it is simulated.
    pub std_error: Option<f64>,
    /// The share of it by which the optimum does better.
    pub saving: f64,
}

/// One value that an [`Optimization`] tried.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Probe {
    /// The parameter's value.
    pub value: f64,
    /// The best N there.
    pub n: usize,
    /// Its cost.
    pub cost: f64,
}

/// Finds the value of `parameter` within `range`, and the N, at which the measure is best.
pub fn optimize(
    scenario: &Scenario,
    parameter: &str,
    range: RangeInclusive<f64>,
    options: &Options,
) -> Result<Optimization> {
    if range.start().is_nan() || range.end().is_nan() {
        return Err(Error::new(format!("the range of `{parameter}` must run from a lower number to a higher one")));
    }
    optimize_over(scenario, &Search { over: vec![Over::new(parameter, range)], ..Search::default() }, options)
}

/// The same over several parameters, at a fixed N, or under constraints.
pub fn optimize_over(scenario: &Scenario, search: &Search, options: &Options) -> Result<Optimization> {
    options.govern(|| {
        let problem = pose(scenario, search, options)?;
        let mut notes = Vec::new();
        for takes_claims in [true, false] {
            let exact =
                if options.simulation_only { None } else { problem.solve_exactly(Witness::Exact { takes_claims })? };
            let found = exact.map_or_else(|| problem.solve_by_simulation(), Ok)?;
            let (values, n) = (&found.winner.values, found.winner.best().0);
            let names = problem.spans.iter().map(|span| &span.name);
            let circumstance =
                format!("(with {}; no value tried gives a model)", assignments(names.zip(values.iter().copied())));
            let subject = problem.subject(values, problem.measure).map_err(|error| error.during(&circumstance))?;

            // The least of many noisy costs is too low, so the winner is costed afresh.
            let fresh = Options { seed: options.seed.wrapping_add(1), ..options.for_part() };
            let solve = || options.closed_form(|| Solution::curve(&subject, 0));
            let mut evidence = Evidence::gather(&subject, solve, &fresh, Need::share(1.0), subject.n_max())?;
            let holds = !takes_claims
                || claimed::fill_in(&mut evidence, scenario, &problem.setting_at(values), &subject, options)?;
            if !holds && !found.claims.is_empty() {
                notes
                    .extend(evidence.warnings.into_iter().filter(|warning| warning.kind == WarningKind::ClaimRejected));
                continue;
            }
            let cost = evidence
                .cost(n)
                .filter(|_| found.winner.best().1.is_finite())
                .ok_or_else(|| evidence.nothing_known(scenario))?;
            evidence.warnings.splice(..0, notes);
            return report(&problem, found, &evidence, cost, Framing::of(&subject));
        }
        unreachable!("the second search takes no claim")
    })
}

fn pose<'a>(scenario: &'a Scenario, search: &Search, options: &'a Options) -> Result<Problem<'a>> {
    let over = if search.over.is_empty() { scenario.ranges() } else { &search.over };
    let spans = over.iter().map(|over| scenario.span(over, &Setting::new())).collect::<Result<Vec<_>>>()?;
    if let Some((_, span)) =
        spans.iter().enumerate().find(|(at, span)| spans[..*at].iter().any(|earlier| earlier.name == span.name))
    {
        return Err(Error::new(format!("`{}` is given two ranges", span.name)).with_help("keep one"));
    }
    if spans.len() > MAX_PARAMETERS {
        return Err(Error::new(format!(
            "a search takes up to {MAX_PARAMETERS} parameters, and {} are given",
            spans.len()
        ))
        .with_help("fix the others with --set"));
    }
    if spans.is_empty() && (!scenario.has_n() || search.n.is_some() || search.subject_to.is_empty()) {
        return Err(Error::new(format!("{} has no range to search", scenario.name()))
            .with_help("give --over NAME=LOW..HIGH, or `over = { T = \"0.1..50\" }` under [policy]; for the best N alone, use `wearout run`"));
    }
    let n = search.n.map(|n| check_n(n as f64, "N")).transpose()?;
    if n.is_some_and(|n| n > 1) && !scenario.reads_n() {
        return Err(Error::new(format!("no formula of {} reads `N`", scenario.name())).with_help("leave out --n"));
    }
    let constraints =
        search.subject_to.iter().map(|text| Constraint::read(text, scenario)).collect::<Result<Vec<_>>>()?;
    let (measure, n_max) = (scenario.measure(), n.unwrap_or(scenario.n_max()));
    Ok(Problem {
        scenario,
        setting: Setting::new(),
        measure,
        spans,
        n,
        n_max,
        constraints,
        hint: None,
        options,
        share: 1.0,
        proposal: Default::default(),
    })
}

fn report(
    problem: &Problem<'_>,
    found: Found,
    evidence: &Evidence,
    cost: f64,
    framing: Framing,
) -> Result<Optimization> {
    let Problem { scenario, spans, options, .. } = problem;
    let (winner, n) = (&found.winner, found.winner.best().0);
    let measures = problem.constraints.iter().flat_map(|constraint| &constraint.measures);
    let mut constrained: BTreeMap<String, f64> =
        measures.zip(&winner.others).filter_map(|(name, costs)| Some((name.clone(), *costs.get(n - 1)?))).collect();
    let subject_to: Vec<String> = problem.constraints.iter().map(|constraint| constraint.text.clone()).collect();
    if !winner.is_feasible() {
        let nearest = spans
            .iter()
            .map(|span| &span.name)
            .zip(winner.values.iter().copied())
            .chain(constrained.iter().map(|(name, value)| (name, *value)));
        return Err(Error::new(format!(
            "no policy in the range {} {}",
            if found.is_exact { "meets" } else { "is seen to meet" },
            subject_to.join(" and ")
        ))
        .with_help(format!("relax it, or widen the range; the nearest has {}", assignments(nearest))));
    }
    let rivals = rivals(&found, options.confidence).filter(|_| spans.len() == 1);
    let names: Vec<String> = spans.iter().map(|span| span.name.clone()).collect();
    let mut warnings = [Warning::about(scenario, &names, !found.claims.is_empty()), evidence.warnings.clone()].concat();
    warnings.extend(edges(problem, &found, rivals).into_iter().map(|edge| WarningKind::EdgeMinimum.says(edge)));
    let mut constrained_margins = BTreeMap::new();
    if !found.is_exact {
        warnings.extend(check_constraints(problem, winner, &mut constrained, &mut constrained_margins)?);
    }
    let partial = options.is_interrupted();
    if partial && !evidence.is_partial() {
        warnings.push(WarningKind::Partial.says("partial result: the search was interrupted"));
    }
    let value_of = |trial: &Trial| {
        trial.costs.get(trial.best().0 - 1).copied().filter(|cost| cost.is_finite() && trial.is_feasible())
    };
    let unlimited = found.unlimited.as_ref().and_then(|(axis, trial)| {
        let (without, std_error) = (value_of(trial)?, trial.estimate.as_ref().map(|estimate| estimate.std_error));
        let saving = Some(framing.sign * (without - cost) / without.abs())
            .filter(|saving| saving.is_finite() && !found.never_pays);
        Some(Unlimited {
            parameter: names[*axis].clone(),
            n: trial.best().0,
            cost: without,
            std_error,
            saving: saving.unwrap_or(0.0),
        })
    });
    // The survey is kept for its shape. It cannot win on the luck of fewer cycles.
    let coarse = found.survey.iter().filter(|trial| {
        trial.best().1 > winner.best().1 && found.trials.iter().all(|close| close.values != trial.values)
    });
    let along_first = found.trials.iter().chain(coarse).filter(|trial| trial.values.get(1..) == winner.values.get(1..));
    let mut profile: Vec<Probe> = along_first
        .filter_map(|trial| Some(Probe { value: *trial.values.first()?, n: trial.best().0, cost: value_of(trial)? }))
        .collect();
    profile.sort_by(|a, b| a.value.total_cmp(&b.value));
    let ranges: Vec<(String, [f64; 2])> = spans.iter().map(|span| (span.name.clone(), [span.low, span.high])).collect();
    let (parameter, range) = ranges.first().cloned().unwrap_or(("N".to_owned(), [1.0, problem.n_max as f64]));
    Ok(Optimization {
        scenario: scenario.name().to_owned(),
        title: scenario.title().map(str::to_owned),
        set: scenario.overrides().to_vec(),
        measure: problem.measure.to_owned(),
        values: names.iter().cloned().zip(winner.values.iter().copied()).collect(),
        parameter,
        range,
        value: winner.values.first().copied().unwrap_or(n as f64),
        n,
        cost,
        method: if found.is_exact { "analytic" } else { "simulation" }.to_owned(),
        exact: evidence.solution.method.clone(),
        sampling: Sampling::name(evidence.is_stratified).to_owned(),
        never_pays: found.never_pays,
        unlimited,
        subject_to,
        constrained,
        constrained_margins,
        at_edge: spans.iter().zip(&winner.values).any(|(span, value)| [span.low, span.high].contains(value)),
        rivals,
        check: Row::of(evidence, n),
        cycles: evidence.cycles,
        seed: options.seed,
        confidence: options.confidence,
        partial,
        profile,
        warnings,
        framing,
        ranges,
        is_n_fixed: problem.n.is_some(),
        surface: found.surface,
    })
}

/// A search by simulation favours values whose luck let them pass. So each constrained measure is found afresh, with
/// its margin, and a warning names each constraint that could fail within those.
fn check_constraints(
    problem: &Problem<'_>,
    winner: &Trial,
    values: &mut BTreeMap<String, f64>,
    margins: &mut BTreeMap<String, f64>,
) -> Result<Vec<Warning>> {
    let (options, n, mut bands) = (problem.options, winner.best().0, BTreeMap::new());
    let fresh = Options { seed: options.seed.wrapping_add(1), ..options.for_part() };
    for (name, value) in values.iter_mut() {
        let subject = problem.subject(&winner.values, name)?;
        let solve = || options.closed_form(|| Solution::curve(&subject, 0));
        let evidence = Evidence::gather(&subject, solve, &fresh, Need::share(1.0), 1)?;
        *value = evidence.cost(n).unwrap_or(*value);
        if evidence.solution.cost(n).is_none() {
            margins.extend(evidence.estimate(n).map(|estimate| (name.clone(), evidence.margin(estimate))));
            bands.insert(name.clone(), evidence.trusted(n).map_or(f64::INFINITY, |estimate| evidence.band(estimate)));
        }
    }
    let parameters = problem.scenario.parameter_values(&problem.setting_at(&winner.values))?;
    let may_fail = |constraint: &&Constraint| {
        let range = |name: &String| Some((*values.get(name)?, bands.get(name).copied().unwrap_or(0.0)));
        let ranges: Option<Vec<(f64, f64)>> = constraint.measures.iter().map(range).collect();
        ranges.is_none_or(|ranges| constraint.may_fail(&parameters, &ranges, n))
    };
    let warning = |constraint: &Constraint| {
        WarningKind::Constraint.says(format!(
            "the constraint {} may be missed, as fresh cycles do not show that it holds; tighten it a little, or raise --cycles",
            constraint.text
        ))
    };
    Ok(problem.constraints.iter().filter(may_fail).map(warning).collect())
}

/// The least and greatest values whose simulated cost is not shown to exceed the winner's.
fn rivals(found: &Found, confidence: f64) -> Option<[f64; 2]> {
    let critical = found.winner.estimate.as_ref()?.critical((1.0 - confidence) / found.trials.len() as f64);
    let rivals = || {
        found
            .trials
            .iter()
            .filter(|trial| trial.rivals(&found.winner, critical))
            .filter_map(|trial| trial.values.first().copied())
    };
    Some([rivals().next()?, rivals().next_back()?])
}

/// Each way in which the optimum may lie outside what was searched.
fn edges(problem: &Problem<'_>, found: &Found, rivals: Option<[f64; 2]>) -> Vec<String> {
    let (winner, mut edges) = (&found.winner, Vec::new());
    for (axis, span) in problem.spans.iter().enumerate() {
        let (name, value, ends) = (&span.name, winner.values[axis], [span.low, span.high]);
        let is_on_line = |trial: &&std::rc::Rc<Trial>| {
            (0..winner.values.len()).all(|other| other == axis || trial.values[other] == winner.values[other])
        };
        let line: Vec<_> = found.trials.iter().filter(is_on_line).collect();
        let beside = line.iter().filter(|trial| (trial.values[axis] - value).abs() <= 1e-2 * value.abs());
        if found.never_pays && found.unlimited.as_ref().is_some_and(|(limit, _)| *limit == axis) {
            continue;
        }
        if line.len() > 5
            && line
                .iter()
                .all(|trial| trial.costs.is_empty() || (trial.rivals(winner, 0.0) && winner.rivals(trial, 0.0)))
        {
            edges.push(format!(
                "the cost does not depend on `{name}` in this range, so either end is as good as any value"
            ));
        } else if ends.contains(&value) {
            let side = if value == ends[0] { "lower" } else { "upper" };
            edges.push(format!("the best value is at the {side} end of the range, {name} = {}; widen the range, as one beyond that edge may cost less", typed(value)));
        } else if beside.into_iter().any(|trial| trial.costs.is_empty()) {
            edges.push(format!(
                "the best value is at the edge of those for which the model exists, {name} = {}",
                typed(value)
            ));
        } else if let Some(end) = rivals.into_iter().flatten().find(|rival| ends.contains(rival)) {
            edges.push(format!(
                "the simulation cannot tell the best value from the end of the range, {name} = {}",
                typed(end)
            ));
        }
    }
    if winner.best().0 == problem.n_max && problem.n_max > 1 && problem.n.is_none() {
        edges.push(format!(
            "the best N is at the edge of its range, N = {}; raise --n-max to see whether a larger N costs less",
            problem.n_max
        ));
    }
    edges
}
