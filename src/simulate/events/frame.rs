//! The state of the cycles in play, and the values of formulas in it.

use std::sync::Arc;

use super::graph::{Id, Operation, Unary};
use super::mask::{Mask, WORD};
use super::program::{Compiled, Program};
use super::sightings::Sightings;
use super::store::{Slot, Store};
use crate::error::{Error, Result};
use crate::formula::{Aggregate, Evaluator, Operator, State, Variable};
use crate::model::branches::Trigger;
use crate::numeric::lanes::{Column, Simd, inlined, math};
use crate::numeric::work::Work;

/// Columns that every model has. Those up to `N` belong to a cycle, and the rest to the moment.
pub(super) const TIME: Slot = 0;
pub(super) const OUTLAY: Slot = 1;
pub(super) const WORKING: Slot = 2;
pub(super) const IDLE: Slot = 3;
pub(super) const TOP: Slot = 4;
pub(super) const BOTTOM: Slot = 5;
/// What money is worth now.
pub(super) const DISCOUNT: Slot = 6;
pub(super) const N: Slot = 7;
pub(super) const DELAY: Slot = 8;
pub(super) const STEP: Slot = 9;
pub(super) const SCRATCH: [Slot; 6] = [10, 11, 12, 13, 14, 15];
pub(super) const ZERO: Slot = 16;
pub(super) const ONE: Slot = 17;
const FIRST_FREE: Slot = 18;

/// A formula's values at the whole numbers below this are kept.
const TABLE: usize = 1 << 16;

/// A fault, and the lane that met it.
pub(super) struct LaneError {
    pub lane: usize,
    pub error: Error,
}

/// The lanes in which a condition holds, and those in which it is undefined.
#[derive(Clone)]
struct Truth {
    holds: Mask,
    undefined: Option<Box<Mask>>,
}

pub(super) struct Frame {
    pub program: Arc<Program>,
    pub store: Store,
    pub capacity: usize,
    /// The lanes whose cycles have not ended.
    pub alive: Mask,
    /// The lanes that the event in hand is about.
    active: Mask,
    pub units: usize,
    pub unit: usize,
    /// The first column of the state and of the draws, and that of each unit's variables.
    state: Slot,
    drawn: Slot,
    of_units: Vec<Slot>,
    /// For each node: its column or its truth, and when and for which unit it was computed.
    homes: Vec<usize>,
    stamps: Vec<(u64, usize)>,
    truths: Vec<Truth>,
    /// When the state last changed, and when the event in hand did.
    epoch: u64,
    turn: u64,
    tables: Vec<Vec<Option<f64>>>,
    scalar: State,
    /// The column of the cycles' likelihood ratios, under importance sampling.
    pub weight: Option<Slot>,
    /// For each of the program's branches, and the last N for which they are counted.
    pub sightings: Vec<Sightings>,
    pub last_n: usize,
}

impl Frame {
    pub(super) fn new(program: Arc<Program>, simd: Simd, capacity: usize) -> Self {
        let (rules, graph) = (&program.model.rules, &program.graph);
        let columns = (0..FIRST_FREE)
            .map(|slot| Column::new(if slot >= ZERO || (slot == N && !program.is_shared) { WORD } else { capacity }));
        let mut frame = Self {
            store: Store { simd, columns: columns.collect(), lanes: 0, effort: 0.0 },
            capacity,
            alive: Mask::none(0),
            active: Mask::none(0),
            units: 0,
            unit: 0,
            state: 0,
            drawn: 0,
            of_units: Vec::new(),
            homes: Vec::new(),
            stamps: vec![(0, 0); graph.nodes.len()],
            truths: Vec::new(),
            epoch: 1,
            turn: 1,
            tables: vec![Vec::new(); graph.scalars.len()],
            scalar: State::default(),
            weight: None,
            sightings: program.branches.iter().map(|branch| Sightings::new(program.is_cumulative(branch))).collect(),
            last_n: 0,
            program: Arc::clone(&program),
        };
        frame.store.fill(ONE, 1.0);
        frame.weight = program.proposal.is_some().then(|| frame.allot(1));
        frame.state = frame.allot(rules.state.len());
        frame.drawn = frame.allot(rules.events.iter().map(|event| event.draws.len()).max().unwrap_or(0));
        for (id, node) in graph.nodes.iter().enumerate() {
            let home = match (node.operation, graph.constant(id)) {
                (Operation::Variable(_), _) => 0,
                (Operation::Number(_) | Operation::UnitNumber, value) => {
                    frame.store.columns.push(Column::new(WORD));
                    frame.store.fill(frame.store.columns.len() - 1, value.unwrap_or(0.0));
                    frame.store.columns.len() - 1
                }
                _ if graph.is_condition(id) => {
                    frame.truths.push(Truth { holds: Mask::none(0), undefined: None });
                    frame.truths.len() - 1
                }
                _ => frame.allot(1),
            };
            frame.homes.push(home);
        }
        frame
    }

