//! Errors planted in a right formula and a right table are caught, at the right rows.
//!
//! Each test runs on one process described twice: once so that wearout has a closed
//! form, once so that it has none. All share two simulations, each with a false-alarm rate of 0.1%.

use wearout::Verdict::{Agrees, Contradicted};
use wearout::{Finding, Validation};

use crate::support::{cycles, finding, scenario, simulation_only, table, validate_table};

/// Shocks come every `gap` and half are fatal; wear ends the period at 2.5 gaps. So X is 1, 2 or 2.5 gaps.
const AS_SHOCKS: &str = "{ cause = 'wear', time = '2.5 * geometric(gap, 1.25)' },
    { cause = 'extreme-shock', gap = 'geometric(gap, 1.25)', damage = { law = 'uniform', low = 0, high = 2 }, threshold = 1 }";
const AS_WEAR: &str =
    "{ cause = 'wear', time = { law = 'empirical', values = [1, 1, 2, 2.5], scale = 'geometric(gap, 1.25)' } }";

const RIGHT: &str = "(10 * sum(y(k), k, 1, N - 1) + 900 + 4 * 5 - 2 * sum(x(k), k, 1, N)) / (sum(x(k), k, 1, N) + sum(y(k), k, 1, N - 1) + 5)";

/// C(N) by renewal-reward, with E[X] = 1.625 gaps.
fn truth(n: usize) -> f64 {
    let working: f64 = (0..n).map(|k| 1.625 * 40.0 / 1.25f64.powi(k as i32)).sum();
    let repairing: f64 = (1..n).map(|k| 6.0 * k as f64).sum();
    (10.0 * repairing + 920.0 - 2.0 * working) / (working + repairing + 5.0)
}

fn right_table() -> String {
    table((1..=8).map(truth), 4)
}

fn by_each_method(claim: &str, published: &str, table: &str, check: impl Fn(&Validation)) {
    for (causes, options) in
        [(AS_WEAR, cycles(10_000)), (AS_SHOCKS, cycles(10_000)), (AS_SHOCKS, simulation_only(300_000))]
    {
        let text = format!(
            "failure = [{causes}]\nparameters.gap = 40\nsystem.reward_rate = 2\npolicy.n_max = 8
            repair = {{ time = {{ law = 'uniform', low = '4 * n', high = '8 * n' }}, cost_rate = 10 }}
            replacement = {{ time = 5, cost = 900, cost_rate = 4 }}
            [published]\n{published}
            [[claim]]\nname = 'mine'\nterms = {{ x = '1.625 * geometric(gap, 1.25)', y = '6 * n' }}\n{claim}"
        );
        let validation = validate_table(&scenario(&text), table, &options).unwrap();
        assert_eq!(validation.exact.is_none(), options.simulation_only);
        check(&validation);
    }
}

fn cost(formula: &str) -> String {
    format!("cost = '{formula}'")
}

#[track_caller]
fn assert_caught(finding: &Finding, rows: impl IntoIterator<Item = usize>, slip: Option<&str>) {
    assert_eq!((finding.verdict, &finding.rows), (Contradicted, &Vec::from_iter(rows)), "{}", finding.message);
    let named = finding.message.split_once("the likely mistake is ").map(|(_, named)| named);
    assert!(
        named.is_some() == slip.is_some() && named.unwrap_or("").starts_with(slip.unwrap_or("")),
        "{}",
        finding.message
    );
}

#[test]
fn right_work_passes() {
    let best = (1..=8).min_by(|&a, &b| truth(a).total_cmp(&truth(b))).unwrap();
    let claim = format!("{}\ncriterion = 'N / {best}'", cost(RIGHT));
    by_each_method(&claim, &format!("optimum = {best}"), &right_table(), |validation| {
        assert_eq!(
            validation.findings.iter().map(|finding| finding.verdict).collect::<Vec<_>>(),
            [Agrees; 5],
            "{:#?}",
            validation.findings
        );
    });
}

#[test]
fn a_sum_to_n_for_n_minus_one() {
    by_each_method(&cost(&RIGHT.replace("N - 1", "N")), "", &right_table(), |validation| {
        // At N = 1 the extra repair runs at nearly the cycle's own rate, yet is still seen.
        assert_caught(finding(validation, "mine", "model"), 1..=8, None);
        assert_caught(finding(validation, "table", "mine"), 1..=8, None);
        assert_eq!(finding(validation, "table", "model").verdict, Agrees);
    });
}

#[test]
fn a_dropped_term() {
    // There is no repair at N = 1, so that row stays right.
    by_each_method(&cost(&RIGHT.replace("10 * sum(y(k), k, 1, N - 1) + ", "")), "", &right_table(), |validation| {
        assert_caught(finding(validation, "mine", "model"), 2..=8, None);
    });
}

#[test]
fn swapped_digits() {
    assert_eq!(format!("{:.4}", truth(2)), "5.8281");
    by_each_method(&cost(RIGHT), "", &right_table().replace("5.8281", "5.2881"), |validation| {
        assert_caught(finding(validation, "table", "model"), [2], None);
        assert_caught(finding(validation, "table", "mine"), [2], None);
        assert!(
            finding(validation, "table", "mine")
                .message
                .contains("N = 2, where it prints 5.2881 and \"mine\" gives 5.828125")
        );
        assert_eq!(finding(validation, "mine", "model").verdict, Agrees);
    });
}

#[test]
fn one_wrong_cell() {
    let costs = (1..=8).map(|n| truth(n) * if n == 7 { 1.02 } else { 1.0 });
    by_each_method(&cost(RIGHT), "", &table(costs, 4), |validation| {
        assert_caught(finding(validation, "table", "model"), [7], None)
    });
}

#[test]
fn a_wrong_optimum_and_a_wrong_criterion() {
    by_each_method("criterion = 'N / 2'", "optimum = 8", &right_table(), |validation| {
        for subject in ["optimum", "criterion of mine"] {
            let finding = finding(validation, subject, "model");
            assert!(
                finding.verdict == Contradicted && finding.message.contains("more per unit time"),
                "{}",
                finding.message
            );
        }
    });
}

#[test]
fn simple_slips_are_named() {
    type Slip = fn(usize) -> f64;
    let slips: [(Slip, String, &str); 4] = [
        (|n| -truth(n), format!("-({RIGHT})"), "the sign"),
        (|n| truth(n + 1), RIGHT.replace('N', "(N + 1)"), "N shifted by one: each row holds the value for N + 1"),
        (|n| truth(n) * 100.0, format!("100 * ({RIGHT})"), "a constant factor of 100."),
        (|n| truth(n) + 2.0, format!("{RIGHT} + 2"), "a constant offset of 2."),
    ];
    for (slipped, formula, name) in slips {
        by_each_method(&cost(&formula), "", &table((1..=8).map(slipped), 4), |validation| {
            for subject in ["table", "mine"] {
                let finding = finding(validation, subject, "model");
                assert!(finding.verdict == Contradicted && finding.message.contains(name), "{}", finding.message);
            }
            assert_eq!(finding(validation, "table", "mine").verdict, Agrees);
        });
    }
    let late = table((0..8).map(|n| truth(n.max(1))), 4);
    by_each_method(&cost(RIGHT), "", &late, |validation| {
        assert_caught(finding(validation, "table", "mine"), 2..=8, Some("N shifted by one"))
    });
}
