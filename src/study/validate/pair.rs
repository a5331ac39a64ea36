//! The rule for a verdict on one number.

use crate::digits::{apart_from, percent, plain, plus_minus};
use crate::evidence::{CLOSE, Doubt, FORMULA_TOLERANCE, ROUNDING, Verdict, WIDEST_BAND, cycles_to_narrow};
use crate::sheet::number::Printed;

/// The number that another is held against.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reference {
    pub value: f64,
    pub scale: f64,
    pub basis: Basis,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Basis {
    Exact,
    Simulated {
        band: f64,
        cycles: u64,
        doubt: Option<Doubt>,
    },
    /// Holds the reason.
    Missing(&'static str),
}

impl Reference {
    pub(super) fn missing(reason: &'static str) -> Self {
        Self { value: 0.0, scale: 1.0, basis: Basis::Missing(reason) }
    }

    /// How far the truth may be from `value`; none if there is no telling.
    pub(super) fn band(&self) -> Option<f64> {
        match self.basis {
            Basis::Exact => Some(0.0),
            Basis::Simulated { band, doubt: None, .. } => Some(band),
            _ => None,
        }
    }
}

/// A number to be judged.
#[derive(Clone, Copy)]
pub(super) enum Stated<'a> {
    Printed(&'a Printed),
    /// With how far our own arithmetic may have put it off.
    Computed(f64, f64),
}

impl Stated<'_> {
    pub(super) fn value(self) -> f64 {
        match self {
            Self::Printed(printed) => printed.value,
            Self::Computed(value, _) => value,
        }
    }

    /// The distances within which it agrees, and within which it is close.
    pub(super) fn tolerances(self, scale: f64) -> (f64, f64) {
        match self {
            Self::Printed(printed) => {
                // What follows a ± may be one standard error, and a table has many rows.
                let agrees = printed.unit + 2.0 * printed.error + ROUNDING * scale;
                (agrees, (agrees + 2.0 * printed.error).max(CLOSE * scale))
            }
            Self::Computed(..) => (FORMULA_TOLERANCE * scale, FORMULA_TOLERANCE * scale),
        }
    }
}

/// One row of a comparison.
pub(super) struct Pair<'a> {
    pub n: usize,
    /// What findings count it by: its N, or its place in a table that has none.
    pub row: usize,
    /// "N = 5 with a = 2", or "T = 200"; empty if there is nothing to tell it by.
    pub label: String,
    pub stated: Stated<'a>,
    /// At N - 1, N and N + 1. The neighbours serve to spot a shift.
    pub references: [Reference; 3],
}

impl<'a> Pair<'a> {
    pub(super) fn new(n: usize, label: String, stated: Stated<'a>, reference: impl Fn(usize) -> Reference) -> Self {
        Self { n, row: n, label, stated, references: [n - 1, n, n + 1].map(reference) }
    }

    pub(super) fn reference(&self) -> &Reference {
        &self.references[1]
    }

    fn gap(&self) -> f64 {
        (self.stated.value() - self.reference().value).abs()
    }

    pub(super) fn verdict(&self) -> Verdict {
        let scale = self.reference().scale;
        let (agrees, close) = self.stated.tolerances(scale);
        let slack = if let Stated::Computed(_, slack) = self.stated { slack } else { 0.0 };
        match self.reference().band() {
            // A formula that we evaluate badly is never called wrong.
            Some(band) if self.gap() > band + close && self.gap() <= band + close + slack => Verdict::Inconclusive,
            Some(band) if self.gap() > band + close => Verdict::Contradicted,
            Some(band) if band <= WIDEST_BAND * scale && self.gap() <= band + agrees => Verdict::Agrees,
            Some(band) if band <= WIDEST_BAND * scale => Verdict::Close,
            _ => Verdict::Inconclusive,
        }
    }

    /// Orders rows from best to worst.
    pub(super) fn badness(&self) -> (Verdict, f64) {
        let size = match (self.verdict(), self.reference().basis) {
            (
                Verdict::Inconclusive,
                Basis::Simulated { doubt: Some(Doubt::InfiniteVariance), .. } | Basis::Missing(_),
            ) => f64::MAX,
            (Verdict::Inconclusive, Basis::Simulated { band, .. }) => band,
            _ => self.gap(),
        };
        (self.verdict(), size / self.reference().scale)
    }

    /// "N = 5, where it prints -18.886 and the model gives -17.41348".
    pub(super) fn quote(&self, against: &str) -> String {
        let reference = self.reference();
        let stated = match self.stated {
            Stated::Printed(printed) => format!("prints {}", printed.text),
            Stated::Computed(value, _) if self.verdict() == Verdict::Agrees => format!("gives {}", plain(value)),
            Stated::Computed(value, _) => format!("gives {}", apart_from(value, reference.value)),
        };
        let held = match (reference.basis, self.stated, self.verdict()) {
            (Basis::Missing(_), ..) => String::new(),
            (Basis::Simulated { band, .. }, ..) => {
                format!(" and the simulation gives {}", plus_minus(reference.value, band))
            }
            (_, Stated::Computed(..), Verdict::Agrees) => format!(" and {against} gives {}", plain(reference.value)),
            _ => format!(" and {against} gives {}", apart_from(reference.value, self.stated.value())),
        };
        if self.label.is_empty() {
            format!("that it {stated}{held}")
        } else {
            format!("{}, where it {stated}{held}", self.label)
        }
    }

    /// The least error in this row that would be contradicted, as a share of its scale.
    pub(super) fn resolution(&self) -> Option<f64> {
        let scale = self.reference().scale;
        Some((self.reference().band()? + self.stated.tolerances(scale).1) / scale)
    }

    /// Why the row is inconclusive, and what would settle it.
    pub(super) fn obstacle(&self) -> String {
        let scale = self.reference().scale;
        match self.reference().basis {
            Basis::Missing(reason) => reason.to_owned(),
            _ if self.reference().band().is_some_and(|band| band <= WIDEST_BAND * scale) => {
                "the formula loses too many digits to rounding, so write it without large terms that cancel".to_owned()
            }
            Basis::Simulated { doubt: Some(doubt @ Doubt::InfiniteVariance), .. } => {
                format!("{}, so no simulation can settle it", doubt.reason())
            }
            Basis::Simulated { doubt: Some(doubt), cycles, band } => format!(
                "{}, so try --cycles {}",
                doubt.reason(),
                cycles_to_narrow(cycles, (band / (WIDEST_BAND * scale)).max(3.0))
            ),
            Basis::Simulated { band, cycles, .. } => format!(
                "that band is {} of scale, and --cycles {} would narrow it to the 1% needed",
                percent(band / scale),
                cycles_to_narrow(cycles, band / (WIDEST_BAND * scale))
            ),
            Basis::Exact => String::new(),
        }
    }
}