    /// Adds `count` columns, and returns the first.
    pub(super) fn allot(&mut self, count: usize) -> Slot {
        self.store.columns.extend((0..count).map(|_| Column::new(self.capacity)));
        self.store.columns.len() - count
    }

    /// Starts over with this many cycles, in a state of the same shape as `blank`.
    pub(super) fn reset(&mut self, lanes: usize, blank: State) {
        while self.of_units.len() < blank.unit_count {
            let first = self.allot(blank.unit_width);
            self.of_units.push(first);
        }
        if self.units != blank.unit_count {
            self.tables.iter_mut().for_each(Vec::clear);
        }
        (self.store.lanes, self.alive, self.units, self.unit) = (lanes, Mask::all(lanes), blank.unit_count, 0);
        self.store.fill(N, blank.n);
        self.scalar = blank;
        self.changed();
    }

    /// The column of a variable, for the unit in hand.
    pub(super) fn slot(&self, variable: Variable) -> Slot {
        self.slot_of(variable, self.unit)
    }

    pub(super) fn slot_of(&self, variable: Variable, unit: usize) -> Slot {
        match variable {
            Variable::State(slot) => self.state + slot,
            Variable::Unit(slot) => self.of_units[unit] + slot,
            Variable::Drawn(slot) => self.drawn + slot,
            Variable::Time => TIME,
            Variable::Delay => DELAY,
            Variable::UnitNumber => unreachable!("it is a node, and no column"),
            Variable::N => N,
        }
    }

    /// The state has changed in lanes that will be looked at again.
    pub(super) fn changed(&mut self) {
        self.turn += 1;
        self.epoch = self.turn;
        self.active.clone_from(&self.alive);
    }

    /// What follows is about these lanes only, with new draws.
    pub(super) fn focus(&mut self, lanes: &Mask) {
        self.turn += 1;
        self.active.clone_from(lanes);
    }

    /// Everything about one lane.
    pub(super) fn snapshot(&self, lane: usize) -> State {
        let mut state = self.scalar.clone();
        let (values, drawn) =
            ((0..state.values.len()).map(Variable::State), (0..state.drawn.len()).map(Variable::Drawn));
        for variable in values.chain(drawn).chain([Variable::Time, Variable::Delay, Variable::N]) {
            state.set(variable, self.store.view(self.slot(variable)).at(lane));
        }
        for (position, value) in state.units.iter_mut().enumerate() {
            *value = self.store.view(self.of_units[position / state.unit_width] + position % state.unit_width).at(lane);
        }
        State { unit: self.unit, ..state }
    }

