//! Estimates, intervals and comparisons, all from the block sums.

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::simulate::{Block, Totals};

/// Scatter below this share of the gross cost rate is the rounding of sums, not chance.
const ROUNDING: f64 = 1e-12;
/// One block holding this share of the variance shows a tail too heavy for
/// the normal law. Among 256 normal blocks it has a chance of about 1e-15.
const DOMINANT: f64 = 0.25;
/// With fewer blocks than this, neither the normal law nor a check of it can be trusted.
const ENOUGH_BLOCKS: usize = 100;

/// The simulated C(N) of one policy.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    /// Total cost over total time.
    pub cost: f64,
    pub std_error: f64,
    pub availability: f64,
    /// Outlay plus reward per unit time: the size of the terms that `cost` nets.
    pub gross: f64,
    /// Each block's (cost - C * length) over the total length. They sum to zero.
    residuals: Vec<f64>,
}

impl Estimate {
    /// None if the sums overflowed or hold no time. Takes two blocks or more.
    pub(crate) fn new(blocks: &[Block], n: usize) -> Option<Self> {
        let mut total = Totals::default();
        blocks.iter().for_each(|block| total += block.0[n - 1]);
        let cost = total.cost() / total.length;
        let gross = (total.outlay + total.reward) / total.length;
        let residual = |block: &Block| (block.0[n - 1].cost() - cost * block.0[n - 1].length) / total.length;
        let mut residuals: Vec<f64> = blocks.iter().map(residual).collect();
        if spread(&residuals) <= ROUNDING * gross {
            residuals.fill(0.0);
        }
        let std_error = spread(&residuals);
        let availability = (total.working / total.length).min(1.0);
        (gross.is_finite() && total.length.is_finite() && std_error.is_finite()).then_some(Self {
            cost,
            std_error,
            availability,
            gross,
            residuals,
        })
    }

    /// Whether the cycles were too few for an interval to mean much.
    pub(crate) fn is_scant(&self) -> bool {
        self.residuals.len() < ENOUGH_BLOCKS
    }

    /// Whether one block outweighs the rest, as under a heavy tail or a rare costly event.
    pub(crate) fn is_dominated(&self) -> bool {
        !self.is_scant() && self.residuals.iter().any(|r| r.abs() > DOMINANT.sqrt() * self.std_error)
    }

    /// The half-width that the truth lies within at this critical value,
    /// widened for skewness by the Cornish-Fisher term, which matters far out in the tail.
    pub(crate) fn band(&self, critical: f64) -> f64 {
        band(&self.residuals, critical)
    }

    /// The half-width for this cost less `other`'s. The two share their cycles,
    /// so it is far narrower than either's own.
    pub(crate) fn band_against(&self, other: &Self, critical: f64) -> f64 {
        let differences: Vec<f64> = self.residuals.iter().zip(&other.residuals).map(|(a, b)| a - b).collect();
        band(&differences, critical) + ROUNDING * self.gross.max(other.gross)
    }

    /// The t value that is exceeded, on one given side, with chance `tail`.
    pub(crate) fn critical(&self, tail: f64) -> f64 {
        student_t(self.residuals.len() - 1, tail)
    }
}

/// The standard error of the residuals' sum.
fn spread(residuals: &[f64]) -> f64 {
    let count = residuals.len() as f64;
    residuals.iter().fold(0.0, |norm: f64, r| norm.hypot(*r)) * (count / (count - 1.0)).sqrt()
}

fn band(residuals: &[f64], critical: f64) -> f64 {
    let spread = spread(residuals);
    if spread == 0.0 {
        return 0.0;
    }
    let skewness: f64 = residuals.iter().map(|r| (r / spread).powi(3)).sum();
    spread * (critical + skewness.abs() * (2.0 * critical * critical + 1.0) / 6.0)
}

/// By bisection on the tail, since the inverse in statrs can be wrong or hang.
fn student_t(freedom: usize, tail: f64) -> f64 {
    let law = StudentsT::new(0.0, 1.0, freedom as f64).expect("two blocks give one degree of freedom");
    let (mut low, mut high) = (1e-9f64, 1e18f64);
    for _ in 0..60 {
        let middle = (low * high).sqrt();
        *(if law.sf(middle) > tail { &mut low } else { &mut high }) = middle;
    }
    high
}

/// The N with the least simulated cost; the first of equals.
pub(crate) fn lowest(estimates: &[Estimate]) -> Option<usize> {
    let least = estimates.iter().map(|estimate| estimate.cost).reduce(f64::min)?;
    estimates.iter().position(|estimate| estimate.cost <= least + ROUNDING * estimate.gross).map(|index| index + 1)
}

/// Every N not shown to cost more than the lowest. The true N* of the
/// simulated range is left out with chance at most `risk` (Bonferroni).
pub(crate) fn candidates(estimates: &[Estimate], risk: f64) -> Vec<usize> {
    let Some(best) = lowest(estimates).map(|n| &estimates[n - 1]) else {
        return Vec::new();
    };
    let critical = best.critical(risk / (estimates.len() - 1).max(1) as f64);
    let could_be_best = |n: &usize| estimates[n - 1].cost - best.cost <= estimates[n - 1].band_against(best, critical);
    (1..=estimates.len()).filter(could_be_best).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block(outlay: f64, length: f64) -> Block {
        Block(vec![Totals { outlay, reward: 0.0, working: length / 2.0, length }])
    }

    #[test]
    fn the_estimate_is_total_cost_over_total_time() {
        // 12 / 6 = 2, where the mean of the ratios is 2.78. Residuals 4, -2, -2 over 6.
        let estimate = Estimate::new(&[block(6.0, 1.0), block(2.0, 2.0), block(4.0, 3.0)], 1).unwrap();
        assert_eq!(estimate.cost, 2.0);
        assert_eq!(estimate.availability, 0.5);
        assert!((estimate.std_error - 1.0).abs() < 1e-14);
    }

    #[test]
    fn sums_that_overflow_give_no_estimate() {
        assert!(Estimate::new(&[block(1e308, 1.0), block(1e308, 1.0)], 1).is_none());
        assert!(Estimate::new(&[block(1.0, 0.0), block(1.0, 0.0)], 1).is_none());
    }

    #[test]
    fn critical_values_match_scipy() {
        for (freedom, tail, expected) in [
            (1, 0.025, 12.7062047362),
            (255, 0.025, 1.96931056985),
            (255, 5e-8, 5.48401940238),
            (9, 0.25, 0.702722146751),
        ] {
            assert!((student_t(freedom, tail) / expected - 1.0).abs() < 1e-9, "{freedom} {tail}");
        }
    }
}
