//! Gauss-Seidel: solves v = b + v P for the expected visits v, given the inflow b, where P is too dense to eliminate.
//!
//! Each sweep finds the visits that those of the last sweep lead to, so nothing is subtracted. If every node's
//! new visits are between `least` and `most` times its last, so are all later ones (Collatz and Wielandt), and two
//! geometric series enclose what is left. An answer is given only once they meet within 1e-12.

use crate::numeric::sparse::SparseRows;
use crate::numeric::work::Work;

/// Links followed before giving up: a few seconds.
const MAX_STEPS: usize = 2_400_000_000;
/// The relative error that the bounds may leave in any node's visits.
const ENCLOSED: f64 = 1e-12;
/// Visits below this have too few digits for a ratio.
const UNDERFLOW: f64 = 1e-290;

/// `links` is P without its diagonal, and `leaving` each node's chance of any move. None if the bounds do not meet in time.
pub(super) fn visits(links: &SparseRows, leaving: &[f64], mut inflow: Vec<f64>, work: &Work) -> Option<Vec<f64>> {
    let (mut visits, mut latest) = (vec![0.0; inflow.len()], vec![0.0; inflow.len()]);
    for _ in 0..MAX_STEPS / (links.len() + 4 * inflow.len()) {
        work.add(links.len() as u64 / 4);
        let (mut least, mut most) = (f64::INFINITY, 0.0f64);
        for node in 0..inflow.len() {
            let count = std::mem::take(&mut inflow[node]) / leaving[node];
            links.row(node).for_each(|(to, chance)| inflow[to] += count * chance);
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

#[cfg(test)]
mod tests {
    use super::*;

    /// From the first of three inner points, the drunkard's walk visits them 3/2, 1 and 1/2 times. If it moves in only
    /// half of its steps, those counts double.
    #[test]
    fn a_lazy_random_walk_has_its_expected_visits() {
        let links = SparseRows::of_dense(&[&[0.0, 0.25], &[0.25, 0.0, 0.25], &[0.0, 0.25]]);
        let found = visits(&links, &[0.5; 3], vec![1.0, 0.0, 0.0], &Work::default()).unwrap();
        assert!(found.iter().zip([3.0, 2.0, 1.0]).all(|(found, own)| (found / own - 1.0).abs() < 1e-12), "{found:?}");
    }

    /// Two loops that die out at different paces, so the last ratio of one would mislead about the other.
    #[test]
    fn a_slow_loop_is_summed_beside_a_quick_one() {
        let links = SparseRows::of_dense(&[&[0.0, 1.0], &[0.5], &[0.0, 0.0, 0.0, 1.0], &[0.0, 0.0, 0.99]]);
        let found = visits(&links, &[1.0; 4], vec![1.0, 0.0, 1.0, 0.0], &Work::default()).unwrap();
        let is_right = |(found, own): (&f64, f64)| (found / own - 1.0).abs() < 2e-12;
        assert!(found.iter().zip([2.0, 2.0, 100.0, 100.0]).all(is_right), "{found:?}");
    }
}
