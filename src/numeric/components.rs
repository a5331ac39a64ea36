//! The strongly connected components of a directed graph.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// Those of the nodes below `count`, each ascending, so that none leads to an earlier one.
pub(crate) fn components(count: usize, edges: impl Iterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(count, count);
    (0..count).for_each(|_| _ = graph.add_node(()));
    edges.for_each(|(from, to)| _ = graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ()));
    let sorted = |component: Vec<NodeIndex>| {
        let mut members: Vec<usize> = component.into_iter().map(NodeIndex::index).collect();
        members.sort_unstable();
        members
    };
    // Kosaraju's needs no deep stack, and lists each component after those that it leads to.
    kosaraju_scc(&graph).into_iter().rev().map(sorted).collect()
}

/// The components that no edge leaves.
pub(crate) fn closed_classes(count: usize, edges: impl Iterator<Item = (usize, usize)> + Clone) -> Vec<Vec<usize>> {
    let (all, mut home) = (components(count, edges.clone()), vec![0; count]);
    all.iter().enumerate().for_each(|(position, members)| members.iter().for_each(|&node| home[node] = position));
    let mut is_left = vec![false; all.len()];
    edges.for_each(|(from, to)| is_left[home[from]] |= home[from] != home[to]);
    all.into_iter().zip(is_left).filter(|class| !class.1).map(|class| class.0).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fork_leads_to_two_closed_classes() {
        let edges = [(0, 1), (0, 3), (1, 2), (2, 1)].into_iter();
        let mut closed = closed_classes(4, edges.clone());
        closed.sort();
        assert_eq!((&components(4, edges)[0], closed), (&vec![0], vec![vec![1, 2], vec![3]]));
    }
}
