//! The values of a claim's formulas.

use std::collections::BTreeMap;

use super::pair::{Basis, Reference};
use crate::digits::plain;
use crate::error::{Fault, Result};
use crate::evidence::{FORMULA_TOLERANCE, Scale};
use crate::formula::Evaluator;
use crate::numeric::work::Work;
use crate::scenario::claim::{Claim, Statement};

/// Steps spent following a criterion beyond `n_max`.
const CRITERION_BUDGET: u64 = 20_000_000;
const CRITERION_REACH: usize = 1_000_000;

/// One formula of a claim, at the rows being judged and their neighbours.
pub(super) struct Curve {
    values: BTreeMap<usize, f64>,
    /// At some of those, how far rounding may have moved the value.
    slacks: BTreeMap<usize, f64>,
    scale: Scale,
    /// Why a value that may well exist could not be found.
    pub inexact: Option<String>,
}

impl Curve {
    /// A cost must have a value at each of `rows`. A criterion need not: at
    /// the last row it looks ahead to a period that may not exist.
    pub(super) fn of(
        claim: &Claim,
        statement: &Statement,
        parameters: &[f64],
        rows: &[usize],
        is_cost: bool,
    ) -> Result<Self> {
        let work = Work::default();
        let mut evaluator = Evaluator::new(parameters, &claim.terms, &work);
        let (mut values, mut inexact) = (BTreeMap::new(), None);
        let reach = usize::from(rows != [1] && !statement.is_function());
        let mut wanted: Vec<usize> = rows.iter().flat_map(|&n| n - reach..=n + reach).filter(|&n| n > 0).collect();
        wanted.sort_unstable();
        wanted.dedup();
        for n in wanted {
            match value(&mut evaluator, statement, n, false) {
                Ok(value) => drop(values.insert(n, value)),
                Err(_) if rows.binary_search(&n).is_err() => {}
                Err(error) if error.fault() == Fault::Inexact => {
                    inexact = Some(error.message().to_owned());
                    break;
                }
                Err(error) if is_cost => return Err(error),
                Err(_) => {}
            }
        }
        let scale = Scale::of_curve(rows.iter().filter_map(|n| values.get(n).copied()), 0.0);
        // Each step of arithmetic is nudged by its error. A formula that magnifies those cannot be trusted.
        let sample =
            rows.iter().step_by(rows.len().div_ceil(24).max(1)).chain(rows.last()).filter(|_| !statement.is_function());
        let mut slacks: BTreeMap<usize, f64> = sample.filter(|n| values.contains_key(n)).map(|&n| (n, 0.0)).collect();
        for seed in 1..=if work.done() < 20_000_000 { 3 } else { 1 } {
            let mut nudged = Evaluator::new(parameters, &claim.terms, &work);
            nudged.nudges = Some(seed);
            for (n, slack) in &mut slacks {
                *slack = value(&mut nudged, statement, *n, false)
                    .map_or(*slack, |value| slack.max(30.0 * (value - values[n]).abs()));
            }
        }
        Ok(Self { values, slacks, scale, inexact })
    }

    pub(super) fn value(&self, n: usize) -> Option<f64> {
        self.values.get(&n).copied()
    }

    pub(super) fn slack(&self, n: usize) -> f64 {
        self.slacks
            .range(..=n)
            .next_back()
            .into_iter()
            .chain(self.slacks.range(n..).next())
            .map(|(_, slack)| *slack)
            .fold(0.0, f64::max)
    }

    pub(super) fn reference(&self, n: usize) -> Reference {
        match self.value(n) {
            Some(value) if self.slack(n) > 100.0 * FORMULA_TOLERANCE * self.scale.at(value) => {
                Reference::missing("the formula loses too many digits to rounding there")
            }
            Some(value) => Reference { value, scale: self.scale.at(value), basis: Basis::Exact(0.0) },
            None if self.inexact.is_some() => Reference::missing("the formula could not be computed accurately there"),
            None => Reference::missing("the formula has no value there"),
        }
    }
}

/// Tries the last rows first, so that a formula too long for the whole curve is refused at once.
pub(super) fn check_pace(claim: &Claim, parameters: &[f64], rows: &[usize]) -> Result<()> {
    let last = rows.last().copied().unwrap_or(1);
    for statement in claim.cost.iter().chain(&claim.criterion).filter(|statement| !statement.is_function() && last > 1)
    {
        let (work, mut before) = (Work::default(), 0);
        let mut evaluator = Evaluator::new(parameters, &claim.terms, &work);
        // The first try fills the memory of sums, as the earlier rows would have.
        for n in [last.max(2) - 1, last] {
            before = work.done();
            if let Some(error) =
                value(&mut evaluator, statement, n, true).err().filter(|error| error.fault() == Fault::TooLong)
            {
                return Err(error);
            }
        }
        // Such sums grow with N, so the average row takes half as long.
        work.check_pace(before, rows.len() / 2).map_err(|error| error.at(&statement.place))?;
    }
    Ok(())
}

fn value(evaluator: &mut Evaluator<'_>, statement: &Statement, n: usize, may_be_infinite: bool) -> Result<f64> {
    let at_n = || format!("at N = {n}");
    match statement.value(evaluator, n) {
        Ok(value) if value.is_finite() || (may_be_infinite && value.is_infinite()) => Ok(value),
        Ok(value) => Err(statement
            .place
            .error(format!("this formula is {} {}", plain(value), at_n()))
            .with_help("look for a division by zero, a root or logarithm of a negative number, or an overflow")),
        Err(error) => Err(error.during(&at_n()).at(&statement.place)),
    }
}

/// Where a criterion first reaches 1.
#[derive(Clone, Copy, Debug)]
pub(super) enum Crossing {
    At { n: usize, value: f64, before: Option<f64> },
    NotBy(usize),
}

impl Crossing {
    /// Follows the criterion past `n_max`, for as long as it has a value.
    pub(super) fn find(claim: &Claim, statement: &Statement, parameters: &[f64], n_max: usize) -> Result<Self> {
        let work = Work::default();
        let mut evaluator = Evaluator::new(parameters, &claim.terms, &work);
        let (mut n, mut before) = (1, None);
        while n <= n_max || (n <= CRITERION_REACH && work.done() < CRITERION_BUDGET) {
            match value(&mut evaluator, statement, n, true) {
                // An exact tie reaches 1, however it rounds.
                Ok(value) if value >= 1.0 - 1e-12 => return Ok(Self::At { n, value, before }),
                Ok(value) => (n, before) = (n + 1, Some(value)),
                Err(error) if n < n_max.max(2) => return Err(error),
                Err(_) => break,
            }
        }
        Ok(Self::NotBy(n - 1))
    }
}
