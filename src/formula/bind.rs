//! Resolves each name to a parameter, an index, a term or a function.

use std::ops::{Range, RangeInclusive};

use super::function::{FUNCTIONS, Function};
use super::lexer::Operator;
use super::parser::Syntax;
use super::{Formula, Scope, Text};
use crate::error::{Error, Result, suggest};

#[derive(Clone, Debug)]
pub(super) enum Expression {
    Number(f64),
    Parameter(usize),
    /// Slot 0 is the scope's variable; each enclosing sum or product adds one.
    Index(usize),
    Negate(Box<Expression>),
    Chain(Box<Expression>, Vec<(Operator, Expression)>),
    Call(&'static Function, Vec<Expression>),
    Term(usize, Box<Expression>),
    Series(Box<Series>),
}

/// A sum or a product.
#[derive(Clone, Debug)]
pub(super) struct Series {
    pub operator: Operator,
    pub body: Expression,
    pub from: Expression,
    pub to: Expression,
    /// The body reads no index from outside, so its running totals serve for every upper limit.
    pub is_closed: bool,
}

pub(super) fn bind(source: Text<'_>, syntax: &Syntax, scope: Scope<'_>) -> Result<Formula> {
    let mut binder = Binder {
        source,
        scope,
        indices: vec![scope.variable.unwrap_or("")],
        parameters: Vec::new(),
        outermost: usize::MAX,
    };
    let root = binder.expression(syntax)?;
    Ok(Formula { root, parameters: binder.parameters, varies: binder.outermost == 0 })
}

struct Binder<'a> {
    source: Text<'a>,
    scope: Scope<'a>,
    indices: Vec<&'a str>,
    parameters: Vec<usize>,
    /// The lowest slot read so far.
    outermost: usize,
}

impl<'a> Binder<'a> {
    fn text(&self, span: &Range<usize>) -> &'a str {
        &self.source.text[span.clone()]
    }

    fn expression(&mut self, syntax: &Syntax) -> Result<Expression> {
        Ok(match syntax {
            Syntax::Number(value) => Expression::Number(*value),
            Syntax::Name(span) => self.name(span)?,
            Syntax::Call(span, arguments) => self.call(span, arguments)?,
            Syntax::Negate(inner) => Expression::Negate(Box::new(self.expression(inner)?)),
            Syntax::Chain(first, rest) => Expression::Chain(
                Box::new(self.expression(first)?),
                rest.iter()
                    .map(|(operator, operand)| Ok((*operator, self.expression(operand)?)))
                    .collect::<Result<_>>()?,
            ),
        })
    }

    fn index(&mut self, name: &str) -> Option<Expression> {
        let slot = self.indices.iter().rposition(|&index| index == name)?;
        self.outermost = self.outermost.min(slot);
        Some(Expression::Index(slot))
    }

    fn name(&mut self, span: &Range<usize>) -> Result<Expression> {
        let name = self.text(span);
        if let Some(index) = self.index(name) {
            return Ok(index);
        }
        if let Some(position) = self.scope.parameters.iter().position(|p| p == name) {
            self.parameters.push(position);
            return Ok(Expression::Parameter(position));
        }
        if matches!(name, "pi" | "π") {
            return Ok(Expression::Number(std::f64::consts::PI));
        }
        let help = match (name, self.scope.variable) {
            ("n" | "N", None) => "only the numbers of a failure cause or a repair change with `n`".to_owned(),
            ("n" | "N", Some(variable)) => format!("this formula is in `{variable}`; names are case-sensitive"),
            ("e", _) => "write `exp(x)` for e^x, or define `e` under [parameters]".to_owned(),
            _ if self.callable().contains(&name) => format!("give it an argument, as in `{name}(k)`"),
            _ => {
                let mut known: Vec<&str> = self.scope.parameters.iter().map(String::as_str).collect();
                known.extend(self.indices.iter().filter(|index| !index.is_empty()));
                known.push("pi");
                format!("{} (or define `{name}` under [parameters])", suggest(name, &known))
            }
        };
        Err(self.source.error(span, format!("unknown name `{name}`")).with_help(help))
    }

    fn callable(&self) -> Vec<&'a str> {
        let terms = self.scope.terms.iter().map(String::as_str);
        terms.chain(FUNCTIONS.iter().map(|f| f.name)).chain(["sum", "prod"]).collect()
    }

    fn call(&mut self, span: &Range<usize>, arguments: &[Syntax]) -> Result<Expression> {
        let name = self.text(span);
        if let Some(term) = self.scope.terms.iter().position(|t| t == name) {
            self.check_arity(span, arguments, &(1..=1), "k")?;
            return Ok(Expression::Term(term, Box::new(self.expression(&arguments[0])?)));
        }
        match name {
            "sum" => return self.series(Operator::Add, span, arguments),
            "prod" => return self.series(Operator::Multiply, span, arguments),
            _ => {}
        }
        let Some(function) = FUNCTIONS.iter().find(|f| f.name == name) else {
            return Err(self.unknown_function(span));
        };
        self.check_arity(span, arguments, &function.arity, function.usage)?;
        let mut bound = arguments.iter().map(|a| self.expression(a)).collect::<Result<Vec<_>>>()?;
        if function.is_process {
            bound.push(self.index("n").ok_or_else(|| {
                self.source
                    .error(span, format!("`{name}` changes with `n`, and there is no `n` here"))
                    .with_help("use it in a failure cause, a repair, a claim's term or a sum over `n`")
            })?);
        }
        Ok(Expression::Call(function, bound))
    }

    fn unknown_function(&self, span: &Range<usize>) -> Error {
        let name = self.text(span);
        let is_value = self.indices.contains(&name) || self.scope.parameters.iter().any(|p| p == name);
        let help = match name {
            _ if is_value => format!("to multiply, write `{name} * (...)`"),
            "log" => "write `ln` for the natural logarithm, or `log10`".to_owned(),
            _ => suggest(name, &self.callable()),
        };
        self.source.error(span, format!("unknown function `{name}`")).with_help(help)
    }

    fn series(&mut self, operator: Operator, span: &Range<usize>, arguments: &[Syntax]) -> Result<Expression> {
        let [body, Syntax::Name(index), from, to] = arguments else {
            return Err(self.wrong_arguments(span, "body, k, from, to"));
        };
        let (from, to) = (self.expression(from)?, self.expression(to)?);
        self.indices.push(self.text(index));
        let before = std::mem::replace(&mut self.outermost, usize::MAX);
        let body = self.expression(body)?;
        self.indices.pop();
        let is_closed = self.outermost >= self.indices.len();
        self.outermost = self.outermost.min(before);
        Ok(Expression::Series(Box::new(Series { operator, body, from, to, is_closed })))
    }

    fn check_arity(
        &self,
        span: &Range<usize>,
        arguments: &[Syntax],
        arity: &RangeInclusive<usize>,
        usage: &str,
    ) -> Result<()> {
        if arity.contains(&arguments.len()) { Ok(()) } else { Err(self.wrong_arguments(span, usage)) }
    }

    fn wrong_arguments(&self, span: &Range<usize>, usage: &str) -> Error {
        let name = self.text(span);
        let has_comma = self.source.place_of(&(span.end..self.source.text.len())).decimal_comma().is_some();
        let hint = if has_comma { ", with a point for any decimal comma" } else { "" };
        self.source
            .error(span, format!("wrong arguments for `{name}`"))
            .with_help(format!("write `{name}({usage})`{hint}"))
    }
}
