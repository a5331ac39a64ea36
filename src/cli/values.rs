//! Parsers for the values of options.

use std::str::FromStr;

use crate::error::Error;

pub(super) fn parse<T: FromStr<Err = Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: Error| error.help().unwrap_or(error.message()).to_owned())
}

pub(super) type Assignments = Vec<(String, String)>;

/// One or more, as in "T=80,beta=2". A comma inside a formula starts no name and `=`.
pub(super) fn assignments(text: &str) -> Result<Assignments, String> {
    let mut assignments = Assignments::new();
    for piece in text.split(',') {
        let is_open = |value: &String| value.matches('(').count() > value.matches(')').count();
        match (piece.split_once('='), assignments.last_mut()) {
            (parts, Some((_, value))) if parts.is_none() || is_open(value) => *value += &format!(",{piece}"),
            (Some((name, value)), _) => assignments.push((name.trim().to_owned(), value.trim().to_owned())),
            (None, _) => return Err("write NAME=VALUE, as in alpha=0.5".to_owned()),
        }
    }
    Ok(assignments)
}

pub(super) fn level(text: &str) -> Result<f64, String> {
    let level = text.strip_suffix('%').map_or_else(|| text.parse(), |percent| format!("{}e-2", percent.trim()).parse());
    level.map_err(|_| "write it as 0.95 or 95%".to_owned())
}

pub(super) fn count(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(count) if count.fract() == 0.0 && (1.0..=1e18).contains(&count) => Ok(count as u64),
        _ => Err("write a positive whole number, such as 50000 or 1e6".to_owned()),
    }
}
