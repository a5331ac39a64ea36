//! Prints a name as a paper would, if that reads back as the same name, and otherwise letter for letter.

use super::notation::{Typeset, digits, letter, row, word};
use crate::formula::latex::symbols::{GREEK, Symbol, command_of};

/// The symbol that a name seems to spell: `lambda1` is λ with the subscript 1, and `Fbar` is F with a bar.
fn symbol_of(name: &str) -> Option<(char, Symbol)> {
    let greek = GREEK.iter().filter(|own| name.starts_with(own.0)).max_by_key(|own| own.0.len());
    let first = name.chars().next().filter(|first| first.is_ascii_alphabetic() || command_of(*first).is_some())?;
    let (base, rest) = greek.map_or((first, &name[first.len_utf8()..]), |own| (own.1, &name[own.0.len()..]));
    let barred = rest.trim_start_matches('_').strip_prefix("bar");
    let rest = barred.unwrap_or(rest);
    let subscript = rest.strip_prefix('_').or(Some(rest).filter(|rest| rest.chars().all(|own| own.is_ascii_digit())))?;
    let symbol = Symbol { base: base.to_string(), accent: barred.map(|_| "bar"), subscript: subscript.to_owned() };
    subscript.chars().all(|own| own.is_ascii_alphanumeric()).then_some((base, symbol))
}

/// The `name`, beside all that are `declared`, of which some are `terms`. With it comes whether it has a subscript.
pub(super) fn typeset(name: &str, declared: &[String], terms: &[String]) -> (Typeset, bool) {
    let is_clear = |(_, symbol): &(char, Symbol)| {
        let is_entry = !symbol.subscript.is_empty()
            && !Symbol { subscript: String::new(), ..symbol.clone() }.among(terms).is_empty();
        let found = symbol.among(declared);
        !is_entry && !found.is_empty() && found.iter().all(|own| *own == name)
    };
    let Some((base, symbol)) = symbol_of(name).filter(is_clear) else { return (word(name), false) };
    let base = if symbol.accent.is_some() { letter(base).barred() } else { letter(base) };
    let own = |own: char| if own.is_ascii_digit() { digits(&own.to_string()) } else { letter(own) };
    match symbol.subscript.as_str() {
        "" => (base, false),
        subscript => (base.lowered(&row(subscript.chars().map(own))), true),
    }
}

/// Whether a `name` may be spelt as the `term` with a subscript.
pub(super) fn extends(name: &str, term: &str) -> bool {
    let mut stems =
        symbol_of(term).map_or(Vec::new(), |(_, symbol)| symbol.spellings()).into_iter().chain([term.to_owned()]);
    stems.any(|stem| name.len() > stem.len() && name.starts_with(&stem))
}
