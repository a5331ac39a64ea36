//! Adaptive integration, on logarithmic scales so that no mix of time scales hides any mass.
//!
//! NaN stands for "did not converge", and passes up through nested integrals to the caller, which must check for it.

use std::collections::BinaryHeap;
use std::sync::LazyLock;

use super::work::Work;

const TOLERANCE: f64 = 1e-10;
/// Accepted when the subdivisions run out; still inside the promised accuracy.
const LOOSE_TOLERANCE: f64 = 1e-8;
const MAX_SUBDIVISIONS: usize = 1000;
pub(crate) const NEGLIGIBLE: f64 = 1e-13;
/// Values and probabilities are followed this far; beyond, a power law is assumed.
pub(crate) const TINY: f64 = 1e-290;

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

/// The weights that carry the rule's values, from left to right, on to the panel's right end.
static TO_END: LazyLock<[f64; 21]> = LazyLock::new(|| {
    let node = |at: usize| RULE.get(at.min(20 - at)).map_or(0.0, |rule| if at < 10 { -rule.0 } else { rule.0 });
    std::array::from_fn(|at| (0..21).filter(|&j| j != at).map(|j| (1.0 - node(j)) / (node(at) - node(j))).product())
});

/// What is known of an integrand between the edges that it is given with.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Smoothness {
    Smooth,
    /// It may jump or kink anywhere, even between a panel's end and its first node.
    Unknown,
}

struct Subinterval {
    from: f64,
    to: f64,
    value: f64,
    error: f64,
}

impl Subinterval {
    fn new(f: &mut dyn FnMut(f64) -> f64, from: f64, to: f64, shape: Smoothness, work: &Work) -> Self {
        work.add(21);
        let (centre, half) = (from.midpoint(to), (to - from) / 2.0);
        let mut values = [f(centre); 21];
        let (mut kronrod, mut gauss) = (CENTRE_WEIGHT * values[10], 0.0);
        for (at, (node, kronrod_weight, gauss_weight)) in RULE.into_iter().enumerate() {
            (values[at], values[20 - at]) = (f(centre - half * node), f(centre + half * node));
            kronrod += kronrod_weight * (values[at] + values[20 - at]);
            gauss += gauss_weight * (values[at] + values[20 - at]);
        }
        let mut error = (kronrod - gauss).abs();
        for side in [1.0, -1.0].into_iter().filter(|_| shape == Smoothness::Unknown) {
            let expected: f64 = TO_END.iter().zip(values).map(|(weight, value)| weight * value).sum();
            let surprise = (f(centre + side * half * (1.0 - 1e-11)) - expected).abs();
            error += if surprise.is_finite() { (1.0 - RULE[0].0) * surprise } else { 0.0 };
            values.reverse();
        }
        Self { from, to, value: half * kronrod, error: half * error }
    }
}

/// An integral, as well as the subdivisions allowed could find it.
pub(crate) struct Integral {
    pub value: f64,
    pub error: f64,
    /// The sum of its parts without their signs.
    pub size: f64,
}

/// The integral between the least and greatest of `edges`.
/// It adds to a total known to be at least `floor`, which spares work on a negligible part.
pub(crate) fn subdivide(
    f: &mut dyn FnMut(f64) -> f64,
    mut edges: Vec<f64>,
    shape: Smoothness,
    floor: f64,
    work: &Work,
) -> Integral {
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    let mut panels: Vec<Subinterval> =
        edges.windows(2).map(|edge| Subinterval::new(f, edge[0], edge[1], shape, work)).collect();
    // Non-negative floats order as their bits do.
    let mut worst: BinaryHeap<_> = panels.iter().enumerate().map(|(i, panel)| (panel.error.to_bits(), i)).collect();
    let most = panels.len() + if shape == Smoothness::Smooth { MAX_SUBDIVISIONS } else { 5 * MAX_SUBDIVISIONS };
    loop {
        let (value, error, size) = (panels.iter())
            .fold((0.0, 0.0, 0.0), |sum, panel| (sum.0 + panel.value, sum.1 + panel.error, sum.2 + panel.value.abs()));
        let wanted = TOLERANCE * f64::abs(value).max(floor).max(1e-4 * size) + f64::MIN_POSITIVE;
        let Some((_, index)) = worst.pop().filter(|_| value.is_finite() && error > wanted && panels.len() < most)
        else {
            return Integral { value, error, size };
        };
        let Subinterval { from, to, .. } = panels[index];
        panels[index] = Subinterval::new(f, from, from.midpoint(to), shape, work);
        panels.push(Subinterval::new(f, from.midpoint(to), to, shape, work));
        worst.extend([index, panels.len() - 1].map(|i| (panels[i].error.to_bits(), i)));
    }
}

/// The same for an `f` >= 0 whose every kink is among the `edges`.
pub(crate) fn integrate(f: &dyn Fn(f64) -> f64, edges: Vec<f64>, floor: f64, work: &Work) -> f64 {
    let Integral { value, error, .. } = subdivide(&mut |x| f(x), edges, Smoothness::Smooth, floor, work);
    if !value.is_finite() || error <= LOOSE_TOLERANCE * value.max(floor) + f64::MIN_POSITIVE { value } else { f64::NAN }
}

/// The integral beyond `end` of an `f` that has become exponential there;
/// `inside` is a nearby point of the range. Infinite if `f` does not fall.
pub(crate) fn remainder(f: &dyn Fn(f64) -> f64, end: f64, inside: f64, total: f64) -> f64 {
    let last = f(end);
    if last <= NEGLIGIBLE * total {
        return 0.0;
    }
    let decay = (f(inside) / last).ln() / (end - inside).abs();
    if decay > 1e-9 { last / decay } else { f64::INFINITY }
}

/// The integral over all t > 0 of a survival function whose shape `landmarks` outline.
pub(crate) fn area_under(survival: &dyn Fn(f64) -> f64, landmarks: &[f64], work: &Work) -> f64 {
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

/// The limit of a sequence whose error is a sum of geometric terms, and a bound on the error of that (Wynn's epsilon).
pub(crate) fn extrapolate(sequence: &[f64]) -> (f64, f64) {
    let (mut before, mut column) = (vec![0.0; sequence.len()], sequence.to_vec());
    let mut best = (sequence.last().copied().unwrap_or(f64::NAN), f64::INFINITY);
    for order in 0.. {
        let [.., a, b, c] = column[..] else { break };
        let error = (c - b).abs() + 0.1 * (b - a).abs();
        if order % 2 == 0 && error < best.1 {
            best = (c, error);
        }
        let next = column.windows(2).zip(&before[1..]).map(|(pair, back)| back + (pair[1] - pair[0]).recip()).collect();
        before = std::mem::replace(&mut column, next);
    }
    best
}
