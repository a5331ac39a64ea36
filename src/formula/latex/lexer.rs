//! Splits LaTeX into tokens, and drops what only sets its look: spaces, sizes, labels and environments.

use std::ops::Range;

use super::symbols::GREEK;
use crate::error::{Error, Result, decimal_comma};
use crate::formula::Text;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Number(f64),
    Letter(char),
    /// Letters in `\mathit`, and in upright type.
    Word(String),
    Upright(String),
    Command(&'static str),
    /// `{` and `}` group, `⦃` and `⦄` are printed braces, `‹` and `›` are bars, `⟦` and `⟧` hold cases, and `↵` ends one.
    Sign(char),
    /// It has been read already, or has no meaning.
    Skipped,
    End,
}

/// The space that was asked for before a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gap {
    None,
    Narrow,
    Wide,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub span: Range<usize>,
    pub gap: Gap,
}

pub(super) const BRACKETS: [[char; 2]; 8] =
    [['(', ')'], ['[', ']'], ['{', '}'], ['⦃', '⦄'], ['‹', '›'], ['⌊', '⌋'], ['⌈', '⌉'], ['⟦', '⟧']];
/// The commands that are read as they are, and other names for them.
const COMMANDS: &str = "frac binom sqrt sum prod int exp ln log min max over choose bar hat tilde";
const SYNONYMS: [(&str, &str); 5] = [
    ("frac", "dfrac tfrac cfrac nicefrac sfrac"),
    ("binom", "dbinom tbinom"),
    ("bar", "overline widebar"),
    ("hat", "widehat"),
    ("tilde", "widetilde"),
];
const SIGNS: [(char, &str); 21] = [
    ('*', "cdot times ast"),
    ('/', "div"),
    ('⦃', "{ lbrace"),
    ('⦄', "} rbrace"),
    ('[', "lbrack"),
    (']', "rbrack"),
    ('‹', "lvert"),
    ('›', "rvert"),
    ('|', "vert"),
    ('⌊', "lfloor"),
    ('⌋', "rfloor"),
    ('⌈', "lceil"),
    ('⌉', "rceil"),
    ('≤', "le leq leqslant leqq"),
    ('≥', "ge geq geqslant geqq"),
    ('≠', "ne neq"),
    ('<', "lt"),
    ('>', "gt"),
    ('=', "equiv triangleq coloneqq"),
    ('…', "ldots cdots dots dotsc dotsb"),
    ('\'', "prime"),
];
/// Commands with no meaning; those of them that take an argument; and those that set the type of their argument.
const IGNORED: &str = ", : ; ! > [ ] ( ) displaystyle textstyle scriptstyle limits nolimits nonumber notag hfill \
    thinspace enspace allowbreak mathop mathstrut strut forall big Big bigg Bigg bigm Bigm it middle";
const IGNORED_WITH_ARGUMENT: &str = "label tag tag* hspace hspace* phantom vphantom hphantom";
const FONTS: &str =
    "mathrm text textrm textnormal mbox hbox operatorname operatorname* mathit textit mathbf mathbb mathds";
const ENVIRONMENTS: &str =
    "equation align aligned gather gathered multline multlined split eqnarray displaymath math flalign";

fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|own| own == word)
}

pub(super) fn is_opener(sign: char) -> bool {
    BRACKETS.iter().any(|pair| pair[0] == sign)
}

pub(super) fn is_closer(sign: char) -> bool {
    BRACKETS.iter().any(|pair| pair[1] == sign)
}

/// Each position in the `range` that is inside no bracket which opens there. Brackets are at their outer level.
pub(super) fn outermost(tokens: &[Token], range: Range<usize>) -> impl Iterator<Item = usize> {
    let mut depth = 0usize;
    range.filter(move |&at| {
        let sign = if let Kind::Sign(sign) = tokens[at].kind { sign } else { ' ' };
        depth = depth.saturating_sub(usize::from(is_closer(sign)));
        let is_outermost = depth == 0;
        depth += usize::from(is_opener(sign));
        is_outermost
    })
}

