//! `trace`: one cycle, event by event.

use serde::Serialize;

use super::options::Options;
use crate::digits::{grouped, rounded};
use crate::error::{Error, Result};
use crate::model::Model;
use crate::model::cause::{Cause, Rule};
use crate::scenario::{Scenario, Setting, check_n};
use crate::simulate::{Event, Happening, Observer, Shock, Totals, play};

/// More than anyone reads, and a few megabytes at most.
const MAX_SHOCKS: u64 = 100_000;

/// The result of [`trace`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trace {
    /// The scenario's path or built-in name.
    pub scenario: String,
    /// The scenario's title.
    pub title: Option<String>,
    /// The seed used. The cycle is the first that the event engine plays with this seed.
    pub seed: u64,
    /// The policy's N.
    pub n: usize,
    /// In order of time.
    pub events: Vec<Step>,
    /// The cycle's length, replacement included.
    pub length: f64,
    /// The time spent working.
    pub working: f64,
    /// The cycle's cost, less its reward.
    pub cost: f64,
}

/// One event of a [`Trace`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// Since the cycle began.
    pub time: f64,
    /// 1 or 2; `None` for an event of the whole system.
    pub unit: Option<usize>,
    /// The number of the unit's working period or repair.
    pub n: Option<usize>,
    /// The kind of event, such as "failure" or "repair-start".
    pub event: String,
    /// The event in words, with what was drawn.
    pub detail: String,
    /// Cost less reward since the cycle began.
    pub cost: f64,
}

/// Plays one cycle of the policy "replace at the `n`th failure".
pub fn trace(scenario: &Scenario, n: usize, options: &Options) -> Result<Trace> {
    let model = scenario.model(&Setting::new(), check_n(n as f64, "N")?)?;
    let mut recorder = Recorder { model: &model, events: Vec::new(), totals: Totals::default() };
    let max_shocks = options.max_shocks.unwrap_or(MAX_SHOCKS);
    let completed = play(&model, options.seed, 0, n, max_shocks, &mut recorder);
    let Recorder { mut events, totals, .. } = recorder;
    let net_cost = totals.cost(model.system.reward_rate);
    if completed < n || !(net_cost + totals.length()).is_finite() {
        return Err(Error::new(format!(
            "this cycle of {} is too long to list: it passes {} shocks, or the range of numbers",
            scenario.name(),
            grouped(max_shocks)
        ))
        .with_help("lower --n, or raise --max-shocks"));
    }
    let system = |time, event: &str, detail: &str, cost| Step {
        time,
        unit: None,
        n: None,
        event: event.to_owned(),
        detail: detail.to_owned(),
        cost,
    };
    let (time, cost) = events.last().map_or((0.0, 0.0), |step| (step.time, step.cost));
    events.push(system(time, "replacement-start", "replacement starts", cost));
    events.push(system(totals.length(), "replacement-end", "replacement ends the cycle", net_cost));
    Ok(Trace {
        scenario: scenario.name().to_owned(),
        title: scenario.title().map(str::to_owned),
        seed: options.seed,
        n,
        events,
        length: totals.length(),
        working: totals.working,
        cost: net_cost,
    })
}

struct Recorder<'a> {
    model: &'a Model,
    events: Vec<Step>,
    totals: Totals,
}

impl Observer for Recorder<'_> {
    const WATCHES: bool = true;

    fn sees(&mut self, Happening { event, unit, n, so_far }: Happening) {
        let (name, detail) = match event {
            Event::StartsWork => ("work-start", format!("starts working period {n}")),
            Event::Shock(shock) => ("shock", describe(shock)),
            Event::Fails { cause } => {
                ("failure", format!("failure {n}, by {}", name_of(&self.model.periods[n - 1][cause])))
            }
            Event::Queues => ("queue", "waits for the repairman".to_owned()),
            Event::WaitStarts { lasts } => {
                ("wait-start", format!("wait before repair {n} starts, lasting {}", rounded(lasts, 6)))
            }
            Event::RepairStarts { lasts } => {
                ("repair-start", format!("repair {n} starts, lasting {}", rounded(lasts, 6)))
            }
            Event::RepairEnds => ("repair-end", format!("repair {n} ends")),
            Event::StandsBy => ("standby", "stands by".to_owned()),
            Event::SystemDown => ("system-down", "the system is down".to_owned()),
            Event::AgeLimit => ("age-limit", "reaches the age limit".to_owned()),
        };
        let is_units = !matches!(event, Event::SystemDown);
        self.events.push(Step {
            time: so_far.length(),
            unit: is_units.then_some(unit + 1),
            n: Some(n).filter(|&n| is_units && n > 0),
            event: name.to_owned(),
            detail,
            cost: so_far.cost(self.model.system.reward_rate),
        });
    }

    fn cycle_ends(&mut self, _: usize, totals: Totals, _: u64) {
        self.totals = totals;
    }
}

fn describe(shock: Shock) -> String {
    let damage = shock.damage.map(|damage| format!(", damage {}", rounded(damage, 4))).unwrap_or_default();
    let effect = if shock.is_fatal { "fatal" } else { "harmless" };
    format!("{effect} shock: gap {}{damage}, threshold {}", rounded(shock.gap, 4), rounded(shock.threshold, 4))
}

fn name_of(cause: &Cause) -> &'static str {
    match cause {
        Cause::Wear { .. } => "wear",
        Cause::Shocks(shocks) => match shocks.rule {
            Rule::Delta => "a delta-shock",
            Rule::Extreme { .. } => "an extreme shock",
            Rule::Cumulative { .. } => "cumulative damage",
        },
    }
}
