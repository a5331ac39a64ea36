//! `fit`: which process of wear a failure log follows, and what policy that calls for.

mod picture;
mod policy;
mod ranking;
mod scenario;

use serde::Serialize;

use crate::error::{Error, Result};
use crate::evidence::{Options, Warning, WarningKind};
use crate::fitting::likelihood::{LifeLaw, Process, Wear};
use crate::fitting::log::{FailureLog, Ties};
pub use crate::fitting::trend::Trend;
use picture::Picture;
use policy::Best;
pub use policy::{Advice, Alternative, Costs};
use ranking::{FEW, candidates, doubts, fit_all, lack, leaders};

/// What [`fit`] tries. Start from [`Fitting::default`], which tries everything and gives no advice.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Fitting {
    /// Only these processes, for the lives.
    pub processes: Vec<Process>,
    /// Only these laws, for the lives.
    pub laws: Vec<LifeLaw>,
    /// With these, the result names N*.
    pub costs: Option<Costs>,
    /// The largest N to consider; by default twice the most failures of one machine, from 30 to 200.
    pub n_max: Option<usize>,
}

/// The result of [`fit`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fit {
    /// The log's path.
    pub log: String,
    /// How it was read.
    pub reading: Vec<String>,
    /// The failures that were fitted.
    pub failures: usize,
    /// The machines in the log.
    pub units: usize,
    /// Whether failures come faster or slower with age.
    pub trend: Trend,
    /// For the lives, best first by AIC.
    pub fits: Vec<Fitted>,
    /// The fits to the repair durations, if the log has them.
    pub repair_fits: Vec<Fitted>,
    /// The best N, if costs were given.
    pub policy: Option<Advice>,
    /// The best fit as the text of a scenario.
    pub scenario: String,
    /// The level of the intervals.
    pub confidence: f64,
    /// The seed of the bootstrap.
    pub seed: u64,
    /// The study was interrupted, so some fits or part of the bootstrap are missing.
    pub partial: bool,
    /// Caveats.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub(crate) picture: Picture,
}

/// One process and law at their maximum likelihood.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Fitted {
    /// Such as "geometric".
    pub process: String,
    /// Such as "weibull".
    pub law: String,
    /// The maximum.
    pub log_likelihood: f64,
    /// Akaike's criterion: the lower the better.
    pub aic: f64,
    /// The parameters of the first life's law and then the process's, under the names that a scenario uses.
    #[serde(serialize_with = "as_map")]
    pub parameters: Vec<(String, Interval)>,
    /// A parameter that is at an end of its range, where its interval and the AIC are only rough.
    pub boundary: Option<String>,
    #[serde(skip)]
    pub(crate) wear: Wear,
}

/// An estimate with its profile-likelihood interval.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The estimate.
    pub value: f64,
    /// The lower end; `None` if the data set none.
    pub low: Option<f64>,
    /// The upper end, likewise.
    pub high: Option<f64>,
}

fn as_map<S: serde::Serializer>(entries: &[(String, Interval)], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.collect_map(entries.iter().map(|(name, interval)| (name, interval)))
}

impl Fitted {
    /// "geometric (weibull)".
    pub(crate) fn title(&self) -> String {
        format!("{} ({})", self.process, self.law)
    }

    /// The estimate of the parameter called `name`.
    pub fn parameter(&self, name: &str) -> Option<Interval> {
        self.parameters.iter().find(|(own, _)| own == name).map(|(_, interval)| *interval)
    }
}

/// Fits each process of wear to the log by maximum likelihood and, given costs, names the best N.
pub fn fit(log: &FailureLog, fitting: &Fitting, options: &Options) -> Result<Fit> {
    options.govern(|| {
        fitting.costs.iter().try_for_each(Costs::check)?;
        let mut log = log.clone();
        log.ties = log.ties.or((fitting.processes == [Process::MinimalRepair]).then_some(Ties::Keep));
        let history = log.history()?;
        let mut warnings: Vec<Warning> = history.guesses.iter().map(|guess| WarningKind::Log.says(guess)).collect();
        let failures = history.lives.iter().filter(|life| life.has_ended).count();
        if let Some(lack) = lack(&history.lives, "failure") {
            return Err(Error::new(format!("{} has {lack}", log.name())).with_help(format!(
                "add the logs of like machines, with a column `machine`. As it was read: {}",
                history.reading.join(" ")
            )));
        }
        warnings.extend((failures < FEW[1]).then(|| {
            WarningKind::Log.says(format!(
                "{failures} failures are too few to choose a process by, and the intervals are too narrow"
            ))
        }));
        let (fits, maxima) = fit_all(&history.lives, &candidates(&history, fitting, &mut warnings)?, options);
        let Some(maximum) = maxima.first() else {
            return Err(Error::new(format!("no process gives the times in {} a likelihood", log.name()))
                .with_help("look for a time that is absurdly large or small"));
        };
        let repair_lack = lack(&history.repairs, "repair duration").filter(|_| !history.repairs.is_empty());
        let scaled = Process::ALL
            .into_iter()
            .filter(|process| !process.has_age() && !history.repairs.is_empty() && repair_lack.is_none());
        let scaled =
            scaled.filter(|process| *process == Process::Renewal || history.repairs.iter().any(|repair| repair.n > 1));
        let pairs: Vec<_> = scaled.flat_map(|process| LifeLaw::OF_HISTORIES.map(|law| (process, law))).collect();
        let (repair_fits, repair_maxima) = fit_all(&history.repairs, &pairs, &options.for_part());
        warnings.extend(repair_lack.map(|lack| {
            WarningKind::Log.says(format!("the log has {lack}, so every repair is taken to last their mean"))
        }));
        warnings.extend(doubts(&fits, "lives").chain(doubts(&repair_fits, "repairs")));

        let longest = history.lives.iter().map(|life| life.n).max().unwrap_or(1);
        let draft = scenario::Draft {
            log: log.name(),
            history: &history,
            costs: fitting.costs,
            n_max: crate::model::check_n(fitting.n_max.unwrap_or((2 * longest).clamp(30, 200)) as f64, "`n_max`")?,
            confidence: options.confidence,
        };
        let repairs = repair_fits.first().zip(repair_maxima.first()).map(|(fit, maximum)| Best { fit, maximum });
        let advise =
            |_| policy::advise(&draft, Best { fit: &fits[0], maximum }, &leaders(&fits)[1..], repairs, options);
        let policy = fitting.costs.map(advise).transpose()?;
        warnings.extend(policy.iter().flat_map(|advice| advice.caveats(&draft)));
        let partial = options.is_interrupted();
        warnings.extend(partial.then(|| WarningKind::Partial.says("partial result: the fit was interrupted")));
        Ok(Fit {
            log: log.name().to_owned(),
            failures,
            units: history.machines,
            trend: Trend::of(&history.lives),
            scenario: draft.text(&fits[0], repair_fits.first()),
            picture: Picture::of(&history, &fits),
            reading: history.reading.clone(),
            fits,
            repair_fits,
            policy,
            confidence: options.confidence,
            seed: options.seed,
            partial,
            warnings,
        })
    })
}
