//! What the fits to independent lives say: the mean life and B10, each with its interval.

use super::ranking::plausible;
use super::{Fitted, Interval};
use crate::digits::rounded;
use crate::evidence::{Warning, WarningKind};
use crate::fitting::life::Life;
use crate::law::{Law, Level};

/// An end this many times the estimate is as good as none.
const BOUNDLESS: f64 = 1e9;

impl Interval {
    /// From the least to the greatest of `others`, and of `value` itself.
    pub(super) fn spanning(value: f64, others: impl Iterator<Item = f64>) -> Self {
        let (low, high) = others.fold((value, value), |(low, high), x| (low.min(x), high.max(x)));
        let is_set = |end: &f64| end.is_finite() && (value == 0.0 || end.abs() < BOUNDLESS * value.abs());
        Self { value, low: Some(low).filter(is_set), high: Some(high).filter(is_set) }
    }
}

impl Fitted {
    /// The profile-likelihood interval of a `quantity` of the law. A law that cannot be built has an endless life.
    fn interval(&self, quantity: impl Fn(&Law) -> f64) -> Option<Interval> {
        let others = self.outline.iter().map(|wear| wear.first_life().map_or(f64::INFINITY, |law| quantity(&law)));
        Some(Interval::spanning(quantity(&self.wear.first_life()?), others)).filter(|own| own.value.is_finite())
    }

    pub(super) fn add_life_figures(&mut self) {
        self.mean_life = self.interval(Law::mean);
        self.b10 = self.interval(|law| law.quantile(Level::below(0.1)));
    }
}

/// The best fit's `figure`, with an interval that holds those of all the laws that the data do not rule out.
pub(super) fn over_laws(fits: &[Fitted], confidence: f64, figure: fn(&Fitted) -> Option<Interval>) -> Option<Interval> {
    let ends = plausible(fits, confidence)
        .iter()
        .filter_map(figure)
        .flat_map(|own| [own.low.unwrap_or(0.0), own.high.unwrap_or(f64::INFINITY)]);
    Some(Interval::spanning(figure(&fits[0])?.value, ends))
}

/// Warns that `what` lies at an `age` that no unit has reached.
pub(super) fn extrapolation(lives: &[Life], what: &str, age: f64) -> Option<Warning> {
    let oldest = lives.iter().map(|life| life.time).fold(0.0, f64::max);
    (age > oldest).then(|| {
        WarningKind::Fit.says(format!(
            "{what} lies beyond the oldest unit, at {}, so it rests on the form of the distribution and not on the data",
            rounded(oldest, 4)
        ))
    })
}
