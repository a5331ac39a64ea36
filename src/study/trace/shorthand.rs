//! Tells a cycle of an expanded shorthand in the shorthand's own words.

use super::{Step, replacement_end};
use crate::digits::rounded;
use crate::formula::Variable;
use crate::model::Model;
use crate::model::cause::{Cause, Rule};
use crate::model::events::EventModel;
use crate::scenario::expand::{Expansion, Role};
use crate::simulate::{Moment, ObservedCycle};

struct Teller<'a> {
    steps: Vec<Step>,
    /// Each unit's working period or repair, and whether it has failed.
    periods: [usize; 2],
    has_failed: [bool; 2],
    moment: Option<&'a Moment>,
    reward_rate: f64,
}

impl Teller<'_> {
    fn tell(&mut self, unit: Option<usize>, event: &str, detail: impl Into<String>) {
        let accumulators = self.moment.map(|moment| moment.before).unwrap_or_default();
        self.steps.push(Step {
            time: accumulators.length(),
            unit: unit.map(|unit| unit + 1),
            n: unit.map(|unit| self.periods[unit]).filter(|&n| n > 0),
            event: event.to_owned(),
            detail: detail.into(),
            cost: accumulators.cost(self.reward_rate),
            ..Step::default()
        });
    }

    fn start_work(&mut self, unit: usize) {
        self.periods[unit] += 1;
        self.tell(Some(unit), "work-start", format!("starts working period {}", self.periods[unit]));
    }
}

pub(super) fn steps(
    watched: &ObservedCycle,
    short: &Model,
    model: &EventModel,
    expansion: &Expansion,
    policy: usize,
) -> Vec<Step> {
    let mut teller = Teller {
        steps: Vec::new(),
        periods: [0; 2],
        has_failed: [false; 2],
        moment: None,
        reward_rate: model.reward_rate(),
    };
    let (has_spare, mut state, mut previous) = (short.system.layout.spares() > 0, watched.start.clone(), None);
    if !has_spare {
        teller.start_work(0);
    }
    for moment in &watched.moments {
        let (role, unit) = (expansion.roles[moment.event], if has_spare { moment.unit } else { 0 });
        let (n, lasts) = (teller.periods[unit], rounded(moment.delay, 6));
        teller.moment = Some(moment);
        for &(variable, unit, value) in &moment.changes {
            state.unit = unit;
            state.set(variable, value);
        }
        state.unit = unit;
        let value = |name: &String| {
            let among = |names: &[(String, _)]| names.iter().position(|own| own.0 == *name);
            let variable =
                among(&model.rules.state).map(Variable::State).or(among(&model.rules.unit).map(Variable::Unit));
            variable
                .map(|variable| state.get(variable))
                .or(among(&model.rules.events[moment.event].draws).map(|slot| moment.drawn[slot]))
        };
        match (role, moment.is_timer) {
            (Role::RepairStart, true) if moment.delay > 0.0 => {
                teller.tell(Some(unit), "wait-start", format!("wait before repair {n} starts, lasting {lasts}"))
            }
            (Role::RepairEnd, true) => {
                teller.tell(Some(unit), "repair-start", format!("repair {n} starts, lasting {lasts}"))
            }
            (_, true) => continue,
            (Role::WorkStart, _) if has_spare => {
                teller.start_work(unit);
                if teller.steps.len() == 1 {
                    teller.tell(Some(1), "standby", "stands by");
                }
            }
            (Role::Cause(position), _) => {
                let (cause, is_fatal) = (&short.periods[n - 1][position], value(&expansion.failed) == Some(1.0));
                if let Cause::Shocks(shocks) = cause {
                    let [damage, threshold] = expansion.shocks[position].each_ref().map(value);
                    let damage = damage.map(|damage| format!(", damage {}", rounded(damage, 4))).unwrap_or_default();
                    let [gap, threshold] =
                        [moment.delay, threshold.unwrap_or(shocks.threshold.support().0)].map(|x| rounded(x, 4));
                    teller.tell(
                        Some(unit),
                        "shock",
                        format!(
                            "{} shock: gap {gap}{damage}, threshold {threshold}",
                            if is_fatal { "fatal" } else { "harmless" }
                        ),
                    );
                }
                if is_fatal {
                    teller.has_failed[unit] = true;
                    teller.tell(Some(unit), "failure", format!("failure {n}, by {}", name_of(cause)));
                    if teller.has_failed == [true; 2] && n <= policy {
                        if unit == 0 || n < policy {
                            teller.tell(Some(unit), "queue", "waits for the repairman");
                        }
                        teller.tell(None, "system-down", "the system is down");
                    }
                }
            }
            (Role::RepairEnd, _) => {
                teller.has_failed[unit] = false;
                teller.tell(Some(unit), "repair-end", format!("repair {n} ends"));
                if !has_spare {
                    teller.start_work(unit);
                } else if !teller.has_failed[1 - unit] {
                    teller.tell(Some(unit), "standby", "stands by");
                }
            }
            (Role::AgeLimit | Role::Replacement, _) => {
                if role == Role::AgeLimit || previous == Some(Role::Overdue) {
                    teller.tell(Some(0), "age-limit", "reaches the age limit");
                }
                teller.tell(None, "replacement-start", "replacement starts");
                teller.steps.push(replacement_end(moment, teller.reward_rate));
            }
            _ => {}
        }
        previous = Some(role);
    }
    teller.steps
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
