//! The grammar, with the conventions of mathematics.
//!
//! ```text
//! either  = both { "or" both }
//! both    = denial { "and" denial }
//! denial  = "not" denial | sum [ ("<" | "<=" | ">" | ">=" | "==" | "!=") sum ]
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed }
//! signed  = ("+" | "-") signed | atom [ "^" signed ]
//! atom    = number | name [ "(" either { "," either } ")" ] | "(" either ")"
//! ```

use std::ops::Range;

use super::Text;
use super::lexer::{Operator, Token, TokenKind};
use super::syntax::{Name, Syntax};
use crate::error::{Error, Result, decimal_comma};

/// Far beyond any printed formula, and well inside the stack.
const MAX_DEPTH: usize = 64;
/// Units of time and use, in the singular; the empty one is that of `s`.
const UNITS: [&str; 20] = [
    "", "sec", "second", "min", "minute", "h", "hr", "hour", "d", "day", "wk", "week", "month", "y", "yr", "year",
    "km", "mile", "cycle", "usd",
];

/// If the scenario `owns_not` as a name, the word keeps that meaning.
pub(super) fn parse(source: Text<'_>, tokens: &[Token], owns_not: bool) -> Result<Syntax> {
    let mut parser = Parser { source, tokens, depth: 0, owns_not };
    let syntax = parser.either()?;
    match parser.peek() {
        TokenKind::End => Ok(syntax),
        _ => Err(parser.stray_token()),
    }
}

struct Parser<'a> {
    source: Text<'a>,
    /// What is left to read; `End` is never taken off.
    tokens: &'a [Token],
    depth: usize,
    owns_not: bool,
}

