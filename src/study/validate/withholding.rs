//! Takes back verdicts that cannot stand. Those on the rows go with the finding on their table.

use super::{Comparison, Finding, FindingKind, PrintedOptimum};
use crate::evidence::Verdict;

/// Every verdict of one validation.
pub(super) struct Verdicts<'a> {
    pub findings: &'a mut [Finding],
    pub comparisons: &'a mut [Comparison],
    pub optima: &'a mut [PrintedOptimum],
}

impl Verdicts<'_> {
    fn on_table(&mut self) -> impl Iterator<Item = &mut Finding> {
        self.findings.iter_mut().filter(|own| matches!(own.kind, FindingKind::Table | FindingKind::Optima))
    }

    /// Makes each row inconclusive whose verdict `is_withheld`.
    fn withhold_rows(&mut self, is_withheld: impl Fn(Verdict) -> bool) {
        let of_values = self.comparisons.iter_mut().flat_map(|row| &mut row.verdict);
        let all = of_values.chain(self.optima.iter_mut().map(|row| &mut row.verdict));
        all.filter(|own| is_withheld(**own)).for_each(|own| *own = Verdict::Inconclusive);
    }

    /// The verdict on each row of the table.
    pub(super) fn on_rows(&self) -> Vec<Verdict> {
        let printed = self.comparisons.iter().filter(|row| row.table_row.is_some());
        let of_values = printed.map(|row| row.verdict.unwrap_or(Verdict::Inconclusive));
        of_values.chain(self.optima.iter().map(|row| row.verdict)).collect()
    }

    /// A table cannot agree while a `column` that may hold its `measure` is skipped.
    pub(super) fn withhold_for_skipped(&mut self, column: &str, measure: &str) {
        let reason = format!(
            "the table's {column} is not understood: say with --column 'HEADING={measure}' that it holds that, or with --column 'HEADING=skip' that it does not"
        );
        self.on_table().for_each(|finding| finding.withhold(&reason));
    }

    /// Nothing is said of a table until a `question` on its reading is answered.
    pub(super) fn withhold_for_question(&mut self, question: &str) {
        self.on_table().for_each(|finding| finding.leave_open(question));
        self.withhold_rows(|_| true);
    }

    /// No row is accused if the table may have been misread.
    pub(super) fn withhold_if_misread(&mut self) {
        if self.on_table().any(|finding| finding.may_be_misread && finding.against == super::MODEL) {
            self.withhold_rows(|verdict| verdict == Verdict::Contradicted);
        }
    }

    /// After an interruption no finding or row agrees.
    pub(super) fn withhold_for_interrupt(&mut self) {
        self.findings.iter_mut().for_each(|finding| finding.withhold("the study was interrupted"));
        self.withhold_rows(|verdict| verdict < Verdict::Inconclusive);
    }
}
