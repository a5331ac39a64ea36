//! The Pareto law.

use super::{Family, Law, Level, is_positive};
use crate::numeric::lanes::{UniformSource, inlined, math};

/// P(X > x) = (scale / x)^shape from x = scale on. The mean is infinite up to
/// a shape of 1, and the variance up to 2.
#[derive(Clone, Debug)]
pub(crate) struct Pareto {
    shape: f64,
    scale: f64,
}

impl Pareto {
    pub(crate) fn law(shape: f64, scale: f64) -> Option<Law> {
        is_positive(scale).then_some(Law::Pareto(Self { shape, scale }))
    }
}

impl Family for Pareto {
    fn invert(&self, source: UniformSource<'_>, column: &mut [f64]) {
        let (scale, power) = (self.scale, self.shape.recip());
        source.exponentials(column, power, |e| e);
        source.map(column, inlined!(move |x| scale * math::exp(x)));
    }

    fn cdf(&self, x: f64) -> f64 {
        -(-self.cumulative_hazard(x)).exp_m1()
    }

    fn survival(&self, x: f64) -> f64 {
        (-self.cumulative_hazard(x)).exp()
    }

    fn quantile(&self, level: Level) -> f64 {
        self.scale * (level.cumulative_hazard() / self.shape).exp()
    }

    fn cumulative_hazard(&self, x: f64) -> f64 {
        self.shape * (x / self.scale).ln().max(0.0)
    }

    fn ln_density(&self, x: f64) -> f64 {
        (self.shape / x).ln() - self.cumulative_hazard(x)
    }

    fn mean(&self) -> f64 {
        self.scale * (self.shape / (self.shape - 1.0).max(0.0))
    }

    fn cv(&self) -> f64 {
        (self.shape * (self.shape - 2.0).max(0.0)).sqrt().recip()
    }

    fn tail_index(&self) -> f64 {
        self.shape
    }

    fn support(&self) -> (f64, f64) {
        (self.scale, f64::INFINITY)
    }
}
