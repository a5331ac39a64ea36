//! The least of a smooth function of a few numbers between 0 and 1, by Newton's method with a trust region.
//!
//! Differences give the gradient g and the Hessian H, and each step s makes gᵀs + sᵀHs / 2 least within a box. It takes
//! far fewer values than a simplex, but corners and jumps mislead it. So H is found with two spacings, which must agree.

/// The first spacing, and the range of the second.
const WIDE: f64 = 0.02;
const NARROW: (f64, f64) = (5e-4, 4e-3);
const LONGEST_STEP: f64 = 0.2;
const MAX_STEPS: usize = 12;

/// The slope and the curvature at `x[0]` of a parabola, from the slopes of its `chords` to `x[1]` and to `x[2]`.
pub(crate) fn parabola(x: [f64; 3], chords: [f64; 2]) -> (f64, f64) {
    let curvature = 2.0 * (chords[1] - chords[0]) / (x[2] - x[1]);
    (chords[0] - curvature * (x[1] - x[0]) / 2.0, curvature)
}

/// The gradient and the Hessian at a point.
struct Quadratic {
    slopes: Vec<f64>,
    curvatures: Vec<Vec<f64>>,
}

impl Quadratic {
    /// By differences at the spacing `h`, which are one-sided near an end. None if a value is missing.
    fn at(f: &dyn Fn(&[f64]) -> f64, x: &[f64], h: f64) -> Option<Self> {
        let rise = |moves: &[(usize, f64)]| {
            let mut y = x.to_vec();
            moves.iter().for_each(|&(axis, by)| y[axis] += by);
            f(&y) - f(x)
        };
        let offsets = |axis: usize| match x[axis] {
            own if own < h => [h, 2.0 * h],
            own if own > 1.0 - h => [-h, -2.0 * h],
            _ => [h, -h],
        };
        let mut own = Self { slopes: Vec::new(), curvatures: vec![vec![0.0; x.len()]; x.len()] };
        for i in 0..x.len() {
            let [a, b] = offsets(i);
            let (slope, curvature) = parabola([0.0, a, b], [a, b].map(|by| rise(&[(i, by)]) / by));
            own.slopes.push(slope);
            own.curvatures[i][i] = curvature;
            for (j, c) in (0..i).map(|j| (j, offsets(j)[0])) {
                let mixed = (rise(&[(i, a), (j, c)]) - rise(&[(i, a)]) - rise(&[(j, c)])) / (a * c);
                (own.curvatures[i][j], own.curvatures[j][i]) = (mixed, mixed);
            }
        }
        own.curvatures.iter().flatten().all(|entry| entry.abs() < 1e150).then_some(own)
    }

    /// The best step from `x` that is at most `radius` along each axis, and its gain. It goes along each axis in turn.
    fn best_step(&self, x: &[f64], radius: f64) -> (Vec<f64>, f64) {
        let (mut step, mut gain) = (vec![0.0; x.len()], 0.0);
        for _ in 0..10_000 {
            let before = gain;
            for (i, row) in self.curvatures.iter().enumerate() {
                let slope = self.slopes[i] + super::gmres::dot(row, &step);
                let (low, high) = (-radius.min(x[i]) - step[i], radius.min(1.0 - x[i]) - step[i]);
                let by = if slope == 0.0 { 0.0 } else { (-slope / row[i].max(f64::MIN_POSITIVE)).max(low).min(high) };
                (step[i], gain) = (step[i] + by, gain - by * (slope + by * row[i] / 2.0));
            }
            if gain - before <= 1e-12 * gain {
                break;
            }
        }
        (step, gain)
    }

    /// Whether its Hessian is that of the `wider`, to a quarter of that or else within the `noise`.
    fn agrees_with(&self, wider: &Self, noise: f64) -> bool {
        let (own, other) = (&self.curvatures, &wider.curvatures);
        let is_near = |i: usize, j: usize| {
            (own[i][j] - other[i][j]).abs() <= 0.25 * other[i][i].abs().sqrt() * other[j][j].abs().sqrt() + noise
        };
        (0..own.len()).all(|i| (0..=i).all(|j| is_near(i, j)))
    }
}

