//! What reads each variable of the state. With a variable for each of many components, an event changes few formulas.

use crate::formula::Variable;
use crate::simulate::events::Id;
use crate::simulate::events::graph::Operation;
use crate::simulate::events::program::Program;

#[derive(Default)]
pub(super) struct Readers {
    /// For each node: it reads the state and constants alone, so its value holds until one of its variables is set.
    pub is_kept: Vec<bool>,
    /// For each variable: those nodes that read it, and the timed events that have one of them as their `when`.
    pub nodes: Vec<Vec<Id>>,
    pub events: Vec<Vec<usize>>,
    /// For each event, whether it is among those.
    pub is_listed: Vec<bool>,
}

impl Readers {
    pub(super) fn of(program: &Program) -> Self {
        let (graph, variables) = (&program.graph, program.model.rules.state.len());
        let (mut is_kept, mut nodes) = (Vec::new(), vec![Vec::new(); variables]);
        // The variables that each node reads, unless it reads more. A node comes after its parts.
        let mut reads: Vec<Option<Vec<usize>>> = Vec::new();
        for (id, node) in graph.nodes.iter().enumerate() {
            let parts = graph.parts(node.operation);
            let mut own = match node.operation {
                Operation::Variable(Variable::State(slot)) => Some(vec![slot]),
                Operation::Variable(_) | Operation::UnitNumber | Operation::OverUnits(..) | Operation::Scalar(_) => {
                    None
                }
                _ => {
                    parts.iter().map(|&part| reads[part].as_deref()).collect::<Option<Vec<_>>>().map(|own| own.concat())
                }
            };
            own.iter_mut().for_each(|own| {
                own.sort_unstable();
                own.dedup();
            });
            is_kept.push(!parts.is_empty() && own.as_ref().is_some_and(|own| !own.is_empty()));
            own.iter().flatten().filter(|_| is_kept[id]).for_each(|&slot| nodes[slot].push(id));
            reads.push(own);
        }
        let (mut events, mut is_listed) = (vec![Vec::new(); variables], Vec::new());
        for (event, (rule, given)) in program.rules.iter().zip(&program.model.rules.events).enumerate() {
            let is_plain = rule.after.is_some() && rule.guard.is_none() && !given.each_unit;
            let when = rule.when.as_ref().filter(|when| is_plain && is_kept[when.id]);
            when.and_then(|when| reads[when.id].as_ref())
                .into_iter()
                .flatten()
                .for_each(|&slot| events[slot].push(event));
            is_listed.push(when.is_some());
        }
        Self { is_kept, nodes, events, is_listed }
    }
}
