use rand::RngExt;
use rand_distr::Exp1;

use super::{Family, Law, Level, Stream, is_positive};
use crate::lanes::Source;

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
    #[inline(always)]
    fn sample(&self, stream: &mut Stream) -> f64 {
        self.mean * stream.sample::<f64, _>(Exp1)
    }

    fn fill(&self, source: Source<'_>, column: &mut [f64]) {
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

    fn mean(&self) -> f64 {
        self.mean
    }

    fn cv(&self) -> f64 {
        1.0
    }
}
