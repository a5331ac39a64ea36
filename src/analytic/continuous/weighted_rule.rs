//! Quadrature rules for ∫ w(u) f(u) du, where w is a density or the survival function of competing risks, and f is smooth.
//!
//! The range is cut until Gauss's 10-point rule gives each panel the chance that the cumulative hazard says it has, so no
//! narrow peak is missed. Where f may be rough, the 21-point Kronrod rule is used, and the two must agree on it. Towards a
//! corner of a law, where w may be infinite, panels shrink geometrically and their points are spaced by logarithm.

use super::competing::CompetingRisks;
use crate::numeric::quadrature::kronrod_rule;
use crate::numeric::work::Work;

const MAX_PANELS: usize = 2_000;

/// Two functions that are as rough as f, each of about the size 1. None if f is a polynomial.
pub(super) type Probes<'p> = Option<&'p mut dyn FnMut(f64) -> [f64; 2]>;

pub(super) struct RuleBuilder<'r> {
    pub risks: &'r CompetingRisks,
    /// The law whose density of coming first is the weight. With none, the weight is the survival function.
    pub winner: Option<usize>,
    /// The error allowed, as a share of the integral of the weight.
    pub tolerance: f64,
    pub work: &'r Work,
}

/// A part of the range, and the cumulative hazard at its ends.
#[derive(Clone, Copy)]
struct RulePanel {
    ends: [f64; 2],
    hazards: [f64; 2],
}

impl RulePanel {
    fn width(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    /// The chance that something comes in it.
    fn chance(&self) -> f64 {
        let survival = (-self.hazards[0]).exp();
        if survival == 0.0 { 0.0 } else { -survival * (self.hazards[0] - self.hazards[1]).exp_m1() }
    }
}

/// The whole range, as the yardstick for each panel.
struct Yardstick {
    whole: RulePanel,
    /// The distance over which the weight falls, or else the width.
    scale: f64,
    /// The errors allowed in a chance, and in the integral of the weight.
    chance: f64,
    weight: f64,
}

impl RuleBuilder<'_> {
    /// The points and their weights, between finite ends. None if the weight is too rough.
    pub(super) fn build(&self, [from, to]: [f64; 2], mut probes: Probes<'_>) -> Option<Vec<(f64, f64)>> {
        let corners = self.risks.corners.iter().copied().filter(|corner| (from.next_up()..to).contains(corner));
        let edges: Vec<(f64, f64)> =
            [from].into_iter().chain(corners).chain([to]).map(|u| (u, self.risks.hazard_by(u))).collect();
        let panel = |a: (f64, f64), b: (f64, f64)| RulePanel { ends: [a.0, b.0], hazards: [a.1, b.1] };
        let whole = panel(edges[0], edges[edges.len() - 1]);
        // A range far out in the tail needs few digits of its own.
        let share = (self.tolerance * (1e-3 / (-whole.hazards[0]).exp()).max(1.0)).min(1e4 * self.tolerance);
        let scale =
            if whole.hazards[1] - whole.hazards[0] < 4.0 { to - from } else { self.risks.extent(from, to, 1.0)?.0 };
        let chance = share * whole.chance();
        let weight = if self.winner.is_some() { chance } else { share * scale * (-whole.hazards[0]).exp() };
        let (yardstick, mut rule) = (Yardstick { whole, scale, chance, weight }, Vec::with_capacity(10));
        let mut open: Vec<RulePanel> = edges.windows(2).map(|edge| panel(edge[0], edge[1])).collect();
        for _ in 0..MAX_PANELS {
            let Some(own) = open.pop() else { return Some(rule) };
            if let Some(point) = self.as_one_point(&own, &yardstick) {
                rule.extend(Some(point).filter(|point| point.1 > 0.0));
                continue;
            }
            let corner = self.risks.corners.iter().rev().copied().find(|corner| *corner <= own.ends[0]);
            let [near, far] = own.ends.map(|end| end - corner.unwrap_or(f64::NEG_INFINITY));
            // The smooth factor is a polynomial across the whole range, which logarithmic spacing would not resolve.
            let length = far.min(own.ends[1] - from) / whole.width();
            let origin = corner.filter(|_| near > 0.0 && far > 3.0 * near && length < 0.26);
            if self.add_points(&own, origin, &yardstick, &mut probes, &mut rule) {
                continue;
            }
            let cut = match origin {
                Some(origin) => origin + near.sqrt() * far.sqrt(),
                None if near == 0.0 => own.ends[0] + own.width() * length.clamp(1e-30, 0.25),
                None if far > 8.0 * near => own.ends[0] + own.width() / 4.0,
                None => own.ends[0].midpoint(own.ends[1]),
            };
            let cut = cut.max(own.ends[0] + 1e-14 * (own.ends[0].abs() + self.risks.oldest) + 1e-300);
            let cut = (cut, self.risks.hazard_by(cut));
            open.extend([panel((own.ends[0], own.hazards[0]), cut), panel(cut, (own.ends[1], own.hazards[1]))]);
        }
        None
    }

