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

#[test]
fn the_generator_is_splitmix64() {
    let (mut ours, mut theirs) = (SplitMix(42), SplitMix64::seed_from_u64(42));
    assert!((0..100).all(|_| ours.bits() == theirs.next_u64()));
}
