use rand::Rng;
use rand_xoshiro::SplitMix64;

use super::*;

/// Holds `ours` to the platform's own function on every level. `allowed` takes the size of the true value.
fn assert_holds(
    points: Vec<f64>,
    ours: impl Fn(f64) -> f64 + Copy,
    reference: fn(f64) -> f64,
    allowed: fn(f64) -> f64,
) {
    let keys = vec![0; points.len()];
    for (name, simd) in Simd::levels() {
        let mut values = points.clone();
        UniformSource { simd, keys: &keys, label: SplitMix(0), strata: Strata::None }.map(&mut values, ours);
        for (&x, value) in points.iter().zip(values) {
            let truth = reference(x);
            assert!(
                value == truth || (value - truth).abs() <= allowed(truth.abs()),
                "{name}: {value} for {truth} at {x}"
            );
        }
    }
}

fn spread_over(low: f64, high: f64) -> impl Iterator<Item = f64> {
    let mut rng = SplitMix(1);
    (0..300_000).map(move |_| low + (high - low) * rng.uniform())
}

#[test]
fn ln_holds_its_error_over_all_normal_numbers() {
    let ends = [f64::MIN_POSITIVE, f64::MAX, 1f64.next_down(), 1f64.next_up(), 0.5, 2.0, f64::EPSILON / 2.0];
    let wide = spread_over(-708.0, 709.0).map(f64::exp);
    let near_one = spread_over(-36.0, 0.0).map(|x| 1.0 - x.exp());
    let points = ends.into_iter().chain(wide).chain(near_one).chain(spread_over(0.0, 4.0)).collect();
    assert_holds(points, math::ln, f64::ln, |value| 5e-12 * value);
}

#[test]
fn exp_holds_its_error_from_underflow_to_overflow() {
    let ends = [f64::NEG_INFINITY, f64::MIN, -745.2, -745.1, -0.0, 1e-300, 709.78, 709.79, f64::MAX, f64::INFINITY];
    let points = ends.into_iter().chain(spread_over(-760.0, 720.0)).chain(spread_over(-2.0, 2.0)).collect();
    assert_holds(points, math::exp, f64::exp, |value| 2.0 * (value.next_up() - value));
}

#[test]
fn the_normal_quantile_holds_its_error_into_both_tails() {
    let tails = spread_over(-36.0, -1.0).flat_map(|x| [x.exp(), 1.0 - x.exp()]);
    let truth =
        |u: f64| (std::f64::consts::SQRT_2 * statrs::function::erf::erfc_inv(2.0 * u.min(1.0 - u))).copysign(0.5 - u);
    assert_holds(tails.chain(spread_over(0.0, 1.0)).collect(), math::normal_above, truth, |value| 1.2e-9 * value);
}

fn stratified(strata: Strata<'_>, count: usize, label: u64) -> Vec<f64> {
    let (keys, mut column) =
        (Vec::from_iter((0..count as u64).map(|lane| SplitMix(3).branch(lane).0)), vec![0.0; count]);
    UniformSource { simd: Simd::choose().unwrap(), keys: &keys, label: SplitMix(9).branch(label), strata }
        .uniforms(&mut column);
    column
}

fn fills_every_stratum(values: &[f64]) -> bool {
    let mut strata: Vec<usize> = values.iter().map(|u| (u * values.len() as f64) as usize).collect();
    strata.sort_unstable();
    strata.into_iter().eq(0..values.len())
}

#[test]
fn every_stratum_gets_one_lane_and_neighbours_in_rank_share_them_out() {
    for count in (1..70).chain([1000, 1024, 3907, MOST_STRATA]) {
        assert!(fills_every_stratum(&stratified(Strata::Shuffled { count, seed: SplitMix(1) }, count, 0)), "{count}");
    }
    let ranks: Vec<u32> = (0..1024).collect();
    let values = stratified(Strata::Ranked { ranks: &ranks, seed: SplitMix(1) }, 1024, 0);
    assert!([2, 16, 1024].into_iter().all(|size| values.chunks(size).all(fills_every_stratum)));
}

/// Twelve chi-squared tests with 24 degrees of freedom, each passing 75 with chance 4e-7.
#[test]
fn one_lanes_successive_numbers_are_uniform_and_independent() {
    let ranks = [4, 2, 0, 5, 1, 3];
    for strata in
        [Strata::Shuffled { count: 6, seed: SplitMix(1) }, Strata::Ranked { ranks: &ranks, seed: SplitMix(1) }]
    {
        let mut counts = [[0.0; 25]; 6];
        for label in 0..25_000 {
            let [first, second] = [0, 1].map(|offset| stratified(strata, 6, 2 * label + offset));
            (0..6)
                .for_each(|lane| counts[lane][5 * (5.0 * first[lane]) as usize + (5.0 * second[lane]) as usize] += 1.0);
        }
        for cells in counts {
            assert!(cells.iter().map(|count: &f64| (count - 1e3).powi(2) / 1e3).sum::<f64>() < 75.0, "{cells:?}");
        }
    }
}

#[test]
fn luck_is_the_splitmix_sequence() {
    let (mut ours, mut theirs) = (SplitMix(42), SplitMix64::seed_from_u64(42));
    assert!((0..100).all(|_| ours.bits() == theirs.next_u64()));
}
