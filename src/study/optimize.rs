//! `optimize`: the best value of a parameter, jointly with N.

mod search;

use std::cell::Cell;
use std::ops::RangeInclusive;

use serde::Serialize;

use super::budget::Budget;
use super::evidence::Evidence;
use super::options::Options;
use super::run::Row;
use super::sample::{Need, Sample};
use super::warning::{Warning, WarningKind};
use crate::analytic::{self, Solution, Stop};
use crate::digits::plain;
use crate::error::{Error, Result};
use crate::estimate;
use crate::model::Model;
use crate::scenario::Scenario;
use search::Trial;

/// Shares of a default run's effort: for a value of the first grid, and for one near the optimum.
const SURVEY_SHARE: f64 = 0.03;
const CLOSE_SHARE: f64 = 0.25;
/// Costs this close, relatively, are equal within the accuracy of quadrature.
const TIE: f64 = 1e-10;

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
    /// The parameter searched over.
    pub parameter: String,
    /// The range searched.
    pub range: [f64; 2],
    /// Its best value.
    pub value: f64,
    /// The best N at that value, from 1 to `n_max`.
    pub n: usize,
    /// Their cost: by the closed form, or else from draws that played no part in the search.
    pub cost: f64,
    /// "analytic" or "simulation".
    pub method: String,
    /// The best value is at an end of the range.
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
    /// The best N and its cost at each value tried, in ascending order.
    pub profile: Vec<Probe>,
    /// Caveats.
    pub warnings: Vec<Warning>,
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

/// Finds the value of `parameter` within `range`, and the N, at which C(N) is least.
pub fn optimize(
    scenario: &Scenario,
    parameter: &str,
    range: RangeInclusive<f64>,
    options: &Options,
) -> Result<Optimization> {
    options.govern(|| {
        let (low, high) = range.into_inner();
        if !(low < high && (high - low).is_finite()) {
            return Err(Error::new(format!("the range of `{parameter}` must run from a lower number to a higher one"))
                .with_help(format!("write it as in --over {parameter}=0.1..100")));
        }
        let searcher = Searcher { scenario, position: scenario.position(parameter)?, options, tried: Cell::new(0) };
        let (trials, is_exact) = match searcher.by_closed_form(low, high)? {
            Some(trials) => (trials, true),
            None => (searcher.by_simulation(low, high)?, false),
        };
        let partial = options.is_interrupted();
        let winner = winner(&trials, [low, high]);
        let (value, (n, least)) = (trials[winner].value, trials[winner].best());
        let model = searcher.model(value).map_err(|error| {
            error.during(&format!("(with {parameter} = {}; no value tried gives a model)", plain(value)))
        })?;

        // The least of many noisy costs is too low, so the winner is costed afresh.
        let fresh = Options { seed: options.seed.wrapping_add(1), ..options.for_part() };
        let solve = || options.closed_form(|| Solution::curve(&model, 0));
        let evidence = Evidence::gather(&model, solve, &fresh, Need::share(1.0), model.n_max())?;
        let cost = evidence.cost(n).filter(|_| least.is_finite()).ok_or_else(|| evidence.nothing_known(scenario))?;
        let rivals = rivals(&trials, winner, options.confidence);
        let mut warnings = evidence.warnings.clone();
        warnings.extend(
            edges(&trials, winner, rivals, [low, high], parameter, model.n_max())
                .into_iter()
                .map(|edge| WarningKind::EdgeMinimum.says(edge)),
        );
        if partial && !evidence.is_partial() {
            warnings.push(WarningKind::Partial.says("partial result: the search was interrupted"));
        }
        let probes = trials.iter().map(|trial| (trial.value, trial.best()));
        Ok(Optimization {
            scenario: scenario.name().to_owned(),
            title: scenario.title().map(str::to_owned),
            set: scenario.overrides().to_vec(),
            parameter: parameter.to_owned(),
            range: [low, high],
            value,
            n,
            cost,
            method: if is_exact { "analytic" } else { "simulation" }.to_owned(),
            at_edge: value == low || value == high,
            rivals,
            check: Row::of(&evidence, n),
            cycles: evidence.cycles,
            seed: options.seed,
            confidence: options.confidence,
            partial,
            profile: probes
                .filter(|(_, (_, cost))| cost.is_finite())
                .map(|(value, (n, cost))| Probe { value, n, cost })
                .collect(),
            warnings,
        })
    })
}

