//! The mean cycle under each policy, from the visits to the nodes; and how far the visits that were lost could move it.

use std::ops::Range;

use super::collocation::{Collocation, Unsolved, mass};
use super::mesh::Mesh;
use super::transition::{Successor, Transition, Weighting};
use crate::analytic::exact::Rarity;
use crate::model::{Measure, Totals};

/// A transition's mean count and totals in a cycle, under each of its policies.
struct Booked {
    policies: Range<usize>,
    count: f64,
    totals: Totals,
    /// As in `Transition`.
    is_count: bool,
}

/// The mean cycle under one policy.
#[derive(Clone, Copy, Default)]
pub(super) struct MeanCycle {
    pub totals: Totals,
    /// The measure less the base of its ratio, and the sum of its terms without their signs.
    pub offset: f64,
    pub size: f64,
    /// The transitions that are followed, each of which adds its rounding.
    pub events: f64,
}

/// The visits that no row follows.
#[derive(Default)]
pub(super) struct LostVisits {
    /// To closed elements, to modes that were not explored, and to the tails beyond the reach of the integrals.
    pub closed: f64,
    pub unexplored: f64,
    pub beyond: f64,
    /// Where the model has no meaning: the visits, the least N, and why.
    pub undefined: Vec<(f64, usize, String)>,
}

pub(super) struct MeanCycles<'m> {
    measure: &'m Measure,
    reward_rate: f64,
    first_policy: usize,
    booked: Vec<Booked>,
    /// The sum of the gradients of the rows from each on. The later rows share fewer modes, so each keeps its digits.
    later: Vec<[f64; 5]>,
    pub cycles: Vec<MeanCycle>,
    pub lost: LostVisits,
}

