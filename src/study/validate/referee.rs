//! Decides what is held against what.

use std::collections::BTreeMap;

use super::Comparison;
use super::case::{Case, Docket};
use super::compare::{Pair, Reference, Stated, judge};
use super::finding::{Finding, FindingKind, Ruling};
use super::optimum;
use super::tabulate::Curve;
use crate::error::Result;
use crate::scenario::Scenario;
use crate::scenario::claim::{Claim, Statement};
use crate::scenario::table::{self, Printed};
use crate::study::run::Row;
use crate::study::verdict::Verdict;

const MODEL: &str = "model";

pub(super) fn criterion_of(claim: &str) -> String {
    format!("criterion of {claim}")
}

pub(super) struct Referee<'a> {
    scenario: &'a Scenario,
    docket: &'a Docket<'a>,
    /// By claim, then by case; none where the claim has no such formula or is not judged.
    costs: Vec<Vec<Option<Curve>>>,
    criteria: Vec<Vec<Option<Curve>>>,
}

impl<'a> Referee<'a> {
    pub(super) fn new(scenario: &'a Scenario, docket: &'a Docket<'a>) -> Result<Self> {
        let tabulate = |pick: fn(&Claim) -> Option<&Statement>, is_cost| {
            let by_case = |(claim, also_at): (&Claim, &Vec<usize>)| {
                let curve = |(index, case): (usize, &Case)| {
                    let is_judged =
                        index == 0 || also_at.contains(&index) || docket.table.iter().any(|(_, case)| *case == index);
                    let curve = pick(claim)
                        .filter(|_| is_judged)
                        .map(|formula| Curve::of(claim, formula, &case.parameters, &case.rows, is_cost));
                    curve.transpose().map_err(|error| match case.label() {
                        Some(label) => error.during(&format!("with {label}")),
                        None => error,
                    })
                };
                docket.cases.iter().enumerate().map(curve).collect()
            };
            scenario.claims.iter().zip(&docket.also_at).map(by_case).collect::<Result<_>>()
        };
        let costs = tabulate(|claim| claim.cost.as_ref(), true)?;
        Ok(Self { scenario, docket, costs, criteria: tabulate(|claim| claim.criterion.as_ref(), false)? })
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        let claims = 0..self.scenario.claims.len();
        let mut findings = Vec::from_iter(self.table_against_its_formula());
        for claim in claims.clone() {
            findings.extend(self.cases_of(claim).filter_map(|case| self.claim_against_model(claim, case)));
        }
        findings.extend(self.table_against_model());
        let printed = self.scenario.published.optimum.map(|named| optimum::printed(named, &self.docket.cases[0]));
        findings.extend(printed.map(|ruling| ruling.on(FindingKind::Optimum, "optimum", MODEL)));
        for claim in claims {
            findings.extend(self.cases_of(claim).filter_map(|case| self.criterion_against_model(claim, case)));
            findings.extend(self.column_against_criterion(claim));
        }
        findings
    }

    /// The cases over whose whole curve a claim is judged.
    fn cases_of(&self, claim: usize) -> impl Iterator<Item = usize> {
        [0].into_iter().chain(self.docket.also_at[claim].iter().copied())
    }

    /// The claim's name, and the same for a sentence, with the case's parameter values.
    fn names(&self, claim: usize, case: usize) -> (String, String) {
        let name = &self.scenario.claims[claim].name;
        match self.docket.cases[case].label() {
            Some(label) => (format!("{name}, at {label}"), format!("\"{name}\" at {label}")),
            None => (name.clone(), format!("\"{name}\"")),
        }
    }

