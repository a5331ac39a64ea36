//! The columns of the cycles in play, and the few vector loops that work on them.

use super::mask::{Mask, WORD};
use crate::numeric::lanes::{Column, Simd, WIDTH, inlined, least};

/// The position of a column in the store.
pub(super) type Slot = usize;

type Word = [f64; WORD];

/// The effort of one pass over one lane, in the pilot's units.
const PASS: f64 = 0.012;

/// A column of one word stands for the same value in every lane.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    words: &'a [Word],
    wrap: usize,
}

impl<'a> View<'a> {
    #[inline(always)]
    fn word(self, word: usize) -> &'a Word {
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

/// For each byte of a mask, eight words that are all ones or all zeros. A choice by these takes plain loads and stores,
/// where one by the bits is compiled to masked stores, which some processors take ten times as long over.
static SELECTORS: [[u64; 8]; 256] = {
    let (mut selectors, mut at) = ([[0; 8]; 256], 0);
    while at < 8 * 256 {
        selectors[at / 8][at % 8] = 0u64.wrapping_sub((at as u64 / 8) >> (at % 8) & 1);
        at += 1;
    }
    selectors
};

/// Sets each lane of `to` to `f` of itself, its position, and a selector that is all ones if it is in `bits`.
#[inline(always)]
pub(super) fn update_by_selector<T: Copy>(to: &mut [T; WORD], bits: u64, f: impl Fn(T, usize, u64) -> T) {
    for (byte, to) in to.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        let (selectors, mut new) = (&SELECTORS[usize::from((bits >> (8 * byte)) as u8)], *to);
        for lane in 0..8 {
            new[lane] = f(new[lane], 8 * byte + lane, selectors[lane]);
        }
        *to = new;
    }
}

#[inline(always)]
pub(super) fn choose(selector: u64, yes: f64, no: f64) -> f64 {
    f64::from_bits((yes.to_bits() & selector) | (no.to_bits() & !selector))
}

#[inline(always)]
fn update_word(to: &mut Word, a: &Word, b: &Word, f: impl Fn(f64, f64, f64) -> f64) {
    for lane in 0..WORD {
        to[lane] = f(to[lane], a[lane], b[lane]);
    }
}

/// The same in the lanes of `bits` alone.
#[inline(always)]
fn update_some(to: &mut Word, a: &Word, b: &Word, bits: u64, f: impl Fn(f64, f64, f64) -> f64) {
    match bits {
        0 => {}
        u64::MAX => update_word(to, a, b, f),
        _ => update_by_selector(
            to,
            bits,
            inlined!(|old, lane, selector| choose(selector, f(old, a[lane], b[lane]), old)),
        ),
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "this form is the one that vectorises")]
fn test_word(a: &Word, b: &Word, holds: impl Fn(f64, f64) -> bool) -> u64 {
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

    /// Two different columns.
    pub(super) fn pair(&mut self, a: Slot, b: Slot) -> [&mut Column; 2] {
        self.columns.get_disjoint_mut([a, b]).expect("the columns differ")
    }

    pub(super) fn fill(&mut self, slot: Slot, value: f64) {
        let column = &mut self.columns[slot];
        let lanes = self.lanes.next_multiple_of(WORD).clamp(WORD, column.len());
        column[..lanes].fill(value);
    }

    /// Runs a `kernel` on each word of the columns `to`, `a` and `b`, and of the `mask`. Neither of those may be `to`.
    #[inline(always)]
    fn by_words(
        &mut self,
        to: Slot,
        [a, b]: [Slot; 2],
        mask: &Mask,
        kernel: impl Fn(&mut Word, &Word, &Word, u64) + Copy,
    ) {
        self.effort += PASS * self.lanes as f64;
        let mut column = std::mem::take(&mut self.columns[to]);
        let (a, b, words, bits) = (self.view(a), self.view(b), column.as_chunks_mut().0, mask.words());
        self.simd.run(inlined!(move || {
            for (word, (to, &bits)) in words.iter_mut().zip(bits).enumerate() {
                kernel(to, a.word(word), b.word(word), bits);
            }
        }));
        self.columns[to] = column;
    }

    /// Sets the lanes of `mask` in `to` to `f` of themselves and of two `parts`. It may do so for the others too.
    #[inline(always)]
    pub(super) fn update(&mut self, to: Slot, parts: [Slot; 2], mask: &Mask, f: impl Fn(f64, f64, f64) -> f64 + Copy) {
        self.by_words(to, parts, mask, inlined!(move |to: &mut Word, a: &Word, b: &Word, _| update_word(to, a, b, f)));
    }

    /// The same, but it leaves the others as they are.
    #[inline(always)]
    pub(super) fn update_in(
        &mut self,
        to: Slot,
        parts: [Slot; 2],
        mask: &Mask,
        f: impl Fn(f64, f64, f64) -> f64 + Copy,
    ) {
        self.by_words(
            to,
            parts,
            mask,
            inlined!(move |to: &mut Word, a: &Word, b: &Word, bits| update_some(to, a, b, bits, f)),
        );
    }

    /// Sets `to` to the first of two `parts` in the lanes of `mask`, and to the second in the others.
    pub(super) fn select(&mut self, to: Slot, parts: [Slot; 2], mask: &Mask) {
        let kernel = inlined!(|to: &mut Word, yes: &Word, no: &Word, bits| {
            update_by_selector(to, bits, inlined!(|_, lane, selector| choose(selector, yes[lane], no[lane])));
        });
        self.by_words(to, parts, mask, kernel);
    }

    /// Copies `from` in the lanes of `mask`.
    pub(super) fn assign(&mut self, to: Slot, from: Slot, mask: &Mask) {
        self.update_in(to, [from; 2], mask, inlined!(|_, new, _| new));
    }

    /// Adds `a` times `b` in the lanes of `mask`.
    pub(super) fn accrue(&mut self, to: Slot, factors: [Slot; 2], mask: &Mask) {
        self.update_in(to, factors, mask, inlined!(|sum, a, b| sum + a * b));
    }

    /// Lowers `to` to `from` where that is less, in the lanes of `mask`.
    pub(super) fn lower(&mut self, to: Slot, from: Slot, mask: &Mask) {
        self.update_in(to, [from; 2], mask, inlined!(|own, other, _| least(own, other)));
    }

    /// The lanes of `among` in which `holds` of `a` and `b`.
    #[inline(always)]
    pub(super) fn test(&mut self, [a, b]: [Slot; 2], among: &Mask, holds: impl Fn(f64, f64) -> bool + Copy) -> Mask {
        self.effort += PASS * self.lanes as f64;
        let mut mask = among.clone();
        let (a, b, words) = (self.view(a), self.view(b), mask.words_mut());
        self.simd.run(inlined!(move || {
            for (word, bits) in words.iter_mut().enumerate().filter(|(_, bits)| **bits != 0) {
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
            for (word, (left, bits)) in words.iter_mut().zip(bits.iter_mut()).enumerate().filter(|(_, own)| *own.1 != 0)
            {
                let step = step.word(word);
                update_some(left, step, step, *bits, |left, step, _| left - step);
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
                update_some(&mut kept, column.word(word), column.word(word), bits, |_, x, _| x);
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
