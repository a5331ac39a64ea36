//! The exact solver for event models whose state at each event is discrete, but for one or two real numbers.
//!
//! Such a model is a piecewise-deterministic Markov process. The mean reward V still to come in a cycle satisfies the
//! integral equation V = r + KV, which is solved by collocation with piecewise polynomials on a mesh that is refined
//! until the error is small. The error that is stated comes from solving again with polynomials of a higher order.

mod affine;
mod nonlinear;
mod transition;
