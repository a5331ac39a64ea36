//! Uniform numbers that are spread evenly across the lanes.
//!
//! Each column is randomised afresh, and ends with a uniform shift. So each lane's number is uniform
//! whatever its past, and a cycle has its true law. Only the cycles of one batch depend on each other.

use super::{Simd, SplitMix, inlined};

/// The most lanes that share one set of strata.
pub(crate) const MOST_STRATA: usize = 1 << 14;
const BELOW_ONE: f64 = 1.0 - f64::EPSILON / 2.0;

/// How the lanes of a column share out the unit interval.
#[derive(Clone, Copy)]
pub(crate) enum Strata<'a> {
    /// Each lane draws by itself.
    None,
    /// The first `count` lanes take one of `count` equal strata each, in a random order.
    Shuffled { count: usize, seed: SplitMix },
    /// Lanes that are neighbours in rank take numbers far apart: a scrambled net in rank and value (Array-RQMC).
    Ranked { ranks: &'a [u32], seed: SplitMix },
}

impl Strata<'_> {
    /// Moves each of `column`'s independent uniform numbers into its lane's stratum.
    pub(super) fn place(self, simd: Simd, label: SplitMix, column: &mut [f64]) {
        match self {
            Self::None | Self::Shuffled { count: 0, .. } => {}
            Self::Shuffled { count, seed } => shuffle(simd, seed.branch(label.0), count as u32, column),
            Self::Ranked { ranks, seed } => scramble(simd, seed.branch(label.0), ranks, column),
        }
    }
}

fn shuffle(simd: Simd, mut rng: SplitMix, count: u32, column: &mut [f64]) {
    let bits = count.ilog2();
    let (mask, fold) = ((1u32 << bits) - 1, bits.div_ceil(2).max(1));
    let [first, second] = [(); 2].map(|()| [(); 3].map(|()| rng.bits() as u32));
    let shift = ((u128::from(rng.bits()) * u128::from(count)) >> 64) as u32;
    let width = f64::from(count).recip();
    // A bijection of the greatest power of two that fits. Applied from each end, it stirs every lane.
    let stir = inlined!(move |lane: u32, [a, b, c]: [u32; 3]| {
        let x = (lane ^ a).wrapping_mul(b | 1) & mask;
        let x = (x ^ (x >> fold)).wrapping_mul(c | 1) & mask;
        if lane <= mask { x ^ (x >> fold) } else { lane }
    });
    simd.run(inlined!(move || {
        for (lane, value) in column.iter_mut().enumerate() {
            let lane = (lane as u32).min(count - 1);
            let stratum = stir((count - 1).wrapping_sub(stir(lane, first)), second).wrapping_add(shift);
            let stratum = stratum.min(stratum.wrapping_sub(count));
            *value = least((f64::from(stratum as i32) + *value) * width, BELOW_ONE);
        }
    }));
}

/// Owen's scrambling of the van der Corput sequence, by Burley's hashes (Practical Hash-based Owen Scrambling, 2020).
fn scramble(simd: Simd, mut rng: SplitMix, ranks: &[u32], column: &mut [f64]) {
    let [order, value_seed, shift] = [(); 3].map(|()| rng.bits() as u32);
    // Each bit of the result depends on the lower bits alone.
    let nest = inlined!(|x: u32, seed: u32| {
        let x = (x ^ x.wrapping_mul(0x3d20_adea)).wrapping_add(seed).wrapping_mul((seed >> 16) | 1);
        let x = x ^ x.wrapping_mul(0x0552_6c56);
        x ^ x.wrapping_mul(0x53a2_2864)
    });
    simd.run(inlined!(move || {
        for (value, rank) in column.iter_mut().zip(ranks) {
            let index = nest(rank.reverse_bits(), order).reverse_bits();
            let stratum = (nest(index, value_seed).reverse_bits() ^ shift) >> 8;
            *value = least((f64::from(stratum as i32) + *value) / f64::from(1 << 24), BELOW_ONE);
        }
    }));
}

/// The smaller, by one instruction: `f64::min` spends several on NaN.
#[inline(always)]
pub(crate) fn least(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// Ranks lanes by a key, roughly and in linear time. Any ranks are valid; good ones lower the variance.
#[derive(Default)]
pub(crate) struct Ranking {
    ranks: Vec<u32>,
    starts: Vec<u32>,
}

impl Ranking {
    pub(crate) fn ranks(&self) -> &[u32] {
        &self.ranks
    }

    /// Ranks the lanes by `keys`, each from 0 to 1.
    pub(crate) fn sort(&mut self, simd: Simd, keys: &[f64]) {
        let buckets = (keys.len() / 2).next_power_of_two();
        self.ranks.resize(keys.len(), 0);
        let (ranks, size) = (&mut self.ranks[..], buckets as f64);
        simd.run(inlined!(move || {
            for (rank, key) in ranks.iter_mut().zip(keys) {
                *rank = super::math::nearest(key * (size - 1.0)) as u32 & (buckets as u32 - 1);
            }
        }));
        self.starts.clear();
        self.starts.resize(buckets, 0);
        let starts = &mut self.starts[..];
        self.ranks.iter().for_each(|&bucket| starts[bucket as usize] += 1);
        starts.iter_mut().fold(0, |before, start| before + std::mem::replace(start, before));
        for rank in &mut self.ranks {
            let start = &mut starts[*rank as usize];
            (*rank, *start) = (*start, *start + 1);
        }
    }
}

/// Brings `keys` between 0 and 1 in the same order, and spreads them about evenly. False if they tell no lanes apart.
pub(crate) fn squash(simd: Simd, keys: &mut [f64]) -> bool {
    let sample = || keys.iter().copied().step_by(keys.len().div_ceil(32).max(1)).filter(|key| key.is_finite());
    let count = sample().count() as f64;
    let centre = sample().sum::<f64>() / count;
    let spread = sample().map(|key| (key - centre).abs()).sum::<f64>() / count;
    let is_varied = spread > 1e-12 * centre.abs();
    if is_varied {
        simd.run(inlined!(move || {
            for key in keys.iter_mut() {
                let offset = least(1e300, *key - centre);
                *key = 0.5 + 0.5 * offset / (offset.abs() + spread);
            }
        }));
    }
    is_varied
}
