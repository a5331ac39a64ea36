//! What the engine tells those who watch a cycle.

use super::Totals;
use super::exposure::Shock;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    StartsWork,
    Shock(Shock),
    Fails {
        cause: usize,
    },
    /// The repairman is with the other unit.
    Queues,
    WaitStarts {
        lasts: f64,
    },
    RepairStarts {
        lasts: f64,
    },
    RepairEnds,
    StandsBy,
    SystemDown,
    AgeLimit,
}

/// An event, with the unit it befalls.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Happening {
    pub event: Event,
    /// Counted from 0.
    pub unit: usize,
    /// The unit's working period or repair, counted from 1.
    pub n: usize,
    /// From the start of the cycle to this moment.
    pub so_far: Totals,
}

pub(crate) trait Observer {
    /// Whether `sees` is called, which costs time.
    const WATCHES: bool = false;

    fn sees(&mut self, _happening: Happening) {}

    /// Policy `n` would have ended the cycle here, its replacement included,
    /// after `shocks` shocks. Called for n = 1, 2, ... in turn.
    fn cycle_ends(&mut self, n: usize, totals: Totals, shocks: u64);
}
