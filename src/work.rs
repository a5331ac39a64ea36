//! A count of arithmetic done, so that searches stop at the same point on every machine.

use std::cell::Cell;

/// One unit is about one step of a formula or one point of an integrand.
#[derive(Debug, Default)]
pub(crate) struct Work(Cell<u64>);

impl Work {
    pub(crate) fn add(&self, units: u64) {
        self.0.set(self.0.get() + units);
    }

    pub(crate) fn done(&self) -> u64 {
        self.0.get()
    }
}
