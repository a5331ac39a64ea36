//! One thing judged, with its verdict.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use crate::digits::sentence;
use crate::evidence::{Support, Verdict};

/// One thing judged against another.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// "table", "optima", "optimum", a claim's name, "criterion of NAME" or "criterion column".
    /// A claim judged at other parameter values has them added: "NAME, at beta = 2.5".
    pub subject: String,
    /// "model", or a claim's name.
    pub against: String,
    /// The verdict of the worst row.
    pub verdict: Verdict,
    /// The N of each contradicted row; in a table with no N, or of optima, its place from 1.
    pub rows: Vec<usize>,
    /// The finding in one sentence.
    pub message: String,
    /// The message in two parts: what was judged and how it came out,
    pub headline: String,
    /// and the sentences that show it.
    pub evidence: Vec<String>,
    /// The measure that was judged.
    pub measure: String,
    /// The least error that would have been contradicted in whichever row it lay, as a share of scale.
    pub resolution: Option<f64>,
    /// What sort of thing `subject` is.
    pub kind: FindingKind,
    /// The N of the row that is furthest off.
    pub worst: Option<usize>,
    /// Parameter values, and "N" where it matters, at which a claim for all values fails by more than every stated error.
    #[serde(serialize_with = "with_whole_n")]
    pub counterexample: Option<BTreeMap<String, f64>>,
    /// For a `monotone` claim: the higher value of the one parameter, or N, with which the counterexample is compared.
    #[serde(serialize_with = "with_whole_n")]
    pub compared_with: Option<BTreeMap<String, f64>>,
    /// The commands that show the counterexample, a line each.
    pub command: Option<String>,
    /// How many settings were tried in the search for one.
    pub points: Option<usize>,
    /// The coincidences on which a formula's agreement rests, such as "mu = tau".
    pub holds_only_if: Vec<String>,
    /// A `[[claim]]` in TOML that differs from a contradicted one by an edit or two, and agrees with the model.
    pub correction: Option<String>,
    /// Parameter values at which a contradicted table agrees in every digit.
    pub explained_by: Option<BTreeMap<String, f64>>,
    /// A `[[claim]]` in TOML that differs from the table's formula by one slip, and gives its every digit.
    pub explained_by_formula: Option<String>,
    /// For a claimed policy, how much worse its value is than the best: at the counterexample, if there is one.
    pub loss: Option<f64>,
    /// The positions of the claim that is its subject, and of the case in which that was judged.
    #[serde(skip)]
    pub(super) origin: Option<(usize, usize)>,
    /// It would be a contradiction, but that the reading of the table rests on a guess.
    #[serde(skip)]
    pub(super) may_be_misread: bool,
}

/// N is an integer, as it is in a row.
fn with_whole_n<S: Serializer>(values: &Option<BTreeMap<String, f64>>, serializer: S) -> Result<S::Ok, S::Error> {
    let Some(values) = values else { return serializer.serialize_none() };
    let number =
        |name: &str, value: f64| if name == "N" { (value as u64).into() } else { serde_json::Value::from(value) };
    serializer.collect_map(values.iter().map(|(name, value)| (name, number(name, *value))))
}

impl Finding {
    /// What goes with it letter for letter, to be pasted, each after the words that introduce it.
    pub(crate) fn listings(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let all = [
            ("To see it, run:", &self.command),
            ("The corrected claim is:", &self.correction),
            ("That claim is:", &self.explained_by_formula),
        ];
        all.into_iter().filter_map(|(words, text)| Some((words, text.as_deref()?)))
    }

    /// Takes back what was found in favour, as not all was judged, for this `reason`.
    pub(super) fn withhold(&mut self, reason: &str) {
        if self.verdict < Verdict::Inconclusive {
            self.leave_open(reason);
        }
    }

    /// Takes back whatever was found.
    pub(super) fn leave_open(&mut self, reason: &str) {
        let so_far = format!("As far as it was judged, t{}.", &self.headline[1..]);
        self.headline = format!("This is not settled, as {reason}");
        self.message = format!("{}. {so_far}", self.headline);
        (self.verdict, self.evidence, self.resolution, self.rows) =
            (Verdict::Inconclusive, vec![so_far], None, Vec::new());
    }

    /// Adds a sentence of evidence.
    pub(super) fn add(&mut self, sentence: String) {
        self.message = format!("{} {sentence}", self.message);
        self.evidence.push(sentence);
    }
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
    /// A table of optima.
    Optima,
    /// A claim's `holds` or `monotone`.
    Statement,
    /// A claim's `policy`.
    Policy,
}

/// A verdict that has yet to be given its subject.
pub(super) struct Ruling {
    pub verdict: Verdict,
    pub rows: Vec<usize>,
    pub message: String,
    pub worst: Option<usize>,
    pub headline: String,
    pub evidence: Vec<String>,
    pub resolution: Option<f64>,
    pub loss: Option<f64>,
    pub may_be_misread: bool,
}

impl Ruling {
    pub(super) fn new(verdict: Verdict, headline: String, evidence: Vec<String>) -> Self {
        let message = evidence.iter().fold(format!("{headline}."), |message, sentence| format!("{message} {sentence}"));
        Self {
            verdict,
            rows: Vec::new(),
            message,
            worst: None,
            headline,
            evidence,
            resolution: None,
            loss: None,
            may_be_misread: false,
        }
    }

    pub(super) fn at(self, rows: Vec<usize>, worst: Option<usize>, resolution: Option<f64>) -> Self {
        Self { rows, worst, resolution, ..self }
    }

    /// Says so if a contradiction rests on the solver.
    pub(super) fn resting_on(self, support: Option<Support>) -> Self {
        let clause = support.filter(|_| self.verdict == Verdict::Contradicted).and_then(Support::in_words);
        clause.iter().fold(self, |ruling, clause| ruling.adding(sentence(clause)))
    }

    pub(super) fn adding(mut self, sentence: String) -> Self {
        self.message = format!("{} {sentence}", self.message);
        self.evidence.push(sentence);
        self
    }

    /// If most of a table's `count` rows are wrong, and its reading rests on `guesses`, the reading is the likelier fault.
    pub(super) fn doubting(self, guesses: &[String], count: usize) -> Self {
        if guesses.is_empty() || 2 * self.rows.len() <= count {
            return self;
        }
        let doubt = format!(
            "The reading rests on a guess: {}. If that is right, say so in the table, and it will be judged.",
            guesses.join("; ")
        );
        let evidence =
            [doubt, format!("As it was read, t{}.", &self.headline[1..])].into_iter().chain(self.evidence).collect();
        let doubted = Self::new(Verdict::Inconclusive, "The table may have been misread".to_owned(), evidence);
        Self { worst: self.worst, may_be_misread: true, ..doubted }
    }

    pub(super) fn on(self, kind: FindingKind, subject: &str, against: &str, measure: &str) -> Finding {
        let Self { verdict, rows, message, worst, headline, evidence, resolution, loss, may_be_misread } = self;
        let [subject, against, measure] = [subject, against, measure].map(str::to_owned);
        let (counterexample, compared_with, command, points, origin) = Default::default();
        let (holds_only_if, correction, explained_by, explained_by_formula) = Default::default();
        Finding {
            subject,
            against,
            verdict,
            rows,
            message,
            headline,
            evidence,
            measure,
            resolution,
            kind,
            worst,
            counterexample,
            compared_with,
            command,
            points,
            holds_only_if,
            correction,
            explained_by,
            explained_by_formula,
            loss,
            origin,
            may_be_misread,
        }
    }
}
