//! Integrals, and sums and products without end. Each is right to 1e-8, or an error that says why it is not.
//!
//! A series is summed until a geometric bound on its rest is negligible; a slow one is extrapolated from its totals at
//! each power of two. An integrand is scouted at every scale from each end, and then integrated adaptively. What lies
//! nearer to a pole or further out than numbers reach is taken to follow a power law.

use std::ops::Add;

use super::inexact;
use crate::digits::plain;
use crate::error::{Error, Result};
use crate::numeric::quadrature::{Smoothness, extrapolate, subdivide};
use crate::numeric::work::Work;

const ACCURACY: f64 = 1e-8;
const NEGLIGIBLE: f64 = 1e-17;
/// A series that has not settled by this many terms is extrapolated, or given up.
const MAX_TERMS: u32 = 1 << 19;
/// An integrand is scouted at distances from each end that differ by this ratio.
const STRIDE: f64 = 4.0;

/// A value, and how far off it may be.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Approximation {
    pub value: f64,
    pub error: f64,
}

impl Add for Approximation {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, error: self.error + other.error }
    }
}

fn diverges(what: &str, how: String) -> Error {
    Error::new(format!("this {what} does not converge: {how}")).with_help("check its body and its limits")
}

/// The sum of `term` at 0, 1, 2, ...
pub(super) fn sum(what: &str, term: &mut dyn FnMut(f64) -> Result<f64>) -> Result<Approximation> {
    let (mut total, mut size, mut quiet, mut resume, mut before) = (0.0, 0.0, 0, 0, 0.0);
    // The totals of 16, 32, 64, ... terms, and the largest term that each doubling brought.
    let (mut totals, mut peaks, mut peak) = (Vec::new(), Vec::new(), 0.0f64);
    for count in 1..=MAX_TERMS {
        let value = term(f64::from(count - 1))?;
        if !value.is_finite() {
            return Err(diverges(what, format!("term {count} is {}", plain(value))));
        }
        (total, size, peak) = (total + value, size + value.abs(), peak.max(value.abs()));
        // What is left, if the terms go on shrinking at this ratio.
        let ratio = value.abs() / std::mem::replace(&mut before, value.abs());
        quiet = if value == 0.0 || value.abs() <= NEGLIGIBLE * size * (1.0 - ratio) { quiet + 1 } else { 0 };
        if quiet >= if size > 0.0 { 4 } else { 2_000 } && count >= resume {
            // Terms may pause and then come back, as where two peaks lie apart.
            let reach = if size > 0.0 { 3 } else { 16 };
            let mut ahead = (1..=reach).map(|step| (f64::from(count) * 1.6f64.powi(step)).floor());
            match ahead.find(|&k| term(k).is_ok_and(|value| value.is_finite() && value.abs() > 1e-15 * size)) {
                Some(revival) => resume = revival as u32,
                None => return settle(what, total, 1e-15 * size, size),
            }
        }
        if count >= 16 && count.is_power_of_two() {
            totals.push(total);
            peaks.push(std::mem::take(&mut peak));
            // Terms that fall as a power of the index leave errors that fall geometrically as the count doubles.
            let (limit, error) = extrapolate(&totals);
            if count >= 1 << 14 && is_shrinking(&totals, &peaks) && error <= 1e-3 * ACCURACY * limit.abs() {
                return settle(what, limit, error, size);
            }
        }
    }
    if !is_shrinking(&totals, &peaks) {
        return Err(diverges(what, format!("its terms do not tend to 0 after {MAX_TERMS}")));
    }
    let (limit, error) = extrapolate(&totals);
    settle(what, limit, error, size)
}

fn is_shrinking(totals: &[f64], peaks: &[f64]) -> bool {
    let ([.., a, b, c], [.., earlier, later]) = (totals, peaks) else { return false };
    (c - b).abs() < 0.98 * (b - a).abs() && *later < 0.98 * earlier
}

