//! What stands around a formula: `C(N) =` before it, and a full stop, a number or `N = 1, 2, \ldots` after it.

use std::ops::Range;

use super::lexer::{Gap, Kind, Token, outermost, tokens};
use super::symbols::Symbol;
use crate::error::{Place, Result};
use crate::formula::{Scope, Text};

/// The left side of an equation.
pub(crate) struct Heading {
    /// Each name that it may have, the usual one first; and then those without its subscript.
    pub names: Vec<String>,
    pub has_accent: bool,
    /// Its one argument in brackets; or else its subscript, if that is one letter.
    pub argument: Option<String>,
    pub index: Option<String>,
}

/// The left side in this `text`, which is all of it if there is no `=`. None unless it is a symbol with any arguments.
pub(crate) fn heading(text: &str) -> Option<Heading> {
    let tokens = tokens(Text { text, place: &Place::whole("", text) }).ok()?;
    let equals =
        outermost(&tokens, 0..tokens.len()).find(|&at| matches!(tokens[at].kind, Kind::Sign('=') | Kind::End))?;
    read_heading(&tokens[..equals])
}

/// The tokens as text with no braces or spaces. An accent comes as its command.
fn flat(tokens: &[Token]) -> String {
    let text = |token: &Token| match &token.kind {
        Kind::Number(value) => value.to_string(),
        Kind::Sign('{' | '}') | Kind::Skipped | Kind::End => String::new(),
        Kind::Letter(own) | Kind::Sign(own) => own.to_string(),
        Kind::Word(word) | Kind::Upright(word) => word.clone(),
        Kind::Command(command) => format!("\\{command} "),
    };
    tokens.iter().map(text).collect()
}

fn read_heading(tokens: &[Token]) -> Option<Heading> {
    let text = flat(tokens);
    let accent = ["bar", "hat", "tilde"].into_iter().find(|accent| text.starts_with(&format!("\\{accent} ")));
    let text = &text[accent.map_or(0, |accent| accent.len() + 2)..];
    let (name, arguments) = match text.split_once(['(', '[']) {
        Some((name, rest)) => (name, rest.strip_suffix([')', ']'])?),
        None => (text, ""),
    };
    let (base, subscript) = name.trim_end_matches("^*").split_once('_').unwrap_or((name.trim_end_matches("^*"), ""));
    let is_symbol = |text: &str| text.chars().all(|own| own.is_alphanumeric() || "_,;".contains(own));
    let starts_with_letter = |text: &str| text.starts_with(char::is_alphabetic);
    let are_symbols = arguments.is_empty() || arguments.split([',', ';']).all(starts_with_letter);
    if !(starts_with_letter(base) && are_symbols && [base, subscript, arguments].into_iter().all(is_symbol)) {
        return None;
    }
    let symbol = |base: &str, subscript: &str| {
        Symbol { base: base.to_owned(), accent, subscript: subscript.to_owned() }.spellings()
    };
    let letter = |text: &str| {
        let plain = Symbol { base: text.to_owned(), ..Symbol::default() };
        text.parse::<char>().ok().filter(|own| own.is_alphabetic()).map(|_| plain.spellings().remove(0))
    };
    let index =
        if arguments.is_empty() { letter(subscript) } else { arguments.rsplit_once('_').and_then(|own| letter(own.1)) };
    let names = [symbol(base, subscript), symbol(base, "")].concat();
    Some(Heading { names, has_accent: accent.is_some(), argument: letter(arguments), index })
}

/// Whether this text after a formula changes nothing: the number of an equation, or that N is any whole number.
fn is_remark(text: &str) -> bool {
    let text = text.replace("forall", "").replace("for", "");
    let text = text.trim_matches([',', '.', ';']);
    let inner = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let is_number = inner.is_some_and(|inner| {
        inner.starts_with(|own: char| own.is_ascii_digit())
            && inner.chars().all(|own| own.is_ascii_digit() || own == '.')
    });
    let range = inner.unwrap_or(text).strip_prefix(char::is_alphabetic).unwrap_or("?").replace(",…", "…");
    text.is_empty() || is_number || ["=1,2…", "=1,2,3…", "=0,1…", "=0,1,2…", "≥1", "≥0", ">0"].contains(&range.as_str())
}

/// The positions of the formula's own `tokens`.
pub(super) fn right_side(source: Text<'_>, tokens: &[Token], scope: Scope<'_>) -> Result<Range<usize>> {
    let mut end = tokens.len() - 1;
    let starts_remark =
        |at: usize| matches!(tokens[at].kind, Kind::Sign(',' | '.' | ';')) || tokens[at].gap == Gap::Wide;
    for _ in 0..3 {
        let is_whole = |&at: &usize| at > 0 && !matches!(tokens[at - 1].kind, Kind::Sign('+' | '-' | '*' | '/' | '='));
        let mut remarks = outermost(tokens, 0..end).filter(|&at| end - at < 24 && starts_remark(at)).filter(is_whole);
        end = remarks.find(|&at| is_remark(&flat(&tokens[at..end]))).unwrap_or(end);
    }
    let span =
        |range: Range<usize>| tokens[range.start].span.start..tokens[range.end.max(range.start + 1) - 1].span.end;
    let mut outside = outermost(tokens, 0..end).filter(|&at| matches!(tokens[at].kind, Kind::Sign('=' | ',')));
    let Some(equals) = outside.next().filter(|&at| tokens[at].kind == Kind::Sign('=')) else { return Ok(0..end) };
    match outside.next() {
        Some(at) if tokens[at].kind == Kind::Sign('=') => Err(source
            .error(&span(at..at + 1), "there is a second `=`")
            .with_help("keep the one formula that is to be judged; give each other a claim of its own")),
        Some(at) => Err(source.error(&span(at..end), "this follows the formula, and is not read").with_help(
            "leave it out; write a condition with `cases`, a definition under `terms`, and a decimal comma as a point",
        )),
        None => {
            // As in `r C(N) =`, the left side may be a product.
            let is_product = matches!(&tokens[..equals], [Token { kind: Kind::Letter(first), .. }, Token { kind: Kind::Letter(_), .. }, ..]
                if !Symbol { base: first.to_string(), ..Symbol::default() }.among(scope.parameters).is_empty());
            if equals == 0 || (read_heading(&tokens[..equals]).is_some() && !is_product) {
                return Ok(equals + 1..end);
            }
            Err(source
                .error(&span(0..equals), "the left side is more than the name of the formula")
                .with_help("solve for the measure, as in `C(N) = ...`, or leave the left side out"))
        }
    }
}
