use std::sync::Arc;

use rand::RngExt;

use super::{Family, Law, Level, Stream};
use crate::lanes::{Luck, Source, inlined};

/// One of the observed values, each equally likely, times `scale`.
#[derive(Clone, Debug)]
pub(crate) struct Empirical {
    /// Ascending, and shared by every n that only rescales them.
    values: Arc<[f64]>,
    scale: f64,
}

impl Empirical {
    /// Takes at least one value, in ascending order.
    pub(crate) fn law(values: Arc<[f64]>, scale: f64) -> Option<Law> {
        let law = Self { values, scale };
        match law.support() {
            (least, greatest) if least == greatest && least.is_finite() => Some(Law::Constant(least)),
            (_, greatest) => greatest.is_finite().then_some(Law::Empirical(law)),
        }
    }

    pub(super) fn atoms(&self) -> impl Iterator<Item = f64> {
        self.values.iter().map(|value| value * self.scale)
    }

    fn count(&self) -> f64 {
        self.values.len() as f64
    }

    fn count_up_to(&self, x: f64) -> f64 {
        self.values.partition_point(|value| value * self.scale <= x) as f64
    }
}

impl Family for Empirical {
    fn sample(&self, stream: &mut Stream) -> f64 {
        self.values[stream.random_range(0..self.values.len())] * self.scale
    }

    fn fill(&self, source: Source<'_>, column: &mut [f64]) {
        source.fill(column, inlined!(move |mut luck: Luck| self.quantile(Level::below(luck.uniform()))));
    }

    fn cdf(&self, x: f64) -> f64 {
        self.count_up_to(x) / self.count()
    }

    fn survival(&self, x: f64) -> f64 {
        (self.count() - self.count_up_to(x)) / self.count()
    }

    fn quantile(&self, level: Level) -> f64 {
        self.values[((level.below * self.count()) as usize).min(self.values.len() - 1)] * self.scale
    }

    fn mean(&self) -> f64 {
        self.atoms().map(|value| value / self.count()).sum()
    }

    fn cv(&self) -> f64 {
        let mean = self.mean();
        (self.atoms().map(|value| (value / mean - 1.0).powi(2)).sum::<f64>() / self.count()).sqrt()
    }

    fn support(&self) -> (f64, f64) {
        (self.values[0] * self.scale, self.values[self.values.len() - 1] * self.scale)
    }
}