/// A result near zero is held to the size of its parts; whoever judges by it is told its error.
fn settle(what: &str, value: f64, error: f64, size: f64) -> Result<Approximation> {
    let is_accurate = error <= ACCURACY * value.abs().max(1e-4 * size) + f64::MIN_POSITIVE;
    if is_accurate { Ok(Approximation { value, error }) } else { Err(inexact(&format!("this {what}"))) }
}

/// The integral of `f` from `from` to `to`. Something may happen near each of the `landmarks`.
pub(super) fn integral(
    f: &mut dyn FnMut(f64) -> Result<f64>,
    (from, to): (f64, f64),
    landmarks: &[f64],
    work: &Work,
) -> Result<Approximation> {
    if from >= to {
        return if from == to {
            Ok(Approximation::default())
        } else {
            integral(f, (to, from), landmarks, work).map(|found| Approximation { value: -found.value, ..found })
        };
    }
    let marks: Vec<f64> = landmarks.iter().copied().filter(|mark| from < *mark && *mark < to).collect();
    let sides = match (from.is_finite(), to.is_finite()) {
        (true, true) => vec![(from, (to - from) / 2.0), (to, (from - to) / 2.0)],
        (true, false) => vec![(from, to)],
        (false, true) => vec![(to, from)],
        (false, false) => vec![(0.0, from), (0.0, to)],
    };
    let (mut edges, mut beyond) = (Vec::new(), Approximation::default());
    for (end, reach) in sides {
        let scouted = scout(f, end, reach, &marks)?;
        edges.extend(scouted.0);
        beyond = beyond + scouted.1;
    }
    let (least, greatest) = edges.iter().fold((to, from), |ends, &edge| (ends.0.min(edge), ends.1.max(edge)));
    edges.extend(marks.into_iter().filter(|mark| least < *mark && *mark < greatest));
    let mut fault = None;
    let mut guarded = |x: f64| match fault.is_none().then(|| f(x)) {
        Some(Ok(value)) if value.is_finite() => value,
        Some(Ok(value)) => {
            fault = Some(diverges("integral", format!("its body is {} at {}", plain(value), plain(x))));
            f64::NAN
        }
        Some(Err(error)) => {
            fault = Some(error);
            f64::NAN
        }
        None => f64::NAN,
    };
    let found = subdivide(&mut guarded, edges, Smoothness::Unknown, 0.0, work);
    match fault {
        Some(fault) => Err(fault),
        None if found.error > 1e-3 * found.size => {
            Err(diverges("integral", "it has a pole, or oscillates without end".to_owned()))
        }
        None => settle("integral", found.value + beyond.value, found.error + beyond.error, found.size),
    }
}

