//! A set of lanes, one bit each.

use std::cell::RefCell;
use std::ops::{BitAndAssign, BitOrAssign, SubAssign};
use std::sync::LazyLock;

/// The most cycles that are played in lockstep.
pub(crate) const MOST_LANES: usize = 4096;
/// Lanes to a word. Columns are worked on in whole words.
pub(super) const WORD: usize = 64;

pub(super) struct Mask {
    bits: Vec<u64>,
}

thread_local! {
    /// A round makes and drops dozens of masks, so their memory is used again.
    static SPARE: RefCell<Vec<Vec<u64>>> = const { RefCell::new(Vec::new()) };
}

impl Drop for Mask {
    #[inline(always)]
    fn drop(&mut self) {
        let _ = SPARE.try_with(|spare| spare.borrow_mut().push(std::mem::take(&mut self.bits)));
    }
}

impl Clone for Mask {
    #[inline(always)]
    fn clone(&self) -> Self {
        Self::of(self.bits.iter().copied())
    }

    #[inline(always)]
    fn clone_from(&mut self, source: &Self) {
        self.bits.clone_from(&source.bits);
    }
}

impl Mask {
    #[inline(always)]
    fn of(words: impl Iterator<Item = u64>) -> Self {
        let mut bits = SPARE.with_borrow_mut(Vec::pop).unwrap_or_default();
        bits.clear();
        bits.extend(words);
        Self { bits }
    }

    /// None of this many lanes.
    pub(super) fn none(lanes: usize) -> Self {
        Self::of(std::iter::repeat_n(0, lanes.div_ceil(WORD)))
    }

    pub(super) fn all(lanes: usize) -> Self {
        let mut mask = Self::of(std::iter::repeat_n(u64::MAX, lanes.div_ceil(WORD)));
        mask.truncate(lanes);
        mask
    }

    pub(super) fn truncate(&mut self, lanes: usize) {
        self.bits.truncate(lanes.div_ceil(WORD));
        if let Some(last) = self.bits.get_mut(lanes / WORD) {
            *last &= (1 << (lanes % WORD)) - 1;
        }
    }

    #[inline(always)]
    pub(super) fn words(&self) -> &[u64] {
        &self.bits
    }

    #[inline(always)]
    pub(super) fn words_mut(&mut self) -> &mut [u64] {
        &mut self.bits
    }

    pub(super) fn any(&self) -> bool {
        self.bits.first().is_some_and(|&first| first != 0) || self.bits.iter().fold(0, |any, word| any | word) != 0
    }

    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        self.words().iter().map(|word| word.count_ones() as usize).sum()
    }

    pub(super) fn has(&self, lane: usize) -> bool {
        self.bits[lane / WORD] >> (lane % WORD) & 1 == 1
    }

    pub(super) fn first(&self) -> Option<usize> {
        let word = self.words().iter().position(|&word| word != 0)?;
        Some(WORD * word + self.bits[word].trailing_zeros() as usize)
    }

    /// Visits the lanes in ascending order.
    #[inline(always)]
    pub(super) fn for_each(&self, mut visit: impl FnMut(usize)) {
        for (word, &bits) in self.words().iter().enumerate() {
            let mut bits = bits;
            while bits != 0 {
                visit(WORD * word + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }

    /// Puts the lanes in `list`, in ascending order. A table gives eight at a time, with no branch to mispredict.
    pub(super) fn list(&self, list: &mut Vec<u32>) {
        static LANES_OF_BYTE: LazyLock<[([u32; 8], usize); 256]> = LazyLock::new(|| {
            std::array::from_fn(|byte| {
                let mut own = (0..8).filter(|bit| byte >> bit & 1 == 1);
                (std::array::from_fn(|_| own.next().unwrap_or(0)), byte.count_ones() as usize)
            })
        });
        let (table, mut listed, mut count) = (&*LANES_OF_BYTE, [0; 2 * WORD], 0);
        list.clear();
        for (word, bits) in self.bits.iter().enumerate().filter(|(_, bits)| **bits != 0) {
            for (byte, first) in bits.to_le_bytes().into_iter().zip(((WORD * word) as u32..).step_by(8)) {
                let (lanes, more) = table[usize::from(byte)];
                listed[count % WORD..][..8].copy_from_slice(&lanes.map(|lane| first + lane));
                count += more;
            }
            list.extend_from_slice(&listed[..std::mem::take(&mut count)]);
        }
    }

    #[inline(always)]
    pub(super) fn and(&self, other: &Self) -> Self {
        Self::of(self.bits.iter().zip(&other.bits).map(|(own, other)| own & other))
    }

    #[inline(always)]
    pub(super) fn without(&self, other: &Self) -> Self {
        let mut rest = self.clone();
        rest -= other;
        rest
    }

    /// Each lane outside it among the first `count`, with one of its own lanes beyond those to fill it from.
    pub(super) fn fillings(&self, count: usize) -> Vec<(u16, u16)> {
        let mut moves = Vec::with_capacity(count.min(WORD * self.bits.len() - count));
        Self::all(count).without(self).for_each(|hole| moves.push((hole as u16, 0)));
        let mut unfilled = moves.iter_mut();
        self.without(&Self::all(count))
            .for_each(|lane| unfilled.next().into_iter().for_each(|step| step.1 = lane as u16));
        moves
    }

    /// Makes those moves, and keeps `count` lanes.
    pub(super) fn pack(&mut self, moves: &[(u16, u16)], alive: &Self, count: usize) {
        if self.bits.iter().zip(&alive.bits).all(|(own, alive)| own & alive == *alive) {
            *self = Self::all(count);
            return;
        }
        *self &= alive;
        if self.any() {
            for &(to, from) in moves {
                self.bits[usize::from(to) / WORD] |= u64::from(self.has(from.into())) << (usize::from(to) % WORD);
            }
        }
        self.truncate(count);
    }
}

impl BitAndAssign<&Self> for Mask {
    fn bitand_assign(&mut self, other: &Self) {
        self.words_mut().iter_mut().zip(&other.bits).for_each(|(own, other)| *own &= other);
    }
}

impl BitOrAssign<&Self> for Mask {
    fn bitor_assign(&mut self, other: &Self) {
        self.words_mut().iter_mut().zip(&other.bits).for_each(|(own, other)| *own |= other);
    }
}

impl SubAssign<&Self> for Mask {
    fn sub_assign(&mut self, other: &Self) {
        self.words_mut().iter_mut().zip(&other.bits).for_each(|(own, other)| *own &= !other);
    }
}
