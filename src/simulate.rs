//! Monte Carlo simulation of cycles. It knows no closed form and no mean of any law.

mod calendar;
mod engine;
mod event;
mod exposure;
mod pilot;
mod streams;

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::model::Model;
pub(crate) use engine::play;
pub(crate) use event::{Event, Happening, Observer, Totals};
pub(crate) use exposure::Shock;
pub(crate) use pilot::Pilot;

/// Cycle i belongs to block i mod `BLOCKS`, and each block adds up its own
/// cycles in order. So memory is fixed, and no sum depends on the threads.
pub(crate) const BLOCKS: usize = 256;

/// The totals of one block's cycles, for policy N at index N - 1.
#[derive(Clone)]
pub(crate) struct Block(pub Vec<Totals>);

impl Observer for Block {
    fn cycle_ends(&mut self, n: usize, totals: Totals, _: u64) {
        self.0[n - 1] += totals;
    }
}

/// A run that can be lengthened.
pub(crate) struct Simulation<'a> {
    model: &'a Model,
    seed: u64,
    max_shocks: u64,
    cycles: u64,
    blocks: Vec<Block>,
    reach: usize,
}

impl<'a> Simulation<'a> {
    /// Simulates N = 1 to `reach`. A cycle that passes `max_shocks` lowers the reach for all.
    pub(crate) fn new(model: &'a Model, seed: u64, reach: usize, max_shocks: u64) -> Self {
        let blocks = vec![Block(vec![Totals::default(); reach]); BLOCKS];
        Self { model, seed, max_shocks, cycles: 0, blocks, reach }
    }

    /// Plays on until there are `cycles` in all.
    pub(crate) fn extend_to(&mut self, cycles: u64) {
        // The least over all cycles, whichever thread meets it first; rows below it are whole.
        let reach = AtomicUsize::new(self.reach);
        let (model, seed, max_shocks, done) = (self.model, self.seed, self.max_shocks, self.cycles);
        self.blocks.par_iter_mut().enumerate().for_each(|(number, block)| {
            let first = done + (number as u64 + BLOCKS as u64 - done % BLOCKS as u64) % BLOCKS as u64;
            for index in (first..cycles).step_by(BLOCKS) {
                let last = reach.load(Ordering::Relaxed);
                if last == 0 {
                    return;
                }
                let completed = play(model, seed, index, last, max_shocks, block);
                if completed < last {
                    reach.fetch_min(completed, Ordering::Relaxed);
                }
            }
        });
        (self.cycles, self.reach) = (cycles.max(done), reach.into_inner());
    }

    pub(crate) fn cycles(&self) -> u64 {
        self.cycles
    }

    /// The last N that every cycle completed.
    pub(crate) fn reach(&self) -> usize {
        self.reach
    }

    /// The blocks that hold a cycle.
    pub(crate) fn blocks(&self) -> &[Block] {
        &self.blocks[..self.cycles.min(BLOCKS as u64) as usize]
    }
}
