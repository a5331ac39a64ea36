//! Caveats that come with a result.

use serde::{Deserialize, Serialize};

/// Something to know before trusting a result.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Warning {
    /// For scripts to test.
    pub kind: WarningKind,
    /// What happened and what to do about it.
    pub message: String,
}

/// The kinds of [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WarningKind {
    /// The simulation contradicts wearout's own closed form.
    Disagreement,
    /// A minimum lies at the end of the range examined.
    EdgeMinimum,
    /// Too few cycles for an interval to be trusted.
    FewCycles,
    /// Rare, extreme cycles carry the variance, so intervals are not valid.
    HeavyTail,
    /// A time in the cycle has no finite mean.
    InfiniteMean,
    /// Some or all rows have no analytic value.
    NoClosedForm,
    /// The scenario has no claim, table or printed N*.
    NothingToJudge,
    /// Times or costs left the range of floating point.
    Overflow,
    /// The study was interrupted, and this is its result so far.
    Partial,
    /// The precision asked for was not reached.
    PrecisionMissed,
    /// Long runs of harmless shocks were sampled whole, exactly, and not shock by shock.
    RareShocks,
    /// Part of a table was not judged, or the table came from elsewhere.
    Table,
    /// Cycles from some N on hold too many shocks to simulate.
    TooManyShocks,
}

impl WarningKind {
    pub(super) fn says(self, message: impl Into<String>) -> Warning {
        Warning { kind: self, message: message.into() }
    }
}
