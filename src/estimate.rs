//! Estimates, intervals and comparisons, all from the block sums.

use std::f64::consts::PI;

use statrs::distribution::{ContinuousCDF, StudentsT};

use crate::simulate::{Block, Totals};

/// Scatter below this share of the terms that vary is the rounding of sums, not chance.
const ROUNDING: f64 = 1e-14;
/// Costs this close, on the same measure, are equal.
const TIE: f64 = 1e-12;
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
    /// The time simulated.
    pub length: f64,
    /// Kept apart, so that a reward which dwarfs the outlay hides no difference between policies.
    outlay_rate: f64,
    downtime: f64,
    reward_rate: f64,
    /// Each block's (cost - C * length) over the total length. They sum to zero.
    residuals: Vec<f64>,
}

impl Estimate {
    /// None if the sums overflowed or hold no time. Takes two blocks or more.
    pub(crate) fn new(blocks: &[Block], n: usize, reward_rate: f64) -> Option<Self> {
        let mut total = Totals::default();
        blocks.iter().for_each(|block| total += block.0[n - 1]);
        let length = total.length();
        let (outlay_rate, availability, downtime) =
            (total.outlay / length, total.working / length, total.idle / length);
        let residual = |block: &Block| {
            let block = block.0[n - 1];
            let extra_work = block.working * downtime - block.idle * availability;
            (block.outlay - outlay_rate * block.length()) / length - reward_rate * (extra_work / length)
        };
        let mut estimate = Self {
            cost: outlay_rate - reward_rate * availability,
            std_error: 0.0,
            availability,
            gross: outlay_rate + reward_rate * availability,
            length,
            outlay_rate,
            downtime,
            reward_rate,
            residuals: blocks.iter().map(residual).collect(),
        };
        if spread(&estimate.residuals) <= ROUNDING * estimate.varying() {
            estimate.residuals.fill(0.0);
        }
        estimate.std_error = spread(&estimate.residuals);
        // The widest band is some tens of standard errors.
        (length + estimate.gross + 1e3 * estimate.std_error).is_finite().then_some(estimate)
    }

    /// The size of the terms of the cost that chance can move.
    fn varying(&self) -> f64 {
        self.outlay_rate + self.reward_rate * self.availability.min(self.downtime)
    }

    /// This cost less `other`'s, term by term.
    pub(crate) fn excess_over(&self, other: &Self) -> f64 {
        let lost_work =
            if self.downtime < 0.5 { self.downtime - other.downtime } else { other.availability - self.availability };
        self.outlay_rate - other.outlay_rate
            + self.reward_rate * lost_work
            + (other.reward_rate - self.reward_rate) * other.availability
    }

    /// Whether the cycles were too few for an interval to mean much.
    pub(crate) fn is_scant(&self) -> bool {
        self.residuals.len() < ENOUGH_BLOCKS
    }

    /// Whether one block outweighs the rest, as under a heavy tail or a rare costly event.
    pub(crate) fn is_dominated(&self) -> bool {
        !self.is_scant()
            && self.std_error > TIE * self.varying()
            && self.residuals.iter().any(|r| r.abs() > DOMINANT.sqrt() * self.std_error)
    }

    /// The half-width that the truth lies within at this critical value,
    /// widened for skewness by the Cornish-Fisher term, which matters far out in the tail.
    pub(crate) fn band(&self, critical: f64) -> f64 {
        band(&self.residuals, critical)
    }

    /// The half-width for this cost less `other`'s. The two share their cycles,
    /// so it is far narrower than either's own.
    pub(crate) fn band_against(&self, other: &Self, critical: f64) -> f64 {
        band(&self.differences(other), critical) + TIE * self.varying().max(other.varying())
    }

    /// The standard error of this cost less `other`'s, from the same cycles.
    pub(crate) fn error_against(&self, other: &Self) -> f64 {
        spread(&self.differences(other))
    }

    fn differences(&self, other: &Self) -> Vec<f64> {
        self.residuals.iter().zip(&other.residuals).map(|(a, b)| a - b).collect()
    }

    /// The t value that is exceeded, on one given side, with chance `tail`.
    pub(crate) fn critical(&self, tail: f64) -> f64 {
        student_t(self.residuals.len() - 1, tail)
    }
}

