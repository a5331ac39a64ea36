//! What a row holds. Every measure is a ratio of two sums over cycles.

use std::ops::{AddAssign, Mul};

use super::events::Code;
use crate::error::{Error, Result, suggest};

/// The totals of a cycle, or of many added up. Idle time is kept apart from
/// working time, since either may be too small to show in their sum.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    /// Net of reward, unless the reward rate is a constant that is kept apart.
    pub outlay: f64,
    pub working: f64,
    pub idle: f64,
    /// The two sums of a measure that the other three do not give.
    pub top: f64,
    pub bottom: f64,
}

impl Totals {
    pub(crate) fn length(&self) -> f64 {
        self.working + self.idle
    }

    pub(crate) fn cost(&self, reward_rate: f64) -> f64 {
        self.outlay - reward_rate * self.working
    }
}

impl From<[f64; 5]> for Totals {
    fn from([outlay, working, idle, top, bottom]: [f64; 5]) -> Self {
        Self { outlay, working, idle, top, bottom }
    }
}

impl From<Totals> for [f64; 5] {
    fn from(totals: Totals) -> Self {
        [totals.outlay, totals.working, totals.idle, totals.top, totals.bottom]
    }
}

impl AddAssign for Totals {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.outlay += other.outlay;
        self.working += other.working;
        self.idle += other.idle;
        self.top += other.top;
        self.bottom += other.bottom;
    }
}

impl Mul<f64> for Totals {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        <[f64; 5]>::from(self).map(|sum| sum * factor).into()
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Cost,
    Profit,
    PresentValue,
    Availability,
    Unavailability,
    CycleCost,
    CycleLength,
    /// `top` is the integral of this over time.
    Average(Code),
    /// `top` counts the event at this position.
    Rate(usize),
    /// `top` is the time until this holds or the cycle ends, and `bottom` counts the cycles in which it held.
    Until(Code),
    /// The rest need a horizon. Up to that, a path is taken as one cycle, and each is a mean over the paths.
    TotalCost,
    /// `top` counts the event at this position.
    Count(usize),
    /// `top` is the value of this as the path ends.
    At(Code),
    /// `top` counts the paths that end with this holding, and `bottom` the others.
    Chance(Code),
    /// These three become a `Chance` once the horizon is known.
    PointAvailability,
    Reliability,
    By(Code),
}

impl Kind {
    pub(crate) fn formula(&self) -> Option<&Code> {
        match self {
            Self::Average(code) | Self::Until(code) | Self::At(code) | Self::Chance(code) | Self::By(code) => {
                Some(code)
            }
            _ => None,
        }
    }

    pub(super) fn formula_mut(&mut self) -> Option<&mut Code> {
        match self {
            Self::Average(code) | Self::Until(code) | Self::At(code) | Self::Chance(code) | Self::By(code) => {
                Some(code)
            }
            _ => None,
        }
    }

    /// The position of the event that it counts.
    pub(crate) fn counted(&self) -> Option<usize> {
        if let Self::Rate(event) | Self::Count(event) = self { Some(*event) } else { None }
    }

    pub(crate) fn is_chance(&self) -> bool {
        matches!(self, Self::Chance(_) | Self::PointAvailability | Self::Reliability | Self::By(_))
    }

    pub(crate) fn needs_horizon(&self) -> bool {
        self.is_chance() || matches!(self, Self::TotalCost | Self::Count(_) | Self::At(_))
    }

    /// Whether it is the same whatever the horizon.
    pub(crate) fn ignores_horizon(&self) -> bool {
        matches!(self, Self::CycleCost | Self::CycleLength | Self::Until(_))
    }
}

/// The name, the kind, whether the greatest is best, and the measure in words.
const BUILT_IN: [(&str, Kind, bool, &str); 10] = [
    ("cost", Kind::Cost, false, "cost per unit time"),
    ("profit", Kind::Profit, true, "profit per unit time"),
    ("present-value", Kind::PresentValue, false, "present value of all costs"),
    ("availability", Kind::Availability, true, "availability"),
    ("unavailability", Kind::Unavailability, false, "unavailability"),
    ("cycle-cost", Kind::CycleCost, false, "mean cost of a cycle"),
    ("cycle-length", Kind::CycleLength, true, "mean length of a cycle"),
    ("total-cost", Kind::TotalCost, false, "mean total cost"),
    ("point-availability", Kind::PointAvailability, true, "point availability"),
    ("reliability", Kind::Reliability, true, "reliability"),
];

#[derive(Clone, Debug)]
pub(crate) struct Measure {
    pub name: String,
    pub kind: Kind,
    /// 1 if the least value is best, and -1 if the greatest is. Times a value, it gives a loss.
    pub sign: f64,
    /// Zero unless the measure is discounted. Then `top` is the discounted cost, and `bottom` the discounted length.
    pub discount_rate: f64,
}

/// The measure called `name`, as an axis would be labelled.
pub(crate) fn in_words(name: &str) -> &str {
    BUILT_IN.iter().find(|measure| measure.0 == name).map_or(name, |measure| measure.3)
}

