//! The checked models. The simulator and the exact methods both read them, and share nothing else.

pub(crate) mod bend;
pub(crate) mod branches;
pub(crate) mod cause;
pub(crate) mod events;
pub(crate) mod measure;
mod shorthand;
mod subject;

pub(crate) use measure::{Measure, Totals};
pub(crate) use shorthand::{AgeLimit, Ageing, Clock, Layout, Model, Repair, Replacement, System};
pub(crate) use subject::Subject;

/// The most rows a run may have. Memory grows with it.
pub(crate) const MAX_N: usize = 10_000;
