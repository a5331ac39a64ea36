//! Expectations over a law, by quadrature on the logarithm of its tail probabilities.
//!
//! NaN stands for "did not converge", and passes up to the caller, which must check for it.

use crate::law::{Law, Level};
use crate::numeric::quadrature::{NEGLIGIBLE, TINY, integrate, remainder};
use crate::numeric::work::Work;

/// E[g(X)] for a monotone `g` >= 0 whose shape `landmarks` outline. Infinite if it diverges.
pub(super) fn expectation(law: &Law, g: &dyn Fn(f64) -> f64, landmarks: &[f64], work: &Work) -> f64 {
    if law.is_discrete() {
        let Ok(atoms) = law.listed() else { return f64::NAN };
        work.add(atoms.len() as u64);
        return atoms.iter().map(|&(x, probability)| probability * g(x)).sum();
    }
    let (least, greatest) = law.support();
    let floor = 0.5 * g(law.quantile(Level::below(0.5)));
    let horizon = if least < 0.0 { -TINY.recip() } else { TINY };
    let lower = Half { law, level: Level::below, tail: Law::cdf, bound: least, horizon };
    let upper = Half { law, level: Level::above, tail: Law::survival, bound: greatest, horizon: TINY.recip() };
    lower.integral(g, landmarks, floor, work) + upper.integral(g, landmarks, floor, work)
}

/// The mean of a time when each moment of it is discounted at this `rate`.
pub(super) fn discounted_mean(law: &Law, rate: f64, work: &Work) -> f64 {
    if rate == 0.0 {
        return law.mean();
    }
    let landmarks = [0.01, 1.0, 6.0, 36.0].map(|means| means / rate).into_iter().chain(law.landmarks());
    let landmarks: Vec<f64> = landmarks.filter(|time| time.is_finite()).collect();
    expectation(law, &|time| discounted(time, rate), &landmarks, work)
}

/// The present worth of a `time` from now on.
pub(super) fn discounted(time: f64, rate: f64) -> f64 {
    if rate == 0.0 { time } else { -(-rate * time).exp_m1() / rate }
}

/// The standard deviation of a draw, or of a time that is discounted at this `rate`.
pub(super) fn discounted_sd(law: &Law, rate: f64, work: &Work) -> f64 {
    if rate == 0.0 && !law.has_finite_variance() {
        return f64::INFINITY;
    }
    let mean = discounted_mean(law, rate, work);
    let centre = if rate == 0.0 { mean } else { -(-rate * mean).ln_1p() / rate };
    let landmarks: Vec<f64> = law.landmarks().into_iter().chain([centre]).filter(|own| own.is_finite()).collect();
    let side =
        |sign: f64| expectation(law, &|x| (sign * (discounted(x, rate) - mean)).max(0.0).powi(2), &landmarks, work);
    (side(1.0) + side(-1.0)).sqrt()
}

/// The share of a time's mean that is due to its running on beyond `time`. Its variance must be finite.
pub(crate) fn share_of_mean_beyond(law: &Law, time: f64) -> f64 {
    // So near to underflow, the start of the integrand's rise would pass for divergence.
    if law.survival(time) < 1e-200 {
        return 0.0;
    }
    expectation(law, &|x| (x - time).max(0.0), &[time], &Work::default()) / law.mean()
}

/// E[g(X)] for a bounded `g` >= 0 that may rise and fall.
pub(super) fn expectation_of_peak(law: &Law, g: &dyn Fn(f64) -> f64, landmarks: &[f64], work: &Work) -> f64 {
    if law.is_discrete() {
        return expectation(law, g, landmarks, work);
    }
    let half = |level: fn(f64) -> Level, tail: fn(&Law, f64) -> f64, floor: f64| {
        let (top, bottom) = (0.5f64.ln(), -128.0);
        let marks = landmarks.iter().map(|&x| tail(law, x).ln()).filter(|v| (bottom..top).contains(v));
        let f = |v: f64| {
            work.add(law.quantile_effort());
            v.exp() * g(law.quantile(level(v.exp())))
        };
        integrate(&f, marks.chain([top, -3.0, -10.0, -36.0, bottom]).collect(), floor, work)
    };
    // What lies beyond those levels is below this.
    let upper = half(Level::above, Law::survival, 1e-45);
    upper + half(Level::below, Law::cdf, upper.max(1e-45))
}

/// One side of a law's median, taken over the logarithm of its tail probability.
struct Half<'a> {
    law: &'a Law,
    level: fn(f64) -> Level,
    tail: fn(&Law, f64) -> f64,
    /// The end of the support on this side.
    bound: f64,
    /// The furthest value that is followed.
    horizon: f64,
}

impl Half<'_> {
    /// `floor` is a lower bound on the whole expectation.
    fn integral(&self, g: &dyn Fn(f64) -> f64, landmarks: &[f64], mut floor: f64, work: &Work) -> f64 {
        let at = |v: f64| {
            work.add(self.law.quantile_effort());
            g(self.law.quantile((self.level)(v.exp())))
        };
        let f = |v: f64| v.exp() * at(v);
        let at_bound = g(self.bound);
        let (top, lowest) = (0.5f64.ln(), (self.tail)(self.law, self.horizon).clamp(TINY, 0.25).ln());
        let (mut edges, mut bottom, mut is_spent) = (vec![top], -1.0f64, false);
        // As g is monotone, its values at an edge and at the bound enclose all that lies beyond.
        while !is_spent && bottom > lowest {
            bottom = (2.0 * bottom).max(lowest);
            edges.push(bottom);
            let here = at(bottom);
            floor = floor.max(bottom.exp() * here.min(at_bound));
            is_spent = bottom.exp() * here.max(at_bound) <= NEGLIGIBLE * floor;
        }
        edges.extend(landmarks.iter().map(|&x| (self.tail)(self.law, x).ln()).filter(|v| (bottom..top).contains(v)));
        let value = integrate(&f, edges, floor, work);
        if is_spent {
            return value;
        }
        value + remainder(&f, bottom, bottom / 1.05, value.max(floor)).min(bottom.exp() * at(bottom).max(at_bound))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::law::Gamma;

    /// Of an exponential time with mean 1, the share beyond t is exp(-t).
    #[test]
    fn the_share_of_a_mean_falls_all_the_way_to_underflow() {
        let law = Gamma::law(1.0, 1.0).unwrap();
        for time in (0..80).map(|step| 10.0 * f64::from(step)) {
            let (share, truth) = (share_of_mean_beyond(&law, time), (-time).exp());
            assert!((share - truth).abs() <= 1e-6 * truth + 1e-200, "{share} at {time}");
        }
    }
}
