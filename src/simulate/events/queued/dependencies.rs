//! What each event can change, so that nothing else need be looked at after it.
//!
//! A test that reads one unit alone, such as `status == 1`, is a flag: a bit that the unit keeps. A total of a flag is a
//! running count. A `when` of each unit is split into the flags that a unit must have, the tests of the whole system that
//! must hold, and the rest. Only the units that have those flags are ever asked.

use super::readers::Readers;
use crate::formula::{Aggregate, Operator, Variable};
use crate::model::events::Drops;
use crate::simulate::events::Id;
use crate::simulate::events::graph::{Graph, Operation};
use crate::simulate::events::program::{CompiledEvent, Program};

/// The flag that every unit has once it has started.
pub(super) const EXISTS: u64 = 1 << 63;

/// The values of the whole system that a formula of each unit reads. While they stay, only a unit's own variables can
/// change its value.
#[derive(Default)]
pub(super) struct SystemInputs {
    pub nodes: Vec<Id>,
    /// Where their latest values are kept.
    pub first: usize,
    /// It also reads the other units in a way that is not followed.
    pub is_opaque: bool,
}

/// The `when` of an event of each unit.
#[derive(Default)]
pub(super) struct UnitCondition {
    /// A unit that has all these flags is a candidate.
    pub flags: u64,
    /// For an event with no timer: tests of the whole system that must hold.
    pub gates: Vec<Id>,
    /// Those two are all of it.
    pub is_settled: bool,
    pub inputs: SystemInputs,
    pub is_timed: bool,
    /// Something may have to visit all the candidates.
    pub lists_candidates: bool,
}

/// A `total`, `least` or `most` that is no count of a flag.
pub(super) struct UnitAggregate {
    pub aggregate: Aggregate,
    pub body: Id,
    pub inputs: SystemInputs,
}

/// What has to be brought up to date for a unit whose variables have been set.
#[derive(Default)]
pub(super) struct Effect {
    /// The flags that read them, each with its node, and all of them as bits.
    pub flags: Vec<(u64, Id)>,
    pub mask: u64,
    /// They always come out the same, as all that they read is set to constants.
    pub is_fixed: bool,
    /// Each of those flags that is counted, with the node of its count.
    pub counts: Vec<(u64, Id)>,
    /// The positions of the aggregates and of the events that read them.
    pub aggregates: Vec<usize>,
    pub events: Vec<usize>,
    /// All the flags that those counts and events read.
    pub read: u64,
}

#[derive(Default)]
pub(super) struct Dependencies {
    /// Flag k is bit k.
    flags: Vec<Id>,
    counts: Vec<(u64, Id)>,
    pub aggregates: Vec<UnitAggregate>,
    /// For each node that is one of those, its position.
    pub aggregate_of: Vec<usize>,
    pub input_count: usize,
    /// For each event.
    pub conditions: Vec<UnitCondition>,
    pub effects: Vec<Effect>,
    /// The effect of giving a unit its starting values.
    pub start: Effect,
    pub readers: Readers,
}

/// The variables of the unit in hand that a node reads, `i` among them.
fn own_variables(graph: &Graph, id: Id) -> Vec<Variable> {
    let (mut variables, mut open) = (Vec::new(), vec![id]);
    while let Some(node) = open.pop().map(|id| graph.nodes[id]) {
        match node.operation {
            _ if !node.is_per_unit => {}
            Operation::Variable(variable) => variables.push(variable),
            Operation::UnitNumber => variables.push(Variable::UnitNumber),
            operation => open.extend(distinct_parts(graph, operation)),
        }
    }
    variables
}

fn distinct_parts(graph: &Graph, operation: Operation) -> Vec<Id> {
    let mut parts = graph.parts(operation);
    parts.dedup();
    parts
}

fn system_inputs(graph: &Graph, mut open: Vec<Id>) -> SystemInputs {
    let mut inputs = SystemInputs::default();
    while let Some(id) = open.pop() {
        match graph.nodes[id].operation {
            Operation::Number(_) => {}
            _ if !graph.nodes[id].is_per_unit => inputs.nodes.extend((!inputs.nodes.contains(&id)).then_some(id)),
            operation => {
                inputs.is_opaque |=
                    matches!(operation, Operation::Scalar(at) if !graph.scalars[at].of_all_units.is_empty());
                open.extend(distinct_parts(graph, operation));
            }
        }
    }
    inputs
}

/// The parts of a condition that `and` joins, from the left.
fn conjuncts(graph: &Graph, id: Id) -> Vec<Id> {
    let (mut parts, mut open) = (Vec::new(), vec![id]);
    while let Some(id) = open.pop() {
        match graph.nodes[id].operation {
            Operation::Logic(Operator::And, left, right) => open.extend([right, left]),
            _ => parts.push(id),
        }
    }
    parts
}

impl SystemInputs {
    pub(super) fn is_empty(&self) -> bool {
        self.nodes.is_empty() && !self.is_opaque
    }
}

