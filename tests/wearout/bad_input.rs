//! Bad scenarios get an error that names the file, the line and the fix.

use wearout::Scenario;

use crate::support::{Desk, cycles, wear};

const GOOD: &str = r#"title = "A pump"
[parameters]
alpha = 1.1
[system]
reward_rate = 10
[[failure]]
cause = "wear"
time = { law = "exponential", mean = "geometric(10, alpha)" }
[repair]
time = 2
[replacement]
cost = 100
[policy]
n_max = 8
[[claim]]
name = "mine"
cost = "100 / N"
[published]
claim = "mine"
"#;

const WEAR: &str = "cause = \"wear\"\ntime = { law = \"exponential\", mean = \"geometric(10, alpha)\" }";
const MEAN: &str = "mean = \"geometric(10, alpha)\"";

#[test]
fn each_mistake_is_pointed_at() {
    for (from, to, line, expected) in [
        ("reward_rate", "reward_rat", 5, "did you mean `reward_rate`?"),
        ("[repair]", "[repairs]", 9, "did you mean `repair`?"),
        ("mean =", "maen =", 8, "did you mean `mean`?"),
        ("law =", "lwa =", 8, "did you mean `law`?"),
        ("cause =", "couse =", 7, "did you mean `cause`?"),
        ("exponential", "exponental", 8, "did you mean `exponential`?"),
        ("\"wear\"", "\"waer\"", 7, "did you mean `wear`?"),
        ("10, alpha", "10, alhpa", 8, "unknown name `alhpa`"),
        (MEAN, "mean = 1, rate = 1", 8, "both `mean` and `rate`"),
        (MEAN, "rate = 0", 8, "`rate` is zero"),
        ("\"exponential\"", "\"weibull\"", 8, "takes `shape` and `scale`, or `shape` and `mean`"),
        ("\"exponential\"", "\"weibull\", shape = 1e-9", 8, "beyond the floating-point range"),
        ("geometric(10, alpha)", "arithmetico_geometric(10, alpha, 2)", 8, "is negative (-1.169865) at n = 5"),
        ("geometric(10, alpha)", "sqrt(3 - n)", 8, "is not a number at n = 4"),
        ("geometric(10, alpha)", "1 / abs(6 - n)", 8, "is infinite at n = 6"),
        (MEAN, "mean = [3, 2, 1]", 8, "has none at n = 4"),
        (MEAN, "mean = nan", 8, "not a number"),
        (MEAN, "mean = 0", 8, "no cost per unit time"),
        ("time = 2", "time = { law = 'uniform', low = 'n', high = 3 }", 10, "`low` is above `high` at n = 4"),
        ("time = 2", "time = { law = 'empirical', values = [] }", 10, "one or more"),
        ("time = 2", "time = 'exponential'", 10, "a distribution with its parameters"),
        ("time = 2", "time = true", 10, "a number or a formula"),
        ("time = 2", "time = 2 * n", 10, "formulas in straight quotes"),
        ("time = 2", "cost = '3 - n'", 10, "at n = 4"),
        (WEAR, "cause = 'delta-shock'\ngap = 2\nthreshold = 1", 9, "can never strike at n = 1"),
        (
            WEAR,
            "cause = 'delta-shock'\ngap = { law = 'gamma', shape = 2, mean = 1 }\nthreshold = 0",
            9,
            "can never strike",
        ),
        (
            WEAR,
            "cause = 'extreme-shock'\ngap = 2\ndamage = { law = 'uniform', low = 0, high = 5 }\nthreshold = 'n'",
            10,
            "can never strike at n = 5",
        ),
        (
            WEAR,
            "cause = 'delta-shock'\ngap = 2\nthreshold = { law = 'uniform', low = 1, high = 3 }\ndraw = 'each-period'",
            9,
            "may never strike",
        ),
        (WEAR, "cause = 'extreme-shock'\ngap = 0\ndamage = 1\nthreshold = 0", 8, "`gap` is zero"),
        (WEAR, "cause = 'extreme-shock'\ngap = 1\nthreshold = 0", 6, "needs `damage`"),
        ("alpha = 1.1", "alpha = 'beta'\nbeta = '2 * alpha'", 4, "in terms of itself"),
        ("alpha = 1.1", "alpha = '1 / 0'", 3, "`alpha` is infinite"),
        ("alpha = 1.1", "alpha = 1\nn = 2", 4, "already counts the failures"),
        ("cost = 100\n", "cost = '100 * n'\n", 12, "only the numbers of a failure cause or a repair"),
        ("cost = 100\n", "cost = -5\n", 12, "negative"),
        ("cost = 100\n", "", 11, "needs `cost`"),
        ("alpha = 1.1", "α = 1.1", 3, "Greek name"),
        ("alpha = 1.1", "alpha = 1,1", 3, "decimal comma"),
        (MEAN, "mean = 2,5", 8, "decimal comma"),
        (MEAN, "mean = [9,5, 8,5, 7,5, 6,5]", 8, "decimal comma"),
        ("10, alpha", "10, 1,1", 8, "decimal comma"),
        ("geometric(10, alpha)", "max(1,5, n)", 8, "decimal comma"),
        ("geometric(10, alpha)", "0,9^n", 8, "decimal comma"),
        ("geometric(10, alpha)", "2n", 8, "`2 * n`"),
        ("n_max = 8", "n_max = 8\nclock = 'calendar'", 15, "`clock` has no meaning without an age limit"),
        ("cost = 100\n", "cost = 100\nplanned_cost = 5\n", 13, "`planned_cost` has no meaning"),
        ("\"wear\"", "'wear'\ndraw = 'each-period'", 8, "`draw` has no meaning for the cause `wear`"),
        ("n_max = 8", "n_max = 0", 14, "whole number from 1"),
        ("n_max = 8", "n_max = 2.5", 14, "whole number from 1"),
        ("n_max = 8", "n_max = 1e12", 14, "whole number from 1"),
        ("n_max = 8", "n_max = 8\n[dependence]\ncorrelation = 1", 16, "strictly between"),
        ("title = \"A pump\"", "novelty = 1\nformat = 2", 2, "newer wearout"),
        ("100 / N", "100 / n", 17, "this formula is in `N`"),
        ("100 / N", "100 / (N - 3)", 17, "infinite at N = 3"),
        ("cost = \"100 / N\"", "cost = '1'\ncriterion = 'sqrt(-N)'", 18, "undefined at N = 1"),
        ("name = \"mine\"", "name = \"table\"", 16, "blank or taken"),
        ("claim = \"mine\"", "claim = \"mien\"", 19, "did you mean `mine`?"),
        ("claim = \"mine\"", "optimum = 0", 19, "whole number"),
        ("claim = \"mine\"", "table = 'absent.csv'", 19, "cannot read absent.csv"),
    ] {
        assert!(GOOD.contains(from));
        let error = Scenario::from_toml("pump.toml", &GOOD.replacen(from, to, 1))
            .and_then(|scenario| wearout::validate(&scenario, &cycles(200)))
            .expect_err(to);
        assert_eq!((error.file(), error.line()), (Some("pump.toml"), Some(line)), "{error}");
        assert!(error.to_string().contains(expected) && error.help().is_some(), "{error}");
    }
}