/// Looks for the mass from `end` out to `end + reach`, at every scale. Returns the edges of panels that hold it, and
/// what lies nearer or further than numbers can follow.
fn scout(
    f: &mut dyn FnMut(f64) -> Result<f64>,
    end: f64,
    reach: f64,
    marks: &[f64],
) -> Result<(Vec<f64>, Approximation)> {
    let furthest = marks.iter().map(|mark| (mark - end) * reach.signum()).fold(0.0, f64::max);
    let (unit, last) = if reach.is_finite() { (reach, 0) } else { (reach.signum(), 100) };
    // Each distance from the end, with the integrand's value there.
    let (mut points, mut peak, mut quiet) = (Vec::<(f64, f64)>::new(), 0.0f64, 0);
    for distance in
        (-50..=last).map(|power| unit * STRIDE.powi(power)).filter(|distance| distance.abs() > 1e-12 * end.abs())
    {
        let value = match f(end + distance) {
            Ok(value) if value.is_finite() => value,
            // Overflow at a scale where nothing is left, or nothing has begun, does no harm.
            _ if quiet > 0 && reach.is_infinite() => break,
            Ok(_) if distance.abs() < 1e-10 * unit.abs() => continue,
            Ok(value) => {
                return Err(diverges("integral", format!("its body is {} at {}", plain(value), plain(end + distance))));
            }
            Err(error) => return Err(error),
        };
        points.push((distance, value));
        peak = peak.max((distance * value).abs());
        quiet = if (distance * value).abs() < NEGLIGIBLE * peak { quiet + 1 } else { 0 };
        if reach.is_infinite() && quiet >= 2 && distance.abs() > furthest {
            break;
        }
    }
    if points.len() < 4 {
        return Ok((vec![end, end + if reach.is_finite() { reach } else { 0.0 }], Approximation::default()));
    }
    let mass = |at: usize| (points[at].0 * points[at].1).abs();
    let power_law = |[near, middle, far]: [usize; 3], place: f64| {
        let rest = |ratio: f64| points[near].0.abs() * points[near].1 * STRIDE.ln() / ratio.ln();
        let (ratio, check) = (mass(middle) / mass(near), mass(far) / mass(middle));
        match ratio > 1.001 {
            true => Ok(Approximation { value: rest(ratio), error: (rest(ratio) - rest(check)).abs() }),
            false => {
                Err(diverges("integral", format!("its body does not tend to 0 fast enough towards {}", plain(place))))
            }
        }
    };
    // One panel serves from the end for as long as the integrand is level, or too small to matter.
    let is_plain =
        |at: &usize| mass(*at) <= 1e-14 * peak || (points[*at].1 - points[0].1).abs() <= 0.05 * points[0].1.abs();
    let is_singular = points[0].1.abs() > 1.01 * points[1].1.abs() && mass(0) > 1e-14 * peak;
    let first = if is_singular { 0 } else { (0..points.len()).take_while(is_plain).last().unwrap_or(0) };
    let inner = if is_singular { power_law([0, 1, 2], end)? } else { Approximation::default() };
    let top = points.len() - 1;
    let outer = if reach.is_infinite() && mass(top) > 1e-14 * peak {
        power_law([top, top - 1, top - 2], reach)?
    } else {
        Approximation::default()
    };
    // With nothing seen at all, only a landmark can tell where to look.
    let first = if peak == 0.0 && reach.is_infinite() {
        points.partition_point(|point| point.0.abs() < 1e-3 * furthest).min(top)
    } else {
        first
    };
    let edges = points[first..].iter().map(|point| end + point.0).chain((!is_singular).then_some(end));
    Ok((edges.collect(), inner + outer))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{E, PI};

    use super::*;

    fn series(term: impl Fn(f64) -> f64) -> Result<Approximation> {
        sum("sum", &mut |k| Ok(term(k)))
    }

    fn area(f: impl Fn(f64) -> f64, from: f64, to: f64) -> Result<Approximation> {
        integral(&mut |x| Ok(f(x)), (from, to), &[], &Work::default())
    }

    fn is_near(found: Result<Approximation>, expected: f64) -> bool {
        (found.unwrap().value / expected - 1.0).abs() < ACCURACY
    }

    #[test]
    fn quick_slow_and_interrupted_series_have_their_sums() {
        assert!(is_near(series(|k| 1.0 / libm::tgamma(k + 1.0)), E));
        assert!(is_near(series(|k| 0.999f64.powf(k)), 1e3));
        assert!(is_near(series(|k| (k + 1.0).powi(-2)), PI * PI / 6.0));
        assert!(is_near(series(|k| f64::from(k < 10.0 || (30.0..40.0).contains(&k))), 20.0));
    }

    #[test]
    fn integrals_with_poles_and_endless_ranges_have_their_values() {
        assert!(is_near(area(|x| (-x * x).exp(), f64::NEG_INFINITY, f64::INFINITY), PI.sqrt()));
        assert!(is_near(area(|x| x.powf(-0.9), 0.0, 1.0), 10.0));
        assert!(is_near(area(|x| x.powf(-1.1), f64::INFINITY, 1.0), -10.0));
    }

    #[test]
    fn what_diverges_is_refused() {
        let harmonic = series(|k| 1.0 / (k + 1.0));
        let (swinging, pole) = (series(|k| (-1f64).powf(k)), area(f64::recip, 0.0, 1.0));
        for outcome in [harmonic, swinging, pole, area(f64::recip, 1.0, f64::INFINITY)] {
            assert!(outcome.unwrap_err().message().contains("does not converge"));
        }
    }
}
