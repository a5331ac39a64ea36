//! Gives a formula its value, in bounded time.

use std::collections::HashMap;

use super::Formula;
use super::bind::{Expression, Series};
use super::lexer::Operator;
use crate::digits::plain;
use crate::error::{Error, Fault, Result};
use crate::work::Work;

/// Steps allowed for one value: a few hundredths of a second.
const MAX_STEPS: u64 = 5_000_000;
/// Expressions open at once, counting through terms that call terms.
const MAX_DEPTH: usize = 600;
/// Remembered values of terms; enough for every whole index of a long sum.
const MAX_REMEMBERED: usize = 200_000;

/// Remembered running totals: some tens of megabytes at most.
const MAX_TOTALS: usize = 400_000;

/// The running totals of sums and products, so that a sum to N costs one term more than
/// the sum to N - 1. It serves one set of formulas at one setting of the parameters.
#[derive(Default)]
pub(crate) struct Memory {
    /// By the address of the series and its first index: each total, and whether it overflowed.
    totals: HashMap<(usize, u64), Vec<(f64, bool)>>,
    size: usize,
}

/// A sequence that a claim names and calls as `x(k)`.
#[derive(Clone, Debug)]
pub(crate) enum Term {
    Formula(Formula),
    /// One entry for each of k = 1, 2, ...
    List(Vec<Formula>),
}

