//! Whether failures come faster or slower as a machine ages.

use serde::Serialize;

use super::life::{Life, spells};
use crate::law::normal_cdf;

/// Two tests against no trend. Each statistic is about standard normal without one, and positive if failures speed up.
/// It is `None` where the log cannot give it.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Trend {
    /// Laplace's statistic, which takes the gaps to be exponential.
    pub laplace: Option<f64>,
    /// Its two-sided p-value.
    pub p_value: Option<f64>,
    /// Lewis and Robinson's: Laplace's over the gaps' coefficient of variation, which holds for gaps of any law.
    pub lewis_robinson: Option<f64>,
    /// Its two-sided p-value.
    pub lewis_robinson_p_value: Option<f64>,
}

impl Trend {
    pub(crate) fn of(lives: &[Life]) -> Self {
        let (mut excess, mut variance) = (0.0, 0.0);
        for spell in spells(lives).filter(|spell| spell.len() > 1) {
            // Given where the record ends, in a failure or not, the failures before that are uniform.
            let entry = spell[0].entry;
            let (length, mut age) = (spell.iter().map(|life| life.time).sum::<f64>() - entry, -entry);
            for life in &spell[..spell.len() - 1] {
                age += life.time;
                (excess, variance) = (excess + age - length / 2.0, variance + length * length / 12.0);
            }
        }
        let gaps: Vec<f64> = lives.iter().filter(|life| life.has_ended).map(|life| life.time - life.entry).collect();
        let mean = gaps.iter().sum::<f64>() / gaps.len() as f64;
        let cv = (gaps.iter().map(|gap| (gap / mean - 1.0).powi(2)).sum::<f64>() / (gaps.len() as f64 - 1.0)).sqrt();
        let [laplace, lewis_robinson] =
            [1.0, cv].map(|over| Some(excess / variance.sqrt() / over).filter(|z| z.is_finite()));
        let p_value = |z: f64| 2.0 * normal_cdf(-z.abs());
        Self {
            laplace,
            p_value: laplace.map(p_value),
            lewis_robinson,
            lewis_robinson_p_value: lewis_robinson.map(p_value),
        }
    }
}
