//! The questions a user asks. Each study returns plain data.

mod evidence;
mod options;
mod run;
mod sample;
mod trace;
mod validate;
mod verdict;
mod warning;

pub use options::{Engine, Options, Precision, Progress};
pub use run::{Agreement, Optimum, Row, Run, run};
pub use trace::{Step, Trace, trace};
pub use validate::{Comparison, Finding, FindingKind, Validation, Variant, validate};
pub use verdict::Verdict;
pub use warning::{Warning, WarningKind};
