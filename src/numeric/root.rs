//! The root of f(x) = target within a bracket, by the Illinois rule, with a bisection wherever that is of no use.

/// The x at which `f` reaches `target`, which lies from f(`low`) up to f(`high`).
pub(crate) fn solve_between(mut f: impl FnMut(f64) -> f64, target: f64, low: f64, high: f64) -> f64 {
    let (mut ends, mut last) = ([low, high].map(|x| (x, f(x) - target)), 2);
    for step in 0..200 {
        let [(a, below), (b, above)] = ends;
        if b - a <= 1e-14 * b.abs() || above == 0.0 {
            break;
        }
        let x = Some(a + (b - a) * below / (below - above)).filter(|&x| a < x && x < b && step % 8 != 7);
        let x = x.unwrap_or(a.midpoint(b));
        let excess = f(x) - target;
        if excess.abs() <= 1e-14 * target {
            return x;
        }
        let side = usize::from(excess >= 0.0);
        if std::mem::replace(&mut last, side) == side {
            ends[1 - side].1 /= 2.0;
        }
        ends[side] = (x, excess);
    }
    ends[1].0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_are_found_on_either_side_of_zero() {
        assert!((solve_between(|x| x * x, 2.0, 0.0, 5.0) - std::f64::consts::SQRT_2).abs() < 1e-13);
        assert!((solve_between(|x| x.exp() - 0.5, 0.0, -9.0, 1.0) + std::f64::consts::LN_2).abs() < 1e-13);
    }
}