    /// The panel's whole weight at its middle, if that is good enough or it cannot be cut.
    fn as_one_point(&self, panel: &RulePanel, yardstick: &Yardstick) -> Option<(f64, f64)> {
        let ([from, to], [before, after]) = (panel.ends, panel.hazards);
        let is_point = panel.width() <= 1e-13 * (from.abs() + self.risks.oldest) + 1e-290;
        let Some(winner) = self.winner else {
            let is_enough = is_point || panel.width() * panel.chance() <= yardstick.weight;
            let is_narrow =
                panel.width() <= 1e-4 * yardstick.scale || panel.width() * (-before).exp() <= yardstick.weight;
            return (is_enough && is_narrow)
                .then(|| (from.midpoint(to), panel.width() * ((-before).exp() - panel.chance() / 2.0)));
        };
        let doubt =
            panel.width() / yardstick.scale + if self.risks.is_alone() { 0.0 } else { (after - before).min(1.0) };
        (is_point || panel.chance() * doubt <= yardstick.chance).then(|| {
            let own = if self.risks.is_alone() { after - before } else { self.risks.own_hazard(winner, from, to) };
            let share = if own == after - before { 1.0 } else { own / (after - before) };
            (from.midpoint(to), panel.chance() * share)
        })
    }

    /// Adds the panel's points to the `rule` if they pass. With an `origin`, they are spaced by the logarithm of
    /// their distance from it.
    fn add_points(
        &self,
        panel: &RulePanel,
        origin: Option<f64>,
        yardstick: &Yardstick,
        probes: &mut Probes<'_>,
        rule: &mut Vec<(f64, f64)>,
    ) -> bool {
        let [low, high] = panel.ends.map(|end| origin.map_or(end, |origin| (end - origin).ln()));
        let (centre, half, first) = (low.midpoint(high), (high - low) / 2.0, rule.len());
        let (mut errors, mut weight, mut chance) = ([0.0f64; 2], 0.0, 0.0);
        for (node, kronrod, gauss) in kronrod_rule() {
            let share = if probes.is_some() { kronrod } else { gauss };
            if share == 0.0 {
                continue;
            }
            self.work.add(self.risks.effort());
            let stretch = origin.map_or(1.0, |_| (centre + half * node).exp());
            let u = origin.map_or(centre + half * node, |origin| origin + stretch);
            let (own, all) = self.risks.densities(self.winner, u);
            for (error, probe) in errors.iter_mut().zip(probes.iter_mut().flat_map(|probes| probes(u))) {
                *error += (kronrod - gauss) * half * stretch * own * probe;
            }
            rule.push((u, share * half * stretch * own));
            (weight, chance) = (weight + share * half * stretch * own, chance + share * half * stretch * all);
        }
        // What lies far out weighs more in a mean.
        let leverage = ((panel.ends[1] - yardstick.whole.ends[0]) / yardstick.scale).max(1.0);
        let rounding = (self.risks.hazard_error + 1e-14 * panel.hazards[0]) * (-panel.hazards[0]).exp();
        // The distance from a corner, which a density may be a power of, is itself rounded.
        let nearest = origin.map_or(panel.width(), |origin| panel.ends[0] - origin);
        let noise =
            self.risks.density_error + 1e-15 * ((panel.ends[0].abs() + self.risks.oldest) / nearest + panel.hazards[0]);
        let gap = (chance - panel.chance()).abs();
        let passes = errors.iter().all(|error| error.abs() <= yardstick.weight / leverage + noise * weight)
            && gap <= yardstick.chance / leverage + rounding + noise * chance;
        if !passes {
            rule.truncate(first);
        } else if gap > rounding && chance > 0.0 && self.winner.is_some() {
            // No chance is to be lost, or a long cycle would lose it again at each event.
            rule[first..].iter_mut().for_each(|point| point.1 *= panel.chance() / chance);
        }
        passes
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::law::{Gamma, Law, Lognormal, Pareto, Weibull};

    fn integral(risks: &CompetingRisks, winner: Option<usize>, f: impl Fn(f64) -> f64) -> f64 {
        let (_, end) = risks.extent(risks.range.0, risks.range.1, 1.0).unwrap();
        let builder = RuleBuilder { risks, winner, tolerance: 1e-10, work: &Work::default() };
        let rule = builder.build([risks.range.0, end], None).unwrap();
        rule.iter().map(|(u, weight)| weight * f(*u)).sum()
    }

    #[test]
    fn means_come_out_for_infinite_densities_narrow_peaks_and_heavy_tails() {
        let laws: [(Option<Law>, f64); 5] = [
            (Gamma::law(0.7, 2.0), 1.4),
            (Gamma::law(0.01, 3.0), 0.03),
            (Weibull::law(0.5, 1e-6), 2e-6),
            (Lognormal::law(9.0, 1e-4), (9.0f64 + 0.5e-8).exp()),
            (Pareto::law(1.5, 2.0), 6.0),
        ];
        for (law, mean) in laws {
            let risks = CompetingRisks::of_timers(vec![(law.unwrap(), 0.0)], 0.0).unwrap();
            let found = [
                integral(&risks, Some(0), |u| u) / mean,
                integral(&risks, None, |_| 1.0) / mean,
                integral(&risks, Some(0), |_| 1.0),
            ];
            assert!(found.iter().all(|ratio| (ratio - 1.0).abs() < 1e-9), "{mean}: {found:?}");
        }
    }

    #[test]
    fn rivals_with_infinite_densities_win_in_proportion_to_their_hazards() {
        // H(x) = sqrt(x) against 2 sqrt(x).
        let timers = [1.0, 0.25].map(|scale| (Weibull::law(0.5, scale).unwrap(), 0.0));
        let risks = CompetingRisks::of_timers(timers.to_vec(), 0.0).unwrap();
        assert!((integral(&risks, Some(1), |_| 1.0) - 2.0 / 3.0).abs() < 1e-10);
    }
}
