//! Cycles worked by hand, against the trace and the books.

use wearout::{Options, Scenario};

use crate::support::{assert_near, cycles, run, scenario, wear};

fn events(text: &str, n: usize) -> Vec<String> {
    let trace = wearout::trace(&scenario(text), n, &Options::default()).unwrap();
    let line = |step: &wearout::Step| {
        format!("{} {} {}", step.time, step.unit.map_or("-".to_owned(), |unit| unit.to_string()), step.event)
    };
    trace.events.iter().map(line).collect()
}

#[test]
fn a_standby_cycle_with_ties_follows_the_hand_working() {
    let text = wear(
        "[5, 4, 2, 1]",
        "system = { layout = 'cold-standby', reward_rate = 10 }\nrepair = { time = [3, 4, 6], cost_rate = 2, cost = 1 }
        replacement = { time = 2, cost = 100, cost_rate = 5 }\npolicy.n_max = 3",
    );
    let by_hand = [
        "0 1 work-start",
        "0 2 standby",
        "5 1 failure",
        "5 2 work-start",
        "5 1 repair-start",
        "8 1 repair-end",
        "8 1 standby",
        "10 2 failure",
        "10 1 work-start",
        "10 2 repair-start",
        "13 2 repair-end",
        "13 2 standby",
        "14 1 failure",
        "14 2 work-start",
        "14 1 repair-start",
        // The tie: the repair ends first, so the system is never down.
        "18 1 repair-end",
        "18 1 standby",
        "18 2 failure",
        "18 1 work-start",
        "18 2 repair-start",
        "20 1 failure",
        "20 1 queue",
        "20 - system-down",
        "22 2 repair-end",
        "22 2 work-start",
        "22 1 repair-start",
        // Unit 2's third failure is not repaired.
        "24 2 failure",
        "24 - system-down",
        "28 1 repair-end",
        "28 1 work-start",
        "29 1 failure",
        "29 - replacement-start",
        "31 - replacement-end",
    ];
    assert_eq!(events(&text, 3), by_hand);

    // Replacement 110, then 2 a time unit and 1 a call for repairs, less 10 a time unit of work.
    let books = [(110.0 + 7.0 - 140.0, 16.0), (110.0 + 23.0 - 200.0, 22.0), (110.0 + 45.0 - 230.0, 31.0)];
    for (row, (cost, length)) in run(&text, 300).rows.iter().zip(books) {
        let trace = wearout::trace(&scenario(&text), row.n, &Options::default()).unwrap();
        assert_eq!((trace.cost, trace.length), (cost, length));
        assert_near(row.simulated, cost / length, 1e-12);
        assert_near(row.analytic, cost / length, 1e-9);
    }
}

#[test]
fn a_wait_holds_the_repairman() {
    let text = wear(
        "2",
        "system.layout = 'cold-standby'\nrepair = { wait = 3, time = 1 }\nreplacement.cost = 1\npolicy.n_max = 2",
    );
    let by_hand = [
        "2 1 wait-start",
        "4 2 failure",
        "4 2 queue",
        "4 - system-down",
        "5 1 repair-start",
        "6 1 repair-end",
        "6 1 work-start",
        "6 2 wait-start",
    ];
    assert_eq!(events(&text, 2)[4..12], by_hand);
}

#[test]
fn harmless_shocks_do_not_restart_wear_and_all_starts_afresh() {
    let text = "failure = [{ cause = 'wear', time = 5 }, { cause = 'delta-shock', gap = 2, threshold = 'n' }]
        repair.time = 10\nreplacement.cost = 1\npolicy.n_max = 2";
    let by_hand = [
        "0 1 work-start",
        "2 1 shock",
        "4 1 shock",
        "5 1 failure",
        "5 1 repair-start",
        "15 1 repair-end",
        "15 1 work-start",
        "17 1 shock",
        "17 1 failure",
    ];
    assert_eq!(events(text, 2)[..9], by_hand);
}

#[test]
fn shocks_work_in_cold_standby() {
    // Damage passes 2.5 at the third shock, so each period lasts 3; the repair idles the system for 1.
    let text = "failure = [{ cause = 'cumulative-shock', gap = 1, damage = 1, threshold = 2.5 }]
        system.layout = 'cold-standby'\nrepair.time = 4\nreplacement.cost = 1\npolicy.n_max = 1";
    assert_near(run(text, 200).rows[0].simulated, 0.1, 1e-12);
}

#[test]
fn age_limits_cut_the_cycle_where_their_clock_says() {
    for (policy, cost, length) in [
        ("age = 0.25", 50.0 + 3.0, 1.25),
        // 0.1 + 0.2 ties with 0.3, and a failure at the limit is a failure.
        ("age = 0.3", 100.0 + 3.0, 1.3),
        ("age = 0.6, clock = 'calendar'", 100.0 + 2.0, 0.6),
        ("age = 1.2, clock = 'calendar'", 50.0 + 3.0, 1.2),
        ("age = 0.15, clock = 'final-period'", 50.0 + 6.0, 2.45),
        ("age = 0.3, clock = 'final-period'", 100.0 + 6.0, 2.6),
    ] {
        let rest = format!(
            "repair = {{ time = 1, cost = 1, cost_rate = 2 }}\nreplacement = {{ cost = 100, planned_cost = 50 }}\npolicy = {{ n_max = 3, {policy} }}"
        );
        let row = &run(&wear("[0.1, 0.2, 0.3]", &rest), 200).rows[2];
        assert_near(row.simulated, cost / length, 1e-10);
        assert_near(row.analytic.or(row.simulated), cost / length, 1e-9);
    }
}

#[test]
fn a_cycle_too_long_to_list_is_refused() {
    let error = wearout::trace(&Scenario::load("improving-system").unwrap(), 60, &cycles(2)).unwrap_err();
    assert!(error.message().contains("too long to list"));
}
