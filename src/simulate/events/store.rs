//! The columns of the cycles in play, and the few vector loops that work on them.

use super::mask::{Mask, WORD};
use crate::numeric::lanes::{Column, Simd, WIDTH, inlined};

/// The position of a column in the store.
pub(super) type Slot = usize;

/// The effort of one pass over one lane, in the pilot's units.
const PASS: f64 = 0.012;

/// A column of one word stands for the same value in every lane.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    words: &'a [[f64; WORD]],
    wrap: usize,
}

impl<'a> View<'a> {
    #[inline(always)]
    fn word(self, word: usize) -> &'a [f64; WORD] {
        &self.words[word & self.wrap]
    }

    #[inline(always)]
    pub(super) fn at(self, lane: usize) -> f64 {
        self.word(lane / WORD)[lane % WORD]
    }
}

pub(super) struct Store {
    pub simd: Simd,
    pub columns: Vec<Column>,
    /// The cycles in play stand in this many lanes at the front.
    pub lanes: usize,
    pub effort: f64,
}

#[inline(always)]
fn update_word(
    to: &mut [f64; WORD],
    a: &[f64; WORD],
    b: &[f64; WORD],
    bits: u64,
    f: impl Fn(f64, f64, f64, bool) -> f64,
) {
    for lane in 0..WORD {
        to[lane] = f(to[lane], a[lane], b[lane], bits & (1 << lane) != 0);
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "this form is the one that vectorises")]
fn test_word(a: &[f64; WORD], b: &[f64; WORD], holds: impl Fn(f64, f64) -> bool) -> u64 {
    let mut found = 0;
    for lane in 0..WORD {
        found |= u64::from(holds(a[lane], b[lane])) << lane;
    }
    found
}

impl Store {
    pub(super) fn view(&self, slot: Slot) -> View<'_> {
        let words = self.columns[slot].as_chunks().0;
        View { words, wrap: if words.len() == 1 { 0 } else { usize::MAX } }
    }

    pub(super) fn fill(&mut self, slot: Slot, value: f64) {
        let column = &mut self.columns[slot];
        let lanes = self.lanes.next_multiple_of(WORD).clamp(WORD, column.len());
        column[..lanes].fill(value);
    }

    /// Sets each lane of `to` to `f` of itself, of `a` and `b`, and of whether it is in `mask`. Neither may be `to`.
    #[inline(always)]
    pub(super) fn update(
        &mut self,
        to: Slot,
        [a, b]: [Slot; 2],
        mask: &Mask,
        f: impl Fn(f64, f64, f64, bool) -> f64 + Copy,
    ) {
        self.effort += PASS * self.lanes as f64;
        let mut column = std::mem::take(&mut self.columns[to]);
        let (a, b, words, bits) = (self.view(a), self.view(b), column.as_chunks_mut().0, mask.words());
        self.simd.run(inlined!(move || {
            for (word, (to, &bits)) in words.iter_mut().zip(bits).enumerate() {
                update_word(to, a.word(word), b.word(word), bits, f);
            }
        }));
        self.columns[to] = column;
    }

    /// Copies `from` in the lanes of `mask`.
    pub(super) fn assign(&mut self, to: Slot, from: Slot, mask: &Mask) {
        self.update(to, [from; 2], mask, inlined!(|old, new, _, is_in| if is_in { new } else { old }));
    }

    /// Adds `a` times `b` in the lanes of `mask`.
    pub(super) fn accrue(&mut self, to: Slot, factors: [Slot; 2], mask: &Mask) {
        self.update(to, factors, mask, inlined!(|sum, a, b, is_in| if is_in { sum + a * b } else { sum }));
    }

    /// The lanes of `among` in which `holds` of `a` and `b`.
    #[inline(always)]
    pub(super) fn test(&mut self, [a, b]: [Slot; 2], among: &Mask, holds: impl Fn(f64, f64) -> bool + Copy) -> Mask {
        self.effort += PASS * self.lanes as f64;
        let mut mask = among.clone();
        let (a, b, words) = (self.view(a), self.view(b), mask.words_mut());
        self.simd.run(inlined!(move || {
            for (word, bits) in words.iter_mut().enumerate() {
                *bits &= test_word(a.word(word), b.word(word), holds);
            }
        }));
        mask
    }

    /// Takes `step` off `left` in the lanes of `running`, and returns those in which nothing is left.
    pub(super) fn count_down(&mut self, left: Slot, step: Slot, running: &Mask) -> Mask {
        self.effort += PASS * self.lanes as f64;
        let (mut column, mut mask) = (std::mem::take(&mut self.columns[left]), running.clone());
        let (step, words, bits) = (self.view(step), column.as_chunks_mut::<WORD>().0, mask.words_mut());
        self.simd.run(inlined!(move || {
            for (word, (left, bits)) in words.iter_mut().zip(bits.iter_mut()).enumerate() {
                let step = step.word(word);
                update_word(left, step, step, *bits, |left, step, _, is_in| if is_in { left - step } else { left });
                *bits &= test_word(left, left, |left, _| left <= 0.0);
            }
        }));
        self.columns[left] = column;
        mask
    }

    /// Added up lane by lane and then across, so that every instruction set gives the same bits.
    pub(super) fn sum(&mut self, slot: Slot, mask: &Mask) -> f64 {
        self.effort += PASS * self.lanes as f64;
        let (column, words) = (self.view(slot), mask.words());
        self.simd.run(inlined!(move || {
            let mut sums = [0.0; WIDTH];
            for (word, &bits) in words.iter().enumerate() {
                let mut kept = [0.0; WORD];
                update_word(
                    &mut kept,
                    column.word(word),
                    column.word(word),
                    bits,
                    |_, x, _, is_in| if is_in { x } else { 0.0 },
                );
                for part in kept.as_chunks::<WIDTH>().0 {
                    for lane in 0..WIDTH {
                        sums[lane] += part[lane];
                    }
                }
            }
            sums.iter().sum()
        }))
    }
}
