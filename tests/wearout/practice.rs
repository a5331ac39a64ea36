//! The questions that engineers ask of an age limit.

use proptest::prelude::*;
use wearout::{Format, Optimization, Report, Scenario, Search, WarningKind};

use crate::support::{Desk, assert_near, config, cycles, example, measured, run, scenario, warns, wear};

fn observed(lives: &[u32], failure_cost: f64) -> Scenario {
    let rest = format!(
        "parameters.T = 800\nreplacement = {{ cost = {failure_cost}, planned_cost = 1 }}\npolicy = {{ n_max = 1, age = 'T' }}"
    );
    scenario(&wear(&format!("{{ law = 'empirical', values = {lives:?} }}"), &rest))
}

/// The T that the page prints.
fn printed(found: &Optimization) -> String {
    found.render(Format::Table).split("is T = ").nth(1).unwrap().split(',').next().unwrap().to_owned()
}

#[test]
fn the_optimum_lies_just_under_an_observed_life() {
    let scenario = observed(&[293, 583, 832, 835, 888, 1045, 1065, 1095, 1240, 1619], 5.0);
    let found = wearout::optimize(&scenario, "T", 1.0..=3000.0, &cycles(1_000)).unwrap();
    assert!((831.99..832.0).contains(&found.value));
    assert_near(Some(found.cost), 0.002389804, 3e-7);
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn it_matches_brute_force_and_its_printed_value_gives_its_cost(
        lives in prop::collection::vec(20..2_000u32, 3..40), failure_cost in 1.5..20.0f64, as_events: bool,
    ) {
        let just_under = |age: u32| {
            let cost: f64 = lives.iter().map(|&life| if life < age { failure_cost } else { 1.0 }).sum();
            cost / lives.iter().map(|&life| f64::from(life.min(age))).sum::<f64>()
        };
        let least = lives.iter().chain(&[3_000]).map(|&age| just_under(age)).fold(f64::INFINITY, f64::min);
        let events = format!(
            "parameters.T = 800\nrenewal = [{{ name = 'failure', after = {{ law = 'empirical', values = {lives:?} }}, cost = {failure_cost} }},
            {{ name = 'planned', after = 'T', cost = 1 }}]"
        );
        let scenario = if as_events { scenario(&events) } else { observed(&lives, failure_cost) };
        let found = wearout::optimize(&scenario, "T", 1.0..=3000.0, &cycles(200)).unwrap();
        assert_near(Some(found.cost), least, 1e-7);
        let again = wearout::run(&scenario.set("T", &printed(&found)).unwrap(), &cycles(200)).unwrap();
        assert_near(again.rows[0].analytic, found.cost, 1e-12);
    }
}

#[test]
fn it_says_what_running_to_failure_costs_and_when_nothing_beats_that() {
    let best = |set: &[(&str, &str)], high| {
        wearout::optimize(&example("age-replacement", set), "T", 10.0..=high, &cycles(1_000)).unwrap()
    };
    let found = best(&[], 5e3);
    assert!(!found.never_pays && found.render(Format::Table).contains("costs 0.005635302, so the optimum saves 38.6%"));
    // 5 / 1000, 5 / (1000 Γ(2.25)) and 1 / (1000 Γ(1.4)).
    for (set, cost) in [(("shape", "1"), 0.005), (("shape", "0.8"), 0.004413051), (("failure_cost", "1"), 0.001127060)]
    {
        for high in [2e3, 1e6] {
            let found = best(&[set], high);
            assert!(found.never_pays && !warns(&found.warnings, WarningKind::EdgeMinimum), "{set:?}");
            assert_near(found.unlimited.map(|unlimited| unlimited.cost), cost, 1e-6);
        }
    }
    assert!(!best(&[], 100.0).never_pays);
    assert_near(
        wearout::run(&example("age-replacement", &[("T", "inf")]), &cycles(200)).unwrap().rows[0].analytic,
        0.005635302,
        1e-7,
    );
}

/// With a constant hazard the cost falls to the failures' own, and with a falling one, under minimal repair, to 0.
#[test]
fn a_limit_without_which_cycles_never_end_may_never_pay_either() {
    let best = |name, shape| {
        wearout::optimize_over(&example(name, &[("shape", shape)]), &Search::default(), &cycles(1_000)).unwrap()
    };
    for (name, shape, cost) in
        [("block-replacement", "1", 0.005), ("minimal-repair", "1", 0.001), ("minimal-repair", "0.9", 0.0)]
    {
        let found = best(name, shape);
        assert!(found.never_pays && !warns(&found.warnings, WarningKind::EdgeMinimum), "{name} {shape}");
        assert_near(found.unlimited.map(|unlimited| unlimited.cost), cost, 1e-6);
    }
    assert!(!best("minimal-repair", "1.01").never_pays);
    let of_a_life = wearout::optimize(&example("age-downtimes", &[]), "scale", 500.0..=2e3, &cycles(1_000)).unwrap();
    assert!(!of_a_life.never_pays && of_a_life.unlimited.is_none());
}

#[test]
fn a_sweep_names_no_optimum_that_a_heavy_tail_could_hide() {
    let rest = "parameters.s = 2\nrepair = { time = { law = 'pareto', shape = 's', scale = 1 }, cost_rate = 5 }\nreplacement.cost = 10\npolicy.n_max = 6";
    let (grid, mut options) = (wearout::Grid::new(vec!["s=1.5,9".parse().unwrap()]), cycles(5_000));
    options.simulation_only = true;
    let sweep = wearout::sweep(&scenario(&wear("'geometric(10, 1.2)'", rest)), &grid, &options).unwrap();
    assert_eq!([0, 1].map(|point| sweep.points[point].optimum.is_some()), [false, true]);
}

