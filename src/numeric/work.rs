//! A count of arithmetic done, so that searches stop at the same point on every machine.

use std::cell::Cell;

use crate::error::{Error, Result};

/// Formula steps allowed for one model or one claim: about ten seconds.
const MAX_STEPS: u64 = 1_000_000_000;

/// One unit is about one step of a formula or one point of an integrand.
#[derive(Debug, Default)]
pub(crate) struct Work(Cell<u64>);

impl Work {
    pub(crate) fn add(&self, units: u64) {
        self.0.set(self.0.get() + units);
    }

    /// Refuses at once a job that will pass the limit, if each of its `remaining` rows takes what the row since `before` did.
    pub(crate) fn check_pace(&self, before: u64, remaining: usize) -> Result<()> {
        if self.done().saturating_add((self.done() - before).saturating_mul(remaining as u64)) <= MAX_STEPS {
            return Ok(());
        }
        Err(Error::new("the formulas take too many steps: more than 1e9 for all rows")
            .with_help("lower `n_max`, or shorten the sums and products whose terms depend on the row"))
    }

    pub(crate) fn done(&self) -> u64 {
        self.0.get()
    }
}
