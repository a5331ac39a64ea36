//! A table against the model, where its rows are not one curve in N.

use super::chart::{Chart, Style};
use super::scale::AxisScale;
use super::{BLUE, GREY, Panel, RED};

/// Each point is the model's value, the printed one, and whether it is contradicted.
pub(in crate::report) fn against_model(what: &str, points: &[(f64, f64, bool)]) -> Option<Panel> {
    let points: Vec<_> = points.iter().filter(|point| (point.0 + point.1).is_finite()).collect();
    let all: Vec<f64> = points.iter().flat_map(|point| [point.0, point.1]).collect();
    let [least, most] = [all.iter().copied().reduce(f64::min)?, all.iter().copied().reduce(f64::max)?];
    let mut chart = Chart::new(
        &format!("Printed against the model: {what}"),
        AxisScale::suited("model", &all),
        AxisScale::suited("printed", &all),
        210.0,
    );
    chart.draw(Style::Line(GREY, "5 4"), "equal", [(least, least), (most, most)]);
    for (style, label, is_wrong) in
        [(Style::Dot(BLUE), "not contradicted", false), (Style::Cross(RED), "in a contradicted row", true)]
    {
        chart.draw(style, label, points.iter().filter(|point| point.2 == is_wrong).map(|point| (point.0, point.1)));
    }
    Some(chart.finish())
}