#[test]
fn a_unit_that_is_never_repaired_has_no_n_to_speak_of() {
    let (desk, rest) = (Desk::new(), "parameters = { s = 1000, idle = 1 }\nreplacement.cost = 5\npolicy.n_max = 1");
    let text = wear("{ law = 'weibull', shape = 2.5, scale = 's' }", rest);
    desk.write("unit.toml", &text);
    for line in ["run unit.toml", "sweep unit.toml --vary s=900,1000", "optimize unit.toml --over s=900..1000"] {
        let outcome = desk.command(&format!("{line} --cycles 1000"));
        assert!(
            ["N*", "never", "edge of", "tends"]
                .iter()
                .all(|word| !(outcome.stdout.clone() + &outcome.stderr).contains(word)),
            "{}",
            outcome.stdout
        );
    }
    assert!(!run(&text, 200).optimum.never_replace);
    assert!(warns(&run(&format!("{text}repair.time = 5"), 200).warnings, WarningKind::Unused));
    assert!(desk.command("run unit.toml --set n_max=3 --cycles 1000").stderr.contains("free and instant"));
    for line in ["run unit.toml --set idle=2,s=5 --confidence 95%", "sweep unit.toml --vary idle=1,2"] {
        assert!(
            desk.command(&format!("{line} --cycles 1000")).stderr.contains("does not read the parameter `idle`"),
            "{line}"
        );
    }
}

/// 5 standard errors: a chance of 1e-6.
#[test]
fn an_availability_near_one_keeps_its_digits() {
    let text = wear(
        "{ law = 'exponential', mean = 50000 }",
        "replacement = { cost = 100, time = { law = 'exponential', mean = 3 } }\npolicy.n_max = 1",
    );
    let row = &measured(&scenario(&text), "availability", &cycles(10_000)).rows[0];
    assert_near(row.analytic, 50_000.0 / 50_003.0, 1e-14);
    assert!((row.simulated.unwrap() - row.analytic.unwrap()).abs() < 5.0 * row.std_error.unwrap());
    assert!(run(&text, 10_000).render(Format::Table).contains("0.99994"));
}

#[test]
fn a_search_takes_several_parameters_whole_numbers_and_a_fixed_n() {
    let cost = "'1 + (a - 2)^2 + (b - a)^2 + (k - 3.4)^2 + (c - 0.5)^2'";
    let scenario = scenario(&wear(
        "1",
        &format!(
            "parameters = {{ a = 0, b = 0, c = 0, k = 1 }}\nrepair.cost = 9\nreplacement.cost = {cost}\npolicy.n_max = 3"
        ),
    ));
    let mut search = Search::default();
    search.over = ["a=0..5", "b=0..5", "c=-1..1", "k=1..12:whole"].map(|over| over.parse().unwrap()).into();
    search.n = Some(2);
    let found = wearout::optimize_over(&scenario, &search, &cycles(200)).unwrap();
    assert!(found.n == 2 && found.values["k"] == 3.0 && (found.values["b"] - 2.0).abs() < 1e-3, "{:?}", found.values);
    assert_near(Some(found.cost), (9.0 + 1.16) / 2.0, 1e-7);
}

/// SciPy's root finder puts an availability of 0.975 at the age below.
#[test]
fn a_constraint_binds_or_is_said_to_be_out_of_reach() {
    let best = |constraint: &str| {
        let mut search = Search::default();
        search.subject_to = vec![constraint.to_owned()];
        wearout::optimize_over(&example("age-downtimes", &[]), &search, &cycles(1_000))
    };
    let found = best("availability >= 0.975").unwrap();
    assert!(found.constrained["availability"] >= 0.975);
    assert_near(Some(found.value), 449.63957, 1e-6);
    assert!(best("availability >= 0.999").unwrap_err().message().contains("no policy in the range meets"));
}

/// By SciPy, only ages a little below 318.0 reach this availability, and the cost falls up to there.
/// The tolerance is over ten standard errors of that edge.
#[test]
fn a_search_by_simulation_finds_a_narrow_window_or_says_that_there_is_none() {
    let best = |constraint: &str| {
        let (mut search, mut options) = (Search::default(), cycles(1_000_000));
        (search.subject_to, options.simulation_only) = (vec![constraint.to_owned()], true);
        wearout::optimize_over(&example("age-downtimes", &[]), &search, &options)
    };
    assert_near(Some(best("availability >= 0.9778").unwrap().value), 318.0, 0.02);
    assert!(best("availability >= 0.999").unwrap_err().message().contains("no policy in the range is seen to meet"));
}

/// A search by simulation alone ends within 0.1% of the least cost.
#[test]
fn a_search_by_simulation_finds_a_policy_that_is_as_good() {
    let mut options = cycles(300_000);
    options.simulation_only = true;
    let found = wearout::optimize_over(&example("damage-level", &[]), &Search::default(), &options).unwrap();
    let cost = |level: f64| (1.0 + 4.0 * (level - 10.0).exp()) / (1.0 + level);
    let least = (0..10_000).map(|step| cost(f64::from(step) / 1e3)).fold(f64::INFINITY, f64::min);
    assert!(found.method == "simulation" && cost(found.value) < 1.001 * least, "{}", found.value);
}
