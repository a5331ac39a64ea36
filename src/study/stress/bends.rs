//! The bends that a model allows, each with its description.

use crate::model::Model;
use crate::model::bend::{Bend, Site, bent_cv};
use crate::model::cause::{Cause, Draw, Rule};
use crate::model::law::Law;

const CORRELATION: f64 = 0.8;

pub(super) fn of(model: &Model) -> Vec<(Bend, String)> {
    let causes = &model.periods[0];
    let is_random = |site| model.laws_at(site).iter().any(|law| law.cv() > 0.0);
    let (mut sites, mut bends) = (Vec::new(), Vec::new());
    let (mut wear_causes, mut can_chain) = (0, is_random(Site::Repair));
    for (position, cause) in causes.iter().enumerate() {
        let is_wear = |cause: &Cause| matches!(cause, Cause::Wear { .. });
        let has_twin = causes.iter().filter(|other| is_wear(other) == is_wear(cause)).count() > 1;
        let name = |what: &str| if has_twin { format!("{what} of cause {}", position + 1) } else { what.to_owned() };
        let Cause::Shocks(shocks) = cause else {
            sites.push((Site::Time(position), name("wear times"), false));
            (wear_causes, can_chain) = (wear_causes + 1, can_chain || is_random(Site::Time(position)));
            continue;
        };
        sites.push((Site::Time(position), name("shock gaps"), shocks.gap.exponential_rate().is_some()));
        sites.push((Site::Damage(position), name("damages"), false));
        sites.push((Site::Threshold(position), name("thresholds"), false));
        if is_random(Site::Threshold(position)) && !matches!(shocks.rule, Rule::Cumulative { .. }) {
            let (draw, words) = match shocks.draw {
                Draw::EachShock => (Draw::EachPeriod, "once a period"),
                Draw::EachPeriod => (Draw::EachShock, "for each shock"),
            };
            bends.push((Bend::Draw(position, draw), format!("{} drawn {words}", name("threshold"))));
        }
    }
    for (site, name) in
        [(Site::Wait, "waits"), (Site::Repair, "repair times"), (Site::Replacement, "replacement times")]
    {
        sites.push((site, name.to_owned(), false));
    }
    for (site, name, is_poisson) in sites {
        for (factor, how) in [(0.5, "less"), (2.0, "more")] {
            if model.laws_at(site).iter().any(|law: &Law| bent_cv(law, factor).is_some()) {
                let remark = if is_poisson { " (not Poisson)" } else { "" };
                bends.push((Bend::Spread(site, factor), format!("{name} {how} variable{remark}")));
            }
        }
    }
    if can_chain && wear_causes <= 1 {
        for correlation in [CORRELATION, 0.0, -CORRELATION].into_iter().filter(|&c| c != model.system.correlation) {
            let name = if correlation == 0.0 {
                "times independent".to_owned()
            } else {
                format!("times correlated ({correlation:+})")
            };
            bends.push((Bend::Correlation(correlation), name));
        }
    }
    bends
}