impl Measure {
    pub(crate) fn new(name: &str, kind: Kind, greatest_is_best: bool) -> Self {
        Self { name: name.to_owned(), kind, sign: if greatest_is_best { -1.0 } else { 1.0 }, discount_rate: 0.0 }
    }

    /// The default comes first.
    pub(crate) fn built_in() -> [Self; 10] {
        BUILT_IN.map(|(name, kind, greatest_is_best, _)| Self::new(name, kind, greatest_is_best))
    }

    pub(crate) fn availability() -> Self {
        Self::new("availability", Kind::Availability, true)
    }

    /// Whether it is cost over time, under any sign or discount.
    pub(crate) fn is_cost_rate(&self) -> bool {
        matches!(self.kind, Kind::Cost | Kind::Profit | Kind::PresentValue)
    }

    pub(crate) fn counts_money(&self) -> bool {
        self.is_cost_rate() || matches!(self.kind, Kind::CycleCost | Kind::TotalCost)
    }

    /// The `totals` of a stretch of time, with the sums that follow from the others under a discount or for `until`.
    pub(crate) fn with_sums(&self, totals: Totals, reward_rate: f64) -> Totals {
        match self.kind {
            _ if self.discount_rate > 0.0 => {
                Totals { top: totals.cost(reward_rate), bottom: totals.length(), ..totals }
            }
            Kind::Until(_) => Totals { top: totals.length(), ..totals },
            _ => totals,
        }
    }

    /// The measure as a ratio, arranged to keep its digits for totals like `whole`.
    pub(crate) fn ratio(&self, whole: &Totals, reward_rate: f64) -> Ratio<'_> {
        // Counting from a system that is always up keeps what a large reward, or a 1, would cancel.
        let from_up = match self.kind.is_chance() {
            true => (whole.bottom, self.sign) < (whole.top, 0.0),
            false => whole.idle < whole.working && self.discount_rate == 0.0,
        };
        let base = match self.kind {
            Kind::Cost | Kind::Profit if from_up => -self.sign * reward_rate,
            Kind::Availability | Kind::Chance(_) if from_up => 1.0,
            _ => 0.0,
        };
        Ratio { measure: self, reward_rate, from_up, base }
    }
}

/// The value is `base` plus the summed numerators over the summed denominators.
pub(crate) struct Ratio<'a> {
    measure: &'a Measure,
    reward_rate: f64,
    from_up: bool,
    pub base: f64,
}

impl Ratio<'_> {
    /// The numerator and the denominator in the totals of this many cycles.
    pub(crate) fn parts(&self, totals: &Totals, cycles: f64) -> (f64, f64) {
        let (sign, rate, length) = (self.measure.sign, self.measure.discount_rate, totals.length());
        match self.measure.kind {
            Kind::PresentValue => (totals.top / rate, totals.bottom),
            Kind::Cost | Kind::Profit if rate > 0.0 => (sign * totals.top, totals.bottom),
            Kind::Cost | Kind::Profit if self.from_up => {
                (sign * totals.outlay + sign * self.reward_rate * totals.idle, length)
            }
            Kind::Cost | Kind::Profit => (sign * totals.cost(self.reward_rate), length),
            Kind::Availability => (if self.from_up { -totals.idle } else { totals.working }, length),
            Kind::Unavailability => (totals.idle, length),
            Kind::TotalCost if rate > 0.0 => (totals.top, cycles),
            Kind::CycleCost | Kind::TotalCost => (totals.cost(self.reward_rate), cycles),
            Kind::CycleLength => (length, cycles),
            Kind::Average(_) | Kind::Rate(_) => (totals.top, length),
            Kind::Until(_) => (totals.top, totals.bottom),
            Kind::Chance(_) if self.from_up => (-totals.bottom, cycles),
            _ => (totals.top, cycles),
        }
    }

    /// The value less `base`, from the expected totals of one cycle.
    pub(crate) fn offset(&self, expected: &Totals) -> f64 {
        let (top, bottom) = self.parts(expected, 1.0);
        top / bottom
    }
}

/// Whether two names of measures differ only in case, spaces, hyphens and underscores.
pub(crate) fn are_alike(name: &str, other: &str) -> bool {
    let plain = |name: &str| name.trim().to_lowercase().replace(['_', ' '], "-");
    plain(name) == plain(other)
}

/// The measure called `name`, in any case and with spaces, hyphens or underscores.
pub(crate) fn find_measure<'a>(measures: &'a [Measure], name: &str) -> Result<&'a Measure> {
    let exact = measures.iter().find(|measure| measure.name == name);
    exact.or(measures.iter().find(|measure| are_alike(&measure.name, name))).ok_or_else(|| {
        let names: Vec<_> = measures.iter().map(|measure| &measure.name).collect();
        Error::new(format!("unknown measure `{name}`"))
            .with_help(format!("{} (an event model may name more under [measures])", suggest(name, &names)))
    })
}
