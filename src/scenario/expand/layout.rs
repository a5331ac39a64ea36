//! The events of a single unit, and of two in cold standby.

use super::text::{EventText, KeyValue};
use super::{Billing, Expander, Role};
use crate::error::Result;
use crate::model::Clock;
use crate::model::bend::Site;
use crate::model::cause::Cause;
use crate::scenario::document::Node;

/// The name of the variable for a failed unit, and those of each cause's damage and threshold.
type VariableNames = (String, Vec<[String; 2]>);

impl Expander<'_> {
    /// The formula under `key` in the table `section`; empty if there is none.
    fn given(&self, section: &'static str, key: &str) -> Result<String> {
        Ok(self.top.section(section)?.get(key).map(Node::as_formula).unwrap_or_default())
    }

    /// The laws of the wait, which may be empty, and of the repair.
    fn repair_laws(&mut self, score: Option<&str>) -> Result<(String, String)> {
        let repair = self.top.section("repair")?;
        let wait = repair.get("wait").map(|node| self.law(node, Site::Wait, "wait")).unwrap_or_default();
        Ok((
            wait,
            repair
                .get("time")
                .map_or_else(|| "0".to_owned(), |node| self.chained(node, Site::Repair, "repair_time", score)),
        ))
    }

    pub(super) fn single(&mut self) -> Result<VariableNames> {
        self.sheet.variables.push(KeyValue::new(
            "n",
            "1".to_owned(),
            "number of the working period, and of the repair after it",
        ));
        let failed = self.variable("failed", "0", "");
        let working = format!("not {failed}");
        let score = self.score()?;
        let score_name = score.as_ref().map(|score| score.0.as_str());
        let fail = |fatal: Option<(&str, &str)>| vec![KeyValue::formula(&failed, fatal.map_or("1", |fatal| fatal.0))];
        let mut causes = self.causes(&working, score_name, &fail)?;
        let (wait, time) = self.repair_laws(score_name)?;
        let (fee, cost_rate) = (self.given("repair", "cost")?, self.given("repair", "cost_rate")?);
        let (noise, step): (Vec<_>, Vec<_>) = score.iter().map(|score| (score.1.clone(), score.2.clone())).unzip();

        let mut mended =
            [vec![KeyValue::formula(&failed, "0"), KeyValue::formula("n", "n + 1")], causes.cleared, step.clone()]
                .concat();
        let (mut repairs, mut repairing) = (Vec::new(), failed.clone());
        if !(wait.is_empty() && fee.is_empty() && score.is_none()) {
            repairing = self.variable("repairing", "0", "");
            let remark = if wait.is_empty() {
                "The repair starts at once."
            } else {
                "The repair starts after a wait, which costs nothing."
            };
            let start = EventText::new(Role::RepairStart, "repair starts", remark)
                .with("when", &format!("{failed} and not {repairing}"));
            let set = [vec![KeyValue::formula(&repairing, "1")], step].concat();
            repairs.push(start.with("after", &wait).drawing(noise.clone()).with("cost", &fee).setting(set));
            mended.push(KeyValue::formula(&repairing, "0"));
        }
        if !causes.held.is_empty() {
            let fresh = self.variable("fresh", "1", "a working period has yet to be set up");
            causes.held.push(KeyValue::formula(&fresh, "0"));
            let start =
                EventText::new(Role::WorkStart, "work starts", "Each working period has a threshold of its own.");
            self.sheet.events.push(start.with("when", &fresh).drawing(causes.draws).setting(causes.held));
            mended.push(KeyValue::formula(&fresh, "1"));
        }
        let end = EventText::new(Role::RepairEnd, "repair ends", "The unit goes back to work, a period older.");
        repairs.push(end.with("when", &repairing).with("after", &time).drawing(noise).setting(mended));

        self.sheet.system.extend(
            [("up", working.clone()), ("reward_rate", self.given("system", "reward_rate")?)]
                .iter()
                .filter_map(KeyValue::given),
        );
        self.sheet.system.extend(
            (!cost_rate.is_empty())
                .then(|| KeyValue::formula("cost_rate", &format!("if({repairing}, {cost_rate}, 0)"))),
        );
        let renewals = self.age_limit(&failed, &mut repairs)?;
        // Ties go by place in the file.
        let has_ties = repairs.last().is_some_and(|event| event.role == Role::Overdue);
        let (first, second) = if has_ties { (repairs, causes.events) } else { (causes.events, repairs) };
        self.sheet.events.extend(first.into_iter().chain(second).chain(renewals));
        Ok((failed, causes.shocks))
    }

    /// The renewals of a single unit. Where a failure can tie with the age limit, it adds an event to `repairs`.
    fn age_limit(&mut self, failed: &str, repairs: &mut Vec<EventText>) -> Result<Vec<EventText>> {
        let (age, cost) = (self.given("policy", "age")?, self.given("replacement", "cost")?);
        let planned = Some(self.given("replacement", "planned_cost")?)
            .filter(|cost| !cost.is_empty())
            .unwrap_or_else(|| cost.clone());
        let (working, mut last) = (format!("not {failed}"), format!("{failed} and n >= N"));
        let can_tie = self.model.periods.iter().flatten().any(|cause| match cause {
            Cause::Wear { time } => time.is_discrete(),
            Cause::Shocks(shocks) => shocks.gap.is_discrete(),
        });
        let limit = |expander: &mut Self, remark, when: &str, cost: &str, after: &str| {
            Ok::<_, crate::error::Error>(Some(
                expander.renewal(Role::AgeLimit, "age limit", remark, when, cost)?.with("after", after),
            ))
        };
        let limit = match self.model.system.age_limit.map(|limit| limit.clock) {
            None => None,
            Some(Clock::FinalPeriod) => {
                limit(self, "The Nth working period is cut short.", &format!("{working} and n >= N"), &planned, &age)?
            }
            Some(clock) if can_tie => {
                let overdue = self.variable("overdue", "0", "the age limit is reached");
                let event = EventText::new(
                    Role::Overdue,
                    "age limit reached",
                    "A failure at this very moment still counts as a failure.",
                );
                let event = if clock == Clock::Working { event.with("when", &working).pausing() } else { event };
                repairs.push(event.with("after", &age).setting(vec![KeyValue::formula(&overdue, "1")]));
                last = format!("{failed} and (n >= N or {overdue})");
                limit(
                    self,
                    "A preventive replacement, once any failure that ties with it has had its turn.",
                    &overdue,
                    &planned,
                    "0",
                )?
            }
            Some(Clock::Working) => limit(
                self,
                "A preventive replacement. Its clock stops while the unit is down.",
                &working,
                &planned,
                &age,
            )?
            .map(EventText::pausing),
            Some(Clock::Calendar) => {
                let remark = "A replacement by the calendar, which cuts any repair short.";
                limit(self, remark, "", &format!("if({failed}, {cost}, {planned})"), &age)?
            }
        };
        let replacement = self.renewal(
            Role::Replacement,
            "Nth failure",
            "The Nth failure is not repaired: the unit is replaced.",
            &last,
            &cost,
        )?;
        Ok([replacement].into_iter().chain(limit).collect())
    }

    pub(super) fn standby(&mut self, billing: Billing) -> Result<VariableNames> {
        self.sheet.has_units = true;
        self.sheet.variables.push(KeyValue::new(
            "n",
            "1".to_owned(),
            "number of its working period, and of the repair after it",
        ));
        let [working, failed, repairing] = ["working", "failed", "repairing"].map(|name| self.variable(name, "0", ""));
        let (i, score) = (self.builtin("i"), self.score()?);
        let score_name = score.as_ref().map(|score| score.0.as_str());
        let fail = |fatal: Option<(&str, &str)>| {
            let (fatal, harmless) = fatal.unwrap_or(("1", "0"));
            vec![KeyValue::formula(&failed, fatal), KeyValue::formula(&working, harmless)]
        };
        let mut causes = self.causes(&working, score_name, &fail)?;
        let (wait, time) = self.repair_laws(score_name)?;
        let (mut fee, mut cost_rate) = (self.given("repair", "cost")?, self.given("repair", "cost_rate")?);
        let (noise, step): (Vec<_>, Vec<_>) = score.iter().map(|score| (score.1.clone(), score.2.clone())).unzip();

        let done = [(&repairing, "0"), (&failed, "0"), (&"n".to_owned(), "n + 1")]
            .map(|(name, value)| KeyValue::formula(name, value));
        let mut mended = [done.to_vec(), causes.cleared, step.clone()].concat();
        let (mut bill, mut is_needed) = (String::new(), format!(" and ({i} == 1 or n < N)"));
        if billing == Billing::Afterwards {
            bill = self.variable("bill", "0", "");
            let [fee, rate] = [&mut fee, &mut cost_rate]
                .map(|text| if text.is_empty() { "0".to_owned() } else { std::mem::take(text) });
            mended.push(KeyValue::formula(&bill, &format!("({fee}) + ({rate}) * {}", self.builtin("delay"))));
            is_needed.clear();
        }
        causes.held.push(KeyValue::formula(&working, "1"));
        let start = EventText::new(Role::WorkStart, "work starts", "A sound unit takes over when none is working.");
        let start = start.with("when", &format!("not {failed} and total({working}) == 0"));
        let mut events = vec![start.drawing(causes.draws).with("cost", &bill).setting(causes.held)];
        let mut remark = "The one repairman takes a failed unit when he is free. Unit 2's Nth failure is left, as it will not work again.";
        let mut when = format!("{failed} and total({repairing}) == 0{is_needed}");
        if !wait.is_empty() {
            let attended = self.variable("attended", "0", "it holds the repairman");
            let call = EventText::new(Role::WaitStart, "wait starts", remark)
                .with("when", &format!("{failed} and total({attended}) == 0{is_needed}"));
            events.push(call.setting(vec![KeyValue::formula(&attended, "1")]));
            (remark, when) =
                ("The repair starts after a wait, which costs nothing.", format!("{attended} and not {repairing}"));
            mended.push(KeyValue::formula(&attended, "0"));
        }
        let start = EventText::new(Role::RepairStart, "repair starts", remark).with("when", &when).with("after", &wait);
        events.push(
            start
                .drawing(noise.clone())
                .with("cost", &fee)
                .setting([vec![KeyValue::formula(&repairing, "1")], step].concat()),
        );
        let end = EventText::new(
            Role::RepairEnd,
            "repair ends",
            "The unit is sound again, a period older. This comes before a failure at the same moment.",
        );
        events.push(end.with("when", &repairing).with("after", &time).drawing(noise).setting(mended));
        self.sheet.events.extend(events.into_iter().chain(causes.events));

        let system = [
            ("units", "2".to_owned()),
            ("up", format!("total({working}) > 0")),
            ("reward_rate", self.given("system", "reward_rate")?),
        ];
        self.sheet.system.extend(system.iter().filter_map(KeyValue::given));
        self.sheet.system.extend(
            (!cost_rate.is_empty())
                .then(|| KeyValue::formula("cost_rate", &format!("total(if({repairing}, {cost_rate}, 0))"))),
        );
        let (when, cost) = (format!("most(if({i} == 1, {failed} * n, 0)) > N"), self.given("replacement", "cost")?);
        let renewal = self.renewal(
            Role::Replacement,
            "replacement",
            "Both are replaced when unit 1 fails after N repairs.",
            &when,
            &cost,
        )?;
        self.sheet.events.push(renewal);
        Ok((failed, causes.shocks))
    }
}