#[test]
fn the_command_shows_the_place_and_exits_with_2() {
    let desk = Desk::new();
    desk.write("pump.toml", GOOD.replace("10, alpha", "10, alhpa"));
    let outcome = desk.command("run pump.toml");
    assert_eq!((outcome.status, outcome.stdout.as_str()), (2, ""));
    let expected = r#"error: unknown name `alhpa`
 --> pump.toml:8:53
  |
8 | time = { law = "exponential", mean = "geometric(10, alhpa)" }
  |                                                     ^^^^^
  |
  = help: did you mean `alpha`? (or define `alhpa` under [parameters])
"#;
    assert_eq!(outcome.stderr, expected);
}

#[test]
fn only_the_periods_and_repairs_of_the_longest_cycle_must_exist() {
    let text = |layout| {
        wear(
            "[3, 2, 1]",
            &format!("system.layout = '{layout}'\nrepair.time = [1, 2]\nreplacement.cost = 9\npolicy.n_max = 50"),
        )
    };
    let rows = |layout, n_max| {
        let scenario = Scenario::from_toml("test.toml", &text(layout))?.with_n_max(n_max)?;
        wearout::run(&scenario, &cycles(2)).map(|run| run.rows.len())
    };
    assert_eq!((rows("single", 3).ok(), rows("single", 4).ok()), (Some(3), None));
    assert_eq!((rows("cold-standby", 2).ok(), rows("cold-standby", 3).ok()), (Some(2), None));
}

#[test]
fn scenarios_open_as_editors_save_them() {
    let (desk, text) = (Desk::new(), GOOD.replace("A pump", "Ölpumpe λ"));
    let utf16: Vec<u8> = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(), utf16] {
        assert_eq!(Scenario::load(desk.write("pump.toml", bytes)).unwrap().title(), Some("Ölpumpe λ"));
    }
    let legacy =
        [&b"title = '\xd6lpumpe'\r"[..], GOOD.split_once('\n').unwrap().1.replace('\n', "\r").as_bytes()].concat();
    assert_eq!(Scenario::load(desk.write("pump.toml", legacy)).unwrap().title(), Some("Ölpumpe"));
    let error = Scenario::load(desk.write("pump.toml", b"# \xce\xbb\ntitle = '\xd6lpumpe'")).unwrap_err();
    assert_eq!((error.line(), error.help()), (Some(2), Some("save it as UTF-8")));
}

#[test]
fn words_take_any_case_and_formulas_their_printed_signs() {
    let cost = |text: &str| crate::support::run(text, 2).rows[7].analytic;
    let typeset = GOOD
        .replace("\"wear\"", "\"WEAR\"")
        .replace("exponential", "Exponential")
        .replace("geometric(10, alpha)", "2 × 5 · alpha^{1 − n}");
    crate::support::assert_near(cost(&typeset), cost(GOOD).unwrap(), 1e-14);
}
