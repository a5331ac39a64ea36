//! Adaptive integration, on logarithmic scales so that no mix of time scales hides any mass.
//!
//! Integrands are never negative. NaN stands for "did not converge", and passes
//! up through nested integrals to the caller, which must check for it.

use std::collections::BinaryHeap;

use crate::model::law::{Law, Level};
use crate::work::Work;

const TOLERANCE: f64 = 1e-10;
/// Accepted when the subdivisions run out; still inside the promised accuracy.
const LOOSE_TOLERANCE: f64 = 1e-8;
const MAX_SUBDIVISIONS: usize = 1000;
const NEGLIGIBLE: f64 = 1e-13;
/// Values and probabilities are followed this far; beyond, a power law is assumed.
const TINY: f64 = 1e-290;

/// The 21-point Gauss-Kronrod rule: node, Kronrod weight, weight in the 10-point Gauss rule.
const RULE: [(f64, f64, f64); 10] = [
    (0.9956571630258081, 0.011694638867371874, 0.0),
    (0.9739065285171717, 0.032558162307964725, 0.06667134430868814),
    (0.9301574913557082, 0.054755896574351995, 0.0),
    (0.8650633666889845, 0.07503967481091996, 0.1494513491505806),
    (0.7808177265864169, 0.0931254545836976, 0.0),
    (0.6794095682990244, 0.10938715880229764, 0.21908636251598204),
    (0.5627571346686047, 0.12349197626206584, 0.0),
    (0.4333953941292472, 0.13470921731147334, 0.26926671930999635),
    (0.2943928627014602, 0.14277593857706009, 0.0),
    (0.14887433898163122, 0.14773910490133849, 0.29552422471475287),
];
const CENTRE_WEIGHT: f64 = 0.1494455540029169;

struct Panel {
    from: f64,
    to: f64,
    value: f64,
    error: f64,
}

impl Panel {
    fn new(f: &dyn Fn(f64) -> f64, from: f64, to: f64, work: &Work) -> Self {
        work.add(21);
        let (centre, half) = (from.midpoint(to), (to - from) / 2.0);
        let (mut kronrod, mut gauss) = (CENTRE_WEIGHT * f(centre), 0.0);
        for (node, kronrod_weight, gauss_weight) in RULE {
            let pair = f(centre - half * node) + f(centre + half * node);
            kronrod += kronrod_weight * pair;
            gauss += gauss_weight * pair;
        }
        Self { from, to, value: half * kronrod, error: half * (kronrod - gauss).abs() }
    }
}

/// The integral between the least and greatest of `edges`, which include every kink.
/// It adds to a total known to be at least `floor`, which spares work on a negligible part.
fn integrate(f: &dyn Fn(f64) -> f64, mut edges: Vec<f64>, floor: f64, work: &Work) -> f64 {
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    let mut panels: Vec<Panel> = edges.windows(2).map(|edge| Panel::new(f, edge[0], edge[1], work)).collect();
    // Non-negative floats order as their bits do.
    let mut worst: BinaryHeap<_> = panels.iter().enumerate().map(|(i, panel)| (panel.error.to_bits(), i)).collect();
    for subdivisions in 0.. {
        let (value, error) = panels.iter().fold((0.0, 0.0), |sum, panel| (sum.0 + panel.value, sum.1 + panel.error));
        let tolerance = if subdivisions < MAX_SUBDIVISIONS { TOLERANCE } else { LOOSE_TOLERANCE };
        if !value.is_finite() || error <= tolerance * value.max(floor) + f64::MIN_POSITIVE {
            return value;
        }
        let Some((_, index)) = worst.pop().filter(|_| subdivisions < MAX_SUBDIVISIONS) else { break };
        let Panel { from, to, .. } = panels[index];
        panels[index] = Panel::new(f, from, from.midpoint(to), work);
        panels.push(Panel::new(f, from.midpoint(to), to, work));
        worst.extend([index, panels.len() - 1].map(|i| (panels[i].error.to_bits(), i)));
    }
    f64::NAN
}

/// The integral beyond `end` of an `f` that has become exponential there;
/// `inside` is a nearby point of the range. Infinite if `f` does not fall.
fn remainder(f: &dyn Fn(f64) -> f64, end: f64, inside: f64, total: f64) -> f64 {
    let last = f(end);
    if last <= NEGLIGIBLE * total {
        return 0.0;
    }
    let decay = (f(inside) / last).ln() / (end - inside).abs();
    if decay > 1e-9 { last / decay } else { f64::INFINITY }
}

