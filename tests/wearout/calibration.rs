//! A quick part of the calibration study.

#[path = "../../validation/calibration/measure.rs"]
mod measure;

use measure::{Counts, PAPERS, measure, options};
use wearout::{Engine, Scenario};

/// 400 seeds in all. Even if a curve's rows always covered together, a right 95% would stay above
/// 90.5% and below 99% but for a chance of 0.02%, and 5 false alarms have a chance below 0.01%.
#[test]
fn intervals_bands_candidates_and_verdicts_keep_their_rates() {
    let mut total = Counts::default();
    for engine in [Engine::Batch, Engine::Event] {
        for (paper, seeds) in PAPERS.into_iter().zip([5, 80, 50, 50, 15]) {
            total = total + measure(paper, engine, seeds).unwrap();
        }
    }
    assert!(
        [total.covered, total.covered_at_precision].iter().all(|count| (362.0..396.0).contains(count)),
        "{total:?}"
    );
    assert!(total.in_band >= 362.0 && total.has_optimum >= 362.0 && total.false_alarms < 5.0, "{total:?}");
}

/// Its nearest rival is dozens of standard errors away.
#[test]
fn a_million_cycles_single_out_the_extreme_shock_optimum() {
    let run =
        wearout::run(&Scenario::load("extreme-shock").unwrap(), &options(Engine::Auto, 1, Some(1_000_000))).unwrap();
    assert_eq!(run.optimum.candidates, [14]);
}
