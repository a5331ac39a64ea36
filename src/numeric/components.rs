//! The strongly connected components of a directed graph, by Tarjan's algorithm with a stack of its own.
//!
//! It reads the edges where they are. A copy in a graph library's form would take more memory and time than the solve.

/// Those of the nodes below `count`, each ascending, so that none leads to an earlier one.
pub(crate) fn components<I: Iterator<Item = usize>>(count: usize, successors: impl Fn(usize) -> I) -> Vec<Vec<usize>> {
    const UNSEEN: u32 = 0;
    const DONE: u32 = u32::MAX;
    // A node's place in `open`, from 1; or the least place that it is known to lead back to.
    let (mut places, mut open, mut path, mut all) = (vec![UNSEEN; count], Vec::new(), Vec::new(), Vec::new());
    for root in 0..count {
        let mut next = Some(root).filter(|&root| places[root] == UNSEEN);
        loop {
            if let Some(node) = next.take() {
                open.push(node);
                places[node] = open.len() as u32;
                path.push((node, open.len(), successors(node)));
            }
            let Some((node, place, rest)) = path.last_mut() else { break };
            let mut least = places[*node];
            next = rest.find(|&to| {
                least = if places[to] == UNSEEN { least } else { least.min(places[to]) };
                places[to] == UNSEEN
            });
            places[*node] = least;
            if next.is_some() {
                continue;
            }
            if least as usize == *place {
                let mut members = open.split_off(*place - 1);
                members.iter().for_each(|&member| places[member] = DONE);
                members.sort_unstable();
                all.push(members);
            }
            path.pop();
            path.last().into_iter().for_each(|parent| places[parent.0] = places[parent.0].min(least));
        }
    }
    all.reverse();
    all
}

/// The components that no edge leaves.
pub(crate) fn closed_classes<I: Iterator<Item = usize>>(
    count: usize,
    successors: impl Fn(usize) -> I,
) -> Vec<Vec<usize>> {
    let (mut all, mut home) = (components(count, &successors), vec![0; count]);
    all.iter().enumerate().for_each(|(position, members)| members.iter().for_each(|&node| home[node] = position));
    all.retain(|members| members.iter().all(|&node| successors(node).all(|to| home[to] == home[node])));
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fork_leads_to_two_closed_classes() {
        let edges = |node: usize| [&[1, 3][..], &[2], &[1], &[]][node].iter().copied();
        let mut closed = closed_classes(4, edges);
        closed.sort();
        assert_eq!((&components(4, edges)[0], closed), (&vec![0], vec![vec![1, 2], vec![3]]));
    }

    /// Against the transitive closure by Warshall's algorithm.
    #[test]
    fn nodes_share_a_component_if_they_lead_to_each_other() {
        let mut rng = crate::numeric::lanes::SplitMix(1);
        for _ in 0..300 {
            let edges: [[bool; 12]; 12] = [(); 12].map(|()| [(); 12].map(|()| rng.uniform() < 0.13));
            let (mut leads, pairs) = (edges, || (0..144).map(|pair| (pair / 12, pair % 12)));
            (0..12).for_each(|by| pairs().for_each(|(a, b)| leads[a][b] |= a == b || (leads[a][by] && leads[by][b])));
            let all = components(12, |node| (0..12).filter(move |&to| edges[node][to]));
            let home = |node| all.iter().position(|members| members.contains(&node)).unwrap();
            for (a, b) in pairs() {
                assert_eq!(home(a) == home(b), leads[a][b] && leads[b][a]);
                assert!(!leads[a][b] || home(a) <= home(b));
            }
        }
    }
}
