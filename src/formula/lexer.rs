//! Splits a formula into tokens.

use std::ops::Range;

use super::Text;
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum TokenKind {
    Number(f64),
    Name,
    Operator(Operator),
    /// Holds the bracket that must close it.
    Open(char),
    Close(char),
    Comma,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    And,
    Or,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub span: Range<usize>,
}

fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

fn continues_name(c: char) -> bool {
    starts_name(c) || c.is_ascii_digit() || ('₀'..='₉').contains(&c)
}

/// Whether a formula could refer to `name`.
pub(crate) fn is_name(name: &str) -> bool {
    name.starts_with(starts_name) && name.chars().all(continues_name)
}

/// The tokens of `source`, closed by one `End`.
pub(super) fn tokens(source: Text<'_>) -> Result<Vec<Token>> {
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(c) = source.text[start..].chars().next() {
        let rest = &source.text[start..];
        let length = match c {
            '0'..='9' | '.' => number_length(rest),
            '*' if rest.starts_with("**") => 2,
            '<' | '>' | '=' | '!' if rest[1..].starts_with('=') => 2,
            c if starts_name(c) => rest.find(|c| !continues_name(c)).unwrap_or(rest.len()),
            c => c.len_utf8(),
        };
        let span = start..start + length;
        start = span.end;
        if !c.is_whitespace() {
            let kind = kind(c, source, &span)?;
            tokens.push(Token { kind, span });
        }
    }
    tokens.push(Token { kind: TokenKind::End, span: start..start });
    Ok(tokens)
}

fn kind(first: char, source: Text<'_>, span: &Range<usize>) -> Result<TokenKind> {
    let text = &source.text[span.clone()];
    // The typographic signs are those that text pasted from a paper brings along.
    Ok(match first {
        '0'..='9' | '.' => match text.parse::<f64>() {
            Ok(value) if value.is_finite() => TokenKind::Number(value),
            _ => {
                return Err(source
                    .error(span, format!("`{text}` is not a usable number"))
                    .with_help("write numbers as 12, 0.5 or 1e-3, below 1e308"));
            }
        },
        '+' => TokenKind::Operator(Operator::Add),
        '-' | '−' | '–' => TokenKind::Operator(Operator::Subtract),
        '*' if text == "**" => TokenKind::Operator(Operator::Power),
        '*' | '×' | '·' | '⋅' => TokenKind::Operator(Operator::Multiply),
        '/' | '÷' => TokenKind::Operator(Operator::Divide),
        '^' => TokenKind::Operator(Operator::Power),
        '<' | '≤' => TokenKind::Operator(if text == "<" { Operator::Less } else { Operator::AtMost }),
        '>' | '≥' => TokenKind::Operator(if text == ">" { Operator::Greater } else { Operator::AtLeast }),
        '=' if text == "==" => TokenKind::Operator(Operator::Equal),
        '!' | '≠' if text != "!" => TokenKind::Operator(Operator::Unequal),
        '∞' => TokenKind::Number(f64::INFINITY),
        '(' => TokenKind::Open(')'),
        '[' => TokenKind::Open(']'),
        '{' => TokenKind::Open('}'),
        ')' | ']' | '}' => TokenKind::Close(first),
        ',' => TokenKind::Comma,
        c if starts_name(c) => TokenKind::Name,
        c => {
            let help = match c {
                '=' => "to compare, write `==`, `<=` or `>=`",
                '!' => "write `factorial(k)` for k!, `not` to negate, and `!=` for unequal",
                '&' | '|' => "write `and` or `or` between conditions, and `abs(x)` for |x|",
                '%' => "write 5% as 0.05, and a remainder as `mod(x, divisor)`",
                '\\' => "LaTeX is read in claims only; here, write a plain formula such as `mu / a^(n-1)`",
                '∫' => "write `integral(body, x, from, to)`",
                '∑' => "write `sum(body, k, from, to)`",
                '√' => "write `sqrt(x)`",
                '$' | '€' | '£' | '¥' => "give the bare number, with every cost in one currency",
                _ => "formulas use numbers, names, + - * / ^, comparisons, brackets and commas",
            };
            return Err(source
                .error(span, format!("`{}` has no meaning in a formula", c.escape_debug()))
                .with_help(help));
        }
    })
}

fn number_length(text: &str) -> usize {
    let digits = |s: &str| s.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(s.len());
    let mantissa = digits(text);
    let Some(signed) = text[mantissa..].strip_prefix(['e', 'E']) else {
        return mantissa;
    };
    let exponent = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    match digits(exponent) {
        0 => mantissa,
        length => text.len() - exponent.len() + length,
    }
}