fn transitions<'c, 'a>(collocation: &'c Collocation<'_, 'a>, mesh: &Mesh, element: usize) -> &'c [Transition<'a>] {
    collocation.modes[mesh.elements[element].mode].transitions.as_deref().unwrap_or_default()
}

impl<'m> MeanCycles<'m> {
    /// With `has_availability`, that is wanted too.
    pub(super) fn of(
        collocation: &Collocation<'_, '_>,
        mesh: &Mesh,
        measure: &'m Measure,
        reward_rate: f64,
        has_availability: bool,
    ) -> Self {
        let (modes, mut lost) = (collocation.modes, LostVisits::default());
        // Gains are summed apart from losses, so that a mean in which they cancel still has a size.
        let mut sums: Vec<Vec<[(f64, Totals); 2]>> = vec![Vec::new(); modes.len()];
        for (element, visits) in collocation.visits.iter().enumerate().filter(|(_, visits)| !visits.is_empty()) {
            let (mode, equations) = (mesh.elements[element].mode, &collocation.equations[element]);
            if !collocation.is_open[element] {
                *(if modes[mode].transitions.is_some() { &mut lost.closed } else { &mut lost.unexplored }) +=
                    mass(visits);
                continue;
            }
            sums[mode].resize(transitions(collocation, mesh, element).len(), Default::default());
            for &(node, reward) in &equations.rewards {
                let is_gain = reward.totals.outlay < 0.0 || reward.totals.top < 0.0;
                let sum = &mut sums[mode][reward.transition][usize::from(is_gain)];
                sum.0 += visits[node] * reward.count;
                sum.1 += reward.totals * visits[node];
                lost.beyond += visits[node].abs() * reward.beyond;
            }
            let first = modes[mode].policies.start;
            lost.undefined
                .extend(equations.undefined.iter().map(|(node, why)| (visits[*node].abs(), first, why.clone())));
        }
        let mut booked = Vec::new();
        let sums = modes.iter().zip(&sums).flat_map(|(mode, sums)| mode.transitions.iter().flatten().zip(sums));
        for (transition, (count, totals)) in sums.flat_map(|(transition, sums)| sums.map(|sum| (transition, sum))) {
            if let Successor::Undefined(why) = &transition.next {
                lost.undefined.push((count.abs(), transition.policies.start, why.clone()));
            }
            let totals = measure.with_sums(totals, reward_rate);
            booked.extend((count != 0.0).then(|| Booked {
                policies: transition.policies.clone(),
                count,
                totals,
                is_count: transition.is_count,
            }));
        }
        let policies = modes[0].policies.clone();
        let mut own = Self {
            measure,
            reward_rate,
            first_policy: policies.start,
            booked,
            later: vec![[0.0; 5]; policies.len() + 1],
            cycles: vec![MeanCycle::default(); policies.len()],
            lost,
        };
        own.add_up();
        for row in (0..policies.len()).rev() {
            let (gradient, share) = (own.gradient(row, has_availability), (policies.len() as f64).sqrt().recip());
            own.later[row] = std::array::from_fn(|part| own.later[row + 1][part] + share * gradient[part]);
        }
        own
    }

    fn rows(&self, policies: &Range<usize>) -> Range<usize> {
        policies.start - self.first_policy..policies.end - self.first_policy
    }

    fn add_up(&mut self) {
        for Booked { policies, count, totals, is_count } in &self.booked {
            for row in self.rows(policies) {
                self.cycles[row].totals += *totals;
                self.cycles[row].events += if *is_count { 0.0 } else { *count };
            }
        }
        let ratios: Vec<_> =
            self.cycles.iter().map(|cycle| self.measure.ratio(&cycle.totals, self.reward_rate)).collect();
        for Booked { policies, totals, .. } in &self.booked {
            self.rows(policies).for_each(|row| self.cycles[row].size += ratios[row].parts(totals, 0.0).0.abs());
        }
        for (cycle, ratio) in self.cycles.iter_mut().zip(ratios) {
            (cycle.offset, cycle.size) =
                (ratio.offset(&cycle.totals), cycle.size / ratio.parts(&cycle.totals, 1.0).1.abs());
        }
    }

    pub(super) fn rarity(&self, row: usize) -> Rarity {
        let (whole, own) =
            (&self.cycles[row].totals, self.booked.iter().filter(|own| self.rows(&own.policies).contains(&row)));
        Rarity::of(own.map(|own| (own.count, own.totals)), &self.measure.ratio(whole, self.reward_rate), whole)
    }

    /// How much one more unit of each of the totals would change a row's value, as a share of its size. With
    /// `has_availability`, the change in that is added.
    fn gradient(&self, row: usize, has_availability: bool) -> [f64; 5] {
        let MeanCycle { totals, offset, size, .. } = self.cycles[row];
        let ratio = self.measure.ratio(&totals, self.reward_rate);
        let length = ratio.parts(&totals, 1.0).1;
        std::array::from_fn(|part| {
            let unit = Totals::from(std::array::from_fn(|own| f64::from(own == part)));
            let (top, bottom) = ratio.parts(&self.measure.with_sums(unit, self.reward_rate), 0.0);
            let of_value = (top - offset * bottom) / (length * size);
            let of_availability = (unit.working * totals.idle - unit.idle * totals.working) / totals.length().powi(2);
            // The factor keeps the two from cancelling where the value is the availability.
            [of_value, 0.37 * f64::from(has_availability) * of_availability]
                .into_iter()
                .filter(|own| own.is_finite())
                .sum()
        })
    }

    /// How much each of the `totals` changes the values of these `policies`, as shares of their sizes.
    fn worths(&self, policies: &Range<usize>, totals: Totals) -> impl Iterator<Item = f64> {
        let rows = self.rows(policies);
        let parts = <[f64; 5]>::from(totals).into_iter().enumerate();
        parts.map(move |(at, part)| part * (self.later[rows.start][at] - self.later[rows.end][at]))
    }

    pub(super) fn worth(&self, policies: &Range<usize>, totals: Totals) -> f64 {
        self.worths(policies, totals).sum()
    }

    /// The most that one outcome of any transition changes the values, however unlikely it is.
    pub(super) fn largest_reward(&self, collocation: &Collocation<'_, '_>, mesh: &Mesh) -> f64 {
        let size = |transition: &Transition<'_>, totals| self.worths(&transition.policies, totals).map(f64::abs).sum();
        let seen = collocation.open_elements().flat_map(|element| {
            let (own, rewards) = (transitions(collocation, mesh, element), &collocation.equations[element].rewards);
            rewards.iter().map(move |(_, reward)| size(&own[reward.transition], reward.peak))
        });
        // A mode that is hardly ever reached has no open element. A stay in it is taken to last a cycle.
        let fixed = collocation.modes.iter().flat_map(|mode| mode.transitions.iter().flatten()).map(|transition| {
            let totals = Totals::from(transition.reward.each_ref().map(|part| part.constant));
            let cycle = self.cycles[self.rows(&transition.policies).start].totals.length();
            let stay = Totals { working: 0.0, idle: 0.0, ..totals } * cycle;
            size(transition, if transition.weight == Weighting::Sojourn { stay } else { totals })
        });
        seen.chain(fixed).fold(0.0, f64::max)
    }

    /// At each node of the open elements, how much one more visit would change the values, as shares of their sizes.
    pub(super) fn influence(
        &self,
        collocation: &mut Collocation<'_, '_>,
        mesh: &Mesh,
    ) -> Result<Vec<Vec<f64>>, Unsolved> {
        let mut rewards = vec![Vec::new(); mesh.elements.len()];
        for element in collocation.open_elements() {
            rewards[element] = vec![0.0; collocation.visits[element].len()];
            for &(node, reward) in &collocation.equations[element].rewards {
                let policies = &transitions(collocation, mesh, element)[reward.transition].policies;
                rewards[element][node] += self.worth(policies, reward.totals);
            }
        }
        collocation.accumulate(rewards)
    }
}
