//! Writes a fit as a scenario.

use super::{Costs, Fitted};
use crate::digits::{percent, rounded, typed};
use crate::fitting::likelihood::{LifeLaw, Process, Wear};
use crate::fitting::log::History;

/// All that a scenario needs besides the fits.
#[derive(Clone, Copy)]
pub(super) struct Draft<'a> {
    pub log: &'a str,
    pub history: &'a History,
    pub costs: Option<Costs>,
    pub n_max: usize,
    pub confidence: f64,
}

/// The law of life or repair n, with `prefix` before the names of its parameters.
fn law(wear: &Wear, prefix: &str) -> String {
    let names = wear.law.parameters();
    let first = match (wear.process, wear.law, names[0]) {
        (Process::Geometric, LifeLaw::Lognormal, _) => format!("{prefix}mu - (n - 1) * ln({prefix}ratio)"),
        (Process::AlphaSeries, LifeLaw::Lognormal, _) => format!("{prefix}mu - {prefix}exponent * ln(n)"),
        (Process::Geometric, LifeLaw::Gompertz, _) => format!("{prefix}rate * {prefix}ratio^(n - 1)"),
        (Process::AlphaSeries, LifeLaw::Gompertz, _) => format!("{prefix}rate * n^{prefix}exponent"),
        (Process::Geometric, _, size) => format!("geometric({prefix}{size}, {prefix}ratio)"),
        (Process::AlphaSeries, _, size) => format!("alpha_series({prefix}{size}, {prefix}exponent)"),
        (.., size) => format!("{prefix}{size}"),
    };
    let second = names.get(1).map(|name| format!(", {name} = \"{prefix}{name}\"")).unwrap_or_default();
    let age = if wear.process.has_age() { ", age = \"virtual_age\"" } else { "" };
    format!("{{ law = \"{}\", {} = \"{first}\"{second}{age} }}", wear.law.name(), names[0])
}

/// A number that TOML reads back as it is.
fn float(x: f64) -> String {
    typed(format!("{x:.11e}").parse().unwrap_or(x) + 0.0)
}

impl Draft<'_> {
    fn parameters(&self, fit: &Fitted, prefix: &str) -> String {
        let line = |((name, interval), value): (&(String, super::Interval), &f64)| {
            let [low, high] =
                [interval.low, interval.high].map(|end| end.map_or("no limit".to_owned(), |end| rounded(end, 6)));
            format!("{prefix}{name} = {}  # {} interval: {low} to {high}\n", float(*value), percent(self.confidence))
        };
        fit.parameters.iter().zip(&fit.wear.values).map(line).collect()
    }

    pub(super) fn text(&self, lives: &Fitted, repairs: Option<&Fitted>) -> String {
        let (history, costs) = (self.history, self.costs.unwrap_or(Costs::new(1.0, 10.0)));
        let comment = |text: &str| format!("# {}\n", text.replace(char::is_control, " "));
        let mut text = comment(&format!("The best fit to {}, by `wearout fit`. Replace at the Nth failure.", self.log));
        text.extend(history.reading.iter().take(2).map(|line| comment(line)));
        text +=
            &format!("\ntitle = \"Fitted wear: {}\"\n\n[parameters]\n{}", lives.title(), self.parameters(lives, ""));
        let mean = history.repairs.iter().map(|repair| repair.time).sum::<f64>() / history.repairs.len().max(1) as f64;
        text +=
            &repairs.map_or_else(|| format!("repair_time = {}\n", float(mean)), |fit| self.parameters(fit, "repair_"));
        text.extend(
            self.costs.is_none().then_some("# These costs are placeholders. Put in your own before you trust N*.\n"),
        );
        text += &format!(
            "repair_cost = {}\nreplacement_cost = {}\nreplacement_time = {}\ndowntime_cost = {}  # per unit time\n",
            float(costs.repair),
            float(costs.replacement),
            float(costs.replacement_time),
            float(costs.downtime)
        );
        let (life, repair) =
            (law(&lives.wear, ""), repairs.map_or("\"repair_time\"".to_owned(), |fit| law(&fit.wear, "repair_")));
        let replacement = "cost = \"replacement_cost\"\ntime = \"replacement_time\"\ncost_rate = \"downtime_cost\"";
        let aged = match lives.wear.process {
            Process::Kijima1 => "virtual_age + q * delay",
            Process::Kijima2 => "q * (virtual_age + delay)",
            _ => "virtual_age + delay",
        };
        text += &match lives.wear.process.has_age() {
            false => format!(
                r#"
# The nth life.
[[failure]]
cause = "wear"
time = {life}

[repair]
time = {repair}
cost = "repair_cost"
cost_rate = "downtime_cost"

[replacement]
{replacement}
"#
            ),
            true => format!(
                r#"
[state]
n = 1
working = 1
virtual_age = 0

[system]
up = "working"
cost_rate = "downtime_cost * (not working)"

# The life that remains at the virtual age. `delay` is the life that has just ended.
[[event]]
name = "failure"
when = "working"
after = {life}
set = {{ working = 0, virtual_age = "{aged}" }}

[[event]]
name = "repaired"
when = "not working"
after = {repair}
cost = "repair_cost"
set = {{ working = 1, n = "n + 1" }}

[[renewal]]
name = "replacement"
when = "not working and n >= N"
{replacement}
"#
            ),
        };
        text + &format!("\n[policy]\nn_max = {}\n", self.n_max)
    }
}
