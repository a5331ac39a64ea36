//! An event happens: it draws, charges, assigns, and wakes what reads its variables.

use std::ops::Range;

use super::{Halt, Path};
use crate::formula::Variable;
use crate::model::Totals;
use crate::simulate::events::program::Compiled;

/// What is known of an event from the times that it has happened.
#[derive(Clone, Default)]
pub(super) struct Shortcuts {
    /// The flags that it leaves a unit with, if they are always the same.
    flags: Option<u64>,
    /// If it does no more than charge a constant and set its unit's variables to constants: that cost, and those values
    /// with their positions.
    constants: Option<(f64, Vec<(usize, f64)>)>,
    /// That has been looked into.
    is_known: bool,
}

impl Path<'_> {
    #[inline(always)]
    pub(super) fn happen(&mut self, event: usize, unit: usize) -> Result<(), Halt> {
        self.latest = Some(event);
        self.record.tally.counts[event] += 1;
        let Shortcuts { flags: Some(flags), constants: Some((cost, values)), .. } = &self.shortcuts[event] else {
            return self.happen_in_full(event, unit);
        };
        let state = &mut self.formulas.state;
        values.iter().for_each(|&(slot, value)| state.units[unit * state.unit_width + slot] = value);
        self.totals.outlay += cost;
        self.wake(event, &self.dependencies.effects[event], unit, *flags);
        Ok(())
    }

    #[inline(never)]
    fn happen_in_full(&mut self, event: usize, unit: usize) -> Result<(), Halt> {
        let (rule, given, before) = (&self.program.rules[event], &self.program.model.rules.events[event], self.totals);
        self.formulas.state.unit = unit;
        self.sight(rule.branch, 0.0);
        for (slot, &stream) in rule.draws.iter().enumerate() {
            self.formulas.state.drawn[slot] = self.draw(stream, Some(event))?;
        }
        self.charge(event)?;
        let units = self.compute_assignments(event, unit)?;
        if given.restarts {
            self.formulas.state.time = 0.0;
        }
        if given.ends_warm_up {
            self.totals = Totals::default();
        }
        if self.is_observed {
            self.record_event(event, unit, before);
        }
        for &(target, unit, value) in &self.assignments {
            self.formulas.state.unit = unit;
            self.formulas.assign(target, value);
        }
        self.drop_timers(event, unit);
        let effect = &self.dependencies.effects[event];
        for unit in units {
            self.formulas.state.unit = unit;
            let flags = self.shortcuts[event].flags.unwrap_or_else(|| self.formulas.flags_of(effect));
            self.shortcuts[event].flags = effect.is_fixed.then_some(flags);
            self.wake(event, effect, unit, flags);
        }
        if !self.shortcuts[event].is_known {
            self.look_for_constants(event);
        }
        self.formulas.visits += 2;
        Ok(())
    }

    /// Computes all the new values from the old state, and returns the units that get any.
    #[inline(always)]
    fn compute_assignments(&mut self, event: usize, unit: usize) -> Result<Range<usize>, Halt> {
        let (is_of_each_unit, mut units) = (self.program.model.rules.events[event].each_unit, 0..0);
        self.assignments.clear();
        for (target, formula) in &self.program.rules[event].set {
            let mut own = unit..unit + 1;
            if let Variable::Unit(_) = target {
                own = if is_of_each_unit { own } else { 0..self.formulas.state.unit_count };
                self.formulas.visits += own.len() as u64 - 1;
                units = own.clone();
            }
            for unit in own {
                self.formulas.state.unit = unit;
                let value = self.defined(formula, Some(event))?;
                self.sight(formula.branch, value);
                self.assignments.push((*target, unit, value));
            }
        }
        Ok(units)
    }

    /// Takes the shortcut for an `event` from now on, if it has one and its branches have been seen enough.
    fn look_for_constants(&mut self, event: usize) {
        let (program, rule) = (self.program, &self.program.rules[event]);
        let constant = |(target, formula): &(Variable, Compiled)| match target {
            Variable::Unit(slot) => Some((*slot, program.graph.constant(formula.id)?)),
            _ => None,
        };
        let cost = rule.cost.as_ref().map_or(Some(0.0), |cost| program.graph.constant(cost.id));
        let is_plain = program.model.rules.events[event].each_unit
            && rule.draws.is_empty()
            && rule.drops.is_empty()
            && program.measure.discount_rate == 0.0
            && program.measure.rewards.counted() != Some(event)
            && !self.is_observed;
        let formulas = rule.cost.iter().chain(rule.set.iter().map(|set| &set.1));
        let mut branches = formulas.filter_map(|formula| formula.branch).chain(rule.branch);
        if is_plain
            && cost.is_some()
            && branches.any(|branch| self.record.tally.branches[branch].1.is_open(self.record.last))
        {
            return;
        }
        self.shortcuts[event].constants = cost.zip(rule.set.iter().map(constant).collect()).filter(|_| is_plain);
        self.shortcuts[event].is_known = true;
    }
}
