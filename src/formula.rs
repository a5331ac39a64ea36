//! The formula language: text to tokens, tokens to syntax, names to slots, slots to a number.

mod bind;
mod evaluate;
mod function;
mod lexer;
mod parser;
#[cfg(test)]
mod tests;

use std::ops::Range;

use crate::error::{Error, Place, Result};
pub(crate) use evaluate::{Evaluator, Memory, Term};
pub(crate) use lexer::is_name;

/// Far beyond any printed formula.
const MAX_LENGTH: usize = 100_000;

/// The names a formula may use.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub parameters: &'a [String],
    pub terms: &'a [String],
    /// `n`, `N`, or none for a formula of the parameters alone.
    pub variable: Option<&'a str>,
}

/// A parsed formula whose every name is known.
#[derive(Clone, Debug)]
pub(crate) struct Formula {
    root: bind::Expression,
    parameters: Vec<usize>,
    varies: bool,
}

impl Formula {
    /// Reads `text`, which stands in the user's file at `place`.
    pub(crate) fn parse(text: &str, place: &Place, scope: Scope<'_>) -> Result<Self> {
        let text = Text { text, place };
        if text.text.len() > MAX_LENGTH {
            return Err(text
                .error(&(0..0), format!("the formula is longer than {MAX_LENGTH} characters"))
                .with_help("move parts of it into parameters, terms or lists"));
        }
        let syntax = parser::parse(text, &lexer::tokens(text)?)?;
        bind::bind(text, &syntax, scope)
    }

    pub(crate) fn constant(value: f64) -> Self {
        Self { root: bind::Expression::Number(value), parameters: Vec::new(), varies: false }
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