/// Evaluates formulas at fixed values of the parameters.
pub(crate) struct Evaluator<'a> {
    parameters: &'a [f64],
    terms: &'a [(String, Term)],
    work: &'a Work,
    remembered: HashMap<(usize, u64), f64>,
    pub memory: Memory,
    indices: Vec<f64>,
    /// Where the slots of the formula being evaluated start in `indices`.
    frame: usize,
    depth: usize,
    deadline: u64,
    overflowed: bool,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(parameters: &'a [f64], terms: &'a [(String, Term)], work: &'a Work) -> Self {
        Self {
            parameters,
            terms,
            work,
            remembered: HashMap::new(),
            memory: Memory::default(),
            indices: Vec::new(),
            frame: 0,
            depth: 0,
            deadline: 0,
            overflowed: false,
        }
    }

    /// The value with the scope's variable at `variable`. It may be NaN or infinite.
    pub(crate) fn value(&mut self, formula: &Formula, variable: f64) -> Result<f64> {
        self.indices.clear();
        self.depth = 0;
        self.deadline = self.work.done() + MAX_STEPS;
        self.overflowed = false;
        self.enter(formula, variable)
    }

    /// What to blame if the last value was infinite, NaN or zero.
    pub(crate) fn fault(&self) -> Fault {
        if self.overflowed { Fault::Overflow } else { Fault::Invalid }
    }

    fn enter(&mut self, formula: &Formula, variable: f64) -> Result<f64> {
        let outer = std::mem::replace(&mut self.frame, self.indices.len());
        self.indices.push(variable);
        let value = self.evaluate(&formula.root)?;
        self.indices.pop();
        self.frame = outer;
        Ok(value)
    }

    fn evaluate(&mut self, expression: &Expression) -> Result<f64> {
        self.work.add(1);
        self.depth += 1;
        if self.work.done() > self.deadline || self.depth > MAX_DEPTH {
            return Err(self.runaway());
        }
        let value = match expression {
            Expression::Number(value) => *value,
            Expression::Parameter(position) => self.parameters[*position],
            Expression::Index(slot) => self.indices[self.frame + slot],
            Expression::Negate(inner) => -self.evaluate(inner)?,
            Expression::Chain(first, rest) => {
                let mut value = self.evaluate(first)?;
                for (operator, operand) in rest {
                    let operand = self.evaluate(operand)?;
                    value = self.apply(*operator, value, operand);
                }
                value
            }
            Expression::Call(function, arguments) => {
                let arguments = arguments.iter().map(|a| self.evaluate(a)).collect::<Result<Vec<_>>>()?;
                let value = (function.apply)(&arguments);
                if function.overflows {
                    self.note_overflow(value, &arguments);
                }
                value
            }
            Expression::Term(term, argument) => {
                let argument = self.evaluate(argument)?;
                self.term(*term, argument)?
            }
            Expression::Series(series) => self.series(series)?,
        };
        self.depth -= 1;
        Ok(value)
    }

    #[cold]
    fn runaway(&self) -> Error {
        if self.depth > MAX_DEPTH {
            return Error::new("the terms call each other without end")
                .with_help("a term may call itself only inside a sum or product that runs out");
        }
        Error::new(format!("the formula takes too many steps: more than {MAX_STEPS} for one value"))
            .with_help("shorten its sums and products")
            .with_fault(Fault::TooLong)
    }

    fn apply(&mut self, operator: Operator, left: f64, right: f64) -> f64 {
        let value = match operator {
            Operator::Add => return left + right,
            Operator::Subtract => return left - right,
            Operator::Multiply => left * right,
            Operator::Divide => left / right,
            // `powf` gives 1 for NaN^0 and 1^NaN, which would hide a broken operand.
            Operator::Power if left.is_nan() || right.is_nan() => f64::NAN,
            Operator::Power => left.powf(right),
        };
        self.note_overflow(value, &[left, right]);
        value
    }

    fn note_overflow(&mut self, value: f64, operands: &[f64]) {
        if !value.is_normal() && !value.is_nan() {
            self.overflowed |= operands.iter().take(2).all(|x| x.is_finite() && *x != 0.0);
        }
    }

    fn series(&mut self, series: &Series) -> Result<f64> {
        let (from, to) = (self.evaluate(&series.from)?, self.evaluate(&series.to)?);
        let (Some(from), Some(to)) = (whole(from), whole(to)) else {
            return Err(Error::new(format!("a sum or product runs from {} to {}", plain(from), plain(to)))
                .with_help("its limits must be whole numbers"));
        };
        let (key, count) = ((std::ptr::from_ref(series).addr(), from.to_bits()), (to - from + 1.0) as usize);
        // Taken out while in use, as a term may lead back to this same series.
        let mut totals = self.memory.totals.remove(&key).unwrap_or_default();
        let known = count.min(totals.len());
        let empty = if series.operator == Operator::Add { 0.0 } else { 1.0 };
        let (mut total, overflowed) = known.checked_sub(1).map_or((empty, false), |last| totals[last]);
        let outer = std::mem::replace(&mut self.overflowed, overflowed);
        let outcome = (known..count).try_for_each(|offset| {
            self.indices.push(from + offset as f64);
            let value = self.evaluate(&series.body)?;
            self.indices.pop();
            total = self.apply(series.operator, total, value);
            if series.is_closed && offset == totals.len() && self.memory.size < MAX_TOTALS {
                totals.push((total, self.overflowed));
                self.memory.size += 1;
            }
            Ok(())
        });
        self.overflowed |= outer;
        if !totals.is_empty() {
            self.memory.totals.insert(key, totals);
        }
        outcome.map(|()| total)
    }

    fn term(&mut self, position: usize, argument: f64) -> Result<f64> {
        let key = (position, argument.to_bits());
        if let Some(value) = self.remembered.get(&key) {
            return Ok(*value);
        }
        let (name, term) = &self.terms[position];
        let formula = match term {
            Term::Formula(formula) => formula,
            Term::List(entries) => {
                whole(argument).and_then(|k| entries.get((k as usize).checked_sub(1)?)).ok_or_else(|| {
                    Error::new(format!("`{name}({})` is not in the list", plain(argument)))
                        .with_help(format!("`{name}` has entries 1 to {}", entries.len()))
                })?
            }
        };
        let value = self.enter(formula, argument)?;
        if self.remembered.len() < MAX_REMEMBERED {
            self.remembered.insert(key, value);
        }
        Ok(value)
    }
}

/// `x` as a whole number, forgiving rounding such as 0.1 * 30.
fn whole(x: f64) -> Option<f64> {
    ((x - x.round()).abs() <= 1e-9).then(|| x.round())
}
