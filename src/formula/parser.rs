//! The grammar, with the conventions of mathematics.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ "^" signed ]
//! atom    = number | name [ "(" sum { "," sum } ")" ] | "(" sum ")"
//! ```

use std::ops::Range;

use super::Text;
use super::lexer::{Kind, Operator, Token};
use crate::error::{Error, Result, decimal_comma};

/// Far beyond any printed formula, and well inside the stack.
const MAX_DEPTH: usize = 64;

pub(super) enum Syntax {
    Number(f64),
    Name(Range<usize>),
    Call(Range<usize>, Vec<Syntax>),
    Negate(Box<Syntax>),
    /// Applied left to right. Flat, so that a long sum is not a deep tree.
    Chain(Box<Syntax>, Vec<(Operator, Syntax)>),
}

pub(super) fn parse(source: Text<'_>, tokens: &[Token]) -> Result<Syntax> {
    let mut parser = Parser { source, tokens, depth: 0 };
    let syntax = parser.sum()?;
    match parser.peek() {
        Kind::End => Ok(syntax),
        _ => Err(parser.stray_token()),
    }
}

struct Parser<'a> {
    source: Text<'a>,
    /// What is left to read; `End` is never taken off.
    tokens: &'a [Token],
    depth: usize,
}

impl Parser<'_> {
    fn peek(&self) -> Kind {
        self.tokens[0].kind
    }

    fn advance(&mut self) -> Range<usize> {
        let span = self.tokens[0].span.clone();
        self.tokens = &self.tokens[1..];
        span
    }

    fn take(&mut self, kind: Kind) -> bool {
        let found = self.peek() == kind;
        if found {
            self.advance();
        }
        found
    }

    fn error(&self, message: impl Into<String>) -> Error {
        self.source.error(&self.tokens[0].span, message)
    }

    fn stray_token(&self) -> Error {
        let text = &self.source.text[self.tokens[0].span.clone()];
        let help = match self.peek() {
            Kind::Close(_) => "check that the brackets pair up",
            Kind::Comma => "commas only separate a function's arguments; for a decimal comma, write a point",
            _ => "write every multiplication out, as in `2 * n`",
        };
        self.error(format!("unexpected `{text}` in the formula")).with_help(help)
    }

    fn sum(&mut self) -> Result<Syntax> {
        self.chain([Operator::Add, Operator::Subtract], Self::product)
    }

    fn product(&mut self) -> Result<Syntax> {
        self.chain([Operator::Multiply, Operator::Divide], Self::signed)
    }

    fn chain(&mut self, operators: [Operator; 2], operand: fn(&mut Self) -> Result<Syntax>) -> Result<Syntax> {
        let first = operand(self)?;
        let mut rest = Vec::new();
        while let Some(operator) = operators.into_iter().find(|&o| self.take(Kind::Operator(o))) {
            rest.push((operator, operand(self)?));
        }
        Ok(if rest.is_empty() { first } else { Syntax::Chain(Box::new(first), rest) })
    }

    fn signed(&mut self) -> Result<Syntax> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self
                .error(format!("the formula nests more than {MAX_DEPTH} levels deep"))
                .with_help("move parts of it into parameters or terms"));
        }
        let syntax = if self.take(Kind::Operator(Operator::Subtract)) {
            Syntax::Negate(Box::new(self.signed()?))
        } else if self.take(Kind::Operator(Operator::Add)) {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.take(Kind::Operator(Operator::Power)) {
                Syntax::Chain(Box::new(base), vec![(Operator::Power, self.signed()?)])
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(syntax)
    }

    fn atom(&mut self) -> Result<Syntax> {
        match self.peek() {
            Kind::Number(value) => {
                self.advance();
                Ok(Syntax::Number(value))
            }
            Kind::Name => {
                let name = self.advance();
                let Kind::Open(closer) = self.peek() else {
                    return Ok(Syntax::Name(name));
                };
                let opener = self.advance();
                let mut arguments = vec![self.sum()?];
                let mut commas = Vec::new();
                while self.peek() == Kind::Comma {
                    commas.push(self.advance());
                    arguments.push(self.sum()?);
                }
                self.check_commas(&name, &commas)?;
                self.close(&opener, closer)?;
                Ok(Syntax::Call(name, arguments))
            }
            Kind::Open(closer) => {
                let opener = self.advance();
                let inside = self.sum()?;
                self.close(&opener, closer)?;
                Ok(inside)
            }
            Kind::End => Err(self
                .error("the formula ends where a value is due")
                .with_help("finish it with a number, a name or a bracket")),
            _ => Err(self
                .error("a value is missing here")
                .with_help("put a number, a name or a bracket before this sign")),
        }
    }

    /// `min` and `max` take any number of arguments, so `min(1,5, n)` would pass unnoticed but for its spacing.
    fn check_commas(&self, name: &Range<usize>, commas: &[Range<usize>]) -> Result<()> {
        let text = self.source.text;
        let is_digit = |c: char| c.is_ascii_digit();
        let is_tight =
            |comma: &&Range<usize>| text[..comma.start].ends_with(is_digit) && text[comma.end..].starts_with(is_digit);
        let is_spaced = commas.iter().any(|comma| text[comma.end..].starts_with(' '));
        match commas.iter().find(is_tight) {
            Some(comma) if is_spaced && matches!(&text[name.clone()], "min" | "max") => {
                Err(decimal_comma().at(&self.source.place_of(comma)))
            }
            _ => Ok(()),
        }
    }

    fn close(&mut self, opener: &Range<usize>, closer: char) -> Result<()> {
        if self.take(Kind::Close(closer)) {
            return Ok(());
        }
        Err(match self.peek() {
            Kind::End => self.source.error(opener, "this bracket is never closed").with_help(format!("add `{closer}`")),
            _ => self.stray_token(),
        })
    }
}
