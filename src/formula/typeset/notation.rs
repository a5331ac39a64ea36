//! Pieces of mathematics, each written in LaTeX and in MathML at once.
//!
//! The LaTeX needs no package. Only names, which are letters, digits and `_`, come from a user.

use crate::formula::latex::symbols::command_of;

/// A formula as it is printed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Typeset {
    pub latex: String,
    /// The content of a `math` element.
    pub mathml: String,
}

fn piece(latex: impl Into<String>, mathml: impl Into<String>) -> Typeset {
    Typeset { latex: latex.into(), mathml: mathml.into() }
}

pub(super) fn row(pieces: impl IntoIterator<Item = Typeset>) -> Typeset {
    let (latex, mathml): (Vec<_>, String) = pieces.into_iter().map(|own| (own.latex, own.mathml)).unzip();
    piece(latex.join(" "), format!("<mrow>{mathml}</mrow>"))
}

/// The `items` with commas between them.
pub(super) fn listed(items: impl IntoIterator<Item = Typeset>) -> Typeset {
    row(items.into_iter().flat_map(|item| [sign(",", ","), item]).skip(1))
}

pub(super) fn sign(latex: &str, printed: &str) -> Typeset {
    piece(latex, format!("<mo>{printed}</mo>"))
}

pub(super) fn thin_space() -> Typeset {
    piece(r"\,", "<mspace width=\"0.17em\"></mspace>")
}

pub(super) fn digits(text: &str) -> Typeset {
    piece(text, format!("<mn>{text}</mn>"))
}

pub(super) fn letter(letter: char) -> Typeset {
    piece(
        command_of(letter).map_or_else(|| letter.to_string(), |command| format!("\\{command}")),
        format!("<mi>{letter}</mi>"),
    )
}

pub(super) fn infinity() -> Typeset {
    piece(r"\infty", "<mi>∞</mi>")
}

/// A name that is read letter for letter.
pub(super) fn word(text: &str) -> Typeset {
    piece(format!(r"\mathit{{{}}}", text.replace('_', r"\_")), format!("<mi style=\"font-style: italic\">{text}</mi>"))
}

/// The name of a built-in function or constant.
pub(super) fn upright(text: &str) -> Typeset {
    let is_command = ["exp", "ln", "log", "min", "max"].contains(&text);
    let latex = if is_command { format!("\\{text}") } else { format!(r"\mathrm{{{}}}", text.replace('_', r"\_")) };
    piece(latex, format!("<mi mathvariant=\"normal\">{text}</mi>"))
}

/// Words between formulas.
pub(super) fn prose(text: &str) -> Typeset {
    piece(format!(r"\mbox{{{text}}}"), format!("<mtext>{}</mtext>", text.replace(' ', "\u{a0}")))
}

pub(super) fn fraction(above: &Typeset, below: &Typeset) -> Typeset {
    piece(
        format!(r"\frac{{{}}}{{{}}}", above.latex, below.latex),
        format!("<mfrac>{}{}</mfrac>", above.mathml, below.mathml),
    )
}

pub(super) fn binomial(above: &Typeset, below: &Typeset) -> Typeset {
    let stack = format!("<mfrac linethickness=\"0\">{}{}</mfrac>", above.mathml, below.mathml);
    piece(format!(r"{{{} \choose {}}}", above.latex, below.latex), format!("<mrow><mo>(</mo>{stack}<mo>)</mo></mrow>"))
}

/// A sum, product or integral sign with its limits.
pub(super) fn with_limits(sign: &Typeset, lower: &Typeset, upper: &Typeset) -> Typeset {
    let tag = if sign.latex == r"\int" { "msubsup" } else { "munderover" };
    let mathml = format!("<{tag}>{}{}{}</{tag}>", sign.mathml, lower.mathml, upper.mathml);
    piece(format!("{}_{{{}}}^{{{}}}", sign.latex, lower.latex, upper.latex), mathml)
}

/// Each value with its condition.
pub(super) fn cases(rows: &[[Typeset; 2]]) -> Typeset {
    let latex: Vec<String> =
        rows.iter().map(|[value, condition]| format!("{} & {}", value.latex, condition.latex)).collect();
    let cell = |own: &Typeset| format!("<mtd style=\"text-align: left\">{}</mtd>", own.mathml);
    let mathml: String =
        rows.iter().map(|[value, condition]| format!("<mtr>{}{}</mtr>", cell(value), cell(condition))).collect();
    piece(
        format!(r"\left\{{ \begin{{array}}{{ll}} {} \end{{array}} \right.", latex.join(r" \\ ")),
        format!("<mrow><mo>{{</mo><mtable>{mathml}</mtable></mrow>"),
    )
}

impl Typeset {
    fn wrapped(&self, [before, after]: [&str; 2], [opening, closing]: [&str; 2]) -> Self {
        piece(format!("{before}{}{after}", self.latex), format!("{opening}{}{closing}", self.mathml))
    }

    /// Between brackets that grow with it, each given in LaTeX and as it is printed.
    pub(super) fn between(&self, [left, right]: [(&str, char); 2]) -> Self {
        let latex = [format!(r"\left{} ", left.0), format!(r" \right{}", right.0)];
        // Some fonts have no size between that of a letter and that of a fraction.
        let is_tall = ["<mfrac", "<munderover", "<msubsup", "<mtable"].iter().any(|tag| self.mathml.contains(tag));
        let bracket = |sign: char| format!("<mo stretchy=\"{is_tall}\">{sign}</mo>");
        let mathml = [format!("<mrow>{}", bracket(left.1)), format!("{}</mrow>", bracket(right.1))];
        self.wrapped([&latex[0], &latex[1]], [&mathml[0], &mathml[1]])
    }

    pub(super) fn bracketed(&self) -> Self {
        self.between([("(", '('), (")", ')')])
    }

    pub(super) fn root(&self) -> Self {
        self.wrapped([r"\sqrt{", "}"], ["<msqrt>", "</msqrt>"])
    }

    pub(super) fn barred(&self) -> Self {
        self.wrapped([r"\bar{", "}"], ["<mover accent=\"true\">", "<mo>¯</mo></mover>"])
    }

    pub(super) fn indicator(&self) -> Self {
        let mathml = ["<msub><mn style=\"font-weight: bold\">1</mn><mrow><mo>{</mo>", "<mo>}</mo></mrow></msub>"];
        self.wrapped([r"\mathbf{1}_{\{", r"\}}"], mathml)
    }

    pub(super) fn raised(&self, exponent: &Self) -> Self {
        piece(
            format!("{}^{{{}}}", self.latex, exponent.latex),
            format!("<msup>{}{}</msup>", self.mathml, exponent.mathml),
        )
    }

    pub(super) fn lowered(&self, subscript: &Self) -> Self {
        piece(
            format!("{}_{{{}}}", self.latex, subscript.latex),
            format!("<msub>{}{}</msub>", self.mathml, subscript.mathml),
        )
    }
}
