//! Monte Carlo simulation of cycles. It knows no closed form and no mean of any law.

mod batch;
mod calendar;
mod engine;
mod event;
mod exposure;
mod pilot;
mod streams;
#[cfg(test)]
mod tests;

use std::ops::AddAssign;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::lanes::Simd;
use crate::model::Model;
use crate::model::cause::Rule;
use batch::Batch;
pub(crate) use batch::LANES;
pub(crate) use engine::play;
pub(crate) use event::{Event, Happening, Observer};
pub(crate) use exposure::Shock;
pub(crate) use pilot::Pilot;

/// Cycle i belongs to block i mod `BLOCKS`, and each block adds up its own
/// cycles in order. So memory is fixed, and no sum depends on the threads.
pub(crate) const BLOCKS: usize = 256;

/// Sums this close, relatively, tie with an age limit or a threshold: 0.1 + 0.2 must meet 0.3.
const TIE: f64 = 1e-12;

/// The factor by which damage must exceed the threshold.
fn margin(rule: &Rule) -> f64 {
    if matches!(rule, Rule::Cumulative { .. }) { 1.0 + TIE } else { 1.0 }
}

/// Which engine plays the cycles.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Player {
    Event,
    Batch(Simd),
}

/// The books of a cycle, or of many added up. Idle time is kept apart from
/// working time, since either may be too small to show in their sum.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub outlay: f64,
    pub working: f64,
    pub idle: f64,
}

impl Totals {
    pub(crate) fn length(&self) -> f64 {
        self.working + self.idle
    }

    pub(crate) fn cost(&self, reward_rate: f64) -> f64 {
        self.outlay - reward_rate * self.working
    }
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.outlay += other.outlay;
        self.working += other.working;
        self.idle += other.idle;
    }
}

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
    player: Player,
    seed: u64,
    max_shocks: u64,
    cycles: u64,
    blocks: Vec<Block>,
    reach: usize,
    first_leap: AtomicUsize,
}

impl<'a> Simulation<'a> {
    /// Simulates N = 1 to `reach`. A cycle that passes `max_shocks` lowers the reach for all.
    pub(crate) fn new(model: &'a Model, player: Player, seed: u64, reach: usize, max_shocks: u64) -> Self {
        let blocks = vec![Block(vec![Totals::default(); reach]); BLOCKS];
        Self { model, player, seed, max_shocks, cycles: 0, blocks, reach, first_leap: AtomicUsize::new(usize::MAX) }
    }

    /// Plays on until there are `cycles` in all.
    pub(crate) fn extend_to(&mut self, cycles: u64) {
        // The least over all cycles, whichever thread meets it first; rows below it are whole.
        let reach = AtomicUsize::new(self.reach);
        let Self { model, player, seed, max_shocks, cycles: done, ref first_leap, .. } = *self;
        let (stride, lanes) = (BLOCKS as u64, if let Player::Batch(_) = player { LANES } else { 1 });
        self.blocks.par_iter_mut().with_max_len(4).enumerate().for_each_init(
            || None,
            |kept, (number, block)| {
                let first = done + (number as u64 + stride - done % stride) % stride;
                for start in (first..cycles).step_by(BLOCKS * lanes) {
                    let last = reach.load(Ordering::Relaxed);
                    if last == 0 {
                        return;
                    }
                    let completed = match player {
                        Player::Event => play(model, seed, start, last, max_shocks, block),
                        Player::Batch(simd) => {
                            let batch = kept.get_or_insert_with(|| Batch::new(model, simd, seed, max_shocks));
                            let completed = batch.play((start..cycles).step_by(BLOCKS).take(LANES), last, block);
                            first_leap.fetch_min(batch.first_leap, Ordering::Relaxed);
                            completed
                        }
                    };
                    if completed < last {
                        reach.fetch_min(completed, Ordering::Relaxed);
                    }
                }
            },
        );
        (self.cycles, self.reach) = (cycles.max(done), reach.into_inner());
    }

    pub(crate) fn cycles(&self) -> u64 {
        self.cycles
    }

    /// The last N that every cycle completed.
    pub(crate) fn reach(&self) -> usize {
        self.reach
    }

    /// The first working period whose harmless shocks were leapt over in some cycle.
    pub(crate) fn first_leap(&self) -> Option<usize> {
        Some(self.first_leap.load(Ordering::Relaxed)).filter(|&n| n <= self.reach + self.model.system.layout.spares())
    }

    /// The blocks that hold a cycle.
    pub(crate) fn blocks(&self) -> &[Block] {
        &self.blocks[..self.cycles.min(BLOCKS as u64) as usize]
    }
}