impl Dependencies {
    pub(super) fn of(program: &Program) -> Self {
        let (graph, events) = (&program.graph, &program.model.rules.events);
        let mut own = Self { aggregate_of: vec![usize::MAX; graph.nodes.len()], ..Self::default() };
        own.conditions = (0..events.len()).map(|event| own.condition(program, event)).collect();
        for (id, node) in graph.nodes.iter().enumerate() {
            let Operation::OverUnits(aggregate, body) = node.operation else { continue };
            let counted = match graph.nodes[body].operation {
                Operation::Select(test, yes, no)
                    if [yes, no].map(|id| graph.constant(id)) == [Some(1.0), Some(0.0)] =>
                {
                    Some(test).filter(|_| aggregate == Aggregate::Total)
                }
                _ => None,
            };
            if let Some(flag) = counted.and_then(|test| own.flag(graph, test)) {
                own.counts.push((flag, id));
            } else {
                own.aggregate_of[id] = own.aggregates.len();
                let inputs = own.watched(graph, vec![body]);
                own.aggregates.push(UnitAggregate { aggregate, body, inputs });
            }
        }
        let effect = |rule: &CompiledEvent| {
            let value = |variable: &Variable| rule.set.iter().find(|set| set.0 == *variable).map(|set| set.1.id);
            let effect = own.effect(program, &|id| {
                id.is_some_and(|id| own_variables(graph, id).iter().any(|own| value(own).is_some()))
            });
            let mut reads = effect.flags.iter().flat_map(|flag| own_variables(graph, flag.1));
            Effect { is_fixed: reads.all(|own| value(&own).and_then(|id| graph.constant(id)).is_some()), ..effect }
        };
        own.effects = program.rules.iter().map(effect).collect();
        (own.start, own.readers) = (own.effect(program, &|_| true), Readers::of(program));
        own
    }

    /// The bit of a `test`, if it can be a flag.
    fn flag(&mut self, graph: &Graph, test: Id) -> Option<u64> {
        let node = graph.nodes[test];
        if !(node.is_per_unit && node.is_defined && system_inputs(graph, vec![test]).is_empty()) {
            return None;
        }
        let position = self.flags.iter().position(|&known| known == test).unwrap_or(self.flags.len());
        let bit = Some(1 << position).filter(|&bit| bit != EXISTS)?;
        self.flags.extend((position == self.flags.len()).then_some(test));
        Some(bit)
    }

    fn watched(&mut self, graph: &Graph, formulas: Vec<Id>) -> SystemInputs {
        let inputs = SystemInputs { first: self.input_count, ..system_inputs(graph, formulas) };
        self.input_count += inputs.nodes.len();
        inputs
    }

    fn condition(&mut self, program: &Program, event: usize) -> UnitCondition {
        let (graph, rule) = (&program.graph, &program.rules[event]);
        let mut condition = UnitCondition { flags: EXISTS, is_timed: rule.after.is_some(), ..UnitCondition::default() };
        if !program.model.rules.events[event].each_unit {
            return condition;
        }
        let (mut rest, mut is_defined) = (Vec::new(), true);
        for part in rule.when.iter().flat_map(|when| conjuncts(graph, when.id)) {
            // A part that comes after one which may be undefined must not hide that.
            is_defined &= graph.nodes[part].is_defined;
            match is_defined.then(|| self.flag(graph, part)) {
                Some(Some(flag)) => condition.flags |= flag,
                Some(None) if !graph.nodes[part].is_per_unit && !condition.is_timed => condition.gates.push(part),
                _ => rest.push(part),
            }
        }
        let is_dropped = program.rules.iter().flat_map(|other| &other.drops).any(|drop| *drop == (event, Drops::All));
        (condition.is_settled, condition.inputs) = (rest.is_empty(), self.watched(graph, rest));
        condition.lists_candidates = !condition.inputs.is_empty() || is_dropped || rule.when_reads_time;
        condition
    }

    /// The effect on each formula that `is_touched`. It is asked of `None` for an event with no `when`.
    fn effect(&self, program: &Program, is_touched: &dyn Fn(Option<Id>) -> bool) -> Effect {
        let flags = self.flags.iter().enumerate().filter(|flag| is_touched(Some(*flag.1)));
        let flags: Vec<(u64, Id)> = flags.map(|(position, &id)| (1 << position, id)).collect();
        let mask = flags.iter().fold(0, |mask, flag| mask | flag.0);
        let is_woken = |event: &usize| {
            program.model.rules.events[*event].each_unit
                && is_touched(program.rules[*event].when.as_ref().map(|when| when.id))
        };
        let events: Vec<usize> = (0..program.rules.len()).filter(is_woken).collect();
        Effect {
            read: events.iter().fold(mask, |read, &event| read | self.conditions[event].flags),
            flags,
            mask,
            is_fixed: false,
            counts: self.counts.iter().filter(|count| count.0 & mask != 0).copied().collect(),
            aggregates: (0..self.aggregates.len()).filter(|&at| is_touched(Some(self.aggregates[at].body))).collect(),
            events,
        }
    }
}
