//! The Gompertz law.

use super::{Family, Law, Level, is_positive};

/// The hazard is shape × rate × exp(rate × x).
#[derive(Clone, Debug)]
pub(crate) struct Gompertz {
    shape: f64,
    rate: f64,
}

impl Gompertz {
    pub(crate) fn law(shape: f64, rate: f64) -> Option<Law> {
        (is_positive(shape) && is_positive(rate)).then_some(Law::Gompertz(Self { shape, rate }))
    }
}

impl Family for Gompertz {
    fn cdf(&self, x: f64) -> f64 {
        -(-self.cumulative_hazard(x)).exp_m1()
    }

    fn survival(&self, x: f64) -> f64 {
        (-self.cumulative_hazard(x)).exp()
    }

    fn ln_density(&self, x: f64) -> f64 {
        (self.shape * self.rate).ln() + self.rate * x - self.cumulative_hazard(x)
    }

    fn cumulative_hazard(&self, x: f64) -> f64 {
        self.shape * (self.rate * x).exp_m1()
    }

    fn life_left(&self, age: f64, hazard: f64) -> f64 {
        (hazard / self.shape * (-self.rate * age).exp()).ln_1p() / self.rate
    }

    fn quantile(&self, level: Level) -> f64 {
        self.life_left(0.0, level.cumulative_hazard())
    }
}
