//! The questions a user asks. Each study returns plain data.

mod budget;
mod evidence;
mod optimize;
mod options;
mod run;
mod sample;
mod stress;
mod sweep;
mod trace;
mod validate;
mod verdict;
mod warning;

pub use optimize::{Optimization, Probe, optimize};
pub use options::{Engine, Options, Precision, Progress};
pub use run::{Agreement, Optimum, Row, Run, run};
pub use stress::{Bent, Change, Stress, stress};
pub(crate) use sweep::SWEEP_FORMAT;
pub use sweep::{Axis, Cost, Grid, Point, Shard, Sweep, sweep};
pub use trace::{Step, Trace, trace};
pub use validate::{Comparison, Finding, FindingKind, Validation, Variant, validate};
pub use verdict::Verdict;
pub use warning::{Warning, WarningKind};