/// A local minimum of `f`, whose values may be off by `error`. The search ends early if it will clearly stay above a
/// `rival`'s value. None where `f` is not smooth enough for this method.
pub(crate) fn minimise(f: &dyn Fn(&[f64]) -> f64, start: &[f64], error: f64, rival: f64) -> Option<Vec<f64>> {
    let narrow = (100.0 * error / f(start).abs()).sqrt().max(NARROW.0).min(NARROW.1);
    let (mut x, mut radius, mut wider) = (start.to_vec(), LONGEST_STEP, None::<Quadratic>);
    for _ in 0..MAX_STEPS {
        let model = Quadratic::at(f, &x, if wider.is_some() { narrow } else { WIDE })?;
        if wider.as_ref().is_some_and(|wider| !model.agrees_with(wider, 0.4 * error / narrow.powi(2))) {
            return None;
        }
        let (step, gain) = model.best_step(&x, radius);
        let length = step.iter().fold(0.0, |most, by| by.abs().max(most));
        let y = Vec::from_iter(x.iter().zip(&step).map(|(x, by)| (x + by).clamp(0.0, 1.0)));
        let (fall, is_inside) = (f(&x) - f(&y), length < 0.99 * radius);
        let is_hopeless = is_inside && (fall - gain).abs() <= 0.5 * gain && f(&y) - gain > rival;
        if fall > 0.0 {
            x = y;
        }
        match &wider {
            _ if is_hopeless => return Some(x),
            Some(_) if gain <= error || (length <= 0.1 * narrow && fall > 0.5 * gain) => return Some(x),
            None if length <= WIDE || gain <= error => wider = Some(model),
            Some(_) if fall <= 0.0 => return None,
            None if fall <= 0.0 => radius = length / 4.0,
            _ => {}
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    #[test]
    fn a_slanting_valley_is_followed_to_its_least() {
        let valley = |x: &[f64]| (x[0] - 0.4).exp() - x[0] + 30.0 * (x[1] - x[0] - 0.2).powi(2);
        let found = minimise(&valley, &[0.8, 0.7], 1e-13, f64::INFINITY).unwrap();
        assert!((found[0] - 0.4).abs() < 1e-6 && (found[1] - 0.6).abs() < 1e-6, "{found:?}");
    }

    #[test]
    fn a_least_at_an_end_is_found_without_passing_that() {
        let slope = |x: &[f64]| {
            assert!(x.iter().all(|x| (0.0..=1.0).contains(x)));
            2.0 - x[0] * x[0] + (x[1] - 0.3 * x[0]).powi(2)
        };
        let found = minimise(&slope, &[0.7, 0.5], 1e-13, f64::INFINITY).unwrap();
        assert!(found[0] == 1.0 && (found[1] - 0.3).abs() < 1e-6, "{found:?}");
    }

    #[test]
    fn corners_jumps_and_gaps_are_refused() {
        let corner = |x: &[f64]| 1.0 + (x[0] - x[1]).abs() + 0.1 * (x[0] + x[1] - 0.4).powi(2);
        let jump = |x: &[f64]| 2.0 - x[0] + f64::from(x[0] > 0.6) + x[1] * x[1];
        let gap = |x: &[f64]| if x[0] > 0.51 { f64::INFINITY } else { 2.0 - x[0] };
        for f in [&corner as &dyn Fn(&[f64]) -> f64, &jump, &gap] {
            assert_eq!(minimise(f, &[0.5, 0.5], 1e-13, f64::INFINITY), None);
        }
    }

    #[test]
    fn a_search_ends_early_only_above_its_rival() {
        let calls = [0.5, 1.5].map(|rival| {
            let calls = Cell::new(0);
            let bowl = |x: &[f64]| (calls.set(calls.get() + 1), (x[0] - 0.4).cosh()).1;
            assert!((minimise(&bowl, &[0.5], 1e-13, rival).unwrap()[0] - 0.4).abs() < 1e-3);
            calls.get()
        });
        assert!(calls[0] < calls[1], "{calls:?}");
    }
}
