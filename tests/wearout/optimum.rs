//! The search for N*.

use wearout::{Run, Scenario, WarningKind};

use crate::support::{assert_near, cycles, run, warns, wear};

fn search(time: &str, rest: &str) -> Run {
    run(&wear(time, &format!("policy.n_max = 3\n{rest}")), 200)
}

#[test]
fn the_search_goes_past_n_max() {
    // The delta-shock figures are SciPy's.
    let paper = Scenario::load("delta-shock").unwrap().with_n_max(5).unwrap();
    let found = wearout::run(&paper, &cycles(2_000)).unwrap();
    assert_eq!((found.optimum.analytic, found.optimum.simulated), (Some(77), Some(5)));
    assert_near(found.optimum.cost, 5.037381842, 1e-9);
    assert!(
        found.optimum.simulated_at_edge
            && !found.optimum.analytic_at_edge
            && warns(&found.warnings, WarningKind::EdgeMinimum)
    );
    let worsening = wearout::run(&paper.set("alpha", "-0.35").unwrap(), &cycles(200)).unwrap();
    assert_eq!((worsening.optimum.analytic, worsening.optimum.lam_rule), (Some(218), Some(218)));
}

#[test]
fn a_very_distant_minimum_is_found_exactly() {
    // C(N) = R / N + (N - 1) / 2 is least at N = √(2R).
    let found = search("1", "repair.cost = 'n'\nreplacement.cost = 2e10").optimum;
    assert_eq!((found.analytic, found.analytic_at_edge, found.never_replace), (Some(200_000), false, false));
}

#[test]
fn a_minimum_beyond_the_search_is_not_taken_for_never() {
    let found = search("1", "repair.cost = 'n'\nreplacement.cost = 2e16").optimum;
    assert_eq!((found.analytic_at_edge, found.never_replace), (true, false));
}

#[test]
fn the_lowest_of_two_valleys_wins() {
    // The rates are 10, 5, 23.3, then 70 / N down to N = 20, then steeply up.
    let fees = format!("[0, 60{}, 500, 500]", ", 0".repeat(17));
    assert_eq!(search("1", &format!("repair.cost = {fees}\nreplacement.cost = 10")).optimum.analytic, Some(20));
}

#[test]
fn ties_go_to_the_smaller_n() {
    // R / N + (N - 1) / 2 with R = 3 is 2 at both N = 2 and N = 3.
    let found = search("1", "repair.cost = 'n'\nreplacement.cost = 3").optimum;
    assert_eq!((found.analytic, found.simulated, found.candidates), (Some(2), Some(2), vec![2, 3]));
    let flat = search("2", "repair.cost = 10\nreplacement.cost = 10").optimum;
    assert_eq!((flat.analytic, flat.never_replace), (Some(1), false));
}

#[test]
fn systems_that_should_never_be_replaced_report_their_limit() {
    let costs = "system.reward_rate = 10\nreplacement.cost = 100\nrepair.cost_rate = 5";
    for (time, repair, limit) in [
        ("'geometric(4, 0.9)'", "1", -10.0),
        ("'geometric(4, 0.99999)'", "1", -10.0),
        ("'alpha_series(4, -0.1)'", "1", -10.0),
        ("'sum(1 / k, k, 1, 3) / sum(1 / k, k, 1, 3) * 4'", "1", -7.0),
        // No ageing at all: (5 - 40) / 5.
        ("4", "1", -7.0),
        // Ageing that levels off: (5 - 30) / 4.
        ("'3 + 1 / n^2'", "1", -6.25),
        // All the working times add up to 8, and repairs are free: 100 / 8 - 10.
        ("'geometric(4, 2)'", "0", 2.5),
        // So little work is ever done that staying in repair, at 5, beats replacing.
        ("'geometric(1, 2)'", "'geometric(1, 0.9)'", 5.0),
        // C(1) is the lowest for thousands of N, until the repairs have shrunk.
        ("100", "'alpha_series(1000, 0.3)'", -10.0),
    ] {
        let found = search(time, &format!("{costs}\nrepair.time = {repair}")).optimum;
        assert_eq!((found.never_replace, found.analytic), (true, None), "{time}, {repair}");
        assert_near(found.limit, limit, 1e-8);
    }
}

#[test]
fn a_unit_that_stops_failing_is_never_replaced() {
    let text = "failure = [{ cause = 'extreme-shock', gap = 1, damage = { law = 'uniform', low = 0, high = 10 }, threshold = 'n' }]
        system.reward_rate = 3\nreplacement.cost = 100\npolicy.n_max = 3";
    assert_eq!(run(text, 200).optimum.limit, Some(-3.0));
}

#[test]
fn with_a_limit_on_shocks_the_later_rows_are_left_to_the_closed_form() {
    let mut options = cycles(300);
    (options.engine, options.max_shocks) = (wearout::Engine::Event, Some(10_000));
    let found = wearout::run(&Scenario::load("improving-system").unwrap().with_n_max(50).unwrap(), &options).unwrap();
    assert!(warns(&found.warnings, WarningKind::TooManyShocks));
    assert!(
        found.rows[10].simulated.is_some() && found.rows[49].simulated.is_none() && found.rows[49].analytic.is_some()
    );
    assert_eq!((found.optimum.never_replace, found.optimum.limit), (true, Some(-10.0)));
}

#[test]
fn a_minimum_where_the_model_ends_is_flagged() {
    for (time, last) in [
        ("[5, 4, 3, 2]", 4),
        ("'arithmetico_geometric(10, 1, 0.45)'", 23),
        ("'sqrt(300.5 - n)'", 300),
        ("'1 / abs(9 - n)'", 8),
    ] {
        let found = search(time, "replacement.cost = 100");
        assert_eq!(
            (found.optimum.analytic, found.optimum.analytic_at_edge, found.optimum.never_replace),
            (Some(last), true, false),
            "{time}"
        );
        assert!(warns(&found.warnings, WarningKind::EdgeMinimum));
    }
}

#[test]
fn lams_rule_is_silent_where_means_are_not_monotone() {
    let found = search("[5, 9, 3, 2, 1]", "repair = { time = 'n', cost_rate = 50 }\nreplacement.cost = 100").optimum;
    // The rates are 20, 10, 12.5, ...
    assert_eq!((found.analytic, found.lam_rule), (Some(2), None));
}

#[test]
fn a_first_minimum_that_a_far_larger_n_beats_is_called_local() {
    // Repair time is free and grows without bound, so C(N) ends at 0.
    let optimum = wearout::run(&crate::support::case("bent-age-final-period"), &cycles(200)).unwrap().optimum;
    assert_eq!((optimum.local, optimum.never_replace, optimum.limit), (Some(9), true, Some(0.0)));
}
