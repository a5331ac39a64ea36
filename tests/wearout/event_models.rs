//! Event models against values from another program, and through every study.

use std::collections::HashMap;

use wearout::{Format, Options, Report, Scenario, Verdict};

use crate::support::{assert_near, case, cycles, example, measured, root, scenario};

/// Each with whether it has finitely many states.
const CASES: [(&str, bool); 9] = [
    ("shock-count", false),
    ("kijima", false),
    ("minimal-repair", false),
    ("working-age", false),
    ("inspection", false),
    ("k-out-of-n", true),
    ("two-failure-types", true),
    ("discounted", true),
    ("warm-standby", true),
];

/// Under 250 figures at 5 standard errors: a false alarm has a chance below 0.03%.
#[test]
fn every_measure_of_every_case_has_its_true_value() {
    for (name, is_solvable) in CASES {
        let mut reader =
            csv::Reader::from_path(root().join(format!("tests/cases/events-{name}.expected.csv"))).unwrap();
        let truths: Vec<HashMap<String, f64>> = reader.deserialize().map(Result::unwrap).collect();
        for measure in truths[0].keys().filter(|key| *key != "n" && !key.ends_with("std_error")) {
            let mut options = cycles(100_000);
            options.simulation_only = !is_solvable;
            let run = measured(&case(&format!("events-{name}")), measure, &options);
            assert_eq!(run.rows.len(), truths.len());
            for (row, truth) in run.rows.iter().zip(&truths) {
                let error =
                    truth[&if measure == "cost" { "std_error".to_owned() } else { format!("{measure}_std_error") }];
                let (truth, allowed) = (truth[measure], 5.0 * error.hypot(row.std_error.unwrap()));
                assert!(
                    (row.simulated.unwrap() - truth).abs() <= allowed + 1e-10 * truth.abs(),
                    "{name} {measure}: {row:?}"
                );
                if is_solvable {
                    assert_near(row.analytic, truth, 1e-8);
                }
            }
        }
    }
}

#[test]
fn results_are_the_same_bytes_on_any_threads() {
    for (name, count) in [("events-working-age", 3_000), ("events-k-out-of-n", 40_000), ("events-kijima", 40_000)] {
        let json = |threads| {
            let mut options = cycles(count);
            // The solver takes seconds to find the first out of its reach.
            (options.threads, options.simulation_only) = (Some(threads), count == 3_000);
            wearout::run(&case(name), &options).unwrap().render(Format::Json)
        };
        assert_eq!(json(1), json(5));
    }
}

/// The event that reads N makes each N play a path of its own, on the same numbers.
#[test]
fn one_path_for_all_n_gives_what_a_path_for_each_gives() {
    let shared = case("events-working-age");
    let apart = scenario(&shared.text().replace("hits + 1", "hits + 1 + 0 * N"));
    let mut options = crate::support::plain(3_000);
    options.simulation_only = true;
    let [shared, apart] = [shared, apart].map(|scenario| wearout::run(&scenario, &options).unwrap());
    for (shared, apart) in shared.rows.iter().zip(&apart.rows) {
        assert_near(shared.simulated, apart.simulated.unwrap(), 1e-12);
    }
}

/// The first of 1,000 failures comes after 1 / 1,000 of a mean life. 5 standard errors: a chance of 1e-6.
#[test]
fn a_thousand_units() {
    let text = "unit.failed = 0\nsystem.units = 1000
        event = [{ name = 'failure', each_unit = true, when = 'not failed', after = { law = 'exponential', mean = 500 }, set = { failed = 1 } }]
        renewal = [{ name = 'end', when = 'total(failed) >= 2', cost = 1 }]";
    let row = &measured(&scenario(text), "cycle-length", &cycles(1_000)).rows[0];
    assert_near(row.analytic, 0.5 + 500.0 / 999.0, 1e-12);
    assert!((row.simulated.unwrap() - row.analytic.unwrap()).abs() < 5.0 * row.std_error.unwrap());
}

#[test]
fn a_trace_shows_what_each_event_changed() {
    let trace = wearout::trace(&case("events-k-out-of-n"), 2, &Options::default()).unwrap();
    let json: serde_json::Value = serde_json::from_str(&trace.render(Format::Json)).unwrap();
    let text = json.to_string();
    assert!(["failure", "call", "repaired", "all mended", "called"].iter().all(|word| text.contains(word)), "{text}");
    assert!(trace.plot().unwrap().contains("called"));
}

#[test]
fn a_report_states_each_event_and_draws_a_small_model() {
    let scenario = case("events-warm-standby");
    let html = wearout::run(&scenario, &cycles(1_000)).unwrap().html(&[scenario], "");
    assert!(
        html.contains("Event &quot;repaired&quot; happens after a time that is gamma") && html.contains("The states")
    );
    assert!(html.contains("0.014"), "the rate out of the first state");
}

/// With one repair at a time and Poisson failures, the mean time to failure depends on the whole law of a repair.
#[test]
fn stress_bends_each_law_of_an_event_model() {
    let stress = wearout::stress(&example("two-failure-types", &[]), &cycles(2_000)).unwrap().render(Format::Table);
    assert!(stress.contains("failure") && stress.contains("repaired"), "{stress}");
    let stress = wearout::stress(&Scenario::load("warm-standby").unwrap(), &cycles(2_000)).unwrap();
    assert!(stress.render(Format::Json).contains(&Verdict::Contradicted.to_string()));
}

#[test]
fn released_names_keep_their_meaning() {
    let text = "parameters = { t = 2, delay = 3, inf = 5, total = 7, mean = 11, or = 13, availability = 17 }
        failure = [{ cause = 'wear', time = 't' }]\npolicy.n_max = 1
        replacement.cost = 'delay + inf + total + mean + or + availability'";
    assert_eq!(crate::support::run(text, 2).rows[0].analytic, Some(28.0));
}