impl Parser<'_> {
    fn peek(&self) -> TokenKind {
        self.tokens[0].kind
    }

    fn advance(&mut self) -> Range<usize> {
        let span = self.tokens[0].span.clone();
        self.tokens = &self.tokens[1..];
        span
    }

    fn take(&mut self, kind: TokenKind) -> bool {
        let found = self.peek() == kind;
        if found {
            self.advance();
        }
        found
    }

    fn error(&self, message: impl Into<String>) -> Error {
        self.source.error(&self.tokens[0].span, message)
    }

    fn name(&self, span: Range<usize>) -> Name {
        Name::new(&self.source.text[span.clone()], span)
    }

    fn stray_token(&self) -> Error {
        let text = &self.source.text[self.tokens[0].span.clone()];
        let help = match self.peek() {
            TokenKind::Close(_) => "check that the brackets pair up",
            TokenKind::Comma => "commas only separate a function's arguments; for a decimal comma, write a point",
            TokenKind::Operator(_) => "compare two values at a time, as in `0 < x and x < 1`",
            TokenKind::Name if ["and", "or"].contains(&text.to_lowercase().as_str()) => {
                "write `and` and `or` in lower case"
            }
            TokenKind::Name if UNITS.contains(&text.to_lowercase().trim_end_matches('s')) => {
                "if this is a unit, leave it out, and give every time and rate in the same one; to multiply, write `*`"
            }
            _ => "write every multiplication out, as in `2 * n`",
        };
        self.error(format!("unexpected `{text}` in the formula")).with_help(help)
    }

    /// Takes the next token if it is the name `word`.
    fn take_word(&mut self, word: &str) -> bool {
        self.source.text[self.tokens[0].span.clone()] == *word && self.take(TokenKind::Name)
    }

    fn either(&mut self) -> Result<Syntax> {
        self.chain([Operator::Or], |parser| parser.chain([Operator::And], Self::denial))
    }

    fn denial(&mut self) -> Result<Syntax> {
        let mut denials = 0;
        while !self.owns_not && self.take_word("not") {
            denials += 1;
        }
        let mut rest = Vec::new();
        let first = self.sum()?;
        if let TokenKind::Operator(comparison) = self.peek() {
            self.advance();
            rest.push((comparison, self.sum()?));
        }
        let compared = first.followed_by(rest);
        let denial = if denials % 2 == 1 { Operator::Equal } else { Operator::Unequal };
        Ok(if denials == 0 { compared } else { compared.join(denial, Syntax::Number(0.0)) })
    }

    fn sum(&mut self) -> Result<Syntax> {
        self.chain([Operator::Add, Operator::Subtract], Self::product)
    }

    fn product(&mut self) -> Result<Syntax> {
        self.chain([Operator::Multiply, Operator::Divide], Self::signed)
    }

    fn chain<const COUNT: usize>(
        &mut self,
        operators: [Operator; COUNT],
        operand: fn(&mut Self) -> Result<Syntax>,
    ) -> Result<Syntax> {
        let first = operand(self)?;
        let mut rest = Vec::new();
        let is_next = |parser: &mut Self, operator| match operator {
            Operator::And => parser.take_word("and"),
            Operator::Or => parser.take_word("or"),
            _ => parser.take(TokenKind::Operator(operator)),
        };
        while let Some(operator) = operators.into_iter().find(|&operator| is_next(self, operator)) {
            rest.push((operator, operand(self)?));
        }
        Ok(first.followed_by(rest))
    }

    fn signed(&mut self) -> Result<Syntax> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(self
                .error(format!("the formula nests more than {MAX_DEPTH} levels deep"))
                .with_help("move parts of it into parameters or terms"));
        }
        let syntax = if self.take(TokenKind::Operator(Operator::Subtract)) {
            Syntax::Negate(Box::new(self.signed()?))
        } else if self.take(TokenKind::Operator(Operator::Add)) {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.take(TokenKind::Operator(Operator::Power)) {
                base.join(Operator::Power, self.signed()?)
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(syntax)
    }

    fn atom(&mut self) -> Result<Syntax> {
        match self.peek() {
            TokenKind::Number(value) => {
                self.advance();
                Ok(Syntax::Number(value))
            }
            TokenKind::Name => {
                let name = self.advance();
                let TokenKind::Open(closer) = self.peek() else {
                    return Ok(Syntax::Name(self.name(name)));
                };
                let opener = self.advance();
                let mut arguments = vec![self.either()?];
                let mut commas = Vec::new();
                while self.peek() == TokenKind::Comma {
                    commas.push(self.advance());
                    arguments.push(self.either()?);
                }
                self.check_commas(&name, &commas)?;
                self.close(&opener, closer)?;
                Ok(Syntax::Call(self.name(name), arguments))
            }
            TokenKind::Open(closer) => {
                let opener = self.advance();
                let inside = self.either()?;
                self.close(&opener, closer)?;
                Ok(inside)
            }
            TokenKind::End => Err(self
                .error("the formula ends where a value is due")
                .with_help("finish it with a number, a name or a bracket")),
            _ => Err(self
                .error("a value is missing here")
                .with_help("put a number, a name or a bracket before this sign")),
        }
    }

    /// Some functions take more arguments or fewer, so `min(1,5, n)` would pass unnoticed but for its spacing.
    fn check_commas(&self, name: &Range<usize>, commas: &[Range<usize>]) -> Result<()> {
        let text = self.source.text;
        let is_digit = |c: char| c.is_ascii_digit();
        let is_tight =
            |comma: &&Range<usize>| text[..comma.start].ends_with(is_digit) && text[comma.end..].starts_with(is_digit);
        let is_spaced = commas.iter().any(|comma| text[comma.end..].starts_with(' '));
        let is_suspect = match &text[name.clone()] {
            "min" | "max" | "pick" => is_spaced,
            "geometric" | "alpha_series" => commas.len() == 2,
            "arithmetico_geometric" => commas.len() == 3,
            _ => false,
        };
        let has_point = |comma: &Range<usize>| text[..comma.start].trim_end_matches(is_digit).ends_with('.');
        match commas.iter().filter(is_tight).find(|comma| !has_point(comma)) {
            Some(comma) if is_suspect => Err(decimal_comma().at(&self.source.place_of(comma))),
            _ => Ok(()),
        }
    }

    fn close(&mut self, opener: &Range<usize>, closer: char) -> Result<()> {
        if self.take(TokenKind::Close(closer)) {
            return Ok(());
        }
        Err(match self.peek() {
            TokenKind::End => {
                self.source.error(opener, "this bracket is never closed").with_help(format!("add `{closer}`"))
            }
            _ => self.stray_token(),
        })
    }
}
