//! The `[[claim]]` tables: formulas that someone says describe the model.

use super::document::{Node, Section};
use super::parameters::{Parameters, Setting, check_name};
use super::quantity::formula;
use crate::error::{Place, Result};
use crate::formula::{Formula, Scope, Term};

/// Findings use these as subjects, so no claim may.
const RESERVED: [&str; 4] = ["table", "optimum", "model", "criterion column"];

#[derive(Clone, Debug)]
pub(crate) struct Claim {
    pub name: String,
    /// C(N), as a formula in N.
    pub cost: Option<Statement>,
    /// A formula in N, said to reach 1 first at N*.
    pub criterion: Option<Statement>,
    pub terms: Vec<(String, Term)>,
    /// Other parameter values at which the claim is judged too.
    pub also_at: Vec<Setting>,
}

#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub formula: Formula,
    pub place: Place,
}

pub(super) fn read_all(top: Section<'_>, parameters: &Parameters) -> Result<Vec<Claim>> {
    let mut claims: Vec<Claim> = Vec::new();
    for section in top.sections("claim")? {
        section.allow(&["name", "cost", "criterion", "terms", "also_at"])?;
        let node = section.require("name", "\"eq. (7)\"")?;
        let name = node.text()?;
        if name.trim().is_empty() || RESERVED.contains(&name) || claims.iter().any(|claim| claim.name == name) {
            return Err(node
                .error(format!("the name `{name}` is blank or taken"))
                .with_help(format!("give each claim a name of its own, other than `{}`", RESERVED.join("`, `"))));
        }
        claims.push(read(section, name, parameters)?);
    }
    Ok(claims)
}

fn read(section: Section<'_>, name: &str, parameters: &Parameters) -> Result<Claim> {
    if section.get("criterion").is_none() {
        section.require("cost", "\"R / sum(x(k), k, 1, N)\"")?;
    }
    let entries = section.section("terms")?.entries;
    let names = entries.iter().map(check_name).collect::<Result<Vec<_>>>()?;
    let scope = |variable| Scope { parameters: parameters.names(), terms: &names, variable: Some(variable) };
    let statement = |key| {
        let read = |node: &Node| Ok(Statement { formula: formula(node, scope("N"))?, place: node.place.clone() });
        section.get(key).map(read).transpose()
    };
    let term = |entry: &Node| {
        let term = match entry.list()? {
            Some(items) => Term::List(items.iter().map(|item| formula(item, scope("n"))).collect::<Result<_>>()?),
            _ => Term::Formula(formula(entry, scope("n"))?),
        };
        Ok((entry.key.clone(), term))
    };
    Ok(Claim {
        name: name.to_owned(),
        cost: statement("cost")?,
        criterion: statement("criterion")?,
        terms: entries.iter().map(term).collect::<Result<_>>()?,
        also_at: section
            .sections("also_at")?
            .into_iter()
            .map(|values| setting(values, parameters))
            .collect::<Result<_>>()?,
    })
}

fn setting(section: Section<'_>, parameters: &Parameters) -> Result<Setting> {
    let value = |entry: &Node| {
        let position = parameters.position(&entry.key).map_err(|error| error.at(&entry.key_place))?;
        let number = entry.number().filter(|number| number.is_finite());
        Ok((position, number.ok_or_else(|| entry.must_be("a number", "also_at = [{ beta = 2.5 }]"))?))
    };
    section.entries.iter().map(value).collect()
}
