//! The model in plain sentences, for a reader who has not seen the file.

use super::Scenario;
use super::document::{Node, Section, Value};
use crate::digits::rounded;
use crate::error::{Place, Result};

impl Scenario {
    /// A sentence for each part of the model, with its formulas as the file gives them.
    pub(crate) fn describe(&self) -> Vec<String> {
        // The text was read once already, so this cannot fail.
        let root = Node::parse(&Place::whole(&self.name, &self.text));
        let mut sentences = root.and_then(|root| model(root.table()?, self.n_max)).unwrap_or_default();
        let values = self.parameter_values(&Vec::new()).unwrap_or_default();
        let assignments: Vec<_> = self
            .parameter_names()
            .iter()
            .zip(values)
            .map(|(name, value)| format!("{name} = {}", rounded(value, 12)))
            .collect();
        sentences.extend((!assignments.is_empty()).then(|| format!("Parameters: {}.", assignments.join(", "))));
        sentences
    }
}

fn words(node: &Node) -> String {
    match &node.value {
        Value::Number(number) => rounded(*number, 12),
        Value::Text(text) => text.split_whitespace().collect::<Vec<_>>().join(" "),
        Value::List(items) if items.len() > 30 => format!("a list of {} values", items.len()),
        Value::List(items) => format!("[{}]", items.iter().map(words).collect::<Vec<_>>().join(", ")),
        Value::Table(entries) => {
            let (law, rest): (Vec<_>, Vec<_>) = entries.iter().partition(|entry| entry.key == "law");
            let rest: Vec<_> = rest.iter().map(|entry| format!("{} {}", entry.key, words(entry))).collect();
            format!("{} with {}", law.first().map(|law| words(law)).unwrap_or_default(), rest.join(" and "))
        }
        Value::Other => String::new(),
    }
}

fn model(top: Section<'_>, n_max: usize) -> Result<Vec<String>> {
    let get = |section: Section<'_>, key: &str| section.get(key).map_or("0".to_owned(), words);
    let word = |section: Section<'_>, key: &str| get(section, key).to_lowercase();
    let [system, repair, replacement, policy] =
        ["system", "repair", "replacement", "policy"].map(|key| top.section(key));
    let (system, repair, replacement, policy) = (system?, repair?, replacement?, policy?);
    let mut sentences = vec![
        match word(system, "layout").as_str() {
            "cold-standby" => "Two like units share one repairman, and one stands by cold while the other works. Both are replaced when the first unit fails after N repairs",
            _ => "One unit is repaired after each failure, and replaced at the Nth",
        }.to_owned() + &format!(", for N from 1 to {n_max}. Below, n counts a unit's working periods and repairs."),
        format!("Work earns {} per unit time.", get(system, "reward_rate")),
    ];
    let causes = top.sections("failure")?;
    for &cause in &causes {
        let fatal = match word(cause, "cause").as_str() {
            "wear" => {
                sentences.push(format!("The unit wears out after a time that is {}.", get(cause, "time")));
                continue;
            }
            "delta-shock" => "whose gap is at most the threshold".to_owned(),
            "extreme-shock" => format!("whose damage ({}) exceeds the threshold", get(cause, "damage")),
            _ => format!("whose damage ({}) takes the period's total past the threshold", get(cause, "damage")),
        };
        let is_held = word(cause, "draw") == "each-period" || word(cause, "cause") == "cumulative-shock";
        let draw = match cause.get("threshold").map(|node| &node.value) {
            Some(Value::Table(_)) if is_held => ", drawn once a period",
            Some(Value::Table(_)) => ", drawn for each shock",
            _ => "",
        };
        sentences.push(format!(
            "Shocks come at gaps that are {}, and the unit fails at the first {fatal}, which is {}{draw}.",
            get(cause, "gap"),
            get(cause, "threshold")
        ));
    }
    sentences
        .extend((causes.len() > 1).then(|| "The first of these causes to strike ends the working period.".to_owned()));
    for (name, section) in [("A repair", repair), ("A replacement", replacement)] {
        let (time, fee, rate) = (get(section, "time"), get(section, "cost"), get(section, "cost_rate"));
        sentences.push(format!("{name} takes a time that is {time}, and costs {fee} plus {rate} per unit time."));
    }
    sentences
        .extend(repair.get("wait").map(|wait| format!("Before each repair comes a wait that is {}.", words(wait))));
    sentences.extend(policy.get("age").map(|age| {
        let clock = match word(policy, "clock").as_str() {
            "calendar" => "age by the calendar",
            "final-period" => "Nth working period",
            _ => "total working time",
        };
        let cost = replacement.get("planned_cost").map_or_else(|| get(replacement, "cost"), words);
        format!(
            "The unit is replaced sooner if its {clock} reaches {}, at a cost of {cost} if it is working then.",
            words(age)
        )
    }));
    let correlation = top.section("dependence")?.get("correlation");
    sentences.extend(correlation.map(|rho| {
        format!(
            "A unit's successive wear and repair times are chained by a Gaussian copula with correlation {}.",
            words(rho)
        )
    }));
    Ok(sentences)
}
