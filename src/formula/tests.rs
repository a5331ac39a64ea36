use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::numeric::work::Work;

/// The value at n = 3, with r = 2, R = 5, gamma = 4 and λ = 0.5.
fn value(text: &str) -> Result<f64> {
    let parameters = ["r", "R", "gamma", "λ"].map(String::from);
    let names = ["x", "halves", "loop"].map(String::from);
    let scope = Scope { parameters: &parameters, terms: &names, variable: Some("n"), ..Scope::default() };
    let parse = |text| Formula::parse(text, &Place::whole("test", text), scope);
    let bodies = ["n^2", "max(1, sum(halves(k), k, 1, n - 1))", "loop(n)"];
    let terms: Vec<_> =
        names.iter().zip(bodies).map(|(name, body)| (name.clone(), Term::Formula(parse(body).unwrap()))).collect();
    Evaluator::new(&[2.0, 5.0, 4.0, 0.5], &terms, &Work::default()).value(&parse(text)?, 3.0)
}

#[test]
fn formulas_follow_the_conventions_of_mathematics() {
    for (text, expected) in [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        ("2**-1**2 * 4", 2.0),
        ("(-2)^2", 4.0),
        ("1 - 2 - 3", -4.0),
        ("24 / 4 / 2", 3.0),
        ("2 + 3 * -4", -10.0),
        ("1e-2 + .5 + 2. + 1E+1", 12.51),
        ("exp(-(n / 3)^2)", 0.36787944117144233),
        ("R - r", 3.0),
        ("gamma(gamma) * gamma", 24.0),
        ("gamma(0.5)^2 / pi", 1.0),
        ("λ × [r^{n − 1}]", 2.0),
        ("ln(exp(2)) + log10(1000) + sqrt(16) + abs(-1)", 10.0),
        ("min(3, 1, 2) + max(3, 7)", 8.0),
        ("sum(k^2, k, 1, n)", 14.0),
        ("prod(k, k, 1, 5)", 120.0),
        ("sum(k, k, 3, 2) + prod(k, k, 1, 0)", 1.0),
        ("sum(sum(j * k, j, 1, k), k, 1, n)", 25.0),
        ("sum(r, r, 1, r) + r", 5.0),
        ("sum(k, k, 1, 0.1 * 30)", 6.0),
        ("geometric(18, 3)", 2.0),
        ("alpha_series(18, 2)", 2.0),
        ("arithmetico_geometric(18, 3, 0.25)", 1.5),
        ("sum(geometric(8, 2), n, 1, 4)", 15.0),
        ("sum(x(k + 1), k, 1, n) + n", 32.0),
        ("halves(40)", 274_877_906_944.0),
    ] {
        let found = value(text).unwrap();
        assert!((found - expected).abs() <= 1e-14 * expected.abs(), "{text} gave {found}");
    }
}

#[test]
fn no_function_hides_an_undefined_argument() {
    for text in ["min(sqrt(-1), 1)", "max(1, 0 / 0)", "ln(-1)^0", "1^ln(-1)"] {
        assert!(value(text).unwrap().is_nan(), "{text}");
    }
}

#[test]
fn mistakes_are_named_with_their_remedy() {
    for (text, expected) in [
        ("2 n", "multiplication"),
        ("r(n + 1)", "`r * (...)`"),
        ("gama", "did you mean `gamma`"),
        ("N + 1", "this formula is in `n`"),
        ("log(2)", "`ln`"),
        ("e^2", "exp(x)"),
        ("(1 + 2", "never closed"),
        ("(1 + 2]", "pair up"),
        ("1,5", "decimal comma"),
        ("1.2.3", "not a usable number"),
        ("", "ends where a value is due"),
        ("2 * * 3", "missing"),
        ("n²", "no meaning"),
        ("sum(k, 1, n)", "sum(body, k, from, to)"),
        ("sum(k, k, 1, 2) + k", "unknown name `k`"),
        ("sum(k, k, 1, 2.5)", "whole numbers"),
        ("sum(k, k, 1, 1 / 0)", "does not converge"),
        ("sum(k, k, 1, 1e18)", "too many steps"),
        ("geometric(1)", "geometric(first, ratio)"),
        ("loop(1)", "without end"),
    ] {
        let error = value(text).unwrap_err().to_string();
        assert!(error.contains(expected), "{text} gave {error}");
    }
}

#[test]
fn long_or_deep_formulas_cannot_overflow_the_stack() {
    assert_eq!(value(&format!("0{}", " + 1".repeat(20_000))).unwrap(), 20_000.0);
    for opener in ["(", "-", "2^", "abs("] {
        assert!(value(&opener.repeat(20_000)).unwrap_err().message().contains("nests"));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 2000, ..ProptestConfig::default() })]

    #[test]
    fn any_text_gives_a_value_or_an_error_that_shows_its_place(text in r"(sum\(|x\(|[nkλ²e0-9 .,()\[*^/+-]){0,16}") {
        if let Err(error) = value(&text) {
            prop_assert!(error.help().is_some() && error.to_string().starts_with("error: "));
        }
    }
}