/// The standard error of the residuals' sum.
fn spread(residuals: &[f64]) -> f64 {
    let count = residuals.len() as f64;
    // Scaled, so that the squares stay in range.
    let largest = residuals.iter().fold(f64::MIN_POSITIVE, |largest, r| r.abs().max(largest));
    largest * (residuals.iter().map(|r| (r / largest).powi(2)).sum::<f64>() * count / (count - 1.0)).sqrt()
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
    first_below(tail, |t| student_tail(freedom, t))
}

fn student_tail(freedom: usize, t: f64) -> f64 {
    StudentsT::new(0.0, 1.0, freedom as f64).expect("two blocks give one degree of freedom").sf(t)
}

/// The t > 0 at which a falling `chance` comes down to `target`.
fn first_below(target: f64, chance: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (1e-9f64, 1e18f64);
    for _ in 0..60 {
        let middle = (low * high).sqrt();
        *(if chance(middle) > target { &mut low } else { &mut high }) = middle;
    }
    high
}

/// The multiple of the standard errors within which the whole curve lies, but for a chance of `risk`.
///
/// Neighbouring N share most of their cycles, so their errors point nearly the same way. Hotelling's
/// tube bound charges for the angle between them, where Bonferroni's charges for each row in full.
pub(crate) fn joint_critical(estimates: &[Estimate], risk: f64) -> f64 {
    let random: Vec<&Estimate> = estimates.iter().filter(|estimate| estimate.std_error > 0.0).collect();
    let Some(first) = random.first() else { return 0.0 };
    let freedom = first.residuals.len() - 1;
    let angle = |pair: &[&Estimate]| {
        let (a, b) = (pair[0], pair[1]);
        let chord: Vec<f64> =
            a.residuals.iter().zip(&b.residuals).map(|(x, y)| x / a.std_error - y / b.std_error).collect();
        2.0 * (spread(&chord) / 2.0).min(1.0).asin()
    };
    let length: f64 = random.windows(2).map(angle).sum();
    let tube = |t: f64| length / PI * (1.0 + t * t / freedom as f64).powf(-(freedom as f64) / 2.0);
    first_below(risk, |t| {
        let one = 2.0 * student_tail(freedom, t);
        (one + tube(t)).min(one * random.len() as f64)
    })
}

/// The N with the least simulated cost; the first of equals.
pub(crate) fn lowest(estimates: &[Estimate]) -> Option<usize> {
    let least = estimates.iter().reduce(|least, next| if next.excess_over(least) < 0.0 { next } else { least })?;
    estimates.iter().position(|estimate| estimate.excess_over(least) <= TIE * estimate.varying()).map(|index| index + 1)
}

/// Every N not shown to cost more than the lowest. The true N* of the
/// simulated range is left out with chance at most `risk` (Bonferroni).
pub(crate) fn candidates(estimates: &[Estimate], risk: f64) -> Vec<usize> {
    let Some(best) = lowest(estimates).map(|n| &estimates[n - 1]) else {
        return Vec::new();
    };
    let critical = best.critical(risk / (estimates.len() - 1).max(1) as f64);
    let could_be_best = |n: &usize| estimates[n - 1].excess_over(best) <= estimates[n - 1].band_against(best, critical);
    (1..=estimates.len()).filter(could_be_best).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block(outlay: f64, length: f64) -> Block {
        Block(vec![Totals { outlay, working: length / 2.0, idle: length / 2.0 }])
    }

    #[test]
    fn the_estimate_is_total_cost_over_total_time() {
        // 12 / 6 = 2, where the mean of the ratios is 2.78. Residuals 4, -2, -2 over 6.
        let estimate = Estimate::new(&[block(6.0, 1.0), block(2.0, 2.0), block(4.0, 3.0)], 1, 0.0).unwrap();
        assert_eq!(estimate.cost, 2.0);
        assert_eq!(estimate.availability, 0.5);
        assert!((estimate.std_error - 1.0).abs() < 1e-14);
    }

    #[test]
    fn sums_that_overflow_give_no_estimate() {
        assert!(Estimate::new(&[block(1e308, 1.0), block(1e308, 1.0)], 1, 0.0).is_none());
        assert!(Estimate::new(&[block(1.0, 0.0), block(1.0, 0.0)], 1, 0.0).is_none());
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