struct Lexer<'a> {
    source: Text<'a>,
    tokens: Vec<Token>,
    /// Where the token in hand starts, how far it has been read, and the gap before it.
    start: usize,
    at: usize,
    gap: Gap,
    open_cases: usize,
    /// What a `|` is after `\left` or `\right`, where a `.` is nothing.
    bar: Option<char>,
}

/// The tokens of `source`, closed by one `End`.
pub(super) fn tokens(source: Text<'_>) -> Result<Vec<Token>> {
    let mut lexer = Lexer { source, tokens: Vec::new(), start: 0, at: 0, gap: Gap::None, open_cases: 0, bar: None };
    while let Some(first) = lexer.rest().chars().next() {
        (lexer.start, lexer.at) = (lexer.at, lexer.at + first.len_utf8());
        lexer.token(first)?;
    }
    lexer.start = lexer.at;
    lexer.push(Kind::End);
    Ok(lexer.tokens)
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    fn take_while(&mut self, is_taken: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let taken = &rest[..rest.find(|own| !is_taken(own)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn push(&mut self, kind: Kind) {
        let kind = match (self.bar.take(), kind) {
            (Some(bar), Kind::Sign('|')) => Kind::Sign(bar),
            (Some(_), Kind::Sign('.')) => return,
            (_, kind) => kind,
        };
        self.tokens.push(Token { kind, span: self.start..self.at, gap: std::mem::replace(&mut self.gap, Gap::None) });
    }

    fn leave(&mut self, gap: Gap) {
        self.gap = self.gap.max(gap);
    }

    fn refuse(&self, problem: &str, help: &str) -> Error {
        let text = self.source.text[self.start..self.at].split_whitespace().next().unwrap_or_default();
        self.source
            .error(&(self.start..self.at), format!("`{}` {problem}", text.replace(char::is_control, " ")))
            .with_help(help)
    }

    fn token(&mut self, first: char) -> Result<()> {
        match first {
            '\\' => return self.command(),
            '0'..='9' => return self.number(),
            '.' if self.bar.is_none() && self.rest().starts_with(|next: char| next.is_ascii_digit()) => {
                return self.number();
            }
            '.' if self.rest().starts_with("..") => {
                self.take_while(|own| own == '.');
                self.push(Kind::Sign('…'));
            }
            '%' if self.source.text[..self.start].ends_with(|own: char| own.is_ascii_digit())
                && !self.rest().starts_with('\n') =>
            {
                return Err(
                    self.refuse("starts a comment in LaTeX", "write 5% as 0.05, or put a space before a comment")
                );
            }
            '%' => _ = self.take_while(|own| own != '\n'),
            '&' if self.open_cases > 0 => self.push(Kind::Sign('&')),
            ':' if self.rest().starts_with('=') => {}
            '&' | '$' | '~' => self.leave(Gap::Narrow),
            '−' | '–' => self.push(Kind::Sign('-')),
            '×' | '·' | '⋅' => self.push(Kind::Sign('*')),
            '∞' => self.push(Kind::Number(f64::INFINITY)),
            '∑' | '∏' | '∫' => self.push(Kind::Command(if first == '∑' {
                "sum"
            } else if first == '∏' {
                "prod"
            } else {
                "int"
            })),
            _ if "+-*/^_!',.;=<>≤≥≠()[]{}|⌊⌋⌈⌉…".contains(first) => self.push(Kind::Sign(first)),
            _ if first.is_whitespace() => self.leave(Gap::Narrow),
            _ if first.is_alphabetic() => self.push(Kind::Letter(first)),
            _ => return Err(self.refuse("has no meaning in a formula", "remove it, or write it as a LaTeX command")),
        }
        Ok(())
    }

    fn number(&mut self) -> Result<()> {
        let is_digit = |own: char| own.is_ascii_digit();
        let digits_after = |text: &str, mark: &str| {
            text.strip_prefix(mark).map_or(0, |rest| rest.bytes().take_while(u8::is_ascii_digit).count())
        };
        self.take_while(is_digit);
        // A thin space may part groups of three digits.
        while digits_after(self.rest(), r"\,") == 3 || digits_after(self.rest(), ".") > 0 {
            self.at += if self.rest().starts_with('.') { 1 } else { 2 };
            self.take_while(is_digit);
        }
        if digits_after(self.rest(), "{,}") > 0 {
            return Err(decimal_comma().at(&self.source.place_of(&(self.start..self.at + 3))));
        }
        if ["e", "e-", "e+", "E", "E-", "E+"].iter().any(|mark| digits_after(self.rest(), mark) > 0) {
            self.at += 1;
            return Err(self.refuse(
                "may start a power of ten, or a product",
                r"write `2 \times 10^{-3}`, or put a space before the letter",
            ));
        }
        let value =
            self.source.text[self.start..self.at].replace(r"\,", "").parse().ok().filter(|own: &f64| own.is_finite());
        let value = value
            .ok_or_else(|| self.refuse("is not a usable number", r"write numbers as 12, 0.5 or `2 \times 10^{-3}`"))?;
        self.push(Kind::Number(value));
        Ok(())
    }

    /// The text in the braces that come next, if any do.
    fn braced(&self) -> Option<(&'a str, usize)> {
        let (inner, mut depth) = (self.rest().trim_start().strip_prefix('{')?, 1);
        let length = inner.find(|own| {
            depth += i32::from(own == '{') - i32::from(own == '}');
            depth == 0
        })?;
        Some((&inner[..length], self.source.text.len() - inner.len() + length + 1))
    }

    fn argument(&mut self) -> Result<&'a str> {
        let (text, end) =
            self.braced().ok_or_else(|| self.refuse("lacks its argument", "put that in braces after it"))?;
        self.at = end;
        Ok(text)
    }

    fn command(&mut self) -> Result<()> {
        if self.take_while(|own| own.is_ascii_alphabetic()).is_empty() {
            self.at += self.rest().chars().next().map_or(0, char::len_utf8);
        } else if ["tag", "hspace", "operatorname"].contains(&&self.source.text[self.start + 1..self.at]) {
            self.at += usize::from(self.rest().starts_with('*'));
        }
        let name = &self.source.text[self.start + 1..self.at];
        let synonym = SYNONYMS.iter().find(|own| is_among(name, own.1)).map(|own| own.0);
        if let Some(command) = COMMANDS.split(' ').find(|own| *own == name).or(synonym) {
            self.push(Kind::Command(command));
        } else if let Some(&(sign, _)) = SIGNS.iter().find(|own| is_among(name, own.1)) {
            self.push(Kind::Sign(sign));
        } else if let Some(&(_, letter)) = GREEK.iter().find(|own| own.0 == name) {
            self.push(Kind::Letter(letter));
        } else {
            return self.other_command(name);
        }
        Ok(())
    }

    fn other_command(&mut self, name: &str) -> Result<()> {
        match name {
            "infty" => self.push(Kind::Number(f64::INFINITY)),
            "land" | "lor" => self.push(Kind::Upright(name[1..].to_owned())),
            "left" | "bigl" | "Bigl" | "biggl" | "Biggl" => self.bar = Some('‹'),
            "right" | "bigr" | "Bigr" | "biggr" | "Biggr" => self.bar = Some('›'),
            "quad" | "qquad" | "eqno" => self.leave(Gap::Wide),
            "begin" | "end" => return self.environment(name == "begin"),
            "\\" | "cr" => {
                let is_length = |text: &str| ["pt", "mm", "cm", "em", "ex"].iter().any(|unit| text.ends_with(unit));
                let space =
                    self.rest().strip_prefix('[').and_then(|rest| rest.split_once(']')).filter(|own| is_length(own.0));
                self.at += space.map_or(0, |own| own.0.len() + 2);
                if self.open_cases > 0 { self.push(Kind::Sign('↵')) } else { self.leave(Gap::Narrow) }
            }
            "rm" => {
                self.take_while(char::is_whitespace);
                let word = self.take_while(|own| own.is_ascii_alphabetic());
                self.words(word, true);
            }
            _ if is_among(name, FONTS) => self.font(!name.ends_with("it")),
            _ if is_among(name, IGNORED_WITH_ARGUMENT) => {
                self.argument()?;
                self.leave(if name.starts_with("hspace") { Gap::Wide } else { Gap::Narrow });
            }
            _ if is_among(name, IGNORED) || name.trim().is_empty() => self.leave(Gap::Narrow),
            _ => return Err(self.refuse("is not read in a formula", advice(name))),
        }
        Ok(())
    }

    /// Plain words in the next braces become tokens. Anything else there is read as it stands.
    fn font(&mut self, is_upright: bool) {
        let is_plain = |text: &str| text.chars().all(|own| own.is_alphanumeric() || " _,.~".contains(own));
        let Some((text, end)) = self.braced().filter(|own| !own.0.replace(r"\_", "").contains('_')) else { return };
        let text = text.replace(r"\_", "_");
        if is_plain(&text) && text.split([' ', '~']).all(|word| !word.starts_with(|own: char| own.is_ascii_digit())) {
            self.at = end;
            self.words(&text, is_upright);
        }
    }

    fn words(&mut self, text: &str, is_upright: bool) {
        for word in text.replace(',', " , ").replace('.', " . ").split([' ', '~']).filter(|word| !word.is_empty()) {
            self.push(match (word, word.parse::<char>()) {
                (_, Ok(sign @ (',' | '.'))) => Kind::Sign(sign),
                ("d" | "e", _) | (_, Err(_)) if is_upright => Kind::Upright(word.to_owned()),
                (_, Ok(letter)) if letter.is_ascii_alphabetic() => Kind::Letter(letter),
                _ => Kind::Word(word.to_owned()),
            });
        }
    }

    fn environment(&mut self, begins: bool) -> Result<()> {
        let name = self.argument()?.trim_end_matches('*');
        let brace = self
            .tokens
            .iter()
            .rposition(|token| token.kind != Kind::Sign('{'))
            .filter(|&at| self.tokens[at].kind == Kind::Sign('⦃'));
        match (name, begins, brace) {
            _ if is_among(name, ENVIRONMENTS) => return Ok(()),
            ("array", true, Some(brace)) => {
                self.tokens.remove(brace);
                self.argument()?;
            }
            ("cases" | "dcases", ..) | ("array", false, _) => {}
            _ => {
                return Err(self.refuse(
                    "is not read in a formula",
                    r"use `equation`, `align` or `cases`, and `\binom` for a binomial coefficient",
                ));
            }
        }
        self.open_cases = if begins { self.open_cases + 1 } else { self.open_cases.saturating_sub(1) };
        self.push(Kind::Sign(if begins { '⟦' } else { '⟧' }));
        Ok(())
    }
}

/// What to write in place of a command that is not read.
fn advice(command: &str) -> &'static str {
    match command {
        "%" => "write 5% as 0.05",
        "wedge" | "vee" => r"write `\min(a, b)` or `\max(a, b)`; between conditions, `\text{and}` or `\text{or}`",
        "lim" | "partial" | "sup" | "inf" => "limits and derivatives are not worked out; write the result as a formula",
        "approx" | "sim" | "simeq" | "pm" | "mp" => "give the one formula that is to be judged",
        "bmod" | "mod" | "pmod" => r"write `\mathrm{mod}(x, divisor)`",
        "mathcal" | "mathscr" | "mathfrak" | "boldsymbol" | "bm" | "bf" => {
            "write the letter in plain type, under a name that the scenario has"
        }
        _ => r"if it is a macro of the paper, write what it stands for; a longer name is written `\mathit{rate}`",
    }
}
