//! Stratified draws are more precise, and as true.

use wearout::{Sampling, Scenario, Verdict, WarningKind};

use crate::support::{case, cycles, example, expected, plain, run, scenario, simulation_only, warns, wear};

/// The errors are against true values, over 8 seeds. Were the gain as little as 30, falling below 3 would have a
/// chance of 0.2% by the F law; each measured gain is above 50.
#[test]
fn errors_are_far_smaller_than_with_plain_draws() {
    for (name, n) in [("paper-extreme-shock", 14), ("paper-automobile", 6), ("events-two-failure-types", 2)] {
        let scenario = case(name).with_n_max(n).unwrap();
        let truth = if name.starts_with("events") { -6.93454695106 } else { expected(name)[n - 1].0 };
        let squared_error = |sampling| {
            let error = |seed| {
                let mut options = cycles(256 * 1_024);
                (options.sampling, options.seed, options.simulation_only) = (sampling, seed, true);
                wearout::run(&scenario, &options).unwrap().rows[n - 1].simulated.unwrap() - truth
            };
            (0..8).map(|seed| error(seed).powi(2)).sum::<f64>()
        };
        let gain = squared_error(Sampling::Plain) / squared_error(Sampling::Auto);
        assert!(gain > 3.0, "{name}: {gain}");
    }
}

#[test]
fn the_result_says_how_it_was_sampled() {
    let sampling = |options| wearout::run(&Scenario::load("automobile").unwrap(), &options).unwrap().sampling;
    assert_eq!([cycles(20_000), cycles(500), plain(20_000)].map(sampling), ["stratified", "plain", "plain"]);
}

#[test]
fn heavy_and_nearly_heavy_tails_are_flagged_in_both_languages() {
    for shape in [1.5, 2.2] {
        let text = wear(
            &format!("{{ law = 'pareto', shape = {shape}, scale = 1 }}"),
            "replacement.cost = 10\npolicy.n_max = 1",
        );
        for text in [scenario(&text).expand().unwrap(), text] {
            assert!(warns(&run(&text, 100_000).warnings, WarningKind::HeavyTail), "{text}");
        }
    }
}

/// Each right formula has a false-alarm rate of 0.1%.
#[test]
fn simulation_alone_catches_a_fifth_of_a_percent() {
    for name in ["paper-extreme-shock", "paper-automobile", "paper-cold-standby"] {
        let (model, truth) = (case(name), Vec::from_iter(expected(name).iter().map(|row| row.0)));
        let claim =
            |name, factor| format!("\n[[claim]]\nname = '{name}'\ncost = '{factor} * c(N)'\nterms.c = {truth:?}");
        let text =
            model.text().split("[[claim]]").next().unwrap().to_owned() + &claim("right", 1.0) + &claim("off", 1.002);
        let mut options = cycles(1_000_000);
        options.simulation_only = true;
        let findings = wearout::validate(&scenario(&text), &options).unwrap().findings;
        assert_eq!([findings[0].verdict, findings[1].verdict], [Verdict::Agrees, Verdict::Contradicted], "{name}");
        assert!(findings[0].resolution.is_some_and(|share| share < 0.002));
    }
}

/// No stratum of one draw says anything of a product of three. The trial errs on such a model once in 40 seeds.
#[test]
fn auto_draws_plainly_where_strata_gain_little() {
    let product = scenario(
        "laws.z = { law = 'normal', mean = 0, sd = 1 }
        event = [{ name = 'shock', after = 1, draw = { a = 'z', b = 'z', c = 'z' }, cost = '1 + a * b * c' }]
        renewal = [{ name = 'end', after = 2.5 }]",
    );
    for (scenario, sampling) in [(product, "plain"), (example("kijima-1", &[]), "stratified")] {
        assert_eq!(wearout::run(&scenario, &simulation_only(500_000)).unwrap().sampling, sampling);
    }
}
