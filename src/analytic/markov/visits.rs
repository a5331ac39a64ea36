//! The expected visits to each node of a chain that starts at node 0 and ends for sure.
//!
//! Components are solved in turn, each by sparse elimination in a fill-reducing order. The elimination is
//! Grassmann, Taksar and Heyman's: a pivot is the sum of what leaves a node, never 1 less what stays. With no
//! subtraction, a chance of 1e-12 keeps all its digits, which a general LU would lose.
//! A component too dense to eliminate goes to `gauss_seidel`.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Solved, gauss_seidel, outside};
use crate::numeric::sparse::{Accumulator, Runs, SparseRows};
use crate::numeric::work::Work;

/// Multiplications for one component, and entries of its factors: some seconds, and some hundred megabytes.
const MAX_STEPS: f64 = 6e9;
const MAX_FILL: usize = 20_000_000;
const ENDLESS: &str = "some cycles never end, or last too long for the range of numbers";

#[derive(Default)]
pub(super) struct Chain {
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

    pub(super) fn visits(&self, work: &Work) -> Solved<Vec<f64>> {
        let mut graph = DiGraph::<(), ()>::with_capacity(self.len(), self.links.len());
        (0..self.len()).for_each(|_| _ = graph.add_node(()));
        for from in 0..self.len() {
            self.links.row(from).for_each(|(to, _)| _ = graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ()));
        }
        // Each entry holds what flows in, until its component is solved.
        let (mut visits, mut places) = (vec![0.0; self.len()], vec![usize::MAX; self.len()]);
        visits[0] = 1.0;
        // Kosaraju's needs no deep stack, and lists each component after those that it leads to.
        for component in kosaraju_scc(&graph).into_iter().rev() {
            let mut members: Vec<usize> = component.into_iter().map(NodeIndex::index).collect();
            members.sort_unstable();
            members.iter().enumerate().for_each(|(place, &node)| places[node] = place);
            let mut is_dense = false;
            if members.len() > 8 {
                match self.ordered(&members, &places) {
                    Some(order) => members = order,
                    None => is_dense = true,
                }
                members.iter().enumerate().for_each(|(place, &node)| places[node] = place);
            }
            let solve = if is_dense { Self::sweep } else { Self::eliminate };
            let inside = solve(self, &members, &places, members.iter().map(|&node| visits[node]).collect(), work)?;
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

    fn sweep(&self, members: &[usize], places: &[usize], flows: Vec<f64>, work: &Work) -> Solved<Vec<f64>> {
        let mut inside = SparseRows::default();
        for &node in members {
            let links = self.links.row(node).filter(|(to, _)| places[*to] != usize::MAX);
            links.for_each(|(to, chance)| inside.push(places[to], chance));
            inside.close();
        }
        let leaving: Vec<f64> = members.iter().map(|&node| self.leaving(node)).collect();
        let count = crate::digits::grouped(members.len() as u64);
        gauss_seidel::visits(&inside, &leaving, flows, work).map_or_else(
            || outside(format!("{count} of its states all lead to each other, too densely to be solved")),
            Ok,
        )
    }

    /// The visits to the members of one component, from what `flows` into each.
    fn eliminate(&self, members: &[usize], places: &[usize], mut flows: Vec<f64>, work: &Work) -> Solved<Vec<f64>> {
        let count = members.len();
        if let [only] = *members {
            let pivot = self.leaving(only);
            flows[0] /= pivot;
            return if pivot.is_normal() { Ok(flows) } else { outside(ENDLESS) };
        }
        let (mut lower, mut upper, mut exits, mut pivots) =
            (SparseRows::default(), Runs::default(), Vec::new(), Vec::<f64>::new());
        let (mut row, mut steps) = (Accumulator::new(count), 0);
        for (place, &node) in members.iter().enumerate() {
            let (mut exit, mut onward) = (self.exits[node], 0.0);
            for (to, chance) in self.links.row(node) {
                if places[to] == usize::MAX { exit += chance } else { row.add(places[to], &[chance], 1.0) }
            }
            while let Some((to, chance)) = row.take_first() {
                if to < place && chance > 0.0 {
                    let share = chance / pivots[to];
                    lower.push(to, share);
                    exit += share * exits[to];
                    for (first, run) in upper.row(to) {
                        row.add(first, run, share);
                        steps += 4 + run.len() as u64 / 2;
                    }
                } else if to > place && chance > 0.0 {
                    upper.push(to, chance);
                    onward += chance;
                }
            }
            let pivot = exit + onward;
            if !pivot.is_normal() {
                return outside(ENDLESS);
            }
            lower.close();
            upper.close();
            exits.push(exit);
            pivots.push(pivot);
        }
        work.add(steps / 8);
        for place in 0..count {
            let flow = flows[place] / pivots[place];
            flows[place] = flow;
            for (first, run) in upper.row(place) {
                flows[first..].iter_mut().zip(run).for_each(|(onward, chance)| *onward += flow * chance);
            }
        }
        for place in (0..count).rev() {
            let flow = flows[place];
            lower.row(place).for_each(|(through, share)| flows[through] += flow * share);
        }
        Ok(flows)
    }
}