    /// Finds the fault in `lane` again, by the evaluator that can say what it is.
    pub(super) fn explain<T>(
        &self,
        lane: usize,
        otherwise: Error,
        evaluate: impl FnOnce(&mut Evaluator<'_>) -> Result<T>,
    ) -> LaneError {
        let work = Work::default();
        let mut evaluator = Evaluator::new(&self.program.model.parameters, &[], &work);
        evaluator.state = self.snapshot(lane);
        LaneError { lane, error: evaluate(&mut evaluator).err().unwrap_or(otherwise) }
    }

    fn blame(&self, lanes: &Mask, formula: &Compiled) -> std::result::Result<(), LaneError> {
        lanes.first().map_or(Ok(()), |lane| {
            Err(self.explain(lane, formula.code.unusable(f64::NAN), |evaluator| formula.code.finite(evaluator)))
        })
    }

    /// The column of a formula's values, none of which is NaN in `lanes`, nor infinite if it `must_be_finite`.
    pub(super) fn value(
        &mut self,
        formula: &Compiled,
        lanes: &Mask,
        must_be_finite: bool,
    ) -> std::result::Result<Slot, LaneError> {
        let (slot, node) = (self.column(formula.id), self.program.graph.nodes[formula.id]);
        if !(node.is_finite || (node.is_defined && !must_be_finite)) {
            let most = if must_be_finite { f64::MAX } else { f64::INFINITY };
            let usable = self.store.test([slot; 2], lanes, inlined!(move |x: f64, _| x.abs() <= most));
            self.blame(&lanes.without(&usable), formula)?;
        }
        self.sight(formula.branch, slot, lanes);
        Ok(slot)
    }

    /// Counts those of `lanes` that take `branch`, as the `values` of its formula show if it has one.
    pub(super) fn sight(&mut self, branch: Option<usize>, values: Slot, lanes: &Mask) {
        let Some(branch) = branch.filter(|&branch| self.sightings[branch].is_open(self.last_n)) else { return };
        let lanes = match self.program.branches[branch].trigger {
            Trigger::Reaches { level, .. } => &self.store.test([values; 2], lanes, move |x, _| x.abs() >= level),
            Trigger::Event(_) => lanes,
        };
        self.sightings[branch].add(&mut self.store, lanes, N, self.weight);
    }

    /// Those of `lanes` in which a condition holds; all of them if there is none.
    pub(super) fn holds(&mut self, condition: Option<&Compiled>, lanes: &Mask) -> std::result::Result<Mask, LaneError> {
        let Some(condition) = condition.filter(|_| lanes.any()) else { return Ok(lanes.clone()) };
        let truth = self.truth(condition.id);
        if let Some(undefined) = &self.truths[truth].undefined {
            self.blame(&lanes.and(undefined), condition)?;
        }
        Ok(lanes.and(&self.truths[truth].holds))
    }

    /// The `lanes` in which a condition is defined and holds.
    pub(super) fn surely_holds(&mut self, id: Id, lanes: &Mask) -> Mask {
        let truth = self.truth(id);
        lanes.and(&self.truths[truth].holds)
    }

    /// Whether the node must be computed again, which it is then taken to be.
    fn is_stale(&mut self, id: Id) -> bool {
        let node = &self.program.graph.nodes[id];
        let unit = if node.is_per_unit { self.unit } else { 0 };
        let (when, whose) = self.stamps[id];
        let is_stale = when < if node.is_fleeting { self.turn } else { self.epoch } || whose != unit;
        if is_stale {
            self.stamps[id] = (self.turn, unit);
        }
        is_stale
    }

    pub(super) fn column(&mut self, id: Id) -> Slot {
        let (operation, to) = (self.program.graph.nodes[id].operation, self.homes[id]);
        macro_rules! compute {
            ($parts:expr, $f:expr) => {{
                let parts = $parts;
                self.store.update(to, parts, &self.alive, inlined!(move |_, a: f64, b: f64, _| $f(a, b)))
            }};
        }
        match operation {
            Operation::Variable(variable) => return self.slot(variable),
            Operation::Number(_) => {}
            _ if !self.is_stale(id) => {}
            Operation::Arithmetic(operator, a, b) => {
                let parts = [self.column(a), self.column(b)];
                match operator {
                    Operator::Add => compute!(parts, |a, b| a + b),
                    Operator::Subtract => compute!(parts, |a, b| a - b),
                    Operator::Multiply => compute!(parts, |a, b| a * b),
                    _ => compute!(parts, |a, b| a / b),
                }
            }
            Operation::Extreme(Aggregate::Least, a, b) => {
                compute!([self.column(a), self.column(b)], |a, b| Aggregate::Least.apply(a, b))
            }
            Operation::Extreme(_, a, b) => {
                compute!([self.column(a), self.column(b)], |a, b| Aggregate::Most.apply(a, b))
            }
            Operation::UnitNumber => self.store.fill(to, self.unit as f64 + 1.0),
            Operation::Unary(unary, a) => {
                let parts = [self.column(a); 2];
                match unary {
                    Unary::Copy => compute!(parts, |a, _| a),
                    Unary::Sqrt => compute!(parts, |a: f64, _| a.sqrt()),
                    Unary::Abs => compute!(parts, |a: f64, _| a.abs()),
                    Unary::Exp => compute!(parts, inlined!(|a: f64, _| math::exp(a))),
                }
            }
            Operation::Select(condition, a, b) => {
                let (truth, parts) = (self.truth(condition), [self.column(a), self.column(b)]);
                let Truth { holds, undefined } = &self.truths[truth];
                self.store.update(to, parts, holds, inlined!(|_, a, b, holds| if holds { a } else { b }));
                undefined
                    .iter()
                    .for_each(|undefined| undefined.for_each(|lane| self.store.columns[to][lane] = f64::NAN));
            }
            Operation::OverUnits(aggregate, body) => self.over_units(aggregate, body, to),
            Operation::Scalar(scalar) => self.lane_by_lane(scalar, to),
            Operation::Compare(..) | Operation::Logic(..) => {
                unreachable!("a condition is made a number before it is used as one")
            }
        }
        to
    }

    fn over_units(&mut self, aggregate: Aggregate, body: Id, to: Slot) {
        let outer = self.unit;
        for unit in 0..self.units {
            self.unit = unit;
            let parts = [self.column(body); 2];
            macro_rules! gather {
                ($kind:ident) => {
                    self.store.update(
                        to,
                        parts,
                        &self.alive,
                        inlined!(|so_far, x, _, _| Aggregate::$kind.apply(so_far, x)),
                    )
                };
            }
            match aggregate {
                _ if unit == 0 => self.store.update(to, parts, &self.alive, inlined!(|_, x, _, _| x)),
                Aggregate::Total => gather!(Total),
                Aggregate::Least => gather!(Least),
                Aggregate::Most => gather!(Most),
            }
        }
        if self.units == 0 {
            self.store.fill(to, aggregate.start());
        }
        self.unit = outer;
    }

    fn truth(&mut self, id: Id) -> usize {
        let home = self.homes[id];
        if !self.is_stale(id) {
            return home;
        }
        let node = self.program.graph.nodes[id];
        self.truths[home] = match node.operation {
            Operation::Compare(operator, a, b) => {
                let parts = [self.column(a), self.column(b)];
                let ((store, lanes), swapped) = ((&mut self.store, &self.alive), [parts[1], parts[0]]);
                let holds = match operator {
                    Operator::Less | Operator::Greater => {
                        store.test(if operator == Operator::Less { parts } else { swapped }, lanes, |a, b| a < b)
                    }
                    Operator::AtMost | Operator::AtLeast => {
                        store.test(if operator == Operator::AtMost { parts } else { swapped }, lanes, |a, b| a <= b)
                    }
                    Operator::Equal => store.test(parts, lanes, |a, b| a == b),
                    _ => store.test(parts, lanes, |a, b| (a < b) | (b < a)),
                };
                let undefined = (!node.is_defined).then(|| store.test(parts, lanes, |a, b| a.is_nan() | b.is_nan()));
                Truth { holds, undefined: undefined.filter(Mask::any).map(Box::new) }
            }
            Operation::Logic(operator, a, b) => {
                let a = self.truth(a);
                // Cycles in lockstep often agree, and then the second part may be wanted in no lane.
                let b = if operator == Operator::And && !self.truths[a].holds.any() { a } else { self.truth(b) };
                logic(operator, &self.truths[a], &self.truths[b], &self.alive)
            }
            _ => unreachable!("a number is made a condition before it is used as one"),
        };
        home
    }

    fn lane_by_lane(&mut self, position: usize, to: Slot) {
        let (program, work) = (Arc::clone(&self.program), Work::default());
        let (scalar, mut table) = (&program.graph.scalars[position], std::mem::take(&mut self.tables[position]));
        let mut evaluator = Evaluator::new(&program.model.parameters, &[], &work);
        evaluator.state = std::mem::take(&mut self.scalar);
        let mut column = std::mem::take(&mut self.store.columns[to]);
        let shift = |variable| if variable == Variable::N { scalar.n_shift } else { 0.0 };
        let key = scalar.key.filter(|key| *key != Variable::UnitNumber).map(|key| self.store.view(self.slot(key)));
        // Units that a formula tells apart have entries of their own. A table holds for one number of units.
        let reads_unit = scalar.reads.iter().any(|read| read.variable == Variable::UnitNumber);
        let (stride, offset) = if reads_unit { (self.units, self.unit) } else { (1, 0) };
        let mut compute = |lane: usize| {
            for read in scalar.reads.iter().filter(|read| read.variable != Variable::UnitNumber) {
                let is_of_all = read.over_units && matches!(read.variable, Variable::Unit(_));
                for unit in if is_of_all { 0..self.units } else { self.unit..self.unit + 1 } {
                    evaluator.state.unit = unit;
                    evaluator.state.set(
                        read.variable,
                        self.store.view(self.slot_of(read.variable, unit)).at(lane) + shift(read.variable),
                    );
                }
            }
            evaluator.state.unit = self.unit;
            evaluator.value_of(&scalar.expression, 0.0).unwrap_or(f64::NAN)
        };
        self.active.and(&self.alive).for_each(|lane| {
            let at = key.map_or(if scalar.key.is_some() { 0.0 } else { -1.0 }, |key| key.at(lane));
            let entry = (at as u32 as usize).saturating_mul(stride).saturating_add(offset);
            column[lane] = match table.get(entry) {
                _ if f64::from(at as u32) != at || entry >= TABLE => compute(lane),
                Some(Some(value)) => *value,
                _ => {
                    table.resize(table.len().max(entry + 1), None);
                    *table[entry].insert(compute(lane))
                }
            };
        });
        self.store.effort += 0.1 * self.store.lanes as f64
            + if scalar.key.is_some() && !table.is_empty() { 0.0 } else { 0.8 * work.done() as f64 };
        (self.store.columns[to], self.tables[position], self.scalar) = (column, table, evaluator.state);
    }
}

/// `and`, `or`, or else `not a`. Where `a` settles the result, `b` may be undefined.
fn logic(operator: Operator, a: &Truth, b: &Truth, lanes: &Mask) -> Truth {
    if operator == Operator::And && a.undefined.is_none() && b.undefined.is_none() {
        return Truth { holds: a.holds.and(&b.holds), undefined: None };
    }
    let mut holds = lanes.without(&a.holds);
    a.undefined.iter().for_each(|undefined| holds -= undefined);
    let open = match operator {
        Operator::And => a.holds.clone(),
        Operator::Or => holds,
        _ => return Truth { holds, undefined: a.undefined.clone() },
    };
    let mut truth = Truth { holds: open.and(&b.holds), undefined: a.undefined.clone() };
    if operator == Operator::Or {
        truth.holds |= &a.holds;
    }
    if let Some(undefined) = &b.undefined {
        let mut undefined = open.and(undefined);
        truth.undefined.iter().for_each(|earlier| undefined |= earlier);
        truth.undefined = Some(Box::new(undefined));
    }
    truth
}
