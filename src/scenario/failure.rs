//! Reads a `[[failure]]` table, and builds its cause for each n.

use super::document::Section;
use super::law::{LawPlan, Library};
use super::quantity::at_n;
use crate::error::{Error, Fault, Place, Result};
use crate::formula::{Evaluator, Scope};
use crate::model::cause::{Cause, Draw, Rule, Shocks, Strikes};

const KEYS: [&str; 6] = ["cause", "time", "gap", "damage", "threshold", "draw"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CauseKind {
    Wear,
    Delta,
    Extreme,
    Cumulative,
}

/// A cause whose laws are still formulas.
#[derive(Debug)]
pub(super) struct CausePlan {
    kind: CauseKind,
    /// The wear time, or the gap between shocks.
    time: LawPlan,
    damage: LawPlan,
    threshold: LawPlan,
    draw: Draw,
}

impl CausePlan {
    pub(super) fn read(section: Section<'_>, library: &Library, scope: Scope<'_>) -> Result<Self> {
        if section.get("cause").is_none() {
            section.allow(&KEYS)?;
        }
        let kind = section.require("cause", "\"wear\"")?.choice(&[
            ("wear", CauseKind::Wear),
            ("delta-shock", CauseKind::Delta),
            ("extreme-shock", CauseKind::Extreme),
            ("cumulative-shock", CauseKind::Cumulative),
        ])?;
        let (laws, others): (&[&str], &[&str]) = match kind {
            CauseKind::Wear => (&["time"], &["cause"]),
            CauseKind::Delta => (&["gap", "threshold"], &["cause", "draw"]),
            CauseKind::Extreme => (&["gap", "damage", "threshold"], &["cause", "draw"]),
            CauseKind::Cumulative => (&["gap", "damage", "threshold"], &["cause"]),
        };
        let taken = [others, laws].concat();
        if let Some(stray) =
            section.entries.iter().find(|entry| KEYS.contains(&&*entry.key) && !taken.contains(&&*entry.key))
        {
            return Err(stray
                .key_place
                .error(format!(
                    "`{}` has no meaning for the cause `{}`",
                    stray.key,
                    section.text("cause")?.unwrap_or_default()
                ))
                .with_help(format!("remove it; this cause takes `{}`", taken[1..].join("`, `"))));
        }
        section.allow(&taken)?;
        for key in laws {
            section.require(key, "{ law = \"exponential\", mean = 10 }")?;
        }
        Ok(Self {
            kind,
            time: LawPlan::or_zero(section, laws[0], library, scope)?,
            damage: LawPlan::or_zero(section, "damage", library, scope)?,
            threshold: LawPlan::or_zero(section, "threshold", library, scope)?,
            draw: match kind {
                CauseKind::Cumulative => Draw::EachPeriod,
                _ => section.choice("draw", &[("each-shock", Draw::EachShock), ("each-period", Draw::EachPeriod)])?,
            },
        })
    }

    pub(super) fn is_wear(&self) -> bool {
        self.kind == CauseKind::Wear
    }

    pub(super) fn laws(&self) -> [&LawPlan; 3] {
        [&self.time, &self.damage, &self.threshold]
    }

    /// Where the wear time or the gap stands.
    pub(super) fn time_place(&self) -> &Place {
        self.time.place()
    }

    fn at(&self, n: f64, evaluator: &mut Evaluator<'_>) -> Result<Cause> {
        let time = self.time.at(n, evaluator)?;
        if !self.is_wear() && time.support().1 == 0.0 {
            return Err(self
                .time_place()
                .error(format!("`gap` is zero {}, so no time would pass", at_n(n)))
                .with_help("give the shocks a positive gap")
                .with_fault(evaluator.fault()));
        }
        let rule = match self.kind {
            CauseKind::Wear => return Ok(Cause::Wear { time }),
            CauseKind::Delta => Rule::Delta,
            CauseKind::Extreme => Rule::Extreme { damage: self.damage.at(n, evaluator)? },
            CauseKind::Cumulative => Rule::Cumulative { damage: self.damage.at(n, evaluator)? },
        };
        let threshold = self.threshold.at(n, evaluator)?;
        Ok(Cause::Shocks(Shocks { gap: time, threshold, draw: self.draw, rule }))
    }

    fn never_fails(&self, strikes: Strikes, n: f64) -> Error {
        let verb = if strikes == Strikes::Never { "can never" } else { "may never" };
        let need = match self.kind {
            CauseKind::Delta => "some gaps must be no longer than the threshold",
            _ => "some damages must exceed the threshold",
        };
        self.threshold
            .place()
            .error(format!("this cause {verb} strike {}, and no other ends the working period", at_n(n)))
            .with_help(format!("shocks must come, and {need}; or add a competing `wear` cause"))
            .with_fault(Fault::NeverFails)
    }
}

/// The competing causes of working period `n`, of which one at least is sure to strike.
pub(super) fn causes(plans: &[CausePlan], n: f64, evaluator: &mut Evaluator<'_>) -> Result<Vec<Cause>> {
    let causes = plans.iter().map(|plan| plan.at(n, evaluator)).collect::<Result<Vec<_>>>()?;
    match causes.iter().map(Cause::strikes).zip(plans).max_by_key(|(strikes, _)| *strikes) {
        Some((strikes, plan)) if strikes != Strikes::Surely => Err(plan.never_fails(strikes, n)),
        _ => Ok(causes),
    }
}