struct Searcher<'a> {
    scenario: &'a Scenario,
    position: usize,
    options: &'a Options,
    tried: Cell<u64>,
}

impl Searcher<'_> {
    fn model(&self, value: f64) -> Result<Model> {
        self.scenario.model(&vec![(self.position, value)], self.scenario.n_max())
    }

    /// Counts a trial, of which there is no telling how many remain. False once the search should stop.
    fn goes_on(&self) -> bool {
        let tried = self.tried.replace(self.tried.get() + 1);
        self.options.report(tried, (tried + 10).max(120));
        tried == 0 || !self.options.is_interrupted()
    }

    /// None if some N at some value has no closed form.
    fn by_closed_form(&self, low: f64, high: f64) -> Result<Option<Vec<Trial>>> {
        let is_open = Cell::new(self.options.simulation_only);
        let try_at = |value| {
            (!is_open.get() && self.goes_on()).then(|| {
                let solution = self.model(value).ok().map(|model| Solution::curve(&model, 0));
                is_open.set(
                    solution.as_ref().is_some_and(|solution| matches!(solution.stop, Some(Stop::NoClosedForm(_)))),
                );
                Trial { value, costs: solution.map_or_else(Vec::new, |solution| solution.costs), estimate: None }
            })
        };
        let mut trials: Vec<Trial> = search::grid(low, high, 8.0).into_iter().map_while(try_at).collect();
        // A finer grid around the best value gives the profile its shape, and parts hollows that lie close.
        let best = search::lowest(&trials, |trial| trial.best().1);
        if let Some([first, .., last]) = trials.get(best.saturating_sub(2)..(best + 3).min(trials.len())) {
            let (from, step) = (first.value, (last.value - first.value) / 31.0);
            trials.extend((1..31).map_while(|i| try_at(from + step * f64::from(i))));
            trials.sort_by(|a, b| a.value.total_cmp(&b.value));
            trials.dedup_by(|a, b| (a.value - b.value).abs() < 1e-6 * step);
        }
        search::refine(&mut trials, 1e-8, |value| Ok(try_at(value)))?;
        Ok(Some(trials).filter(|_| !is_open.get()))
    }

    /// A quick survey, then a closer look at its best stretch, in which every value sees the same cycles.
    fn by_simulation(&self, low: f64, high: f64) -> Result<Vec<Trial>> {
        let mut options = Options { precision: None, cycles: None, ..self.options.for_part() };
        let mut survey = Vec::new();
        for value in search::grid(low, high, 4.0).into_iter().take_while(|_| self.goes_on()) {
            survey.push(self.simulate(value, &options)?);
        }
        if survey.is_empty() {
            survey.push(self.simulate(low, &options)?);
        }
        let best = search::lowest(&survey, |trial| trial.best().1);
        let Ok(model) = self.model(survey[best].value) else { return Ok(survey) };
        options.cycles = self.options.cycles.or(Some(Budget::of(&model, &options)?.usual_cycles(CLOSE_SHARE)));
        let [first, last] = rivals(&survey, best, 0.999).unwrap_or([survey[best].value; 2]);
        let from = survey.partition_point(|trial| trial.value < first).saturating_sub(2);
        let to = (survey.partition_point(|trial| trial.value <= last) + 2).min(survey.len());
        let mut close = Vec::new();
        for trial in survey[from..to].iter().take_while(|_| self.goes_on()) {
            close.push(self.simulate(trial.value, &options)?);
        }
        if self.options.is_interrupted() {
            return Ok(survey);
        }
        search::refine(&mut close, 2e-3, |value| self.goes_on().then(|| self.simulate(value, &options)).transpose())?;
        // Outside that stretch the survey is kept for its shape. It cannot win on the luck of fewer cycles.
        let least = close[search::lowest(&close, |trial| trial.best().1)].best().1;
        survey.iter_mut().for_each(|trial| trial.estimate = None);
        let (below, above) = (close[0].value, close[close.len() - 1].value);
        survey.retain(|trial| (trial.value < below || trial.value > above) && trial.best().1 > least);
        survey.append(&mut close);
        survey.sort_by(|a, b| a.value.total_cmp(&b.value));
        Ok(survey)
    }

    fn simulate(&self, value: f64, options: &Options) -> Result<Trial> {
        let Ok(model) = self.model(value) else { return Ok(Trial { value, costs: Vec::new(), estimate: None }) };
        let estimates =
            Sample::draw(&model, options, Need::share(SURVEY_SHARE), analytic::first_heavy_tail(&model))?.estimates;
        Ok(Trial {
            value,
            costs: estimates.iter().map(|estimate| estimate.cost).collect(),
            estimate: estimate::lowest(&estimates).map(|n| estimates[n - 1].clone()),
        })
    }
}

