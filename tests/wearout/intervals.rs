//! Standard errors and intervals mean what they say.

use wearout::{Precision, Scenario, Verdict, WarningKind};

use crate::support::{assert_near, case, cycles, expected, run, scenario, warns, wear};

const EXPONENTIAL: &str = "{ law = 'exponential', mean = 2 }";
const ONE_ROW: &str = "replacement.cost = 10\npolicy.n_max = 1";

/// Of 400 right intervals at 90%, fewer than 336 or more than 382 cover with chance under 0.02%.
#[test]
fn intervals_cover_the_truth_as_often_as_they_claim() {
    let (scenario, truth) = (case("paper-monotone-means"), expected("paper-monotone-means"));
    let mut options = cycles(2_000);
    options.confidence = 0.9;
    let (mut covered, mut has_optimum) = (0, 0);
    for seed in 0..400 {
        options.seed = seed;
        let run = wearout::run(&scenario, &options).unwrap();
        covered += usize::from((run.rows[5].low.unwrap()..run.rows[5].high.unwrap()).contains(&truth[5].0));
        has_optimum += usize::from(run.optimum.candidates.contains(&6));
    }
    assert!((336..=382).contains(&covered), "{covered}");
    assert!(has_optimum >= 336, "{has_optimum}");
}

/// The error of a standard error from 256 blocks is 4.4%, so 20% is a 1 in 100,000 event.
#[test]
fn the_standard_error_is_that_of_a_ratio() {
    // C = 10 / E[X] = 5, and by the delta method its error is C · cv / √cycles.
    assert_near(run(&wear(EXPONENTIAL, ONE_ROW), 250_000).rows[0].std_error, 0.01, 0.2);
}

#[test]
fn a_model_without_chance_has_no_error() {
    let run = run(&wear("0.1", ONE_ROW), 100_001);
    assert_eq!((run.rows[0].std_error, run.agreement.verdict), (Some(0.0), Verdict::Agrees));
    assert_near(run.rows[0].simulated, 100.0, 1e-12);
}

#[test]
fn a_precision_is_reached_or_reported_missed() {
    let (scenario, mut options) = (scenario(&wear(EXPONENTIAL, ONE_ROW)), wearout::Options::default());
    for (precision, half_width) in [("0.02", 0.02), ("0.5%", 0.0255)] {
        options.precision = Some(precision.parse().unwrap());
        let run = wearout::run(&scenario, &options).unwrap();
        let found = run.rows[0].high.unwrap() - run.rows[0].simulated.unwrap();
        assert!((half_width / 3.0..=half_width).contains(&found), "{found}");
        // Growing a run in stages changes no cycle.
        assert_near(
            wearout::run(&scenario, &cycles(run.cycles)).unwrap().rows[0].simulated,
            run.rows[0].simulated.unwrap(),
            1e-13,
        );
    }
    (options.precision, options.cycles) = (Some(Precision::Absolute(1e-4)), Some(20_000));
    let run = wearout::run(&scenario, &options).unwrap();
    assert!(run.cycles == 20_000 && warns(&run.warnings, WarningKind::PrecisionMissed));
}

#[test]
fn intervals_that_cannot_be_trusted_say_so() {
    let pareto = |shape| run(&wear(&format!("{{ law = 'pareto', shape = {shape}, scale = 1 }}"), ONE_ROW), 50_000);
    assert!(warns(&pareto(1.9).warnings, WarningKind::HeavyTail));
    assert!(!warns(&pareto(9.0).warnings, WarningKind::HeavyTail));
    // E[exp(M)] is finite and E[exp(2M)] is not.
    let held = "failure = [{ cause = 'extreme-shock', gap = 1, damage = { law = 'exponential', mean = 1 }, threshold = { law = 'exponential', mean = 0.51 }, draw = 'each-period' }]";
    assert!(
        run(&format!("{held}\n{ONE_ROW}"), 2_000)
            .warnings
            .iter()
            .any(|warning| warning.message.contains("infinite variance"))
    );
    assert!(warns(&run(&wear(EXPONENTIAL, ONE_ROW), 20).warnings, WarningKind::FewCycles));
}

#[test]
fn a_row_does_not_depend_on_n_max() {
    let first = |n_max| {
        let scenario = Scenario::load("cold-standby").unwrap().with_n_max(n_max).unwrap();
        wearout::run(&scenario, &cycles(3_000)).unwrap().rows[1].simulated
    };
    assert_eq!(first(2), first(9));
}
