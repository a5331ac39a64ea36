//! The likelihood of a sequence of lives, under each process of wear and each law.

mod maximum;

use super::log::Life;
use crate::error::choices;
use crate::law::{Exponential, Gamma, Law, Lognormal, Weibull};
pub(crate) use maximum::Maximum;

choices! {
    /// How each life depends on those before it.
    Process, "process" {
        /// Each repair is as good as new.
        Renewal = "renewal",
        /// Life n is the first divided by `ratio`^(n - 1), in law.
        Geometric = "geometric",
        /// Life n is the first divided by n^`exponent`, in law.
        AlphaSeries = "alpha-series",
        /// Each repair leaves the machine as old as it was.
        MinimalRepair = "minimal-repair",
        /// A repair leaves the share `q` of the last life's wear.
        Kijima1 = "kijima-1",
        /// A repair leaves the share `q` of all wear.
        Kijima2 = "kijima-2",
    }
}

choices! {
    /// The law of a first life.
    LifeLaw, "law to fit" {
        /// By its `mean`.
        Exponential = "exponential",
        /// By its `scale` and `shape`.
        Weibull = "weibull",
        /// By its `scale` and `shape`.
        Gamma = "gamma",
        /// By its `mu` and `sigma`.
        Lognormal = "lognormal",
    }
}

impl Process {
    /// Whether it works by a virtual age, and not by scaling the lives.
    pub(crate) fn has_age(self) -> bool {
        matches!(self, Self::MinimalRepair | Self::Kijima1 | Self::Kijima2)
    }

    pub(crate) fn parameter(self) -> Option<&'static str> {
        match self {
            Self::Renewal | Self::MinimalRepair => None,
            Self::Geometric => Some("ratio"),
            Self::AlphaSeries => Some("exponent"),
            Self::Kijima1 | Self::Kijima2 => Some("q"),
        }
    }
}

impl LifeLaw {
    pub(crate) fn parameters(self) -> &'static [&'static str] {
        match self {
            Self::Exponential => &["mean"],
            Self::Weibull | Self::Gamma => &["scale", "shape"],
            Self::Lognormal => &["mu", "sigma"],
        }
    }
}

/// A process and a law, with the law's parameters and then the process's.
#[derive(Clone, Debug)]
pub(crate) struct Wear {
    pub process: Process,
    pub law: LifeLaw,
    pub values: Vec<f64>,
}

/// Where a life stands on the clock of the first life's law.
#[derive(Clone, Copy)]
pub(crate) struct Stage {
    age: f64,
    /// The logarithm of how much faster that clock runs.
    ln_pace: f64,
    pace: f64,
}

impl Stage {
    const NEW: Self = Self { age: 0.0, ln_pace: 0.0, pace: 1.0 };

    /// The cumulative hazard of a life that has lasted for `time`.
    pub(crate) fn hazard(self, law: &Law, time: f64) -> f64 {
        law.cumulative_hazard(self.age + self.pace * time)
            - if self.age > 0.0 { law.cumulative_hazard(self.age) } else { 0.0 }
    }

    /// The time in which it gathers this much.
    pub(crate) fn time(self, law: &Law, hazard: f64) -> f64 {
        law.life_left(self.age, hazard) / self.pace
    }
}

impl Wear {
    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> {
        self.law.parameters().iter().copied().chain(self.process.parameter())
    }

    pub(crate) fn first_life(&self) -> Option<Law> {
        let x = &self.values;
        match self.law {
            LifeLaw::Exponential => Exponential::law(x[0]),
            LifeLaw::Weibull => Weibull::law(x[1], x[0]),
            LifeLaw::Gamma => Gamma::law(x[1], x[0]),
            LifeLaw::Lognormal => Lognormal::law(x[0], x[1]),
        }
    }

    /// The stage of life `n`, given the stage and the length of the life before.
    pub(crate) fn stage(&self, n: usize, before: Option<(Stage, f64)>) -> Stage {
        let (own, (age, time)) =
            (self.values[self.values.len() - 1], before.map_or((0.0, 0.0), |(stage, time)| (stage.age, time)));
        let paced = |ln_pace: f64| Stage { age: 0.0, ln_pace, pace: ln_pace.exp() };
        match self.process {
            _ if n == 1 => Stage::NEW,
            Process::Renewal => Stage::NEW,
            Process::Geometric => paced((n - 1) as f64 * own.ln()),
            Process::AlphaSeries => paced(own * (n as f64).ln()),
            Process::MinimalRepair => Stage { age: age + time, ..Stage::NEW },
            Process::Kijima1 => Stage { age: age + own * time, ..Stage::NEW },
            Process::Kijima2 => Stage { age: own * (age + time), ..Stage::NEW },
        }
    }

    pub(crate) fn stages<'a>(&'a self, lives: &'a [Life]) -> impl Iterator<Item = (Stage, &'a Life)> {
        lives.iter().scan(None, |before, life| {
            let stage = self.stage(life.n, *before);
            *before = Some((stage, life.time));
            Some((stage, life))
        })
    }

    /// Minus infinity where there is no such law.
    pub(crate) fn log_likelihood(&self, lives: &[Life]) -> f64 {
        let Some(law) = self.first_life() else { return f64::NEG_INFINITY };
        let term = |(stage, life): (Stage, &Life)| {
            let end = stage.age + stage.pace * life.time;
            let survived = if stage.age > 0.0 { law.cumulative_hazard(stage.age) } else { 0.0 };
            // Past this, the difference of two hazards would be mostly rounding.
            let survived = if survived < 1e8 { survived } else { f64::NAN };
            survived + if life.has_ended { law.ln_density(end) + stage.ln_pace } else { -law.cumulative_hazard(end) }
        };
        Some(self.stages(lives).map(term).sum()).filter(|sum: &f64| sum.is_finite()).unwrap_or(f64::NEG_INFINITY)
    }
}
