//! The exact solver for event models whose state at each event is discrete, but for one or two real numbers.
//!
//! Such a model is a piecewise-deterministic Markov process. The mean reward V still to come in a cycle satisfies the
//! integral equation V = r + KV, which is solved by collocation with piecewise polynomials on a mesh that is refined
//! until the error is small. The error that is stated comes from solving again with polynomials of a higher order.

mod affine;
mod breakpoints;
mod collocation;
mod competing;
mod cycle;
mod equations;
mod group;
mod kernel;
mod lobatto;
mod mesh;
mod modes;
mod nonlinear;
mod transition;
mod trapezoid;
mod weighted_rule;

use super::relevance::Relevance;
use crate::error::Error;
use crate::model::Measure;
use crate::model::events::EventModel;
use crate::numeric::work::Work;

/// The solver has no value from some N on.
struct Unreachable {
    from: usize,
    reason: String,
}

/// One measure of one model.
struct CycleProblem<'a> {
    model: &'a EventModel,
    measure: &'a Measure,
    relevance: Relevance<'a>,
    work: &'a Work,
}

fn in_reachable_state(error: &Error) -> String {
    format!("in a state that can be reached, {}", error.message())
}
