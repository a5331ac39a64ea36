//! The bends as ranked bars.

use super::chart::{Chart, Style};
use super::scale::AxisScale;
use super::{BLUE, GREY, Panel, shorten};
use crate::study::Bent;

/// Each bend comes with its effect in words. `symbol` stands for the measure.
pub(in crate::report) fn bars(bends: &[(&Bent, String)], symbol: &str) -> Panel {
    let largest = bends.iter().map(|(bend, _)| 100.0 * bend.effect).fold(1.0, f64::max);
    let names = bends.iter().rev().map(|(bend, _)| shorten(&bend.assumption, 300.0)).collect();
    let x = AxisScale::linear(&format!("largest change in {symbol}, % of scale"), [0.0, 1.5 * largest]);
    let mut chart =
        Chart::new("Which assumptions matter", x, AxisScale::slots("", names), 28.0 * bends.len().max(1) as f64);
    for (slot, (bend, effect)) in (0u32..).map(f64::from).zip(bends.iter().rev()) {
        let (colour, label) = if bend.matters == Some(true) {
            (BLUE, format!("{symbol} moves"))
        } else {
            (GREY, "within the noise".to_owned())
        };
        if bend.effect > 0.0 {
            chart.key(Style::Area(colour), &label);
        }
        chart.block((0.0, slot - 0.32), (100.0 * bend.effect, slot + 0.32), colour, None);
        chart.note((100.0 * bend.effect, slot), effect);
    }
    chart.finish()
}
