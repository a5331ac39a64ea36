use std::sync::Arc;

use rand::RngExt;

use super::{Family, Law, Level, Stream};
use crate::lanes::{Luck, Source, inlined};

/// One of the observed values, each equally likely, times `scale`.
#[derive(Clone, Debug)]
pub(crate) struct Empirical {
    /// Shared by every n that only rescales them.
    observed: Arc<Observed>,
    scale: f64,
}

#[derive(Debug)]
pub(crate) struct Observed {
    /// Ascending.
    values: Vec<f64>,
    mean: f64,
    cv: f64,
}

impl Observed {
    /// Takes at least one value.
    pub(crate) fn new(mut values: Vec<f64>) -> Arc<Self> {
        values.sort_by(f64::total_cmp);
        let count = values.len() as f64;
        let mean: f64 = values.iter().map(|value| value / count).sum();
        let cv = (values.iter().map(|value| (value / mean - 1.0).powi(2)).sum::<f64>() / count).sqrt();
        Arc::new(Self { values, mean, cv })
    }
}

impl Empirical {
    pub(crate) fn law(observed: Arc<Observed>, scale: f64) -> Option<Law> {
        let law = Self { observed, scale };
        match law.support() {
            (least, greatest) if least == greatest && least.is_finite() => Some(Law::Constant(least)),
            (_, greatest) => greatest.is_finite().then_some(Law::Empirical(law)),
        }
    }

    pub(super) fn atoms(&self) -> impl Iterator<Item = f64> {
        self.observed.values.iter().map(|value| value * self.scale)
    }

    fn count(&self) -> f64 {
        self.observed.values.len() as f64
    }

    fn count_up_to(&self, x: f64) -> f64 {
        self.observed.values.partition_point(|value| value * self.scale <= x) as f64
    }
}

impl Family for Empirical {
    fn sample(&self, stream: &mut Stream) -> f64 {
        self.observed.values[stream.random_range(0..self.observed.values.len())] * self.scale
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
        self.observed.values[((level.below * self.count()) as usize).min(self.observed.values.len() - 1)] * self.scale
    }

    fn mean(&self) -> f64 {
        self.observed.mean * self.scale
    }

    fn cv(&self) -> f64 {
        self.observed.cv
    }

    fn support(&self) -> (f64, f64) {
        (self.observed.values[0] * self.scale, self.observed.values[self.observed.values.len() - 1] * self.scale)
    }
}
