//! A timer of any law, seen by how many ticks of a Poisson process it has outlasted.

use std::cell::RefCell;

use super::{Solved, outside};
use crate::analytic::expectation::{expectation, expectation_of_peak};
use crate::law::{Gamma, Law, Level};
use crate::numeric::work::Work;

const MAX_LEVELS: usize = 200_000;
/// A timer that outlasts the last level with less than this chance needs no more of them.
const NEVER: f64 = 1e-40;

pub(super) struct GeneralTimer {
    pub name: String,
    pub law: Law,
    /// Of the ticks: no less than that at which any state is left while it runs.
    pub rate: f64,
    /// The chance of exactly k ticks, as far as it is known.
    chances: RefCell<Vec<f64>>,
}

pub(super) struct Levels {
    /// At each level, the chance that a tick comes next, and that the timer does.
    odds: Vec<(f64, f64)>,
    /// Zero if the last level is never reached. Otherwise 1, or how many times further the mean lies.
    pub slowness: f64,
}

impl Levels {
    pub(super) fn count(&self) -> usize {
        self.odds.len()
    }

    /// The two chances, and the level after a tick.
    pub(super) fn at(&self, level: u32) -> (f64, f64, u32) {
        let (ticks, firings) = self.odds[level as usize];
        (ticks, firings, (level + 1).min(self.odds.len() as u32 - 1))
    }
}

impl GeneralTimer {
    pub(super) fn new(name: &str, law: Law) -> Self {
        Self { name: name.to_owned(), law, rate: 0.0, chances: RefCell::default() }
    }

    /// At most `most` levels, or a first guess if that is 0. The last stands for all beyond it, with their true mean.
    pub(super) fn levels(&self, most: usize, work: &Work) -> Solved<Levels> {
        let (law, rate) = (&self.law, self.rate);
        let far = rate * law.quantile(Level::above(NEVER));
        let enough = (far + 14.0 * far.sqrt() + 40.0).min(1e18) as usize;
        let last = enough.min(if most > 0 {
            most
        } else if enough <= 512 {
            enough
        } else {
            64
        });
        let is_quick = law.is_discrete() || law.as_gamma().is_some();
        if last > if is_quick { MAX_LEVELS } else { MAX_LEVELS / 10 } || !law.mean().is_finite() {
            return outside(format!("`{}` can outlast too many exponential events to be followed", self.name));
        }
        let mut chances = self.chances.borrow_mut();
        for ticks in chances.len()..last {
            chances.push(self.exactly(ticks as f64, work));
        }
        let level = last as f64;
        let at_least = |count: f64, x: f64| Gamma::law(count, 1.0).map_or(f64::NAN, |wait| wait.cdf(rate * x));
        let (mut beyond, excess) = if last == enough {
            (NEVER, 0.0)
        } else {
            let excess = |x: f64| {
                if x.is_finite() {
                    (rate * x * at_least(level, x) - level * at_least(level + 1.0, x)).max(0.0)
                } else {
                    x
                }
            };
            (
                expectation(law, &|x| at_least(level, x), &self.marks(level), work),
                expectation(law, &excess, &self.marks(level), work),
            )
        };
        let mut odds =
            vec![if beyond > 0.0 { (excess / (beyond + excess), beyond / (beyond + excess)) } else { (0.0, 1.0) }];
        for &chance in chances[..last].iter().rev() {
            let reached = beyond + chance;
            odds.push(if reached > 0.0 { (beyond / reached, chance / reached) } else { (0.0, 1.0) });
            beyond = reached;
        }
        odds.reverse();
        if (beyond - 1.0).abs() > 1e-8 || !(beyond + excess).is_finite() {
            return outside(format!("the integrals over the law of `{}` do not converge", self.name));
        }
        Ok(Levels { odds, slowness: if last == enough { 0.0 } else { (rate * law.mean() / level).max(1.0) } })
    }

    /// Times that outline where this many ticks are likely.
    fn marks(&self, ticks: f64) -> Vec<f64> {
        [-9.0, -3.0, 0.0, 3.0, 9.0, 27.0]
            .map(|score| (ticks + score * (ticks + 1.0).sqrt()).max(0.1) / self.rate)
            .to_vec()
    }

    fn exactly(&self, ticks: f64, work: &Work) -> f64 {
        let ln_factorial = libm::lgamma(ticks + 1.0);
        if let Some((shape, scale)) = self.law.as_gamma().filter(|(shape, _)| *shape < 1e5) {
            let mean = self.rate * scale;
            return (libm::lgamma(shape + ticks)
                - libm::lgamma(shape)
                - ln_factorial
                - shape * mean.ln_1p()
                - ticks * mean.recip().ln_1p())
            .exp();
        }
        let poisson = |x: f64| match self.rate * x {
            0.0 => f64::from(ticks == 0.0),
            f64::INFINITY => 0.0,
            mean => (ticks * mean.ln() - mean - ln_factorial).exp(),
        };
        expectation_of_peak(&self.law, &poisson, &self.marks(ticks), work)
    }
}