    /// The filled cells of one column of the table, each against `reference` for its case.
    fn column(
        &self,
        cell: fn(&table::Row) -> Option<&Printed>,
        reference: impl Fn(usize, usize) -> Reference,
    ) -> Vec<Pair<'a>> {
        let pair = |&(row, case): &(&'a table::Row, usize)| {
            Some(Pair::new(row.n, self.docket.cases[case].label(), Stated::Printed(cell(row)?), |n| reference(case, n)))
        };
        self.docket.table.iter().filter_map(pair).collect()
    }

    fn column_against_claim(
        &self,
        subject: &str,
        cell: fn(&table::Row) -> Option<&Printed>,
        curves: &[Option<Curve>],
        claim: usize,
    ) -> Option<Ruling> {
        curves[0].as_ref()?;
        let reference = |case: usize, n| {
            curves[case].as_ref().map_or(Reference::missing("it was not evaluated"), |curve| curve.reference(n))
        };
        judge(subject, &self.names(claim, 0).1, &self.column(cell, reference), None)
    }

    fn mistrial(&self, mut cases: impl Iterator<Item = usize>) -> Option<String> {
        cases.find_map(|case| self.docket.cases[case].mistrial())
    }

    /// A table that names no formula is held against the only one there is.
    fn table_against_its_formula(&self) -> Option<Finding> {
        let with_cost: Vec<usize> = (0..self.costs.len()).filter(|&claim| self.costs[claim][0].is_some()).collect();
        let claim = self.scenario.published.claim.or((with_cost.len() == 1).then(|| with_cost[0]))?;
        let ruling = self.column_against_claim("The table", |row| row.cost.as_ref(), &self.costs[claim], claim)?;
        Some(ruling.on(FindingKind::Table, "table", &self.scenario.claims[claim].name))
    }

    fn table_against_model(&self) -> Option<Finding> {
        let pairs = self.column(|row| row.cost.as_ref(), |case, n| self.docket.cases[case].truth(n));
        let mistrial = self.mistrial(self.docket.table.iter().map(|(_, case)| *case));
        Some(judge("The table", "the model", &pairs, mistrial)?.on(FindingKind::Table, "table", MODEL))
    }

    /// At the scenario's own values, a claim also answers for the table's other settings.
    fn claim_against_model(&self, claim: usize, case: usize) -> Option<Finding> {
        let mut rows: Vec<(usize, usize)> = self.docket.cases[case].rows.iter().map(|&n| (case, n)).collect();
        if case == 0 {
            rows.extend(self.docket.table.iter().map(|(row, case)| (*case, row.n)));
            rows.sort_unstable();
            rows.dedup();
        }
        let pair = |&(other, n): &(usize, usize)| {
            let label = self.docket.cases[other].label().filter(|_| other != case);
            let value = self.costs[claim][other].as_ref()?.value(n)?;
            Some(Pair::new(n, label, Stated::Computed(value), |n| self.docket.cases[other].truth(n)))
        };
        let pairs: Vec<_> = rows.iter().filter_map(pair).collect();
        let (name, quoted) = self.names(claim, case);
        let mistrial = self.mistrial(rows.iter().map(|(case, _)| *case));
        Some(judge(&format!("The formula {quoted}"), "the model", &pairs, mistrial)?.on(
            FindingKind::Claim,
            &name,
            MODEL,
        ))
    }

    fn criterion_against_model(&self, claim: usize, case: usize) -> Option<Finding> {
        let (name, quoted) = self.names(claim, case);
        let case = &self.docket.cases[case];
        let ruling = optimum::criterion(&format!("The criterion {quoted}"), case.crossings[claim]?, case);
        Some(ruling.on(FindingKind::Criterion, &criterion_of(&name), MODEL))
    }

    fn column_against_criterion(&self, claim: usize) -> Option<Finding> {
        let ruling = self.column_against_claim(
            "The table's criterion column",
            |row| row.criterion.as_ref(),
            &self.criteria[claim],
            claim,
        )?;
        Some(ruling.on(FindingKind::CriterionColumn, "criterion column", &self.scenario.claims[claim].name))
    }

    /// Every row of the table, and every other row at which a claim was judged.
    pub(super) fn comparisons(&self) -> Vec<Comparison> {
        let mut comparisons = Vec::new();
        for (index, case) in self.docket.cases.iter().enumerate() {
            let is_whole = index == 0 || self.docket.is_also_at(index);
            let mut printed: Vec<_> =
                self.docket.table.iter().filter(|(_, case)| *case == index).map(|(row, _)| *row).collect();
            printed.sort_by_key(|row| row.n);
            for &n in &case.rows {
                let count = comparisons.len();
                let here = printed[printed.partition_point(|row| row.n < n)..].iter().take_while(|row| row.n == n);
                comparisons.extend(here.map(|row| self.comparison(index, n, Some(row))));
                if is_whole && comparisons.len() == count {
                    comparisons.push(self.comparison(index, n, None));
                }
            }
        }
        comparisons
    }

    fn comparison(&self, index: usize, n: usize, row: Option<&table::Row>) -> Comparison {
        let case = &self.docket.cases[index];
        let by_name = |curves: &[Vec<Option<Curve>>]| -> BTreeMap<String, f64> {
            let value = |(claim, curves): (&Claim, &Vec<Option<Curve>>)| {
                Some((claim.name.clone(), curves[index].as_ref()?.value(n)?))
            };
            self.scenario.claims.iter().zip(curves).filter_map(value).collect()
        };
        let printed = row.and_then(|row| row.cost.as_ref());
        let verdict = |printed| match case.evidence.conflicts.is_empty() {
            true => Pair::new(n, None, Stated::Printed(printed), |n| case.truth(n)).verdict(),
            false => Verdict::Inconclusive,
        };
        Comparison {
            model: Row::of(&case.evidence, n),
            parameters: case.setting.iter().cloned().collect(),
            printed: printed.map(|printed| printed.value),
            verdict: printed.map(verdict),
            claimed: by_name(&self.costs),
            printed_criterion: row.and_then(|row| Some(row.criterion.as_ref()?.value)),
            criteria: by_name(&self.criteria),
            table_row: row.cloned(),
        }
    }
}
