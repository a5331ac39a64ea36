//! The formula language: text to tokens, tokens to syntax, names to slots, slots to a number.

mod aggregate;
mod bind;
mod claim;
mod convolution;
mod edit;
mod evaluate;
mod expression;
mod function;
mod infinite;
mod latex;
mod lexer;
mod of_law;
mod parser;
mod plain;
mod root;
mod state;
mod stieltjes;
mod syntax;
#[cfg(test)]
mod tests;
mod typeset;

use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, Fault, Place, Result};
use crate::law::recipe::Recipe;
pub(crate) use aggregate::Aggregate;
pub(crate) use claim::{ClaimFormulas, ClaimText, LinkedChain, Part, Source, TermText};
pub(crate) use edit::{Edit, Editable, Notation, Piece};
pub(crate) use evaluate::{Evaluator, Memory, ModelQuantity, Term, entry};
pub(crate) use expression::{Expression, Read, SeriesKind, Variable};
pub(crate) use function::TIDY_SUM;
pub(crate) use latex::{argument, heading, is_latex};
pub(crate) use lexer::{Operator, is_name};
pub(crate) use of_law::LawFunction;
pub(crate) use state::State;
use syntax::Syntax;
pub(crate) use typeset::Typeset;

/// Far beyond any printed formula.
pub(crate) const MAX_LENGTH: usize = 100_000;

/// The names a formula may use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Scope<'a> {
    pub parameters: &'a [String],
    pub terms: &'a [String],
    /// How each is called. With none, each takes one number.
    pub signatures: &'a [Signature],
    /// `n`, `N`, or none for a formula of the parameters alone.
    pub variable: Option<&'a str>,
    /// The other variables of a definition.
    pub arguments: &'a [String],
    pub is_claim: bool,
    pub laws: &'a [NamedLaw],
    /// They can be read only where there is a `state`.
    pub formulas: &'a [NamedFormula],
    /// In an event model.
    pub state: Option<Names<'a>>,
}

impl Scope<'_> {
    fn variables(&self) -> Vec<String> {
        self.variable.map(str::to_owned).into_iter().chain(self.arguments.iter().cloned()).collect()
    }

    /// The position of the term of this `name` that takes so many numbers.
    fn term(&self, name: &str, count: usize) -> Option<usize> {
        (0..self.terms.len())
            .find(|&at| self.terms[at] == name && self.signatures.get(at).map_or(1, Signature::count) == count)
    }
}

/// The variables of a term: those in its subscript, and those in its brackets.
#[derive(Clone, Debug, Default)]
pub(crate) struct Signature {
    pub indices: Vec<String>,
    pub arguments: Vec<String>,
    /// N and the parameters that it reads, and to which the definition that calls it may give other values.
    pub implicit: Vec<String>,
    /// It is an entry of `terms`, whose one number may stand in either place.
    pub is_term: bool,
}

impl Signature {
    fn count(&self) -> usize {
        self.indices.len() + self.arguments.len()
    }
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

/// An entry of `[formulas]`.
#[derive(Clone, Debug)]
pub(crate) struct NamedFormula {
    pub name: String,
    pub text: String,
    pub place: Place,
}

/// A law from `[laws]`.
#[derive(Clone, Debug)]
pub(crate) struct NamedLaw {
    pub name: String,
    pub recipe: Arc<Recipe>,
    /// The formula of each of the recipe's numbers, and where it stands.
    pub values: Vec<(String, Place)>,
    /// The parameters that a custom law reads.
    pub parameters: Vec<usize>,
}

impl NamedLaw {
    fn reads_n(&self) -> bool {
        let reads = |(text, place): &(String, Place)| {
            syntax(Text { text, place }, Scope::default()).is_ok_and(|own| {
                own.reads_freely("n")
                    || own.count(&|part| matches!(part, Syntax::Call(name, _) if function::is_process(&name.text))) > 0
            })
        };
        self.values.iter().any(reads)
    }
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

    fn of(root: Expression) -> Self {
        Self { root, ..Self::constant(0.0) }
    }

    /// Whether it reads the scope's variable.
    pub(crate) fn varies(&self) -> bool {
        self.varies
    }
}

/// The list of which the parameter with this `name` is an element: `T` for `T(3)`.
pub(crate) fn list_of(name: &str) -> Option<&str> {
    name.split_once('(').map(|own| own.0)
}

fn syntax(text: Text<'_>, scope: Scope<'_>) -> Result<Syntax> {
    let owns_not = scope.parameters.iter().chain(scope.terms).any(|name| name == "not");
    parser::parse(text, &lexer::tokens(text.within_limit()?)?, owns_not)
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
    fn within_limit(self) -> Result<Self> {
        if self.text.len() <= MAX_LENGTH {
            return Ok(self);
        }
        let error = self.error(&(0..0), format!("the formula is longer than {MAX_LENGTH} characters"));
        Err(error.with_help("move parts of it into parameters, terms or lists"))
    }

    fn place_of(self, span: &Range<usize>) -> Place {
        // A string written with escapes is not in the file verbatim: point at all of it.
        self.place.find(self.text).map_or_else(|| self.place.clone(), |verbatim| verbatim.part(span.clone()))
    }

    fn error(self, span: &Range<usize>, message: impl Into<String>) -> Error {
        self.place_of(span).error(message)
    }
}
