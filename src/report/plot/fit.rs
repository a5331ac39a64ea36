//! A failure log beside its fits.

use super::chart::{Chart, Style};
use super::scale::AxisScale;
use super::{BLUE, GREEN, GREY, INK, ORANGE, Panel, RED};
use crate::study::Fit;

pub(in crate::report) fn panels(fit: &Fit) -> [Panel; 3] {
    let (picture, best) = (&fit.picture, fit.fits[0].title());
    let timed =
        |what: &str| if picture.unit.is_empty() { what.to_owned() } else { format!("{what}, in {}", picture.unit) };
    let finite =
        |points: &[(f64, f64)]| Vec::from_iter(points.iter().copied().filter(|point| (point.0 + point.1).is_finite()));

    let all = || picture.failures.iter().chain(picture.expected.iter().take(1).flat_map(|curve| &curve.1));
    let mut counts = Chart::new(
        "Failures so far, and those that each fit expects, given the past",
        AxisScale::linear(&timed("working age"), all().map(|point| point.0)),
        AxisScale::linear("failures", all().map(|point| point.1)),
        220.0,
    );
    let styles = [Style::Line(BLUE, "none"), Style::Line(ORANGE, "7 4"), Style::Line(GREEN, "2 3")];
    for ((name, curve), style) in picture.expected.iter().zip(styles) {
        counts.draw(style, name, finite(curve));
    }
    counts.draw(Style::Dot(INK), "the log", finite(&picture.failures));

    let times: Vec<f64> = picture.lives.iter().map(|life| life.time).filter(|time| *time > 0.0).collect();
    let numbers = picture.lives.iter().map(|life| life.n as f64);
    let mut lives = Chart::new(
        "Each life against its number",
        AxisScale::whole("n", numbers),
        AxisScale::suited(&timed("life"), &times),
        200.0,
    );
    for (style, label, has_ended) in
        [(Style::Dot(INK), "ended in failure", true), (Style::Cross(RED), "did not", false)]
    {
        let own: Vec<_> = picture.lives.iter().filter(|life| life.has_ended == has_ended).collect();
        lives.draw(
            style,
            label,
            own.iter().step_by(own.len().div_ceil(300).max(1)).map(|life| (life.n as f64, life.time)),
        );
    }
    lives.draw(styles[0], &format!("median by {best}"), finite(&picture.medians));

    let [x, y] =
        ["chance of so short a life, by the fit", "share in the log"].map(|label| AxisScale::linear(label, [0.0, 1.0]));
    let mut residuals = Chart::new(&format!("Probability plot of the residuals of {best}"), x, y, 220.0);
    residuals.draw(Style::Line(GREY, "5 4"), "a perfect fit", [(0.0, 0.0), (1.0, 1.0)]);
    residuals.draw(Style::Dot(BLUE), "failures", finite(&picture.residuals));
    [counts, lives, residuals].map(Chart::finish)
}
