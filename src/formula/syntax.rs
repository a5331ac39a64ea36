//! A formula as it was read, in plain notation or in LaTeX, before its names are resolved.

use std::ops::Range;

use super::lexer::Operator;

#[derive(Clone)]
pub(super) struct Name {
    pub text: String,
    /// Where it stands, as it may be spelt another way there.
    pub span: Range<usize>,
    /// It was written as a sign, such as that of a sum, so no term can hide it.
    pub is_builtin: bool,
}

#[derive(Clone)]
pub(super) enum Syntax {
    Number(f64),
    Name(Name),
    Call(Name, Vec<Syntax>),
    Negate(Box<Syntax>),
    /// Applied left to right. Flat, so that a long sum is not a deep tree.
    Chain(Box<Syntax>, Vec<(Operator, Syntax)>),
}

impl Name {
    pub(super) fn new(text: &str, span: Range<usize>) -> Self {
        Self { text: text.to_owned(), span, is_builtin: false }
    }
}

impl Syntax {
    pub(super) fn builtin(function: &str, span: Range<usize>, arguments: Vec<Self>) -> Self {
        Self::Call(Name { is_builtin: true, ..Name::new(function, span) }, arguments)
    }

    pub(super) fn followed_by(self, rest: Vec<(Operator, Self)>) -> Self {
        if rest.is_empty() { self } else { Self::Chain(Box::new(self), rest) }
    }

    pub(super) fn join(self, operator: Operator, right: Self) -> Self {
        self.followed_by(vec![(operator, right)])
    }
}
