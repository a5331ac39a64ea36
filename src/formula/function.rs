//! The built-in functions of numbers.

use std::ops::RangeInclusive;

#[derive(Debug)]
pub(super) struct Function {
    pub name: &'static str,
    /// The arguments as the manual names them.
    pub usage: &'static str,
    pub arity: RangeInclusive<usize>,
    /// A process takes `n` as a last, unwritten argument.
    pub is_process: bool,
    /// An infinite or zero result from ordinary arguments is overflow, not a pole.
    pub overflows: bool,
    pub apply: fn(&[f64]) -> f64,
}

const fn unary(name: &'static str, overflows: bool, apply: fn(&[f64]) -> f64) -> Function {
    Function { name, usage: "x", arity: 1..=1, is_process: false, overflows, apply }
}

const fn extremum(name: &'static str, apply: fn(&[f64]) -> f64) -> Function {
    Function { name, usage: "a, b, ...", arity: 2..=usize::MAX, is_process: false, overflows: false, apply }
}

const fn process(name: &'static str, usage: &'static str, arity: usize, apply: fn(&[f64]) -> f64) -> Function {
    Function { name, usage, arity: arity..=arity, is_process: true, overflows: true, apply }
}

pub(super) static FUNCTIONS: [Function; 11] = [
    unary("exp", true, |x| x[0].exp()),
    unary("ln", false, |x| x[0].ln()),
    unary("log10", false, |x| x[0].log10()),
    unary("sqrt", false, |x| x[0].sqrt()),
    unary("abs", false, |x| x[0].abs()),
    unary("gamma", true, |x| libm::tgamma(x[0])),
    extremum("min", |x| pick(x, f64::min)),
    extremum("max", |x| pick(x, f64::max)),
    process("geometric", "first, ratio", 2, |x| x[0] / x[1].powf(x[2] - 1.0)),
    process("alpha_series", "first, exponent", 2, |x| x[0] / x[2].powf(x[1])),
    process("arithmetico_geometric", "first, ratio, step", 3, |x| x[0] / x[1].powf(x[3] - 1.0) - (x[3] - 1.0) * x[2]),
];

/// `f64::min` and `max` skip NaN, which would hide a broken argument.
fn pick(values: &[f64], choose: fn(f64, f64) -> f64) -> f64 {
    if values.iter().any(|x| x.is_nan()) {
        return f64::NAN;
    }
    values.iter().copied().fold(values[0], choose)
}
