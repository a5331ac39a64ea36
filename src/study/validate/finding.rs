//! One thing judged, with its verdict.

use serde::Serialize;

use crate::study::verdict::Verdict;

/// One thing judged against another.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// "table", "optimum", a claim's name, "criterion of NAME" or "criterion column".
    /// A claim judged at other parameter values has them added: "NAME, at beta = 2.5".
    pub subject: String,
    /// "model", or a claim's name.
    pub against: String,
    /// The verdict of the worst row.
    pub verdict: Verdict,
    /// The N of each contradicted row.
    pub rows: Vec<usize>,
    /// The finding in one sentence.
    pub message: String,
    /// What sort of thing `subject` is.
    pub kind: FindingKind,
    /// The N that `message` quotes.
    pub worst: Option<usize>,
}

/// What a [`Finding`] judges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FindingKind {
    /// The table's costs.
    Table,
    /// A claim's cost formula.
    Claim,
    /// The printed N*.
    Optimum,
    /// The N* that a claim's criterion names.
    Criterion,
    /// The table's criterion column.
    CriterionColumn,
}

/// A verdict that has yet to be given its subject.
pub(super) struct Ruling {
    pub verdict: Verdict,
    pub rows: Vec<usize>,
    pub message: String,
    pub worst: Option<usize>,
}

impl Ruling {
    pub(super) fn on(self, kind: FindingKind, subject: &str, against: &str) -> Finding {
        let Self { verdict, rows, message, worst } = self;
        Finding { subject: subject.to_owned(), against: against.to_owned(), verdict, rows, message, kind, worst }
    }
}