fn ties(trial: &Trial, least: f64) -> bool {
    trial.best().1 <= least + TIE * least.abs()
}

/// The best trial; an end of the range, if the curve has levelled out to it.
fn winner(trials: &[Trial], ends: [f64; 2]) -> usize {
    let best = search::lowest(trials, |trial| trial.best().1);
    let is_level_end = |&at: &usize| ends.contains(&trials[at].value) && ties(&trials[at], trials[best].best().1);
    [0, trials.len() - 1].into_iter().find(is_level_end).unwrap_or(best)
}

/// The least and greatest values whose simulated cost is not shown to exceed the winner's.
fn rivals(trials: &[Trial], winner: usize, confidence: f64) -> Option<[f64; 2]> {
    let best = trials[winner].estimate.as_ref()?;
    let critical = best.critical((1.0 - confidence) / trials.len() as f64);
    let is_rival = |trial: &&Trial| {
        trial.estimate.as_ref().is_some_and(|own| own.excess_over(best) <= own.band_against(best, critical))
    };
    Some([trials.iter().find(is_rival)?.value, trials.iter().rfind(is_rival)?.value])
}

/// Each way in which the optimum may lie outside what was searched.
fn edges(
    trials: &[Trial],
    winner: usize,
    rivals: Option<[f64; 2]>,
    ends: [f64; 2],
    parameter: &str,
    n_max: usize,
) -> Vec<String> {
    let (value, (n, least)) = (trials[winner].value, trials[winner].best());
    let mut edges = Vec::new();
    let beside = &trials[winner.saturating_sub(1)..(winner + 2).min(trials.len())];
    if trials.iter().all(|trial| trial.costs.is_empty() || ties(trial, least)) {
        edges.push(format!(
            "the cost does not depend on `{parameter}` in this range, so either end is as good as any value"
        ));
    } else if ends.contains(&value) {
        let side = if value == ends[0] { "lower" } else { "upper" };
        edges.push(format!("the best value is at the {side} end of the range, {parameter} = {}; widen the range, as one beyond that edge may cost less", plain(value)));
    } else if beside.iter().any(|trial| trial.costs.is_empty()) {
        edges.push(format!(
            "the best value is at the edge of those for which the model exists, {parameter} = {}",
            plain(value)
        ));
    } else if let Some(end) = rivals.into_iter().flatten().find(|rival| ends.contains(rival)) {
        edges.push(format!(
            "the simulation cannot tell the best value from the end of the range, {parameter} = {}",
            plain(end)
        ));
    }
    if n == n_max && n_max > 1 {
        edges.push(format!(
            "the best N is at the edge of its range, N = {n}; raise --n-max to see whether a larger N costs less"
        ));
    }
    edges
}
