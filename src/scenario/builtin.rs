//! The scenarios and tables built into the binary.

use super::Scenario;
use crate::error::{Error, Result, suggest};

/// A scenario that ships with wearout.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Example {
    /// What to type in place of a path.
    pub name: &'static str,
    /// The scenario file.
    pub text: &'static str,
    /// The paper's printed table as CSV, if it has one.
    pub table: Option<&'static str>,
}

macro_rules! example {
    ($name:literal) => {
        Example { name: $name, text: include_str!(concat!("../../scenarios/", $name, ".toml")), table: None }
    };
    ($name:literal, with_table) => {
        Example { table: Some(include_str!(concat!("../../validation/", $name, ".csv"))), ..example!($name) }
    };
}

static EXAMPLES: [Example; 9] = [
    example!("delta-shock", with_table),
    example!("automobile", with_table),
    example!("monotone-means"),
    example!("extreme-shock", with_table),
    example!("cold-standby", with_table),
    example!("improving-system"),
    example!("wang-pham", with_table),
    example!("age-replacement"),
    example!("cumulative-damage"),
];

impl Example {
    /// The scenario, ready for a study.
    pub fn scenario(&self) -> Result<Scenario> {
        Scenario::read(self.name, self.text, None)
    }
}

/// Every built-in scenario.
pub fn examples() -> &'static [Example] {
    &EXAMPLES
}

/// The built-in scenario called `name`.
pub fn example(name: &str) -> Result<&'static Example> {
    EXAMPLES.iter().find(|example| example.name == name).ok_or_else(|| {
        Error::new(format!("there is no built-in scenario `{name}`"))
            .with_help(suggest(name, &EXAMPLES.map(|example| example.name)))
    })
}

/// The table that a built-in scenario, or a user's copy of one, refers to by `path`.
pub(super) fn table_at(path: &str) -> Option<&'static str> {
    example(path.strip_prefix("../validation/")?.strip_suffix(".csv")?).ok()?.table
}