/// The integral over all t > 0 of a survival function whose shape `landmarks` outline.
pub(super) fn area_under(survival: &dyn Fn(f64) -> f64, landmarks: &[f64], work: &Work) -> f64 {
    let f = |u: f64| u.exp() * survival(u.exp());
    let end = -TINY.ln();
    let mut edges: Vec<f64> = landmarks.iter().map(|t| t.ln()).filter(|u| u.is_finite()).collect();
    edges.sort_by(f64::total_cmp);
    let (first, last) = (edges.first().copied().unwrap_or(0.0), edges.last().copied().unwrap_or(0.0));
    edges.extend((0..11).map(|doubling| last + f64::from(1 << doubling)).filter(|&u| u < end));
    edges.push(end.max(last));
    // A survival function that has reached zero stays there.
    edges.truncate(edges.partition_point(|&u| f(u) > 0.0) + 1);
    let top = edges[edges.len() - 1];
    // Below the lowest edge, the area is under e^-36 of that up to the first landmark.
    edges.extend([first - 3.0, first - 12.0, first - 36.0]);
    let area = integrate(&f, edges, 0.0, work);
    area + remainder(&f, top, top - 10.0, area)
}

/// E[g(X)] for a monotone `g` >= 0 whose shape `landmarks` outline. Infinite if it diverges.
pub(super) fn expectation(law: &Law, g: &dyn Fn(f64) -> f64, landmarks: &[f64], work: &Work) -> f64 {
    if law.is_discrete() {
        let atoms = law.atoms();
        work.add(atoms.len() as u64);
        return atoms.iter().map(|&x| g(x) / atoms.len() as f64).sum();
    }
    let (least, greatest) = law.support();
    let floor = 0.5 * g(law.quantile(Level::below(0.5)));
    let lower = Half { law, level: Level::below, tail: Law::cdf, bound: least, horizon: TINY };
    let upper = Half { law, level: Level::above, tail: Law::survival, bound: greatest, horizon: TINY.recip() };
    lower.integral(g, landmarks, floor, work) + upper.integral(g, landmarks, floor, work)
}

/// One side of a law's median, taken over the logarithm of its tail probability.
struct Half<'a> {
    law: &'a Law,
    level: fn(f64) -> Level,
    tail: fn(&Law, f64) -> f64,
    /// The end of the support on this side.
    bound: f64,
    /// The furthest value that is followed.
    horizon: f64,
}

impl Half<'_> {
    /// `floor` is a lower bound on the whole expectation.
    fn integral(&self, g: &dyn Fn(f64) -> f64, landmarks: &[f64], mut floor: f64, work: &Work) -> f64 {
        let at = |v: f64| {
            work.add(if matches!(self.law, Law::Gamma(_)) { 20 } else { 1 });
            g(self.law.quantile((self.level)(v.exp())))
        };
        let f = |v: f64| v.exp() * at(v);
        let at_bound = g(self.bound);
        let (top, lowest) = (0.5f64.ln(), (self.tail)(self.law, self.horizon).clamp(TINY, 0.25).ln());
        let (mut edges, mut bottom, mut is_spent) = (vec![top], -1.0f64, false);
        // As g is monotone, its values at an edge and at the bound enclose all that lies beyond.
        while !is_spent && bottom > lowest {
            bottom = (2.0 * bottom).max(lowest);
            edges.push(bottom);
            let here = at(bottom);
            floor = floor.max(bottom.exp() * here.min(at_bound));
            is_spent = bottom.exp() * here.max(at_bound) <= NEGLIGIBLE * floor;
        }
        edges.extend(landmarks.iter().map(|&x| (self.tail)(self.law, x).ln()).filter(|v| (bottom..top).contains(v)));
        let value = integrate(&f, edges, floor, work);
        if is_spent {
            return value;
        }
        value + remainder(&f, bottom, bottom / 1.05, value.max(floor)).min(bottom.exp() * at(bottom).max(at_bound))
    }
}

/// Where a law's distribution function jumps or has a corner.
pub(super) fn corners(law: &Law) -> Vec<f64> {
    if law.is_discrete() { law.atoms() } else { <[f64; 2]>::from(law.support()).to_vec() }
}

/// Points between which a law's distribution function holds no surprise.
pub(super) fn landmarks(law: &Law) -> Vec<f64> {
    let mut points = corners(law);
    if !law.is_discrete() {
        let levels = [1e-12, 1e-3, 0.5].map(Level::below).into_iter().chain([1e-2, 1e-6, 1e-16].map(Level::above));
        points.extend(levels.map(|level| law.quantile(level)));
    }
    points
}
