//! Random streams: one for each source of chance in each cycle.
//!
//! A cycle's luck depends on the seed and its own index alone. So threads, `n_max`
//! and the length of the run change no cycle, and two settings of a parameter see the same luck.

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::SplitMix64;

use crate::model::law::{Law, Level, Stream};

/// Hands out a cycle's streams, always in the same order.
pub(super) struct Streams(SplitMix64);

impl Streams {
    pub(super) fn new(seed: u64, cycle: u64) -> Self {
        // Hashed twice, so that neighbouring seeds and cycles share no stretch of the sequence.
        let hash = |x: u64| SplitMix64::seed_from_u64(x).next_u64();
        Self(SplitMix64::seed_from_u64(hash(hash(seed).wrapping_add(cycle))))
    }

    pub(super) fn next(&mut self) -> Stream {
        Stream::from_rng(&mut self.0)
    }
}

/// The normal scores behind one unit's times X1, Y1, X2, Y2, ...: a stationary AR(1) process.
pub(super) struct Chain {
    correlation: f64,
    score: f64,
    stream: Stream,
}

impl Chain {
    pub(super) fn new(correlation: f64, mut stream: Stream) -> Self {
        Self { correlation, score: stream.sample(StandardNormal), stream }
    }

    pub(super) fn step(&mut self) {
        let innovation: f64 = self.stream.sample(StandardNormal);
        self.score = self.correlation * self.score + (1.0 - self.correlation.powi(2)).sqrt() * innovation;
    }

    /// The time at the current score, which has the law `law`.
    pub(super) fn time(&self, law: &Law) -> f64 {
        law.quantile(Level::of_score(self.score))
    }
}
