//! Tells a cycle of an expanded shorthand in the shorthand's own words.

use super::{Step, replacement_end};
use crate::digits::rounded;
use crate::formula::Variable;
use crate::model::Model;
use crate::model::cause::{Cause, Rule};
use crate::model::events::EventModel;
use crate::scenario::expand::{Expansion, Role};
use crate::simulate::{Moment, ObservedCycle};

#[derive(Default)]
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

    fn shock(&mut self, unit: usize, is_fatal: bool, gap: f64, damage: Option<f64>, threshold: f64) {
        let damage = damage.map(|damage| format!(", damage {}", rounded(damage, 4))).unwrap_or_default();
        let (kind, gap, threshold) =
            (if is_fatal { "fatal" } else { "harmless" }, rounded(gap, 4), rounded(threshold, 4));
        self.tell(Some(unit), "shock", format!("{kind} shock: gap {gap}{damage}, threshold {threshold}"));
    }

    fn fail(&mut self, unit: usize, cause: &Cause, policy: usize) {
        let n = self.periods[unit];
        self.has_failed[unit] = true;
        self.tell(Some(unit), "failure", format!("failure {n}, by {}", name_of(cause)));
        if self.has_failed == [true; 2] && n <= policy {
            if unit == 0 || n < policy {
                self.tell(Some(unit), "queue", "waits for the repairman");
            }
            self.tell(None, "system-down", "the system is down");
        }
    }

    fn end_repair(&mut self, unit: usize, has_spare: bool) {
        self.has_failed[unit] = false;
        self.tell(Some(unit), "repair-end", format!("repair {} ends", self.periods[unit]));
        if !has_spare {
            self.start_work(unit);
        } else if !self.has_failed[1 - unit] {
            self.tell(Some(unit), "standby", "stands by");
        }
    }
}

pub(super) fn steps(
    observed: &ObservedCycle,
    short: &Model,
    model: &EventModel,
    expansion: &Expansion,
    policy: usize,
) -> Vec<Step> {
    let mut teller = Teller { reward_rate: model.reward_rate(), ..Teller::default() };
    let (has_spare, mut state, mut previous) = (short.system.layout.spares() > 0, observed.start.clone(), None);
    if !has_spare {
        teller.start_work(0);
    }
    for moment in &observed.moments {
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
                    teller.shock(
                        unit,
                        is_fatal,
                        moment.delay,
                        damage,
                        threshold.unwrap_or(shocks.threshold.support().0),
                    );
                }
                if is_fatal {
                    teller.fail(unit, cause, policy);
                }
            }
            (Role::RepairEnd, _) => teller.end_repair(unit, has_spare),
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
