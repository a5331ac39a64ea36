//! `validate`: which of table, formula and model disagree.

mod case;
mod compare;
mod finding;
mod optimum;
mod referee;
mod slip;
mod tabulate;

use std::collections::BTreeMap;

use serde::Serialize;

use super::evidence::Evidence;
use super::options::Options;
use super::run::{Optimum, Row};
use super::verdict::Verdict;
use super::warning::{Warning, WarningKind};
use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::published::Named;
use crate::scenario::table;
use case::Docket;
pub use finding::{Finding, FindingKind};
use referee::Referee;

/// The result of [`validate`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Validation {
    /// The scenario's path or built-in name.
    pub scenario: String,
    /// The scenario's title.
    pub title: Option<String>,
    /// The citation of what is judged.
    pub source: Option<String>,
    /// Parameters changed from the file's values, as "name = value".
    pub set: Vec<String>,
    /// The seed used.
    pub seed: u64,
    /// The cycles simulated at the scenario's own parameter values.
    pub cycles: u64,
    /// The confidence level of the intervals in `rows`.
    pub confidence: f64,
    /// The study was interrupted: its verdicts are valid, and rest on fewer cycles than planned.
    pub partial: bool,
    /// One for each thing judged.
    pub findings: Vec<Finding>,
    /// The figures behind the findings, side by side.
    pub rows: Vec<Comparison>,
    /// The model's N*.
    pub optimum: Optimum,
    /// The model's N* at each setting that a claim's `also_at` names.
    pub also_at: Vec<Variant>,
    /// Caveats.
    pub warnings: Vec<Warning>,
    /// In the order of the file.
    #[serde(skip)]
    pub(crate) claims: Vec<String>,
    #[serde(skip)]
    pub(crate) printed_optimum: Option<Named>,
}

/// The model at other parameter values than the scenario's own.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Variant {
    /// The parameters that differ.
    pub parameters: BTreeMap<String, f64>,
    /// N* at those values.
    pub optimum: Optimum,
}

/// Everything said about one N at one setting of the parameters.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// N, with the model's figures.
    #[serde(flatten)]
    pub model: Row,
    /// The parameters set for this row; empty at the scenario's own values.
    pub parameters: BTreeMap<String, f64>,
    /// The table's cost.
    pub printed: Option<f64>,
    /// The verdict on `printed` against the model.
    pub verdict: Option<Verdict>,
    /// Each claim's cost, by its name.
    pub claimed: BTreeMap<String, f64>,
    /// The table's criterion.
    pub printed_criterion: Option<f64>,
    /// Each claim's criterion, by its name.
    pub criteria: BTreeMap<String, f64>,
    /// The table's row, with its digits as printed.
    #[serde(skip)]
    pub(crate) table_row: Option<table::Row>,
}

impl Validation {
    /// Whether any finding is a contradiction.
    pub fn is_contradicted(&self) -> bool {
        self.findings.iter().any(|finding| finding.verdict == Verdict::Contradicted)
    }
}

/// Judges the scenario's claims, its table and its printed N* against each other and the model.
pub fn validate(scenario: &Scenario, options: &Options) -> Result<Validation> {
    options.govern(|| {
        let table = scenario.table()?;
        let docket = Docket::open(scenario, table.as_ref(), options, 1.0)?;
        let referee = Referee::new(scenario, &docket)?;
        let findings = referee.findings();

        let mut warnings = docket.warnings();
        let notes = table.iter().flat_map(|table| &table.notes);
        warnings.extend(notes.map(|note| WarningKind::Table.says(note)));
        let has_column = table.iter().flat_map(|table| &table.rows).any(|row| row.criterion.is_some());
        if has_column && scenario.claims.iter().all(|claim| claim.criterion.is_none()) {
            warnings.push(
                WarningKind::Table.says("the table's criterion column is not judged, as no claim has a `criterion`"),
            );
        }
        if findings.is_empty() {
            warnings.push(
                WarningKind::NothingToJudge
                    .says("there is nothing to judge; add a [[claim]] or [published], or give --table FILE"),
            );
        }
        let evidence = &docket.cases[0].evidence;
        let variants = (1..docket.cases.len()).filter(|&case| docket.is_also_at(case)).map(|case| Variant {
            parameters: docket.cases[case].setting.iter().cloned().collect(),
            optimum: Optimum::of(&docket.cases[case].evidence, options),
        });
        Ok(Validation {
            scenario: scenario.name().to_owned(),
            title: scenario.title().map(str::to_owned),
            source: scenario.published.source.clone(),
            set: scenario.overrides().to_vec(),
            seed: options.seed,
            cycles: evidence.cycles,
            confidence: options.confidence,
            partial: docket.cases.iter().any(|case| case.evidence.is_partial()),
            findings,
            rows: referee.comparisons(),
            optimum: Optimum::of(evidence, options),
            also_at: variants.collect(),
            warnings,
            claims: scenario.claims.iter().map(|claim| claim.name.clone()).collect(),
            printed_optimum: scenario.published.optimum,
        })
    })
}

/// The evidence on one model, and what it says of the claims. Larger studies hold many.
pub(super) struct Hearing {
    pub evidence: Evidence,
    /// By the subject of each finding.
    pub verdicts: BTreeMap<String, Verdict>,
}

impl Hearing {
    /// Takes `share` of a default run's effort.
    pub(super) fn of(scenario: &Scenario, options: &Options, share: f64) -> Result<Self> {
        let mut docket = Docket::open(scenario, None, options, share)?;
        let findings = Referee::new(scenario, &docket)?.findings();
        let mut evidence = docket.cases.swap_remove(0).evidence;
        evidence.estimates.truncate(scenario.n_max());
        Ok(Self {
            evidence,
            verdicts: findings.into_iter().map(|finding| (finding.subject, finding.verdict)).collect(),
        })
    }
}

/// The subjects on which a hearing gives verdicts.
pub(super) fn subjects(scenario: &Scenario) -> Vec<String> {
    let costs = scenario.claims.iter().filter(|claim| claim.cost.is_some()).map(|claim| claim.name.clone());
    let criteria = scenario.claims.iter().filter(|claim| claim.criterion.is_some());
    costs.chain(criteria.map(|claim| referee::criterion_of(&claim.name))).collect()
}
