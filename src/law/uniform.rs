//! The uniform law.

use super::{Family, Law, Level};
use crate::numeric::lanes::{UniformSource, inlined};

/// Constant density between `low` and `high`.
#[derive(Clone, Debug)]
pub(crate) struct Uniform {
    low: f64,
    high: f64,
}

impl Uniform {
    /// Takes `low` <= `high`.
    pub(crate) fn law(low: f64, high: f64) -> Law {
        if low == high { Law::Constant(low) } else { Law::Uniform(Self { low, high }) }
    }

    fn width(&self) -> f64 {
        self.high - self.low
    }
}

impl Family for Uniform {
    fn invert(&self, source: UniformSource<'_>, column: &mut [f64]) {
        let (high, width) = (self.high, self.width());
        source.map(column, inlined!(move |u| high - width * u));
    }

    fn cdf(&self, x: f64) -> f64 {
        ((x - self.low) / self.width()).clamp(0.0, 1.0)
    }

    fn survival(&self, x: f64) -> f64 {
        ((self.high - x) / self.width()).clamp(0.0, 1.0)
    }

    fn quantile(&self, level: Level) -> f64 {
        if level.below < 0.5 { self.low + self.width() * level.below } else { self.high - self.width() * level.above }
    }

    fn ln_density(&self, _: f64) -> f64 {
        -self.width().ln()
    }

    fn mean(&self) -> f64 {
        self.low.midpoint(self.high)
    }

    fn cv(&self) -> f64 {
        self.width() / 12f64.sqrt() / self.mean()
    }

    fn support(&self) -> (f64, f64) {
        (self.low, self.high)
    }
}
