//! `fit`: which process of wear a failure log follows, and what policy that calls for.

mod picture;
mod policy;
mod scenario;

use std::sync::atomic::{AtomicU64, Ordering};

use indexmap::IndexMap;
use rayon::prelude::*;
use serde::Serialize;

use crate::digits::{counted, plain};
use crate::error::{Error, Result};
use crate::evidence::{Options, Warning, WarningKind};
use crate::fitting::life::Life;
use crate::fitting::likelihood::{LifeLaw, Maximum, Process, Wear};
use crate::fitting::log::{FailureLog, History, Ties};
pub use crate::fitting::trend::Trend;
use crate::law::Level;
use picture::Picture;
use policy::Best;
pub use policy::{Advice, Alternative, Costs};

/// With fewer failures than the first nothing is fitted, and with fewer than the second, little should be believed.
const FEW: [usize; 2] = [5, 15];
/// Fits whose AIC is within this of the best are about as good (Burnham and Anderson).
const CLOSE_AIC: f64 = 2.0;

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

/// Why nothing can be fitted to these, if so.
fn lack(lives: &[Life], what: &str) -> Option<String> {
    let ended: Vec<f64> = lives.iter().filter(|life| life.has_ended).map(|life| life.time).collect();
    if ended.len() < FEW[0] {
        return Some(format!("{}, and a fit needs at least {}", counted(ended.len(), what), FEW[0]));
    }
    let is_alike = ended.iter().all(|time| (time - ended[0]).abs() <= 1e-9 * ended[0]);
    is_alike.then(|| format!("the same time, {}, for every {what}, which no law with scatter fits", plain(ended[0])))
}

/// The processes and laws that were asked for and that these lives can speak to.
fn candidates(history: &History, fitting: &Fitting, warnings: &mut Vec<Warning>) -> Result<Vec<(Process, LifeLaw)>> {
    let mut processes: Vec<Process> = Process::ALL
        .into_iter()
        .filter(|process| fitting.processes.is_empty() || fitting.processes.contains(process))
        .collect();
    if let Some(tie) = history.tie.as_ref().filter(|_| processes != [Process::MinimalRepair]) {
        let (cause, remedy) = (
            "two failures come at one instant, which only `minimal-repair` can explain",
            "--ties merge counts them as one",
        );
        if !processes.contains(&Process::MinimalRepair) {
            return Err(tie.error(cause).with_help(remedy));
        }
        warnings.push(
            WarningKind::Log.says(format!("on line {} {cause}, so no other process is fitted; {remedy}", tie.line())),
        );
        processes = vec![Process::MinimalRepair];
    }
    if history.lives.iter().all(|life| life.n == 1) && processes != [Process::Renewal] {
        let cause = "the log has no life after a repair, so it says nothing of what repairs do";
        if !processes.contains(&Process::Renewal) {
            return Err(Error::new(cause).with_help("--process renewal fits the law of a first life"));
        }
        warnings.push(WarningKind::Log.says(format!("{cause}, and only the law of a first life is fitted")));
        processes = vec![Process::Renewal];
    }
    // An exponential life has no age, so all the processes that work by one are the renewal process again.
    let is_new = |&(process, law): &(Process, LifeLaw)| {
        law != LifeLaw::Exponential
            || !process.has_age()
            || (process == Process::MinimalRepair && !processes.contains(&Process::Renewal))
    };
    let wanted = if fitting.laws.is_empty() { &LifeLaw::OF_HISTORIES[..] } else { &fitting.laws };
    let laws = || LifeLaw::ALL.into_iter().filter(|law| wanted.contains(law));
    let pairs: Vec<_> =
        processes.iter().flat_map(|&process| laws().map(move |law| (process, law))).filter(is_new).collect();
    if pairs.is_empty() {
        return Err(Error::new("an exponential life does not age, so `q` has no effect on it")
            .with_help("choose another --law, such as weibull"));
    }
    Ok(pairs)
}

/// Best first.
fn fit_all<'a>(lives: &'a [Life], pairs: &[(Process, LifeLaw)], options: &Options) -> (Vec<Fitted>, Vec<Maximum<'a>>) {
    let (z, done) = (Level::above((1.0 - options.confidence) / 2.0).score(), AtomicU64::new(0));
    options.report(0, pairs.len() as u64);
    let one = |(position, &(process, law)): (usize, &(Process, LifeLaw))| {
        let mut maximum =
            (position == 0 || !options.is_interrupted()).then(|| Maximum::find(process, law, lives, None))??;
        let (intervals, wear) = (maximum.profile_intervals(z), maximum.wear());
        let estimates = wear.values.iter().zip(intervals).map(|(&value, [low, high])| Interval { value, low, high });
        let fitted = Fitted {
            process: process.name().to_owned(),
            law: law.name().to_owned(),
            log_likelihood: maximum.log_likelihood(),
            aic: 2.0 * (wear.values.len() as f64 - maximum.log_likelihood()),
            parameters: wear.names().map(str::to_owned).zip(estimates).collect(),
            boundary: maximum.on_boundary().and_then(|axis| wear.names().nth(axis)).map(str::to_owned),
            wear: wear.clone(),
        };
        options.report(done.fetch_add(1, Ordering::Relaxed) + 1, pairs.len() as u64);
        Some((fitted, maximum))
    };
    let mut fits: Vec<_> = pairs.par_iter().with_max_len(1).enumerate().filter_map(one).collect();
    fits.sort_by(|a, b| a.0.aic.total_cmp(&b.0.aic));
    fits.into_iter().unzip()
}

/// The best fit and those about as good.
fn leaders(fits: &[Fitted]) -> &[Fitted] {
    &fits[..fits.partition_point(|fit| fit.aic <= fits[0].aic + CLOSE_AIC + 1e-4)]
}

fn doubts(fits: &[Fitted], what: &str) -> impl Iterator<Item = Warning> {
    let mut rivals = IndexMap::<&str, Vec<&str>>::new();
    leaders(fits).iter().skip(1).for_each(|fit| rivals.entry(&fit.process).or_default().push(&fit.law));
    let rivals: Vec<String> =
        rivals.iter().map(|(process, laws)| format!("{process} ({})", laws.join(" or "))).collect();
    let close = (!rivals.is_empty()).then(|| {
        format!(
            "the {what} cannot tell {} from {}: their AIC is within {CLOSE_AIC}",
            fits[0].title(),
            rivals.join(", or ")
        )
    });
    let boundary = leaders(fits).iter().find_map(|fit| {
        let name = fit.boundary.as_ref()?;
        let value = fit.parameter(name)?.value;
        let meaning = match (name.as_str(), value) {
            ("q", 0.0) => "which is the renewal process",
            ("q", _) => "which is minimal repair",
            ("shape", 1e3..) if fit.wear.law == LifeLaw::Gompertz => "which is the exponential law",
            _ => "so it has no true maximum, and should not be relied on",
        };
        Some(format!(
            "the fit of {} to the {what} lies on a boundary, {name} = {}, {meaning}",
            fit.title(),
            plain(value)
        ))
    });
    close.into_iter().chain(boundary).map(|message| WarningKind::Fit.says(message))
}
