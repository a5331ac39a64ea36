//! The state of a cycle, with an affine function of symbols in the place of each number.

use std::ops::Range;

use crate::analytic::continuous::affine::{Affine, FIRST_REAL};
use crate::analytic::relevance::Relevance;
use crate::formula::{Expression, Operator, State, Variable};
use crate::model::events::EventModel;

/// What a state does next.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// It gives the variables their starting values, from this one on.
    Start(usize),
    Wait,
    /// It goes on with an event, in a unit, from one of its draws.
    Draw {
        part: usize,
        unit: usize,
        draw: usize,
    },
}

/// The slots of a timer. It has none while it is not set.
#[derive(Clone, Copy)]
pub(super) enum TimerSlot {
    /// The time left, if that is known.
    Remaining,
    /// Otherwise the age that its law has reached, unless that has no memory.
    Age,
    /// What `delay` would be if it ran out now, if its event reads that.
    Delay,
    /// `t` as it was set, if its law reads that.
    SetAt,
}

pub(super) const TIMER_SLOTS: usize = 4;

/// Where each number stands: the variables, then `t`, `delay`, the draws, the precomputed values and the timers.
pub(super) struct Slots<'a> {
    pub unit_count: usize,
    first_unit: usize,
    unit_width: usize,
    time: usize,
    /// `delay`, the draws and the precomputed values, which last for one event.
    pub of_event: Range<usize>,
    first_precomputed: usize,
    /// For each event, the parts of its assignments that are computed before its draws.
    precomputed: Vec<Vec<&'a Expression>>,
    /// For each event, the first slot of its timers, and how many it has.
    timers: Vec<(usize, usize)>,
    pub count: usize,
}

/// The largest parts of `expression` that merge `delay` with other variables and read no draw. Kept through a draw, such
/// a part is one real number where its variables would be two.
fn merging_parts(expression: &Expression) -> Vec<&Expression> {
    let reads = expression.reads();
    match expression {
        _ if !expression.names(Variable::Delay) || reads.len() < 2 => Vec::new(),
        _ if !reads.iter().any(|read| matches!(read.variable, Variable::Drawn(_))) => vec![expression],
        Expression::Chain(_, rest) if matches!(rest[0].0, Operator::And | Operator::Or) => Vec::new(),
        Expression::Chain(..) | Expression::Call(..) | Expression::Negate(_) => {
            expression.parts().into_iter().flat_map(merging_parts).collect()
        }
        _ => Vec::new(),
    }
}

impl<'a> Slots<'a> {
    pub(super) fn new(relevance: &Relevance<'a>, shape: &State) -> Self {
        let precomputed: Vec<Vec<&Expression>> = (relevance.parts.iter())
            .map(|part| {
                let single = part.set.iter().filter(|set| part.event.each_unit || matches!(set.0, Variable::State(_)));
                single.flat_map(|set| merging_parts(&set.1.expression)).collect()
            })
            .collect();
        let time = shape.values.len() + shape.units.len();
        let first_precomputed = time + 2 + shape.drawn.len();
        let of_event = time + 1..first_precomputed + precomputed.iter().map(Vec::len).max().unwrap_or(0);
        let (mut count, mut timers) = (of_event.end, Vec::new());
        for event in relevance.parts.iter().map(|part| part.event) {
            let copies = usize::from(event.after.is_some()) * if event.each_unit { shape.unit_count } else { 1 };
            timers.push((count, copies));
            count += TIMER_SLOTS * copies;
        }
        let (unit_count, first_unit, unit_width) = (shape.unit_count, shape.values.len(), shape.unit_width);
        Self { unit_count, first_unit, unit_width, time, of_event, first_precomputed, precomputed, timers, count }
    }

    /// None for `i` and `N`, which the state does not hold.
    pub(super) fn of(&self, variable: Variable, unit: usize) -> Option<usize> {
        Some(match variable {
            Variable::State(slot) => slot,
            Variable::Unit(slot) => self.first_unit + unit * self.unit_width + slot,
            Variable::Time => self.time,
            Variable::Delay => self.time + 1,
            Variable::Drawn(slot) => self.time + 2 + slot,
            Variable::UnitNumber | Variable::N => return None,
        })
    }

    pub(super) fn precomputed(&self, part: usize) -> Vec<(&'a Expression, usize)> {
        self.precomputed[part].iter().copied().zip(self.first_precomputed..).collect()
    }

