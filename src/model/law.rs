//! Probability laws of times, damages and thresholds. All live on [0, ∞).

mod empirical;
mod exponential;
mod gamma;
mod lognormal;
mod pareto;
#[cfg(test)]
mod tests;
mod uniform;
mod weibull;

use std::f64::consts::SQRT_2;

use crate::lanes::Source;
pub(crate) use empirical::{Empirical, Observed};
pub(crate) use exponential::Exponential;
pub(crate) use gamma::Gamma;
pub(crate) use lognormal::Lognormal;
pub(crate) use pareto::Pareto;
pub(crate) use uniform::Uniform;
pub(crate) use weibull::Weibull;

/// Named, because rand's own generators may change between its releases.
pub(crate) type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// What each law provides. `cdf` and `survival` are called with finite x > 0,
/// and each keeps its relative accuracy when small.
trait Family {
    fn sample(&self, stream: &mut Stream) -> f64;
    /// A draw for each lane.
    fn fill(&self, source: Source<'_>, column: &mut [f64]);
    fn cdf(&self, x: f64) -> f64;
    fn survival(&self, x: f64) -> f64;
    fn quantile(&self, level: Level) -> f64;
    fn mean(&self) -> f64;
    /// The standard deviation over the mean; infinite with the variance.
    fn cv(&self) -> f64;
    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Law {
    /// Infinite only as the gap of shocks that never come.
    Constant(f64),
    Exponential(Exponential),
    Weibull(Weibull),
    Gamma(Gamma),
    Lognormal(Lognormal),
    Uniform(Uniform),
    Pareto(Pareto),
    Empirical(Empirical),
}

/// Matches instead of boxing, so that draws inline into the event loop.
macro_rules! each_law {
    ($self:expr, $value:ident => $constant:expr, $law:ident => $family:expr) => {
        match $self {
            &Law::Constant($value) => $constant,
            Law::Exponential($law) => $family,
            Law::Weibull($law) => $family,
            Law::Gamma($law) => $family,
            Law::Lognormal($law) => $family,
            Law::Uniform($law) => $family,
            Law::Pareto($law) => $family,
            Law::Empirical($law) => $family,
        }
    };
}

impl Law {
    #[inline(always)]
    pub(crate) fn sample(&self, stream: &mut Stream) -> f64 {
        each_law!(self, value => value, law => law.sample(stream))
    }

    pub(crate) fn fill(&self, source: Source<'_>, column: &mut [f64]) {
        each_law!(self, value => column[..source.keys.len()].fill(value), law => law.fill(source, column));
    }

    /// P(X <= x).
    pub(crate) fn cdf(&self, x: f64) -> f64 {
        if self.is_settled_at(x) {
            return f64::from(x > 0.0);
        }
        each_law!(self, value => f64::from(value <= x), law => law.cdf(x))
    }

    /// P(X > x).
    pub(crate) fn survival(&self, x: f64) -> f64 {
        if self.is_settled_at(x) {
            return f64::from(x <= 0.0);
        }
        each_law!(self, value => f64::from(value > x), law => law.survival(x))
    }

    fn is_settled_at(&self, x: f64) -> bool {
        (x <= 0.0 || x == f64::INFINITY) && !self.is_discrete()
    }

    pub(crate) fn quantile(&self, level: Level) -> f64 {
        each_law!(self, value => value, law => law.quantile(level))
    }

    /// The simulator must not read it.
    pub(crate) fn mean(&self) -> f64 {
        each_law!(self, value => value, law => law.mean())
    }

    pub(crate) fn cv(&self) -> f64 {
        each_law!(self, _value => 0.0, law => law.cv())
    }

    /// The least and greatest possible values.
    pub(crate) fn support(&self) -> (f64, f64) {
        each_law!(self, value => (value, value), law => law.support())
    }

    pub(crate) fn is_discrete(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Empirical(_))
    }

    /// The equally likely values of a discrete law; none for a continuous one.
    pub(crate) fn atoms(&self) -> Vec<f64> {
        match self {
            Self::Constant(value) => vec![*value],
            Self::Empirical(law) => law.atoms().collect(),
            _ => Vec::new(),
        }
    }

    /// The shape and scale, if the law is a gamma law under any name. Sums of such draws are gamma too.
    pub(crate) fn as_gamma(&self) -> Option<(f64, f64)> {
        match self {
            Self::Exponential(law) => Some((1.0, law.mean)),
            Self::Weibull(law) if law.shape == 1.0 => Some((1.0, law.scale)),
            Self::Gamma(law) => Some((law.shape, law.scale)),
            _ => None,
        }
    }

    /// The rate, if the law is exponential under any name.
    pub(crate) fn exponential_rate(&self) -> Option<f64> {
        self.as_gamma().filter(|(shape, _)| *shape == 1.0).map(|(_, scale)| scale.recip())
    }

    /// The order from which moments are infinite.
    pub(crate) fn tail_index(&self) -> f64 {
        match self {
            Self::Pareto(law) => law.shape,
            _ => f64::INFINITY,
        }
    }
}

/// A probability held as both of its tails, because 1 - p loses a small one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    below: f64,
    above: f64,
}

impl Level {
    pub(crate) fn below(p: f64) -> Self {
        Self { below: p, above: 1.0 - p }
    }

    pub(crate) fn above(q: f64) -> Self {
        Self { below: 1.0 - q, above: q }
    }

    /// The level of a standard normal score.
    pub(crate) fn of_score(z: f64) -> Self {
        let tail = normal_cdf(-z.abs());
        if z < 0.0 { Self::below(tail) } else { Self::above(tail) }
    }

    /// The standard normal score of this level.
    fn score(self) -> f64 {
        let size = SQRT_2 * statrs::function::erf::erfc_inv(2.0 * self.below.min(self.above));
        if self.below < 0.5 { -size } else { size }
    }

    /// -ln P(X > x) at this level.
    fn cumulative_hazard(self) -> f64 {
        if self.below < 0.5 { -(-self.below).ln_1p() } else { -self.above.ln() }
    }
}

/// From libm, as the `erfc` of statrs is good to ten digits only.
fn normal_cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z / SQRT_2)
}

/// Whether `x` can serve as a scale or a shape.
fn is_positive(x: f64) -> bool {
    x.is_normal() && x > 0.0
}
