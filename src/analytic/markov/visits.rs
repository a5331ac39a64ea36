//! The expected visits v to the nodes of an absorbing Markov chain that starts at node 0: v = e₀ + v P.
//!
//! Strongly connected components are solved in topological order, each by GTH elimination in a fill-reducing order,
//! or by Gauss-Seidel if it is too dense for that.

use super::{Solved, gauss_seidel, gth, outside};
use crate::analytic::exact::SEVERAL_CLASSES;
use crate::digits::grouped;
use crate::numeric::components::{closed_classes, components};
use crate::numeric::sparse::SparseRows;
use crate::numeric::work::Work;

/// Multiplications for one component, and entries of its factors: some seconds, and some hundred megabytes.
const MAX_STEPS: f64 = 6e9;
const MAX_FILL: usize = 20_000_000;
const ENDLESS: &str = "some cycles never end, or last too long for the range of numbers";

#[derive(Default)]
pub(super) struct Chain {
    /// The chance of each move between two nodes.
    links: SparseRows,
    /// The chance that each node is the last.
    exits: Vec<f64>,
}

impl Chain {
    pub(super) fn len(&self) -> usize {
        self.exits.len()
    }

    /// From the node that is being added. What a node's links and exit leave over is its chance of staying.
    pub(super) fn link(&mut self, to: usize, chance: f64) {
        if to != self.len() && chance > 0.0 {
            self.links.push(to, chance);
        }
    }

    pub(super) fn close(&mut self, exit: f64) {
        self.links.close();
        self.exits.push(exit);
    }

    fn edges(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..self.len()).flat_map(|from| self.links.row(from).map(move |(to, _)| (from, to)))
    }

    pub(super) fn visits(&self, work: &Work) -> Solved<Vec<f64>> {
        // Each entry holds what flows in, until its component is solved.
        let (mut visits, mut places) = (vec![0.0; self.len()], vec![usize::MAX; self.len()]);
        visits[0] = 1.0;
        for mut members in components(self.len(), self.edges()) {
            members.iter().enumerate().for_each(|(place, &node)| places[node] = place);
            let mut is_dense = false;
            if members.len() > 8 {
                match self.ordered(&members, &places) {
                    Some(order) => members = order,
                    None => is_dense = true,
                }
                members.iter().enumerate().for_each(|(place, &node)| places[node] = place);
            }
            let inflow = members.iter().map(|&node| visits[node]).collect();
            let inside = self.solve(&members, &places, inflow, is_dense, work)?;
            for (&node, count) in members.iter().zip(inside) {
                visits[node] = count;
                self.links
                    .row(node)
                    .filter(|(to, _)| places[*to] == usize::MAX)
                    .for_each(|(to, chance)| visits[to] += count * chance);
            }
            members.iter().for_each(|&node| places[node] = usize::MAX);
        }
        Ok(visits)
    }

    /// For a chain with no exit: the visits between two to one node of its closed class. They are in proportion to its
    /// steady state, and 0 for the nodes that it leaves for good.
    pub(super) fn steady_visits(&self, work: &Work) -> Solved<Vec<f64>> {
        let [members] = &closed_classes(self.len(), self.edges())[..] else { return outside(SEVERAL_CLASSES) };
        let (mut visits, mut cut) = (vec![0.0; self.len()], Self::default());
        for &node in members {
            let mut exit = f64::from(members.len() == 1);
            for (to, chance) in self.links.row(node) {
                match members.binary_search(&to) {
                    Ok(place @ 1..) => cut.link(place, chance),
                    _ => exit += chance,
                }
            }
            cut.close(exit);
        }
        members.iter().zip(cut.visits(work)?).for_each(|(&node, count)| visits[node] = count);
        Ok(visits)
    }

    /// The members in approximate order of minimum degree, unless even that would take too long to eliminate.
    fn ordered(&self, members: &[usize], places: &[usize]) -> Option<Vec<usize>> {
        let (mut starts, mut neighbours) = (vec![0], Vec::new());
        for (place, &node) in members.iter().enumerate() {
            let mut own: Vec<usize> =
                self.links.row(node).map(|(to, _)| places[to]).filter(|&to| to != usize::MAX).chain([place]).collect();
            own.sort_unstable();
            own.dedup();
            neighbours.append(&mut own);
            starts.push(neighbours.len());
        }
        match amd::order(members.len(), &starts, &neighbours, &amd::Control::default()) {
            Ok((order, _, info)) if info.n_mult_subs_lu as f64 <= MAX_STEPS && info.lnz <= MAX_FILL => {
                Some(order.into_iter().map(|place| members[place]).collect())
            }
            _ => None,
        }
    }

    fn leaving(&self, node: usize) -> f64 {
        self.exits[node] + self.links.row(node).map(|link| link.1).sum::<f64>()
    }

    /// The visits to the `members` of one component, given the `inflow` to each from outside it.
    fn solve(
        &self,
        members: &[usize],
        places: &[usize],
        inflow: Vec<f64>,
        is_dense: bool,
        work: &Work,
    ) -> Solved<Vec<f64>> {
        if let [only] = *members {
            let pivot = self.leaving(only);
            return if pivot.is_normal() { Ok(vec![inflow[0] / pivot]) } else { outside(ENDLESS) };
        }
        let (mut inside, mut exits) = (SparseRows::default(), Vec::with_capacity(members.len()));
        for &node in members {
            let mut exit = self.exits[node];
            for (to, chance) in self.links.row(node) {
                if places[to] == usize::MAX { exit += chance } else { inside.push(places[to], chance) }
            }
            inside.close();
            exits.push(exit);
        }
        if !is_dense {
            return gth::visits(&inside, &exits, inflow, work).map_or_else(|| outside(ENDLESS), Ok);
        }
        let leaving: Vec<f64> = members.iter().map(|&node| self.leaving(node)).collect();
        let count = grouped(members.len() as u64);
        gauss_seidel::visits(&inside, &leaving, inflow, work).map_or_else(
            || outside(format!("{count} of its states all lead to each other, too densely to be solved")),
            Ok,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Nodes 0 and 1 form a loop, which leads to node 2, where the chain stays with chance 3/4.
    #[test]
    fn components_are_solved_in_turn() {
        let mut chain = Chain::default();
        for (links, exit) in [(&[(1, 1.0)][..], 0.0), (&[(0, 0.5), (2, 0.25)], 0.25), (&[(2, 0.75)], 0.25)] {
            links.iter().for_each(|&(to, chance)| chain.link(to, chance));
            chain.close(exit);
        }
        assert_eq!(chain.visits(&Work::default()).unwrap(), [2.0; 3]);
    }

    /// Node 0 is left for good. Nodes 1 and 2 swap with chances 1/2 and 1/4, so the second has twice the share.
    #[test]
    fn a_steady_state_leaves_out_what_is_transient() {
        let mut chain = Chain::default();
        for (to, chance) in [(1, 1.0), (2, 0.5), (1, 0.25)] {
            chain.link(to, chance);
            chain.close(0.0);
        }
        assert_eq!(chain.steady_visits(&Work::default()).unwrap(), [0.0, 2.0, 4.0]);
    }
}
