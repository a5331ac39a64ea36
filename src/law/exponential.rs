//! The exponential law.

use super::{Family, Law, Level, is_positive};
use crate::numeric::lanes::UniformSource;

/// P(X > x) = exp(-x / mean).
#[derive(Clone, Debug)]
pub(crate) struct Exponential {
    pub(super) mean: f64,
}

impl Exponential {
    pub(crate) fn law(mean: f64) -> Option<Law> {
        is_positive(mean).then_some(Law::Exponential(Self { mean }))
    }
}

impl Family for Exponential {
    fn invert(&self, source: UniformSource<'_>, column: &mut [f64]) {
        source.exponentials(column, self.mean, |e| e);
    }

    fn cdf(&self, x: f64) -> f64 {
        -(-x / self.mean).exp_m1()
    }

    fn survival(&self, x: f64) -> f64 {
        (-x / self.mean).exp()
    }

    fn quantile(&self, level: Level) -> f64 {
        self.mean * level.cumulative_hazard()
    }

    fn ln_density(&self, x: f64) -> f64 {
        -x / self.mean - self.mean.ln()
    }

    fn cumulative_hazard(&self, x: f64) -> f64 {
        x / self.mean
    }

    fn mean(&self) -> f64 {
        self.mean
    }

    fn cv(&self) -> f64 {
        1.0
    }
}
