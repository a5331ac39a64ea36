//! The rule for verdicts on numbers, and the sentence that reports it.

use super::finding::Ruling;
use super::slip;
use crate::digits::{apart_from, percent, plain, plus_minus, ranges};
use crate::scenario::table::Printed;
use crate::study::evidence::Doubt;
use crate::study::sample::cycles_to_narrow;
use crate::study::verdict::{CLOSE, FORMULA_TOLERANCE, ROUNDING, Verdict, WIDEST_BAND};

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
    Computed(f64),
}

impl Stated<'_> {
    pub(super) fn value(self) -> f64 {
        match self {
            Self::Printed(printed) => printed.value,
            Self::Computed(value) => value,
        }
    }

    /// The distances within which it agrees, and within which it is close.
    pub(super) fn tolerances(self, scale: f64) -> (f64, f64) {
        match self {
            Self::Printed(printed) => {
                let agrees = printed.unit + ROUNDING * scale;
                (agrees, agrees.max(CLOSE * scale))
            }
            Self::Computed(_) => (FORMULA_TOLERANCE * scale, FORMULA_TOLERANCE * scale),
        }
    }
}

/// One row of a comparison.
pub(super) struct Pair<'a> {
    pub n: usize,
    /// The row's parameter values, unless they are the scenario's own.
    pub label: Option<String>,
    pub stated: Stated<'a>,
    /// At N - 1, N and N + 1. The neighbours serve to spot a shift.
    pub references: [Reference; 3],
}

impl<'a> Pair<'a> {
    pub(super) fn new(
        n: usize,
        label: Option<String>,
        stated: Stated<'a>,
        reference: impl Fn(usize) -> Reference,
    ) -> Self {
        Self { n, label, stated, references: [n - 1, n, n + 1].map(reference) }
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
        match self.reference().band() {
            Some(band) if self.gap() > band + close => Verdict::Contradicted,
            Some(band) if band <= WIDEST_BAND * scale && self.gap() <= band + agrees => Verdict::Agrees,
            Some(band) if band <= WIDEST_BAND * scale => Verdict::Close,
            _ => Verdict::Inconclusive,
        }
    }

    /// Orders rows from best to worst.
    fn badness(&self) -> (Verdict, f64) {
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
    fn quote(&self, against: &str) -> String {
        let reference = self.reference();
        let stated = match self.stated {
            Stated::Printed(printed) => format!("prints {}", printed.text),
            Stated::Computed(value) if self.verdict() == Verdict::Agrees => format!("gives {}", plain(value)),
            Stated::Computed(value) => format!("gives {}", apart_from(value, reference.value)),
        };
        let held = match (reference.basis, self.stated, self.verdict()) {
            (Basis::Missing(_), ..) => String::new(),
            (Basis::Simulated { band, .. }, ..) => {
                format!(" and the simulation gives {}", plus_minus(reference.value, band))
            }
            (_, Stated::Computed(_), Verdict::Agrees) => format!(" and {against} gives {}", plain(reference.value)),
            _ => format!(" and {against} gives {}", apart_from(reference.value, self.stated.value())),
        };
        let label = self.label.as_ref().map(|label| format!(" with {label}")).unwrap_or_default();
        format!("N = {}{label}, where it {stated}{held}", self.n)
    }

    /// Why the row is inconclusive, and what would settle it.
    fn obstacle(&self) -> String {
        let scale = self.reference().scale;
        match self.reference().basis {
            Basis::Missing(reason) => reason.to_owned(),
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

/// Judges rows together. `subject` opens the sentence, and `against` names the
/// references. A `mistrial` is the reason why they cannot be relied on at all.
pub(super) fn judge(subject: &str, against: &str, pairs: &[Pair<'_>], mistrial: Option<String>) -> Option<Ruling> {
    let worst =
        pairs.iter().rev().max_by(|a, b| a.badness().partial_cmp(&b.badness()).unwrap_or(std::cmp::Ordering::Equal))?;
    let quote = worst.quote(against);
    if let Some(reason) = mistrial {
        let message = format!("{subject} cannot be judged (its worst row is {quote}), because {reason}.");
        return Some(Ruling { verdict: Verdict::Inconclusive, rows: Vec::new(), message, worst: Some(worst.n) });
    }
    let with = |verdict| pairs.iter().filter(move |pair| pair.verdict() == verdict).map(|pair| pair.n);
    let mut rows: Vec<usize> = with(Verdict::Contradicted).collect();
    rows.sort_unstable();
    let some = |count: usize| match pairs.len() {
        1 => "its one row".to_owned(),
        all if all == count => format!("all {all} rows"),
        all => format!("{count} of {all} rows"),
    };
    let (verdict, all) = (worst.verdict(), some(pairs.len()));
    let message = match verdict {
        Verdict::Agrees => format!("{subject} agrees with {against} in {all}, the worst being {quote}."),
        Verdict::Close => format!(
            "{subject} is within 0.1% of {against} in {all} but misses the last digit in {}, worst at {quote}.",
            some(with(Verdict::Close).count())
        ),
        Verdict::Inconclusive => format!(
            "{subject} is not settled in {}, worst at {quote}; {}.",
            some(with(Verdict::Inconclusive).count()),
            worst.obstacle()
        ),
        Verdict::Contradicted => format!(
            "{subject} contradicts {against} in {}{}, worst at {quote}{}.",
            some(rows.len()),
            if rows.len() < pairs.len() { format!(" (N = {})", ranges(&rows)) } else { String::new() },
            slip::explain(pairs).map(|slip| format!("; the likely slip is {slip}")).unwrap_or_default()
        ),
    };
    Some(Ruling { verdict, rows, message, worst: Some(worst.n) })
}
