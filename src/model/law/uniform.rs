use rand::RngExt;

use super::{Family, Law, Level, Stream};
use crate::lanes::{Luck, Source, inlined};

/// Constant density between `low` and `high`.
#[derive(Clone, Debug)]
pub(crate) struct Uniform {
    low: f64,
    high: f64,
}

impl Uniform {
    /// Takes 0 <= `low` <= `high`.
    pub(crate) fn law(low: f64, high: f64) -> Law {
        if low == high { Law::Constant(low) } else { Law::Uniform(Self { low, high }) }
    }

    fn width(&self) -> f64 {
        self.high - self.low
    }
}

impl Family for Uniform {
    fn sample(&self, stream: &mut Stream) -> f64 {
        self.low + self.width() * stream.random::<f64>()
    }

    fn fill(&self, source: Source<'_>, column: &mut [f64]) {
        let (low, width) = (self.low, self.width());
        source.fill(column, inlined!(move |mut luck: Luck| low + width * luck.uniform()));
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