    /// The units in which an event has a timer; just one if it is of the whole system.
    pub(super) fn timed_units(&self, part: usize) -> Range<usize> {
        0..self.timers[part].1
    }

    pub(super) fn timer(&self, part: usize, unit: usize, slot: TimerSlot) -> usize {
        self.timers[part].0 + TIMER_SLOTS * unit + slot as usize
    }

    /// What a slot holds, in words.
    pub(super) fn name(&self, slot: usize, model: &EventModel, relevance: &Relevance<'_>) -> String {
        let in_unit = |unit: usize| format!(" in unit {}", unit + 1);
        if slot < self.first_unit {
            format!("`{}`", model.rules.state[slot].0)
        } else if slot < self.time {
            let at = slot - self.first_unit;
            format!("`{}`{}", model.rules.unit[at % self.unit_width].0, in_unit(at / self.unit_width))
        } else if slot < self.of_event.end {
            ["`t`", "`delay`"].get(slot - self.time).unwrap_or(&"a draw").to_string()
        } else {
            let part = self.timers.partition_point(|(first, _)| *first <= slot) - 1;
            let (event, unit) = (relevance.parts[part].event, (slot - self.timers[part].0) / TIMER_SLOTS);
            format!("the timer of `{}`{}", event.name, if event.each_unit { in_unit(unit) } else { String::new() })
        }
    }
}

#[derive(Clone)]
pub(super) struct SymbolicState {
    pub phase: Phase,
    /// By slot. None where a value does not matter, or does not exist.
    pub values: Vec<Option<Affine>>,
    /// At the slot of each remaining time, what its timer was set to. That is the scale of its rounding.
    pub settings: Vec<f64>,
}

impl SymbolicState {
    pub(super) fn at_start(slots: &Slots<'_>, relevance: &Relevance<'_>) -> Self {
        let mut values = vec![None; slots.count];
        values[slots.time] = relevance.variables.contains(&Variable::Time).then(Affine::default);
        Self { phase: Phase::Start(0), values, settings: vec![0.0; slots.count] }
    }

    /// Makes a real number of each value that is no affine function of those before it, and writes every value in those
    /// reals. Returns the slot of each, and what it was.
    pub(super) fn choose_reals(&mut self) -> Vec<(usize, Affine)> {
        // Gaussian elimination. Each row has a pivot, and is the same quantity in the old symbols and in the new.
        let (mut rows, mut reals) = (Vec::<(usize, Affine, Affine)>::new(), Vec::new());
        for (slot, value) in self.values.iter_mut().enumerate() {
            let Some(value) = value.as_mut().filter(|value| value.as_number().is_none()) else { continue };
            let (mut rest, mut explained) = (value.clone(), Affine::default());
            for (pivot, old, new) in &rows {
                explained = explained.plus(rest.slope(*pivot) / old.slope(*pivot), new);
                rest = rest.eliminating(*pivot, old);
            }
            let Some((pivot, _)) = rest.terms().next() else {
                *value = explained.plus(1.0, &rest);
                continue;
            };
            let real = Affine::symbol(FIRST_REAL + reals.len());
            rows.push((pivot, rest, real.minus(&explained)));
            reals.push((slot, std::mem::replace(value, real)));
        }
        reals
    }

    /// Equal for states of one mode. Times and slopes that differ by rounding alone are mostly taken as equal.
    pub(super) fn key(&self, slots: &Slots<'_>, policies: &Range<usize>) -> Vec<u64> {
        let phase = match self.phase {
            Phase::Start(variable) => [0, variable, 0, 0],
            Phase::Wait => [1, 0, 0, 0],
            Phase::Draw { part, unit, draw } => [2, part, unit, draw],
        };
        let mut key: Vec<u64> = phase.into_iter().chain([policies.start, policies.end]).map(|n| n as u64).collect();
        let rounded = |number: f64| ((number + 0.0).to_bits() + (1 << 11)) >> 12;
        for (slot, value) in self.values.iter().enumerate() {
            let Some(value) = value else { continue };
            // A variable's last digit may decide a comparison.
            let is_exact = slot < slots.time && value.as_number().is_some();
            key.push((slot * slots.count + value.terms().count()) as u64);
            key.push(if is_exact { (value.constant + 0.0).to_bits() } else { rounded(value.constant) });
            key.extend(value.terms().flat_map(|(symbol, slope)| [symbol as u64, rounded(slope)]));
        }
        key
    }
}
