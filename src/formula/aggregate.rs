//! The total, the least and the greatest of several values.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Aggregate {
    Total,
    Least,
    Most,
}

impl Aggregate {
    /// The value over no units.
    pub(crate) fn start(self) -> f64 {
        match self {
            Self::Total => 0.0,
            Self::Least => f64::INFINITY,
            Self::Most => f64::NEG_INFINITY,
        }
    }

    /// Unlike `f64::min` and `max`, it passes NaN on.
    #[inline(always)]
    pub(crate) fn apply(self, so_far: f64, next: f64) -> f64 {
        match self {
            Self::Total => so_far + next,
            Self::Least if (next < so_far) | next.is_nan() => next,
            Self::Most if (next > so_far) | next.is_nan() => next,
            _ => so_far,
        }
    }
}
