//! Models whose value hangs on what a simulation hardly sees, each with that value worked out by hand.

use rayon::prelude::*;
use wearout::{Finding, Options, Result, Scenario, Verdict};

/// Claims come at rate 1, and a cycle lasts 1. So the cost per unit time is the mean cost of a claim.
fn claims(draws: &str, cost: &str) -> String {
    format!(
        "renewal = [{{ name = 'year', after = 1 }}]
        event = [{{ name = 'claim', after = {{ law = 'exponential', rate = 1 }}, draw = {{ {draws} }}, cost = '{cost}' }}]"
    )
}

/// The name, the text and the cost per unit time of each.
pub fn models() -> Vec<(&'static str, String, &'static str)> {
    let (uniform, exponential) =
        ("u = { law = 'uniform', low = 0, high = 1 }", "x = { law = 'exponential', mean = 1 }");
    let coins = ["a", "b", "c", "d"].map(|name| format!("{name} = {{ law = 'bernoulli', p = 0.002 }}")).join(", ");
    let fire = "renewal = [{ name = 'year', after = 1, cost = 1 }]
        event = [{ name = 'fire', after = { law = 'exponential', rate = 1e-9 }, cost = 1e9 }]";
    let tosses = "state = { n = 0, done = 0 }
        event = [{ name = 'toss', after = 1, draw.more = { law = 'bernoulli', p = 0.4 }, set = { n = 'n + more', done = 'not more' } }]
        renewal = [{ name = 'end', when = 'done', cost = '2^n' }]";
    let pile = "state.n = 0
        event = [{ name = 'claim', after = { law = 'exponential', rate = 1 }, set.n = 'n + 1' }]
        renewal = [{ name = 'year', after = 1, cost = '1 + 1e12 * (n == 14)' }]";
    vec![
        ("rare value", claims("fire = { law = 'bernoulli', p = 1e-9 }", "1 + 1e9 * fire"), "2"),
        ("seldom value", claims("fire = { law = 'bernoulli', p = 2e-4 }", "1 + 5e3 * fire"), "2"),
        ("far threshold", claims(exponential, "1 + 1e10 * (x > 23)"), "1 + 1e10 * exp(-23)"),
        ("narrow window", claims(uniform, "1 + 1e9 * (abs(u - 0.5) < 1e-9)"), "3"),
        ("four rare values", claims(&coins, "1 + 1e11 * a * b * c * d"), "2.6"),
        ("rare event", fire.to_owned(), "2"),
        ("rare count", pile.to_owned(), "1 + 1e12 * exp(-1) / 87178291200"),
        ("`u^-0.8`", claims(uniform, "u^-0.8"), "5"),
        ("`(1 - u)^-0.9`", claims(uniform, "(1 - u)^-0.9"), "10"),
        ("`exp(0.7 x)`", claims(exponential, "exp(0.7 * x)"), "1 / 0.3"),
        // E 2^n = 0.6 / (1 - 0.8), over a mean of 1 / 0.6 tosses.
        ("`2^n`", tosses.to_owned(), "1.8"),
    ]
}

/// The finding on a `formula`, by simulation alone.
pub fn judge(model: &str, formula: &str, seed: u64, cycles: Option<u64>) -> Result<Finding> {
    let scenario = Scenario::from_toml("rare", &format!("{model}\nclaim = [{{ name = 'it', cost = '{formula}' }}]"))?;
    let mut options = Options::default();
    (options.seed, options.cycles, options.simulation_only) = (seed, cycles, true);
    Ok(wearout::validate(&scenario, &options)?.findings.swap_remove(0))
}

/// How many of seeds 1 to `seeds` contradict the `formula`.
pub fn contradictions(model: &str, formula: &str, cycles: u64, seeds: u64) -> Result<u64> {
    let one = |seed| Ok(u64::from(judge(model, formula, seed, Some(cycles))?.verdict == Verdict::Contradicted));
    (1..=seeds).into_par_iter().map(one).sum()
}
