//! Garbled input gives a result or an error with a remedy, and never a panic.
//! `WEAROUT_FUZZ_CASES` lengthens these tests into a fuzzing run.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use wearout::{Format, Report, Scenario};

use crate::support::{config, cycles, root, scenario, validate_table, wear};

const PIECES: [&str; 44] = [
    "",
    "",
    "\n",
    " ",
    "\t",
    ",",
    ";",
    "|",
    "&",
    "\\\\",
    "\\textbf{",
    "}",
    "\"",
    "'",
    "#",
    "%",
    "*",
    "−",
    "-",
    ".",
    "0",
    "7",
    "1e308",
    "e",
    "×10",
    "^",
    "(",
    ")",
    "[",
    "]",
    "N",
    "n",
    "C(N)",
    "λ",
    "\u{a0}",
    "\r",
    "\u{feff}",
    "\0",
    "=",
    "/",
    "sum(",
    ", k, 1, ",
    "x(",
    "gamma(",
];

fn cases() -> ProptestConfig {
    config(std::env::var("WEAROUT_FUZZ_CASES").map_or(1_500, |count| count.parse().unwrap()))
}

/// One of `texts`, with a few stretches replaced by pieces of syntax.
fn garbled(texts: Vec<String>) -> impl Strategy<Value = String> {
    (select(texts), prop::collection::vec((any::<Index>(), 0..4usize, select(&PIECES[..])), 1..5)).prop_map(
        |(text, edits)| {
            let mut chars: Vec<char> = text.chars().collect();
            for (at, length, piece) in edits {
                let at = at.index(chars.len() + 1);
                chars.splice(at..(at + length).min(chars.len()), piece.chars());
            }
            chars.into_iter().collect()
        },
    )
}

fn tables() -> Vec<String> {
    let pasted = std::fs::read_to_string(root().join("tests/tables/automobile.txt")).unwrap();
    let others = [
        "n,cost\n1,\"2.5\"\n2,1.25\n",
        "1 2.5 3 0,8\n2 1.25\n",
        "N;a;C(N)\n1;2;2,5\nNote\n",
        "N & C(N) \\\\ \\hline\n1 & $2.5 \\times 10^{0}$ \\\\[1pt] 2 & 1\n",
    ];
    others.map(String::from).into_iter().chain([pasted]).collect()
}

fn check(outcome: wearout::Result<wearout::Validation>) -> Result<(), TestCaseError> {
    match outcome {
        Ok(validation) => prop_assert!(![validation].render(Format::Table).contains("NaN")),
        Err(error) => prop_assert!(error.help().is_some() && error.to_string().starts_with("error"), "{error:?}"),
    }
    Ok(())
}

fn quick() -> wearout::Options {
    let mut options = cycles(2);
    (options.simulation_only, options.max_shocks) = (true, Some(100));
    options
}

proptest! {
    #![proptest_config(cases())]

    #[test]
    fn a_garbled_table(table in garbled(tables())) {
        let scenario = scenario(&wear("'a'", "parameters.a = 2\nreplacement.cost = 5\npolicy.n_max = 2"));
        check(validate_table(&scenario, table, &quick()))?;
    }

    #[test]
    fn a_garbled_formula(formula in garbled(["sum(x(k) * a^(k-1), k, 1, N) / -2^2", "min(1, exp(-N), prod(j, j, 1, 3)) + [ln(N)]"].map(String::from).into())) {
        let rest = format!("parameters.a = 2\nreplacement.cost = 5\npolicy.n_max = 3\n[[claim]]\nname = 'c'\nterms.x = 'geometric(3, a)'\ncost = '''{formula}'''");
        check(Scenario::from_toml("test.toml", &wear("1", &rest)).and_then(|scenario| wearout::validate(&scenario, &quick())))?;
    }

    #[test]
    fn a_garbled_scenario(text in garbled(wearout::examples().iter().map(|example| example.text.to_owned()).collect())) {
        check(Scenario::from_toml("test.toml", &text).and_then(|scenario| wearout::validate(&scenario.with_n_max(2)?, &quick())))?;
    }
}
