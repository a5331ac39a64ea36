//! The visits in a component that is too dense to eliminate, as those of many unlike units are.
//!
//! Each Gauss-Seidel sweep finds the visits that the last one leads to, so nothing is subtracted. If every node's
//! new visits are between `least` and `most` times its last, so are all later ones (Collatz and Wielandt), and two
//! geometric series enclose what is left. An answer is given only once they meet.

use crate::numeric::sparse::SparseRows;
use crate::numeric::work::Work;

/// Links followed before giving up: a few seconds.
const MAX_STEPS: usize = 2_400_000_000;
/// The relative error that the bounds may leave in any node's visits.
const ENCLOSED: f64 = 1e-12;
/// Visits below this have too few digits for a ratio.
const UNDERFLOW: f64 = 1e-290;

/// `links` stay inside the component, `leaving` is each node's chance of any move, and `flows` is what comes in.
pub(super) fn visits(links: &SparseRows, leaving: &[f64], mut flows: Vec<f64>, work: &Work) -> Option<Vec<f64>> {
    let (mut visits, mut latest) = (vec![0.0; flows.len()], vec![0.0; flows.len()]);
    for _ in 0..MAX_STEPS / (links.len() + 4 * flows.len()) {
        work.add(links.len() as u64 / 4);
        let (mut least, mut most) = (f64::INFINITY, 0.0f64);
        for node in 0..flows.len() {
            let count = std::mem::take(&mut flows[node]) / leaving[node];
            links.row(node).for_each(|(to, chance)| flows[to] += count * chance);
            if count.max(latest[node]) > UNDERFLOW {
                (least, most) = (least.min(count / latest[node]), most.max(count / latest[node]));
            }
            (visits[node], latest[node]) = (visits[node] + count, count);
        }
        // The ratios are themselves rounded.
        let (least, most) = (least.min(most) * (1.0 - 1e-15), most * (1.0 + 1e-15));
        let [low, high] = [least, most].map(|ratio| ratio / (1.0 - ratio));
        let is_enclosed = |(visits, latest): (&f64, &f64)| {
            latest * (high - low) <= ENCLOSED * (visits + latest * low) || *latest <= UNDERFLOW
        };
        if most < 1.0 && visits.iter().zip(&latest).all(is_enclosed) {
            return Some(visits.iter().zip(latest).map(|(visits, latest)| visits + latest * low).collect());
        }
    }
    None
}
