//! The formula language: text to tokens, tokens to syntax, names to slots, slots to a number.

mod aggregate;
mod bind;
mod evaluate;
mod expression;
mod function;
mod infinite;
mod lexer;
mod of_law;
mod parser;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, Fault, Place, Result};
use crate::law::recipe::Recipe;
pub(crate) use aggregate::Aggregate;
pub(crate) use evaluate::{Evaluator, Memory, State, Term, entry};
pub(crate) use expression::{Expression, Read, Variable};
pub(crate) use lexer::{Operator, is_name};
pub(crate) use of_law::LawFunction;

/// Far beyond any printed formula.
const MAX_LENGTH: usize = 100_000;

/// The names a formula may use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scope<'a> {
    pub parameters: &'a [String],
    pub terms: &'a [String],
    /// `n`, `N`, or none for a formula of the parameters alone.
    pub variable: Option<&'a str>,
    pub laws: &'a [NamedLaw],
    /// In an event model.
    pub state: Option<Names<'a>>,
}

/// An event model's variables, and which of them are in reach.
#[derive(Clone, Copy, Default)]
pub(crate) struct Names<'a> {
    pub state: &'a [String],
    pub unit: &'a [String],
    pub drawn: &'a [String],
    pub has_state: bool,
    pub has_time: bool,
    pub has_delay: bool,
    pub has_units: bool,
    /// The formula is about one unit.
    pub in_unit: bool,
}

/// A law from `[laws]`.
#[derive(Clone, Debug)]
pub(crate) struct NamedLaw {
    pub name: String,
    pub recipe: Arc<Recipe>,
    /// The formula of each of the recipe's numbers, and where it stands.
    pub values: Vec<(String, Place)>,
    /// The parameters that a custom survival function reads.
    pub parameters: Vec<usize>,
}

/// A parsed formula whose every name is known.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    pub root: Expression,
    parameters: Vec<usize>,
    varies: bool,
}

impl Formula {
    /// Reads `text`, which stands in the user's file at `place`.
    pub(crate) fn parse(text: &str, place: &Place, scope: Scope<'_>) -> Result<Self> {
        let text = Text { text, place };
        bind::bind(text, &syntax(text, scope)?, scope)
    }

    pub(crate) fn constant(value: f64) -> Self {
        Self { root: Expression::Number(value), parameters: Vec::new(), varies: false }
    }

    /// The positions, in the scope, of the parameters it reads.
    pub(crate) fn parameters(&self) -> &[usize] {
        &self.parameters
    }

    /// Whether it reads the scope's variable.
    pub(crate) fn varies(&self) -> bool {
        self.varies
    }
}

fn syntax(text: Text<'_>, scope: Scope<'_>) -> Result<parser::Syntax> {
    if text.text.len() > MAX_LENGTH {
        return Err(text
            .error(&(0..0), format!("the formula is longer than {MAX_LENGTH} characters"))
            .with_help("move parts of it into parameters, terms or lists"));
    }
    let owns_not = scope.parameters.iter().chain(scope.terms).any(|name| name == "not");
    parser::parse(text, &lexer::tokens(text)?, owns_not)
}

/// The error for a value that may well exist.
fn inexact(what: &str) -> Error {
    Error::new(format!("{what} could not be computed to an accuracy of 1e-8"))
        .with_help("write it another way: split an integral at its jumps, or avoid large terms that cancel")
        .with_fault(Fault::Inexact)
}

/// A formula's text, and where it came from.
#[derive(Clone, Copy)]
struct Text<'a> {
    text: &'a str,
    place: &'a Place,
}

impl Text<'_> {
    fn place_of(self, span: &Range<usize>) -> Place {
        // A string written with escapes is not in the file verbatim: point at all of it.
        self.place.find(self.text).map_or_else(|| self.place.clone(), |verbatim| verbatim.part(span.clone()))
    }

    fn error(self, span: &Range<usize>, message: impl Into<String>) -> Error {
        self.place_of(span).error(message)
    }
}
